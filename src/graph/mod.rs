//! A directed multigraph with entries and exits, and the orders in which to visit it.

mod chosen_heads;
mod flatten;
mod loops;
mod numbering;
mod order;
mod redirect;
#[cfg(test)]
pub(crate) mod tests;

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

pub(crate) use numbering::close_cycles;
pub(crate) use order::{Order, Walk};

use crate::error::{Result, TryGrow, ensure, error};
use crate::footprint::footprint_of_fields;
use crate::limits;
use crate::names::NameTable;

/// No node, edge or position.
pub(crate) const NONE: u32 = u32::MAX;

/// The way in which values flow along edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    /// From the entries, along the edges.
    #[default]
    Forward,
    /// From the exits, against the edges.
    Backward,
}

impl Direction {
    #[inline]
    pub(crate) fn reversed(self) -> Direction {
        if self == Direction::Forward { Direction::Backward } else { Direction::Forward }
    }
}

/// Arrays of two are indexed by [`Direction`].
#[derive(Clone)]
struct NodeRecord {
    /// The newest edge that leads on from here.
    first: [Cell<u32>; 2],
    /// The lowest node with an edge to here. Meaningless once anything has been removed.
    lowest_source: Cell<u32>,
    is_start: [bool; 2],
    is_removed: bool,
}

#[derive(Clone)]
struct EdgeRecord {
    /// The node that it leads to; `NONE` once it is removed.
    far_end: [u32; 2],
    /// The next older edge that leads on from the same node.
    next: [Cell<u32>; 2],
}

/// Nodes and edges are numbered densely from 0, and a removed one's number is not reused.
///
/// Adjacency lists are threaded through the edge array when they are first needed. Most nodes are visited once
/// or twice, so sorting the edges by node would cost more than it saves.
#[derive(Clone, Default)]
pub(crate) struct Graph {
    nodes: Vec<NodeRecord>,
    edges: Vec<EdgeRecord>,
    /// How many edges are in the adjacency lists.
    linked: Cell<usize>,
    /// Nodes that have been marked as an entry or exit; `is_start` says whether they still are.
    starts: [Vec<u32>; 2],
    /// Whether the host has said which they are, if only that there are none.
    has_set_starts: [bool; 2],
    names: NameTable<'n'>,
    has_removals: bool,
    /// The edges that lead to a node numbered no higher than their source.
    edges_back: RefCell<Vec<u32>>,
    /// Whether an edge has had a lower source than the one before it.
    has_edges_out_of_order: Cell<bool>,
    /// Whether an edge has been redirected since the adjacency lists, the lowest sources and the two fields above were
    /// derived from the edges; see [`redirect`].
    is_outdated: Cell<bool>,
    /// While it is outdated: the redirected edges, under the nodes from which they now lead on.
    moved: BTreeSet<redirect::MovedEdge>,
    is_numbered_in_order: [Cell<Option<bool>>; 2],
    orders: [RefCell<CachedOrder>; 2],
}

#[derive(Clone, Default)]
struct CachedOrder {
    valid_for: Option<Walk>,
    order: Rc<Order>,
}

impl Graph {
    /// About what a copy takes.
    pub(crate) fn bytes(&self) -> usize {
        let listed = self.starts[0].len() + self.starts[1].len() + self.edges_back.borrow().len();
        let lists = listed * size_of::<u32>() + self.moved.len() * 2 * size_of::<redirect::MovedEdge>();
        size_of_val(&self.nodes[..]) + size_of_val(&self.edges[..]) + lists + self.names.bytes()
    }

    /// Empties the graph and keeps its memory.
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.nodes.clear();
        self.edges.clear();
        self.linked.set(0);
        self.starts.iter_mut().for_each(Vec::clear);
        self.has_set_starts = [false; 2];
        self.names.truncate(0);
        self.edges_back.get_mut().clear();
        self.has_removals = false;
        self.has_edges_out_of_order.set(false);
        self.is_outdated.set(false);
        if !self.moved.is_empty() {
            self.moved.clear();
        }
        self.forget_orders();
    }

    #[inline]
    fn forget_orders(&mut self) {
        self.orders.iter_mut().for_each(|cached| cached.get_mut().valid_for = None);
        self.is_numbered_in_order = Default::default();
    }

    /// Includes removed nodes.
    #[inline]
    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Includes removed edges.
    #[inline]
    pub(crate) fn edge_count(&self) -> usize {
        self.edges.len()
    }

    #[inline]
    pub(crate) fn has_node(&self, node: u32) -> bool {
        self.nodes.get(node as usize).is_some_and(|record| !record.is_removed)
    }

    #[inline]
    pub(crate) fn check_node(&self, node: u32) -> Result<()> {
        let count = self.nodes.len();
        ensure!((node as usize) < count, OutOfRange, "node {node} does not exist; there are {count}");
        ensure!(self.has_node(node), OutOfRange, "node {node} has been removed");
        Ok(())
    }

    #[inline]
    pub(crate) fn check_edge(&self, edge: u32) -> Result<()> {
        let count = self.edges.len();
        ensure!((edge as usize) < count, OutOfRange, "edge {edge} does not exist; there are {count}");
        ensure!(self.ends(edge, Direction::Forward).is_some(), OutOfRange, "edge {edge} has been removed");
        Ok(())
    }

    /// The nodes that have not been removed.
    pub(crate) fn nodes(&self) -> impl DoubleEndedIterator<Item = u32> {
        (0..self.nodes.len() as u32).filter(|&node| self.has_node(node))
    }

    /// The edges that have not been removed, each with its source and target.
    pub(crate) fn edges(&self) -> impl Iterator<Item = (u32, u32, u32)> {
        (0..self.edges.len() as u32)
            .filter_map(|edge| self.ends(edge, Direction::Forward).map(|(from, to)| (edge, from, to)))
    }

    /// Where values enter and leave the edge; `None` if there is no such edge.
    #[inline]
    pub(crate) fn ends(&self, edge: u32, direction: Direction) -> Option<(u32, u32)> {
        let far_end = self.edges.get(edge as usize)?.far_end;
        (far_end[0] != NONE).then_some((far_end[direction.reversed() as usize], far_end[direction as usize]))
    }

    /// Each edge that leads on from `node`, newest first, with the node that it leads to.
    #[inline]
    pub(crate) fn onward(&self, node: u32, direction: Direction) -> Onward<'_> {
        self.adjacency(direction).onward(node)
    }

    #[inline]
    pub(crate) fn adjacency(&self, direction: Direction) -> Adjacency<'_> {
        self.bring_up_to_date();
        if self.linked.get() != self.edges.len() {
            self.link();
        }
        Adjacency { nodes: &self.nodes, edges: &self.edges, direction }
    }

    #[inline(never)]
    fn link(&self) {
        let (nodes, first) = (&self.nodes[..], self.linked.replace(self.edges.len()));
        for (record, edge) in self.edges[first..].iter().zip(first as u32..) {
            for (side, near_end) in [record.far_end[1], record.far_end[0]].into_iter().enumerate() {
                if let Some(node) = nodes.get(near_end as usize) {
                    record.next[side].set(node.first[side].replace(edge));
                }
            }
        }
    }

    /// Returns the first new node.
    #[inline]
    pub(crate) fn add_nodes(&mut self, count: usize) -> Result<u32> {
        let first = self.nodes.len();
        ensure!(count <= limits::NODES - first, Limit, "more than {} nodes", limits::NODES);
        let record = NodeRecord {
            first: [NONE; 2].map(Cell::new),
            lowest_source: Cell::new(NONE),
            is_start: [false; 2],
            is_removed: false,
        };
        self.nodes.try_extend_to(first + count, record)?;
        self.forget_orders();
        Ok(first as u32)
    }

    /// Returns the first new edge. `from` and `to` are equally long.
    #[inline]
    pub(crate) fn add_edges(&mut self, from: &[u32], to: &[u32]) -> Result<u32> {
        let first = self.edges.len();
        ensure!(from.len() <= limits::EDGES - first, Limit, "more than {} edges", limits::EDGES);
        if self.has_removals {
            self.check_ends(from, to)?;
        }
        self.edges.make_room(from.len())?;
        self.edges_back.get_mut().make_room(from.len())?;
        // One pass, since it runs for every edge of a program; the rare failure is undone afterwards.
        let mut previous_source = self.edges.last().map_or(0, |edge| edge.far_end[1]);
        let (nodes, edges_back) = (&self.nodes[..], self.edges_back.get_mut());
        let (mut edge, mut is_out_of_order, mut is_wrong) = (first as u32, false, false);
        self.edges.extend(from.iter().zip(to).map(|(&from, &to)| {
            is_out_of_order |= from < std::mem::replace(&mut previous_source, from);
            if to <= from {
                edges_back.push(edge);
                is_wrong |= from as usize >= nodes.len();
            }
            match nodes.get(to as usize) {
                Some(target) => target.lowest_source.update(|lowest| lowest.min(from)),
                None => is_wrong = true,
            }
            edge += 1;
            EdgeRecord { far_end: [to, from], next: [NONE; 2].map(Cell::new) }
        }));
        if is_wrong {
            self.keep_first_edges(first);
            self.check_ends(from, to)?;
        }
        *self.has_edges_out_of_order.get_mut() |= is_out_of_order;
        self.forget_orders();
        Ok(first as u32)
    }

    /// Takes back the edges from `count` on, which are not linked yet.
    #[cold]
    fn keep_first_edges(&mut self, count: usize) {
        self.edges.truncate(count);
        self.edges_back.get_mut().retain(|&edge| (edge as usize) < count);
        self.find_lowest_sources();
    }

    fn find_lowest_sources(&self) {
        self.nodes.iter().for_each(|node| node.lowest_source.set(NONE));
        for (_, from, to) in self.edges() {
            self.nodes[to as usize].lowest_source.update(|lowest| lowest.min(from));
        }
    }

    #[cold]
    fn check_ends(&self, from: &[u32], to: &[u32]) -> Result<()> {
        for ((&from, &to), edge) in from.iter().zip(to).zip(self.edges.len()..) {
            self.check_node(from).map_err(|error| error.at(format_args!("source of edge {edge}")))?;
            self.check_node(to).map_err(|error| error.at(format_args!("target of edge {edge}")))?;
        }
        Ok(())
    }

    /// Removes an existing node and its edges.
    pub(crate) fn remove_node(&mut self, node: u32) {
        self.link();
        for side in 0..2 {
            let mut edge = self.nodes[node as usize].first[side].get();
            while let Some(record) = self.edges.get_mut(edge as usize) {
                if record.far_end.contains(&node) {
                    record.far_end = [NONE; 2];
                }
                edge = record.next[side].get();
            }
            for moved in self.moved.range(redirect::MovedEdge::all_at(node, side)) {
                self.edges[moved.edge as usize].far_end = [NONE; 2];
            }
        }
        let record = &mut self.nodes[node as usize];
        record.is_removed = true;
        record.is_start = [false; 2];
        self.has_removals = true;
        self.forget_orders();
    }

    pub(crate) fn remove_edge(&mut self, edge: u32) {
        self.edges[edge as usize].far_end = [NONE; 2];
        self.has_removals = true;
        self.forget_orders();
    }

    /// Whether some number below the counts names no node or edge.
    #[inline]
    pub(crate) fn has_removals(&self) -> bool {
        self.has_removals
    }

    /// Makes these, and no others, the entries (forward) or the exits (backward).
    #[inline]
    pub(crate) fn set_starts(&mut self, direction: Direction, nodes: &[u32]) -> Result<()> {
        nodes.iter().try_for_each(|&node| self.check_node(node))?;
        let side = direction as usize;
        self.starts[side].make_room(nodes.len())?;
        self.starts[side].iter().for_each(|&node| self.nodes[node as usize].is_start[side] = false);
        self.starts[side].clear();
        self.has_set_starts[side] = true;
        for &node in nodes {
            if !std::mem::replace(&mut self.nodes[node as usize].is_start[side], true) {
                self.starts[side].push(node);
            }
        }
        self.forget_orders();
        Ok(())
    }

    #[inline]
    pub(crate) fn has_set_starts(&self, direction: Direction) -> bool {
        self.has_set_starts[direction as usize]
    }

    /// The entries (forward) or the exits (backward).
    #[inline]
    pub(crate) fn starts(&self, direction: Direction) -> impl DoubleEndedIterator<Item = u32> {
        self.starts[direction as usize].iter().copied().filter(move |&node| self.is_start(node, direction))
    }

    #[inline]
    pub(crate) fn is_start(&self, node: u32, direction: Direction) -> bool {
        self.nodes[node as usize].is_start[direction as usize]
    }

    pub(crate) fn set_name(&mut self, node: u32, name: &str) -> Result<()> {
        self.names.set(node, name)
    }

    /// The host's name for the node, which may be any text and need not be unique; else `n` and its number.
    pub(crate) fn name(&self, node: u32) -> Cow<'_, str> {
        self.names.get(node)
    }

    /// The one node that has this name.
    pub(crate) fn node_named(&self, name: &str) -> Result<u32> {
        let mut nodes = self.names.find(name, self.nodes.len());
        nodes.retain(|node| self.has_node(*node));
        ensure!(nodes.len() < 2, OutOfRange, "{} nodes are called `{name}`", nodes.len());
        nodes.pop().ok_or_else(|| error!(OutOfRange, "unknown node `{name}`"))
    }

    /// Computed once, and shared by the problems on this graph until it changes.
    #[inline]
    pub(crate) fn order(&self, walk: Walk) -> Result<Rc<Order>> {
        let mut cached = self.orders[walk.direction as usize].borrow_mut();
        if cached.valid_for != Some(walk) {
            cached.valid_for = None;
            let order = Rc::make_mut(&mut cached.order);
            let takes_all = walk.every_node || walk.direction == Direction::Forward;
            if takes_all
                && (!walk.nest_loops || self.edges_back().is_empty())
                && self.is_numbered_in_order(walk.direction)
            {
                order.follow_numbering(self, walk)?;
            } else {
                order.compute(self, walk)?;
            }
            cached.valid_for = Some(walk);
        }
        Ok(Rc::clone(&cached.order))
    }
}

/// A graph's edges in one direction, for a hot loop to keep in registers.
#[derive(Clone, Copy)]
pub(crate) struct Adjacency<'a> {
    nodes: &'a [NodeRecord],
    edges: &'a [EdgeRecord],
    direction: Direction,
}

impl<'a> Adjacency<'a> {
    /// See [`Graph::onward`].
    #[inline]
    pub(crate) fn onward(self, node: u32) -> Onward<'a> {
        let Adjacency { nodes, edges, direction } = self;
        Onward { edges, next: nodes[node as usize].first[direction as usize].get(), direction }
    }
}

/// See [`Graph::onward`].
#[derive(Clone)]
pub(crate) struct Onward<'a> {
    edges: &'a [EdgeRecord],
    next: u32,
    direction: Direction,
}

impl Iterator for Onward<'_> {
    /// An edge and a node.
    type Item = (u32, u32);

    #[inline]
    fn next(&mut self) -> Option<(u32, u32)> {
        loop {
            let edge = self.next;
            let record = self.edges.get(edge as usize)?;
            self.next = record.next[self.direction as usize].get();
            let node = record.far_end[self.direction as usize];
            if node != NONE {
                return Some((edge, node));
            }
        }
    }
}

footprint_of_fields!(Graph: nodes, edges, starts, names, edges_back, orders);
footprint_of_fields!(CachedOrder: order);
