//! Loop nesting whose heads, and so the widening points, are the host's choice.

use super::order::Nest;
use super::{Direction, Graph, NONE, Order, Walk};
use crate::error::{Result, TryGrow};

/// Each is placed inside the loop whose head is given with it.
enum Part {
    /// Nodes in reverse postorder that have yet to be split into loops.
    Region(Vec<u32>),
    /// A strongly connected set of nodes, in reverse postorder.
    Loop(Vec<u32>),
    Node(u32),
}

impl Graph {
    /// A nested order in which a loop that contains a `chosen` node is headed by one. Cycles that
    /// avoid them all still get a head. Costs O(edges) for each level of nesting that has to change.
    pub(crate) fn order_with_heads(&self, walk: Walk, chosen: &[u32]) -> Result<Order> {
        let mut is_chosen = Vec::new();
        is_chosen.try_refill(self.node_count(), false)?;
        chosen.iter().filter(|&&node| self.has_node(node)).for_each(|&node| is_chosen[node as usize] = true);
        let mut order = Order::clone(&*self.order(walk)?);
        let mut parts = vec![(Part::Region(std::mem::take(&mut order.nodes)), NONE)];
        order.nests.clear();
        let mut local = vec![NONE; self.node_count()];
        while let Some((part, enclosing)) = parts.pop() {
            let position = order.nodes.len() as u32;
            match part {
                Part::Node(node) => order.place(node, Nest { enclosing, ..Nest::OUTSIDE_LOOPS }),
                Part::Loop(mut members) => {
                    let loop_end = position + members.len() as u32;
                    let head = members.iter().position(|&node| is_chosen[node as usize]).unwrap_or(0);
                    order.place(members.remove(head), Nest { enclosing, loop_end, ..Nest::OUTSIDE_LOOPS });
                    parts.push((Part::Region(members), position));
                }
                Part::Region(members) => {
                    let natural = self.order_of_part(&members, walk.direction, &mut local)?;
                    let suits = natural.nodes.iter().zip(&natural.nests).all(|(&node, place)| {
                        !is_chosen[node as usize]
                            || place.loop_end != NONE
                            || place.is_inner_head
                            || place.enclosing == NONE
                    });
                    if suits {
                        order.append(&natural, enclosing);
                    } else {
                        parts.extend(natural.outermost().into_iter().rev().map(|part| (part, enclosing)));
                    }
                }
            }
        }
        order.number_nodes();
        Ok(order)
    }

    /// The nested order of the subgraph on `members`. `local` is all `NONE` before and after.
    fn order_of_part(&self, members: &[u32], direction: Direction, local: &mut [u32]) -> Result<Order> {
        let mut part = Graph::default();
        part.add_nodes(members.len())?;
        members.iter().zip(0..).for_each(|(&node, index)| local[node as usize] = index);
        for &node in members {
            for (_, next) in self.onward(node, direction).filter(|&(_, next)| local[next as usize] != NONE) {
                part.add_edges(&[local[node as usize]], &[local[next as usize]])?;
            }
        }
        members.iter().for_each(|&node| local[node as usize] = NONE);
        let mut order = Order::default();
        order.compute(&part, Walk { direction: Direction::Forward, every_node: true, nest_loops: true })?;
        order.nodes.iter_mut().for_each(|node| *node = members[*node as usize]);
        Ok(order)
    }
}

impl Order {
    fn place(&mut self, node: u32, place: Nest) {
        self.nodes.push(node);
        self.nests.push(place);
    }

    fn append(&mut self, part: &Order, enclosing: u32) {
        let base = self.nodes.len() as u32;
        let moved = |position: u32, otherwise| if position == NONE { otherwise } else { base + position };
        for (&node, place) in part.nodes.iter().zip(&part.nests) {
            self.place(
                node,
                Nest { enclosing: moved(place.enclosing, enclosing), loop_end: moved(place.loop_end, NONE), ..*place },
            );
        }
    }

    fn outermost(&self) -> Vec<Part> {
        let (mut parts, mut position) = (Vec::new(), 0);
        while let Some(&node) = self.nodes.get(position) {
            let end = self.loop_end(position as u32).map(|end| end as usize);
            parts.push(end.map_or(Part::Node(node), |end| Part::Loop(self.nodes[position..end].to_vec())));
            position = end.unwrap_or(position + 1);
        }
        parts
    }
}
