//! Steps, budgets, large graphs and the checker.

use std::cell::Cell;

use fastrand::Rng;

use super::*;
use crate::engine::Flow;
use crate::engine::store::states::Delivery;
use crate::error::ErrorKind;
use crate::lattice::{Charge, FallibleLattice, FallibleWidening, Thresholds};
use crate::number::Int;
use crate::problem::Update;
use crate::program::Type;

/// Makes a bit-set problem take the path that every other domain takes.
fn force_general_path(problem: &mut Problem) {
    problem
        .add_callback(Site::Node(0), 1, Rc::new(OnWords { edit: |_, _: &mut [u64]| {}, takes_words: false }))
        .unwrap();
}

/// The dense path, the general one, and the general one with widening.
fn variants(mut problem: Problem) -> [Problem; 3] {
    let dense = problem.clone();
    force_general_path(&mut problem);
    let general = problem.clone();
    problem.options.solution = Some(SolutionKind::Widened);
    [dense, general, problem]
}

#[test]
fn a_graph_without_loops_takes_one_visit_for_each_node() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..100 {
        let mut numbers: Vec<u32> = (0..rng.u32(2..150)).collect();
        rng.shuffle(&mut numbers[1..]);
        let edges: Vec<_> =
            (1..numbers.len()).chain(1..numbers.len()).map(|to| (numbers[rng.usize(..to)], numbers[to])).collect();
        let graph = graph_of(numbers.len() as u32, edges);
        for direction in [Direction::Forward, Direction::Backward] {
            let mut problem = bit_problem(Join::Union, 200, direction);
            graph.nodes().for_each(|node| gen_kill(&mut problem, Site::Node(node), &[node], &[]));
            gen_kill(&mut problem, Site::Edge(0), &[199], &[]);
            for problem in variants(problem) {
                assert_eq!(solve(&graph, &problem).unwrap().steps, numbers.len() as u64);
            }
        }
    }
}

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(256 << 10).spawn(test).unwrap().join().unwrap();
}

#[test]
fn a_chain_of_a_million_nodes_fits_a_small_stack() {
    on_small_stack(|| {
        let count = 1_000_000;
        let graph = graph_of(count, (1..count).map(|node| (node - 1, node)));
        let mut problem = bit_problem(Join::Intersection, 2, Direction::Forward);
        gen_kill(&mut problem, Site::Node(0), &[1], &[]);
        for problem in variants(problem) {
            let solution = solve(&graph, &problem).unwrap();
            assert_eq!(facts_at(&solution, Point::after(Site::Node(count - 1))), Some(vec![1]));
            assert_eq!(solution.steps, u64::from(count));
        }
    });
}

#[test]
fn twenty_thousand_nested_loops_fit_a_small_stack() {
    on_small_stack(|| {
        let depth = 20_000;
        let tested_at_the_top = graph_of(depth, (1..depth).flat_map(|node| [(node - 1, node), (node, node - 1)]));
        let tested_at_the_bottom = graph_of(
            2 * depth,
            (1..2 * depth).map(|node| (node - 1, node)).chain((0..depth).map(|head| (2 * depth - 1 - head, head))),
        );
        for graph in [tested_at_the_top, tested_at_the_bottom] {
            for direction in [Direction::Forward, Direction::Backward] {
                let mut problem = bit_problem(Join::Union, 1, direction);
                gen_kill(&mut problem, Site::Node(depth / 2), &[0], &[]);
                for problem in variants(problem) {
                    let solution = solve(&graph, &problem).unwrap();
                    assert!(
                        graph.nodes().all(|node| facts_at(&solution, Point::before(Site::Node(node))) == Some(vec![0]))
                    );
                    assert!(solution.steps < 10 * u64::from(depth), "{} steps", solution.steps);
                }
            }
        }
    });
}

#[test]
fn a_budget_of_exactly_the_steps_and_bytes_needed_suffices() {
    let graph = graph_of(3, [(0, 1), (1, 1), (1, 2), (2, 0)]);
    let mut problem = bit_problem(Join::Union, 700, Direction::Forward);
    gen_kill(&mut problem, Site::Node(2), &[0], &[]);
    for mut problem in variants(problem) {
        let Solution { steps, bytes, .. } = solve(&graph, &problem).unwrap();
        (problem.options.max_steps, problem.options.max_bytes) = (Some(steps), bytes);
        solve(&graph, &problem).unwrap().check().unwrap();
        problem.options.max_steps = Some(steps - 1);
        assert_eq!(solve(&graph, &problem).err().unwrap().kind(), ErrorKind::StepBudget);
        (problem.options.max_steps, problem.options.max_bytes) = (None, bytes / 2);
        assert_eq!(solve(&graph, &problem).err().unwrap().kind(), ErrorKind::MemoryBudget);
    }
}

#[test]
fn the_checker_names_the_edge_that_breaks_a_constraint() {
    let mut graph = graph_of(3, [(0, 1), (1, 2)]);
    graph.set_name(2, "exit").unwrap();
    let lie = Rc::new(Cell::new(0));
    let told = Rc::clone(&lie);
    let mut problem = bit_problem(Join::Union, 2, Direction::Forward);
    let edit = move |_, words: &mut [u64]| words[0] |= told.get();
    problem.add_callback(Site::Edge(1), 1, Rc::new(OnWords { edit, takes_words: true })).unwrap();
    let solution = solve(&graph, &problem).unwrap();
    solution.check().unwrap();
    lie.set(2);
    let message = solution.check().unwrap_err().to_string();
    assert_eq!(message, "edge 1 (n1 -> exit): what it delivers is {1}, which {} does not cover");
}

#[test]
fn editing_a_transfer_for_ever_does_not_grow_the_problem() {
    let mut problem = bit_problem(Join::Union, 64, Direction::Forward);
    gen_kill(&mut problem, Site::Node(0), &[1], &[]);
    for round in 0..20_000 {
        problem.code_mut().truncate(Site::Node(1), 0);
        problem.code_mut().collect_garbage();
        gen_kill(&mut problem, Site::Node(1), &[round % 64; 8], &[]);
    }
    assert!(problem.code().all_numbers().len() < 10_000);
    let solution = solve(&graph_of(2, [(0, 1)]), &problem).unwrap();
    assert_eq!(facts_at(&solution, Point::after(Site::Node(1))), Some(vec![1, 19_999 % 64]));
}

#[test]
fn only_a_solve_that_need_not_end_has_a_budget_for_the_bytes_it_writes() {
    for (setup, runs_out) in
        [("interval/lfp", true), ("interval/lfp/max-steps=999", false), ("interval", false), ("sign", false)]
    {
        let (graph, problem) = crate::testing::load(setup, "entry A").unwrap();
        let mut budget = Budget::new(&graph, &problem);
        let outcome = (0..100).try_for_each(|_| {
            drop(Charge::new(problem.scope().meter(), 1 << 26));
            budget.step()
        });
        assert_eq!(outcome.err().map(|error| error.kind()), runs_out.then_some(ErrorKind::StepBudget), "{setup}");
    }
}

#[test]
fn a_larger_graph_may_write_more_bytes() {
    let (_, problem) = crate::testing::load("interval/lfp", "entry A").unwrap();
    let outcomes = [1, 4000].map(|nodes| {
        let mut budget = Budget::new(&graph_of(nodes, []), &problem);
        budget.spend(20 * u64::from(nodes)).unwrap();
        budget.spend(100).unwrap();
        (0..9).for_each(|_| drop(Charge::new(problem.scope().meter(), 1 << 27)));
        budget.spend(100).map_err(|error| error.kind())
    });
    assert_eq!(outcomes, [Err(ErrorKind::StepBudget), Ok(())]);
}

#[test]
fn nothing_is_known_of_a_variable_that_is_added_after_the_solve() {
    for (setup, ty) in [("interval", "int"), ("interval", "i32"), ("interval/lfp", "int"), ("octagon", "int")] {
        let solution = crate::testing::solve(setup, &format!("var x : {ty}\nentry A\nA: x := 1")).unwrap();
        for _ in 0..2 {
            let late = solution.problem.scope().terms_mut().add_variable(Type::Signed(8)).unwrap();
            let bounds = solution.facts(Point::after(Site::Node(0)), late.into()).unwrap().unwrap().bounds;
            assert_eq!([bounds.lower, bounds.upper], [-128, 127].map(|end| Some(Int::from(end))), "{setup}, {ty}");
        }
    }
}

/// Two nested loops on numbers that take every chance to go on: each entry needs a widening, and each narrowing gains.
#[derive(Default)]
struct Restless {
    inner_descents: u32,
    fresh_starts: u32,
}

impl Restless {
    const WIDENED: u32 = 1 << 20;
}

/// The values are the outer counter and the inner one, and `[0, 0]` is unreachable.
impl FallibleLattice for Restless {
    type Value = [u32; 2];

    fn is_reachable(value: &[u32; 2]) -> bool {
        *value != [0, 0]
    }

    fn join(&mut self, into: &mut [u32; 2], from: &[u32; 2]) -> Result<bool> {
        let joined = [into[0].max(from[0]), into[1].max(from[1])];
        Ok(std::mem::replace(into, joined) != joined)
    }
}

impl FallibleWidening for Restless {
    fn leq(&mut self, a: &[u32; 2], b: &[u32; 2]) -> Result<bool> {
        Ok(a[0] <= b[0] && a[1] <= b[1])
    }

    fn widen(&mut self, old: &mut [u32; 2], joined: &[u32; 2], _thresholds: &Thresholds) -> Result<()> {
        *old = [0, 1].map(|index| if joined[index] > old[index] { Restless::WIDENED } else { old[index] });
        Ok(())
    }

    /// Gains as little as it can.
    fn descend(&mut self, old: &mut [u32; 2], new: &[u32; 2]) -> Result<()> {
        let index = usize::from(new[1] < old[1]);
        self.inner_descents += index as u32;
        old[index] -= u32::from(new[index] < old[index]);
        Ok(())
    }
}

impl Flow for Restless {
    type Lattice = Restless;

    fn lattice(&mut self) -> &mut Restless {
        self
    }

    fn direction(&self) -> Direction {
        Direction::Forward
    }

    fn source(&mut self, _node: u32, is_start: bool) -> Result<[u32; 2]> {
        Ok([u32::from(is_start); 2])
    }

    fn through_node(&mut self, _node: u32, _value: &mut [u32; 2]) -> Result<Completion> {
        Ok(Completion::Finished)
    }

    /// Edge 0 enters the inner loop, edge 1 closes it, and edge 2 closes the outer one.
    fn through_edge(&mut self, edge: u32, value: &mut [u32; 2]) -> Result<()> {
        let step = |counter: u32| (counter + 1).min(1000);
        *value = [[value[0], 1], [value[0], step(value[1])], [step(value[0]), 1]][edge as usize];
        Ok(())
    }

    fn report_visit(&mut self, node: u32, update: Option<Update>, _states: &States<[u32; 2]>) -> Result<()> {
        self.fresh_starts += u32::from(node == 1 && update == Some(Update::Replace));
        Ok(())
    }
}

#[test]
fn fresh_starts_and_narrowings_of_an_inner_loop_are_rationed() {
    let (graph, problem) = (graph_of(2, [(0, 1), (1, 1), (1, 0)]), bit_problem(Join::Union, 1, Direction::Forward));
    let order = graph.order(problem.walk(true)).unwrap();
    let [some, many] = [100, 200].map(|narrowing_passes| {
        let (mut states, mut iteration) = (States::default(), Iteration::default());
        states.reset(&graph, problem.scope().meter()).unwrap();
        let mut store = StateStore::new(&mut states, &graph, &order, Delivery::OnVisit, Restless::default());
        let extrapolation = Extrapolation { delay: Some(1), narrowing_passes, thresholds: Default::default() };
        iteration.start(&order).unwrap();
        iteration.follow_loops(&mut store, &extrapolation, &mut Budget::new(&graph, &problem)).unwrap();
        // The entries in which the inner loop was narrowed.
        [store.flow.fresh_starts, store.flow.inner_descents / narrowing_passes]
    });
    assert!(some == many && !some.contains(&0), "{some:?}, then {many:?}");
}
