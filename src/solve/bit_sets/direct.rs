//! Solves a small gen/kill problem without making a graph and a problem of it.
//!
//! A compiler asks once for each function, between passes that have emptied the caches. The time then goes into
//! fetching code and data, and building the two objects fetches four times what the solve does. So the host's arrays
//! are only copied, and the objects are built from the copy if a question ever needs them. Each page of code costs
//! about half a microsecond, which is why everything on this path is inlined.

use std::rc::Rc;

use super::{NodeSets, SetLayout};
use crate::domain::words_of;
use crate::engine::Plan;
use crate::error::TryGrow;
use crate::footprint::footprint_of_fields;
use crate::graph::Graph;
use crate::problem::{GivenProblem, Outline, Problem, SavedArrays, SolutionKind};
use crate::solve::Solution;
use crate::vector::Level;

pub(crate) struct DirectSolution {
    pub(crate) outline: Outline,
    pub(crate) sets: NodeSets,
    steps: u64,
    arrays: SavedArrays,
}

impl DirectSolution {
    /// It has no sets until it is solved.
    #[cold]
    pub(crate) fn new(outline: Outline) -> Box<DirectSolution> {
        Box::new(DirectSolution { outline, sets: NodeSets::default(), steps: 0, arrays: SavedArrays::default() })
    }

    #[inline(always)]
    pub(crate) fn may_solve(given: &GivenProblem<'_>) -> bool {
        Plan::may_solve_directly(given)
    }

    /// For a problem that it `may_solve`. Returns false if it does not suit sweeps after all, or anything
    /// is wrong with it. The usual way then solves it, or says what is wrong.
    #[inline]
    pub(crate) fn try_solve(&mut self, given: &GivenProblem<'_>, level: Level) -> bool {
        level.run(
            #[inline(always)]
            || self.solve(given, level).is_some(),
        )
    }

    #[inline(always)]
    fn solve(&mut self, given: &GivenProblem<'_>, level: Level) -> Option<()> {
        let bits = given.outline.bits;
        self.outline = given.outline;
        if !given.of_nodes.iter().all(|sets| sets.arrays().0.offsets.is_sorted()) {
            return None;
        }
        let NodeSets { layout, rows, renumbering, .. } = &mut self.sets;
        *layout = SetLayout::Rows;
        let (numbers, crossing) = self.arrays.lend_memory();
        let mut kept = (bits.facts, None);
        if !Plan::fits_sweeps(bits.facts) {
            crossing.try_refill(bits.word_count(), 0).ok()?;
            let mut add = |(index, word): (u32, u64)| crossing[index.min(bits.last_word()) as usize] |= word;
            given.of_nodes[0].for_each(&mut add);
            words_of(given.boundary).for_each(add);
            let count = crossing.iter().map(|word| word.count_ones()).sum();
            if !Plan::fits_sweeps(count) {
                return None;
            }
            renumbering.keep(crossing, count as usize).ok()?;
            *layout = SetLayout::RenumberedRows;
            kept = (count, Some(&*renumbering));
        }
        self.steps = rows.solve_given(given, kept, numbers, level)?;
        self.arrays.save(given).ok()
    }

    /// The problem that was solved.
    pub(crate) fn given(&self) -> GivenProblem<'_> {
        self.arrays.given(self.outline)
    }

    /// Hands its sets, which stay where they lie, to a solution of the graph and the problem that were built from
    /// [`DirectSolution::given`].
    pub(crate) fn complete(&mut self, graph: Rc<Graph>, problem: Rc<Problem>, spare: Box<NodeSets>) -> Solution {
        let mut values = spare;
        std::mem::swap(&mut *values, &mut self.sets);
        let (kind, bytes) = (SolutionKind::LeastFixpoint, values.rows.bytes());
        Solution { graph, problem, values, plan: Plan::DIRECT, kind, steps: self.steps, bytes, losses: 0 }
    }
}

footprint_of_fields!(DirectSolution: sets, arrays);
