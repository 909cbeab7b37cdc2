//! A state as a product of independent groups of variables, which split and merge as the analysis runs
//! (Singh, Püschel and Vechev, "A practical construction for decomposing numerical abstract domains", 2018).
//!
//! Copies of a state share every group that neither has changed.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use smallvec::SmallVec;

use super::cells::{Cells, owner_of};
use super::form::VarSum;
use super::space::{Effort, Space, explicit_range, hides_range, stored};
use super::{Dim, Factor, Linear, Row};
use crate::domain::values::Stored;
use crate::error::Result;
use crate::lattice::Charge;
use crate::number::{Bounds, Int};
use crate::program::Var;

/// Ascending, without repeats.
pub(super) type Vars = SmallVec<[Var; 8]>;
/// For each dimension of a group, its place in a product.
type Places = SmallVec<[Option<Dim>; 8]>;
type OwnedRow = SmallVec<[(Dim, Int); 2]>;

/// A variable without a cell can be any value of its type.
#[derive(Clone)]
pub(super) struct Groups<L> {
    pub(super) cells: Cells<L>,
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

pub(super) struct Group<L> {
    /// Two or more; one for each dimension of `value`.
    pub(super) vars: Vars,
    pub(super) value: L,
    pub(super) charge: Charge,
    /// Found when a product first asks, which it does again at every statement that touches the group.
    pub(super) extents: OnceCell<Box<Extents>>,
}

/// The bounds of each variable of a group, given the ranges of all their types.
pub(super) struct Extents {
    bounds: Vec<Bounds>,
    _charge: Charge,
}

// Derived, it would copy the variables one by one.
impl<L: Clone> Clone for Group<L> {
    #[inline]
    fn clone(&self) -> Self {
        Group {
            vars: Vars::from_slice(&self.vars),
            value: self.value.clone(),
            charge: self.charge.clone(),
            extents: OnceCell::new(),
        }
    }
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

impl<L> Hash for Cell<L> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match self {
            Cell::Alone(bounds) => (&bounds.lower, &bounds.upper).hash(hasher),
            Cell::Leader(group) => Rc::as_ptr(group).hash(hasher),
            Cell::Follower(leader) => leader.hash(hasher),
        }
    }
}

impl<L: Linear> Stored for Cell<L> {
    fn is_related(&self) -> bool {
        !matches!(self, Cell::Alone(_))
    }

    #[inline]
    fn heap_bytes(&self) -> usize {
        let Cell::Alone(bounds) = self else { return 0 };
        bounds.heap_bytes()
    }
}

impl<L: Linear> Group<L> {
    /// Of a variable of this group.
    #[inline]
    pub(super) fn dim(&self, var: Var) -> Dim {
        dim_in(&self.vars, var)
    }

    #[inline]
    pub(super) fn bytes(vars: &[Var], value: &L) -> usize {
        size_of::<Self>() + size_of_val(vars) + value.heap_bytes()
    }

    pub(super) fn sum_of(&self, row: &Row) -> SmallVec<[(Var, Int); 4]> {
        row.iter().map(|(dim, factor)| (self.vars[*dim], factor.clone())).collect()
    }

    fn bounds_within_types(&self, dim: Dim, space: &Space<'_>) -> Option<Bounds> {
        self.value.bounds_within_types(dim, &|other| space.ty(self.vars[other]).range())
    }

    fn find_extents(&self, space: &Space<'_>) -> Result<Extents> {
        let ranges: SmallVec<[Bounds; 8]> = self.vars.iter().map(|&var| Bounds::of_type(space.ty(var))).collect();
        let dims = 0..ranges.len();
        let bounds = match self.vars.iter().any(|&var| hides_range(space.ty(var))) {
            true => match dims.map(|dim| self.bounds_within_types(dim, space)).collect() {
                Some(bounds) => bounds,
                None => self.value.box_within(&ranges, space.scope)?,
            },
            false => dims.map(|dim| self.value.bounds(&[(dim, Int::ONE)])).collect(),
        };
        let bounds: Vec<Bounds> = bounds.into_iter().zip(&ranges).map(|(bounds, range)| bounds.meet(range)).collect();
        let bytes =
            size_of::<Extents>() + size_of_val(&bounds[..]) + bounds.iter().map(Bounds::heap_bytes).sum::<usize>();
        Ok(Extents { bounds, _charge: Charge::new(space.scope.meter(), bytes) })
    }

    /// Its constraints on two variables or more.
    pub(super) fn relations(&self, visit: &mut dyn FnMut(&VarSum, Bounds)) {
        self.value.constraints(&mut |row, range| {
            if row.len() > 1 {
                visit(&self.sum_of(row), range);
            }
        });
    }
}

#[inline]
pub(super) fn dim_in(vars: &[Var], var: Var) -> Dim {
    vars.partition_point(|&other| other < var)
}

#[inline]
pub(super) fn row_in(vars: &[Var], sum: &VarSum) -> OwnedRow {
    let mut row = OwnedRow::new();
    sum.iter().for_each(|(var, factor)| row.push((dim_in(vars, *var), factor.clone())));
    row
}

/// What a state says of some variables, ready to be multiplied out.
pub(super) struct Factors<'a, L> {
    dimensions: usize,
    /// The value of the group that has exactly these variables, in place of the parts below.
    pub(super) whole: Option<&'a L>,
    ranges: SmallVec<[(Dim, Bounds); 4]>,
    groups: SmallVec<[(&'a Group<L>, Places); 2]>,
}

impl<'a, L: Linear> Factors<'a, L> {
    fn parts(&self) -> SmallVec<[Factor<'_, L>; 8]> {
        let groups = self.groups.iter().map(|(group, places)| Factor::Group(&group.value, &places[..]));
        groups.chain(self.ranges.iter().map(|(dim, range)| Factor::Range(*dim, range))).collect()
    }

    pub(super) fn fit(&self, space: &Space<'_>) -> bool {
        self.whole.is_some() || L::fits(self.dimensions, &self.parts(), space.scope)
    }

    pub(super) fn product(&self, space: &Space<'_>) -> Result<Cow<'a, L>> {
        match self.whole {
            Some(value) => Ok(Cow::Borrowed(value)),
            None => L::product(self.dimensions, &self.parts(), space.scope).map(Cow::Owned),
        }
    }
}

impl<L: Linear> Groups<L> {
    pub(super) fn new() -> Self {
        Groups { cells: Cells::new() }
    }

    #[inline]
    pub(super) fn group_of(&self, var: Var) -> Option<&Group<L>> {
        let cell = match self.cells.get(var)? {
            Cell::Follower(leader) => self.cells.get(*leader)?,
            cell => cell,
        };
        if let Cell::Leader(group) = cell { Some(group) } else { None }
    }

    /// The group that has exactly these variables.
    #[inline]
    pub(super) fn group_with(&self, vars: &[Var]) -> Option<&Group<L>> {
        match self.cells.get(vars[0]) {
            Some(Cell::Leader(group)) if group.vars[..] == *vars => Some(group),
            _ => None,
        }
    }

    /// Whether a group of this size is better left whole. Under a tight size limit none is.
    #[inline]
    pub(super) fn is_small(size: usize, space: &Space<'_>) -> bool {
        (2..=L::SMALL).contains(&size) && L::fits(4 * L::SMALL, &[], space.scope)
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
        self.cells.for_each(|var, _| variables.push(owner_of(var)));
        if self.cells.has_twins() {
            variables.sort_unstable();
            variables.dedup();
        }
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

    /// Thorough bounds, for a caller that goes on to ask for those of the related variables.
    pub(super) fn extent(&self, var: Var, space: &Space<'_>) -> Result<Bounds> {
        let Some(group) = self.group_of(var) else { return Ok(self.lone_bounds(var, Effort::Thorough, space)) };
        let extents = match group.extents.get() {
            Some(extents) => extents,
            None => {
                let found = group.find_extents(space)?;
                group.extents.get_or_init(|| Box::new(found))
            }
        };
        Ok(extents.bounds[group.dim(var)].clone())
    }

    #[inline]
    fn bounds_in(group: &Group<L>, row: &[(Dim, Int)], effort: Effort, space: &Space<'_>) -> Result<Bounds> {
        if effort != Effort::Thorough || !group.vars.iter().any(|&var| hides_range(space.ty(var))) {
            return Ok(group.value.bounds(row));
        }
        if let [(dim, Int::Small(1))] = *row
            && let Some(bounds) = group.bounds_within_types(dim, space)
        {
            return Ok(bounds);
        }
        let ranges: SmallVec<[Bounds; 8]> = group.vars.iter().map(|&var| Bounds::of_type(space.ty(var))).collect();
        group.value.bounds_within(row, &ranges, space.scope)
    }

    pub(super) fn bounds(&self, sum: &VarSum, effort: Effort, space: &Space<'_>) -> Result<Bounds> {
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
            let row: OwnedRow = terms.iter().map(|(_, (var, factor))| (group.dim(*var), factor.clone())).collect();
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

    /// The projection on `vars`. If their number alone passes the size limit, it has no parts and does not fit.
    #[inline]
    pub(super) fn factors(&self, vars: &[Var], space: &Space<'_>) -> Factors<'_, L> {
        let whole = self.group_with(vars).map(|group| &group.value);
        let mut factors = Factors { dimensions: vars.len(), whole, ranges: SmallVec::new(), groups: SmallVec::new() };
        if whole.is_none() && L::fits(vars.len(), &[], space.scope) {
            self.collect_factors(vars, &mut factors, space);
        }
        factors
    }

    fn collect_factors<'a>(&'a self, vars: &[Var], factors: &mut Factors<'a, L>, space: &Space<'_>) {
        for (dim, &var) in vars.iter().enumerate() {
            let Some(group) = self.group_of(var) else {
                let range = self.lone_bounds(var, Effort::Explicit, space);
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
        let bounds = if ty.width().is_some() { bounds.meet(&Bounds::of_type(ty)) } else { bounds.capped() };
        let has_value = !bounds.is_empty();
        let kept = Some(bounds).filter(|bounds| has_value && (L::HAS_INEQUALITIES || bounds.as_point().is_some()));
        let kept = kept.map(|bounds| stored(bounds, ty)).filter(|bounds| *bounds != explicit_range(ty));
        self.set(var, kept.map(Cell::Alone), space);
        has_value
    }

    /// Makes `vars` one group, as it is.
    pub(super) fn set_group(&mut self, vars: &[Var], value: L, space: &Space<'_>) {
        let charge = Charge::new(space.scope.meter(), Group::bytes(vars, &value));
        let group = Rc::new(Group { vars: Vars::from_slice(vars), value, charge, extents: OnceCell::new() });
        self.cells.set(vars[0], Some(Cell::Leader(group)), space.scope.meter());
        for &var in &vars[1..] {
            if !matches!(self.cells.get(var), Some(Cell::Follower(leader)) if *leader == vars[0]) {
                self.cells.set(var, Some(Cell::Follower(vars[0])), space.scope.meter());
            }
        }
    }

    pub(super) fn labels(value: &L, dimensions: usize) -> Option<SmallVec<[Dim; 16]>> {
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

    pub(super) fn install_apart(&mut self, vars: &[Var], value: &L, labels: &[Dim], space: &Space<'_>) -> Result<bool> {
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

    pub(super) fn project(
        vars: &[Var],
        value: &L,
        keeps: impl Fn(Dim) -> bool,
        space: &Space<'_>,
    ) -> Result<(Vars, L)> {
        let mut kept = Vars::new();
        let mut place = |dim| {
            kept.push(vars[dim]);
            kept.len() - 1
        };
        let places: SmallVec<[_; 16]> = (0..vars.len()).map(|dim| keeps(dim).then(|| place(dim))).collect();
        let part = L::product(kept.len(), &[Factor::Group(value, &places)], space.scope)?;
        Ok((kept, part))
    }
}
