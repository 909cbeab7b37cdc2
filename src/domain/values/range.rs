//! The interval of a value of any type. Signs and constants are intervals of a restricted shape.

use arrayvec::ArrayVec;

use super::halves::{Halves, View};
use super::known_bits::KnownBits;
use super::number::{Bound, Number};
use super::span::Span;
use super::unbounded::Unbounded;
use super::{Operation, Parts, Value};
use crate::lattice::{Bounds, Facts, FixedFacts};
use crate::number::Int;
use crate::program::{Comparison, Type};

/// Never empty. The value's type decides the variant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Range {
    Fixed(Halves),
    Int(Unbounded),
}

#[cold]
fn mixed_types() -> ! {
    unreachable!("the operands of a checked expression differ in type")
}

#[inline]
fn fixed(halves: Halves) -> Option<Range> {
    halves.non_empty().map(Range::Fixed)
}

fn exact(span: Span<i128>) -> Span<Bound> {
    Span { lo: Bound::of(span.lo), hi: Bound::of(span.hi) }
}

fn span_of(bounds: &Bounds) -> Option<Span<Bound>> {
    let end = |end: &Option<Int>, infinite| end.clone().map_or(infinite, Bound::At);
    Span::new(end(&bounds.lower, Bound::Below), end(&bounds.upper, Bound::Above))
}

impl Range {
    pub(crate) fn within(bounds: &Bounds, ty: Type) -> Option<Range> {
        Range::covering(span_of(bounds)?.meet(&Range::top(ty).hull(ty)), ty)
    }

    pub(crate) fn bounds(&self, ty: Type) -> Bounds {
        let Span { lo, hi } = self.hull(ty);
        Bounds { lower: lo.finite().cloned(), upper: hi.finite().cloned() }
    }

    /// Covers what the members of `spans` wrap to.
    pub(super) fn covering(spans: impl IntoIterator<Item = Span<Bound>>, ty: Type) -> Option<Range> {
        match ty {
            Type::Int => Unbounded::covering(spans.into_iter()).map(Range::Int),
            _ => fixed(
                spans.into_iter().fold(Halves::EMPTY, |all, span| all.join(Halves::wrapping(&span, View::of(ty)))),
            ),
        }
    }

    /// In ascending order; the sign bit is the same throughout each.
    pub(super) fn pieces(&self, ty: Type) -> ArrayVec<Span<Bound>, 2> {
        match self {
            Range::Fixed(halves) => halves.pieces(View::of(ty)).map(exact).collect(),
            Range::Int(interval) => interval.pieces().collect(),
        }
    }

    pub(super) fn hull(&self, ty: Type) -> Span<Bound> {
        match self {
            Range::Fixed(halves) => exact(halves.hull(View::of(ty))),
            Range::Int(interval) => interval.span.clone(),
        }
    }

    pub(super) fn as_constant(&self, ty: Type) -> Option<Int> {
        match self {
            Range::Fixed(halves) => halves.as_constant().map(|value| ty.wrap(&Int::from(value))),
            Range::Int(interval) => interval.span.as_point()?.finite().cloned(),
        }
    }

    /// The bits that all members share.
    pub(super) fn known_bits(&self, ty: Type) -> KnownBits {
        match self {
            Range::Fixed(halves) => {
                let FixedFacts { zeros, ones, .. } = halves.facts(View::of(ty));
                KnownBits { zeros, ones }
            }
            Range::Int(interval) => {
                interval.pieces().map(|span| KnownBits::of(&span)).reduce(KnownBits::join).unwrap_or_default()
            }
        }
    }

    /// The union of those of "negative", "zero" and "positive" that it touches.
    fn signs(&self, ty: Type) -> Range {
        let all = Range::top(ty).hull(ty);
        let signs = [all.at_most(Bound::of(-1)), Some(Span::point(Bound::of(0))), all.at_least(Bound::of(1))];
        let pieces = self.pieces(ty);
        let touched = signs.into_iter().flatten().filter(|sign| pieces.iter().any(|piece| piece.meet(sign).is_some()));
        Range::covering(touched, ty).unwrap_or_else(|| Range::top(ty))
    }

    /// What known bits say of an `int` past its low 64: all of the higher ones, or else the sign bit.
    fn high_bits(&self, ty: Type) -> Range {
        let Range::Int(Unbounded { span, .. }) = self else { return Range::top(ty) };
        let low = Bound::of(u64::MAX.into());
        let span = match span.lo.finite().zip(span.hi.finite()) {
            Some((lo, hi)) if lo >> 64 == hi >> 64 => Span { lo: span.lo.and(&low.not()), hi: span.hi.or(&low) },
            _ if span.hi.is_negative() => Span { lo: Bound::Below, hi: Bound::of(-1) },
            _ if span.lo.is_negative() => return Range::top(ty),
            _ => Span { lo: Bound::of(0), hi: Bound::Above },
        };
        Range::Int(Unbounded::of(span))
    }

    #[inline(never)]
    fn coarsened(self, ty: Type, parts: Parts) -> Range {
        let mut kept = match &self {
            _ if parts.has(Parts::CONSTANT) && self.as_constant(ty).is_some() => return self,
            Range::Int(interval) if parts.has(Parts::INTERVAL) => Range::Int(Unbounded::of(interval.span.clone())),
            _ => Range::top(ty),
        };
        for (part, view) in [(Parts::SIGN, Range::signs as fn(&Range, Type) -> Range), (Parts::BITS, Range::high_bits)]
        {
            if parts.has(part) {
                kept = kept.meet(&view(&self, ty), ty).unwrap_or(kept);
            }
        }
        kept
    }
}

impl Value for Range {
    #[inline]
    fn top(ty: Type) -> Range {
        if ty == Type::Int { Range::Int(Unbounded::TOP) } else { Range::Fixed(Halves::top(View::of(ty))) }
    }

    #[inline]
    fn constant(value: &Int, ty: Type) -> Range {
        match ty {
            Type::Int => Range::Int(Unbounded { span: Span::point(Bound::At(value.clone())), has_hole: false }),
            _ => Range::Fixed(Halves::constant(value.low_bits(), View::of(ty))),
        }
    }

    #[inline]
    fn leq(&self, other: &Range, _ty: Type) -> bool {
        match (self, other) {
            (Range::Fixed(a), Range::Fixed(b)) => a.join(*b) == *b,
            (Range::Int(a), Range::Int(b)) => a.leq(b),
            _ => mixed_types(),
        }
    }

    #[inline]
    fn join(&self, other: &Range) -> Range {
        match (self, other) {
            (Range::Fixed(a), Range::Fixed(b)) => Range::Fixed(a.join(*b)),
            (Range::Int(a), Range::Int(b)) => Range::Int(a.join(b)),
            _ => mixed_types(),
        }
    }

    #[inline]
    fn meet(&self, other: &Range, _ty: Type) -> Option<Range> {
        match (self, other) {
            (Range::Fixed(a), Range::Fixed(b)) => fixed(a.meet(*b)),
            (Range::Int(a), Range::Int(b)) => a.meet(b).map(Range::Int),
            _ => mixed_types(),
        }
    }

    fn widen(&self, joined: &Range, thresholds: &[Int], ty: Type, parts: Parts) -> Range {
        let widened = match (self, joined) {
            _ if !parts.has(Parts::INTERVAL) => return joined.clone(),
            (Range::Fixed(a), Range::Fixed(b)) => Range::Fixed(a.widen(*b, thresholds, View::of(ty))),
            (Range::Int(a), Range::Int(b)) => Range::Int(a.widen(b, thresholds)),
            _ => mixed_types(),
        };
        if parts.has(Parts::SIGN) { widened.meet(&joined.signs(ty), ty).unwrap_or(widened) } else { widened }
    }

    fn narrow(&self, new: &Range, ty: Type, parts: Parts) -> Option<Range> {
        match (self, new) {
            _ if !parts.has(Parts::INTERVAL) => self.meet(new, ty),
            (Range::Fixed(a), Range::Fixed(b)) => fixed(a.narrow(*b, View::of(ty))),
            (Range::Int(a), Range::Int(b)) => a.narrow(b).map(Range::Int),
            _ => mixed_types(),
        }
    }

    #[inline]
    fn project(self, ty: Type, parts: Parts) -> Range {
        let has_hole = matches!(self, Range::Int(Unbounded { has_hole: true, .. }));
        if parts.has(Parts::INTERVAL) && !has_hole { self } else { self.coarsened(ty, parts) }
    }

    #[inline]
    fn reduce(self, _ty: Type) -> Option<Range> {
        Some(self)
    }

    fn binary(&self, operation: Operation, other: &Range) -> Option<Range> {
        match (self, other) {
            (Range::Fixed(a), Range::Fixed(b)) => fixed(a.binary(operation, *b)),
            (Range::Int(a), Range::Int(b)) => a.binary(operation.op, b).map(Range::Int),
            _ => mixed_types(),
        }
    }

    fn left_operand(&self, operation: Operation, other: &Range, result: &Range) -> Option<Range> {
        match (self, other, result) {
            (Range::Fixed(a), Range::Fixed(b), Range::Fixed(result)) => fixed(a.left_operand(operation, *b, *result)),
            (Range::Int(a), Range::Int(b), Range::Int(result)) => {
                a.left_operand(operation.op, b, result).map(Range::Int)
            }
            _ => mixed_types(),
        }
    }

    #[inline]
    fn cast(self, from: Type, to: Type) -> Option<Range> {
        match self {
            Range::Fixed(halves) if to != Type::Int => Some(Range::Fixed(halves.cast(from, to))),
            Range::Int(_) if to == Type::Int => Some(self),
            _ => Range::covering(self.pieces(from), to),
        }
    }

    fn cast_operand(&self, from: Type, to: Type, result: &Range) -> Option<Range> {
        let (source, target) = (View::of(from), View::of(to));
        match (self, result) {
            (Range::Fixed(a), Range::Fixed(result)) if from.width() == to.width() => fixed(a.meet(*result)),
            (Range::Fixed(a), Range::Fixed(result)) => {
                fixed(a.map(source, source, |span| result.preimage(&span, target)))
            }
            (_, Range::Fixed(result)) => {
                Range::covering(self.pieces(from).iter().filter_map(|span| result.preimage(span, target)), from)
            }
            _ => self.meet(&result.meet(&self.clone().cast(from, to)?, to)?.cast(to, from)?, from),
        }
    }

    fn compare(&self, comparison: Comparison, other: &Range, ty: Type) -> Option<(Range, Range)> {
        let gap = i128::from(comparison == Comparison::Less);
        match (comparison, self, other) {
            (_, Range::Fixed(a), Range::Fixed(b)) => {
                let (a, b) = a.compare(comparison, *b, View::of(ty));
                Some((fixed(a)?, fixed(b)?))
            }
            (Comparison::Equal, ..) => self.meet(other, ty).map(|both| (both.clone(), both)),
            (Comparison::NotEqual, Range::Int(a), Range::Int(b)) => {
                let apart =
                    |a: &Unbounded, b: &Unbounded| b.span.as_point().map_or(Some(a.clone()), |at| a.without(at));
                Some((Range::Int(apart(a, b)?), Range::Int(apart(b, a)?)))
            }
            (_, Range::Int(a), Range::Int(b)) => {
                let lower = Unbounded::holed(a.span.at_most(b.span.hi.offset(-gap))?, a.has_hole)?;
                let upper = Unbounded::holed(b.span.at_least(a.span.lo.offset(gap))?, b.has_hole)?;
                Some((Range::Int(lower), Range::Int(upper)))
            }
            _ => mixed_types(),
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
        let (modulus, residue) = self.as_constant(ty).map_or((Int::ONE, Int::ZERO), |value| (Int::ZERO, value));
        let reinterpreted = if ty == Type::Int { Bounds::default() } else { self.bounds(ty.other_view()) };
        Facts { bounds: self.bounds(ty), reinterpreted, modulus, residue, zeros, ones }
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
        let Range::Int(Unbounded { span, .. }) = self else { return 0 };
        span.lo.finite().map_or(0, Int::heap_bytes) + span.hi.finite().map_or(0, Int::heap_bytes)
    }
}
