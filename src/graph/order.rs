//! Reverse postorder.

use super::loops::Nesting;
use super::{Direction, Graph, NONE, Onward};
use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;

/// Which order is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Walk {
    pub(crate) direction: Direction,
    /// Whether nodes that no start reaches take part.
    pub(crate) every_node: bool,
    /// Whether each loop is one stretch of positions, its head first.
    pub(crate) nest_loops: bool,
}

/// Numbers the nodes that take part so that only edges which close a cycle lead back.
#[derive(Clone, Default)]
pub(crate) struct Order {
    pub(super) nodes: Vec<u32>,
    pub(super) positions: Vec<u32>,
    /// By position. Empty unless loops are nested.
    pub(super) nests: Vec<Nest>,
    stack: Vec<(u32, u32)>,
    pub(super) nesting: Nesting,
}

/// Where a position lies among the loops.
#[derive(Clone, Copy)]
pub(super) struct Nest {
    /// The head of the innermost loop round it, other than the one that it heads itself.
    pub(super) enclosing: u32,
    /// The position after the loop that it heads, or `NONE`.
    pub(super) loop_end: u32,
    /// Whether edges lead back to it although it heads no loop; see [`super::flatten`].
    pub(super) is_inner_head: bool,
    /// Whether the loop that it heads has such positions.
    pub(super) has_inner_heads: bool,
}

impl Nest {
    pub(super) const OUTSIDE_LOOPS: Nest =
        Nest { enclosing: NONE, loop_end: NONE, is_inner_head: false, has_inner_heads: false };
}

impl Order {
    /// The nodes, by position.
    #[inline]
    pub(crate) fn nodes(&self) -> &[u32] {
        &self.nodes
    }

    /// `NONE` for a node that takes no part.
    #[inline]
    pub(crate) fn position(&self, node: u32) -> u32 {
        self.positions[node as usize]
    }

    /// If `position` heads a loop, the position after that loop. Loops must be nested.
    #[inline]
    pub(crate) fn loop_end(&self, position: u32) -> Option<u32> {
        Some(self.nests[position as usize].loop_end).filter(|&end| end != NONE)
    }

    /// The head of the innermost loop round `position`, other than its own. Loops must be nested.
    #[inline]
    pub(super) fn enclosing_head(&self, position: u32) -> Option<u32> {
        Some(self.nests[position as usize].enclosing).filter(|&head| head != NONE)
    }

    /// The head of the outermost loop that has `position` and lies within that of `outer`; or else `position` itself.
    #[inline]
    pub(crate) fn outermost_within(&self, outer: Option<u32>, mut position: u32) -> u32 {
        while let Some(head) = self.enclosing_head(position).filter(|&head| Some(head) != outer) {
            position = head;
        }
        position
    }

    /// Given that the position before it heads no loop: whether `position` heads none either, and lies in the same ones.
    #[inline]
    pub(crate) fn continues_body(&self, position: u32) -> bool {
        let [before, nest] = [position - 1, position].map(|position| &self.nests[position as usize]);
        nest.loop_end == NONE && nest.enclosing == before.enclosing
    }

    /// Whether an edge leads back to `position`. Loops must be nested.
    pub(crate) fn is_head(&self, position: u32) -> bool {
        self.loop_end(position).is_some() || self.is_inner_head(position)
    }

    #[inline]
    pub(crate) fn is_inner_head(&self, position: u32) -> bool {
        self.nests[position as usize].is_inner_head
    }

    pub(crate) fn has_inner_heads(&self, head: u32) -> bool {
        self.nests[head as usize].has_inner_heads
    }

    /// Those of the loop of `head`, without those of the loops within it.
    pub(crate) fn inner_heads(&self, head: u32) -> impl Iterator<Item = u32> {
        let body = head..self.loop_end(head).unwrap_or(head);
        body.filter(move |&position| self.is_inner_head(position) && self.enclosing_head(position) == Some(head))
    }

    pub(super) fn compute(&mut self, graph: &Graph, walk: Walk) -> Result<()> {
        self.compute_from(graph, walk, graph.starts(walk.direction))
    }

    /// With `starts` in place of the graph's own. What a later start newly reaches comes earlier.
    pub(crate) fn compute_from(&mut self, graph: &Graph, walk: Walk, starts: impl Iterator<Item = u32>) -> Result<()> {
        self.nodes.clear();
        self.nodes.make_room(graph.node_count())?;
        self.stack.make_room(graph.node_count())?;
        self.positions.try_refill(graph.node_count(), NONE)?;
        self.nests.clear();
        for start in starts {
            self.search_from(start, graph, walk.direction);
        }
        if walk.every_node && self.nodes.len() < graph.node_count() {
            // Hosts number nodes roughly in program order, so this meets the sources of the flow first.
            let search = |node| self.search_from(node, graph, walk.direction);
            match walk.direction {
                Direction::Forward => graph.nodes().for_each(search),
                Direction::Backward => graph.nodes().rev().for_each(search),
            }
        }
        self.nodes.reverse();
        self.number_nodes();
        if walk.nest_loops { self.nest_loops(graph, walk.direction) } else { Ok(()) }
    }

    pub(super) fn number_nodes(&mut self) {
        for (position, &node) in self.nodes.iter().enumerate() {
            self.positions[node as usize] = position as u32;
        }
    }

    /// Appends what `root` newly reaches, in postorder. `positions` marks the nodes met.
    #[inline]
    fn search_from(&mut self, root: u32, graph: &Graph, direction: Direction) {
        let (positions, graph) = (&mut self.positions[..], graph.adjacency(direction));
        let mut is_new = |node: u32| std::mem::replace(&mut positions[node as usize], 0) == NONE;
        if !is_new(root) {
            return;
        }
        let (mut node, mut onward) = (root, graph.onward(root));
        loop {
            if let Some((_, next)) = onward.find(|&(_, next)| is_new(next)) {
                self.stack.push((node, onward.next));
                (node, onward) = (next, graph.onward(next));
            } else {
                self.nodes.push(node);
                let Some((parent, next)) = self.stack.pop() else { return };
                (node, onward) = (parent, Onward { next, ..onward });
            }
        }
    }
}

footprint_of_fields!(Order: nodes, positions, nests, stack, nesting);
