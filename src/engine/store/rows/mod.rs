//! Bit sets as rows of one arena: the tuned path for what compilers solve most.
//!
//! Most functions have a dozen blocks and sets of one word, so the time goes into setting up and into
//! mispredicted branches, not into the sets. That is why so much here is written without branches.

mod kernels;
mod sweeps;
mod visit;

use std::ops::Range;

use crate::domain::{Bits, Join};
use crate::engine::{Budget, Plan, StoreKind, Sweeps, Worklist, iterate};
use crate::error::{Result, TryGrow};
use crate::graph::Graph;
use crate::problem::Problem;
use crate::program::Site;
use crate::vector::Level;
use visit::RowStore;

/// The solved sets of one graph's nodes. What an edge delivers is worked out when it is asked for.
#[derive(Default)]
pub(crate) struct Rows {
    /// A row for what enters each node, then one for what leaves each, then working memory.
    arena: Vec<u64>,
    nodes: usize,
    /// The words of a set, and of a row, which may be padded.
    width: usize,
    stride: usize,
    /// Empty if a value reaches every node.
    marks: Vec<Marks>,
}

#[derive(Clone, Copy, Default)]
struct Marks {
    is_visited: bool,
    /// Whether a successor has used what leaves it. Until then they are all pending anyway.
    is_read: bool,
}

/// What a solve is given.
pub(crate) struct Input<'a> {
    pub(crate) graph: &'a Graph,
    pub(crate) problem: &'a Problem,
    pub(crate) bits: Bits,
    pub(crate) level: Level,
}

impl Input<'_> {
    /// All ones if sets are joined by intersection.
    #[inline(always)]
    fn flip(&self) -> u64 {
        if self.bits.join == Join::Union { 0 } else { !0 }
    }
}

impl Rows {
    /// A row that belongs to `node`, or `None` if no value reaches that.
    #[inline]
    fn row(&self, row: usize, node: u32) -> Option<&[u64]> {
        let is_reached = self.marks.get(node as usize).is_none_or(|marks| marks.is_visited);
        is_reached.then(|| &self.arena[row * self.stride..][..self.width])
    }

    #[inline]
    pub(crate) fn entering(&self, node: u32) -> Option<&[u64]> {
        self.row(node as usize, node)
    }

    #[inline]
    pub(crate) fn leaving(&self, node: u32) -> Option<&[u64]> {
        self.row(self.nodes + node as usize, node)
    }

    /// Where the sets that enter or leave `nodes` lie, if a value reaches every node of the graph.
    #[inline]
    pub(crate) fn addresses(&self, nodes: Range<usize>, is_leaving: bool) -> Option<impl Iterator<Item = *const u64>> {
        let first = nodes.start + if is_leaving { self.nodes } else { 0 };
        let (base, stride) = (self.arena.as_ptr().wrapping_add(first * self.stride), self.stride);
        self.marks.is_empty().then(|| (0..nodes.len()).map(move |index| base.wrapping_add(index * stride)))
    }

    #[inline]
    pub(crate) fn solve(
        &mut self,
        input: &Input<'_>,
        plan: &Plan,
        worklist: &mut Worklist,
        budget: &mut Budget,
    ) -> Result<()> {
        self.nodes = input.graph.node_count();
        self.width = input.bits.word_count();
        self.stride = input.bits.stride();
        self.marks.clear();
        match plan.store {
            StoreKind::PackedRows => self.solve_by_sweeps(input, input.problem.packed().masks(), budget),
            _ => self.solve_by_worklist(input, worklist, budget),
        }
    }

    /// Makes room for this many rows more, and sets what enters each node to bottom or to its boundary value.
    #[inline(always)]
    fn start(&mut self, input: &Input<'_>, more_rows: usize) -> Result<()> {
        let Input { graph, problem, bits, .. } = *input;
        let words = (2 * self.nodes + more_rows).saturating_mul(self.stride);
        problem.scope().meter().afford_alone(words.saturating_mul(8))?;
        self.arena.try_refill(words, 0)?;
        if bits.join == Join::Intersection {
            for row in self.arena.chunks_exact_mut(self.stride).take(2 * self.nodes) {
                row[..self.width].fill(!0);
                bits.trim(row);
            }
        }
        let code = problem.code_without_packed();
        if bits.join == Join::Intersection || code.may_be_on_boundaries() {
            for start in graph.starts(problem.direction) {
                let row = &mut self.arena[start as usize * self.stride..][..self.stride];
                row.fill(0);
                let [common, own] = [Site::Boundaries, Site::Boundary(start)].map(|site| code.at(site));
                visit::execute_all(input, code, Site::Boundary(start), &mut common.iter().chain(own), row)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn solve_by_sweeps(&mut self, input: &Input<'_>, masks: [&[u64]; 2], budget: &mut Budget) -> Result<()> {
        self.start(input, 0)?;
        let (graph, direction, flip) = (input.graph, input.problem.direction, input.flip());
        let rows = self.arena.split_at_mut(self.nodes * self.stride).into();
        input.level.run(
            #[inline(always)]
            || match self.stride {
                1 => sweeps::solve::<1>(graph, direction, masks, flip, rows, budget),
                2 => sweeps::solve::<2>(graph, direction, masks, flip, rows, budget),
                _ => sweeps::solve::<4>(graph, direction, masks, flip, rows, budget),
            },
        )
    }

    #[inline(never)]
    fn solve_by_worklist(&mut self, input: &Input<'_>, worklist: &mut Worklist, budget: &mut Budget) -> Result<()> {
        let problem = input.problem;
        // Masks double the memory. For wide sets with short lists, setting single bits is quicker.
        let has_masks = !problem.has_callbacks()
            && (self.stride <= 4 || problem.code().listed_numbers() * 8 >= self.nodes * self.stride);
        self.start(input, if has_masks { 2 * self.nodes + 1 } else { 1 })?;
        self.marks.try_refill(self.nodes, Marks::default())?;
        match (self.stride, has_masks) {
            (1, true) => self.fill::<1, true>(input, worklist, budget),
            (2, true) => self.fill::<2, true>(input, worklist, budget),
            (4, true) => self.fill::<4, true>(input, worklist, budget),
            (8, true) => self.fill::<8, true>(input, worklist, budget),
            (16, true) => self.fill::<16, true>(input, worklist, budget),
            (24, true) => self.fill::<24, true>(input, worklist, budget),
            (_, true) => self.fill::<0, true>(input, worklist, budget),
            (2, false) => self.fill::<2, false>(input, worklist, budget),
            (1, false) => self.fill::<1, false>(input, worklist, budget),
            (_, false) => self.fill::<0, false>(input, worklist, budget),
        }
    }

    #[inline(never)]
    fn fill<const STRIDE: usize, const MASKS: bool>(
        &mut self,
        input: &Input<'_>,
        worklist: &mut Worklist,
        budget: &mut Budget,
    ) -> Result<()> {
        let order = input.graph.order(input.problem.walk(false))?;
        worklist.fill(order.nodes().len())?;
        input.level.run(
            #[inline(always)]
            || {
                let mut store = RowStore::<STRIDE, MASKS>::new(self, input, &order);
                store.prepare()?;
                iterate(&mut store, &mut Sweeps, worklist, budget)
            },
        )?;
        if order.nodes().len() == self.nodes {
            self.marks.clear();
        }
        Ok(())
    }
}
