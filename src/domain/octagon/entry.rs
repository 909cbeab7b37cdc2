//! The numbers in an octagon's matrix: upper bounds, of which the greatest is infinity.

use std::cmp::Ordering;

use smallvec::SmallVec;

use crate::limits::NUMBER_BITS;
use crate::number::Int;

/// One number for each node.
pub(super) type BoundVector<E> = SmallVec<[E; 16]>;

pub(super) trait UpperBound: Clone + Ord {
    const ZERO: Self;
    const INFINITY: Self;
    /// Whether loops over it gain from vector instructions.
    const IS_WORD: bool;

    /// `None` is infinity. For a word, the caller has made sure that it fits.
    fn from_bound(bound: Option<&Int>) -> Self;

    fn to_bound(&self) -> Option<Int>;

    /// The bound on `-x`, for a lower bound on `x`.
    #[inline]
    fn from_lower(lower: Option<&Int>) -> Self {
        Self::from_bound(lower.map(|lower| -lower).as_ref())
    }

    /// The lower bound on `x`, for a bound on `-x`.
    #[inline]
    fn to_lower(&self) -> Option<Int> {
        self.to_bound().map(|bound| -bound)
    }

    /// For a word, the caller has made sure that it fits.
    fn from_wide(wide: Wide) -> Self;

    fn to_wide(&self) -> Wide;

    /// A copy; words make it in one move.
    fn line(entries: &[Self]) -> BoundVector<Self> {
        entries.into()
    }

    fn plus(&self, other: &Self) -> Self;

    /// Rounds down.
    fn half(&self) -> Self;

    #[inline(always)]
    fn is_finite(&self) -> bool {
        *self != Self::INFINITY
    }

    #[inline(always)]
    fn lower_to(&mut self, bound: Self) {
        *self = bound.min(self.clone());
    }
}

/// An entry that is a machine word. Its sums saturate at infinity and never overflow, as long as
/// finite entries stay within `LIMIT`.
pub(super) trait Word: UpperBound + Copy + Into<i64> {
    const LIMIT: u64;

    /// 0 for infinity.
    fn magnitude(self) -> Self;
}

macro_rules! word {
    ($word:ty) => {
        impl Word for $word {
            const LIMIT: u64 = Self::INFINITY as u64 / 8;

            #[inline(always)]
            fn magnitude(self) -> $word {
                if self.is_finite() { self.wrapping_abs() } else { 0 }
            }
        }

        impl UpperBound for $word {
            const ZERO: $word = 0;
            const INFINITY: $word = 1 << (<$word>::BITS - 3);
            const IS_WORD: bool = true;

            #[inline]
            fn from_bound(bound: Option<&Int>) -> $word {
                bound.and_then(Int::to_i64).map_or(Self::INFINITY, |bound| bound as $word)
            }

            #[inline]
            fn to_bound(&self) -> Option<Int> {
                self.is_finite().then(|| Int::from(*self))
            }

            #[inline]
            fn from_wide(wide: Wide) -> $word {
                if let Wide::Double(double) = wide { double as $word } else { Self::INFINITY }
            }

            #[inline]
            fn to_wide(&self) -> Wide {
                if self.is_finite() { Wide::Double(i128::from(*self)) } else { Wide::Infinity }
            }

            #[inline]
            fn line(entries: &[$word]) -> BoundVector<$word> {
                BoundVector::from_slice(entries)
            }

            #[inline(always)]
            fn plus(&self, other: &$word) -> $word {
                let sum = self.wrapping_add(*other);
                if sum > Self::INFINITY / 2 { Self::INFINITY } else { sum }
            }

            #[inline]
            fn half(&self) -> $word {
                if self.is_finite() { self >> 1 } else { *self }
            }
        }
    };
}

word!(i32);
word!(i64);

/// An exact bound of any size. Those of 64-bit types, and their sums, need no allocation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Wide {
    Double(i128),
    /// Never fits `Double`.
    Big(Int),
    Infinity,
}

impl Wide {
    #[cold]
    fn big_sum(&self, other: &Wide) -> Wide {
        Wide::from_bound(self.to_bound().zip(other.to_bound()).map(|(a, b)| a + b).as_ref())
    }
}

impl UpperBound for Wide {
    const ZERO: Wide = Wide::Double(0);
    const INFINITY: Wide = Wide::Infinity;
    const IS_WORD: bool = false;

    fn from_bound(bound: Option<&Int>) -> Wide {
        let Some(bound) = bound else { return Wide::Infinity };
        match bound.to_i128() {
            Some(double) => Wide::Double(double),
            None if bound.bits() <= 2 * NUMBER_BITS => Wide::Big(bound.clone()),
            None if bound.is_negative() => Wide::Big(-(&Int::ONE << (2 * NUMBER_BITS) as u32)),
            None => Wide::Infinity,
        }
    }

    fn to_bound(&self) -> Option<Int> {
        match self {
            Wide::Double(double) => Some(Int::from(*double)),
            Wide::Big(big) => Some(big.clone()),
            Wide::Infinity => None,
        }
    }

    // These two spare -2^63 its way through a big integer.
    fn from_lower(lower: Option<&Int>) -> Wide {
        match lower {
            Some(Int::Small(lower)) => Wide::Double(-i128::from(*lower)),
            _ => Wide::from_bound(lower.map(|lower| -lower).as_ref()),
        }
    }

    fn to_lower(&self) -> Option<Int> {
        match self {
            Wide::Double(double) if *double != i128::MIN => Some(Int::from(-double)),
            _ => self.to_bound().map(|bound| -bound),
        }
    }

    fn from_wide(wide: Wide) -> Wide {
        wide
    }

    fn to_wide(&self) -> Wide {
        self.clone()
    }

    #[inline]
    fn plus(&self, other: &Wide) -> Wide {
        match (self, other) {
            (Wide::Infinity, _) | (_, Wide::Infinity) => Wide::Infinity,
            (Wide::Double(a), Wide::Double(b)) => a.checked_add(*b).map_or_else(|| self.big_sum(other), Wide::Double),
            _ => self.big_sum(other),
        }
    }

    fn half(&self) -> Wide {
        match self {
            Wide::Double(double) => Wide::Double(double >> 1),
            _ => Wide::from_bound(self.to_bound().map(|bound| &bound >> 1).as_ref()),
        }
    }
}

impl Ord for Wide {
    #[inline]
    fn cmp(&self, other: &Wide) -> Ordering {
        match (self, other) {
            (Wide::Double(a), Wide::Double(b)) => a.cmp(b),
            (Wide::Infinity, Wide::Infinity) => Ordering::Equal,
            (Wide::Infinity, _) => Ordering::Greater,
            (_, Wide::Infinity) => Ordering::Less,
            _ => self.to_bound().cmp(&other.to_bound()),
        }
    }
}

impl PartialOrd for Wide {
    #[inline]
    fn partial_cmp(&self, other: &Wide) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
