//! Adds constraints to a state, assigns linear forms and forgets variables, merging the groups that this relates.

use std::rc::Rc;

use smallvec::SmallVec;

use super::form::LinearForm;
use super::groups::{Cell, Group, Groups, Vars, dim_in, row_in};
use super::space::{Effort, Space, explicit_range, stored};
use super::{Dim, Factor, Feasible, Linear, require};
use crate::error::Result;
use crate::lattice::Loss;
use crate::number::{Bounds, Int};
use crate::program::Var;

impl<L: Linear> Groups<L> {
    /// Brings the variables into one group and changes it. `false` if that group would be too large.
    fn edit(
        &mut self,
        vars: impl Iterator<Item = Var> + Clone,
        space: &Space<'_>,
        change: impl FnOnce(&mut L, &[Var]) -> Feasible,
    ) -> Feasible<bool> {
        let mut leaders = vars.clone().map(|var| self.leader_of(var));
        let only = leaders.next().filter(|&first| leaders.all(|leader| leader == first));
        if let Some(Cell::Leader(shared)) = only.and_then(|leader| self.cells.get_mut(leader)) {
            let group = Rc::make_mut(shared);
            group.extents.take();
            change(&mut group.value, &group.vars)?;
            group.charge.resize(Group::bytes(&group.vars, &group.value));
            // Where a large group is cheap, looking for a split pays only after a projection or a join.
            if !L::HAS_CHEAP_PRODUCTS
                && let Some(labels) = Self::labels(&group.value, group.vars.len())
            {
                let group = Rc::clone(shared);
                require(self.install_apart(&group.vars, &group.value, &labels, space)?)?;
            }
            return Ok(true);
        }
        let vars = self.with_related(vars);
        let factors = self.factors(&vars, space);
        if !factors.fit(space) {
            space.scope.record(Loss::SizeLimit);
            return Ok(false);
        }
        let mut value = factors.product(space)?.into_owned();
        drop(factors);
        change(&mut value, &vars)?;
        if L::HAS_CHEAP_PRODUCTS {
            self.set_group(&vars, value, space);
            return Ok(true);
        }
        require(self.install(&vars, value, space)?).map(|()| true)
    }

    /// Moves the variables that are constants into the offset.
    #[inline]
    pub(super) fn substitute_constants(&self, form: &mut LinearForm) {
        form.fold(|var| match self.cells.get(var) {
            Some(Cell::Alone(bounds)) if bounds.as_point().is_some() => Some(bounds.clone()),
            _ => None,
        });
    }

    /// Moves the terms outside the group of `kept` into the offset.
    fn confined_to(&self, kept: Var, form: &LinearForm, space: &Space<'_>) -> Result<LinearForm> {
        let leader = self.leader_of(kept);
        let (inside, outside): (SmallVec<_>, SmallVec<_>) =
            form.sum.iter().cloned().partition(|term| self.leader_of(term.0) == leader);
        let mut confined = LinearForm { sum: inside, offset: form.offset.clone() };
        confined.offset.add(&Int::ONE, &self.bounds(&outside, Effort::Typed, space)?);
        Ok(confined)
    }

    /// What a sum that lies in `known` has to be told, to lie in `range` too. `None` if that is nothing.
    #[inline]
    fn news(known: &Bounds, range: &Bounds) -> Feasible<Option<Bounds>> {
        if known.is_within(range) {
            return require(!known.is_empty()).map(|()| None);
        }
        let both = known.clone().meet(range);
        require(!both.is_empty())?;
        Ok(if both.as_point().is_some() { Some(both) } else { L::HAS_INEQUALITIES.then(|| both.beyond(known)) })
    }

    /// Keeps the runs on which the variable lies in `range`.
    pub(super) fn confine(&mut self, var: Var, range: &Bounds, space: &Space<'_>) -> Feasible {
        let known = self.bounds_of(var, Effort::Typed, space)?;
        let Some(news) = Self::news(&known, range)? else { return Ok(()) };
        if self.group_of(var).is_none() {
            return require(self.set_alone(var, known.meet(&news), space));
        }
        let add = |value: &mut L, vars: &[Var]| {
            require(value.constrain(&[(dim_in(vars, var), Int::ONE)], &news, space.scope)?)
        };
        self.edit([var].into_iter(), space, add).map(drop)
    }

    /// Keeps the runs on which the form's value can lie in `range`.
    pub(super) fn constrain(&mut self, mut form: LinearForm, range: Bounds, space: &Space<'_>) -> Feasible {
        self.substitute_constants(&mut form);
        let mut range = form.range_of_sum(range).capped();
        let mut sum = form.sum;
        if let Some((_, first)) = sum.first().filter(|term| term.1 != Int::ONE) {
            let divisor = sum.iter().fold(Int::ZERO, |divisor, term| divisor.gcd(&term.1));
            let divisor = if first.is_negative() { -divisor } else { divisor };
            sum.iter_mut().for_each(|term| term.1 = &term.1 / &divisor);
            range = range.divided(&divisor);
        }
        if let [(var, _)] = sum[..] {
            return self.confine(var, &range, space);
        }
        let Some(range) = Self::news(&self.bounds(&sum, Effort::Typed, space)?, &range)? else { return Ok(()) };
        let add = |value: &mut L, vars: &[Var]| require(value.constrain(&row_in(vars, &sum), &range, space.scope)?);
        if self.edit(sum.iter().map(|term| term.0), space, add)? {
            return Ok(());
        }
        self.constrain_apart(&LinearForm { sum, offset: Bounds::ZERO }, &range, space)
    }

    /// What the constraint says of each group, given the bounds of the others.
    #[cold]
    fn constrain_apart(&mut self, form: &LinearForm, range: &Bounds, space: &Space<'_>) -> Feasible {
        /// Each costs a pass over the form.
        const MOST_GROUPS: usize = 16;
        for &(var, _) in form.sum.iter().take(MOST_GROUPS) {
            self.constrain(self.confined_to(var, form, space)?, range.clone(), space)?;
        }
        Ok(())
    }

    /// `target` takes the form's value, on the runs where that lies in the explicit range of its type.
    /// The form mentions `target` only if that is in a group.
    pub(super) fn assign(&mut self, target: Var, form: LinearForm, space: &Space<'_>) -> Feasible {
        let relates = if L::HAS_INEQUALITIES { !form.offset.is_all() } else { form.offset.as_point().is_some() };
        if !relates || form.sum.is_empty() {
            return self.assign_bounds(target, form, space);
        }
        let leader = self.leader_of(target);
        let stays = form.sum.iter().any(|term| self.leader_of(term.0) == leader);
        if !stays {
            self.forget(&[target], space)?;
        }
        let assign = |value: &mut L, vars: &[Var]| {
            let dim = dim_in(vars, target);
            value.assign(dim, &row_in(vars, &form.sum), &form.offset, space.scope)?;
            Self::spell_out_range(value, dim, target, space)
        };
        if self.edit(form.sum.iter().map(|term| term.0).chain([target]), space, assign)? {
            return Ok(());
        }
        let confined = self.confined_to(if stays { target } else { form.sum[0].0 }, &form, space)?;
        if confined.sum.len() < form.sum.len() {
            return self.assign(target, confined, space);
        }
        self.assign_bounds(target, form, space)
    }

    fn assign_bounds(
        &mut self,
        target: Var,
        LinearForm { sum, mut offset }: LinearForm,
        space: &Space<'_>,
    ) -> Feasible {
        if !sum.is_empty() {
            offset.add(&Int::ONE, &self.bounds(&sum, Effort::Typed, space)?);
        }
        self.assign_range(target, offset, space)
    }

    /// `target` takes any value in `range`.
    pub(super) fn assign_range(&mut self, target: Var, range: Bounds, space: &Space<'_>) -> Feasible {
        match self.group_of(target).map(|group| group.vars.len()) {
            Some(size) if Self::is_small(size, space) && !range.is_all() => {
                let range = range.capped().meet(&Bounds::of_type(space.ty(target)));
                require(!range.is_empty())?;
                let range = stored(range, space.ty(target));
                let assign =
                    |value: &mut L, vars: &[Var]| Ok(value.assign(dim_in(vars, target), &[], &range, space.scope)?);
                return self.edit([target].into_iter(), space, assign).map(drop);
            }
            Some(_) => self.forget(&[target], space)?,
            None => {}
        }
        require(self.set_alone(target, range, space))
    }

    /// Adds the explicit range of the variable at `dim`.
    #[inline]
    pub(super) fn spell_out_range(value: &mut L, dim: Dim, var: Var, space: &Space<'_>) -> Feasible {
        let (row, range) = ([(dim, Int::ONE)], explicit_range(space.ty(var)));
        require(!L::HAS_INEQUALITIES || range.is_all() || value.constrain(&row, &range, space.scope)?)
    }

    /// Moves all that is known of `from` to `to`, which has the same type and of which nothing is known.
    pub(super) fn rename(&mut self, from: Var, to: Var, space: &Space<'_>) -> Result<()> {
        match self.group_of(from) {
            None => self.set(to, self.cells.get(from).cloned(), space),
            Some(group) => {
                let renamed = |&var: &Var| if var == from { to } else { var };
                let mut vars: Vars = group.vars.iter().map(renamed).collect();
                vars.sort_unstable();
                let places: SmallVec<[_; 16]> =
                    group.vars.iter().map(|var| Some(dim_in(&vars, renamed(var)))).collect();
                let value = match places.is_sorted() {
                    true => group.value.clone(),
                    false => L::product(vars.len(), &[Factor::Group(&group.value, &places)], space.scope)?,
                };
                self.set_group(&vars, value, space);
            }
        }
        self.set(from, None, space);
        Ok(())
    }

    /// `vars` ascend.
    pub(super) fn forget(&mut self, vars: &[Var], space: &Space<'_>) -> Feasible {
        for &var in vars {
            if self.cells.get(var).is_none() {
                continue;
            }
            let shared = match self.cells.get(self.leader_of(var)) {
                Some(Cell::Leader(shared)) => Rc::clone(shared),
                _ => {
                    self.set(var, None, space);
                    continue;
                }
            };
            let keeps = |dim: Dim| vars.binary_search(&shared.vars[dim]).is_err();
            let mut kept = (0..shared.vars.len()).filter(|&dim| keeps(dim));
            require(match (kept.next(), kept.next()) {
                (None, _) => true,
                (Some(dim), None) => self.set_alone(shared.vars[dim], shared.value.bounds(&[(dim, Int::ONE)]), space),
                _ => {
                    let (kept, value) = Self::project(&shared.vars, &shared.value, keeps, space)?;
                    self.install(&kept, value, space)?
                }
            })?;
            (0..shared.vars.len()).filter(|&dim| !keeps(dim)).for_each(|dim| self.set(shared.vars[dim], None, space));
        }
        Ok(())
    }
}
