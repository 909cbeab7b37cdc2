use std::fmt::Write;
use std::rc::Rc;

use fastrand::Rng;

use super::answer::Definitions;
use super::dominators::Dominators;
use super::inflows::Inflows;
use crate::domain::values::{Range, Value};
use crate::error::ErrorKind;
use crate::graph::{Direction, Graph, NONE, Walk};
use crate::lattice::Verdict;
use crate::number::Int;
use crate::problem::Point;
use crate::program::{Code, Expr, Site, Type};
use crate::solve::{Solution, Solver};
use crate::testing::{self, Shape, check_program, check_random_programs, random_program};

fn is_sparse(solution: &Solution) -> bool {
    solution.answer::<Definitions>().is_some()
}

/// Seeding makes no difference to a numeric domain, except that the sparse solver declines.
fn solve_densely(setup: &str, program: &str) -> Solution {
    let (graph, mut problem) = testing::load(setup, program).unwrap();
    problem.options.seed_every_node = true;
    Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).unwrap()
}

fn random_graph(rng: &mut Rng) -> Graph {
    let (mut graph, count) = (Graph::default(), rng.u32(1..14));
    graph.add_nodes(count as usize).unwrap();
    let chain = (1..count).map(|node| (node - rng.u32(1..=node.min(3)), node)).collect::<Vec<_>>();
    let extra = (0..rng.u32(..count + 2)).map(|_| (rng.u32(..count), rng.u32(..count)));
    let (from, to): (Vec<_>, Vec<_>) = chain.into_iter().chain(extra).unzip();
    graph.add_edges(&from, &to).unwrap();
    graph.set_starts(Direction::Forward, &[0, if rng.u8(..5) == 0 { rng.u32(..count) } else { 0 }]).unwrap();
    graph
}

/// Whether `below` is out of reach without `above`.
fn dominates(graph: &Graph, above: u32, below: u32) -> bool {
    let (mut seen, mut pending) = (vec![false; graph.node_count()], Vec::from_iter(graph.starts(Direction::Forward)));
    while let Some(node) = pending.pop() {
        if node != above && !std::mem::replace(&mut seen[node as usize], true) {
            pending.extend(graph.onward(node, Direction::Forward).map(|edge| edge.1));
        }
    }
    !seen[below as usize]
}

#[test]
fn dominators_agree_with_their_definition() {
    let (rng, mut dominators) = (&mut Rng::with_seed(1), Dominators::default());
    for _ in 0..1000 {
        let graph = random_graph(rng);
        let order = graph.order(Walk { direction: Direction::Forward, every_node: false, nest_loops: true }).unwrap();
        let mut inflows = Inflows::default();
        inflows.collect(&graph, &order, &Code::default()).unwrap();
        assert!(dominators.compute(&inflows).unwrap());
        for (above, below) in graph.nodes().flat_map(|above| graph.nodes().map(move |below| (above, below))) {
            let found = dominators.dominates(order.position(above), order.position(below));
            assert_eq!(found, dominates(&graph, above, below), "{above}, {below}: {:?}", Vec::from_iter(graph.edges()));
        }
    }
}

/// In SSA form on any graph, irreducible ones included: each node has two phis and a definition.
fn random_ssa(rng: &mut Rng) -> String {
    let graph = random_graph(rng);
    let is_entry = |node| graph.is_start(node, Direction::Forward);
    let mut text = format!("var free : {0}\nvar", "TYPE");
    graph.nodes().for_each(|node| write!(text, " p{node} q{node} d{node}").unwrap());
    text += " : TYPE\n";
    let operand = |rng: &mut Rng, node: u32, sees_own: bool| {
        let above: Vec<_> = graph.nodes().filter(|&above| dominates(&graph, above, node)).collect();
        match (above[rng.usize(..above.len())], rng.u8(..8)) {
            (above, 0 | 1) if sees_own || above != node => format!("d{above}"),
            (_, 2) => "free".to_owned(),
            (above, kind) => format!("{}{above}", ["p", "q"][usize::from(kind % 2)]),
        }
    };
    let value = |rng: &mut Rng, node, sees_own| match rng.u8(..6) {
        0 | 1 => rng.u8(..9).to_string(),
        2 => operand(rng, node, sees_own),
        _ => format!("{} {} {}", operand(rng, node, sees_own), ["+", "+", "-", "&", "/"][rng.usize(..5)], rng.u8(..8)),
    };
    let test = |rng: &mut Rng, node| {
        let relation = ["<", "<", "<=", ">", "!=", "=="][rng.usize(..6)];
        format!("assume {} {relation} {}", operand(rng, node, true), value(rng, node, true))
    };
    for node in graph.nodes() {
        writeln!(text, "N{node}: d{node} := {}", value(rng, node, false)).unwrap();
        if rng.u8(..6) == 0 {
            writeln!(text, "N{node}: {}", test(rng, node)).unwrap();
        }
    }
    for (_, from, to) in graph.edges() {
        let mut statements: Vec<_> =
            (0..if rng.u8(..40) == 0 { 12 } else { rng.u8(..5) / 2 }).map(|_| test(rng, from)).collect();
        if !is_entry(to) {
            statements.push(format!("p{to}, q{to} := {}, {}", value(rng, from, true), value(rng, from, true)));
        }
        writeln!(text, "N{from} -> N{to}{} {}", if statements.is_empty() { "" } else { ":" }, statements.join("; "))
            .unwrap();
    }
    text += &format!("entry{}\n", graph.starts(Direction::Forward).map(|node| format!(" N{node}")).collect::<String>());
    text.replace("TYPE", ["i32", "i8", "u8", "i64"][rng.usize(..4)])
}

#[test]
fn covers_runs_and_passes_the_checker() {
    let rng = &mut Rng::with_seed(2);
    for setup in ["interval", "interval/widening-delay=0/thresholds=none", "interval/narrowing-passes=0"] {
        check_random_programs(setup, Shape::Ssa, 30);
        (0..120).for_each(|_| assert!(is_sparse(&check_program(setup, &random_ssa(rng)))));
    }
}

/// Every variable at the end of its own node: what the table answers, and what the state says.
fn definitions(solution: &Solution, found: &Definitions) -> Vec<(Point, Expr)> {
    let order = solution.graph.order(solution.problem.walk(true)).unwrap();
    let defined = found.form.variables.iter().zip(0..).filter(|(variable, _)| variable.home != NONE);
    defined
        .map(|(variable, var)| (Point::after(Site::Node(order.nodes()[variable.home as usize])), Expr(var)))
        .collect()
}

#[test]
fn agrees_with_the_dense_solver() {
    let rng = &mut Rng::with_seed(3);
    let (mut all, mut looser, mut unlike_state) = (0, 0, 0);
    for seed in 0..500 {
        let program = if seed % 5 == 0 { random_program(Shape::Ssa, seed) } else { random_ssa(rng) };
        let (sparse, dense) = (testing::solve("interval", &program).unwrap(), solve_densely("interval", &program));
        assert!(!is_sparse(&dense));
        let Some(found) = sparse.answer::<Definitions>() else { continue };
        let order = sparse.graph.order(sparse.problem.walk(true)).unwrap();
        let has_loops = (0..order.nodes().len() as u32).any(|position| order.loop_end(position).is_some());
        for (point, var) in definitions(&sparse, found) {
            let (ours, theirs) = (sparse.facts(point, var).unwrap(), dense.facts(point, var).unwrap());
            assert!(has_loops || ours == theirs, "{var:?} at {point:?} of\n{program}");
            let ty = sparse.problem.scope().terms().ty(var);
            let range = |facts: &Option<_>| facts.as_ref().and_then(|facts| Range::from_facts(facts, ty));
            all += 1;
            looser +=
                u32::from(range(&ours).is_some_and(|ours| range(&theirs).is_none_or(|theirs| !ours.leq(&theirs, ty))));
            unlike_state += u32::from(ours != sparse.facts_in(&sparse.state(point).unwrap(), var).unwrap());
        }
    }
    // Loops that are entered from the side know a little less, and widening is not monotone.
    assert!(all > 5000 && looser * 100 < all && unlike_state * 100 < all, "{looser} and {unlike_state} of {all}");
}

#[test]
fn declines_what_is_not_in_ssa_form() {
    for (rest, is_ssa) in [
        ("A: x := 1 \n A -> B \n B: y := x", true),
        ("A: x := 1; x := 2", false),
        ("A: y := x; x := 1", false),
        ("A: x, y := 1, x", false),
        ("A: x := x + 1", false),
        ("A -> B \n A -> C \n B -> C \n B: x := 1 \n C: y := x", false),
        ("A -> B: x := 1 \n A -> B: x := 2", true),
        ("A -> B: x := 1 \n A -> B", false),
        ("A -> B: x := 1 \n A -> B: y := 1", false),
        ("A -> B: x := 1; assume x > 0", false),
        ("A -> B: x := 1 \n A -> C: x := 1", false),
        ("A -> A: x := 1", false),
        ("A -> B: x := 0 \n B -> B: x := x + 1", true),
        ("A -> B: x := x \n B -> B: x := 1", false),
        ("A -> B: assume x > 0 \n B: x := 1", false),
        ("A -> B \n B -> C \n C -> B: assume x > 0 \n C: x := 1", true),
        ("A -> B \n B -> C \n C -> B: assume x > 0 \n C -> D \n D: x := 1", false),
        ("A -> B \n A -> C \n B -> C \n C -> B \n B: x := 1 \n C: y := x", false),
    ] {
        let solution = check_program("interval", &format!("var x y : i32 \n entry A \n {rest}"));
        assert_eq!(is_sparse(&solution), is_ssa, "{rest}");
    }
    assert!(!is_sparse(&check_program("interval/lfp", "var x : i32 \n entry A \n A: x := 1")));
    assert!(!is_sparse(&check_program("interval", "var x : int \n entry A \n A: x := 1")));
}

const COUNTING: &str = "var n i j k : i32 \n entry A \n A -> H: assume n < 50; i := 0 \n H -> B: assume i < n
    B: j := i + 1 \n B -> H: i := j \n H -> Z: assume i >= n \n Z: k := i * 2; assert k <= 98 and n < 50";

#[test]
fn the_checker_catches_a_false_table() {
    let mut solution = check_program("interval", COUNTING);
    assert_eq!(solution.assertions().unwrap()[0].verdict, Verdict::Proved);
    let answer = &mut solution.values;
    let found = (&mut **answer as &mut dyn std::any::Any).downcast_mut::<Definitions>().unwrap();
    found.values[2] = Range::constant(&Int::ONE, Type::Signed(32)).halves();
    let error = solution.check().unwrap_err();
    assert!(error.kind() == ErrorKind::CheckFailed && error.to_string().contains("`j`"), "{error}");
}

#[test]
fn budgets_apply() {
    assert_eq!(testing::solve("interval/max-steps=3", COUNTING).err().unwrap().kind(), ErrorKind::StepBudget);
    assert_eq!(testing::solve("interval/max-bytes=200", COUNTING).err().unwrap().kind(), ErrorKind::MemoryBudget);
}

/// Loops one after another, each behind a test that may leave for one common exit.
fn ladder(count: usize) -> String {
    let mut text = "var r0 : i32 \n entry L0\n".to_owned();
    for (k, next) in (0..count).zip(1..) {
        let early = k / 2;
        writeln!(
            text,
            "var i{k} j{k} r{next} : i32 \n L{k} -> Fail: assume r{k} > 9 \n L{k} -> H{k}: assume r{k} <= 9; i{k} := 0"
        )
        .unwrap();
        writeln!(text, "H{k} -> B{k}: assume i{k} < r{early} \n B{k}: j{k} := i{k} + 1 \n B{k} -> H{k}: i{k} := j{k}")
            .unwrap();
        writeln!(text, "H{k} -> L{next}: assume i{k} >= r{early} \n L{next}: r{next} := ?").unwrap();
    }
    text
}

#[test]
fn cost_grows_linearly_on_a_small_stack() {
    testing::on_small_stack(|| {
        for solve in [
            |program: &str| testing::solve("interval", program).unwrap(),
            |program: &str| solve_densely("interval", program),
        ] {
            let [small, large] = [300, 3000].map(|count| solve(&ladder(count)));
            assert!(
                large.steps <= small.steps * 11 && large.bytes <= small.bytes * 15,
                "{} {}",
                small.bytes,
                large.bytes
            );
            large.check().unwrap();
        }
    });
}

#[test]
fn what_only_a_widened_value_reaches_is_unreachable_after_narrowing() {
    let program =
        "var i next r : i32 \n entry A \n A -> H: i := 0 \n H -> B \n H -> Far: assume i > 50 \n Far -> Farther
        Farther -> Join: r := 1 \n B -> Join: r := 0 \n Join -> Latch: assume i < 9 \n Latch: next := i + 1
        Latch -> H: i := next";
    let solution = check_program("interval/thresholds=none", program);
    assert!(is_sparse(&solution));
    // Verdicts come from a second pass over states; these two come from the solver's own tables.
    let after = |name| Point::after(Site::Node(solution.graph.node_named(name).unwrap()));
    assert!(!solution.is_reachable(after("Farther")).unwrap());
    assert_eq!(solution.facts(after("Join"), Expr(2)).unwrap().unwrap().bounds.upper, Some(Int::ZERO));
}

#[test]
fn a_join_keeps_the_hull_of_what_its_branches_assumed() {
    let program = "var x y : i32 \n entry A \n A -> B: assume 1 <= x and x <= 4 \n A -> B: assume 11 <= x and x <= 14 \n B: y := x";
    let solution = check_program("interval", program);
    assert!(is_sparse(&solution));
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
        assert!(is_sparse(&solution));
        let bounds = solution.facts(Point::after(Site::Node(1)), Expr(1)).unwrap().unwrap().bounds;
        assert_eq!(bounds.upper, Some(Int::from(9)), "{program}");
    }
}

#[test]
fn a_graph_without_entries_is_unreachable() {
    let (mut graph, problem) = testing::load("interval", "var x : i32 \n entry A \n A: x := 1").unwrap();
    graph.set_starts(Direction::Forward, &[]).unwrap();
    let solution = Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).unwrap();
    assert!(is_sparse(&solution) && !solution.is_reachable(Point::before(Site::Node(0))).unwrap());
}
