//! A set whose facts lie within 64 of each other.
//!
//! Compilers number values in program order, and most values die young. So however many facts a function has, those
//! that hold at a point are mostly neighbours, and fit a register.

use std::hint::select_unpredictable;

use super::WordOfFacts;
use super::runs::{Run, fill_after};

/// Bit `i` stands for the fact `first + i`. Bit 0 is set, unless the set is empty, and then `first` is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed(4))]
pub(crate) struct Window {
    pub(super) first: u32,
    pub(super) bits: u64,
}

impl Window {
    pub(crate) const EMPTY: Window = Window { first: 0, bits: 0 };

    /// `bits` need not start with a member.
    #[inline(always)]
    fn new(first: u32, bits: u64) -> Window {
        let unused = bits.trailing_zeros() % 64;
        Window { first: select_unpredictable(bits == 0, 0, first + unused), bits: bits >> unused }
    }

    #[inline(always)]
    pub(crate) fn of_fact(fact: u32) -> Window {
        Window { first: fact, bits: 1 }
    }

    #[inline(always)]
    pub(crate) fn of_word((index, word): WordOfFacts) -> Window {
        Window::new(index * 64, word)
    }

    /// `None` if the facts lie too far apart.
    #[inline]
    pub(crate) fn of_runs(runs: &[Run]) -> Option<Window> {
        let (first, last) = match runs {
            [] => return Some(Window::EMPTY),
            [first, .., last] if last.index - first.index > 2 => return None,
            [first, .., last] | [first @ last] => (first, last),
        };
        // A word that is not listed between the two continues the first.
        let between =
            (runs.len() == 2 && last.index - first.index == 2).then(|| (first.index + 1, fill_after(first.word)));
        Window::EMPTY.with(runs.iter().map(|run| (run.index, run.word)).chain(between).map(Window::of_word))
    }

    /// The two words that it touches.
    #[inline]
    pub(crate) fn words(self) -> [WordOfFacts; 2] {
        let placed = u128::from(self.bits) << (self.first % 64);
        [(self.first / 64, placed as u64), (self.first / 64 + 1, (placed >> 64) as u64)]
    }

    /// `None` if the facts lie too far apart.
    #[inline(always)]
    pub(crate) fn union(self, other: Window) -> Option<Window> {
        let own_first = select_unpredictable({ self.bits } == 0, other.first, self.first);
        let other_first = select_unpredictable({ other.bits } == 0, own_first, other.first);
        let first = own_first.min(other_first);
        let (own_shift, other_shift) = (own_first - first, other_first - first);
        let fits = (own_shift <= { self.bits }.leading_zeros()) & (other_shift <= { other.bits }.leading_zeros());
        fits.then(|| Window { first, bits: self.bits << own_shift | other.bits << other_shift })
    }

    /// `None` if the facts lie too far apart.
    #[inline(always)]
    pub(crate) fn with(self, mut others: impl Iterator<Item = Window>) -> Option<Window> {
        // The others are joined first, since the processor can do that while it waits for this one.
        let Some(mut joined) = others.next() else { return Some(self) };
        for other in others {
            joined = joined.union(other)?;
        }
        self.union(joined)
    }

    #[inline(always)]
    pub(crate) fn without(self, others: impl Iterator<Item = Window>) -> Window {
        let mut bits = self.bits;
        for other in others {
            let above = { other.bits }.unbounded_shl(other.first.wrapping_sub(self.first));
            // Its bit 0 is never wanted here, and without that a single fact leaves no code.
            let below = (other.bits & !1).unbounded_shr(self.first.wrapping_sub(other.first));
            bits &= !(above | below);
        }
        Window::new(self.first, bits)
    }

    /// Removes the `killed` facts and then adds the `generated` ones, unless the result has no window.
    #[inline(always)]
    pub(crate) fn gen_kill(self, generated: &[u32], killed: &[u32]) -> Option<Window> {
        self.without(killed.iter().copied().map(Window::of_fact)).with(generated.iter().copied().map(Window::of_fact))
    }
}
