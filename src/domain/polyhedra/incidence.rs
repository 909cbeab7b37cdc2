//! Which generators lie on which facets, as a matrix of bits.

use smallvec::SmallVec;

use super::matrix::SPARE_ROWS;
use crate::vector::Level;

/// Indices of rows.
pub(super) type RowIndices = SmallVec<[usize; 32]>;

#[derive(Debug)]
pub(super) struct Incidence {
    words: Vec<u64>,
    /// Words in a row; at least 1. Bits from `columns` on are 0.
    stride: usize,
    rows: usize,
    columns: usize,
}

impl Clone for Incidence {
    fn clone(&self) -> Incidence {
        let mut words = Vec::with_capacity((self.rows + 2 * SPARE_ROWS) * self.stride);
        words.extend_from_slice(&self.words);
        Incidence { words, ..*self }
    }
}

#[inline(always)]
fn is_subset(a: &[u64], b: &[u64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a & !b == 0)
}

impl Incidence {
    /// No bit is set.
    pub(super) fn new(rows: usize, columns: usize) -> Incidence {
        let stride = columns / 64 + 1;
        let mut words = Vec::with_capacity((rows + 2 * SPARE_ROWS) * stride);
        words.resize(rows * stride, 0);
        Incidence { words, stride, rows, columns }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.words.capacity() * size_of::<u64>()
    }

    pub(super) fn row_bytes(&self) -> usize {
        self.stride * size_of::<u64>()
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.stride..][..self.stride]
    }

    #[inline]
    pub(super) fn set(&mut self, row: usize, column: usize) {
        self.words[row * self.stride + column / 64] |= 1 << (column % 64);
    }

    pub(super) fn is_full(&self, row: usize) -> bool {
        let row = self.row(row);
        row[..self.columns / 64].iter().all(|&word| word == !0)
            && row[self.columns / 64] == (1 << (self.columns % 64)) - 1
    }

    /// Whether some other row has all the bits of this one.
    pub(super) fn is_dominated(&self, row: usize) -> bool {
        if self.stride == 1 {
            let own = self.words[row];
            return self.words.iter().filter(|&&other| own & !other == 0).count() > 1;
        }
        let own = self.row(row);
        (0..self.rows).any(|other| other != row && is_subset(own, self.row(other)))
    }

    /// Returns its index.
    pub(super) fn push_column(&mut self) -> usize {
        self.columns += 1;
        if self.columns == self.stride * 64 {
            self.words = self.words.chunks(self.stride).flat_map(|row| row.iter().copied().chain([0])).collect();
            self.stride += 1;
        }
        self.columns - 1
    }

    pub(super) fn push_full_row(&mut self) {
        self.words.resize(self.words.len() + self.columns / 64, !0);
        self.words.push((1 << (self.columns % 64)) - 1);
        self.rows += 1;
    }

    pub(super) fn push_intersection(&mut self, a: usize, b: usize) {
        for word in 0..self.stride {
            self.words.push(self.words[a * self.stride + word] & self.words[b * self.stride + word]);
        }
        self.rows += 1;
    }

    pub(super) fn swap_remove(&mut self, row: usize) {
        self.rows -= 1;
        let last = self.rows * self.stride;
        (0..self.stride).for_each(|word| self.words[row * self.stride + word] = self.words[last + word]);
        self.words.truncate(last);
    }

    /// Lists the `candidates` that share an edge with ray `row`, and returns what that cost. Two rays do
    /// if they share `needed` facets or more, and no third ray below `end` lies on all of those.
    pub(super) fn find_neighbours(
        &self,
        row: usize,
        candidates: &[usize],
        needed: usize,
        end: usize,
        found: &mut RowIndices,
    ) -> usize {
        let words = &self.words[..end * self.stride];
        Level::best().run(
            #[inline(always)]
            || match self.stride {
                1 => neighbours(words, 1, row, candidates, needed, found),
                stride => neighbours(words, stride, row, candidates, needed, found),
            },
        )
    }

    pub(super) fn transposed(&self) -> Incidence {
        let mut transposed = Incidence::new(self.columns, self.rows);
        for row in 0..self.rows {
            for (index, &word) in self.row(row).iter().enumerate() {
                let mut rest = word;
                while rest != 0 {
                    transposed.set(index * 64 + rest.trailing_zeros() as usize, row);
                    rest &= rest - 1;
                }
            }
        }
        transposed
    }
}

/// The bits that two rows share.
#[inline(always)]
fn count_common(a: &[u64], b: &[u64]) -> usize {
    let mut count = 0;
    for (a, b) in a.iter().zip(b) {
        count += (a & b).count_ones() as usize;
    }
    count
}

#[inline(always)]
fn neighbours(
    words: &[u64],
    stride: usize,
    row: usize,
    candidates: &[usize],
    needed: usize,
    found: &mut RowIndices,
) -> usize {
    let own = &words[row * stride..][..stride];
    // The facets of a ray that has no more than it must are independent, so that counting them is enough.
    let is_simple = |row: &[u64]| count_common(row, row) == needed + 1;
    let (mut effort, is_own_simple) = (candidates.len(), is_simple(own));
    for &candidate in candidates {
        let other = &words[candidate * stride..][..stride];
        if count_common(own, other) < needed {
            continue;
        }
        if !is_own_simple && !is_simple(other) {
            effort += words.len() / stride;
            let mut on_all = 0;
            for third in words.chunks_exact(stride) {
                on_all += usize::from((0..stride).all(|word| own[word] & other[word] & !third[word] == 0));
            }
            if on_all > 2 {
                continue;
            }
        }
        found.push(candidate);
    }
    effort
}
