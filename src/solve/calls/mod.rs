//! Problems with procedures: the join over the paths on which each return matches its call.
//!
//! Tabulation, call strings and the insensitive method are one solver: [`contexts`] tells a
//! procedure's activations apart, [`schedule`] iterates them, and a [`Semantics`] says what a call does
//! to a value. The [`functional`] method runs that solver on functions, or [`function_rows`] for bit sets.

mod answer;
mod bodies;
mod body_flow;
mod check;
mod contexts;
mod frames;
mod function_rows;
mod functional;
mod functions;
mod layout;
mod policy;
mod schedule;
mod semantics;
#[cfg(test)]
mod tests;
mod variables;

use std::rc::Rc;

pub(crate) use contexts::Key;
pub(crate) use functions::Images;
pub(crate) use layout::check_procedure;

use super::{Answer, Job};
use crate::domain::Composite;
use crate::engine::Extrapolation;
use crate::error::{Result, TryGrow, check_headroom, check_headroom_after, ensure};
use crate::graph::Graph;
use crate::lattice::{Loss, State};
use crate::problem::{Calls, Problem, SolutionKind};
use crate::program::{Call, Site, Stmt};
use answer::{CallValues, Interprocedural};
use bodies::Bodies;
use contexts::Contexts;
use frames::Frames;
use functional::Functional;
use layout::Layout;
use policy::Policy;
use schedule::CallSchedule;
use semantics::{Plain, Semantics};

/// One solve.
struct CallSolver<'a, 'b> {
    job: &'a mut Job<'b>,
    layout: Rc<Layout>,
}

/// Where the host has left the kind of solution open, that of the job becomes what has been found.
pub(super) fn solve(job: &mut Job<'_>) -> Result<Box<dyn Answer>> {
    let graph = job.graph;
    let problem = job.problem;
    ensure!(
        !Composite::has_dual_of_variables(problem.domain()) || problem.procedures.iter().all(|it| it.locals.is_empty()),
        Unsupported,
        "domain `{}` cannot keep locals apart: it has the dual of a numeric domain",
        problem.domain().name()
    );
    // Each procedure gets a graph and orders of its own, in many small allocations.
    check_headroom(2048 * problem.procedures.len() + 128 * (problem.calls.len() + graph.node_count()))?;
    let mut solver = CallSolver { job, layout: Rc::new(Layout::new(graph, problem)?) };
    let method: Rc<dyn CallValues> = if problem.options.calls == Calls::Functional {
        Rc::new(Functional::solve(&mut solver)?)
    } else {
        let semantics: Rc<dyn Semantics> = match problem.domain().numeric() {
            Some(_) => Rc::new(Frames::new(graph, problem, &solver.layout)?),
            None => Rc::new(Plain(Rc::clone(problem))),
        };
        Rc::new(solver.tabulate(semantics, Policy::of(graph, problem), roots(problem, &solver.layout)?)?)
    };
    if problem.scope().losses() & Loss::MergedContexts as u32 != 0 {
        solver.job.kind = SolutionKind::Widened;
    }
    Ok(Box::new(Interprocedural { layout: solver.layout, method, only: None }))
}

impl CallSolver<'_, '_> {
    fn tabulate(&mut self, semantics: Rc<dyn Semantics>, policy: Policy, roots: Vec<(u32, State)>) -> Result<Contexts> {
        let Job { graph, problem, plan, kind, ref mut budget } = *self.job;
        let bodies = Bodies::new(graph, problem, &self.layout, &plan)?;
        let mut contexts = Contexts::new(semantics, bodies, self.layout.recursion()?, policy)?;
        let extrapolation = Extrapolation::of(graph, problem, kind);
        CallSchedule::solve(problem, &mut contexts, roots, plan.schedule, &extrapolation, budget)?;
        Ok(contexts)
    }
}

/// The procedures that are analysed whether or not anything calls them, each with a reachable value.
fn roots(problem: &Problem, layout: &Layout) -> Result<Vec<(u32, State)>> {
    let mut roots = Vec::new();
    let bottom = problem.domain().bottom(problem.scope())?;
    for number in 0..layout.procedure_count() {
        let value = match (problem.procedures.get(number as usize), layout.start(number)) {
            (Some(procedure), Some(start)) if procedure.is_root => problem.boundary_value(start)?,
            (Some(procedure), _) if procedure.is_root || problem.options.seed_every_node => bottom.clone(),
            (None, _) if problem.seeds_every_node() => bottom.clone(),
            _ => continue,
        };
        if value.is_reachable() {
            roots.try_push((number, value))?;
        }
    }
    Ok(roots)
}

fn name_of(problem: &Problem, procedure: u32) -> &str {
    problem.procedures.get(procedure as usize).map_or("no procedure", |known| &known.name)
}

impl Problem {
    pub(crate) fn check_procedure(&self, procedure: u32) -> Result<()> {
        let count = self.procedures.len();
        ensure!((procedure as usize) < count, OutOfRange, "procedure {procedure} does not exist; there are {count}");
        Ok(())
    }

    #[inline]
    pub(crate) fn add_call(&mut self, site: Site, call: Call) -> Result<()> {
        ensure!(matches!(site, Site::Node(_) | Site::Edge(_)), Unsupported, "a boundary cannot have a call");
        call.check(&self.procedures, &self.scope().terms())?;
        self.check_passing(&call)?;
        let statement = Stmt::Call(self.calls.len() as u32);
        check_headroom_after(self.calls.len())?;
        self.calls.make_room(1)?;
        let code = self.code_mut();
        let offset = code.at(site).len() as u32;
        code.append(site, statement)?;
        self.calls.push(Call { site, offset, ..call });
        Ok(())
    }

    /// False if the host has cleared the call's site since.
    #[inline]
    fn has_call(&self, number: u32) -> bool {
        let Call { site, offset, .. } = self.calls[number as usize];
        matches!(self.code().at(site).get(offset as usize), Some(&Stmt::Call(found)) if found == number)
    }

    /// For a problem without procedures, whose faster solvers would pass over a call of unknown code.
    #[cold]
    pub(super) fn refuse_calls(&self, graph: &Graph) -> Result<()> {
        for (call, number) in self.calls.iter().zip(0..) {
            let is_there = self.has_call(number) && crate::problem::check_site(graph, call.site).is_ok();
            ensure!(!is_there, Unsupported, "{}: a call needs a problem with procedures", call.site);
        }
        Ok(())
    }

    #[inline]
    fn check_passing(&self, call: &Call) -> Result<()> {
        let passes_nothing = call.arguments.is_empty() && call.result.is_none();
        if passes_nothing { Ok(()) } else { self.domain().require_numeric().map(drop) }
    }
}
