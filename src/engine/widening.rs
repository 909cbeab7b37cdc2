//! The order of visits for a widened solution: each loop is widened until it is stable and then
//! narrowed, before anything after it is visited (Bourdoncle's recursive strategy, without recursion).
//!
//! A loop that is entered again joins the new entry value into its head, and widens only what its own
//! back edges add, so an inner loop does not widen the counters of outer ones. After an outer loop has
//! been narrowed, inner loops start afresh, since a value that merely circulates cannot be narrowed.
//! Fresh starts and narrowings are rationed for each head, which keeps the steps polynomial in the depth.
//!
//! A loop is left only when its head covers all that flows into it, so the result is a post-fixpoint
//! whether or not the transfers are monotone.

use crate::engine::{Budget, Change, Growth, System, Visit, Worklist};
use crate::error::{Result, TryGrow};
use crate::graph::Order;
use crate::problem::Options;

const FRESH_STARTS: u8 = 8;
const NARROWED_ENTRIES: u8 = 32;
/// Each threshold can cost a round of the loop, and a large function has hundreds.
const WIDENINGS_WITH_THRESHOLDS: u32 = 32;

impl Growth {
    /// How a value on a cycle grows that has grown so often before.
    pub(crate) fn after(growths: u32, options: &Options) -> Growth {
        match growths.checked_sub(options.widening_delay) {
            None => Growth::Join,
            Some(widenings) if widenings < WIDENINGS_WITH_THRESHOLDS => Growth::WidenToThresholds,
            Some(_) => Growth::Widen,
        }
    }
}

#[derive(Default)]
pub(crate) struct LoopSchedule {
    open: Vec<OpenLoop>,
    /// By position.
    histories: Vec<History>,
    cursor: u32,
    /// Ticks whenever a head's value is lowered.
    clock: u64,
}

struct OpenLoop {
    head: u32,
    end: u32,
    has_widened: bool,
    passes: u32,
    /// When this head, or one round it, was last lowered.
    lowered_at: u64,
}

#[derive(Clone, Copy, Default)]
struct History {
    entered_at: Option<u64>,
    growths: u32,
    fresh_starts: u8,
    narrowed_entries: u8,
}

impl LoopSchedule {
    pub(crate) fn reset(&mut self, order: &Order) -> Result<()> {
        self.open.clear();
        (self.cursor, self.clock) = (0, 0);
        self.histories.try_refill(order.nodes().len(), History::default())
    }

    pub(crate) fn run(
        &mut self,
        system: &mut impl System,
        order: &Order,
        options: &Options,
        worklist: &mut Worklist,
        budget: &mut Budget,
    ) -> Result<()> {
        loop {
            let end = self.open.last().map_or(order.nodes().len() as u32, |innermost| innermost.end);
            match worklist.first_in(self.cursor, end) {
                Some(position) => match self.outermost_unopened_loop(order, position) {
                    Some((head, end)) => {
                        let afresh = self.may_start_afresh(head);
                        worklist.visit(system, head, Visit::EnterLoop { afresh }, budget)?;
                        self.enter(head, end, afresh)?;
                    }
                    None => {
                        worklist.visit(system, position, Visit::Replace, budget)?;
                        self.cursor = position + 1;
                    }
                },
                None => match self.open.last() {
                    Some(innermost) => {
                        let (growth, may_narrow) = self.next_closing(innermost, options);
                        let visit = Visit::CloseLoop { growth, may_narrow };
                        let change = worklist.visit(system, innermost.head, visit, budget)?;
                        self.close(change, growth, options, worklist);
                    }
                    // A system may add to positions that have been passed, as when a summary grows.
                    None if worklist.first_in(0, end).is_some() => self.cursor = 0,
                    None => return Ok(()),
                },
            }
        }
    }

    /// An irreducible loop is entered at a position other than its head.
    #[inline]
    fn outermost_unopened_loop(&self, order: &Order, position: u32) -> Option<(u32, u32)> {
        let innermost_open = self.open.last().map(|innermost| innermost.head);
        let mut outermost = position;
        while let Some(head) = order.enclosing_head(outermost).filter(|&head| Some(head) != innermost_open) {
            outermost = head;
        }
        order.loop_end(outermost).map(|end| (outermost, end))
    }

    fn outer_lowered_at(&self) -> u64 {
        self.open.last().map_or(0, |outer| outer.lowered_at)
    }

    fn may_start_afresh(&self, head: u32) -> bool {
        let history = &self.histories[head as usize];
        history.fresh_starts < FRESH_STARTS && history.entered_at.is_some_and(|then| then < self.outer_lowered_at())
    }

    fn enter(&mut self, head: u32, end: u32, afresh: bool) -> Result<()> {
        let mut lowered_at = self.outer_lowered_at();
        let history = &mut self.histories[head as usize];
        if afresh {
            self.clock += 1;
            lowered_at = self.clock;
            history.fresh_starts += 1;
            history.growths = 0;
        }
        history.entered_at = Some(self.clock);
        self.cursor = head + 1;
        self.open.try_push(OpenLoop { head, end, has_widened: false, passes: 0, lowered_at })
    }

    fn next_closing(&self, innermost: &OpenLoop, options: &Options) -> (Growth, bool) {
        let history = &self.histories[innermost.head as usize];
        let growth = Growth::after(history.growths, options);
        let is_rationed = history.narrowed_entries >= NARROWED_ENTRIES;
        (growth, innermost.has_widened && innermost.passes < options.narrowing_passes && !is_rationed)
    }

    fn close(&mut self, change: Change, growth: Growth, options: &Options, worklist: &Worklist) {
        let Some(innermost) = self.open.last_mut() else { return };
        let history = &mut self.histories[innermost.head as usize];
        self.cursor = innermost.head + 1;
        match change {
            Change::Grew => {
                history.growths = history.growths.saturating_add(1);
                innermost.has_widened |= growth != Growth::Join;
            }
            Change::Shrank => {
                innermost.passes += 1;
                self.clock += 1;
                innermost.lowered_at = self.clock;
                // If the narrowed value proves too small, try a join before widening throws it away.
                history.growths = options.widening_delay.saturating_sub(1);
            }
            Change::None if worklist.first_in(innermost.head, innermost.end).is_some() => {}
            Change::None => {
                history.narrowed_entries += u8::from(innermost.passes > 0);
                self.cursor = innermost.end;
                self.open.pop();
            }
        }
    }
}
