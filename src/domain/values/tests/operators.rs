//! Every operator, forward and backward, against concrete arithmetic.

use super::super::entries::{Entries, EntriesMut, query};
use super::super::{Evaluator, Parts, Product, Range, Value, instruction};
use super::samples::{self, Sample, holds, satisfies};
use crate::lattice::{Bounds, Facts};
use crate::number::Int;
use crate::program::{BinaryOp, Comparison, Expr, NoWrap, Terms, Type, UnaryOp, Var};

const X: Var = Var(0);
const Y: Var = Var(1);
const RESULT: Var = Var(2);

#[derive(Clone, Copy, Debug)]
enum Operator {
    Binary(BinaryOp, NoWrap),
    Unary(UnaryOp),
    Compare(Comparison),
    Cast(Type),
}

#[derive(Clone)]
enum Outcome {
    Stops,
    Any,
    Is(Int),
}

fn small_types(widths: std::ops::RangeInclusive<u8>) -> impl Iterator<Item = Type> {
    widths.flat_map(|width| [Type::Signed(width), Type::Unsigned(width)])
}

fn wide_types() -> impl Iterator<Item = Type> {
    [8, 32, 64].into_iter().flat_map(|width| small_types(width..=width)).chain([Type::Int])
}

fn operators(ty: Type) -> Vec<Operator> {
    use BinaryOp::*;
    let plain = [Add, Sub, Mul, Div, Rem, Shl, Shr, And, Or, Xor, Min, Max].map(|op| (op, false, false));
    let flagged = [Add, Sub, Mul, Shl].map(|op| [(op, true, false), (op, false, true), (op, true, true)]);
    let binary = plain.into_iter().chain(flagged.into_iter().flatten().filter(|_| ty != Type::Int));
    let comparisons = [Comparison::Less, Comparison::LessOrEqual, Comparison::Equal, Comparison::NotEqual];
    binary
        .map(|(op, signed, unsigned)| Operator::Binary(op, NoWrap { signed, unsigned }))
        .chain([UnaryOp::Negate, UnaryOp::Complement].map(Operator::Unary))
        .chain(comparisons.map(Operator::Compare))
        .chain(small_types(1..=4).chain(wide_types()).map(Operator::Cast))
        .collect()
}

impl Operator {
    /// `None` where the result is too large to compute.
    fn on(self, a: &Int, b: &Int, ty: Type) -> Option<Outcome> {
        let truth = |holds: bool| Outcome::Is(i32::from(holds).into());
        Some(match self {
            Operator::Unary(op) => Outcome::Is(ty.wrap(&if op == UnaryOp::Negate { -a } else { !a })),
            Operator::Cast(to) => Outcome::Is(to.wrap(a)),
            Operator::Compare(Comparison::Less) => truth(a < b),
            Operator::Compare(Comparison::LessOrEqual) => truth(a <= b),
            Operator::Compare(comparison) => truth((a == b) == (comparison == Comparison::Equal)),
            Operator::Binary(BinaryOp::Div | BinaryOp::Rem, _) if b.is_zero() => Outcome::Stops,
            Operator::Binary(BinaryOp::Shl | BinaryOp::Shr, _)
                if b.is_negative() || ty.width().is_some_and(|width| *b >= i64::from(width).into()) =>
            {
                Outcome::Any
            }
            Operator::Binary(op, no_wrap) => {
                let overflows = |signed| {
                    let view = ty.viewed(signed);
                    exactly(&view.wrap(a), op, &view.wrap(b)).is_some_and(|result| !view.contains(&result))
                };
                let stops = no_wrap.signed && overflows(true) || no_wrap.unsigned && overflows(false);
                if stops { Outcome::Stops } else { Outcome::Is(ty.wrap(&exactly(a, op, b)?)) }
            }
        })
    }

    fn build(self, terms: &mut Terms) -> Expr {
        let (x, y) = (X.into(), Y.into());
        match self {
            Operator::Binary(op, no_wrap) => terms.binary(op, no_wrap, x, y),
            Operator::Unary(op) => terms.unary(op, x),
            Operator::Compare(how) => terms.compare(how, x, y).and_then(|test| terms.cast(Type::Unsigned(1), test)),
            Operator::Cast(to) => terms.cast(to, x),
        }
        .unwrap()
    }
}

fn exactly(a: &Int, op: BinaryOp, b: &Int) -> Option<Int> {
    let count = b.to_i64().and_then(|count| u8::try_from(count).ok()).map(u32::from);
    Some(match op {
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a * b,
        BinaryOp::Div => a / b,
        BinaryOp::Rem => a % b,
        BinaryOp::Shl => a << count?,
        BinaryOp::Shr => a >> count.unwrap_or(1000),
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Min => a.min(b).clone(),
        BinaryOp::Max => a.max(b).clone(),
    })
}

/// One operator at one type, with its concrete results.
struct Case {
    operator: Operator,
    ty: Type,
    terms: Terms,
    expr: Expr,
    is_result: Expr,
    numbers: Vec<Int>,
    /// The distinct outcomes, and for each pair of numbers an index into them.
    outcomes: Vec<Outcome>,
    table: Vec<Vec<usize>>,
}

impl Case {
    fn new(operator: Operator, ty: Type) -> Case {
        let mut terms = Terms::default();
        [ty, ty].into_iter().for_each(|ty| drop(terms.add_variable(ty)));
        let expr = operator.build(&mut terms);
        terms.add_variable(terms.ty(expr)).unwrap();
        let is_result = terms.compare(Comparison::Equal, expr, RESULT.into()).unwrap();
        let (numbers, mut outcomes) = (samples::numbers(ty), vec![Outcome::Stops, Outcome::Any]);
        let mut indices = rustc_hash::FxHashMap::default();
        let mut index_of = |outcome| match outcome {
            None | Some(Outcome::Stops) => 0,
            Some(Outcome::Any) => 1,
            Some(Outcome::Is(number)) => *indices.entry(number.clone()).or_insert_with(|| {
                outcomes.push(Outcome::Is(number));
                outcomes.len() - 1
            }),
        };
        let table = numbers.iter().map(|a| numbers.iter().map(|b| index_of(operator.on(a, b, ty))).collect()).collect();
        Case { operator, ty, terms, expr, is_result, numbers, outcomes, table }
    }

    fn forward<V: Value>(&self, a: &V, b: &V) -> Option<V> {
        Evaluator::new(&self.terms, &|var| Some(if var == X { a } else { b }.clone())).value(self.expr)
    }

    fn backward<V: Value>(&self, a: &V, b: &V, result: &V) -> Option<[V; 3]> {
        let mut values = [a.clone(), b.clone(), result.clone()];
        let changes =
            Evaluator::new(&self.terms, &|var| Some(values[var.index()].clone())).refine(self.is_result, true)?;
        changes.into_iter().for_each(|(var, value)| values[var.index()] = value);
        Some(values)
    }

    /// Returns the value and the join of the concrete results, forward.
    fn check<V: Value>(&self, a: &Sample<V>, b: &Sample<V>, rng: &mut fastrand::Rng) -> (Option<V>, Option<V>) {
        let to = self.terms.ty(self.expr);
        let what = || format!("{:?} in {} on {:?} and {:?}", self.operator, self.ty, a.value, b.value);
        let pairs = || a.members.iter().flat_map(|&x| b.members.iter().map(move |&y| (x, y)));
        let mut met = vec![false; self.outcomes.len()];
        pairs().for_each(|(x, y)| met[self.table[x][y]] = true);
        let met: Vec<usize> = (1..met.len()).filter(|&index| met[index]).collect();
        let value_of = |index: usize| match &self.outcomes[index] {
            Outcome::Is(number) => V::constant(number, to),
            _ => V::top(to),
        };
        let (value, Some(best)) =
            (self.forward(&a.value, &b.value), met.iter().map(|&i| value_of(i)).reduce(|a, b| a.join(&b)))
        else {
            return (self.forward(&a.value, &b.value), None);
        };
        assert!(value.as_ref().is_some_and(|value| best.leq(value, to)), "{}: {value:?} misses {best:?}", what());

        let [first, second] = [(); 2].map(|()| met[rng.usize(..met.len())]);
        if let Outcome::Is(number) = &self.outcomes[first] {
            assert!(satisfies(number, &value.as_ref().unwrap().facts(to), to), "{}: facts miss {number}", what());
        }
        let target = value_of(first).join(&value_of(second)).reduce(to).unwrap();
        let [left, right, _] =
            self.backward(&a.value, &b.value, &target).unwrap_or_else(|| panic!("{}: no run", what()));
        let mut hits = vec![false; self.outcomes.len()];
        met.iter().for_each(|&index| hits[index] = index == 1 || value_of(index).leq(&target, to));
        let mut needed = vec![[false; 2]; self.numbers.len()];
        pairs().filter(|&(x, y)| hits[self.table[x][y]]).for_each(|(x, y)| (needed[x][0], needed[y][1]) = (true, true));
        for (number, needed) in self.numbers.iter().zip(needed) {
            let is_kept =
                (!needed[0] || holds(&left, number, self.ty)) && (!needed[1] || holds(&right, number, self.ty));
            assert!(is_kept, "{} giving {target:?}: {left:?} or {right:?} lost {number}", what());
        }
        (value, Some(best))
    }

    fn is_unary(&self) -> bool {
        matches!(self.operator, Operator::Unary(_) | Operator::Cast(_))
    }
}

/// `is_best` says where the result must be the best that the domain can express.
fn check_all_pairs<V: Value>(ty: Type, samples: &[Sample<V>], is_best: impl Fn(Operator, &V, &V) -> bool) {
    let rng = &mut fastrand::Rng::with_seed(1);
    for case in operators(ty).into_iter().map(|operator| Case::new(operator, ty)) {
        for (a, b) in
            samples.iter().flat_map(|a| samples.iter().map(move |b| (a, b)).take(if case.is_unary() { 1 } else { 99 }))
        {
            let (value, best) = case.check(a, b, rng);
            let is_constant = a.members.len() == 1 && b.members.len() == 1;
            assert!(
                if is_constant {
                    value == best
                } else {
                    value.zip(best).is_none_or(|(v, best)| is_best(case.operator, &v, &best))
                },
                "{:?} in {ty} is loose on {:?} and {:?}",
                case.operator,
                a.value,
                b.value
            );
        }
    }
}

#[test]
fn intervals_at_widths_1_to_4() {
    use BinaryOp::*;
    for ty in small_types(1..=4) {
        check_all_pairs(ty, &samples::intervals(ty), |operator, value, best| match operator {
            Operator::Binary(Mul | Div | Rem | Shl | Shr, _) => true,
            Operator::Binary(_, NoWrap { signed: true, unsigned: true }) => true,
            _ => value == best,
        });
    }
}

#[test]
fn known_bits_at_widths_1_to_4() {
    use BinaryOp::*;
    for ty in small_types(1..=4) {
        check_all_pairs(ty, &samples::patterns(ty), |operator, value, best| match operator {
            Operator::Binary(Add | Sub | And | Or | Xor | Shl | Shr, NoWrap { signed: false, unsigned: false }) => {
                let (value, best) = (value.facts(ty), best.facts(ty));
                (value.zeros, value.ones) == (best.zeros, best.ones)
            }
            _ => true,
        });
    }
}

#[test]
fn congruences_at_widths_1_to_4() {
    small_types(1..=4).for_each(|ty| check_all_pairs(ty, &samples::congruences(ty), |_, _, _| true));
}

/// Also that a larger operand gives a larger result.
fn check_random_pairs<V: Value>(types: impl Iterator<Item = Type>, count: usize) {
    let rng = &mut fastrand::Rng::with_seed(2);
    for ty in types {
        let samples = samples::random::<V>(ty, 100, rng);
        for case in operators(ty).into_iter().map(|operator| Case::new(operator, ty)) {
            for _ in 0..count {
                let [a, b, other] = [(); 3].map(|()| &samples[rng.usize(..samples.len())]);
                let Some(value) = case.check(a, b, rng).0 else { continue };
                let grown = |sample: &Sample<V>| sample.value.join(&other.value).reduce(ty).unwrap();
                let (x, y) = if rng.bool() { (grown(a), b.value.clone()) } else { (a.value.clone(), grown(b)) };
                let to = case.terms.ty(case.expr);
                let what = || format!("{:?} in {ty} from {:?}, {:?} to {x:?}, {y:?}", case.operator, a.value, b.value);
                assert!(case.forward(&x, &y).is_some_and(|larger| value.leq(&larger, to)), "{}", what());
                let target = &samples::random::<V>(to, 1, rng)[0].value;
                if let Some(smaller) = case.backward(&a.value, &b.value, target) {
                    let larger = case.backward(&x, &y, target);
                    let covers = |larger: &[V; 3]| smaller[0].leq(&larger[0], ty) && smaller[1].leq(&larger[1], ty);
                    assert!(
                        larger.as_ref().is_some_and(covers),
                        "{} giving {target:?}: {smaller:?}, {larger:?}",
                        what()
                    );
                }
            }
        }
    }
}

#[test]
fn mixed_values_at_widths_2_to_4() {
    check_random_pairs::<Range>(small_types(2..=4), 100);
    check_random_pairs::<Product>(small_types(2..=4), 60);
}

#[test]
fn the_edges_of_8_32_and_64_bits_and_of_int() {
    check_random_pairs::<Range>(wide_types(), 60);
    check_random_pairs::<Product>(wide_types(), 20);
}

#[test]
fn sums_masks_and_comparisons_are_the_best_on_values_with_both_signs() {
    use BinaryOp::*;
    let rng = &mut fastrand::Rng::with_seed(4);
    for ty in small_types(3..=4) {
        let samples = samples::random::<Range>(ty, 100, rng);
        let is_exact = |operator: &Operator| match operator {
            Operator::Binary(op, no_wrap) => {
                matches!(op, Add | Sub | And | Min | Max) && !(no_wrap.signed && no_wrap.unsigned)
            }
            _ => matches!(operator, Operator::Compare(_)),
        };
        for case in operators(ty).into_iter().filter(is_exact).map(|operator| Case::new(operator, ty)) {
            for _ in 0..150 {
                let [a, b] = [(); 2].map(|()| &samples[rng.usize(..samples.len())]);
                let (value, best) = case.check(a, b, rng);
                assert_eq!(value, best, "{:?} in {ty} on {:?} and {:?}", case.operator, a.value, b.value);
            }
        }
    }
}

#[test]
fn reduction_keeps_the_members_and_moves_every_end_to_one() {
    let rng = &mut fastrand::Rng::with_seed(5);
    for ty in small_types(1..=4) {
        let numbers = samples::numbers(ty);
        for _ in 0..1000 {
            let [lower, upper] = [(); 2].map(|()| rng.bool().then(|| numbers[rng.usize(..numbers.len())].clone()));
            let [known, pattern] = [rng.u64(..) & rng.u64(..), rng.u64(..)].map(|bits| bits % numbers.len() as u64);
            let facts = Facts {
                bounds: Bounds { lower, upper },
                modulus: rng.i32(0..8).into(),
                residue: rng.i32(-8..16).into(),
                zeros: known & !pattern,
                ones: known & pattern,
                ..Facts::default()
            };
            let members = Vec::from_iter(numbers.iter().filter(|number| satisfies(number, &facts, ty)));
            let best = members.iter().map(|number| Range::constant(number, ty)).reduce(|a, b| a.join(&b));
            let value = Product::from_facts(&facts, ty);
            assert_eq!(value.as_ref().map(Product::range), best.as_ref(), "{facts:?} in {ty}");
            let kept = numbers.iter().filter(|number| value.as_ref().is_some_and(|value| holds(value, number, ty)));
            assert_eq!(Vec::from_iter(kept), members, "{facts:?} in {ty}");
        }
    }
}

#[test]
fn knowing_that_a_value_is_reduced_changes_no_result() {
    let rng = &mut fastrand::Rng::with_seed(6);
    for ty in small_types(3..=4).chain(wide_types()) {
        let samples = samples::random::<Product>(ty, 50, rng);
        for operator in operators(ty) {
            let mut terms = Terms::default();
            [ty, ty].into_iter().for_each(|ty| drop(terms.add_variable(ty)));
            let expr = operator.build(&mut terms);
            let results = |a: &Product, b: &Product, parts: Parts| {
                let value = Evaluator::new(&terms, &|var| Some(if var == X { a } else { b }.clone())).value(expr);
                let joined = a.join(b);
                let others = [
                    a.meet(b, ty),
                    a.compare(Comparison::Less, b, ty).map(|both| both.0),
                    joined.narrow(b, ty, parts),
                    Some(joined.clone().project(ty, parts)),
                    Some(joined),
                ];
                let typed = others.into_iter().map(|value| (value, ty)).chain([(value, terms.ty(expr))]);
                Vec::from_iter(typed.filter_map(|(value, ty)| Some((value?, ty))))
            };
            for _ in 0..8 {
                let [a, b] = [(); 2].map(|()| &samples[rng.usize(..samples.len())].value);
                let parts = Parts(rng.u8(1..64));
                let hinted = results(a, b, parts);
                assert_eq!(
                    hinted,
                    results(&a.without_hint(), &b.without_hint(), parts),
                    "{operator:?} on {a:?}, {b:?}"
                );
                for (value, ty) in hinted {
                    assert_eq!(value.without_hint().reduce(ty), value.reduce(ty), "{operator:?} on {a:?}, {b:?}");
                }
            }
        }
    }
}

#[test]
fn signs_keep_the_numbers_whose_sign_some_member_has() {
    let rng = &mut fastrand::Rng::with_seed(7);
    for ty in small_types(1..=4).chain(wide_types()) {
        let numbers = samples::numbers(ty);
        for Sample { value, members } in samples::random::<Range>(ty, 50, rng) {
            let signs = Vec::from_iter(members.iter().map(|&index| numbers[index].cmp(&Int::ZERO)));
            let kept = value.clone().project(ty, Parts::SIGN);
            for number in &numbers {
                assert_eq!(holds(&kept, number, ty), signs.contains(&number.cmp(&Int::ZERO)), "{number} of {value:?}");
            }
        }
    }
}

#[test]
fn an_int_has_one_representation_on_both_sides_of_every_size_limit() {
    let numbers = [59, 60, 63, 64, 99, 100, 101, 119, 120, 126, 127].map(|exponent| &Int::ONE << exponent);
    let near = |centre: &Int| [centre - &Int::ONE, centre.clone(), -centre, !centre];
    let numbers = Vec::from_iter(numbers.iter().chain([&Int::ONE]).flat_map(near));
    let mut terms = Terms::default();
    [Type::Int; 2].into_iter().for_each(|ty| drop(terms.add_variable(ty)));
    let at_least = |lower: &Int| Range::within(&Bounds { lower: Some(lower.clone()), upper: None }, Type::Int);
    for op in [BinaryOp::Add, BinaryOp::Sub, BinaryOp::Mul, BinaryOp::Xor] {
        let expr = Operator::Binary(op, NoWrap::default()).build(&mut terms);
        for (a, b) in numbers.iter().flat_map(|a| numbers.iter().map(move |b| (a, b))) {
            let exact = exactly(a, op, b).unwrap();
            let constant = |var| Some(Product::constant(if var == X { a } else { b }, Type::Int));
            assert_eq!(Evaluator::new(&terms, &constant).value(expr), Some(Product::constant(&exact, Type::Int)));
            if matches!(op, BinaryOp::Add | BinaryOp::Sub) {
                let half_line = |var| if var == X { at_least(a) } else { Some(Range::constant(b, Type::Int)) };
                assert_eq!(Evaluator::new(&terms, &half_line).value(expr), at_least(&exact), "{a} {op:?} {b}");
            }
        }
    }
}

#[test]
fn a_bitwise_result_tells_all_that_it_can_of_the_bits_of_an_operand() {
    for ty in small_types(3..=3) {
        let (patterns, top) = (samples::patterns(ty), Product::top(ty));
        for op in [BinaryOp::And, BinaryOp::Or, BinaryOp::Xor] {
            let case = Case::new(Operator::Binary(op, NoWrap::default()), ty);
            for (other, result) in patterns.iter().flat_map(|other| patterns.iter().map(move |result| (other, result)))
            {
                let numbers =
                    |sample: &Sample<Product>| Vec::from_iter(sample.members.iter().map(|&index| &case.numbers[index]));
                let (others, results) = (numbers(other), numbers(result));
                let fits = |a: &&Int| others.iter().any(|b| results.contains(&&exactly(a, op, b).unwrap()));
                let masks =
                    case.numbers.iter().filter(fits).map(|number| (!number.low_bits() & 7, number.low_bits() & 7));
                let Some(best) = masks.reduce(|a, b| (a.0 & b.0, a.1 & b.1)) else { continue };
                let [left, ..] = case.backward(&top, &other.value, &result.value).unwrap();
                let [_, right, _] = case.backward(&other.value, &top, &result.value).unwrap();
                for facts in [left, right].map(|operand| operand.facts(ty)) {
                    assert_eq!((facts.zeros, facts.ones), best, "{op:?} in {ty} with {others:?} giving {results:?}");
                }
            }
        }
    }
}

#[test]
fn a_single_instruction_gives_what_the_evaluator_gives() {
    check_instructions::<Range>();
    check_instructions::<Product>();
}

struct Operands<V>([Option<V>; 2]);

impl<V> Entries<V> for Operands<V> {
    fn get(&self, var: Var) -> Option<&V> {
        self.0[var.index()].as_ref()
    }
}

impl<V: Value> EntriesMut<V> for Operands<V> {
    type Prepared = Option<V>;

    fn prepare(&mut self, entry: Option<V>) -> Option<V> {
        entry
    }

    fn share(&mut self, var: Var) -> Option<V> {
        self.get(var).cloned()
    }

    fn put(&mut self, var: Var, entry: Option<V>) {
        self.0[var.index()] = entry;
    }
}

fn check_instructions<V: Value>() {
    let (rng, mut taken) = (&mut fastrand::Rng::with_seed(3), 0);
    let choices = [&["interval"][..], &["sign"], &["constant"], &["interval", "congruence", "known-bits"]];
    for ty in small_types(3..=3).chain(small_types(64..=64)).chain([Type::Int]) {
        let mut samples = Vec::from_iter(samples::random::<V>(ty, 30, rng).into_iter().map(|sample| sample.value));
        // Round the limit of the words of an `int`.
        let far = |end: i64| V::constant(&Int::from(end), ty);
        samples.extend(
            [-2, -1, 0].into_iter().flat_map(|off| [far((1 << 58) + off), far(-(1 << 58) - off).join(&far(3))]),
        );
        for operator in operators(ty) {
            let mut terms = Terms::default();
            [ty, ty].into_iter().for_each(|ty| drop(terms.add_variable(ty)));
            let (expr, terms) = (operator.build(&mut terms), &terms);
            for _ in 0..20 {
                let parts = Parts::named(choices[rng.usize(..choices.len())]);
                let before = [(); 2].map(|()| parts.entry(samples[rng.usize(..samples.len())].clone(), ty));
                let (mut ours, mut theirs) = (Operands(before.clone()), Operands(before.clone()));
                if let Some(entry) = instruction::assigned(&ours, expr, parts, terms) {
                    let value = query(&theirs, terms, |mut evaluator| evaluator.value(expr)).unwrap();
                    assert_eq!(entry, parts.entry(value, terms.ty(expr)), "{operator:?} in {ty} on {before:?}");
                    taken += 1;
                }
                if instruction::assume(&mut ours, expr, parts, terms).is_some() {
                    let changes = query(&theirs, terms, |evaluator| evaluator.refine(expr, true)).unwrap();
                    changes.into_iter().for_each(|(var, value)| parts.store(&mut theirs, var, value, terms));
                    assert_eq!(ours.0, theirs.0, "{operator:?} in {ty} on {before:?}");
                    taken += 1;
                }
            }
        }
    }
    assert!(taken > 1000, "{taken}");
}
