//! The edges into each position, side by side.

use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph, NONE, Order};
use crate::program::{Code, Site};

#[derive(Default)]
pub(super) struct Inflows {
    all: Vec<Inflow>,
    /// By position, and one more: where its edges begin.
    first: Vec<u32>,
}

/// An edge from a node that takes part, or the way into an entry.
#[derive(Clone, Copy)]
pub(super) struct Inflow {
    /// `NONE` at an entry.
    pub(super) edge: u32,
    /// A position, plus one; 0 at an entry.
    pub(super) after_source: u32,
    pub(super) has_statements: bool,
}

impl Inflows {
    pub(super) fn collect(&mut self, graph: &Graph, order: &Order, code: &Code) -> Result<()> {
        self.all.clear();
        self.all.make_room(graph.edge_count() + order.nodes().len())?;
        self.first.try_refill(1, 0)?;
        self.first.make_room(order.nodes().len())?;
        for &node in order.nodes() {
            if graph.is_start(node, Direction::Forward) {
                self.all.push(Inflow { edge: NONE, after_source: 0, has_statements: false });
            }
            for (edge, source) in graph.onward(node, Direction::Backward) {
                if let Some(after_source) = order.position(source).checked_add(1) {
                    self.all.push(Inflow { edge, after_source, has_statements: !code.at(Site::Edge(edge)).is_empty() });
                }
            }
            self.first.push(self.all.len() as u32);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn positions(&self) -> u32 {
        self.first.len() as u32 - 1
    }

    #[inline]
    pub(super) fn of(&self, position: u32) -> &[Inflow] {
        &self.all[self.first[position as usize] as usize..self.first[position as usize + 1] as usize]
    }
}
