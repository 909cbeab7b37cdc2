//! Handles that know their kind, their context and their age.

use std::cell::{Ref, RefCell, RefMut};
use std::rc::Rc;

use slotmap::{DefaultKey, Key, KeyData, SlotMap};

use super::status::{
    KILDALL_ERROR_FOREIGN_HANDLE, KILDALL_ERROR_INVALID_HANDLE, KILDALL_ERROR_REENTERED, KILDALL_ERROR_STALE_HANDLE,
    KILDALL_ERROR_WRONG_HANDLE,
};
use crate::error::{Error, Result, check_headroom, ensure, error};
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
    tag: u64,
    /// `None` is a slot whose generations are used up. It stays, so that no old handle comes back to life.
    slots: RefCell<SlotMap<DefaultKey, Option<T>>>,
}

impl<T> Table<T> {
    pub(super) fn new(kind: Kind, serial: u32) -> Table<T> {
        let tag = (kind as u64) << SERIAL_BITS | u64::from(serial) & mask(SERIAL_BITS);
        Table { tag, slots: RefCell::default() }
    }

    #[inline(always)]
    pub(super) fn insert(&self, object: T) -> Result<u64> {
        let mut slots = self.slots.try_borrow_mut().map_err(|_| in_use())?;
        let most = mask(INDEX_BITS) as usize - 1;
        ensure!(slots.len() < most, Limit, "more than {most} objects of one kind");
        let key = slots.insert(Some(object)).data().as_ffi();
        // A slotmap key is an odd version above a 32-bit index.
        Ok(self.tag << SERIAL_SHIFT | (key >> 33) << INDEX_BITS | key & mask(INDEX_BITS))
    }

    #[inline(always)]
    fn key(&self, handle: u64, name: &str) -> Result<DefaultKey> {
        if handle >> SERIAL_SHIFT != self.tag {
            return Err(misdirected(self.tag, handle, name));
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

#[cold]
fn misdirected(tag: u64, handle: u64, name: &str) -> Error {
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
