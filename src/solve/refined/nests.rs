//! Where each node lies among the loops of a problem.

use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph, NONE, Order, Walk};
use crate::problem::Problem;

/// Where a node lies among the loops.
#[derive(Clone, Copy)]
pub(super) struct Nest {
    /// The position of the head of its innermost loop, which for a head is its own; `NONE` outside loops.
    pub(super) head: u32,
    /// For a head: that of the loop round its own.
    pub(super) outer_head: u32,
    pub(super) depth: u8,
    /// For a head: how many edges leave its loop and no loop round that.
    pub(super) exits: u32,
}

pub(super) struct LoopNests {
    pub(super) order: Order,
    /// By position.
    pub(super) nests: Vec<Nest>,
}

impl LoopNests {
    pub(super) fn of(graph: &Graph, problem: &Problem) -> Result<LoopNests> {
        let mut order = Order::default();
        let entries =
            problem.procedures.iter().filter_map(|procedure| procedure.entry).filter(|&it| graph.has_node(it));
        let walk = Walk { nest_loops: true, ..problem.walk(true) };
        order.compute_from(graph, walk, graph.starts(Direction::Forward).chain(entries))?;
        let mut nests: Vec<Nest> = Vec::new();
        nests.make_room(order.nodes().len())?;
        let mut head = NONE;
        for position in 0..order.nodes().len() as u32 {
            while head != NONE && order.loop_end(head).is_none_or(|end| end <= position) {
                head = nests[head as usize].outer_head;
            }
            let outer_head = head;
            let outer_depth = nests.get(head as usize).map_or(0, |nest| nest.depth);
            let is_head = order.loop_end(position).is_some();
            head = if is_head { position } else { head };
            nests.push(Nest { head, outer_head, depth: outer_depth.saturating_add(is_head.into()), exits: 0 });
        }
        Ok(LoopNests { order, nests })
    }

    /// For an edge between two positions: the head of the innermost loop that has both, and that of the outermost loop
    /// that it leaves. Either may be `NONE`.
    pub(super) fn crossing(&self, from: u32, to: u32) -> (u32, u32) {
        let mut common = self.nests[from as usize].head;
        let mut left = NONE;
        while common != NONE && !(common..self.order.loop_end(common).unwrap_or(common)).contains(&to) {
            left = common;
            common = self.nests[common as usize].outer_head;
        }
        (common, left)
    }

    pub(super) fn depth_of(&self, head: u32) -> u8 {
        self.nests.get(head as usize).map_or(0, |nest| nest.depth)
    }
}
