//! Solves a host's own lattice.

mod flow;
mod schedule;
mod store;
mod survey;

use std::rc::Rc;

use super::graph::check_node;
use super::{FlowGraph, Solver, Transfers};
use crate::engine::store::states::{StateStore, States};
use crate::engine::{Budget, Extrapolation, ScheduleKind, iterate, order_for};
use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Walk};
use crate::lattice::{Lattice, Reachable, Widening};
use flow::HostFlow;
use schedule::{Positions, Stretches};
use store::InPlaceStore;
pub(super) use survey::Survey;

/// The value before and after each node, in program order for both directions. It is `Send` and `Sync` if they are.
#[derive(Clone, Debug)]
pub struct Values<V> {
    /// Those before the nodes, and then those after them.
    values: Vec<Option<V>>,
    steps: u64,
}

impl<V> Values<V> {
    /// What holds before a node; `None` if it is unreachable. Fails if there is no such node.
    #[inline]
    pub fn before(&self, node: u32) -> Result<Option<&V>> {
        check_node(node, self.node_count())?;
        Ok(self.values[node as usize].as_ref())
    }

    /// What holds after a node; `None` if it is unreachable. Fails if there is no such node.
    #[inline]
    pub fn after(&self, node: u32) -> Result<Option<&V>> {
        check_node(node, self.node_count())?;
        Ok(self.values[self.node_count() + node as usize].as_ref())
    }

    /// How many node visits it took.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    fn node_count(&self) -> usize {
        self.values.len() / 2
    }

    #[inline]
    fn unreachable(node_count: usize) -> Result<Self> {
        let mut values = Vec::new();
        values.make_room(2 * node_count)?;
        values.resize_with(2 * node_count, || None);
        Ok(Values { values, steps: 0 })
    }

    /// What enters the nodes in the direction of flow, and what leaves them.
    #[inline]
    fn ends_mut(&mut self, direction: Direction) -> [&mut [Option<V>]; 2] {
        let node_count = self.node_count();
        let (before, after) = self.values.split_at_mut(node_count);
        if direction == Direction::Forward { [before, after] } else { [after, before] }
    }
}

impl Solver {
    /// Finds the least fixpoint of your own lattice, or a post-fixpoint if the transfers are not monotone.
    ///
    /// Forward, a node that no entry reaches is unreachable. Backward, every node takes part, starting from bottom.
    /// Fails if the graph names a node that it does not have, or if the step budget runs out, as it may where the
    /// lattice has infinite ascending chains.
    pub fn solve<L: Lattice>(
        &mut self,
        graph: &(impl FlowGraph + ?Sized),
        direction: Direction,
        lattice: &L,
        transfers: &mut impl Transfers<L::Value>,
    ) -> Result<Values<L::Value>> {
        let walk = self.walk(direction, false);
        let survey = &mut self.survey;
        survey.read(graph, direction)?;
        let searched;
        self.stretch_ends.clear();
        let positions = if survey.is_numbered_in_order(direction) {
            self.stretch_ends.try_push(survey.node_count() as u32)?;
            survey.list_loop_ends(direction, &mut self.stretch_ends)?;
            Positions::by_number(direction, survey.node_count())
        } else {
            self.shape.read(graph, direction)?;
            searched = self.shape.graph.order(walk)?;
            self.stretch_ends.try_push(searched.nodes().len() as u32)?;
            Positions::Searched(&searched)
        };
        let mut values = Values::unreachable(survey.node_count())?;
        let [entering, leaving] = values.ends_mut(direction);
        for &start in survey.starts() {
            entering[start as usize] = Some(transfers.boundary(start));
        }
        let mut budget = Budget::of_steps(self.options.max_steps, survey.node_count() + survey.edge_count());
        let worklist = &mut self.iteration.worklist;
        worklist.empty(survey.node_count())?;
        let mut store = InPlaceStore {
            entering,
            leaving,
            edge_copy: &mut None,
            graph,
            survey,
            positions,
            walk,
            lattice,
            transfers,
            node: 0,
            highest_visited: 0,
        };
        iterate(&mut store, &mut Stretches::new(&self.stretch_ends), worklist, &mut budget)?;
        values.steps = budget.steps();
        Ok(values)
    }

    /// As [`Solver::solve`], but finds a post-fixpoint by widening and narrowing.
    ///
    /// Every cycle gets a widening point, irreducible ones too. Each loop is widened until it is stable and then
    /// narrowed, before the code after it is analysed.
    pub fn solve_widened<L: Widening>(
        &mut self,
        graph: &(impl FlowGraph + ?Sized),
        direction: Direction,
        lattice: &L,
        transfers: &mut impl Transfers<L::Value>,
    ) -> Result<Values<L::Value>> {
        self.shape.read(graph, direction)?;
        let (graph, options) = (&*self.shape.graph, &self.options);
        let walk = self.walk(direction, true);
        let order = order_for(graph, walk, options.checked_widening_points(graph)?)?;
        let extrapolation = Extrapolation {
            delay: Some(options.widening_delay),
            narrowing_passes: options.narrowing_passes,
            thresholds: Default::default(),
        };
        let mut states = States::default();
        states.reset(graph, &Rc::default())?;
        let mut budget = Budget::of_steps(options.max_steps, graph.node_count() + graph.edge_count());
        let flow = HostFlow { shape: &self.shape, walk, lattice: Reachable(lattice), transfers };
        let mut store = StateStore::new(&mut states, graph, &order, ScheduleKind::Loops.delivery(), flow);
        self.iteration.start(&order)?;
        self.iteration.follow_loops(&mut store, &extrapolation, &mut budget)?;

        let mut values = Values::unreachable(graph.node_count())?;
        let [entering, leaving] = values.ends_mut(direction);
        for ((entering, leaving), node) in entering.iter_mut().zip(leaving).zip(0..) {
            [*entering, *leaving] = states.take(node);
        }
        values.steps = budget.steps();
        Ok(values)
    }

    #[inline]
    fn walk(&self, direction: Direction, nest_loops: bool) -> Walk {
        Walk { direction, every_node: self.options.seed_every_node || direction == Direction::Backward, nest_loops }
    }
}
