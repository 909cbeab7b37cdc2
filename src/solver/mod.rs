//! From a graph and a problem to a solution.
//!
//! [`worklist`] holds the one iteration loop and [`widening`] the order of visits that widening needs.
//! Both drive a [`System`], which owns the values: [`states`] for any domain, [`dense`] for bit sets.

mod budget;
pub(crate) mod calls;
mod check;
mod dense;
mod flow;
pub(crate) mod insight;
mod intervals;
mod lists;
mod liveness;
mod options;
mod problem;
mod solution;
mod sparse;
mod states;
mod table;
#[cfg(test)]
mod tests;
mod thresholds;
mod widening;
mod worklist;

use std::rc::Rc;

pub(crate) use budget::{Budget, Progress};
pub(crate) use lists::FactLists;
pub use options::SolutionKind;
pub(crate) use options::{Calls, Options};
pub(crate) use problem::{Problem, Transfer, check_action, check_site};
pub(crate) use solution::{Answer, Cursor, Point, Solution, Values};
pub(crate) use worklist::{Change, System, Visit, Worklist};

use crate::domain::Composite;
use crate::error::{Result, ensure};
use crate::graph::{Direction, Graph, Order, Walk};
use crate::vector::Level;
use flow::ProblemFlow;
use intervals::IntervalSolvers;
use widening::LoopSchedule;

/// Solves one problem after another, and allocates nothing once it has seen their like.
#[derive(Default)]
pub(crate) struct Solver {
    iteration: Iteration,
    intervals: IntervalSolvers,
    /// The values of freed solutions, emptied.
    spare: Vec<Values>,
}

impl Solver {
    #[inline]
    pub(crate) fn solve(&mut self, graph: &Rc<Graph>, problem: &Rc<Problem>) -> Result<Solution> {
        if !problem.calls.is_empty() && problem.procedures.is_empty() {
            problem.refuse_calls(graph)?;
        }
        let rewritten = liveness::applies(problem).then(|| liveness::with_dead_forgotten(self, graph, problem));
        let rewritten = rewritten.transpose()?.map(Rc::new);
        let problem = rewritten.as_ref().unwrap_or(problem);
        let (options, scope) = (&problem.options, problem.scope());
        scope.begin_solve(options.max_bytes, options.size_limit);
        let mut kind = problem.solution_kind();
        let mut budget = Budget::new(graph, problem);
        let values = match problem.bits().filter(|_| problem.is_on_rows()) {
            Some(bits) => self.find_rows(&dense::Input { graph, problem, bits, level: Level::best() }, &mut budget),
            None => {
                scope.terms_mut().reuse_equal_terms();
                scope.set_allowance(Some(budget::allowance(graph, options, kind)));
                let values = self.find_values(graph, problem, &mut kind, &mut budget);
                scope.set_allowance(None);
                values
            }
        };
        let solution =
            values.map(|values| Solution::new(Rc::clone(graph), Rc::clone(problem), values, kind, budget.steps()));
        // The host's budget was for the solve; queries get the default one.
        scope.meter().restart(Options::DEFAULT_MAX_BYTES);
        solution
    }

    #[inline]
    fn find_rows(&mut self, input: &dense::Input<'_>, budget: &mut Budget) -> Result<Values> {
        let mut rows = match self.take_spare(|values| matches!(values, Values::Rows(_))) {
            Some(Values::Rows(rows)) => rows,
            _ => Box::default(),
        };
        rows.solve(input, &mut self.iteration.worklist, budget)?;
        Ok(Values::Rows(rows))
    }

    #[inline(never)]
    fn find_values(
        &mut self,
        graph: &Rc<Graph>,
        problem: &Rc<Problem>,
        kind: &mut SolutionKind,
        budget: &mut Budget,
    ) -> Result<Values> {
        let domain = problem.domain();
        ensure!(
            problem.direction == Direction::Forward
                || domain.numeric().is_none() && !Composite::has_dual_of_variables(domain),
            Unsupported,
            "domain `{}` runs forward only",
            domain.name()
        );
        if problem.needs_insight() {
            return insight::solve(graph, problem, &mut self.iteration, budget);
        }
        if !problem.procedures.is_empty() {
            return calls::solve(graph, problem, kind, budget);
        }
        let kind = *kind;
        if let Some(values) = self.intervals.solve(graph, problem, &mut self.iteration, budget)? {
            return Ok(values);
        }
        let widens = kind == SolutionKind::Widened;
        let order = order_for(graph, problem.walk(widens), &problem.options)?;
        let thresholds = if widens { thresholds::of(graph, problem) } else { Vec::new() };
        let mut column = match self.take_spare(|values| matches!(values, Values::States(_))) {
            Some(Values::States(column)) => column,
            _ => Box::default(),
        };
        column.reset(graph, problem.scope())?;
        self.iteration.start(&order, widens)?;
        let mut system = column.system(graph, &order, ProblemFlow::new(problem), &thresholds);
        self.iteration.run(&mut system, &order, &problem.options, budget)?;
        Ok(Values::States(column))
    }

    #[inline]
    fn take_spare(&mut self, suits: impl Fn(&Values) -> bool) -> Option<Values> {
        self.spare.iter().rposition(suits).map(|index| self.spare.swap_remove(index))
    }

    /// Keeps a solution's memory for a later solve.
    #[inline]
    pub(crate) fn recycle(&mut self, mut values: Values) {
        match values {
            Values::Rows(_) => {}
            Values::States(ref mut column) => column.clear(),
            Values::Other(answer) => return self.intervals.recycle(answer),
        }
        if self.spare.len() < crate::limits::SPARE_OBJECTS {
            self.spare.push(values);
        }
    }
}

/// The graph's order, with the host's widening points as loop heads.
fn order_for(graph: &Graph, walk: Walk, options: &Options) -> Result<Rc<Order>> {
    if walk.nest_loops && !options.widening_points.is_empty() {
        return graph.order_with_heads(walk, &options.widening_points).map(Rc::new);
    }
    graph.order(walk)
}

/// How far the solving of one [`System`] has got.
///
/// A visit that fails leaves it as it was before that visit, so `run` can be called again: a system
/// suspends itself by failing. After a run, adding to the worklist and running again also works.
#[derive(Default)]
pub(crate) struct Iteration {
    pub(crate) worklist: Worklist,
    loops: LoopSchedule,
    widens: bool,
}

impl Iteration {
    /// Makes every position pending. To widen, the order must nest loops.
    pub(crate) fn start(&mut self, order: &Order, widens: bool) -> Result<()> {
        self.widens = widens;
        self.worklist.fill(order.nodes().len())?;
        if widens { self.loops.reset(order) } else { Ok(()) }
    }

    pub(crate) fn run(
        &mut self,
        system: &mut impl System,
        order: &Order,
        options: &Options,
        budget: &mut Budget,
    ) -> Result<()> {
        if self.widens {
            self.loops.run(system, order, options, &mut self.worklist, budget)
        } else {
            self.worklist.run(system, budget)
        }
    }
}
