//! What statements do to a state.

use super::Problem;
use crate::error::{Result, error};
use crate::graph::Direction;
use crate::lattice::State;
use crate::program::{Action, Site, Stmt};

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

    /// Whether the start has no statements of its own, and no callback could tell it from the others.
    #[inline]
    pub(crate) fn has_common_boundary_value(&self, node: u32) -> bool {
        self.code_without_packed().at(Site::Boundary(node)).is_empty() && !self.has_callbacks()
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
            (_, Some(Action::Assign([]))) => Ok(()),
            (_, Some(action)) => domain.apply(state, action, scope),
            (Stmt::Callback(index), _) => self.callback(index).apply(site, state, domain, scope),
            (Stmt::Call(_), _) => Err(error!(Unsupported, "a call needs a problem with procedures")),
            _ => Ok(()),
        };
        outcome.and_then(|()| scope.meter().afford(0)).map_err(|error| error.at(site))
    }

    /// What a site's statements make of a value.
    pub(crate) fn through(&self, site: Site, value: &State) -> Result<State> {
        let mut value = value.clone();
        self.run(site, self.code().at(site), &mut value).map(|()| value)
    }
}
