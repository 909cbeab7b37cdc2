//! What a host sees of a solve that it watches.

use std::rc::Rc;

use rustc_hash::FxHashMap;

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

/// Numbers the steps of a solve for its tracer.
pub(crate) struct Trace {
    tracer: Rc<dyn Tracer>,
    steps: u64,
    /// Stays 0 without Kleene iteration.
    pub(crate) round: u64,
    /// By node: what entered it at its last visit, unless that is `start`.
    entered: FxHashMap<u32, State>,
    /// What every node holds before its first visit.
    pub(crate) start: State,
}

impl Trace {
    /// `None` unless the host watches.
    #[inline]
    pub(crate) fn of(problem: &Problem) -> Option<Trace> {
        let tracer = problem.options.tracer.clone()?;
        Some(Trace { tracer, steps: 0, round: 0, entered: FxHashMap::default(), start: State::Unreachable })
    }

    pub(crate) fn report(
        &mut self,
        node: u32,
        update: Update,
        entering: State,
        leaving: State,
        problem: &Problem,
    ) -> Result<()> {
        let changed = match update {
            Update::Path => entering.is_reachable(),
            _ => {
                let earlier = self.entered.insert(node, entering.clone()).unwrap_or_else(|| self.start.clone());
                !problem.domain().equal(&earlier, &entering, problem.scope())?
            }
        };
        self.steps += 1;
        self.tracer
            .step(&Step { number: self.steps, round: self.round, node, update, changed, entering, leaving }, problem)
    }
}
