//! What tells the partitions of a state apart: the little that is remembered of how their runs got here.

use std::hash::BuildHasher;

use arrayvec::ArrayVec;
use rustc_hash::FxBuildHasher;

/// Outside loops, this many branches and loops are remembered.
const RECENT: usize = 3;
const MOST_EVENTS: usize = 8;

/// What following an edge adds to a history. A depth is the number of loops round a place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn {
    /// That of the innermost loop that has both ends of the edge.
    pub(crate) depth: u8,
    /// A number for the edge, if it is one of several ways on at that depth.
    pub(crate) branch: Option<u32>,
    /// The head of the loop that it leads back to.
    pub(crate) repeats: Option<u32>,
    pub(crate) enters_loop: bool,
    /// The most partitions from here on.
    pub(crate) limit: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Event {
    Branch(u32),
    /// The loop with this head has run at least once.
    Ran(u32),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct History {
    /// Oldest first, each with the depth at which it counts. For a loop that is the depth round it.
    events: ArrayVec<(u8, Event), MOST_EVENTS>,
    /// Stands for the cases of conditions that were taken since the last branch; 0 for none.
    cases: u32,
}

impl History {
    pub(super) fn after_case(&self, condition: u32, case: usize) -> History {
        History { cases: FxBuildHasher.hash_one((self.cases, condition, case)) as u32 | 1, ..self.clone() }
    }

    pub(super) fn take(&mut self, turn: Turn) {
        let Turn { depth, branch, repeats, limit, .. } = turn;
        if limit == 1 {
            *self = History::default();
            return;
        }
        self.events.retain(|&mut (at, _)| at <= depth);
        if branch.is_some() || self.cases != 0 {
            let branch = FxBuildHasher.hash_one((branch, std::mem::take(&mut self.cases))) as u32;
            if depth > 0 {
                self.events.retain(|&mut (at, event)| at < depth || matches!(event, Event::Ran(_)));
            }
            self.add(depth, Event::Branch(branch));
        }
        if let Some(head) = repeats {
            // Whether an inner loop has run says nothing of the next round.
            self.events.retain(|&mut (at, event)| at < depth || matches!(event, Event::Branch(_)));
            if !self.events.contains(&(depth - 1, Event::Ran(head))) {
                self.add(depth - 1, Event::Ran(head));
            }
        }
    }

    fn add(&mut self, depth: u8, event: Event) {
        let peers = || self.events.iter().enumerate().filter(|(_, (at, _))| *at == depth);
        let oldest = if peers().count() >= RECENT { peers().next().map(|(index, _)| index) } else { None };
        if let Some(index) = oldest.or(self.events.is_full().then_some(0)) {
            self.events.remove(index);
        }
        // Events stay in the order of their depths, so that equal histories are equal lists.
        self.events.insert(self.events.partition_point(|&(at, _)| at <= depth), (depth, event));
    }

    /// How much is lost by merging the two. Each event counts for more than all older ones together.
    pub(super) fn distance(&self, other: &History) -> u32 {
        let lacking = |own: &History, other: &History| -> u32 {
            let events = own.events.iter().rev().zip((0..MOST_EVENTS).rev());
            events.filter(|(event, _)| !other.events.contains(event)).map(|(_, rank)| 1 << rank).sum()
        };
        lacking(self, other) + lacking(other, self) + (u32::from(self.cases != other.cases) << MOST_EVENTS)
    }
}
