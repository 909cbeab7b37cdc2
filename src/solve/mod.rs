//! From a graph and a problem to a solution.
//!
//! [`worklist`] holds the one iteration loop and [`widening`] the order of visits that widening needs.
//! Both drive a [`System`], which owns the values: [`states`] for any domain, [`dense`] for bit sets.

pub(crate) mod calls;
mod dead_variables;
mod equations;
mod intervals;
mod paths;
mod solution;
mod sparse;
mod stored;
mod table;
#[cfg(test)]
mod tests;

use std::any::Any;
use std::rc::Rc;

pub(crate) use solution::{Answer, Cursor, Solution};

use crate::domain::Composite;
use crate::engine::store::rows::{self, Rows};
use crate::engine::store::states::States;
use crate::engine::{Budget, Iteration, ProblemFlow, budget, order_for, thresholds};
use crate::error::{Result, ensure, error};
use crate::graph::{Direction, Graph};
use crate::problem::{Merge, Options, Problem, SolutionKind, Strategy};
use crate::vector::Level;
use intervals::IntervalSolvers;

/// Solves one problem after another, and allocates nothing once it has seen their like.
#[derive(Default)]
pub(crate) struct Solver {
    iteration: Iteration,
    intervals: IntervalSolvers,
    /// The values of freed solutions, emptied.
    spare: Vec<Box<dyn Answer>>,
}

impl Solver {
    #[inline]
    pub(crate) fn solve(&mut self, graph: &Rc<Graph>, problem: &Rc<Problem>) -> Result<Solution> {
        if !problem.calls.is_empty() && problem.procedures.is_empty() {
            problem.refuse_calls(graph)?;
        }
        let rewritten =
            dead_variables::applies(problem).then(|| dead_variables::with_dead_forgotten(self, graph, problem));
        let rewritten = rewritten.transpose()?.map(Rc::new);
        let problem = rewritten.as_ref().unwrap_or(problem);
        let (options, scope) = (&problem.options, problem.scope());
        scope.begin_solve(options.max_bytes, options.size_limit);
        let mut kind = problem.solution_kind();
        let mut budget = Budget::new(graph, problem);
        let values = match problem.bits().filter(|_| problem.is_on_rows()) {
            Some(bits) => self.find_rows(&rows::Input { graph, problem, bits, level: Level::best() }, &mut budget),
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
    fn find_rows(&mut self, input: &rows::Input<'_>, budget: &mut Budget) -> Result<Box<dyn Answer>> {
        let mut rows = self.take_spare::<Rows>();
        rows.solve(input, &mut self.iteration.worklist, budget)?;
        Ok(rows)
    }

    #[inline(never)]
    fn find_values(
        &mut self,
        graph: &Rc<Graph>,
        problem: &Rc<Problem>,
        kind: &mut SolutionKind,
        budget: &mut Budget,
    ) -> Result<Box<dyn Answer>> {
        let domain = problem.domain();
        ensure!(
            problem.direction == Direction::Forward
                || domain.numeric().is_none() && !Composite::has_dual_of_variables(domain),
            Unsupported,
            "domain `{}` runs forward only",
            domain.name()
        );
        if problem.needs_insight() {
            return solve_with_insight(graph, problem, &mut self.iteration, budget);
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
        let mut states = self.take_spare::<States>();
        states.reset(graph, problem.scope())?;
        self.iteration.start(&order, widens)?;
        let mut system = states.system(graph, &order, ProblemFlow::new(problem), &thresholds);
        self.iteration.run(&mut system, &order, &problem.options, budget)?;
        Ok(states)
    }

    #[inline]
    fn take_spare<A: Answer + Default>(&mut self) -> Box<A> {
        let index = self.spare.iter().rposition(|values| (&**values as &dyn Any).is::<A>());
        index.and_then(|index| (self.spare.swap_remove(index) as Box<dyn Any>).downcast().ok()).unwrap_or_default()
    }

    /// Keeps a solution's memory for a later solve.
    #[inline]
    pub(crate) fn recycle(&mut self, mut values: Box<dyn Answer>) {
        if let Some(states) = (&mut *values as &mut dyn Any).downcast_mut::<States>() {
            states.clear();
        } else if !(&*values as &dyn Any).is::<Rows>() {
            return self.intervals.recycle(values);
        }
        if self.spare.len() < crate::limits::SPARE_OBJECTS {
            self.spare.push(values);
        }
    }
}

#[cold]
fn solve_with_insight(
    graph: &Graph,
    problem: &Problem,
    iteration: &mut Iteration,
    budget: &mut Budget,
) -> Result<Box<dyn Answer>> {
    let (kind, is_kleene) = (problem.solution_kind(), problem.options.strategy == Strategy::Kleene);
    ensure!(
        problem.procedures.is_empty() || kind != SolutionKind::JoinOverPaths,
        Unsupported,
        "`jop` is for problems without procedures; with distributive transfers, tabulation is the join over valid paths"
    );
    let feature = match kind {
        SolutionKind::GreatestFixpoint => "the greatest fixpoint",
        _ if is_kleene => "Kleene iteration",
        _ if problem.merges.is_empty() => "the trace",
        _ => "an equation system",
    };
    ensure!(problem.procedures.is_empty(), Unsupported, "{feature} is for problems without procedures");
    let is_fixpoint = matches!(kind, SolutionKind::LeastFixpoint | SolutionKind::GreatestFixpoint);
    ensure!(is_fixpoint || !is_kleene, Unsupported, "Kleene iteration finds only least and greatest fixpoints");
    if kind != SolutionKind::JoinOverPaths {
        return Ok(equations::solve(graph, problem, kind, iteration, budget)?);
    }
    if let Some((&node, _)) = problem.merges.iter().find(|(_, merge)| !matches!(merge, Merge::Join)) {
        return Err(error!(Unsupported, "no join over paths: `{}` does not join its arguments", graph.name(node)));
    }
    Ok(Box::new(paths::solve(graph, problem, &mut iteration.worklist, budget)?))
}
