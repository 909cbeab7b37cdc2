//! Pairs the result of an operation with its overflow bit.

use std::cmp::Ordering;

use super::claim::{LARGEST, Outcome, is_repeatable};
use crate::error::Result;
use crate::number::Int;
use crate::program::{BinaryOp, Comparison, Expr, NoWrap, Overflow, Term, Terms, Type};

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

/// What is known of `holder`, which has the result of the operation, given whether that `overflows`.
pub(super) fn outcomes_of(
    overflow: Overflow,
    overflows: bool,
    holder: Expr,
    terms: &mut Terms,
) -> Result<Vec<Outcome>> {
    let Overflow { op, signed, left, right } = overflow;
    if !overflows || op == BinaryOp::Mul {
        let no_wrap = NoWrap { signed: !overflows && signed, unsigned: !overflows && !signed };
        let result = terms.binary(op, no_wrap, left, right)?;
        return Ok(vec![Outcome::equation(holder, terms.cast(terms.ty(holder), result)?)]);
    }
    let mut outcomes = vec![Outcome::equation(unbounded(holder, signed, terms)?, wrapped_once(overflow, terms)?)];
    if !signed {
        // These follow from the bounds of the type, which a relational domain leaves implicit.
        let holder = terms.viewed(holder, false)?;
        let order = if op == BinaryOp::Add { Ordering::Less } else { Ordering::Greater };
        for operand in std::iter::once(left).chain((op == BinaryOp::Add).then_some(right)) {
            outcomes.push(Outcome { holder, order, value: terms.viewed(operand, false)? });
        }
    }
    Ok(outcomes)
}

fn unbounded(expr: Expr, is_signed: bool, terms: &mut Terms) -> Result<Expr> {
    let viewed = terms.viewed(expr, is_signed)?;
    terms.cast(Type::Int, viewed)
}

/// A sum or difference that overflows is off by the number of values in its type, which keeps it linear.
fn wrapped_once(overflow: Overflow, terms: &mut Terms) -> Result<Expr> {
    let Overflow { op, signed, left, right } = overflow;
    let count = Int::from(1i128 << terms.ty(left).width().unwrap_or(0));
    let count = terms.constant(Type::Int, count)?;
    let left = unbounded(left, signed, terms)?;
    let right = unbounded(right, signed, terms)?;
    let exact = terms.binary(op, NoWrap::default(), left, right)?;
    let opposite = if op == BinaryOp::Add { BinaryOp::Sub } else { BinaryOp::Add };
    let for_positive = terms.binary(opposite, NoWrap::default(), exact, count)?;
    if !signed {
        return Ok(for_positive);
    }
    let for_negative = terms.binary(op, NoWrap::default(), exact, count)?;
    let zero = terms.constant(Type::Int, Int::ZERO)?;
    let is_negative = terms.compare(Comparison::Less, right, zero)?;
    terms.select(is_negative, for_negative, for_positive)
}
