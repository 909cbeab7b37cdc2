//! Values of one fixed size, side by side in chunks that never move.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::{Charge, Meter};
use crate::error::{Result, TryGrow, error};
use crate::footprint::Footprint;

/// Aligned for any C type.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
struct Unit([u8; 16]);

const CHUNK_UNITS: usize = 1024;

pub(crate) struct Arena {
    units_per_value: usize,
    /// Releases what a value owns.
    finalise: Option<Box<dyn Fn(*mut u8)>>,
    books: RefCell<Books>,
}

#[derive(Default)]
struct Books {
    chunks: Vec<Vec<Cell<Unit>>>,
    entries: Vec<Entry>,
    free: Vec<usize>,
}

struct Entry {
    address: *mut u8,
    owners: usize,
    charge: Option<Charge>,
}

/// Shared ownership of one value in an [`Arena`].
pub(crate) struct Slot {
    arena: Rc<Arena>,
    index: usize,
}

impl Arena {
    pub(crate) fn new(value_size: usize, finalise: Option<Box<dyn Fn(*mut u8)>>) -> Rc<Arena> {
        let units_per_value = value_size.div_ceil(size_of::<Unit>()).max(1);
        Rc::new(Arena { units_per_value, finalise, books: RefCell::default() })
    }

    /// A slot whose value `initialise` writes. If that fails, the value is not finalised.
    pub(crate) fn allocate(
        self: &Rc<Self>,
        meter: &Rc<Meter>,
        initialise: impl FnOnce(*mut u8) -> Result<()>,
    ) -> Result<Slot> {
        let charge = Charge::afford(meter, self.units_per_value * size_of::<Unit>())?;
        let (index, address) = self.books.borrow_mut().take(self.units_per_value)?;
        // No borrow is held here: host code may come back for another slot.
        let outcome = initialise(address);
        let mut books = self.books.borrow_mut();
        outcome.inspect_err(|_| books.free.push(index))?;
        books.entries[index] = Entry { address, owners: 1, charge: Some(charge) };
        Ok(Slot { arena: Rc::clone(self), index })
    }

    /// What `release_spare` would free.
    pub(crate) fn spare_bytes(&self) -> usize {
        let books = self.books.borrow();
        let (chunks, slots) = self.part_in_use(&books);
        let values: usize = books.chunks[chunks..].iter().map(Vec::footprint).sum();
        let tables = books.chunks.footprint() + books.entries.footprint() + books.free.footprint();
        values + tables - chunks * size_of::<Vec<Unit>>() - slots * (size_of::<Entry>() + size_of::<usize>())
    }

    /// Frees the chunks after the last one that has a value. No value may be under construction.
    pub(crate) fn release_spare(&self) {
        let mut books = self.books.borrow_mut();
        let (chunks, slots) = self.part_in_use(&books);
        books.chunks.truncate(chunks);
        books.chunks.shrink_to_fit();
        books.entries.truncate(slots);
        books.entries.shrink_to_fit();
        books.free.retain(|&index| index < slots);
        books.free.shrink_to(slots);
    }

    /// How many chunks there are up to the last one that has a value, and how many slots they have.
    fn part_in_use(&self, books: &Books) -> (usize, usize) {
        let per_chunk = values_per_chunk(self.units_per_value);
        let last_value = books.entries.iter().rposition(|entry| entry.charge.is_some());
        let chunks = last_value.map_or(0, |index| index / per_chunk + 1);
        (chunks, chunks * per_chunk)
    }
}

fn values_per_chunk(units_per_value: usize) -> usize {
    (CHUNK_UNITS / units_per_value).max(1)
}

impl Books {
    fn take(&mut self, units: usize) -> Result<(usize, *mut u8)> {
        if self.free.is_empty() {
            self.add_chunk(units)?;
        }
        let index = self.free.pop().ok_or_else(|| error!(Internal, "a new chunk has no room"))?;
        Ok((index, self.entries[index].address))
    }

    fn add_chunk(&mut self, units: usize) -> Result<()> {
        let values = values_per_chunk(units);
        let mut chunk = Vec::new();
        chunk.try_extend_to(values * units, Cell::new(Unit([0; 16])))?;
        self.entries.make_room(values)?;
        // Room for every slot at once, so that releasing one cannot fail.
        self.free.make_room(self.entries.len() + values)?;
        self.chunks.try_push(chunk)?;
        self.free.extend((self.entries.len()..self.entries.len() + values).rev());
        for value in self.chunks[self.chunks.len() - 1].chunks(units) {
            self.entries.push(Entry { address: value.as_ptr().cast_mut().cast(), owners: 0, charge: None });
        }
        Ok(())
    }
}

impl Slot {
    /// Write through it only when the slot is not shared.
    pub(crate) fn address(&self) -> *mut u8 {
        self.arena.books.borrow().entries[self.index].address
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.arena.books.borrow().entries[self.index].owners > 1
    }
}

impl Clone for Slot {
    fn clone(&self) -> Slot {
        self.arena.books.borrow_mut().entries[self.index].owners += 1;
        Slot { arena: Rc::clone(&self.arena), index: self.index }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        if self.is_shared() {
            self.arena.books.borrow_mut().entries[self.index].owners -= 1;
            return;
        }
        if let Some(finalise) = &self.arena.finalise {
            finalise(self.address());
        }
        let mut books = self.arena.books.borrow_mut();
        drop(books.entries[self.index].charge.take());
        books.free.push(self.index);
    }
}
