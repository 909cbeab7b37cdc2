//! A host's lattice and transfers, as the general store takes them.

use crate::api::graph::Shape;
use crate::api::{EdgeValue, Transfers};
use crate::engine::{Completion, Flow};
use crate::error::Result;
use crate::graph::{Direction, Walk};
use crate::lattice::{Lattice, Reachable};

pub(super) struct HostFlow<'a, L, T> {
    pub(super) shape: &'a Shape,
    pub(super) walk: Walk,
    pub(super) lattice: Reachable<'a, L>,
    pub(super) transfers: &'a mut T,
}

impl<'a, L: Lattice, T: Transfers<L::Value>> Flow for HostFlow<'a, L, T> {
    type Lattice = Reachable<'a, L>;

    fn lattice(&mut self) -> &mut Self::Lattice {
        &mut self.lattice
    }

    fn direction(&self) -> Direction {
        self.walk.direction
    }

    fn source(&mut self, node: u32, is_start: bool) -> Result<Option<L::Value>> {
        Ok(match is_start {
            true => Some(self.transfers.boundary(node)),
            false => self.walk.every_node.then(|| self.lattice.0.bottom()),
        })
    }

    fn through_node(&mut self, node: u32, value: &mut Option<L::Value>) -> Result<Completion> {
        if let Some(value) = value {
            self.transfers.node(node, value);
        }
        Ok(Completion::Finished)
    }

    fn through_edge(&mut self, edge: u32, value: &mut Option<L::Value>) -> Result<()> {
        let Some(leaving) = value else { return Ok(()) };
        // With no copy to begin with, one that is there afterwards is the changed value.
        let mut copy = None;
        if EdgeValue::across(self.shape.edge(edge), self.transfers, leaving, &mut copy).is_none() {
            *value = None;
        } else if copy.is_some() {
            *value = copy;
        }
        Ok(())
    }
}
