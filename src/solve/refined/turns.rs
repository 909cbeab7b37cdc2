//! Finds the edges of a problem at which histories part.

use super::allotment::Allotment;
use super::nests::LoopNests;
use crate::domain::Turn;
use crate::error::{Result, TryGrow};
use crate::graph::{Graph, NONE};
use crate::problem::Problem;

/// The edges that change a history or a limit, and what each does.
pub(super) struct Turns {
    pub(super) edges: Vec<u32>,
    pub(super) turns: Vec<Turn>,
    /// The limit on partitions with which a state starts.
    pub(super) at_start: u32,
    /// Whether some region has had to do without partitions.
    pub(super) has_region_without: bool,
    pub(super) has_region_with: bool,
}

pub(super) fn find_turns(graph: &Graph, problem: &Problem, allotment: Allotment) -> Result<Turns> {
    let mut loops = LoopNests::of(graph, problem)?;
    let limits = allotment.limits(&loops, graph, problem)?;
    let mut edges = Vec::new();
    edges.make_room(graph.edge_count())?;
    let mut ways_on = Vec::new();
    ways_on.try_refill(loops.nests.len(), 0u32)?;
    for (edge, from, to) in graph.edges() {
        let (from, to) = (loops.order.position(from), loops.order.position(to));
        if from != NONE {
            let (common, left) = loops.crossing(from, to);
            *loops.nests.get_mut(left as usize).map_or(&mut ways_on[from as usize], |nest| &mut nest.exits) += 1;
            edges.push((edge, from, to, common, left));
        }
    }
    let mut turns = Turns {
        edges: Vec::new(),
        turns: Vec::new(),
        at_start: limits.first().copied().unwrap_or(1),
        has_region_without: limits.contains(&1),
        has_region_with: limits.iter().any(|&limit| limit > 1),
    };
    for (edge, from, to, common, left) in edges {
        // The test at the head of a loop is no choice among its ways on, and must not displace the last one that is.
        let ways = loops.nests.get(left as usize).map_or(ways_on[from as usize], |nest| nest.exits);
        let depth = loops.depth_of(common);
        let turn = Turn {
            depth,
            branch: (ways > 1).then_some(edge),
            repeats: (to <= from && depth > 0).then_some(common),
            enters_loop: loops.nests[to as usize].depth > depth,
            limit: limits[to as usize],
        };
        let changes_history = turn.branch.is_some() || turn.repeats.is_some() || turn.enters_loop || left != NONE;
        if changes_history && turn.limit > 1 || turn.limit != limits[from as usize] {
            turns.edges.try_push(edge)?;
            turns.turns.try_push(turn)?;
        }
    }
    Ok(turns)
}
