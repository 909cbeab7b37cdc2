//! What follows when an expression over flags is true, or false.

use std::cell::Cell;

use super::checked::{is_checked_by, outcomes_of};
use super::claim::{Claim, LARGEST, Setting, builder, is_nonzero, is_repeatable};
use super::notes::Notes;
use crate::error::Result;
use crate::lattice::{Bounds, Domain, Scope, State};
use crate::number::Int;
use crate::program::{BinaryOp, Comparison, Expr, Overflow, Term, Terms, Type, UnaryOp, Var};

/// The most claims that one value of a flag stands for.
const MOST_CLAIMS: usize = 24;
/// The most operators that are visited. Comparing two flags visits each twice, which nesting would compound.
const MOST_VISITS: u32 = 4 * LARGEST;

/// Claims that all hold; `None` if no run gets there.
pub(super) type Consequences = Option<Vec<Claim>>;

const NOTHING: Consequences = Some(Vec::new());

fn both(a: Consequences, b: Consequences) -> Consequences {
    let (mut claims, more) = (a?, b?);
    for claim in more {
        if claims.len() < MOST_CLAIMS && !claims.contains(&claim) {
            claims.push(claim);
        }
    }
    Some(claims)
}

/// Whether some member of `values` makes the comparison with `number` true. The members are on the left.
fn may_satisfy(values: &Bounds, comparison: Comparison, number: &Int, is_swapped: bool) -> bool {
    let allowed = match (comparison, is_swapped) {
        (Comparison::Less, false) => Bounds::at_most(number - &Int::ONE),
        (Comparison::Less, true) => Bounds::at_least(number + &Int::ONE),
        (Comparison::LessOrEqual, false) => Bounds::at_most(number.clone()),
        (Comparison::LessOrEqual, true) => Bounds::at_least(number.clone()),
        (Comparison::Equal, _) => Bounds::point(number.clone()),
        (Comparison::NotEqual, _) => return !values.is_empty() && values.as_point() != Some(number),
    };
    !allowed.meet(values).is_empty()
}

/// Whether the value is made of conditions, flags and numbers alone.
pub(super) fn is_flag(expr: Expr, notes: &Notes, terms: &Terms) -> bool {
    let is_part = |part| terms.as_constant(part).is_some() || is_flag(part, notes, terms);
    match terms.term(expr) {
        Term::Any | Term::Literal(_) => false,
        _ if terms.ty(expr).width() == Some(1) => true,
        Term::Var(var) => notes.is_guard(var),
        Term::Cast(a) | Term::Unary(_, a) => is_flag(a, notes, terms),
        Term::Binary(BinaryOp::And | BinaryOp::Or | BinaryOp::Xor | BinaryOp::Sub | BinaryOp::Mul, _, a, b)
        | Term::Select(_, a, b) => is_part(a) && is_part(b),
        _ => false,
    }
}

/// As `is_flag`, but a flag may be combined with any number, which the host may know to be a truth value.
pub(super) fn acts_as_flag(expr: Expr, notes: &Notes, terms: &Terms) -> bool {
    match terms.term(expr) {
        Term::Binary(BinaryOp::And | BinaryOp::Or, _, a, b) => is_flag(a, notes, terms) || is_flag(b, notes, terms),
        _ => is_flag(expr, notes, terms),
    }
}

/// Reasons about the expressions of one statement, in the state before it.
pub(super) struct Deduction<'a> {
    domain: &'a Domain,
    state: &'a State,
    notes: &'a Notes,
    scope: &'a Scope,
    visits: Cell<u32>,
}

impl<'a> Deduction<'a> {
    pub(super) fn new(domain: &'a Domain, state: &'a State, notes: &'a Notes, scope: &'a Scope) -> Self {
        Deduction { domain, state, notes, scope, visits: Cell::new(0) }
    }

    /// What holds on the runs that evaluate `expr` to `truth`. A number is true unless it is zero.
    pub(super) fn consequences(&self, expr: Expr, truth: bool) -> Result<Consequences> {
        self.visits.set(0);
        if self.scope.terms().size(expr) > LARGEST { Ok(NOTHING) } else { self.given(expr, truth) }
    }

    fn given(&self, expr: Expr, truth: bool) -> Result<Consequences> {
        if self.visits.replace(self.visits.get() + 1) > MOST_VISITS {
            return Ok(NOTHING);
        }
        let (term, ty) = self.scope.terms().typed(expr);
        let overflow = if ty == Type::Condition { self.scope.terms().as_overflow(expr) } else { None };
        if let Some(overflow) = overflow {
            return self.given_overflow(overflow, truth);
        }
        match term {
            Term::Literal(literal) => Ok((self.scope.terms().literal(literal).is_zero() != truth).then(Vec::new)),
            Term::Not(a) => self.given(a, !truth),
            Term::And(a, b) => self.given_pair([a, b], truth, truth),
            Term::Or(a, b) => self.given_pair([a, b], truth, !truth),
            Term::Compare(comparison, a, b) => self.given_comparison(expr, comparison, [a, b], truth),
            _ if !self.acts_as_flag(expr) => self.given_plainly(expr, truth),
            Term::Var(flag) => Ok(self.given_setting(Setting { flag, is_set: truth })),
            Term::Unary(UnaryOp::Negate, a) => self.given(a, truth),
            Term::Unary(UnaryOp::Complement, a) => {
                let comparison = if truth { Comparison::NotEqual } else { Comparison::Equal };
                self.given_against(a, comparison, &ty.wrap(&Int::from(-1)), false)
            }
            Term::Cast(a) if truth || self.keeps_nonzero(a, ty)? => self.given(a, truth),
            Term::Binary(BinaryOp::Or, _, a, b) => self.given_pair([a, b], truth, !truth),
            Term::Binary(op @ (BinaryOp::And | BinaryOp::Mul), _, a, b)
                if truth || self.keep_nonzero(op, [a, b])? =>
            {
                self.given_pair([a, b], truth, truth)
            }
            Term::Binary(BinaryOp::Xor | BinaryOp::Sub, _, a, b) => self.given_difference([a, b], truth),
            Term::Select(condition, a, b) => self.either(
                both(self.given(condition, true)?, self.given(a, truth)?),
                both(self.given(condition, false)?, self.given(b, truth)?),
            ),
            _ => self.given_plainly(expr, truth),
        }
    }

    fn acts_as_flag(&self, expr: Expr) -> bool {
        acts_as_flag(expr, self.notes, &self.scope.terms())
    }

    fn given_setting(&self, setting: Setting) -> Consequences {
        let mut claims = vec![Claim::Flag(setting)];
        claims.extend(self.notes.claims_under(Some(setting)).take(MOST_CLAIMS));
        Some(claims)
    }

    /// The expression itself, as a claim.
    fn given_plainly(&self, expr: Expr, truth: bool) -> Result<Consequences> {
        if !is_repeatable(expr, &self.scope.terms()) {
            return Ok(NOTHING);
        }
        let is_condition = self.scope.terms().ty(expr) == Type::Condition;
        let condition = if is_condition { expr } else { is_nonzero(expr, &mut builder(self.scope))? };
        Ok(Some(vec![Claim::Condition(condition, truth)]))
    }

    /// It also tells of each variable that holds the result of the operation.
    fn given_overflow(&self, overflow: Overflow, overflows: bool) -> Result<Consequences> {
        let terms = &mut builder(self.scope);
        let is_usable = |operand| terms.size(operand) <= LARGEST / 4 && is_repeatable(operand, terms);
        if !is_usable(overflow.left) || !is_usable(overflow.right) {
            return Ok(NOTHING);
        }
        let mut claims = vec![Claim::Overflow(overflow, overflows)];
        for known in self.notes.claims_under(None) {
            if let Claim::Result(outcome) = known
                && is_checked_by(outcome.value, overflow, terms)
            {
                claims.extend(outcomes_of(overflow, overflows, outcome.holder, terms)?.into_iter().map(Claim::Result));
            }
        }
        Ok(Some(claims))
    }

    /// Both operands have the value `truth`, or at least one has.
    fn given_pair(&self, [a, b]: [Expr; 2], truth: bool, is_both: bool) -> Result<Consequences> {
        let (a, b) = (self.given(a, truth)?, self.given(b, truth)?);
        if is_both { Ok(both(a, b)) } else { self.either(a, b) }
    }

    fn given_comparison(
        &self,
        whole: Expr,
        comparison: Comparison,
        operands: [Expr; 2],
        truth: bool,
    ) -> Result<Consequences> {
        let is_flag = operands.map(|operand| self.acts_as_flag(operand));
        if is_flag == [false; 2] {
            return self.given_plainly(whole, truth);
        }
        let [a, b] = operands;
        let (comparison, [a, b]) = if truth { (comparison, [a, b]) } else { (comparison.opposite(), [b, a]) };
        let deduced = match (self.constant(a), self.constant(b), comparison) {
            (_, Some(number), _) => self.given_against(a, comparison, &number, false)?,
            (Some(number), ..) => self.given_against(b, comparison, &number, true)?,
            (.., Comparison::Equal | Comparison::NotEqual) if is_flag == [true; 2] => {
                self.given_difference([a, b], comparison == Comparison::NotEqual)?
            }
            _ => NOTHING,
        };
        if deduced == NOTHING { self.given_plainly(whole, truth) } else { Ok(deduced) }
    }

    fn constant(&self, expr: Expr) -> Option<Int> {
        self.scope.terms().as_constant(expr).cloned()
    }

    /// The comparison holds with `flag` on the left, or on the right if it `is_swapped`.
    fn given_against(
        &self,
        flag: Expr,
        comparison: Comparison,
        number: &Int,
        is_swapped: bool,
    ) -> Result<Consequences> {
        if !may_satisfy(&Bounds::ZERO, comparison, number, is_swapped) {
            return self.given(flag, true);
        }
        let is_zero = comparison == Comparison::Equal
            || !may_satisfy(&self.nonzero_values(flag)?, comparison, number, is_swapped);
        if is_zero { self.given(flag, false) } else { Ok(NOTHING) }
    }

    /// The two numbers differ, or they are equal.
    fn given_difference(&self, [a, b]: [Expr; 2], differ: bool) -> Result<Consequences> {
        let comparison = if differ { Comparison::NotEqual } else { Comparison::Equal };
        for (flag, other) in [(a, b), (b, a)] {
            if let Some(number) = self.constant(other) {
                return self.given_against(flag, comparison, &number, false);
            }
        }
        if differ && !self.holds_when_set([a, b], |a, b| a == b)? {
            return self.given_pair([a, b], true, false);
        }
        self.either(
            both(self.given(a, true)?, self.given(b, !differ)?),
            both(self.given(a, false)?, self.given(b, differ)?),
        )
    }

    /// Bounds on the values of `expr` other than zero.
    fn nonzero_values(&self, expr: Expr) -> Result<Bounds> {
        let ty = self.scope.terms().ty(expr);
        if ty.width() == Some(1) {
            return Ok(Bounds::point(ty.wrap(&Int::ONE)));
        }
        let Some(facts) = self.domain.facts(self.state, expr, self.scope)? else { return Ok(Bounds::EMPTY) };
        let step = if facts.residue.is_zero() && !facts.modulus.is_zero() { facts.modulus.abs() } else { Int::ONE };
        let without_zero = |Bounds { lower, upper }| Bounds {
            lower: lower.map(|lower: Int| if lower.is_zero() { step.clone() } else { lower }),
            upper: upper.map(|upper: Int| if upper.is_zero() { &Int::ZERO - &step } else { upper }),
        };
        // A mask of all ones is next to zero only when it is read as signed.
        if facts.reinterpreted.is_within(&Bounds::ZERO.hull(Bounds::point(Int::from(-1)))) {
            return Ok(without_zero(facts.bounds).meet(&Bounds::point(ty.wrap(&Int::from(-1)))));
        }
        Ok(without_zero(facts.bounds))
    }

    /// Whether `test` is sure to hold of the two values when neither is zero.
    fn holds_when_set(&self, [a, b]: [Expr; 2], test: impl Fn(&Int, &Int) -> bool) -> Result<bool> {
        let (a, b) = (self.nonzero_values(a)?, self.nonzero_values(b)?);
        Ok(a.is_empty() || b.is_empty() || a.as_point().zip(b.as_point()).is_some_and(|(a, b)| test(a, b)))
    }

    /// Whether `&` or `*` gives zero only if an operand is zero.
    fn keep_nonzero(&self, op: BinaryOp, operands: [Expr; 2]) -> Result<bool> {
        let ty = self.scope.terms().ty(operands[0]);
        self.holds_when_set(operands, |a, b| match op {
            BinaryOp::And => a.low_bits() & b.low_bits() != 0,
            _ => !ty.wrap(&(a * b)).is_zero(),
        })
    }

    /// Whether a cast to `ty` gives zero only if the operand is zero.
    fn keeps_nonzero(&self, operand: Expr, ty: Type) -> Result<bool> {
        let from = self.scope.terms().ty(operand).width();
        if ty.width().is_none_or(|width| from.is_some_and(|from| from <= width)) {
            return Ok(true);
        }
        let values = self.nonzero_values(operand)?;
        Ok(values.is_empty() || values.as_point().is_some_and(|value| !ty.wrap(value).is_zero()))
    }

    /// The claims that both have, and one disjunction of the others.
    fn either(&self, a: Consequences, b: Consequences) -> Result<Consequences> {
        let (a, b) = match (a, b) {
            (Some(a), Some(b)) => (a, b),
            (a, b) => return Ok(a.or(b)),
        };
        let terms = &mut builder(self.scope);
        let is_among =
            |claim: &Claim, claims: &[Claim], terms: &Terms| claims.iter().any(|it| it.is_same(*claim, terms));
        let (mut common, a): (Vec<Claim>, Vec<Claim>) = a.into_iter().partition(|claim| is_among(claim, &b, terms));
        let b: Vec<Claim> = b.into_iter().filter(|claim| !is_among(claim, &common, terms)).collect();
        if let Some((a, b)) = self.conjunction(&a, terms)?.zip(self.conjunction(&b, terms)?)
            && terms.size(a) + terms.size(b) < LARGEST
        {
            common.push(Claim::Condition(terms.or(a, b)?, true));
        }
        Ok(Some(common))
    }

    /// A condition that follows from the claims and stops no run; `None` for one that says nothing.
    fn conjunction(&self, claims: &[Claim], terms: &mut Terms) -> Result<Option<Expr>> {
        // A flag's own conditions speak for it, and so the flag can die without taking the disjunction along.
        let is_spoken_for = |setting| self.notes.claims_under(Some(setting)).next().is_some();
        let mut all = None;
        for &claim in claims {
            if matches!(claim, Claim::Flag(setting) if is_spoken_for(setting)) || !claim.is_total(terms) {
                continue;
            }
            let (condition, holds) = claim.condition(terms)?;
            let condition = if holds { condition } else { terms.not(condition)? };
            all = match all {
                None => Some(condition),
                Some(all) if terms.size(all) + terms.size(condition) < LARGEST => Some(terms.and(all, condition)?),
                full => full,
            };
        }
        Ok(all)
    }
}

/// The first `most` variables of `expr` on which notes depend, added to `flags`.
pub(super) fn find_guards(expr: Expr, notes: &Notes, terms: &Terms, most: usize, flags: &mut Vec<Var>) {
    terms.each_variable(expr, &mut |var| {
        if flags.len() < most && !flags.contains(&var) && notes.is_guard(var) {
            flags.push(var);
        }
    });
}
