//! Whole domains: their laws, their answers on programs, and the cost of those.

use std::fmt::Write;

use super::super::{Parts, Range, Value};
use crate::domain::by_name;
use crate::lattice::Thresholds;
use crate::lattice::{Bounds, Verdict};
use crate::limits;
use crate::number::Int;
use crate::problem::{Point, SolutionKind};
use crate::program::Var;
use crate::program::{Site, Type};
use crate::testing::{Shape, check_laws, check_program, check_random_programs, on_small_stack, solve};

const PRODUCTS: [&str; 6] = [
    "interval+congruence",
    "known-bits+interval",
    "interval+sign",
    "parity+sign",
    "constant+known-bits+sign",
    "congruence+known-bits+interval",
];

fn all_domains() -> impl Iterator<Item = &'static str> {
    Parts::NAMES.into_iter().chain(PRODUCTS)
}

#[test]
fn laws() {
    all_domains().for_each(check_laws);
}

#[test]
fn random_programs() {
    for domain in all_domains() {
        check_random_programs(domain, Shape::Mixed, 20);
        check_random_programs(&format!("{domain}/widened/widening-delay=0"), Shape::Linear, 10);
    }
    check_random_programs("interval/lfp", Shape::Mixed, 20);
}

#[test]
fn names() {
    assert_eq!(by_name("congruence + interval+congruence").unwrap().name(), "congruence+interval");
    for name in ["intervals", "", "interval+", "Interval"] {
        let message = by_name(name).err().unwrap().to_string();
        assert!(message.contains("unknown domain") && message.contains("known-bits"), "{message}");
    }
    for domain in all_domains() {
        let expected = if domain.contains("interval") { SolutionKind::Widened } else { SolutionKind::LeastFixpoint };
        assert_eq!(solve(domain, "entry A").unwrap().kind, expected);
    }
}

#[test]
fn plain_widening_and_narrowing() {
    for ty in [Type::Int, Type::Signed(32), Type::Signed(64)] {
        let range = |lower: Option<i32>, upper: Option<i32>| {
            Range::within(&Bounds { lower: lower.map(Int::from), upper: upper.map(Int::from) }, ty).unwrap()
        };
        let span = |lower, upper| range(Some(lower), Some(upper));
        let widen = |a: Range, b: Range, stops: &[Int]| {
            a.widen(&a.join(&b), Thresholds::for_all(stops).of(Var(0)), ty, Parts::INTERVAL)
        };
        assert_eq!(widen(span(1, 2), span(0, 2), &[]), range(None, Some(2)));
        assert_eq!(widen(span(0, 2), span(1, 2), &[]), span(0, 2));
        assert_eq!(widen(span(2, 3), span(4, 6), &[]), range(Some(2), None));
        assert_eq!(widen(span(2, 3), span(1, 6), &[-9, 0, 5, 6, 70].map(Int::from)), span(0, 6));
        assert_eq!(span(1, 3).narrow(&span(1, 2), ty, Parts::INTERVAL), Some(span(1, 3)));
        assert_eq!(range(None, Some(6)).narrow(&span(1, 3), ty, Parts::INTERVAL), Some(span(1, 6)));
    }
}

/// The state after one node's statements.
fn described(domain: &str, ty: &str, statements: &str) -> String {
    let solution = check_program(domain, &format!("var x y : {ty} \n entry A \n A: {statements}"));
    let state = solution.state(Point::after(Site::Node(0))).unwrap();
    solution.problem.domain().describe(&state, solution.problem.scope()).unwrap()
}

#[test]
fn conditions_refine_their_operands() {
    for (domain, ty, statements, expected) in [
        ("interval", "int", "assume x < y and y < 5 and x >= 0", "0 <= x <= 3, 1 <= y <= 4"),
        ("interval", "int", "assume not (x < 2 or x > 8)", "2 <= x <= 8"),
        ("interval", "int", "assume x == 1 and y == 2 or x == 4", "1 <= x <= 4"),
        ("interval", "int", "assume 2 * x + 1 <= 8 and -x < 0", "1 <= x <= 3"),
        ("interval", "int", "assume x / 4 == 2 and y >> 2 == -1", "8 <= x <= 11, -4 <= y <= -1"),
        ("interval", "int", "assume x * 5000 <= 10000 and y / 5000 == 1", "x <= 2, 5000 <= y <= 9999"),
        ("interval", "int", "assume x != 0", "true"),
        ("interval", "int", "assume x > 3 and x < 4", "unreachable"),
        ("interval", "i32", "assume u32(x) < 10 and i64(y) > 5", "0 <= x <= 9, y >= 6"),
        ("interval", "i32", "assume u32(x - 48) <= 9", "48 <= x <= 57"),
        ("interval", "i8", "assume x > 120; y := x + 3", "x >= 121, y not in [-125, 123]"),
        ("interval", "u8", "assume x >= 250; y := x + 10", "x >= 250, 4 <= y <= 9"),
        ("interval", "u64", "assume x > 0xfffffffffffffff0; y := ~x", "x >= 18446744073709551601, y <= 14"),
        ("interval", "int", "x := int(y < 0 or true); y := int(y < 0 and false)", "x == 1, y == 0"),
        ("sign", "int", "assume x != 0; y := x * -3", "x != 0, y != 0"),
        ("sign", "int", "assume x > 5; y := x - 1", "x >= 1, y >= 0"),
        ("constant", "int", "assume x + 1 == 5 and y > 0", "x == 4"),
        ("constant", "i32", "y := x & 0", "y == 0"),
        ("parity", "int", "assume x % 2 != 0; y := x * 3 + 1", "x == 1 mod 2, y == 0 mod 2"),
        ("parity", "int", "x := 4; y := x / 2", "x == 0 mod 2"),
        ("congruence", "int", "assume x % 4 == 1 and x % 6 == 3; y := x * 2", "x == 9 mod 12, y == 18 mod 24"),
        ("congruence", "int", "assume x * 3 % 12 == 6 and (y << 1) % 8 == 2", "x == 2 mod 4, y == 1 mod 4"),
        ("congruence", "u8", "y := x * 12", "y == 0 mod 4"),
        ("known-bits", "u8", "assume x & 6 == 4; y := x >> 1", "x & 0x6 == 0x4, y & 0x83 == 0x2"),
        ("known-bits", "int", "x := -5; y := x >> 1", "x == -5, y == -3"),
        ("interval+congruence", "u8", "assume x < 10; y := x * 3; assume y > 1", "x <= 9, 3 <= y <= 27, y == 0 mod 3"),
        ("interval+parity", "int", "assume x % 2 == 0 and x > 0 and x < 4", "x == 2"),
        ("interval+known-bits", "u8", "assume x & 8 != 0 and x < 9", "x == 8"),
    ] {
        assert_eq!(described(domain, ty, statements), expected, "{domain}, {ty}: {statements}");
    }
}

#[test]
fn huge_numbers_are_covered() {
    let program =
        format!("var x y : int \n entry A \n A: x := 3; {} y := -x; assert x > 0 and y < 0", "x := x * x; ".repeat(40));
    for domain in all_domains() {
        let solution = solve(domain, &program).unwrap();
        let verdict = solution.assertions().unwrap()[0].verdict;
        let knows_signs = ["interval", "sign", "known-bits"].iter().any(|part| domain.contains(part));
        assert_eq!(verdict, if knows_signs { Verdict::Proved } else { Verdict::Unknown }, "{domain}");
        assert!(solution.bytes < 20_000);
    }
    assert_eq!(described("interval", "int", "x := (1 << 4095) >> 4094; y := 5 >> (1 << 70)"), "x == 2, y == 0");
}

#[test]
fn steps_do_not_depend_on_the_width() {
    let loops = [
        ("x := 0", "x := x + 1"),
        ("x := 0", "assume x < y; x := x + 4"),
        ("x := 100", "assume x != y; x := x - 1"),
        ("x := 1", "x := x << 1"),
        ("x := 1", "x := x * 3 + 1"),
        ("x := 1 << TOP", "x := x >> 1"),
        ("x := 1 << TOP", "x := x / 2"),
    ];
    for (domain, (start, body), sign) in all_domains().flat_map(|d| loops.map(|l| [(d, l, "i"), (d, l, "u")])).flatten()
    {
        let steps = [16, 32, 48, 64].map(|width| {
            let start = start.replace("TOP", &(width - 2).to_string());
            let program = format!("var x y : {sign}{width} \n entry A \n A -> H: {start} \n H -> H: {body} \n H -> Z");
            solve(&format!("{domain}/widened"), &program).unwrap().steps
        });
        assert!(steps.iter().all(|&count| count == steps[0] && count <= 20), "{domain}, {sign}: {body}: {steps:?}");
    }
}

#[test]
fn steps_are_polynomial_in_the_depth_of_loops() {
    // Without `reset` each counter is a phi, and the sparse solver takes the program.
    for (domain, reset) in
        [("interval", false), ("interval", true), ("interval+congruence", true), ("known-bits/widened", true)]
    {
        let steps = [8, 16, 32].map(|depth| {
            let mut text = "var t : i32 \n entry H0 \n".to_owned() + if reset { "H0: t := 0; t := 1 \n" } else { "" };
            for (outer, k) in (0..depth).zip(1..) {
                let guard = if k > 1 { format!("assume i{outer} < {}; ", 10 + outer) } else { String::new() };
                writeln!(text, "var i{k} : i32 \n H{outer} -> H{k}: {guard}i{k} := 0").unwrap();
                let (from, test) = if k < depth { (k + 1, ">=") } else { (k, "<") };
                writeln!(text, "H{from} -> H{k}: assume i{from} {test} {}; i{k} := i{k} + 1", 10 + from).unwrap();
            }
            let solution = solve(domain, &(text + "H1 -> Z: assume i1 >= 11 \n Z: assert i1 == 11")).unwrap();
            assert!(!domain.contains("interval") || solution.assertions().unwrap()[0].verdict == Verdict::Proved);
            solution.steps
        });
        assert!(steps[1] <= steps[0] * 8 && steps[2] <= steps[1] * 8, "{domain}: {steps:?}");
    }
}

#[test]
fn the_deepest_expressions_end_and_fit_a_small_stack() {
    on_small_stack(|| {
        let nest = |pattern: &str, depth| (0..depth).fold("x".to_owned(), |inner, _| pattern.replace('@', &inner));
        for condition in [
            nest("(@ * y)", 250) + " > 3",
            nest("i32(u16(@))", 125) + " > 3",
            nest("select(@ < y, x + 1, y)", 120) + " > 3",
            nest("select(x < y, @, y)", 250) + " > 3",
            nest("i32(@ < 1 or y == 2)", 80) + " == 1",
            nest("(@ > 1 or y > 2", 1) + &" or x == 7".repeat(250) + ")",
        ] {
            let program = format!("var x y : i32 \n entry A \n A: assume {condition}; assert {condition}");
            for domain in ["interval", "congruence+known-bits+interval"] {
                assert_ne!(solve(domain, &program).unwrap().assertions().unwrap()[0].verdict, Verdict::Refuted);
            }
        }
    });
}

#[test]
fn many_variables_in_one_condition() {
    let names: Vec<_> = (0..60).map(|index| format!("v{index}")).collect();
    let all = |relation: &str| names.iter().map(|name| format!("{name} {relation}")).collect::<Vec<_>>().join(" and ");
    let (ones, fives, above, below) = (all("== 1"), all("== 5"), all(">= 1"), all("<= 5"));
    let program = format!(
        "var {} : int \n entry A \n A: assume {ones} or {fives}; assert {above} and {below}; assert v59 == 1",
        names.join(" ")
    );
    let verdicts: Vec<_> =
        check_program("interval", &program).assertions().unwrap().iter().map(|it| it.verdict).collect();
    assert_eq!(verdicts, [Verdict::Proved, Verdict::Unknown]);
}

#[test]
fn widening_keeps_every_small_stride() {
    for stride in (2..=16).chain([24, 48, 100, 1000]) {
        let program = format!(
            "var x y : int \n entry A \n A -> H: x := y * {stride} * 17 \n H -> H: x := x + {stride} \n H: assert x % {stride} == 0"
        );
        let solution = check_program("congruence/widened/widening-delay=0", &program);
        assert_eq!(solution.assertions().unwrap()[0].verdict, Verdict::Proved, "{stride}");
    }
}

#[test]
fn widening_keeps_the_known_bits_round_a_few_that_change() {
    for flags in [0x4, 0x30, 0x8101] {
        let program = format!(
            "var x : u32 \n entry A \n A -> H: x := 0 \n H -> H: x := x ^ {flags} \n H: assert x | {flags} == {flags}"
        );
        let solution = check_program("known-bits/widened/widening-delay=0", &program);
        assert_eq!(solution.assertions().unwrap()[0].verdict, Verdict::Proved, "{flags:#x}");
    }
}

#[test]
fn the_largest_bound_is_kept_when_the_other_is_given_up() {
    let huge = &Int::ONE << limits::NUMBER_BITS as u32;
    let largest = &huge - &Int::ONE;
    for (lower, upper, expected) in [
        (-&largest, huge.clone(), Bounds::at_least(-&largest)),
        (-&huge, largest.clone(), Bounds::at_most(largest.clone())),
    ] {
        let range = Range::within(&Bounds { lower: Some(lower), upper: Some(upper) }, Type::Int).unwrap();
        assert_eq!(range.facts(Type::Int).bounds, expected);
    }
}
