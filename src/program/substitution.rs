//! Expressions by their shape, which two copies share although their numbers differ.

use std::hash::{Hash, Hasher};

use super::{BinaryOp, Expr, NoWrap, Term, Terms, Var};
use crate::error::Result;
use crate::number::Int;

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
        self.substituted(expr, &|var| Some(rename(var).into()))
    }

    /// `value_of` gives an expression of the variable's type, or `None` to leave it.
    pub(crate) fn substituted(&mut self, expr: Expr, value_of: &dyn Fn(Var) -> Option<Expr>) -> Result<Expr> {
        let term = self.term(expr);
        if let Term::Var(var) = term {
            return Ok(value_of(var).unwrap_or(expr));
        }
        if !self.has_variable(expr) {
            return Ok(expr);
        }
        let mut outcome = Ok(());
        let new = term.with_operands(|operand| {
            self.substituted(operand, value_of).map_err(|error| outcome = Err(error)).unwrap_or(operand)
        });
        outcome?;
        if new == term { Ok(expr) } else { self.add(new, self.ty(expr)) }
    }

    /// How often it reads a variable.
    pub(crate) fn occurrences(&self, expr: Expr) -> usize {
        let mut count = 0;
        self.each_variable(expr, &mut |_| count += 1);
        count
    }

    /// Whether evaluating it stops no run.
    pub(crate) fn is_total(&self, expr: Expr) -> bool {
        let term = self.term(expr);
        let may_stop = match term {
            Term::Binary(BinaryOp::Div | BinaryOp::Rem, _, _, by) => self.as_constant(by).is_none_or(Int::is_zero),
            Term::Binary(_, no_wrap, ..) => no_wrap != NoWrap::default(),
            _ => false,
        };
        !may_stop && term.operands().all(|operand| self.is_total(operand))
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
