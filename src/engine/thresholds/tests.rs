//! Each loop here can also go round without counting, so narrowing cannot win back what widening gives up.

use crate::lattice::{Loss, Verdict};
use crate::testing;

const DOMAINS: [&str; 5] = [
    "interval",
    "octagon",
    "polyhedra",
    "interval+known-bits+congruence+octagon/forget-dead=true",
    "interval/forget-dead=true",
];

/// `x` starts at 0, `n` is at most 50, and `claim` is asserted after the loop, where it gives no threshold.
fn program(ty: &str, body: &str, claim: &str) -> String {
    format!(
        "var x y t n c : {ty}\nentry S\nS -> H: x, y := 0, 0; assume 5 <= n and n <= 50\nH -> H\n{body}\nH -> X\nX: assert {claim}"
    )
}

/// Returns the steps.
fn prove(setup: &str, program: &str) -> u64 {
    let solution = testing::solve(setup, program).unwrap();
    solution.check().unwrap();
    for assertion in solution.assertions().unwrap() {
        assert_eq!(assertion.verdict, Verdict::Proved, "{setup}:\n{program}");
    }
    solution.steps
}

#[test]
fn whatever_bounds_a_variable_gives_a_threshold() {
    for (body, claim) in [
        ("H -> H: assume x < 100; x := x + 1", "x <= 100"),
        ("H -> H: assume 100 >= x; x := x + 1", "x <= 101"),
        ("H -> H: x := x + 1; assume x < 100", "x <= 99"),
        ("H -> H: assume x < 100; y := x; x := x + 1", "y <= 99"),
        ("H -> H: assume x < 100; x := x + 8", "x <= 107"),
        ("H -> H: assume x + 10 < 100; x := x + 1", "x <= 90"),
        ("H -> H: assume x != 24; x := x + 1", "x <= 24"),
        ("H -> B: t := x + 1\nB -> H: assume t == 24; x := 0\nB -> H: assume t != 24; x := t", "x < 24"),
        ("H -> H: x := (x + 1) % 24", "x < 24"),
        ("H -> B: t := x + 1\nB -> C: c := t % 24\nC -> H: x := c", "x < 24"),
        ("H -> H: x := (x + 1) % n", "x < 50"),
        ("H -> H: x := (x + 1) & 31", "x <= 31"),
        ("H -> H: x := min(x + 1, 40)", "x <= 40"),
        ("H -> H: x := min(n, x + 1)", "x <= 50"),
        ("H -> H: assume x < n; x := x + 1", "x <= 50"),
        ("H -> H: t := n + 20; assume x < t; x := x + 1", "x <= 70"),
        ("H -> B: t := n * 2\nB -> H: assume t > x; x := x + 1", "x <= 100"),
        ("H -> H: assume y < n; y := y + 1\nH -> H: assume x < y; x := x + 1", "x <= 50"),
        ("H -> H: assume x < 9; x := x + 1\nH -> H: assume x == 9; y := 77", "y <= 77"),
    ] {
        for (ty, setup) in ["i32", "u64", "u8", "int"].into_iter().flat_map(|ty| DOMAINS.map(|setup| (ty, setup))) {
            prove(setup, &program(ty, body, claim));
        }
    }
}

#[test]
fn a_falling_bound_stops_too() {
    for (body, claim) in [
        ("H -> H: assume x > -100; x := x - 1", "x >= -100"),
        ("H -> H: x := x - 1; assume x != -24", "x > -24"),
        ("H -> H: assume x + 7 >= 0; x := x - 3", "x >= -10"),
        ("H -> H: assume x > -n; x := x - 1", "x >= -50"),
        ("H -> H: x := max(x - 1, -40)", "x >= -40"),
    ] {
        DOMAINS.iter().for_each(|setup| _ = prove(setup, &program("i32", body, claim)));
    }
}

#[test]
fn a_relation_stops_at_what_it_is_compared_with() {
    let body = "H -> H: assume x < y + 16; x := x + 1\nH -> H: assume y < x; y := y + 1";
    for setup in ["octagon", "polyhedra"] {
        prove(setup, &program("int", body, "x - y <= 16"));
    }
}

#[test]
fn unrelated_constants_cost_neither_a_bound_nor_a_round() {
    let counter = "H -> B: assume x < 1000\nB -> H: x := x + 1";
    for (place, compared) in [("B: c := ?", "c"), ("X: c := x", "c"), ("X: y := 1", "x")] {
        let with_tests = |count: u32| {
            let tests: String = (1..=count).map(|k| format!(" or {compared} == {}", 7 * k)).collect();
            program(
                "i32",
                &format!("{counter}\n{place}; assume {compared} < 1000{tests} or {compared} >= 1000"),
                "x <= 1000",
            )
        };
        for setup in DOMAINS {
            assert_eq!(prove(setup, &with_tests(40)), prove(setup, &with_tests(0)), "{setup}, {place}");
        }
    }
}

#[test]
fn the_last_of_many_constants_on_a_counter_is_still_tried() {
    for (test, stop) in [("==", "x < 5000"), ("<", "x < 5000"), ("==", "x != 5000")] {
        let steps = |count: u32| {
            let tests: String = (1..=count).map(|k| format!("H -> H: assume x {test} {}\n", 7 * k)).collect();
            prove("interval", &program("i32", &format!("{tests}H -> H: assume {stop}; x := x + 1"), "x <= 5000"))
        };
        assert_eq!(steps(50), steps(200));
    }
}

#[test]
fn a_procedure_that_a_loop_calls_gives_thresholds() {
    let program = "var g : i32\nproc main()\nvar x : i32\nentry S\nexit X\nS -> H: x, g := 0, 0\nH -> H\nH -> X
        H -> H: x := call next(x)\nX: assert x < 24 and g <= 9
        proc next(a) -> r\nvar a r : i32\nentry E\nexit E\nE: r := (a + 1) % 24; g := min(g + 1, 9)";
    for setup in ["interval/tabulation", "interval/strings:1", "octagon/insensitive"] {
        prove(setup, program);
    }
}

#[test]
fn polyhedra_keep_bounds_and_differences_that_do_not_move() {
    let body = "H -> B: assume x < c\nB -> J: y := x\nB -> J\nJ -> H: x := x + 1";
    for setup in ["polyhedra/thresholds=none", "polyhedra/thresholds=none/forget-dead=true", "polyhedra"] {
        prove(setup, &program("int", body, "y >= 0 and y <= x"));
    }
}

#[test]
fn polyhedra_say_so_when_the_size_limit_costs_a_stable_bound() {
    let program = "var x m k p q n : i32\nentry S\nS -> H: x, m, k, p, q := 0, 0, 3, 0, 1\nH -> B: assume x < n
        B -> J: m := x; p := 1\nB -> J: k := m; q := 5\nB -> J: p := 0\nJ -> H: x := nsw(x + 1)
        H -> X\nX: assert m >= 0 and k >= 0 and p >= 0 and p <= 1 and q >= 1";
    prove("polyhedra", program);
    prove("polyhedra/thresholds=none/size-limit=512", program);
    let limited = testing::solve("polyhedra/thresholds=none", program).unwrap();
    let is_proved = limited.assertions().unwrap()[0].verdict == Verdict::Proved;
    assert!(is_proved || limited.problem.scope().losses() == Loss::SizeLimit as u32);
}

#[test]
fn implied_bounds_do_not_take_turns_to_creep_towards_a_far_threshold() {
    let program = "var x c : int\nentry A\nA -> H: assume 0 <= x and x <= 15 and 0 <= c and c <= 32
        H -> H: assume c == 8; x := x + 6\nH: assert c - x < 2000000000";
    for domain in ["polyhedra", "interval+polyhedra", "octagon", "precise+polyhedra"] {
        prove(&format!("{domain}/max-steps=40"), program);
    }
}

#[test]
fn polyhedra_keep_the_outer_counters_of_a_deep_nest() {
    let depth = 18;
    let level = |level: u32| {
        let inner = level + 1;
        format!(
            "var i{level} : int\nP{level} -> H{level}: i{level} := 0\nH{level} -> P{inner}: assume i{level} < 10
            H{level} -> X{level}: assume i{level} >= 10\nX{inner} -> H{level}: i{level} := i{level} + 1
            P{depth}: assert 0 <= i{level} and i{level} < 10\n"
        )
    };
    let levels: String = (0..depth).map(level).collect();
    prove("polyhedra/thresholds=none", &format!("entry P0\n{levels}P{depth} -> X{depth}"));
}

#[test]
fn polyhedra_keep_a_stable_bound_in_a_group_of_any_size() {
    for count in 1..8 {
        let names: String = (0..count).map(|k| format!(" m{k}")).collect();
        let start: String = (0..count).map(|k| format!("; m{k} := 0")).collect();
        let choice = |k| format!("B{k} -> B{0}: m{k} := x\nB{k} -> B{0}\nX: assert m{k} >= 0\n", k + 1);
        let choices: String = (0..count).map(choice).collect();
        let program = format!(
            "var x n{names} : int\nentry S\nS -> H: x := 0{start}\nH -> B0: assume x < n\n{choices}\
             B{count} -> H: x := x + 1\nH -> X: assume x >= n"
        );
        prove("polyhedra/thresholds=none", &program);
    }
}
