//! The system that keeps a [`State`] at every point, for any domain.

use crate::engine::{Change, Flow, Growth, System, Visit, Worklist};
use crate::error::{Result, TryGrow};
use crate::graph::{Graph, Onward, Order};
use crate::lattice::{Charge, Domain, Scope, State};
use crate::number::Int;
use crate::program::Site;

/// The states of one graph. Entering and leaving are meant in the direction of flow.
#[derive(Default)]
pub(crate) struct States {
    nodes: Vec<NodeStates>,
    /// What each edge delivers.
    edges: Vec<State>,
    /// The results of the visit under way, which are stored only once all transfers have succeeded.
    delivered: Vec<State>,
    charge: Option<Charge>,
}

#[derive(Clone, Default)]
struct NodeStates {
    entering: State,
    leaving: State,
    /// Whether `leaving` and the onward edges follow from `entering`.
    is_current: bool,
}

impl States {
    /// Makes every point of `graph` unreachable.
    pub(crate) fn reset(&mut self, graph: &Graph, scope: &Scope) -> Result<()> {
        self.clear();
        let bytes = graph.node_count() * size_of::<NodeStates>() + graph.edge_count() * size_of::<State>();
        self.charge = Some(Charge::afford(scope.meter(), bytes)?);
        self.nodes.try_extend_to(graph.node_count(), NodeStates::default())?;
        self.edges.try_extend_to(graph.edge_count(), State::Unreachable)
    }

    pub(crate) fn clear(&mut self) {
        self.nodes.clear();
        self.edges.clear();
        self.delivered.clear();
        self.charge = None;
    }

    pub(crate) fn entering(&self, node: u32) -> &State {
        &self.nodes[node as usize].entering
    }

    pub(crate) fn leaving(&self, node: u32) -> &State {
        &self.nodes[node as usize].leaving
    }

    pub(crate) fn delivered_by(&self, edge: u32) -> &State {
        &self.edges[edge as usize]
    }

    /// Has the next visit of `node` apply its transfers, and those of its onward edges, in any case.
    pub(crate) fn invalidate(&mut self, node: u32) {
        self.nodes[node as usize].is_current = false;
    }

    /// Gives a node and its onward edges the value from which a descending iteration starts.
    pub(crate) fn preset(&mut self, node: u32, onward: Onward<'_>, value: &State) {
        self.nodes[node as usize].entering = value.clone();
        onward.for_each(|(edge, _)| self.edges[edge as usize] = value.clone());
    }

    pub(crate) fn system<'a, F: Flow>(
        &'a mut self,
        graph: &'a Graph,
        order: &'a Order,
        flow: F,
        thresholds: &'a [Int],
    ) -> StateSystem<'a, F> {
        StateSystem { column: self, graph, order, flow, thresholds }
    }
}

impl Growth {
    /// Makes `stored` cover `new`, and returns whether it grew.
    pub(crate) fn apply(
        self,
        domain: &Domain,
        stored: &mut State,
        new: &State,
        thresholds: &[Int],
        scope: &Scope,
    ) -> Result<bool> {
        match self {
            Growth::Join => domain.join(stored, new, scope),
            Growth::WidenToThresholds => domain.widen(stored, new, thresholds, scope),
            Growth::Widen => domain.widen(stored, new, &[], scope),
        }
    }
}

pub(crate) struct StateSystem<'a, F> {
    column: &'a mut States,
    graph: &'a Graph,
    order: &'a Order,
    pub(crate) flow: F,
    thresholds: &'a [Int],
}

impl<F: Flow> StateSystem<'_, F> {
    pub(crate) fn states(&self) -> &States {
        self.column
    }

    /// The join of what reaches `node` from the positions before `limit`, but for what `known` covers.
    fn incoming(&mut self, node: u32, limit: u32, known: Option<&State>) -> Result<State> {
        if let Some(merged) = self.flow.merge(node, self.column) {
            return merged;
        }
        let direction = self.flow.direction();
        let mut joined = self.flow.source(node, self.graph.is_start(node, direction))?;
        for (edge, source) in self.graph.onward(node, direction.reversed()) {
            let (domain, scope, delivered) = (self.flow.domain(), self.flow.scope(), self.column.delivered_by(edge));
            let position = self.order.position(source);
            let known = known.filter(|_| position < self.order.position(node));
            if position < limit && !known.map_or(Ok(false), |known| domain.leq(delivered, known, scope))? {
                domain.join(&mut joined, delivered, scope)?;
            }
        }
        Ok(joined)
    }

    fn take_up(&self, stored: &mut State, incoming: State, visit: Visit) -> Result<Change> {
        let (domain, scope) = (self.flow.domain(), self.flow.scope());
        let (growth, may_narrow) = match visit {
            Visit::Accumulate | Visit::EnterLoop { afresh: false } => (Growth::Join, false),
            Visit::CloseLoop { growth, may_narrow } => (growth, may_narrow),
            Visit::Replace | Visit::EnterLoop { afresh: true } => {
                // Only loop heads need a true comparison, which can cost as much as the transfers.
                let change = if stored.is(&incoming) { Change::None } else { Change::Grew };
                *stored = incoming;
                return Ok(change);
            }
        };
        if growth.apply(domain, stored, &incoming, self.thresholds, scope)? {
            return Ok(Change::Grew);
        }
        if may_narrow {
            let mut narrowed = stored.clone();
            domain.descend(&mut narrowed, &incoming, scope)?;
            if !domain.leq(stored, &narrowed, scope)? {
                *stored = narrowed;
                return Ok(Change::Shrank);
            }
        }
        Ok(Change::None)
    }

    fn through(&mut self, site: Site, state: &State) -> Result<State> {
        let mut state = state.clone();
        if state.is_reachable() {
            self.flow.transfer(site, &mut state)?;
        }
        Ok(state)
    }

    fn propagate(&mut self, node: u32, entering: State, worklist: &mut Worklist) -> Result<()> {
        let onward = self.graph.onward(node, self.flow.direction());
        let leaving = self.through(Site::Node(node), &entering)?;
        self.column.delivered.clear();
        for (edge, _) in onward.clone() {
            let state = self.through(Site::Edge(edge), &leaving)?;
            self.column.delivered.try_push(state)?;
        }
        for ((edge, target), state) in onward.zip(self.column.delivered.drain(..)) {
            let stored = &mut self.column.edges[edge as usize];
            if !stored.is(&state) {
                *stored = state;
                worklist.insert(self.order.position(target));
            }
        }
        self.column.nodes[node as usize] = NodeStates { entering, leaving, is_current: true };
        Ok(())
    }
}

impl<F: Flow> System for StateSystem<'_, F> {
    fn visit(&mut self, position: u32, visit: Visit, worklist: &mut Worklist) -> Result<Change> {
        let node = self.order.nodes()[position as usize];
        let limit = if matches!(visit, Visit::EnterLoop { .. }) { position } else { u32::MAX };
        let mut entering = self.column.entering(node).clone();
        // A head covers what entered its loop, and a relational domain shows that for less than a join costs.
        let only_grows = matches!(visit, Visit::CloseLoop { may_narrow: false, .. })
            && self.flow.domain().numeric().is_some_and(|numeric| numeric.is_relational());
        let change = self
            .incoming(node, limit, only_grows.then_some(&entering))
            .and_then(|incoming| self.take_up(&mut entering, incoming, visit))
            .and_then(|change| self.flow.scope().meter().afford(0).map(|()| change))
            .map_err(|error| error.at(format_args!("entering {}", self.flow.site_of(node))))?;
        if change != Change::None || !self.column.nodes[node as usize].is_current {
            self.propagate(node, entering, worklist)?;
        }
        Ok(change)
    }
}
