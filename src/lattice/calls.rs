//! What a numeric domain is told about a call.

use std::any::Any;
use std::cell::RefCell;
use std::rc::{Rc, Weak};

use rustc_hash::FxHashMap;

use super::{State, VariableSet};
use crate::program::Var;

/// The variables of one solve that are not global.
pub(crate) struct Locals {
    pub(crate) set: VariableSet,
    /// What a state remembers about its locals is marked with this, since a host may bring it to another solve.
    pub(crate) identity: Rc<()>,
    pub(crate) interned: RefCell<Interned>,
}

impl Locals {
    pub(crate) fn new(set: VariableSet) -> Locals {
        Locals { set, identity: Rc::new(()), interned: RefCell::default() }
    }
}

/// The parts of states that describe only globals. Equal ones are one object however they came about, so that
/// comparing two entry values costs as much as they differ. The table keeps nothing alive.
#[derive(Default)]
pub(crate) struct Interned {
    parts: FxHashMap<PartKey, Weak<dyn Any>>,
    /// Dead parts are swept out when there are this many.
    crowded_at: usize,
}

/// Which variables a part describes, and a hash of what it says.
pub(crate) type PartKey = ([u32; 2], u64);

impl Interned {
    pub(crate) fn get<T: 'static>(&self, key: PartKey) -> Option<Rc<T>> {
        self.parts.get(&key)?.upgrade()?.downcast().ok()
    }

    pub(crate) fn insert<T: 'static>(&mut self, key: PartKey, part: &Rc<T>) {
        if self.parts.len() >= self.crowded_at {
            self.parts.retain(|_, part| part.strong_count() > 0);
            self.crowded_at = 2 * self.parts.len() + 64;
        }
        // Without room, states are as right, and merely share less.
        if self.parts.try_reserve(1).is_ok() {
            self.parts.insert(key, Rc::downgrade(part) as Weak<dyn Any>);
        }
    }
}

/// What comes back from a callee. Both states are reachable.
#[derive(Clone, Copy)]
pub(crate) struct Return<'a> {
    /// It speaks of the globals, the receiver and the copies.
    pub(crate) summary: &'a State,
    /// The value for which the callee was analysed. It covers what the caller knows of the globals, so where the
    /// summary merely repeats it there is nothing to learn.
    pub(crate) entry: &'a State,
    /// The globals that the callee may write, and all locals.
    pub(crate) written: &'a VariableSet,
    pub(crate) locals: &'a Locals,
    /// The variable that takes the result.
    pub(crate) receiver: Option<Var>,
    /// The ghosts that hold what went into the callee, in the caller's state as in the summary.
    pub(crate) copies: &'a [Var],
}

impl Return<'_> {
    /// Whether what the caller knew of the variable no longer holds.
    pub(crate) fn overwrites(&self, var: Var) -> bool {
        Some(var) == self.receiver || self.written.contains(var) && !self.locals.set.contains(var)
    }
}
