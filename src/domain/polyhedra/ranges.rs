//! Rows on a box, which is what is left of a polyhedron that passed the size limit.

use crate::domain::relational::Row;
use crate::number::Bounds;

/// The values of `row` on a box.
pub(super) fn evaluate(ranges: &[Bounds], row: &Row) -> Bounds {
    let mut total = Bounds::ZERO;
    row.iter().for_each(|(dim, factor)| total.add(factor, &ranges[*dim]));
    total
}

/// Returns whether anything is left.
pub(super) fn intersect(range: &mut Bounds, other: Bounds) -> bool {
    *range = other.meet(range);
    !range.is_empty()
}

/// Bounds each dimension of `row` by what the others leave of `range`. Returns whether anything is left.
pub(super) fn constrain(ranges: &mut [Bounds], row: &Row, range: &Bounds) -> bool {
    row.iter().all(|(dim, factor)| {
        let mut left = range.clone();
        row.iter().filter(|term| term.0 != *dim).for_each(|(other, factor)| left.add(&-factor, &ranges[*other]));
        intersect(&mut ranges[*dim], left.divided(factor))
    })
}

/// Bounds cross where there is no integer point, and a box has to hold something.
pub(super) fn uncrossed(range: Bounds) -> Bounds {
    if range.is_empty() { Bounds { lower: range.upper, upper: range.lower } } else { range }
}
