//! Soundness: a solution covers every concrete state that runs of its program reach.

use std::collections::BTreeMap;

use fastrand::Rng;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Zero;

use super::interpreter::{Moment, evaluate, run, visible_variables, wrap};
use super::{Shape, random_program, solve};
use crate::error::{ErrorKind, Result, ensure, error};
use crate::lattice::{Bounds, Constraint, Facts, Verdict};
use crate::problem::Point;
use crate::program::{Expr, Site, Stmt, Terms, Type};
use crate::solve::Solution;

const RUNS: u32 = 12;
const FUEL: u32 = 250;
/// Distinct stores that are kept for one point.
const STORES: usize = 24;

/// Checks the programs of seeds 0 to `count`, times `KILDALL_TEST_SCALE` if that is set, and prints one that fails.
///
/// A set-up with `lfp`, `jop` or `collecting` need not end, so it gets a small budget and must solve a
/// fifth of them. Any other must solve all.
pub(crate) fn check_random_programs(setup: &str, shape: Shape, count: u64) {
    let count = super::scaled(count);
    let may_diverge = setup.split('/').any(|part| matches!(part, "lfp" | "jop" | "collecting"));
    let budget = if may_diverge && !setup.contains("max-steps") { "/max-steps=1500" } else { "" };
    let mut solved = 0;
    for seed in 0..count {
        let program = random_program(shape, seed);
        let _shown = ShowOnPanic(format!("{setup}, {shape:?} program {seed}:\n{program}"));
        match solve(&format!("{setup}{budget}"), &program) {
            Err(error) if may_diverge && matches!(error.kind(), ErrorKind::StepBudget | ErrorKind::MemoryBudget) => {}
            outcome => {
                outcome.and_then(|solution| check_solution(&solution, seed)).unwrap_or_else(|error| panic!("{error}"));
                solved += 1;
            }
        }
    }
    assert!(solved * 5 >= count, "{setup} solved only {solved} of {count} {shape:?} programs");
}

/// Solves one program, checks the solution against runs and with the checker, and returns it.
pub(crate) fn check_program(setup: &str, program: &str) -> Solution {
    let _shown = ShowOnPanic(format!("{setup}:\n{program}"));
    let checked = solve(setup, program).and_then(|solution| check_solution(&solution, 0).map(|()| solution));
    checked.unwrap_or_else(|error| panic!("{error}"))
}

/// Also covers a panic inside a domain.
pub(super) struct ShowOnPanic(pub(super) String);

impl Drop for ShowOnPanic {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.0);
        }
    }
}

/// The stores that reached one point, in one procedure.
type Sample = (Option<u32>, Vec<Vec<BigInt>>);

pub(super) fn check_solution(solution: &Solution, seed: u64) -> Result<()> {
    let mut rng = Rng::with_seed(seed);
    let mut samples: BTreeMap<(Site, u32), Sample> = BTreeMap::new();
    let mut victims = rng.fork();
    for _ in 0..RUNS {
        run(&solution.graph, &solution.problem, &mut rng, FUEL, &mut |Moment { point, store, procedure }| {
            let (_, stores) = samples.entry((point.site, point.offset)).or_insert((procedure, Vec::new()));
            if !stores.iter().any(|known| known == store) {
                stores.push(store.to_vec());
                if stores.len() > STORES {
                    stores.swap_remove(victims.usize(..STORES));
                }
            }
        });
    }
    for ((site, offset), sample) in &samples {
        let point = Point { site: *site, offset: *offset };
        check_point(solution, point, sample, &mut rng).map_err(|error| error.at(describe(solution, point)))?;
    }
    solution.check()
}

fn describe(solution: &Solution, point: Point) -> String {
    let (graph, problem) = (&solution.graph, &solution.problem);
    let site = match point.site {
        Site::Node(node) => graph.name(node).into_owned(),
        site => graph
            .edges()
            .filter(|edge| Site::Edge(edge.0) == site)
            .fold(String::new(), |_, (_, from, to)| format!("{} -> {}", graph.name(from), graph.name(to))),
    };
    let passed = problem.code().at(point.site).len().min(point.offset as usize);
    let state = solution.state(point).and_then(|state| problem.domain().describe(&state, problem.scope()));
    format!("{site} after {passed} statements has `{}`", state.unwrap_or_else(|error| error.to_string()))
}

fn check_point(solution: &Solution, point: Point, (procedure, stores): &Sample, rng: &mut Rng) -> Result<()> {
    let (problem, state) = (&solution.problem, solution.state(point)?);
    ensure!(state.is_reachable() && solution.is_reachable(point)?, CheckFailed, "a run gets here");
    let variables = visible_variables(problem, *procedure);

    // Ask first: a query may add terms.
    let (values, condition) = match problem.code().at(point.site).get(point.offset as usize) {
        Some(&Stmt::Assign(pairs)) => (problem.code().pairs(pairs), None),
        Some(&(Stmt::Assume(condition) | Stmt::Assert { condition, .. })) => (&[][..], Some(condition)),
        _ => (&[][..], None),
    };
    let verdict = condition.map(|condition| solution.verdict(point, condition)).transpose()?;
    let mut claims = Vec::new();
    for expr in variables.iter().copied().map(Expr::from).chain(values.iter().map(|pair| pair.1)) {
        claims.extend([(expr, solution.facts(point, expr)?), (expr, solution.facts_in(&state, expr)?)]);
    }
    claims.dedup();
    let mut constraints = problem.domain().require_numeric()?.constraints(&state, problem.scope())?;
    constraints.retain(|constraint| constraint.terms.iter().all(|term| variables.contains(&term.0)));

    let terms = &*problem.scope().terms();
    for store in stores {
        let broken = |claim: String| {
            let values: Vec<_> =
                variables.iter().map(|&var| format!("{} = {}", terms.name(var), store[var.index()])).collect();
            Err(error!(CheckFailed, "the run with {} breaks {claim}", values.join(", ")))
        };
        for (expr, facts) in &claims {
            let Some(value) = evaluate(terms, *expr, store, rng) else { continue };
            if !facts.as_ref().is_some_and(|facts| satisfies(&value, terms.ty(*expr), facts)) {
                return broken(format!("{facts:?}: {} is {value}", subject(terms, *expr)));
            }
        }
        if let Some(constraint) = constraints.iter().find(|constraint| !holds(constraint, store)) {
            return broken(format!("{constraint:?}"));
        }
        let truth =
            condition.and_then(|condition| evaluate(terms, condition, store, rng)).map(|value| !value.is_zero());
        if let (Some(verdict @ Verdict::Unreachable), _)
        | (Some(verdict @ Verdict::Proved), Some(false))
        | (Some(verdict @ Verdict::Refuted), Some(true)) = (verdict, truth)
        {
            return broken(format!("the verdict `{verdict}` on the next condition"));
        }
    }
    Ok(())
}

fn subject(terms: &Terms, expr: Expr) -> String {
    terms.variable(expr.0).map_or("the value about to be assigned".to_owned(), |var| terms.name(var).into_owned())
}

fn satisfies(value: &BigInt, ty: Type, facts: &Facts) -> bool {
    let within = |value: &BigInt, bounds: &Bounds| {
        bounds.lower.as_ref().is_none_or(|lower| lower.to_big() <= *value)
            && bounds.upper.as_ref().is_none_or(|upper| *value <= upper.to_big())
    };
    let other_view = wrap(ty.viewed(!matches!(ty, Type::Signed(_))), value.clone());
    let bits = u64::try_from(wrap(Type::Unsigned(ty.width().unwrap_or(64) as u8), value.clone())).unwrap();
    within(value, &facts.bounds)
        && within(&other_view, &facts.reinterpreted)
        && (value - facts.residue.to_big()).is_multiple_of(&facts.modulus.to_big())
        && bits & facts.zeros == 0
        && !bits & facts.ones == 0
}

fn holds(constraint: &Constraint, store: &[BigInt]) -> bool {
    let sum: BigInt = constraint.terms.iter().map(|(var, factor)| factor.to_big() * &store[var.index()]).sum();
    if constraint.is_equality { sum == constraint.constant.to_big() } else { sum <= constraint.constant.to_big() }
}
