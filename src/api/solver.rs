//! The entry to the typed API. Each kind of problem adds its method beside its own types.

use std::fmt;

use super::Options;
use super::bit_sets::BitSetMemory;
use super::graph::Shape;
use super::own_lattice::Survey;
use crate::engine::Iteration;
use crate::footprint::Footprint;
use crate::solve;

/// Solves one problem after another, of any kind and on any graph, and keeps its working memory between them.
///
/// A result borrows nothing from the solver. A solver stays on its thread, so give each thread its own.
#[derive(Default)]
pub struct Solver {
    /// They hold for every solve until they are changed.
    pub options: Options,
    pub(super) shape: Shape,
    pub(super) survey: Survey,
    pub(super) stretch_ends: Vec<u32>,
    pub(super) iteration: Iteration,
    pub(super) bit_sets: BitSetMemory,
    pub(super) builtin: solve::Solver,
}

impl Solver {
    /// A solver with the default options.
    pub fn new() -> Solver {
        Solver::default()
    }

    /// About how many bytes of working memory it keeps for later solves.
    pub fn spare_bytes(&self) -> usize {
        let Solver { options: _, shape, survey, stretch_ends, iteration, bit_sets, builtin } = self;
        let parts: [&dyn Footprint; 6] = [shape, survey, stretch_ends, iteration, bit_sets, builtin];
        parts.iter().map(|part| part.footprint()).sum()
    }

    /// Frees that memory. Its options and its results stay.
    pub fn release_memory(&mut self) {
        *self = Solver { options: std::mem::take(&mut self.options), ..Solver::default() };
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver").field("options", &self.options).finish_non_exhaustive()
    }
}
