//! The gen or the kill sets of all nodes, copied as the host gave them.
//!
//! Statements would take twice the memory of short lists. And a call in a backend's IR kills some sixty registers,
//! which as one word cost nothing, but as a list more than the solve does.

use std::ops::Range;

use super::{FactLists, GivenSets};
use crate::domain::{Bits, FactSet, Operation, Window, WordOfFacts, words_of};
use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;

#[derive(Clone, Default)]
pub(crate) struct KeptSets {
    /// Where the items of each node start, and where the last end; or none if all sets are empty.
    offsets: Vec<u32>,
    /// Facts, or the indices of `words`. Either may repeat.
    items: Vec<u32>,
    /// None if the items are facts.
    words: Vec<u64>,
}

#[inline]
fn copy<T: Copy>(into: &mut Vec<T>, items: &[T]) -> Result<()> {
    into.make_room(items.len())?;
    into.extend_from_slice(items);
    Ok(())
}

impl KeptSets {
    #[inline]
    pub(crate) fn item_count(&self) -> usize {
        self.items.len()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.offsets[..]) + size_of_val(&self.items[..]) + size_of_val(&self.words[..])
    }

    /// How many facts lists of them would have.
    pub(super) fn count_facts(&self) -> usize {
        if self.words.is_empty() {
            self.items.len()
        } else {
            self.words.iter().map(|it| it.count_ones() as usize).sum()
        }
    }

    /// Takes the sets of `count` nodes, whose offsets have been checked. Returns false if one of their facts does not
    /// exist, or there is no memory. The domain has facts.
    #[inline]
    pub(super) fn assign(&mut self, sets: &GivenSets<'_>, count: usize, bits: Bits) -> bool {
        self.offsets.clear();
        self.items.clear();
        self.words.clear();
        let copied = match *sets {
            GivenSets::Lists(lists) => self.copy_lists(lists),
            GivenSets::SparseWords { indices, words } => self
                .copy_lists(indices)
                .and_then(|()| copy(&mut self.words, &words[indices.first_offset() as usize..indices.facts.len()])),
            GivenSets::Words { .. } => self.copy_nonzero_words(sets, count),
        };
        copied.is_ok()
            && if self.words.is_empty() { bits.check_facts(&self.items).is_ok() } else { self.fit_words(bits) }
    }

    #[inline]
    fn copy_lists(&mut self, lists: FactLists<'_>) -> Result<()> {
        let base = lists.first_offset();
        self.offsets.make_room(lists.offsets.len())?;
        self.offsets.extend(lists.offsets.iter().map(|offset| offset - base));
        copy(&mut self.items, &lists.facts[base as usize..])
    }

    #[inline(never)]
    fn copy_nonzero_words(&mut self, sets: &GivenSets<'_>, count: usize) -> Result<()> {
        self.offsets.try_refill(count + 1, 0)?;
        for node in 0..count {
            for (index, word) in sets.words_of(node).filter(|&(_, word)| word != 0) {
                self.items.try_push(index)?;
                self.words.try_push(word)?;
            }
            self.offsets[node + 1] = self.items.len() as u32;
        }
        Ok(())
    }

    /// Whether no word has a bit past the last fact. A word of zeros may lie anywhere, and is moved into the domain.
    #[inline]
    fn fit_words(&mut self, bits: Bits) -> bool {
        let mut strays = 0;
        for (index, word) in self.items.iter_mut().zip(&self.words) {
            strays |= word & bits.missing_from_word(*index);
            *index = bits.last_word().min(*index);
        }
        strays == 0
    }

    /// Never as plain words.
    #[inline(always)]
    pub(crate) fn as_given(&self) -> GivenSets<'_> {
        let lists = FactLists { offsets: &self.offsets, facts: &self.items };
        if self.words.is_empty() {
            GivenSets::Lists(lists)
        } else {
            GivenSets::SparseWords { indices: lists, words: &self.words }
        }
    }

    /// Where the items of one node lie.
    #[inline(always)]
    fn range(&self, node: u32) -> Range<usize> {
        FactLists { offsets: &self.offsets, facts: &self.items }.bounds(node as usize)
    }

    /// Those of one node, if the items are no facts.
    #[inline(always)]
    fn words_of(&self, node: u32) -> impl Iterator<Item = WordOfFacts> {
        self.items[self.range(node)].iter().copied().zip(self.words[self.range(node)].iter().copied())
    }

    /// See [`FactSet::edit`].
    #[inline(never)]
    pub(crate) fn edit(&self, node: u32, set: &mut FactSet, operation: Operation) {
        if self.words.is_empty() {
            return set.edit(words_of(&self.items[self.range(node)]), operation);
        }
        set.edit(self.words_of(node), operation)
    }

    #[inline(always)]
    pub(crate) fn remove_from(&self, node: u32, window: Window) -> Window {
        if self.words.is_empty() {
            return window.without(self.items[self.range(node)].iter().copied().map(Window::of_fact));
        }
        window.without(self.words_of(node).map(Window::of_word))
    }

    /// `None` if the result has no window.
    #[inline(always)]
    pub(crate) fn add_to(&self, node: u32, window: Window) -> Option<Window> {
        if self.words.is_empty() {
            return window.with(self.items[self.range(node)].iter().copied().map(Window::of_fact));
        }
        window.with(self.words_of(node).map(Window::of_word))
    }

    /// Appends the facts of one node.
    pub(super) fn list(&self, node: u32, facts: &mut Vec<u32>) {
        if self.words.is_empty() {
            return facts.extend_from_slice(&self.items[self.range(node)]);
        }
        for (index, word) in self.words_of(node) {
            facts.extend(Bits::members(&[word]).map(|bit| index * 64 + bit));
        }
    }
}

/// Sets the bits of `masks`, which has for each node a row of `stride` words that it generates and one that it kills.
/// `numbers` is working memory.
#[inline]
pub(crate) fn fill_masks(sets: &[KeptSets; 2], masks: &mut [u64], stride: usize, numbers: &mut Vec<u32>) -> Result<()> {
    for (side, sets) in sets.iter().enumerate() {
        sets.as_given().for_each_with_site(numbers, |node, (index, word)| {
            masks[(2 * node + side) * stride + index as usize] |= word
        })?;
    }
    Ok(())
}

footprint_of_fields!(KeptSets: offsets, items, words);
