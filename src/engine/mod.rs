//! The one engine that finds every fixpoint.
//!
//! [`kildall`] is the algorithm, and [`widening`] what it does at loop heads. A [`store`] says where the values lie,
//! a [`Flow`] what nodes and edges do to them, and [`plan`] chooses among them.

pub(crate) mod budget;
mod flow;
mod kildall;
mod plan;
pub(crate) mod store;
mod thresholds;
mod widening;
mod worklist;

use std::rc::Rc;

pub(crate) use budget::Budget;
pub(crate) use flow::{Flow, Interpreter, ProblemFlow};
pub(crate) use kildall::{Completion, Schedule, Store, Sweeps, Transferred, iterate};
pub use plan::Plan;
pub(crate) use plan::{Method, ScheduleKind, StoreKind};
pub(crate) use widening::{Extrapolation, descend};
pub(crate) use worklist::Worklist;

use crate::error::Result;
use crate::footprint::footprint_of_fields;
use crate::graph::{Graph, Order, Walk};
use crate::lattice::FallibleWidening;
use crate::problem::{Problem, SolutionKind};
use store::states::{Delivery, StateStore};
use thresholds::LazyThresholds;
use widening::{LoopProgress, Loops};

/// The graph's order, in which the host's widening points head their loops.
pub(crate) fn order_for(graph: &Graph, walk: Walk, widening_points: &[u32]) -> Result<Rc<Order>> {
    if walk.nest_loops && !widening_points.is_empty() {
        return graph.order_with_heads(walk, widening_points).map(Rc::new);
    }
    graph.order(walk)
}

impl<'a> Extrapolation<'a> {
    /// What a problem's options ask for.
    pub(crate) fn of(graph: &'a Graph, problem: &'a Problem, kind: SolutionKind) -> Self {
        Extrapolation {
            delay: (kind == SolutionKind::Widened).then_some(problem.options.widening_delay),
            narrowing_passes: problem.options.narrowing_passes,
            thresholds: LazyThresholds::of(graph, problem),
        }
    }
}

impl ScheduleKind {
    /// Loops replace values, which needs all that arrives at a node at once.
    pub(crate) fn delivery(self) -> Delivery {
        if self == ScheduleKind::Loops { Delivery::OnVisit } else { Delivery::Immediate }
    }
}

/// How far the solving of one graph has got. After a run, finished or suspended, more nodes can be made pending and
/// it can be run again.
#[derive(Default)]
pub(crate) struct Iteration {
    pub(crate) worklist: Worklist,
    loops: LoopProgress,
}

impl Iteration {
    /// Makes every position pending.
    pub(crate) fn start(&mut self, order: &Order) -> Result<()> {
        self.loops.reset();
        self.worklist.fill(order.nodes().len())
    }

    /// To follow loops, the store's order has to nest them.
    pub(crate) fn run<F: Flow<Lattice: FallibleWidening>>(
        &mut self,
        store: &mut StateStore<'_, F>,
        schedule: ScheduleKind,
        extrapolation: &Extrapolation<'_>,
        budget: &mut Budget,
    ) -> Result<Completion> {
        match schedule {
            ScheduleKind::Sweeps => iterate(store, &mut Sweeps, &mut self.worklist, budget),
            ScheduleKind::Loops => self.follow_loops(store, extrapolation, budget),
        }
    }

    pub(crate) fn follow_loops<F: Flow<Lattice: FallibleWidening>>(
        &mut self,
        store: &mut StateStore<'_, F>,
        extrapolation: &Extrapolation<'_>,
        budget: &mut Budget,
    ) -> Result<Completion> {
        let mut loops = Loops { progress: &mut self.loops, order: store.order(), extrapolation };
        iterate(store, &mut loops, &mut self.worklist, budget)
    }
}

footprint_of_fields!(Iteration: worklist, loops);
