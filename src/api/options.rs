//! The options of a [`Solver`](super::Solver).

use crate::error::Result;
use crate::graph::Graph;
use crate::number::Int;
use crate::problem::{self, SolutionKind};

/// How a [`Solver`](super::Solver) works. A kind of problem that an option does not mention ignores it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// For every problem, the budget of node visits. The default, `None`, grows with the graph.
    pub max_steps: Option<u64>,
    /// For bit sets and numeric domains, the budget of memory for values. The default is 4 GiB.
    pub max_bytes: usize,
    /// For your own lattice and bit sets, whether every node of a forward problem takes part, starting from bottom,
    /// as it does in a backward one. The default is false.
    pub seed_every_node: bool,
    /// Wherever there is widening, how often a loop head grows by a join first. The default is 1.
    pub widening_delay: u32,
    /// Wherever there is widening, the most descending passes over a loop. The default is 2.
    pub narrowing_passes: u32,
    /// Wherever there is widening, nodes to prefer as loop heads. A cycle that avoids them all keeps its own.
    pub widening_points: Vec<u32>,
    /// For numeric domains, what to find. The default, `None`, is the least fixpoint where ascending chains are finite,
    /// and else a widened solution.
    pub solution: Option<SolutionKind>,
    /// For numeric domains, bounds at which widening stops.
    pub thresholds: Vec<i128>,
    /// For numeric domains, whether 0 and the constants that limit a variable are thresholds too. The default is true.
    pub automatic_thresholds: bool,
    /// For numeric domains, the size past which a state gives up precision. The default, `None`, is the domain's.
    pub size_limit: Option<usize>,
    /// For relational numeric domains, whether a variable is forgotten after its last use. The default, `None`, is
    /// the domain's.
    pub forget_dead: Option<bool>,
    /// For numeric domains, the most states that are kept apart at a point. The default, `None`, is the domain's.
    pub partitions: Option<u32>,
}

impl Default for Options {
    fn default() -> Options {
        let common = problem::Options::default();
        Options {
            max_steps: common.max_steps,
            max_bytes: common.max_bytes,
            seed_every_node: common.seed_every_node,
            widening_delay: common.widening_delay,
            narrowing_passes: common.narrowing_passes,
            widening_points: common.widening_points,
            solution: common.solution,
            thresholds: Vec::new(),
            automatic_thresholds: common.has_automatic_thresholds,
            size_limit: common.size_limit,
            forget_dead: common.forget_dead,
            partitions: common.partitions,
        }
    }
}

impl Options {
    pub(super) fn checked_widening_points(&self, graph: &Graph) -> Result<&[u32]> {
        let check = |&node| graph.check_node(node).map_err(|error| error.at("widening point"));
        self.widening_points.iter().try_for_each(check)?;
        Ok(&self.widening_points)
    }

    pub(super) fn for_bit_sets(&self) -> problem::Options {
        let Options { max_steps, max_bytes, seed_every_node, .. } = *self;
        problem::Options { max_steps, max_bytes, seed_every_node, ..Default::default() }
    }

    pub(super) fn for_numeric(&self, graph: &Graph) -> Result<problem::Options> {
        Ok(problem::Options {
            max_steps: self.max_steps,
            max_bytes: self.max_bytes,
            widening_delay: self.widening_delay,
            narrowing_passes: self.narrowing_passes,
            widening_points: self.checked_widening_points(graph)?.to_vec(),
            solution: self.solution,
            thresholds: self.thresholds.iter().copied().map(Int::from).collect(),
            has_automatic_thresholds: self.automatic_thresholds,
            size_limit: self.size_limit,
            forget_dead: self.forget_dead,
            partitions: self.partitions.map(|count| problem::checked_partitions(count.into())).transpose()?,
            ..Default::default()
        })
    }
}
