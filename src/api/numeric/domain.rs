//! The names of the builtin numeric domains.

use std::fmt;
use std::ops::Add;

/// A builtin numeric domain. `a + b` is the reduced product, in which each part tightens the other.
///
/// It prints as a problem file spells it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Domain(u16);

/// By the number of each one's bit.
const NAMES: [&str; 10] = [
    "interval",
    "parity",
    "sign",
    "constant",
    "congruence",
    "known-bits",
    "karr",
    "octagon",
    "polyhedra",
    "collecting",
];

impl Domain {
    /// `0 <= x <= 9`, read as signed and as unsigned.
    pub const INTERVAL: Domain = Domain(1 << 0);
    /// `x` is even or odd.
    pub const PARITY: Domain = Domain(1 << 1);
    /// `x` is negative, zero or positive.
    pub const SIGN: Domain = Domain(1 << 2);
    /// `x == 7`.
    pub const CONSTANT: Domain = Domain(1 << 3);
    /// `x % 4 == 1`.
    pub const CONGRUENCE: Domain = Domain(1 << 4);
    /// Which bits of `x` are 0 or 1.
    pub const KNOWN_BITS: Domain = Domain(1 << 5);
    /// `j == 2*i + 5`.
    pub const KARR: Domain = Domain(1 << 6);
    /// `i - n <= -1` and `x + y <= 9`.
    pub const OCTAGON: Domain = Domain(1 << 7);
    /// `2*i + j <= 3*n`.
    pub const POLYHEDRA: Domain = Domain(1 << 8);
    /// The concrete stores themselves. It can be no part of a product.
    pub const COLLECTING: Domain = Domain(1 << 9);

    fn union(self, other: Domain) -> Domain {
        Domain(self.0 | other.0)
    }
}

impl Add for Domain {
    type Output = Domain;

    fn add(self, other: Domain) -> Domain {
        self.union(other)
    }
}

impl fmt::Display for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = NAMES.into_iter().zip(0..).filter(|(_, bit)| self.0 >> bit & 1 == 1);
        f.pad(&parts.map(|(name, _)| name).collect::<Vec<_>>().join("+"))
    }
}

impl fmt::Debug for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
