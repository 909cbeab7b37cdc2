//! Expressions by their shape, which two copies share although their numbers differ.

use std::hash::{Hash, Hasher};

use super::{Expr, Term, Terms, Var};
use crate::error::Result;

impl Term {
    /// The same operator, on what `replace` gives for each operand.
    fn with_operands(self, mut replace: impl FnMut(Expr) -> Expr) -> Term {
        match self {
            Term::Var(_) | Term::Literal(_) | Term::Any => self,
            Term::Unary(op, a) => Term::Unary(op, replace(a)),
            Term::Count(count, a) => Term::Count(count, replace(a)),
            Term::Cast(a) => Term::Cast(replace(a)),
            Term::Not(a) => Term::Not(replace(a)),
            Term::Binary(op, no_wrap, a, b) => Term::Binary(op, no_wrap, replace(a), replace(b)),
            Term::Compare(comparison, a, b) => Term::Compare(comparison, replace(a), replace(b)),
            Term::And(a, b) => Term::And(replace(a), replace(b)),
            Term::Or(a, b) => Term::Or(replace(a), replace(b)),
            Term::Select(a, b, c) => Term::Select(replace(a), replace(b), replace(c)),
        }
    }

    fn operator(self) -> Term {
        self.with_operands(|_| Expr(0))
    }
}

impl Terms {
    /// `rename` keeps the type of each variable.
    pub(crate) fn renamed(&mut self, expr: Expr, rename: &dyn Fn(Var) -> Var) -> Result<Expr> {
        let term = self.term(expr);
        if let Term::Var(var) = term {
            return Ok(rename(var).into());
        }
        let mut outcome = Ok(());
        let new = term.with_operands(|operand| {
            self.renamed(operand, rename).map_err(|error| outcome = Err(error)).unwrap_or(operand)
        });
        outcome?;
        if new == term { Ok(expr) } else { self.add(new, self.ty(expr)) }
    }

    pub(crate) fn have_same_shape(&self, a: Expr, b: Expr) -> bool {
        if a == b || self.ty(a) != self.ty(b) {
            return a == b;
        }
        match (self.term(a), self.term(b)) {
            (Term::Literal(a), Term::Literal(b)) => self.literal(a) == self.literal(b),
            (a, b) => {
                a.operator() == b.operator() && a.operands().zip(b.operands()).all(|(a, b)| self.have_same_shape(a, b))
            }
        }
    }

    /// Expressions of the same shape hash alike.
    pub(crate) fn hash_shape(&self, expr: Expr, hasher: &mut impl Hasher) {
        self.walk(expr, &mut |term| match term {
            Term::Literal(literal) => self.literal(literal).low_bits().hash(hasher),
            _ => term.operator().hash(hasher),
        });
    }
}
