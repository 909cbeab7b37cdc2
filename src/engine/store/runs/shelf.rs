//! Many sets that change, with no allocation for the small ones.

use crate::domain::{FactSet, Run, SetView, Window};
use crate::error::{Result, TryGrow, ensure};
use crate::footprint::footprint_of_fields;

/// A set of up to this many runs lies in the arena, in room for a power of two of them.
const MOST_RUNS: usize = 64;
const SIZES: usize = MOST_RUNS.ilog2() as usize + 1;

/// Where a set lies.
#[derive(Clone, Copy)]
pub(super) enum Spot {
    /// Nothing has arrived yet.
    Nowhere,
    /// Likewise, and a successor has been visited without it.
    Awaited,
    /// In the spot itself.
    Window(Window),
    Arena {
        start: u32,
        length: u32,
    },
    Whole(u32),
    /// It is what leaves this node, so the shelf has no copy. Most nodes have one source.
    Source(u32),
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

#[inline]
fn size_class(length: usize) -> usize {
    length.next_power_of_two().trailing_zeros() as usize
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

    /// `None` if the spot is not on the shelf.
    #[inline(always)]
    pub(super) fn get(&self, spot: Spot) -> Option<SetView<'_>> {
        match spot {
            Spot::Window(window) => Some(SetView::Window(window)),
            Spot::Arena { start, length } => Some(SetView::Runs(&self.arena[start as usize..][..length as usize])),
            Spot::Whole(index) => Some(self.whole[index as usize].view()),
            Spot::Nowhere | Spot::Awaited | Spot::Source(_) => None,
        }
    }

    /// Replaces the set at `spot` by a copy of `set`, and returns where that lies.
    #[inline]
    pub(super) fn put(&mut self, spot: Spot, set: &FactSet) -> Result<Spot> {
        let runs = match (spot, set) {
            (Spot::Whole(_), _) | (_, FactSet::Words(_)) => return self.put_whole(spot, set),
            (_, FactSet::Runs { runs, .. }) if runs.len() > MOST_RUNS => return self.put_whole(spot, set),
            (_, FactSet::Runs { runs, .. }) => runs,
        };
        if let Some(window) = Window::of_runs(runs) {
            return self.vacate(spot).map(|()| Spot::Window(window));
        }
        let class = size_class(runs.len());
        let start = match spot {
            Spot::Arena { start, length } if size_class(length as usize) == class => start,
            _ => self.vacate(spot).and_then(|()| self.find_room(class))?,
        };
        self.arena[start as usize..][..runs.len()].copy_from_slice(runs);
        Ok(Spot::Arena { start, length: runs.len() as u32 })
    }

    #[inline]
    fn vacate(&mut self, spot: Spot) -> Result<()> {
        let Spot::Arena { start, length } = spot else { return Ok(()) };
        self.vacant[size_class(length as usize)].try_push(start)
    }

    #[inline]
    fn find_room(&mut self, class: usize) -> Result<u32> {
        if let Some(start) = self.vacant[class].pop() {
            return Ok(start);
        }
        let start = self.arena.len();
        ensure!(start < u32::MAX as usize - MOST_RUNS, Limit, "the sets have more than {start} runs");
        self.arena.try_extend_to(start + (1 << class), Run::default()).map(|()| start as u32)
    }

    #[inline(never)]
    fn put_whole(&mut self, spot: Spot, set: &FactSet) -> Result<Spot> {
        let index = match spot {
            Spot::Whole(index) => index as usize,
            _ => {
                self.vacate(spot)?;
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
