//! Bit sets as rows of one arena: the tuned path for what compilers solve most.
//!
//! Most functions have a dozen blocks and sets of one word, so the time goes into setting up and into
//! mispredicted branches, not into the sets. That is why so much here is written without branches.

mod direct;
mod kernels;
mod sweeps;
mod visit;

use std::cell::Cell;
use std::ops::Range;

use crate::domain::{Bits, Join};
use crate::engine::{Budget, StoreKind, Sweeps, Worklist, iterate};
use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;
use crate::graph::{Direction, Graph};
use crate::problem::Problem;
use crate::program::{Code, Site};
use crate::vector::Level;
use visit::RowStore;

/// Sweeps in an order that may be a bad one get this many passes, which cost about what a worklist does.
const TRIAL_PASSES: u32 = 10;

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
    /// The statements to apply, and the domain of their facts. Neither need be the problem's own.
    pub(crate) code: &'a Code,
    pub(crate) bits: Bits,
    pub(crate) level: Level,
}

/// Where the transfers of the nodes come from.
pub(crate) enum NodeTransfers<'a> {
    Statements,
    /// It is given two rows of zeros for each node, and sets the facts that the node generates and those that it kills.
    Masks(&'a mut dyn FnMut(&mut [u64]) -> Result<()>),
}

impl Input<'_> {
    /// All ones if sets are joined by intersection.
    #[inline(always)]
    fn flip(&self) -> u64 {
        if self.bits.join == Join::Union { 0 } else { !0 }
    }
}

impl Rows {
    /// `None` if no value reaches the node.
    #[inline]
    pub(crate) fn set(&self, node: u32, is_leaving: bool) -> Option<&[u64]> {
        let is_reached = self.marks.get(node as usize).is_none_or(|marks| marks.is_visited);
        let row = node as usize + if is_leaving { self.nodes } else { 0 };
        is_reached.then(|| &self.arena[row * self.stride..][..self.width])
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.arena[..])
    }

    /// Where the sets that enter or leave `nodes` lie, if a value reaches every node of the graph.
    #[inline]
    pub(crate) fn addresses(&self, nodes: Range<usize>, is_leaving: bool) -> Option<impl Iterator<Item = *const u64>> {
        let first = nodes.start + if is_leaving { self.nodes } else { 0 };
        let (base, stride) = (self.arena.as_ptr().wrapping_add(first * self.stride), self.stride);
        self.marks.is_empty().then(|| (0..nodes.len()).map(move |index| base.wrapping_add(index * stride)))
    }

    /// Solves by sweeps, given the masks of the nodes and those of the edges or none.
    #[inline]
    pub(crate) fn solve_packed(&mut self, input: &Input<'_>, masks: [&[u64]; 2], budget: &mut Budget) -> Result<()> {
        self.start(input, 0)?;
        sweep(input, masks, &mut self.arena, u32::MAX, budget).map(drop)
    }

    /// `store` is one of the two kinds of rows. Packed ones need masks for the nodes, and no statements on edges.
    pub(crate) fn solve(
        &mut self,
        input: &Input<'_>,
        transfers: NodeTransfers<'_>,
        store: StoreKind,
        worklist: &mut Worklist,
        budget: &mut Budget,
    ) -> Result<()> {
        let (nodes, stride) = (input.graph.node_count(), input.bits.stride());
        // Masks double the memory. For wide sets with short lists, setting single bits is quicker.
        let has_masks = matches!(transfers, NodeTransfers::Masks(_))
            || !input.problem.has_callbacks() && (stride <= 4 || input.code.listed_numbers() * 8 >= nodes * stride);
        self.start(input, if has_masks { 2 * nodes + 1 } else { 1 })?;
        let (sets, masks) = self.arena.split_at_mut((2 * nodes + 1) * stride);
        if let NodeTransfers::Masks(fill) = transfers {
            fill(masks)?;
        }
        let sets = &mut sets[..2 * nodes * stride];
        if store == StoreKind::PackedRows && sweep(input, [masks, &[]], sets, TRIAL_PASSES, budget)? {
            return Ok(());
        }
        self.solve_by_worklist(input, has_masks, worklist, budget)
    }

    /// Makes room for this many rows more, and sets what enters each node to bottom or to its boundary value.
    #[inline(always)]
    fn start(&mut self, input: &Input<'_>, more_rows: usize) -> Result<()> {
        let Input { graph, problem, code, bits, .. } = *input;
        self.nodes = graph.node_count();
        self.width = bits.word_count();
        self.stride = bits.stride();
        self.marks.clear();
        let words = (2 * self.nodes + more_rows).saturating_mul(self.stride);
        problem.scope().meter().afford_alone(words.saturating_mul(8))?;
        self.arena.try_refill(words, 0)?;
        if bits.join == Join::Intersection {
            for row in self.arena.chunks_exact_mut(self.stride).take(2 * self.nodes) {
                row[..self.width].fill(!0);
                bits.trim(row);
            }
        }
        if bits.join == Join::Intersection || code.may_be_on_boundaries() {
            self.set_boundary_values(input)?;
        }
        Ok(())
    }

    /// A host may make every node a start, so what they have in common is worked out once.
    #[inline(never)]
    fn set_boundary_values(&mut self, input: &Input<'_>) -> Result<()> {
        let Input { graph, problem, code, .. } = *input;
        let (common, stride) = (code.at(Site::Boundaries), self.stride);
        let mut first_common = None;
        for start in graph.starts(problem.direction) {
            let own = code.at(Site::Boundary(start));
            let is_common = problem.has_common_boundary_value(start);
            let row = start as usize * stride;
            if let Some(first) = first_common.filter(|_| is_common) {
                let arena = Cell::from_mut(&mut self.arena[..]).as_slice_of_cells();
                arena[row..][..stride].iter().zip(&arena[first..]).for_each(|(word, given)| word.set(given.get()));
                continue;
            }
            first_common = first_common.or(is_common.then_some(row));
            let row = &mut self.arena[row..][..stride];
            row.fill(0);
            visit::execute_all(input, Site::Boundary(start), &mut common.iter().chain(own), row)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn solve_by_worklist(
        &mut self,
        input: &Input<'_>,
        has_masks: bool,
        worklist: &mut Worklist,
        budget: &mut Budget,
    ) -> Result<()> {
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
        // One or two words gain nothing from wider vectors, and each copy of the loop is in every host's binary.
        let level = if matches!(STRIDE, 1 | 2) { Level::PORTABLE } else { input.level };
        level.run(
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

/// `sets` has a row for what enters each node, which holds its starting value, and then one for what leaves each.
#[inline(always)]
fn sweep(
    input: &Input<'_>,
    masks: [&[u64]; 2],
    sets: &mut [u64],
    most_passes: u32,
    budget: &mut Budget,
) -> Result<bool> {
    let (graph, direction, flip) = (input.graph, input.problem.direction, input.flip());
    let rows = sets.split_at_mut(sets.len() / 2).into();
    let edges_back = graph.edges_back();
    let back = edges_back.iter().filter_map(|&edge| Some((edge, graph.ends(edge, Direction::Forward)?)));
    let edges = sweeps::Edges { all: graph.all_ends(), back };
    let mut passes = 0..most_passes;
    let may_pass = || passes.next().map_or(Ok(false), |_| budget.spend(graph.node_count() as u64).map(|()| true));
    input.level.run(
        #[inline(always)]
        || match input.bits.stride() {
            1 => sweeps::solve::<1>(edges, direction, masks, flip, rows, may_pass),
            2 => sweeps::solve::<2>(edges, direction, masks, flip, rows, may_pass),
            _ => sweeps::solve::<4>(edges, direction, masks, flip, rows, may_pass),
        },
    )
}

footprint_of_fields!(Rows: arena, marks);
