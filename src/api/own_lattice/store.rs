//! The store for values that only grow and are costly to copy.
//!
//! A builtin state is shared by counting references, so the general store copies it freely and keeps one for each
//! edge, which widening needs. A host's value may own a large array. Here it is changed where it lies, in the result
//! itself, and an edge lends it to its target.

use super::Survey;
use super::schedule::Positions;
use crate::api::graph::edges_from;
use crate::api::transfers::overwrite;
use crate::api::{Edge, EdgeValue, FlowGraph, Transfers};
use crate::engine::{Store, Transferred, Worklist};
use crate::error::Result;
use crate::graph::{Direction, Walk};
use crate::lattice::{Lattice, Reachable};
use crate::problem::Update;

pub(super) struct InPlaceStore<'a, G: ?Sized, L: Lattice, T> {
    /// To begin with, the boundary values.
    pub(super) entering: &'a mut [Option<L::Value>],
    pub(super) leaving: &'a mut [Option<L::Value>],
    /// Where an edge's transfer writes.
    pub(super) edge_copy: &'a mut Option<L::Value>,
    pub(super) graph: &'a G,
    pub(super) survey: &'a Survey,
    pub(super) positions: Positions<'a>,
    pub(super) walk: Walk,
    pub(super) lattice: &'a L,
    pub(super) transfers: &'a mut T,
    /// The one that is being visited.
    pub(super) node: u32,
    /// The positions above this have their first visit to come, and need not be queued.
    pub(super) highest_visited: u32,
}

impl<G: FlowGraph + ?Sized, L: Lattice, T: Transfers<L::Value>> InPlaceStore<'_, G, L, T> {
    /// Takes what leaves the visited node across some edges, each given with the node at which it delivers.
    #[inline(always)]
    fn send(&mut self, edges: impl Iterator<Item = (Edge, u32)>, worklist: &mut Worklist) {
        let Some(leaving) = &self.leaving[self.node as usize] else { return };
        for (edge, target) in edges {
            if let Some(value) = EdgeValue::across(edge, self.transfers, leaving, self.edge_copy) {
                let grew = Reachable(self.lattice).cover(&mut self.entering[target as usize], value);
                let position = self.positions.of(target);
                if position <= self.highest_visited {
                    queue_again(worklist, grew, position);
                }
            }
        }
    }
}

/// Most edges lead to a first visit. Inlined, this would have the worklist's fields loaded for those too.
#[inline(never)]
fn queue_again(worklist: &mut Worklist, is_due: bool, position: u32) {
    worklist.insert_if(is_due, position);
}

impl<G: FlowGraph + ?Sized, L: Lattice, T: Transfers<L::Value>> Store for InPlaceStore<'_, G, L, T> {
    /// The edges have joined their values in already.
    #[inline]
    fn join_incoming(&mut self, position: u32) -> Result<Option<Update>> {
        self.node = self.positions.node_at(position);
        self.highest_visited = self.highest_visited.max(position);
        Ok(Some(Update::Join))
    }

    #[inline]
    fn apply_transfer(&mut self, _position: u32) -> Result<Transferred> {
        let entering = match &mut self.entering[self.node as usize] {
            Some(value) => value,
            unreached if self.walk.every_node => unreached.insert(self.lattice.bottom()),
            None => return Ok(Transferred::Unchanged),
        };
        self.transfers.node(self.node, overwrite(&mut self.leaving[self.node as usize], entering));
        Ok(Transferred::Changed)
    }

    #[inline]
    fn queue_successors(&mut self, _position: u32, worklist: &mut Worklist) -> Result<()> {
        let InPlaceStore { graph, survey, node, .. } = *self;
        match self.walk.direction {
            Direction::Forward => self.send(edges_from(graph, node).map(|edge| (edge, edge.to)), worklist),
            Direction::Backward => self.send(survey.edges_to(node).map(|edge| (edge, edge.from)), worklist),
        }
        Ok(())
    }
}
