//! The host's code that a solve calls.

use std::rc::Rc;

use super::{Point, Problem};
use crate::error::{Result, error};
use crate::lattice::{Domain, Scope, State};
use crate::program::Site;

/// A transfer function that the host wrote.
pub(crate) trait Transfer {
    /// Changes a reachable state.
    fn apply(&self, site: Site, state: &mut State, domain: &Domain, scope: &Rc<Scope>) -> Result<()>;

    /// Whether it has `apply_to_words`.
    fn takes_words(&self) -> bool {
        false
    }

    /// Changes a bit set that lies in the solver's own rows.
    fn apply_to_words(&self, _site: Site, _words: &mut [u64]) -> Result<()> {
        Err(error!(Internal, "this callback needs a state"))
    }
}

/// The host's view of a running solve.
pub(crate) trait Progress {
    /// An error ends the solve.
    fn report(&self, steps: u64) -> Result<()>;
}

/// One step of a call that the host wrote.
pub(crate) trait CallTransfer {
    /// Changes a reachable state. `caller` is the value before the call.
    fn apply(&self, call: u32, target: Option<u32>, caller: &State, state: &mut State, problem: &Problem)
    -> Result<()>;
}

/// How a host's values cross a call.
#[derive(Clone, Default)]
pub(crate) struct CallTransfers {
    /// From the caller's value to the callee's. Default: the identity.
    pub(crate) enter: Option<Rc<dyn CallTransfer>>,
    /// From the value at the callee's exit to the caller's. Default: the identity.
    pub(crate) leave: Option<Rc<dyn CallTransfer>>,
    /// What goes round a call that returns. Default: nothing.
    pub(crate) bypass: Option<Rc<dyn CallTransfer>>,
    /// What unknown code does. Default: the worst.
    pub(crate) unknown: Option<Rc<dyn CallTransfer>>,
}

impl CallTransfers {
    /// Whether values do anything but flow straight into a procedure and out again.
    pub(crate) fn alter_known_calls(&self) -> bool {
        self.enter.is_some() || self.leave.is_some() || self.bypass.is_some()
    }

    pub(crate) fn is_empty(&self) -> bool {
        !self.alter_known_calls() && self.unknown.is_none()
    }
}

/// A host's own representation. Functions are the values of a lattice of the host's, which joins and compares them.
pub(crate) trait HostFunctions {
    fn lattice(&self) -> &Domain;

    fn identity(&self, problem: &Problem) -> Result<State>;

    /// Turns the identity into the function of the statement that follows `point` in program order.
    fn of_statement(&self, point: Point, function: &mut State, problem: &Problem) -> Result<()>;

    fn has_calls(&self) -> bool;

    /// Turns a callee's summary, or for unknown code the identity, into the function of a call.
    fn of_call(&self, call: u32, target: Option<u32>, summary: &mut State, problem: &Problem) -> Result<()>;

    /// Makes `first` the function that applies it and then `second`.
    fn compose(&self, first: &mut State, second: &State, problem: &Problem) -> Result<()>;

    fn apply(&self, function: &State, value: &mut State, problem: &Problem) -> Result<()>;
}
