//! Sparse linear forms with exact coefficients.

use std::cmp::Ordering;

use smallvec::SmallVec;

use crate::domain::relational::{Dim, Row};
use crate::number::Int;

/// The sum of the terms and the constant is 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Equation {
    /// Ascending by dimension; no coefficient is 0.
    pub(super) terms: SmallVec<[(Dim, Int); 2]>,
    pub(super) constant: Int,
}

impl Equation {
    pub(super) fn new(terms: &Row, constant: Int) -> Equation {
        Equation { terms: terms.iter().cloned().collect(), constant }
    }

    /// Its last dimension, for which it is solved, and the coefficient.
    pub(super) fn pivot(&self) -> &(Dim, Int) {
        &self.terms[self.terms.len() - 1]
    }

    pub(super) fn coefficient(&self, dim: Dim) -> Option<&Int> {
        self.terms.binary_search_by_key(&dim, |term| term.0).ok().map(|index| &self.terms[index].1)
    }

    /// `factor * self - other_factor * other`.
    pub(super) fn combined(&self, factor: &Int, other: &Equation, other_factor: &Int) -> Equation {
        let mut terms = SmallVec::new();
        let (mut own, mut others) = (&self.terms[..], &other.terms[..]);
        loop {
            let order = match (own.first(), others.first()) {
                (Some(a), Some(b)) => a.0.cmp(&b.0),
                (Some(_), None) => Ordering::Less,
                (None, Some(_)) => Ordering::Greater,
                (None, None) => break,
            };
            let mut term = (0, Int::ZERO);
            if order.is_le() {
                term = (own[0].0, &own[0].1 * factor);
                own = &own[1..];
            }
            if order.is_ge() {
                term = (others[0].0, term.1 - &others[0].1 * other_factor);
                others = &others[1..];
            }
            if !term.1.is_zero() {
                terms.push(term);
            }
        }
        Equation { terms, constant: &self.constant * factor - &other.constant * other_factor }
    }

    /// Cancels some quantity that is `value` for this equation and `other_value` for the other.
    pub(super) fn cancel(&mut self, value: &Int, other: &Equation, other_value: &Int) {
        *self = self.combined(other_value, other, value);
        self.normalize();
    }

    /// Divides out the common factor, and makes the last coefficient positive.
    pub(super) fn normalize(&mut self) {
        let Some((_, last)) = self.terms.last().filter(|(_, last)| *last != Int::ONE) else { return };
        let mut divisor = self.terms.iter().rev().fold(Int::ZERO, |gcd, term| gcd.gcd(&term.1)).gcd(&self.constant);
        if last.is_negative() {
            divisor = -divisor;
        }
        self.terms.iter_mut().for_each(|(_, coefficient)| *coefficient = &*coefficient / &divisor);
        self.constant = &self.constant / &divisor;
    }

    /// What arithmetic on it costs: its numbers, each counted by the square of its length in words.
    pub(super) fn weight(&self) -> usize {
        let weigh = |number: &Int| (number.bits() as usize / 64 + 1).pow(2);
        self.terms.iter().map(|term| weigh(&term.1)).sum::<usize>() + weigh(&self.constant)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let numbers = self.terms.iter().map(|term| &term.1).chain([&self.constant]);
        numbers.map(Int::heap_bytes).sum::<usize>()
            + if self.terms.spilled() { size_of_val(&self.terms[..]) } else { 0 }
    }
}
