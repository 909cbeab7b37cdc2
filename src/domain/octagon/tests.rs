//! Octagons against enumerated point sets, against the textbook closure, and across instruction sets.

use fastrand::Rng;

use super::*;
use crate::domain::relational::points::{Points, dot, extremes, grid, row_of};
use crate::vector::Level;

fn is_octagonal(factors: &[i64]) -> bool {
    factors.iter().all(|factor| factor.abs() <= 1) && (1..=2).contains(&row_of(factors).len())
}

fn assert_room_for_sums<W: entry::Word>(matrix: &BoundMatrix<W>) {
    let mut bounds = matrix.upper.iter().chain(&*matrix.sums).filter_map(UpperBound::to_bound);
    assert!(bounds.all(|bound| bound.abs() <= Int::from(W::LIMIT)));
}

/// An octagon in three dimensions and its points, each coordinate moved by `origin`.
#[derive(Clone)]
struct Model {
    octagon: Octagon,
    points: Points,
    origin: Int,
}

impl Model {
    fn cube(origin: &Int) -> Model {
        let range = Bounds { lower: Some(origin - &Int::from(2)), upper: Some(origin + &Int::from(2)) };
        let parts = [0, 1, 2].map(|dim| Factor::Range(dim, &range));
        let octagon = Octagon::product(3, &parts, &Scope::default()).unwrap();
        Model { octagon, points: grid(&[(-2, 2); 3]), origin: origin.clone() }
    }

    /// Where `times` origins put a range.
    fn moved(&self, (low, high): (i64, i64), times: i64) -> Bounds {
        let moved = |value: i64| Some(&self.origin * &Int::from(times) + Int::from(value));
        Bounds { lower: moved(low), upper: moved(high) }
    }

    fn range(&self, factors: &[i64]) -> (i64, i64) {
        let Bounds { lower, upper } = self.octagon.bounds(&row_of(factors));
        let shift = &self.origin * &Int::from(factors.iter().sum::<i64>());
        ((lower.unwrap() - &shift).to_i64().unwrap(), (upper.unwrap() - &shift).to_i64().unwrap())
    }

    /// Checks that the octagon covers `expected`, as tightly as one can if `is_best`, and that it is tight itself.
    fn settle(&mut self, expected: &Points, is_best: bool) {
        let rows: Vec<Vec<i64>> = grid(&[(-1, 1); 3]).into_iter().filter(|row| is_octagonal(row)).collect();
        let ranges: Vec<(i64, i64)> = rows.iter().map(|row| self.range(row)).collect();
        self.points = grid(&[[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|unit| self.range(&unit)));
        self.points.retain(|point| rows.iter().zip(&ranges).all(|(row, r)| (r.0..=r.1).contains(&dot(row, point))));
        assert!(expected.is_subset(&self.points));
        match &self.octagon.numbers.entries {
            MatrixEntries::Short(matrix) => assert_room_for_sums(matrix),
            MatrixEntries::Long(matrix) => assert_room_for_sums(matrix),
            MatrixEntries::Wide(_) => {}
        }
        for (row, range) in rows.iter().zip(ranges) {
            assert_eq!(range, extremes(if is_best { expected } else { &self.points }, row), "{row:?}");
        }
    }

    fn step(&mut self, other: &Model, rng: &mut Rng) -> bool {
        let scope = &Scope::default();
        let mut factors = [(); 3].map(|()| [0, 0, 0, 1, 1, -1, -1, 2][rng.usize(..8)]);
        factors[rng.usize(..3)] = if rng.bool() { 1 } else { -1 };
        let (row, weight) = (row_of(&factors), factors.iter().sum::<i64>());
        let (least, greatest) = extremes(&self.points, &factors);
        let range = self.range(&factors);
        assert!(range.0 <= least && greatest <= range.1);
        let (expected, is_best, has_point): (Points, _, _) = match rng.u8(..7) {
            0..=2 => {
                let low = rng.i64(least - 2..=greatest);
                let range = (low, low + rng.i64(0..6));
                let has_point = self.octagon.constrain(&row, &self.moved(range, weight), scope).unwrap();
                let kept = self.points.iter().filter(|point| (range.0..=range.1).contains(&dot(&factors, point)));
                (kept.cloned().collect(), is_octagonal(&factors), has_point)
            }
            3 | 4 if range.1 - range.0 < 9 => {
                let (target, offset) = (rng.usize(..3), (-least - 3, -least - 3 + rng.i64(0..2)));
                self.octagon.assign(target, &row, &self.moved(offset, 1 - weight), scope).unwrap();
                let images = self.points.iter().flat_map(|point| {
                    (offset.0..=offset.1).map(move |offset| {
                        let mut image = point.clone();
                        image[target] = dot(&factors, point) + offset;
                        image
                    })
                });
                (images.collect(), row.len() == 1, true)
            }
            5 => (&self.points & &other.points, true, self.octagon.meet(&other.octagon, scope).unwrap()),
            _ => {
                self.octagon.join(&other.octagon, scope).unwrap();
                (&self.points | &other.points, true, true)
            }
        };
        assert!(if is_best { has_point != expected.is_empty() } else { has_point || expected.is_empty() });
        if has_point {
            self.settle(&expected, is_best);
            assert_eq!(self.octagon.leq(&other.octagon), self.points.is_subset(&other.points));
        }
        has_point
    }
}

#[test]
fn operations_are_exact_on_point_sets_wherever_they_lie() {
    let mut rng = Rng::with_seed(1);
    for bits in [0, 23, 24, 25, 26, 53, 56, 57, 58, 62, 63, 64, 126, 127, 200] {
        for origin in [&Int::ONE << bits, -(&Int::ONE << bits)] {
            let mut pool = vec![Model::cube(&origin)];
            for _ in 0..if bits == 0 { 1500 } else { 100 } {
                let recent = |rng: &mut Rng| pool[pool.len().saturating_sub(rng.usize(1..12))].clone();
                let (mut model, other) = (recent(&mut rng), recent(&mut rng));
                let has_point = model.step(&other, &mut rng);
                pool.push(if has_point && model.points.len() > 1 { model } else { Model::cube(&origin) });
            }
        }
    }
}

/// A closed matrix of random constraints that the origin satisfies.
fn random_matrix(dimensions: usize, rng: &mut Rng) -> BoundMatrix<i64> {
    let mut matrix = BoundMatrix::unconstrained(dimensions);
    for _ in 0..rng.usize(..4 * dimensions) {
        let (a, b) = (rng.usize(..2 * dimensions), rng.usize(..2 * dimensions));
        assert!(if a / 2 == b / 2 {
            matrix.bound_node(a, rng.i64(0..40))
        } else {
            matrix.bound_sum(a, b, rng.i64(0..20))
        });
    }
    matrix
}

fn implied(matrix: &BoundMatrix<i64>) -> Vec<Vec<i64>> {
    (0..matrix.nodes()).map(|a| (0..matrix.nodes()).map(|b| matrix.sum(a, b)).collect()).collect()
}

/// Floyd-Warshall, tightening and strengthening, as in the paper.
fn textbook_closure(mut sums: Vec<Vec<i64>>) -> Vec<Vec<i64>> {
    let nodes = sums.len();
    let pairs = (0..nodes).flat_map(|a| (0..nodes).map(move |b| (a, b)));
    for (pivot, (a, b)) in (0..nodes).flat_map(|pivot| pairs.clone().map(move |pair| (pivot, pair))) {
        sums[a][b] = sums[a][b].min(sums[a][pivot].plus(&sums[pivot ^ 1][b]));
    }
    let halves: Vec<i64> = (0..nodes).map(|node| sums[node][node].half()).collect();
    pairs.for_each(|(a, b)| sums[a][b] = sums[a][b].min(halves[a].plus(&halves[b])));
    sums
}

#[test]
fn incremental_and_partial_closure_equal_the_textbook_closure() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..300 {
        let dimensions = rng.usize(2..14);
        let mut matrix = random_matrix(dimensions, &mut rng);
        assert_eq!(implied(&matrix), textbook_closure(implied(&matrix)));
        let mut larger = matrix.clone();
        for _ in 0..rng.usize(1..3) {
            let dim = rng.usize(..dimensions);
            let source = Source { node: 2 * dim, above: Some(Int::from(rng.i32(0..3))), below: Some(Int::ONE) };
            larger.assign(dim, &[source], [larger.upper[2 * dim].plus(&2), larger.upper[2 * dim + 1].plus(&1)]);
            larger.close(&(0..dimensions).collect::<Vec<_>>());
        }
        let open = matrix
            .combine(&larger, |old, new, _| if (old + new) % 3 == 0 || old == *new { old } else { i64::INFINITY });
        let expected = textbook_closure(implied(&matrix));
        assert!(matrix.close(&open));
        assert_eq!(implied(&matrix), expected);
    }
}

#[test]
fn components_are_the_finest_product() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..200 {
        let dimensions = rng.usize(1..9);
        let matrix = random_matrix(dimensions, &mut rng);
        let mut labels: Vec<Dim> = (0..dimensions).collect();
        matrix.components(&mut labels);
        let mut product = BoundMatrix::unconstrained(dimensions);
        for label in 0..dimensions {
            let places: Vec<_> = (0..dimensions).map(|dim| (labels[dim] == label).then_some(dim)).collect();
            product.place(&matrix, &places);
        }
        assert_eq!(implied(&product), implied(&matrix));
        for dim in (0..dimensions).filter(|&dim| labels[dim] != dim) {
            let mut cut = BoundMatrix::unconstrained(dimensions);
            for alone in [true, false] {
                let places: Vec<_> = (0..dimensions).map(|other| ((other == dim) == alone).then_some(other)).collect();
                cut.place(&matrix, &places);
            }
            assert_ne!(implied(&cut), implied(&matrix));
        }
    }
}

#[test]
fn vector_kernels_equal_the_portable_ones() {
    let mut rng = Rng::with_seed(4);
    for dimensions in 1..40 {
        let [a, b] = [(); 2].map(|()| random_matrix(dimensions, &mut rng));
        let nodes: Vec<SignedDim> = (0..2 * dimensions).collect();
        let results = |level| {
            let mut sums = [(); 3].map(|()| a.sums.to_vec());
            kernels::join(level, &mut sums[0], &a.upper, &b.sums, &b.upper);
            kernels::relax_through_edge(level, &mut sums[1], b.row(0), &b.upper);
            sums[2].iter_mut().zip(&*b.sums).for_each(|(entry, other)| entry.lower_to(*other));
            let has_point = kernels::floyd_warshall(level, &mut sums[2], nodes.len(), &nodes);
            let mut line = b.upper.clone();
            kernels::relax_through_nodes(level, &mut line, &a.sums, &nodes);
            let implied = sums.each_ref().map(|other| kernels::implies(level, &a.sums, &a.upper, other));
            (kernels::magnitude(level, &sums[0]), sums, has_point, line, implied)
        };
        assert_eq!(results(Level::best()), results(Level::PORTABLE));
    }
}

#[test]
fn constraints_and_meets_without_bounds_find_out_when_no_integer_point_is_left() {
    let (mut rng, scope) = (Rng::with_seed(5), &Scope::default());
    let rows: Vec<_> = grid(&[(-1, 1); 3]).into_iter().filter(|row| row_of(row).len() == 2).collect();
    // With constants this small, a set that has a point has one in this window.
    let window = Vec::from_iter(grid(&[(-4, 4); 3]));
    for _ in 0..400 {
        let mut points: Vec<_> = window.iter().collect();
        let mut whole = Octagon::product(3, &[], scope).unwrap();
        let (mut halves, mut has_point) = ([whole.clone(), whole.clone()], true);
        while has_point {
            let (factors, most, half) = (rng.choice(&rows).unwrap(), rng.i64(-1..=1), rng.usize(..2));
            let (row, range) = (row_of(factors), Bounds { lower: None, upper: Some(most.into()) });
            points.retain(|point| dot(factors, point) <= most);
            has_point = !points.is_empty();
            assert_eq!(whole.constrain(&row, &range, scope).unwrap(), has_point);
            let in_half = halves[half].constrain(&row, &range, scope).unwrap();
            assert_eq!(in_half && halves[0].clone().meet(&halves[1], scope).unwrap(), has_point);
        }
    }
}

#[test]
fn a_sum_of_four_is_bounded_by_whichever_pairs_are_known() {
    let (scope, at_most_one) = (&Scope::default(), Bounds { lower: None, upper: Some(Int::ONE) });
    for pair in [[1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]] {
        let mut octagon = Octagon::product(4, &[], scope).unwrap();
        for factors in [pair, pair.map(|factor| 1 - factor)] {
            assert!(octagon.constrain(&row_of(&factors), &at_most_one, scope).unwrap());
        }
        assert_eq!(octagon.bounds(&row_of(&[1; 4])).upper, Some(Int::from(2)), "{pair:?}");
    }
}

#[test]
fn a_bound_too_large_to_keep_is_covered_and_keeps_its_sign() {
    let huge = &Int::ONE << 9000;
    for value in [-&huge, huge] {
        let octagon =
            Octagon::product(1, &[Factor::Range(0, &Bounds::point(value.clone()))], &Scope::default()).unwrap();
        let Bounds { lower, upper } = octagon.bounds(&row_of(&[1]));
        let (inner, outer) = if value.is_negative() { (upper.unwrap(), lower) } else { (lower.unwrap(), upper) };
        assert!(outer.is_none() && inner.is_negative() == value.is_negative() && inner.abs() <= value.abs());
    }
}

#[test]
fn a_product_is_refused_beforehand_if_its_matrix_would_pass_the_budget() {
    for bits in [0, 40, 100] {
        let range = Bounds::point(&Int::ONE << bits);
        let product = |max_bytes| {
            let scope = Scope::default();
            scope.begin_solve(max_bytes, None);
            Octagon::product(30, &[Factor::Range(0, &range)], &scope).map_err(|error| error.kind())
        };
        let bytes = product(usize::MAX).unwrap().heap_bytes();
        assert!(product(bytes).is_ok());
        assert_eq!(product(bytes * 3 / 4).err(), Some(crate::ErrorKind::MemoryBudget), "{bits} bits");
    }
}
