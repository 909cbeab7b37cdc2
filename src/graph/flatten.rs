//! Keeps the nest of loops low.
//!
//! A loop is iterated until it is stable in each round of the loop round it, so the work grows with the height of the
//! nest. A state machine of n states, written with gotos, can be a nest n high. So a loop that is too high is dissolved
//! into the one round it, where its head stays as an *inner head*.

use super::order::Nest;
use super::{NONE, Order};

/// The most levels that a loop may have, itself included, and stay one. Programs nest real loops a few levels deep, but
/// there the precision matters, so they have room to spare.
const MOST_LEVELS: u32 = 64;
const MOST_LEVELS_WITH_SIDE_ENTRY: u32 = 4;

/// What is known of a loop when all those within it have been found.
#[derive(Clone, Copy, Default)]
pub(super) struct Height {
    /// Of the highest nest within it.
    pub(super) levels_within: u32,
    /// Whether an edge enters it elsewhere than at its head.
    pub(super) has_side_entry: bool,
}

impl Height {
    pub(super) fn is_excessive(self) -> bool {
        self.levels_within >= if self.has_side_entry { MOST_LEVELS_WITH_SIDE_ENTRY } else { MOST_LEVELS }
    }
}

impl Order {
    /// Gives a position its place in the nest. `enclosing` is the head of the loop round it, which has its place
    /// already and may have been dissolved.
    pub(super) fn set_nest(&mut self, position: u32, mut enclosing: u32, loop_end: u32, is_too_high: bool) {
        if let Some(outer) = self.nests.get(enclosing as usize).filter(|outer| outer.is_inner_head) {
            enclosing = outer.enclosing;
        }
        let is_inner_head = is_too_high && enclosing != NONE;
        if is_inner_head {
            self.nests[enclosing as usize].has_inner_heads = true;
        }
        let loop_end = if is_inner_head { NONE } else { loop_end };
        self.nests[position as usize] = Nest { enclosing, loop_end, is_inner_head, has_inner_heads: false };
    }
}
