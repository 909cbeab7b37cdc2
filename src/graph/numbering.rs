//! The host's own numbering as the order, where it is as good as a search would find.
//!
//! Compilers lay blocks out so that only the edges that close a loop lead back. Confirming that takes
//! a quarter of the time of a depth-first search, which mispredicts a branch at nearly every node.

use super::{Direction, Graph, Order, Walk};
use crate::error::{Result, TryGrow};

impl Graph {
    /// Whether an entry reaches every node, and every edge that leads back closes a cycle.
    #[inline]
    pub(super) fn is_numbered_in_order(&self) -> bool {
        let is_reached = |all, (record, node): (&super::NodeRecord, u32)| {
            all & ((record.lowest_source < node) | record.is_start[Direction::Forward as usize])
        };
        !self.has_removals
            && self.nodes.iter().zip(0..).fold(true, is_reached)
            && (!self.has_edge_back || self.edges_back_close_cycles())
    }

    /// Follows lowest sources from the tail of each such edge, hoping to meet its head. Gives up after
    /// linear work.
    fn edges_back_close_cycles(&self) -> bool {
        let mut steps_left = 4 * self.nodes.len();
        self.edges.iter().all(|edge| {
            let [head, mut node] = edge.far_end;
            while node > head {
                let source = self.nodes[node as usize].lowest_source;
                if source >= node || source < head || steps_left == 0 {
                    return false;
                }
                (node, steps_left) = (source, steps_left - 1);
            }
            true
        })
    }
}

impl Order {
    /// Takes the nodes by number, last to first if the walk is backward.
    #[inline]
    pub(super) fn follow_numbering(&mut self, graph: &Graph, walk: Walk) -> Result<()> {
        let count = graph.node_count() as u32;
        self.places.clear();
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
