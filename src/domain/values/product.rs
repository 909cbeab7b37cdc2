//! The reduced product of intervals, congruences and known bits (Cousot and Cousot, "Systematic
//! design of program analysis frameworks", 1979).

use super::congruence::Congruence;
use super::halves::View;
use super::known_bits::KnownBits;
use super::number::{Bound, Number};
use super::range::Range;
use super::span::Span;
use super::{Operation, Parts, Value};
use crate::lattice::Facts;
use crate::limits;
use crate::number::Int;
use crate::program::{BinaryOp, Comparison, NoWrap, Type};

/// A congruence and a bit pattern can push a bound back and forth for long.
const REDUCTION_ROUNDS: usize = 16;

/// The values that satisfy all three. The congruence reads the value in its own type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Product {
    range: Range,
    congruence: Congruence,
    bits: KnownBits,
}

fn power_of_two(exponent: u32) -> Int {
    &Int::ONE << exponent
}

fn mask_of(ty: Type) -> u64 {
    View::of(ty).mask()
}

/// What wrapping into `ty` adds to the members of `span`.
fn wrap_offsets(span: &Span<Bound>, ty: Type) -> Congruence {
    let Some(width) = ty.width() else { return Congruence::constant(Int::ZERO) };
    let offset = |end: &Bound| end.finite().map(|value| ty.wrap(value) - value);
    match offset(&span.lo).filter(|first| offset(&span.hi).as_ref() == Some(first)) {
        Some(offset) => Congruence::constant(offset),
        None => Congruence::new(power_of_two(width), Int::ZERO),
    }
}

impl Product {
    fn reduced(range: Range, congruence: Congruence, bits: KnownBits, ty: Type) -> Option<Product> {
        Product { range, congruence, bits: bits.masked(mask_of(ty)) }.reduce(ty)
    }

    fn is_below(&self, other: &Product, ty: Type) -> bool {
        self.range.leq(&other.range, ty)
            && self.bits.join(other.bits) == other.bits
            && self.congruence.leq(&other.congruence)
    }

    /// Lets each part tighten the others once.
    fn exchange(&self, ty: Type) -> Option<Product> {
        let mask = mask_of(ty);
        let Congruence { modulus, residue } = &self.congruence;
        let fixed_by_modulus = !modulus.low_bits() & modulus.low_bits().wrapping_sub(1);
        let bits = self.bits.meet(KnownBits::constant(residue.low_bits()).masked(fixed_by_modulus & mask))?;
        let mut pieces = self.range.pieces(ty);
        pieces.retain(|piece| {
            let trimmed = piece.trimmed(|at| bits.distance_up(at, mask), |at| bits.not().distance_up(!at, mask));
            trimmed.and_then(|trimmed| self.aligned(trimmed)).map(|trimmed| *piece = trimmed).is_some()
        });
        let in_piece = |piece: &Span<Bound>| bits.meet(KnownBits::of(piece).masked(mask));
        let bits = pieces.iter().filter_map(in_piece).reduce(KnownBits::join)?;
        let low_bits = Congruence::new(power_of_two(bits.known().trailing_ones()), Int::from(bits.ones));
        let of_piece = |piece: &Span<Bound>| match piece.as_point().and_then(Bound::finite) {
            Some(value) => Congruence::constant(value.clone()),
            None => low_bits.clone(),
        };
        let congruence = self.congruence.meet(&pieces.iter().map(of_piece).reduce(|a, b| a.join(&b))?)?;
        Some(Product { range: Range::covering(pieces, ty)?, congruence, bits })
    }

    /// Moves the ends inward to members of the congruence.
    fn aligned(&self, span: Span<Bound>) -> Option<Span<Bound>> {
        let Congruence { modulus, residue } = &self.congruence;
        if modulus.is_zero() {
            return span.meet(&Span::point(Bound::At(residue.clone())));
        }
        let up = span.lo.finite().map_or(Int::ZERO, |lo| (residue - lo).mod_floor(modulus));
        let down = span.hi.finite().map_or(Int::ZERO, |hi| (hi - residue).mod_floor(modulus));
        Span::new(span.lo.plus(&Bound::At(up)), span.hi.minus(&Bound::At(down)))
    }

    /// The least and the greatest shift count, if all are valid. Both stop at the size limit.
    fn counts(&self, ty: Type) -> Option<(u32, u32)> {
        let Span { lo, hi } = self.range.hull(ty);
        let is_valid = !lo.is_negative() && ty.width().is_none_or(|width| hi < Bound::of(width.into()));
        let capped = |end: Bound| end.min(Bound::of(limits::NUMBER_BITS.into())).to_i128().map(|count| count as u32);
        capped(lo).zip(capped(hi)).filter(|_| is_valid)
    }

    fn only_count(&self, ty: Type) -> Option<u32> {
        self.counts(ty)
            .filter(|&(least, most)| least == most && u64::from(most) < limits::NUMBER_BITS)
            .map(|both| both.0)
    }

    /// The count that makes multiplying by it a shift.
    fn logarithm(&self) -> Option<u32> {
        let value = u64::try_from(self.congruence.as_constant()?.to_i128()?).ok()?;
        value.is_power_of_two().then(|| value.trailing_zeros())
    }

    fn shifted_right_bits(&self, count: u32, ty: Type) -> KnownBits {
        let moved = self.bits.moved_down(count);
        if ty == Type::Int { moved } else { moved.extended(mask_of(ty) >> count, matches!(ty, Type::Signed(_))) }
    }

    fn result_bits(&self, Operation { op, ty, .. }: Operation, other: &Product) -> Option<KnownBits> {
        let over_counts = |shift: &dyn Fn(u32) -> KnownBits| {
            let (least, most) = other.counts(ty)?;
            let possible =
                (least.min(64)..=most.min(64)).filter(|&count| count == 64 || other.bits.allows(count.into()));
            possible.map(shift).reduce(KnownBits::join)
        };
        let scaled = |a: &Product, b: &Product| b.logarithm().map(|count| a.bits.shifted_left(count));
        match op {
            BinaryOp::Shl => over_counts(&|count| self.bits.shifted_left(count)),
            BinaryOp::Shr => over_counts(&|count| self.shifted_right_bits(count, ty)),
            BinaryOp::Mul => scaled(self, other).or_else(|| scaled(other, self)),
            BinaryOp::Div if self.range.hull(ty).lo.is_negative() => None,
            BinaryOp::Div => other.logarithm().map(|count| self.shifted_right_bits(count, ty)),
            _ => Some(self.bits.binary(op, other.bits)),
        }
    }

    /// Of the result before it wraps.
    fn result_congruence(&self, Operation { op, ty, .. }: Operation, other: &Product) -> Option<Congruence> {
        let (a, b) = (&self.congruence, &other.congruence);
        Some(match op {
            BinaryOp::Add => a.plus(b),
            BinaryOp::Sub => a.plus(&b.negated()),
            BinaryOp::Mul => a.times(b),
            BinaryOp::Div => {
                let divisor = b.as_constant().filter(|divisor| !divisor.is_zero())?;
                let (down, up) = (a.over_floor(&divisor.abs()), a.negated().over_floor(&divisor.abs()).negated());
                let quotient = match self.range.hull(ty) {
                    Span { lo, .. } if !lo.is_negative() => down,
                    Span { hi, .. } if hi <= Bound::of(0) => up,
                    _ => down.join(&up),
                };
                if divisor.is_negative() { quotient.negated() } else { quotient }
            }
            BinaryOp::Rem => a.modulo(&b.divisor()),
            BinaryOp::Shl => {
                let factor = power_of_two(other.counts(ty)?.0);
                let step = if other.only_count(ty).is_some() { Int::ZERO } else { factor.clone() };
                a.times(&Congruence::new(step, factor))
            }
            BinaryOp::Shr => a.over_floor(&power_of_two(other.only_count(ty)?)),
            _ => return None,
        })
    }

    /// What wrapping adds to the exact results that end up in `result`.
    fn offsets(&self, operation: Operation, other: &Product, result: &Range) -> Option<Congruence> {
        let Operation { op, no_wrap, ty } = operation;
        let cannot_wrap = if matches!(ty, Type::Signed(_)) { no_wrap.signed } else { no_wrap.unsigned };
        if cannot_wrap || ty == Type::Int {
            return Some(Congruence::constant(Int::ZERO));
        }
        let unbounded = |value: &Product| value.range.clone().cast(ty, Type::Int);
        let exactly = Operation { op, no_wrap: NoWrap::default(), ty: Type::Int };
        let exact = unbounded(self)?.binary(exactly, &unbounded(other)?)?.cast_operand(Type::Int, ty, result)?;
        Some(wrap_offsets(&exact.hull(Type::Int), ty))
    }
}

impl Value for Product {
    fn top(ty: Type) -> Product {
        Product { range: Range::top(ty), congruence: Congruence::TOP, bits: KnownBits::default() }
    }

    fn constant(value: &Int, ty: Type) -> Product {
        let bits = KnownBits::constant(value.low_bits()).masked(mask_of(ty));
        Product { range: Range::constant(value, ty), congruence: Congruence::constant(ty.wrap(value)), bits }
    }

    fn leq(&self, other: &Product, ty: Type) -> bool {
        self.is_below(other, ty) || self.clone().reduce(ty).is_none_or(|reduced| reduced.is_below(other, ty))
    }

    fn join(&self, other: &Product) -> Product {
        let congruence = self.congruence.join(&other.congruence);
        Product { range: self.range.join(&other.range), congruence, bits: self.bits.join(other.bits) }
    }

    fn meet(&self, other: &Product, ty: Type) -> Option<Product> {
        let congruence = self.congruence.meet(&other.congruence)?;
        Product::reduced(self.range.meet(&other.range, ty)?, congruence, self.bits.meet(other.bits)?, ty)
    }

    fn widen(&self, joined: &Product, thresholds: &[Int], ty: Type, parts: Parts) -> Product {
        Product {
            range: self.range.widen(&joined.range, thresholds, ty, parts),
            congruence: self.congruence.widen(&joined.congruence),
            bits: self.bits.widen(joined.bits, mask_of(ty)),
        }
    }

    fn narrow(&self, new: &Product, ty: Type, parts: Parts) -> Option<Product> {
        let new = new.meet(self, ty)?;
        // Congruences have infinite descending chains.
        let congruence = if self.congruence == Congruence::TOP { new.congruence } else { self.congruence.clone() };
        Some(Product { range: self.range.narrow(&new.range, ty, parts)?, congruence, bits: new.bits })
    }

    fn project(self, ty: Type, parts: Parts) -> Product {
        let congruence = match parts {
            _ if parts.has(Parts::CONGRUENCE) => self.congruence,
            _ if parts.has(Parts::PARITY) => self.congruence.modulo(&Int::from(2)),
            _ => Congruence::TOP,
        };
        let bits = if parts.has(Parts::BITS) { self.bits } else { KnownBits::default() };
        Product { range: self.range.project(ty, parts), congruence, bits }
    }

    fn reduce(mut self, ty: Type) -> Option<Product> {
        for _ in 0..REDUCTION_ROUNDS {
            let next = self.exchange(ty)?;
            if next == self {
                break;
            }
            self = next;
        }
        Some(self)
    }

    fn binary(&self, operation: Operation, other: &Product) -> Option<Product> {
        let range = self.range.binary(operation, &other.range)?;
        let congruence = match self.result_congruence(operation, other) {
            Some(exact) if exact != Congruence::TOP => exact.plus(&self.offsets(operation, other, &range)?),
            _ => Congruence::TOP,
        };
        Product::reduced(range, congruence, self.result_bits(operation, other).unwrap_or_default(), operation.ty)
    }

    fn left_operand(&self, operation: Operation, other: &Product, result: &Product) -> Option<Product> {
        let Operation { op, ty, .. } = operation;
        let factors = |factor: &Int| {
            result.congruence.plus(&self.offsets(operation, other, &result.range)?.negated()).factors(factor)
        };
        let mut bits = result.bits.left_operand(op, other.bits);
        let mut congruence = Congruence::TOP;
        match (op, other.only_count(ty), other.congruence.as_constant()) {
            (BinaryOp::Mul, _, Some(factor)) if !factor.is_zero() => congruence = factors(factor)?,
            (BinaryOp::Rem, ..) => congruence = result.congruence.modulo(&other.congruence.divisor()),
            (BinaryOp::Shl, Some(count), _) => {
                (congruence, bits) = (factors(&power_of_two(count))?, result.bits.moved_down(count.min(64)));
            }
            (BinaryOp::Shr, Some(count), _) => bits = result.bits.moved_up(count.min(64)),
            _ => {}
        }
        let range = self.range.left_operand(operation, &other.range, &result.range)?;
        self.meet(&Product { range, congruence, bits }, ty)
    }

    fn cast(self, from: Type, to: Type) -> Option<Product> {
        let congruence = self.congruence.plus(&wrap_offsets(&self.range.hull(from), to));
        let bits = self.bits.extended(mask_of(from), matches!(from, Type::Signed(_)));
        Product::reduced(self.range.cast(from, to)?, congruence, bits, to)
    }

    fn cast_operand(&self, from: Type, to: Type, result: &Product) -> Option<Product> {
        let range = self.range.cast_operand(from, to, &result.range)?;
        let congruence = result.congruence.plus(&wrap_offsets(&range.hull(from), to).negated());
        self.meet(&Product { range, congruence, bits: result.bits }, from)
    }

    fn compare(&self, comparison: Comparison, other: &Product, ty: Type) -> Option<(Product, Product)> {
        if comparison == Comparison::Equal {
            return self.meet(other, ty).map(|both| (both.clone(), both));
        }
        let (left, right) = self.range.compare(comparison, &other.range, ty)?;
        Product { range: left, ..self.clone() }.reduce(ty).zip(Product { range: right, ..other.clone() }.reduce(ty))
    }

    fn from_facts(facts: &Facts, ty: Type) -> Option<Product> {
        let bits = KnownBits { zeros: facts.zeros, ones: 0 }.meet(KnownBits { zeros: 0, ones: facts.ones })?;
        let congruence = Congruence::new(facts.modulus.clone(), facts.residue.clone());
        Product::reduced(Range::from_facts(facts, ty)?, congruence, bits, ty)
    }

    fn facts(&self, ty: Type) -> Facts {
        let (Congruence { modulus, residue }, KnownBits { zeros, ones }) = (self.congruence.clone(), self.bits);
        Facts { modulus, residue, zeros, ones, ..self.range.facts(ty) }
    }

    fn range(&self) -> &Range {
        &self.range
    }

    fn heap_bytes(&self) -> usize {
        let Congruence { modulus, residue } = &self.congruence;
        self.range.heap_bytes() + modulus.heap_bytes() + residue.heap_bytes()
    }
}
