//! The reduced product of intervals, congruences and known bits (Cousot and Cousot, "Systematic
//! design of program analysis frameworks", 1979).

mod arithmetic;
mod reduction;

use std::hash::{Hash, Hasher};

use arithmetic::{Towards, through_cast};

use super::congruence::{Class, Congruence};
use super::halves::{Halves, View};
use super::instruction::Whole;
use super::known_bits::KnownBits;
use super::range::Range;
use super::scalar::{Scalar, rarely};
use super::{Operation, Parts, Value};
use crate::lattice::{Facts, Stops};
use crate::number::{Bound, Int};
use crate::program::{Comparison, Type};

/// The values that satisfy all three parts. The congruence reads the value in its own type.
#[derive(Clone, Debug, Eq)]
pub(crate) struct Product {
    range: Range,
    congruence: Congruence,
    bits: KnownBits,
    /// If set, reducing would change nothing. It only saves work, so equality and hashing ignore it.
    is_reduced: bool,
}

impl PartialEq for Product {
    #[inline]
    fn eq(&self, other: &Product) -> bool {
        self.bits == other.bits && self.range == other.range && self.congruence == other.congruence
    }
}

impl Hash for Product {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (&self.range, &self.congruence, self.bits).hash(hasher);
    }
}

#[inline]
fn mask_of(ty: Type) -> u64 {
    View::of(ty).mask()
}

impl Product {
    /// Whether `i128` can hold its numbers.
    #[inline]
    fn is_short(&self) -> bool {
        !self.range.is_long() && !self.congruence.is_long()
    }

    #[inline]
    fn is_below(&self, other: &Product, ty: Type) -> bool {
        self.bits.leq(other.bits) && self.range.leq(&other.range, ty) && self.congruence.leq(&other.congruence)
    }

    #[inline]
    fn fixed_constant(pattern: u64, view: View) -> Product {
        Product {
            range: Range::Fixed(Halves::constant(pattern, view)),
            congruence: Class::constant(view.value(pattern)).into(),
            bits: KnownBits::constant(pattern).masked(view.mask()),
            is_reduced: true,
        }
    }

    /// Its members in `range`, which lies within its own, reduced.
    #[inline(always)]
    fn confined_to(&self, range: Range, ty: Type) -> Option<Product> {
        if self.is_reduced && range == self.range { Some(self.clone()) } else { self.reduced_with(range, ty) }
    }

    #[inline(never)]
    fn reduced_with(&self, range: Range, ty: Type) -> Option<Product> {
        Product::reduced(range, &self.congruence, self.bits, ty)
    }

    #[inline(never)]
    fn reduced_meet(&self, other: &Product, ty: Type) -> Option<Product> {
        let range = self.range.meet(&other.range, ty)?;
        Product::reduced(range, &self.congruence.meet(&other.congruence)?, self.bits.meet(other.bits)?, ty)
    }

    #[inline(never)]
    fn coarsened(&self, ty: Type, parts: Parts) -> Product {
        let congruence = match parts {
            _ if parts.has(Parts::CONGRUENCE) => self.congruence.clone(),
            _ if parts.has(Parts::PARITY) => self.congruence.parity(),
            _ => Congruence::TOP,
        };
        let bits = if parts.has(Parts::BITS) { self.bits } else { KnownBits::default() };
        let mut kept = Product { range: self.range.coarsened(ty, parts), congruence, bits, is_reduced: false };
        kept.is_reduced = self.is_reduced && kept == *self;
        kept
    }

    /// As if nothing were known of how it came about.
    #[cfg(test)]
    pub(super) fn without_hint(&self) -> Product {
        Product { is_reduced: false, ..self.clone() }
    }
}

impl Value for Product {
    type FixedOperand = Whole<Product>;
    type IntOperand = Whole<Product>;

    const IS_RANGE: bool = false;

    #[inline]
    fn is_top(&self, ty: Type) -> bool {
        self.bits == KnownBits::default() && self.range.is_top(ty) && self.congruence == Congruence::TOP
    }

    #[inline]
    fn top(ty: Type) -> Product {
        Product { range: Range::top(ty), congruence: Congruence::TOP, bits: KnownBits::default(), is_reduced: true }
    }

    #[inline]
    fn constant(value: &Int, ty: Type) -> Product {
        if ty != Type::Int {
            return Product::fixed_constant(value.low_bits(), View::of(ty));
        }
        let congruence: Congruence = match value.to_i64() {
            Some(value) => Class::constant(i128::from(value)).into(),
            None => rarely(|| Class::constant(Bound::At(value.clone())).into()),
        };
        let is_reduced = !congruence.is_long();
        Product {
            range: Range::constant(value, ty),
            congruence,
            bits: KnownBits::constant(value.low_bits()),
            is_reduced,
        }
    }

    #[inline]
    fn leq(&self, other: &Product, ty: Type) -> bool {
        let is_below_once_reduced =
            || self.reduced_with(self.range.clone(), ty).is_none_or(|own| own.is_below(other, ty));
        self.is_below(other, ty) || !self.is_reduced && is_below_once_reduced()
    }

    #[inline]
    fn join(&self, other: &Product) -> Product {
        // Reduction is monotone below the size limit, so it cannot lower a join of values that it leaves alone.
        let is_reduced = self.is_reduced && other.is_reduced && self.is_short() && other.is_short();
        let congruence = self.congruence.join(&other.congruence);
        Product { range: self.range.join(&other.range), congruence, bits: self.bits.join(other.bits), is_reduced }
    }

    #[inline]
    fn meet(&self, other: &Product, ty: Type) -> Option<Product> {
        // A condition meets a variable with what a comparison has left of it.
        if other.is_reduced && other.is_below(self, ty) { Some(other.clone()) } else { self.reduced_meet(other, ty) }
    }

    fn widen(&self, joined: &Product, thresholds: Stops<'_>, ty: Type, parts: Parts) -> Product {
        Product {
            range: self.range.widen(&joined.range, thresholds, ty, parts),
            congruence: self.congruence.widen(&joined.congruence),
            bits: self.bits.widen(joined.bits, mask_of(ty)),
            is_reduced: false,
        }
    }

    fn narrow(&self, new: &Product, ty: Type, parts: Parts) -> Option<Product> {
        let new = self.meet(new, ty)?;
        // Congruences have infinite descending chains.
        let congruence = if self.congruence.is_top() { &new.congruence } else { &self.congruence }.clone();
        let range = self.range.narrow(&new.range, ty, parts)?;
        let is_reduced = new.is_reduced && range == new.range && congruence == new.congruence;
        Some(Product { range, congruence, bits: new.bits, is_reduced })
    }

    #[inline]
    fn project(self, ty: Type, parts: Parts) -> Product {
        let keeps_all = parts.has(Parts::CONGRUENCE) && parts.has(Parts::BITS) && self.range.is_kept_by(parts);
        if keeps_all { self } else { self.coarsened(ty, parts) }
    }

    #[inline]
    fn is_reduced(&self) -> bool {
        self.is_reduced
    }

    #[inline]
    fn reduce(self, ty: Type) -> Option<Product> {
        if self.is_reduced { Some(self) } else { self.reduced_with(self.range.clone(), ty) }
    }

    fn binary(&self, operation: Operation, other: &Product) -> Option<Product> {
        let range = self.range.binary(operation, &other.range)?;
        let is_known = |value: &Product| value.is_reduced && value.congruence.is_short_constant();
        if is_known(self)
            && is_known(other)
            && let Range::Fixed(halves) = range
            && let Some(value) = halves.as_constant()
        {
            return Some(Product::fixed_constant(value as u64, View::of(operation.ty)));
        }
        let congruence = self.result_congruence(operation, other, &range)?;
        Product::reduced(range, &congruence, self.result_bits(operation, other), operation.ty)
    }

    fn left_operand(&self, operation: Operation, other: &Product, result: &Product) -> Option<Product> {
        let range = self.range.left_operand(operation, &other.range, &result.range)?;
        let congruence = self.left_congruence(operation, other, result)?;
        let bits = Product::left_bits(operation, other, result);
        self.reduced_meet(&Product { range, congruence, bits, is_reduced: false }, operation.ty)
    }

    fn cast(self, from: Type, to: Type) -> Option<Product> {
        if to.width().is_some() && to.width() <= from.width() && self.is_top(from) {
            return Some(Product::top(to));
        }
        let congruence = through_cast(&self.congruence, Towards::Result, &self.range, from, to);
        let bits = self.bits.extended(mask_of(from), matches!(from, Type::Signed(_)));
        Product::reduced(self.range.cast(from, to)?, &congruence, bits, to)
    }

    fn cast_operand(&self, from: Type, to: Type, result: &Product) -> Option<Product> {
        let range = self.range.cast_operand(from, to, &result.range)?;
        let congruence = through_cast(&result.congruence, Towards::Operand, &range, from, to);
        self.reduced_meet(&Product { range, congruence, bits: result.bits, is_reduced: false }, from)
    }

    fn compare(&self, comparison: Comparison, other: &Product, ty: Type) -> Option<(Product, Product)> {
        if comparison == Comparison::Equal {
            return self.meet(other, ty).map(|both| (both.clone(), both));
        }
        let (left, right) = self.range.compare(comparison, &other.range, ty)?;
        Some((self.confined_to(left, ty)?, other.confined_to(right, ty)?))
    }

    fn from_facts(facts: &Facts, ty: Type) -> Option<Product> {
        let bits = KnownBits { zeros: facts.zeros, ones: 0 }.meet(KnownBits { zeros: 0, ones: facts.ones })?;
        let class = Class::new(Bound::At(facts.modulus.clone()), Bound::At(facts.residue.clone()));
        Product::reduced(Range::from_facts(facts, ty)?, &class.into(), bits, ty)
    }

    fn facts(&self, ty: Type) -> Facts {
        let (modulus, residue) = self.congruence(ty);
        let KnownBits { zeros, ones } = self.bits;
        Facts { modulus, residue, zeros, ones, ..self.range.facts(ty) }
    }

    fn congruence(&self, _ty: Type) -> (Int, Int) {
        if let Some(Class { modulus, residue }) = self.congruence.as_short() {
            return (modulus.into(), residue.into());
        }
        let Class { modulus, residue } = self.congruence.class::<Bound>();
        (modulus.to_int(), residue.to_int())
    }

    #[inline]
    fn range(&self) -> &Range {
        &self.range
    }

    #[inline]
    fn heap_bytes(&self) -> usize {
        self.range.heap_bytes() + self.congruence.heap_bytes()
    }
}
