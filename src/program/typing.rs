//! The typing rules: one constructor for each kind of term, and the checks on statements.

use smallvec::SmallVec;

use super::{BinaryOp, BitCount, Comparison, Expr, NoWrap, Term, Terms, Type, UnaryOp, Var};
use crate::error::{Result, ensure};
use crate::number::Int;

impl Terms {
    pub(crate) fn truth(&mut self, holds: bool) -> Result<Expr> {
        self.constant(Type::Condition, Int::from(i32::from(holds)))
    }

    pub(crate) fn any(&mut self, ty: Type) -> Result<Expr> {
        self.add(Term::Any, ty)
    }

    pub(crate) fn unary(&mut self, op: UnaryOp, operand: Expr) -> Result<Expr> {
        let ty = self.number_type(operand, "the operand")?;
        self.add(Term::Unary(op, operand), ty)
    }

    pub(crate) fn count(&mut self, count: BitCount, operand: Expr) -> Result<Expr> {
        let ty = self.number_type(operand, "the operand")?;
        ensure!(
            ty != Type::Int,
            Type,
            "cannot count the bits of {}, an int; cast it to a fixed width",
            self.label(operand)
        );
        self.add(Term::Count(count, operand), ty)
    }

    #[inline(always)]
    pub(crate) fn binary(&mut self, op: BinaryOp, no_wrap: NoWrap, left: Expr, right: Expr) -> Result<Expr> {
        let ty = self.common_type(left, right)?;
        let can_overflow = matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Shl);
        ensure!(can_overflow || no_wrap == NoWrap::default(), Type, "only +, -, * and << take no-overflow flags");
        let no_wrap = if ty == Type::Int { NoWrap::default() } else { no_wrap };
        self.add(Term::Binary(op, no_wrap, left, right), ty)
    }

    /// Folds casts of literals, so that domains see constants through a change of view.
    pub(crate) fn cast(&mut self, ty: Type, operand: Expr) -> Result<Expr> {
        ensure!(ty != Type::Condition, Type, "cannot cast {} to a condition; compare it", self.label(operand));
        if self.ty(operand) == ty {
            return Ok(operand);
        }
        match self.as_constant(operand) {
            Some(&Int::Small(value)) => self.wrapped(ty, value),
            Some(value) => self.constant(ty, ty.wrap(value)),
            None => self.add(Term::Cast(operand), ty),
        }
    }

    /// The same bits read as signed or as unsigned, if they have a fixed width.
    #[inline(always)]
    pub(crate) fn viewed(&mut self, operand: Expr, is_signed: bool) -> Result<Expr> {
        let ty = self.ty(operand);
        if ty.viewed(is_signed) == ty { Ok(operand) } else { self.cast(ty.viewed(is_signed), operand) }
    }

    pub(crate) fn select(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Result<Expr> {
        self.check_condition(condition)?;
        let ty = self.common_type(then, otherwise)?;
        self.add(Term::Select(condition, then, otherwise), ty)
    }

    #[inline(always)]
    pub(crate) fn compare(&mut self, comparison: Comparison, left: Expr, right: Expr) -> Result<Expr> {
        self.common_type(left, right)?;
        self.add(Term::Compare(comparison, left, right), Type::Condition)
    }

    pub(crate) fn not(&mut self, condition: Expr) -> Result<Expr> {
        self.check_condition(condition)?;
        self.add(Term::Not(condition), Type::Condition)
    }

    pub(crate) fn and(&mut self, left: Expr, right: Expr) -> Result<Expr> {
        self.connect(Term::And(left, right))
    }

    pub(crate) fn or(&mut self, left: Expr, right: Expr) -> Result<Expr> {
        self.connect(Term::Or(left, right))
    }

    fn connect(&mut self, term: Term) -> Result<Expr> {
        term.operands().try_for_each(|operand| self.check_condition(operand))?;
        self.add(term, Type::Condition)
    }

    /// The condition of a switch edge: `subject` equals one of `values`.
    pub(crate) fn one_of(&mut self, subject: Expr, mut values: Vec<Int>) -> Result<Expr> {
        let ty = self.number_type(subject, "the subject")?;
        values.sort_unstable();
        values.dedup();
        // Consecutive values form one range, which the default edge can cut off an interval at once.
        let mut cases = Vec::new();
        for run in values.chunk_by(|a, b| a + &Int::ONE == *b) {
            let first = self.constant(ty, run[0].clone())?;
            cases.push(match run {
                [_, .., last] => {
                    let last = self.constant(ty, last.clone())?;
                    let above = self.compare(Comparison::LessOrEqual, first, subject)?;
                    let below = self.compare(Comparison::LessOrEqual, subject, last)?;
                    self.and(above, below)?
                }
                _ => self.compare(Comparison::Equal, subject, first)?,
            });
        }
        self.balanced_or(&cases)
    }

    fn balanced_or(&mut self, cases: &[Expr]) -> Result<Expr> {
        match cases {
            [] => self.truth(false),
            [only] => Ok(*only),
            _ => {
                let (left, right) = cases.split_at(cases.len() / 2);
                let (left, right) = (self.balanced_or(left)?, self.balanced_or(right)?);
                self.or(left, right)
            }
        }
    }

    #[inline(always)]
    pub(crate) fn check_condition(&self, expr: Expr) -> Result<()> {
        let ty = self.ty(expr);
        ensure!(ty == Type::Condition, Type, "{} has type {ty}, but a condition is needed", self.label(expr));
        Ok(())
    }

    /// Each value has its target's type, and no target is assigned twice.
    #[inline(always)]
    pub(crate) fn check_assignment(&self, pairs: &[(Var, Expr)]) -> Result<()> {
        for &(target, value) in pairs {
            let (wanted, found) = (self.var_type(target), self.ty(value));
            ensure!(
                wanted == found,
                Type,
                "cannot assign {} of type {found} to `{}` of type {wanted}",
                self.label(value),
                self.name(target)
            );
        }
        if pairs.is_sorted_by(|a, b| a.0 < b.0) { Ok(()) } else { self.check_distinct(pairs) }
    }

    #[inline(never)]
    fn check_distinct(&self, pairs: &[(Var, Expr)]) -> Result<()> {
        let mut targets: SmallVec<[Var; 16]> = pairs.iter().map(|pair| pair.0).collect();
        targets.sort_unstable();
        for pair in targets.windows(2) {
            ensure!(pair[0] != pair[1], Type, "`{}` is assigned twice at once", self.name(pair[0]));
        }
        Ok(())
    }

    #[inline(always)]
    fn number_type(&self, expr: Expr, role: &str) -> Result<Type> {
        let ty = self.ty(expr);
        ensure!(ty != Type::Condition, Type, "{role} is a condition, but a number is needed; cast it");
        Ok(ty)
    }

    #[inline(always)]
    pub(super) fn common_type(&self, left: Expr, right: Expr) -> Result<Type> {
        let (a, b) = (self.number_type(left, "the left operand")?, self.number_type(right, "the right operand")?);
        ensure!(
            a == b,
            Type,
            "the operands differ in type: {} on the left is {a}, {} on the right is {b}",
            self.label(left),
            self.label(right)
        );
        Ok(a)
    }

    /// Names an operand in a message.
    #[cold]
    fn label(&self, expr: Expr) -> String {
        match self.term(expr) {
            Term::Var(var) => format!("`{}`", self.name(var)),
            Term::Literal(literal) => format!("`{}`", self.literal(literal)),
            _ => "the expression".to_owned(),
        }
    }
}
