//! Sweeps straight over a host's arrays.

use std::hint::select_unpredictable;

use super::{Rows, TRIAL_PASSES, sweeps};
use crate::domain::{Bits, Join, Renumbering, WordOfFacts, words_of};
use crate::error::TryGrow;
use crate::graph::Direction;
use crate::problem::{GivenProblem, Outline};
use crate::vector::Level;

/// One stride for all widths costs less than the code for several does, when none of it is in the caches.
const STRIDE: usize = 4;

type Row = [u64; STRIDE];

impl Rows {
    /// Solves a problem whose edges have no sets and whose offsets have been checked, for the `facts` that `renumbering`
    /// keeps or else for all. Returns the steps, or `None` if sweeps do not suit it or anything is wrong with it.
    /// `numbers` is working memory.
    #[inline(always)]
    pub(crate) fn solve_given(
        &mut self,
        given: &GivenProblem<'_>,
        (facts, renumbering): (u32, Option<&Renumbering>),
        numbers: &mut Vec<u32>,
        level: Level,
    ) -> Option<u64> {
        let Outline { direction, bits, node_count } = given.outline;
        self.nodes = node_count as usize;
        self.width = facts.div_ceil(64) as usize;
        self.stride = STRIDE;
        self.marks.clear();
        self.arena.try_refill(4 * self.nodes * STRIDE, 0).ok()?;
        let (sets, masks) = self.arena.split_at_mut(2 * self.nodes * STRIDE);
        let (entering, leaving) = sets.split_at_mut(self.nodes * STRIDE);

        let mut writer = RowWriter { bits, renumbering, level, strays: 0 };
        let mask_rows: &mut [Row] = masks.as_chunks_mut().0;
        for (side, sets) in given.of_nodes.iter().enumerate() {
            sets.for_each_with_site(
                numbers,
                #[inline(always)]
                |node, facts| writer.insert(facts, &mut mask_rows[2 * node + side]),
            )
            .ok()?;
        }
        let mut boundary = Row::default();
        for facts in words_of(given.boundary) {
            writer.insert(facts, &mut boundary);
        }
        if writer.strays != 0 {
            return None;
        }

        let edges_back = list_edges_back(given, numbers)?;
        let flip = if bits.join == Join::Union { 0 } else { !0 };
        let mut least = Row::default();
        for (word, index) in least.iter_mut().zip(0..) {
            *word = flip & !Bits { facts, ..bits }.missing_from_word(index);
        }
        start(given, least, boundary, entering.as_chunks_mut().0)?;
        let ends = |edge: usize| (given.sources[edge], given.targets[edge]);
        let edges = sweeps::Edges {
            all: given.sources.iter().copied().zip(given.targets.iter().copied()),
            back: edges_back.iter().map(|&edge| (edge, ends(edge as usize))),
        };
        let mut passes = 0;
        let may_pass = || {
            passes += 1;
            Ok(passes <= TRIAL_PASSES)
        };
        let is_solved = sweeps::solve::<STRIDE>(edges, direction, [masks, &[]], flip, [entering, leaving], may_pass);
        is_solved.ok()?.then_some(u64::from(passes * node_count))
    }
}

/// Puts a host's facts into rows.
struct RowWriter<'a> {
    bits: Bits,
    renumbering: Option<&'a Renumbering>,
    level: Level,
    /// Not 0 once it has met a fact that does not exist.
    strays: u64,
}

impl RowWriter<'_> {
    #[inline(always)]
    fn insert(&mut self, (index, word): WordOfFacts, row: &mut Row) {
        self.strays |= word & self.bits.missing_from_word(index);
        let index = index.min(self.bits.last_word());
        match self.renumbering {
            Some(renumbering) => renumbering.insert((index, word), row, self.level),
            None => row[index as usize % STRIDE] |= word,
        }
    }
}

/// The edges that lead to a node numbered no higher than their source. `None` unless all edges have their nodes and
/// lie in the order of their sources, and every node takes part.
#[inline(always)]
fn list_edges_back<'a>(given: &GivenProblem<'_>, numbers: &'a mut Vec<u32>) -> Option<&'a [u32]> {
    let Outline { direction, node_count, .. } = given.outline;
    numbers.try_refill(node_count as usize + given.sources.len(), 0).ok()?;
    let (is_entered, edges_back) = numbers.split_at_mut(node_count as usize);
    let mut count = 0;
    let mut previous = 0;
    for ((&source, &target), edge) in given.sources.iter().zip(given.targets).zip(0..) {
        if source < std::mem::replace(&mut previous, source) {
            return None;
        }
        *is_entered.get_mut(target as usize)? |= u32::from(source < target);
        edges_back[count] = edge;
        count += select_unpredictable(source < target, 0, 1);
    }
    if direction == Direction::Forward {
        for &start in given.starts.unwrap_or(&[0]) {
            *is_entered.get_mut(start as usize)? = 1;
        }
        if is_entered.contains(&0) {
            return None;
        }
    }
    (previous < node_count).then_some(&edges_back[..count])
}

/// Gives each node its starting value. `None` if a start does not exist.
#[inline(always)]
fn start(given: &GivenProblem<'_>, least: Row, boundary: Row, entering: &mut [Row]) -> Option<()> {
    if given.starts.is_none() && given.outline.direction == Direction::Backward {
        entering.fill(boundary);
        given.sources.iter().for_each(|&source| entering[source as usize] = least);
        return Some(());
    }
    if given.outline.bits.join == Join::Intersection {
        entering.fill(least);
    }
    for &start in given.starts.unwrap_or(&[0]) {
        *entering.get_mut(start as usize)? = boundary;
    }
    Some(())
}
