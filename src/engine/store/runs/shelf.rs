//! Many sets that change, with no allocation for the small ones.

use crate::domain::{FactSet, Run, SetView};
use crate::error::{Result, TryGrow, ensure};
use crate::footprint::footprint_of_fields;

/// A set of up to this many runs lies in the arena, in room for a power of two of them.
const MOST_RUNS: usize = 64;
const SIZES: usize = MOST_RUNS.ilog2() as usize + 1;

/// Where a set lies.
#[derive(Clone, Copy)]
pub(super) enum Spot {
    Arena { start: u32, length: u16 },
    Whole(u32),
}

#[derive(Default)]
pub(super) struct Shelf {
    arena: Vec<Run>,
    /// By the logarithm of its size: room that a set has left.
    vacant: [Vec<u32>; SIZES],
    whole: Vec<FactSet>,
    /// What the whole sets have on the heap.
    heap_bytes: usize,
}

impl Spot {
    /// That of the empty set, which needs no room.
    pub(super) const EMPTY: Spot = Spot::Arena { start: 0, length: 0 };
}

/// `None` for no runs.
#[inline]
fn size_class(length: usize) -> Option<usize> {
    (length != 0).then(|| length.next_power_of_two().trailing_zeros() as usize)
}

impl Shelf {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.arena.clear();
        self.vacant.iter_mut().for_each(Vec::clear);
        self.whole.clear();
        self.heap_bytes = 0;
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.arena[..]) + size_of_val(&self.whole[..]) + self.heap_bytes
    }

    #[inline(always)]
    pub(super) fn get(&self, spot: Spot) -> SetView<'_> {
        match spot {
            Spot::Arena { start, length } => SetView::Runs(&self.arena[start as usize..][..length.into()]),
            Spot::Whole(index) => self.whole[index as usize].view(),
        }
    }

    /// Replaces the set at `spot` by a copy of `set`, and returns where that lies.
    #[inline(always)]
    pub(super) fn put(&mut self, spot: Spot, set: &FactSet) -> Result<Spot> {
        let (Spot::Arena { mut start, length }, FactSet::Runs { runs, .. }) = (spot, set) else {
            return self.put_whole(spot, set);
        };
        if runs.len() > MOST_RUNS {
            return self.put_whole(spot, set);
        }
        if runs.len() != usize::from(length) {
            start = self.resize(start, length.into(), runs.len())?;
        }
        match (&mut self.arena[start as usize..][..runs.len()], &runs[..]) {
            // Most lists are too short for a call of memcpy to pay.
            ([room], [run]) => *room = *run,
            ([first, second], &[first_run, second_run]) => (*first, *second) = (first_run, second_run),
            (room, runs) => room.copy_from_slice(runs),
        }
        Ok(Spot::Arena { start, length: runs.len() as u16 })
    }

    /// Returns where there is room for the new length.
    #[inline(always)]
    fn resize(&mut self, start: u32, old_length: usize, new_length: usize) -> Result<u32> {
        let (old, new) = (size_class(old_length), size_class(new_length));
        if old == new {
            return Ok(start);
        }
        old.map_or(Ok(()), |class| self.vacant[class].try_push(start))?;
        let Some(class) = new else { return Ok(0) };
        if let Some(start) = self.vacant[class].pop() {
            return Ok(start);
        }
        let start = self.arena.len();
        ensure!(start < u32::MAX as usize - MOST_RUNS, Limit, "the sets have more than {start} runs");
        self.arena.make_room(MOST_RUNS)?;
        (0..1 << class).for_each(|_| self.arena.push(Run::default()));
        Ok(start as u32)
    }

    #[inline(never)]
    fn put_whole(&mut self, spot: Spot, set: &FactSet) -> Result<Spot> {
        let index = match spot {
            Spot::Whole(index) => index as usize,
            Spot::Arena { start, length } => {
                self.resize(start, length.into(), 0)?;
                self.whole.try_push(FactSet::Runs { width: set.width() as u32, runs: Vec::new() })?;
                self.whole.len() - 1
            }
        };
        let whole = &mut self.whole[index];
        self.heap_bytes -= whole.heap_bytes();
        whole.assign(set.view());
        self.heap_bytes += whole.heap_bytes();
        Ok(Spot::Whole(index as u32))
    }
}

footprint_of_fields!(Shelf: arena, vacant, whole);
