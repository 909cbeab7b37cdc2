//! What the [`Evaluator`](super::Evaluator) gives on single instructions of a fixed width, which make
//! up nearly all of an IR, computed in registers. Each function gives `None` for what it leaves to the evaluator.

use super::Operation;
use super::halves::{Halves, View};
use crate::program::{BinaryOp, Expr, Term, Terms, Type, Var};

/// No variable has the type `int`.
pub(crate) struct Shortcuts<'a, L> {
    terms: &'a Terms,
    lookup: L,
}

/// A constant, any value, or a variable in either view.
#[derive(Clone, Copy)]
pub(crate) struct Atom {
    pub(crate) var: Option<Var>,
    pub(crate) value: Halves,
}

impl<'a, L: Fn(Var) -> Halves> Shortcuts<'a, L> {
    #[inline(always)]
    pub(crate) fn new(terms: &'a Terms, lookup: L) -> Self {
        Shortcuts { terms, lookup }
    }

    /// Empty if no run gives it a value.
    #[inline(always)]
    pub(crate) fn value(&self, expr: Expr) -> Option<Halves> {
        let inner = if let Term::Cast(operand) = self.terms.term(expr) { operand } else { expr };
        let (from, to) = (self.terms.ty(inner), self.terms.ty(expr));
        let value = match self.terms.term(inner) {
            Term::Binary(BinaryOp::Min | BinaryOp::Max, ..) => return None,
            Term::Binary(op, no_wrap, left, right) => {
                self.atom(left)?.value.binary(Operation { op, no_wrap, ty: from }, self.atom(right)?.value)
            }
            Term::Compare(comparison, left, right) => {
                let (a, b, view) = (self.atom(left)?.value, self.atom(right)?.value, View::of(self.terms.ty(left)));
                let outcome = |(a, b): (Halves, Halves), bit| match a.is_empty() || b.is_empty() {
                    true => Halves::EMPTY,
                    false => Halves::constant(bit, View::of(from)),
                };
                outcome(a.compare(comparison, b, view), 1).join(outcome(b.compare(comparison.opposite(), a, view), 0))
            }
            _ => self.atom(inner)?.value,
        };
        Some(if from == to { value } else { value.cast(from, to) })
    }

    /// Both operands where a comparison of atoms holds, of which one is empty if it cannot. Only those
    /// that have become smaller keep their variable.
    #[inline(always)]
    pub(crate) fn assume(&self, condition: Expr) -> Option<[Atom; 2]> {
        let (comparison, left, right) = match self.terms.term(condition) {
            Term::Compare(comparison, left, right) => (comparison, left, right),
            Term::Not(inner) if let Term::Compare(comparison, left, right) = self.terms.term(inner) => {
                (comparison.opposite(), right, left)
            }
            _ => return None,
        };
        let (a, b) = (self.atom(left)?, self.atom(right)?);
        (a.var.is_none() || a.var != b.var).then_some(())?;
        let (new_a, new_b) = a.value.compare(comparison, b.value, View::of(self.terms.ty(left)));
        let change = |old: Atom, value| Atom { var: old.var.filter(|_| old.value != value), value };
        Some([change(a, new_a), change(b, new_b)])
    }

    #[inline(always)]
    pub(crate) fn atom(&self, mut expr: Expr) -> Option<Atom> {
        if let Term::Cast(operand) = self.terms.term(expr)
            && self.terms.ty(operand).width() == self.terms.ty(expr).width()
        {
            expr = operand;
        }
        let value = match self.terms.term(expr) {
            Term::Var(var) => return Some(Atom { var: Some(var), value: (self.lookup)(var) }),
            _ if self.terms.ty(expr) == Type::Int => return None,
            Term::Literal(literal) => {
                Halves::constant(self.terms.literal(literal).low_bits(), View::of(self.terms.ty(expr)))
            }
            Term::Any => Halves::top(View::of(self.terms.ty(expr))),
            _ => return None,
        };
        Some(Atom { var: None, value })
    }
}
