//! Reading a set of facts where it lies.

use std::mem::MaybeUninit;

use super::runs::{self, Run};
use super::{FactSet, Renumbering, Window, WordOfFacts};

/// A set in any of the forms in which states and solutions keep one.
#[derive(Clone, Copy)]
pub(crate) enum SetView<'a> {
    Words(&'a [u64]),
    Runs(&'a [Run]),
    Window(Window),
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
            SetView::Window(window) => window.words().iter().find(|word| word.0 == index).map_or(0, |word| word.1),
            SetView::Renumbered(words, renumbering) => renumbering.original_word(words, index),
        }
    }

    pub(crate) fn count(self) -> u32 {
        match self {
            SetView::Words(words) | SetView::Renumbered(words, _) => words.iter().map(|word| word.count_ones()).sum(),
            SetView::Window(window) => { window.bits }.count_ones(),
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
        let words = NonzeroWords { words: &[], runs: &[], next_index: 0, is_filling: false };
        let mut members = Members { words, first: 0, rest: 0, original_facts: None };
        match self {
            SetView::Words(words) => members.words.words = words,
            SetView::Runs(runs) => members.words.runs = runs,
            SetView::Window(window) => members = Members { first: window.first, rest: window.bits, ..members },
            SetView::Renumbered(words, renumbering) => {
                members.words.words = words;
                members.original_facts = Some(renumbering.original_facts());
            }
        }
        members
    }

    /// Writes as many members as fit, and returns how many there are.
    #[inline(always)]
    pub(crate) fn write_members(self, room: &mut [MaybeUninit<u32>]) -> usize {
        let mut list = MemberList { room, count: 0 };
        match self {
            SetView::Window(window) => list.add(window.first, window.bits, |fact| fact),
            SetView::Words(words) => list.add_words(words, |fact| fact),
            SetView::Renumbered(words, renumbering) => {
                list.add_words(words, |fact| renumbering.original_facts()[fact as usize])
            }
            SetView::Runs(runs) => list.add_runs(runs),
        }
        list.count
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
            SetView::Window(window) => {
                window.words().iter().filter(|word| word.1 != 0).for_each(|&(index, word)| words[index as usize] = word)
            }
            SetView::Renumbered(own, renumbering) => renumbering.restore(own, words),
        }
    }

    pub(crate) fn to_words(self, width: usize) -> Vec<u64> {
        let mut words = vec![0; width];
        self.write_words(&mut words);
        words
    }
}

/// See [`SetView::write_members`].
struct MemberList<'a> {
    room: &'a mut [MaybeUninit<u32>],
    /// Also those that do not fit.
    count: usize,
}

impl MemberList<'_> {
    /// Bit 0 of `bits` stands for `first`.
    #[inline(always)]
    fn add(&mut self, first: u32, mut bits: u64, original: impl Fn(u32) -> u32) {
        while bits != 0 {
            let Some(slot) = self.room.get_mut(self.count) else {
                return self.count += bits.count_ones() as usize;
            };
            slot.write(original(first + bits.trailing_zeros()));
            self.count += 1;
            bits &= bits - 1;
        }
    }

    #[inline(always)]
    fn add_words(&mut self, words: &[u64], original: impl Fn(u32) -> u32 + Copy) {
        for (index, &word) in words.iter().enumerate() {
            self.add(index as u32 * 64, word, original);
        }
    }

    #[inline(always)]
    fn add_runs(&mut self, runs: &[Run]) {
        for (position, run) in runs.iter().enumerate() {
            self.add(run.index * 64, run.word, |fact| fact);
            if runs::fill_after(run.word) != 0 {
                let filled = (run.index + 1) * 64..runs[position + 1].index * 64;
                let room = self.room.get_mut(self.count..).unwrap_or_default();
                self.count += filled.len();
                room.iter_mut().zip(filled).for_each(|(slot, fact)| _ = slot.write(fact));
            }
        }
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
    /// What is left of the bits that are being listed, of which bit 0 stands for the fact `first`.
    rest: u64,
    first: u32,
    original_facts: Option<&'a [u32]>,
}

impl Iterator for Members<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        if self.rest == 0 {
            let (index, word) = self.words.next()?;
            self.first = index * 64;
            self.rest = word;
        }
        let fact = self.first + self.rest.trailing_zeros();
        self.rest &= self.rest - 1;
        Some(self.original_facts.map_or(fact, |facts| facts[fact as usize]))
    }
}
