//! Chooses between machine words and exact numbers, so that no sum ever overflows or rounds.

use std::borrow::Cow;

use super::entry::{Entry, WORD_LIMIT, Wide};
use super::kernels;
use super::matrix::Matrix;
use crate::program::Int;
use crate::vector::Level;

#[derive(Clone, Debug)]
pub(super) enum Numbers {
    /// With a bound on the magnitude of its entries, which spares most operations a look at them.
    Words(Matrix<i64>, u64),
    Wide(Box<Matrix<Wide>>),
}

/// Evaluates `$body` with `$matrix` bound to the matrix, whatever its numbers.
macro_rules! with_matrix {
    ($numbers:expr, $matrix:ident => $body:expr) => {
        match $numbers {
            Numbers::Words($matrix, _) => $body,
            Numbers::Wide($matrix) => $body,
        }
    };
}

/// The same for two, of which the first is changed and becomes wide if the second is.
macro_rules! with_both {
    ($numbers:expr, $other:expr, ($a:ident, $b:ident) => $body:expr) => {
        match ($numbers, $other) {
            (Numbers::Words($a, _), Numbers::Words($b, _)) => $body,
            (numbers, other) => {
                let ($a, $b) = (numbers.make_wide(), &*other.to_wide());
                $body
            }
        }
    };
}

pub(super) use {with_both, with_matrix};

/// Saturates.
#[inline]
pub(super) fn magnitude_of(bound: Option<&Int>) -> u64 {
    bound.map_or(0, |bound| bound.to_i64().map_or(u64::MAX, i64::unsigned_abs))
}

impl Numbers {
    /// At least the magnitude of every entry; saturates.
    #[inline]
    pub(super) fn magnitude(&self) -> u64 {
        match self {
            Numbers::Words(_, magnitude) => *magnitude,
            Numbers::Wide(_) => u64::MAX,
        }
    }

    /// Prepares for an operation whose results are sums of `summands` entries and one number up to `more`.
    #[inline]
    pub(super) fn reserve(&mut self, summands: u64, more: u64) {
        let Numbers::Words(matrix, magnitude) = self else { return };
        let grown = |magnitude: u64| (summands * magnitude).saturating_add(more);
        *magnitude = grown(*magnitude);
        if *magnitude > WORD_LIMIT {
            *magnitude = grown(matrix.magnitude());
            if *magnitude > WORD_LIMIT {
                self.make_wide();
            }
        }
    }

    /// Looks at the entries, and takes words if they fit.
    pub(super) fn measure(&mut self) {
        let is_small = |entry: &Wide| match entry {
            Wide::Double(double) => double.unsigned_abs() <= u128::from(WORD_LIMIT),
            other => !other.is_finite(),
        };
        match self {
            Numbers::Words(matrix, magnitude) => {
                *magnitude = matrix.magnitude();
                self.reserve(1, 0);
            }
            Numbers::Wide(matrix) if matrix.upper.iter().chain(&*matrix.sums).all(is_small) => {
                let words = matrix.map(|entry| i64::from_bound(entry.to_bound().as_ref()));
                let magnitude = words.magnitude();
                *self = Numbers::Words(words, magnitude);
            }
            Numbers::Wide(_) => {}
        }
    }

    pub(super) fn to_wide(&self) -> Cow<'_, Matrix<Wide>> {
        match self {
            Numbers::Words(matrix, _) => Cow::Owned(matrix.map(Entry::to_wide)),
            Numbers::Wide(matrix) => Cow::Borrowed(matrix),
        }
    }

    #[cold]
    pub(super) fn make_wide(&mut self) -> &mut Matrix<Wide> {
        match self {
            Numbers::Wide(matrix) => matrix,
            Numbers::Words(..) => {
                *self = Numbers::Wide(Box::new(self.to_wide().into_owned()));
                self.make_wide()
            }
        }
    }
}

impl Matrix<i64> {
    fn magnitude(&self) -> u64 {
        kernels::magnitude(Level::best(), &self.upper).max(kernels::magnitude(Level::best(), &self.sums))
    }
}
