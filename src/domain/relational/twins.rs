//! Relations between variables read with the sign that they were not declared with.
//!
//! A variable whose sign is known reads the same in both views, up to a constant. One whose sign is unknown gets a
//! twin dimension when a comparison, a cast or an operator reads it the other way. To the linear domain a twin is one
//! more dimension, and one that is absent can be any value of its type. So soundness asks only that a twin goes or
//! changes with its owner. Once either shows the sign, the two are tied by an equality and the twin is dropped.

use smallvec::SmallVec;

use super::cells::{is_twin, owner_of, twin_of};
use super::form::LinearForm;
use super::groups::{Cell, Groups, Vars, row_in};
use super::linearise::{Lineariser, Residue};
use super::space::{Effort, Space, stored};
use super::{Feasible, Linear, survivors};
use crate::error::Result;
use crate::number::{Bounds, Int};
use crate::program::{Type, Var};

/// What reading a value of `ty` with the other sign adds to it, if that is the same throughout `bounds`.
pub(super) fn shift_to_other_view(bounds: &Bounds, ty: Type) -> Option<Int> {
    let shift = |end: &Option<Int>| end.as_ref().map(|end| &ty.other_view().wrap(end) - end);
    let Bounds { lower, upper } = Bounds::of_type(ty).meet(bounds);
    shift(&lower).filter(|first| shift(&upper).as_ref() == Some(first))
}

fn difference(a: Var, b: Var) -> LinearForm {
    LinearForm::of(a).minus(&Int::ONE, &LinearForm::of(b))
}

impl<L: Linear> Groups<L> {
    pub(super) fn has_twin(&self, var: Var) -> bool {
        self.cells.get(twin_of(var)).is_some()
    }

    /// Whether the variable has a twin, or shares a group with one.
    pub(super) fn is_near_twin(&self, var: Var) -> bool {
        let has_one = || self.group_of(var).is_some_and(|group| group.vars.last().copied().is_some_and(is_twin));
        self.cells.has_twins() && (self.has_twin(var) || has_one())
    }

    /// `vars`, and after them the twins that they have.
    pub(super) fn with_twins(&self, vars: &[Var]) -> Vars {
        let twins = vars.iter().filter(|&&var| !is_twin(var) && self.has_twin(var)).map(|&var| twin_of(var));
        vars.iter().copied().chain(twins).collect()
    }

    /// These variables and all that are related to them in either view, without the twins.
    pub(super) fn related_variables(&self, vars: &[Var]) -> Vars {
        if !self.cells.has_twins() {
            return self.with_related(vars.iter().copied());
        }
        let mut related = self.with_related(self.with_twins(vars).into_iter());
        related.retain(|var| !is_twin(*var));
        related
    }

    /// Forgets both views of `vars`, which ascend.
    #[inline]
    pub(super) fn forget_variables(&mut self, vars: &[Var], space: &Space<'_>) -> Feasible {
        if self.cells.has_twins() { self.forget(&self.with_twins(vars), space) } else { self.forget(vars, space) }
    }

    #[inline]
    pub(super) fn forget_twin(&mut self, var: Var, space: &Space<'_>) -> Feasible {
        if self.has_twin(var) { self.forget(&[twin_of(var)], space) } else { Ok(()) }
    }

    /// What the state says of the variables as they are declared.
    pub(super) fn without_twins(&self, space: &Space<'_>) -> Result<Self> {
        let mut twins = Vars::new();
        self.cells.for_each(|var, _| twins.extend(is_twin(var).then_some(var)));
        let mut projected = self.clone();
        Ok(survivors(projected.forget(&twins, space))?.map_or_else(Groups::new, |()| projected))
    }

    /// The twin less the variable, if either shows the sign.
    fn twin_shift(&self, var: Var, space: &Space<'_>) -> Result<Option<Int>> {
        let shift_of =
            |dimension| self.extent(dimension, space).map(|it| shift_to_other_view(&it, space.ty(dimension)));
        match shift_of(var)? {
            None if self.has_twin(var) => Ok(shift_of(twin_of(var))?.map(|shift| -shift)),
            shift => Ok(shift),
        }
    }

    fn tie(&mut self, var: Var, shift: Int, space: &Space<'_>) -> Feasible {
        // A hidden range may be what shows the sign, and it does not pass through the equality.
        let ty = space.ty(var);
        let mut half = Bounds::of_type(ty.other_view());
        half.add(&-Int::ONE, &Bounds::point(shift.clone()));
        self.constrain(difference(twin_of(var), var), Bounds::point(shift), space)?;
        self.confine(var, &half, space)
    }

    /// Passes facts between the views of the variables around `vars` whose sign is known, and drops their twins.
    pub(super) fn merge_views(&mut self, vars: &[Var], space: &Space<'_>) -> Feasible {
        if !self.cells.has_twins() {
            return Ok(());
        }
        let mut around = Vars::from_slice(vars);
        loop {
            around = self.with_related(self.with_twins(&around).into_iter()).into_iter().map(owner_of).collect();
            around.sort_unstable();
            around.dedup();
            let mut known = SmallVec::<[(Var, Int); 2]>::new();
            for &var in around.iter().filter(|&&var| self.has_twin(var)) {
                known.extend(self.twin_shift(var, space)?.map(|shift| (var, shift)));
            }
            if known.is_empty() {
                return Ok(());
            }
            let twins: Vars = known.iter().map(|known| twin_of(known.0)).collect();
            known.into_iter().try_for_each(|(var, shift)| self.tie(var, shift, space))?;
            self.forget(&twins, space)?;
        }
    }

    /// The other variables of its type that have the same value.
    fn copies_of(&self, var: Var, space: &Space<'_>) -> Vars {
        let Some(group) = self.group_of(var) else { return Vars::new() };
        let is_copy = |other: Var| {
            let row = row_in(&group.vars, &difference(var, other).sum);
            group.value.bounds(&row) == Bounds::ZERO
        };
        let ty = space.ty(var);
        group.vars.iter().copied().filter(|&other| other != var && space.ty(other) == ty && is_copy(other)).collect()
    }

    /// Dimensions that are equal are equal in the other view too. Says so of `var` and those copies that are `wanted`.
    fn equate_twins(&mut self, var: Var, wanted: &dyn Fn(Var) -> bool, space: &Space<'_>) -> Feasible {
        for copy in self.copies_of(var, space) {
            let other_view = if is_twin(copy) { owner_of(copy) } else { twin_of(copy) };
            if wanted(other_view) {
                self.constrain(difference(twin_of(var), other_view), Bounds::ZERO, space)?;
            }
        }
        Ok(())
    }

    /// The twins of which `other` says something that this state does not share, in ascending order.
    fn twins_differing_in(&self, other: &Self, space: &Space<'_>) -> Vars {
        let mut twins = Vars::new();
        self.cells.all_against(&other.cells, space.scope.meter(), &mut |var, own, cell| {
            match cell {
                _ if own == Some(cell) => {}
                Cell::Leader(group) => twins.extend(group.vars.iter().copied().filter(|&var| is_twin(var))),
                Cell::Alone(_) => twins.extend(is_twin(var).then_some(var)),
                Cell::Follower(_) => {}
            }
            true
        });
        twins.sort_unstable();
        twins
    }

    /// The same runs, with what follows for the twins of `other` spelled out, so that the two can be compared.
    pub(super) fn aligned_with(&self, other: &Self, space: &Space<'_>) -> Result<Self> {
        let mut aligned = self.clone();
        if !other.cells.has_twins() {
            return Ok(aligned);
        }
        let twins = self.twins_differing_in(other, space);
        let outcome =
            twins.iter().map(|&twin| owner_of(twin)).try_for_each(|var| match self.twin_shift(var, space)? {
                Some(shift) => aligned.tie(var, shift, space),
                None => aligned.equate_twins(var, &|it| !is_twin(it) || twins.binary_search(&it).is_ok(), space),
            });
        Ok(survivors(outcome)?.map_or_else(|| self.clone(), |()| aligned))
    }

    /// [`Groups::leq`], whichever twins each side has.
    pub(super) fn is_covered_by(&self, other: &Self, space: &Space<'_>) -> Result<bool> {
        let is_covered = self.leq(other, space)?;
        if is_covered || !other.cells.has_twins() {
            return Ok(is_covered);
        }
        let aligned = self.aligned_with(other, space)?;
        Ok(!aligned.cells.is(&self.cells) && aligned.leq(other, space)?)
    }

    /// [`Groups::join`], whichever twins each side has.
    pub(super) fn join_views(&self, other: &Self, space: &Space<'_>) -> Result<Self> {
        if !self.cells.has_twins() && !other.cells.has_twins() {
            return self.join(other, space);
        }
        let (mine, theirs) = (self.without_zero_tests(other, space)?, other.without_zero_tests(self, space)?);
        mine.aligned_with(&theirs, space)?.join(&theirs.aligned_with(&mine, space)?, space)
    }

    /// Where the two branches of a test for 0 meet again, the twin that it made would only enlarge a group.
    fn without_zero_tests(&self, other: &Self, space: &Space<'_>) -> Result<Self> {
        let mut rest = self.clone();
        for twin in other.twins_differing_in(self, space) {
            let nonzero = stored(Bounds::of_type(space.ty(twin)).meet(&Bounds::at_least(Int::ONE)), space.ty(twin));
            let is_nonzero = matches!(self.cells.get(twin), Some(Cell::Alone(bounds)) if *bounds == nonzero);
            if is_nonzero && other.bounds_of(owner_of(twin), Effort::Typed, space)? == Bounds::ZERO {
                rest.set(twin, None, space);
            }
        }
        Ok(rest)
    }

    /// For a widening of this state by `joined`: a state to start afresh from, if a variable is about to lose its
    /// sign and leave its relations to a twin.
    pub(super) fn with_emerging_twins(&self, joined: &Self, space: &Space<'_>) -> Result<Option<Self>> {
        for twin in self.twins_differing_in(joined, space) {
            let sign_in = |groups: &Self| {
                groups.extent(owner_of(twin), space).map(|it| shift_to_other_view(&it, space.ty(owner_of(twin))))
            };
            if sign_in(self)?.is_some() && sign_in(joined)?.is_none() {
                return self.aligned_with(joined, space).map(Some);
            }
        }
        Ok(None)
    }
}

impl Lineariser<'_> {
    /// Whether some variable of the form has a twin, or shares a group with one.
    pub(super) fn involves_twins<L: Linear>(groups: &Groups<L>, form: &LinearForm) -> bool {
        form.sum.iter().any(|term| is_twin(term.0) || groups.is_near_twin(term.0))
    }

    /// The residue over the dimensions that `pick` chooses for its variables of this width, if that changes it.
    /// Both views of a variable are the same modulo the size of its type.
    fn reread(
        &self,
        residue: &Residue,
        width: Option<u32>,
        mut pick: impl FnMut(Var) -> Feasible<Var>,
    ) -> Feasible<Option<Residue>> {
        let mut reread = None;
        for (index, &(dimension, _)) in residue.form.sum.iter().enumerate() {
            if width.is_some() && self.space.ty(dimension).width() == width {
                let picked = pick(owner_of(dimension))?;
                if picked != dimension {
                    reread.get_or_insert_with(|| residue.form.clone()).sum[index].0 = picked;
                }
            }
        }
        Ok(reread.map(|mut form| {
            form.collect();
            Residue { form, within: None }
        }))
    }

    /// A residue of type `ty` over the variables as they are declared.
    pub(super) fn as_declared(&self, residue: Residue, ty: Type) -> Feasible<Residue> {
        if !residue.form.sum.last().is_some_and(|term| is_twin(term.0)) {
            return Ok(residue);
        }
        Ok(self.reread(&residue, ty.width(), Ok)?.unwrap_or(residue))
    }

    /// The residue with each variable of unknown sign read in `view`, if that changes it.
    pub(super) fn in_view<L: Linear>(
        &self,
        groups: &mut Groups<L>,
        residue: &Residue,
        view: Type,
    ) -> Feasible<Option<Residue>> {
        // Without inequalities only a constant has a known sign, and twins would make transfers lose monotonicity.
        if !L::HAS_INEQUALITIES {
            return Ok(None);
        }
        self.reread(residue, view.width(), |var| {
            let ty = self.space.ty(var);
            if ty.other_view() != view || ty == view {
                return Ok(var);
            }
            let bounds = self.bounds(groups, &LinearForm::of(var), Effort::Thorough)?;
            match shift_to_other_view(&bounds, ty) {
                Some(shift) if groups.has_twin(var) => groups.tie(var, shift, &self.space).map(|()| var),
                Some(_) => Ok(var),
                None => groups.equate_twins(var, &|_| true, &self.space).map(|()| twin_of(var)),
            }
        })
    }
}
