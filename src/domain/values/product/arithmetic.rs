//! What an operator does to the known bits and to the congruence of a product.

use super::super::Operation;
use super::super::congruence::{Class, Congruence};
use super::super::halves::View;
use super::super::known_bits::KnownBits;
use super::super::range::Range;
use super::super::scalar::{Scalar, rarely};
use super::{Product, mask_of};
use crate::limits;
use crate::number::{Bound, Number, Span, Summand};
use crate::program::{BinaryOp, Type};

#[inline]
fn any_offset<N: Scalar>(width: u32) -> Class<N> {
    Class { modulus: N::power_of_two(width), residue: N::of(0) }
}

/// What wrapping into `ty` adds to the members of `span`.
#[inline]
fn wrap_offsets<N: Scalar>(span: &Span<N>, ty: Type) -> Class<N> {
    let Some(width) = ty.width() else { return Class::constant(N::of(0)) };
    let offset = |end: &N| end.low_bits().map(|bits| N::of(View::of(ty).value(bits)).minus(end));
    match offset(&span.lo).filter(|first| offset(&span.hi).as_ref() == Some(first)) {
        Some(offset) => Class::constant(offset),
        None => any_offset(width),
    }
}

/// Whether wrapping into `ty` keeps every number inside or outside `class`.
#[inline]
fn survives_wrapping<N: Scalar>(class: &Class<N>, ty: Type) -> bool {
    ty == Type::Int || class.is_decided_by(mask_of(ty))
}

impl Product {
    /// The least and the greatest shift count, if all are valid. Both stop at the size limit.
    fn counts(&self, ty: Type) -> Option<(u32, u32)> {
        let limit = i128::from(limits::NUMBER_BITS);
        let Span { lo, hi } = match self.range.is_long() {
            true => {
                let Span { lo, hi } = self.range.hull::<Bound>(ty);
                Span { lo: lo.min(Bound::of(limit)).to_i128()?, hi: hi.min(Bound::of(limit)).to_i128()? }
            }
            false => self.range.hull(ty),
        };
        let is_valid = lo >= 0 && ty.width().is_none_or(|width| hi < width.into());
        is_valid.then(|| (lo.min(limit) as u32, hi.min(limit) as u32))
    }

    fn only_count(&self, ty: Type) -> Option<u32> {
        self.counts(ty)
            .filter(|&(least, most)| least == most && u64::from(most) < limits::NUMBER_BITS)
            .map(|both| both.0)
    }

    /// The count that makes multiplying by it a shift.
    fn logarithm(&self) -> Option<u32> {
        let value = u64::try_from(*self.congruence.as_short()?.as_constant()?).ok()?;
        value.is_power_of_two().then(|| value.trailing_zeros())
    }

    fn may_be_negative(&self, ty: Type) -> bool {
        match self.range.is_long() {
            true => self.range.hull::<Bound>(ty).lo.is_negative(),
            false => self.range.hull::<i128>(ty).lo < 0,
        }
    }

    fn shifted_right_bits(&self, count: u32, ty: Type) -> KnownBits {
        let moved = self.bits.moved_down(count);
        if ty == Type::Int { moved } else { moved.extended(mask_of(ty) >> count, matches!(ty, Type::Signed(_))) }
    }

    /// Joins what `shift` gives for each of its members as a count.
    fn over_counts(&self, ty: Type, shift: impl Fn(u32) -> KnownBits) -> Option<KnownBits> {
        let (least, most) = self.counts(ty)?;
        let possible = (least.min(64)..most.min(64) + 1).filter(|&count| count == 64 || self.bits.allows(count.into()));
        possible.map(shift).reduce(KnownBits::join)
    }

    #[inline]
    pub(super) fn result_bits(&self, operation: Operation, other: &Product) -> KnownBits {
        match operation.op {
            BinaryOp::Shl | BinaryOp::Shr | BinaryOp::Mul | BinaryOp::Div => {
                self.shifted_bits(operation, other).unwrap_or_default()
            }
            op => self.bits.binary(op, other.bits),
        }
    }

    /// The bits of the result, if the operation amounts to a shift.
    #[inline(never)]
    fn shifted_bits(&self, Operation { op, ty, .. }: Operation, other: &Product) -> Option<KnownBits> {
        let scaled = |a: &Product, b: &Product| b.logarithm().map(|count| a.bits.shifted_left(count));
        match op {
            BinaryOp::Shl => other.over_counts(ty, |count| self.bits.shifted_left(count)),
            BinaryOp::Shr => other.over_counts(ty, |count| self.shifted_right_bits(count, ty)),
            BinaryOp::Mul => scaled(self, other).or_else(|| scaled(other, self)),
            BinaryOp::Div if !self.may_be_negative(ty) => {
                other.logarithm().map(|count| self.shifted_right_bits(count, ty))
            }
            _ => None,
        }
    }

    /// Whether `i128` holds the congruence of `self op other` before it wraps, and the least such result.
    #[inline]
    fn can_compute(&self, Operation { op, ty, .. }: Operation, other: &Product) -> bool {
        let bits = |value: &Product| {
            // Only an unsigned product can saturate.
            let least = if matches!(ty, Type::Unsigned(_)) { value.range.hull::<i128>(ty).lo.bits() } else { 0 };
            least.max(value.congruence.bits().into())
        };
        let room = |factor_bits: u64| bits(self) + factor_bits <= i128::MODULUS_BITS;
        self.is_short()
            && other.is_short()
            && match op {
                BinaryOp::Mul => room(bits(other)),
                BinaryOp::Shl | BinaryOp::Shr => other.counts(ty).is_none_or(|(least, _)| room(u64::from(least) + 1)),
                _ => true,
            }
    }

    /// The congruence of `self op other`, whose range is `result`.
    #[inline]
    pub(super) fn result_congruence(
        &self,
        operation: Operation,
        other: &Product,
        result: &Range,
    ) -> Option<Congruence> {
        match operation.op {
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor | BinaryOp::Min | BinaryOp::Max => Some(Congruence::TOP),
            BinaryOp::Add | BinaryOp::Sub if self.congruence.is_top() || other.congruence.is_top() => {
                Some(Congruence::TOP)
            }
            _ if self.can_compute(operation, other) => self.wrapped_result::<i128>(operation, other, result),
            _ => self.wrapped_result::<Bound>(operation, other, result),
        }
    }

    #[inline(never)]
    fn wrapped_result<N: Scalar>(&self, operation: Operation, other: &Product, result: &Range) -> Option<Congruence> {
        Some(match self.exact_result::<N>(operation, other) {
            Some(exact) if survives_wrapping(&exact, operation.ty) => exact.into(),
            Some(exact) => exact.plus(&self.offsets(operation, other, result)?).into(),
            None => Congruence::TOP,
        })
    }

    /// The class of the result before it wraps, if anything is known of it.
    #[inline]
    fn exact_result<N: Scalar>(&self, Operation { op, ty, .. }: Operation, other: &Product) -> Option<Class<N>> {
        let (a, b) = (self.congruence.class::<N>(), other.congruence.class::<N>());
        Some(match op {
            BinaryOp::Add => a.plus(&b),
            BinaryOp::Sub => a.plus(&b.negated()),
            BinaryOp::Mul => a.times(&b),
            BinaryOp::Div => {
                let divisor = b.as_constant().filter(|divisor| !divisor.is_zero())?;
                let down = || a.over_floor(&divisor.magnitude());
                let up = || a.negated().over_floor(&divisor.magnitude()).negated();
                let quotient = match self.range.hull::<N>(ty) {
                    Span { lo, .. } if !lo.is_negative() => down(),
                    Span { hi, .. } if hi <= N::of(0) => up(),
                    _ => down().join(&up()),
                };
                if divisor.is_negative() { quotient.negated() } else { quotient }
            }
            BinaryOp::Rem => a.modulo(&b.divisor()),
            BinaryOp::Shl => {
                let factor = N::power_of_two(other.counts(ty)?.0);
                let step = if other.only_count(ty).is_some() { N::of(0) } else { factor.clone() };
                a.times(&Class::new(step, factor))
            }
            BinaryOp::Shr => a.over_floor(&N::power_of_two(other.only_count(ty)?)),
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor | BinaryOp::Min | BinaryOp::Max => return None,
        })
    }

    /// What wrapping into a fixed width adds to the exact results that end up in `result`.
    fn offsets<N: Scalar>(&self, operation: Operation, other: &Product, result: &Range) -> Option<Class<N>> {
        let Operation { op, no_wrap, ty } = operation;
        let cannot_wrap = if matches!(ty, Type::Signed(_)) { no_wrap.signed } else { no_wrap.unsigned };
        if cannot_wrap || matches!(op, BinaryOp::Rem | BinaryOp::Shr) {
            return Some(Class::constant(N::of(0)));
        }
        let (left, right) = (self.range.hull::<N>(ty), other.range.hull::<N>(ty));
        let has_one_sign = !left.lo.is_negative() && !right.lo.is_negative();
        if (has_one_sign || matches!(op, BinaryOp::Add | BinaryOp::Sub))
            && let Some(exact) = left.apply(op, &right)
            && exact.hi < N::of(1 << 64)
            && let offsets = wrap_offsets(&exact, ty)
            && offsets.as_constant().is_some()
        {
            return Some(offsets);
        }
        let theirs = other.range.pieces::<N>(ty);
        let mut hull: Option<Span<N>> = None;
        for a in self.range.pieces::<N>(ty).iter().flatten() {
            for exact in theirs.iter().flatten().filter_map(|b| a.apply(op, b)) {
                // An `i128` product stops at 2^126, where its low bits mean nothing.
                if !N::CAN_BE_HUGE && exact.hi >= N::of(1 << 126) {
                    return Some(ty.width().map_or_else(Class::top, any_offset));
                }
                let kept = result.preimage(&exact, ty);
                hull = kept.into_iter().chain(hull).reduce(|a, b| a.hull(&b));
            }
        }
        Some(wrap_offsets(&hull?, ty))
    }

    /// What the bits of `self op other`, being those of `result`, say of those of `self`.
    pub(super) fn left_bits(Operation { op, ty, .. }: Operation, other: &Product, result: &Product) -> KnownBits {
        match op {
            BinaryOp::Shl if let Some(count) = other.only_count(ty) => result.bits.moved_down(count.min(64)),
            BinaryOp::Shr if let Some(count) = other.only_count(ty) => result.bits.moved_up(count.min(64)),
            _ => result.bits.left_operand(op, other.bits),
        }
    }

    /// The congruence of the members for which `self op other` can lie in `result`.
    pub(super) fn left_congruence(
        &self,
        operation: Operation,
        other: &Product,
        result: &Product,
    ) -> Option<Congruence> {
        if result.congruence.is_top() {
            return Some(Congruence::TOP);
        }
        match result.is_short() && self.can_compute(operation, other) {
            true => self.left_class::<i128>(operation, other, result),
            false => self.left_class::<Bound>(operation, other, result),
        }
    }

    fn left_class<N: Scalar>(&self, operation: Operation, other: &Product, result: &Product) -> Option<Congruence> {
        let (wrapped, right) = (result.congruence.class::<N>(), other.congruence.class::<N>());
        let factor = match operation.op {
            BinaryOp::Rem => return Some(wrapped.modulo(&right.divisor()).into()),
            BinaryOp::Mul => right.as_constant().filter(|factor| !factor.is_zero()).cloned(),
            BinaryOp::Shl => other.only_count(operation.ty).map(N::power_of_two),
            _ => None,
        };
        let Some(factor) = factor else { return Some(Congruence::TOP) };
        let exact = match survives_wrapping(&wrapped, operation.ty) {
            true => wrapped,
            false => wrapped.plus(&self.offsets(operation, other, &result.range)?.negated()),
        };
        exact.to_long().factors(&Bound::At(factor.to_int())).map(Congruence::from)
    }
}

/// Which way a congruence passes through a cast.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Towards {
    Result,
    Operand,
}

/// Carries `congruence` through the cast of the members of `operand`.
#[inline]
pub(super) fn through_cast(
    congruence: &Congruence,
    towards: Towards,
    operand: &Range,
    from: Type,
    to: Type,
) -> Congruence {
    #[inline(never)]
    fn moved<N: Scalar>(class: Class<N>, towards: Towards, operand: Span<N>, to: Type) -> Congruence {
        let offsets = wrap_offsets(&operand, to);
        class.plus(&if towards == Towards::Result { offsets } else { offsets.negated() }).into()
    }
    match congruence.as_short() {
        Some(class) if survives_wrapping(&class, to) => congruence.clone(),
        Some(class) if !operand.is_long() => moved(class, towards, operand.hull(from), to),
        _ => rarely(|| moved::<Bound>(congruence.class(), towards, operand.hull(from), to)),
    }
}
