use std::rc::Rc;

use super::*;
use crate::ErrorKind;
use crate::graph::Direction;
use crate::lattice::State;
use crate::problem::SolutionKind;
use crate::solve::Solver;
use crate::testing::{Shape, check_random_programs, random_program};

/// The least fixpoint and the join over paths of one problem, unless either runs out of budget.
fn both(setup: &str, program: &str) -> Option<[Solution; 2]> {
    let (graph, mut problem) = load(setup, program).unwrap();
    let graph = Rc::new(graph);
    let mut solve = |kind| {
        problem.options.solution = Some(kind);
        let solution = Solver::default().solve(&graph, &Rc::new(problem.clone()));
        solution.inspect_err(|error| assert_eq!(error.kind(), ErrorKind::StepBudget)).ok()
    };
    Some([solve(SolutionKind::LeastFixpoint)?, solve(SolutionKind::JoinOverPaths)?])
}

#[test]
fn equals_the_fixpoint_where_transfers_are_distributive() {
    for program in (0..400).map(random_bit_problem) {
        let [fixpoint, paths] = both("", &program).unwrap();
        assert_eq!(texts(&fixpoint), texts(&paths), "{program}");
        paths.check().unwrap();
    }
}

#[test]
fn lies_below_the_fixpoint() {
    let mut strictly = 0;
    for (domain, shape) in [("constant", Shape::Linear), ("sign", Shape::Mixed), ("interval", Shape::Acyclic)] {
        for program in (0..40).map(|seed| random_program(shape, seed)) {
            let Some([fixpoint, paths]) = both(&format!("{domain}/max-steps=1000"), &program) else { continue };
            assert_eq!(paths.less_precise_than(&fixpoint).unwrap(), [], "{program}");
            strictly += usize::from(!fixpoint.less_precise_than(&paths).unwrap().is_empty());
        }
    }
    assert!(strictly > 5, "{strictly}");
}

#[test]
fn is_the_join_over_the_listed_paths_of_a_graph_without_loops() {
    for program in (0..40).map(|seed| random_program(Shape::Acyclic, seed)) {
        let solution = solve("interval/jop", &program).unwrap();
        let (graph, problem) = (&solution.graph, &solution.problem);
        let mut joins = vec![State::Unreachable; graph.node_count()];
        let start = |node| (node, problem.boundary_value(node).unwrap());
        let mut open: Vec<_> = graph.starts(Direction::Forward).map(start).collect();
        while let Some((node, value)) = open.pop() {
            let value = problem.through(Site::Node(node), &value).unwrap();
            problem.domain().join(&mut joins[node as usize], &value, problem.scope()).unwrap();
            let follow = |(edge, target)| (target, problem.through(Site::Edge(edge), &value).unwrap());
            open.extend(graph.onward(node, Direction::Forward).map(follow).filter(|path| path.1.is_reachable()));
        }
        for node in graph.nodes() {
            let found = solution.state(Point::after(Site::Node(node))).unwrap();
            assert!(problem.domain().equal(&found, &joins[node as usize], problem.scope()).unwrap(), "{program}");
        }
    }
}

#[test]
fn covers_concrete_runs() {
    check_random_programs("constant/jop", Shape::Mixed, 25);
    check_random_programs("interval+congruence/jop", Shape::Acyclic, 25);
}

#[test]
fn the_comparison_names_the_points_that_lost_precision() {
    let cases = [
        ("constant", include_str!("../../../tests/cases/square-in-loop.kd"), "D"),
        ("constant", include_str!("../../../tests/cases/swapped-sum.kd"), "Sum"),
        ("sign", include_str!("../../../tests/cases/signs-agree.kd"), "B"),
    ];
    for (domain, program, node) in cases {
        let [fixpoint, paths] = both(domain, program).unwrap();
        let points = fixpoint.less_precise_than(&paths).unwrap();
        assert!(points.contains(&Point::after(site_named(&paths, node))), "{program}");
        assert!(points.iter().all(|point| point.site != Site::Node(0)), "{program}");
        assert!(fixpoint.less_precise_than(&solve(domain, program).unwrap()).is_err());
    }
}

#[test]
fn does_not_list_paths() {
    let diamond = |i| format!("D{i} -> D{0}: x := -x\nD{i} -> D{0}\n", i + 1);
    let diamonds: String = (0..200).map(diamond).collect();
    let program = format!("var x : int\nentry S\nS -> D0: x := 3\n{diamonds}D200: x := x * x");
    let solution = solve("constant/jop", &program).unwrap();
    assert_eq!((after(&solution, "D200").as_str(), solution.steps), ("x == 9", 402));
}

#[test]
fn gives_no_answer_where_values_have_no_end() {
    let counter = "var i j : int\nentry A\nA -> H: i := 0; j := 1 << 4000\nH -> H: i := i + 1";
    for setup in ["constant/jop/max-steps=500", "constant/jop"] {
        let error = solve(setup, counter).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::StepBudget);
        assert!(error.to_string().contains("distinct values at `H`"), "{error}");
    }
    assert_eq!(solve("constant/jop/max-bytes=100000", counter).err().unwrap().kind(), ErrorKind::MemoryBudget);
}

#[test]
fn the_checker_notices_a_missing_value() {
    let program = |value| format!("var x : int\nentry A\nA -> B: x := {value}\nA -> B: x := 3");
    let mut solution = solve("interval/jop", &program(1)).unwrap();
    solution.problem = Rc::new(load("interval/jop", &program(2)).unwrap().1);
    assert_eq!(solution.check().unwrap_err().kind(), ErrorKind::CheckFailed);
}
