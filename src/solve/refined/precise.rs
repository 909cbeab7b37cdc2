//! The defaults of the domain `precise`, and how its solutions are read.

use std::mem::MaybeUninit;
use std::rc::Rc;

use super::{Allotment, Part, Refined, solve_in_partitions};
use crate::domain::{has_polyhedra, precise_without_relations};
use crate::error::Result;
use crate::graph::Graph;
use crate::lattice::{Facts, State, Verdict};
use crate::problem::{Point, Problem};
use crate::program::{Action, Expr};
use crate::solve::dead_variables::{self, Fate, Temporaries};
use crate::solve::{Answer, Repertoire, Solution, Solver};

/// On SQLite and Lua, four times the work proves next to nothing more, and no limit at all proves less.
const PARTITIONS: Allotment = Allotment { most: 8, work: Some(512) };
/// A statement costs about the square of its group of related variables.
const GROUP_SIZE: usize = 48;
/// With no more variables than this, relations among dead ones cost little, and a user may well ask for them.
const VARIABLES_KEPT: usize = 16;

pub(in crate::solve) fn solve_precise(solver: &mut Solver, graph: &Rc<Graph>, given: &Rc<Problem>) -> Result<Solution> {
    let mut problem = Problem::clone(given);
    let options = &mut problem.options;
    let allotment = options.partitions.map_or(PARTITIONS, Allotment::everywhere);
    // For polyhedra the size counts constraints, and they keep their own default.
    if !has_polyhedra(given.domain()) {
        options.size_limit.get_or_insert(GROUP_SIZE);
    }
    options.forget_dead.get_or_insert(given.scope().terms().host_variable_count() > VARIABLES_KEPT);
    if !dead_variables::applies(&problem) {
        if dead_variables::shows_all_reads(&problem) {
            problem = dead_variables::with_definitions_in_place(graph, &problem, Fate::Held)?.0;
        }
        return solve_in_partitions(solver, Repertoire::FULL, graph, problem, allotment)
            .map(|main| Refined::answer(main, given));
    }
    let (mut problem, temporaries) = dead_variables::with_dead_and_temporaries_left_out(graph, &problem)?;
    problem.options.forget_dead = Some(false);
    let main = solve_in_partitions(solver, Repertoire::FULL, graph, problem, allotment)?;
    let Solution { plan, kind, mut steps, mut bytes, losses, .. } = main;
    let mut answer = Pruned { live: Refined { main: Part::of(main) }, temporaries, values: None };
    if given.options.forget_dead.is_none() {
        let values = solve_variables_alone(solver, graph, given, steps)?;
        steps += values.steps;
        bytes += values.bytes;
        answer.values = Some(Part::of(values));
    }
    let (graph, problem) = (Rc::clone(graph), Rc::clone(given));
    Ok(Solution { graph, problem, values: Box::new(answer), plan, kind, steps, bytes, losses })
}

/// What `precise` knows of each variable by itself. It has taken `steps` already.
fn solve_variables_alone(solver: &mut Solver, graph: &Rc<Graph>, given: &Problem, steps: u64) -> Result<Solution> {
    let mut problem = given.clone();
    problem.set_domain(precise_without_relations())?;
    problem.options.partitions = None;
    problem.options.tracer = None;
    problem.options.max_steps = problem.options.max_steps.map(|most| most.saturating_sub(steps));
    solver.solve(graph, &Rc::new(problem))
}

/// The answer of a solve that has held neither dead variables nor temporaries.
struct Pruned {
    live: Refined,
    temporaries: Temporaries,
    /// Unless the host has asked for dead variables to be forgotten: what is known of each variable alone.
    values: Option<Part>,
}

impl Pruned {
    fn expanded(&self, solution: &Solution, point: Point, expr: Expr) -> Expr {
        self.temporaries.expand(expr, point, &solution.graph, &solution.problem)
    }

    fn facts(&self, solution: &Solution, point: Point, expr: Expr) -> Result<Option<Facts>> {
        let facts = self.live.main.facts(point, self.expanded(solution, point, expr))?;
        let (Some(facts), Some(values)) = (&facts, &self.values) else { return Ok(facts) };
        Ok(values.facts(point, expr)?.and_then(|more| more.meet(facts, solution.problem.scope().terms().ty(expr))))
    }

    fn verdict(&self, solution: &Solution, point: Point, condition: Expr) -> Result<Verdict> {
        match (self.live.main.verdict(point, self.expanded(solution, point, condition))?, &self.values) {
            (Verdict::Unknown, Some(values)) => values.verdict(point, condition),
            (verdict, _) => Ok(verdict),
        }
    }
}

impl Answer for Pruned {
    fn state(&self, solution: &Solution, point: Point) -> Result<State> {
        let (domain, scope) = (solution.problem.domain(), solution.problem.scope());
        let mut state = self.live.state(solution, point)?;
        for temporary in self.temporaries.at(point, &solution.graph, &solution.problem) {
            domain.apply(&mut state, Action::Assign(&[temporary]), scope)?;
        }
        let Some(values) = &self.values else { return Ok(state) };
        let known = values.state(point)?;
        if !known.is_reachable() {
            return Ok(known);
        }
        let alone = values.solution.problem.domain().require_numeric()?;
        for var in alone.known_variables(&known, scope) {
            match alone.facts(&known, var.into(), scope)? {
                Some(facts) if state.is_reachable() => {
                    domain.require_numeric()?.restrict(&mut state, var, &facts, scope)?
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

    fn stored_verdict(&self, solution: &Solution, point: Point, condition: Expr) -> Option<Verdict> {
        self.verdict(solution, point, condition).ok()
    }

    fn is_reachable(&self, _solution: &Solution, point: Point) -> Result<bool> {
        let mut parts = self.solutions_to_check().into_iter();
        parts.try_fold(true, |is_reachable, part| Ok(is_reachable && part.is_reachable(point)?))
    }

    fn list_reachable(&self, solution: &Solution, first: Point, out: &mut [MaybeUninit<u32>]) -> bool {
        self.values.is_none() && self.live.list_reachable(solution, first, out)
    }

    fn solutions_to_check(&self) -> Vec<&Solution> {
        std::iter::once(&self.live.main).chain(&self.values).map(|part| &part.solution).collect()
    }
}
