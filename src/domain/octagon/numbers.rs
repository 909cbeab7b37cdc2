//! Chooses the narrowest numbers in which no sum can overflow or round. Narrow ones are quicker to
//! copy, and more of them fit a vector.

use std::borrow::Cow;

use super::entry::{Wide, Word};
use super::kernels;
use super::matrix::BoundMatrix;
use crate::number::Int;
use crate::vector::Level;

#[derive(Clone, Debug)]
pub(super) enum MatrixEntries {
    Short(BoundMatrix<i32>),
    Long(BoundMatrix<i64>),
    Wide(Box<BoundMatrix<Wide>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Size {
    Short,
    Long,
    Wide,
}

#[derive(Clone, Debug)]
pub(super) struct Numbers {
    pub(super) entries: MatrixEntries,
    /// At least that of every finite entry, and within the limit of their size; saturates. It spares
    /// most operations a look at the entries.
    magnitude: u64,
}

/// Evaluates `$body` with `$matrix` bound to the matrix, whatever its entries.
macro_rules! with_matrix {
    ($entries:expr, $matrix:ident => $body:expr) => {
        match $entries {
            MatrixEntries::Short($matrix) => $body,
            MatrixEntries::Long($matrix) => $body,
            MatrixEntries::Wide($matrix) => $body,
        }
    };
}

/// The same for two [`Numbers`], in the size of the larger. The first is a place, and may be changed.
macro_rules! with_both {
    ($numbers:expr, $other:expr, ($a:ident, $b:ident) => $body:expr) => {{
        let other = $numbers.level_with($other);
        match (&mut $numbers.entries, &*other) {
            (MatrixEntries::Short($a), MatrixEntries::Short($b)) => $body,
            (MatrixEntries::Long($a), MatrixEntries::Long($b)) => $body,
            (MatrixEntries::Wide($a), MatrixEntries::Wide($b)) => $body,
            _ => unreachable!("both have been given one size"),
        }
    }};
}

pub(super) use {with_both, with_matrix};

/// Saturates.
#[inline]
pub(super) fn magnitude_of(bound: Option<&Int>) -> u64 {
    bound.map_or(0, |bound| bound.to_i64().map_or(u64::MAX, i64::unsigned_abs))
}

impl Size {
    #[inline]
    fn fitting(magnitude: u64) -> Size {
        match magnitude {
            _ if magnitude <= i32::LIMIT => Size::Short,
            _ if magnitude <= i64::LIMIT => Size::Long,
            _ => Size::Wide,
        }
    }
}

impl MatrixEntries {
    #[inline]
    fn size(&self) -> Size {
        match self {
            MatrixEntries::Short(_) => Size::Short,
            MatrixEntries::Long(_) => Size::Long,
            MatrixEntries::Wide(_) => Size::Wide,
        }
    }

    /// The entries fit that size.
    #[inline(never)]
    fn resized(&self, size: Size) -> MatrixEntries {
        with_matrix!(self, matrix => match size {
            Size::Short => MatrixEntries::Short(matrix.converted()),
            Size::Long => MatrixEntries::Long(matrix.converted()),
            Size::Wide => MatrixEntries::Wide(Box::new(matrix.converted())),
        })
    }

    fn magnitude(&self) -> u64 {
        fn of_words<W: Word>(matrix: &BoundMatrix<W>) -> u64 {
            let of = |entries: &[W]| kernels::magnitude(Level::best(), entries).into().unsigned_abs();
            of(&matrix.upper).max(of(&matrix.sums))
        }
        let of_wide = |entry: &Wide| match entry {
            Wide::Double(double) => u64::try_from(double.unsigned_abs()).unwrap_or(u64::MAX),
            Wide::Big(_) => u64::MAX,
            Wide::Infinity => 0,
        };
        match self {
            MatrixEntries::Short(matrix) => of_words(matrix),
            MatrixEntries::Long(matrix) => of_words(matrix),
            MatrixEntries::Wide(matrix) => matrix.upper.iter().chain(&*matrix.sums).map(of_wide).max().unwrap_or(0),
        }
    }
}

impl Numbers {
    /// The bytes of one entry of up to this magnitude.
    #[inline]
    pub(super) fn entry_bytes(magnitude: u64) -> usize {
        [size_of::<i32>(), size_of::<i64>(), size_of::<Wide>()][Size::fitting(magnitude) as usize]
    }

    /// With room for entries of up to this magnitude.
    #[inline]
    pub(super) fn unconstrained(dimensions: usize, magnitude: u64) -> Numbers {
        let entries = match Size::fitting(magnitude) {
            Size::Short => MatrixEntries::Short(BoundMatrix::unconstrained(dimensions)),
            Size::Long => MatrixEntries::Long(BoundMatrix::unconstrained(dimensions)),
            Size::Wide => MatrixEntries::Wide(Box::new(BoundMatrix::unconstrained(dimensions))),
        };
        Numbers { entries, magnitude }
    }

    #[inline]
    pub(super) fn magnitude(&self) -> u64 {
        self.magnitude
    }

    /// For the memory budget. Only a saturated magnitude leaves room for entries that own digits.
    #[inline]
    pub(super) fn heap_bytes(&self) -> usize {
        let of_wide = |entry: &Wide| if let Wide::Big(big) = entry { big.heap_bytes() } else { 0 };
        let digits: usize = match &self.entries {
            MatrixEntries::Wide(matrix) if self.magnitude == u64::MAX => {
                matrix.upper.iter().chain(&*matrix.sums).map(of_wide).sum()
            }
            _ => 0,
        };
        digits + with_matrix!(&self.entries, matrix => size_of_val(&*matrix.sums) + size_of_val(&*matrix.upper))
    }

    /// Prepares for an operation whose results are sums of `summands` entries and one number up to `more`.
    #[inline]
    pub(super) fn reserve(&mut self, summands: u64, more: u64) {
        let grown = |magnitude: u64| summands.saturating_mul(magnitude).saturating_add(more);
        self.magnitude = grown(self.magnitude);
        if Size::fitting(self.magnitude) > self.entries.size() {
            self.magnitude = grown(self.entries.magnitude());
            self.grow_to(Size::fitting(self.magnitude));
        }
    }

    #[inline]
    fn grow_to(&mut self, size: Size) {
        if size > self.entries.size() {
            self.entries = self.entries.resized(size);
        }
    }

    /// Makes room for the entries of `other`, and returns them in the same size.
    #[inline]
    pub(super) fn level_with<'a>(&mut self, other: &'a Numbers) -> Cow<'a, MatrixEntries> {
        self.magnitude = self.magnitude.max(other.magnitude);
        self.grow_to(other.entries.size());
        match self.entries.size() {
            size if size == other.entries.size() => Cow::Borrowed(&other.entries),
            size => Cow::Owned(other.entries.resized(size)),
        }
    }

    /// After an operation that has stored sums of two entries, which the limits leave room for.
    #[inline]
    pub(super) fn settle(&mut self) {
        self.magnitude = self.magnitude.saturating_mul(2);
        self.shrink();
    }

    /// Takes the narrowest size that fits, unless the narrowest of all is sure to.
    #[inline]
    pub(super) fn shrink(&mut self) {
        if self.entries.size() > Size::Short || self.magnitude > i32::LIMIT {
            self.magnitude = self.entries.magnitude();
            if Size::fitting(self.magnitude) != self.entries.size() {
                self.entries = self.entries.resized(Size::fitting(self.magnitude));
            }
        }
    }
}
