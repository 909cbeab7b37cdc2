//! Reading a set of facts where it lies.

use std::mem::MaybeUninit;

use super::runs::{self, Run};
use super::{FactSet, Renumbering, WordOfFacts};

/// A set in any of the forms in which states and solutions keep one.
#[derive(Clone, Copy)]
pub(crate) enum SetView<'a> {
    Words(&'a [u64]),
    Runs(&'a [Run]),
    /// Words in which the facts have their new numbers. The facts that have none do not hold.
    Renumbered(&'a [u64], &'a Renumbering),
}

impl<'a> SetView<'a> {
    /// False also for a fact that the domain does not have.
    #[inline]
    pub(crate) fn contains(self, fact: u32) -> bool {
        self.word(fact / 64) >> (fact % 64) & 1 == 1
    }

    #[inline]
    pub(crate) fn word(self, index: u32) -> u64 {
        match self {
            SetView::Words(words) => words.get(index as usize).copied().unwrap_or(0),
            SetView::Runs(runs) => runs::word_at(runs, index),
            SetView::Renumbered(words, renumbering) => renumbering.original_word(words, index),
        }
    }

    pub(crate) fn count(self) -> u32 {
        match self {
            SetView::Words(words) | SetView::Renumbered(words, _) => words.iter().map(|word| word.count_ones()).sum(),
            SetView::Runs(runs) => {
                let filled = runs.array_windows().filter(|[run, _]| runs::fill_after(run.word) != 0);
                let between: u32 = filled.map(|[run, next]| 64 * (next.index - run.index - 1)).sum();
                between + runs.iter().map(|run| { run.word }.count_ones()).sum::<u32>()
            }
        }
    }

    /// Ascending.
    #[inline]
    pub(crate) fn members(self) -> Members<'a> {
        let (words, runs, original_facts): (&[u64], &[Run], _) = match self {
            SetView::Words(words) => (words, &[], None),
            SetView::Runs(runs) => (&[], runs, None),
            SetView::Renumbered(words, renumbering) => (words, &[], Some(renumbering.original_facts())),
        };
        Members {
            words: NonzeroWords { words, runs, next_index: 0, is_filling: false },
            current: (0, 0),
            original_facts,
        }
    }

    /// Writes as many members as fit, and returns how many there are.
    #[inline(always)]
    pub(crate) fn write_members(self, room: &mut [MaybeUninit<u32>]) -> usize {
        let mut slots = room.iter_mut();
        let mut write = |index: u32, mut word: u64| {
            while word != 0 {
                let fact = index * 64 + word.trailing_zeros();
                let fact =
                    if let SetView::Renumbered(_, it) = self { it.original_facts()[fact as usize] } else { fact };
                slots.next()?.write(fact);
                word &= word - 1;
            }
            Some(())
        };
        let written = match self {
            SetView::Words(words) | SetView::Renumbered(words, _) => {
                words.iter().zip(0..).try_for_each(|(&word, index)| write(index, word))
            }
            SetView::Runs(runs) => runs.iter().enumerate().try_for_each(|(position, run)| {
                write(run.index, run.word)?;
                let end = if runs::fill_after(run.word) == 0 { return Some(()) } else { runs[position + 1].index };
                (run.index + 1..end).try_for_each(|index| write(index, !0))
            }),
        };
        let left = slots.len();
        written.map_or_else(|| self.count() as usize, |()| room.len() - left)
    }

    /// The facts below `facts` that do not hold.
    pub(crate) fn complement(self, facts: u32) -> FactSet {
        let mut absent = FactSet::full(facts);
        absent.subtract(self);
        absent
    }

    /// `words` is all zeros, and as wide as the domain.
    pub(crate) fn write_words(self, words: &mut [u64]) {
        match self {
            SetView::Words(own) => words.copy_from_slice(own),
            SetView::Runs(runs) => runs::each_stretch(runs, words.len(), |stretch, word| {
                if word != 0 {
                    words[stretch].fill(word);
                }
            }),
            SetView::Renumbered(own, renumbering) => renumbering.restore(own, words),
        }
    }

    pub(crate) fn to_words(self, width: usize) -> Vec<u64> {
        let mut words = vec![0; width];
        self.write_words(&mut words);
        words
    }
}

impl FactSet {
    /// Ascending.
    pub(crate) fn nonzero_words(&self) -> impl Iterator<Item = WordOfFacts> {
        self.view().members().words
    }
}

/// The words of a set that are not 0. One of the two slices is empty.
#[derive(Clone)]
struct NonzeroWords<'a> {
    words: &'a [u64],
    runs: &'a [Run],
    next_index: u32,
    /// Whether the words up to the next run are all ones.
    is_filling: bool,
}

impl Iterator for NonzeroWords<'_> {
    type Item = WordOfFacts;

    #[inline]
    fn next(&mut self) -> Option<WordOfFacts> {
        loop {
            let word = match (self.words.split_off_first(), self.runs.first()) {
                (Some(&word), _) => word,
                (None, Some(run)) if self.is_filling && self.next_index < run.index => !0,
                (None, _) => {
                    let run = self.runs.split_off_first()?;
                    self.next_index = run.index;
                    self.is_filling = runs::fill_after(run.word) != 0;
                    run.word
                }
            };
            self.next_index += 1;
            if word != 0 {
                return Some((self.next_index - 1, word));
            }
        }
    }
}

/// See [`SetView::members`].
#[derive(Clone)]
pub(crate) struct Members<'a> {
    words: NonzeroWords<'a>,
    /// What is left of the word that is being listed.
    current: WordOfFacts,
    original_facts: Option<&'a [u32]>,
}

impl Iterator for Members<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        if self.current.1 == 0 {
            self.current = self.words.next()?;
        }
        let (index, word) = &mut self.current;
        let fact = *index * 64 + word.trailing_zeros();
        *word &= *word - 1;
        Some(self.original_facts.map_or(fact, |facts| facts[fact as usize]))
    }
}
