//! A value at both ends of every node and edge, for any lattice.

use std::rc::Rc;

use smallvec::SmallVec;

use crate::engine::{Completion, Flow, Store, Transferred, Worklist};
use crate::error::{Error, Result, TryGrow};
use crate::footprint::footprint_of_fields;
use crate::graph::{Adjacency, Direction, Graph, Onward, Order};
use crate::lattice::{Charge, FallibleLattice, FallibleWidening, Holder, Meter, State};
use crate::number::Bounds;
use crate::problem::Update;
use crate::program::{Expr, Site};

/// The values of a flow.
pub(crate) type ValueOf<F> = <<F as Flow>::Lattice as FallibleLattice>::Value;

/// The edges into a node are joined one by one in groups of this many.
const EDGES_IN_GROUP: usize = 8;

/// The values of one graph. Entering and leaving are meant in the direction of flow, and the default value is the
/// unreachable one.
#[derive(Default)]
pub(crate) struct States<V = State> {
    nodes: Vec<NodeStates<V>>,
    /// What each edge delivers.
    edges: Vec<V>,
    /// By the position of a loop's head, as far as one has been entered: the value with which that was last done.
    loop_entries: Vec<V>,
    charge: Option<Charge>,
}

/// A place at which a value is kept.
#[derive(Clone, Copy)]
pub(crate) enum End {
    EnteringNode(u32),
    LeavingNode(u32),
    LeavingEdge(u32),
}

#[derive(Clone, Default)]
struct NodeStates<V> {
    entering: V,
    leaving: V,
    /// Whether the node's transfer has been applied since it was last invalidated.
    is_current: bool,
}

impl<V: Clone + Default> States<V> {
    /// Makes every point of `graph` unreachable.
    pub(crate) fn reset(&mut self, graph: &Graph, meter: &Rc<Meter>) -> Result<()> {
        self.clear();
        let bytes = graph.node_count() * size_of::<NodeStates<V>>() + graph.edge_count() * size_of::<V>();
        self.charge = Some(Charge::afford(meter, bytes)?);
        self.nodes.try_extend_to(graph.node_count(), NodeStates::default())?;
        self.edges.try_extend_to(graph.edge_count(), V::default())
    }

    pub(crate) fn clear(&mut self) {
        self.nodes.clear();
        self.edges.clear();
        self.loop_entries.clear();
        self.charge = None;
    }

    pub(crate) fn entering(&self, node: u32) -> &V {
        &self.nodes[node as usize].entering
    }

    pub(crate) fn leaving(&self, node: u32) -> &V {
        &self.nodes[node as usize].leaving
    }

    pub(crate) fn delivered_by(&self, edge: u32) -> &V {
        &self.edges[edge as usize]
    }

    #[inline]
    pub(crate) fn at(&self, end: End) -> &V {
        match end {
            End::EnteringNode(node) => self.entering(node),
            End::LeavingNode(node) => self.leaving(node),
            End::LeavingEdge(edge) => self.delivered_by(edge),
        }
    }

    /// Moves out what enters a node and what leaves it.
    pub(crate) fn take(&mut self, node: u32) -> [V; 2] {
        let NodeStates { entering, leaving, .. } = std::mem::take(&mut self.nodes[node as usize]);
        [entering, leaving]
    }

    /// Has the next visit of `node` ask for its source and apply its transfer in any case.
    pub(crate) fn invalidate(&mut self, node: u32) {
        self.nodes[node as usize].is_current = false;
    }

    /// Gives a node and its onward edges the value from which a descending iteration starts.
    pub(crate) fn preset(&mut self, node: u32, onward: Onward<'_>, value: &V) {
        self.nodes[node as usize] = NodeStates { entering: value.clone(), leaving: value.clone(), is_current: false };
        onward.for_each(|(edge, _)| self.edges[edge as usize] = value.clone());
    }
}

impl<V> Holder<V> for States<V> {
    fn for_each(&mut self, visit: &mut dyn FnMut(&mut V) -> Result<()>) -> Result<()> {
        let of_nodes = self.nodes.iter_mut().flat_map(|node| [&mut node.entering, &mut node.leaving]);
        of_nodes.chain(&mut self.edges).chain(&mut self.loop_entries).try_for_each(visit)
    }
}

/// When the value that an edge delivers is joined into its target.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delivery {
    /// At once, so that only a target that grows is visited. This suits values that only ever grow.
    Immediate,
    /// When the target is visited, together with all of its other edges.
    OnVisit,
}

/// Some of the edges into a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Edges {
    All,
    /// Those from earlier positions, and with them the node's source.
    Forward,
    /// Those that close a cycle.
    Back,
}

/// [`States`] while a solve fills them.
pub(crate) struct StateStore<'a, F: Flow> {
    states: &'a mut States<ValueOf<F>>,
    graph: &'a Graph,
    order: &'a Order,
    /// Those of the order.
    nodes: &'a [u32],
    direction: Direction,
    successors: Adjacency<'a>,
    predecessors: Adjacency<'a>,
    delivery: Delivery,
    pub(crate) flow: F,
}

impl<'a, F: Flow> StateStore<'a, F> {
    pub(crate) fn new(
        states: &'a mut States<ValueOf<F>>,
        graph: &'a Graph,
        order: &'a Order,
        delivery: Delivery,
        flow: F,
    ) -> Self {
        let direction = flow.direction();
        let (successors, predecessors) = (graph.adjacency(direction), graph.adjacency(direction.reversed()));
        StateStore { states, graph, order, nodes: order.nodes(), direction, successors, predecessors, delivery, flow }
    }

    pub(crate) fn states(&self) -> &States<ValueOf<F>> {
        self.states
    }

    pub(crate) fn order(&self) -> &'a Order {
        self.order
    }

    fn node(&self, position: u32) -> u32 {
        self.nodes[position as usize]
    }

    pub(crate) fn site_at(&self, position: u32) -> Site {
        self.flow.site_of(self.node(position))
    }

    /// The nodes of a loop and the edges among them, in the order of flow, each with the points before and after it.
    pub(crate) fn sites_of_loop(&self, head: u32) -> Vec<(Site, Option<[End; 2]>)> {
        let positions = head..self.order.loop_end(head).unwrap_or(head + 1);
        let mut sites = Vec::new();
        // An edge goes just before its target, except that those which lead back go last.
        let add_edges = |sites: &mut Vec<_>, position: u32, leads_back: bool| {
            let first = sites.len();
            for (edge, source) in self.predecessors.onward(self.node(position)) {
                let from = self.order.position(source);
                if positions.contains(&from) && leads_back == (from >= position) {
                    sites
                        .push((self.flow.site_of_edge(edge), Some([End::LeavingNode(source), End::LeavingEdge(edge)])));
                }
            }
            sites[first..].sort_unstable_by_key(|&(site, _): &(Site, _)| site);
        };
        for position in positions.clone() {
            let node = self.node(position);
            add_edges(&mut sites, position, false);
            sites.push((self.flow.site_of(node), Some([End::EnteringNode(node), End::LeavingNode(node)])));
        }
        for position in positions.clone().rev().filter(|&position| self.order.is_head(position)) {
            add_edges(&mut sites, position, true);
        }
        sites
    }

    /// `None` if no run gives `expr` a value there.
    pub(crate) fn bounds_at(&mut self, end: End, expr: Expr) -> Result<Option<Bounds>>
    where
        F::Lattice: FallibleWidening,
    {
        let value = self.states.at(end);
        if F::Lattice::is_reachable(value) { self.flow.lattice().bounds(value, expr) } else { Ok(None) }
    }

    /// Whether the node's transfer is due even if its value stays as it is.
    pub(crate) fn is_outdated(&self, position: u32) -> bool {
        !self.states.nodes[self.node(position) as usize].is_current
    }

    /// The value that enters a node, and the lattice with which to change it.
    pub(crate) fn entering_mut(&mut self, position: u32) -> (&mut F::Lattice, &mut ValueOf<F>) {
        let node = self.node(position);
        (self.flow.lattice(), &mut self.states.nodes[node as usize].entering)
    }

    /// Notes the value with which a loop is entered, and returns that of the time before.
    pub(crate) fn replace_loop_entry(&mut self, head: u32, entry: &ValueOf<F>) -> Result<ValueOf<F>> {
        self.states.loop_entries.try_extend_to(head as usize + 1, Default::default())?;
        Ok(std::mem::replace(&mut self.states.loop_entries[head as usize], entry.clone()))
    }

    /// Whether the loop was last entered with this very value.
    pub(crate) fn is_surely_loop_entry(&self, head: u32, value: &ValueOf<F>) -> bool {
        self.states.loop_entries.get(head as usize).is_some_and(|entry| F::Lattice::is_surely_same(entry, value))
    }

    #[inline(always)]
    pub(crate) fn replace_by_incoming(&mut self, position: u32) -> Result<()> {
        *self.entering_mut(position).1 = self.join_edges(position, Edges::All)?;
        Ok(())
    }

    /// The join of what some of a node's edges deliver. Loop heads share this one copy of `join_edges`.
    pub(crate) fn incoming(&mut self, position: u32, edges: Edges) -> Result<ValueOf<F>> {
        self.join_edges(position, edges)
    }

    #[inline(always)]
    fn join_edges(&mut self, position: u32, edges: Edges) -> Result<ValueOf<F>> {
        let node = self.node(position);
        if let Some(merged) = self.flow.merge(node, self.states) {
            return merged;
        }
        let mut joined = if edges == Edges::Back { Default::default() } else { self.source(node)? };
        let order = self.order;
        let is_wanted = |source| edges == Edges::All || (order.position(source) >= position) == (edges == Edges::Back);
        let mut wanted = self.predecessors.onward(node).filter(|&(_, source)| is_wanted(source)).map(|(edge, _)| edge);
        for _ in 0..EDGES_IN_GROUP {
            let Some(edge) = wanted.next() else { return Ok(joined) };
            self.flow.lattice().join(&mut joined, &self.states.edges[edge as usize])?;
        }
        self.join_many(joined, &mut { wanted })
    }

    /// Values that share structure are joined in time for their difference. One running join of very many would come
    /// to differ from each of them everywhere, so the groups are joined as a balanced tree.
    #[inline(never)]
    fn join_many(&mut self, first_group: ValueOf<F>, edges: &mut dyn Iterator<Item = u32>) -> Result<ValueOf<F>> {
        let (lattice, mut edges) = (self.flow.lattice(), edges.peekable());
        let mut subtotals = SmallVec::<[ValueOf<F>; 8]>::from_iter([first_group]);
        for groups in 2u32.. {
            let mut joined = ValueOf::<F>::default();
            for edge in edges.by_ref().take(EDGES_IN_GROUP) {
                lattice.join(&mut joined, &self.states.edges[edge as usize])?;
            }
            let is_last = edges.peek().is_none();
            let equally_large = if is_last { subtotals.len() } else { groups.trailing_zeros() as usize };
            for subtotal in subtotals.drain(subtotals.len() - equally_large..).rev() {
                lattice.join(&mut joined, &subtotal)?;
            }
            subtotals.push(joined);
            if is_last {
                break;
            }
        }
        Ok(subtotals.pop().unwrap_or_default())
    }

    #[inline(always)]
    fn source(&mut self, node: u32) -> Result<ValueOf<F>> {
        self.flow.source(node, self.graph.is_start(node, self.direction))
    }

    /// Says where the joining of values has failed.
    #[cold]
    pub(crate) fn on_entering(&self, position: u32, error: Error) -> Error {
        error.at(format_args!("entering {}", self.flow.site_of(self.node(position))))
    }

    /// Sends what leaves a node along its edges, and calls `notify` with each position for which that is news.
    #[inline(always)]
    pub(crate) fn deliver(&mut self, position: u32, mut notify: impl FnMut(u32)) -> Result<()> {
        let node = self.node(position);
        for (edge, target) in self.successors.onward(node) {
            let mut value = self.states.nodes[node as usize].leaving.clone();
            if F::Lattice::is_reachable(&value) {
                self.flow.through_edge(edge, &mut value)?;
            }
            let is_news = match self.delivery {
                Delivery::OnVisit => [&value, self.states.delivered_by(edge)].into_iter().any(F::Lattice::is_reachable),
                Delivery::Immediate => {
                    let grew = self.flow.lattice().join(&mut self.states.nodes[target as usize].entering, &value);
                    grew.map_err(|error| self.on_entering(self.order.position(target), error))?
                }
            };
            self.states.edges[edge as usize] = value;
            if is_news {
                notify(self.order.position(target));
            }
        }
        Ok(())
    }

    fn accumulate(&mut self, position: u32) -> Result<bool> {
        let arriving = match self.delivery {
            Delivery::OnVisit => self.incoming(position, Edges::All)?,
            Delivery::Immediate if self.is_outdated(position) => self.source(self.node(position))?,
            Delivery::Immediate => return Ok(true),
        };
        let (lattice, held) = self.entering_mut(position);
        Ok(lattice.join(held, &arriving)? || self.is_outdated(position))
    }
}

impl<F: Flow> Store for StateStore<'_, F> {
    fn join_incoming(&mut self, position: u32) -> Result<Option<Update>> {
        let is_due = self.accumulate(position).map_err(|error| self.on_entering(position, error))?;
        Ok(is_due.then_some(Update::Join))
    }

    #[inline(always)]
    fn apply_transfer(&mut self, position: u32) -> Result<Transferred> {
        let node = self.node(position);
        let held = &mut self.states.nodes[node as usize];
        let mut value = held.entering.clone();
        held.is_current =
            !F::Lattice::is_reachable(&value) || self.flow.through_node(node, &mut value)? == Completion::Finished;
        if !held.is_current {
            return Ok(Transferred::Suspended);
        }
        let was_reachable = F::Lattice::is_reachable(&held.leaving);
        held.leaving = value;
        // Comparing the values can cost as much as the transfers, and one with a new input seldom gives the old result.
        let may_differ = was_reachable || F::Lattice::is_reachable(&held.leaving);
        Ok(if may_differ { Transferred::Changed } else { Transferred::Unchanged })
    }

    #[inline(always)]
    fn queue_successors(&mut self, position: u32, worklist: &mut Worklist) -> Result<()> {
        self.deliver(position, |target| worklist.insert(target))
    }

    #[inline(always)]
    fn finish_visit(&mut self, position: u32, update: Option<Update>) -> Result<()> {
        let has_room = self.flow.lattice().settle_memory(self.states);
        has_room.map_err(|error| error.at(self.flow.site_of(self.node(position))))?;
        self.flow.report_visit(self.node(position), update, self.states)
    }
}

footprint_of_fields!(States<V>: nodes, edges, loop_entries);
