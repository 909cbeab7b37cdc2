//! Arithmetical congruences (Granger, "Static analysis of arithmetical congruences", 1989), on
//! integers that do not wrap.

use crate::limits;
use crate::number::Int;

/// Widening keeps only divisors of this, so that its chains are short at any width.
const SMOOTH_MODULUS: i64 = 16 * 9 * 125 * 7 * 11 * 13;

/// The numbers `residue + k * modulus`. The residue is reduced unless the modulus is 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Congruence {
    pub(super) modulus: Int,
    pub(super) residue: Int,
}

impl Congruence {
    pub(super) const TOP: Congruence = Congruence { modulus: Int::ONE, residue: Int::ZERO };

    pub(super) fn new(modulus: Int, residue: Int) -> Congruence {
        let modulus = modulus.abs();
        let residue = if modulus.is_zero() { residue } else { residue.mod_floor(&modulus) };
        if modulus.bits().max(residue.bits()) <= limits::NUMBER_BITS {
            return Congruence { modulus, residue };
        }
        Congruence::new(modulus.gcd(&(&Int::ONE << 64)), residue)
    }

    pub(super) fn constant(value: Int) -> Congruence {
        Congruence::new(Int::ZERO, value)
    }

    pub(super) fn as_constant(&self) -> Option<&Int> {
        self.modulus.is_zero().then_some(&self.residue)
    }

    /// Adds every multiple of `step`.
    pub(super) fn modulo(&self, step: &Int) -> Congruence {
        Congruence::new(self.modulus.gcd(step), self.residue.clone())
    }

    /// The greatest number that divides every member.
    pub(super) fn divisor(&self) -> Int {
        self.modulus.gcd(&self.residue)
    }

    pub(super) fn leq(&self, other: &Congruence) -> bool {
        *other == Congruence::TOP || self.join(other) == *other
    }

    pub(super) fn join(&self, other: &Congruence) -> Congruence {
        self.modulo(&other.modulus.gcd(&(&self.residue - &other.residue)))
    }

    /// By the Chinese remainder theorem.
    pub(super) fn meet(&self, other: &Congruence) -> Option<Congruence> {
        if self.leq(other) {
            return Some(self.clone());
        }
        if other.leq(self) {
            return Some(other.clone());
        }
        let (common, distance) = (self.modulus.gcd(&other.modulus), &other.residue - &self.residue);
        if self.modulus.is_zero() || other.modulus.is_zero() || !(&distance % &common).is_zero() {
            return None;
        }
        let period = &other.modulus / &common;
        let modulus = &self.modulus * &period;
        if modulus.bits() > limits::NUMBER_BITS {
            return Some(self.clone());
        }
        let steps = distance / &common * inverse(&self.modulus / &common, period);
        Some(Congruence::new(modulus, steps * &self.modulus + &self.residue))
    }

    pub(super) fn widen(&self, joined: &Congruence) -> Congruence {
        if self == joined || self.modulus.is_zero() { joined.clone() } else { joined.modulo(&SMOOTH_MODULUS.into()) }
    }

    pub(super) fn plus(&self, other: &Congruence) -> Congruence {
        Congruence::new(self.modulus.gcd(&other.modulus), &self.residue + &other.residue)
    }

    pub(super) fn negated(&self) -> Congruence {
        Congruence::new(self.modulus.clone(), -&self.residue)
    }

    pub(super) fn times(&self, other: &Congruence) -> Congruence {
        let modulus = (&self.modulus * &other.divisor()).gcd(&(&other.modulus * &self.residue));
        Congruence::new(modulus, &self.residue * &other.residue)
    }

    /// Rounds down. The divisor is positive.
    pub(super) fn over_floor(&self, divisor: &Int) -> Congruence {
        match (&self.modulus % divisor).is_zero() {
            true => Congruence::new(&self.modulus / divisor, self.residue.div_floor(divisor)),
            false => Congruence::TOP,
        }
    }

    /// The numbers whose product with `factor`, which is not 0, is a member.
    pub(super) fn factors(&self, factor: &Int) -> Option<Congruence> {
        let multiples = self.meet(&Congruence::new(factor.clone(), Int::ZERO))?;
        let is_exact = (multiples.divisor() % factor).is_zero();
        Some(if is_exact { Congruence::new(multiples.modulus / factor, multiples.residue / factor) } else { Self::TOP })
    }
}

/// The inverse of `value` modulo a number that is coprime to it, by Euclid's algorithm.
fn inverse(value: Int, modulus: Int) -> Int {
    let (mut current, mut next) = ((value, Int::ONE), (modulus, Int::ZERO));
    while !next.0.is_zero() {
        let quotient = &current.0 / &next.0;
        let following = (current.0 - &quotient * &next.0, current.1 - &quotient * &next.1);
        current = std::mem::replace(&mut next, following);
    }
    current.1
}
