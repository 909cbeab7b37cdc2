//! From a graph and a problem to a solution: the ways of posing a problem to the engine.

mod bit_sets;
pub(crate) mod calls;
mod dead_variables;
mod equations;
mod paths;
mod refined;
mod repertoire;
mod solution;
mod stored;
#[cfg(test)]
mod tests;
mod whole_states;

use std::any::Any;
use std::rc::Rc;

pub(crate) use bit_sets::{DirectSolution, NodeSets, SetCursor, SetReader};
pub(crate) use repertoire::Repertoire;
pub(crate) use solution::{Answer, Cursor, Solution};

use crate::domain::Composite;
use crate::engine::store::states::{StateStore, States};
use crate::engine::store::{DomainStates, Filler};
use crate::engine::{
    Budget, Completion, Extrapolation, Interpreter, Iteration, Method, Plan, ProblemFlow, ScheduleKind, StoreKind,
    budget, order_for,
};
use crate::error::{Result, ensure, error};
use crate::footprint::Footprint;
use crate::graph::{Direction, Graph};
use crate::problem::{Merge, Options, Problem, SolutionKind, Strategy};
use crate::vector::Level;

/// Solves one problem after another, and allocates nothing once it has seen their like.
#[derive(Default)]
pub(crate) struct Solver {
    iteration: Iteration,
    crossing: bit_sets::CrossingFacts,
    numbers: Vec<u32>,
    /// The values of freed solutions, emptied.
    spare: Vec<Box<dyn Answer>>,
}

/// One solve.
struct Job<'a> {
    graph: &'a Rc<Graph>,
    problem: &'a Rc<Problem>,
    /// With procedures, these two may be revised by what the solve finds.
    plan: Plan,
    kind: SolutionKind,
    budget: Budget,
}

impl Solver {
    #[inline]
    pub(crate) fn solve(&mut self, graph: &Rc<Graph>, problem: &Rc<Problem>) -> Result<Solution> {
        self.solve_within(Repertoire::FULL, graph, problem)
    }

    /// For a caller whose problems need only a part of the solver.
    #[inline]
    pub(crate) fn solve_within(
        &mut self,
        repertoire: &Repertoire,
        graph: &Rc<Graph>,
        problem: &Rc<Problem>,
    ) -> Result<Solution> {
        if refined::applies(problem) {
            return (repertoire.solve_refined)(self, repertoire, graph, problem);
        }
        self.solve_by(Plan::choose(graph, problem), repertoire, graph, problem)
    }

    #[inline(always)]
    fn solve_by(
        &mut self,
        plan: Plan,
        repertoire: &Repertoire,
        graph: &Rc<Graph>,
        problem: &Rc<Problem>,
    ) -> Result<Solution> {
        if !problem.calls.is_empty() && problem.procedures.is_empty() {
            problem.refuse_calls(graph)?;
        }
        let rewritten = dead_variables::applies(problem).then(|| (repertoire.with_dead_forgotten)(graph, problem));
        let rewritten = rewritten.transpose()?.map(Rc::new);
        let problem = rewritten.as_ref().unwrap_or(problem);
        let (options, scope) = (&problem.options, problem.scope());
        scope.begin_solve(options.max_bytes, options.size_limit);
        let mut job = Job { graph, problem, plan, kind: problem.solution_kind(), budget: Budget::new(graph, problem) };
        let values = match (plan.method, plan.store, problem.bits()) {
            (Method::Fixpoint, StoreKind::Rows | StoreKind::PackedRows | StoreKind::Runs, Some(bits)) => {
                self.find_bit_sets(&mut job, bits, Level::best())
            }
            _ => {
                scope.terms_mut().reuse_equal_terms();
                scope.set_allowance(Some(budget::allowance(graph, options, job.kind)));
                let values = (repertoire.find_states)(self, &mut job);
                scope.set_allowance(None);
                values
            }
        };
        let solution = values.map(|values| Solution::new(&job, values));
        // The host's budget was for the solve; queries get the default one.
        scope.meter().restart(Options::DEFAULT_MAX_BYTES);
        solution
    }

    fn find_any_states(&mut self, job: &mut Job<'_>) -> Result<Box<dyn Answer>> {
        let (graph, problem) = (job.graph, job.problem);
        match (job.plan.method, job.plan.store) {
            (Method::Fixpoint, StoreKind::Sparse) => {
                check_supported(job)?;
                let mut states = self.take_spare::<DomainStates>();
                states.reset(job.plan.store, graph, problem.domain(), problem.scope())?;
                states.prepare_for_queries(problem.scope())?;
                states.fill(problem.domain(), problem.scope(), Fixpoint { job, iteration: &mut self.iteration })?;
                Ok(states)
            }
            (Method::Calls, _) => {
                check_supported(job)?;
                calls::solve(job)
            }
            (Method::Fixpoint | Method::Equations | Method::Paths, _) => self.find_whole_states(job),
        }
    }

    fn find_whole_states(&mut self, job: &mut Job<'_>) -> Result<Box<dyn Answer>> {
        let (graph, problem) = (job.graph, job.problem);
        check_supported(job)?;
        match (job.plan.method, job.plan.store) {
            (Method::Calls, _) | (Method::Fixpoint, StoreKind::Sparse) => Err(repertoire::not_linked()),
            (Method::Fixpoint, _) => {
                let mut states = self.take_spare::<States>();
                states.reset(graph, problem.scope().meter())?;
                Fixpoint { job, iteration: &mut self.iteration }.fill(&mut states, problem.lattice())?;
                Ok(states)
            }
            (Method::Equations, _) => Ok(Box::new(equations::solve(job, &mut self.iteration)?)),
            (Method::Paths, _) => {
                Ok(Box::new(paths::solve(graph, problem, &mut self.iteration.worklist, &mut job.budget)?))
            }
        }
    }

    #[inline(always)]
    pub(crate) fn take_spare<A: Answer + Default>(&mut self) -> Box<A> {
        let index = self.spare.iter().rposition(|values| (&**values as &dyn Any).is::<A>());
        index.and_then(|index| (self.spare.swap_remove(index) as Box<dyn Any>).downcast().ok()).unwrap_or_default()
    }

    /// Keeps a solution's memory for a later solve.
    #[inline]
    pub(crate) fn recycle(&mut self, mut values: Box<dyn Answer>) {
        if self.spare.len() < crate::limits::SPARE_OBJECTS && values.empty_for_reuse() {
            self.spare.push(values);
        }
    }
}

/// The fixpoint of a problem as it stands.
struct Fixpoint<'a, 'b> {
    job: &'a mut Job<'b>,
    iteration: &'a mut Iteration,
}

impl Filler for Fixpoint<'_, '_> {
    fn fill<L: Interpreter>(self, states: &mut States<L::Value>, lattice: L) -> Result<Completion> {
        let Job { graph, problem, plan: Plan { schedule, .. }, kind, ref mut budget } = *self.job;
        let order = order_for(graph, problem.walk(schedule == ScheduleKind::Loops), &problem.options.widening_points)?;
        let mut store = StateStore::new(states, graph, &order, schedule.delivery(), ProblemFlow::new(problem, lattice));
        self.iteration.start(&order)?;
        self.iteration.run(&mut store, schedule, &Extrapolation::of(graph, problem, kind), budget)
    }
}

/// Refuses the combinations of domain, direction and options that have no meaning or no method.
fn check_supported(job: &Job<'_>) -> Result<()> {
    let (problem, domain) = (job.problem, job.problem.domain());
    ensure!(
        problem.direction == Direction::Forward
            || domain.numeric().is_none() && !Composite::has_dual_of_variables(domain),
        Unsupported,
        "domain `{}` runs forward only",
        domain.name()
    );
    let is_kleene = problem.options.strategy == Strategy::Kleene;
    if !problem.procedures.is_empty() {
        let feature = match job.kind {
            SolutionKind::JoinOverPaths => {
                return Err(error!(
                    Unsupported,
                    "`jop` is for problems without procedures; with distributive transfers, tabulation is the join over valid paths"
                ));
            }
            SolutionKind::GreatestFixpoint => "the greatest fixpoint",
            _ if is_kleene => "Kleene iteration",
            _ if !problem.merges.is_empty() => "an equation system",
            _ if problem.options.tracer.is_some() => "the trace",
            _ => return Ok(()),
        };
        return Err(error!(Unsupported, "{feature} is for problems without procedures"));
    }
    let is_fixpoint = matches!(job.kind, SolutionKind::LeastFixpoint | SolutionKind::GreatestFixpoint);
    ensure!(is_fixpoint || !is_kleene, Unsupported, "Kleene iteration finds only least and greatest fixpoints");
    if job.kind == SolutionKind::JoinOverPaths
        && let Some((&node, _)) = problem.merges.iter().find(|(_, merge)| !matches!(merge, Merge::Join))
    {
        return Err(error!(Unsupported, "no join over paths: `{}` does not join its arguments", job.graph.name(node)));
    }
    Ok(())
}

impl Footprint for Solver {
    fn footprint(&self) -> usize {
        let of_answer =
            |values: &dyn Answer| size_of_val(values) + values.reusable_memory().map_or(0, Footprint::footprint);
        let answers: usize = self.spare.iter().map(|values| of_answer(&**values)).sum();
        let working = self.iteration.footprint() + self.crossing.footprint() + self.numbers.footprint();
        working + self.spare.footprint() + answers
    }
}
