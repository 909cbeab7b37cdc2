//! Concrete numbers of a type, and abstract values with the numbers that each stands for.

use super::super::{Product, Range, Value};
use crate::lattice::{Bounds, Facts};
use crate::number::Int;
use crate::program::Type;

/// Whether `number` meets every one of the facts, judged without the code under test.
pub(super) fn satisfies(number: &Int, facts: &Facts, ty: Type) -> bool {
    let is_within = |number: &Int, Bounds { lower, upper }: &Bounds| {
        lower.as_ref().is_none_or(|lower| lower <= number) && upper.as_ref().is_none_or(|upper| number <= upper)
    };
    let distance = number - &facts.residue;
    is_within(number, &facts.bounds)
        && is_within(&ty.viewed(!matches!(ty, Type::Signed(_))).wrap(number), &facts.reinterpreted)
        && (distance.is_zero() || !facts.modulus.is_zero() && (distance % &facts.modulus).is_zero())
        && number.low_bits() & facts.zeros == 0
        && !number.low_bits() & facts.ones == 0
}

pub(super) fn is_small(ty: Type) -> bool {
    ty.width().is_some_and(|width| width <= 4)
}

/// Every number of a small type; else those near the edges.
pub(super) fn numbers(ty: Type) -> Vec<Int> {
    let near = |centre: i128| (centre - 2..=centre + 2).flat_map(|number| [number, -number]);
    let mut numbers: Vec<Int> = match ty.width() {
        _ if is_small(ty) => (0..16).map(Int::from).collect(),
        Some(width) => {
            [1, width.into(), 1 << (width / 2), 1 << (width - 1)].into_iter().flat_map(near).map(Int::from).collect()
        }
        None => [2, 7, 1 << 59, 1 << 63, 1 << 64, 1 << 100].into_iter().flat_map(near).map(Int::from).collect(),
    };
    numbers.iter_mut().for_each(|number| *number = ty.wrap(number));
    numbers.sort();
    numbers.dedup();
    numbers
}

pub(super) struct Sample<V> {
    pub(super) value: V,
    /// Indices into `numbers`.
    pub(super) members: Vec<usize>,
}

/// The value that covers each set of facts, with the numbers that meet the facts.
fn from_facts<V: Value>(all: impl Iterator<Item = Facts>, ty: Type) -> Vec<Sample<V>> {
    let numbers = numbers(ty);
    let sample = |facts: Facts| {
        let members: Vec<_> = (0..numbers.len()).filter(|&index| satisfies(&numbers[index], &facts, ty)).collect();
        let value = V::from_facts(&facts, ty);
        assert!(value.is_some() || members.is_empty(), "{facts:?} is not empty in {ty}");
        value.map(|value| Sample { value, members })
    };
    all.filter_map(sample).collect()
}

/// Every interval of a small type that lies in one half. Operators treat the halves one by one.
pub(super) fn intervals(ty: Type) -> Vec<Sample<Range>> {
    let numbers = numbers(ty);
    let in_half = numbers.chunks(numbers.len() / 2).flat_map(|half| {
        (0..half.len()).flat_map(move |first| half[first..].iter().map(move |last| (half[first].clone(), last.clone())))
    });
    let facts =
        in_half.map(|(lo, hi)| Facts { bounds: Bounds { lower: Some(lo), upper: Some(hi) }, ..Facts::default() });
    from_facts(facts, ty)
}

/// Every pattern of known bits of a small type.
pub(super) fn patterns(ty: Type) -> Vec<Sample<Product>> {
    let count = numbers(ty).len() as u64;
    let pairs = (0..count).flat_map(|zeros| (0..count).map(move |ones| (zeros, ones)));
    from_facts(pairs.map(|(zeros, ones)| Facts { zeros, ones, ..Facts::default() }), ty)
}

/// Every constant of a small type, and every congruence with a modulus of up to half its size.
pub(super) fn congruences(ty: Type) -> Vec<Sample<Product>> {
    let numbers = numbers(ty);
    let classes =
        (1..=numbers.len() as i64 / 2).flat_map(|modulus| (0..modulus).map(move |rest| (modulus, rest.into())));
    let all = classes.chain(numbers.into_iter().map(|number| (0, number)));
    from_facts(all.map(|(modulus, residue)| Facts { modulus: modulus.into(), residue, ..Facts::default() }), ty)
}

/// Joins of a few numbers, some stretched to no bound.
pub(super) fn random<V: Value>(ty: Type, count: usize, rng: &mut fastrand::Rng) -> Vec<Sample<V>> {
    let numbers = numbers(ty);
    let mut sample = || {
        let centre = rng.usize(..numbers.len());
        let reach = if rng.bool() { 4 } else { numbers.len() };
        let chosen: Vec<_> = (0..rng.usize(1..5)).map(|_| (centre + rng.usize(..reach)) % numbers.len()).collect();
        let constants = chosen.iter().map(|&index| V::constant(&numbers[index], ty));
        let mut value = constants.reduce(|a, b| a.join(&b)).unwrap();
        if rng.u8(..4) == 0 {
            let mut facts = Facts { reinterpreted: Bounds::default(), ..value.facts(ty) };
            *(if rng.bool() { &mut facts.bounds.lower } else { &mut facts.bounds.upper }) = None;
            (facts.zeros, facts.ones) = (facts.zeros & 5, facts.ones & 5);
            facts.modulus = if facts.modulus.is_zero() { Int::from(rng.i32(1..7)) } else { facts.modulus };
            value = value.join(&V::from_facts(&facts, ty).unwrap());
        }
        let value = value.reduce(ty).unwrap();
        let members: Vec<_> = (0..numbers.len()).filter(|&index| holds(&value, &numbers[index], ty)).collect();
        assert!(chosen.iter().all(|index| members.contains(index)), "a join lost a member");
        Sample { value, members }
    };
    (0..count).map(|_| sample()).collect()
}

pub(super) fn holds<V: Value>(value: &V, number: &Int, ty: Type) -> bool {
    V::constant(number, ty).leq(value, ty)
}
