//! What counting bits does to a value, forward and backward. The type has a fixed width, and is read as unsigned.

use super::{Range, Value};
use crate::lattice::Facts;
use crate::number::{Bounds, Int, Span};
use crate::program::{BitCount, Type};

/// The lowest `count` bits, of up to 64.
fn low_bits(count: u32) -> u64 {
    ((1u128 << count) - 1) as u64
}

/// The facts of the type's values whose bits, read as unsigned, lie from `least` to `greatest`.
fn unsigned_between(least: u64, greatest: u64, ty: Type) -> Facts {
    let bounds = Bounds { lower: Some(Int::from(least)), upper: Some(Int::from(greatest)) };
    match ty {
        Type::Signed(_) => Facts { reinterpreted: bounds, ..Facts::default() },
        _ => Facts { bounds, ..Facts::default() },
    }
}

/// The values that `count` gives for the members of `operand`.
#[inline(never)]
pub(super) fn counted<V: Value>(count: BitCount, operand: V, ty: Type) -> Option<V> {
    let operand = operand.reduce(ty)?;
    V::from_facts(&count_facts(count, operand.range(), &operand.facts(ty), ty)?, ty)
}

/// The members of `operand` whose count can lie in `result`.
#[inline(never)]
pub(super) fn with_count<V: Value>(count: BitCount, operand: V, result: &V, ty: Type) -> Option<V> {
    let result = counted(count, operand.clone(), ty)?.meet(result, ty)?.reduce(ty)?;
    operand.meet(&V::from_facts(&operand_facts(count, result.range(), ty)?, ty)?, ty)
}

/// Cuts the range into aligned blocks, in each of which the high bits are fixed and the low ones free. The counts of
/// a block are extreme with all its free bits clear or all set, so the bounds are the best for the range and the bits.
fn count_facts(count: BitCount, range: &Range, known: &Facts, ty: Type) -> Option<Facts> {
    let width = ty.width()?;
    let mut least = u32::MAX;
    let mut greatest = 0;
    for Span { mut lo, hi } in range.pieces::<i128>(ty.viewed(false)).into_iter().flatten() {
        while lo <= hi {
            let free = lo.trailing_zeros().min((hi - lo + 1).ilog2());
            let surely_set = (lo as u64 | known.ones) & low_bits(width);
            let maybe_set = (lo as u64 | low_bits(free)) & !known.zeros;
            if surely_set & !maybe_set == 0 {
                let ends = [count.of(surely_set, width), count.of(maybe_set, width)];
                least = least.min(ends[0].min(ends[1]));
                greatest = greatest.max(ends[0].max(ends[1]));
            }
            lo += 1 << free;
        }
    }
    (least <= greatest).then(|| unsigned_between(least.into(), greatest.into(), ty))
}

/// What is true of a number whose count lies in `counts`, which are at most the width.
fn operand_facts(count: BitCount, counts: &Range, ty: Type) -> Option<Facts> {
    let width = ty.width()?;
    let Span { lo, hi } = counts.hull::<i128>(ty.viewed(false));
    let least = lo as u32;
    let greatest = hi.min(width.into()) as u32;
    let all = low_bits(width);
    Some(match count {
        BitCount::Ones => unsigned_between(low_bits(least), all & !low_bits(width - greatest), ty),
        BitCount::LeadingZeros => {
            let smallest = if greatest < width { 1 << (width - greatest - 1) } else { 0 };
            unsigned_between(smallest, low_bits(width.checked_sub(least)?), ty)
        }
        BitCount::TrailingZeros => {
            let smallest = if greatest < width { 1 << least } else { 0 };
            let zeros = low_bits(least);
            let ones = if least == greatest { smallest } else { 0 };
            Facts { zeros, ones, ..unsigned_between(smallest, all & !zeros, ty) }
        }
    })
}
