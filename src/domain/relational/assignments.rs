//! Assignments, and the operators that are evaluated case by case.

use smallvec::SmallVec;

use super::cells::{is_twin, owner_of, twin_of};
use super::form::LinearForm;
use super::groups::{Cell, Groups, Vars};
use super::linearise::{DEEPEST, Lineariser, Residue, as_saturation, includes};
use super::space::{Effort, hides_range, without_range};
use super::twins::shift_to_other_view;
use super::{EarlyExit, Feasible, Linear, survivors};
use crate::error::Result;
use crate::number::{Bounds, Int};
use crate::program::{BinaryOp, Comparison, Expr, Term, Type, Var};

impl Lineariser<'_> {
    /// `form` lies in the type of `target`.
    fn store<L: Linear>(&self, groups: &mut Groups<L>, target: Var, form: LinearForm) -> Feasible {
        self.store_dimension(groups, target, form)?;
        groups.forget_twin(target, &self.space)
    }

    /// Stores the value, and gives the target a twin if its sign is unknown and the other view is in use.
    #[inline(never)]
    fn store_views<L: Linear>(&mut self, groups: &mut Groups<L>, target: Var, residue: Residue) -> Feasible {
        let ty = self.space.ty(target);
        let view = ty.other_view();
        let has_other_view = |&(var, _): &(Var, Int)| groups.has_twin(var) || self.space.ty(var) == view;
        let reads_other_view = view != ty && residue.form.sum.iter().any(has_other_view);
        let may_need_twin = reads_other_view || view != ty && Self::involves_twins(groups, &residue.form);
        let kept = (L::HAS_INEQUALITIES && may_need_twin).then(|| residue.clone());
        let form = self.value_of(groups, residue, ty)?;
        let mut twin_form = None;
        // A value that may wrap as it is declared can still be linear in the other view.
        if let Some(residue) = kept.filter(|_| reads_other_view || form.sum.is_empty())
            && shift_to_other_view(&self.bounds(groups, &form, Effort::Typed)?, ty).is_none()
        {
            twin_form = self.twin_of_copy(groups, &form, ty);
            if twin_form.is_none() {
                twin_form = self.settled(groups, &residue, view)?;
            }
        }
        let form = self.pinned(groups, form, ty)?;
        let Some(twin_form) = twin_form else { return self.store(groups, target, form) };
        let twin_form = self.pinned(groups, twin_form, view)?;
        // An origin may speak of the target's old value.
        self.space.origins.retain(|origin| origin.zero.sum.iter().all(|term| owner_of(term.0) != target));
        // Neither view may be overwritten before the other has read it.
        let reads = |form: &LinearForm, dimension| form.sum.iter().any(|term| term.0 == dimension);
        if !reads(&form, twin_of(target)) {
            self.store_dimension(groups, twin_of(target), twin_form)?;
            self.store_dimension(groups, target, form)
        } else if !reads(&twin_form, target) {
            self.store_dimension(groups, target, form)?;
            self.store_dimension(groups, twin_of(target), twin_form)
        } else {
            self.store(groups, target, form)
        }
    }

    /// For a copy of a variable whose twin has only bounds. The twins are equated when one is read, if ever.
    fn twin_of_copy<L: Linear>(&self, groups: &Groups<L>, form: &LinearForm, ty: Type) -> Option<LinearForm> {
        let [(source, Int::Small(1))] = form.sum[..] else { return None };
        let is_copy = form.offset == Bounds::ZERO && !is_twin(source) && self.space.ty(source) == ty;
        match groups.cells.get(twin_of(source)) {
            Some(Cell::Alone(_)) if is_copy => Some(LinearForm::within(self.known_bounds(groups, twin_of(source)))),
            _ => None,
        }
    }

    /// As `store`, for one view of a variable.
    pub(super) fn store_dimension<L: Linear>(
        &self,
        groups: &mut Groups<L>,
        target: Var,
        mut form: LinearForm,
    ) -> Feasible {
        let ty = self.space.ty(target);
        // A variable that is related to nothing, and is about to go, says no more than its bounds.
        form.fold(|var| {
            let goes = var == target || self.dying.contains(&owner_of(var)) && !self.space.is_temporary(target);
            (goes && groups.group_of(var).is_none()).then(|| self.known_bounds(groups, var))
        });
        let is_narrower = |source: Type| hides_range(source) && !includes(source, ty);
        // The range of a narrower type would go with its variable, so the target gets its own copy.
        let inherited = match L::HAS_INEQUALITIES && form.sum.iter().any(|term| is_narrower(self.space.ty(term.0))) {
            true => Some(self.bounds(groups, &form, Effort::Typed)?),
            false => None,
        };
        if hides_range(ty) && !form.sum.is_empty() && form.offset.as_point().is_none() && form.offset.spans(ty) {
            form = LinearForm::within(self.bounds(groups, &form, Effort::Typed)?);
        }
        groups.assign(target, form, &self.space)?;
        inherited.map_or(Ok(()), |bounds| groups.confine(target, &without_range(bounds, ty), &self.space))
    }

    /// Runs `work`, and then forgets the temporaries that it made.
    #[inline]
    fn with_temporaries<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        work: impl FnOnce(&mut Self, &mut Groups<L>) -> Feasible,
    ) -> Feasible {
        let mark = self.space.mark();
        let outcome = work(self, groups).and_then(|()| self.forget_temporaries(groups, mark));
        self.space.release(mark);
        outcome
    }

    #[inline]
    pub(super) fn forget_temporaries<L: Linear>(&self, groups: &mut Groups<L>, mark: Var) -> Feasible {
        if mark == self.space.mark() {
            Ok(())
        } else {
            groups.forget_variables(&self.space.temporaries_from(mark), &self.space)
        }
    }

    /// One assignment.
    pub(super) fn define<L: Linear>(&mut self, groups: &mut Groups<L>, target: Var, expr: Expr) -> Feasible {
        if let Some(number) = self.space.terms.as_constant(expr) {
            groups.forget_twin(target, &self.space)?;
            return groups.assign_range(target, Bounds::point(number.clone()), &self.space);
        }
        // A counter without a width is common, and needs none of the care below.
        if let Term::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), _, left, right) = self.space.terms.term(expr)
            && let (Term::Var(source), Some(step)) = (self.space.terms.term(left), self.space.terms.as_constant(right))
            && self.space.ty(target) == Type::Int
            && groups.group_of(source).is_some()
        {
            let step = if op == BinaryOp::Add { step.clone() } else { -step };
            return groups.assign(
                target,
                LinearForm { offset: Bounds::point(step), ..LinearForm::of(source) },
                &self.space,
            );
        }
        self.with_temporaries(groups, |this, groups| match this.space.terms.term(expr) {
            Term::Select(condition, then, otherwise) if this.depth <= DEEPEST => {
                this.depth += 1;
                let outcome = this.define_by_cases(groups, target, condition, [then, otherwise]);
                this.depth -= 1;
                outcome
            }
            Term::Binary(op @ (BinaryOp::Min | BinaryOp::Max), _, left, right)
                if this.depth <= DEEPEST && as_saturation(this.space.terms, op, left, right).is_none() =>
            {
                let operands = [this.value(groups, left)?, this.value(groups, right)?];
                match this.plain_extreme(groups, op, &operands)? {
                    Some(form) => this.store(groups, target, form),
                    None => this.define_as_extreme(groups, target, op, &operands),
                }
            }
            _ => this.residue(groups, expr).and_then(|residue| this.store_views(groups, target, residue)),
        })
    }

    #[inline(never)]
    fn define_by_cases<L: Linear>(
        &mut self,
        groups: &mut Groups<L>,
        target: Var,
        condition: Expr,
        values: [Expr; 2],
    ) -> Feasible {
        let mut joined = None;
        for (case, value) in self.split(groups.clone(), condition, [true; 2])?.into_iter().zip(values) {
            if let Some(mut case) = case {
                let case = survivors(self.define(&mut case, target, value))?.map(|()| case);
                joined = self.either(joined, case)?;
            }
        }
        *groups = joined.ok_or(EarlyExit::NoRun)?;
        Ok(())
    }

    #[inline(never)]
    pub(super) fn define_as_extreme<L: Linear>(
        &self,
        groups: &mut Groups<L>,
        target: Var,
        op: BinaryOp,
        [a, b]: &[LinearForm; 2],
    ) -> Feasible {
        let mut joined = None;
        for (chosen, other) in [(a, b), (b, a)] {
            let (low, high) = if op == BinaryOp::Min { (chosen, other) } else { (other, chosen) };
            let mut case = groups.clone();
            let outcome = self.relate(&mut case, Comparison::LessOrEqual, low.minus(&Int::ONE, high)).and_then(|()| {
                // An operand that is only an interval is still bounded by the other one.
                let limit = self.bounds(&case, other, Effort::Typed)?;
                self.store(&mut case, target, chosen.clone())?;
                let limit =
                    if op == BinaryOp::Min { Bounds { lower: None, ..limit } } else { Bounds { upper: None, ..limit } };
                case.confine(target, &limit, &self.space)
            });
            joined = self.either(joined, survivors(outcome)?.map(|()| case))?;
        }
        *groups = joined.ok_or(EarlyExit::NoRun)?;
        Ok(())
    }

    pub(super) fn either<L: Linear>(&self, a: Option<Groups<L>>, b: Option<Groups<L>>) -> Result<Option<Groups<L>>> {
        match (a, b) {
            (Some(a), Some(b)) => a.join_views(&b, &self.space).map(Some),
            (a, b) => Ok(a.or(b)),
        }
    }

    /// A copy from a variable that goes, as at most phis, only changes a name.
    fn hand_over<L: Linear>(&self, groups: &mut Groups<L>, source: Var, target: Var) -> Feasible {
        groups.forget_variables(&[target], &self.space)?;
        groups.rename(source, target, &self.space)?;
        if groups.has_twin(source) {
            groups.rename(twin_of(source), twin_of(target), &self.space)?;
        }
        Ok(())
    }

    /// In parallel: a target that a later value reads waits in a temporary.
    pub(super) fn assign<L: Linear>(&mut self, groups: &mut Groups<L>, pairs: &[(Var, Expr)]) -> Feasible {
        let terms = self.space.terms;
        let is_any = |expr| terms.term(expr) == Term::Any;
        if let [(target, expr)] = *pairs
            && !is_any(expr)
        {
            return self.define(groups, target, expr);
        }
        if pairs.iter().all(|pair| is_any(pair.1)) && pairs.is_sorted_by_key(|pair| pair.0) {
            return groups.forget_variables(&pairs.iter().map(|pair| pair.0).collect::<Vars>(), &self.space);
        }
        let mut reads = SmallVec::<[(Var, usize); 8]>::new();
        for (index, pair) in pairs.iter().enumerate() {
            terms.each_variable(pair.1, &mut |var| reads.push((var, index)));
        }
        reads.sort_unstable();
        reads.dedup();
        let reads_of =
            |var: Var| &reads[reads.partition_point(|read| read.0 < var)..reads.partition_point(|read| read.0 <= var)];
        let mut forgotten: Vars = pairs.iter().filter(|pair| is_any(pair.1)).map(|pair| pair.0).collect();
        forgotten.sort_unstable();
        let (early, late): (Vars, Vars) = forgotten.into_iter().partition(|&var| reads_of(var).is_empty());
        groups.forget_variables(&early, &self.space)?;
        self.with_temporaries(groups, |this, groups| {
            let mut waiting = SmallVec::<[(Var, Var); 4]>::new();
            for (index, &(mut target, expr)) in pairs.iter().enumerate().filter(|(_, pair)| !is_any(pair.1)) {
                if reads_of(target).last().is_some_and(|read| read.1 > index) {
                    let temporary = this.space.add_temporary(terms.var_type(target));
                    waiting.push((std::mem::replace(&mut target, temporary), temporary));
                }
                this.dying.clear();
                this.fleeting.clear();
                terms.each_variable(expr, &mut |var| {
                    let is_dying = late.binary_search(&var).is_ok() && reads_of(var).len() == 1;
                    if this.dying.contains(&var) {
                        this.fleeting.retain(|other| *other != var);
                    } else if is_dying && this.dying.len() < this.dying.inline_size() {
                        this.dying.push(var);
                        this.fleeting.push(var);
                    }
                });
                match expr.as_var().filter(|source| L::CAN_PERMUTE && this.dying.contains(source)) {
                    Some(source) => this.hand_over(groups, source, target)?,
                    None => this.define(groups, target, expr)?,
                }
            }
            groups.forget_variables(&late, &this.space)?;
            waiting.into_iter().try_for_each(|(target, temporary)| {
                if L::CAN_PERMUTE {
                    return this.hand_over(groups, temporary, target);
                }
                groups.forget_twin(target, &this.space)?;
                if groups.has_twin(temporary) {
                    groups.assign(twin_of(target), LinearForm::of(twin_of(temporary)), &this.space)?;
                }
                groups.assign(target, LinearForm::of(temporary), &this.space)
            })
        })
    }
}
