//! One of the two descriptions of a cone.

use smallvec::SmallVec;

use super::coefficient::{Coefficient, cancel, dot, negate};
use super::matrix::RowMatrix;
use super::work::{Attempt, Work};
use crate::domain::relational::Row;
use crate::number::{Bounds, Int};

/// Constraints or generators. Column 0 is a constraint's constant, and a generator's denominator:
/// positive for a vertex, and 0 for a direction. Dimension `d` is column `d + 1`.
#[derive(Clone, Debug)]
pub(super) struct Description<N> {
    /// Equalities, or lines.
    pub(super) two_way: RowMatrix<N>,
    /// Inequalities, which hold where the row is at least 0; or vertices and rays.
    pub(super) one_way: RowMatrix<N>,
}

/// A single row outside any matrix.
pub(super) type Loose<N> = SmallVec<[N; 12]>;

/// `terms + constant` as a row.
pub(super) fn dense<N: Coefficient>(terms: &Row, constant: &Int, width: usize) -> Attempt<Loose<N>> {
    let mut row = Loose::from_elem(N::ZERO, width);
    row[0] = N::from_int(constant)?;
    for (dim, coefficient) in terms {
        row[dim + 1] = N::from_int(coefficient)?;
    }
    Ok(row)
}

impl<N: Coefficient> Description<N> {
    pub(super) fn new(width: usize) -> Self {
        Description { two_way: RowMatrix::new(width), one_way: RowMatrix::new(width) }
    }

    pub(super) fn width(&self) -> usize {
        self.one_way.width()
    }

    pub(super) fn len(&self) -> usize {
        self.two_way.len() + self.one_way.len()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.two_way.heap_bytes() + self.one_way.heap_bytes()
    }

    /// Each row, with whether it is two-way; those that are come first.
    #[inline]
    pub(super) fn rows(&self) -> impl Iterator<Item = (&[N], bool)> {
        self.two_way.rows().map(|row| (row, true)).chain(self.one_way.rows().map(|row| (row, false)))
    }

    pub(super) fn edit_rows(&mut self, mut edit: impl FnMut(&mut [N]) -> Attempt) -> Attempt {
        self.two_way.edit_rows(&mut edit)?;
        self.one_way.edit_rows(edit)
    }

    pub(super) fn convert<M: Coefficient>(&self) -> Attempt<Description<M>> {
        Ok(Description { two_way: self.two_way.convert()?, one_way: self.one_way.convert()? })
    }

    /// Adds the constraints that `terms` lies in `range`.
    pub(super) fn push_range(&mut self, terms: &Row, range: &Bounds) -> Attempt {
        let width = self.width();
        if let Some(lower) = &range.lower {
            let row = dense(terms, &-lower, width)?;
            if range.lower == range.upper {
                self.two_way.push(&row);
                return Ok(());
            }
            self.one_way.push(&row);
        }
        if let Some(upper) = &range.upper {
            let mut row = dense(terms, &-upper, width)?;
            negate(&mut row)?;
            self.one_way.push(&row);
        }
        Ok(())
    }

    /// Adds the rows of `other`, each column moved to the one after its place, or left out.
    pub(super) fn push_placed(&mut self, other: &Self, places: &[Option<usize>]) {
        self.two_way.reserve(other.two_way.len());
        self.one_way.reserve(other.one_way.len());
        for (row, is_two_way) in other.rows() {
            let placed = if is_two_way { self.two_way.push_zeros() } else { self.one_way.push_zeros() };
            placed[0] = row[0].clone();
            for (value, place) in row[1..].iter().zip(places) {
                if let Some(place) = place {
                    placed[place + 1] = value.clone();
                }
            }
        }
    }

    /// Whether all of these rows are compatible with all of `dual`, a description of the other kind.
    pub(super) fn satisfies(&self, dual: &Self) -> Attempt<bool> {
        for (row, is_two_way) in dual.rows() {
            for own in self.two_way.rows() {
                if !dot(row, own)?.is_zero() {
                    return Ok(false);
                }
            }
            for own in self.one_way.rows() {
                let sign = dot(row, own)?.sign();
                if sign.is_lt() || (is_two_way && sign.is_gt()) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Gauss-Jordan elimination by the two-way rows, from the last column down. It makes a minimal
    /// description unique but for the order of its one-way rows.
    pub(super) fn reduce(&mut self, work: &mut Work<'_>) -> Attempt {
        let mut rank = 0;
        for column in (0..self.width()).rev() {
            if rank == self.two_way.len() {
                break;
            }
            let Some(found) = (rank..self.two_way.len()).find(|&row| !self.two_way[row][column].is_zero()) else {
                continue;
            };
            self.two_way.swap(rank, found);
            if self.two_way[rank][column].sign().is_lt() {
                negate(&mut self.two_way[rank])?;
            }
            let mut eliminate = |row: &mut [N], pivot: &[N]| {
                work.spend(N::effort(row) + N::effort(pivot))?;
                let value = row[column].clone();
                cancel(row, &value, pivot, &pivot[column])
            };
            for other in 0..self.two_way.len() {
                if other != rank && !self.two_way[other][column].is_zero() {
                    let (row, pivot) = self.two_way.pair(other, rank);
                    eliminate(row, pivot)?;
                }
            }
            let pivot = &self.two_way[rank];
            self.one_way.edit_rows(|row| if row[column].is_zero() { Ok(()) } else { eliminate(row, pivot) })?;
            rank += 1;
        }
        self.two_way.truncate(rank);
        Ok(())
    }

    /// Equality of two reduced, minimal descriptions.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        let (own, others) = (&self.one_way, &other.one_way);
        own.len() == others.len()
            && self.two_way == other.two_way
            && own.rows().zip(others.rows()).all(|(row, across)| row == across || others.rows().any(|any| row == any))
    }
}
