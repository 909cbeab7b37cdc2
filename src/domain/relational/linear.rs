//! The mathematics of a linear domain: sets of integer points in a few dimensions.

use crate::error::Result;
use crate::lattice::{Scope, Stops};
use crate::number::{Bounds, Int};

/// A coordinate of one [`Linear`] value, counted from 0.
pub(crate) type Dim = usize;

/// A sum of multiples of dimensions: not empty, ascending by dimension, no coefficient 0.
pub(crate) type Row = [(Dim, Int)];

/// One factor of a product.
pub(crate) enum Factor<'a, L> {
    /// A dimension of the product, and its bounds.
    Range(Dim, &'a Bounds),
    /// A value, and for each of its dimensions the place in the product. Places ascend, unless
    /// [`Linear::CAN_PERMUTE`]. A dimension without one is projected away.
    Group(&'a L, &'a [Option<Dim>]),
}

/// A non-empty set of integer points, for one group of related variables.
///
/// It knows no types, no variables and no sharing. The two sides of a binary operation have the same
/// dimensions. An operation that returns `false` has found the set empty, and the value is dropped.
/// One that would pass the scope's size limit covers its result instead and records the loss; one
/// that allocates much asks the scope's meter first.
pub(crate) trait Linear: Clone + 'static {
    const NAME: &'static str;

    /// Whether it holds inequalities, and so has infinite ascending chains. If not, every
    /// [`Factor::Range`] is a single point.
    const HAS_INEQUALITIES: bool;

    /// Whether `product` costs no more than a copy. If not, states are compared constraint by constraint.
    const HAS_CHEAP_PRODUCTS: bool = false;

    /// Whether the places of a [`Factor::Group`] may come in any order.
    const CAN_PERMUTE: bool = false;

    /// Whether each constraint is on the sum or the difference of two dimensions, and a new bound on one dimension
    /// reaches all the others.
    const RELATES_ONLY_PAIRS: bool = false;

    /// Up to this many dimensions, operations cost less than splitting a value and putting it together again.
    /// Such a value also takes `assign` with an empty row.
    const SMALL: usize = 0;

    /// The product of `parts`. A dimension that none of them covers is unconstrained.
    fn product(dimensions: usize, parts: &[Factor<'_, Self>], scope: &Scope) -> Result<Self>;

    /// Whether that product is within the size limit. If not, its parts are kept apart.
    fn fits(dimensions: usize, parts: &[Factor<'_, Self>], scope: &Scope) -> bool;

    /// Sets each label to the least dimension of its class, in a partition over which the value is a
    /// product. The finer, the better. `labels` arrives as 0, 1, 2, ...
    fn components(&self, labels: &mut [Dim]);

    /// The least and the greatest value of `row`, rounded inward. They may cross if the set holds no
    /// integer point.
    fn bounds(&self, row: &Row) -> Bounds;

    /// Bounds on `row` that also use a range for each dimension, which the value itself does not hold.
    fn bounds_within(&self, row: &Row, ranges: &[Bounds], scope: &Scope) -> Result<Bounds> {
        bounds_in_copy(self, row, ranges, scope)
    }

    /// [`Linear::bounds_within`] for one dimension, given the ranges of fixed widths. `None` if there is no cheap way.
    fn bounds_within_types(&self, _dim: Dim, _range_of: &dyn Fn(Dim) -> Option<(i128, i128)>) -> Option<Bounds> {
        None
    }

    /// [`Linear::bounds_within`] for each dimension in turn, which may share their work.
    fn box_within(&self, ranges: &[Bounds], scope: &Scope) -> Result<Vec<Bounds>> {
        (0..ranges.len()).map(|dim| self.bounds_within(&[(dim, Int::ONE)], ranges, scope)).collect()
    }

    /// Keeps the points at which `row` lies in `range`. The coefficients have no common divisor.
    fn constrain(&mut self, row: &Row, range: &Bounds, scope: &Scope) -> Result<bool>;

    /// `target` becomes `row`, which may mention it, plus any number in `offset`.
    fn assign(&mut self, target: Dim, row: &Row, offset: &Bounds, scope: &Scope) -> Result<()>;

    fn leq(&self, other: &Self) -> bool;

    /// May answer `false` for equal sets, which only makes a join dearer.
    fn equals(&self, other: &Self) -> bool {
        self.leq(other) && other.leq(self)
    }

    fn join(&mut self, other: &Self, scope: &Scope) -> Result<()>;

    fn meet(&mut self, other: &Self, scope: &Scope) -> Result<bool>;

    /// `joined` lies above `self`. The result is kept for the next widening, and meets only `product`
    /// (with every dimension placed), `fits`, `widen` and `close`; all else sees a closed copy.
    /// There are thresholds for each dimension.
    fn widen(&mut self, joined: &Self, _thresholds: &[Stops<'_>], _scope: &Scope) -> Result<()> {
        self.clone_from(joined);
        Ok(())
    }

    /// Brings the result of `widen` into the form that the other operations expect.
    fn close(&mut self) {}

    /// `new` lies below `self`. Descending chains are finite. Without inequalities, `meet` is used instead.
    fn narrow(&mut self, _new: &Self, _scope: &Scope) -> Result<()> {
        Ok(())
    }

    /// Lists rows with their ranges, whose conjunction is the set. Those of one dimension may be left
    /// out, since `bounds` gives them.
    fn constraints(&self, visit: &mut dyn FnMut(&Row, Bounds));

    /// Lists at least those of the `constraints` whose range is a point.
    fn equalities(&self, visit: &mut dyn FnMut(&Row, Bounds)) {
        self.constraints(visit);
    }

    /// Lists at least those of the `equalities` that mention `dim`.
    fn equalities_of(&self, _dim: Dim, visit: &mut dyn FnMut(&Row, Bounds)) {
        self.equalities(visit);
    }

    /// For the memory budget.
    fn heap_bytes(&self) -> usize;
}

/// [`Linear::bounds_within`], by adding the ranges to a copy, if there is room for their corners.
pub(crate) fn bounds_in_copy<L: Linear>(value: &L, row: &Row, ranges: &[Bounds], scope: &Scope) -> Result<Bounds> {
    let corners: Vec<Factor<'_, L>> = ranges.iter().enumerate().map(|(dim, range)| Factor::Range(dim, range)).collect();
    if !L::HAS_INEQUALITIES || !L::fits(ranges.len(), &corners, scope) {
        return Ok(bounds_by_differences(value, row, ranges));
    }
    let mut copy = value.clone();
    for (dim, range) in ranges.iter().enumerate() {
        if !copy.constrain(&[(dim, Int::ONE)], range, scope)? {
            return Ok(Bounds::EMPTY);
        }
    }
    Ok(copy.bounds(row))
}

/// Uses one range at a time: `row` is a dimension, or its negation, plus what remains.
pub(crate) fn bounds_by_differences(value: &impl Linear, row: &Row, ranges: &[Bounds]) -> Bounds {
    let mut best = value.bounds(row);
    for (dim, range) in ranges.iter().enumerate().filter(|(_, range)| !range.is_all()) {
        for sign in [Int::ONE, -Int::ONE] {
            let mut rest = row.to_vec();
            match rest.binary_search_by_key(&dim, |term| term.0) {
                Ok(index) => rest[index].1 = &rest[index].1 - &sign,
                Err(index) => rest.insert(index, (dim, -&sign)),
            }
            rest.retain(|term| !term.1.is_zero());
            let mut bounds = if rest.is_empty() { Bounds::ZERO } else { value.bounds(&rest) };
            bounds.add(&sign, range);
            best = best.meet(&bounds);
        }
    }
    best
}
