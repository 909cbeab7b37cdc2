//! The one engine that every fixpoint is found by.

pub(crate) mod budget;
mod flow;
pub(crate) mod store;
pub(crate) mod thresholds;
mod widening;
mod worklist;

use std::rc::Rc;

pub(crate) use budget::Budget;
pub(crate) use flow::{Flow, ProblemFlow};
pub(crate) use worklist::{Change, Growth, System, Visit, Worklist};

use crate::error::Result;
use crate::graph::{Graph, Order, Walk};
use crate::problem::Options;
use widening::LoopSchedule;

/// The graph's order, with the host's widening points as loop heads.
pub(crate) fn order_for(graph: &Graph, walk: Walk, options: &Options) -> Result<Rc<Order>> {
    if walk.nest_loops && !options.widening_points.is_empty() {
        return graph.order_with_heads(walk, &options.widening_points).map(Rc::new);
    }
    graph.order(walk)
}

/// How far the solving of one [`System`] has got.
///
/// A visit that fails leaves it as it was before that visit, so `run` can be called again: a system
/// suspends itself by failing. After a run, adding to the worklist and running again also works.
#[derive(Default)]
pub(crate) struct Iteration {
    pub(crate) worklist: Worklist,
    loops: LoopSchedule,
    widens: bool,
}

impl Iteration {
    /// Makes every position pending. To widen, the order must nest loops.
    pub(crate) fn start(&mut self, order: &Order, widens: bool) -> Result<()> {
        self.widens = widens;
        self.worklist.fill(order.nodes().len())?;
        if widens { self.loops.reset(order) } else { Ok(()) }
    }

    pub(crate) fn run(
        &mut self,
        system: &mut impl System,
        order: &Order,
        options: &Options,
        budget: &mut Budget,
    ) -> Result<()> {
        if self.widens {
            self.loops.run(system, order, options, &mut self.worklist, budget)
        } else {
            self.worklist.run(system, budget)
        }
    }
}
