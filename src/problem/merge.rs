//! The right-hand sides of an equation system.

use std::rc::Rc;

use super::Problem;
use crate::error::Result;
use crate::graph::Graph;
use crate::lattice::State;

/// How an unknown combines its arguments.
#[derive(Clone)]
pub(crate) enum Merge {
    Join,
    Meet,
    Host(Rc<dyn Merger>),
}

/// A right-hand side that the host wrote.
pub(crate) trait Merger {
    /// `result` starts as bottom.
    fn merge(&self, node: u32, arguments: &[State], result: &mut State, problem: &Problem) -> Result<()>;
}

impl Merge {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Merge::Join => "join",
            Merge::Meet => "meet",
            Merge::Host(_) => "callback",
        }
    }

    pub(crate) fn apply(&self, node: u32, arguments: &[State], problem: &Problem) -> Result<State> {
        let (domain, scope) = (problem.domain(), problem.scope());
        let mut result = match (self, arguments) {
            (Merge::Join | Merge::Meet, [first, ..]) => first.clone(),
            (Merge::Meet, []) => domain.top(scope)?,
            _ => domain.bottom(scope)?,
        };
        let mut others = arguments.iter().skip(1);
        match self {
            Merge::Join => others.try_for_each(|other| domain.join(&mut result, other, scope).map(drop))?,
            Merge::Meet => others.try_for_each(|other| domain.meet(&mut result, other, scope))?,
            Merge::Host(merger) => merger.merge(node, arguments, &mut result, problem)?,
        }
        Ok(result)
    }
}

impl Problem {
    /// What the edges into `node` deliver, in the order of their numbers, and then the boundary value if it has one.
    pub(crate) fn arguments(
        &self,
        graph: &Graph,
        node: u32,
        delivered_by: &dyn Fn(u32) -> Result<State>,
    ) -> Result<Vec<State>> {
        let argument = |(edge, _)| match delivered_by(edge)? {
            State::Unreachable if self.seeds_every_node() => self.domain().bottom(self.scope()),
            state => Ok(state),
        };
        let mut arguments = graph.onward(node, self.direction.reversed()).map(argument).collect::<Result<Vec<_>>>()?;
        arguments.reverse();
        if graph.is_start(node, self.direction) {
            arguments.push(self.boundary_value(node)?);
        }
        Ok(arguments)
    }
}
