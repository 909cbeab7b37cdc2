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

use super::entry::Entry;
use super::kernels;
use crate::domain::relational::Dim;
use crate::program::Int;
use crate::vector::Level;

/// `2 * dim` for `+x`, and one more for `-x`; so `node ^ 1` negates.
pub(super) type Node = usize;

/// One number for each node.
pub(super) type Line<E> = SmallVec<[E; 16]>;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Matrix<E> {
    pub(super) upper: Line<E>,
    pub(super) sums: Rc<[E]>,
}

/// A new value is `node` plus something of at most `above` and at least `-below`.
pub(super) struct Source {
    pub(super) node: Node,
    pub(super) above: Option<Int>,
    pub(super) below: Option<Int>,
}

impl<E: Entry> Matrix<E> {
    pub(super) fn unconstrained(dimensions: usize) -> Self {
        let nodes = 2 * dimensions;
        let mut sums: Rc<[E]> = std::iter::repeat_n(E::INFINITY, nodes * nodes).collect();
        let entries = Rc::make_mut(&mut sums);
        (0..nodes).for_each(|node| entries[node * nodes + (node ^ 1)] = E::ZERO);
        Matrix { upper: Line::from_elem(E::INFINITY, nodes), sums }
    }

    pub(super) fn map<F>(&self, convert: impl Fn(&E) -> F) -> Matrix<F> {
        Matrix { upper: self.upper.iter().map(&convert).collect(), sums: self.sums.iter().map(&convert).collect() }
    }

    #[inline]
    pub(super) fn nodes(&self) -> usize {
        self.upper.len()
    }

    #[inline]
    pub(super) fn row(&self, node: Node) -> &[E] {
        &self.sums[node * self.nodes()..][..self.nodes()]
    }

    /// The least bound on the sum of two nodes.
    #[inline]
    pub(super) fn sum(&self, a: Node, b: Node) -> E {
        self.upper[a].plus(&self.upper[b]).min(self.row(a)[b].clone())
    }

    /// Copies in the dimensions of `part` that have a place.
    pub(super) fn place(&mut self, part: &Self, places: &[Option<Dim>]) {
        // Stretches of nodes that stay side by side: (in the part, here, length).
        let mut runs = SmallVec::<[(Node, Node, usize); 8]>::new();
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
        let says_more = |a: Node, b: Node| self.row(a)[b] < self.upper[a].plus(&self.upper[b]);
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

    /// Adds `node <= bound`, in O(n).
    pub(super) fn bound_node(&mut self, node: Node, bound: E) -> bool {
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
    pub(super) fn bound_sum(&mut self, a: Node, b: Node, bound: E) -> bool {
        if bound >= self.sum(a, b) {
            return true;
        }
        if bound.plus(&self.sum(a ^ 1, b ^ 1)) < E::ZERO {
            return false;
        }
        let to_a: Line<E> = self.row(a ^ 1).iter().map(|entry| entry.plus(&bound)).collect();
        let to_b: Line<E> = self.row(b ^ 1).iter().cloned().collect();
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

    /// Gives `target` a value that all `sources` describe, and that `upper` bounds from either side. O(n) a source.
    pub(super) fn assign(&mut self, target: Dim, sources: &[Source], upper: [E; 2]) {
        let (nodes, plus, minus) = (self.nodes(), 2 * target, 2 * target + 1);
        let mut lines = [(); 2].map(|()| Line::from_elem(E::INFINITY, nodes));
        for source in sources {
            kernels::relax(&mut lines[0], self.row(source.node), &E::from_bound(source.above.as_ref()));
            kernels::relax(&mut lines[1], self.row(source.node ^ 1), &E::from_bound(source.below.as_ref()));
        }
        let sums = Rc::make_mut(&mut self.sums);
        for ((node, line), mut upper) in [plus, minus].into_iter().zip(&mut lines).zip(upper) {
            (line[plus], line[minus]) = (E::INFINITY, E::INFINITY);
            if sources.len() > 1 {
                for (other, entry) in line.iter().enumerate() {
                    upper.lower_to(entry.plus(&self.upper[other ^ 1]).min(entry.plus(&line[other ^ 1]).half()));
                }
            }
            self.upper[node] = upper;
            line[node ^ 1] = E::ZERO;
        }
        for (row, (plus_entry, minus_entry)) in sums.chunks_exact_mut(nodes).zip(lines[0].iter().zip(&lines[1])) {
            (row[plus], row[minus]) = (plus_entry.clone(), minus_entry.clone());
        }
        sums[plus * nodes..][..nodes].clone_from_slice(&lines[0]);
        sums[minus * nodes..][..nodes].clone_from_slice(&lines[1]);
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

    /// Replaces each bound by `combine(mine, other's, is of one node)`. Returns dimensions without which
    /// the result equals `other`, and so is closed.
    #[inline]
    pub(super) fn combine(&mut self, other: &Self, combine: impl Fn(E, &E, Option<Node>) -> E) -> Vec<Dim> {
        let nodes = self.nodes();
        let before = self.upper.clone();
        let mut differs = SmallVec::<[bool; 32]>::from_elem(false, nodes / 2);
        for (node, (mine, theirs)) in self.upper.iter_mut().zip(&other.upper).enumerate() {
            *mine = combine(mine.clone(), theirs, Some(node));
            differs[node / 2] |= mine != theirs;
        }
        let sums = Rc::make_mut(&mut self.sums);
        for a in 0..nodes {
            for b in 0..a & !1 {
                let mine = before[a].plus(&before[b]).min(sums[a * nodes + b].clone());
                let theirs = other.sum(a, b);
                let combined = combine(mine, &theirs, None);
                differs[a / 2] |= combined != theirs && !differs[b / 2];
                sums[b * nodes + a] = combined.clone();
                sums[a * nodes + b] = combined;
            }
            sums[a * nodes + a] = self.upper[a].plus(&self.upper[a]);
        }
        (0..nodes / 2).filter(|&dim| differs[dim]).collect()
    }

    /// Restores the invariant, given that the dimensions outside `open`, which ascends, are closed among
    /// themselves. O(n²) for each open one. Returns whether there is a point.
    pub(super) fn close(&mut self, open: &[Dim]) -> bool {
        if open.is_empty() {
            return true;
        }
        let nodes = self.nodes();
        let is_open = |node: &Node| 4 * open.len() > nodes || open.binary_search(&(node / 2)).is_ok();
        let (open, closed): (Vec<Node>, Vec<Node>) = (0..nodes).partition(is_open);
        let sums = Rc::make_mut(&mut self.sums);
        for &node in open.iter().filter(|_| !closed.is_empty()) {
            let mut line: Line<E> = sums[node * nodes..][..nodes].iter().cloned().collect();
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
        let all: Vec<Node> = (0..nodes).collect();
        kernels::relax_through_nodes(Level::best(), &mut self.upper, &self.sums, &all);
        self.has_integer_point()
    }
}
