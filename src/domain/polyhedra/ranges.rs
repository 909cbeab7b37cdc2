//! Interval arithmetic, for what is left of a polyhedron that passed the size limit.

use crate::domain::relational::Row;
use crate::lattice::Bounds;
use crate::program::Int;

fn both(a: &Option<Int>, b: &Option<Int>, combine: impl Fn(Int, Int) -> Int) -> Option<Int> {
    Some(combine(a.clone()?, b.clone()?))
}

/// `offset` plus the values of `row` on a box.
pub(super) fn evaluate(ranges: &[Bounds], row: &Row, offset: &Bounds) -> Bounds {
    row.iter().fold(offset.clone(), |sum, (dim, factor)| {
        let Bounds { lower, upper } = &ranges[*dim];
        let (lower, upper) = if factor.is_negative() { (upper, lower) } else { (lower, upper) };
        let add = |sum: Int, bound: Int| sum + bound * factor;
        Bounds { lower: both(&sum.lower, lower, add), upper: both(&sum.upper, upper, add) }
    })
}

pub(super) fn point(value: Int) -> Bounds {
    Bounds { lower: Some(value.clone()), upper: Some(value) }
}

pub(super) fn hull(a: &Bounds, b: &Bounds) -> Bounds {
    Bounds { lower: both(&a.lower, &b.lower, Int::min), upper: both(&a.upper, &b.upper, Int::max) }
}

pub(super) fn crosses(range: &Bounds) -> bool {
    matches!((&range.lower, &range.upper), (Some(lower), Some(upper)) if lower > upper)
}

/// Returns whether anything is left.
pub(super) fn intersect(range: &mut Bounds, other: &Bounds) -> bool {
    range.lower = range.lower.take().max(other.lower.clone());
    range.upper = range.upper.take().into_iter().chain(other.upper.clone()).min();
    !crosses(range)
}

/// Bounds each dimension of `row` by what the others leave of `range`. Returns whether anything is left.
pub(super) fn constrain(ranges: &mut [Bounds], row: &Row, range: &Bounds) -> bool {
    row.iter().all(|(dim, factor)| {
        let others: Vec<_> =
            row.iter().filter(|term| term.0 != *dim).map(|(other, factor)| (*other, -factor)).collect();
        let Bounds { lower, upper } = evaluate(ranges, &others, range);
        let (lower, upper) = if factor.is_negative() { (upper, lower) } else { (lower, upper) };
        let (lower, upper) = (lower.map(|bound| bound.div_ceil(factor)), upper.map(|bound| bound.div_floor(factor)));
        intersect(&mut ranges[*dim], &Bounds { lower, upper })
    })
}

/// Moves each bound out to a threshold, or to infinity.
pub(super) fn to_thresholds(range: &Bounds, thresholds: &[Int]) -> Bounds {
    let below = |bound: &Int| thresholds[..thresholds.partition_point(|threshold| threshold <= bound)].last();
    let above = |bound: &Int| thresholds.get(thresholds.partition_point(|threshold| threshold < bound));
    Bounds {
        lower: range.lower.as_ref().and_then(below).cloned(),
        upper: range.upper.as_ref().and_then(above).cloned(),
    }
}

pub(super) fn widen_range(old: &Bounds, new: &Bounds, thresholds: &[Int]) -> Bounds {
    let joined = hull(old, new);
    let moved = to_thresholds(&joined, thresholds);
    Bounds {
        lower: if joined.lower == old.lower { joined.lower } else { moved.lower },
        upper: if joined.upper == old.upper { joined.upper } else { moved.upper },
    }
}
