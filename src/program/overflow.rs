//! The condition that `+`, `-` or `*` overflows.
//!
//! It is built from ordinary comparisons, so every domain refines and decides it with no rule of its own. The table
//! of terms remembers what they stand for, for dumps and for a domain that ties the condition to the result.

use super::{BinaryOp, Comparison, Expr, NoWrap, Terms, Type, UnaryOp};
use crate::error::{Result, ensure};
use crate::number::Int;

/// The exact result of `left op right` lies outside the type, with the bits of all three read as signed or as unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Overflow {
    pub(crate) op: BinaryOp,
    pub(crate) signed: bool,
    /// As the host gave them: both have one type of a fixed width, whose own signedness does not matter.
    pub(crate) left: Expr,
    pub(crate) right: Expr,
}

impl Terms {
    pub(crate) fn overflow(&mut self, overflow: Overflow) -> Result<Expr> {
        let Overflow { op, signed, left, right } = overflow;
        let is_checked = matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul);
        ensure!(is_checked, Type, "only +, - and * have an overflow condition");
        let ty = self.common_type(left, right)?;
        ensure!(ty != Type::Int, Type, "an int cannot overflow; cast the operands to a fixed width");
        let mut a = self.viewed(left, signed)?;
        let mut b = self.viewed(right, signed)?;
        if op != BinaryOp::Sub && self.as_constant(a).is_some() {
            std::mem::swap(&mut a, &mut b);
        }
        // A comparison of the operands in their own width is cheaper than `int`, and keeps relations in either view.
        let condition = match (op, signed, self.as_constant(b).cloned()) {
            (BinaryOp::Add, _, Some(step)) => self.step_overflows(a, &step)?,
            (BinaryOp::Sub, _, Some(step)) => self.step_overflows(a, &-step)?,
            (BinaryOp::Add, false, None) => {
                let room = self.unary(UnaryOp::Complement, b)?;
                self.compare(Comparison::Less, room, a)?
            }
            (BinaryOp::Sub, false, None) => self.compare(Comparison::Less, a, b)?,
            _ => self.exact_result_overflows(op, a, b)?,
        };
        self.note_overflow(condition, overflow)?;
        Ok(condition)
    }

    /// The condition that `operand + step` leaves the operand's type.
    fn step_overflows(&mut self, operand: Expr, step: &Int) -> Result<Expr> {
        let ty = self.ty(operand);
        let (min, max) = ty.range().unwrap_or_default();
        if step.is_negative() {
            let least = self.constant(ty, &Int::from(min) - step)?;
            self.compare(Comparison::Less, operand, least)
        } else {
            let greatest = self.constant(ty, &Int::from(max) - step)?;
            self.compare(Comparison::Less, greatest, operand)
        }
    }

    /// For signed operands, or an unsigned product.
    fn exact_result_overflows(&mut self, op: BinaryOp, left: Expr, right: Expr) -> Result<Expr> {
        let (min, max) = self.ty(left).range().unwrap_or_default();
        let left = self.cast(Type::Int, left)?;
        let right = self.cast(Type::Int, right)?;
        let exact = self.binary(op, NoWrap::default(), left, right)?;
        let greatest = self.constant(Type::Int, Int::from(max))?;
        let above = self.compare(Comparison::Less, greatest, exact)?;
        if min == 0 {
            return Ok(above);
        }
        let least = self.constant(Type::Int, Int::from(min))?;
        let below = self.compare(Comparison::Less, exact, least)?;
        self.or(below, above)
    }
}
