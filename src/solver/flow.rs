//! What statements do to a state.

use super::Problem;
use super::states::Column;
use crate::error::{Result, error};
use crate::graph::Direction;
use crate::lattice::{Domain, Scope, State};
use crate::program::{Site, Stmt};

/// The lattice and the transfers of a system of states. A layer that solves something other than
/// the problem as it stands, such as one context of a procedure, has an implementation of its own.
pub(crate) trait Flow {
    fn domain(&self) -> &Domain;

    fn scope(&self) -> &Scope;

    fn direction(&self) -> Direction;

    /// What enters a node besides its edges.
    fn source(&mut self, node: u32, is_start: bool) -> Result<State>;

    /// The value that comes into a node, unless that is the join of its source and its edges.
    fn merge(&mut self, _node: u32, _column: &Column) -> Option<Result<State>> {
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

impl Problem {
    /// The value that holds at an entry or exit.
    pub(crate) fn boundary_value(&self, node: u32) -> Result<State> {
        let mut state = self.domain().initial(self.scope())?;
        for site in [Site::Boundaries, Site::Boundary(node)] {
            // Nothing flows backward through a boundary, so its statements always run first to last.
            for &statement in self.code().at(site) {
                self.execute(Site::Boundary(node), statement, &mut state)?;
            }
        }
        Ok(state)
    }

    /// Applies some of a site's statements, last to first in a backward problem.
    pub(crate) fn run(&self, site: Site, statements: &[Stmt], state: &mut State) -> Result<()> {
        let execute = |&statement| self.execute(site, statement, state);
        match self.direction {
            Direction::Forward => statements.iter().try_for_each(execute),
            Direction::Backward => statements.iter().rev().try_for_each(execute),
        }
    }

    /// Applies any statement but a call.
    pub(crate) fn execute(&self, site: Site, statement: Stmt, state: &mut State) -> Result<()> {
        let (domain, scope) = (self.domain(), self.scope());
        let outcome = match (statement, self.code().action(statement)) {
            _ if !state.is_reachable() => Ok(()),
            (_, Some(action)) => domain.apply(state, action, scope),
            (Stmt::Callback(index), _) => self.callback(index).apply(site, state, domain, scope),
            (Stmt::Call(_), _) => Err(error!(Unsupported, "a call needs a problem with procedures")),
            _ => Ok(()),
        };
        outcome.and_then(|()| scope.meter().afford(0)).map_err(|error| error.at(site))
    }
}
