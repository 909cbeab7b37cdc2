//! One pass over a host's graph, which is all that most solves need in place of a copy.
//!
//! Most functions have a few blocks, so copying the graph would add a tenth to the solve. The survey checks the edges,
//! finds whether the host's numbering can serve as the order, and lists predecessors for a backward problem.

use crate::api::graph::{edges_from, list_starts, no_such_successor};
use crate::api::{Edge, FlowGraph};
use crate::error::{Result, TryGrow, ensure};
use crate::footprint::footprint_of_fields;
use crate::graph::{Direction, NONE, close_cycles};
use crate::limits;

#[derive(Default)]
pub(in crate::api) struct Survey {
    nodes: Vec<Arrivals>,
    /// Linked lists, for a backward problem only.
    predecessors: Vec<Predecessor>,
    /// The head and the tail of each edge that leads to a node numbered no higher than its source.
    edges_back: Vec<[u32; 2]>,
    edge_count: usize,
    starts: Vec<u32>,
}

/// What leads to a node.
#[derive(Clone, Copy)]
struct Arrivals {
    lowest_source: u32,
    first_predecessor: u32,
}

struct Predecessor {
    from: u32,
    index: u32,
    next: u32,
}

impl Survey {
    #[inline]
    pub(super) fn read(&mut self, host: &(impl FlowGraph + ?Sized), direction: Direction) -> Result<()> {
        let count = host.node_count();
        ensure!(count <= limits::NODES, Limit, "more than {} nodes", limits::NODES);
        self.nodes.try_refill(count, Arrivals { lowest_source: NONE, first_predecessor: NONE })?;
        self.predecessors.clear();
        self.edges_back.clear();
        let Survey { nodes, predecessors, edges_back, .. } = self;
        self.edge_count = match direction {
            Direction::Forward => read_edges::<false>(host, nodes, predecessors, edges_back)?,
            Direction::Backward => read_edges::<true>(host, nodes, predecessors, edges_back)?,
        };
        ensure!(self.edge_count <= limits::EDGES, Limit, "more than {} edges", limits::EDGES);
        list_starts(host, direction, &mut self.starts)
    }

    /// In a graph that is numbered in order, appends the position after each outermost loop, last to first.
    #[inline]
    pub(super) fn list_loop_ends(&self, direction: Direction, ends: &mut Vec<u32>) -> Result<()> {
        let old_length = ends.len();
        ends.make_room(self.edges_back.len())?;
        // The edges are in the order of their tails, so one that starts below every head so far closes another loop.
        let mut first = NONE;
        for &[head, tail] in self.edges_back.iter().rev() {
            let is_new = tail < first;
            first = first.min(head);
            match direction {
                Direction::Forward => ends.extend(is_new.then_some(tail + 1)),
                Direction::Backward => {
                    ends.truncate(ends.len() - usize::from(!is_new));
                    ends.push(self.nodes.len() as u32 - first);
                }
            }
        }
        if direction == Direction::Backward {
            ends[old_length..].reverse();
        }
        Ok(())
    }

    /// As [`crate::graph::Graph::is_numbered_in_order`], but takes only the first nodes as entries.
    #[inline]
    pub(super) fn is_numbered_in_order(&self, direction: Direction) -> bool {
        let leading_starts = self.starts.iter().zip(0..).take_while(|&(&start, node)| start == node).count();
        let mut others = self.nodes.iter().enumerate().skip(leading_starts);
        let lowest_source = |node| self.nodes[node as usize].lowest_source;
        (direction == Direction::Backward || others.all(|(node, arrivals)| (arrivals.lowest_source as usize) < node))
            && close_cycles(self.edges_back.iter().copied(), self.nodes.len(), lowest_source)
    }

    #[inline]
    pub(super) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub(super) fn edge_count(&self) -> usize {
        self.edge_count
    }

    #[inline]
    pub(super) fn starts(&self) -> &[u32] {
        &self.starts
    }

    /// For a backward problem.
    #[inline]
    pub(super) fn edges_to(&self, to: u32) -> impl Iterator<Item = Edge> {
        let (predecessors, mut link) = (&self.predecessors[..], self.nodes[to as usize].first_predecessor);
        std::iter::from_fn(move || {
            let &Predecessor { from, index, next } = predecessors.get(link as usize)?;
            link = next;
            Some(Edge { from, to, index })
        })
    }
}

/// Returns how many edges there are.
#[inline(never)] // By itself, it keeps its variables in registers.
fn read_edges<const LISTS_PREDECESSORS: bool>(
    host: &(impl FlowGraph + ?Sized),
    nodes: &mut [Arrivals],
    predecessors: &mut Vec<Predecessor>,
    edges_back: &mut Vec<[u32; 2]>,
) -> Result<usize> {
    let mut count = 0;
    for from in 0..nodes.len() as u32 {
        for Edge { to, index, .. } in edges_from(host, from) {
            let Some(target) = nodes.get_mut(to as usize) else { return Err(no_such_successor(host, from)) };
            target.lowest_source = target.lowest_source.min(from);
            if LISTS_PREDECESSORS {
                let next = std::mem::replace(&mut target.first_predecessor, predecessors.len() as u32);
                push(predecessors, Predecessor { from, index, next })?;
            } else {
                count += 1;
            }
            if to <= from {
                push_seldom(edges_back, [to, from])?;
            }
        }
    }
    Ok(if LISTS_PREDECESSORS { predecessors.len() } else { count })
}

/// Keeps the growing of the vector out of the loop.
#[inline(always)]
fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    if items.len() == items.capacity() {
        return push_seldom(items, item);
    }
    items.push(item);
    Ok(())
}

#[cold]
#[inline(never)]
fn push_seldom<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    items.try_push(item)
}

footprint_of_fields!(Survey: nodes, predecessors, edges_back, starts);
