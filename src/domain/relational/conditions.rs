//! Splits a state by a condition.

use arrayvec::ArrayVec;

use super::cells::{owner_of, twin_of};
use super::form::LinearForm;
use super::groups::{Groups, Vars};
use super::linearise::{Lineariser, Residue};
use super::space::Effort;
use super::twins::shift_to_other_view;
use super::{EarlyExit, Feasible, Linear, require, survivors};
use crate::domain::values::bounds_where;
use crate::error::Result;
use crate::number::{Bounds, Int};
use crate::program::{Comparison, Expr, Term, Type, Var};

/// The runs on which a condition holds, and those on which it fails; `None` for no run, or if not wanted.
pub(super) type Outcomes<L> = [Option<Groups<L>>; 2];

/// One way in which an operand can wrap: its value, and the range that this value then has to lie in.
struct WrapCase {
    value: LinearForm,
    range: Bounds,
}

/// A comparison whose operands, of type `ty`, have been evaluated.
struct Compared {
    comparison: Comparison,
    operands: [Residue; 2],
    ty: Type,
}

impl Compared {
    fn is_equality(&self) -> bool {
        matches!(self.comparison, Comparison::Equal | Comparison::NotEqual)
    }
}

type WrapCases = ArrayVec<WrapCase, 2>;

/// Where a value in `known` can lie if it is the left operand of the comparison with `number`, or the right.
#[inline]
fn satisfying(comparison: Comparison, number: &Int, is_right: bool, known: &Bounds) -> Bounds {
    let (below, above) = (|| Bounds::at_most(number - &Int::ONE), || Bounds::at_least(number + &Int::ONE));
    match (comparison, is_right) {
        (Comparison::Less, false) => below(),
        (Comparison::Less, true) => above(),
        (Comparison::LessOrEqual, false) => Bounds::at_most(number.clone()),
        (Comparison::LessOrEqual, true) => Bounds::at_least(number.clone()),
        (Comparison::Equal, _) => Bounds::point(number.clone()),
        _ if known.lower.as_ref() >= Some(number) => above(),
        _ if known.upper.as_ref().is_some_and(|upper| upper <= number) => below(),
        _ => Bounds::ALL,
    }
}

/// The wanted outcomes, from a function that keeps the runs on which a condition has one value.
#[inline]
fn each_outcome<L: Linear>(
    groups: Groups<L>,
    wanted: [bool; 2],
    mut keep: impl FnMut(Groups<L>, bool) -> Feasible<Groups<L>>,
) -> Result<Outcomes<L>> {
    let mut outcomes = [(wanted == [true; 2]).then(|| groups.clone()), None];
    outcomes[usize::from(wanted[1])] = Some(groups);
    for (outcome, holds) in outcomes.iter_mut().zip([true, false]) {
        if let Some(groups) = outcome.take() {
            *outcome = survivors(keep(groups, holds))?;
        }
    }
    Ok(outcomes)
}

impl Lineariser<'_> {
    /// Keeps the runs on which the condition evaluates to `holds`.
    pub(super) fn assume<L: Linear>(&mut self, groups: &mut Groups<L>, condition: Expr, holds: bool) -> Feasible {
        let [when_true, when_false] =
            self.split(std::mem::replace(groups, Groups::new()), condition, [holds, !holds])?;
        *groups = if holds { when_true } else { when_false }.ok_or(EarlyExit::NoRun)?;
        Ok(())
    }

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
                None => match (terms.term(left), terms.as_constant(right)) {
                    (Term::Var(var), Some(number)) => self.split_at(groups, var, comparison, number, false, wanted),
                    _ => match (terms.as_constant(left), terms.term(right)) {
                        (Some(number), Term::Var(var)) => self.split_at(groups, var, comparison, number, true, wanted),
                        _ => self.split_comparison(groups, condition, wanted),
                    },
                },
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

    /// The commonest condition needs no forms: a variable against a number, or a number against it.
    #[inline(never)]
    fn split_at<L: Linear>(
        &self,
        groups: Groups<L>,
        var: Var,
        comparison: Comparison,
        number: &Int,
        number_is_left: bool,
        wanted: [bool; 2],
    ) -> Result<Outcomes<L>> {
        each_outcome(groups, wanted, |mut groups, holds| {
            let comparison = if holds { comparison } else { comparison.opposite() };
            let mut known = Bounds::ALL;
            if comparison == Comparison::NotEqual || self.effort == Effort::Thorough {
                known = groups.bounds_of(var, self.effort, &self.space)?;
            }
            let range = satisfying(comparison, number, holds == number_is_left, &known);
            require(!known.clone().meet(&range).is_empty())?;
            groups.confine(var, &range, &self.space)?;
            if comparison == Comparison::NotEqual && range.is_all() {
                self.exclude_from_twin(&mut groups, var, number, &known)?;
            }
            groups.merge_views(&[var], &self.space).map(|()| groups)
        })
    }

    /// A number inside the `known` bounds of a variable can be at an end of its twin's. 0 always is, and `n != 0` is
    /// how a compiler writes that an unsigned `n` is positive.
    fn exclude_from_twin<L: Linear>(&self, groups: &mut Groups<L>, var: Var, number: &Int, known: &Bounds) -> Feasible {
        let ty = self.space.ty(var);
        let is_wanted = groups.has_twin(var) || number.is_zero() && matches!(ty, Type::Signed(_));
        if !L::HAS_INEQUALITIES || !is_wanted || shift_to_other_view(known, ty).is_some() {
            return Ok(());
        }
        let known = groups.bounds_of(twin_of(var), self.effort, &self.space)?;
        let range = satisfying(Comparison::NotEqual, &ty.other_view().wrap(number), false, &known);
        groups.confine(twin_of(var), &range, &self.space)
    }

    #[inline(never)]
    fn split_comparison<L: Linear>(
        &mut self,
        mut groups: Groups<L>,
        condition: Expr,
        wanted: [bool; 2],
    ) -> Result<Outcomes<L>> {
        let (mark, had_approximated) = (self.space.mark(), std::mem::take(&mut self.has_approximated));
        let outcomes = match survivors(self.compared(&mut groups, condition))? {
            Some(compared) => self.split_compared(groups, &compared, condition, mark, wanted)?,
            None => [None, None],
        };
        self.space.release(mark);
        self.has_approximated |= had_approximated;
        Ok(outcomes)
    }

    /// Stays out of the frames of the recursion through the operands, whose temporaries start at `mark`.
    #[inline(never)]
    fn split_compared<L: Linear>(
        &mut self,
        groups: Groups<L>,
        compared: &Compared,
        condition: Expr,
        mark: Var,
        wanted: [bool; 2],
    ) -> Result<Outcomes<L>> {
        let Some(cases) = survivors(self.cases(&groups, compared))? else { return Ok([None, None]) };
        each_outcome(groups, wanted, |groups, holds| {
            let mut groups = self.compare(groups, compared.comparison, holds, &cases)?;
            groups = self.compare_twins(groups, compared, holds)?;
            self.forget_temporaries(&mut groups, mark)?;
            self.refine_by_intervals(&mut groups, condition, holds)?;
            self.merge_views_in(&mut groups, condition).map(|()| groups)
        })
    }

    /// Intervals can go backward through operators that are not linear, as in `x / 4 < 3`.
    fn refine_by_intervals<L: Linear>(&self, groups: &mut Groups<L>, condition: Expr, holds: bool) -> Feasible {
        if !self.has_approximated {
            return Ok(());
        }
        let changes = bounds_where(condition, holds, self.space.terms, &|var| self.known_bounds(groups, var));
        changes.ok_or(EarlyExit::NoRun)?.iter().try_for_each(|(var, bounds)| groups.confine(*var, bounds, &self.space))
    }

    fn merge_views_in<L: Linear>(&self, groups: &mut Groups<L>, condition: Expr) -> Feasible {
        if !groups.cells.has_twins() {
            return Ok(());
        }
        let mut vars = Vars::new();
        self.space.terms.each_variable(condition, &mut |var| vars.push(var));
        groups.merge_views(&vars, &self.space)
    }

    fn compared<L: Linear>(&mut self, groups: &mut Groups<L>, condition: Expr) -> Feasible<Compared> {
        let Term::Compare(comparison, left, right) = self.space.terms.term(condition) else {
            return Err(crate::error::error!(Internal, "a comparison was expected").into());
        };
        let operands = [self.residue(groups, left)?, self.residue(groups, right)?];
        Ok(Compared { comparison, operands, ty: self.space.terms.ty(left) })
    }

    /// The ways in which the operands of a comparison can wrap, over the variables as they are declared.
    #[inline(never)]
    fn cases<L: Linear>(&mut self, groups: &Groups<L>, compared: &Compared) -> Feasible<[WrapCases; 2]> {
        let ty = compared.ty;
        let left = self.as_declared(compared.operands[0].clone(), ty)?;
        let right = self.as_declared(compared.operands[1].clone(), ty)?;
        // Equality is the same in either view, so take the one that the variables have.
        let natural = if left.form.sum.is_empty() { right.within } else { left.within };
        let view = natural.filter(|natural| compared.is_equality() && natural.width() == ty.width()).unwrap_or(ty);
        self.cases_in(groups, [left, right], view)
    }

    /// Compares once more in each view that reads some variable through its twin.
    #[inline(never)]
    fn compare_twins<L: Linear>(
        &mut self,
        mut groups: Groups<L>,
        compared: &Compared,
        holds: bool,
    ) -> Feasible<Groups<L>> {
        let Compared { comparison, operands, ty } = compared;
        if *ty == Type::Int || !L::HAS_INEQUALITIES {
            return Ok(groups);
        }
        let has_twins = operands.iter().any(|operand| Self::involves_twins(&groups, &operand.form));
        let declares = |view: Type| {
            let mut terms = operands.iter().flat_map(|operand| &operand.form.sum);
            terms.any(|term| self.space.ty(owner_of(term.0)) == view)
        };
        // A counter is 0 in the first round of its loop, and a number that differs from it is then positive without sign.
        let is_against_zero = operands.iter().any(|it| it.form.sum.is_empty() && it.form.offset == Bounds::ZERO);
        let needs_twins = |view: Type| match compared.is_equality() {
            true if is_against_zero && matches!(view, Type::Unsigned(_)) => declares(view.other_view()),
            true => declares(view.other_view()) && (has_twins || declares(view)),
            false => view == *ty && declares(view.other_view()),
        };
        let views = [*ty, ty.other_view()].map(|view| needs_twins(view).then_some(view));
        for view in views.into_iter().flatten() {
            let mut reread = operands.clone();
            let mut has_twin = false;
            for operand in &mut reread {
                if let Some(changed) = self.in_view(&mut groups, operand, view)? {
                    *operand = changed;
                }
                has_twin |= operand.form.sum.iter().any(|term| term.0 != owner_of(term.0));
            }
            if has_twin {
                let cases = self.cases_in(&groups, reread, view)?;
                groups = self.compare(groups, *comparison, holds, &cases)?;
            }
        }
        Ok(groups)
    }

    #[inline(never)]
    fn cases_in<L: Linear>(
        &mut self,
        groups: &Groups<L>,
        [left, right]: [Residue; 2],
        view: Type,
    ) -> Feasible<[WrapCases; 2]> {
        let mut wraps = [self.wraps(groups, &left, view)?, self.wraps(groups, &right, view)?];
        if wraps.iter().all(|wraps| wraps.as_ref().is_none_or(|(least, most)| least != most)) {
            // The four cases of unrelated operands would join to nothing of use.
            if self.bounds(groups, &left.form.minus(&Int::ONE, &right.form), Effort::Explicit)?.is_all() {
                wraps = [None, None];
            }
        }
        let mut cases = [WrapCases::new(), WrapCases::new()];
        for ((cases, residue), wraps) in cases.iter_mut().zip([left, right]).zip(wraps) {
            match wraps {
                Some((least, most)) if least == most => {
                    cases.push(WrapCase { value: residue.wrapped(&least, view), range: Bounds::ALL });
                }
                Some((least, most)) if &least + &Int::ONE == most => {
                    let Bounds { lower, upper } = Bounds::of_type(view);
                    cases.push(WrapCase {
                        value: residue.clone().wrapped(&least, view),
                        range: Bounds { lower: None, upper },
                    });
                    cases.push(WrapCase { value: residue.wrapped(&most, view), range: Bounds { lower, upper: None } });
                }
                _ => {
                    self.has_approximated = true;
                    cases.push(WrapCase { value: LinearForm::within(Bounds::of_type(view)), range: Bounds::ALL });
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
        cases: &[WrapCases; 2],
    ) -> Feasible<Groups<L>> {
        let keep = |groups: &mut Groups<L>, left: &WrapCase, right: &WrapCase| {
            for case in [left, right].into_iter().filter(|case| !case.range.is_all()) {
                groups.constrain(case.value.clone(), case.range.clone(), &self.space)?;
            }
            let (comparison, left, right) =
                if holds { (comparison, left, right) } else { (comparison.opposite(), right, left) };
            self.relate(groups, comparison, left.value.minus(&Int::ONE, &right.value))
        };
        if let ([left], [right]) = (&cases[0][..], &cases[1][..]) {
            return keep(&mut groups, left, right).map(|()| groups);
        }
        let mut joined = None;
        for (left, right) in cases[0].iter().flat_map(|left| cases[1].iter().map(move |right| (left, right))) {
            let mut case = groups.clone();
            joined = self.either(joined, survivors(keep(&mut case, left, right))?.map(|()| case))?;
        }
        joined.ok_or(EarlyExit::NoRun)
    }

    /// Keeps the runs on which `difference` compares that way with 0.
    pub(super) fn relate<L: Linear>(
        &self,
        groups: &mut Groups<L>,
        comparison: Comparison,
        difference: LinearForm,
    ) -> Feasible {
        let known = match comparison == Comparison::NotEqual || self.effort == Effort::Thorough {
            true => self.bounds(groups, &difference, self.effort)?,
            false => Bounds::ALL,
        };
        let range = satisfying(comparison, &Int::ZERO, false, &known);
        require(!known.meet(&range).is_empty())?;
        if range.is_all() { Ok(()) } else { groups.constrain(difference, range, &self.space) }
    }

    /// Whether the condition may hold, and whether it may fail. A plain comparison needs only bounds.
    pub(super) fn decide<L: Linear>(&mut self, groups: &mut Groups<L>, condition: Expr) -> Feasible<(bool, bool)> {
        let terms = self.space.terms;
        let is_plain = |operand| match terms.term(operand) {
            Term::Cast(inner) => matches!(terms.term(inner), Term::Var(var) if !groups.is_near_twin(var)),
            Term::Var(var) => !groups.is_near_twin(var),
            other => matches!(other, Term::Literal(_)),
        };
        if !matches!(terms.term(condition), Term::Compare(_, left, right) if is_plain(left) && is_plain(right)) {
            let [holds, fails] = self.split(groups.clone(), condition, [true; 2])?;
            return Ok((holds.is_some(), fails.is_some()));
        }
        let compared = self.compared(groups, condition)?;
        let comparison = compared.comparison;
        let [lefts, rights] = self.cases(groups, &compared)?;
        let mut outcomes = (false, false);
        for (left, right) in lefts.iter().flat_map(|left| rights.iter().map(move |right| (left, right))) {
            let mut known = self.bounds(groups, &left.value.minus(&Int::ONE, &right.value), Effort::Typed)?;
            if lefts.len() + rights.len() > 2 {
                let mut apart = self.bounds(groups, &left.value, Effort::Typed)?.meet(&left.range);
                apart.add(&Int::Small(-1), &self.bounds(groups, &right.value, Effort::Typed)?.meet(&right.range));
                known = known.meet(&apart);
            }
            let range = satisfying(comparison, &Int::ZERO, false, &known);
            outcomes.0 |= !known.clone().meet(&range).is_empty();
            outcomes.1 |= match comparison {
                Comparison::NotEqual => Bounds::ZERO.is_within(&known),
                _ => !known.is_empty() && !known.is_within(&range),
            };
        }
        Ok(outcomes)
    }
}
