//! Counts steps, and stops a solve that runs too long or that the host cancels.

use std::rc::Rc;

use crate::error::{Result, ensure};
use crate::graph::Graph;
use crate::lattice::{Allowance, Meter};
use crate::problem::{Options, Problem, Progress, SolutionKind};

/// The default step budget is this, and `STEPS_PER_ITEM` for each node, edge and call.
const BASE_STEPS: u64 = 1_000_000;
const STEPS_PER_ITEM: u64 = 1_000;

/// Where a visit handles a set or a polyhedron, steps say little, so the work on values has a budget too: this, and
/// `WORK_PER_ITEM` for each node and edge, or `WORK_PER_STEP` for each step that the host allows if that is more.
const BASE_WORK: u64 = 12_000_000;
const WORK_PER_ITEM: u64 = 100;
const WORK_PER_STEP: u64 = 32;

#[inline]
fn default_steps(items: u64) -> u64 {
    BASE_STEPS + STEPS_PER_ITEM * items
}

#[inline]
pub(crate) fn allowance(graph: &Graph, options: &Options, kind: SolutionKind) -> Allowance {
    let default = BASE_WORK + WORK_PER_ITEM * (graph.node_count() + graph.edge_count()) as u64;
    let work = default.max(options.max_steps.unwrap_or(0).saturating_mul(WORK_PER_STEP));
    Allowance { work, may_lose_precision: kind == SolutionKind::Widened }
}

/// One step on a large state or on large numbers can cost as much as a hundred on intervals. So where nothing
/// ensures an end, the default budget also bounds the [`Meter::turnover`] after the first few visits of each node.
struct Turnover {
    meter: Rc<Meter>,
    free_steps: u64,
    start: Option<u64>,
    most: u64,
}

impl Turnover {
    const FREE_STEPS_PER_ITEM: u64 = 10;
    const BASE_BYTES: u64 = 1 << 30;
    const BYTES_PER_ITEM: u64 = 1 << 16;
    /// The steps between two checks.
    const INTERVAL: u64 = 16;

    fn of(problem: &Problem, items: u64) -> Option<Box<Turnover>> {
        let is_fixpoint =
            matches!(problem.solution_kind(), SolutionKind::LeastFixpoint | SolutionKind::GreatestFixpoint);
        (is_fixpoint && problem.domain().has_infinite_chains()).then(|| {
            Box::new(Turnover {
                meter: Rc::clone(problem.scope().meter()),
                free_steps: Self::FREE_STEPS_PER_ITEM * items,
                start: None,
                most: Self::BASE_BYTES + Self::BYTES_PER_ITEM * items,
            })
        })
    }

    fn check(&mut self, steps: u64) -> Result<()> {
        let now = self.meter.turnover();
        ensure!(
            steps < self.free_steps || now.wrapping_sub(*self.start.get_or_insert(now)) <= self.most,
            StepBudget,
            "the default step budget ran out after {steps} steps on large values, before a fixpoint"
        );
        Ok(())
    }
}

pub(crate) struct Budget {
    steps: u64,
    /// Nothing needs checking while `steps` is below this.
    next_check: u64,
    max_steps: u64,
    progress: Option<(Rc<dyn Progress>, u64)>,
    next_report: u64,
    turnover: Option<Box<Turnover>>,
}

impl Budget {
    #[inline]
    pub(crate) fn new(graph: &Graph, problem: &Problem) -> Budget {
        let options = &problem.options;
        let mut turnover = None;
        let max_steps = options.max_steps.unwrap_or_else(|| {
            let surely_ends = problem.is_plain() && problem.bits().is_some();
            let items = (graph.node_count() + graph.edge_count() + problem.calls.len()) as u64;
            if problem.bits().is_none() && problem.domain().numeric().is_some() {
                turnover = Turnover::of(problem, items);
            }
            if surely_ends { u64::MAX } else { default_steps(items) }
        });
        let progress = options.progress.clone().map(|progress| (progress, options.progress_interval));
        let next_check = if progress.is_some() || turnover.is_some() { 0 } else { max_steps };
        Budget { steps: 0, next_check, max_steps, progress, next_report: 0, turnover }
    }

    /// For a solve that has no problem, on a graph of `items` nodes and edges.
    #[inline]
    pub(crate) fn of_steps(max_steps: Option<u64>, items: usize) -> Budget {
        let max_steps = max_steps.unwrap_or_else(|| default_steps(items as u64));
        Budget { steps: 0, next_check: max_steps, max_steps, progress: None, next_report: 0, turnover: None }
    }

    #[inline]
    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    /// The steps so far went into an attempt that was given up, which is not the host's to pay for.
    pub(crate) fn forgive_steps(&mut self) {
        self.max_steps = self.max_steps.saturating_add(self.steps);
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
        let mut next_check = max_steps;
        if let Some(turnover) = &mut self.turnover {
            turnover.check(self.steps)?;
            next_check = next_check.min(self.steps + Turnover::INTERVAL);
        }
        if let Some((progress, interval)) = &self.progress {
            if self.steps >= self.next_report {
                progress.report(self.steps)?;
                self.next_report = self.steps.saturating_add(*interval);
            }
            next_check = next_check.min(self.next_report);
        }
        self.next_check = next_check;
        Ok(())
    }
}
