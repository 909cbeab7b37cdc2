//! What several numeric domains promise alike, tried on each of them.

use fastrand::Rng;

use super::{Shape, check_program, check_random_programs, load, solve};
use crate::lattice::{Bounds, Constraint, Facts, Thresholds, Verdict};
use crate::number::Int;
use crate::problem::Point;
use crate::program::{Action, Site, Stmt, Var};

const X: Var = Var(0);

#[track_caller]
fn assert_proved(setup: &str, program: &str) {
    let assertions = check_program(setup, program).assertions().unwrap();
    let verdicts: Vec<_> = assertions.iter().map(|assertion| assertion.verdict).collect();
    let is_proved = !verdicts.is_empty() && verdicts.iter().all(|&verdict| verdict == Verdict::Proved);
    assert!(is_proved, "{setup} gives {verdicts:?} on\n{program}");
}

/// Facts about an `i4`, and the numbers that meet them.
fn random_facts(rng: &mut Rng) -> (Facts, Vec<i64>) {
    let mut either = |usual: i64, rare| if rng.u8(..3) == 0 { rng.i64(rare) } else { usual };
    let (low, high, unsigned_low, unsigned_high) =
        (either(-8, -8..4), either(7, -4..8), either(0, 0..9), either(15, 6..16));
    let (modulus, residue, zeros, ones) = (either(1, 0..5), either(0, 0..4), either(0, 0..16), either(0, 0..16));
    let residue = if modulus == 0 { residue } else { residue % modulus };
    let members = (low..=high).filter(|&number| {
        (unsigned_low..=unsigned_high).contains(&(number & 15))
            && (if modulus == 0 { number } else { number.rem_euclid(modulus) }) == residue
            && (number & zeros, number & ones) == (0, ones)
    });
    let between = |lower: i64, upper: i64| Bounds { lower: Some(lower.into()), upper: Some(upper.into()) };
    let facts = Facts {
        bounds: between(low, high),
        reinterpreted: between(unsigned_low, unsigned_high),
        modulus: modulus.into(),
        residue: residue.into(),
        zeros: zeros as u64,
        ones: ones as u64,
    };
    (facts, members.collect())
}

#[test]
fn restricting_a_constant_keeps_it_exactly_if_it_meets_the_facts() {
    let assignments: String = (-8..8).map(|number| format!("A: x := {number}\n")).collect();
    for name in [
        "collecting",
        "constant",
        "interval",
        "congruence",
        "known-bits",
        "karr",
        "octagon",
        "polyhedra",
        "interval+karr",
        "product(sign, collecting)",
        "lift(interval)",
    ] {
        let (_, problem) = load(name, &format!("var x : i4\n{assignments}")).unwrap();
        let (domain, scope, code, rng) = (problem.domain(), problem.scope(), problem.code(), &mut Rng::with_seed(1));
        for (&statement, number) in code.at(Site::Node(0)).iter().zip(-8..) {
            let mut constant = domain.top(scope).unwrap();
            domain.apply(&mut constant, code.action(statement).unwrap(), scope).unwrap();
            for (facts, members) in (0..60).map(|_| random_facts(rng)) {
                let mut state = constant.clone();
                domain.require_numeric().unwrap().restrict(&mut state, X, &facts, scope).unwrap();
                assert_eq!(state.is_reachable(), members.contains(&number), "{name}: {number} under {facts:?}");
            }
        }
    }
}

#[test]
fn combinations_cover_random_runs() {
    for setup in ["product(interval, karr)", "lift(octagon)", "product(bits may 2, lift(sign))"] {
        [Shape::Linear, Shape::Procedures].into_iter().for_each(|shape| check_random_programs(setup, shape, 6));
    }
}

#[test]
fn a_combination_answers_and_changes_as_its_parts_do() {
    let program = "var x y z : int\nA: assume 0 <= x and x <= 9; y := 2 * x; z := y + 1; assume x >= 4; z := x";
    let constraints_after = |name: &str| {
        let (_, problem) = load(name, program).unwrap();
        let (domain, scope, code) = (problem.domain(), problem.scope(), problem.code());
        let (numeric, mut state) = (domain.require_numeric().unwrap(), domain.top(scope).unwrap());
        for &statement in code.at(Site::Node(0)) {
            match code.action(statement).unwrap() {
                Action::Assign(pairs) => numeric.assign(&mut state, pairs, scope).unwrap(),
                Action::Assume(condition) => numeric.assume(&mut state, condition, true, scope).unwrap(),
                _ => unreachable!(),
            }
        }
        numeric.forget(&mut state, &[X], scope).unwrap();
        assert_eq!(numeric.known_variables(&state, scope), [Var(1), Var(2)], "{name}");
        (numeric.is_relational(), numeric.constraints(&state, scope).unwrap())
    };
    let [(_, intervals), (_, equalities)] = ["interval", "karr"].map(constraints_after);
    assert_eq!(constraints_after("lift(interval)"), (false, intervals.clone()));
    assert_eq!(constraints_after("product(interval, bits may 1, karr)"), (true, [intervals, equalities].concat()));
}

#[test]
fn widening_stops_at_the_nearest_threshold_that_covers_the_bound() {
    let thresholds = [-7, -4, 3, 5, 9];
    for (name, reach) in
        ["interval", "octagon", "polyhedra"].into_iter().flat_map(|name| (-9..12).map(move |reach| (name, reach)))
    {
        // With `y`, the relational domains widen a group.
        let program =
            format!("var x y : int\nA: assume -1 <= x and x <= 1; assume y >= x\nB: x := {reach}; assume y >= x");
        let (_, problem) = load(name, &program).unwrap();
        let (domain, scope, code) = (problem.domain(), problem.scope(), problem.code());
        let [mut old, new] = [0, 1].map(|node| {
            let mut state = domain.top(scope).unwrap();
            let apply = |&statement: &Stmt| domain.apply(&mut state, code.action(statement).unwrap(), scope).unwrap();
            code.at(Site::Node(node)).iter().for_each(apply);
            state
        });
        domain.widen(&mut old, &new, &Thresholds::for_all(&thresholds.map(Int::from)), scope).unwrap();
        let lower = if reach < -1 { thresholds.into_iter().rfind(|&stop| stop <= reach) } else { Some(-1) };
        let upper = if reach > 1 { thresholds.into_iter().find(|&stop| stop >= reach) } else { Some(1) };
        let expected = Bounds { lower: lower.map(Int::from), upper: upper.map(Int::from) };
        assert_eq!(domain.facts(&old, X.into(), scope).unwrap().unwrap().bounds, expected, "{name}: to {reach}");
    }
}

#[test]
fn a_value_that_circulates_in_an_inner_loop_is_narrowed_with_the_outer_one() {
    let nest = "entry A\nA -> Outer: i := 0\nOuter -> Inner: k := i; j := 0\nInner -> Inner: assume j < 5; j := j + 1
        Inner -> Outer: assume j >= 5; assume i < 100; i := i + 1\nInner: assert k <= 100";
    // Here the bound comes from beside the inner loop, so the outer one can be narrowed.
    let beside =
        nest.replace("Inner -> Outer: assume j >= 5;", "Inner -> Outer: assume j >= 5; i := 0\nOuter -> Outer:");
    for name in ["interval", "interval+congruence", "octagon", "polyhedra"] {
        for program in [nest, &beside] {
            assert_proved(&format!("{name}/thresholds=none"), &format!("var i j k : int\n{program}"));
        }
    }
}

#[test]
fn the_bytes_of_a_solution_include_its_large_numbers() {
    for name in ["constant", "interval", "congruence", "karr", "octagon", "polyhedra/size-limit=4096", "collecting"] {
        let bytes = |bits: u32| {
            let edge = |node| format!("N{node} -> N{}: x := (1 << {bits}) + {node}\n", node + 1);
            solve(name, &format!("var x : int\nentry N0\n{}", (0..50).map(edge).collect::<String>())).unwrap().bytes
        };
        assert!(bytes(4000) >= bytes(800) + 50 * 3200 / 8, "{name}: {} and {}", bytes(800), bytes(4000));
    }
}

#[test]
fn the_bytes_of_a_solution_include_its_relations() {
    let names: Vec<_> = (0..20).map(|var| format!("v{var}")).collect();
    for name in ["karr", "octagon", "polyhedra"] {
        let bytes = |steps| {
            let chain: String = (1..20).map(|var| format!("N0: v{var} := v{} + 1\n", var - 1)).collect();
            let moves: String = (0..steps).map(|node| format!("N{node} -> N{}: v0 := v0 + 1\n", node + 1)).collect();
            let solution = solve(name, &format!("var {} : int\nentry N0\n{chain}{moves}", names.join(" "))).unwrap();
            assert!(solution.is_reachable(Point::after(Site::Node(steps))).unwrap());
            solution.bytes
        };
        // Each new state has 19 equalities, of two terms and a constant at least.
        assert!(bytes(60) >= bytes(10) + 50 * 19 * 3 * 16, "{name}: {} and {}", bytes(10), bytes(60));
    }
}

#[test]
fn constraints_list_the_bounds_that_the_type_does_not_imply() {
    let at_most = |sign: i64, constant: i64| Constraint {
        terms: vec![(X, sign.into())],
        is_equality: false,
        constant: constant.into(),
    };
    for name in ["interval", "octagon", "polyhedra", "collecting"] {
        for (low, high) in [(-8, 7), (-8, 6), (-7, 7), (-7, 6), (2, 3)] {
            let solution = solve(name, &format!("var x : i4\nentry A\nA: assume {low} <= x and x <= {high}")).unwrap();
            let (state, problem) = (solution.state(Point::after(Site::Node(0))).unwrap(), &solution.problem);
            let found = problem.domain().require_numeric().unwrap().constraints(&state, problem.scope()).unwrap();
            let expected = [(low > -8).then(|| at_most(-1, -low)), (high < 7).then(|| at_most(1, high))];
            assert_eq!(found, Vec::from_iter(expected.into_iter().flatten()), "{name}: {low} to {high}");
        }
    }
}

#[test]
fn hashes_tell_constants_apart() {
    let program: String = (0..50).map(|number| format!("A: x := {number}\n")).collect();
    for name in ["interval", "congruence", "karr", "octagon", "polyhedra", "collecting", "product(sign, karr)"] {
        let solution = solve(name, &format!("var x : i32\nentry A\n{program}")).unwrap();
        let state = |offset| solution.state(Point { site: Site::Node(0), offset }).unwrap();
        let hash = |offset| solution.problem.domain().hash(&state(offset), solution.problem.scope()).unwrap();
        assert_eq!((1..=50).map(hash).collect::<std::collections::BTreeSet<_>>().len(), 50, "{name}");
    }
}
