//! What statements do to a state.

use crate::engine::store::states::States;
use crate::error::Result;
use crate::graph::Direction;
use crate::lattice::{Domain, Scope, State};
use crate::problem::Problem;
use crate::program::Site;

/// The lattice and the transfers of a system of states. A layer that solves something other than
/// the problem as it stands, such as one context of a procedure, has an implementation of its own.
pub(crate) trait Flow {
    fn domain(&self) -> &Domain;

    fn scope(&self) -> &Scope;

    fn direction(&self) -> Direction;

    /// What enters a node besides its edges.
    fn source(&mut self, node: u32, is_start: bool) -> Result<State>;

    /// The value that comes into a node, unless that is the join of its source and its edges.
    fn merge(&mut self, _node: u32, _column: &States) -> Option<Result<State>> {
        None
    }

    /// What messages call the node.
    fn site_of(&self, node: u32) -> Site {
        Site::Node(node)
    }

    /// Applies a node's or an edge's transfer to a reachable state.
    fn transfer(&mut self, site: Site, state: &mut State) -> Result<()>;
}

/// The problem as it stands.
pub(crate) struct ProblemFlow<'a> {
    problem: &'a Problem,
}

impl<'a> ProblemFlow<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Self {
        ProblemFlow { problem }
    }
}

impl Flow for ProblemFlow<'_> {
    fn domain(&self) -> &Domain {
        self.problem.domain()
    }

    fn scope(&self) -> &Scope {
        self.problem.scope()
    }

    fn direction(&self) -> Direction {
        self.problem.direction
    }

    fn source(&mut self, node: u32, is_start: bool) -> Result<State> {
        match is_start {
            true => self.problem.boundary_value(node),
            false if self.problem.seeds_every_node() => self.domain().bottom(self.scope()),
            false => Ok(State::Unreachable),
        }
    }

    fn transfer(&mut self, site: Site, state: &mut State) -> Result<()> {
        self.problem.run(site, self.problem.code().at(site), state)
    }
}
