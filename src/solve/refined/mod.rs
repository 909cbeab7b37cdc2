//! Partitions, and the defaults of the domain `precise`: another problem is solved in place of the host's, and its
//! solution is read in the host's terms.

mod partitions;
#[cfg(test)]
mod tests;
mod turns;

use std::cell::RefCell;
use std::rc::Rc;

use super::{Answer, Cursor, Repertoire, Solution, Solver};
use crate::domain::{Partitioned, is_precise};
use crate::engine::{Method, Plan};
use crate::error::Result;
use crate::graph::{Direction, Graph};
use crate::lattice::{Facts, State, Verdict};
use crate::problem::{Calls, Point, Problem};
use crate::program::Expr;

const PRECISE_PARTITIONS: u32 = 8;
/// A statement costs about the square of its group of related variables.
const PRECISE_GROUP_SIZE: usize = 48;
/// With no more variables than this, relations among dead ones cost little, and a user may well ask for them.
const PRECISE_VARIABLES_KEPT: usize = 16;

/// Whether the problem may need any of this.
#[inline]
pub(super) fn applies(problem: &Problem) -> bool {
    problem.options.partitions.is_some_and(|limit| limit > 1)
        || problem.bits().is_none() && is_precise(problem.domain())
}

/// Whether values flow forward along paths, and meet in joins of states.
fn can_have_partitions(plan: &Plan, problem: &Problem) -> bool {
    let has_paths =
        plan.method == Method::Fixpoint || plan.method == Method::Calls && problem.options.calls != Calls::Functional;
    has_paths && problem.direction == Direction::Forward
}

pub(super) fn solve(
    solver: &mut Solver,
    repertoire: &Repertoire,
    graph: &Rc<Graph>,
    given: &Rc<Problem>,
) -> Result<Solution> {
    let mut problem = Problem::clone(given);
    let mut limit = given.options.partitions.unwrap_or(1);
    let mut keeps_dead_values = false;
    if is_precise(given.domain()) {
        limit = given.options.partitions.unwrap_or(PRECISE_PARTITIONS);
        let options = &mut problem.options;
        // For polyhedra the size counts constraints, and they keep their own default.
        if !given.domain().name().contains("polyhedra") {
            options.size_limit.get_or_insert(PRECISE_GROUP_SIZE);
        }
        keeps_dead_values =
            options.forget_dead.is_none() && given.scope().terms().host_variable_count() > PRECISE_VARIABLES_KEPT;
        options.forget_dead.get_or_insert(keeps_dead_values);
    }
    let forgets = super::dead_variables::applies(&problem);
    if forgets {
        problem = (repertoire.with_dead_forgotten)(solver, graph, &problem)?;
        problem.options.forget_dead = Some(false);
    }
    let mut problem = Rc::new(problem);
    let is_partitioned = limit > 1 && can_have_partitions(&Plan::choose(graph, &problem), &problem);
    if is_partitioned {
        problem = Rc::new(partitions::with_partitions(graph, &problem, limit as usize)?);
    }
    let main = solver.solve_by(Plan::choose(graph, &problem), repertoire, graph, &problem)?;
    let Solution { plan, kind, mut steps, mut bytes, losses, .. } = main;
    let mut refined = Refined { main: Part::of(main), values: None };
    if forgets && keeps_dead_values {
        let values = (repertoire.solve_variables_alone)(solver, graph, given, steps)?;
        steps += values.steps;
        bytes += values.bytes;
        refined.values = Some(Part::of(values));
    }
    let (graph, problem) = (Rc::clone(graph), Rc::clone(given));
    Ok(Solution { graph, problem, values: Box::new(refined), plan, kind, steps, bytes, losses })
}

/// What `precise` knows of each variable by itself. It has taken `steps` already.
pub(super) fn solve_variables_alone(
    solver: &mut Solver,
    graph: &Rc<Graph>,
    given: &Problem,
    steps: u64,
) -> Result<Solution> {
    let mut problem = given.clone();
    problem.set_domain(crate::domain::precise_without_relations())?;
    problem.options.partitions = None;
    problem.options.tracer = None;
    problem.options.max_steps = problem.options.max_steps.map(|most| most.saturating_sub(steps));
    solver.solve(graph, &Rc::new(problem))
}

/// A solution that is read for the host.
struct Part {
    solution: Solution,
    cursor: RefCell<Cursor>,
}

impl Part {
    fn of(solution: Solution) -> Part {
        Part { solution, cursor: RefCell::default() }
    }

    /// A callback that a query runs can ask this solution again.
    fn ask<R>(&self, ask: impl FnOnce(&mut Cursor, &Solution) -> R) -> R {
        let mut cursor = self.cursor.take();
        let answer = ask(&mut cursor, &self.solution);
        self.cursor.replace(cursor);
        answer
    }
}

pub(in crate::solve) struct Refined {
    main: Part,
    /// If that forgets dead variables although the host has not asked for it: what is known of each variable alone.
    values: Option<Part>,
}

impl Refined {
    /// The solution of the problem that was solved in place of the host's.
    pub(super) fn main(&self) -> &Solution {
        &self.main.solution
    }

    /// Turns one of its states into one of the host's domain.
    pub(super) fn merged(&self, state: State) -> Result<State> {
        let problem = &self.main.solution.problem;
        problem
            .domain()
            .downcast::<Partitioned>()
            .map_or(Ok(state.clone()), |domain| domain.merged(&state, problem.scope()))
    }

    /// The host's view of `main`, which is a part of the main solution of `outer`.
    pub(super) fn view_of(main: Solution, outer: &Solution) -> Solution {
        let values = Box::new(Refined { main: Part::of(main), values: None });
        Solution { graph: Rc::clone(&outer.graph), problem: Rc::clone(&outer.problem), values, ..*outer }
    }

    fn facts(&self, solution: &Solution, point: Point, expr: Expr) -> Result<Option<Facts>> {
        let facts = self.main.ask(|cursor, main| cursor.facts(main, point, expr))?;
        let (Some(facts), Some(values)) = (&facts, &self.values) else { return Ok(facts) };
        let more = values.ask(|cursor, values| cursor.facts(values, point, expr))?;
        Ok(more.and_then(|more| more.meet(facts, solution.problem.scope().terms().ty(expr))))
    }

    fn verdict(&self, point: Point, condition: Expr) -> Result<Verdict> {
        let verdict = self.main.ask(|cursor, main| cursor.verdict(main, point, condition))?;
        match &self.values {
            Some(values) if verdict == Verdict::Unknown => {
                values.ask(|cursor, it| cursor.verdict(it, point, condition))
            }
            _ => Ok(verdict),
        }
    }
}

impl Answer for Refined {
    fn state(&self, solution: &Solution, point: Point) -> Result<State> {
        let mut state = self.merged(self.main.ask(|cursor, main| cursor.state(main, point))?)?;
        let Some(values) = &self.values else { return Ok(state) };
        let known = values.ask(|cursor, values| cursor.state(values, point))?;
        if !known.is_reachable() {
            return Ok(known);
        }
        let (alone, scope) = (values.solution.problem.domain().require_numeric()?, solution.problem.scope());
        for var in alone.known_variables(&known, scope) {
            match alone.facts(&known, var.into(), scope)? {
                Some(facts) if state.is_reachable() => {
                    solution.problem.domain().require_numeric()?.restrict(&mut state, var, &facts, scope)?
                }
                _ => return Ok(State::Unreachable),
            }
        }
        Ok(state)
    }

    /// After a failure, the general way meets it again and reports it.
    fn stored_facts(&self, solution: &Solution, point: Point, expr: Expr) -> Option<Option<Facts>> {
        self.facts(solution, point, expr).ok()
    }

    fn stored_verdict(&self, _solution: &Solution, point: Point, condition: Expr) -> Option<Verdict> {
        self.verdict(point, condition).ok()
    }

    fn is_reachable(&self, _solution: &Solution, point: Point) -> Result<bool> {
        let mut parts = std::iter::once(&self.main).chain(&self.values);
        parts.try_fold(true, |is_reachable, part| Ok(is_reachable && part.solution.is_reachable(point)?))
    }

    fn solutions_to_check(&self) -> Vec<&Solution> {
        std::iter::once(&self.main).chain(&self.values).map(|part| &part.solution).collect()
    }
}
