//! The typed layer: what it must prove, and that it covers every run.

mod order;
mod strength;

use super::points::{Points, between, extremes, grid, row_of};
use super::{Factor, Linear};
use crate::domain::{karr::Karr, octagon::Octagon, polyhedra::Polyhedron};
use crate::lattice::{Loss, Scope, Verdict};
use crate::number::{Bounds, Int};
use crate::problem::Point;
use crate::program::Site;
use crate::solve::Solution;
use crate::testing::{
    Law, Shape, check_laws, check_laws_except, check_program, check_random_programs, on_small_stack, solve,
};

const ALL: &[&str] = &["karr", "octagon", "polyhedra", "interval+karr", "interval+octagon"];
const INEQUALITIES: &[&str] = &["octagon", "polyhedra", "interval+octagon"];

fn verdicts(solution: &Solution) -> Vec<Verdict> {
    solution.assertions().unwrap().iter().map(|assertion| assertion.verdict).collect()
}

/// Lines are separated by `|`, and the program starts at `A`.
#[track_caller]
fn proves(setups: &[&str], program: &str) {
    let program = format!("entry A\n{}", program.replace(" | ", "\n"));
    for setup in setups {
        let verdicts = verdicts(&check_program(setup, &program));
        let is_proved = !verdicts.is_empty() && verdicts.iter().all(|&verdict| verdict == Verdict::Proved);
        assert!(is_proved, "{setup} gives {verdicts:?} on\n{program}");
    }
}

fn text_after(setup: &str, program: &str) -> String {
    let solution = check_program(setup, program);
    let state = solution.state(Point::after(Site::Node(0))).unwrap();
    solution.problem.domain().describe(&state, solution.problem.scope()).unwrap()
}

#[test]
fn counters_of_every_width_stay_related_after_widening() {
    for ty in ["i8", "u8", "i32", "u32", "i64", "u64", "int"] {
        let program = format!(
            "var i j n : {ty} | A -> H: assume n >= 0; i := 0; j := 0 | H -> H: assume i < n; i := i + 1; j := j + 1 \
             | H -> Z: assume i >= n | Z: assert i == n and j == n"
        );
        proves(INEQUALITIES, &program);
        proves(&["octagon/widening-delay=0/thresholds=none"], &program);
    }
    proves(INEQUALITIES, "var i n : u64 | A -> H: i := 0 | H -> H: assume i < n; i := i + 1 | H: assert i <= n");
    proves(
        &["interval+karr"],
        "var i j : i32 | A -> H: i := 0; j := 3 | H -> H: assume i < 99; i := i + 1; j := j + 2 \
         | H -> Z: assume i >= 99 | Z: assert j == 201",
    );
}

#[test]
fn relations_survive_flags_casts_and_known_wraps() {
    proves(ALL, "var x y : i64 | A: y := nsw(x + 1); assert int(y) == int(x) + 1");
    proves(ALL, "var x y : u64 | A: y := nuw(x - 7); assert int(y) == int(x) - 7");
    proves(ALL, "var x : i32 | var y : i64 | A: y := i64(x) + 5; assert i32(y - 5) == x");
    proves(ALL, "var x y : i32 | A: y := i32(u32(x + 9) - 9); assert y == x");
    proves(INEQUALITIES, "var x : i32 | var y : i64 | A: y := i64(x); x := ?; assert y <= 2147483647");
    proves(
        INEQUALITIES,
        "var x : i64 | var y : u64 | A: assume x < 0; y := u64(x); assert int(y) == int(x) + (1 << 64)",
    );
    proves(INEQUALITIES, "var x y : u8 | A: assume x >= 200; y := x + 100; assert int(y) == int(x) - 156");
    proves(INEQUALITIES, "var x y : u64 | A: assume x > 0; y := x + 0xffffffffffffffff; assert y < x");
    proves(INEQUALITIES, "var i n : i32 | A: assume n >= 0 and u32(i) < u32(n); assert 0 <= i and i < n");
    proves(INEQUALITIES, "var x : i32 | A: assume u32(x - 48) < 10; assert 48 <= x and x <= 57");
    proves(INEQUALITIES, "var i n : i64 | A: assume i < n; assert i + 1 > i and int(i) < 0x7fffffffffffffff");
}

#[test]
fn saturation_keeps_what_it_cannot_change() {
    let next = "y := i32(max(min(int(x) + 1, 2147483647), -2147483648))";
    proves(INEQUALITIES, &format!("var x y n : i32 | A: assume x < n; {next}; assert int(y) == int(x) + 1"));
    proves(INEQUALITIES, &format!("var x y : i32 | A: {next}; assert y >= x and int(y) <= int(x) + 1"));
    for (x, y) in [("2147483647", "2147483647"), ("-2147483648", "-2147483647")] {
        check_program("octagon", &format!("var x y : i32\nentry A\nA: {next}; assume x == {x}; assert y == {y}"));
    }
    proves(INEQUALITIES, "var x y : u64 | A: y := u64(min(max(int(x) - 5, 0), 0xffffffffffffffff)); assert y <= x");
}

#[test]
fn a_possible_wrap_is_covered() {
    for setup in ALL {
        for ty in ["i8", "u32", "i64", "u64"] {
            let program = format!("var x y : {ty}\nentry A\nA: y := x + 1; assert y > x; assert int(y) == int(x) + 1");
            assert_eq!(verdicts(&check_program(setup, &program)), [Verdict::Unknown; 2], "{setup} {ty}");
        }
    }
}

#[test]
fn numbers_neither_overflow_nor_round() {
    for big in ["9007199254740993", "0x7fffffffffffffff", "0x8000000000000000", "(1 << 127)", "(1 << 300)"] {
        proves(ALL, &format!("var x y z : int | A: y := x + {big}; z := y + {big}; assert z - x == 2 * {big}"));
        let program =
            format!("var x y z : int | A: assume x - y <= -{big} and y - z < -{big}; assert x - z < -2 * {big}");
        proves(INEQUALITIES, &program);
    }
}

#[test]
fn every_kind_of_statement_keeps_relations() {
    proves(ALL, "var a b c d : i32 | A: c := a; d := b; a, b := b, a; assert a == d and b == c");
    proves(ALL, "var a b c : int | A: b := a + 1; a, b, c := b, ?, a; assert a == c + 1");
    proves(ALL, "var x y k : int | A: k := 1; y := x * k - (3 << k); assert y + 6 == x and ~x == -x - 1");
    proves(INEQUALITIES, "var a b m : i32 | A: m := max(a, b); assert m >= a and m >= b and min(a, b) <= m");
    proves(INEQUALITIES, "var x y : int | A: y := select(x < 0, -x, x); assert y >= x and y >= -x and y >= 0");
    proves(INEQUALITIES, "var x y : int | A: assume x <= y and x != y; assert x < y");
    proves(INEQUALITIES, "var x y : int | A: assume x == y + 1 or not (x < y + 5); assert x > y");
    proves(INEQUALITIES, "var x y : i32 | var c : u1 | A: assume u1(x < y) != 0; c := u1(y <= x); assert c == 0");
    proves(INEQUALITIES, "var x y : int | A: assume x + y <= 3 and x - y <= 0; assert x <= 1");
    proves(
        INEQUALITIES,
        "var x y z : int | A: assume 0 <= x - y and x - y <= 3; z := (x - y) * (x - y); assert z <= 9",
    );
    proves(INEQUALITIES, "var x n r : u32 | A: r := x % n; assert r < n; r := x / 2; assert r <= x");
    proves(INEQUALITIES, "var x y : int | A: y := x; assume x >= 0 and x / 4 < 3; assert y <= 11");
    proves(&["polyhedra"], "var l h m : int | A: assume l < h; m := (l + h) >> 1; assert l <= m and m < h");
}

#[test]
fn the_sides_of_a_product_tighten_each_other() {
    proves(
        &["karr+parity", "congruence+karr"],
        "var i j k : int | A: assume j == 2 * i + 5; k := j; assert k % 2 != 0",
    );
    proves(&["congruence+octagon"], "var x y : int | A: y := x; assume x % 4 == 0 and 1 <= y and y < 8; assert y == 4");
    proves(&["interval+karr"], "var x y z : int | A: y := x; z := y + 1; assume x < 5; x := ?; y := ?; assert z <= 5");
    proves(
        &["interval+karr+octagon"],
        "var x y z : int | A: y := 3 * x; assume z <= x; assert y == 3 * x; assert z <= x",
    );
}

#[test]
fn states_read_as_constraints() {
    let program = "var x y : i32\nvar z : u8\nentry A\nA: assume 0 <= x and x < 10; y := x + 2; z := 7";
    assert_eq!(text_after("octagon", program), "0 <= x <= 9, 2 <= y <= 11, z == 7, x - y == -2");
    assert_eq!(text_after("interval+karr", program), "0 <= x <= 9, 2 <= y <= 11, z == 7, x - y == -2");
    assert_eq!(text_after("octagon", "var x y : u8\nentry A\nA: y := x"), "x - y == 0");
    assert_eq!(text_after("polyhedra", "var x : u64\nentry A\nA: x := ?"), "true");
}

#[test]
fn the_size_limit_is_kept_and_reported() {
    let program = "var a b c d : int\nentry A\nA: assume a >= 0; b := a; c := b; d := c; assert d == a; assert d >= 0";
    let [free, limited] = ["octagon", "octagon/size-limit=3"].map(|setup| check_program(setup, program));
    assert_eq!((verdicts(&free), free.losses), (vec![Verdict::Proved; 2], 0));
    assert_eq!((verdicts(&limited), limited.losses), (vec![Verdict::Unknown, Verdict::Proved], Loss::SizeLimit as u32));
}

#[test]
fn the_digits_of_large_bounds_count_towards_the_budget() {
    let bytes = |bound: &str| {
        let names: String = (0..12).map(|var| format!(" v{var}")).collect();
        let step = |var| format!("A: assume v{var} - v{0} <= {bound} and v{0} - v{var} <= {bound}\n", var - 1);
        solve("octagon", &format!("var{names} : int\nentry A\n{}", (1..12).map(step).collect::<String>()))
            .unwrap()
            .bytes
    };
    // Each of the 132 differences has a bound of 500 bytes.
    assert!(bytes("1 << 4000") > bytes("1") + 132 * 500);
}

#[test]
fn memory_follows_the_groups_and_respects_the_budget() {
    let program = |related: &dyn Fn(usize) -> usize| {
        let names: String = (0..200).map(|var| format!(" v{var}")).collect();
        let steps = (1..200).map(|var| format!("N{} -> N{var}: v{var} := v{} + 1\n", var - 1, related(var)));
        format!("var{names} : int\nentry N0\n{}", steps.collect::<String>())
    };
    let setup = "octagon/max-bytes=2000000";
    assert!(solve(setup, &program(&|var| var & !3)).is_ok());
    assert_eq!(solve(setup, &program(&|_| 0)).err().map(|error| error.kind()), Some(crate::ErrorKind::MemoryBudget));
}

#[test]
fn deep_expressions_fit_a_small_stack_and_take_linear_time() {
    let nest = |times, wrap: &dyn Fn(String) -> String| (0..times).fold("x".to_owned(), |inner, _| wrap(inner));
    let values = [
        nest(250, &|inner| format!("({inner} + y)")),
        nest(250, &|inner| format!("nsw({inner} * y)")),
        nest(250, &|inner| format!("max({inner}, y)")),
        nest(250, &|inner| format!("select(x < y, {inner}, y)")),
        nest(125, &|inner| format!("select({inner} < y, x, y)")),
        nest(80, &|inner| format!("i32({inner} < y or x > 3)")),
        format!("i32({})", nest(250, &|inner| format!("({inner} < y or x == 1)")).replace(") < y", ")")),
    ];
    for value in values {
        let (graph_text, setups) = (format!("var x y : i32\nentry A\nA: x := {value}"), ALL);
        on_small_stack(move || {
            setups.iter().for_each(|setup| assert!(solve(setup, &graph_text).is_ok(), "{graph_text}"))
        });
    }
}

#[test]
fn octagons_cover_random_runs() {
    for shape in [Shape::Mixed, Shape::Linear, Shape::Ssa] {
        for setup in ["octagon", "interval+octagon", "octagon/size-limit=2", "octagon/widening-delay=0/thresholds=none"]
        {
            check_random_programs(setup, shape, 20);
        }
    }
}

#[test]
fn products_cover_random_runs() {
    for shape in [Shape::Mixed, Shape::Linear] {
        for setup in
            ["karr", "polyhedra", "interval+karr", "congruence+karr", "sign+known-bits+octagon", "karr+octagon"]
        {
            check_random_programs(setup, shape, 10);
        }
    }
}

#[test]
fn products_of_several_relational_domains_cover_random_runs() {
    for shape in [Shape::Mixed, Shape::Linear, Shape::Ssa] {
        for setup in ["octagon+karr", "interval+octagon+polyhedra", "polyhedra+congruence+karr+octagon/size-limit=8"] {
            check_random_programs(setup, shape, 6);
        }
    }
}

#[test]
fn a_bound_passes_through_every_side_in_any_order() {
    // Karr's domain cannot hold `x <= y`, and octagons cannot hold `z == 3 * y`.
    let program = "var x y z w : int | A: assume x <= y; z := 3 * y; assume z <= w; assume x >= 2; x := ?; y := ?; \
                   assert w >= 6";
    proves(&["karr+octagon", "octagon+karr", "octagon+parity+karr", "polyhedra+karr+octagon"], program);
}

#[test]
fn the_domains_are_lawful() {
    check_laws("karr");
    // A join spells out only some of what one view of a variable implies for the other, so it need not be the least.
    for domain in ALL.iter().copied().filter(|&domain| domain != "karr").chain(["karr+interval+octagon"]) {
        check_laws_except(domain, &[Law::LeastJoin]);
    }
}

#[test]
fn a_factor_counts_modulo_the_size_of_its_type() {
    for (ty, minus_one) in [("u8", "255"), ("u32", "0xffffffff"), ("u64", "0xffffffffffffffff")] {
        let statements = format!("assume 1 <= x and x <= 5; y := x * {minus_one}");
        proves(INEQUALITIES, &format!("var x y : {ty} | A: {statements}; assert int(x) + int(y) == {minus_one} + 1"));
    }
    proves(INEQUALITIES, "var x y : i8 | A: assume -50 < x and x < 50; y := x * 127 + x * 127 + x * 3; assert y == x");
}

#[test]
fn a_variable_that_an_assignment_forgets_stays_related_until_its_value_is_computed() {
    for value in ["max(x, 5) - x", "select(x < 5, 5, x) - x", "x - min(x, 5)"] {
        proves(
            INEQUALITIES,
            &format!("var x y : int | A: assume 0 <= x and x <= 9; y, x := {value}, ?; assert y >= 0"),
        );
    }
}

#[test]
fn the_ranges_of_wide_types_add_no_corners_to_a_polyhedron() {
    for ty in ["i32", "i64", "int"] {
        let names: Vec<_> = (0..12).map(|var| format!("v{var}")).collect();
        let sum = names.iter().map(|name| format!("int({name})")).collect::<Vec<_>>().join(" + ");
        proves(&["polyhedra"], &format!("var {} : {ty} | A: assume {sum} <= 7; assert {sum} <= 7", names.join(" ")));
    }
}

/// On the line `y = slope * x + 1` through `origin`, where one coordinate has a range from outside.
fn check_bounds_within<L: Linear>(origin: &Int, size_limit: Option<usize>) {
    let (scope, limited) = (&Scope::default(), &Scope::default());
    limited.set_size_limit(size_limit);
    let moved = |(lower, upper): (i64, i64)| between(origin + &Int::from(lower), origin + &Int::from(upper));
    for (slope, known, low) in grid(&[(0, 1), (0, 1), (-2, 2)]).iter().map(|it| (2 * it[0] - 1, it[1] as usize, it[2]))
    {
        let mut line = L::product(2, &[] as &[Factor<'_, L>], scope).unwrap();
        let constant = Bounds::point(origin * &Int::from(1 - slope) + Int::ONE);
        assert!(line.constrain(&row_of(&[-slope, 1]), &constant, scope).unwrap());
        let mut ranges = [Bounds::default(), Bounds::default()];
        ranges[known] = moved((low, low + 3));
        let on_line = (-9..9).map(|x| vec![x, slope * x + 1]);
        let points: Points = on_line.filter(|point| (low..=low + 3).contains(&point[known])).collect();
        let expected = [[1, 0], [0, 1]].map(|axis| moved(extremes(&points, &axis)));
        assert_eq!(line.box_within(&ranges, limited).unwrap(), expected, "{}: {points:?} at {origin}", L::NAME);
        for axis in [[1, 0], [0, 1]] {
            let found = line.bounds_within(&row_of(&axis), &ranges, limited).unwrap();
            assert_eq!(found, moved(extremes(&points, &axis)), "{}: {axis:?} of {points:?} at {origin}", L::NAME);
        }
    }
}

#[test]
fn the_range_of_one_variable_bounds_another_wherever_they_lie() {
    for origin in [0, 31, 63, 127, 200].into_iter().flat_map(|bits| [&Int::ONE << bits, -(&Int::ONE << bits)]) {
        for size_limit in [None, Some(1)] {
            check_bounds_within::<Karr>(&origin, size_limit);
            check_bounds_within::<Octagon>(&origin, size_limit);
            check_bounds_within::<Polyhedron>(&origin, size_limit);
        }
    }
}

#[test]
fn a_condition_on_a_saturated_sum_bounds_its_operand() {
    let sum = "i32(max(min(int(x) + 100, 2147483647), -2147483648))";
    proves(INEQUALITIES, &format!("var x : i32 | A: assume {sum} < 5; assert x < -95"));
}

#[test]
fn what_the_partner_learns_reaches_related_variables() {
    proves(
        &["interval+karr"],
        "var x y z : int | A: z := x + y; assume x >= 3; assume x <= 3; x := ?; assert z == y + 3",
    );
    proves(
        &["interval+congruence+octagon", "interval+congruence+polyhedra"],
        "var x y : int | A: assume y <= x; assume x % 4 == 0; assume x <= 7; x := ?; assert y <= 4",
    );
    proves(
        &["congruence+karr", "congruence+octagon", "congruence+polyhedra"],
        "var x y : int | A: y := 1 - x; assume x % 4 == 0; x := ?; assert (y + 3) % 4 == 0",
    );
}

#[test]
fn a_join_relates_constants_at_the_ends_of_their_type() {
    for (ty, end, step) in
        [("i32", "2147483647", "- 1"), ("i64", "-0x8000000000000000", "+ 1"), ("u32", "0xffffffff", "- 1")]
    {
        let sides = format!("A -> B: x := {end}; y := 0 | A -> B: x := {end} {step}; y := 0 {step}");
        proves(ALL, &format!("var x : {ty} | var y : int | {sides} | B: assert int(x) == {end} + y"));
    }
}

#[test]
fn operands_side_by_side_do_not_count_as_nested() {
    for operand in ["(y - x) * (y - x)", "select(x < y, 1, 0)"] {
        let sum = [operand; 40].join(" + ");
        proves(ALL, &format!("var x y z : int | A: y := x + 1; z := {sum}; assert z == 40"));
    }
}

/// Proved, and with no loss reported.
#[track_caller]
fn proves_within(domains: &[&str], size_limit: usize, program: &str) {
    for domain in domains {
        let setup = format!("{domain}/size-limit={size_limit}");
        let solution = check_program(&setup, &format!("entry A\n{}", program.replace(" | ", "\n")));
        assert_eq!((verdicts(&solution), solution.losses), (vec![Verdict::Proved], 0), "{setup}");
    }
}

#[test]
fn what_both_sides_agree_on_takes_no_room_in_a_join() {
    let (vars, claim) = ("var a x b c y d : int", "B: assert x == y and b == a + 1 and d == c + 2");
    for common in ["b := a + 1; d := c + 2", "a := 1; b := 2; c := 3; d := 5"] {
        let sides = |each: &str| format!("S -> B: {each} x := 0; y := 0 | S -> B: {each} x := 1; y := 1");
        proves_within(ALL, 4, &format!("{vars} | A -> S: {common} | {} | {claim}", sides("")));
        proves_within(ALL, 4, &format!("{vars} | A -> S | {} | {claim}", sides(&format!("{common};"))));
    }
}

#[test]
fn a_group_that_a_condition_takes_apart_leaves_room_for_new_relations() {
    let program = "var w x y z : int | A: y := x + 1; assume x == 3; z := w + y; assert z == w + 4";
    proves_within(&["karr", "polyhedra"], 3, program);
}

#[test]
fn a_meet_of_unrelated_bounds_is_exact_under_any_size_limit() {
    let program = "var x y : int\nentry A\nA -> B: assume 0 <= x and x <= 5; y := 1\nA -> C: assume 3 <= x and x <= 9";
    for setup in ["octagon", "polyhedra"] {
        let solution = check_program(setup, program);
        let (domain, scope) = (solution.problem.domain(), solution.problem.scope());
        let [mut state, other] = [1, 2].map(|node| solution.state(Point::after(Site::Node(node))).unwrap());
        scope.begin_solve(usize::MAX, Some(1));
        domain.meet(&mut state, &other, scope).unwrap();
        assert_eq!((&*domain.describe(&state, scope).unwrap(), scope.losses()), ("3 <= x <= 5, y == 1", 0), "{setup}");
    }
}
