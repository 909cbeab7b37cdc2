//! Ten times the size costs about ten times the work, for the solve, the verdicts, the facts and the checker.

use std::fmt::Write;

use fastrand::Rng;

use super::verdicts;
use crate::Verdict;
use crate::domain::values::VISITS;
use crate::lattice::Loss;
use crate::problem::Point;
use crate::program::{Site, Var};
use crate::solve::Solution;
use crate::testing::{check_program, solve};

fn each(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

/// Globals that start at 0.
fn globals(count: usize) -> String {
    each(count, |k| format!("var g{k} : i32\n")) + &each(count, |k| format!("boundary *: g{k} := 0\n"))
}

fn leaf(name: usize, statements: &str) -> String {
    format!("proc f{name}(a) -> r\nvar a r : i32\nentry E{name}\nexit X{name}\nE{name} -> X{name}: {statements}\n")
}

/// A `main` that goes through `count` steps, and has a local for each.
fn main_of(count: usize, step: impl Fn(usize) -> String) -> String {
    let steps = each(count, |k| format!("var x{k} : i32\nB{k} -> B{}: {}\n", k + 1, step(k)));
    format!("proc main()\nentry B0\nexit B{count}\n{steps}")
}

fn many_results(count: usize) -> String {
    main_of(count, |k| format!("x{k} := call f0({}); assert x{k} > 0", k % 7)) + &leaf(0, "r := a + 1")
}

fn a_leaf_for_each_global(count: usize) -> String {
    globals(count)
        + &main_of(count, |k| format!("x{k} := call f{k}({k}); assert g{k} == {k}"))
        + &each(count, |k| leaf(k, &format!("r := a + 1; g{k} := a")))
}

/// Every call brings other globals, which the callee never touches.
fn one_leaf_for_all_globals(count: usize) -> String {
    globals(count)
        + &main_of(count, |k| format!("g{k} := 1; x{k} := call f0(1); assert g{k} == 1"))
        + &leaf(0, "r := a")
}

/// Every call brings the same values, in other nodes.
fn restored_globals(count: usize) -> String {
    let step = |k| format!("g{k} := 1; g{k} := 0; x{k} := call f0(1); assert x{k} == 1");
    globals(count) + &main_of(count, step) + &leaf(0, "r := a")
}

fn exits_through_unknown_code(count: usize) -> String {
    globals(count) + &main_of(count, |k| format!("x{k} := 1\nB{k} -> Out: assert g{k} == 0; call ?()"))
}

/// Each procedure writes one global more than its callee.
fn chain(count: usize) -> String {
    globals(count)
        + &main_of(1, |_| "x0 := call f0(1); assert g0 == 1".to_owned())
        + &each(count, |k| leaf(k, &format!("r := call f{}(a); g{k} := 1", k + 1)))
        + &leaf(count, "r := a")
}

/// Each procedure has a loop and calls three later ones, but one in ten calls an earlier one.
fn recursion_with_globals(count: usize) -> String {
    let mut text = globals(count / 10) + &main_of(1, |_| "x0 := call f0(1); assert g0 == 0".to_owned());
    let rng = &mut Rng::with_seed(1);
    for k in 0..count {
        writeln!(text, "proc f{k}(a) -> r\nvar a r i : i32\nentry E{k}\nexit X{k}\nE{k} -> X{k}: r := 0").unwrap();
        writeln!(text, "E{k} -> H{k}: assume a >= 0; i := 0\nH{k} -> T{k}: assume i >= 10").unwrap();
        writeln!(text, "H{k} -> L{k}: assume i < 10; i := i + 1\nL{k} -> H{k}\nT{k} -> X{k}").unwrap();
        writeln!(text, "T{k}: g{} := {}; r := a & 15", k % (count / 10), k % (count / 10) % 5).unwrap();
        if 2 * k + 2 < count {
            let third = if rng.u8(..10) == 0 { rng.usize(..=k) } else { rng.usize(k + 1..count) };
            writeln!(text, "L{k}: r := call f{}(i)", 2 * k + 1).unwrap();
            writeln!(text, "T{k}: r := call f{}({}); r := call f{third}(r)", 2 * k + 2, k % 7).unwrap();
        }
    }
    text
}

/// An interpreter: one procedure chooses among many, all of which call it back.
fn dispatch(count: usize) -> String {
    let handler = |k| leaf(k + 1, &format!("r := ?; r := call f0(r); assume r < 100000; r := r + {k}"));
    globals(1)
        + &main_of(1, |_| "x0 := call f0(x0); assert g0 == 0".to_owned())
        + &leaf(0, "r := 0")
        + &each(count, |k| format!("E0 -> X0: assume a == {k}; r := call f{}(a)\n", k + 1))
        + &each(count, handler)
}

/// The text numbers all globals first. This gives the same program with a local between each two of them.
fn interleaved(program: &str) -> String {
    let is_global = |line: &&str| line.starts_with("var g");
    let spaced = |line: &str| format!("{line}\n{}\n", line.replace("var g", "var spacer"));
    let rest = program.lines().filter(|line| !is_global(line)).map(|line| format!("{line}\n"));
    program.lines().filter(is_global).map(spaced).chain(rest).collect()
}

/// Makes every spacer a local of `main` that has a value.
fn solve_interleaved(setup: &str, program: &str) -> Solution {
    let (graph, mut problem) = crate::testing::load(setup, &interleaved(program)).unwrap();
    let start = Site::Node(problem.procedures[0].entry.unwrap());
    for k in 0..program.matches("var g").count() {
        problem.procedures[0].locals.push(Var(2 * k as u32 + 1));
        crate::text::add_statements(&mut problem, start, Some(0), &format!("spacer{k} := 5")).unwrap();
    }
    crate::solve::Solver::default().solve(&graph.into(), &problem.into()).unwrap()
}

/// The steps, the most bytes at once, all bytes ever, and the nodes of states that were looked at.
fn work(solve: impl FnOnce() -> Solution) -> [u64; 4] {
    let earlier_visits = VISITS.get();
    let solution = solve();
    let verdicts = verdicts(&solution);
    assert!(!verdicts.is_empty() && verdicts.iter().all(|&verdict| verdict == Verdict::Proved));
    for node in solution.graph.nodes() {
        solution.facts(Point::after(Site::Node(node)), Var(0).into()).unwrap();
    }
    solution.check().unwrap();
    [solution.steps, solution.bytes as u64, solution.problem.scope().meter().turnover(), VISITS.get() - earlier_visits]
}

/// Trees gain a level between the two sizes, so a little more than ten times is allowed. Quadratic work gives 100.
fn assert_linear(what: &str, size: usize, solve: impl Fn(usize) -> Solution) {
    let [small, large] = [size, 10 * size].map(|size| work(|| solve(size)));
    assert!(small.iter().zip(large).all(|(&small, large)| large <= 20 * small), "{what}: {small:?}, then {large:?}");
}

type ProgramOfSize = fn(usize) -> String;

const SHAPES: [(&str, ProgramOfSize); 5] = [
    ("many results", many_results),
    ("a leaf for each global", a_leaf_for_each_global),
    ("restored globals", restored_globals),
    ("exits through unknown code", exits_through_unknown_code),
    ("chain", chain),
];

#[test]
fn a_call_costs_what_it_passes_and_what_the_callee_writes() {
    for (name, shape) in SHAPES {
        assert_linear(name, 100, |size| solve("interval", &shape(size)).unwrap());
        assert_linear(&format!("{name}, interleaved"), 100, |size| solve_interleaved("constant", &shape(size)));
    }
}

#[test]
fn so_it_does_in_products_and_with_relations() {
    for setup in ["interval+congruence", "product(interval, parity)", "octagon", "interval+karr"] {
        for (name, shape) in &SHAPES[..3] {
            assert_linear(&format!("{name}, {setup}"), 70, |size| solve_interleaved(setup, &shape(size)));
        }
    }
}

#[test]
fn a_shared_context_costs_what_two_calls_in_a_row_differ() {
    assert_linear("one leaf", 100, |size| {
        solve_interleaved("interval/max-contexts=4", &one_leaf_for_all_globals(size))
    });
}

#[test]
fn the_head_of_a_wide_cycle_takes_in_its_members_together() {
    assert_linear("dispatch", 200, |size| solve("interval", &dispatch(size)).unwrap());
}

#[test]
fn a_large_recursion_is_cut_short() {
    assert_linear("recursion", 300, |size| {
        let solution = solve("constant", &recursion_with_globals(size)).unwrap();
        assert!(solution.steps < 60_000 + 60 * size as u64, "{} steps", solution.steps);
        assert!(size < 1000 || solution.losses == Loss::MergedContexts as u32);
        solution
    });
}

#[test]
fn a_recursion_that_is_solved_in_rounds_covers_its_runs() {
    for setup in ["interval/max-contexts=1", "constant/insensitive", "interval"] {
        check_program(setup, &recursion_with_globals(400));
    }
}
