//! A whole gen/kill problem in a host's own arrays, and a copy of those.

use super::{FactLists, GivenSets, Problem};
use crate::domain::{Bits, Join};
use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;
use crate::graph::{Direction, Graph, NONE};
use crate::program::{Action, Site};

/// What a problem is besides its arrays.
#[derive(Clone, Copy)]
pub(crate) struct Outline {
    pub(crate) direction: Direction,
    pub(crate) bits: Bits,
    pub(crate) node_count: u32,
}

/// Only the lengths of its arrays have been checked.
pub(crate) struct GivenProblem<'a> {
    pub(crate) outline: Outline,
    pub(crate) sources: &'a [u32],
    pub(crate) targets: &'a [u32],
    /// Gen and kill.
    pub(crate) of_nodes: [GivenSets<'a>; 2],
    pub(crate) of_edges: [GivenSets<'a>; 2],
    /// `None` for node 0, or backward for the nodes that no edge leaves.
    pub(crate) starts: Option<&'a [u32]>,
    pub(crate) boundary: &'a [u32],
}

impl GivenProblem<'_> {
    /// `graph` is empty, and `numbers` is working memory.
    pub(crate) fn build_graph(&self, graph: &mut Graph, numbers: &mut Vec<u32>) -> Result<()> {
        let Outline { direction, bits, node_count } = self.outline;
        graph.add_nodes(node_count as usize)?;
        graph.add_edges(self.sources, self.targets)?;
        match (self.starts, direction) {
            (Some(starts), _) => graph.set_starts(direction, starts).map_err(|error| error.at("`starts`")),
            (None, Direction::Forward) => graph.set_starts(direction, &[0][..usize::from(node_count > 0)]),
            // Every node starts from the empty set anyway.
            (None, Direction::Backward) if self.boundary.is_empty() && bits.join == Join::Union => Ok(()),
            (None, Direction::Backward) => {
                numbers.clear();
                numbers.make_room(graph.node_count())?;
                numbers.extend(0..node_count);
                self.sources.iter().for_each(|&source| numbers[source as usize] = NONE);
                numbers.retain(|&node| node != NONE);
                graph.set_starts(direction, numbers)
            }
        }
    }

    /// `problem` has no statements yet, and `graph` is the one that was built from this.
    pub(crate) fn add_statements(&self, problem: &mut Problem, graph: &Graph, numbers: &mut Vec<u32>) -> Result<()> {
        let nodes = (Site::Node(0), graph.node_count(), &self.of_nodes);
        let edges = (Site::Edge(0), graph.edge_count(), &self.of_edges);
        for (first, count, sets) in [nodes, edges] {
            if !sets.iter().all(GivenSets::are_absent) {
                problem.add_sets(graph, first, count as u32, sets, numbers)?;
            }
        }
        if !self.boundary.is_empty() {
            let action = Action::GenKill { generated: self.boundary, killed: &[] };
            problem.add(Site::Boundaries, action).map_err(|error| error.at(Site::Boundaries))?;
        }
        Ok(())
    }
}

/// The arrays of a problem whose edges have no sets, one after another.
#[derive(Default)]
pub(crate) struct SavedArrays {
    numbers: Vec<u32>,
    words: Vec<u64>,
    number_lengths: [usize; 8],
    word_lengths: [usize; 2],
    has_starts: bool,
}

#[inline(always)]
fn concatenate<T: Copy>(arrays: &[&[T]], into: &mut Vec<T>, lengths: &mut [usize]) -> Result<()> {
    into.clear();
    for (array, length) in arrays.iter().zip(lengths) {
        into.make_room(array.len())?;
        into.extend_from_slice(array);
        *length = array.len();
    }
    Ok(())
}

fn split<T, const N: usize>(mut all: &[T], lengths: [usize; N]) -> [&[T]; N] {
    lengths.map(|length| all.split_off(..length).unwrap_or_default())
}

impl SavedArrays {
    /// Until the next `save`, its memory can serve for something else.
    #[inline(always)]
    pub(crate) fn lend_memory(&mut self) -> (&mut Vec<u32>, &mut Vec<u64>) {
        (&mut self.numbers, &mut self.words)
    }

    #[inline(always)]
    pub(crate) fn save(&mut self, given: &GivenProblem<'_>) -> Result<()> {
        let (generated, generated_words) = given.of_nodes[0].arrays();
        let (killed, killed_words) = given.of_nodes[1].arrays();
        let numbers = [
            given.sources,
            given.targets,
            given.starts.unwrap_or_default(),
            given.boundary,
            generated.offsets,
            generated.facts,
            killed.offsets,
            killed.facts,
        ];
        self.has_starts = given.starts.is_some();
        concatenate(&numbers, &mut self.numbers, &mut self.number_lengths)?;
        concatenate(&[generated_words, killed_words], &mut self.words, &mut self.word_lengths)
    }

    pub(crate) fn given(&self, outline: Outline) -> GivenProblem<'_> {
        let [sources, targets, starts, boundary, lists @ ..] = split(&self.numbers, self.number_lengths);
        let words = split(&self.words, self.word_lengths);
        let of_nodes = [0, 1].map(|side| {
            let lists = FactLists { offsets: lists[2 * side], facts: lists[2 * side + 1] };
            GivenSets::of_arrays(lists, words[side], outline.bits.word_count())
        });
        let starts = self.has_starts.then_some(starts);
        GivenProblem { outline, sources, targets, of_nodes, of_edges: [GivenSets::EMPTY; 2], starts, boundary }
    }
}

footprint_of_fields!(SavedArrays: numbers, words);
