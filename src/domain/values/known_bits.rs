//! Bits that are surely 0 or surely 1, among the low 64.

use crate::number::{Number, Span};
use crate::program::BinaryOp;

/// Widening leaves a value alone while at most this many of its bits are unknown...
const FEW_UNKNOWN_BITS: u32 = 3;
/// ...and at last keeps no more than these low bits, so that its chains are short at any width.
const ALIGNMENT_BITS: u64 = 0b111;

/// No bit is in both. The operators work on all 64 bits; the caller masks their results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct KnownBits {
    pub(super) zeros: u64,
    pub(super) ones: u64,
}

/// The highest bit that is set, and all below it.
fn smeared(bits: u64) -> u64 {
    u64::MAX.checked_shr(bits.leading_zeros()).unwrap_or(0)
}

/// The bits below the lowest that is set.
fn below_lowest(bits: u64) -> u64 {
    !bits & bits.wrapping_sub(1)
}

impl KnownBits {
    pub(super) fn constant(bits: u64) -> KnownBits {
        KnownBits { zeros: !bits, ones: bits }
    }

    /// The prefix that the patterns from `lo` up to `hi` share.
    #[inline]
    pub(super) fn between(lo: u64, hi: u64) -> KnownBits {
        KnownBits::constant(lo).masked(!smeared(lo ^ hi))
    }

    /// The prefix that the members share.
    #[inline]
    pub(super) fn of<N: Number>(span: &Span<N>) -> KnownBits {
        let is_short = span.hi.minus(&span.lo).to_i128().is_some_and(|length| length <= u64::MAX.into());
        match (span.lo.low_bits(), span.hi.low_bits()) {
            (Some(lo), Some(hi)) if is_short && lo <= hi => KnownBits::between(lo, hi),
            _ => KnownBits::default(),
        }
    }

    pub(super) fn known(self) -> u64 {
        self.zeros | self.ones
    }

    pub(super) fn masked(self, mask: u64) -> KnownBits {
        KnownBits { zeros: self.zeros & mask, ones: self.ones & mask }
    }

    pub(super) fn allows(self, bits: u64) -> bool {
        bits & self.zeros == 0 && !bits & self.ones == 0
    }

    pub(super) fn leq(self, other: KnownBits) -> bool {
        (other.zeros & !self.zeros) | (other.ones & !self.ones) == 0
    }

    pub(super) fn join(self, other: KnownBits) -> KnownBits {
        KnownBits { zeros: self.zeros & other.zeros, ones: self.ones & other.ones }
    }

    pub(super) fn meet(self, other: KnownBits) -> Option<KnownBits> {
        let (zeros, ones) = (self.zeros | other.zeros, self.ones | other.ones);
        (zeros & ones == 0).then_some(KnownBits { zeros, ones })
    }

    /// Only carries and shifts make long chains, in which the unknown bits spread to their neighbours a few at a
    /// time. Carries spread upward, so this then first gives up all that lies above the lowest bit that changed.
    pub(super) fn widen(self, joined: KnownBits, mask: u64) -> KnownBits {
        let unknown = mask & !self.known();
        let lost = self.known() & !joined.known();
        let is_spreading = lost & (unknown << 1 | unknown >> 1) != 0 && lost.count_ones() < unknown.count_ones();
        if !is_spreading || (unknown | lost).count_ones() <= FEW_UNKNOWN_BITS {
            return joined;
        }
        let knew_highest = self.known() > mask >> 1;
        joined.masked(if knew_highest { below_lowest(self.known() ^ joined.known()) } else { ALIGNMENT_BITS })
    }

    pub(super) fn not(self) -> KnownBits {
        KnownBits { zeros: self.ones, ones: self.zeros }
    }

    /// Fills the bits above `mask` with zeros, or with what is known of the sign.
    pub(super) fn extended(self, mask: u64, is_signed: bool) -> KnownBits {
        let fill = |bits: u64, is_set: bool| if is_set { bits | !mask } else { bits };
        let has_sign = |bits: u64| is_signed && bits > mask >> 1;
        KnownBits {
            zeros: fill(self.zeros, !is_signed || has_sign(self.zeros)),
            ones: fill(self.ones, has_sign(self.ones)),
        }
    }

    /// Moves the finite ends inward to numbers whose bits under `mask` are allowed.
    #[inline]
    pub(super) fn trim<N: Number>(self, span: Span<N>, mask: u64) -> Option<Span<N>> {
        let known = self.known();
        if known & known.wrapping_add(1) == 0 {
            // A run of low bits, such as an alignment, recurs at a fixed distance.
            return span.trimmed(|at| self.ones.wrapping_sub(at) & known, |at| at.wrapping_sub(self.ones) & known);
        }
        span.trimmed(|at| self.distance_up(at, mask), |at| self.not().distance_up(!at, mask))
    }

    /// How far above `bits`, going round at `mask`, the next allowed pattern lies.
    #[inline]
    fn distance_up(self, bits: u64, mask: u64) -> u64 {
        let bits = bits & mask;
        let wrong = (bits & self.zeros) | (!bits & self.ones);
        if wrong == 0 {
            return 0;
        }
        let tail = smeared(wrong);
        let next = match wrong & self.ones > tail >> 1 {
            true => bits & !tail,
            // The highest wrong bit must be cleared: count up in the unknown bits above it.
            false => (bits | tail | self.known()).wrapping_add(1) & !self.known(),
        };
        (next | self.ones).wrapping_sub(bits) & mask
    }

    /// A carry is known where the least and the greatest sum agree on it.
    fn sum(self, other: KnownBits, carry: u64) -> KnownBits {
        let least = self.ones.wrapping_add(other.ones).wrapping_add(carry);
        let greatest = (!self.zeros).wrapping_add(!other.zeros).wrapping_add(carry);
        KnownBits::constant(least).masked(self.known() & other.known() & !(least ^ greatest))
    }

    /// For the operators whose operands are both bit patterns.
    #[inline]
    pub(super) fn binary(self, op: BinaryOp, other: KnownBits) -> KnownBits {
        match op {
            BinaryOp::Add => self.sum(other, 0),
            BinaryOp::Sub => self.sum(other.not(), 1),
            BinaryOp::And => KnownBits { zeros: self.zeros | other.zeros, ones: self.ones & other.ones },
            BinaryOp::Or => KnownBits { zeros: self.zeros & other.zeros, ones: self.ones | other.ones },
            BinaryOp::Xor => KnownBits::constant(self.ones ^ other.ones).masked(self.known() & other.known()),
            _ => KnownBits::default(),
        }
    }

    /// What `x op other`, being `self`, says of `x`.
    pub(super) fn left_operand(self, op: BinaryOp, other: KnownBits) -> KnownBits {
        match op {
            BinaryOp::And => KnownBits { zeros: self.zeros & other.ones, ones: self.ones },
            BinaryOp::Or => KnownBits { zeros: self.zeros, ones: self.ones & other.zeros },
            BinaryOp::Mul => KnownBits { zeros: self.zeros & other.ones & 1, ones: self.ones & 1 },
            _ => KnownBits::default(),
        }
    }

    /// Shifts in unknown bits. The count is at most 64.
    pub(super) fn moved_up(self, count: u32) -> KnownBits {
        KnownBits { zeros: (u128::from(self.zeros) << count) as u64, ones: (u128::from(self.ones) << count) as u64 }
    }

    /// Shifts in unknown bits. The count is at most 64.
    pub(super) fn moved_down(self, count: u32) -> KnownBits {
        KnownBits { zeros: (u128::from(self.zeros) >> count) as u64, ones: (u128::from(self.ones) >> count) as u64 }
    }

    pub(super) fn shifted_left(self, count: u32) -> KnownBits {
        let moved = self.moved_up(count);
        KnownBits { zeros: moved.zeros | !(u128::MAX << count) as u64, ..moved }
    }
}
