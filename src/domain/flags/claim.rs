//! The statements about variables that a flag can stand for.

use std::cell::RefMut;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use crate::error::Result;
use crate::lattice::Scope;
use crate::number::Int;
use crate::program::{BinaryOp, Comparison, Expr, Overflow, Term, Terms, Var};

/// The most operators in an expression that is looked into or remembered. It bounds the depth as well.
pub(super) const LARGEST: u32 = 96;

/// The table, for adding terms. A transfer runs many times, and must not add new copies each time.
pub(super) fn builder(scope: &Scope) -> RefMut<'_, Terms> {
    let mut terms = scope.terms_mut();
    terms.reuse_equal_terms();
    terms
}

/// One of the two values of a flag. Every number but zero counts as set.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Setting {
    pub(super) flag: Var,
    pub(super) is_set: bool,
}

impl Setting {
    pub(super) fn both(flag: Var) -> [Setting; 2] {
        [true, false].map(|is_set| Setting { flag, is_set })
    }

    pub(super) fn opposite(self) -> Setting {
        Setting { is_set: !self.is_set, ..self }
    }
}

/// How the result of a sum, difference or product compares with an expression over its operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Outcome {
    /// The variable that has the result, or a cast of it.
    pub(super) holder: Expr,
    pub(super) order: Ordering,
    pub(super) value: Expr,
}

impl Outcome {
    pub(super) fn equation(holder: Expr, value: Expr) -> Outcome {
        Outcome { holder, order: Ordering::Equal, value }
    }
}

/// Where a claim holds, its expressions have one value each, and evaluating them does not stop the run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Claim {
    Flag(Setting),
    /// The condition has this value.
    Condition(Expr, bool),
    /// The operation overflows, or it does not.
    Overflow(Overflow, bool),
    Result(Outcome),
}

impl Claim {
    fn expressions(self) -> impl Iterator<Item = Expr> {
        let (first, second) = match self {
            Claim::Flag(setting) => (setting.flag.into(), None),
            Claim::Condition(condition, _) => (condition, None),
            Claim::Overflow(overflow, _) => (overflow.left, Some(overflow.right)),
            Claim::Result(outcome) => (outcome.holder, Some(outcome.value)),
        };
        std::iter::once(first).chain(second)
    }

    /// All of the claim but its expressions.
    fn outline(self) -> (u8, bool, Option<(BinaryOp, bool)>) {
        match self {
            Claim::Flag(setting) => (0, setting.is_set, None),
            Claim::Condition(_, holds) => (1, holds, None),
            Claim::Overflow(overflow, holds) => (2, holds, Some((overflow.op, overflow.signed))),
            Claim::Result(outcome) => (3 + u8::from(outcome.order.is_eq()), outcome.order.is_lt(), None),
        }
    }

    pub(super) fn each_variable(self, terms: &Terms, visit: &mut dyn FnMut(Var)) {
        self.expressions().for_each(|expr| terms.each_variable(expr, &mut |var| visit(var)));
    }

    pub(super) fn mentions(self, terms: &Terms, is_sought: &dyn Fn(Var) -> bool) -> bool {
        let mut is_found = false;
        self.each_variable(terms, &mut |var| is_found |= is_sought(var));
        is_found
    }

    pub(super) fn is_same(self, other: Claim, terms: &Terms) -> bool {
        self.outline() == other.outline()
            && self.expressions().zip(other.expressions()).all(|(a, b)| terms.have_same_shape(a, b))
    }

    pub(super) fn hash(self, terms: &Terms, hasher: &mut impl Hasher) {
        self.outline().hash(hasher);
        self.expressions().for_each(|expr| terms.hash_shape(expr, hasher));
    }

    pub(super) fn renamed(self, terms: &mut Terms, rename: &dyn Fn(Var) -> Var) -> Result<Claim> {
        Ok(match self {
            Claim::Flag(setting) => Claim::Flag(Setting { flag: rename(setting.flag), ..setting }),
            Claim::Condition(condition, holds) => Claim::Condition(terms.renamed(condition, rename)?, holds),
            Claim::Overflow(overflow, holds) => {
                let (left, right) = (terms.renamed(overflow.left, rename)?, terms.renamed(overflow.right, rename)?);
                Claim::Overflow(Overflow { left, right, ..overflow }, holds)
            }
            Claim::Result(Outcome { holder, order, value }) => {
                let holder = terms.renamed(holder, rename)?;
                Claim::Result(Outcome { holder, order, value: terms.renamed(value, rename)? })
            }
        })
    }

    /// A condition, and the value that it has where the claim holds.
    pub(super) fn condition(self, terms: &mut Terms) -> Result<(Expr, bool)> {
        Ok(match self {
            Claim::Flag(setting) => (is_nonzero(setting.flag.into(), terms)?, setting.is_set),
            Claim::Condition(condition, holds) => (condition, holds),
            Claim::Overflow(overflow, holds) => (terms.overflow(overflow)?, holds),
            Claim::Result(Outcome { holder, order, value }) => match order {
                Ordering::Less => (terms.compare(Comparison::Less, holder, value)?, true),
                Ordering::Equal => (terms.compare(Comparison::Equal, holder, value)?, true),
                Ordering::Greater => (terms.compare(Comparison::Less, value, holder)?, true),
            },
        })
    }

    /// Whether it can be evaluated on the runs where it does not hold, too.
    pub(super) fn is_total(self, terms: &Terms) -> bool {
        self.expressions().all(|expr| terms.is_total(expr))
    }
}

pub(super) fn is_nonzero(number: Expr, terms: &mut Terms) -> Result<Expr> {
    let zero = terms.constant(terms.ty(number), Int::ZERO)?;
    terms.compare(Comparison::NotEqual, number, zero)
}

/// Whether evaluating it again gives the same value. A `?` need not, nor a shift whose count may be out of range.
pub(super) fn is_repeatable(expr: Expr, terms: &Terms) -> bool {
    let is_proper = |count: Expr| {
        let width = terms.ty(count).width().map_or(i64::MAX, i64::from);
        terms.as_constant(count).and_then(Int::to_i64).is_some_and(|count| (0..width).contains(&count))
    };
    let mut may_differ = false;
    terms.walk(expr, &mut |term| {
        may_differ |= match term {
            Term::Any => true,
            Term::Binary(BinaryOp::Shl | BinaryOp::Shr, _, _, count) => !is_proper(count),
            _ => false,
        }
    });
    !may_differ
}
