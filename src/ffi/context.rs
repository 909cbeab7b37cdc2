//! Contexts
//!
//! A context keeps the memory of what is freed in it. Use one for all functions of a program: once it
//! is warm, problems over a lattice of yours and over up to 1,024 facts allocate nothing. After an unusually
//! large function, kildall_context_release_memory gives the memory back.

use std::cell::{Cell, RefCell};
use std::ffi::c_char;
use std::rc::{Rc, Weak};

use super::call::{call, freeing};
use super::callback::{HostProgress, HostTransfer};
use super::cursor::CursorObject;
use super::handle::{Kind, Pool, Table, next_serial};
use super::pointer::{ConstContextPtr, ContextPtr, Out, OwnedContext};
use super::problem::ProblemObject;
use super::solution_object::{SolutionObject, SpareParts};
use super::state::StateObject;
use super::status::{KILDALL_ERROR_NULL, KILDALL_OK, Status};
use crate::domain::Bits;
use crate::error::{Result, ensure};
use crate::{graph, lattice, problem, solve};

/// Owns everything that is made in it.
pub struct Context {
    pub(super) graphs: Table<Rc<graph::Graph>>,
    pub(super) domains: Table<lattice::Domain>,
    pub(super) problems: Table<ProblemObject>,
    pub(super) solutions: Table<SolutionObject>,
    pub(super) states: Table<StateObject>,
    pub(super) cursors: Table<CursorObject>,
    pub(super) solver: RefCell<solve::Solver>,
    pub(super) repertoire: Cell<&'static solve::Repertoire>,
    pub(super) spare_graphs: Pool<graph::Graph>,
    pub(super) spare_problems: Pool<problem::Problem>,
    pub(super) spare_readers: SpareParts<solve::SetReader>,
    pub(super) spare_direct: SpareParts<solve::DirectSolution>,
    pub(super) bit_domains: Pool<Bits>,
    pub(super) transfers: Pool<HostTransfer>,
    pub(super) progress_callbacks: Pool<HostProgress>,
    /// Where the values of the host's lattices lie.
    pub(super) arenas: RefCell<Vec<Weak<lattice::Arena>>>,
    /// Working memory for one call.
    pub(super) numbers: RefCell<Vec<u32>>,
    pub(super) is_in_call: Cell<bool>,
    keeps_failure: Cell<bool>,
    /// Anything but `KILDALL_OK` stops the context.
    kept_failure: Cell<Status>,
    message: RefCell<Vec<u8>>,
    host_code: Cell<i32>,
    /// The newest first. There are several so that one printf can take several names.
    pub(super) texts: RefCell<[Vec<u8>; 4]>,
}

impl Context {
    fn new() -> Context {
        let serial = next_serial();
        Context {
            graphs: Table::new(Kind::Graph, serial),
            domains: Table::new(Kind::Domain, serial),
            problems: Table::new(Kind::Problem, serial),
            solutions: Table::new(Kind::Solution, serial),
            states: Table::new(Kind::State, serial),
            cursors: Table::new(Kind::Cursor, serial),
            solver: RefCell::default(),
            repertoire: Cell::new(solve::Repertoire::BIT_SETS),
            spare_graphs: Pool::default(),
            spare_problems: Pool::default(),
            spare_readers: SpareParts::default(),
            spare_direct: SpareParts::default(),
            bit_domains: Pool::default(),
            transfers: Pool::default(),
            progress_callbacks: Pool::default(),
            arenas: RefCell::default(),
            numbers: RefCell::default(),
            is_in_call: Cell::new(false),
            keeps_failure: Cell::new(false),
            kept_failure: Cell::new(KILDALL_OK),
            message: RefCell::new(vec![0]),
            host_code: Cell::new(0),
            texts: RefCell::default(),
        }
    }

    #[inline]
    pub(super) fn kept_failure(&self) -> Status {
        self.kept_failure.get()
    }

    /// For a call that has run callbacks and is about to make or change an object. If a call of theirs has stopped
    /// the context, then what they computed is wrong, whatever they returned.
    #[inline]
    pub(super) fn check_not_stopped(&self) -> Result<()> {
        ensure!(self.kept_failure() == KILDALL_OK, status self.kept_failure(), "a callback's call has failed");
        Ok(())
    }

    /// Returns the status for the host, which is that of an earlier failure if one is kept.
    pub(super) fn remember_failure(&self, status: Status, message: &str, host_code: i32) -> Status {
        if self.kept_failure() != KILDALL_OK {
            return self.kept_failure();
        }
        if self.keeps_failure.get() {
            self.kept_failure.set(status);
        }
        self.message.replace(message.replace('\0', "\\0").bytes().chain([0]).collect());
        self.host_code.set(host_code);
        status
    }

    /// Keeps `text` for the host while the next three are lent.
    pub(super) fn lend_text(&self, text: impl Into<String>) -> *const c_char {
        let mut bytes = text.into().into_bytes();
        bytes.push(0);
        let mut texts = self.texts.borrow_mut();
        texts.rotate_right(1);
        texts[0] = bytes;
        texts[0].as_ptr().cast()
    }
}

/// The library's version, such as "1.2.3". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Makes a context, to be freed with kildall_context_free.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_new(context: Out<*mut Context>) -> Status {
    if context.is_null() {
        return KILDALL_ERROR_NULL;
    }
    _ = context.optional().put(Box::into_raw(Box::new(Context::new())));
    KILDALL_OK
}

/// Frees the context and all that is in it. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_free(context: OwnedContext) -> Status {
    if context.lend().get().is_none() {
        return KILDALL_OK;
    }
    // Host values go first, while their drop callback can still call into a whole context.
    let status = freeing(context.lend(), |context| {
        context.problems.clear();
        context.solutions.clear();
        context.states.clear();
        Ok(())
    });
    if status == KILDALL_OK {
        context.free();
    }
    status
}

/// What the last failed call in this context said: its name, the argument, node or edge, and the cause.
/// Never NULL, and empty before the first failure. It lasts until the next failure, or as long as a failure is kept.
/// Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_message(context: ConstContextPtr) -> *const c_char {
    match context.get() {
        Some(context) => context.message.borrow().as_ptr().cast(),
        None => c"the context is NULL".as_ptr(),
    }
}

/// What the callback returned that caused the last failure; 0 if it had another cause. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_host_code(context: ConstContextPtr) -> i32 {
    context.get().map_or(0, |context| context.host_code.get())
}

/// With `keeps` 1, the context keeps its first failure, so that one test of kildall_context_status can stand for a test
/// of each call. Later calls are skipped and return that status, and its message stays; only those that free still
/// run. A failed or skipped call sets each single result to 0, NULL or "", and leaves arrays and structs unfit to be
/// read. If a callback's call fails, so does the call that led to the callback, whatever the callback returns.
/// With 0, as in a new context, each call stands alone. Fails with KILDALL_ERROR_INVALID_ARGUMENT for another value.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_keep_failure(context: ContextPtr, keeps: u32) -> Status {
    call(context, |context| {
        ensure!(keeps <= 1, InvalidArgument, "`keeps` is {keeps}, not 0 or 1");
        context.keeps_failure.set(keeps == 1);
        Ok(())
    })
}

/// The failure that the context keeps, or KILDALL_OK if it keeps none. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_status(context: ConstContextPtr) -> Status {
    context.get().map_or(KILDALL_ERROR_NULL, Context::kept_failure)
}

/// Forgets the kept failure, so that calls run again until the next one. A problem that was being described when it
/// came is incomplete, and a solution whose callback it struck may remember a wrong answer: free those.
/// Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_clear_failure(context: ContextPtr) -> Status {
    let Some(context) = context.get() else { return KILDALL_ERROR_NULL };
    context.kept_failure.set(KILDALL_OK);
    KILDALL_OK
}
