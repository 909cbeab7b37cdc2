//! A host's graph, and the solver's copy of its shape.

use std::rc::Rc;

use crate::error::{Error, Result, TryGrow, ensure, error};
use crate::footprint::footprint_of_fields;
use crate::graph::{Direction, Graph};

/// A control-flow graph whose nodes are numbered from 0.
///
/// Any graph is legal: several entries or exits or none, self loops, parallel edges, irreducible loops. Where edges go
/// by number, they count from 0 in the order in which they are listed, first those of node 0. A method may
/// be called several times during a solve, and has to give the same answer each time.
///
/// A slice of lists of successors is a graph whose entry is node 0.
pub trait FlowGraph {
    /// One more than the highest node.
    fn node_count(&self) -> usize;

    /// The nodes to which the edges of `node` lead.
    fn successors(&self, node: u32) -> impl IntoIterator<Item = u32>;

    /// Where a forward problem starts.
    fn entries(&self) -> impl IntoIterator<Item = u32>;

    /// Where a backward problem starts. By default, the nodes that have no successor.
    fn exits(&self) -> impl IntoIterator<Item = u32> {
        (0..self.node_count() as u32).filter(|&node| self.successors(node).into_iter().next().is_none())
    }
}

impl<S: AsRef<[u32]>> FlowGraph for [S] {
    fn node_count(&self) -> usize {
        self.len()
    }

    fn successors(&self, node: u32) -> impl IntoIterator<Item = u32> {
        self[node as usize].as_ref().iter().copied()
    }

    fn entries(&self) -> impl IntoIterator<Item = u32> {
        (!self.is_empty()).then_some(0)
    }
}

/// An edge as the graph lists it, whichever way values flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Edge {
    /// The node that lists it.
    pub from: u32,
    /// The successor.
    pub to: u32,
    /// Its place among the successors of `from`, which tells parallel edges apart.
    pub index: u32,
}

/// A checked copy of a host's graph.
#[derive(Default)]
pub(super) struct Shape {
    pub(super) graph: Rc<Graph>,
    /// Where the edges of each node begin, and where the last end.
    first_edges: Vec<u32>,
    sources: Vec<u32>,
    targets: Vec<u32>,
    starts: Vec<u32>,
}

impl Shape {
    pub(super) fn read(&mut self, host: &(impl FlowGraph + ?Sized), direction: Direction) -> Result<()> {
        let (graph, count) = (Rc::make_mut(&mut self.graph), host.node_count());
        graph.clear();
        graph.add_nodes(count)?;
        self.first_edges.try_refill(count + 1, 0)?;
        self.sources.clear();
        self.targets.clear();
        for (from, end) in (0..).zip(&mut self.first_edges[1..]) {
            for to in host.successors(from) {
                if to as usize >= count {
                    return Err(no_such_successor(host, from));
                }
                self.sources.try_push(from)?;
                self.targets.try_push(to)?;
            }
            *end = self.targets.len() as u32;
        }
        graph.add_edges(&self.sources, &self.targets)?;
        list_starts(host, direction, &mut self.starts)?;
        graph.set_starts(direction, &self.starts)
    }

    pub(super) fn edge(&self, number: u32) -> Edge {
        let from = self.sources[number as usize];
        Edge { from, to: self.targets[number as usize], index: number - self.first_edges[from as usize] }
    }

    pub(super) fn edge_number(&self, from: u32, index: u32) -> Result<u32> {
        self.graph.check_node(from)?;
        let first = self.first_edges[from as usize];
        let count = self.first_edges[from as usize + 1] - first;
        ensure!(index < count, OutOfRange, "successor {index} of node {from} does not exist; there are {count}");
        Ok(first + index)
    }
}

#[inline]
pub(super) fn edges_from(host: &(impl FlowGraph + ?Sized), from: u32) -> impl Iterator<Item = Edge> {
    host.successors(from).into_iter().enumerate().map(move |(index, to)| Edge { from, to, index: index as u32 })
}

/// Replaces `starts` by the entries or the exits, and checks them.
#[inline]
pub(super) fn list_starts(host: &(impl FlowGraph + ?Sized), direction: Direction, starts: &mut Vec<u32>) -> Result<()> {
    starts.clear();
    let mut add = |role: &str, node| {
        check_node(node, host.node_count()).map_err(|error| error.at(role))?;
        starts.try_push(node)
    };
    match direction {
        Direction::Forward => host.entries().into_iter().try_for_each(|node| add("entry", node)),
        Direction::Backward => host.exits().into_iter().try_for_each(|node| add("exit", node)),
    }
}

/// Names the first successor of `from` that does not exist.
#[cold]
#[inline(never)]
pub(super) fn no_such_successor(host: &(impl FlowGraph + ?Sized), from: u32) -> Error {
    let count = host.node_count();
    match edges_from(host, from).find(|edge| edge.to as usize >= count) {
        Some(Edge { to, index, .. }) => no_such_node(to, count).at(format_args!("successor {index} of node {from}")),
        None => error!(InvalidArgument, "the successors of node {from} have changed during the solve"),
    }
}

#[inline]
pub(super) fn check_node(node: u32, count: usize) -> Result<()> {
    if (node as usize) < count { Ok(()) } else { Err(no_such_node(node, count)) }
}

#[cold]
fn no_such_node(node: u32, count: usize) -> Error {
    error!(OutOfRange, "node {node} does not exist; there are {count}")
}

footprint_of_fields!(Shape: graph, first_edges, sources, targets, starts);
