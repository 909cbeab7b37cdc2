//! Ten times the size costs about ten times the steps and the memory.

use std::fmt::Write;

use fastrand::Rng;

use crate::lattice::Verdict;
use crate::problem::Point;
use crate::program::{Expr, Site};
use crate::testing;

/// Writes a program of this size.
type Generator = fn(usize) -> String;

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

/// The same, as the body of one more loop.
fn ladder_in_a_loop(count: usize) -> String {
    ladder(count).replace("entry L0", &format!("entry S\nS -> L0: r0 := 0\nL{count} -> L0: r0 := r0 + 1"))
}

/// Each state leads to the next, and to two others below `reach(state)`.
fn state_machine(count: usize, reach: fn(usize, usize) -> usize) -> String {
    let (mut text, rng) =
        ("var c position : i32\nentry S\nS -> Q0: position := 0\n".to_owned(), &mut Rng::with_seed(1));
    for state in 0..count {
        writeln!(text, "Q{state}: c := ?; position := nsw(position + 1)").unwrap();
        let targets = [state + 1, rng.usize(..reach(state, count)), rng.usize(..reach(state, count))];
        for (target, label) in targets.into_iter().zip(97..) {
            writeln!(text, "Q{state} -> Q{target}: assume c == {label}").unwrap();
        }
    }
    text
}

/// Each case changes a variable of its own, and all meet again.
fn switch(count: usize) -> String {
    let mut text = "var op : i32\nentry S\nS -> H\nH: op := ?\nJ -> H\n".to_owned();
    for case in 0..count {
        writeln!(text, "var t{case} : i32\nS: t{case} := 0\nH -> J: assume op == {case}; t{case} := 1").unwrap();
    }
    text
}

#[test]
fn cost_grows_linearly_on_a_small_stack() {
    let shapes: [(&str, Generator); 5] = [
        ("ladder", ladder),
        ("ladder in a loop", ladder_in_a_loop),
        ("irreducible machine", |count| state_machine(count, |_, count| count)),
        ("reducible machine", |count| state_machine(count, |state, _| state + 1)),
        ("switch", switch),
    ];
    testing::on_small_stack(move || {
        for (name, shape) in shapes {
            for setup in ["interval", "constant"] {
                let [small, large] = [300, 3000].map(|count| testing::solve(setup, &shape(count)).unwrap());
                assert!(large.steps <= small.steps * 13, "{name}, {setup}: {}, then {}", small.steps, large.steps);
                assert!(large.bytes <= small.bytes * 20, "{name}, {setup}: {}, then {}", small.bytes, large.bytes);
                large.check().unwrap();
            }
        }
    });
}

#[test]
fn a_threshold_reaches_through_copies_comparisons_and_calls() {
    for (limit, rest) in [
        ("n", "A: n := 100; assert n == 100"),
        ("n", "A: n := 100"),
        ("100", ""),
        ("r", "A: r := call limit()\nproc limit() -> q\nvar q : i32\nentry L\nexit L\nL: q := 100; assert q == 100"),
    ] {
        // Narrowing cannot win this bound back, since the loop can also go round without counting.
        let program = format!(
            "proc main()\nvar i j n r : i32\nentry A\nexit Z\nA -> H: i := 0\nH -> H\nH -> H: j := i; assume j < {limit}; i := j + 1\nH -> Z\n{rest}"
        );
        let solution = testing::check_program("interval", &program);
        let at_end = Point::before(Site::Node(solution.graph.node_named("Z").unwrap()));
        assert_eq!(solution.facts(at_end, Expr(0)).unwrap().unwrap().bounds.upper, Some(100.into()), "{program}");
    }
}

#[test]
fn a_clamp_or_a_remainder_gives_a_threshold() {
    for step in ["min(x + 1, 10)", "(x + 1) % 10"] {
        let program =
            format!("var x : int\nentry S\nS -> H: x := 0\nH -> H\nH -> H: x := {step}\nH: assert 4 * x < 44");
        assert_all_proved(&program);
    }
}

#[test]
fn a_deep_triangular_nest_keeps_the_bounds_of_its_counters() {
    for depth in [8, 30] {
        let mut program = String::from("var s : int\nentry P0\n");
        for (level, inner) in (0..depth).zip(1..) {
            let limit = if level == 0 { "100".into() } else { format!("i{}", level - 1) };
            writeln!(program, "var i{level} : int\nP{level} -> H{level}: i{level} := 0").unwrap();
            writeln!(program, "H{level} -> P{inner}: assume i{level} < {limit}").unwrap();
            writeln!(program, "H{level} -> X{level}: assume i{level} >= {limit}").unwrap();
            writeln!(program, "X{inner} -> H{level}: i{level} := i{level} + 1\nH{level}: assert i{level} <= 100")
                .unwrap();
        }
        assert_all_proved(&format!("{program}P{depth} -> X{depth}: s := s + 1"));
    }
}

#[test]
fn an_inner_loop_whose_head_is_unchanged_is_not_run_again() {
    let steps = |depth: usize| {
        let declarations: String = (0..depth).map(|level| format!("var v{level} : int\nS: v{level} := 0\n")).collect();
        let edges = (0..depth).zip(1..).map(|(k, next)| format!("N{k} -> N{next}: v{k} := 1\nN{next} -> N{k}\n"));
        testing::solve("interval", &format!("{declarations}entry S\nS -> N0\n{}", edges.collect::<String>()))
            .unwrap()
            .steps
    };
    assert!(steps(60) <= 13 * steps(6), "{} and {}", steps(6), steps(60));
}

fn assert_all_proved(program: &str) {
    let solution = testing::check_program("interval", program);
    for assertion in solution.assertions().unwrap() {
        assert_eq!(assertion.verdict, Verdict::Proved, "{program}");
    }
}
