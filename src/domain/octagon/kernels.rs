//! The loops over a whole matrix, written so that the compiler turns them into vector instructions.

use super::entry::{BoundVector, UpperBound, Word};
use super::matrix::SignedDim;
use crate::vector::Level;

/// Wide numbers gain nothing, and are compiled once.
#[inline(always)]
fn vectorised<E: UpperBound, R>(level: Level, kernel: impl FnOnce() -> R) -> R {
    if E::IS_WORD { level.run(kernel) } else { kernel() }
}

/// Lowers each entry of `line` to that of `through` plus `shift`.
#[inline(always)]
pub(super) fn relax<E: UpperBound>(line: &mut [E], through: &[E], shift: &E) {
    if shift.is_finite() {
        line.iter_mut().zip(through).for_each(|(entry, through)| entry.lower_to(through.plus(shift)));
    }
}

/// Lowers the entry for `i + j` to `a[i] + b[j]` and to `b[i] + a[j]`.
pub(super) fn relax_through_edge<E: UpperBound>(level: Level, sums: &mut [E], a: &[E], b: &[E]) {
    vectorised::<E, _>(
        level,
        #[inline(always)]
        || {
            for (row, (to_a, to_b)) in sums.chunks_exact_mut(a.len()).zip(a.iter().zip(b)) {
                relax(row, b, to_a);
                relax(row, a, to_b);
            }
        },
    );
}

/// Extends the paths that `line` measures by one step from each of the `pivots`.
pub(super) fn relax_through_nodes<E: UpperBound>(level: Level, line: &mut [E], sums: &[E], pivots: &[SignedDim]) {
    let nodes = line.len();
    vectorised::<E, _>(
        level,
        #[inline(always)]
        || {
            for &pivot in pivots {
                let shift = line[pivot].clone();
                relax(line, &sums[(pivot ^ 1) * nodes..][..nodes], &shift);
            }
        },
    );
}

/// Shortest paths through the `pivots`. Stops with `false` at a negative cycle, before sums can overflow.
pub(super) fn floyd_warshall<E: UpperBound>(level: Level, sums: &mut [E], nodes: usize, pivots: &[SignedDim]) -> bool {
    let mut onward = BoundVector::from_elem(E::INFINITY, nodes);
    let onward = onward.as_mut_slice();
    vectorised::<E, _>(
        level,
        #[inline(always)]
        || {
            for &pivot in pivots {
                onward.clone_from_slice(&sums[(pivot ^ 1) * nodes..][..nodes]);
                for (node, row) in sums.chunks_exact_mut(nodes).enumerate() {
                    let shift = row[pivot].clone();
                    relax(row, onward, &shift);
                    if row[node ^ 1] < E::ZERO {
                        return false;
                    }
                }
            }
            true
        },
    )
}

/// Whether a matrix with its nodes' bounds implies every entry of `other`.
pub(super) fn implies<E: UpperBound>(level: Level, sums: &[E], upper: &[E], other: &[E]) -> bool {
    let nodes = upper.len();
    vectorised::<E, _>(
        level,
        #[inline(always)]
        || {
            for ((row, other), own) in sums.chunks_exact(nodes).zip(other.chunks_exact(nodes)).zip(upper) {
                let mut exceeds = false;
                for ((entry, other), upper) in row.iter().zip(other).zip(upper) {
                    exceeds |= (entry > other) & (own.plus(upper) > *other);
                }
                if exceeds {
                    return false;
                }
            }
            true
        },
    )
}

/// Each entry becomes the greater of what the two sides imply for it.
pub(super) fn join<E: UpperBound>(level: Level, sums: &mut [E], upper: &[E], other_sums: &[E], other_upper: &[E]) {
    let nodes = upper.len();
    vectorised::<E, _>(
        level,
        #[inline(always)]
        || {
            let rows = sums.chunks_exact_mut(nodes).zip(other_sums.chunks_exact(nodes));
            for ((row, other_row), (own, other_own)) in rows.zip(upper.iter().zip(other_upper)) {
                let columns = row.iter_mut().zip(other_row).zip(upper.iter().zip(other_upper));
                for ((entry, other), (upper, other_upper)) in columns {
                    let mine = own.plus(upper).min(entry.clone());
                    *entry = other_own.plus(other_upper).min(other.clone()).max(mine);
                }
            }
        },
    );
}

/// The greatest magnitude of a finite entry.
pub(super) fn magnitude<W: Word>(level: Level, entries: &[W]) -> W {
    level.run(
        #[inline(always)]
        || entries.iter().fold(W::ZERO, |most, entry| most.max(entry.magnitude())),
    )
}
