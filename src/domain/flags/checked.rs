//! Pairs the result of an operation with its overflow bit.

use super::claim::{LARGEST, is_repeatable};
use crate::error::Result;
use crate::program::{BinaryOp, Expr, NoWrap, Overflow, Term, Terms, Type};

/// Without the casts that only change the signedness.
fn bits_of(mut expr: Expr, terms: &Terms) -> Expr {
    while let Some(operand) = terms.viewed_operand(expr).filter(|&operand| terms.ty(operand) != Type::Condition) {
        expr = operand;
    }
    expr
}

fn have_same_bits(a: Expr, b: Expr, terms: &Terms) -> bool {
    let (a, b) = (bits_of(a, terms), bits_of(b, terms));
    let Some(width) = terms.ty(a).width().filter(|&width| Some(width) == terms.ty(b).width()) else { return false };
    match terms.as_constant(a).zip(terms.as_constant(b)) {
        Some((a, b)) => (a.low_bits() ^ b.low_bits()) << (64 - width) == 0,
        None => terms.have_same_shape(a, b),
    }
}

/// Whether `value` is an operation that may come with an overflow bit.
pub(super) fn can_be_checked(value: Expr, terms: &Terms) -> bool {
    matches!(terms.term(bits_of(value, terms)), Term::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul, ..))
        && terms.ty(value) != Type::Int
        && terms.size(value) <= LARGEST
        && is_repeatable(value, terms)
}

/// Whether `value` is the operation of which `overflow` speaks.
pub(super) fn is_checked_by(value: Expr, overflow: Overflow, terms: &Terms) -> bool {
    let Term::Binary(op, _, left, right) = terms.term(bits_of(value, terms)) else { return false };
    let has_operands = |a, b| have_same_bits(a, overflow.left, terms) && have_same_bits(b, overflow.right, terms);
    op == overflow.op && (has_operands(left, right) || op != BinaryOp::Sub && has_operands(right, left))
}

/// The operation as a value of type `ty`, with the promise not to wrap unless it `overflows`.
pub(super) fn result_of(overflow: Overflow, overflows: bool, ty: Type, terms: &mut Terms) -> Result<Expr> {
    let no_wrap = NoWrap { signed: !overflows && overflow.signed, unsigned: !overflows && !overflow.signed };
    let result = terms.binary(overflow.op, no_wrap, overflow.left, overflow.right)?;
    terms.cast(ty, result)
}
