//! Evaluates expressions forward, and conditions backward onto their variables (the "revise" step of
//! Benhamou et al., "Revising hull and box consistency", 1999).

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::bit_counts::{counted, with_count};
use super::instruction::without_view;
use super::{Operation, Value};
use crate::lattice::{Facts, Verdict};
use crate::number::Int;
use crate::program::{BinaryOp, BitCount, Comparison, Expr, NoWrap, Term, Terms, Type, UnaryOp, Var};

/// Going backward evaluates operands again, which nested selects would make exponential. After this
/// many terms, only the work that is linear in the expression goes on.
const FUEL: u32 = 1 << 15;
/// Refinements past this many are found through a hash table.
const SCANNED: usize = 16;

/// Every method gives `None` where no run gets through.
pub(crate) struct Evaluator<'a, V> {
    terms: &'a Terms,
    lookup: &'a dyn Fn(Var) -> Option<V>,
    /// A stack, so that one branch of a disjunction can be taken back.
    refinements: SmallVec<[Refinement<V>; 2]>,
    latest: FxHashMap<Var, usize>,
    fuel: u32,
}

struct Refinement<V> {
    var: Var,
    value: V,
    /// The entry of `latest` that this one replaced.
    hidden: Option<usize>,
}

type Changes<V> = SmallVec<[(Var, V); 2]>;

impl<'a, V: Value> Evaluator<'a, V> {
    /// `lookup` gives a variable's reduced value.
    #[inline]
    pub(crate) fn new(terms: &'a Terms, lookup: &'a dyn Fn(Var) -> Option<V>) -> Self {
        Evaluator { terms, lookup, refinements: SmallVec::new(), latest: FxHashMap::default(), fuel: FUEL }
    }

    /// The variables that get a smaller value where `condition` evaluates to `holds`.
    #[inline]
    pub(crate) fn refine(mut self, condition: Expr, holds: bool) -> Option<Changes<V>> {
        self.assume_twice(condition, holds)?;
        Some(self.take_since(0))
    }

    pub(super) fn facts(mut self, expr: Expr) -> Option<Facts> {
        let ty = self.terms.ty(expr);
        Some(self.value(expr)?.reduce(ty)?.facts(ty))
    }

    pub(super) fn verdict(mut self, condition: Expr) -> Verdict {
        let mut may_be = |holds| self.locally(|this| this.assume_twice(condition, holds)).is_some();
        Verdict::of(may_be(true), may_be(false))
    }

    /// The second pass carries what a later operand showed to an earlier one, as in `x < y and y < 5`.
    #[inline]
    fn assume_twice(&mut self, condition: Expr, holds: bool) -> Option<()> {
        self.assume(condition, holds)?;
        match self.terms.term(condition) {
            Term::Not(inner) if matches!(self.terms.term(inner), Term::Compare(..)) => Some(()),
            Term::Compare(..) => Some(()),
            _ => self.assume(condition, holds),
        }
    }

    #[inline]
    pub(crate) fn value(&mut self, expr: Expr) -> Option<V> {
        let expr = without_view::<V>(expr, self.terms);
        match self.terms.term(expr) {
            Term::Var(var) => self.variable(var),
            Term::Literal(literal) => Some(V::constant(self.terms.literal(literal), self.terms.ty(expr))),
            _ => self.compound(expr),
        }
    }

    #[inline]
    fn variable(&self, var: Var) -> Option<V> {
        match self.find(var) {
            Some(index) => Some(self.refinements[index].value.clone()),
            None => (self.lookup)(var),
        }
    }

    /// Each kind of term has a function of its own, so that a level of the recursion holds the values of one only.
    fn compound(&mut self, expr: Expr) -> Option<V> {
        self.fuel = self.fuel.saturating_sub(1);
        let ty = self.terms.ty(expr);
        match self.terms.term(expr) {
            Term::Any => V::any(ty),
            Term::Unary(op, operand) => self.unary(op, operand, ty),
            Term::Count(count, operand) => self.count(count, operand, ty),
            Term::Binary(op, no_wrap, left, right) => self.binary(Operation { op, no_wrap, ty }, left, right),
            Term::Cast(operand) => self.cast(operand, ty),
            Term::Select(condition, then, otherwise) => self.select(condition, then, otherwise),
            _ => truth_value(self.truth(expr)?),
        }
    }

    #[inline(never)]
    fn unary(&mut self, op: UnaryOp, operand: Expr, ty: Type) -> Option<V> {
        self.value(operand)?.unary(op, ty)
    }

    #[inline(never)]
    fn count(&mut self, count: BitCount, operand: Expr, ty: Type) -> Option<V> {
        counted(count, self.value(operand)?, ty)
    }

    #[inline(never)]
    fn binary(&mut self, operation: Operation, left: Expr, right: Expr) -> Option<V> {
        self.value(left)?.forward(operation, &self.value(right)?)
    }

    #[inline(never)]
    fn cast(&mut self, operand: Expr, ty: Type) -> Option<V> {
        self.value(operand)?.cast(self.terms.ty(operand), ty)
    }

    #[inline(never)]
    fn select(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Option<V> {
        let plainly = if self.fuel == 0 { Some(self.truth(condition)?) } else { None };
        let mut branch = |holds: bool, expr| match plainly {
            Some((may_hold, may_fail)) => (if holds { may_hold } else { may_fail }).then(|| self.value(expr))?,
            None => self.locally(|this| this.assume(condition, holds).and_then(|()| this.value(expr))),
        };
        V::union(branch(true, then), branch(false, otherwise))
    }

    /// Whether the condition may be true, and whether it may be false, by one forward pass.
    #[inline(never)]
    fn truth(&mut self, condition: Expr) -> Option<(bool, bool)> {
        self.fuel = self.fuel.saturating_sub(1);
        let outcomes = match self.terms.term(condition) {
            Term::Literal(literal) => (!self.terms.literal(literal).is_zero(), self.terms.literal(literal).is_zero()),
            Term::Compare(comparison, left, right) => {
                self.value(left)?.outcomes(comparison, &self.value(right)?, self.terms.ty(left))
            }
            Term::Not(operand) => self.truth(operand).map(|(may_hold, may_fail)| (may_fail, may_hold))?,
            Term::And(left, right) => {
                let first = self.truth(left)?;
                let second = if first.0 { self.truth(right).unwrap_or_default() } else { (false, false) };
                (second.0, first.1 || second.1)
            }
            Term::Or(left, right) => {
                let first = self.truth(left)?;
                let second = if first.1 { self.truth(right).unwrap_or_default() } else { (false, false) };
                (first.0 || second.0, second.1)
            }
            _ => (true, true),
        };
        (outcomes.0 || outcomes.1).then_some(outcomes)
    }

    fn assume(&mut self, condition: Expr, holds: bool) -> Option<()> {
        self.fuel = self.fuel.saturating_sub(1);
        match (self.terms.term(condition), holds) {
            (Term::Literal(literal), _) => (self.terms.literal(literal).is_zero() != holds).then_some(()),
            (Term::Not(operand), _) => self.assume(operand, !holds),
            (Term::Compare(comparison, left, right), true) => self.compare(comparison, left, right),
            (Term::Compare(comparison, left, right), false) => self.compare(comparison.opposite(), right, left),
            (Term::And(left, right), true) | (Term::Or(left, right), false) => {
                self.assume(left, holds).and_then(|()| self.assume(right, holds))
            }
            (Term::And(left, right) | Term::Or(left, right), _) => {
                self.either(&mut |this, is_first| this.assume(if is_first { left } else { right }, holds))
            }
            _ => Some(()),
        }
    }

    #[inline(never)]
    fn compare(&mut self, comparison: Comparison, left: Expr, right: Expr) -> Option<()> {
        let operands = self.operands_where(comparison, left, right);
        let (a, b) = operands.as_ref()?;
        self.confine(left, a)?;
        self.confine(right, b)
    }

    /// This and its like keep their temporaries out of the frames of the backward recursion.
    #[inline(never)]
    fn operands_where(&mut self, comparison: Comparison, left: Expr, right: Expr) -> Option<(V, V)> {
        self.value(left)?.compare(comparison, &self.value(right)?, self.terms.ty(left))
    }

    /// Keeps the runs on which `expr` lies in `target`.
    #[inline]
    fn confine(&mut self, expr: Expr, target: &V) -> Option<()> {
        let expr = without_view::<V>(expr, self.terms);
        match self.terms.term(expr) {
            Term::Var(var) => self.confine_variable(var, target),
            Term::Literal(_) | Term::Any => Some(()),
            _ => self.confine_operands(expr, target),
        }
    }

    #[inline(never)]
    fn confine_variable(&mut self, var: Var, target: &V) -> Option<()> {
        let old = self.variable(var)?;
        let new = old.meet(target, self.terms.var_type(var))?;
        if new != old {
            self.push(var, new);
        }
        Some(())
    }

    fn confine_operands(&mut self, expr: Expr, target: &V) -> Option<()> {
        let ty = self.terms.ty(expr);
        match self.terms.term(expr) {
            _ if self.fuel == 0 => Some(()),
            Term::Unary(op, operand) => self.confine_unary(op, operand, target),
            Term::Count(count, operand) => self.confine_count(count, operand, target),
            Term::Binary(op, no_wrap, left, right) => {
                self.confine_binary(Operation { op, no_wrap, ty }, left, right, target)
            }
            Term::Cast(operand) => self.confine_cast(operand, ty, target),
            Term::Select(condition, then, otherwise) => self.either(&mut |this, holds| {
                let branch = if holds { then } else { otherwise };
                this.assume(condition, holds)?;
                let target = this.value_within(branch, target);
                this.confine(branch, target.as_ref()?)
            }),
            _ => match (target.has(&Int::ONE, ty), target.has(&Int::ZERO, ty)) {
                (true, true) => Some(()),
                (holds, _) => self.assume(expr, holds),
            },
        }
    }

    #[inline(never)]
    fn value_within(&mut self, expr: Expr, target: &V) -> Option<V> {
        self.value(expr)?.meet(target, self.terms.ty(expr))
    }

    #[inline(never)]
    fn confine_unary(&mut self, op: UnaryOp, operand: Expr, target: &V) -> Option<()> {
        let confined = target.unary(op, self.terms.ty(operand));
        self.confine(operand, confined.as_ref()?)
    }

    #[inline(never)]
    fn confine_count(&mut self, count: BitCount, operand: Expr, target: &V) -> Option<()> {
        let confined = self.operand_counting(count, operand, target);
        self.confine(operand, confined.as_ref()?)
    }

    #[inline(never)]
    fn operand_counting(&mut self, count: BitCount, operand: Expr, target: &V) -> Option<V> {
        with_count(count, self.value(operand)?, target, self.terms.ty(operand))
    }

    #[inline(never)]
    fn confine_binary(&mut self, operation: Operation, left: Expr, right: Expr, target: &V) -> Option<()> {
        let operands = self.operands_giving(operation, left, right, target);
        let (a, b) = operands.as_ref()?;
        self.confine(left, a)?;
        self.confine(right, b)
    }

    #[inline(never)]
    fn operands_giving(&mut self, operation: Operation, left: Expr, right: Expr, target: &V) -> Option<(V, V)> {
        self.value(left)?.backward(operation, &self.value(right)?, target)
    }

    #[inline(never)]
    fn confine_cast(&mut self, operand: Expr, ty: Type, target: &V) -> Option<()> {
        let confined = self.operand_giving(operand, ty, target);
        self.confine(operand, confined.as_ref()?)
    }

    #[inline(never)]
    fn operand_giving(&mut self, operand: Expr, ty: Type, target: &V) -> Option<V> {
        self.value(operand)?.cast_operand(self.terms.ty(operand), ty, target)
    }

    /// Keeps the runs that get through `branch` with `true` or with `false`.
    #[inline(never)]
    fn either(&mut self, branch: &mut dyn FnMut(&mut Self, bool) -> Option<()>) -> Option<()> {
        let mark = self.refinements.len();
        let passes = branch(self, true).is_some();
        let mut changes = self.take_since(mark);
        match (passes, branch(self, false)) {
            (false, second) => return second,
            (true, None) => {}
            (true, Some(())) => self.join_into(&mut changes, mark),
        }
        self.replace_since(mark, &mut changes);
        Some(())
    }

    #[inline(never)]
    fn join_into(&self, changes: &mut Changes<V>, mark: usize) {
        changes.retain(|(var, value)| {
            let other = self.find(*var).filter(|&index| index >= mark);
            other.map(|index| *value = value.join(&self.refinements[index].value)).is_some()
        });
    }

    #[inline(never)]
    fn replace_since(&mut self, mark: usize, changes: &mut Changes<V>) {
        self.truncate(mark);
        changes.drain(..).for_each(|(var, value)| self.push(var, value));
    }

    #[inline]
    fn locally<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let mark = self.refinements.len();
        let result = work(self);
        self.truncate(mark);
        result
    }

    #[inline]
    fn find(&self, var: Var) -> Option<usize> {
        if self.refinements.len() > SCANNED
            && let Some(&index) = self.latest.get(&var)
        {
            return Some(index);
        }
        self.refinements.iter().take(SCANNED).rposition(|refinement| refinement.var == var)
    }

    #[inline]
    fn push(&mut self, var: Var, value: V) {
        let index = self.refinements.len();
        let hidden = if index < SCANNED { None } else { self.latest.insert(var, index) };
        self.refinements.push(Refinement { var, value, hidden });
    }

    fn truncate(&mut self, mark: usize) {
        for refinement in self.refinements.iter().skip(mark.max(SCANNED)).rev() {
            match refinement.hidden {
                Some(index) => self.latest.insert(refinement.var, index),
                None => self.latest.remove(&refinement.var),
            };
        }
        self.refinements.truncate(mark);
    }

    fn take_since(&mut self, mark: usize) -> Changes<V> {
        let mut changes = Changes::new();
        for (index, refinement) in self.refinements.iter().enumerate().skip(mark) {
            if self.find(refinement.var) == Some(index) {
                changes.push((refinement.var, refinement.value.clone()));
            }
        }
        self.truncate(mark);
        changes
    }
}

#[inline(never)]
fn truth_value<V: Value>((may_hold, may_fail): (bool, bool)) -> Option<V> {
    Some(match may_hold && may_fail {
        true => V::top(Type::Condition),
        false => V::constant(&Int::from(i32::from(may_hold)), Type::Condition),
    })
}

/// The operators that follow from those of [`Value`]. They stay out of line, so that the recursion
/// above has small frames.
pub(super) trait Derived: Value {
    #[inline(never)]
    fn any(ty: Type) -> Option<Self> {
        Some(Self::top(ty))
    }

    #[inline(never)]
    fn union(a: Option<Self>, b: Option<Self>) -> Option<Self> {
        match (a, b) {
            (Some(a), Some(b)) => Some(a.join(&b)),
            (a, b) => a.or(b),
        }
    }

    #[inline(never)]
    fn has(&self, number: &Int, ty: Type) -> bool {
        Self::constant(number, ty).leq(self, ty)
    }

    #[inline(never)]
    fn outcomes(&self, comparison: Comparison, other: &Self, ty: Type) -> (bool, bool) {
        (self.compare(comparison, other, ty).is_some(), other.compare(comparison.opposite(), self, ty).is_some())
    }

    /// Each is its own inverse.
    #[inline(never)]
    fn unary(&self, op: UnaryOp, ty: Type) -> Option<Self> {
        let minuend = Self::constant(&Int::from(-i32::from(op == UnaryOp::Complement)), ty);
        minuend.binary(Operation { op: BinaryOp::Sub, no_wrap: NoWrap::default(), ty }, self)
    }

    #[inline]
    fn forward(&self, operation: Operation, other: &Self) -> Option<Self> {
        match operation.op {
            BinaryOp::Min | BinaryOp::Max => self.extreme(operation, other),
            _ => self.binary(operation, other),
        }
    }

    #[inline(never)]
    fn extreme(&self, operation: Operation, other: &Self) -> Option<Self> {
        let chosen = |a: &Self, b| a.chosen_over(b, operation).map(|both| both.0);
        Self::union(chosen(self, other), chosen(other, self))
    }

    /// Both operands, on the runs where `min` or `max` gives this one.
    fn chosen_over(&self, other: &Self, Operation { op, ty, .. }: Operation) -> Option<(Self, Self)> {
        match op {
            BinaryOp::Min => self.compare(Comparison::LessOrEqual, other, ty),
            _ => other.compare(Comparison::LessOrEqual, self, ty).map(|(other, this)| (this, other)),
        }
    }

    /// Both operands, on the runs where `self op other` lies in `result`.
    #[inline(never)]
    fn backward(&self, operation: Operation, other: &Self, result: &Self) -> Option<(Self, Self)> {
        let ty = operation.ty;
        // Undoing a sum that did not overflow does not overflow either, so the flags carry over.
        let solve = |unknown: &Self, a: &Self, op, b| unknown.meet(&a.binary(Operation { op, ..operation }, b)?, ty);
        let left = || self.left_operand(operation, other, result);
        match operation.op {
            BinaryOp::Add => solve(self, result, BinaryOp::Sub, other).zip(solve(other, result, BinaryOp::Sub, self)),
            BinaryOp::Sub => solve(self, result, BinaryOp::Add, other).zip(solve(other, self, BinaryOp::Sub, result)),
            BinaryOp::Xor => solve(self, result, BinaryOp::Xor, other).zip(solve(other, result, BinaryOp::Xor, self)),
            BinaryOp::Mul | BinaryOp::And | BinaryOp::Or => left().zip(other.left_operand(operation, self, result)),
            BinaryOp::Div | BinaryOp::Rem => {
                Some((left()?, other.compare(Comparison::NotEqual, &Self::constant(&Int::ZERO, ty), ty)?.0))
            }
            BinaryOp::Shl | BinaryOp::Shr => Some((left()?, other.clone())),
            BinaryOp::Min | BinaryOp::Max => {
                let giving = |a: &Self, b| a.meet(result, ty)?.chosen_over(b, operation);
                let ((a, b), (other_b, other_a)) = (giving(self, other).unzip(), giving(other, self).unzip());
                Self::union(a, other_a).zip(Self::union(b, other_b))
            }
        }
    }
}

impl<V: Value> Derived for V {}
