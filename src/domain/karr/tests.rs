//! Affine spaces against the points that span them.

use fastrand::Rng;

use super::*;
use crate::domain::relational::points::{Points, between, dot, grid, images, members, row_of};
use crate::testing::{Shape, check_random_programs};

const DIMENSIONS: usize = 4;

fn at(point: &[i64]) -> Karr {
    let ranges: Vec<_> = point.iter().map(|&value| between(value, value)).collect();
    let parts: Vec<_> = ranges.iter().enumerate().map(|(dim, range)| Factor::Range(dim, range)).collect();
    Karr::product(point.len(), &parts, &Scope::default()).unwrap()
}

fn universe(dimensions: usize) -> Karr {
    Karr::product(dimensions, &[], &Scope::default()).unwrap()
}

/// The dimension of the affine hull, by Bareiss's elimination.
fn rank(points: &Points) -> usize {
    let lift = |point: &Vec<i64>| point.iter().chain(&[1]).map(|&value| i128::from(value)).collect();
    let mut rows: Vec<Vec<i128>> = points.iter().map(lift).collect();
    let (mut rank, mut previous) = (0, 1);
    for column in 0..rows[0].len() {
        let Some(found) = rows.iter().position(|row| row[column] != 0) else { continue };
        let pivot = rows.swap_remove(found);
        for row in &mut rows {
            *row = row.iter().zip(&pivot).map(|(a, b)| (a * pivot[column] - b * row[column]) / previous).collect();
        }
        (rank, previous) = (rank + 1, pivot[column]);
    }
    rank - 1
}

/// The space holds the points and has the dimension of their hull, so it is that hull.
fn assert_is_hull(karr: &Karr, points: &Points) {
    assert_eq!(members(karr, points.clone(), &Int::ZERO), *points);
    assert_eq!(karr.dimensions - karr.equations.len(), rank(points));
    let mut rebuilt = universe(karr.dimensions);
    assert!(rebuilt.meet(karr, &Scope::default()).unwrap());
    assert_eq!(rebuilt, *karr, "the echelon form is unique");
}

fn random_space(rng: &mut Rng) -> (Karr, Points) {
    let scope = &Scope::default();
    let random_point = |rng: &mut Rng| [(); DIMENSIONS].map(|()| rng.i64(-2..=2)).to_vec();
    let start = random_point(rng);
    let (mut karr, mut points) = (at(&start), Points::from([start]));
    for _ in 0..rng.usize(..7) {
        let (target, factors, offset) = (rng.usize(..DIMENSIONS), random_point(rng), rng.i64(-3..=3));
        match rng.u8(..6) {
            0 => {
                // Two offsets span what forgetting the target spans.
                karr.assign(target, &row_of(&factors), &between(offset, offset + 1), scope).unwrap();
                points = images(&points, target, &factors, &[offset, offset + 1]);
            }
            1 | 2 => {
                karr.join(&at(&factors), scope).unwrap();
                points.insert(factors);
            }
            _ if factors != [0; DIMENSIONS] => {
                let only = |dim| if dim == target { 3 } else { 0 };
                let factors = if rng.bool() { factors } else { (0..DIMENSIONS).map(only).collect() };
                karr.assign(target, &row_of(&factors), &between(offset, offset), scope).unwrap();
                points = images(&points, target, &factors, &[offset]);
            }
            _ => {}
        }
        assert_is_hull(&karr, &points);
    }
    (karr, points)
}

#[test]
fn assignments_joins_and_projections_give_the_affine_hull() {
    let (mut rng, scope) = (Rng::with_seed(1), &Scope::default());
    for _ in 0..1500 {
        let ((mut karr, points), (other, other_points)) = (random_space(&mut rng), random_space(&mut rng));
        let union = &points | &other_points;
        assert_eq!(karr.leq(&other), rank(&union) == rank(&other_points));
        karr.join(&other, scope).unwrap();
        assert_is_hull(&karr, &union);
        let parts = [Factor::Group(&other, &[Some(0), None, Some(2), None]), Factor::Range(1, &between(7, 7))];
        let projected = other_points.iter().map(|point| vec![point[0], 7, point[2]]).collect();
        assert_is_hull(&Karr::product(3, &parts, scope).unwrap(), &projected);
    }
}

#[test]
fn conditions_keep_exactly_the_points_that_satisfy_them() {
    let (mut rng, window) = (Rng::with_seed(2), grid(&[(-3, 3); DIMENSIONS]));
    for _ in 0..200 {
        let (mut karr, points) = random_space(&mut rng);
        let (factors, value) = ([1, rng.i64(-2..=2), rng.i64(-2..=2), rng.i64(-2..=2)], rng.i64(-2..=2));
        let values: std::collections::BTreeSet<_> = points.iter().map(|point| dot(&factors, point)).collect();
        let constant = values.first().filter(|_| values.len() == 1);
        assert_eq!(karr.bounds(&row_of(&factors)), constant.map_or(Bounds::default(), |&only| between(only, only)));
        let mut expected = members(&karr, window.clone(), &Int::ZERO);
        expected.retain(|point| dot(&factors, point) == value);
        let has_point = karr.constrain(&row_of(&factors), &between(value, value), &Scope::default()).unwrap();
        assert_eq!(if has_point { members(&karr, window.clone(), &Int::ZERO) } else { Points::new() }, expected);
    }
}

#[test]
fn no_number_is_both_even_and_odd() {
    let (mut karr, scope) = (universe(3), &Scope::default());
    assert!(karr.constrain(&row_of(&[1, -2, 0]), &between(0, 0), scope).unwrap());
    assert!(karr.clone().constrain(&row_of(&[1, 0, -3]), &between(1, 1), scope).unwrap());
    assert!(!karr.constrain(&row_of(&[1, 0, -2]), &between(1, 1), scope).unwrap());
}

#[test]
fn coefficients_grow_exactly_until_the_size_limit() {
    let (mut karr, scope) = (universe(3), &Scope::default());
    karr.assign(1, &row_of(&[1]), &between(0, 0), scope).unwrap();
    karr.assign(2, &row_of(&[1]), &between(5, 5), scope).unwrap();
    for round in 1..=300 {
        karr.assign(1, &row_of(&[0, 1 << 40]), &between(0, 0), scope).unwrap();
        if round == 10 {
            assert_eq!(karr.bounds(&[(0, &Int::ONE << 400), (1, -Int::ONE)]), between(0, 0));
            assert_eq!(scope.losses(), 0);
        }
    }
    assert_eq!(scope.losses(), Loss::SizeLimit as u32);
    assert_eq!(karr.bounds(&row_of(&[-1, 0, 1])), between(5, 5));
    assert_eq!(karr.equations.len(), 1);
}

#[test]
fn solutions_cover_random_runs() {
    for shape in [Shape::Mixed, Shape::Linear, Shape::Ssa] {
        check_random_programs("karr", shape, 20);
        check_random_programs("karr/size-limit=2", shape, 10);
    }
}

#[test]
fn the_terms_and_the_digits_of_an_equation_count_towards_the_budget() {
    let bytes = |row: &Row| {
        let mut karr = universe(50);
        assert!(karr.constrain(row, &between(0, 0), &Scope::default()).unwrap());
        karr.heap_bytes()
    };
    let short = bytes(&row_of(&[1, 1]));
    assert!(bytes(&row_of(&[1; 50])) >= short + 50 * size_of::<(Dim, Int)>());
    assert!(bytes(&[(0, &Int::ONE << 4000), (1, Int::ONE)]) >= short + 500);
}
