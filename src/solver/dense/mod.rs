//! Bit sets as rows of one arena: the tuned path for what compilers solve most.
//!
//! Most functions have a dozen blocks and sets of one word, so the time goes into setting up and into
//! mispredicted branches, not into the sets. That is why so much here is written without branches.

mod kernels;
mod system;

use std::ops::Range;

use super::{Budget, Problem, Worklist};
use crate::domain::Bits;
use crate::error::{Result, TryGrow};
use crate::graph::{Graph, Order};
use crate::lattice::Charge;
use crate::vector::Level;
use system::RowSystem;

/// The solved sets of one graph's nodes. What an edge delivers is worked out when it is asked for.
#[derive(Default)]
pub(crate) struct Rows {
    /// A row for what enters each node, then one for what leaves each, then working memory.
    arena: Vec<u64>,
    /// The words of a set, and of a row, which may be padded.
    width: usize,
    stride: usize,
    marks: Vec<Marks>,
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

    /// Where the sets that enter or leave `nodes` lie; null for one that no value reaches.
    #[inline]
    pub(crate) fn addresses(&self, nodes: Range<usize>, is_leaving: bool) -> impl Iterator<Item = *const u64> {
        let first = nodes.start + if is_leaving { self.marks.len() } else { 0 };
        let (base, stride) = (self.arena[first * self.stride..].as_ptr(), self.stride);
        let address = move |(index, marks): (usize, &Marks)| {
            std::hint::select_unpredictable(marks.is_visited, base.wrapping_add(index * stride), std::ptr::null())
        };
        self.marks[nodes].iter().enumerate().map(address)
    }

    pub(super) fn solve(&mut self, input: Input<'_>, worklist: &mut Worklist, budget: &mut Budget) -> Result<()> {
        let Input { graph, order, problem, bits, .. } = input;
        let (nodes, code) = (graph.node_count(), problem.code());
        self.width = bits.word_count();
        self.stride = if self.width == 3 { 4 } else { self.width.max(1) };
        // Masks double the memory. For wide sets with short lists, setting single bits is quicker.
        let has_masks =
            !problem.has_callbacks() && (self.stride <= 4 || code.listed_numbers() * 8 >= nodes * self.stride);
        let rows = if has_masks { 4 * nodes + 1 } else { 2 * nodes + 1 };
        let words = rows.saturating_mul(self.stride);
        let _charge = Charge::afford(problem.scope().meter(), words.saturating_mul(8))?;
        self.arena.try_refill(words, 0)?;
        self.marks.try_refill(nodes, Marks::default())?;
        worklist.fill(order.nodes().len())?;
        match (self.stride, has_masks) {
            (1, true) => self.iterate::<1, true>(&input, worklist, budget),
            (2, true) => self.iterate::<2, true>(&input, worklist, budget),
            (4, true) => self.iterate::<4, true>(&input, worklist, budget),
            (_, true) => self.iterate::<0, true>(&input, worklist, budget),
            (1, false) => self.iterate::<1, false>(&input, worklist, budget),
            (_, false) => self.iterate::<0, false>(&input, worklist, budget),
        }
    }

    #[inline(never)]
    fn iterate<const STRIDE: usize, const MASKS: bool>(
        &mut self,
        input: &Input<'_>,
        worklist: &mut Worklist,
        budget: &mut Budget,
    ) -> Result<()> {
        input.level.run(
            #[inline(always)]
            || {
                let mut system = RowSystem::<STRIDE, MASKS>::new(self, input);
                system.prepare()?;
                worklist.run(&mut system, budget)
            },
        )
    }
}
