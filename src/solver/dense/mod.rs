//! Bit sets as rows of one arena: the tuned path for what compilers solve most.
//!
//! Most functions have a dozen blocks and sets of one word, so the time goes into setting up and into
//! mispredicted branches, not into the sets. That is why so much here is written without branches.

mod kernels;
mod system;

use super::{Budget, Problem, Worklist};
use crate::domain::Bits;
use crate::error::{Result, TryGrow};
use crate::graph::{Graph, NONE, Order};
use crate::lattice::Charge;
use crate::program::{Site, Stmt};
use crate::vector::Level;
use system::RowSystem;

/// The solved sets of one graph.
#[derive(Default)]
pub(crate) struct Rows {
    /// A row for what enters each node, then one for what leaves each, then those of edges, then working memory.
    arena: Vec<u64>,
    /// The words of a set, and of a row, which may be padded.
    width: usize,
    stride: usize,
    marks: Vec<Marks>,
    /// Each edge's number among those that have a transfer, or `NONE`. Empty if there are none.
    edge_rows: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct Marks {
    is_visited: bool,
    /// Whether a successor has used what leaves it. Until then they are all pending anyway.
    is_read: bool,
}

/// What a solve is given.
#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    pub(super) graph: &'a Graph,
    pub(super) order: &'a Order,
    pub(super) problem: &'a Problem,
    pub(super) bits: Bits,
    pub(super) level: Level,
}

impl Rows {
    /// A row that belongs to `node`, or `None` if no value reaches that.
    #[inline]
    fn row(&self, row: usize, node: u32) -> Option<&[u64]> {
        self.marks[node as usize].is_visited.then(|| &self.arena[row * self.stride..][..self.width])
    }

    #[inline]
    pub(crate) fn entering(&self, node: u32) -> Option<&[u64]> {
        self.row(node as usize, node)
    }

    #[inline]
    pub(crate) fn leaving(&self, node: u32) -> Option<&[u64]> {
        self.row(self.marks.len() + node as usize, node)
    }

    /// `source` is the node from which values flow into the edge.
    #[inline]
    pub(crate) fn delivered_by(&self, edge: u32, source: u32) -> Option<&[u64]> {
        match self.edge_rows.get(edge as usize) {
            Some(&row) if row != NONE => self.row(2 * self.marks.len() + row as usize, source),
            _ => self.leaving(source),
        }
    }

    pub(super) fn solve(&mut self, input: Input<'_>, worklist: &mut Worklist, budget: &mut Budget) -> Result<()> {
        let Input { graph, order, problem, bits, level } = input;
        let (nodes, code) = (graph.node_count(), problem.code());
        self.width = bits.word_count();
        self.stride = if self.width == 3 { 4 } else { self.width.max(1) };
        // Masks double the memory. For wide sets with short lists, setting single bits is quicker.
        let has_masks =
            !problem.has_callbacks() && (self.stride <= 4 || code.listed_numbers() * 8 >= nodes * self.stride);
        let edges = self.number_edge_rows(graph, problem)?;
        let rows = 2 * nodes + edges + if has_masks { 2 * nodes } else { 1 };
        let words = rows.saturating_mul(self.stride);
        let _charge = Charge::afford(problem.scope().meter(), words.saturating_mul(8))?;
        self.arena.try_refill(words, 0)?;
        self.marks.try_refill(nodes, Marks::default())?;
        worklist.fill(order.nodes().len())?;
        match (self.stride, has_masks) {
            (1, true) => self.iterate::<1, true>(input, edges, worklist, budget),
            (2, true) => self.iterate::<2, true>(input, edges, worklist, budget),
            (4, true) => self.iterate::<4, true>(input, edges, worklist, budget),
            (1, false) => self.iterate::<1, false>(input, edges, worklist, budget),
            (_, true) => level.run(
                #[inline(always)]
                || self.iterate::<0, true>(input, edges, worklist, budget),
            ),
            (_, false) => level.run(
                #[inline(always)]
                || self.iterate::<0, false>(input, edges, worklist, budget),
            ),
        }
    }

    /// Returns how many edges need a row of their own.
    fn number_edge_rows(&mut self, graph: &Graph, problem: &Problem) -> Result<usize> {
        self.edge_rows.clear();
        if !problem.code().may_be_on_edges() {
            return Ok(0);
        }
        self.edge_rows.make_room(graph.edge_count())?;
        let mut count = 0;
        self.edge_rows.extend((0..graph.edge_count() as u32).map(|edge| {
            let has_transfer = match problem.code().at(Site::Edge(edge)) {
                [] => false,
                [Stmt::GenKill { generated, killed }] => generated.len() | killed.len() != 0,
                _ => true,
            };
            count += u32::from(has_transfer);
            std::hint::select_unpredictable(has_transfer, count.wrapping_sub(1), NONE)
        }));
        Ok(count as usize)
    }

    #[inline(always)]
    fn iterate<const STRIDE: usize, const MASKS: bool>(
        &mut self,
        input: Input<'_>,
        edges: usize,
        worklist: &mut Worklist,
        budget: &mut Budget,
    ) -> Result<()> {
        let mut system = RowSystem::<STRIDE, MASKS>::new(self, input, edges);
        system.prepare()?;
        worklist.run(&mut system, budget)
    }
}
