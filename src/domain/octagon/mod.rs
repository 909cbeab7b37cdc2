//! Octagons: bounds on `x`, `x + y` and `x - y` (Miné, "The octagon abstract domain", 2006).

mod entry;
mod kernels;
mod matrix;
mod numbers;
#[cfg(test)]
mod tests;

use smallvec::SmallVec;

use super::relational::{Dim, Factor, Linear, Row};
use crate::error::Result;
use crate::lattice::{Scope, Stops};
use crate::number::{Bounds, Int};
use entry::UpperBound;
use matrix::{BoundMatrix, SignedDim, Source};
use numbers::{MatrixEntries, Numbers, magnitude_of, with_both, with_matrix};

/// The size limit counts the variables of one group.
const DEFAULT_SIZE_LIMIT: usize = 256;
/// Whatever the size limit, so that no matrix is too large to allocate.
const MOST_DIMENSIONS: usize = 1 << 12;
/// In rows up to this long every way of pairing the terms is tried.
const SHORT_ROW: usize = 4;

#[derive(Clone, Debug)]
pub(crate) struct Octagon {
    numbers: Numbers,
    /// After widening, the dimensions through which the matrix is not closed.
    open: Vec<Dim>,
}

/// A row as multiples of nodes, none of them negative.
type SignedSum = SmallVec<[(SignedDim, Int); SHORT_ROW]>;

#[inline]
fn sum_of(row: &Row, negated: bool) -> SignedSum {
    row.iter().map(|(dim, factor)| (2 * dim + usize::from(factor.is_negative() != negated), factor.abs())).collect()
}

#[inline]
fn negated(sum: &SignedSum) -> SignedSum {
    sum.iter().map(|(node, factor)| (node ^ 1, factor.clone())).collect()
}

/// `sum` less `times` each of the terms at `indices`.
#[inline]
fn without(sum: &[(SignedDim, Int)], indices: &[usize], times: &Int) -> SignedSum {
    let terms = sum.iter().enumerate().map(|(index, (node, factor))| match indices.contains(&index) {
        true => (*node, factor - times),
        false => (*node, factor.clone()),
    });
    terms.filter(|(_, factor)| !factor.is_zero()).collect()
}

#[inline]
fn plus(a: Option<Int>, b: Option<Int>) -> Option<Int> {
    Some(a? + b?)
}

impl Octagon {
    #[inline]
    fn upper_of_node(&self, node: SignedDim) -> Option<Int> {
        with_matrix!(&self.numbers.entries, matrix => matrix.upper[node].to_bound())
    }

    /// Exact for up to two terms.
    fn upper(&self, sum: &[(SignedDim, Int)]) -> Option<Int> {
        match sum {
            [] => Some(Int::ZERO),
            [(node, factor)] => Some(self.upper_of_node(*node)? * factor),
            [(a, p), (b, q)] => {
                let both = with_matrix!(&self.numbers.entries, matrix => matrix.sum(*a, *b).to_bound())? * p.min(q);
                let larger = if p > q { a } else { b };
                if p == q { Some(both) } else { Some(both + self.upper_of_node(*larger)? * (p - q).abs()) }
            }
            _ if sum.len() > SHORT_ROW => {
                sum.chunks(2).try_fold(Int::ZERO, |total, pair| Some(total + self.upper(pair)?))
            }
            _ => {
                let paired_with = |other: usize| {
                    let times = (&sum[0].1).min(&sum[other].1);
                    let pair = [0, other].map(|index| (sum[index].0, times.clone()));
                    Some(self.upper(&pair)? + self.upper(&without(sum, &[0, other], times))?)
                };
                let alone = self.upper(&sum[..1]).and_then(|first| Some(first + self.upper(&sum[1..])?));
                (1..sum.len()).filter_map(paired_with).chain(alone).min()
            }
        }
    }

    /// Adds `sum <= bound` for one or two nodes.
    #[inline]
    fn bound(&mut self, a: SignedDim, b: Option<SignedDim>, bound: &Int) -> bool {
        self.numbers.reserve(1 + u64::from(b.is_some()), magnitude_of(Some(bound)));
        with_matrix!(&mut self.numbers.entries, matrix => match b {
            None => matrix.bound_node(a, UpperBound::from_bound(Some(bound))),
            Some(b) => matrix.bound_sum(a, b, UpperBound::from_bound(Some(bound))),
        })
    }

    /// Adds `sum <= bound`, or what follows from it for each node and each pair.
    fn bound_above(&mut self, sum: &SignedSum, bound: &Int) -> bool {
        match &sum[..] {
            [(a, _)] => return self.bound(*a, None, bound),
            [(a, p), (b, q)] if p == q => return self.bound(*a, Some(*b), bound),
            _ => {}
        }
        let opposite = negated(sum);
        let mut consequences = Vec::new();
        for (first, (a, p)) in sum.iter().enumerate() {
            let partners = if sum.len() <= 2 * SHORT_ROW { sum.len() } else { first + 1 };
            for (second, (b, q)) in sum.iter().enumerate().take(partners).skip(first) {
                if let Some(rest) = self.upper(&without(&opposite, &[first, second], p.min(q))) {
                    consequences.push((*a, (first != second).then_some(*b), (rest + bound).div_floor(p.min(q))));
                }
            }
        }
        self.upper(&opposite).is_none_or(|opposite| !(opposite + bound).is_negative())
            && consequences.iter().all(|(a, b, bound)| self.bound(*a, *b, bound))
    }

    /// Lists the equalities between `dim` and the dimensions from `first` on.
    fn equalities_with(&self, dim: Dim, first: Dim, visit: &mut dyn FnMut(&Row, Bounds)) {
        let mut found = |other: SignedDim, total: Int| {
            let mut row = [(dim, Int::ONE), (other / 2, Int::from(if other & 1 == 0 { 1 } else { -1 }))];
            row.sort_unstable_by_key(|term| term.0);
            visit(&row, Bounds::point(total));
        };
        with_matrix!(&self.numbers.entries, matrix => matrix.each_fixed_sum(2 * dim, 2 * first, &mut found));
    }

    fn close_open(&mut self) -> bool {
        if self.open.is_empty() {
            return true;
        }
        let open = std::mem::take(&mut self.open);
        // A shortest path has a step for each node, and one to a bound.
        self.numbers.reserve(with_matrix!(&self.numbers.entries, matrix => matrix.nodes()) as u64 + 1, 0);
        let has_point = with_matrix!(&mut self.numbers.entries, matrix => matrix.close(&open));
        self.numbers.shrink();
        has_point
    }
}

/// The first threshold that covers `bound`, which is on one node or on the sum of two.
#[inline(never)]
fn next_threshold<E: UpperBound>(bound: &E, a: SignedDim, b: Option<SignedDim>, thresholds: &[Stops<'_>]) -> E {
    let Some(bound) = bound.to_bound() else { return E::INFINITY };
    let stops = thresholds[a / 2];
    let threshold = match b {
        Some(b) => stops.of_pair_at_least(thresholds[b / 2], &bound),
        None if a & 1 == 0 => stops.at_least(&bound),
        None => stops.at_most(&-bound).map(|threshold| -threshold),
    };
    E::from_bound(threshold.as_ref())
}

impl Linear for Octagon {
    const NAME: &'static str = "octagon";
    const HAS_INEQUALITIES: bool = true;
    const HAS_CHEAP_PRODUCTS: bool = true;
    const CAN_PERMUTE: bool = true;
    const RELATES_ONLY_PAIRS: bool = true;
    const SMALL: usize = 8;

    fn product(dimensions: usize, parts: &[Factor<'_, Self>], scope: &Scope) -> Result<Self> {
        fn fill<E: UpperBound>(matrix: &mut BoundMatrix<E>, dim: Dim, range: &Bounds) {
            matrix.upper[2 * dim] = E::from_bound(range.upper.as_ref());
            matrix.upper[2 * dim + 1] = E::from_lower(range.lower.as_ref());
        }
        let magnitudes = parts.iter().map(|part| match part {
            Factor::Range(_, range) => magnitude_of(range.lower.as_ref()).max(magnitude_of(range.upper.as_ref())),
            Factor::Group(group, _) => group.numbers.magnitude(),
        });
        let magnitude = magnitudes.max().unwrap_or(0);
        scope.meter().afford(4 * dimensions * dimensions * Numbers::entry_bytes(magnitude))?;
        let mut numbers = Numbers::unconstrained(dimensions, magnitude);
        for part in parts {
            match part {
                Factor::Range(dim, range) => with_matrix!(&mut numbers.entries, matrix => fill(matrix, *dim, range)),
                Factor::Group(group, places) => with_both!(numbers, &group.numbers, (a, b) => a.place(b, places)),
            }
        }
        numbers.shrink();
        Ok(Octagon { numbers, open: Vec::new() })
    }

    fn fits(dimensions: usize, _parts: &[Factor<'_, Self>], scope: &Scope) -> bool {
        dimensions <= scope.size_limit().unwrap_or(DEFAULT_SIZE_LIMIT).min(MOST_DIMENSIONS)
    }

    fn components(&self, labels: &mut [Dim]) {
        with_matrix!(&self.numbers.entries, matrix => matrix.components(labels));
    }

    fn bounds(&self, row: &Row) -> Bounds {
        let (upper, negated_lower) = match row {
            [(dim, Int::Small(1))] => (self.upper_of_node(2 * dim), self.upper_of_node(2 * dim + 1)),
            _ => (self.upper(&sum_of(row, false)), self.upper(&sum_of(row, true))),
        };
        Bounds { lower: negated_lower.map(|bound| -bound), upper }
    }

    fn bounds_within_types(&self, dim: Dim, range_of: &dyn Fn(Dim) -> Option<(i128, i128)>) -> Option<Bounds> {
        let [upper, negated_lower] = with_matrix!(&self.numbers.entries, matrix => matrix.upper_within(dim, range_of));
        Some(Bounds { lower: negated_lower.to_lower(), upper: upper.to_bound() })
    }

    fn constrain(&mut self, row: &Row, range: &Bounds, _scope: &Scope) -> Result<bool> {
        if let [(dim, Int::Small(1))] = row {
            return Ok(range.upper.as_ref().is_none_or(|upper| self.bound(2 * dim, None, upper))
                && range.lower.as_ref().is_none_or(|lower| self.bound(2 * dim + 1, None, &-lower)));
        }
        Ok(range.upper.as_ref().is_none_or(|upper| self.bound_above(&sum_of(row, false), upper))
            && range.lower.as_ref().is_none_or(|lower| self.bound_above(&sum_of(row, true), &-lower)))
    }

    fn assign(&mut self, target: Dim, row: &Row, offset: &Bounds, _scope: &Scope) -> Result<()> {
        if let [] | [(_, Int::Small(1 | -1))] = row {
            self.numbers.reserve(1, magnitude_of(offset.lower.as_ref()).max(magnitude_of(offset.upper.as_ref())));
            let source = row.first().map(|(dim, factor)| 2 * dim + usize::from(factor.is_negative()));
            with_matrix!(&mut self.numbers.entries, matrix => {
                let shifts = [UpperBound::from_bound(offset.upper.as_ref()), UpperBound::from_lower(offset.lower.as_ref())];
                matrix.assign_shifted(target, source, shifts);
            });
            return Ok(());
        }
        let (rising, falling) = (sum_of(row, false), sum_of(row, true));
        let above = |sum: &[_]| plus(self.upper(sum), offset.upper.clone());
        let below = |sum: &[_]| plus(self.upper(sum), offset.lower.as_ref().map(|lower| -lower));
        let sources: SmallVec<[Source; 2]> = (0..row.len())
            .map(|index| Source {
                node: rising[index].0,
                above: above(&without(&rising, &[index], &Int::ONE)),
                below: below(&without(&falling, &[index], &Int::ONE)),
            })
            .collect();
        let upper = [above(&rising), below(&falling)];
        let numbers = sources.iter().flat_map(|source| [&source.above, &source.below]).chain(&upper);
        let more = numbers.map(|number| magnitude_of(number.as_ref())).max().unwrap_or(0);
        self.numbers.reserve(sources.len().min(2) as u64, more);
        with_matrix!(&mut self.numbers.entries, matrix => {
            matrix.assign(target, &sources, upper.each_ref().map(|bound| UpperBound::from_bound(bound.as_ref())));
        });
        Ok(())
    }

    fn leq(&self, other: &Self) -> bool {
        match (&self.numbers.entries, &other.numbers.entries) {
            (MatrixEntries::Short(a), MatrixEntries::Short(b)) => a.leq(b),
            _ => {
                let mut numbers = self.numbers.clone();
                with_both!(numbers, &other.numbers, (a, b) => a.leq(b))
            }
        }
    }

    fn join(&mut self, other: &Self, _scope: &Scope) -> Result<()> {
        with_both!(self.numbers, &other.numbers, (a, b) => a.join(b));
        self.numbers.settle();
        Ok(())
    }

    fn meet(&mut self, other: &Self, _scope: &Scope) -> Result<bool> {
        self.open = with_both!(self.numbers, &other.numbers, (a, b) => a.combine(b, |a, b, _| a.min(Clone::clone(b))));
        self.numbers.settle();
        Ok(self.close_open())
    }

    fn widen(&mut self, joined: &Self, thresholds: &[Stops<'_>], _scope: &Scope) -> Result<()> {
        let largest = thresholds.first().and_then(|stops| stops.largest_magnitude());
        self.numbers.reserve(1, magnitude_of(largest));
        self.open = with_both!(self.numbers, &joined.numbers, (a, b) => {
            a.combine(b, |old, new, (first, second)| match *new <= old {
                true => old,
                false if largest.is_none() => UpperBound::INFINITY,
                false => next_threshold(new, first, second, thresholds),
            })
        });
        self.numbers.settle();
        Ok(())
    }

    fn close(&mut self) {
        self.close_open();
    }

    fn narrow(&mut self, new: &Self, _scope: &Scope) -> Result<()> {
        self.open = with_both!(self.numbers, &new.numbers, (a, b) => {
            a.combine(b, |old, new, _| if old.is_finite() { old } else { Clone::clone(new) })
        });
        self.numbers.settle();
        self.close_open();
        Ok(())
    }

    fn constraints(&self, visit: &mut dyn FnMut(&Row, Bounds)) {
        let beyond_bounds = |a: SignedDim, b: SignedDim| {
            with_matrix!(&self.numbers.entries, matrix => {
                Some(&matrix.row(a)[b]).filter(|&sum| *sum < matrix.upper[a].plus(&matrix.upper[b]))?.to_bound()
            })
        };
        let nodes = with_matrix!(&self.numbers.entries, matrix => matrix.nodes());
        for a in (0..nodes).step_by(2) {
            for b in (a + 2..nodes).map(|b| b ^ 1) {
                let (lower, upper) = (beyond_bounds(a ^ 1, b ^ 1).map(|bound| -bound), beyond_bounds(a, b));
                if lower.is_some() || upper.is_some() {
                    let sign = Int::from(if b & 1 == 0 { 1 } else { -1 });
                    visit(&[(a / 2, Int::ONE), (b / 2, sign)], Bounds { lower, upper });
                }
            }
        }
    }

    fn equalities(&self, visit: &mut dyn FnMut(&Row, Bounds)) {
        let nodes = with_matrix!(&self.numbers.entries, matrix => matrix.nodes());
        (0..nodes / 2).for_each(|dim| self.equalities_with(dim, dim + 1, visit));
    }

    fn equalities_of(&self, dim: Dim, visit: &mut dyn FnMut(&Row, Bounds)) {
        self.equalities_with(dim, 0, visit);
    }

    fn heap_bytes(&self) -> usize {
        self.numbers.heap_bytes()
    }
}
