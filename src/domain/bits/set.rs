//! One set of facts, in whichever form is smaller.

use smallvec::SmallVec;

use super::runs::{self, NewRuns, Run, Runs};
use super::{Join, SetView};

/// A set of so few words is always kept as words.
const NARROW: usize = 8;
/// A run costs several times what a word does, so runs become words when there is one for this many words. They go
/// back at half that density, so that a set at the edge does not change its form at each step.
const WORDS_PER_RUN: usize = 8;
/// The edits of one statement that may move runs, before the others are sorted and made in one pass.
const SINGLE_MOVES: u32 = 32;

/// Both operands of an operation have the same width. Bits past the last fact are 0.
#[derive(Debug)]
pub(crate) enum FactSet {
    Words(SmallVec<[u64; 4]>),
    /// `width` is the number of words that the runs stand for.
    Runs {
        width: u32,
        runs: Runs,
    },
}

/// Some facts that share a word: its index, and their bits.
pub(crate) type WordOfFacts = (u32, u64);

/// Gathers the neighbours in a list that share a word.
#[inline]
pub(crate) fn words_of(facts: &[u32]) -> impl Iterator<Item = WordOfFacts> {
    let word_of = |facts: &[u32]| (facts[0] / 64, facts.iter().fold(0, |word, fact| word | 1 << (fact % 64)));
    facts.chunk_by(|a, b| a / 64 == b / 64).map(word_of)
}

impl Clone for FactSet {
    #[inline]
    fn clone(&self) -> FactSet {
        match self {
            FactSet::Words(words) => FactSet::Words(SmallVec::from_slice(words)),
            FactSet::Runs { width, runs } => FactSet::Runs { width: *width, runs: Runs::from_slice(runs) },
        }
    }

    #[inline]
    fn clone_from(&mut self, source: &FactSet) {
        match (&mut *self, source) {
            (FactSet::Words(words), FactSet::Words(new)) if words.len() == new.len() => words.copy_from_slice(new),
            (FactSet::Runs { width, runs }, FactSet::Runs { width: new_width, runs: new }) => {
                *width = *new_width;
                assign(runs, new);
            }
            _ => *self = source.clone(),
        }
    }
}

#[inline]
fn assign(runs: &mut Runs, new: &[Run]) {
    if runs.len() != new.len() {
        runs.reserve_exact(new.len().saturating_sub(runs.len()));
        runs.resize(new.len(), Run { index: 0, word: 0 });
    }
    // Most lists are too short for a call of memcpy to pay.
    match (&mut runs[..], new) {
        ([run], [new]) => *run = *new,
        (runs, _) => runs.copy_from_slice(new),
    }
}

impl FactSet {
    #[inline]
    pub(crate) fn empty(width: usize) -> FactSet {
        match width {
            0..=NARROW => FactSet::Words(SmallVec::from_elem(0, width)),
            _ => FactSet::Runs { width: width as u32, runs: Runs::new() },
        }
    }

    /// All facts below `facts`.
    pub(crate) fn full(facts: u32) -> FactSet {
        let mut set = FactSet::empty(facts.div_ceil(64) as usize);
        let last = Run { index: facts / 64, word: (1 << (facts % 64)) - 1 };
        match &mut set {
            FactSet::Words(words) => {
                words.fill(!0);
                words.iter_mut().skip(last.index as usize).for_each(|word| *word = last.word);
            }
            FactSet::Runs { runs, .. } => runs.extend([Run { index: 0, word: !0 }, last]),
        }
        set
    }

    /// A copy of a set of `width` words.
    pub(crate) fn of(view: SetView<'_>, width: usize) -> FactSet {
        let mut set = match view {
            SetView::Words(words) => FactSet::Words(SmallVec::from_slice(words)),
            SetView::Runs(runs) => FactSet::Runs { width: width as u32, runs: Runs::from_slice(runs) },
            SetView::Renumbered(..) => {
                let mut set = FactSet::empty(width);
                set.insert(view.members().map(|fact| (fact / 64, 1 << (fact % 64))));
                set
            }
        };
        set.shrink();
        set
    }

    #[inline]
    pub(crate) fn view(&self) -> SetView<'_> {
        match self {
            FactSet::Words(words) => SetView::Words(words),
            FactSet::Runs { runs, .. } => SetView::Runs(runs),
        }
    }

    #[inline]
    pub(crate) fn width(&self) -> usize {
        match self {
            FactSet::Words(words) => words.len(),
            FactSet::Runs { width, .. } => *width as usize,
        }
    }

    #[inline]
    pub(crate) fn heap_bytes(&self) -> usize {
        match self {
            FactSet::Words(words) if words.spilled() => words.capacity() * size_of::<u64>(),
            FactSet::Runs { runs, .. } if runs.spilled() => runs.capacity() * size_of::<Run>(),
            _ => 0,
        }
    }

    /// Turns the set into words, until it is next shrunk.
    pub(crate) fn words_mut(&mut self) -> &mut [u64] {
        if let FactSet::Runs { .. } = self {
            *self = FactSet::Words(self.view().to_words(self.width()).into());
        }
        let FactSet::Words(words) = self else { unreachable!("it has just become words") };
        words
    }

    /// Turns words back into runs if those are few. It takes up to one pass over the words.
    #[inline]
    pub(crate) fn shrink(&mut self) {
        if let FactSet::Words(words) = self
            && words.len() > NARROW
            && let Some(runs) = runs::of_all_words(words, most_runs(words.len()) / 2)
        {
            *self = FactSet::Runs { width: words.len() as u32, runs: Runs::from_slice(&runs) };
        }
    }

    #[inline]
    fn spread_if_crowded(&mut self) {
        if matches!(self, FactSet::Runs { width, runs } if runs.len() > most_runs(*width as usize)) {
            self.words_mut();
        }
    }

    /// The same for equal sets, whatever their form.
    pub(super) fn each_run(&self, visit: impl FnMut(&Run)) {
        match self {
            FactSet::Words(words) => runs::of_all_words(words, usize::MAX).iter().flatten().for_each(visit),
            FactSet::Runs { runs, .. } => runs.iter().for_each(visit),
        }
    }

    pub(crate) fn is_subset(&self, other: &FactSet) -> bool {
        !self.any_word(other, |own, other| own & !other)
    }

    #[inline]
    pub(crate) fn equals(&self, other: &FactSet) -> bool {
        match (self, other) {
            (FactSet::Words(own), FactSet::Words(other)) => own == other,
            (FactSet::Runs { runs: own, .. }, FactSet::Runs { runs: other, .. }) => own == other,
            _ => !self.any_word(other, |own, other| own ^ other),
        }
    }

    /// Whether `operation` makes something else than 0 of any two corresponding words.
    fn any_word(&self, other: &FactSet, operation: impl Fn(u64, u64) -> u64) -> bool {
        let against_runs = |words: &[u64], runs, operation: &dyn Fn(u64, u64) -> u64| {
            let mut found = 0;
            runs::each_stretch(runs, words.len(), |stretch, other| {
                let [if_clear, if_set] = [0, !0].map(|word| operation(word, other));
                if found == 0 && if_clear | if_set != 0 {
                    found = words[stretch].iter().fold(0, |found, word| found | word & if_set | !word & if_clear);
                }
            });
            found != 0
        };
        match (self, other) {
            (FactSet::Words(own), FactSet::Words(other)) => own.iter().zip(other).any(|(&a, &b)| operation(a, b) != 0),
            (FactSet::Words(own), FactSet::Runs { runs, .. }) => against_runs(own, runs, &operation),
            (FactSet::Runs { runs, .. }, FactSet::Words(other)) => against_runs(other, runs, &|b, a| operation(a, b)),
            (FactSet::Runs { runs: own, .. }, FactSet::Runs { runs: other, .. }) => {
                runs::aligned(own, other).any(|(_, a, b)| operation(a, b) != 0)
            }
        }
    }

    /// Returns whether the set changed.
    #[inline(always)]
    pub(crate) fn join(&mut self, other: &FactSet, join: Join) -> bool {
        match join {
            Join::Union => self.combine(other, |own, other| own | other),
            Join::Intersection => self.combine(other, |own, other| own & other),
        }
    }

    pub(crate) fn subtract(&mut self, other: &FactSet) {
        self.combine(other, |own, other| own & !other);
    }

    /// Keeps the facts that are in just one of the two.
    pub(crate) fn keep_difference(&mut self, other: &FactSet) {
        self.combine(other, |own, other| own ^ other);
    }

    /// See [`runs::combine`]. Returns whether the set changed.
    #[inline(always)]
    fn combine(&mut self, other: &FactSet, operation: impl Fn(u64, u64) -> u64) -> bool {
        let changed = match (&mut *self, other) {
            (FactSet::Runs { runs: own, .. }, FactSet::Runs { runs: other, .. }) => {
                let mut result = NewRuns::new();
                runs::combine(own, other, operation, &mut result);
                if own[..] == result[..] {
                    return false;
                }
                assign(own, &result);
                self.spread_if_crowded();
                return true;
            }
            (FactSet::Words(own), FactSet::Runs { runs, .. }) => {
                let mut changed = false;
                runs::each_stretch(runs, own.len(), |stretch, other| {
                    if operation(0, other) != 0 || operation(!0, other) != !0 {
                        changed |= update(&mut own[stretch], std::iter::repeat(other), &operation);
                    }
                });
                changed
            }
            (_, FactSet::Words(other)) => {
                let was_runs = matches!(self, FactSet::Runs { .. });
                let changed = update(self.words_mut(), other.iter().copied(), operation);
                if was_runs && !changed {
                    self.shrink();
                }
                changed
            }
        };
        if changed {
            self.shrink();
        }
        changed
    }

    #[inline]
    pub(crate) fn insert(&mut self, facts: impl Iterator<Item = WordOfFacts>) {
        self.edit(facts, |word, bits| word | bits);
    }

    #[inline]
    pub(crate) fn remove(&mut self, facts: impl Iterator<Item = WordOfFacts>) {
        self.edit(facts, |word, bits| word & !bits);
    }

    /// No fact may be given twice.
    pub(crate) fn toggle(&mut self, facts: impl Iterator<Item = WordOfFacts>) {
        self.edit(facts, |word, bits| word ^ bits);
    }

    /// Removes the `killed` facts, and then adds the `generated` ones.
    #[inline]
    pub(crate) fn gen_kill(&mut self, generated: &[u32], killed: &[u32]) {
        if let FactSet::Words(words) = self {
            let words = &mut words[..];
            killed.iter().for_each(|&fact| words[fact as usize / 64] &= !(1 << (fact % 64)));
            generated.iter().for_each(|&fact| words[fact as usize / 64] |= 1 << (fact % 64));
        } else {
            self.remove(words_of(killed));
            self.insert(words_of(generated));
        }
    }

    /// It never shrinks the set, so it takes time for the facts alone.
    #[inline]
    fn edit(&mut self, mut facts: impl Iterator<Item = WordOfFacts>, operation: impl Fn(u64, u64) -> u64) {
        if let FactSet::Runs { runs, .. } = self {
            let mut moves = 0;
            for (index, bits) in facts.by_ref() {
                moves += u32::from(runs::edit_word(runs, index, |word| operation(word, bits)));
                if moves == SINGLE_MOVES {
                    break;
                }
            }
            if moves == 0 {
                return;
            }
            self.spread_if_crowded();
            if moves < SINGLE_MOVES {
                return;
            }
        }
        match self {
            FactSet::Words(words) => {
                facts.for_each(|(index, bits)| words[index as usize] = operation(words[index as usize], bits))
            }
            FactSet::Runs { width, .. } => {
                let others = FactSet::Runs { width: *width, runs: sorted_runs(&mut facts) };
                self.combine(&others, operation);
            }
        }
    }
}

/// The runs that a set of `width` words has at most.
#[inline]
fn most_runs(width: usize) -> usize {
    (width / WORDS_PER_RUN).max(4)
}

/// Returns whether any word changed.
#[inline(always)]
fn update(words: &mut [u64], others: impl Iterator<Item = u64>, operation: impl Fn(u64, u64) -> u64) -> bool {
    let mut difference = 0;
    for (word, other) in words.iter_mut().zip(others) {
        let result = operation(*word, other);
        difference |= *word ^ result;
        *word = result;
    }
    difference != 0
}

#[cold]
fn sorted_runs(facts: &mut dyn Iterator<Item = WordOfFacts>) -> Runs {
    let mut facts: Vec<WordOfFacts> = facts.collect();
    facts.sort_unstable_by_key(|&(index, _)| index);
    let gather = |same: &[WordOfFacts]| (same[0].0, same.iter().fold(0, |word, (_, bits)| word | bits));
    Runs::from_slice(&runs::of_words(facts.chunk_by(|a, b| a.0 == b.0).map(gather)))
}
