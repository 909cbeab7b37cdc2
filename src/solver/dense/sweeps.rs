//! Packed problems are solved by passes over the edge array (Kam and Ullman, "Global data flow analysis
//! and iterative algorithms", 1976), which reach the same least fixpoint as the worklist.
//!
//! The edges lie in the order of their sources, so one pass visits each node after those that lead to
//! it. That makes more visits than a worklist does, but each is a dozen instructions and no branch.

use super::kernels;
use crate::error::Result;
use crate::graph::{Direction, Graph};
use crate::solver::Budget;

/// What a node or an edge generates, and what it kills.
type Masks<const STRIDE: usize> = [[u64; STRIDE]; 2];

#[inline(always)]
fn through<const STRIDE: usize>(set: [u64; STRIDE], [generated, killed]: &Masks<STRIDE>) -> [u64; STRIDE] {
    std::array::from_fn(|index| set[index] & !killed[index] | generated[index])
}

/// `entering` holds bottom and the boundary values; `flip` is as for [`kernels::join`].
#[inline(always)]
pub(super) fn solve<const STRIDE: usize>(
    graph: &Graph,
    direction: Direction,
    masks: [&[u64]; 2],
    flip: u64,
    [entering, leaving]: [&mut [u64]; 2],
    budget: &mut Budget,
) -> Result<()> {
    let [node_masks, edge_masks]: [&[Masks<STRIDE>]; 2] = masks.map(|masks| masks.as_chunks().0.as_chunks().0);
    let entering = &mut entering.as_chunks_mut::<STRIDE>().0[..node_masks.len()];
    let ends = graph.all_ends();
    let mut flow = |source: u32, target: u32, edge_masks: Option<&Masks<STRIDE>>| {
        let leaving = through(entering[source as usize], &node_masks[source as usize]);
        let delivered = edge_masks.map_or(leaving, |masks| through(leaving, masks));
        kernels::join(&mut entering[target as usize], &delivered, flip)
    };
    loop {
        budget.spend(node_masks.len() as u64)?;
        let with_masks = ends.clone().zip(edge_masks);
        // Whether every node has passed on its final value. Only an edge that leads back can spoil that:
        // forward it changes a node that has had its turn, and backward it reads one that has not.
        let mut is_stable = true;
        match (direction, edge_masks.is_empty()) {
            (Direction::Forward, true) => {
                ends.clone().for_each(|(from, to)| is_stable &= !(flow(from, to, None) & (to <= from)))
            }
            (Direction::Forward, false) => {
                with_masks.for_each(|((from, to), masks)| is_stable &= !(flow(from, to, Some(masks)) & (to <= from)));
            }
            (Direction::Backward, true) => ends.clone().rev().for_each(|(from, to)| _ = flow(to, from, None)),
            (Direction::Backward, false) => {
                with_masks.rev().for_each(|((from, to), masks)| _ = flow(to, from, Some(masks)))
            }
        }
        if direction == Direction::Backward {
            for &edge in graph.edges_back() {
                let Some((source, target)) = graph.ends(edge, direction) else { continue };
                is_stable &= !flow(source, target, edge_masks.get(edge as usize));
            }
        }
        if is_stable {
            break;
        }
    }
    for ((leaving, &entering), masks) in leaving.as_chunks_mut::<STRIDE>().0.iter_mut().zip(&*entering).zip(node_masks)
    {
        *leaving = through(entering, masks);
    }
    Ok(())
}
