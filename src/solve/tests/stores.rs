//! Every store gives the same answer.

use std::cell::Cell;

use fastrand::Rng;

use super::*;
use crate::error::ErrorKind;
use crate::lattice::{Scope, State, Verdict};
use crate::number::Int;
use crate::problem::{Step, Tracer};
use crate::program::{Action, Expr, Site, Type, Var};
use crate::testing::{self, Shape, check_program, random_program, random_ssa};

const PER_VARIABLE: [&str; 9] = [
    "interval",
    "interval/widening-delay=0/thresholds=none",
    "interval/narrowing-passes=0",
    "constant",
    "sign",
    "parity+sign/widened",
    "congruence",
    "known-bits/widened",
    "interval+known-bits+congruence",
];

fn solve_in(store: StoreKind, graph: &Rc<Graph>, problem: &Rc<Problem>) -> Solution {
    Solver::default()
        .solve_by(Plan { store, ..Plan::choose(graph, problem) }, crate::solve::Repertoire::FULL, graph, problem)
        .unwrap()
}

fn points(solution: &Solution) -> impl Iterator<Item = Point> {
    let edges = solution.graph.edges().map(|edge| Site::Edge(edge.0));
    solution.graph.nodes().map(Site::Node).chain(edges).flat_map(|site| {
        let offsets = (0..=solution.problem.code().at(site).len() as u32).chain([Point::END]);
        offsets.map(move |offset| Point { site, offset })
    })
}

/// Compares the steps, the states, and all that is answered without building a state.
fn assert_same(ours: &Solution, theirs: &Solution, what: &str) {
    let (domain, scope) = (ours.problem.domain(), ours.problem.scope());
    assert_eq!(ours.steps, theirs.steps, "{what}");
    for point in points(ours) {
        let [state, expected] = [ours, theirs].map(|solution| solution.state(point).unwrap());
        let [text, expected_text] = [&state, &expected].map(|state| domain.describe(state, scope).unwrap());
        assert_eq!(text, expected_text, "{point:?} of {what}");
        assert_eq!(ours.is_reachable(point).unwrap(), expected.is_reachable(), "{point:?} of {what}");
        let count = if ours.problem.procedures.is_empty() { scope.terms().variable_count() as u32 } else { 0 };
        for var in (0..count).map(Var) {
            let facts = theirs.facts_in(&expected, var.into()).unwrap();
            assert_eq!(ours.facts(point, var.into()).unwrap(), facts, "{var:?} at {point:?} of {what}");
            if let Some(fixed) = ours.fixed_facts(point, var) {
                let facts = facts.unwrap();
                let is_signed = matches!(scope.terms().var_type(var), Type::Signed(_));
                let signed = if is_signed { facts.bounds } else { facts.reinterpreted };
                assert_eq!([signed.lower, signed.upper], [fixed.signed.0, fixed.signed.1].map(|end| Some(end.into())));
            }
        }
    }
    let [verdicts, expected] =
        [ours, theirs].map(|it| Vec::from_iter(it.assertions().unwrap().iter().map(|it| it.verdict)));
    assert_eq!(verdicts, expected, "{what}");
}

fn assert_stores_agree(graph: Graph, problem: Problem, what: &str) {
    let (graph, problem) = (Rc::new(graph), Rc::new(problem));
    assert_eq!(Plan::choose(&graph, &problem).store, StoreKind::Sparse);
    let [sparse, states] = [StoreKind::Sparse, StoreKind::States].map(|store| solve_in(store, &graph, &problem));
    assert_same(&sparse, &states, what);
    sparse.check().unwrap();
}

fn assert_stores_agree_on(setup: &str, program: &str) {
    let (graph, problem) = testing::load(setup, program).unwrap();
    assert_stores_agree(graph, problem, &format!("{setup}:\n{program}"));
}

#[test]
fn the_sparse_store_agrees_with_states_on_any_program() {
    let rng = &mut Rng::with_seed(3);
    for seed in 0..testing::scaled(360) {
        let program = match seed % 5 {
            0 => random_program(Shape::Ssa, seed),
            1 => random_program(Shape::Mixed, seed),
            2 => random_program(Shape::Procedures, seed),
            _ => random_ssa(rng, 13),
        };
        assert_stores_agree_on(PER_VARIABLE[seed as usize % PER_VARIABLE.len()], &program);
    }
    assert_stores_agree_on("interval", include_str!("../../../benches/programs/dense-8.kd"));
}

#[test]
fn ssa_programs_on_any_graph_cover_their_runs() {
    let rng = &mut Rng::with_seed(2);
    for index in 0..testing::scaled(240) as usize {
        check_program(PER_VARIABLE[index % PER_VARIABLE.len()], &random_ssa(rng, 13));
    }
}

/// Large enough for dissolved loops, and for wide joins.
#[test]
fn state_machines_cover_their_runs_in_both_stores() {
    let rng = &mut Rng::with_seed(4);
    for index in 0..testing::scaled(27) as usize {
        let states = rng.usize(20..60);
        let mut program = "var c i j : i8\nentry S\nS -> Q0: i := 0; j := 5\n".to_owned();
        for state in 0..states {
            let action =
                ["i := i + 1", "assume i < 20", "j := i & 7", "i := 0", "assume j != 3; j := j - 1"][rng.usize(..5)];
            program += &format!("Q{state}: c := ?; {action}\nQ{state} -> Out: assume c < 0\n");
            for (target, label) in [(state + 1) % states, rng.usize(..states), rng.usize(..states)].into_iter().zip(0..)
            {
                program += &format!("Q{state} -> Q{target}: assume c % 3 == {label}\n");
            }
        }
        let setup = PER_VARIABLE[index % PER_VARIABLE.len()];
        assert_stores_agree_on(setup, &program);
        check_program(if index % 3 == 0 { "octagon" } else { setup }, &program);
    }
}

/// So many rounds leave so much behind that the forest is compacted many times.
#[test]
fn compacting_keeps_the_answer_and_bounds_the_memory() {
    let counting = |limit| {
        format!(
            "var i j k : int\nentry A\nA -> H: i := 0; k := 7\nH -> B: assume i < {limit}\nB -> H: j := i * 2; i := i + 1\nH -> Z: assume i >= {limit}"
        )
    };
    assert_stores_agree_on("interval/lfp", &counting(5000));
    let [short, long] = [5000, 50_000].map(|limit| testing::solve("interval/lfp", &counting(limit)).unwrap().bytes);
    assert!(long < 2 * short, "{short}, then {long}");
}

/// Copies the first variable into one that it adds to the problem itself, far beyond those that exist.
struct AddsVariables(Cell<Option<Var>>);

impl Transfer for AddsVariables {
    fn apply(&self, _site: Site, state: &mut State, domain: &Domain, scope: &Rc<Scope>) -> Result<()> {
        let ty = scope.terms().var_type(Var(0));
        while self.0.get().is_none_or(|late| late.0 < 600) {
            self.0.set(Some(scope.terms_mut().add_variable(ty)?));
        }
        let late = self.0.get().unwrap();
        domain.apply(state, Action::Assign(&[(Var(1), late.into()), (late, Expr(0))]), scope)
    }
}

#[test]
fn callbacks_and_boundaries_run_on_the_sparse_store() {
    let rng = &mut Rng::with_seed(5);
    for index in 0..18 {
        let program = random_ssa(rng, 6) + "boundary *: assume free < 50\n";
        let (graph, mut problem) = testing::load(PER_VARIABLE[index % PER_VARIABLE.len()], &program).unwrap();
        let callback = Rc::new(AddsVariables(Cell::new(None)));
        for node in graph.nodes().filter(|_| rng.bool()) {
            problem.add_callback(Site::Node(node), 1, callback.clone()).unwrap();
        }
        assert_stores_agree(graph, problem, &program);
    }
}

struct CountsSteps(Cell<u64>);

impl Tracer for CountsSteps {
    fn step(&self, step: &Step, _problem: &Problem) -> Result<()> {
        assert_eq!(self.0.replace(step.number) + 1, step.number);
        Ok(())
    }
}

#[test]
fn a_traced_solve_gives_the_same_answer() {
    let setups = ["interval", "constant", "interval+congruence", "octagon/forget-dead=true", "karr"];
    for seed in 0..testing::scaled(60) {
        let program = random_program(if seed % 2 == 0 { Shape::Ssa } else { Shape::Mixed }, seed);
        let (graph, problem) = testing::load(setups[seed as usize % setups.len()], &program).unwrap();
        let (graph, tracer, mut traced) = (Rc::new(graph), Rc::new(CountsSteps(Cell::new(0))), problem.clone());
        traced.options.tracer = Some(tracer.clone());
        let [plain, traced] = [problem, traced].map(|it| Solver::default().solve(&graph, &Rc::new(it)).unwrap());
        assert_same(&traced, &plain, &program);
        assert_eq!(tracer.0.get(), plain.steps);
    }
}

const COUNTING: &str = "var n i j k : i32 \n entry A \n A -> H: assume n < 50; i := 0 \n H -> B: assume i < n
    B: j := i + 1 \n B -> H: i := j \n H -> Z: assume i >= n \n Z: k := i * 2; assert k <= 98 and n < 50";

#[test]
fn the_checker_catches_a_false_tree() {
    let (mut solution, other) =
        (check_program("interval", COUNTING), check_program("interval", &COUNTING.replace("+ 1", "+ 0")));
    assert_eq!(solution.assertions().unwrap()[0].verdict, Verdict::Proved);
    solution.values = other.values;
    let error = solution.check().unwrap_err();
    assert!(error.kind() == ErrorKind::CheckFailed && error.to_string().contains("(B)"), "{error}");
}

#[test]
fn budgets_apply() {
    assert_eq!(testing::solve("interval/max-steps=3", COUNTING).err().unwrap().kind(), ErrorKind::StepBudget);
    assert_eq!(testing::solve("interval/max-bytes=200", COUNTING).err().unwrap().kind(), ErrorKind::MemoryBudget);
}

#[test]
fn what_only_a_widened_value_reaches_is_unreachable_after_narrowing() {
    let program =
        "var i next r : i32 \n entry A \n A -> H: i := 0 \n H -> B \n H -> Far: assume i > 50 \n Far -> Farther
        Farther -> Join: r := 1 \n B -> Join: r := 0 \n Join -> Latch: assume i < 9 \n Latch: next := i + 1
        Latch -> H: i := next";
    let solution = check_program("interval/thresholds=none", program);
    let after = |name| Point::after(Site::Node(solution.graph.node_named(name).unwrap()));
    assert!(!solution.is_reachable(after("Farther")).unwrap());
    assert_eq!(solution.facts(after("Join"), Expr(2)).unwrap().unwrap().bounds.upper, Some(Int::ZERO));
}

#[test]
fn a_join_keeps_the_hull_of_what_its_branches_assumed() {
    let program = "var x y : i32 \n entry A \n A -> B: assume 1 <= x and x <= 4 \n A -> B: assume 11 <= x and x <= 14 \n B: y := x";
    let solution = check_program("interval", program);
    let bounds = solution.facts(Point::after(Site::Node(1)), Expr(1)).unwrap().unwrap().bounds;
    assert_eq!((bounds.lower, bounds.upper), (Some(Int::ONE), Some(Int::from(14))));
}

#[test]
fn each_branch_keeps_its_own_assumptions_however_many_they_are() {
    for (count, limits) in (1..=20).flat_map(|count| [(count, [9, 3]), (count, [3, 9])]) {
        let [first, second] = limits.map(|limit| {
            (0..count).rev().map(|slack| format!("assume x <= {}", limit + slack)).collect::<Vec<_>>().join("; ")
        });
        let program = format!("var x y : i32 \n entry A \n A -> B: {first} \n A -> B: {second} \n B: y := x");
        let solution = testing::solve("interval", &program).unwrap();
        let bounds = solution.facts(Point::after(Site::Node(1)), Expr(1)).unwrap().unwrap().bounds;
        assert_eq!(bounds.upper, Some(Int::from(9)), "{program}");
    }
}

#[test]
fn a_graph_without_entries_is_unreachable() {
    let (mut graph, problem) = testing::load("interval", "var x : i32 \n entry A \n A: x := 1").unwrap();
    graph.set_starts(Direction::Forward, &[]).unwrap();
    let solution = Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).unwrap();
    assert!(!solution.is_reachable(Point::before(Site::Node(0))).unwrap());
}

#[test]
fn bounds_near_the_end_of_a_word_stay_exact() {
    let near = |centre: i128| (centre - 3..centre + 3).flat_map(|value| [value, -value]);
    for value in near(1 << 63) {
        for statement in ["x := x + 1", "x := 0 - x", "assume y < x", "assume x < y", "x := x + x", "x := x - 1"] {
            check_program("interval", &format!("var x y : int \n entry A \n A: x := 0; x := {value}; {statement}"));
        }
    }
}

#[test]
fn every_value_counts_towards_the_memory_budget() {
    let chain: String = (0..100).map(|node| format!("N{node} -> N{}: x := {node}\n", node + 1)).collect();
    let solution = testing::solve("interval", &format!("var x y z : int\nentry N0\n{chain}")).unwrap();
    assert!(solution.bytes >= 100 * 3 * 2 * size_of::<i64>(), "{}", solution.bytes);
}
