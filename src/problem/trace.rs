//! What a host sees of a solve that it watches.

use super::Problem;
use crate::error::Result;
use crate::lattice::State;

/// One visit of a node.
pub(crate) struct Step {
    /// From 1.
    pub(crate) number: u64,
    /// From 1 in Kleene iteration, else 0.
    pub(crate) round: u64,
    pub(crate) node: u32,
    pub(crate) update: Update,
    /// Whether `entering` is new.
    pub(crate) changed: bool,
    pub(crate) entering: State,
    pub(crate) leaving: State,
}

/// How a step combined the node's value with what came in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Update {
    Join,
    Meet,
    Replace,
    Widen,
    Narrow,
    /// Not at all: the value of one path went through.
    Path,
}

/// Watches a solve step by step.
pub(crate) trait Tracer {
    /// An error ends the solve.
    fn step(&self, step: &Step, problem: &Problem) -> Result<()>;
}

impl Step {
    pub(crate) fn report(&self, problem: &Problem) -> Result<()> {
        problem.options.tracer.as_ref().map_or(Ok(()), |tracer| tracer.step(self, problem))
    }
}
