//! Lets the three parts of a product tighten one another.
//!
//! Once every end of the range has the known bits and lies in the congruence, the ends cannot move
//! again, and reading the bits and the congruence off them finishes the work. One round nearly always
//! gets there. A fixed width takes that round on its [`Halves`]; `int` and the rare values that need
//! more rounds go through spans of any number type.

use super::super::congruence::{Class, Congruence};
use super::super::halves::{Halves, View};
use super::super::known_bits::KnownBits;
use super::super::range::Range;
use super::super::scalar::Scalar;
use super::{Product, mask_of};
use crate::number::{Bound, Span};
use crate::program::Type;

/// A congruence and a bit pattern can push a bound back and forth for long.
const ROUNDS: usize = 16;

/// The least class that holds the pieces, if each is a single number.
#[inline]
fn class_of_points<N: Scalar>(pieces: &[Option<Span<N>>; 2]) -> Option<Class<N>> {
    let constant = |piece: &Span<N>| piece.as_point().cloned().map(Class::constant);
    match pieces {
        [Some(first), Some(second)] => Some(constant(first)?.join(&constant(second)?)),
        [Some(only), None] | [None, Some(only)] => constant(only),
        [None, None] => None,
    }
}

impl Product {
    /// The product of the parts, reduced. Bits outside the type are ignored.
    #[inline(always)]
    pub(super) fn reduced(range: Range, congruence: &Congruence, bits: KnownBits, ty: Type) -> Option<Product> {
        let view = View::of(ty);
        let bits = bits.masked(view.mask());
        let Range::Fixed(halves) = range else { return Product::after_rounds(range, congruence, bits, ty) };
        let Some(low_bits) = congruence.as_bits(view.mask()) else {
            return Product::with_stride(halves, congruence, bits, ty);
        };
        // The bits imply the congruence, so nothing pushes back and no division is needed.
        let bits = bits.meet(low_bits)?;
        Product::settled(halves.trimmed(bits, view), bits, view, |bits| Some(Class::ending_in(bits)))
    }

    /// For a congruence that is more than a run of known bits.
    #[inline(never)]
    fn with_stride(halves: Halves, congruence: &Congruence, bits: KnownBits, ty: Type) -> Option<Product> {
        let view = View::of(ty);
        if let Some(class) = congruence.as_short() {
            let bits = bits.meet(class.known_bits().masked(view.mask()))?;
            let halves = halves.trimmed(bits, view).within(&class, view);
            if halves.has_ends_in(bits) {
                let member = halves.hull(view).lo;
                return Product::settled(halves, bits, view, |bits| class.sharing_low_bits(&member, bits));
            }
        }
        Product::after_rounds(Range::Fixed(halves), congruence, bits, ty)
    }

    /// The ends have the bits and lie in the congruence, which `class_with` tightens by the final bits.
    #[inline(always)]
    fn settled(
        halves: Halves,
        bits: KnownBits,
        view: View,
        class_with: impl FnOnce(KnownBits) -> Option<Class<i128>>,
    ) -> Option<Product> {
        let bits = bits.meet(halves.non_empty()?.known_bits(view))?;
        let congruence = match halves.has_only_points() {
            true => congruence_of_points(halves, view)?,
            false => class_with(bits).expect("the modulus divides the distance between two ends").into(),
        };
        Some(Product { range: Range::Fixed(halves), congruence, bits, is_reduced: true })
    }

    #[inline(never)]
    fn after_rounds(range: Range, congruence: &Congruence, bits: KnownBits, ty: Type) -> Option<Product> {
        let mut last = Product { range, congruence: congruence.clone(), bits, is_reduced: false };
        for _ in 0..ROUNDS {
            let next = if last.is_short() { last.round::<i128>(ty) } else { last.round::<Bound>(ty) }?;
            if next.is_reduced || next == last {
                return Some(Product { is_reduced: true, ..next });
            }
            last = next;
        }
        Some(last)
    }

    /// Lets each part tighten the others once.
    #[inline(never)]
    fn round<N: Scalar>(&self, ty: Type) -> Option<Product> {
        let (mask, class) = (mask_of(ty), self.congruence.class::<N>());
        let given = self.bits.meet(class.known_bits().masked(mask))?;
        let needs_division = !class.is_decided_by(mask);
        let mut pieces = self.range.pieces::<N>(ty);
        let mut shared: Option<KnownBits> = None;
        let mut is_settled = true;
        let mut has_moved = false;
        let has_bits = |end: &N| end.low_bits().is_none_or(|low| given.allows(low)) || !end.is_finite();
        let ends_have_bits = |piece: &Span<N>| has_bits(&piece.lo) && has_bits(&piece.hi);
        for slot in &mut pieces {
            if let Some(piece) = slot.take_if(|piece| !ends_have_bits(piece)) {
                *slot = given.trim(piece, mask);
                has_moved = true;
            }
            if let Some(piece) = slot.take_if(|piece| needs_division && !class.has_ends_of(piece)) {
                *slot = class.trim(piece);
                has_moved = true;
                is_settled &= slot.as_ref().is_none_or(ends_have_bits);
            }
            let Some(piece) = slot else { continue };
            if let Some(bits) = given.meet(KnownBits::of(piece).masked(mask)) {
                shared = Some(shared.map_or(bits, |shared| shared.join(bits)));
            }
        }
        let bits = shared?;
        let settled = if is_settled { settled_class(&class, &pieces, bits) } else { None };
        let is_settled = settled.is_some();
        let congruence = match settled {
            Some(class) => class.into(),
            None => self.congruence.meet(&implied_class(&pieces, bits)?.into())?,
        };
        // The size limit can move a long end.
        let is_same = !has_moved && !self.range.is_long();
        let range = if is_same { self.range.clone() } else { Range::covering(pieces.into_iter().flatten(), ty)? };
        let is_reduced = is_settled && !range.is_long();
        Some(Product { range, congruence, bits, is_reduced })
    }
}

#[inline(never)]
fn congruence_of_points(halves: Halves, view: View) -> Option<Congruence> {
    class_of_points(&halves.pieces(view)).map(Congruence::from)
}

/// What the pieces and the bits say of the congruence.
fn implied_class<N: Scalar>(pieces: &[Option<Span<N>>; 2], bits: KnownBits) -> Option<Class<N>> {
    let of_piece = |piece: &Span<N>| piece.as_point().cloned().map_or_else(|| Class::ending_in(bits), Class::constant);
    pieces.iter().flatten().map(of_piece).reduce(|a, b| a.join(&b))
}

/// The meet of `class` and the implied class, where the finite ends are known to lie in both.
#[inline]
fn settled_class<N: Scalar>(class: &Class<N>, pieces: &[Option<Span<N>>; 2], bits: KnownBits) -> Option<Class<N>> {
    class_of_points(pieces).or_else(|| {
        let piece = pieces[0].as_ref().or(pieces[1].as_ref())?;
        let member = if piece.lo.is_finite() { &piece.lo } else { &piece.hi };
        class.sharing_low_bits(member, bits)
    })
}
