//! The two forms of a [`Range`] that fit registers.

use super::halves::{Halves, View};
use super::instruction::Operand;
use super::scalar::{Scalar, rarely};
use super::{Operation, Parts, Range};
use crate::number::{Int, Span};
use crate::program::{BinaryOp, Comparison, Type};

/// An interval of `int` whose ends are each infinite or far from filling a machine word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct WordSpan(Span<i64>);

impl WordSpan {
    /// A finite end lies within this, either way.
    const LIMIT: i64 = 1 << 58;
    /// Stands for infinity. Two ends can be added without overflow, and a sum with this stays far from the limit.
    const INFINITE: i64 = 1 << 61;

    pub(super) const TOP: WordSpan = WordSpan(Span { lo: -WordSpan::INFINITE, hi: WordSpan::INFINITE });

    /// The ends are [short](Scalar::to_short).
    #[inline]
    pub(super) fn of(Span { lo, hi }: Span<i128>) -> Option<WordSpan> {
        let word = |end: i128| match end {
            i128::BELOW => Some(-WordSpan::INFINITE),
            i128::ABOVE => Some(WordSpan::INFINITE),
            _ => i64::try_from(end).ok().filter(|&end| WordSpan::is_within_limit(end)),
        };
        Some(WordSpan(Span { lo: word(lo)?, hi: word(hi)? }))
    }

    #[inline]
    pub(super) fn span(self) -> Span<i128> {
        let end = |end: i64, infinite| if WordSpan::is_within_limit(end) { end.into() } else { infinite };
        Span { lo: end(self.0.lo, i128::BELOW), hi: end(self.0.hi, i128::ABOVE) }
    }

    #[inline(always)]
    fn is_within_limit(end: i64) -> bool {
        (-WordSpan::LIMIT..WordSpan::LIMIT).contains(&end)
    }

    /// Of the result of one operation. `None` if a finite end has passed the limit.
    #[inline(always)]
    fn checked(Span { lo, hi }: Span<i64>) -> Option<WordSpan> {
        let lo = if lo < -WordSpan::INFINITE / 2 {
            -WordSpan::INFINITE
        } else {
            WordSpan::is_within_limit(lo).then_some(lo)?
        };
        let hi = if hi > WordSpan::INFINITE / 2 {
            WordSpan::INFINITE
        } else {
            WordSpan::is_within_limit(hi).then_some(hi)?
        };
        Some(WordSpan(Span { lo, hi }))
    }

    #[inline(always)]
    pub(super) fn leq(self, other: WordSpan) -> bool {
        other.0.lo <= self.0.lo && self.0.hi <= other.0.hi
    }

    /// Whether 0 lies between the two, so that their join has a hole.
    #[inline(always)]
    pub(super) fn straddle_zero(self, other: WordSpan) -> bool {
        self.0.hi.min(other.0.hi) < 0 && self.0.lo.max(other.0.lo) > 0
    }

    #[inline(always)]
    pub(super) fn hull(self, other: WordSpan) -> WordSpan {
        WordSpan(self.0.hull(&other.0))
    }
}

impl Operand<Range> for WordSpan {
    #[inline(always)]
    fn of_entry(entry: &Range, _ty: Type) -> Option<WordSpan> {
        if let Range::WordSpan(words) = *entry { Some(words) } else { None }
    }

    #[inline(always)]
    fn any(ty: Type) -> Option<WordSpan> {
        (ty == Type::Int).then_some(WordSpan::TOP)
    }

    #[inline(always)]
    fn literal(value: &Int, _ty: Type) -> Option<WordSpan> {
        value.to_i64().filter(|&value| WordSpan::is_within_limit(value)).map(|value| WordSpan(Span::point(value)))
    }

    #[inline(always)]
    fn apply(&self, operation: Operation, other: &WordSpan) -> Option<WordSpan> {
        match operation.op {
            BinaryOp::Add => WordSpan::checked(self.0.plus(&other.0)),
            BinaryOp::Sub => WordSpan::checked(self.0.minus(&other.0)),
            _ => None,
        }
    }

    #[inline(always)]
    fn convert(self, _from: Type, _to: Type) -> Option<WordSpan> {
        None
    }

    #[inline(always)]
    fn test(&self, comparison: Comparison, other: &WordSpan, _ty: Type) -> Option<(WordSpan, WordSpan)> {
        let (lower, upper) = match comparison {
            Comparison::Less => self.0.ordered(&other.0, 1)?,
            Comparison::LessOrEqual => self.0.ordered(&other.0, 0)?,
            Comparison::Equal => self.0.meet(&other.0).map(|both| (both, both))?,
            Comparison::NotEqual => return None,
        };
        WordSpan::checked(lower).zip(WordSpan::checked(upper))
    }

    #[inline(always)]
    fn into_entry(self, ty: Type, parts: Parts) -> Option<Range> {
        if !parts.has(Parts::INTERVAL) {
            return rarely(move || parts.entry(Range::WordSpan(self), ty));
        }
        (self != WordSpan::TOP).then_some(Range::WordSpan(self))
    }
}

impl Operand<Range> for Halves {
    #[inline(always)]
    fn of_entry(entry: &Range, _ty: Type) -> Option<Halves> {
        if let Range::Fixed(halves) = *entry { Some(halves) } else { None }
    }

    #[inline(always)]
    fn any(ty: Type) -> Option<Halves> {
        (ty != Type::Int).then(|| Halves::top(View::of(ty)))
    }

    #[inline(always)]
    fn literal(value: &Int, ty: Type) -> Option<Halves> {
        (ty != Type::Int).then(|| Halves::constant(value.low_bits(), View::of(ty)))
    }

    #[inline(always)]
    fn apply(&self, operation: Operation, other: &Halves) -> Option<Halves> {
        match operation.op {
            BinaryOp::Min | BinaryOp::Max => None,
            _ => self.binary(operation, *other).non_empty(),
        }
    }

    #[inline(always)]
    fn convert(self, from: Type, to: Type) -> Option<Halves> {
        Some(self.cast(from, to))
    }

    #[inline(always)]
    fn test(&self, comparison: Comparison, other: &Halves, ty: Type) -> Option<(Halves, Halves)> {
        let (a, b) = self.compare(comparison, *other, View::of(ty));
        a.non_empty().zip(b.non_empty())
    }

    #[inline(always)]
    fn into_entry(self, ty: Type, parts: Parts) -> Option<Range> {
        if !parts.has(Parts::INTERVAL) {
            return rarely(move || parts.entry(Range::Fixed(self), ty));
        }
        (!self.is_top(View::of(ty))).then_some(Range::Fixed(self))
    }
}
