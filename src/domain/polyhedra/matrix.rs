//! Rows of equal length in one allocation.

use std::ops::{Index, IndexMut};

use super::coefficient::Coefficient;
use super::work::Attempt;

/// Room for this many more rows comes with an allocation, since a matrix is made or copied to be changed.
pub(super) const SPARE_ROWS: usize = 4;

#[derive(Debug, PartialEq)]
pub(super) struct RowMatrix<N> {
    cells: Vec<N>,
    width: usize,
    /// Stored, since finding it would take a division.
    len: usize,
}

impl<N: Clone> Clone for RowMatrix<N> {
    fn clone(&self) -> Self {
        let mut cells = Vec::with_capacity(if self.len == 0 { 0 } else { (self.len + SPARE_ROWS) * self.width });
        cells.extend_from_slice(&self.cells);
        RowMatrix { cells, ..*self }
    }
}

impl<N> Index<usize> for RowMatrix<N> {
    type Output = [N];

    #[inline]
    fn index(&self, row: usize) -> &[N] {
        &self.cells[row * self.width..][..self.width]
    }
}

impl<N> IndexMut<usize> for RowMatrix<N> {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [N] {
        &mut self.cells[row * self.width..][..self.width]
    }
}

impl<N: Coefficient> RowMatrix<N> {
    pub(super) fn new(width: usize) -> Self {
        RowMatrix { cells: Vec::new(), width, len: 0 }
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn rows(&self) -> impl Iterator<Item = &[N]> {
        (0..self.len).map(|row| &self[row])
    }

    pub(super) fn edit_rows(&mut self, mut edit: impl FnMut(&mut [N]) -> Attempt) -> Attempt {
        (0..self.len).try_for_each(|row| edit(&mut self[row]))
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.cells.capacity() * size_of::<N>()
    }

    /// Makes room for at least `rows` more.
    #[inline]
    pub(super) fn reserve(&mut self, rows: usize) {
        if self.cells.capacity() - self.cells.len() < rows * self.width {
            self.cells.reserve((rows + SPARE_ROWS) * self.width);
        }
    }

    pub(super) fn push(&mut self, row: &[N]) {
        self.reserve(1);
        self.cells.extend_from_slice(row);
        self.len += 1;
    }

    pub(super) fn push_zeros(&mut self) -> &mut [N] {
        self.reserve(1);
        let start = self.cells.len();
        self.cells.resize(start + self.width, N::ZERO);
        self.len += 1;
        &mut self.cells[start..]
    }

    /// Returns the index of the copy.
    pub(super) fn duplicate(&mut self, row: usize) -> usize {
        self.cells.extend_from_within(row * self.width..(row + 1) * self.width);
        self.len += 1;
        self.len - 1
    }

    /// Two different rows.
    #[inline]
    pub(super) fn pair(&mut self, a: usize, b: usize) -> (&mut [N], &mut [N]) {
        let (front, back) = self.cells.split_at_mut(a.max(b) * self.width);
        let (earlier, later) = (&mut front[a.min(b) * self.width..][..self.width], &mut back[..self.width]);
        if a < b { (earlier, later) } else { (later, earlier) }
    }

    pub(super) fn swap(&mut self, a: usize, b: usize) {
        if a != b {
            let (a, b) = self.pair(a, b);
            a.swap_with_slice(b);
        }
    }

    pub(super) fn swap_remove(&mut self, row: usize) {
        self.swap(row, self.len - 1);
        self.truncate(self.len - 1);
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.len = len;
        self.cells.truncate(len * self.width);
    }

    pub(super) fn convert<M: Coefficient>(&self) -> Attempt<RowMatrix<M>> {
        let cells = self.cells.iter().map(|cell| M::from_int(&cell.to_int())).collect::<Attempt<_>>()?;
        Ok(RowMatrix { cells, width: self.width, len: self.len })
    }
}
