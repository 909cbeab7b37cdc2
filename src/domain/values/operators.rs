//! What each binary operator does to spans, forward and backward.

use crate::number::{Number, Span};
use crate::program::BinaryOp;

impl<N: Number> Span<N> {
    /// Covers `self op other`. Each operand is negative throughout or nowhere, and finite for a bit
    /// operation; a shift count is valid.
    #[inline]
    pub(super) fn apply(&self, op: BinaryOp, other: &Self) -> Option<Self> {
        Some(match op {
            BinaryOp::Add => self.plus(other),
            BinaryOp::Sub => self.minus(other),
            BinaryOp::Mul => self.corners(other, N::times),
            BinaryOp::Div => self.corners(&other.without(&N::of(0))?, N::over),
            BinaryOp::Rem => self.remainder(&other.as_divisor()?),
            BinaryOp::Shl => self.corners(other, N::shifted_left),
            BinaryOp::Shr => self.corners(other, N::shifted_right),
            BinaryOp::And => self.and(other),
            BinaryOp::Or => self.or(other),
            BinaryOp::Xor => self.xor(other),
            BinaryOp::Min => self.minimum(other),
            BinaryOp::Max => self.maximum(other),
        })
    }

    /// The members for which `self op other` can lie in `result`. The operands are as for `apply`.
    pub(super) fn left_operand(&self, op: BinaryOp, other: &Self, result: &Self) -> Option<Self> {
        let zero = N::of(0);
        match op {
            BinaryOp::Mul if other.contains(&zero) && result.contains(&zero) => Some(self.clone()),
            BinaryOp::Mul => self.meet(&result.negated_if(other.lo.is_negative()).unscaled(&other.as_divisor()?)),
            BinaryOp::Div => self.dividend(&result.negated_if(other.lo.is_negative()), &other.as_divisor()?),
            BinaryOp::Rem => {
                let is_negative = self.lo.is_negative();
                let remainders = result.negated_if(is_negative);
                let mut magnitudes = self.negated_if(is_negative).at_least(remainders.lo.clone())?;
                if let Some(divisor) = other.as_divisor()?.as_point() {
                    magnitudes = magnitudes.with_ends_leaving(&remainders, divisor)?;
                }
                Some(magnitudes.negated_if(is_negative))
            }
            BinaryOp::Shl => {
                let lo = result.negated().corners(other, N::shifted_right).hi.negated();
                self.at_least(lo)?.at_most(result.corners(other, N::shifted_right).hi)
            }
            BinaryOp::Shr => {
                let hi = result.not().corners(other, N::shifted_left).lo.not();
                self.at_least(result.corners(other, N::shifted_left).lo)?.at_most(hi)
            }
            BinaryOp::And if let Some(modulus) = other.as_low_mask() => self.with_ends_leaving(result, &modulus),
            // With the sign unchanged, clearing bits lowers a number and setting bits raises it.
            BinaryOp::And if self.lo.is_negative() == result.lo.is_negative() => self.at_least(result.lo.clone()),
            BinaryOp::Or if self.lo.is_negative() == result.lo.is_negative() => self.at_most(result.hi.clone()),
            _ => Some(self.clone()),
        }
    }

    /// The power of two by which masking with this span takes a remainder.
    fn as_low_mask(&self) -> Option<N> {
        let is_low = |mask: &&N| mask.to_i128().is_some_and(|mask| mask >= 0 && mask & mask.wrapping_add(1) == 0);
        self.as_point().filter(is_low).map(|mask| mask.offset(1))
    }

    /// Moves each finite end inward to the nearest number that is one of `remainders` modulo the positive `modulus`.
    fn with_ends_leaving(&self, remainders: &Self, modulus: &N) -> Option<Self> {
        let Span { lo: least, hi: most } = remainders.meet(&Span::new(N::of(0), modulus.offset(-1))?)?;
        let is_finite = |number: &N| number.low_bits().is_some();
        if !is_finite(modulus) || least == N::of(0) && most == modulus.offset(-1) {
            return Some(self.clone());
        }
        let mut ends = self.clone();
        if is_finite(&self.lo) {
            ends = ends.at_least(self.lo.minus(&most).over_ceil(modulus).times(modulus).plus(&least))?;
        }
        if is_finite(&self.hi) {
            ends = ends.at_most(self.hi.minus(&least).over_floor(modulus).times(modulus).plus(&most))?;
        }
        Some(ends)
    }
}
