//! Your own lattice
//!
//! Its values have one size and lie in Kildall's arena, aligned to 16 bytes. They never move, so they
//! may point into themselves. A value that owns memory needs `copy` and `drop`; then each value that
//! `bottom`, `top` or `copy` made is dropped exactly once, however a solve ends. A callback that fails
//! while changing a value must leave it fit to drop, and one that fails while making one leaves nothing to drop.

use std::ffi::{c_char, c_void};
use std::mem::offset_of;
use std::rc::Rc;

use super::call::{call, host_result, host_truth};
use super::domain::Domain;
use super::pointer::{Callback, CallbackTable, ContextPtr, Nullable, Out, Request, UserData};
use super::status::{KILDALL_ERROR_CALLBACK, KILDALL_ERROR_NULL, Status};
use crate::error::{Result, TryGrow, ensure, error};
use crate::lattice::{self, Arena, Editor, Scope, State, Thresholds};
use crate::limits;
use crate::solve::Repertoire;

/// Makes a value in zeroed memory.
pub type MakeFn = Option<unsafe extern "C" fn(user_data: *mut c_void, value: *mut c_void) -> i32>;

/// Changes `value`, given `other`.
pub type CombineFn =
    Option<unsafe extern "C" fn(user_data: *mut c_void, value: *mut c_void, other: *const c_void) -> i32>;

/// The operations of a lattice. Zero it, then set `size`, `value_size`, `bottom`, `join` and what else you have.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct HostLattice {
    /// sizeof(kildall_host_lattice).
    pub size: usize,
    /// Passed to each callback.
    pub user_data: UserData,
    /// The bytes of one value.
    pub value_size: usize,
    /// Makes the least value. The boundary starts as this, too.
    pub bottom: MakeFn,
    /// Joins `other` into `value`, and sets `changed` to whether `value` grew.
    pub join: Option<
        unsafe extern "C" fn(
            user_data: *mut c_void,
            value: *mut c_void,
            other: *const c_void,
            changed: *mut u32,
        ) -> i32,
    >,
    /// Makes `value`, in zeroed memory, a copy of `other`. Default: copy the bytes.
    pub copy: CombineFn,
    /// Releases what a value owns. It needs `copy`.
    pub drop: Option<unsafe extern "C" fn(user_data: *mut c_void, value: *mut c_void)>,
    /// Sets `holds` to whether `a` lies at or below `b`. Default: join `a` into a copy of `b`.
    pub leq: Option<
        unsafe extern "C" fn(user_data: *mut c_void, a: *const c_void, b: *const c_void, holds: *mut u32) -> i32,
    >,
    /// Widens `value` with `other`, which lies above it. With this, the default solution is the widened one.
    pub widen: CombineFn,
    /// Narrows `value` with `other`, which lies below it. Default: keep `value`.
    pub narrow: CombineFn,
    /// Makes the greatest value. Only greatest fixpoints, duals and unknown callees need it.
    pub top: MakeFn,
    /// Meets `other` into `value`. Only equations with a meet, and duals, need it.
    pub meet: CombineFn,
    /// Sets `hash`, alike for equal values. It speeds up tabulation and the join over paths.
    pub hash: Option<unsafe extern "C" fn(user_data: *mut c_void, value: *const c_void, hash: *mut u64) -> i32>,
    /// Writes `value` for people as snprintf would, and sets `length` to what snprintf would return. It is
    /// called again with more room if that was too little. Default: the bytes in hexadecimal.
    pub describe: Option<
        unsafe extern "C" fn(
            user_data: *mut c_void,
            value: *const c_void,
            text: *mut c_char,
            capacity: usize,
            length: *mut usize,
        ) -> i32,
    >,
}

/// Makes a domain from your callbacks. Fails with KILDALL_ERROR_INVALID_ARGUMENT if a size makes no sense.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_domain_new_host(
    context: ContextPtr,
    lattice: CallbackTable<HostLattice>,
    domain: Out<Domain>,
) -> Status {
    call(context.with_result(&domain), |context| {
        let out = domain.required("domain")?;
        let lattice = Hosted::new(lattice.read(offset_of!(HostLattice, copy), "lattice")?)?;
        context.watch_arena(&lattice.arena)?;
        out.put(context.add_domain(Repertoire::WHOLE_STATES, lattice::Domain::new(lattice))?)
    })
}

/// A [`HostLattice`] whose required callbacks are there, and the arena of its values.
pub(super) struct Hosted {
    table: HostLattice,
    arena: Rc<Arena>,
}

/// Where a state of a host's lattice lies.
pub(super) fn address(state: &State) -> *mut c_void {
    let State::Slot(slot) = state else { unreachable!("a host lattice met another domain's state") };
    slot.address().cast()
}

impl Hosted {
    fn new(table: HostLattice) -> Result<Hosted> {
        ensure!(table.bottom.is_some(), status KILDALL_ERROR_NULL, "`lattice->bottom` is NULL");
        ensure!(table.join.is_some(), status KILDALL_ERROR_NULL, "`lattice->join` is NULL");
        let can_copy = table.drop.is_none() || table.copy.is_some();
        ensure!(can_copy, status KILDALL_ERROR_NULL, "`lattice->copy` is NULL, but `drop` needs it");
        ensure!(table.value_size > 0, InvalidArgument, "`lattice->value_size` is 0");
        let most = limits::VALUE_BYTES;
        ensure!(table.value_size <= most, Limit, "`lattice->value_size` is more than {most} bytes");
        let finalise = Callback::optional(table.drop, table.user_data)
            .map(|drop| Box::new(move |value: *mut u8| drop.call(value.cast())) as Box<dyn Fn(*mut u8)>);
        Ok(Hosted { table, arena: Arena::new(table.value_size, finalise) })
    }

    /// One of the table's callbacks, if the host has set it.
    fn optional<F: Nullable>(&self, function: F) -> Option<Callback<F>> {
        Callback::optional(function, self.table.user_data)
    }

    fn required<F: Nullable>(&self, function: F, name: &str) -> Result<Callback<F>> {
        self.optional(function)
            .ok_or_else(|| error!(Unsupported, "this needs the `{name}` callback, which the lattice does not have"))
    }

    /// A value that `initialise` makes in zeroed memory.
    pub(super) fn make(&self, scope: &Scope, initialise: impl FnOnce(*mut c_void) -> Result<()>) -> Result<State> {
        let slot = self.arena.allocate(scope.meter(), |value| {
            // SAFETY: the arena was made for values of this size, and nothing else has the new slot yet.
            unsafe { value.write_bytes(0, self.table.value_size) };
            initialise(value.cast())
        });
        slot.map(State::Slot)
    }

    fn make_with(&self, callback: MakeFn, name: &str, scope: &Scope) -> Result<State> {
        let callback = self.required(callback, name)?;
        self.make(scope, |value| host_result(callback.call(value), name))
    }

    /// Where the value lies once no other state shares it.
    fn unshare(&self, state: &mut State, scope: &Scope) -> Result<*mut c_void> {
        if matches!(state, State::Slot(slot) if slot.is_shared()) {
            let original = address(state);
            *state = self.make(scope, |value| match self.optional(self.table.copy) {
                Some(copy) => host_result(copy.call(value, original), "copy"),
                None => {
                    // SAFETY: both are slots of this arena, so they have this size. They are different slots,
                    // because `state` holds on to the original until the new one has been made.
                    unsafe { value.cast::<u8>().copy_from_nonoverlapping(original.cast(), self.table.value_size) };
                    Ok(())
                }
            })?;
        }
        Ok(address(state))
    }

    fn combine(&self, callback: CombineFn, name: &str, state: &mut State, other: &State, scope: &Scope) -> Result<()> {
        let callback = self.required(callback, name)?;
        host_result(callback.call(self.unshare(state, scope)?, address(other)), name)
    }
}

impl lattice::ErasedLattice for Hosted {
    fn name(&self) -> String {
        "host".to_owned()
    }

    fn has_infinite_chains(&self) -> bool {
        self.table.widen.is_some()
    }

    fn bottom(&self, scope: &Scope) -> Result<State> {
        self.make_with(self.table.bottom, "bottom", scope)
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        self.make_with(self.table.top, "top", scope)
    }

    fn initial(&self, scope: &Scope) -> Result<State> {
        self.bottom(scope)
    }

    fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        match self.optional(self.table.leq) {
            Some(leq) => host_truth("leq", |holds| leq.call(address(a), address(b), holds)),
            None => self.join(&mut b.clone(), a, scope).map(|changed| !changed),
        }
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        let (join, value) = (self.required(self.table.join, "join")?, self.unshare(into, scope)?);
        host_truth("join", |changed| join.call(value, address(from), changed))
    }

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        self.combine(self.table.meet, "meet", into, from, scope)
    }

    fn widen(&self, old: &mut State, joined: &State, _thresholds: &Thresholds, scope: &Scope) -> Result<()> {
        if self.table.widen.is_none() {
            *old = joined.clone();
            return Ok(());
        }
        self.combine(self.table.widen, "widen", old, joined, scope)
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        if self.table.narrow.is_none() { Ok(()) } else { self.combine(self.table.narrow, "narrow", old, new, scope) }
    }

    fn descend(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        self.narrow(old, new, scope)
    }

    fn hash(&self, state: &State, _scope: &Scope) -> Result<u64> {
        let mut hash = 0;
        if let Some(callback) = self.optional(self.table.hash) {
            host_result(callback.call(address(state), &raw mut hash), "hash")?;
        }
        Ok(hash)
    }

    fn describe(&self, state: &State, _scope: &Scope) -> Result<String> {
        let Some(describe) = self.optional(self.table.describe) else {
            // SAFETY: a lattice is given only its own states, so this is a slot of this size, which was zeroed when
            // it was made. `state` keeps it alive, and no host code runs while the bytes are borrowed.
            let bytes = unsafe { std::slice::from_raw_parts(address(state).cast::<u8>(), self.table.value_size) };
            return Ok(bytes.iter().map(|byte| format!("{byte:02x}")).collect());
        };
        let (mut text, mut length) = (Vec::<u8>::new(), 255);
        for _attempt in 0..2 {
            text.try_refill(length + 1, 0)?;
            length = usize::MAX;
            let buffer = text.as_mut_ptr().cast();
            host_result(describe.call(address(state), buffer, text.len(), &raw mut length), "describe")?;
            let is_sensible = length <= limits::VALUE_BYTES;
            ensure!(is_sensible, status KILDALL_ERROR_CALLBACK, "the describe callback did not set a sensible length");
            if length < text.len() {
                break;
            }
        }
        text.truncate(length.min(text.len() - 1));
        Ok(String::from_utf8_lossy(&text).into_owned())
    }

    fn edit_in_place(&self, state: &mut State, scope: &Scope, edit: Editor<'_>) -> Result<()> {
        edit(self.unshare(state, scope)?.cast())
    }

    fn memory(&self, state: &State) -> Result<(*const u8, usize)> {
        Ok((address(state).cast_const().cast(), self.table.value_size))
    }
}
