//! Loop nesting for any graph, irreducible ones included, in almost linear time.
//!
//! The result is a weak topological order (Bourdoncle, "Efficient chaotic iteration strategies with
//! widenings", 1993): every cycle passes through the head of a loop that contains it.
//!
//! The loop of head `h` is the strongly connected component of `h` among the nodes from `h` on in
//! reverse postorder. Heads are taken last to first, each collapsing its loop in a union-find. An edge
//! becomes visible when the sweep reaches its source, so a side entry into a loop is looked at once,
//! not once for each level that it skips.

use super::flatten::Height;
use super::order::Nest;
use super::{Direction, Graph, NONE, Order};
use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;

/// Working memory, indexed by the plain reverse-postorder number.
#[derive(Clone, Default)]
pub(super) struct Nesting {
    members: Vec<Member>,
    /// Linked lists of visible edges: the source, and the next entry.
    entries: Vec<(u32, u32)>,
    pending: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Member {
    node: u32,
    /// Leads to the head of the outermost loop found so far.
    representative: u32,
    enclosing: u32,
    is_head: bool,
    height: Height,
    /// The lowest source of an edge into it or its loop.
    lowest_source: u32,
    /// The edges that enter it, or its loop, from outside.
    first_entry: u32,
    size: u32,
    position: u32,
    next_free: u32,
}

impl Nesting {
    #[inline]
    fn find(&mut self, mut index: u32) -> u32 {
        loop {
            let parent = self.members[index as usize].representative;
            if parent == index {
                return index;
            }
            let grandparent = self.members[parent as usize].representative;
            self.members[index as usize].representative = grandparent;
            index = grandparent;
        }
    }

    /// Absorbs everything that reaches the pending members into the loop of `head`.
    fn collapse(&mut self, head: u32) {
        while let Some(source) = self.pending.pop() {
            let index = self.find(source);
            if index == head {
                continue;
            }
            let member = &mut self.members[index as usize];
            member.representative = head;
            member.enclosing = head;
            let Member { size, first_entry: mut entry, is_head, height, lowest_source, .. } = *member;
            let whole = &mut self.members[head as usize];
            whole.size += size;
            whole.lowest_source = whole.lowest_source.min(lowest_source);
            whole.height.has_side_entry |= lowest_source < head;
            whole.height.levels_within = whole.height.levels_within.max(height.levels_within + u32::from(is_head));
            while let Some(&(source, next)) = self.entries.get(entry as usize) {
                self.pending.push(source);
                entry = next;
            }
        }
    }
}

impl Order {
    /// Rearranges a reverse postorder so that each loop is contiguous.
    pub(super) fn nest_loops(&mut self, graph: &Graph, direction: Direction) -> Result<()> {
        let count = self.nodes.len();
        self.nests.try_refill(count, Nest::OUTSIDE_LOOPS)?;
        let leads_back = |(_, from, to): (u32, u32, u32)| {
            let (from, to) = if direction == Direction::Forward { (from, to) } else { (to, from) };
            self.position(from) != NONE && self.position(to) <= self.position(from)
        };
        if !graph.edges().any(leads_back) {
            return Ok(());
        }
        self.find_loops(graph, direction)?;

        let mut next_outermost = 0;
        for index in 0..count {
            let members = &mut self.nesting.members;
            let Member { node, enclosing, is_head, size, height, .. } = members[index];
            let (next_free, enclosing) = match members.get_mut(enclosing as usize) {
                Some(head) => (&mut head.next_free, head.position),
                None => (&mut next_outermost, NONE),
            };
            let position = *next_free;
            *next_free += size;
            members[index].position = position;
            members[index].next_free = position + 1;
            self.nodes[position as usize] = node;
            self.set_nest(position, enclosing, if is_head { position + size } else { NONE }, height.is_excessive());
        }
        self.number_nodes();
        Ok(())
    }

    fn find_loops(&mut self, graph: &Graph, direction: Direction) -> Result<()> {
        let Order { nodes, positions, nesting, .. } = self;
        nesting.members.clear();
        nesting.members.make_room(nodes.len())?;
        nesting.entries.clear();
        nesting.entries.make_room(graph.edge_count())?;
        nesting.pending.make_room(graph.edge_count())?;
        nesting.members.extend(nodes.iter().zip(0..).map(|(&node, index)| Member {
            node,
            representative: index,
            enclosing: NONE,
            is_head: false,
            height: Height::default(),
            lowest_source: NONE,
            first_entry: NONE,
            size: 1,
            position: 0,
            next_free: 0,
        }));
        for index in (0..nodes.len() as u32).rev() {
            let node = nodes[index as usize];
            for (_, target) in graph.onward(node, direction) {
                if positions[target as usize] > index {
                    let target = nesting.find(positions[target as usize]);
                    let first_entry = &mut nesting.members[target as usize].first_entry;
                    nesting.entries.push((index, *first_entry));
                    *first_entry = nesting.entries.len() as u32 - 1;
                }
            }
            let member = &mut nesting.members[index as usize];
            for source in graph.onward(node, direction.reversed()).map(|(_, source)| positions[source as usize]) {
                member.lowest_source = member.lowest_source.min(source);
                nesting.pending.extend(Some(source).filter(|&source| source != NONE && source >= index));
            }
            member.is_head = !nesting.pending.is_empty();
            nesting.collapse(index);
        }
        Ok(())
    }
}

footprint_of_fields!(Nesting: members, entries, pending);
