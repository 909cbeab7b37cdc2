//! The order in which a least fixpoint visits a host's nodes.

use crate::engine::{Schedule, Store, Sweeps, Worklist};
use crate::error::Result;
use crate::graph::{Direction, Order};
use crate::problem::Update;

/// Where each node lies in the order.
#[derive(Clone, Copy)]
pub(super) enum Positions<'a> {
    Ascending,
    Descending { count: u32 },
    Searched(&'a Order),
}

impl Positions<'_> {
    #[inline]
    pub(super) fn by_number(direction: Direction, count: usize) -> Self {
        match direction {
            Direction::Forward => Positions::Ascending,
            Direction::Backward => Positions::Descending { count: count as u32 },
        }
    }

    #[inline]
    pub(super) fn of(self, node: u32) -> u32 {
        match self {
            Positions::Ascending => node,
            Positions::Descending { count } => count - 1 - node,
            Positions::Searched(order) => order.position(node),
        }
    }

    #[inline]
    pub(super) fn node_at(self, position: u32) -> u32 {
        match self {
            Positions::Ascending | Positions::Descending { .. } => self.of(position),
            Positions::Searched(order) => order.nodes()[position as usize],
        }
    }
}

/// [`Sweeps`], over one stretch of the order after another. No edge leads back to an earlier stretch, so what follows a
/// loop is visited only when that is stable. Each position gets its first visit without being queued.
pub(super) struct Stretches<'a> {
    /// The positions in `next..end` have yet to be visited.
    next: u32,
    end: u32,
    /// Of the stretches to come, last to first.
    ends: &'a [u32],
}

impl<'a> Stretches<'a> {
    #[inline]
    pub(super) fn new(mut ends: &'a [u32]) -> Self {
        let end = ends.split_off_last().copied().unwrap_or(0);
        Stretches { next: 0, end, ends }
    }
}

impl<S: Store> Schedule<S> for Stretches<'_> {
    #[inline(always)]
    fn take_next(&mut self, worklist: &mut Worklist) -> Option<u32> {
        while self.next == self.end {
            if let Some(position) = Schedule::<S>::take_next(&mut Sweeps, worklist) {
                return Some(position);
            }
            self.end = *self.ends.split_off_last()?;
        }
        self.next += 1;
        Some(self.next - 1)
    }

    #[inline(always)]
    fn join_incoming(&mut self, store: &mut S, position: u32, _worklist: &mut Worklist) -> Result<Option<Update>> {
        store.join_incoming(position)
    }

    fn put_back(&mut self, position: u32, worklist: &mut Worklist) {
        worklist.insert(position);
    }
}
