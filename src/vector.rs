//! Runs a kernel with the widest vector instructions that this CPU has.
//!
//! A kernel is a plain loop. It is compiled once for each level, so every level computes the same
//! integers, and the compiler picks the instructions.

#![allow(unsafe_code, reason = "only a check at run time shows that the CPU has the instructions")]

/// A set of instructions that this CPU has; only this module can make one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Level(Instructions);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
}

impl Level {
    /// What the target guarantees, such as SSE2 or NEON.
    pub(crate) const PORTABLE: Level = Level(Instructions::Portable);

    /// AVX-512 is left out: it lowers the clock of some CPUs, and so would slow the host.
    #[inline]
    pub(crate) fn best() -> Level {
        #[cfg(target_arch = "x86_64")]
        if has_avx2() {
            return Level(Instructions::Avx2);
        }
        Level::PORTABLE
    }

    /// Only code that is inlined into `kernel` gains, so mark the closure and what it calls `#[inline(always)]`.
    #[inline(always)]
    pub(crate) fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        match self.0 {
            Instructions::Portable => portably(kernel),
            // SAFETY: only `best` makes this level, after it has detected every feature that `with_avx2` enables.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { with_avx2(kernel) },
        }
    }

    /// The bits of `word` that `mask` selects, moved together at the low end.
    #[inline(always)]
    pub(crate) fn extract_bits(self, word: u64, mask: u64) -> u64 {
        match self.0 {
            Instructions::Portable => {
                single_bits(word & mask).fold(0, |moved, bit| moved | 1 << (mask & (bit - 1)).count_ones())
            }
            // SAFETY: only `best` makes this level, after it has detected BMI2.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { std::arch::x86_64::_pext_u64(word, mask) },
        }
    }

    /// The low bits of `word`, moved apart to the places that `mask` selects.
    #[inline(always)]
    pub(crate) fn deposit_bits(self, word: u64, mask: u64) -> u64 {
        match self.0 {
            Instructions::Portable => {
                single_bits(mask).zip(0..).fold(0, |moved, (bit, from)| moved | (bit * (word >> from & 1)))
            }
            // SAFETY: only `best` makes this level, after it has detected BMI2.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { std::arch::x86_64::_pdep_u64(word, mask) },
        }
    }
}

/// Where nearly every CPU has a better level, this copy of a kernel would only spread its caller over more of the cache.
#[cfg_attr(target_arch = "x86_64", inline(never))]
#[cfg_attr(not(target_arch = "x86_64"), inline(always))]
fn portably<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

/// Each bit of `word` as a word of its own, lowest first.
fn single_bits(mut word: u64) -> impl Iterator<Item = u64> {
    std::iter::from_fn(move || {
        let lowest = word & word.wrapping_neg();
        word ^= lowest;
        (lowest != 0).then_some(lowest)
    })
}

/// The standard library keeps this answer too, but with a plain store, which Helgrind reports to a host
/// with two threads as a race. It takes no offence at a swap.
#[cfg(target_arch = "x86_64")]
#[inline]
fn has_avx2() -> bool {
    use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
    const NOT_ASKED: u8 = 2;
    static ANSWER: AtomicU8 = AtomicU8::new(NOT_ASKED);
    #[cold]
    fn detect() {
        let has = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        ANSWER.swap(has.into(), Relaxed);
    }
    if ANSWER.load(Relaxed) == NOT_ASKED {
        detect();
    }
    ANSWER.load(Relaxed) == 1
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn with_avx2<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}
