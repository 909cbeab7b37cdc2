use std::collections::BTreeSet;

use fastrand::Rng;
use num_bigint::BigInt;
use num_traits::Zero;

use super::Flagged;
use super::claim::builder;
use crate::lattice::{Bounds, Facts, State, Verdict};
use crate::number::Int;
use crate::problem::{Point, Problem};
use crate::program::{Site, Stmt, Var};
use crate::solve::Solution;
use crate::testing::interpreter::{evaluate, run, visible_variables, wrap};
use crate::testing::laws::{Law, check_laws_except, check_laws_on};
use crate::testing::{Shape, check_program, check_random_programs, load, on_small_stack, scaled, solve};

const SETUPS: [&str; 2] = ["precise/forget-dead=false", "precise/forget-dead=true"];

/// The notes are bounded, so a smaller state may have to drop one that a larger one keeps. The first
/// operand of a meet gives up a ghost that the second has too.
const WAIVED: &[Law] = &[Law::LeastJoin, Law::GreatestMeet, Law::MeetLowersFirst, Law::MonotoneTransfers];

/// Every assertion is proved, but for those on lines that end in `# can fail`.
#[track_caller]
fn assert_verdicts(program: &str) {
    for setup in SETUPS {
        let solution = solve(setup, program).unwrap_or_else(|error| panic!("{error} in\n{program}"));
        solution.check().unwrap();
        let assertions = solution.assertions().unwrap();
        assert!(!assertions.is_empty());
        for assertion in assertions {
            let line = program.lines().nth(assertion.label as usize - 1).unwrap();
            let expected = if line.ends_with("# can fail") { Verdict::Unknown } else { Verdict::Proved };
            assert_eq!(assertion.verdict, expected, "{setup}: `{line}` in\n{program}");
        }
    }
}

const DECLARATIONS: &str = "var x y n m v w : i32\nvar c d e : u1\nvar s t : i1\nvar b : u8\nentry A\n";

#[test]
fn a_flag_stands_for_its_condition_through_operators_and_casts() {
    let within = "c := u1(x >= 0); d := u1(x < 20)";
    let outside = "c := u1(x < 0); d := u1(x >= 20)";
    for (flags, test) in [
        ("c := u1(x >= 0 and x < 20)", "assume c == 1"),
        ("c := u1(x < 0 or x >= 20)", "assume not (0 < c)"),
        ("s := i1(u32(x) < 20)", "assume s == -1"),
        (within, "assume c != 0 and d != 0"),
        (within, "e := c & d; assume e != 0"),
        (within, "e := c * d; assume e != 0"),
        (within, "e := select(c == 1, d, 0); assume e != 0"),
        (within, "e := ~(c & d); assume e == 0"),
        (within, "v := i32(c); w := i32(d); v := v & w; v := v ^ 1; assume v == 0"),
        (within, "v := i32(i1(c)); w := i32(i1(d)); v := ~(v & w); assume v >= 0"),
        (within, "b := u8(c & d); e := u1(b); assume e == 1"),
        (within, "b := u8(i1(c & d)); b := ~b; assume b == 0"),
        (within, "v := select((c & d) != 0, 0, -22); assume v >= 0"),
        (outside, "e := c | d; e := e ^ 1; assume e == 1"),
        (outside, "v := i32(c) | i32(d); w := i32(v == 0); assume w == 1"),
        (outside, "b := u8(c | d); b := b ^ 1; e := u1(b & 1); assume e == 1"),
        (outside, "v := 1 - i32(c | d); assume v > 0"),
        (outside, "assume c == d; assume c == 0"),
        ("v := 0", "assume (u1(x >= 0) & u1(x < 20)) == 1"),
    ] {
        let checks = "C: assert x >= 0 and x < 20\nC: assert x < 19 # can fail";
        assert_verdicts(&format!("{DECLARATIONS}A -> B: {flags}\nB -> C: {test}\n{checks}"));
    }
}

#[test]
fn a_flag_passes_through_phis() {
    for program in [
        // `x >= 0 && x < n`, and `x < 0 || x >= n`.
        "A: c := u1(x >= 0)\nA -> J: assume c == 0; e := 0\nA -> B: assume c == 1\nB: d := u1(x < n)
         B -> J: e := d\nJ -> U: assume e == 1",
        "A -> J: assume x < 0; v := 1\nA -> B: assume x >= 0\nB -> J: v := i32(x >= n)\nJ -> U: assume v == 0",
        "A -> J: assume x < 0; s := 0\nA -> B: assume x >= 0\nB -> J: s := i1(x < n)\nJ -> K: v := i32(u1(s))
         K -> U: assume v != 0",
        // Constants alone, on three edges.
        "A -> J: assume x < 0; v := 0\nA -> B: assume x >= 0\nB -> J: assume x >= n; v := 0
         B -> J: assume x < n; v := 1\nJ -> U: assume v != 0",
        // The operand has a phi too.
        "A -> B: c := u1(y >= 0 and y < n)\nA -> C: d := u1(m >= 0 and m < n)\nB -> J: e, x := c, y
         C -> J: e, x := d, m\nJ -> U: assume e == 1",
        // A search.
        "A -> H: v := 0; x := 0; y := 0\nH -> B: assume y < n\nB -> L: v := 1; x := y\nB -> L\nL -> H: y := y + 1
         H -> J: assume y >= n\nJ -> U: assume v == 1",
        // The flag of a rotated loop.
        "A -> H: x := 0; c := u1(x < n)\nH -> U: assume c == 1\nU -> H: y := x + 1; d := u1(y < n); x, c := y, d",
    ] {
        assert_verdicts(&format!(
            "{DECLARATIONS}{program}\nU: assert x >= 0 and x < n\nU: assert x + 1 < n # can fail"
        ));
    }
}

#[test]
fn a_flag_speaks_of_the_values_that_its_operands_had() {
    for program in [
        "A: c := u1(x < n); y := x; x := ?; assume c == 1\nA: assert y < n\nA: assert x < n # can fail",
        "A: assume 0 <= x and x < 99; y := x + 1; c := u1(x < n); assume c == 1; assert y <= n",
        "A: assume 0 <= x and x < 99; c := u1(x < n); x := x + 1; assume c == 1\nA: assert x <= n\nA: assert x < n # can fail",
        "A: c := u1(x < n); c := ?; assume c == 1; assert x < n # can fail",
        "A: c := u1(x < n); x, n := n, x; assume c == 1; assert n < x",
        "A: c := u1(x < n); assume x < n; assert c == 1",
        "A: c := u1(x < n); y := select(c == 1, x, n); assert y <= n and y <= x",
        "A: c := u1(x < 0); d := u1(x > 9); e := c | d; assume e == 1; assert x < 0 or x > 9",
        "A: c := u1(nsw(x + 1) < n); assume c == 1; assert x < n",
        "A: c := u1(y == 0 or x / y > 0); assume c == 1; assert y != 0 # can fail",
    ] {
        assert_verdicts(&format!("{DECLARATIONS}{program}"));
    }
}

#[test]
fn a_flag_outlasts_a_call_that_leaves_its_operands_alone() {
    assert_verdicts(
        "var g h : i32\nproc main()\nvar x : i32\nvar c d e : u1\nentry A\nexit B
        A -> B: c := u1(g < x); d := u1(h < x); e := call f(d, x); assume c == 1 and d == 1 and e == 1
        B: assert h < x and g < 7
        B: assert g < x # can fail
        proc f(p, a) -> r\nvar p r : u1\nvar a : i32\nentry F\nexit G
        F -> G: g := ?; r := u1(g < 7)\nF -> K: assume p == 1\nK: assert h < a",
    );
}

/// The ways to write a checked operation on `a` and `b`, each with the variable that gets the result.
fn checked_forms(operation: &str, overflow: &str) -> [(String, &'static str); 6] {
    let bit = format!("u1({overflow})");
    [
        (format!("r, o := {operation}, {bit}"), "r"),
        (format!("r := {operation}; o := {bit}"), "r"),
        (format!("o := {bit}; r := {operation}"), "r"),
        (format!("a, o := {operation}, {bit}"), "a"),
        (format!("o := {bit}; b := {operation}"), "b"),
        (format!("r := {operation}; p := {bit}; o := p | u1(k == 3)"), "r"),
    ]
}

#[test]
fn an_overflow_bit_refines_the_result() {
    let natural = "assume a >= 0 and b >= 0";
    for (ty, given, operation, overflow, exact, wrapped) in [
        ("i32", natural, "a + b", "signed_overflow(a + b)", "R >= 0 and R >= k", "R < 0"),
        ("i64", natural, "b + a", "signed_overflow(a + b)", "R >= 0 and R >= k", "R < 0"),
        ("u32", natural, "a + b", "unsigned_overflow(a + b)", "R >= k", "R < k"),
        ("u64", natural, "a + b", "unsigned_overflow(a + b)", "R >= k", "R < k"),
        ("u8", natural, "b + a", "unsigned_overflow(b + a)", "R >= k", "R < k"),
        ("u64", natural, "a - b", "unsigned_overflow(a - b)", "R <= k", "R > k"),
        ("i16", "assume a >= 0 and b < 0", "a - b", "signed_overflow(a - b)", "R > k", "R < 0"),
        ("i32", natural, "a + 1", "signed_overflow(a + 1)", "R > k", "R == -2147483648"),
        ("i32", "assume a >= 2 and b >= 3", "a * b", "signed_overflow(a * b)", "R >= 6", "k >= 2"),
        ("i32", "assume u32(a) >= 5", "a + b", "unsigned_overflow(a + b)", "u32(R) >= 5", "u32(k) >= 5"),
    ] {
        for (index, (form, result)) in checked_forms(operation, overflow).into_iter().enumerate() {
            let wrapped = if index == 5 { "o == 1" } else { wrapped };
            let program = format!(
                "var a b r k : {ty}\nvar o p : u1\nentry A\nA: {given}; k := a; {form}
                A -> B: assume o == 0\nB: assert {exact}\nA -> C: assume o == 1\nC: assert {wrapped}"
            );
            assert_verdicts(&program.replace('R', result));
        }
    }
    let sum = "var a b : i64\nvar o : u1\nentry A\nA -> H: a := 0
        H -> T: b := ?; assume b >= 0; a, o := a + b, u1(signed_overflow(a + b))\nT -> H: assume o == 0\nH: assert a >= 0";
    assert_verdicts(sum);
    for test in ["r := a + b; assume not signed_overflow(a + b)", "assume not signed_overflow(a + b); r := a + b"] {
        assert_verdicts(&format!("var a b r : i32\nentry A\nA: {natural}; {test}; assert r >= a"));
    }
}

/// The state, with all of its notes, admits these values of the variables.
fn assert_admits(problem: &Problem, state: &State, variables: &[Var], store: &[BigInt], program: &str) {
    let (scope, rng) = (problem.scope(), &mut Rng::with_seed(0));
    assert!(state.is_reachable(), "{store:?} gets there in\n{program}");
    for note in Flagged::of(state).notes.iter() {
        let is_hidden = note.mentions(&scope.terms(), &|var| !variables.contains(&var));
        if !is_hidden && note.guard.is_none_or(|guard| store[guard.flag.index()].is_zero() != guard.is_set) {
            let (condition, holds) = note.claim.condition(&mut builder(scope)).unwrap();
            let value = evaluate(&scope.terms(), condition, store, rng);
            assert_eq!(value, Some(holds.into()), "{store:?} breaks a note in\n{program}");
        }
    }
    // Fixing a flag also brings out the notes on ghosts.
    let mut state = state.clone();
    for &var in variables {
        let bounds = Bounds::point(Int::from(i64::try_from(&store[var.index()]).unwrap()));
        let numeric = problem.domain().require_numeric().unwrap();
        numeric.restrict(&mut state, var, &Facts { bounds, ..Facts::default() }, scope).unwrap();
        assert!(state.is_reachable(), "{store:?} is ruled out in\n{program}");
    }
}

/// Runs the statements of node `A` on all values of the first two variables, which have three bits.
fn check_all_runs(program: &str) {
    let solution = solve(SETUPS[0], program).unwrap();
    let (problem, rng) = (&*solution.problem, &mut Rng::with_seed(0));
    let state = solution.state(Point::after(Site::Node(0))).unwrap();
    let variables = visible_variables(problem, None);
    let mut ends = BTreeSet::new();
    for bits in 0..64 {
        let terms = problem.scope().terms();
        let mut store = vec![BigInt::ZERO; variables.len()];
        for (var, bits) in [(0, bits & 7), (1, bits >> 3)] {
            store[var] = wrap(terms.var_type(variables[var]), bits.into());
        }
        let goes_on = problem.code().at(Site::Node(0)).iter().all(|&statement| match statement {
            Stmt::Assign(pairs) => {
                let before = store.clone();
                problem.code().pairs(pairs).iter().all(|&(target, value)| {
                    evaluate(&terms, value, &before, rng).map(|value| store[target.index()] = value).is_some()
                })
            }
            Stmt::Assume(condition) => evaluate(&terms, condition, &store, rng).is_some_and(|value| !value.is_zero()),
            _ => true,
        });
        ends.extend(goes_on.then_some(store));
    }
    ends.iter().for_each(|store| assert_admits(problem, &state, &variables, store, program));
}

#[test]
fn checked_operations_admit_every_run_at_three_bits() {
    let mut rng = Rng::with_seed(0);
    for (ty, op) in ["i3", "u3"].into_iter().flat_map(|ty| ["+", "-", "*"].map(|op| (ty, op))) {
        for (view, right) in [("signed", "b"), ("unsigned", "b"), ("signed", "3"), ("unsigned", "3")] {
            let forms = checked_forms(&format!("a {op} {right}"), &format!("{view}_overflow(a {op} {right})"));
            for (form, _) in rng.choose_multiple(forms, scaled(1) as usize) {
                check_all_runs(&format!("var a b r k : {ty}\nvar o p : u1\nentry A\nA: k := a; {form}"));
            }
        }
    }
}

/// Writes programs over `a b r`, of three bits, in which most statements make or test one of the flags `c d f g`.
struct Generator(Rng);

const FLAGS: [(&str, &str); 4] = [("c", "u1"), ("d", "i1"), ("f", "i3"), ("g", "u2")];

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    fn variable(&mut self) -> &'static str {
        self.pick(&["a", "b", "r"])
    }

    fn operation(&mut self) -> String {
        format!("{} {} {}", self.pick(&["a", "a", "r"]), self.pick(&["+", "+", "-", "*"]), self.pick(&["b", "b", "1"]))
    }

    fn number(&mut self) -> String {
        match self.0.u8(..12) {
            0 => format!("({})", self.operation()),
            1 => format!("{}({})", self.pick(&["nsw", "nuw"]), self.operation()),
            2 => format!("({} {} {})", self.variable(), self.pick(&["/", "%", "<<", "&"]), self.variable()),
            3 => format!("({} + ?)", self.variable()),
            4 => format!("select({}, {}, {})", self.condition(0), self.variable(), self.variable()),
            _ => self.variable().to_owned(),
        }
    }

    fn condition(&mut self, depth: u8) -> String {
        let comparison = self.pick(&["<", "<=", "==", "!=", ">"]);
        let (flag, ty) = self.pick(&FLAGS);
        let text = match self.0.u8(..if depth == 0 { 5 } else { 11 }) {
            0 => format!("{} {comparison} {}", self.variable(), self.pick(&["a", "b", "r", "1", "2"])),
            1 => format!("{}_overflow({})", self.pick(&["signed", "unsigned"]), self.operation()),
            2..=4 => format!("{flag} {} 0", self.pick(&["==", "!="])),
            5 | 6 => format!("{} {comparison} {}", self.number(), self.number()),
            7 => format!("{} {comparison} {}", self.flag(ty, depth - 1), self.flag(ty, depth - 1)),
            8 => format!("not {}", self.condition(depth - 1)),
            _ => format!("{} {} {}", self.condition(depth - 1), self.pick(&["and", "or"]), self.condition(depth - 1)),
        };
        format!("({text})")
    }

    fn flag(&mut self, ty: &str, depth: u8) -> String {
        let text = match self.0.u8(..if depth == 0 { 5 } else { 11 }) {
            0 => format!("i8({})", self.pick(&[0, 0, 1, 1, -1, 2])),
            1 | 2 => self.pick(&FLAGS).0.to_owned(),
            3..=5 => self.condition(depth),
            6 => format!("{}{}", self.pick(&["~", "-"]), self.flag(ty, depth - 1)),
            7 => format!(
                "select({}, {}, {})",
                self.condition(depth - 1),
                self.flag(ty, depth - 1),
                self.flag(ty, depth - 1)
            ),
            _ => {
                let (op, (_, ty)) = (self.pick(&["&", "|", "^", "&", "|", "-", "*", "+"]), self.pick(&FLAGS));
                format!("{} {op} {}", self.flag(ty, depth - 1), self.flag(ty, depth - 1))
            }
        };
        format!("{ty}({text})")
    }

    fn statement(&mut self, may_call: bool) -> String {
        let (flag, ty) = self.pick(&FLAGS);
        let target = self.variable();
        match self.0.u8(..if may_call { 14 } else { 12 }) {
            0..=3 => format!("{flag} := {}", self.flag(ty, 2)),
            4 => format!("{flag} := {ty}(i8({}))", self.0.u8(..2)),
            5 => format!("assume {}", self.condition(1)),
            6 => format!("{target} := {}", self.number()),
            7 => format!("{target} := {}", self.operation()),
            8 => format!("{flag}, {target} := {}, {}", self.flag(ty, 1), self.number()),
            9 => self.pick(&["a, b := b, a", "a, b, r := r, a, ?", "c := ?"]).to_owned(),
            10 => {
                let (operation, view) = (self.operation(), self.pick(&["signed", "unsigned"]));
                format!("{target}, {flag} := {operation}, {ty}({view}_overflow({operation}))")
            }
            11 => format!("assert {}", self.condition(1)),
            _ => format!("c := call {}({}, {})", self.pick(&["p", "p", "p | ?"]), self.variable(), self.flag("u1", 0)),
        }
    }

    fn statements(&mut self, most: usize, may_call: bool) -> String {
        (0..self.0.usize(1..=most)).map(|_| self.statement(may_call)).collect::<Vec<_>>().join("; ")
    }

    /// Nodes 0 to 4 in a row, with branches that skip ahead or go back.
    fn body(&mut self, name: &str, may_call: bool) -> String {
        let mut text = format!("entry {name}0\n");
        for node in 0..4 {
            let condition = self.condition(1);
            let [first, second] = [3, 2].map(|most| self.statements(most, may_call));
            let other = self.pick(&[node + 1, node + 1, 4, 1, node]);
            text += &format!("{name}{node} -> {name}{}: assume {condition}; {first}\n", node + 1);
            text += &format!("{name}{node} -> {name}{other}: assume not {condition}; {second}\n");
        }
        text
    }

    fn program(seed: u64, has_procedures: bool) -> String {
        let mut generator = Generator(Rng::with_seed(seed));
        let ty = generator.pick(&["i3", "u3"]);
        let globals = format!("var b r : {ty}\nvar d : i1\nvar f : i3\n");
        let locals = format!("var a : {ty}\nvar c : u1\nvar g : u2\n");
        if !has_procedures {
            return format!("{globals}{locals}{}", generator.body("N", false));
        }
        let [main, callee] = [("M", true), ("P", seed % 4 < 2)].map(|(name, calls)| generator.body(name, calls));
        format!("{globals}proc main()\n{locals}{main}exit M4\nproc p(a, c) -> c\n{locals}{callee}exit P4\n")
    }
}

#[test]
fn expressions_over_flags_admit_every_run_at_three_bits() {
    for seed in 0..scaled(20) {
        let mut generator = Generator(Rng::with_seed(seed));
        let ty = generator.pick(&["i3", "u3"]);
        let declarations = format!("var a b r : {ty}\nvar c : u1\nvar d : i1\nvar f : i3\nvar g : u2\nentry A");
        let flags = "c := u1(a < b); d := i1(a > 1); f := i3(b != 2); g := u2(i1(b < 3))";
        check_all_runs(&format!("{declarations}\nA: {flags}; {}", generator.statements(6, false)));
    }
}

fn check_runs(solution: &Solution, seed: u64, program: &str) {
    let (problem, rng) = (&*solution.problem, &mut Rng::with_seed(seed));
    let mut moments = Vec::new();
    for _ in 0..12 {
        run(&solution.graph, problem, rng, 80, &mut |it| moments.push((it.point, it.store.to_vec(), it.procedure)));
    }
    for (point, store, procedure) in rng.choose_multiple(moments, 50) {
        assert_admits(
            problem,
            &solution.state(point).unwrap(),
            &visible_variables(problem, procedure),
            &store,
            program,
        );
    }
}

#[test]
fn solutions_cover_runs_of_programs_rich_in_flags() {
    for seed in 0..scaled(8) {
        let has_procedures = seed % 4 == 3;
        let program = Generator::program(seed + seed / 4, has_procedures);
        let options = ["", "/widening-delay=0", "/thresholds=none"][seed as usize % 3];
        let solution = check_program(&format!("{}{options}", SETUPS[seed as usize / 4 % 2]), &program);
        check_runs(&solution, seed, &program);
    }
}

#[test]
fn solutions_cover_random_runs() {
    for shape in [Shape::Mixed, Shape::Linear, Shape::Ssa, Shape::Procedures] {
        SETUPS.into_iter().for_each(|setup| check_random_programs(setup, shape, 1));
    }
}

#[test]
fn the_laws_hold() {
    check_laws_except("precise", WAIVED);
    for seed in 0..scaled(8) {
        let (_, problem) = load("precise", &Generator::program(seed, false)).unwrap();
        let code = problem.code();
        let actions: Vec<_> = code.sites().flat_map(|site| site.1).filter_map(|&each| code.action(each)).collect();
        check_laws_on(problem.domain(), problem.scope(), Vec::new(), &actions, WAIVED, seed);
    }
}

#[test]
fn long_chains_and_deep_expressions_stay_within_bounds() {
    on_small_stack(|| {
        let chain: String =
            (0..300).map(|bound| format!("A: d := u1(x != {bound}); c := (c ^ d) | e; e := c & d\n")).collect();
        let nested = |depth| (0..depth).fold("c".to_owned(), |inner, _| format!("~({inner} ^ d)"));
        let program = format!("{DECLARATIONS}{chain}A: c := {}; e := {}; assume c == e", nested(45), nested(60));
        let solution = solve(SETUPS[0], &program).unwrap();
        let state = solution.state(Point::after(Site::Node(0))).unwrap();
        assert!(Flagged::of(&state).notes.0.len() <= 116);
    });
}
