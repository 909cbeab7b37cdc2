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
    /// By owner, and never empty. Behind a pointer, since nested conditions keep many states on the stack.
    twins: Option<Rc<Environment<Cell<L>>>>,
}

impl<L: Linear> Cells<L> {
    pub(super) fn new() -> Self {
        Cells { variables: Environment::new(), twins: None }
    }

    pub(super) fn has_twins(&self) -> bool {
        self.twins.is_some()
    }

    fn twin_tree(&self) -> Environment<Cell<L>> {
        self.twins.as_deref().cloned().unwrap_or_else(Environment::new)
    }

    #[inline]
    pub(super) fn get(&self, var: Var) -> Option<&Cell<L>> {
        if is_twin(var) { self.twins.as_ref()?.get(owner_of(var)) } else { self.variables.get(var) }
    }

    #[inline]
    pub(super) fn get_mut(&mut self, var: Var) -> Option<&mut Cell<L>> {
        match is_twin(var) {
            true => Rc::make_mut(self.twins.as_mut()?).get_mut(owner_of(var)),
            false => self.variables.get_mut(var),
        }
    }

    pub(super) fn set(&mut self, var: Var, cell: Option<Cell<L>>, meter: &Rc<Meter>) {
        if !is_twin(var) {
            return self.variables.set(var, cell, meter);
        }
        Rc::make_mut(self.twins.get_or_insert_with(|| Rc::new(Environment::new()))).set(owner_of(var), cell, meter);
        self.twins.take_if(|twins| twins.is_empty());
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        self.variables.is(&other.variables)
            && match (&self.twins, &other.twins) {
                (Some(mine), Some(theirs)) => mine.is(theirs),
                (mine, theirs) => mine.is_none() && theirs.is_none(),
            }
    }

    pub(super) fn all_against(&self, other: &Self, meter: &Rc<Meter>, holds: Pairs<'_, L>) -> bool {
        self.variables.all_against(&other.variables, meter, holds)
            && other.twins.as_ref().is_none_or(|theirs| {
                self.twin_tree().all_against(theirs, meter, &mut |var, own, cell| holds(twin_of(var), own, cell))
            })
    }

    pub(super) fn for_each_difference(&self, other: &Self, meter: &Rc<Meter>, visit: Differences<'_, L>) {
        self.variables.for_each_difference(&other.variables, meter, visit);
        self.twin_tree().for_each_difference(&other.twin_tree(), meter, &mut |var, cell| visit(twin_of(var), cell));
    }

    /// In ascending order.
    pub(super) fn for_each(&self, mut visit: impl FnMut(Var, &Cell<L>)) {
        self.variables.for_each(&mut visit);
        self.twin_tree().for_each(|var, cell| visit(twin_of(var), cell));
    }

    /// Leaves out the twins, since equal states need not have the same ones.
    pub(super) fn hash(&self, of_cell: HashCell<'_, L>) -> Result<u64> {
        self.variables.hash(of_cell)
    }

    pub(super) fn globals(&self, locals: &Locals, meter: &Rc<Meter>) -> Self {
        let twins = self.twins.as_ref().map(|twins| twins.globals(locals, meter)).filter(|twins| !twins.is_empty());
        Cells { variables: self.variables.globals(locals, meter), twins: twins.map(Rc::new) }
    }

    pub(super) fn related_globals(&self, locals: &Locals, meter: &Rc<Meter>) -> Vec<Var> {
        self.found_by(|tree| tree.related_globals(locals, meter))
    }

    pub(super) fn written_globals(&self, written: &VariableSet, locals: &Locals, meter: &Rc<Meter>) -> Vec<Var> {
        self.found_by(|tree| tree.written_globals(written, locals, meter))
    }

    fn found_by(&self, find: impl Fn(&Environment<Cell<L>>) -> Vec<Var>) -> Vec<Var> {
        let mut found = find(&self.variables);
        found.extend(self.twins.as_deref().map(&find).into_iter().flatten().map(twin_of));
        found
    }
}
