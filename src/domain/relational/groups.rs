//! A state as a product of independent groups of variables, which split and merge as the analysis runs
//! (Singh, Püschel and Vechev, "A practical construction for decomposing numerical abstract domains", 2018).
//!
//! Copies of a state share every group that neither has changed.

use std::borrow::Cow;
use std::rc::Rc;

use smallvec::SmallVec;

use super::form::{Form, Sum};
use super::space::{Effort, Space, explicit_range, hides_range, stored};
use super::{Dim, Linear, Part, Run, require};
use crate::domain::values::{Environment, Stored, heap_bytes};
use crate::error::Result;
use crate::lattice::{Bounds, Charge, Loss};
use crate::program::{Int, Var};

/// Ascending, without repeats.
pub(super) type Vars = SmallVec<[Var; 8]>;
type Terms = SmallVec<[(Dim, Int); 2]>;

/// A variable without a cell can be any value of its type.
#[derive(Clone)]
pub(super) struct Groups<L> {
    pub(super) cells: Environment<Cell<L>>,
}

#[derive(Clone)]
pub(super) enum Cell<L> {
    /// Related to no other variable.
    Alone(Bounds),
    /// The first variable of a group.
    Leader(Rc<Group<L>>),
    /// Another one, and its leader.
    Follower(Var),
}

#[derive(Clone)]
pub(super) struct Group<L> {
    /// Two or more; one for each dimension of `value`.
    pub(super) vars: Vars,
    pub(super) value: L,
    charge: Charge,
}

impl<L> PartialEq for Cell<L> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Cell::Alone(a), Cell::Alone(b)) => a == b,
            (Cell::Leader(a), Cell::Leader(b)) => Rc::ptr_eq(a, b),
            (Cell::Follower(a), Cell::Follower(b)) => a == b,
            _ => false,
        }
    }
}

impl<L: Linear> Stored for Cell<L> {
    #[inline]
    fn heap_bytes(&self) -> usize {
        let Cell::Alone(bounds) = self else { return 0 };
        bounds.lower.as_ref().map_or(0, heap_bytes) + bounds.upper.as_ref().map_or(0, heap_bytes)
    }
}

impl<L: Linear> Group<L> {
    /// Of a variable of this group.
    #[inline]
    fn dim(&self, var: Var) -> Dim {
        self.vars.partition_point(|&other| other < var)
    }

    #[inline]
    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.vars[..]) + self.value.heap_bytes()
    }

    /// Its constraints on two variables or more.
    pub(super) fn relations(&self, visit: &mut dyn FnMut(&Sum, Bounds)) {
        self.value.constraints(&mut |row, range| {
            if row.len() > 1 {
                let sum: SmallVec<[_; 4]> = row.iter().map(|(dim, factor)| (self.vars[*dim], factor.clone())).collect();
                visit(&sum, range);
            }
        });
    }
}

fn row_in(vars: &[Var], sum: &Sum) -> Terms {
    sum.iter().map(|(var, factor)| (vars.partition_point(|other| other < var), factor.clone())).collect()
}

/// What a state says of some variables, ready to be multiplied out.
pub(super) struct Factors<'a, L> {
    dimensions: usize,
    ranges: SmallVec<[(Dim, Bounds); 4]>,
    groups: SmallVec<[(&'a Group<L>, SmallVec<[Option<Dim>; 8]>); 2]>,
}

impl<'a, L: Linear> Factors<'a, L> {
    fn parts(&self) -> SmallVec<[Part<'_, L>; 8]> {
        let groups = self.groups.iter().map(|(group, places)| Part::Group(&group.value, &places[..]));
        groups.chain(self.ranges.iter().map(|(dim, range)| Part::Range(*dim, range))).collect()
    }

    /// The value of the one group that has exactly these variables.
    pub(super) fn as_group(&self) -> Option<&'a L> {
        let [(group, places)] = &self.groups[..] else { return None };
        (places.len() == self.dimensions && places.iter().all(Option::is_some)).then_some(&group.value)
    }

    pub(super) fn fit(&self, space: &Space<'_>) -> bool {
        self.as_group().is_some() || L::fits(self.dimensions, &self.parts(), space.scope)
    }

    pub(super) fn product(&self, space: &Space<'_>) -> Result<Cow<'a, L>> {
        match self.as_group() {
            Some(value) => Ok(Cow::Borrowed(value)),
            None => L::product(self.dimensions, &self.parts(), space.scope).map(Cow::Owned),
        }
    }
}

impl<L: Linear> Groups<L> {
    pub(super) fn new() -> Self {
        Groups { cells: Environment::new() }
    }

    #[inline]
    pub(super) fn group_of(&self, var: Var) -> Option<&Group<L>> {
        let cell = match self.cells.get(var)? {
            Cell::Follower(leader) => self.cells.get(*leader)?,
            cell => cell,
        };
        if let Cell::Leader(group) = cell { Some(group) } else { None }
    }

    /// The first variable of its group, or itself.
    #[inline]
    pub(super) fn leader_of(&self, var: Var) -> Var {
        if let Some(Cell::Follower(leader)) = self.cells.get(var) { *leader } else { var }
    }

    /// These variables and all that are related to them.
    pub(super) fn with_related(&self, vars: impl Iterator<Item = Var>) -> Vars {
        let mut all: Vars = vars.map(|var| self.leader_of(var)).collect();
        all.sort_unstable();
        all.dedup();
        for index in 0..all.len() {
            all.extend_from_slice(self.group_of(all[index]).map_or(&[], |group| &group.vars[1..]));
        }
        all.sort_unstable();
        all
    }

    pub(super) fn variables(&self) -> Vec<Var> {
        let mut variables = Vec::new();
        self.cells.for_each(|var, _| variables.push(var));
        variables
    }

    /// Of a variable that is in no group.
    #[inline]
    fn lone_bounds(&self, var: Var, effort: Effort, space: &Space<'_>) -> Bounds {
        let ty = space.ty(var);
        match (self.cells.get(var), effort != Effort::Explicit && hides_range(ty)) {
            (Some(Cell::Alone(bounds)), false) => bounds.clone(),
            (Some(Cell::Alone(bounds)), true) => Bounds::of_type(ty).meet(bounds),
            (_, false) => explicit_range(ty),
            (_, true) => Bounds::of_type(ty),
        }
    }

    #[inline]
    pub(super) fn bounds_of(&self, var: Var, effort: Effort, space: &Space<'_>) -> Result<Bounds> {
        let Some(group) = self.group_of(var) else { return Ok(self.lone_bounds(var, effort, space)) };
        let bounds = Self::bounds_in(group, &[(group.dim(var), Int::ONE)], effort, space)?;
        Ok(match effort {
            Effort::Explicit => bounds,
            _ => bounds.meet(&Bounds::of_type(space.ty(var))),
        })
    }

    #[inline]
    fn bounds_in(group: &Group<L>, row: &[(Dim, Int)], effort: Effort, space: &Space<'_>) -> Result<Bounds> {
        if effort != Effort::Thorough || !group.vars.iter().any(|&var| hides_range(space.ty(var))) {
            return Ok(group.value.bounds(row));
        }
        let ranges: SmallVec<[Bounds; 8]> = group.vars.iter().map(|&var| Bounds::of_type(space.ty(var))).collect();
        group.value.bounds_within(row, &ranges, space.scope)
    }

    pub(super) fn bounds(&self, sum: &Sum, effort: Effort, space: &Space<'_>) -> Result<Bounds> {
        if let [(var, Int::Small(1))] = sum {
            return self.bounds_of(*var, effort, space);
        }
        let mut total = Bounds::ZERO;
        let mut grouped = SmallVec::<[(&Group<L>, &(Var, Int)); 4]>::new();
        for term in sum {
            match self.group_of(term.0) {
                Some(group) => grouped.push((group, term)),
                None => total.add(&term.1, &self.lone_bounds(term.0, effort, space)),
            }
        }
        grouped.sort_unstable_by_key(|(group, term)| (group.vars[0], term.0));
        for terms in grouped.chunk_by(|a, b| std::ptr::eq(a.0, b.0)) {
            let group = terms[0].0;
            let row: Terms = terms.iter().map(|(_, (var, factor))| (group.dim(*var), factor.clone())).collect();
            let is_typed =
                effort != Effort::Explicit && terms.iter().any(|(_, term)| space.ty(term.0).width().is_some());
            let mut separately = if is_typed || row.len() == 1 { Bounds::ZERO } else { Bounds::ALL };
            for (_, (var, factor)) in terms.iter().filter(|_| is_typed || row.len() == 1) {
                separately.add(factor, &self.bounds_of(*var, effort, space)?);
            }
            let together = if row.len() == 1 { Bounds::ALL } else { Self::bounds_in(group, &row, effort, space)? };
            total.add(&Int::ONE, &together.meet(&separately));
        }
        Ok(total)
    }

    /// The projection on `vars`.
    pub(super) fn factors(&self, vars: &[Var], effort: Effort, space: &Space<'_>) -> Factors<'_, L> {
        let mut factors = Factors { dimensions: vars.len(), ranges: SmallVec::new(), groups: SmallVec::new() };
        for (dim, &var) in vars.iter().enumerate() {
            let Some(group) = self.group_of(var) else {
                let range = self.lone_bounds(var, effort, space);
                if if L::HAS_INEQUALITIES { !range.is_all() } else { range.as_point().is_some() } {
                    factors.ranges.push((dim, range));
                }
                continue;
            };
            let known = factors.groups.iter().rposition(|known| std::ptr::eq(known.0, group));
            let index = known.unwrap_or_else(|| {
                factors.groups.push((group, SmallVec::from_elem(None, group.vars.len())));
                factors.groups.len() - 1
            });
            factors.groups[index].1[group.dim(var)] = Some(dim);
        }
        factors
    }

    #[inline]
    pub(super) fn set(&mut self, var: Var, cell: Option<Cell<L>>, space: &Space<'_>) {
        if self.cells.get(var) != cell.as_ref() {
            self.cells.set(var, cell, space.scope.meter());
        }
    }

    /// The caller sees to the rest of its group, if it had one. Returns whether the variable has a value.
    pub(super) fn set_alone(&mut self, var: Var, bounds: Bounds, space: &Space<'_>) -> bool {
        let ty = space.ty(var);
        let bounds = if ty.width().is_some() { Bounds::of_type(ty).meet(&bounds) } else { bounds.capped() };
        let has_value = !bounds.is_empty();
        let kept = Some(bounds).filter(|bounds| has_value && (L::HAS_INEQUALITIES || bounds.as_point().is_some()));
        let kept = kept.map(|bounds| stored(bounds, ty)).filter(|bounds| *bounds != explicit_range(ty));
        self.set(var, kept.map(Cell::Alone), space);
        has_value
    }

    /// Makes `vars` one group, as it is.
    pub(super) fn set_group(&mut self, vars: &[Var], value: L, space: &Space<'_>) {
        let mut group = Group { vars: vars.into(), value, charge: Charge::new(space.scope.meter(), 0) };
        group.charge.resize(group.bytes());
        self.cells.set(vars[0], Some(Cell::Leader(Rc::new(group))), space.scope.meter());
        vars[1..].iter().for_each(|&var| self.set(var, Some(Cell::Follower(vars[0])), space));
    }

    fn labels(value: &L, dimensions: usize) -> Option<SmallVec<[Dim; 16]>> {
        let mut labels: SmallVec<[Dim; 16]> = (0..dimensions).collect();
        value.components(&mut labels);
        (dimensions == 1 || labels.iter().any(|&label| label != 0)).then_some(labels)
    }

    /// Gives `vars` this value, in as many groups as it has components. Returns whether each has a value.
    pub(super) fn install(&mut self, vars: &[Var], value: L, space: &Space<'_>) -> Result<bool> {
        match Self::labels(&value, vars.len()) {
            Some(labels) => return self.install_apart(vars, &value, &labels, space),
            None => self.set_group(vars, value, space),
        }
        Ok(true)
    }

    fn install_apart(&mut self, vars: &[Var], value: &L, labels: &[Dim], space: &Space<'_>) -> Result<bool> {
        let mut sizes = SmallVec::<[usize; 16]>::from_elem(0, vars.len());
        labels.iter().for_each(|&label| sizes[label] += 1);
        let mut has_values = true;
        for (label, &size) in sizes.iter().enumerate() {
            if size == 1 {
                has_values &= self.set_alone(vars[label], value.bounds(&[(label, Int::ONE)]), space);
            } else if size > 1 {
                let (members, part) = Self::project(vars, value, |dim| labels[dim] == label, space)?;
                self.set_group(&members, part, space);
            }
        }
        Ok(has_values)
    }

    fn project(vars: &[Var], value: &L, keeps: impl Fn(Dim) -> bool, space: &Space<'_>) -> Result<(Vars, L)> {
        let mut kept = Vars::new();
        let mut place = |dim| {
            kept.push(vars[dim]);
            kept.len() - 1
        };
        let places: SmallVec<[_; 16]> = (0..vars.len()).map(|dim| keeps(dim).then(|| place(dim))).collect();
        let part = L::product(kept.len(), &[Part::Group(value, &places)], space.scope)?;
        Ok((kept, part))
    }

    /// Brings the variables into one group and changes it. `false` if that group would be too large.
    fn edit(
        &mut self,
        vars: impl Iterator<Item = Var> + Clone,
        space: &Space<'_>,
        change: impl FnOnce(&mut L, &[Var]) -> Run,
    ) -> Run<bool> {
        let mut leaders = vars.clone().map(|var| self.leader_of(var));
        let only = leaders.next().filter(|&first| leaders.all(|leader| leader == first));
        if let Some(Cell::Leader(shared)) = only.and_then(|leader| self.cells.get_mut(leader)) {
            let group = Rc::make_mut(shared);
            change(&mut group.value, &group.vars)?;
            group.charge.resize(group.bytes());
            if let Some(labels) = Self::labels(&group.value, group.vars.len()) {
                let group = Rc::clone(shared);
                require(self.install_apart(&group.vars, &group.value, &labels, space)?)?;
            }
            return Ok(true);
        }
        let vars = self.with_related(vars);
        let factors = self.factors(&vars, Effort::Explicit, space);
        if !factors.fit(space) {
            space.scope.record(Loss::SizeLimit);
            return Ok(false);
        }
        let mut value = factors.product(space)?.into_owned();
        drop(factors);
        change(&mut value, &vars)?;
        require(self.install(&vars, value, space)?).map(|()| true)
    }

    /// Moves the variables that are constants into the offset.
    #[inline]
    pub(super) fn substitute_constants(&self, form: &mut Form) {
        form.sum.retain(|(var, factor)| match self.cells.get(*var) {
            Some(Cell::Alone(bounds)) if bounds.as_point().is_some() => {
                form.offset.add(factor, bounds);
                false
            }
            _ => true,
        });
    }

    /// Moves the terms outside the group of `kept` into the offset.
    fn confined_to(&self, kept: Var, form: &Form, space: &Space<'_>) -> Result<Form> {
        let leader = self.leader_of(kept);
        let (inside, outside): (SmallVec<_>, SmallVec<_>) =
            form.sum.iter().cloned().partition(|term| self.leader_of(term.0) == leader);
        let mut confined = Form { sum: inside, offset: form.offset.clone() };
        confined.offset.add(&Int::ONE, &self.bounds(&outside, Effort::Typed, space)?);
        Ok(confined)
    }

    pub(super) fn confine(&mut self, var: Var, range: &Bounds, space: &Space<'_>) -> Run {
        self.constrain(Form::of(var), range.clone(), space)
    }

    /// Keeps the runs on which the form's value can lie in `range`.
    pub(super) fn constrain(&mut self, mut form: Form, range: Bounds, space: &Space<'_>) -> Run {
        self.substitute_constants(&mut form);
        let mut range = form.range_of_sum(range).capped();
        let mut sum = form.sum;
        if let Some((_, first)) = sum.first().filter(|term| term.1 != Int::ONE) {
            let divisor = sum.iter().fold(Int::ZERO, |divisor, term| divisor.gcd(&term.1));
            let divisor = if first.is_negative() { -divisor } else { divisor };
            sum.iter_mut().for_each(|term| term.1 = &term.1 / &divisor);
            range = range.divided(&divisor);
        }
        let known = self.bounds(&sum, Effort::Typed, space)?;
        let both = known.clone().meet(&range);
        require(!both.is_empty())?;
        if both == known || !L::HAS_INEQUALITIES && both.as_point().is_none() {
            return Ok(());
        }
        if let [(var, _)] = sum[..]
            && self.group_of(var).is_none()
        {
            return require(self.set_alone(var, both, space));
        }
        let range = if both.as_point().is_some() { both } else { range.beyond(&known) };
        let add = |value: &mut L, vars: &[Var]| require(value.constrain(&row_in(vars, &sum), &range, space.scope)?);
        if self.edit(sum.iter().map(|term| term.0), space, add)? {
            return Ok(());
        }
        self.constrain_apart(&Form { sum, offset: Bounds::ZERO }, &range, space)
    }

    /// What the constraint says of each group, given the bounds of the others.
    #[cold]
    fn constrain_apart(&mut self, form: &Form, range: &Bounds, space: &Space<'_>) -> Run {
        /// Each costs a pass over the form.
        const MOST_GROUPS: usize = 16;
        for &(var, _) in form.sum.iter().take(MOST_GROUPS) {
            self.constrain(self.confined_to(var, form, space)?, range.clone(), space)?;
        }
        Ok(())
    }

    /// `target` takes the form's value, on the runs where that lies in the explicit range of its type.
    /// The form mentions `target` only if that is in a group.
    pub(super) fn assign(&mut self, target: Var, mut form: Form, space: &Space<'_>) -> Run {
        self.substitute_constants(&mut form);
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
            let dim = vars.partition_point(|&var| var < target);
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

    fn assign_bounds(&mut self, target: Var, Form { sum, mut offset }: Form, space: &Space<'_>) -> Run {
        if !sum.is_empty() {
            offset.add(&Int::ONE, &self.bounds(&sum, Effort::Typed, space)?);
        }
        if self.group_of(target).is_some() {
            self.forget(&[target], space)?;
        }
        require(self.set_alone(target, offset, space))
    }

    /// Adds the explicit range of the variable at `dim`.
    #[inline]
    pub(super) fn spell_out_range(value: &mut L, dim: Dim, var: Var, space: &Space<'_>) -> Run {
        let (row, range) = ([(dim, Int::ONE)], explicit_range(space.ty(var)));
        require(!L::HAS_INEQUALITIES || range.is_all() || value.constrain(&row, &range, space.scope)?)
    }

    /// `vars` ascend.
    pub(super) fn forget(&mut self, vars: &[Var], space: &Space<'_>) -> Run {
        for &var in vars {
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
