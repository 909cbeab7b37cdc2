//! Gen and kill sets for many sites at once, in whichever form a host keeps them.

use super::{FactLists, Problem};
use crate::domain::{WordOfFacts, words_of};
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

impl<'a> GivenSets<'a> {
    pub(crate) const EMPTY: GivenSets<'static> = GivenSets::Lists(FactLists { offsets: &[], facts: &[] });

    #[inline]
    pub(crate) fn are_absent(&self) -> bool {
        matches!(self, GivenSets::Lists(lists) if lists.offsets.is_empty())
    }

    /// Its lists and its words, of which either may be empty.
    #[inline(always)]
    pub(crate) fn arrays(&self) -> (FactLists<'a>, &'a [u64]) {
        match *self {
            GivenSets::Lists(lists) => (lists, &[]),
            GivenSets::Words { words, .. } => (FactLists::default(), words),
            GivenSets::SparseWords { indices, words } => (indices, words),
        }
    }

    /// The reverse of `arrays`, for sets of `width` words.
    #[inline(always)]
    pub(super) fn of_arrays(lists: FactLists<'a>, words: &'a [u64], width: usize) -> Self {
        match (lists.offsets, words) {
            (_, []) => GivenSets::Lists(lists),
            ([], _) => GivenSets::Words { words, width },
            _ => GivenSets::SparseWords { indices: lists, words },
        }
    }

    /// The facts of all sets together. The offsets have been checked.
    #[inline(always)]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(WordOfFacts)) {
        match *self {
            GivenSets::Lists(lists) => words_of(lists.all()).for_each(visit),
            GivenSets::Words { words, width } => {
                words.chunks(width).for_each(|set| (0..).zip(set.iter().copied()).for_each(&mut visit))
            }
            GivenSets::SparseWords { indices, words } => {
                let words = &words[indices.first_offset() as usize..];
                indices.all().iter().zip(words).for_each(|(&index, &word)| visit((index, word)))
            }
        }
    }

    /// Likewise, each with the number of its set. A loop over each set's items would mispredict its end, so `starts`
    /// first gets the number of each set at its first item.
    #[inline(always)]
    pub(crate) fn for_each_with_site(
        &self,
        starts: &mut Vec<u32>,
        mut visit: impl FnMut(usize, WordOfFacts),
    ) -> Result<()> {
        if let GivenSets::Words { words, width } = *self {
            for (site, set) in words.chunks(width).enumerate() {
                for facts in (0..).zip(set.iter().copied()) {
                    visit(site, facts);
                }
            }
            return Ok(());
        }
        let (lists, words) = self.arrays();
        let base = lists.first_offset() as usize;
        starts.try_refill(lists.all().len() + 1, 0)?;
        lists.offsets.iter().zip(0..).for_each(|(&offset, site)| starts[offset as usize - base] = site);
        let mut site = 0;
        if words.is_empty() {
            for (facts, &start) in words_of(lists.all()).zip(&*starts) {
                site = start.max(site);
                visit(site as usize, facts);
            }
        } else {
            for ((&index, &word), &start) in lists.all().iter().zip(&words[base..]).zip(&*starts) {
                site = start.max(site);
                visit(site as usize, (index, word));
            }
        }
        Ok(())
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
