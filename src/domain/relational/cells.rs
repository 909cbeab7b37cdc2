//! Where a state keeps what it knows of each dimension.
//!
//! A variable has a dimension for its value, and may have a *twin* for the same bits read with the other sign.
//! Twins lie in a tree of their own, which stays empty in a program that has no use for them.

use std::rc::Rc;

use super::Linear;
use super::groups::Cell;
use crate::domain::values::Environment;
use crate::error::Result;
use crate::lattice::{Locals, Meter, VariableSet};
use crate::program::Var;

/// Above all variables and temporaries, so a twin leads only a group of twins.
const TWIN_BIT: u32 = 1 << 31;

pub(super) fn twin_of(var: Var) -> Var {
    Var(var.0 | TWIN_BIT)
}

pub(super) fn is_twin(dimension: Var) -> bool {
    dimension.0 & TWIN_BIT != 0
}

/// The variable whose bits a dimension reads.
pub(super) fn owner_of(dimension: Var) -> Var {
    Var(dimension.0 & !TWIN_BIT)
}

type Pairs<'a, L> = &'a mut dyn FnMut(Var, Option<&Cell<L>>, &Cell<L>) -> bool;
type Differences<'a, L> = &'a mut dyn FnMut(Var, Option<&Cell<L>>);
type HashCell<'a, L> = &'a dyn Fn(Var, &Cell<L>) -> Result<u64>;

/// The methods are those of an [`Environment`], over both kinds of dimension.
#[derive(Clone)]
pub(super) struct Cells<L> {
    variables: Environment<Cell<L>>,
    /// By owner.
    twins: Environment<Cell<L>>,
}

impl<L: Linear> Cells<L> {
    pub(super) fn new() -> Self {
        Cells { variables: Environment::new(), twins: Environment::new() }
    }

    pub(super) fn has_twins(&self) -> bool {
        !self.twins.is_empty()
    }

    #[inline]
    pub(super) fn get(&self, var: Var) -> Option<&Cell<L>> {
        if is_twin(var) { &self.twins } else { &self.variables }.get(owner_of(var))
    }

    #[inline]
    pub(super) fn get_mut(&mut self, var: Var) -> Option<&mut Cell<L>> {
        if is_twin(var) { &mut self.twins } else { &mut self.variables }.get_mut(owner_of(var))
    }

    pub(super) fn set(&mut self, var: Var, cell: Option<Cell<L>>, meter: &Rc<Meter>) {
        if is_twin(var) { &mut self.twins } else { &mut self.variables }.set(owner_of(var), cell, meter);
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        self.variables.is(&other.variables) && (self.twins.is(&other.twins) || !self.has_twins() && !other.has_twins())
    }

    pub(super) fn all_against(&self, other: &Self, meter: &Rc<Meter>, holds: Pairs<'_, L>) -> bool {
        self.variables.all_against(&other.variables, meter, holds)
            && (!other.has_twins()
                || self.twins.all_against(&other.twins, meter, &mut |var, own, cell| holds(twin_of(var), own, cell)))
    }

    pub(super) fn for_each_difference(&self, other: &Self, meter: &Rc<Meter>, visit: Differences<'_, L>) {
        self.variables.for_each_difference(&other.variables, meter, visit);
        self.twins.for_each_difference(&other.twins, meter, &mut |var, cell| visit(twin_of(var), cell));
    }

    /// In ascending order.
    pub(super) fn for_each(&self, mut visit: impl FnMut(Var, &Cell<L>)) {
        self.variables.for_each(&mut visit);
        self.twins.for_each(|var, cell| visit(twin_of(var), cell));
    }

    /// Leaves out the twins, since equal states need not have the same ones.
    pub(super) fn hash(&self, of_cell: HashCell<'_, L>) -> Result<u64> {
        self.variables.hash(of_cell)
    }

    pub(super) fn globals(&self, locals: &Locals, meter: &Rc<Meter>) -> Self {
        Cells { variables: self.variables.globals(locals, meter), twins: self.twins.globals(locals, meter) }
    }

    pub(super) fn related_globals(&self, locals: &Locals, meter: &Rc<Meter>) -> Vec<Var> {
        self.found_by(|tree| tree.related_globals(locals, meter))
    }

    pub(super) fn written_globals(&self, written: &VariableSet, locals: &Locals, meter: &Rc<Meter>) -> Vec<Var> {
        self.found_by(|tree| tree.written_globals(written, locals, meter))
    }

    fn found_by(&self, find: impl Fn(&Environment<Cell<L>>) -> Vec<Var>) -> Vec<Var> {
        let mut found = find(&self.variables);
        found.extend(find(&self.twins).into_iter().map(twin_of));
        found
    }
}
