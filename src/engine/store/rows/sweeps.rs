//! Packed problems are solved by passes over the edge array (Kam and Ullman, "Global data flow analysis
//! and iterative algorithms", 1976), which reach the same least fixpoint as the worklist.
//!
//! The edges lie in the order of their sources, so one pass visits each node after those that lead to
//! it. That makes more visits than a worklist does, but each is a dozen instructions and no branch.

use super::kernels;
use crate::error::Result;
use crate::graph::Direction;

/// What a node or an edge generates, and what it kills.
type Masks<const STRIDE: usize> = [[u64; STRIDE]; 2];

#[inline(always)]
fn through<const STRIDE: usize>(set: [u64; STRIDE], [generated, killed]: &Masks<STRIDE>) -> [u64; STRIDE] {
    std::array::from_fn(|index| set[index] & !killed[index] | generated[index])
}

/// Each edge is given as its source and its target.
pub(super) struct Edges<All, Back> {
    /// In the order of their sources.
    pub(super) all: All,
    /// Those that lead to a node numbered no higher than their source, each with its number.
    pub(super) back: Back,
}

/// `entering` holds bottom and the boundary values; `flip` is as for [`kernels::join`]. Returns false if `may_pass`
/// refuses a pass; then `entering` lies below the fixpoint, and `leaving` is unchanged.
#[inline(always)]
pub(super) fn solve<const STRIDE: usize>(
    edges: Edges<
        impl DoubleEndedIterator<Item = (u32, u32)> + ExactSizeIterator + Clone,
        impl Iterator<Item = (u32, (u32, u32))> + Clone,
    >,
    direction: Direction,
    masks: [&[u64]; 2],
    flip: u64,
    [entering, leaving]: [&mut [u64]; 2],
    mut may_pass: impl FnMut() -> Result<bool>,
) -> Result<bool> {
    let [node_masks, edge_masks]: [&[Masks<STRIDE>]; 2] = masks.map(|masks| masks.as_chunks().0.as_chunks().0);
    let mut rows = Sweep { entering: &mut entering.as_chunks_mut().0[..node_masks.len()], node_masks, flip };
    let identity = &[[0; STRIDE]; 2];
    let bare = edges.all.clone().map(|ends| (ends, identity));
    let masked = edges.all.zip(edge_masks);
    let mut is_stable = false;
    while !is_stable {
        if !may_pass()? {
            return Ok(false);
        }
        match (direction, edge_masks.is_empty()) {
            (Direction::Forward, true) => rows.forward(bare.clone()),
            (Direction::Forward, false) => rows.forward(masked.clone()),
            (Direction::Backward, true) => rows.backward(bare.clone()),
            (Direction::Backward, false) => rows.backward(masked.clone()),
        }
        // All other edges have carried the values that their sources have now.
        is_stable = true;
        for (edge, (from, to)) in edges.back.clone() {
            let (source, target) = if direction == Direction::Forward { (from, to) } else { (to, from) };
            is_stable &= !rows.flow(source, target, edge_masks.get(edge as usize).unwrap_or(identity));
        }
    }
    for ((leaving, &entering), masks) in leaving.as_chunks_mut().0.iter_mut().zip(&*rows.entering).zip(node_masks) {
        *leaving = through(entering, masks);
    }
    Ok(true)
}

struct Sweep<'a, const STRIDE: usize> {
    entering: &'a mut [[u64; STRIDE]],
    node_masks: &'a [Masks<STRIDE>],
    flip: u64,
}

impl<'a, const STRIDE: usize> Sweep<'a, STRIDE> {
    /// Returns whether the target's value grew.
    #[inline(always)]
    fn flow(&mut self, source: u32, target: u32, edge_masks: &Masks<STRIDE>) -> bool {
        let leaving = through(self.entering[source as usize], &self.node_masks[source as usize]);
        kernels::join(&mut self.entering[target as usize], &through(leaving, edge_masks), self.flip)
    }

    /// An edge back changes a node that has had its turn, so it waits for the end of the pass, where that is noticed.
    #[inline(always)]
    fn forward(&mut self, edges: impl Iterator<Item = ((u32, u32), &'a Masks<STRIDE>)>) {
        for ((from, to), masks) in edges {
            if from < to {
                self.flow(from, to, masks);
            }
        }
    }

    #[inline(always)]
    fn backward(&mut self, edges: impl DoubleEndedIterator<Item = ((u32, u32), &'a Masks<STRIDE>)>) {
        for ((from, to), masks) in edges.rev() {
            self.flow(to, from, masks);
        }
    }
}
