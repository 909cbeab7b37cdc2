//! Intervals as machine words, laid out so that a join is the maximum of each word.
//!
//! A fixed width takes four words. An `int` takes two, its negated lower and its upper bound, and
//! has no such form once a bound outgrows a word.

use super::Range;
use super::halves::Halves;
use super::number::{Bound, Number};
use super::span::Span;
use super::unbounded::Unbounded;
use crate::number::Int;
use crate::program::Type;

const INFINITE: i64 = i64::MAX;

#[inline]
fn finite(word: i64) -> Option<i64> {
    (word != i64::MIN && word != INFINITE).then_some(word)
}

impl Range {
    #[inline]
    pub(crate) fn word_count(ty: Type) -> usize {
        if ty == Type::Int { 2 } else { 4 }
    }

    #[inline]
    pub(crate) fn from_words(words: &[i64]) -> Range {
        let bound = |word: i64| if word == INFINITE { Bound::Above } else { Bound::At(Int::Small(word)) };
        match *words {
            [a, b, c, d] => Range::Fixed(Halves([(!a, b), (!c, d)])),
            _ => Range::Int(Unbounded {
                span: Span { lo: bound(words[0]).negated(), hi: bound(words[1]) },
                has_hole: false,
            }),
        }
    }

    /// Leaves out a hole at 0. `None` if a bound does not fit.
    #[inline]
    pub(crate) fn write_words(&self, words: &mut [i64]) -> Option<()> {
        let word = |bound: &Bound| bound.finite().map_or(Some(INFINITE), |value| finite(value.to_i64()?));
        match self {
            Range::Fixed(Halves([(a, b), (c, d)])) => words.copy_from_slice(&[!a, *b, !c, *d]),
            Range::Int(Unbounded { span, .. }) => words.copy_from_slice(&[word(&span.lo.negated())?, word(&span.hi)?]),
        }
        Some(())
    }
}

/// The two words of an `int`, with the operations that need no more. Each gives `None` on overflow.
#[derive(Clone, Copy)]
pub(crate) struct WordPair(pub(crate) [i64; 2]);

#[inline]
fn sum(a: i64, b: i64) -> Option<i64> {
    if a == INFINITE || b == INFINITE { Some(INFINITE) } else { finite(a.checked_add(b)?) }
}

impl WordPair {
    #[inline]
    pub(crate) fn constant(value: &Int) -> Option<WordPair> {
        let value = finite(value.to_i64()?)?;
        Some(WordPair([finite(-value)?, value]))
    }

    #[inline]
    pub(crate) fn plus(self, other: WordPair) -> Option<WordPair> {
        Some(WordPair([sum(self.0[0], other.0[0])?, sum(self.0[1], other.0[1])?]))
    }

    #[inline]
    pub(crate) fn negated(self) -> WordPair {
        WordPair([self.0[1], self.0[0]])
    }

    /// The members that are at least `gap` below some member of `other`, if there are any.
    #[inline]
    pub(crate) fn below(self, other: WordPair, gap: i64) -> Option<Option<WordPair>> {
        let hi = self.0[1].min(sum(other.0[1], -gap)?);
        Some((hi == INFINITE || -self.0[0] <= hi).then_some(WordPair([self.0[0], hi])))
    }
}
