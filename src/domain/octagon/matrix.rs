//! An octagon over one kind of number.
//!
//! Each dimension `x` has two nodes, for `+x` and `-x`. Bounds on one node are kept apart from the
//! symmetric matrix of bounds on the sum of two. The invariant is that the lesser of a matrix entry and
//! the sum of its nodes' own bounds is the *tight closure* (Bagnara, Hill and Zaffanella, "An improved
//! tight closure algorithm for integer octagonal constraints", 2008). The matrix need not repeat what the
//! bounds say (Jourdan, "Sparsity preserving algorithms for octagons", 2016), so a new bound costs O(n)
//! and leaves the matrix shared.

use std::rc::Rc;

use smallvec::SmallVec;

use super::entry::{BoundVector, UpperBound, Wide};
use super::kernels;
use crate::domain::relational::Dim;
use crate::number::Int;
use crate::vector::Level;

/// A node: `2 * dim` for `+x`, and one more for `-x`; so `node ^ 1` negates.
pub(super) type SignedDim = usize;

#[derive(Debug)]
pub(super) struct BoundMatrix<E> {
    pub(super) upper: BoundVector<E>,
    pub(super) sums: Rc<[E]>,
}

impl<E: UpperBound> Clone for BoundMatrix<E> {
    #[inline]
    fn clone(&self) -> Self {
        BoundMatrix { upper: E::line(&self.upper), sums: Rc::clone(&self.sums) }
    }
}

/// A new value is `node` plus something of at most `above` and at least `-below`.
pub(super) struct Source {
    pub(super) node: SignedDim,
    pub(super) above: Option<Int>,
    pub(super) below: Option<Int>,
}

impl<E: UpperBound> BoundMatrix<E> {
    pub(super) fn unconstrained(dimensions: usize) -> Self {
        let nodes = 2 * dimensions;
        let mut sums: Rc<[E]> = (0..nodes * nodes).map(|_| E::INFINITY).collect();
        let entries = Rc::make_mut(&mut sums);
        (0..nodes).for_each(|node| entries[node * nodes + (node ^ 1)] = E::ZERO);
        BoundMatrix { upper: BoundVector::from_elem(E::INFINITY, nodes), sums }
    }

    pub(super) fn converted<F: UpperBound>(&self) -> BoundMatrix<F> {
        let convert = |entry: &E| F::from_wide(entry.to_wide());
        BoundMatrix { upper: self.upper.iter().map(convert).collect(), sums: self.sums.iter().map(convert).collect() }
    }

    #[inline]
    pub(super) fn nodes(&self) -> usize {
        self.upper.len()
    }

    #[inline]
    pub(super) fn row(&self, node: SignedDim) -> &[E] {
        &self.sums[node * self.nodes()..][..self.nodes()]
    }

    /// The least bound on the sum of two nodes.
    #[inline]
    pub(super) fn sum(&self, a: SignedDim, b: SignedDim) -> E {
        self.upper[a].plus(&self.upper[b]).min(self.row(a)[b].clone())
    }

    /// The bounds of both nodes of `dim`, given a range for each dimension. In a closed matrix, a shortest path to a new
    /// bound takes one step.
    pub(super) fn upper_within(&self, dim: Dim, range_of: &dyn Fn(Dim) -> Option<(i128, i128)>) -> [Wide; 2] {
        let mut upper = [0, 1].map(|side| self.upper[2 * dim + side].to_wide());
        let rows = self.row(2 * dim).chunks_exact(2).zip(self.row(2 * dim + 1).chunks_exact(2));
        for (other, (plus, minus)) in rows.enumerate() {
            let is_related = plus.iter().chain(minus).any(E::is_finite);
            let Some((least, greatest)) = is_related.then(|| range_of(other)).flatten() else { continue };
            for (upper, steps) in upper.iter_mut().zip([plus, minus]) {
                for (step, end) in steps.iter().zip([-least, greatest]).filter(|(step, _)| step.is_finite()) {
                    match (step.to_wide(), &mut *upper) {
                        (Wide::Double(step), Wide::Double(upper)) if E::IS_WORD => *upper = (step + end).min(*upper),
                        (step, upper) => upper.lower_to(step.plus(&Wide::Double(end))),
                    }
                }
            }
        }
        upper
    }

    /// Copies in the dimensions of `part` that have a place.
    pub(super) fn place(&mut self, part: &Self, places: &[Option<Dim>]) {
        // Stretches of nodes that stay side by side: (in the part, here, length).
        let mut runs = SmallVec::<[(SignedDim, SignedDim, usize); 8]>::new();
        for (from, to) in places.iter().enumerate().filter_map(|(dim, place)| Some((2 * dim, 2 * (*place)?))) {
            match runs.last_mut() {
                Some(run) if run.0 + run.2 == from && run.1 + run.2 == to => run.2 += 2,
                _ => runs.push((from, to, 2)),
            }
        }
        let (nodes, sums) = (self.upper.len(), Rc::make_mut(&mut self.sums));
        for &(from, to, length) in &runs {
            self.upper[to..][..length].clone_from_slice(&part.upper[from..][..length]);
            for offset in 0..length {
                let (source, target) = (part.row(from + offset), &mut sums[(to + offset) * nodes..][..nodes]);
                for &(from, to, length) in &runs {
                    target[to..][..length].clone_from_slice(&source[from..][..length]);
                }
            }
        }
    }

    /// Whether the matrix says more of the two dimensions than their bounds do.
    #[inline]
    fn relates(&self, x: Dim, y: Dim) -> bool {
        let says_more = |a: SignedDim, b: SignedDim| self.row(a)[b] < self.upper[a].plus(&self.upper[b]);
        let (x, y) = (2 * x, 2 * y);
        says_more(x, y + 1) | says_more(x + 1, y) | says_more(x, y) | says_more(x + 1, y + 1)
    }

    pub(super) fn components(&self, labels: &mut [Dim]) {
        let mut unplaced: SmallVec<[Dim; 32]> = (0..labels.len()).rev().collect();
        let mut pending = SmallVec::<[Dim; 32]>::new();
        while let Some(least) = unplaced.pop() {
            pending.push(least);
            while let Some(x) = pending.pop() {
                labels[x] = least;
                unplaced.retain(|&mut y| {
                    let is_related = self.relates(x, y);
                    pending.extend(is_related.then_some(y));
                    !is_related
                });
            }
        }
    }

    /// Lists the nodes from `first` on whose sum with `node` has one value, and that value, unless bounds imply it.
    pub(super) fn each_fixed_sum(&self, node: SignedDim, first: SignedDim, visit: &mut dyn FnMut(SignedDim, Int)) {
        let (sums, negated_sums) = (self.row(node), self.row(node ^ 1));
        for (other, sum) in sums.iter().enumerate().skip(first) {
            if sum.plus(&negated_sums[other ^ 1]) == E::ZERO
                && other / 2 != node / 2
                && *sum < self.upper[node].plus(&self.upper[other])
                && let Some(total) = sum.to_bound()
            {
                visit(other, total);
            }
        }
    }

    /// Adds `node <= bound`, in O(n).
    pub(super) fn bound_node(&mut self, node: SignedDim, bound: E) -> bool {
        if bound >= self.upper[node] {
            return true;
        }
        if bound.plus(&self.upper[node ^ 1]) < E::ZERO {
            return false;
        }
        let nodes = self.nodes();
        kernels::relax(&mut self.upper, &self.sums[(node ^ 1) * nodes..][..nodes], &bound);
        true
    }

    /// Adds `a + b <= bound`, in O(n²). After Chawdhary, Robbins and King, "Incrementally closing
    /// octagons", 2019; a path that takes the new edge twice passes through a bound, so it is left to those.
    pub(super) fn bound_sum(&mut self, a: SignedDim, b: SignedDim, bound: E) -> bool {
        if bound >= self.sum(a, b) {
            return true;
        }
        if bound.plus(&self.sum(a ^ 1, b ^ 1)) < E::ZERO {
            return false;
        }
        let to_a: BoundVector<E> = self.row(a ^ 1).iter().map(|entry| entry.plus(&bound)).collect();
        let to_b = E::line(self.row(b ^ 1));
        let (minus_a, minus_b) = (self.upper[a ^ 1].plus(&bound), self.upper[b ^ 1].clone());
        kernels::relax_through_edge(Level::best(), Rc::make_mut(&mut self.sums), &to_a, &to_b);
        kernels::relax(&mut self.upper, &to_a, &minus_b);
        kernels::relax(&mut self.upper, &to_b, &minus_a);
        self.tighten();
        self.has_integer_point()
    }

    /// `2 * node <= c` bounds the node by `c / 2`, rounded down.
    fn tighten(&mut self) {
        let diagonal = self.sums.iter().step_by(self.upper.len() + 1);
        self.upper.iter_mut().zip(diagonal).for_each(|(upper, twice)| upper.lower_to(twice.half()));
    }

    fn has_integer_point(&self) -> bool {
        self.upper.chunks_exact(2).all(|pair| pair[0].plus(&pair[1]) >= E::ZERO)
    }

    /// Gives `target` the value of `source`, or 0, plus at most `shifts[0]` and at least `-shifts[1]`. O(n).
    pub(super) fn assign_shifted(&mut self, target: Dim, source: Option<SignedDim>, shifts: [E; 2]) {
        if source == Some(2 * target) {
            return self.translate(2 * target, &shifts);
        }
        let mut lines = [(); 2].map(|()| BoundVector::from_elem(E::INFINITY, self.nodes()));
        let mut upper = shifts.clone();
        if let Some(source) = source {
            for side in 0..2 {
                kernels::relax(&mut lines[side], self.row(source ^ side), &shifts[side]);
                upper[side] = self.upper[source ^ side].plus(&shifts[side]);
            }
        }
        self.store(target, &mut lines, upper);
    }

    /// The step of a counter, in place.
    fn translate(&mut self, first: SignedDim, shifts: &[E; 2]) {
        let shift = |pair: &mut [E]| (pair[0], pair[1]) = (pair[0].plus(&shifts[0]), pair[1].plus(&shifts[1]));
        let (nodes, sums) = (self.upper.len(), Rc::make_mut(&mut self.sums));
        shift(&mut self.upper[first..first + 2]);
        sums.chunks_exact_mut(nodes).for_each(|row| shift(&mut row[first..first + 2]));
        for (side, row) in sums[first * nodes..].chunks_exact_mut(nodes).take(2).enumerate() {
            row.iter_mut().for_each(|entry| *entry = entry.plus(&shifts[side]));
            (row[first + side], row[first + 1 - side]) = (E::INFINITY, E::ZERO);
        }
    }

    /// Sets the rows, the columns and the bounds of both nodes of `target`.
    #[inline]
    fn store(&mut self, target: Dim, [plus, minus]: &mut [BoundVector<E>; 2], upper: [E; 2]) {
        let (nodes, first, plus, minus) = (self.nodes(), 2 * target, &mut plus[..], &mut minus[..]);
        plus[first..][..2].clone_from_slice(&[E::INFINITY, E::ZERO]);
        minus[first..][..2].clone_from_slice(&[E::ZERO, E::INFINITY]);
        self.upper[first..][..2].clone_from_slice(&upper);
        let sums = Rc::make_mut(&mut self.sums);
        for (row, (plus, minus)) in sums.chunks_exact_mut(nodes).zip(plus.iter().zip(&*minus)) {
            row[first..first + 2].clone_from_slice(&[plus.clone(), minus.clone()]);
        }
        sums[first * nodes..][..nodes].clone_from_slice(plus);
        sums[(first + 1) * nodes..][..nodes].clone_from_slice(minus);
    }

    /// Gives `target` a value that all `sources` describe, and that `upper` bounds from either side. O(n) a source.
    pub(super) fn assign(&mut self, target: Dim, sources: &[Source], mut upper: [E; 2]) {
        let mut lines = [(); 2].map(|()| BoundVector::from_elem(E::INFINITY, self.nodes()));
        for source in sources {
            kernels::relax(&mut lines[0], self.row(source.node), &E::from_bound(source.above.as_ref()));
            kernels::relax(&mut lines[1], self.row(source.node ^ 1), &E::from_bound(source.below.as_ref()));
        }
        for (line, upper) in lines.iter().zip(&mut upper).filter(|_| sources.len() > 1) {
            let others =
                line.chunks_exact(2).zip(self.upper.chunks_exact(2)).enumerate().filter(|other| other.0 != target);
            for (_, (pair, own)) in others {
                upper.lower_to(pair[0].plus(&own[1]).min(pair[1].plus(&own[0])).min(pair[0].plus(&pair[1]).half()));
            }
        }
        self.store(target, &mut lines, upper);
    }

    /// `other` may be unclosed.
    pub(super) fn leq(&self, other: &Self) -> bool {
        self.upper.iter().zip(&other.upper).all(|(a, b)| a <= b)
            && (Rc::ptr_eq(&self.sums, &other.sums)
                || kernels::implies(Level::best(), &self.sums, &self.upper, &other.sums))
    }

    pub(super) fn join(&mut self, other: &Self) {
        kernels::join(Level::best(), Rc::make_mut(&mut self.sums), &self.upper, &other.sums, &other.upper);
        self.upper.iter_mut().zip(&other.upper).for_each(|(a, b)| *a = b.clone().max(a.clone()));
    }

    /// Replaces each bound by `combine(mine, other's, its one or two nodes)`. Returns dimensions without
    /// which the result equals `other`, and so is closed.
    #[inline]
    pub(super) fn combine(
        &mut self,
        other: &Self,
        combine: impl Fn(E, &E, (SignedDim, Option<SignedDim>)) -> E,
    ) -> Vec<Dim> {
        let nodes = self.nodes();
        let before = E::line(&self.upper);
        let mut differs = SmallVec::<[bool; 32]>::from_elem(false, nodes / 2);
        for (node, (mine, theirs)) in self.upper.iter_mut().zip(&other.upper).enumerate() {
            *mine = combine(mine.clone(), theirs, (node, None));
            differs[node / 2] |= mine != theirs;
        }
        let (sums, before, differs) = (Rc::make_mut(&mut self.sums), &before[..], &mut differs[..]);
        for a in 0..nodes {
            let ((earlier, rest), count) = (sums.split_at_mut(a * nodes), a & !1);
            let (own, their_own, mut row_differs) = (&before[a], &other.upper[a], false);
            let (row, upper) = (&mut rest[..count], &before[..count]);
            let (their_row, their_upper) = (&other.row(a)[..count], &other.upper[..count]);
            for b in 0..count {
                let theirs = their_own.plus(&their_upper[b]).min(their_row[b].clone());
                row[b] = combine(own.plus(&upper[b]).min(row[b].clone()), &theirs, (a, Some(b)));
                row_differs |= row[b] != theirs && !differs[b / 2];
                earlier[b * nodes + a] = row[b].clone();
            }
            differs[a / 2] |= row_differs;
            rest[a] = self.upper[a].plus(&self.upper[a]);
        }
        (0..nodes / 2).filter(|&dim| differs[dim]).collect()
    }

    /// Restores the invariant, given that the dimensions outside `open`, which ascends, are closed among
    /// themselves. O(n²) for each open one. Returns whether there is a point.
    pub(super) fn close(&mut self, open: &[Dim]) -> bool {
        let nodes = self.nodes();
        let is_open = |node: &SignedDim| 4 * open.len() > nodes || open.binary_search(&(node / 2)).is_ok();
        let (open, closed): (BoundVector<SignedDim>, BoundVector<SignedDim>) = (0..nodes).partition(is_open);
        let sums = Rc::make_mut(&mut self.sums);
        for &node in open.iter().filter(|_| !closed.is_empty()) {
            let mut line = E::line(&sums[node * nodes..][..nodes]);
            // The first pass reaches the closed nodes, and the second leaves them again.
            (0..2).for_each(|_| kernels::relax_through_nodes(Level::best(), &mut line, sums, &closed));
            sums[node * nodes..][..nodes].clone_from_slice(&line);
        }
        for &node in &open {
            closed.iter().for_each(|other| sums[other * nodes + node] = sums[node * nodes + other].clone());
        }
        if !kernels::floyd_warshall(Level::best(), sums, nodes, &open) {
            return false;
        }
        self.tighten();
        let all: BoundVector<SignedDim> = (0..nodes).collect();
        kernels::relax_through_nodes(Level::best(), &mut self.upper, &self.sums, &all);
        self.has_integer_point()
    }
}
