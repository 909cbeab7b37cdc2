//! Gives an edge other ends.
//!
//! To take an edge out of an adjacency list means to walk that list, which at a function's exit can hold most edges.
//! So a redirect only marks the graph as outdated, and all that follows from the edges is derived again, once, when a
//! solve needs it. Until then a node's edges are those of its old list that are still there, and those moved to it.

use std::ops::RangeInclusive;

use super::{Direction, Graph, NONE, Onward};
use crate::error::{Result, TryGrow, check_headroom_after};

/// An edge that leads on from a node in the direction that `side` stands for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct MovedEdge {
    node: u32,
    side: u8,
    pub(super) edge: u32,
}

impl MovedEdge {
    pub(super) fn all_at(node: u32, side: usize) -> RangeInclusive<MovedEdge> {
        let [first, last] = [0, NONE].map(|edge| MovedEdge { node, side: side as u8, edge });
        first..=last
    }

    fn at_both_ends(edge: u32, from: u32, to: u32) -> [MovedEdge; 2] {
        [(from, Direction::Forward), (to, Direction::Backward)].map(|(node, direction)| MovedEdge {
            node,
            side: direction as u8,
            edge,
        })
    }
}

impl Graph {
    /// Afterwards it is the graph that adding the edge with these ends would have made.
    pub(crate) fn redirect_edge(&mut self, edge: u32, from: u32, to: u32) -> Result<()> {
        self.check_edge(edge)?;
        self.check_node(from).map_err(|error| error.at(format_args!("source of edge {edge}")))?;
        self.check_node(to).map_err(|error| error.at(format_args!("target of edge {edge}")))?;
        let [old_to, old_from] = self.edges[edge as usize].far_end;
        if (from, to) == (old_from, old_to) {
            return Ok(());
        }
        check_headroom_after(self.moved.len() / 2)?;
        // Only the length of this list is kept right, so that deriving it again needs no memory and cannot fail.
        match (old_to <= old_from, to <= from) {
            (false, true) => self.edges_back.get_mut().try_push(edge)?,
            (true, false) => _ = self.edges_back.get_mut().pop(),
            (false, false) | (true, true) => {}
        }
        if !self.is_outdated.replace(true) {
            self.moved.clear();
        }
        for former in MovedEdge::at_both_ends(edge, old_from, old_to) {
            self.moved.remove(&former);
        }
        self.moved.extend(MovedEdge::at_both_ends(edge, from, to));
        self.edges[edge as usize].far_end = [to, from];
        self.forget_orders();
        Ok(())
    }

    /// The edges of [`Graph::onward`], for a host that asks between its edits: this derives nothing again.
    pub(crate) fn edges_at(&self, node: u32, direction: Direction) -> impl Iterator<Item = u32> + Clone {
        self.link();
        let first = self.nodes[node as usize].first[direction as usize].get();
        let is_still_here = move |&edge: &u32| self.ends(edge, direction).is_some_and(|(near, _)| near == node);
        let listed = Onward { edges: &self.edges, next: first, direction }.map(|(edge, _)| edge);
        let moved = self.moved.range(MovedEdge::all_at(node, direction as usize)).rev().map(|moved| moved.edge);
        let mut listed = listed.filter(is_still_here).peekable();
        let mut moved = moved.filter(is_still_here).peekable();
        // Both descend, and an edge may be in both.
        std::iter::from_fn(move || {
            let newest = *listed.peek().max(moved.peek())?;
            listed.next_if_eq(&newest);
            moved.next_if_eq(&newest);
            Some(newest)
        })
    }

    #[inline]
    pub(super) fn bring_up_to_date(&self) {
        if self.is_outdated.get() {
            self.derive_from_edges();
        }
    }

    #[cold]
    fn derive_from_edges(&self) {
        self.is_outdated.set(false);
        self.linked.set(0);
        self.nodes.iter().flat_map(|node| &node.first).for_each(|first| first.set(NONE));
        self.find_lowest_sources();
        self.has_edges_out_of_order.set(!self.edges().map(|(_, from, _)| from).is_sorted());
        let mut edges_back = self.edges_back.borrow_mut();
        edges_back.clear();
        edges_back.extend(self.edges().filter(|&(_, from, to)| to <= from).map(|(edge, ..)| edge));
    }
}
