//! Counts steps, and stops a solve that runs too long or that the host cancels.

use std::rc::Rc;

use super::{Options, Problem, SolutionKind};
use crate::error::{Result, ensure};
use crate::graph::Graph;
use crate::lattice::Allowance;

/// The default step budget is this, and `STEPS_PER_ITEM` for each node, edge and call.
const BASE_STEPS: u64 = 1_000_000;
const STEPS_PER_ITEM: u64 = 1_000;

/// Where a visit handles a set or a polyhedron, steps say little, so the work on values has a budget too: this, and
/// `WORK_PER_ITEM` for each node and edge, or `WORK_PER_STEP` for each step that the host allows if that is more.
const BASE_WORK: u64 = 12_000_000;
const WORK_PER_ITEM: u64 = 100;
const WORK_PER_STEP: u64 = 32;

#[inline]
pub(super) fn allowance(graph: &Graph, options: &Options, kind: SolutionKind) -> Allowance {
    let default = BASE_WORK + WORK_PER_ITEM * (graph.node_count() + graph.edge_count()) as u64;
    let work = default.max(options.max_steps.unwrap_or(0).saturating_mul(WORK_PER_STEP));
    Allowance { work, may_lose_precision: kind == SolutionKind::Widened }
}

/// The host's view of a running solve.
pub(crate) trait Progress {
    /// An error ends the solve.
    fn report(&self, steps: u64) -> Result<()>;
}

pub(crate) struct Budget {
    steps: u64,
    /// Nothing needs checking while `steps` is below this.
    next_check: u64,
    max_steps: u64,
    progress: Option<(Rc<dyn Progress>, u64)>,
}

impl Budget {
    #[inline]
    pub(crate) fn new(graph: &Graph, problem: &Problem) -> Budget {
        let options = &problem.options;
        let max_steps = options.max_steps.unwrap_or_else(|| {
            let surely_ends = problem.is_plain() && problem.bits().is_some();
            let items = (graph.node_count() + graph.edge_count() + problem.calls.len()) as u64;
            if surely_ends { u64::MAX } else { BASE_STEPS + STEPS_PER_ITEM * items }
        });
        let progress = options.progress.clone().map(|progress| (progress, options.progress_interval));
        let next_check = if progress.is_some() { 0 } else { max_steps };
        Budget { steps: 0, next_check, max_steps, progress }
    }

    /// For work that surely ends, outside a solve.
    pub(super) fn unlimited() -> Budget {
        Budget { steps: 0, next_check: u64::MAX, max_steps: u64::MAX, progress: None }
    }

    #[inline]
    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    /// Asks for one more node visit.
    #[inline]
    pub(crate) fn step(&mut self) -> Result<()> {
        if self.steps >= self.next_check {
            self.check()?;
        }
        self.steps += 1;
        Ok(())
    }

    /// Asks for `count` visits at once.
    #[inline]
    pub(crate) fn spend(&mut self, count: u64) -> Result<()> {
        if self.steps + count > self.next_check {
            return (0..count).try_for_each(|_| self.step());
        }
        self.steps += count;
        Ok(())
    }

    #[cold]
    fn check(&mut self) -> Result<()> {
        let max_steps = self.max_steps;
        ensure!(self.steps < max_steps, StepBudget, "the step budget of {max_steps} ran out before a fixpoint");
        if let Some((progress, interval)) = &self.progress {
            progress.report(self.steps)?;
            self.next_check = max_steps.min(self.steps.saturating_add(*interval));
        }
        Ok(())
    }
}
