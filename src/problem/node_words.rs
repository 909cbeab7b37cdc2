//! The gen or kill sets of all nodes, kept as the words in which they were given.
//!
//! A call in a backend's IR kills some sixty registers. As a list they would cost more than the solve does.

use std::hint::select_unpredictable;

use super::GivenSets;
use crate::domain::{Bits, WordOfFacts};
use crate::error::{Result, TryGrow};

/// Some facts of one node's set.
#[derive(Clone, Copy)]
pub(crate) struct NodeWord {
    pub(crate) node: u32,
    index: u32,
    word: u64,
}

impl NodeWord {
    #[inline(always)]
    pub(crate) fn facts(self) -> WordOfFacts {
        (self.index, self.word)
    }
}

/// In the order of the nodes. Each word names its node, so that a pass over all of them has no inner loop whose end
/// would be mispredicted. A word may be 0, and a node may have several with one index.
#[derive(Clone, Default)]
pub(crate) struct NodeWords(Vec<NodeWord>);

impl NodeWords {
    #[inline]
    pub(crate) fn all(&self) -> &[NodeWord] {
        &self.0
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    /// Takes the sets of `count` nodes, whose offsets have been checked. Returns false if one of their facts does not
    /// exist, or there is no memory. The domain has facts.
    #[inline]
    pub(super) fn assign(&mut self, sets: &GivenSets<'_>, count: usize, bits: Bits) -> bool {
        self.0.clear();
        let copied = match *sets {
            GivenSets::SparseWords { indices, words } => self.copy_sparse(indices.offsets, indices.facts, words),
            _ => self.copy_nonzero(sets, count),
        };
        let last = (bits.facts - 1) / 64;
        let past_last_fact = !1 << ((bits.facts - 1) % 64);
        let mut strays = 0;
        let mut node = 0;
        for entry in &mut self.0 {
            let missing = select_unpredictable(entry.index == last, past_last_fact, 0);
            strays |= entry.word & missing;
            if entry.index > last {
                strays |= entry.word;
                entry.index = last;
            }
            node = entry.node.max(node);
            entry.node = node;
        }
        copied.is_ok() && strays == 0
    }

    /// Only the first word of each node gets its number.
    #[inline]
    fn copy_sparse(&mut self, offsets: &[u32], indices: &[u32], words: &[u64]) -> Result<()> {
        let Some((&base, later)) = offsets.split_first() else { return Ok(()) };
        let given = indices[base as usize..].iter().zip(&words[base as usize..]);
        self.0.make_room(given.len())?;
        self.0.extend(given.map(|(&index, &word)| NodeWord { node: 0, index, word }));
        for (&offset, node) in later.iter().zip(1..) {
            if let Some(first) = self.0.get_mut((offset - base) as usize) {
                first.node = node;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn copy_nonzero(&mut self, sets: &GivenSets<'_>, count: usize) -> Result<()> {
        for node in 0..count as u32 {
            for (index, word) in sets.words_of(node as usize).filter(|&(_, word)| word != 0) {
                self.0.try_push(NodeWord { node, index, word })?;
            }
        }
        Ok(())
    }

    /// How many facts a list of them would have.
    pub(super) fn count_facts(&self) -> usize {
        self.0.iter().map(|entry| entry.word.count_ones() as usize).sum()
    }

    /// Where the words of each of `count` nodes start, and where the last end.
    pub(crate) fn list_offsets(&self, count: usize, offsets: &mut Vec<u32>) -> Result<()> {
        offsets.try_refill(count + 1, 0)?;
        self.0.iter().for_each(|entry| offsets[entry.node as usize + 1] += 1);
        (0..count).for_each(|node| offsets[node + 1] += offsets[node]);
        Ok(())
    }
}

/// Sets the bits of `masks`, which has for each node a row of `stride` words that it generates and one that it kills.
#[inline(always)]
pub(crate) fn fill_masks(words: &[NodeWords; 2], masks: &mut [u64], stride: usize) {
    for (side, words) in words.iter().enumerate() {
        for entry in &words.0 {
            masks[(2 * entry.node as usize + side) * stride + entry.index as usize] |= entry.word;
        }
    }
}
