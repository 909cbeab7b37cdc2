//! Partitions, and the domain `precise`: another problem is solved in place of the host's, and its solution is read in
//! the host's terms.

mod allotment;
mod cases;
mod nests;
mod partitions;
mod precise;
#[cfg(test)]
mod tests;
mod turns;

use std::cell::RefCell;
use std::mem::MaybeUninit;
use std::rc::Rc;

use allotment::Allotment;
pub(super) use cases::{Cases, find_cases};
pub(super) use precise::solve_precise;
use turns::find_turns;

use super::{Answer, Cursor, Repertoire, Solution, Solver, dead_variables};
use crate::domain::{Partitioned, is_precise};
use crate::engine::{Method, Plan};
use crate::error::Result;
use crate::graph::{Direction, Graph};
use crate::lattice::{Facts, Loss, State, Verdict};
use crate::problem::{Calls, Point, Problem};
use crate::program::Expr;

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
    if is_precise(given.domain()) {
        return (repertoire.solve_precise)(solver, graph, given);
    }
    let forgets = dead_variables::applies(given);
    let mut problem = if forgets { (repertoire.with_dead_forgotten)(graph, given)? } else { Problem::clone(given) };
    problem.options.forget_dead = Some(false);
    let allotment = Allotment::everywhere(given.options.partitions.unwrap_or(1));
    solve_in_partitions(solver, repertoire, graph, problem, allotment).map(|main| Refined::answer(main, given))
}

/// If the problem can have any.
fn solve_in_partitions(
    solver: &mut Solver,
    repertoire: &Repertoire,
    graph: &Rc<Graph>,
    problem: Problem,
    allotment: Allotment,
) -> Result<Solution> {
    let mut problem = Rc::new(problem);
    let mut is_cut = false;
    if allotment.most > 1 && can_have_partitions(&Plan::choose(graph, &problem), &problem) {
        let turns = find_turns(graph, &problem, allotment)?;
        is_cut = turns.has_region_without;
        if turns.has_region_with {
            let cases = (repertoire.find_cases)(graph, &problem)?;
            problem = Rc::new(partitions::with_partitions(&problem, turns, cases)?);
        }
    }
    let mut solution = solver.solve_by(Plan::choose(graph, &problem), repertoire, graph, &problem)?;
    solution.losses |= if is_cut { Loss::MergedPartitions as u32 } else { 0 };
    Ok(solution)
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

    fn state(&self, point: Point) -> Result<State> {
        self.ask(|cursor, solution| cursor.state(solution, point))
    }

    fn facts(&self, point: Point, expr: Expr) -> Result<Option<Facts>> {
        self.ask(|cursor, solution| cursor.facts(solution, point, expr))
    }

    fn verdict(&self, point: Point, condition: Expr) -> Result<Verdict> {
        self.ask(|cursor, solution| cursor.verdict(solution, point, condition))
    }
}

pub(in crate::solve) struct Refined {
    main: Part,
}

impl Refined {
    /// The host's view of `main`, which was solved in place of `given`.
    fn answer(main: Solution, given: &Rc<Problem>) -> Solution {
        let Solution { plan, kind, steps, bytes, losses, .. } = main;
        let (graph, problem) = (Rc::clone(&main.graph), Rc::clone(given));
        Solution {
            graph,
            problem,
            values: Box::new(Refined { main: Part::of(main) }),
            plan,
            kind,
            steps,
            bytes,
            losses,
        }
    }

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
        let values = Box::new(Refined { main: Part::of(main) });
        Solution { graph: Rc::clone(&outer.graph), problem: Rc::clone(&outer.problem), values, ..*outer }
    }
}

impl Answer for Refined {
    fn state(&self, _solution: &Solution, point: Point) -> Result<State> {
        self.merged(self.main.state(point)?)
    }

    /// After a failure, the general way meets it again and reports it.
    fn stored_facts(&self, _solution: &Solution, point: Point, expr: Expr) -> Option<Option<Facts>> {
        self.main.facts(point, expr).ok()
    }

    fn stored_verdict(&self, _solution: &Solution, point: Point, condition: Expr) -> Option<Verdict> {
        self.main.verdict(point, condition).ok()
    }

    fn is_reachable(&self, _solution: &Solution, point: Point) -> Result<bool> {
        self.main.solution.is_reachable(point)
    }

    fn list_reachable(&self, _solution: &Solution, first: Point, out: &mut [MaybeUninit<u32>]) -> bool {
        self.main.solution.values.list_reachable(&self.main.solution, first, out)
    }

    fn solutions_to_check(&self) -> Vec<&Solution> {
        vec![&self.main.solution]
    }
}
