//! One set of facts, in whichever form is smaller.

use smallvec::SmallVec;

use super::runs::{self, Run};
use super::{Operation, SetView, Window};

/// A set of so few words is always kept as words.
const NARROW: usize = 8;
/// A run costs several times what a word does, so runs become words when there is one for this many words. They go
/// back at half that density, so that a set at the edge does not change its form at each step.
const WORDS_PER_RUN: usize = 8;
/// The edits of one statement that may move runs, before the others are sorted and made in one pass.
const SINGLE_MOVES: u32 = 32;

/// Both operands of an operation have the same width. Bits past the last fact are 0.
#[derive(Clone, Debug)]
pub(crate) enum FactSet {
    Words(SmallVec<[u64; 4]>),
    /// `width` is the number of words that the runs stand for.
    Runs {
        width: u32,
        runs: Vec<Run>,
    },
}

/// Some facts that share a word: its index, and their bits.
pub(crate) type WordOfFacts = (u32, u64);

/// Each fact of a list by itself.
#[inline]
pub(crate) fn words_of(facts: &[u32]) -> impl Iterator<Item = WordOfFacts> {
    facts.iter().map(|fact| (fact / 64, 1 << (fact % 64)))
}

impl FactSet {
    #[inline]
    pub(crate) fn empty(width: usize) -> FactSet {
        match width {
            0..=NARROW => FactSet::Words(SmallVec::from_elem(0, width)),
            _ => FactSet::Runs { width: width as u32, runs: Vec::new() },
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
            FactSet::Runs { runs, .. } => *runs = vec![Run { index: 0, word: !0 }, last],
        }
        set
    }

    /// A copy of a set of `width` words.
    pub(crate) fn of(view: SetView<'_>, width: usize) -> FactSet {
        let mut set = FactSet::of_same_form(view, width);
        set.shrink();
        set
    }

    #[inline(never)]
    fn of_same_form(view: SetView<'_>, width: usize) -> FactSet {
        match view {
            SetView::Words(words) => FactSet::Words(SmallVec::from_slice(words)),
            SetView::Runs(runs) => FactSet::Runs { width: width as u32, runs: runs.to_vec() },
            SetView::Renumbered(..) | SetView::Window(_) => {
                let mut set = FactSet::empty(width);
                set.edit(view.members().map(|fact| (fact / 64, 1 << (fact % 64))), Operation::UNION);
                set
            }
        }
    }

    /// Makes it a copy, in the memory that it has.
    #[inline]
    pub(crate) fn assign(&mut self, view: SetView<'_>) {
        match (&mut *self, view) {
            (FactSet::Words(words), SetView::Words(new)) => words.copy_from_slice(new),
            (FactSet::Runs { runs, .. }, SetView::Runs(new)) => {
                runs.clear();
                // Most lists are too short for a call of memcpy to pay.
                new.iter().for_each(|&run| runs.push(run));
            }
            (FactSet::Runs { runs, .. }, SetView::Window(window)) => runs::assign_window(runs, window),
            _ => *self = FactSet::of_same_form(view, self.width()),
        }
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
            FactSet::Words(_) => 0,
            FactSet::Runs { runs, .. } => runs.capacity() * size_of::<Run>(),
        }
    }

    /// Turns the set into words, until it is next shrunk.
    #[inline(never)]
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
            *self = FactSet::Runs { width: words.len() as u32, runs };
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

    pub(crate) fn is_subset(&self, other: SetView<'_>) -> bool {
        !self.any_word(other, Operation::DIFFERENCE)
    }

    #[inline]
    pub(crate) fn equals(&self, other: SetView<'_>) -> bool {
        match (self, other) {
            (FactSet::Words(own), SetView::Words(other)) => own[..] == *other,
            (FactSet::Runs { runs, .. }, SetView::Runs(other)) => runs == other,
            (FactSet::Runs { runs, .. }, SetView::Window(other)) => Window::of_runs(runs) == Some(other),
            _ => !self.any_word(other, Operation::EITHER_BUT_NOT_BOTH),
        }
    }

    /// Whether `operation` makes something else than 0 of any two corresponding words.
    #[inline(never)]
    fn any_word(&self, other: SetView<'_>, operation: Operation) -> bool {
        let against_runs = |words: &[u64], runs, operation: Operation| {
            let mut found = 0;
            runs::each_stretch(runs, words.len(), |stretch, other| {
                let [if_clear, if_set] = [0, !0].map(|word| operation.apply(word, other));
                if found == 0 && if_clear | if_set != 0 {
                    found = words[stretch].iter().fold(0, |found, word| found | word & if_set | !word & if_clear);
                }
            });
            found != 0
        };
        match (self, other) {
            (FactSet::Words(own), SetView::Words(other)) => {
                own.iter().zip(other).fold(0, |found, (&own, &other)| found | operation.apply(own, other)) != 0
            }
            (FactSet::Words(own), SetView::Runs(other)) => against_runs(own, other, operation),
            (FactSet::Runs { runs, .. }, SetView::Words(other)) => against_runs(other, runs, operation.swapped()),
            (FactSet::Runs { runs, .. }, SetView::Runs(other)) => {
                runs::aligned(runs, other).any(|(_, own, other)| operation.apply(own, other) != 0)
            }
            (_, SetView::Renumbered(..) | SetView::Window(_)) => {
                self.any_word(FactSet::of(other, self.width()).view(), operation)
            }
        }
    }

    pub(crate) fn subtract(&mut self, other: SetView<'_>) {
        self.combine(other, Operation::DIFFERENCE, &mut Vec::new());
    }

    /// Returns whether the set changed. `spare` is working memory.
    #[inline(never)]
    pub(crate) fn combine(&mut self, other: SetView<'_>, operation: Operation, spare: &mut Vec<Run>) -> bool {
        let (FactSet::Runs { runs, .. }, SetView::Runs(other)) = (&mut *self, other) else {
            return self.combine_as_words(other, operation);
        };
        let changed = runs::combine(runs, other, operation, spare);
        std::mem::swap(runs, spare);
        self.spread_if_crowded();
        changed
    }

    #[inline(never)]
    fn combine_as_words(&mut self, other: SetView<'_>, operation: Operation) -> bool {
        let was_runs = matches!(self, FactSet::Runs { .. });
        let mut changed = false;
        match other {
            SetView::Words(other) => changed = update(self.words_mut(), other.iter().copied(), operation),
            SetView::Runs(other) => {
                let words = self.words_mut();
                runs::each_stretch(other, words.len(), |stretch, other| {
                    if operation.apply(0, other) != 0 || operation.apply(!0, other) != !0 {
                        changed |= update(&mut words[stretch], std::iter::repeat(other), operation);
                    }
                });
            }
            SetView::Renumbered(..) | SetView::Window(_) => {
                return self.combine(FactSet::of(other, self.width()).view(), operation, &mut Vec::new());
            }
        }
        if changed || was_runs {
            self.shrink();
        }
        changed
    }

    /// No fact may be given twice.
    pub(crate) fn toggle(&mut self, facts: impl Iterator<Item = WordOfFacts>) {
        self.edit(facts, Operation::EITHER_BUT_NOT_BOTH);
    }

    /// Removes the `killed` facts, and then adds the `generated` ones.
    #[inline(never)]
    pub(crate) fn gen_kill(&mut self, generated: &[u32], killed: &[u32]) {
        self.edit(words_of(killed), Operation::DIFFERENCE);
        self.edit(words_of(generated), Operation::UNION);
    }

    /// Combines the set with some facts, by an operation that is no intersection. Words stay words, so that it takes
    /// time for the `facts` alone.
    #[inline]
    pub(crate) fn edit(&mut self, mut facts: impl Iterator<Item = WordOfFacts>, operation: Operation) {
        match self {
            FactSet::Words(words) => edit_words(words, facts, operation),
            FactSet::Runs { runs, .. } => {
                let mut moves = 0;
                while let Some(word) = facts.next() {
                    moves += u32::from(runs::edit_word(runs, word, operation));
                    if moves == SINGLE_MOVES {
                        return self.edit_many(&mut facts, operation);
                    }
                }
                self.spread_if_crowded();
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn edit_many(&mut self, facts: &mut dyn Iterator<Item = WordOfFacts>, operation: Operation) {
        // One pass over the words is quicker than sorting a list that is nearly as long.
        if facts.size_hint().0 > most_runs(self.width()) {
            edit_words(self.words_mut(), facts, operation);
            self.shrink();
        } else {
            self.combine(SetView::Runs(&runs::of_some_words(facts.collect())), operation, &mut Vec::new());
        }
    }
}

/// The runs that a set of `width` words has at most.
#[inline]
fn most_runs(width: usize) -> usize {
    (width / WORDS_PER_RUN).max(4)
}

#[inline(always)]
fn edit_words(words: &mut [u64], facts: impl Iterator<Item = WordOfFacts>, operation: Operation) {
    facts.for_each(|(index, bits)| words[index as usize] = operation.apply(words[index as usize], bits));
}

/// Returns whether any word changed.
#[inline(always)]
fn update(words: &mut [u64], others: impl Iterator<Item = u64>, operation: Operation) -> bool {
    let mut difference = 0;
    for (word, other) in words.iter_mut().zip(others) {
        let result = operation.apply(*word, other);
        difference |= *word ^ result;
        *word = result;
    }
    difference != 0
}
