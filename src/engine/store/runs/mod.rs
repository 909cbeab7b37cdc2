//! Wide bit sets, each in the form that is smallest for it. The cost follows what the sets hold, not their width.

mod shelf;
mod transfers;
mod visit;

use super::rows::Input;
use crate::domain::SetView;
use crate::engine::{Budget, Completion, Sweeps, Worklist, iterate};
use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;
use crate::lattice::Charge;
use shelf::{Shelf, Spot};
use visit::RunStore;

/// The solved sets of one graph's nodes. What an edge delivers is worked out when it is asked for.
#[derive(Default)]
pub(crate) struct RunSets {
    nodes: Vec<NodeSpots>,
    shelf: Shelf,
}

#[derive(Clone, Copy)]
struct NodeSpots {
    entering: Spot,
    /// It is not on the shelf until the node is visited.
    leaving: Spot,
}

impl RunSets {
    /// `None` if no value reaches the node.
    #[inline(always)]
    pub(crate) fn set(&self, node: u32, is_leaving: bool) -> Option<SetView<'_>> {
        let spots = &self.nodes[node as usize];
        match if is_leaving { spots.leaving } else { spots.entering } {
            Spot::Source(source) => self.shelf.get(self.nodes[source as usize].leaving),
            spot => self.shelf.get(spot),
        }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.shelf.clear();
    }

    /// Gives up and returns false once its visits have cost more, in nanoseconds by its own estimate, than the
    /// `rival_cost` for each.
    #[inline(never)]
    pub(crate) fn solve(
        &mut self,
        input: &Input<'_>,
        rival_cost: Option<u32>,
        worklist: &mut Worklist,
        budget: &mut Budget,
    ) -> Result<bool> {
        let Input { graph, problem, .. } = *input;
        let charge = Charge::afford(problem.scope().meter(), graph.node_count() * size_of::<NodeSpots>())?;
        self.nodes.try_refill(graph.node_count(), NodeSpots { entering: Spot::Nowhere, leaving: Spot::Nowhere })?;
        let order = graph.order(problem.walk(false))?;
        worklist.fill(order.nodes().len())?;
        let mut store = RunStore::new(self, input, &order, charge, rival_cost);
        store.start_at(graph.starts(problem.direction))?;
        let completion = iterate(&mut store, &mut Sweeps, worklist, budget)?;
        store.charge_shelf().map(|()| completion == Completion::Finished)
    }
}

footprint_of_fields!(RunSets: nodes, shelf);
