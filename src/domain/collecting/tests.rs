use crate::ErrorKind;
use crate::problem::Point;
use crate::program::{Site, Var};
use crate::testing::laws::check_laws_on;
use crate::testing::{Shape, check_program, check_random_programs, load, solve};

/// The state after the last node.
fn outcome(setup: &str, program: &str) -> String {
    let solution = check_program(setup, program);
    let state = solution.state(Point::after(Site::Node(solution.graph.node_count() as u32 - 1))).unwrap();
    solution.problem.domain().describe(&state, solution.problem.scope()).unwrap()
}

#[test]
fn is_lawful_within_the_size_limit() {
    // Past the size limit, meets and conditions are only sound, so the sets here stay small.
    let program = "var a b : u2
        var n : int
        A: a := 1; a := a + b; b := ?; b := a / b; a, b := b, a; n := 2; n := n % 3 - int(a); a := u2(n); n := ?
        A: assume a < b; assume a != 2 or b == 0; assume -2 < n and n <= int(b); assume not (n == 1)";
    let (_, problem) = load("collecting", program).unwrap();
    let code = problem.code();
    let actions: Vec<_> = code.at(Site::Node(0)).iter().filter_map(|&statement| code.action(statement)).collect();
    (0..6).for_each(|seed| check_laws_on(problem.domain(), problem.scope(), Vec::new(), &actions, &[], seed));
}

#[test]
fn covers_concrete_runs_whatever_the_size_limit() {
    check_random_programs("collecting/lfp", Shape::Acyclic, 30);
    for limit in [1, 5, 200] {
        check_random_programs(&format!("collecting/size-limit={limit}"), Shape::Mixed, 25);
    }
}

#[test]
fn keeps_exactly_the_stores_of_a_loop() {
    let program = "var n steps : u8
        entry A
        A -> H: assume n > 2 and n < 5; steps := 0
        H -> H: assume n % 2 == 0; n := n / 2; steps := steps + 1
        H -> H: assume n % 2 == 1 and n != 1; n := 3 * n + 1; steps := steps + 1
        H -> Z: assume n == 1";
    assert_eq!(outcome("collecting/lfp", program), "{n = 1, steps = 2} or {n = 1, steps = 7}");
}

#[test]
fn a_variable_may_stay_any_value() {
    let outcome = |body| outcome("collecting/lfp", &format!("var x y : int\nentry A\n{body}"));
    assert_eq!(outcome("A -> B: y := 1; assume x > 0\nA -> B: y := 1; x := 5"), "{y = 1}");
    assert_eq!(outcome("A: assume x == -1 or x == 2; y := x * x"), "{x = -1, y = 1} or {x = 2, y = 4}");
    assert_eq!(outcome("A: y := x / 0"), "unreachable");
    assert_eq!(outcome("A: y := 0; x := 1 << -1"), "{y = 0}");
}

#[test]
fn past_the_size_budget_only_a_widened_solve_goes_on() {
    let program = "var i odd : int\nentry A\nA -> H: i := 0; odd := 0\nH -> H: i := i + 1; odd := 1 - odd";
    let error = solve("collecting/lfp/size-limit=50", program).err().unwrap();
    assert_eq!(error.kind(), ErrorKind::MemoryBudget);
    assert_eq!(outcome("collecting", program), "{odd = 0} or {odd = 1}");
    assert_ne!(solve("collecting", program).unwrap().losses, 0);
}

#[test]
fn a_size_limit_of_exactly_the_stores_needed_suffices() {
    let program = "var i : u3\nentry A\nA -> H: i := 0\nH -> H: assume i < 4; i := i + 1";
    assert_eq!(check_program("collecting/lfp/size-limit=5", program).losses, 0);
    assert_eq!(solve("collecting/lfp/size-limit=4", program).err().unwrap().kind(), ErrorKind::MemoryBudget);
}

#[test]
fn a_type_bounds_the_side_that_a_condition_leaves_open() {
    assert_eq!(outcome("collecting", "var x : u32\nentry A\nA: assume x < 2"), "{x = 0} or {x = 1}");
    assert_eq!(outcome("collecting", "var x : i16\nentry A\nA: assume x > 32766"), "{x = 32767}");
}

#[test]
fn a_number_past_the_size_limit_becomes_any_value() {
    let program = "var x y : int\nentry A\nA: x := 1 << 4000; y := x >> 3999; x := x * x";
    assert_eq!(outcome("collecting", program), "{y = 2}");
}

#[test]
fn the_facts_of_a_variable_have_the_largest_modulus_that_fits_its_values() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..40 {
        let (start, stride) = (rng.i64(-9..9), rng.i64(1..9));
        let values = [0, rng.i64(1..4), rng.i64(1..4)].map(|steps| start + steps * stride);
        let edges: String = values.iter().map(|value| format!("A -> B: x := {value}\n")).collect();
        let solution = solve("collecting", &format!("var x : int\nentry A\n{edges}")).unwrap();
        let facts = solution.facts(Point::after(Site::Node(1)), Var(0).into()).unwrap().unwrap();
        let modulus = (1..30).rfind(|modulus| values.iter().all(|value| (value - start) % modulus == 0)).unwrap();
        assert_eq!((facts.modulus, facts.residue), (modulus.into(), start.rem_euclid(modulus).into()), "{values:?}");
    }
}
