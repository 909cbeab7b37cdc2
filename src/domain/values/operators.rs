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
            BinaryOp::Rem if self.lo.is_negative() => self.at_most(result.hi.clone()),
            BinaryOp::Rem => self.at_least(result.lo.clone()),
            BinaryOp::Shl => {
                let lo = result.negated().corners(other, N::shifted_right).hi.negated();
                self.at_least(lo)?.at_most(result.corners(other, N::shifted_right).hi)
            }
            BinaryOp::Shr => {
                let hi = result.not().corners(other, N::shifted_left).lo.not();
                self.at_least(result.corners(other, N::shifted_left).lo)?.at_most(hi)
            }
            // With the sign unchanged, clearing bits lowers a number and setting bits raises it.
            BinaryOp::And if self.lo.is_negative() == result.lo.is_negative() => self.at_least(result.lo.clone()),
            BinaryOp::Or if self.lo.is_negative() == result.lo.is_negative() => self.at_most(result.hi.clone()),
            _ => Some(self.clone()),
        }
    }
}
