//! Gen and kill sets for many sites at once, in whichever form a host keeps them.

use super::{FactLists, Problem};
use crate::domain::WordOfFacts;
use crate::error::{Result, TryGrow, ensure};
use crate::graph::Graph;
use crate::limits;
use crate::program::Site;

/// One set for each of some sites.
#[derive(Clone, Copy)]
pub(crate) enum GivenSets<'a> {
    Lists(FactLists<'a>),
    /// `width` words for each set, one set after the other.
    Words {
        words: &'a [u64],
        width: usize,
    },
    /// Lists of the numbers of words, in any order, and beside each number the word itself.
    SparseWords {
        indices: FactLists<'a>,
        words: &'a [u64],
    },
}

impl GivenSets<'_> {
    pub(crate) const EMPTY: GivenSets<'static> = GivenSets::Lists(FactLists { offsets: &[], facts: &[] });

    #[inline]
    pub(crate) fn are_absent(&self) -> bool {
        matches!(self, GivenSets::Lists(lists) if lists.offsets.is_empty())
    }

    /// The words of one set. The offsets have been checked.
    pub(super) fn words_of(&self, set: usize) -> impl Iterator<Item = WordOfFacts> {
        let range = match *self {
            GivenSets::Lists(lists) | GivenSets::SparseWords { indices: lists, .. } => lists.bounds(set),
            GivenSets::Words { width, .. } => set * width..(set + 1) * width,
        };
        let start = range.start;
        range.map(move |at| match *self {
            GivenSets::Lists(lists) => (lists.facts[at] / 64, 1 << (lists.facts[at] % 64)),
            GivenSets::Words { words, .. } => ((at - start) as u32, words[at]),
            GivenSets::SparseWords { indices, words } => (indices.facts[at], words[at]),
        })
    }

    /// `name` says which of the two sets they are.
    #[inline]
    pub(super) fn check_offsets(&self, name: &str) -> Result<()> {
        match self {
            GivenSets::Lists(lists) | GivenSets::SparseWords { indices: lists, .. } => lists.check_offsets(name),
            GivenSets::Words { .. } => Ok(()),
        }
    }

    /// Appends to `numbers` the offsets and then the facts of the `count` sets.
    fn list_members(&self, first: Site, count: usize, name: &str, numbers: &mut Vec<u32>) -> Result<()> {
        let words = (0..count).flat_map(|set| self.words_of(set));
        let total: usize = words.map(|(_, word)| word.count_ones() as usize).sum();
        ensure!(total <= limits::ITEMS, Limit, "more than {} facts in statements", limits::ITEMS);
        let offsets = numbers.len();
        let facts = offsets + count + 1;
        numbers.make_room(count + 1 + total)?;
        numbers.resize(facts, 0);
        for set in 0..count {
            for (index, mut word) in self.words_of(set).filter(|&(_, word)| word != 0) {
                let site = first.advanced(set as u32);
                ensure!(index <= u32::MAX / 64, OutOfRange, "{site}: {name}: word {index} does not exist");
                while word != 0 {
                    numbers.push(index * 64 + word.trailing_zeros());
                    word &= word - 1;
                }
            }
            numbers[offsets + set + 1] = (numbers.len() - facts) as u32;
        }
        Ok(())
    }
}

impl Problem {
    /// Appends one gen/kill statement to each of `count` sites from `first` on, or fails and appends none. `numbers` is
    /// working memory.
    #[inline]
    pub(crate) fn add_sets(
        &mut self,
        graph: &Graph,
        first: Site,
        count: u32,
        sets: &[GivenSets<'_>; 2],
        numbers: &mut Vec<u32>,
    ) -> Result<()> {
        if let &[GivenSets::Lists(generated), GivenSets::Lists(killed)] = sets {
            return self.add_lists(graph, first, count, [generated, killed]);
        }
        sets[0].check_offsets("gen")?;
        sets[1].check_offsets("kill")?;
        if self.try_keep(graph, first, count, sets) {
            return Ok(());
        }
        self.add_sets_as_lists(graph, first, count, sets, numbers)
    }

    #[inline(never)]
    fn add_sets_as_lists(
        &mut self,
        graph: &Graph,
        first: Site,
        count: u32,
        [generated, killed]: &[GivenSets<'_>; 2],
        numbers: &mut Vec<u32>,
    ) -> Result<()> {
        numbers.clear();
        generated.list_members(first, count as usize, "gen", numbers)?;
        let middle = numbers.len();
        killed.list_members(first, count as usize, "kill", numbers)?;
        let lists = [&numbers[..middle], &numbers[middle..]].map(|part| {
            let (offsets, facts) = part.split_at(count as usize + 1);
            FactLists { offsets, facts }
        });
        self.add_lists(graph, first, count, lists)
    }
}
