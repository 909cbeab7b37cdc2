//! Which generators lie on which facets, as a matrix of bits.

use smallvec::SmallVec;

#[derive(Clone, Debug)]
pub(super) struct Incidence {
    words: Vec<u64>,
    /// Words in a row; at least 1. Bits from `columns` on are 0.
    stride: usize,
    rows: usize,
    columns: usize,
}

#[inline]
fn is_subset(a: &[u64], b: &[u64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a & !b == 0)
}

impl Incidence {
    /// No bit is set.
    pub(super) fn new(rows: usize, columns: usize) -> Incidence {
        let stride = columns / 64 + 1;
        Incidence { words: vec![0; rows * stride], stride, rows, columns }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&self.words[..])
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
        self.words.copy_within(last.., row * self.stride);
        self.words.truncate(last);
    }

    /// The bits that two rows share.
    #[inline]
    pub(super) fn count_common(&self, a: usize, b: usize) -> usize {
        if self.stride == 1 {
            return (self.words[a] & self.words[b]).count_ones() as usize;
        }
        self.row(a).iter().zip(self.row(b)).map(|(a, b)| (a & b).count_ones() as usize).sum()
    }

    /// Whether no third row below `end` has all the bits that the two share.
    #[inline]
    pub(super) fn are_adjacent(&self, a: usize, b: usize, end: usize) -> bool {
        if self.stride == 1 {
            let common = self.words[a] & self.words[b];
            return self.words[..end].iter().filter(|&&other| common & !other == 0).count() == 2;
        }
        let common: SmallVec<[u64; 8]> = self.row(a).iter().zip(self.row(b)).map(|(a, b)| a & b).collect();
        // The fullest word alone rules out nearly every row.
        let fullest = (0..self.stride).max_by_key(|&word| common[word].count_ones()).unwrap_or(0);
        let (common, probe) = (&common[..], common[fullest]);
        let covers = |other: &&[u64]| probe & !other[fullest] == 0 && is_subset(common, other);
        self.words[..end * self.stride].chunks_exact(self.stride).filter(covers).nth(2).is_none()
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
