//! The interval of a value of any type. Signs and constants are intervals of a restricted shape.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::halves::{Halves, View};
use super::known_bits::KnownBits;
use super::operands::WordSpan;
use super::scalar::{Scalar, rarely};
use super::unbounded::Unbounded;
use super::{Operation, Parts, Value};
use crate::lattice::{Bounds, Facts, FixedFacts, Stops};
use crate::number::{Bound, Int, Span};
use crate::program::{BinaryOp, Comparison, Type};

/// Never empty. A set has one representation only, so equality is structural.
#[derive(Debug, Eq)]
pub(crate) enum Range {
    /// Of every type but `int`.
    Fixed(Halves),
    /// Of an `int`, if they can hold it.
    WordSpan(WordSpan),
    /// Of another `int` whose ends are both [short](Scalar::to_short).
    Short(ShortEnds),
    /// Short, and without the 0 in its middle.
    Holed(ShortEnds),
    /// Of any other `int`.
    Long(LongEnds),
}

// Derived, these stay calls with a jump through a table, which costs more than most operations on a range.
impl Clone for Range {
    #[inline(always)]
    fn clone(&self) -> Range {
        match *self {
            Range::Fixed(halves) => Range::Fixed(halves),
            Range::WordSpan(words) => Range::WordSpan(words),
            Range::Short(ends) => rarely(|| Range::Short(ends)),
            Range::Holed(ends) => rarely(|| Range::Holed(ends)),
            Range::Long(ref ends) => Range::Long(rarely(|| ends.clone())),
        }
    }
}

impl PartialEq for Range {
    #[inline(always)]
    fn eq(&self, other: &Range) -> bool {
        match (self, other) {
            (Range::Fixed(a), Range::Fixed(b)) => a == b,
            (Range::WordSpan(a), Range::WordSpan(b)) => a == b,
            (Range::Short(a), Range::Short(b)) | (Range::Holed(a), Range::Holed(b)) => a == b,
            (Range::Long(a), Range::Long(b)) => rarely(|| a == b),
            _ => false,
        }
    }
}

impl Hash for Range {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match self {
            Range::Fixed(halves) => halves.hash(hasher),
            Range::WordSpan(words) => words.hash(hasher),
            Range::Short(ends) | Range::Holed(ends) => ends.hash(hasher),
            Range::Long(ends) => ends.hash(hasher),
        }
    }
}

/// The high and the low word of each end. With the alignment of an `i128`, every range would be a word larger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ShortEnds([(i64, i64); 2]);

impl ShortEnds {
    #[inline]
    fn of(Span { lo, hi }: Span<i128>) -> ShortEnds {
        let words = |end: i128| ((end >> 64) as i64, end as i64);
        ShortEnds([words(lo), words(hi)])
    }

    #[inline]
    fn span(self) -> Span<i128> {
        let end = |(high, low): (i64, i64)| i128::from(high) << 64 | i128::from(low as u64);
        Span { lo: end(self.0[0]), hi: end(self.0[1]) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LongEnds(Rc<Unbounded<Bound>>);

#[cold]
fn mixed_types() -> ! {
    unreachable!("the operands of a checked expression differ in type")
}

/// Evaluates `$body` on two ranges of `int` as [`Unbounded`] intervals, in `i128` if both are short.
macro_rules! on_ints {
    ($left:expr, $right:expr, |$a:ident, $b:ident| $body:expr) => {
        match ($left.as_short(), $right.as_short()) {
            (Some($a), Some($b)) => $body,
            _ => rarely(|| {
                let ($a, $b) = ($left.unbounded::<Bound>(), $right.unbounded::<Bound>());
                $body
            }),
        }
    };
}

#[inline]
fn fixed(halves: Halves) -> Option<Range> {
    halves.non_empty().map(Range::Fixed)
}

/// The ends are as `to_short` gives them.
#[inline]
fn short(Unbounded { span, has_hole }: Unbounded<i128>) -> Range {
    if has_hole {
        Range::Holed(ShortEnds::of(span))
    } else {
        WordSpan::of(span).map_or_else(|| Range::Short(ShortEnds::of(span)), Range::WordSpan)
    }
}

#[inline(always)]
fn int<N: Scalar>(interval: Unbounded<N>) -> Range {
    match (interval.span.lo.to_short(), interval.span.hi.to_short()) {
        (Some(lo), Some(hi)) => short(Unbounded { span: Span { lo, hi }, has_hole: interval.has_hole }),
        _ => Range::Long(long(interval.span.lo, interval.span.hi, interval.has_hole)),
    }
}

#[cold]
#[inline(never)]
fn long<N: Scalar>(lo: N, hi: N, has_hole: bool) -> LongEnds {
    LongEnds(Rc::new(Unbounded { span: Span { lo: lo.to_end(), hi: hi.to_end() }, has_hole }))
}

#[inline]
fn exact<N: Scalar>(span: Span<i128>) -> Span<N> {
    Span { lo: N::of(span.lo), hi: N::of(span.hi) }
}

fn span_of(bounds: &Bounds) -> Option<Span<Bound>> {
    let end = |end: &Option<Int>, infinite| end.clone().map_or(infinite, Bound::At);
    Span::new(end(&bounds.lower, Bound::Below), end(&bounds.upper, Bound::Above))
}

/// A method that is generic over the number may be called with `i128` unless the range is `Long`.
impl Range {
    pub(crate) fn within(bounds: &Bounds, ty: Type) -> Option<Range> {
        Range::covering(span_of(bounds)?.meet(&Range::top(ty).hull(ty)), ty)
    }

    pub(crate) fn bounds(&self, ty: Type) -> Bounds {
        if let Range::Fixed(halves) = self {
            let Span { lo, hi } = halves.hull(View::of(ty));
            return Bounds { lower: Some(lo.into()), upper: Some(hi.into()) };
        }
        let Span { lo, hi } = self.hull::<Bound>(ty);
        Bounds { lower: lo.finite().cloned(), upper: hi.finite().cloned() }
    }

    /// Covers what the members of `spans` wrap to.
    #[inline]
    pub(super) fn covering<N: Scalar>(spans: impl IntoIterator<Item = Span<N>>, ty: Type) -> Option<Range> {
        match ty {
            Type::Int => Unbounded::covering(spans.into_iter()).map(int),
            _ => fixed(
                spans.into_iter().fold(Halves::EMPTY, |all, span| all.join(Halves::wrapping(&span, View::of(ty)))),
            ),
        }
    }

    #[inline]
    pub(super) fn is_long(&self) -> bool {
        matches!(self, Range::Long(_))
    }

    #[inline]
    fn as_short(&self) -> Option<Unbounded<i128>> {
        match self {
            Range::WordSpan(words) => Some(Unbounded { span: words.span(), has_hole: false }),
            Range::Short(ends) | Range::Holed(ends) => {
                Some(Unbounded { span: ends.span(), has_hole: matches!(self, Range::Holed(_)) })
            }
            Range::Fixed(_) | Range::Long(_) => None,
        }
    }

    /// Of an `int`.
    #[inline]
    fn unbounded<N: Scalar>(&self) -> Unbounded<N> {
        match self {
            Range::Long(ends) => ends.0.map(N::from_end),
            _ => self.as_short().unwrap_or_else(|| mixed_types()).map(|&end| N::from_short(end)),
        }
    }

    /// In ascending order; the sign bit is the same throughout each.
    #[inline]
    pub(super) fn pieces<N: Scalar>(&self, ty: Type) -> [Option<Span<N>>; 2] {
        match self {
            Range::Fixed(halves) => {
                let [first, second] = halves.pieces(View::of(ty));
                [first.map(exact), second.map(exact)]
            }
            _ => self.unbounded().pieces(),
        }
    }

    #[inline]
    pub(super) fn hull<N: Scalar>(&self, ty: Type) -> Span<N> {
        match self {
            Range::Fixed(halves) => exact(halves.hull(View::of(ty))),
            _ => self.unbounded().span,
        }
    }

    #[inline(always)]
    pub(super) fn is_constant(&self) -> bool {
        match self {
            Range::Fixed(halves) => halves.as_constant().is_some(),
            Range::WordSpan(words) => words.span().as_point().is_some(),
            Range::Short(ends) => ends.span().as_point().is_some(),
            Range::Holed(_) => false,
            Range::Long(ends) => rarely(|| ends.0.span.as_point().is_some()),
        }
    }

    pub(super) fn as_constant(&self, ty: Type) -> Option<Int> {
        self.is_constant().then(|| self.hull::<Bound>(ty).lo.to_int())
    }

    /// The bits that all members share.
    pub(super) fn known_bits(&self, ty: Type) -> KnownBits {
        match self {
            Range::Fixed(halves) => halves.known_bits(View::of(ty)),
            _ => {
                let pieces = self.pieces::<Bound>(ty);
                pieces.iter().flatten().map(KnownBits::of).reduce(KnownBits::join).unwrap_or_default()
            }
        }
    }

    /// The union of those of "negative", "zero" and "positive" that it touches.
    #[inline]
    fn signs(&self, ty: Type) -> Range {
        match self {
            Range::Fixed(halves) => Range::Fixed(halves.signs(View::of(ty))),
            Range::Long(ends) => short(ends.0.signs()),
            _ => short(self.unbounded::<i128>().signs()),
        }
    }

    /// Whether `parts` can plainly say all of it.
    #[inline]
    pub(super) fn is_kept_by(&self, parts: Parts) -> bool {
        parts.has(Parts::INTERVAL) && matches!(self, Range::Fixed(_) | Range::WordSpan(_) | Range::Short(_))
    }

    /// What `parts` can say of it.
    #[inline]
    pub(super) fn coarsened(&self, ty: Type, parts: Parts) -> Range {
        match self {
            _ if self.is_kept_by(parts) || parts.has(Parts::CONSTANT) && self.is_constant() => self.clone(),
            Range::Fixed(_) if parts.has(Parts::SIGN) => self.signs(ty),
            Range::Fixed(_) => Range::Fixed(Halves::top(View::of(ty))),
            _ => self.coarsened_int(parts),
        }
    }

    #[inline(never)]
    fn coarsened_int(&self, parts: Parts) -> Range {
        if parts.has(Parts::INTERVAL) {
            // The bounds imply the high bits and the signs, except that a sign can leave out 0.
            return match self {
                _ if parts.has(Parts::SIGN) => self.clone(),
                Range::Holed(ends) => short(Unbounded::of(ends.span())),
                Range::Long(ends) if ends.0.has_hole => int(Unbounded::of(ends.0.span.clone())),
                _ => self.clone(),
            };
        }
        let kept = if parts.has(Parts::SIGN) { self.signs(Type::Int) } else { Range::top(Type::Int) };
        if parts.has(Parts::BITS) { self.with_high_bits(kept) } else { kept }
    }

    /// Adds to `kept` what known bits say of this `int` past its low 64.
    #[inline(never)]
    fn with_high_bits(&self, kept: Range) -> Range {
        on_ints!(self, kept, |own, coarse| coarse.meet(&own.high_bits()).map(int)).unwrap_or(kept)
    }

    #[inline(never)]
    fn join_ints(&self, other: &Range) -> Range {
        match (self.as_short(), other.as_short()) {
            (Some(a), Some(b)) => short(a.join(&b)),
            _ => rarely(|| int(self.unbounded::<Bound>().join(&other.unbounded()))),
        }
    }

    #[inline(never)]
    fn meet_ints(&self, other: &Range) -> Option<Range> {
        on_ints!(self, other, |a, b| a.meet(&b).map(int))
    }

    #[inline(never)]
    fn binary_on_ints(&self, op: BinaryOp, other: &Range) -> Option<Range> {
        match (self.as_short(), other.as_short()) {
            (Some(a), Some(b)) if matches!(op, BinaryOp::Add | BinaryOp::Sub) && !a.has_hole && !b.has_hole => {
                Some(int(Unbounded::of(if op == BinaryOp::Add { a.span.plus(&b.span) } else { a.span.minus(&b.span) })))
            }
            (Some(a), Some(b)) if a.can_compute(op, &b) => a.binary(op, &b).map(int),
            _ => rarely(|| self.unbounded::<Bound>().binary(op, &other.unbounded()).map(int)),
        }
    }

    #[inline(never)]
    fn compare_ints(&self, comparison: Comparison, other: &Range) -> Option<(Range, Range)> {
        on_ints!(self, other, |a, b| a.compare(comparison, &b).map(|(a, b)| (int(a), int(b))))
    }

    /// A cast to or from `int`.
    #[inline(never)]
    fn converted(&self, from: Type, to: Type) -> Option<Range> {
        match self {
            Range::Long(_) => Range::covering(self.pieces::<Bound>(from).into_iter().flatten(), to),
            _ => Range::covering(self.pieces::<i128>(from).into_iter().flatten(), to),
        }
    }

    /// Trims `span` to the first and the last member that wraps into this range, whose width is fixed.
    pub(super) fn preimage<N: Scalar>(&self, span: &Span<N>, ty: Type) -> Option<Span<N>> {
        if let Range::Fixed(halves) = self { halves.preimage(span, View::of(ty)) } else { mixed_types() }
    }

    /// The members of this `int` that wrap into `result`.
    fn wrapping_into<N: Scalar>(&self, result: &Range, to: Type) -> Option<Range> {
        let pieces = self.pieces::<N>(Type::Int);
        Range::covering(pieces.iter().flatten().filter_map(|span| result.preimage(span, to)), Type::Int)
    }
}

impl Value for Range {
    type FixedOperand = Halves;
    type IntOperand = WordSpan;

    const IS_RANGE: bool = true;

    #[inline(always)]
    fn is_top(&self, ty: Type) -> bool {
        match self {
            Range::Fixed(halves) => halves.is_top(View::of(ty)),
            Range::WordSpan(words) => *words == WordSpan::TOP,
            Range::Short(_) | Range::Holed(_) | Range::Long(_) => false,
        }
    }

    #[inline]
    fn top(ty: Type) -> Range {
        if ty == Type::Int { Range::WordSpan(WordSpan::TOP) } else { Range::Fixed(Halves::top(View::of(ty))) }
    }

    #[inline]
    fn constant(value: &Int, ty: Type) -> Range {
        match (ty, value.to_i64()) {
            (Type::Int, Some(value)) => short(Unbounded::of(Span::point(value.into()))),
            (Type::Int, None) => {
                rarely(|| int(Unbounded { span: Span::point(Bound::At(value.clone())), has_hole: false }))
            }
            _ => Range::Fixed(Halves::constant(value.low_bits(), View::of(ty))),
        }
    }

    #[inline(always)]
    fn leq(&self, other: &Range, _ty: Type) -> bool {
        match (self, other) {
            (Range::Fixed(a), Range::Fixed(b)) => a.leq(*b),
            (Range::WordSpan(a), Range::WordSpan(b)) => a.leq(*b),
            _ => rarely(|| on_ints!(self, other, |a, b| a.leq(&b))),
        }
    }

    #[inline(always)]
    fn join(&self, other: &Range) -> Range {
        match (self, other) {
            (Range::Fixed(a), Range::Fixed(b)) => Range::Fixed(a.join(*b)),
            (Range::WordSpan(a), Range::WordSpan(b)) if !a.straddle_zero(*b) => Range::WordSpan(a.hull(*b)),
            _ => self.join_ints(other),
        }
    }

    #[inline]
    fn meet(&self, other: &Range, _ty: Type) -> Option<Range> {
        match (self, other) {
            (Range::Fixed(a), Range::Fixed(b)) => fixed(a.meet(*b)),
            _ => self.meet_ints(other),
        }
    }

    fn widen(&self, joined: &Range, thresholds: Stops<'_>, ty: Type, parts: Parts) -> Range {
        let widened = match (self, joined) {
            _ if !parts.has(Parts::INTERVAL) => return joined.clone(),
            (Range::Fixed(a), Range::Fixed(b)) => Range::Fixed(a.widen(*b, thresholds, View::of(ty))),
            _ => int(on_ints!(self, joined, |a, b| a.widen(&b, thresholds))),
        };
        if parts.has(Parts::SIGN) { widened.meet(&joined.signs(ty), ty).unwrap_or(widened) } else { widened }
    }

    fn narrow(&self, new: &Range, ty: Type, parts: Parts) -> Option<Range> {
        match (self, new) {
            _ if !parts.has(Parts::INTERVAL) => self.meet(new, ty),
            (Range::Fixed(a), Range::Fixed(b)) => fixed(a.narrow(*b, View::of(ty))),
            _ => on_ints!(self, new, |a, b| a.narrow(&b).map(int)),
        }
    }

    #[inline(always)]
    fn project(self, ty: Type, parts: Parts) -> Range {
        if self.is_kept_by(parts) { self } else { self.coarsened(ty, parts) }
    }

    #[inline]
    fn is_reduced(&self) -> bool {
        true
    }

    #[inline]
    fn reduce(self, _ty: Type) -> Option<Range> {
        Some(self)
    }

    #[inline]
    fn binary(&self, operation: Operation, other: &Range) -> Option<Range> {
        match (self, other) {
            (Range::Fixed(a), Range::Fixed(b)) => fixed(a.binary(operation, *b)),
            _ => self.binary_on_ints(operation.op, other),
        }
    }

    fn left_operand(&self, operation: Operation, other: &Range, result: &Range) -> Option<Range> {
        match (self, other, result) {
            (Range::Fixed(a), Range::Fixed(b), Range::Fixed(result)) => fixed(a.left_operand(operation, *b, *result)),
            _ => self.unbounded::<Bound>().left_operand(operation.op, &other.unbounded(), &result.unbounded()).map(int),
        }
    }

    #[inline]
    fn cast(self, from: Type, to: Type) -> Option<Range> {
        match self {
            Range::Fixed(halves) if to != Type::Int => Some(Range::Fixed(halves.cast(from, to))),
            _ if from == to => Some(self),
            _ => self.converted(from, to),
        }
    }

    fn cast_operand(&self, from: Type, to: Type, result: &Range) -> Option<Range> {
        let (source, target) = (View::of(from), View::of(to));
        match (self, result) {
            (Range::Fixed(a), Range::Fixed(result)) if from.width() == to.width() => fixed(a.meet(*result)),
            (Range::Fixed(a), Range::Fixed(result)) => {
                fixed(a.map(source, source, |span| result.preimage(&span, target)))
            }
            (Range::Long(_), Range::Fixed(_)) => self.wrapping_into::<Bound>(result, to),
            (_, Range::Fixed(_)) => self.wrapping_into::<i128>(result, to),
            _ => self.meet(&result.meet(&self.clone().cast(from, to)?, to)?.cast(to, from)?, from),
        }
    }

    #[inline]
    fn compare(&self, comparison: Comparison, other: &Range, ty: Type) -> Option<(Range, Range)> {
        match (self, other) {
            (Range::Fixed(a), Range::Fixed(b)) => {
                let (a, b) = a.compare(comparison, *b, View::of(ty));
                Some((Range::Fixed(a.non_empty()?), Range::Fixed(b.non_empty()?)))
            }
            _ => self.compare_ints(comparison, other),
        }
    }

    fn from_facts(facts: &Facts, ty: Type) -> Option<Range> {
        let range = Range::within(&facts.bounds, ty)?;
        if ty == Type::Int || facts.reinterpreted == Bounds::default() {
            return Some(range);
        }
        range.meet(&Range::within(&facts.reinterpreted, ty.other_view())?, ty)
    }

    fn facts(&self, ty: Type) -> Facts {
        let KnownBits { zeros, ones } = self.known_bits(ty);
        let (modulus, residue) = self.congruence(ty);
        let reinterpreted = if ty == Type::Int { Bounds::default() } else { self.bounds(ty.other_view()) };
        Facts { bounds: self.bounds(ty), reinterpreted, modulus, residue, zeros, ones }
    }

    fn congruence(&self, ty: Type) -> (Int, Int) {
        self.as_constant(ty).map_or((Int::ONE, Int::ZERO), |value| (Int::ZERO, value))
    }

    #[inline]
    fn fixed_facts(&self, ty: Type) -> Option<FixedFacts> {
        if let Range::Fixed(halves) = self { Some(halves.facts(View::of(ty))) } else { None }
    }

    #[inline]
    fn range(&self) -> &Range {
        self
    }

    #[inline]
    fn heap_bytes(&self) -> usize {
        let Range::Long(LongEnds(interval)) = self else { return 0 };
        let digits = |end: &Bound| end.finite().map_or(0, Int::heap_bytes);
        size_of::<(usize, usize, Unbounded<Bound>)>() + digits(&interval.span.lo) + digits(&interval.span.hi)
    }
}
