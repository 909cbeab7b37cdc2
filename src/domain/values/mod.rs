//! The domains that describe each variable by itself, and their reduced products.
//!
//! There are two kinds of [`Value`]: a [`Range`], and a [`Product`] of a range, a congruence and
//! known bits. A domain is one of them with the [`Parts`] that its states keep. An expression is
//! evaluated with all that the kind can say, and the result is cut down when a variable takes it: so
//! `parity` decides `q % 2 == 0`, yet its states hold nothing but parities.

mod bit_counts;
mod congruence;
pub(crate) mod describe;
mod entries;
mod environment;
mod evaluator;
mod facts;
mod forest;
mod halves;
mod instruction;
mod known_bits;
mod lattice;
mod operands;
mod operators;
mod product;
mod range;
mod scalar;
#[cfg(test)]
mod tests;
mod unbounded;

use std::fmt::Debug;
use std::hash::Hash;

#[cfg(test)]
pub(crate) use environment::VISITS;
pub(crate) use environment::{Environment, Merged, Stored, summand};
pub(crate) use evaluator::Evaluator;
pub(crate) use facts::{bounds_of, bounds_of_operation, bounds_where, may_hold};
pub(crate) use forest::{Forest, Label, Tree};
pub(crate) use lattice::{PerVariable, per_variable_parts};
pub(crate) use product::Product;
pub(crate) use range::Range;

use crate::lattice::{Domain, Facts, FixedFacts, Stops};
use crate::number::Int;
use crate::program::{BinaryOp, Comparison, NoWrap, Type};

/// A set of the per-variable domains.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Parts(u8);

impl Parts {
    const PARITY: Parts = Parts(1);
    const SIGN: Parts = Parts(2);
    const CONSTANT: Parts = Parts(4);
    const CONGRUENCE: Parts = Parts(8);
    const BITS: Parts = Parts(16);
    pub(crate) const INTERVAL: Parts = Parts(32);

    /// In the order of the bits.
    pub(crate) const NAMES: [&str; 6] = ["parity", "sign", "constant", "congruence", "known-bits", "interval"];

    /// Passes over the names of other domains.
    pub(crate) fn named(names: &[&str]) -> Parts {
        Parts(Parts::NAMES.iter().zip(0..).map(|(name, bit)| u8::from(names.contains(name)) << bit).sum())
    }

    #[inline]
    fn has(self, part: Parts) -> bool {
        self.0 & part.0 != 0
    }

    /// Whether their values are [`Product`]s; else they are [`Range`]s.
    pub(crate) fn need_product(self) -> bool {
        self.has(Parts::PARITY) || self.has(Parts::CONGRUENCE) || self.has(Parts::BITS)
    }

    /// Their reduced product, under this name.
    pub(crate) fn domain(self, name: String) -> Domain {
        match self.need_product() {
            true => Domain::new(PerVariable::<Product>::new(name, self)),
            false => Domain::new(PerVariable::<Range>::new(name, self)),
        }
    }
}

/// A binary operator at a type.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Operation {
    op: BinaryOp,
    no_wrap: NoWrap,
    ty: Type,
}

/// A set of values of one type, which is never empty: an operation that leaves none gives `None`.
pub(crate) trait Value: Clone + Debug + Eq + Hash + 'static {
    /// The forms in which a single instruction computes on a fixed width, and on `int`.
    type FixedOperand: instruction::Operand<Self>;
    type IntOperand: instruction::Operand<Self>;

    /// A [`Range`] is always reduced, and stays the same when its bits are read with the other sign.
    const IS_RANGE: bool;

    fn top(ty: Type) -> Self;

    fn is_top(&self, ty: Type) -> bool;

    /// Wraps `value` into the type.
    fn constant(value: &Int, ty: Type) -> Self;

    fn leq(&self, other: &Self, ty: Type) -> bool;

    fn join(&self, other: &Self) -> Self;

    fn meet(&self, other: &Self, ty: Type) -> Option<Self>;

    /// Its chains have a length that does not depend on the width.
    fn widen(&self, joined: &Self, thresholds: Stops<'_>, ty: Type, parts: Parts) -> Self;

    fn narrow(&self, new: &Self, ty: Type, parts: Parts) -> Option<Self>;

    /// Forgets what `parts` cannot say.
    fn project(self, ty: Type, parts: Parts) -> Self;

    /// Lets the parts tighten one another. States keep values unreduced, or widening might never end.
    fn reduce(self, ty: Type) -> Option<Self>;

    /// True only if `reduce` would change nothing.
    fn is_reduced(&self) -> bool;

    fn binary(&self, operation: Operation, other: &Self) -> Option<Self>;

    /// The members for which `self op other` can lie in `result`.
    fn left_operand(&self, operation: Operation, other: &Self, result: &Self) -> Option<Self>;

    fn cast(self, from: Type, to: Type) -> Option<Self>;

    /// The members whose cast can lie in `result`.
    fn cast_operand(&self, from: Type, to: Type, result: &Self) -> Option<Self>;

    /// Both operands, on the runs where the comparison holds.
    fn compare(&self, comparison: Comparison, other: &Self, ty: Type) -> Option<(Self, Self)>;

    fn from_facts(facts: &Facts, ty: Type) -> Option<Self>;

    fn facts(&self, ty: Type) -> Facts;

    /// The modulus and the residue among its `facts`.
    fn congruence(&self, ty: Type) -> (Int, Int);

    /// The same as `facts` in machine words, if the type has a fixed width and the value is an interval.
    fn fixed_facts(&self, _ty: Type) -> Option<FixedFacts> {
        None
    }

    fn range(&self) -> &Range;

    fn heap_bytes(&self) -> usize;
}
