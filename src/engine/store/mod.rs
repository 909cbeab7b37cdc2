//! Where the values of a solve lie. A store decides what a solve costs, and never its answer.

pub(crate) mod rows;
pub(crate) mod runs;
pub(crate) mod sparse;
pub(crate) mod states;

use super::{Completion, Interpreter, StoreKind};
use crate::domain::values::{Product, Range, per_variable_parts};
use crate::error::Result;
use crate::footprint::Footprint;
use crate::graph::Graph;
use crate::lattice::{Domain, Erased, Scope, State};
use sparse::Sparse;
use states::{End, States};

/// The store that a plan has chosen for a domain's states, behind one type.
pub(crate) enum DomainStates {
    Whole(States),
    Ranges(Sparse<Range>),
    Products(Sparse<Product>),
}

impl Default for DomainStates {
    fn default() -> Self {
        DomainStates::Whole(States::default())
    }
}

/// Work that is compiled once for each kind of value.
pub(crate) trait Filler {
    fn fill<L: Interpreter>(self, states: &mut States<L::Value>, lattice: L) -> Result<Completion>;
}

impl DomainStates {
    /// Makes every point of `graph` unreachable. The memory is kept if the store stays of its kind.
    pub(crate) fn reset(&mut self, kind: StoreKind, graph: &Graph, domain: &Domain, scope: &Scope) -> Result<()> {
        let parts = per_variable_parts(domain).filter(|_| kind == StoreKind::Sparse);
        loop {
            *self = match (&mut *self, parts) {
                (Self::Whole(states), None) => return states.reset(graph, scope.meter()),
                (Self::Ranges(sparse), Some(parts)) if !parts.need_product() => {
                    return sparse.reset(graph, parts, scope);
                }
                (Self::Products(sparse), Some(parts)) if parts.need_product() => {
                    return sparse.reset(graph, parts, scope);
                }
                (_, None) => Self::Whole(States::default()),
                (_, Some(parts)) if parts.need_product() => Self::Products(Sparse::default()),
                (_, Some(_)) => Self::Ranges(Sparse::default()),
            };
        }
    }

    /// Has the solve note where each variable is last changed, which answers most questions about it at once.
    pub(crate) fn prepare_for_queries(&mut self, scope: &Scope) -> Result<()> {
        let variables = scope.terms().variable_count();
        match self {
            Self::Whole(_) => Ok(()),
            Self::Ranges(sparse) => sparse.forest.note_changes(variables),
            Self::Products(sparse) => sparse.forest.note_changes(variables),
        }
    }

    /// Lets go of all that belongs to a problem.
    pub(crate) fn clear(&mut self) {
        match self {
            Self::Whole(states) => states.clear(),
            Self::Ranges(sparse) => sparse.clear(),
            Self::Products(sparse) => sparse.clear(),
        }
    }

    pub(crate) fn fill(&mut self, domain: &Domain, scope: &Scope, filler: impl Filler) -> Result<Completion> {
        match self {
            Self::Whole(states) => filler.fill(states, Erased { domain, scope }),
            Self::Ranges(sparse) => sparse.fill(scope, filler),
            Self::Products(sparse) => sparse.fill(scope, filler),
        }
    }

    /// See [`States::invalidate`].
    pub(crate) fn invalidate(&mut self, node: u32) {
        match self {
            Self::Whole(states) => states.invalidate(node),
            Self::Ranges(Sparse { states, .. }) | Self::Products(Sparse { states, .. }) => states.invalidate(node),
        }
    }

    #[inline]
    pub(crate) fn is_reachable(&self, end: End) -> bool {
        match self {
            Self::Whole(states) => states.at(end).is_reachable(),
            Self::Ranges(Sparse { states, .. }) | Self::Products(Sparse { states, .. }) => {
                states.at(end).is_reachable()
            }
        }
    }

    pub(crate) fn state(&self, end: End, scope: &Scope) -> State {
        match self {
            Self::Whole(states) => states.at(end).clone(),
            Self::Ranges(sparse) => sparse.forest.state_of(*sparse.states.at(end), scope),
            Self::Products(sparse) => sparse.forest.state_of(*sparse.states.at(end), scope),
        }
    }
}

impl Footprint for DomainStates {
    fn footprint(&self) -> usize {
        match self {
            Self::Whole(states) => states.footprint(),
            Self::Ranges(sparse) => sparse.footprint(),
            Self::Products(sparse) => sparse.footprint(),
        }
    }
}
