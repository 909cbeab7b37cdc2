//! Variables across calls.

use super::verdicts;
use crate::Verdict;
use crate::problem::Point;
use crate::program::{Site, Var};
use crate::testing::{Shape, check_program, check_random_programs, random_program, solve};

fn assert_proves(setups: &[&str], program: &str) {
    for setup in setups {
        let verdicts = verdicts(&check_program(setup, program));
        assert!(
            !verdicts.is_empty() && verdicts.iter().all(|&verdict| verdict == Verdict::Proved),
            "{setup}: {verdicts:?}"
        );
    }
}

#[test]
fn values_of_single_variables_cover_concrete_runs() {
    for method in ["max-contexts=6", "max-contexts=1", "insensitive", "strings:1", "strings:2/max-contexts=2", "lfp"] {
        check_random_programs(&format!("constant/{method}"), Shape::Procedures, 12);
        check_random_programs(&format!("interval+congruence/{method}"), Shape::Procedures, 12);
    }
}

#[test]
fn relations_cover_concrete_runs() {
    for domain in ["octagon", "interval+karr", "polyhedra"] {
        for method in ["max-contexts=2", "insensitive", "strings:1"] {
            check_random_programs(&format!("{domain}/{method}"), Shape::Procedures, 8);
        }
    }
}

#[test]
fn the_default_cap_ends_within_the_default_budget() {
    for setup in ["constant", "interval", "interval/widening-delay=0", "octagon", "collecting"] {
        check_random_programs(setup, Shape::Procedures, 10);
    }
}

#[test]
fn recursion_keeps_each_activation_s_locals() {
    let program = "proc main()\nvar r : int\nentry M\nexit N\nM -> N: r := call f(5)\nN: assert r == 120
        proc f(n) -> r\nvar n r kept : int\nentry E\nexit X
        E -> X: assume n == 0; r := 1
        E -> X: assume n > 0; kept := n; n := call f(n - 1); r := n * kept";
    assert_proves(&["constant", "interval", "octagon", "interval/strings:6"], program);
}

#[test]
fn relations_cross_a_call() {
    let program = "var g h : int
        proc main()\nvar x y old : int\nentry M\nexit N
        M -> N: old := g; h := x; y := call f(x); x := call f(y)
        N: assert y == h + 1; assert x == h + 2; assert g == old + 4
        proc f(a) -> r\nvar a r : int\nentry E\nexit X
        E -> X: r := a + 1; a := ?; g := g + 2";
    assert_proves(&["octagon", "karr", "polyhedra", "interval+karr", "octagon/insensitive"], program);
}

#[test]
fn relations_cross_recursion() {
    let copy = "proc main()\nvar x y : int\nentry M\nexit N\nM -> N: assume x >= 0; y := call f(x)\nN: assert y == x
        proc f(n) -> r\nvar n r : int\nentry E\nexit X
        E -> X: assume n == 0; r := 0\nE -> X: assume n > 0; r := call f(n - 1); r := r + 1";
    assert_proves(&["octagon", "karr", "polyhedra", "octagon/insensitive"], copy);
}

const MCCARTHY: &str = "proc main()\nvar x y : int\nentry M\nexit N\nM -> N: y := call f(x)\nN: assert y >= 91
    proc f(n) -> r\nvar n r : int\nentry E\nexit X
    E -> X: assume n > 100; r := n - 10\nE -> X: assume n <= 100; r := call f(n + 11); r := call f(r)";

#[test]
fn recursion_through_summaries_ends() {
    assert_proves(&["interval", "interval/insensitive", "octagon", "polyhedra"], MCCARTHY);
}

#[test]
fn entries_and_summaries_are_narrowed() {
    let program = "proc main()\nvar r i : int\nentry M\nexit N
        M -> L: r := call up(0); i := 0\nL -> L: i := i + 1\nL -> N\nN: assert r <= 1000
        proc up(n) -> r\nvar n r : int\nentry E\nexit X\nE: assert n <= 1000
        E -> X: r := 0\nE -> X: assume n < 1000; r := call up(n + 1); assume r < 1000; r := r + 1";
    let setups = ["tabulation", "insensitive", "strings:1"].map(|method| format!("interval/{method}/thresholds=none"));
    assert_proves(&setups.each_ref().map(String::as_str), program);
}

#[test]
fn separate_calls_do_not_widen_a_shared_context() {
    let program = "proc main()\nentry M\nexit M\nM: call f(1); call f(2); call f(4); call f(8); call f(9)
        proc f(a)\nvar a : int\nentry E\nexit E\nE: assert a <= 9";
    assert_proves(&["interval/insensitive/thresholds=none/narrowing-passes=0"], program);
}

#[test]
fn a_merged_context_spares_the_globals_that_it_leaves_alone() {
    let program = "var g : int\nproc main()\nentry M\nexit M\nM: g := 1; call f(); g := 2; call f(); assert g == 2
        proc f()\nentry E\nexit E";
    assert_proves(&["constant/max-contexts=0"], program);
    assert_eq!(verdicts(&check_program("constant/insensitive", program)), [Verdict::Unknown]);
}

#[test]
fn a_call_changes_exactly_the_globals_that_it_assigns_among_many() {
    let (count, mut rng) = (150, fastrand::Rng::with_seed(1));
    let writers: Vec<usize> = (0..count).map(|_| rng.usize(..3)).collect();
    let each = |text: &dyn Fn(usize) -> String| (0..count).map(text).collect::<String>();
    let mut program = format!("var{} : int\nproc main()\nentry M\nexit M\n", each(&|g| format!(" g{g}")));
    program += &each(&|g| format!("M: g{g} := 9\n"));
    for called in 0..3 {
        program += &format!("M: call p{called}()\n");
        program += &each(&|g| format!("M: assert g{g} == {}\n", if writers[g] <= called { writers[g] } else { 9 }));
    }
    for procedure in 0..3 {
        program += &format!("proc p{procedure}()\nentry P{procedure}\nexit P{procedure}\n");
        for g in (0..count).filter(|&g| writers[g] == procedure) {
            program += &format!("P{procedure}: g{g} := {procedure}\n");
        }
    }
    for setup in ["constant", "constant/max-contexts=0"] {
        assert_eq!(verdicts(&solve(setup, &program).unwrap()), vec![Verdict::Proved; 3 * count], "{setup}");
    }
}

#[test]
fn unknown_code_spares_only_locals_and_a_dead_end_spares_nothing() {
    let program = "var g : int\nproc main()\nvar x y : int\nentry M\nexit N
        M: g, x, y := 1, 2, 3; y := call ?(); assert x == 2; assert g == 1; assert y == 3
        M -> N: call spin()\nN: assert x == 2
        proc spin()\nentry E\nexit X\nE -> X: call spin()
        proc unused()\nentry U\nexit U\nU: assert g == 0";
    use Verdict::{Proved, Unknown, Unreachable};
    for setup in ["constant", "octagon", "interval/insensitive"] {
        assert_eq!(verdicts(&check_program(setup, program)), [Proved, Unknown, Unknown, Unreachable, Unreachable]);
    }
}

#[test]
fn facts_over_many_contexts_are_those_of_their_joined_state() {
    for (seed, setup) in (0..24).zip(["interval", "known-bits", "product(constant, parity)"].into_iter().cycle()) {
        let solution = solve(setup, &random_program(Shape::Procedures, seed)).unwrap();
        let variables = solution.problem.scope().terms().variable_count() as u32;
        for point in solution.graph.nodes().map(|node| Point::after(Site::Node(node))) {
            let joined = solution.state(point).unwrap();
            for expr in (0..variables).map(|var| Var(var).into()) {
                assert_eq!(solution.facts(point, expr).unwrap(), solution.facts_in(&joined, expr).unwrap(), "{seed}");
            }
        }
    }
}
