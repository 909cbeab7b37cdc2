use fastrand::Rng;
use kildall::{Closures, Direction, Edge, EdgeValue, ErrorKind, Lattice, Solver, Transfers, Values, Widening};

use crate::naive::{Cfg, DIRECTIONS, Ends, Equations};
use crate::{assert_fails, read_elsewhere};

type Interval = (i64, i64);

const EMPTY: Interval = (i64::MAX, i64::MIN);

#[derive(Clone, Copy)]
enum Intervals {
    /// Widens by joining, which must give the least fixpoint.
    Joining,
    Widening,
    Narrowing,
}

impl Lattice for Intervals {
    type Value = Interval;

    fn bottom(&self) -> Interval {
        EMPTY
    }

    fn join(&self, into: &mut Interval, from: &Interval) -> bool {
        let hull = (into.0.min(from.0), into.1.max(from.1));
        std::mem::replace(into, hull) != hull
    }
}

impl Widening for Intervals {
    fn widen(&self, old: &mut Interval, joined: &Interval) {
        *old = match self {
            Intervals::Joining => *joined,
            _ => (if joined.0 < old.0 { i64::MIN } else { old.0 }, if joined.1 > old.1 { i64::MAX } else { old.1 }),
        };
    }

    fn narrow(&self, old: &mut Interval, new: &Interval) {
        if let Intervals::Narrowing = self {
            *old = *new;
        }
    }
}

/// What is done to one counter.
#[derive(Clone, Copy)]
enum Step {
    Nothing,
    Set(i64),
    Add(i64),
    AtMost(i64),
    AtLeast(i64),
}

struct Counter {
    nodes: Vec<Step>,
    edges: Vec<([u32; 3], Step)>,
    /// Sums are cut off here, on both sides of 0.
    limit: i64,
}

impl Counter {
    fn random(rng: &mut Rng, graph: &Cfg, limit: i64) -> Counter {
        let mut step = || match rng.u8(0..8) {
            0 => Step::Set(rng.i64(-9..9)),
            1 | 2 => Step::Add(rng.i64(-2..4)),
            3 => Step::AtMost(rng.i64(-3..15)),
            4 => Step::AtLeast(rng.i64(-9..9)),
            _ => Step::Nothing,
        };
        let nodes = graph.successors.iter().map(|_| step()).collect();
        Counter { nodes, edges: graph.edges().into_iter().map(|edge| (edge, step())).collect(), limit }
    }

    /// `None` if a test fails.
    fn apply(&self, step: Step, (low, high): Interval) -> Option<Interval> {
        let add = |bound: i64, amount| bound.saturating_add(amount).clamp(-self.limit, self.limit);
        match step {
            Step::Set(value) => Some((value, value)),
            Step::Add(amount) if low <= high => Some((add(low, amount), add(high, amount))),
            Step::Add(_) | Step::Nothing => Some((low, high)),
            Step::AtMost(most) => (low <= high.min(most)).then_some((low, high.min(most))),
            Step::AtLeast(least) => (low.max(least) <= high).then_some((low.max(least), high)),
        }
    }

    fn pose<R>(&self, graph: &Cfg, direction: Direction, seeds: bool, ask: impl Fn(Equations<Intervals>) -> R) -> R {
        ask(Equations {
            graph,
            direction,
            seeds_every_node: seeds,
            lattice: &Intervals::Joining,
            boundary: &|node| (0, (node % 3).into()),
            node: &|node, value| self.apply(self.nodes[node as usize], value).unwrap_or(EMPTY),
            edge: &|edge, value| self.apply(self.edges[edge].1, value),
        })
    }
}

impl Transfers<Interval> for Counter {
    fn boundary(&mut self, node: u32) -> Interval {
        (0, (node % 3).into())
    }

    fn node(&mut self, node: u32, value: &mut Interval) {
        *value = self.apply(self.nodes[node as usize], *value).unwrap_or(EMPTY);
    }

    fn edge(&mut self, edge: Edge, value: &mut EdgeValue<'_, Interval>) {
        let (_, step) = self.edges.iter().find(|known| known.0 == [edge.from, edge.index, edge.to]).unwrap();
        match self.apply(*step, **value) {
            None => value.rule_out(),
            Some(result) if result == **value => {}
            // The second write must not undo the first.
            Some(result) => {
                value.0 = result.0;
                value.1 = result.1;
                assert_eq!(**value, result);
            }
        }
    }
}

fn ends<V: Clone>(values: &Values<V>, count: usize) -> Ends<V> {
    (0..count as u32).map(|node| [values.before(node), values.after(node)].map(|it| it.unwrap().cloned())).collect()
}

fn random_options(rng: &mut Rng, solver: &mut Solver, graph: &Cfg) {
    solver.options.seed_every_node = rng.u8(0..4) == 0;
    solver.options.widening_delay = rng.u32(0..3);
    solver.options.narrowing_passes = rng.u32(0..3);
    solver.options.widening_points = (0..rng.u8(0..3)).map(|_| rng.u32(0..graph.successors.len() as u32)).collect();
}

#[test]
fn least_fixpoints_match_the_naive_solver() {
    let mut solver = Solver::new();
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let graph = Cfg::random(rng, if seed % 20 == 0 { 150 } else { 12 });
        let mut counter = Counter::random(rng, &graph, 20);
        random_options(rng, &mut solver, &graph);
        for direction in DIRECTIONS {
            let expected = counter.pose(&graph, direction, solver.options.seed_every_node, |it| it.least_fixpoint());
            let values = solver.solve(&graph, direction, &Intervals::Joining, &mut counter).unwrap();
            assert_eq!(ends(&values, expected.len()), expected, "seed {seed}, {direction:?}");
            let values = solver.solve_widened(&graph, direction, &Intervals::Joining, &mut counter).unwrap();
            assert_eq!(ends(&values, expected.len()), expected, "seed {seed}, {direction:?}, loop by loop");
        }
    }
}

#[test]
fn widening_ends_on_a_post_fixpoint() {
    let mut solver = Solver::new();
    let mut narrowed = 0;
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let graph = Cfg::random(rng, if seed % 20 == 0 { 100 } else { 12 });
        let mut counter = Counter::random(rng, &graph, i64::MAX);
        random_options(rng, &mut solver, &graph);
        for direction in DIRECTIONS {
            let [wide, narrow] = [Intervals::Widening, Intervals::Narrowing].map(|lattice| {
                let values = solver.solve_widened(&graph, direction, &lattice, &mut counter).unwrap();
                let found = ends(&values, graph.successors.len());
                let again =
                    counter.pose(&graph, direction, solver.options.seed_every_node, |it| it.round(found.clone()));
                assert_eq!(again, found, "seed {seed}, {direction:?}");
                found
            });
            narrowed += u32::from(wide != narrow);
        }
    }
    assert!(narrowed > 50, "{narrowed}");
}

const LOOP: &[&[u32]] = &[&[1], &[2, 3], &[1], &[]];

fn count_to(limit: i64) -> impl Transfers<Interval> {
    let step = |node, (low, high): &mut Interval| {
        if node == 2 {
            *low = low.saturating_add(1);
            *high = high.saturating_add(1);
        }
    };
    Closures::new(|_| (0, 0), step).on_edges(move |edge, value| match edge.to {
        2 => value.1 = value.1.min(limit - 1),
        3 if value.1 < limit => value.rule_out(),
        3 => value.0 = value.0.max(limit),
        _ => {}
    })
}

#[test]
fn narrowing_recovers_the_bound_of_a_loop() {
    let mut solver = Solver::new();
    let mut at_exit = |lattice, passes| {
        solver.options.narrowing_passes = passes;
        let values = solver.solve_widened(LOOP, Direction::Forward, &lattice, &mut count_to(1 << 40)).unwrap();
        assert!((4..20).contains(&values.steps()));
        read_elsewhere(values, |values| *values.before(3).unwrap().unwrap())
    };
    assert_eq!(at_exit(Intervals::Narrowing, 2), (1 << 40, 1 << 40));
    assert_eq!(at_exit(Intervals::Narrowing, 0), (1 << 40, i64::MAX));
    assert_eq!(at_exit(Intervals::Widening, 2), (1 << 40, i64::MAX));
}

#[test]
fn a_delay_lets_a_short_loop_end_by_joins() {
    let mut solver = Solver::new();
    solver.options.widening_delay = 5;
    let values = solver.solve_widened(LOOP, Direction::Forward, &Intervals::Widening, &mut count_to(4)).unwrap();
    assert_eq!(values.before(3).unwrap(), Some(&(4, 4)));
}

#[test]
fn an_endless_ascent_meets_the_budget() {
    let (mut solver, lattice) = (Solver::new(), &Intervals::Joining);
    let outcome = solver.solve(LOOP, Direction::Forward, lattice, &mut count_to(i64::MAX));
    assert_fails(outcome, ErrorKind::StepBudget, "the step budget of 1008000 ran out before a fixpoint");
    solver.options.max_steps = Some(50);
    let outcome = solver.solve_widened(LOOP, Direction::Forward, lattice, &mut count_to(i64::MAX));
    assert_fails(outcome, ErrorKind::StepBudget, "the step budget of 50 ran out before a fixpoint");
    let values = solver.solve(LOOP, Direction::Forward, lattice, &mut count_to(3)).unwrap();
    assert_eq!(values.after(3).unwrap(), Some(&(3, 3)));
}

#[test]
fn a_bad_node_is_named() {
    let mut solver = Solver::new();
    let good = Cfg { successors: vec![vec![1], vec![]], entries: vec![0], exits: vec![1] };
    let bad = [
        (Cfg { successors: vec![vec![1], vec![0, 2]], ..good.clone() }, "successor 1 of node 1: node 2"),
        (Cfg { exits: vec![u32::MAX], ..good.clone() }, "exit: node 4294967295"),
        (Cfg { entries: vec![0, 7], ..good.clone() }, "entry: node 7"),
    ];
    let transfers = &mut Closures::new(|_| (1, 1), |_, _| {});
    for ((graph, cause), direction) in bad.iter().zip(DIRECTIONS.into_iter().cycle()) {
        let message = format!("{cause} does not exist; there are 2");
        assert_fails(solver.solve(graph, direction, &Intervals::Joining, transfers), ErrorKind::OutOfRange, &message);
        let outcome = solver.solve_widened(graph, direction, &Intervals::Joining, transfers);
        assert_fails(outcome, ErrorKind::OutOfRange, &message);
    }
    let values = solver.solve(&good, Direction::Forward, &Intervals::Joining, transfers).unwrap();
    assert_eq!(values.after(1).unwrap(), Some(&(1, 1)));
    assert_fails(values.before(2), ErrorKind::OutOfRange, "node 2 does not exist; there are 2");
    assert_fails(values.after(2), ErrorKind::OutOfRange, "node 2 does not exist; there are 2");
    solver.options.widening_points = vec![5];
    let outcome = solver.solve_widened(&good, Direction::Forward, &Intervals::Joining, transfers);
    assert_fails(outcome, ErrorKind::OutOfRange, "widening point: node 5 does not exist; there are 2");
}

#[test]
fn exits_default_to_the_nodes_without_successors() {
    let graph: &[&[u32]] = &[&[1, 2, 3], &[], &[2], &[]];
    let transfers = &mut Closures::new(|exit| (i64::from(exit), i64::from(exit)), |_, _| {});
    let values = Solver::new().solve(graph, Direction::Backward, &Intervals::Joining, transfers).unwrap();
    assert_eq!(ends(&values, 4), [(1, 3), (1, 1), EMPTY, (3, 3)].map(|value| [Some(value); 2]));
}

#[test]
fn code_outside_loops_is_visited_once() {
    let graph: &[&[u32]] = &[&[1], &[2], &[1, 3], &[4], &[4, 5], &[6], &[5, 7], &[6, 8], &[]];
    for direction in DIRECTIONS {
        let mut visits = [0; 9];
        let count = |node: u32, value: &mut Interval| {
            visits[node as usize] += 1;
            value.1 = (value.1.max(0) + 1).min(100 * (visits.iter().filter(|&&count| count > 0).count() as i64));
        };
        Solver::new().solve(graph, direction, &Intervals::Joining, &mut Closures::new(|_| (0, 0), count)).unwrap();
        assert_eq!(visits.map(|count| count == 1), [true, false, false, true, false, false, false, false, true]);
    }
}

#[test]
fn an_empty_graph_takes_no_step() {
    let (mut solver, graph): (_, &[&[u32]]) = (Solver::new(), &[]);
    for direction in DIRECTIONS {
        assert_eq!(solver.solve(graph, direction, &Intervals::Joining, &mut count_to(1)).unwrap().steps(), 0);
        assert_eq!(solver.solve_widened(graph, direction, &Intervals::Joining, &mut count_to(1)).unwrap().steps(), 0);
        assert_eq!(solver.solve_bits(graph, direction, &kildall::GenKill::must(3)).unwrap().steps(), 0);
    }
}

#[test]
fn a_solver_outlives_a_panic_in_a_transfer() {
    let mut solver = Solver::new();
    let transfers = &mut Closures::new(|_| (0, 0), |node, _| assert_ne!(node, 2));
    let solve = || solver.solve_widened(LOOP, Direction::Forward, &Intervals::Narrowing, transfers);
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(solve)).is_err());
    let values = solver.solve_widened(LOOP, Direction::Forward, &Intervals::Narrowing, &mut count_to(9)).unwrap();
    assert_eq!(values.before(3).unwrap(), Some(&(9, 9)));
}
