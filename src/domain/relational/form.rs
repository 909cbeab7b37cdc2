//! Linear forms with an interval for a constant (Miné, "Symbolic methods to enhance the precision of
//! numerical abstract domains", 2006).

use smallvec::SmallVec;

use crate::number::{Bounds, Int};
use crate::program::{Type, Var};

/// Multiples of variables: ascending by variable, no coefficient 0.
pub(super) type VarSum = [(Var, Int)];

/// Stands for a value that is `sum` plus some number in `offset`.
#[derive(Clone, Debug)]
pub(super) struct LinearForm {
    /// A [`VarSum`] once it has been collected.
    pub(super) sum: SmallVec<[(Var, Int); 2]>,
    pub(super) offset: Bounds,
}

impl LinearForm {
    #[inline]
    pub(super) fn within(offset: Bounds) -> LinearForm {
        LinearForm { sum: SmallVec::new(), offset }
    }

    #[inline]
    pub(super) fn of(var: Var) -> LinearForm {
        LinearForm { sum: smallvec::smallvec![(var, Int::ONE)], offset: Bounds::ZERO }
    }

    /// Adds `factor` times `other`, and leaves the sum uncollected.
    #[inline]
    pub(super) fn add(&mut self, factor: &Int, other: &LinearForm) {
        self.sum.extend(other.sum.iter().map(|(var, coefficient)| (*var, coefficient * factor)));
        self.offset.add(factor, &other.offset);
    }

    /// This less `factor` times `other`.
    #[inline]
    pub(super) fn minus(&self, factor: &Int, other: &LinearForm) -> LinearForm {
        let mut difference = self.clone();
        difference.add(&-factor, other);
        difference.collect();
        difference
    }

    /// Sorts the sum, and merges the terms of one variable.
    #[inline]
    pub(super) fn collect(&mut self) {
        if !self.sum.is_sorted_by(|a, b| a.0 < b.0) {
            self.sum.sort_unstable_by_key(|term| term.0);
            self.sum.dedup_by(|next, kept| {
                let is_same = next.0 == kept.0;
                if is_same {
                    kept.1 = &kept.1 + &next.1;
                }
                is_same
            });
        }
        if self.sum.iter().any(|term| term.1.is_zero()) {
            self.sum.retain(|term| !term.1.is_zero());
        }
    }

    /// Moves each variable for which `bounds` has an answer into the offset.
    #[inline]
    pub(super) fn fold(&mut self, bounds: impl Fn(Var) -> Option<Bounds>) {
        let mut kept = 0;
        for index in 0..self.sum.len() {
            match bounds(self.sum[index].0) {
                Some(bounds) => self.offset.add(&self.sum[index].1, &bounds),
                None => {
                    self.sum.swap(kept, index);
                    kept += 1;
                }
            }
        }
        self.sum.truncate(kept);
    }

    /// Takes the coefficients of least magnitude that give the same value modulo the type's size.
    #[inline]
    pub(super) fn shorten(&mut self, ty: Type) {
        if ty != Type::Int && self.sum.iter().any(|term| term.1.bits() > 1) {
            self.sum
                .iter_mut()
                .filter(|term| term.1.bits() > 1)
                .for_each(|term| term.1 = ty.viewed(true).wrap(&term.1));
            self.collect();
        }
    }

    /// The range of the sum on the runs where the form's value can lie in `range`.
    #[inline]
    pub(super) fn range_of_sum(&self, mut range: Bounds) -> Bounds {
        range.add(&Int::Small(-1), &self.offset);
        range
    }
}
