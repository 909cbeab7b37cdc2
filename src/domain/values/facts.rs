//! The arithmetic of values, for domains that keep something else.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::product::Product;
use super::{Evaluator, Operation, Range, Value};
use crate::lattice::{Constraint, Facts};
use crate::number::{Bounds, Int};
use crate::program::{BinaryOp, Expr, NoWrap, Terms, Type, Var};

/// Asks for the bounds of each variable once. They can be dear, and nested selects read a variable very often.
fn remembered(terms: &Terms, bounds: &dyn Fn(Var) -> Bounds) -> impl Fn(Var) -> Option<Range> {
    let ranges = RefCell::new(FxHashMap::default());
    move |var| {
        ranges.borrow_mut().entry(var).or_insert_with(|| Range::within(&bounds(var), terms.var_type(var))).clone()
    }
}

/// The bounds of `expr`, given those of its variables. `None` if no run gives it a value.
pub(crate) fn bounds_of(expr: Expr, terms: &Terms, bounds: &dyn Fn(Var) -> Bounds) -> Option<Bounds> {
    let lookup = remembered(terms, bounds);
    Some(Evaluator::new(terms, &lookup).value(expr)?.bounds(terms.ty(expr)))
}

/// The bounds of `left op right`, for any operator but `min` and `max`. `None` if no run gives it a value.
pub(crate) fn bounds_of_operation(op: BinaryOp, no_wrap: NoWrap, ty: Type, operands: &[Bounds; 2]) -> Option<Bounds> {
    let (left, right) = (Range::within(&operands[0], ty)?, Range::within(&operands[1], ty)?);
    Some(left.binary(Operation { op, no_wrap, ty }, &right)?.bounds(ty))
}

/// The variables that get tighter bounds where `condition` evaluates to `holds`. `None` if it cannot.
pub(crate) fn bounds_where(
    condition: Expr,
    holds: bool,
    terms: &Terms,
    bounds: &dyn Fn(Var) -> Bounds,
) -> Option<Vec<(Var, Bounds)>> {
    let lookup = remembered(terms, bounds);
    let changes = Evaluator::new(terms, &lookup).refine(condition, holds)?;
    Some(changes.into_iter().map(|(var, range)| (var, range.bounds(terms.var_type(var)))).collect())
}

/// Whether the types, bits and congruences of its parts let a condition hold, whatever its variables are.
pub(crate) fn may_hold(condition: Expr, terms: &Terms) -> bool {
    Evaluator::new(terms, &|var| Some(Product::top(terms.var_type(var)))).refine(condition, true).is_some()
}

/// Each gives `None` where no value of the type is left.
impl Facts {
    /// All that follows from the bounds and the type.
    pub(crate) fn within(bounds: &Bounds, ty: Type) -> Option<Facts> {
        Some(Range::within(bounds, ty)?.facts(ty))
    }

    /// The type and each part also tighten the other parts.
    pub(crate) fn meet(&self, other: &Facts, ty: Type) -> Option<Facts> {
        Some(Product::from_facts(self, ty)?.meet(&Product::from_facts(other, ty)?, ty)?.facts(ty))
    }
}

impl Constraint {
    /// The bounds of one variable, without those that its type implies.
    pub(crate) fn of_bounds(var: Var, bounds: Bounds, ty: Type) -> impl Iterator<Item = Constraint> {
        let is_equality = bounds.lower.is_some() && bounds.lower == bounds.upper;
        let all = Range::top(ty).bounds(ty);
        let lower = bounds.lower.filter(|lower| !is_equality && all.lower.is_none_or(|least| *lower > least));
        let upper = bounds.upper.filter(|upper| is_equality || all.upper.is_none_or(|most| *upper < most));
        let sides = [lower.map(|lower| (-Int::ONE, -lower)), upper.map(|upper| (Int::ONE, upper))];
        sides.into_iter().flatten().map(move |(sign, constant)| Constraint {
            terms: vec![(var, sign)],
            is_equality,
            constant,
        })
    }
}
