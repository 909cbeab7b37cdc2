//! Splits a state by a condition.

use arrayvec::ArrayVec;

use super::form::Form;
use super::groups::Groups;
use super::linearise::{Lineariser, Residue};
use super::space::Effort;
use super::{Linear, Run, Stop, require, survivors};
use crate::domain::values::bounds_where;
use crate::error::Result;
use crate::lattice::Bounds;
use crate::program::{Comparison, Expr, Int, Term, Type};

/// The runs on which a condition holds, and those on which it fails; `None` for no run, or if not wanted.
pub(super) type Outcomes<L> = [Option<Groups<L>>; 2];

/// One way in which an operand can wrap: its value, and the range that this value then has to lie in.
struct Case {
    value: Form,
    range: Bounds,
}

type Cases = ArrayVec<Case, 2>;

/// `left comparison right`, or its negation, as a comparison of a difference with 0.
fn oriented(comparison: Comparison, holds: bool, left: &Form, right: &Form) -> (Comparison, Form) {
    let opposite = match comparison {
        _ if holds => return (comparison, left.minus(&Int::ONE, right)),
        Comparison::Less => Comparison::LessOrEqual,
        Comparison::LessOrEqual => Comparison::Less,
        Comparison::Equal => Comparison::NotEqual,
        Comparison::NotEqual => Comparison::Equal,
    };
    (opposite, right.minus(&Int::ONE, left))
}

/// Where a difference that lies in `known` can satisfy the comparison.
fn satisfying(comparison: Comparison, known: &Bounds) -> Bounds {
    match comparison {
        Comparison::Less => Bounds::at_most(Int::Small(-1)),
        Comparison::LessOrEqual => Bounds::at_most(Int::ZERO),
        Comparison::Equal => Bounds::ZERO,
        Comparison::NotEqual if known.lower >= Some(Int::ZERO) => Bounds::at_least(Int::ONE),
        Comparison::NotEqual if known.is_within(&Bounds::at_most(Int::ZERO)) => Bounds::at_most(Int::Small(-1)),
        Comparison::NotEqual => Bounds::ALL,
    }
}

impl Lineariser<'_> {
    /// Evaluates each operand once, so the cost is linear in the condition.
    pub(super) fn split<L: Linear>(
        &mut self,
        groups: Groups<L>,
        condition: Expr,
        wanted: [bool; 2],
    ) -> Result<Outcomes<L>> {
        let swapped = |[holds, fails]: Outcomes<L>| [fails, holds];
        let terms = self.space.terms;
        match terms.term(condition) {
            Term::Literal(literal) if terms.literal(literal).is_zero() => Ok([None, Some(groups)]),
            Term::Literal(_) => Ok([Some(groups), None]),
            Term::Not(operand) => self.split(groups, operand, [wanted[1], wanted[0]]).map(swapped),
            Term::And(left, right) => self.split_in_turn(groups, [left, right], wanted, 0),
            Term::Or(left, right) => self.split_in_turn(groups, [left, right], wanted, 1),
            Term::Compare(comparison, left, right) => match self.as_condition(comparison, left, right) {
                Some((inner, true)) => self.split(groups, inner, wanted),
                Some((inner, false)) => self.split(groups, inner, [wanted[1], wanted[0]]).map(swapped),
                None => self.split_comparison(groups, condition, wanted),
            },
            _ => Ok([Some(groups.clone()), Some(groups)]),
        }
    }

    /// The second operand is evaluated on one outcome of the first, the one at `onward`.
    fn split_in_turn<L: Linear>(
        &mut self,
        groups: Groups<L>,
        operands: [Expr; 2],
        wanted: [bool; 2],
        onward: usize,
    ) -> Result<Outcomes<L>> {
        let mut outcomes = self.split(groups, operands[0], [wanted[0] || onward == 0, wanted[1] || onward == 1])?;
        if let Some(groups) = outcomes[onward].take() {
            let mut second = self.split(groups, operands[1], wanted)?;
            outcomes[onward] = second[onward].take();
            if wanted[1 - onward] {
                outcomes[1 - onward] = self.either(outcomes[1 - onward].take(), second[1 - onward].take())?;
            }
        }
        Ok(outcomes)
    }

    /// For a comparison such as `u1(c) != 0`: the condition inside, and the value of it that is asked for.
    #[inline(never)]
    fn as_condition(&self, comparison: Comparison, left: Expr, right: Expr) -> Option<(Expr, bool)> {
        let terms = self.space.terms;
        let Term::Cast(inner) = terms.term(left) else { return None };
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        let number = terms.as_constant(right).filter(|_| is_equality && terms.ty(inner) == Type::Condition)?;
        let is_true = *number == terms.ty(left).wrap(&Int::ONE);
        (is_true || number.is_zero()).then_some((inner, is_true == (comparison == Comparison::Equal)))
    }

    #[inline(never)]
    fn split_comparison<L: Linear>(
        &mut self,
        mut groups: Groups<L>,
        condition: Expr,
        wanted: [bool; 2],
    ) -> Result<Outcomes<L>> {
        let (mark, had_approximated) = (self.space.mark(), std::mem::take(&mut self.has_approximated));
        let mut outcomes = [None, None];
        if let Some((comparison, cases)) = survivors(self.cases(&mut groups, condition))? {
            let mut groups = Some(groups);
            for index in (0..2).filter(|&index| wanted[index]) {
                let Some(groups) = (if index == 0 && wanted[1] { groups.clone() } else { groups.take() }) else {
                    break;
                };
                let outcome = self.compare(groups, comparison, index == 0, &cases).and_then(|mut groups| {
                    self.forget_temporaries(&mut groups, mark)?;
                    self.refine_by_intervals(&mut groups, condition, index == 0).map(|()| groups)
                });
                outcomes[index] = survivors(outcome)?;
            }
        }
        self.space.release(mark);
        self.has_approximated |= had_approximated;
        Ok(outcomes)
    }

    /// Intervals can go backward through operators that are not linear, as in `x / 4 < 3`.
    fn refine_by_intervals<L: Linear>(&self, groups: &mut Groups<L>, condition: Expr, holds: bool) -> Run {
        if !self.has_approximated {
            return Ok(());
        }
        let changes = bounds_where(condition, holds, self.space.terms, &|var| self.known_bounds(groups, var));
        changes.ok_or(Stop::NoRun)?.iter().try_for_each(|(var, bounds)| groups.confine(*var, bounds, &self.space))
    }

    /// The ways in which the operands of a comparison can wrap.
    fn cases<L: Linear>(&mut self, groups: &mut Groups<L>, condition: Expr) -> Run<(Comparison, [Cases; 2])> {
        let Term::Compare(comparison, left, right) = self.space.terms.term(condition) else {
            return Err(crate::error::error!(Internal, "a comparison was expected").into());
        };
        let (left, right, ty) = (self.residue(groups, left)?, self.residue(groups, right)?, self.space.terms.ty(left));
        Ok((comparison, self.cases_of(groups, comparison, [left, right], ty)?))
    }

    #[inline(never)]
    fn cases_of<L: Linear>(
        &mut self,
        groups: &Groups<L>,
        comparison: Comparison,
        [left, right]: [Residue; 2],
        ty: Type,
    ) -> Run<[Cases; 2]> {
        // Equality is the same in either view, so take the one that the variables have.
        let natural = if left.form.sum.is_empty() { right.within } else { left.within };
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        let view = natural.filter(|natural| is_equality && natural.width() == ty.width()).unwrap_or(ty);
        let mut wraps = [self.wraps(groups, &left, view)?, self.wraps(groups, &right, view)?];
        if wraps.iter().all(|wraps| wraps.as_ref().is_none_or(|(least, most)| least != most)) {
            // The four cases of unrelated operands would join to nothing of use.
            if self.bounds(groups, &left.form.minus(&Int::ONE, &right.form), Effort::Explicit)?.is_all() {
                wraps = [None, None];
            }
        }
        let mut cases = [Cases::new(), Cases::new()];
        for ((cases, residue), wraps) in cases.iter_mut().zip([left, right]).zip(wraps) {
            match wraps {
                Some((least, most)) if least == most => {
                    cases.push(Case { value: residue.wrapped(&least, view), range: Bounds::ALL });
                }
                Some((least, most)) if &least + &Int::ONE == most => {
                    let Bounds { lower, upper } = Bounds::of_type(view);
                    cases.push(Case {
                        value: residue.clone().wrapped(&least, view),
                        range: Bounds { lower: None, upper },
                    });
                    cases.push(Case { value: residue.wrapped(&most, view), range: Bounds { lower, upper: None } });
                }
                _ => {
                    self.has_approximated = true;
                    cases.push(Case { value: Form::within(Bounds::of_type(view)), range: Bounds::ALL });
                }
            }
        }
        Ok(cases)
    }

    fn compare<L: Linear>(
        &self,
        mut groups: Groups<L>,
        comparison: Comparison,
        holds: bool,
        cases: &[Cases; 2],
    ) -> Run<Groups<L>> {
        let keep = |groups: &mut Groups<L>, left: &Case, right: &Case| {
            for case in [left, right].into_iter().filter(|case| !case.range.is_all()) {
                groups.constrain(case.value.clone(), case.range.clone(), &self.space)?;
            }
            let (comparison, difference) = oriented(comparison, holds, &left.value, &right.value);
            self.relate(groups, comparison, difference)
        };
        if let ([left], [right]) = (&cases[0][..], &cases[1][..]) {
            return keep(&mut groups, left, right).map(|()| groups);
        }
        let mut joined = None;
        for (left, right) in cases[0].iter().flat_map(|left| cases[1].iter().map(move |right| (left, right))) {
            let mut case = groups.clone();
            joined = self.either(joined, survivors(keep(&mut case, left, right))?.map(|()| case))?;
        }
        joined.ok_or(Stop::NoRun)
    }

    /// Keeps the runs on which `difference` compares that way with 0.
    pub(super) fn relate<L: Linear>(&self, groups: &mut Groups<L>, comparison: Comparison, difference: Form) -> Run {
        let known = match comparison == Comparison::NotEqual || self.effort == Effort::Thorough {
            true => self.bounds(groups, &difference, self.effort)?,
            false => Bounds::ALL,
        };
        let range = satisfying(comparison, &known);
        require(!known.meet(&range).is_empty())?;
        if range.is_all() { Ok(()) } else { groups.constrain(difference, range, &self.space) }
    }

    /// Whether the condition may hold, and whether it may fail. A plain comparison needs only bounds.
    pub(super) fn decide<L: Linear>(&mut self, groups: &mut Groups<L>, condition: Expr) -> Run<(bool, bool)> {
        let terms = self.space.terms;
        let is_plain = |operand| match terms.term(operand) {
            Term::Cast(inner) => matches!(terms.term(inner), Term::Var(_)),
            other => matches!(other, Term::Var(_) | Term::Literal(_)),
        };
        if !matches!(terms.term(condition), Term::Compare(_, left, right) if is_plain(left) && is_plain(right)) {
            let [holds, fails] = self.split(groups.clone(), condition, [true; 2])?;
            return Ok((holds.is_some(), fails.is_some()));
        }
        let (comparison, [lefts, rights]) = self.cases(groups, condition)?;
        let mut outcomes = (false, false);
        for (left, right) in lefts.iter().flat_map(|left| rights.iter().map(move |right| (left, right))) {
            let mut known = self.bounds(groups, &left.value.minus(&Int::ONE, &right.value), Effort::Typed)?;
            if lefts.len() + rights.len() > 2 {
                let mut apart = self.bounds(groups, &left.value, Effort::Typed)?.meet(&left.range);
                apart.add(&Int::Small(-1), &self.bounds(groups, &right.value, Effort::Typed)?.meet(&right.range));
                known = known.meet(&apart);
            }
            let range = satisfying(comparison, &known);
            outcomes.0 |= !known.clone().meet(&range).is_empty();
            outcomes.1 |= match comparison {
                Comparison::NotEqual => Bounds::ZERO.is_within(&known),
                _ => !known.is_empty() && !known.is_within(&range),
            };
        }
        Ok(outcomes)
    }
}
