//! Polyhedra against enumerated point sets, and at their limits.

use fastrand::Rng;

use super::*;
use crate::domain::relational::points::{Points, between, dot, extremes, grid, images, members, row_of};
use crate::error::ErrorKind;
use crate::lattice::Thresholds;
use crate::lattice::{Allowance, Verdict};
use crate::program::Var;
use crate::testing::{Shape, check_random_programs, solve};

fn boxed(ranges: &[Bounds], scope: &Scope) -> Polyhedron {
    let parts: Vec<_> = ranges.iter().enumerate().map(|(dim, range)| Factor::Range(dim, range)).collect();
    Polyhedron::product(ranges.len(), &parts, scope).unwrap()
}

fn at(point: &[i64]) -> Polyhedron {
    boxed(&point.iter().map(|&value| between(value, value)).collect::<Vec<_>>(), &Scope::default())
}

fn hull(points: &[&[i64]]) -> Polyhedron {
    let mut hull = at(points[0]);
    points.iter().for_each(|point| hull.join(&at(point), &Scope::default()).unwrap());
    hull
}

fn at_least(lower: i64) -> Bounds {
    Bounds { lower: Some(lower.into()), upper: None }
}

fn at_most(upper: i64) -> Bounds {
    Bounds { lower: None, upper: Some(upper.into()) }
}

fn limited(size_limit: usize) -> Scope {
    let scope = Scope::default();
    scope.begin_solve(usize::MAX, Some(size_limit));
    scope
}

fn random_row(rng: &mut Rng, dimensions: usize) -> Vec<i64> {
    let mut factors: Vec<i64> = (0..dimensions).map(|_| [0, 0, 0, 1, 1, -1, -1, 2, -3][rng.usize(..9)]).collect();
    factors[rng.usize(..dimensions)] = if rng.bool() { 1 } else { -1 };
    factors
}

/// The two descriptions agree, and converting one of them afresh gives the same rows.
fn assert_consistent(polyhedron: &Polyhedron) {
    let scope = limited(1 << 20);
    let work = &mut Work::new(&scope);
    let Ok(cone) = Int::cone_of(polyhedron, work) else { panic!("no cone") };
    let mut fresh = Cone::universe(polyhedron.dimensions());
    assert!(fresh.add(RowKind::Constraints, &cone.constraints, work).is_ok());
    assert!(fresh.constraints.is_same(&cone.constraints), "{cone:?} {fresh:?}");
    assert!(fresh.generators.is_same(&cone.generators), "{cone:?} {fresh:?}");
}

/// A bounded polyhedron in three dimensions and its integer points, each coordinate moved by `origin`.
#[derive(Clone)]
struct Model {
    polyhedron: Polyhedron,
    points: Points,
    origin: Int,
}

impl Model {
    fn cube(origin: &Int, scope: &Scope) -> Model {
        let range = between(origin - &Int::from(2), origin + &Int::from(2));
        Model { polyhedron: boxed(&vec![range; 3], scope), points: grid(&[(-2, 2); 3]), origin: origin.clone() }
    }

    fn moved(&self, low: i64, high: i64, origins: i64) -> Bounds {
        let shift = &self.origin * &Int::from(origins);
        between(Int::from(low) + &shift, Int::from(high) + &shift)
    }

    fn range(&self, factors: &[i64]) -> (i64, i64) {
        let Bounds { lower, upper } = self.polyhedron.bounds(&row_of(factors));
        let shift = &self.origin * &Int::from(factors.iter().sum::<i64>());
        ((lower.unwrap() - &shift).to_i64().unwrap(), (upper.unwrap() - &shift).to_i64().unwrap())
    }

    /// Returns whether points are left.
    fn step(&mut self, other: &Model, rng: &mut Rng, scope: &Scope) -> bool {
        let (factors, probe) = (random_row(rng, 3), random_row(rng, 3));
        let (row, weight) = (row_of(&factors), factors.iter().sum::<i64>());
        let ((least, greatest), before) = (self.range(&factors), self.clone());
        // What must be covered, and either that nothing else is, or the bounds that `probe` has.
        let (expected, probed): (Points, _) = match rng.u8(..7) {
            0..=2 => {
                let low = rng.i64(least - 1..=greatest.max(least));
                let high = low + rng.i64(0..6);
                let kept = self.points.iter().filter(|point| (low..=high).contains(&dot(&factors, point)));
                let kept: Points = kept.cloned().collect();
                if !self.polyhedron.constrain(&row, &before.moved(low, high, weight), scope).unwrap() {
                    assert_eq!(kept, Points::new());
                    return false;
                }
                (kept, None)
            }
            3 | 4 if greatest - least < 12 => {
                let (target, low) = (rng.usize(..3), -least - 3);
                let high = low + rng.i64(0..2);
                self.polyhedron.assign(target, &row, &before.moved(low, high, 1 - weight), scope).unwrap();
                let mut source: Vec<i64> = (0..3).map(|dim| probe[target] * factors[dim] + probe[dim]).collect();
                source[target] -= probe[target];
                let ((lower, upper), ends) = (before.range(&source), [probe[target] * low, probe[target] * high]);
                let probed = (lower + ends[0].min(ends[1]), upper + ends[0].max(ends[1]));
                (images(&self.points, target, &factors, &[low, high]), Some(probed))
            }
            5 => {
                if !self.polyhedron.meet(&other.polyhedron, scope).unwrap() {
                    assert!(self.points.is_disjoint(&other.points));
                    return false;
                }
                (&self.points & &other.points, None)
            }
            _ => {
                self.polyhedron.join(&other.polyhedron, scope).unwrap();
                assert!(before.polyhedron.leq(&self.polyhedron) && other.polyhedron.leq(&self.polyhedron));
                let (own, others) = (before.range(&probe), other.range(&probe));
                (&self.points | &other.points, Some((own.0.min(others.0), own.1.max(others.1))))
            }
        };
        if let Representation::Words(cone) = &self.polyhedron.0 {
            assert!(cone.constraints.len().max(cone.generators.len()) <= scope.size_limit().unwrap_or(usize::MAX));
        }
        let window = grid(&[[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|unit| self.range(&unit)));
        self.points = members(&self.polyhedron, window, &self.origin);
        assert!(expected.is_subset(&self.points));
        assert!(!self.polyhedron.leq(&other.polyhedron) || self.points.is_subset(&other.points));
        if self.points.is_empty() {
            return false;
        }
        let (range, (lower, upper)) = (self.range(&probe), extremes(&self.points, &probe));
        assert!(range.0 <= lower && upper <= range.1);
        if scope.losses() == 0 {
            assert_consistent(&self.polyhedron);
            match probed {
                Some(probed) => assert!(probed.0 <= range.0 && range.1 <= probed.1),
                None => assert_eq!(self.points, expected),
            }
        }
        true
    }
}

fn run_random_steps(origin: &Int, steps: usize, scope: &Scope) {
    let mut rng = Rng::with_seed(steps as u64);
    let mut models = vec![Model::cube(origin, scope); 3];
    for _ in 0..steps {
        let (index, other) = (rng.usize(..3), models[rng.usize(..3)].clone());
        if rng.u8(..12) == 0 || !models[index].step(&other, &mut rng, scope) {
            models[index] = Model::cube(origin, scope);
        }
    }
}

#[test]
fn operations_agree_with_enumerated_points() {
    let scope = Scope::default();
    run_random_steps(&Int::ZERO, 3000, &scope);
    assert_eq!(scope.losses(), 0);
}

#[test]
fn numbers_past_a_machine_word_stay_exact() {
    for origin in [Int::from(i64::MAX - 2), Int::from(i64::MIN + 2), &Int::ONE << 100] {
        let scope = Scope::default();
        run_random_steps(&origin, 150, &scope);
        assert_eq!(scope.losses(), 0);
    }
}

#[test]
fn every_size_limit_is_sound_and_reported() {
    for size_limit in [0, 3, 6, 9] {
        let scope = limited(size_limit);
        run_random_steps(&Int::ZERO, 300, &scope);
        assert_eq!(scope.losses(), Loss::SizeLimit as u32);
    }
}

/// Unbounded, and of any affine dimension.
fn random_polyhedron(rng: &mut Rng, dimensions: usize) -> Polyhedron {
    let scope = &Scope::default();
    let mut polyhedron = boxed(&vec![Bounds::default(); dimensions], scope);
    for _ in 0..rng.usize(..2 * dimensions) {
        let (row, value) = (row_of(&random_row(rng, dimensions)), rng.i64(-4..=4));
        let range = [at_least(value), at_most(value), between(value, value + rng.i64(0..3))][rng.usize(..3)].clone();
        let mut next = polyhedron.clone();
        if rng.u8(..3) == 0 {
            polyhedron.assign(rng.usize(..dimensions), &row, &range, scope).unwrap();
        } else if next.constrain(&row, &range, scope).unwrap() {
            polyhedron = next;
        }
        assert_consistent(&polyhedron);
    }
    polyhedron
}

#[test]
fn products_projections_and_joins_of_unbounded_sets_have_the_bounds_of_their_parts() {
    let (mut rng, scope) = (Rng::with_seed(3), &Scope::default());
    for _ in 0..500 {
        let (a, b) = (random_polyhedron(&mut rng, 4), random_polyhedron(&mut rng, 4));
        let parts =
            [Factor::Group(&a, &[Some(0), None, Some(3), Some(4)]), Factor::Group(&b, &[None, Some(1), None, Some(5)])];
        let (product, f) = (Polyhedron::product(6, &parts, scope).unwrap(), random_row(&mut rng, 4));
        assert_consistent(&product);
        assert_eq!(product.bounds(&row_of(&[f[0], 0, 0, f[2], f[3]])), a.bounds(&row_of(&[f[0], 0, f[2], f[3]])));
        assert_eq!(product.bounds(&row_of(&[0, f[1], 0, 0, 0, f[3]])), b.bounds(&row_of(&[0, f[1], 0, f[3]])));
        let mut labels = [0, 1, 2, 3, 4, 5];
        product.components(&mut labels);
        assert!(labels[2] == 2 && [0, 3, 4].iter().all(|&dim| labels[dim] != labels[1] && labels[dim] != labels[5]));

        let mut joined = a.clone();
        joined.join(&b, scope).unwrap();
        assert_consistent(&joined);
        assert_eq!(joined.bounds(&row_of(&f)), a.bounds(&row_of(&f)).hull(b.bounds(&row_of(&f))));
        assert_eq!(joined.equals(&a), b.leq(&a));
    }
}

#[test]
fn widening_keeps_the_constraints_that_are_stable() {
    let scope = &Scope::default();
    let mut widened = at(&[0, 5]);
    widened.widen(&hull(&[&[0, 5], &[1, 7]]), &[Thresholds::default().of(Var(0)); 2], scope).unwrap();
    assert_eq!((widened.bounds(&row_of(&[-2, 1])), widened.bounds(&axis(0))), (between(5, 5), at_least(0)));

    let (triangle, larger) = (hull(&[&[0, 0], &[1, 0], &[1, 1]]), hull(&[&[0, 0], &[2, 0], &[2, 1], &[1, 1]]));
    let mut widened = triangle.clone();
    widened.widen(&larger, &[Thresholds::default().of(Var(0)); 2], scope).unwrap();
    let bounds = [[1, 0], [0, 1], [1, -1]].map(|row| widened.bounds(&row_of(&row)));
    assert_eq!(bounds, [at_least(0), between(0, 1), at_least(0)]);
    widened.narrow(&larger, scope).unwrap();
    assert!(widened.equals(&larger));
    widened.narrow(&triangle, scope).unwrap();
    assert!(widened.equals(&larger));

    let mut widened = triangle;
    widened.widen(&larger, &[Thresholds::for_all(&[10, 20].map(Int::from)).of(Var(0)); 2], scope).unwrap();
    assert_eq!(widened.bounds(&axis(0)), between(0, 10));
    assert_eq!(widened.bounds(&axis(1)), between(0, 1), "it was only implied, but is stable");
}

#[test]
fn widening_ends_when_two_implied_bounds_take_turns() {
    for thresholds in [&[][..], &[Int::ZERO]].map(Thresholds::for_all) {
        let (mut state, scope) = (hull(&[&[0, 0], &[1, 0], &[0, 1], &[1, 1]]), &Scope::default());
        for turn in 0..10 {
            let Some(reach) = state.bounds(&axis(turn % 2)).upper.and_then(|upper| upper.to_i64()) else { break };
            let mut joined = state.clone();
            joined.join(&at(&if turn % 2 == 0 { [reach + 1, reach] } else { [reach, reach + 1] }), scope).unwrap();
            state.widen(&joined, &[thresholds.of(Var(0)); 2], scope).unwrap();
        }
        assert_eq!([0, 1].map(|dim| state.bounds(&axis(dim))), [at_least(0), at_least(0)]);
    }
}

#[test]
fn widening_keeps_each_octagonal_bound_that_has_never_moved() {
    let (rng, scope, none) = (&mut Rng::with_seed(5), &limited(1024), Thresholds::default());
    let forms = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1], [0, 1, 1], [0, 1, -1]];
    let forms = forms.map(|form| row_of(&form));
    for _ in 0..100 {
        let points = [(); 4].map(|()| [(); 3].map(|()| rng.i64(-3..=3)));
        let mut state = hull(&points.each_ref().map(|point| &point[..]));
        let mut stable = forms.each_ref().map(|form| state.bounds(form));
        for _ in 0..4 {
            let point = at(&[(); 3].map(|()| rng.i64(-4..=4)));
            let mut joined = state.clone();
            joined.join(&point, scope).unwrap();
            state.widen(&joined, &[none.of(Var(0)); 3], scope).unwrap();
            assert!(joined.leq(&state));
            for (form, stable) in forms.iter().zip(&mut stable) {
                *stable = none.of(Var(0)).widen(stable.clone(), &point.bounds(form));
                assert!(state.bounds(form).is_within(stable), "{form:?} in {points:?}");
            }
        }
    }
}

#[test]
fn widening_covers_its_arguments_and_ends() {
    let mut rng = Rng::with_seed(4);
    for round in 0..200 {
        let scope = &limited(if round % 4 == 0 { 5 } else { 256 });
        let thresholds = Thresholds::for_all(&[-3, 0, 4].map(Int::from)[..rng.usize(..4)]);
        let thresholds = &[thresholds.of(Var(0)); 3];
        let (mut state, mut growths) = (at(&[0, 0, 0]), 0);
        for step in 1..60 {
            let mut joined = state.clone();
            joined.join(&at(&[(); 3].map(|()| rng.i64(-step / 3..=step / 2))), scope).unwrap();
            if !joined.leq(&state) {
                state.widen(&joined, thresholds, scope).unwrap();
                assert!(joined.leq(&state));
                growths += 1;
            }
        }
        assert!(growths < 25);
    }
}

#[test]
fn bounds_are_rounded_until_they_are_integers() {
    let scope = &Scope::default();
    let mut line = boxed(&[at_least(0), Bounds::default()], scope);
    assert!(line.constrain(&row_of(&[3, -5]), &between(1, 1), scope).unwrap());
    assert_eq!((line.bounds(&axis(0)), line.bounds(&axis(1))), (at_least(2), at_least(1)));

    let mut even = boxed(&vec![Bounds::default(); 3], scope);
    assert!(even.constrain(&row_of(&[1, -2, 0]), &between(0, 0), scope).unwrap());
    assert!(!even.constrain(&row_of(&[1, 0, -2]), &between(1, 1), scope).unwrap());
}

#[test]
fn a_cube_too_large_to_list_keeps_its_bounds() {
    let scope = &Scope::default();
    let mut cube = boxed(&vec![between(0, 9); 60], scope);
    assert!(cube.constrain(&row_of(&[1, 2]), &at_most(5), scope).unwrap());
    assert_eq!([0, 1, 59].map(|dim| cube.bounds(&axis(dim))), [between(0, 5), between(0, 2), between(0, 9)]);
    assert_eq!(scope.losses(), Loss::SizeLimit as u32);
}

#[test]
fn coefficients_grow_exactly_until_the_size_limit() {
    let (mut segment, scope) = (hull(&[&[0, 0], &[1, 1]]), &Scope::default());
    for round in 1..=40 {
        segment.assign(1, &row_of(&[0, 1 << 40]), &between(0, 0), scope).unwrap();
        let relation = segment.bounds(&[(0, &Int::ONE << (40 * round)), (1, -Int::ONE)]);
        assert_eq!(relation == between(0, 0), scope.losses() == 0);
        assert_eq!(scope.losses() == 0, round <= 25);
    }
    assert_eq!(segment.bounds(&axis(1)), between(0, &Int::ONE << 1600));
}

#[test]
fn without_a_size_limit_the_memory_budget_stops_a_blow_up() {
    let scope = Scope::default();
    scope.begin_solve(1 << 17, Some(usize::MAX));
    let range = between(0, 1);
    let parts: Vec<_> = (0..40).map(|dim| Factor::Range(dim, &range)).collect();
    assert_eq!(Polyhedron::product(40, &parts, &scope).unwrap_err().kind(), ErrorKind::MemoryBudget);
}

#[test]
fn a_hull_with_too_many_facets_keeps_the_equalities_and_the_simple_relations() {
    let arc = |xs: std::ops::Range<i64>| xs.map(|x| [x, x * x, 2 * x + 5]).collect::<Vec<_>>();
    let [mut a, b] = [arc(0..8), arc(8..16)].map(|arc| hull(&arc.iter().map(|point| &point[..]).collect::<Vec<_>>()));
    let (exact, scope) = (a.clone(), &limited(12));
    a.join(&b, scope).unwrap();
    assert_eq!(scope.losses(), Loss::SizeLimit as u32);
    assert!(exact.leq(&a) && b.leq(&a));
    let rows = [[-2, 0, 1], [0, 1, 0], [-1, 1, 0]].map(|row| a.bounds(&row_of(&row)));
    assert_eq!((&rows[0], &rows[1], &rows[2].lower), (&between(5, 5), &between(0, 225), &Some(Int::ZERO)));
}

#[test]
fn solutions_cover_random_runs() {
    crate::testing::check_random_programs("polyhedra/thresholds=none/size-limit=64", crate::testing::Shape::Linear, 40);
    for shape in [Shape::Mixed, Shape::Linear, Shape::Ssa] {
        for setup in ["polyhedra", "polyhedra/size-limit=7", "polyhedra/widening-delay=0/thresholds=none"] {
            check_random_programs(setup, shape, 10);
        }
    }
}

#[test]
fn hundreds_of_bounded_variables_keep_their_bounds() {
    let names: String = (0..200).map(|var| format!(" v{var}")).collect();
    let side =
        |node, low| (0..200).map(move |var| format!("{node}: assume v{var} >= {low} and v{var} <= {}\n", low + var));
    let body: String = side("L", 1).chain(side("R", 3)).collect();
    let program =
        format!("var{names} : u8\nentry A\nA -> L\nA -> R\nL -> J\nR -> J\n{body}J: assert v7 >= 1 and v199 <= 202");
    let solution = solve("polyhedra/size-limit=32", &program).unwrap();
    solution.check().unwrap();
    assert_eq!(solution.losses, Loss::SizeLimit as u32);
    assert_eq!(solution.assertions().unwrap()[0].verdict, Verdict::Proved);
}

#[test]
fn only_a_solve_that_never_widens_pays_for_its_hulls() {
    let grow = |may_lose_precision| {
        let (scope, mut curve) = (Scope::default(), at(&[0, 1]));
        scope.set_allowance(Some(Allowance { work: 10, may_lose_precision }));
        (1..30).try_for_each(|x| curve.join(&at(&[x, 1 << x]), &scope)).map_err(|error| error.kind())
    };
    assert_eq!(grow(false), Err(ErrorKind::StepBudget));
    assert_eq!(grow(true), Ok(()));
}

#[test]
fn a_product_fits_exactly_if_its_generators_do() {
    let (mut rng, scope) = (Rng::with_seed(5), &Scope::default());
    for _ in 0..200 {
        let (a, b) = (random_polyhedron(&mut rng, 3), random_polyhedron(&mut rng, 3));
        let parts = [Factor::Group(&a, &[Some(0), Some(1), Some(2)]), Factor::Group(&b, &[Some(3), Some(4), Some(5)])];
        let product = Polyhedron::product(6, &parts, scope).unwrap();
        let Ok(cone) = Int::cone_of(&product, &mut Work::new(scope)) else { panic!("no cone") };
        let generators = cone.generators.len();
        assert!(Polyhedron::fits(6, &parts, &limited(generators.max(6))), "{a:?} {b:?}");
        assert!(!Polyhedron::fits(6, &parts, &limited(generators - 1)), "{a:?} {b:?}");
    }
}

#[test]
fn a_hull_has_at_most_a_quarter_of_the_size_limit_in_facets() {
    let (mut polygon, scope) = (at(&[0, 0]), &limited(160));
    for corners in 2..=41 {
        polygon.join(&at(&[corners, corners * corners]), scope).unwrap();
        assert_eq!(scope.losses() == 0, corners <= 40, "{corners} corners");
    }
}

#[test]
fn a_small_hull_costs_a_solve_little() {
    let (scope, mut curve) = (Scope::default(), at(&[0, 0]));
    scope.set_allowance(Some(Allowance { work: 1000, may_lose_precision: false }));
    (1..10).for_each(|x| curve.join(&at(&[x, x * x]), &scope).unwrap());
}

#[test]
fn narrowing_recovers_a_bound_in_any_octagonal_direction() {
    let scope = &Scope::default();
    for factors in grid(&[(-1, 1); 2]).into_iter().filter(|factors| factors != &[0, 0]) {
        let mut old = boxed(&vec![Bounds::default(); 2], scope);
        let mut new = old.clone();
        assert!(new.constrain(&row_of(&factors), &at_most(3), scope).unwrap());
        old.narrow(&new, scope).unwrap();
        assert_eq!(old.bounds(&row_of(&factors)), at_most(3), "{factors:?}");
    }
}

#[test]
fn a_box_fits_exactly_if_its_corners_and_directions_do() {
    let (mut rng, scope) = (Rng::with_seed(6), &Scope::default());
    let kinds = [between(0, 5), between(-1, 0), between(3, 3), at_least(2), at_most(2)];
    for _ in 0..50 {
        let ranges = [(); 5].map(|()| rng.choice(&kinds).unwrap().clone());
        let parts: Vec<_> = ranges.iter().enumerate().map(|(dim, range)| Factor::Range(dim, range)).collect();
        let product = boxed(&ranges, scope);
        let Ok(cone) = Int::cone_of(&product, &mut Work::new(scope)) else { panic!("no cone") };
        let generators = cone.generators.len();
        assert!(Polyhedron::fits(5, &parts, &limited(generators.max(5))), "{ranges:?}");
        assert!(!Polyhedron::fits(5, &parts, &limited(generators - 1)), "{ranges:?}");
    }
}

#[test]
fn coefficients_have_four_bits_for_each_unit_of_the_size_limit_within_fixed_ends() {
    for (size_limit, most_bits) in [(40, 256), (100, 400), (2000, 8000), (1 << 20, 16384)] {
        for bits in [most_bits, most_bits + 1] {
            let scope = &limited(size_limit);
            let mut line = boxed(&[Bounds::default(), Bounds::default()], scope);
            line.assign(1, &[(0, &Int::ONE << (bits - 1))], &between(0, 0), scope).unwrap();
            assert_eq!(scope.losses() == 0, bits == most_bits, "{bits} bits under {size_limit}");
        }
    }
}

#[test]
fn dense_equalities_in_the_most_dimensions_meet_exactly() {
    let (mut rng, scope) = (Rng::with_seed(7), &Scope::default());
    let dimensions = Limit::of(scope).dimensions();
    let mut space = boxed(&vec![Bounds::default(); dimensions], scope);
    let mut whole = space.clone();
    let rows = (dimensions - 16..dimensions).map(|last| {
        let factor = |dim| if dim < dimensions - 16 { rng.i64(1..4) } else { i64::from(dim == last) };
        row_of(&(0..dimensions).map(factor).collect::<Vec<_>>())
    });
    let rows: Vec<_> = rows.collect();
    rows.iter().for_each(|row| assert!(space.constrain(row, &between(1, 1), scope).unwrap()));
    assert!(whole.meet(&space, scope).unwrap());
    assert_eq!(scope.losses(), 0);
    rows.iter().for_each(|row| assert_eq!(whole.bounds(row), between(1, 1)));
}
