//! Handles that know their kind, their context and their age.

use std::cell::{Cell, Ref, RefCell, RefMut};
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};

use slotmap::{DefaultKey, Key, KeyData, SlotMap};

use super::status::{
    KILDALL_ERROR_FOREIGN_HANDLE, KILDALL_ERROR_INVALID_HANDLE, KILDALL_ERROR_REENTERED, KILDALL_ERROR_STALE_HANDLE,
    KILDALL_ERROR_WRONG_HANDLE,
};
use crate::error::{Error, Result, check_headroom, ensure, error};
use crate::footprint::{Footprint, rc_bytes};
use crate::limits;

// From the top: the kind, the context's serial number, the slot's generation, the slot.
const INDEX_BITS: u32 = 24;
const GENERATION_BITS: u32 = 19;
const SERIAL_BITS: u32 = 18;
const SERIAL_SHIFT: u32 = INDEX_BITS + GENERATION_BITS;
const KIND_SHIFT: u32 = SERIAL_SHIFT + SERIAL_BITS;

const fn mask(bits: u32) -> u64 {
    (1 << bits) - 1
}

// The library's only global. An address would not tell contexts apart: the allocator hands a freed
// context's address to the next one, whose handles would then be the same.
static NEXT_SERIAL: AtomicU32 = AtomicU32::new(0);

pub(super) fn next_serial() -> u32 {
    NEXT_SERIAL.fetch_add(1, Ordering::Relaxed)
}

fn tag_of(kind: u64, serial: u32) -> u64 {
    kind << SERIAL_BITS | u64::from(serial) & mask(SERIAL_BITS)
}

/// A table with no more slots than this is not worth a serial number to give them up.
const FEW_SLOTS: usize = 64;
/// A handle that is older than this many serial numbers of its table is taken for one of another context.
const FORMER_TAGS: usize = 256;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Graph = 1,
    Domain,
    Problem,
    Solution,
    State,
    Cursor,
}

const KIND_NAMES: [&str; 6] = ["graph", "domain", "problem", "solution", "state", "cursor"];

/// The objects of one kind in one context.
pub(super) struct Table<T> {
    /// The kind and the serial number.
    tag: Cell<u64>,
    /// The tags that it had before it gave up its slots, whose handles are stale.
    former_tags: RefCell<Vec<u64>>,
    /// `None` is a slot whose generations are used up. It stays, so that no old handle comes back to life.
    slots: RefCell<SlotMap<DefaultKey, Option<T>>>,
}

impl<T> Table<T> {
    pub(super) fn new(kind: Kind, serial: u32) -> Table<T> {
        Table {
            tag: Cell::new(tag_of(kind as u64, serial)),
            former_tags: RefCell::default(),
            slots: RefCell::default(),
        }
    }

    #[inline(always)]
    pub(super) fn insert(&self, object: T) -> Result<u64> {
        self.insert_with(|| object)
    }

    /// Each caller of this gets a copy of the slot map's code, which is then inlined.
    #[inline(always)]
    pub(super) fn insert_with(&self, make: impl FnOnce() -> T) -> Result<u64> {
        let mut slots = self.slots.try_borrow_mut().map_err(|_| in_use())?;
        let most = mask(INDEX_BITS) as usize - 1;
        ensure!(slots.len() < most, Limit, "more than {most} objects of one kind");
        let key = slots.insert_with_key(|_| Some(make())).data().as_ffi();
        // A slotmap key is an odd version above a 32-bit index.
        Ok(self.tag.get() << SERIAL_SHIFT | (key >> 33) << INDEX_BITS | key & mask(INDEX_BITS))
    }

    #[inline(always)]
    fn key(&self, handle: u64, name: &str) -> Result<DefaultKey> {
        if handle >> SERIAL_SHIFT != self.tag.get() {
            return Err(misdirected(self.tag.get(), &self.former_tags, handle, name));
        }
        let generation = handle >> INDEX_BITS & mask(GENERATION_BITS);
        Ok(KeyData::from_ffi((generation << 1 | 1) << 32 | handle & mask(INDEX_BITS)).into())
    }

    /// `name` is the argument's, for the message.
    #[inline(always)]
    pub(super) fn get(&self, handle: u64, name: &str) -> Result<Ref<'_, T>> {
        let key = self.key(handle, name)?;
        let slots = self.slots.try_borrow().map_err(|_| in_use())?;
        Ref::filter_map(slots, |slots| slots.get(key)?.as_ref()).map_err(|_| stale(name))
    }

    #[inline(always)]
    pub(super) fn get_mut(&self, handle: u64, name: &str) -> Result<RefMut<'_, T>> {
        let key = self.key(handle, name)?;
        let slots = self.slots.try_borrow_mut().map_err(|_| in_use())?;
        RefMut::filter_map(slots, |slots| slots.get_mut(key)?.as_mut()).map_err(|_| stale(name))
    }

    /// `None` for the handle 0.
    #[inline(always)]
    pub(super) fn remove(&self, handle: u64, name: &str) -> Result<Option<T>> {
        if handle == 0 {
            return Ok(None);
        }
        let key = self.key(handle, name)?;
        let mut slots = self.slots.try_borrow_mut().map_err(|_| in_use())?;
        let is_last_generation = handle >> INDEX_BITS & mask(GENERATION_BITS) == mask(GENERATION_BITS);
        let object = if is_last_generation { slots.get_mut(key).map(Option::take) } else { slots.remove(key) };
        object.flatten().map(Some).ok_or_else(|| stale(name))
    }

    /// Drops the objects with the table unborrowed, since dropping one can run host code.
    pub(super) fn clear(&self) {
        drop(self.slots.take());
    }
}

/// Memory that a context keeps for reuse.
pub(super) trait Spare {
    /// What `release` would free.
    fn spare_bytes(&self) -> usize;

    fn release(&self);
}

/// The slots of a table that has no objects left. Their generations go with them, so the table takes a new serial
/// number, lest an old handle come back to life.
impl<T> Spare for Table<T> {
    fn spare_bytes(&self) -> usize {
        let slots = self.slots.borrow();
        let is_spare = slots.capacity() > FEW_SLOTS && slots.values().all(Option::is_none);
        // A slot is an object and its version.
        if is_spare { (slots.capacity() + 1) * (size_of::<Option<T>>() + align_of::<T>()) } else { 0 }
    }

    fn release(&self) {
        if self.spare_bytes() == 0 {
            return;
        }
        self.clear();
        let mut former_tags = self.former_tags.borrow_mut();
        if former_tags.len() == FORMER_TAGS {
            former_tags.remove(0);
        }
        former_tags.push(self.tag.get());
        while former_tags.contains(&self.tag.get()) {
            self.tag.update(|tag| tag_of(tag >> SERIAL_BITS, next_serial()));
        }
    }
}

/// Working memory that holds nothing between calls.
impl<T: Footprint + Default> Spare for RefCell<T> {
    fn spare_bytes(&self) -> usize {
        self.footprint()
    }

    fn release(&self) {
        self.take();
    }
}

#[cold]
fn misdirected(tag: u64, former_tags: &RefCell<Vec<u64>>, handle: u64, name: &str) -> Error {
    if former_tags.borrow().contains(&(handle >> SERIAL_SHIFT)) {
        return stale(name);
    }
    let name_of = |kind: u64| KIND_NAMES.get((kind as usize).wrapping_sub(1));
    match (name_of(tag >> SERIAL_BITS), name_of(handle >> KIND_SHIFT)) {
        (Some(wanted), Some(found)) if wanted != found => {
            error!(status KILDALL_ERROR_WRONG_HANDLE, "`{name}` is the handle of a {found}, not of a {wanted}")
        }
        (_, Some(_)) => error!(status KILDALL_ERROR_FOREIGN_HANDLE, "`{name}` belongs to another context"),
        (_, None) => error!(status KILDALL_ERROR_INVALID_HANDLE, "`{name}` is {handle}, which is not a handle"),
    }
}

#[cold]
fn stale(name: &str) -> Error {
    error!(status KILDALL_ERROR_STALE_HANDLE, "`{name}` has been freed")
}

#[cold]
fn in_use() -> Error {
    error!(status KILDALL_ERROR_REENTERED, "the call that led to this callback is using the object")
}

/// `Rc::make_mut`, with its usual case inlined. `bytes` tells what a copy takes.
#[inline(always)]
pub(super) fn unshared<T: Clone>(shared: &mut Rc<T>, bytes: fn(&T) -> usize) -> Result<&mut T> {
    if Rc::strong_count(shared) > 1 {
        check_headroom(bytes(shared))?;
        Rc::make_mut(shared);
    }
    Ok(Rc::get_mut(shared).expect("it has one owner"))
}

/// Shared objects whose memory is used again once nothing else refers to them.
pub(super) struct Pool<T>(RefCell<Vec<Rc<T>>>);

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Pool(RefCell::default())
    }
}

impl<T> Pool<T> {
    /// Keeps the object if this is its last owner.
    #[inline(always)]
    pub(super) fn retire(&self, object: Rc<T>) {
        let mut spare = self.0.borrow_mut();
        if Rc::strong_count(&object) == 1 && spare.len() < limits::SPARE_OBJECTS {
            spare.push(object);
        }
    }

    /// A retired object, which has no other owner.
    #[inline(always)]
    pub(super) fn revive(&self) -> Option<Rc<T>> {
        self.0.borrow_mut().pop()
    }

    /// Calls `visit` on each object that has no other owner.
    pub(super) fn each_unused(&self, visit: impl FnMut(&mut T)) {
        self.0.borrow_mut().iter_mut().filter_map(Rc::get_mut).for_each(visit);
    }

    /// `Rc::new`, for small values that nothing retires: the pool keeps a reference and watches the count.
    #[inline(always)]
    pub(super) fn share(&self, value: T) -> Rc<T> {
        let mut watched = self.0.borrow_mut();
        for shared in watched.iter_mut() {
            if let Some(unused) = Rc::get_mut(shared) {
                *unused = value;
                return Rc::clone(shared);
            }
        }
        let shared = Rc::new(value);
        if watched.len() < 4 * limits::SPARE_OBJECTS {
            watched.push(Rc::clone(&shared));
        }
        shared
    }
}

/// The objects themselves; what they own is for the caller to add.
impl<T> Spare for Pool<T> {
    fn spare_bytes(&self) -> usize {
        let mut bytes = self.0.footprint();
        self.each_unused(|_| bytes += rc_bytes::<T>());
        bytes
    }

    fn release(&self) {
        self.0.take();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_handle_stays_stale_when_its_slot_runs_out_of_generations() {
        let table = Table::new(Kind::State, 7);
        let first = table.insert(0).unwrap();
        table.remove(first, "state").unwrap();
        for round in 0..mask(GENERATION_BITS) + 3 {
            let handle = table.insert(round).unwrap();
            assert_ne!(handle, first);
            assert_eq!(table.remove(handle, "state").unwrap(), Some(round));
            assert!(round + 9 < mask(GENERATION_BITS) || table.remove(handle, "state").is_err());
        }
        assert_eq!(table.get(first, "state").unwrap_err().status(), Some(KILDALL_ERROR_STALE_HANDLE));
    }
}
