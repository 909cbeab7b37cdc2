//! Both views of a variable, and the operators that only keep an order.

use fastrand::Rng;
use num_bigint::BigInt;
use num_traits::Zero;

use crate::domain::relational::cells::{is_twin, owner_of};
use crate::domain::relational::groups::{Cell, Groups};
use crate::domain::relational::{Linear, Relational};
use crate::domain::{karr::Karr, octagon::Octagon, polyhedra::BoundedPolyhedron};
use crate::lattice::{State, Verdict};
use crate::number::{Bounds, Int};
use crate::problem::Point;
use crate::program::{Site, Stmt, Terms, Type, Var};
use crate::testing::interpreter::{evaluate, wrap};
use crate::testing::{check_program, scaled, solve};

const PRODUCT: &str = "interval+known-bits+congruence+octagon/forget-dead=true";
const ORDERED: &[&str] = &["octagon", "polyhedra", "interval+octagon", PRODUCT];
const POLYHEDRA: &[&str] = &["polyhedra", "interval+octagon+polyhedra/forget-dead=true"];

/// Lines are separated by ` // `, and the program starts at `A`. `S` and `U` are the two types of one width.
#[track_caller]
fn proves(setups: &[&str], program: &str) {
    let mut failures = Vec::new();
    for width in [8, 64] {
        let typed = program.replace('S', &format!("i{width}")).replace('U', &format!("u{width}"));
        let entry = if typed.contains("entry") { "" } else { "entry A\n" };
        let program = format!("{entry}{}", typed.replace(" // ", "\n"));
        // Each dimension of a narrow type doubles the corners of a polyhedron, which soon reaches its size limit.
        for setup in setups.iter().filter(|setup| width == 64 || !setup.contains("polyhedra")) {
            let solution = check_program(setup, &program);
            let assertions = solution.assertions().unwrap();
            let verdicts: Vec<_> = assertions.iter().map(|assertion| assertion.verdict).collect();
            if verdicts.is_empty() || verdicts.iter().any(|&verdict| verdict != Verdict::Proved) {
                failures.push(format!("{setup} gives {verdicts:?} at width {width}, losses {}", solution.losses));
            }
        }
    }
    assert!(failures.is_empty(), "{program}\n{}", failures.join("\n"));
}

macro_rules! proofs {
    ($($name:ident: $setups:expr, $program:expr;)*) => {
        $(#[test] fn $name() { proves($setups, $program); })*
    };
}

proofs! {
    an_unsigned_loop_over_signed_variables: ORDERED,
        "var i n : S // A -> H: i := 0 // H -> B: assume U(i) < U(n) // B: assert U(i) < U(n) // B -> H: i := i + 1 \
         // H -> Z: assume U(i) >= U(n) // Z: assert i == n";
    an_unsigned_loop_in_ssa_form: ORDERED,
        "var i j k n : S // A -> H: i := 0 // H -> B: assume U(i) < U(n) // B: k := i; j := nuw(i + 1); \
         assert U(k) < U(n); assert U(j) <= U(n) // B -> H: i := j";
    a_rotated_loop_behind_a_test_for_zero: ORDERED,
        "var i j n : S // A -> B: assume n != 0; i := 0 // B: assert U(i) < U(n); j := i + 1 \
         // B -> B: assume j != n; i := j";
    a_loop_until_equal: ORDERED,
        "var i n : S // A -> H: i := 0 // H -> B: assume i != n // B: assert U(i) < U(n) // B -> H: i := i + 1";
    a_mirrored_index_by_a_complement: ORDERED,
        "var i n k : S // A: assume 0 <= i and i < n; k := (i ^ -1) + n; assert 0 <= k and k < n";
    a_slower_counter_in_partitions: &["octagon/partitions=4", "precise", "precise/forget-dead=true"],
        "var i j n o p : S // A -> H: assume n != 0; i, o := 0, 0 // H -> B // H -> J: p := o \
         // B: assert U(o) < U(n) // B -> J: p := o + 1 // J: j := i + 1 // J -> H: assume j != n; i, o := j, p";
    a_step_that_a_later_test_shows_not_to_wrap: &["precise", "precise/forget-dead=true"],
        "var i j : S // A: j := i + 1 // A -> B: assume U(i) < 40 // B: assert U(j) <= 40 and j == i + 1";
    a_disequality_before_an_order: &["precise/partitions=1"],
        "var a b : S // A -> B: assume a != b // B -> C: assume U(a) <= U(b) // C: assert U(a) < U(b)";
    a_signed_loop_over_unsigned_variables: ORDERED,
        "var i n : U // A -> H: assume S(i) <= S(n) // H -> H: assume S(i) < S(n); i := i + 1 \
         // H: assert S(i) <= S(n)";
    an_unsigned_loop_downward: ORDERED,
        "var i j n : S // A -> H: i := n // H -> B: assume i != 0; j := i - 1 // B: assert U(j) < U(n) \
         // B -> H: i := j";
    a_signless_countdown: POLYHEDRA,
        "var n x y : S // A -> H: x, y := n, 0 // H -> H: assume U(x) > 0; x := x - 1; y := y + 1 \
         // H -> X: assume U(x) <= 0 // X: assert y == n";
    a_signed_counter_passes_an_unsigned_check: ORDERED,
        "var i n : S // var size : U // A -> H: n := S(size); i := 0 // H -> B: assume i < n \
         // B: assert U(i) < size // B -> H: i := i + 1";
    a_sign_that_comes_later_passes_facts_on: ORDERED,
        "var a b c : S // A: assume U(a) < U(b); assume U(b) <= U(c); assume c >= 0; assert 0 <= a and a < c";
    twins_follow_a_swap: ORDERED, "var a b : S // A: assume U(a) < U(b); a, b := b, a; assert U(b) < U(a)";
    twins_follow_a_zero_extension: ORDERED,
        "var a b : i7 // var x y : S // A: x := S(u7(a)); y := S(u7(b)); assume u7(a) < u7(b); assert x < y";
    twins_follow_a_minimum: ORDERED,
        "var a b m k : S // A: m := S(min(U(a), U(b))); k := select(U(a) < U(b), a, b); \
         assert U(m) <= U(a) and U(m) <= U(b); assert U(k) <= U(a) and U(k) <= U(b)";
    equalities_pass_through_casts: ORDERED,
        "var x z : U // var y : S // A: y := S(x); z := U(y); assert z == x";
    unsigned_operators_lower_a_number: ORDERED,
        "var h n d a b c e f : U // A: assume n > 0 and d > 0; a := h & (n - 1); b := n / 2; c := n >> 3; \
         e := (n - 1) / d; f := h | n; assert a < n and a <= h; assert b < n; assert c < n; assert e < n; \
         assert f >= h and f >= n";
    signless_operators_lower_a_number: ORDERED,
        "var h n m a b : S // A: assume n != 0; m := n - 1; a := m & h; assert U(a) < U(n); assert U(a) <= U(h); \
         b := S(U(n) >> 1); assert U(b) < U(n); b := S(U(h) % U(n)); assert U(b) < U(n); assert U(b) <= U(h); \
         b := S(U(m) / U(h)); assert U(b) < U(n)";
    signless_masks_need_no_earlier_comparison: ORDERED,
        "var a b r : S // A: r := a & b; assert U(r) <= U(a); r := a | b; assert U(r) >= U(b)";
    negative_numbers_move_towards_zero: ORDERED,
        "var a b r : S // A: assume a < 0 and b > 1; r := a / b; assert r > a; r := a % b; assert r >= a and r > -b; \
         r := a >> 1; assert r >= a; r := a & b; assert r <= b";
    a_remainder_is_below_both_operands: ORDERED,
        "var h n b : U // A: b := h % n; assert b < n and b <= h; assume h < n; b := h % n; assert b == h";
    rounding_moves_a_number_little: ORDERED,
        "var p q : U // A: assume p <= 100; q := (p + 15) & ~15; assert q >= p and q - p < 16; \
         q := (p + 9) / 10 * 10; assert q >= p and q - p < 10; q := p >> 2 << 2; assert q <= p and p - q < 4; \
         q := p - p % 7; assert q <= p and p - q < 7; q := (p | 7) + 1; assert q > p and q - p <= 8";
    signless_rounding_moves_a_number_little: ORDERED,
        "var p q k : S // A: q := p & -8; assert U(q) <= U(p) and U(p - q) < 8; \
         q := 10 * S(U(p) / 10); assert U(q) <= U(p) and U(p - q) < 10; q := S(U(p) / U(k)) * k; assert U(q) <= U(p); \
         q := p - S(U(p) % U(k)); assert U(q) <= U(p)";
    rounding_in_steps: POLYHEDRA,
        "var p t q : U // A: t := p / 10; q := t * 10; assert q <= p and p - q < 10";
    rounding_in_place: ORDERED, "var p q : U // A: q := p; q := q / 10 * 10; assert q <= p and p - q < 10";
    a_midpoint_by_difference: ORDERED,
        "var lo hi m n : U // A -> H: lo := 0; hi := n // H -> P: assume lo < hi; m := lo + ((hi - lo) >> 1) \
         // P: assert lo <= m and m < n // P -> H: lo := m + 1 // P -> H: hi := m";
    a_signless_midpoint: ORDERED,
        "var lo hi m n : S // A -> H: lo := 0; hi := n // H -> P: assume U(lo) < U(hi); \
         m := S(U(hi - lo) / 2) + lo // P: assert U(m) < U(n) // P -> H: lo := m + 1 // P -> H: hi := m";
    a_signless_midpoint_in_steps: POLYHEDRA,
        "var lo hi d h m : S // A: assume U(lo) < U(hi); d := hi - lo; h := S(U(d) >> 1); m := lo + h; \
         assert U(lo) <= U(m) and U(m) < U(hi)";
    a_midpoint_by_sum: ORDERED,
        "var lo hi m : S // A: assume 0 <= lo and lo < hi and hi < 60; m := (lo + hi) / 2; \
         assert lo <= m and m < hi; m := (lo + hi + 1) >> 1; assert lo < m and m <= hi";
    a_remainder_trims_the_ends_of_a_range: &["interval", "interval+congruence", "octagon", "polyhedra", PRODUCT],
        "var x y : S // var z : U // A: assume 0 <= x and x <= 100; assume x % 10 != 0; assert 0 < x and x < 100; \
         assume -90 <= y and y <= 0; assume y % 9 != 0; assert -90 < y and y < 0; \
         assume z <= 64; assume (z & 7) != 0; assert z < 64";
    twins_pass_through_a_call: &["octagon", "interval+octagon"],
        "var g : S // proc main() // var i n j : S // entry A // exit C // A -> B: assume U(i) < U(n) \
         // B -> C: j := call f(i, n) // C: assert U(i) < U(n) \
         // proc f(p, q) -> r // var p q r : S // entry F // exit G // F -> G: assert U(p) < U(q); r := p; g := q";
}

/// Writes statements over `a`, `b` and `c` that mix the two views of one width.
struct Writer {
    rng: Rng,
    types: [Type; 3],
}

impl Writer {
    fn new(seed: u64, width: u8) -> Writer {
        let mut rng = Rng::with_seed(seed);
        let types = std::array::from_fn(|_| Type::Signed(width).viewed(rng.u8(..4) > 0));
        Writer { rng, types }
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.rng.usize(..choices.len())]
    }

    fn view(&mut self) -> Type {
        self.types[0].viewed(self.rng.u8(..3) == 0)
    }

    fn leaf(&mut self, ty: Type) -> String {
        format!("{ty}({})", self.pick(&["a", "b", "c", "a", "b", "c", "0", "1", "2", "3", "-2"]))
    }

    fn value(&mut self, ty: Type, depth: u32) -> String {
        if depth == 0 {
            return self.leaf(ty);
        }
        let view = self.view();
        let (a, b, c) = (self.value(view, depth - 1), self.leaf(view), self.leaf(view));
        let count = format!("({b} & {view}({}))", self.pick(&["1", "2"]));
        let value = match self.rng.u8(..16) {
            0 => format!("{a} / {b} * {b}"),
            1 => format!("{b} + (({c} - {b}) >> 1)"),
            2 => format!("({a} + {b}) / 2"),
            3 => format!("{a} >> {count}"),
            4 => format!("{}({a} {} {b})", self.pick(&["nsw", "nuw"]), self.pick(&["+", "-", "*"])),
            5 => format!("{}({a}, {b})", self.pick(&["min", "max"])),
            6 => format!("select({a} < {b}, {b}, {c})"),
            7 => format!("int({a}) + int({b})"),
            8 => format!("{b} {} {a}", self.pick(&["-", "&", "%", "/"])),
            _ => format!("{a} {} {b}", self.pick(&["+", "-", "&", "|", "%", "/"])),
        };
        format!("{ty}({value})")
    }

    fn condition(&mut self) -> String {
        let (view, depth) = (self.view(), self.rng.u32(..4) / 3);
        match self.rng.u8(..8) {
            0 => format!("{} {} 0", self.pick(&["a", "b", "c"]), self.pick(&["!=", ">=", ">"])),
            _ => {
                let comparison = self.pick(&["<", "<=", ">", "<", "!=", "=="]);
                format!("{} {comparison} {}", self.value(view, depth), self.leaf(view))
            }
        }
    }

    fn statements(&mut self, count: usize) -> String {
        let mut statement = |_| {
            let (target, depth) = (self.rng.usize(..3), self.rng.u32(1..6) / 2);
            let [first, second] = [target, (target + 1) % 3].map(|index| (["a", "b", "c"][index], self.types[index]));
            match self.rng.u8(..10) {
                0..=3 => format!("assume {}", self.condition()),
                4 => format!("assume {} or {}", self.condition(), self.condition()),
                5 => format!("{}, {} := {}, {}", first.0, second.0, self.value(first.1, depth), self.leaf(second.1)),
                _ => format!("{} := {}", first.0, self.value(first.1, depth)),
            }
        };
        (0..count).map(&mut statement).collect::<Vec<_>>().join("; ")
    }

    fn declarations(&self) -> String {
        let [a, b, c] = self.types;
        format!("var a : {a}\nvar b : {b}\nvar c : {c}\nentry A\n")
    }
}

/// Whether the store satisfies every constraint, those on twins included.
fn covers<L: Linear>(state: &State, terms: &Terms, stores: &[Vec<BigInt>]) -> bool {
    let groups: &Groups<L> = Relational::<L>::groups(state);
    let mut constraints = Vec::<(Vec<(Var, Int)>, Bounds)>::new();
    groups.cells.for_each(|var, cell| match cell {
        Cell::Alone(bounds) => constraints.push((vec![(var, Int::ONE)], bounds.clone())),
        Cell::Leader(group) => {
            let bounds = |(dim, &var)| (vec![(var, Int::ONE)], group.value.bounds(&[(dim, Int::ONE)]));
            constraints.extend(group.vars.iter().enumerate().map(bounds));
            group.relations(&mut |sum, range| constraints.push((sum.to_vec(), range)));
        }
        Cell::Follower(_) => {}
    });
    stores.iter().all(|store| {
        let read = |(var, value): (u32, &BigInt)| wrap(terms.var_type(Var(var)).other_view(), value.clone());
        let twins: Vec<BigInt> = (0..).zip(store).map(read).collect();
        let value = |var: Var| &if is_twin(var) { &twins } else { store }[owner_of(var).index()];
        constraints.iter().all(|(sum, range)| {
            let total: BigInt = sum.iter().map(|(var, factor)| factor.to_big() * value(*var)).sum();
            range.lower.as_ref().is_none_or(|lower| lower.to_big() <= total)
                && range.upper.as_ref().is_none_or(|upper| total <= upper.to_big())
        })
    })
}

/// Runs a straight line from every store of three bits, or from the stores near the ends of a wider type.
fn check_straight_line(seed: u64, width: u8) {
    let mut writer = Writer::new(seed, width);
    let program = format!("{}A: {}", writer.declarations(), writer.statements(5));
    let solutions = ["octagon", "polyhedra", "karr", "interval+congruence+octagon"]
        .map(|setup| solve(setup, &program).unwrap_or_else(|error| panic!("{error}\n{program}")));
    let half = BigInt::from(1) << (width - 1);
    let patterns = [0, 1, 2, -1].map(BigInt::from).into_iter().chain([-1, 0, 1].map(|step| &half + step));
    let patterns: Vec<BigInt> = patterns.chain([BigInt::from(-2)]).collect();
    let store =
        |index: usize| (0..3).map(|var| wrap(writer.types[var], patterns[index >> (3 * var) & 7].clone())).collect();
    let mut stores: Vec<Vec<BigInt>> = (0..512).map(store).collect();
    let problem = &solutions[0].problem;
    for (index, &statement) in problem.code().at(Site::Node(0)).iter().enumerate() {
        let terms = problem.scope().terms();
        stores.retain_mut(|store| match statement {
            Stmt::Assume(condition) => {
                evaluate(&terms, condition, store, &mut writer.rng).is_some_and(|it| !it.is_zero())
            }
            Stmt::Assign(pairs) => {
                let before = store.clone();
                problem.code().pairs(pairs).iter().all(|&(target, value)| {
                    evaluate(&terms, value, &before, &mut writer.rng)
                        .map(|value| store[target.index()] = value)
                        .is_some()
                })
            }
            _ => unreachable!("the writer has no other statements"),
        });
        stores.sort();
        stores.dedup();
        if stores.is_empty() {
            return;
        }
        let point = Point { site: Site::Node(0), offset: index as u32 + 1 };
        let states = solutions.each_ref().map(|solution| solution.state(point).unwrap());
        assert!(states.iter().all(State::is_reachable), "statement {index} of\n{program}");
        let covered = [
            covers::<Octagon>(&states[0], &terms, &stores),
            covers::<BoundedPolyhedron>(&states[1], &terms, &stores),
            covers::<Karr>(&states[2], &terms, &stores),
        ];
        assert_eq!(covered, [true; 3], "statement {index} of\n{program}");
    }
}

#[test]
fn a_call_forgets_the_twins_of_what_it_overwrites() {
    let program = "var g h : i32\nproc main()\nvar x y : i32\nentry A\nexit C\n\
                   A -> B: assume u32(g) < u32(h) and u32(x) < u32(y); x := call f()\n\
                   B -> C: assert u32(g) < u32(h); assert u32(x) < u32(y)\n\
                   proc f() -> r\nvar r : i32\nentry F\nexit G\nF -> G: r := ?; g := ?";
    for setup in ORDERED {
        let assertions = check_program(setup, program).assertions().unwrap();
        assert_eq!(assertions.iter().map(|it| it.verdict).collect::<Vec<_>>(), [Verdict::Unknown; 2], "{setup}");
    }
}

#[test]
fn both_views_cover_every_run_of_a_straight_line() {
    for seed in 0..scaled(60) {
        check_straight_line(seed, [3, 3, 32, 64][seed as usize % 4]);
    }
}

#[test]
fn both_views_cover_the_runs_of_loops() {
    let setups = ["octagon", "polyhedra", PRODUCT, "interval+karr", "octagon/widening-delay=0/size-limit=3"];
    for seed in 0..scaled(30) {
        let mut writer = Writer::new(seed, [3, 8, 32, 64][seed as usize % 4]);
        let edges = ["A -> H", "H -> B", "B -> H", "B -> H", "H -> Z"];
        let lines = edges.map(|edge| format!("{edge}: {}\n", writer.statements(2))).concat();
        let claim = writer.condition();
        let program = format!("{}{lines}B: assert {claim}", writer.declarations());
        check_program(setups[seed as usize % setups.len()], &program);
    }
}
