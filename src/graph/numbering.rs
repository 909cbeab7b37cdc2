//! The host's own numbering as the order, where it is as good as a search would find.
//!
//! Compilers lay blocks out so that only the edges that close a loop lead back. Confirming that takes
//! a quarter of the time of a depth-first search, which mispredicts a branch at nearly every node.

use std::cell::Ref;

use super::order::Nest;
use super::{Direction, Graph, Order, Walk};
use crate::error::{Result, TryGrow};

impl Graph {
    /// Whether nothing has been removed, every edge that leads back closes a cycle, and every node takes part:
    /// backward each does, and forward an entry must reach it.
    #[inline]
    pub(crate) fn is_numbered_in_order(&self, direction: Direction) -> bool {
        let known = &self.is_numbered_in_order[direction as usize];
        let is_in_order = known.get().unwrap_or_else(|| self.check_numbering(direction));
        known.set(Some(is_in_order));
        is_in_order
    }

    /// Whether the edges are in the order of their sources.
    #[inline]
    pub(crate) fn has_edges_in_order(&self) -> bool {
        self.bring_up_to_date();
        !self.has_edges_out_of_order.get()
    }

    /// The edges that lead to a node numbered no higher than their source.
    #[inline]
    pub(crate) fn edges_back(&self) -> Ref<'_, [u32]> {
        self.bring_up_to_date();
        Ref::map(self.edges_back.borrow(), Vec::as_slice)
    }

    /// The source and the target of each edge of a graph without removals.
    #[inline]
    pub(crate) fn all_ends(&self) -> impl DoubleEndedIterator<Item = (u32, u32)> + ExactSizeIterator + Clone {
        self.edges.iter().map(|edge| (edge.far_end[1], edge.far_end[0]))
    }

    fn check_numbering(&self, direction: Direction) -> bool {
        self.has_every_node_take_part(direction) && self.edges_back_close_cycles()
    }

    /// Whether nothing has been removed and, forward, each node is an entry or has an edge from a lower one.
    #[inline]
    pub(crate) fn has_every_node_take_part(&self, direction: Direction) -> bool {
        self.bring_up_to_date();
        let is_reached = |(record, node): (&super::NodeRecord, u32)| {
            record.lowest_source.get() < node || record.is_start[Direction::Forward as usize]
        };
        !self.has_removals && (direction == Direction::Backward || self.nodes.iter().zip(0..).all(is_reached))
    }

    fn edges_back_close_cycles(&self) -> bool {
        let edges_back = self.edges_back.borrow();
        let ends = edges_back.iter().map(|&edge| self.edges[edge as usize].far_end);
        close_cycles(ends, self.nodes.len(), |node| self.nodes[node as usize].lowest_source.get())
    }
}

/// Whether each of some edges that lead back, given as head and tail, closes a cycle. Follows lowest sources from the
/// tail, hoping to meet the head, and gives up after linear work.
#[inline]
pub(crate) fn close_cycles(
    mut edges_back: impl Iterator<Item = [u32; 2]>,
    node_count: usize,
    lowest_source: impl Fn(u32) -> u32,
) -> bool {
    let mut steps_left = 4 * node_count;
    edges_back.all(|[head, mut node]| {
        while node > head {
            let source = lowest_source(node);
            if source >= node || source < head || steps_left == 0 {
                return false;
            }
            node = source;
            steps_left -= 1;
        }
        true
    })
}

impl Order {
    /// Takes the nodes by number, last to first if the walk is backward. If it nests loops, there are none.
    #[inline]
    pub(super) fn follow_numbering(&mut self, graph: &Graph, walk: Walk) -> Result<()> {
        let count = graph.node_count() as u32;
        self.nests.try_refill(if walk.nest_loops { count as usize } else { 0 }, Nest::OUTSIDE_LOOPS)?;
        for numbers in [&mut self.nodes, &mut self.positions] {
            numbers.clear();
            numbers.make_room(count as usize)?;
            match walk.direction {
                Direction::Forward => numbers.extend(0..count),
                Direction::Backward => numbers.extend((0..count).rev()),
            }
        }
        Ok(())
    }
}
