//! Dense numbers for some of a domain's facts, in their old order.

use super::WordOfFacts;
use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;
use crate::vector::Level;

#[derive(Default)]
pub(crate) struct Renumbering {
    /// By word of the domain.
    words: Vec<KeptFacts>,
    /// By new number.
    original_facts: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct KeptFacts {
    bits: u64,
    /// The new number of the lowest of them. If there are none, that of some other fact, or 0.
    first: u32,
}

impl Renumbering {
    /// Makes it one that keeps the facts of this set.
    #[inline(always)]
    pub(crate) fn keep(&mut self, kept: &[u64], count: usize) -> Result<()> {
        self.words.clear();
        self.words.make_room(kept.len())?;
        self.original_facts.clear();
        self.original_facts.make_room(count)?;
        for (&bits, index) in kept.iter().zip(0u32..) {
            self.words.push(KeptFacts { bits, first: if bits == 0 { 0 } else { self.original_facts.len() as u32 } });
            let mut rest = bits;
            self.original_facts.extend((0..bits.count_ones()).map(|_| {
                let fact = index * 64 + rest.trailing_zeros();
                rest &= rest - 1;
                fact
            }));
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn original_facts(&self) -> &[u32] {
        &self.original_facts
    }

    /// The fact in its new place. It has no bit if it is not kept, so that the caller needs no branch.
    #[inline(always)]
    pub(crate) fn renumber(&self, fact: u32) -> WordOfFacts {
        let KeptFacts { bits, first } = self.words[fact as usize / 64];
        let is_kept = bits >> (fact % 64) & 1;
        let number = (first + (bits & ((1 << (fact % 64)) - 1)).count_ones()) * is_kept as u32;
        (number / 64, is_kept << (number % 64))
    }

    /// Adds those of some facts that are kept to a set of renumbered ones, which has at least one word.
    #[inline(always)]
    pub(crate) fn insert(&self, (index, word): WordOfFacts, renumbered: &mut [u64], level: Level) {
        let KeptFacts { bits, first } = self.words[index as usize];
        let placed = u128::from(level.extract_bits(word, bits)) << (first % 64);
        let low = first as usize / 64;
        renumbered[low] |= placed as u64;
        renumbered[(low + 1).min(renumbered.len() - 1)] |= (placed >> 64) as u64;
    }

    /// One word of a set in the domain's own numbers.
    pub(super) fn original_word(&self, renumbered: &[u64], index: u32) -> u64 {
        self.words.get(index as usize).map_or(0, |kept| kept.original_word(renumbered, Level::best()))
    }

    /// Writes a set in the domain's own numbers.
    pub(super) fn restore(&self, renumbered: &[u64], original: &mut [u64]) {
        let level = Level::best();
        level.run(
            #[inline(always)]
            || {
                for (word, kept) in original.iter_mut().zip(&self.words) {
                    *word = kept.original_word(renumbered, level);
                }
            },
        );
    }
}

impl KeptFacts {
    #[inline(always)]
    fn original_word(self, renumbered: &[u64], level: Level) -> u64 {
        let [low, high] = [0, 1].map(|next| renumbered.get(self.first as usize / 64 + next).copied().unwrap_or(0));
        level.deposit_bits(((u128::from(high) << 64 | u128::from(low)) >> (self.first % 64)) as u64, self.bits)
    }
}

footprint_of_fields!(Renumbering: words, original_facts);
