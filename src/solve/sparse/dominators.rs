//! The dominator tree, by the iteration of Cooper, Harvey and Kennedy ("A simple, fast dominance
//! algorithm", 2001). Jump pointers (Myers, "An applicative random-access stack", 1983) make each walk
//! up the tree logarithmic.

use super::inflows::Inflows;
use crate::error::{Result, TryGrow};
use crate::graph::NONE;

/// A reducible graph takes one pass, and real irreducible ones two or three.
const PASSES: usize = 8;

/// Index 0 is a root above all entries, and index `p + 1` is position `p`.
#[derive(Default)]
pub(super) struct Dominators {
    tree: Vec<Link>,
    /// For the head of a loop with a side entry: an index that dominates the sources of its back edges.
    ceilings: Vec<u32>,
    /// Sources and targets.
    back_edges: Vec<(u32, u32)>,
}

#[derive(Clone, Copy, Default)]
struct Link {
    parent: u32,
    jump: u32,
    depth: u32,
    /// Its subtree has the `size` numbers from `first` on; `free` is the next that a child can take.
    first: u32,
    size: u32,
    free: u32,
}

impl Dominators {
    /// Returns false if it gives up.
    pub(super) fn compute(&mut self, inflows: &Inflows) -> Result<bool> {
        self.ceilings.try_refill(inflows.positions() as usize + 1, NONE)?;
        for _ in 0..PASSES {
            self.follow_forward_edges(inflows)?;
            let mut is_stable = true;
            for &(source, head) in &self.back_edges {
                if !self.is_ancestor(head, source) {
                    let parent = self.tree[head as usize].parent;
                    let ceiling = self.common_ancestor(parent, source);
                    is_stable &= ceiling == parent;
                    self.ceilings[head as usize] = self.ceilings[head as usize].min(ceiling);
                }
            }
            if is_stable {
                self.number();
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn follow_forward_edges(&mut self, inflows: &Inflows) -> Result<()> {
        self.back_edges.clear();
        self.tree.try_refill(1, Link::default())?;
        self.tree.make_room(inflows.positions() as usize)?;
        for index in 1..=inflows.positions() {
            let mut parent = self.ceilings[index as usize];
            for inflow in inflows.of(index - 1) {
                match inflow.after_source {
                    source if source >= index => self.back_edges.try_push((source, index))?,
                    source if parent == NONE => parent = source,
                    source => parent = self.common_ancestor(parent, source),
                }
            }
            let above = self.tree[parent as usize];
            let far = self.tree[above.jump as usize];
            let doubles = above.depth - far.depth == far.depth - self.tree[far.jump as usize].depth;
            let jump = if doubles { far.jump } else { parent };
            self.tree.push(Link { parent, jump, depth: above.depth + 1, first: 0, size: 1, free: 0 });
        }
        Ok(())
    }

    fn number(&mut self) {
        for index in (1..self.tree.len()).rev() {
            let Link { parent, size, .. } = self.tree[index];
            self.tree[parent as usize].size += size;
        }
        for index in 1..self.tree.len() {
            let Link { parent, size, .. } = self.tree[index];
            let first = self.tree[parent as usize].free;
            self.tree[parent as usize].free += size;
            (self.tree[index].first, self.tree[index].free) = (first, first + 1);
        }
    }

    /// An ancestor has a lower index than its descendants.
    #[inline]
    fn is_ancestor(&self, ancestor: u32, mut index: u32) -> bool {
        while index > ancestor {
            let link = self.tree[index as usize];
            index = if link.jump >= ancestor { link.jump } else { link.parent };
        }
        index == ancestor
    }

    fn common_ancestor(&self, mut a: u32, mut b: u32) -> u32 {
        while a != b {
            let (from_a, from_b) = (self.tree[a as usize], self.tree[b as usize]);
            let up_to =
                |link: Link, depth| if self.tree[link.jump as usize].depth >= depth { link.jump } else { link.parent };
            match from_a.depth.cmp(&from_b.depth) {
                std::cmp::Ordering::Greater => a = up_to(from_a, from_b.depth),
                std::cmp::Ordering::Less => b = up_to(from_b, from_a.depth),
                _ if from_a.jump == from_b.jump => (a, b) = (from_a.parent, from_b.parent),
                _ => (a, b) = (from_a.jump, from_b.jump),
            }
        }
        a
    }

    /// Whether every path to position `below` passes through position `above`.
    #[inline]
    pub(super) fn dominates(&self, above: u32, below: u32) -> bool {
        let (above, below) = (&self.tree[above as usize + 1], &self.tree[below as usize + 1]);
        below.first.wrapping_sub(above.first) < above.size
    }

    #[inline]
    pub(super) fn immediate(&self, position: u32) -> Option<u32> {
        self.tree[position as usize + 1].parent.checked_sub(1)
    }

    /// Whether `position` heads a loop that can be entered elsewhere.
    #[inline]
    pub(super) fn has_side_entry(&self, position: u32) -> bool {
        self.ceilings[position as usize + 1] != NONE
    }
}
