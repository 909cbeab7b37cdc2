//! Kildall's algorithm ("A unified approach to global program optimization", 1973), on a worklist
//! that is a bit set over positions in reverse postorder.

use crate::engine::Budget;
use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph, Order};

/// One unknown for each position, and the equations between them.
pub(crate) trait System {
    /// Updates the value that enters `position`. If it changes, or on the first visit, applies the
    /// transfers and adds the positions that depend on the result to `worklist`.
    fn visit(&mut self, position: u32, visit: Visit, worklist: &mut Worklist) -> Result<Change>;
}

/// How the stored value takes up the join of the incoming ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Visit {
    /// Joins it in.
    Accumulate,
    /// Becomes it.
    Replace,
    /// At the head of a loop, leaving out the edges that lead back: joins it in, or becomes it if `afresh`.
    EnterLoop { afresh: bool },
    /// At the head of a loop, after its body: grows to cover it, or if it is covered and `may_narrow`, descends.
    CloseLoop { growth: Growth, may_narrow: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Growth {
    Join,
    WidenToThresholds,
    Widen,
}

/// What a visit did to the stored value. Only the answer to [`Visit::CloseLoop`] is acted on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    None,
    Grew,
    Shrank,
}

/// The positions that are pending.
#[derive(Default)]
pub(crate) struct Worklist {
    words: Vec<u64>,
    /// Where the current sweep has got to.
    cursor: u32,
    /// Nothing below this or above `highest` has been added since the sweep began. These keep
    /// a deep nest of loops, which needs many short sweeps, from scanning the whole set each time.
    lowest: u32,
    highest: u32,
    /// Nothing that was pending when the sweep began lies at or above this.
    sweep_end: u32,
    /// During the first sweep, its end: every position up to there is known to be pending.
    all_pending_until: u32,
}

impl Worklist {
    /// Makes the positions below `count` pending, and no others.
    #[inline]
    pub(crate) fn fill(&mut self, count: usize) -> Result<()> {
        self.words.try_refill(count / 64 + 1, !0)?;
        self.words[count / 64] = (1 << (count % 64)) - 1;
        (self.cursor, self.sweep_end, self.all_pending_until) = (0, count as u32, count as u32);
        (self.lowest, self.highest) = (u32::MAX, 0);
        Ok(())
    }

    #[inline]
    pub(crate) fn insert(&mut self, position: u32) {
        self.words[position as usize / 64] |= 1 << (position % 64);
        self.lowest = self.lowest.min(position);
        self.highest = self.highest.max(position);
    }

    /// Makes the forward successors of `position` pending, but for loop heads, which the widening
    /// schedule comes back to by itself.
    #[inline]
    pub(crate) fn insert_later_successors(&mut self, graph: &Graph, order: &Order, position: u32) {
        let targets =
            graph.onward(order.nodes()[position as usize], Direction::Forward).map(|edge| order.position(edge.1));
        targets.filter(|&target| target > position).for_each(|target| self.insert(target));
    }

    #[inline]
    fn remove(&mut self, position: u32) {
        self.words[position as usize / 64] &= !(1 << (position % 64));
    }

    /// The first pending position in `from..end`.
    #[inline]
    pub(crate) fn first_in(&self, from: u32, end: u32) -> Option<u32> {
        let mut index = from / 64;
        let mut word = self.words[index as usize] & (!0 << (from % 64));
        while word == 0 && (index + 1) * 64 < end {
            index += 1;
            word = self.words[index as usize];
        }
        Some(index * 64 + word.trailing_zeros()).filter(|&position| word != 0 && position < end)
    }

    /// The next position of this sweep, or else the first of a new one.
    #[inline]
    fn next(&mut self) -> Option<u32> {
        if self.cursor < self.all_pending_until {
            return Some(self.cursor);
        }
        self.all_pending_until = 0;
        loop {
            if let Some(position) = self.first_in(self.cursor, self.sweep_end.max(self.highest + 1)) {
                self.cursor = position;
                return Some(position);
            }
            if self.lowest == u32::MAX {
                return None;
            }
            (self.cursor, self.sweep_end) = (self.lowest, self.highest + 1);
            (self.lowest, self.highest) = (u32::MAX, 0);
        }
    }

    /// Visits one position, as one step. If the visit fails, the position stays pending.
    #[inline(always)]
    pub(crate) fn visit(
        &mut self,
        system: &mut impl System,
        position: u32,
        visit: Visit,
        budget: &mut Budget,
    ) -> Result<Change> {
        budget.step()?;
        self.remove(position);
        system.visit(position, visit, self).inspect_err(|_| self.insert(position))
    }

    /// Sweeps the pending positions in order until there are none. Values only grow, so this ends
    /// where ascending chains do, even if a transfer is not monotone.
    #[inline(always)]
    pub(crate) fn run(&mut self, system: &mut impl System, budget: &mut Budget) -> Result<()> {
        while let Some(position) = self.next() {
            self.visit(system, position, Visit::Accumulate, budget)?;
            self.cursor += 1;
        }
        Ok(())
    }
}
