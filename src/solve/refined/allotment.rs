//! How many partitions each point gets. They multiply the cost of a region, and in a large one they seldom pay.

use super::nests::LoopNests;
use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph};
use crate::problem::Problem;
use crate::program::{Action, Site};

/// About how often a loop is gone through each time that it is entered.
const ROUNDS: u64 = 5;

/// Each outermost loop is a region. So is the code between loops, all together.
#[derive(Clone, Copy)]
pub(super) struct Allotment {
    /// The partitions of a small region.
    pub(super) most: u32,
    /// A region gets fewer if they would have it carry out more statements than this.
    pub(super) work: Option<u64>,
}

impl Allotment {
    pub(super) fn everywhere(most: u32) -> Allotment {
        Allotment { most, work: None }
    }

    /// By position.
    pub(super) fn limits(self, loops: &LoopNests, graph: &Graph, problem: &Problem) -> Result<Vec<u32>> {
        let code = problem.code();
        let count =
            |site| code.at(site).iter().filter(|&&it| !matches!(code.action(it), Some(Action::Assign([])))).count();
        let work_at = |position: usize| {
            let node = loops.order.nodes()[position];
            let on_edges: usize = graph.onward(node, Direction::Forward).map(|(edge, _)| count(Site::Edge(edge))).sum();
            let rounds = ROUNDS.saturating_pow(loops.nests[position].depth.into());
            rounds.saturating_mul((count(Site::Node(node)) + on_edges) as u64)
        };
        let limit_of = |region: &mut dyn Iterator<Item = usize>| {
            let Some(allowed) = self.work else { return self.most };
            (allowed / region.map(work_at).fold(1, u64::saturating_add)).clamp(1, self.most.into()) as u32
        };
        let outside_loops = limit_of(&mut (0..loops.nests.len()).filter(|&position| loops.nests[position].depth == 0));
        let mut limits = Vec::new();
        limits.make_room(loops.nests.len())?;
        while limits.len() < loops.nests.len() {
            match loops.order.loop_end(limits.len() as u32) {
                Some(end) => limits.resize(end as usize, limit_of(&mut (limits.len()..end as usize))),
                None => limits.push(outside_loops),
            }
        }
        Ok(limits)
    }
}
