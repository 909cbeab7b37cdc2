//! Tests that a stronger domain proves what a weaker one does.

use fastrand::Rng;

use crate::lattice::{Bounds, Verdict};
use crate::problem::Point;
use crate::program::{Site, Stmt, Var};
use crate::testing::{Shape, check_program, check_random_programs, random_program, scaled, solve};

const PER_VARIABLE: &str = "interval+known-bits+congruence";
const WITH_OCTAGONS: &str = "interval+known-bits+congruence+octagon";

/// Each domain, and those that it must be as strong as.
const STRONGER: [(&str, &[&str]); 6] = [
    ("interval+known-bits", &["interval", "known-bits"]),
    (PER_VARIABLE, &["interval+known-bits", "congruence"]),
    ("parity+sign+constant", &["parity", "sign", "constant"]),
    (WITH_OCTAGONS, &[PER_VARIABLE, "octagon"]),
    ("interval+karr", &["interval", "karr"]),
    ("polyhedra", &["octagon"]),
];

/// A short program in one type, dense in relations and in operators, whose runs seldom stop.
struct Program {
    rng: Rng,
    ty: &'static str,
    is_linear: bool,
}

const VARIABLES: [&str; 4] = ["a", "b", "c", "d"];

impl Program {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.usize(..choices.len())]
    }

    fn leaf(&mut self) -> String {
        if self.rng.u8(0..3) == 0 { self.rng.u8(0..8).to_string() } else { self.pick(&VARIABLES).to_owned() }
    }

    fn number(&mut self) -> String {
        let (a, b, small) = (self.pick(&VARIABLES), self.leaf(), self.rng.u8(1..4));
        match self.rng.u8(0..if self.is_linear { 6 } else { 14 }) {
            0 => b,
            1..=3 => format!("{a} {} {b}", self.pick(&["+", "-"])),
            4 => format!("{a} * {small}"),
            5 => format!("nsw({a} {} {b})", self.pick(&["+", "-"])),
            6..=8 => format!("({a} {} {b})", self.pick(&["&", "|", "^", "*"])),
            9..=10 => format!("({a} {} {small})", self.pick(&["<<", ">>", "/", "%"])),
            11 => format!("{}({a}, {b})", self.pick(&["min", "max"])),
            12 => format!("({a} {} {})", self.pick(&["/", "%"]), self.pick(&VARIABLES)),
            _ => format!("{1}({0}({a}))", self.pick(&["u3", "i8", "u32"]), self.ty),
        }
    }

    fn condition(&mut self) -> String {
        let right = if self.rng.bool() { self.leaf() } else { self.number() };
        format!("{} {} {right}", self.pick(&VARIABLES), self.pick(&["<", "<=", ">=", ">", "<", ">", "==", "!="]))
    }

    fn statements(&mut self) -> String {
        let mut statement = || match self.rng.u8(0..4) {
            0 => format!("assume {}", self.condition()),
            _ => format!("{} := {}", self.pick(&VARIABLES), self.number()),
        };
        format!("{}; {}", statement(), statement())
    }

    fn start(&mut self, var: &str) -> String {
        let least = self.rng.u8(0..4);
        match self.rng.u8(0..4) {
            0 => format!("{var} := ?"),
            1 => format!("{var} := {least}"),
            _ => format!("assume {least} <= {var} and {var} <= {}", least + self.rng.u8(1..5)),
        }
    }
}

/// It ends by measuring some sums and differences, so that comparing bounds compares relations too.
fn dense_program(seed: u64, has_loop: bool) -> String {
    let mut program = Program { rng: Rng::with_seed(seed), ty: "", is_linear: seed.is_multiple_of(3) };
    program.ty = program.pick(&["int", "int", "i4", "u4", "i8", "u8", "i32", "u32", "i64", "u64"]);
    let starts = VARIABLES.map(|var| program.start(var)).join("; ");
    let [first, left, right, last] = [(); 4].map(|()| program.statements());
    let claims = [(); 4].map(|()| format!("assert {}", program.condition())).join("; ");
    let back = if has_loop { "C -> B" } else { "" };
    let ty = program.ty;
    format!(
        "var a b c d : {ty}\nvar s t u : int\nentry A\nA: {starts}; {first}\nA -> B\nB -> C: {left}\nB -> C: {right}\n{back}\n\
         C -> D: {last}\nD: {claims}\nD -> E: s := int(a) - int(b); t := int(c) - int(d); u := int(a) + int(c)"
    )
}

/// What a solution says at the end of each node and edge, and of each assertion.
struct Findings {
    /// `None` where no run gets there.
    bounds: Vec<(Site, Var, Option<Bounds>)>,
    /// Whether the condition may hold, and whether it may fail. A verdict would not tell "neither" from "both".
    outcomes: Vec<(Point, [bool; 2])>,
}

impl Findings {
    fn of(domain: &str, program: &str) -> Findings {
        let solution = solve(domain, program).unwrap();
        let (problem, mut bounds, mut outcomes) = (&solution.problem, Vec::new(), Vec::new());
        let count = problem.scope().terms().variable_count() as u32;
        for (site, statements) in problem.code().sites() {
            let state = solution.state(Point::after(site)).unwrap();
            for var in (0..count).map(Var) {
                bounds.push((site, var, solution.facts_in(&state, var.into()).unwrap().map(|facts| facts.bounds)));
            }
            for (&statement, offset) in statements.iter().zip(0..) {
                let Stmt::Assert { condition, .. } = statement else { continue };
                let point = Point { site, offset };
                let state = solution.state(point).unwrap();
                let may_be = |holds| {
                    let mut state = state.clone();
                    problem.domain().numeric().unwrap().assume(&mut state, condition, holds, problem.scope()).unwrap();
                    state.is_reachable()
                };
                let possible = match solution.verdict_in(&state, condition).unwrap() {
                    Verdict::Unknown => [may_be(true) || may_be(false); 2],
                    verdict => [verdict == Verdict::Proved, verdict == Verdict::Refuted],
                };
                outcomes.push((point, possible));
            }
        }
        Findings { bounds, outcomes }
    }

    /// The first thing that only `weaker` has found.
    fn loss_against(&self, weaker: &Findings) -> Option<String> {
        for ((site, var, own), (_, _, theirs)) in self.bounds.iter().zip(&weaker.bounds) {
            if own.as_ref().is_some_and(|own| theirs.as_ref().is_none_or(|theirs| !own.is_within(theirs))) {
                return Some(format!("after {site}, {var:?} lies in {own:?} instead of {theirs:?}"));
            }
        }
        let mut pairs = self.outcomes.iter().zip(&weaker.outcomes);
        let lost = pairs.find(|((_, own), (_, theirs))| own[0] && !theirs[0] || own[1] && !theirs[1]);
        lost.map(|((point, _), _)| format!("the verdict at {point:?}"))
    }
}

fn check_strength(program: &str) {
    let mut found = std::collections::BTreeMap::new();
    for (stronger, weaker) in STRONGER {
        for &domain in weaker.iter().chain([&stronger]) {
            found.entry(domain).or_insert_with(|| Findings::of(domain, program));
        }
        for weaker in weaker {
            if let Some(loss) = found[stronger].loss_against(&found[weaker]) {
                panic!("{stronger} is weaker than {weaker}: {loss}\n{program}");
            }
        }
    }
}

#[test]
fn without_loops_no_bound_and_no_verdict_is_lost() {
    (0..scaled(60)).for_each(|seed| check_strength(&dense_program(seed, false)));
    (0..scaled(15)).for_each(|seed| check_strength(&random_program(Shape::Acyclic, seed)));
}

#[test]
fn widening_keeps_bits_and_strides_that_settle_by_themselves() {
    // The first branch leaves `x` as it is, so narrowing cannot bring back what widening has lost.
    for (start, body, claim) in [
        ("0", "x := x ^ (y & 0xff)", "x <= 255"),
        ("y & 0xf", "x := x | (y & 0xf00)", "x <= 0xf0f"),
        ("y & 0xf", "x := x ^ 0x40", "x <= 0x4f"),
        ("(y & 0xff) * 17 * 19", "x := (y & 0xff) * 17", "x % 17 == 0"),
    ] {
        for (domain, ty) in [(PER_VARIABLE, "u32"), (PER_VARIABLE, "i64"), (WITH_OCTAGONS, "i32")] {
            let program = format!(
                "var x y : {ty}\nentry A\nA -> H: x := {start}\nH -> H: y := ?\nH -> H: {body}\nH: assert {claim}"
            );
            let solution = check_program(&format!("{domain}/widening-delay=0/thresholds=none"), &program);
            assert_eq!(solution.assertions().unwrap()[0].verdict, Verdict::Proved, "{domain}: {program}");
        }
    }
}

/// With a second relational part that has nothing to add, every statement reduces whole groups.
#[test]
fn a_look_at_the_agreement_finds_what_a_whole_reduction_does() {
    for (statements, claim) in [
        ("assume 0 <= x and x < 99; y := x + 1; assume x % 4 == 0", "y % 4 == 1"),
        ("x := z & 0xf0; assume x <= y; assume y <= x", "y % 16 == 0"),
        ("x := z & 0xf0; assume x <= y; w := min(x, y)", "w % 16 == 0"),
        ("assume z <= x; assume x < y; y := ?; x := ?; w := z + 1", "w > z"),
        ("assume z <= x; y := nsw(x + 1); y := ?; x := ?; w := z + 1", "w > z"),
        ("assume z <= x; x := x & 0x7f; assume y <= x; assume x % 8 == 0; x := ?", "y <= 120"),
    ] {
        let program = format!("var w x y z : i32\nentry A\nA: {statements}; assert {claim}");
        for domain in [format!("{WITH_OCTAGONS}+karr"), WITH_OCTAGONS.to_owned()] {
            let verdict = check_program(&domain, &program).assertions().unwrap()[0].verdict;
            assert_eq!(verdict, Verdict::Proved, "{domain}: {program}");
        }
    }
}

#[test]
fn the_product_with_octagons_covers_random_runs() {
    let setup = format!("{WITH_OCTAGONS}/forget-dead=true");
    check_random_programs(&setup, Shape::Ssa, 10);
    (0..scaled(20)).for_each(|seed| drop(check_program(&setup, &dense_program(seed, true))));
}
