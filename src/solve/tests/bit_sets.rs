//! Random bit-set problems against a solver that shares no code with ours.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::*;
use crate::graph::tests::random_graph;

type Set = BTreeSet<u32>;
type GenKill = (Vec<u32>, Vec<u32>);

struct Model {
    graph: Graph,
    direction: Direction,
    join: Join,
    facts: u32,
    seeds: bool,
    /// In program order.
    statements: BTreeMap<Site, Vec<GenKill>>,
}

/// Mostly as a compiler would lay it out: edges in the order of their sources, and few of them back.
fn laid_out_graph(rng: &mut Rng) -> Graph {
    let count = rng.u32(1..14);
    let mut edges: Vec<(u32, u32)> = (1..count).map(|to| (rng.u32(to.saturating_sub(2)..to), to)).collect();
    edges.extend((0..rng.u32(..6)).map(|_| (rng.u32(..count), rng.u32(..count))));
    rng.shuffle(&mut edges);
    edges.sort_by_key(|edge| edge.0);
    let mut graph = graph_of(count, edges);
    // A backward problem needs no entry, and keeps the fast path without one.
    if rng.u8(..3) == 0 {
        graph.set_starts(Direction::Forward, &[]).unwrap();
    }
    graph
}

impl Model {
    fn random(rng: &mut Rng) -> Model {
        let graph = if rng.bool() { random_graph(rng, 12) } else { laid_out_graph(rng) };
        let facts = [0, 1, 5, 63, 64, 65, 128, 150, 256, 257, 600, 1100, 1537][rng.usize(..13)];
        let (longest, mut statements) = ([1, 3, 11][rng.usize(..3)], BTreeMap::new());
        let nodes = graph.nodes().flat_map(|node| [Site::Node(node), Site::Boundary(node)]);
        let has_edge_transfers = rng.bool();
        let edges = graph.edges().map(|edge| Site::Edge(edge.0)).filter(|_| has_edge_transfers);
        // A few facts, so that statements meet on them however wide the sets are.
        let used: Vec<u32> = (0..facts.min(6)).map(|_| rng.u32(..facts)).chain(facts.checked_sub(1)).collect();
        for site in nodes.chain(edges).chain([Site::Boundaries]) {
            let count = [0, 1, 1, 3][rng.usize(..4)];
            let mut list = || (0..rng.usize(..=longest)).filter_map(|_| rng.choice(&used).copied()).collect();
            statements.insert(site, (0..count).map(|_| (list(), list())).collect());
        }
        let direction = if rng.bool() { Direction::Forward } else { Direction::Backward };
        let join = if rng.bool() { Join::Union } else { Join::Intersection };
        Model { graph, direction, join, facts, seeds: rng.u8(..4) == 0, statements }
    }

    fn in_flow_order(&self, site: Site) -> Vec<GenKill> {
        let mut statements = self.statements.get(&site).cloned().unwrap_or_default();
        if self.direction == Direction::Backward && matches!(site, Site::Node(_) | Site::Edge(_)) {
            statements.reverse();
        }
        statements
    }

    fn apply(&self, site: Site, set: Option<Set>) -> Option<Set> {
        let mut set = set?;
        for (generated, killed) in self.in_flow_order(site) {
            set.retain(|fact| !killed.contains(fact));
            set.extend(generated);
        }
        Some(set)
    }

    /// What enters each node, by recomputing everything until nothing changes.
    fn naive_solution(&self) -> Vec<Option<Set>> {
        let bottom: Set = (0..self.facts).filter(|_| self.join == Join::Intersection).collect();
        let mut entering: Vec<Option<Set>> = (0..self.graph.node_count() as u32)
            .map(|node| match self.graph.is_start(node, self.direction) {
                true => self.apply(Site::Boundary(node), self.apply(Site::Boundaries, Some(Set::new()))),
                false => (self.seeds || self.direction == Direction::Backward).then(|| bottom.clone()),
            })
            .collect();
        loop {
            let previous = entering.clone();
            for (edge, from, to) in self.graph.edges() {
                let (source, target) = if self.direction == Direction::Forward { (from, to) } else { (to, from) };
                let leaving = self.apply(Site::Node(source), previous[source as usize].clone());
                let held = &mut entering[target as usize];
                *held = match (held.take(), self.apply(Site::Edge(edge), leaving)) {
                    (Some(a), Some(b)) => Some(if self.join == Join::Union { &a | &b } else { &a & &b }),
                    (a, b) => a.or(b),
                };
            }
            if entering == previous {
                return entering;
            }
        }
    }

    /// `callbacks` says whether the transfers are callbacks, and then whether they take words.
    fn problem(&self, callbacks: Option<bool>) -> Problem {
        let mut problem = bit_problem(self.join, self.facts, self.direction);
        problem.options.seed_every_node = self.seeds;
        for (&site, statements) in &self.statements {
            let Some(takes_words) = callbacks else {
                statements.iter().for_each(|(generated, killed)| gen_kill(&mut problem, site, generated, killed));
                continue;
            };
            let statements = self.in_flow_order(site);
            let edit = move |_, words: &mut [u64]| {
                for (generated, killed) in &statements {
                    killed.iter().for_each(|fact| words[*fact as usize / 64] &= !(1 << (fact % 64)));
                    generated.iter().for_each(|fact| words[*fact as usize / 64] |= 1 << (fact % 64));
                }
            };
            problem.add_callback(site, 1, Rc::new(OnWords { edit, takes_words })).unwrap();
        }
        problem
    }

    /// The first statement of every node and then of every edge in one call each, and the rest one by one.
    fn problem_in_bulk(&self) -> Problem {
        let mut problem = bit_problem(self.join, self.facts, self.direction);
        problem.options.seed_every_node = self.seeds;
        for (first, count) in [(Site::Node(0), self.graph.node_count()), (Site::Edge(0), self.graph.edge_count())] {
            // Offsets need not start at 0.
            let mut sides = [(vec![1], vec![u32::MAX]), (vec![1], vec![u32::MAX])];
            for index in 0..count as u32 {
                let statement = self.statements.get(&first.advanced(index)).and_then(|statements| statements.first());
                for ((offsets, facts), list) in
                    sides.iter_mut().zip(<[_; 2]>::from(statement.cloned().unwrap_or_default()))
                {
                    facts.extend(list);
                    offsets.push(facts.len() as u32);
                }
            }
            if sides.iter().any(|side| side.1.len() > 1) {
                let lists = sides.each_ref().map(|(offsets, facts)| FactLists { offsets, facts });
                problem.add_lists(&self.graph, first, count as u32, lists).unwrap();
            }
        }
        for (&site, statements) in &self.statements {
            let rest = statements.iter().skip(usize::from(matches!(site, Site::Node(_) | Site::Edge(_))));
            rest.for_each(|(generated, killed)| gen_kill(&mut problem, site, generated, killed));
        }
        problem
    }

    fn assert_solved_by(&self, solution: &Solution, entering: &[Option<Set>]) {
        let assert_through = |site, set: Option<Set>| {
            let found = |point| facts_at(solution, point).map(Set::from_iter);
            assert_eq!(found(Point::entering(site, self.direction)), set, "entering {site}");
            assert_eq!(found(Point::leaving(site, self.direction)), self.apply(site, set), "leaving {site}");
        };
        for node in self.graph.nodes() {
            assert_through(Site::Node(node), entering[node as usize].clone());
            for (edge, _) in self.graph.onward(node, self.direction) {
                assert_through(Site::Edge(edge), self.apply(Site::Node(node), entering[node as usize].clone()));
            }
        }
        solution.check().unwrap();
    }
}

#[test]
fn every_path_through_the_solver_equals_a_naive_solver() {
    let (mut rng, mut solver) = (Rng::with_seed(3), Solver::default());
    for _ in 0..700 {
        let model = Model::random(&mut rng);
        let (expected, graph) = (model.naive_solution(), Rc::new(model.graph.clone()));
        for (callbacks, widens) in [(None, false), (Some(true), false), (Some(false), false), (Some(false), true)] {
            let mut problem = model.problem(callbacks);
            problem.options.solution = widens.then_some(SolutionKind::Widened);
            let solution = solver.solve(&graph, &Rc::new(problem)).unwrap();
            model.assert_solved_by(&solution, &expected);
            solver.recycle(solution.values);
        }
    }
}

#[test]
fn lists_in_bulk_equal_a_naive_solver_also_after_an_edit() {
    let (mut rng, mut swept) = (Rng::with_seed(6), 0);
    for round in 0..2500 {
        let mut model = Model::random(&mut rng);
        if round % 8 != 0 {
            model.statements.values_mut().for_each(|statements| statements.truncate(1));
        }
        let problem = model.problem_in_bulk();
        swept += u32::from(!problem.packed().is_empty());
        model.assert_solved_by(&solve(&model.graph, &problem).unwrap(), &model.naive_solution());
        let nodes: Vec<u32> = model.graph.nodes().collect();
        if let (Some(&from), Some(&to)) = (rng.choice(&nodes), nodes.last()) {
            model.graph.add_edges(&[to], &[from]).unwrap();
            model.assert_solved_by(&solve(&model.graph, &problem).unwrap(), &model.naive_solution());
        }
    }
    assert!(swept > 300, "only {swept} problems were packed");
}

#[test]
fn a_backward_problem_is_packed_without_an_entry() {
    let mut graph = graph_of(2, [(0, 1), (1, 1)]);
    graph.set_starts(Direction::Forward, &[]).unwrap();
    let lists = [FactLists { offsets: &[0, 0, 1], facts: &[0] }, FactLists::default()];
    for (direction, expected) in [(Direction::Backward, Some(vec![0])), (Direction::Forward, None)] {
        let mut problem = bit_problem(Join::Union, 1, direction);
        problem.add_lists(&graph, Site::Node(0), 2, lists).unwrap();
        assert_eq!(problem.packed().is_empty(), expected.is_none());
        assert_eq!(facts_at(&solve(&graph, &problem).unwrap(), Point::before(Site::Node(0))), expected);
    }
}

#[test]
fn bad_lists_are_refused_and_leave_no_trace() {
    let graph = graph_of(2, [(0, 1)]);
    for (offsets, facts, message) in [
        (&[0, 1, 2], &[0, 64], "node 1: gen: fact 64 does not exist; there are 5"),
        (&[0, 1, 2], &[5, 0], "node 0: gen: fact 5 does not exist; there are 5"),
        (&[0, 3, 2], &[0, 1], "the gen offsets decrease"),
        (&[1, 0, 2], &[0, 1], "the gen offsets decrease"),
        (&[3, 3, 2], &[0, 1], "the gen offsets decrease"),
    ] {
        let mut problem = bit_problem(Join::Union, 5, Direction::Forward);
        let error = problem.add_lists(&graph, Site::Node(0), 2, [FactLists { offsets, facts }, FactLists::default()]);
        assert_eq!(error.unwrap_err().to_string(), message);
        assert_eq!(problem.code().sites().count(), 0);
    }
}

#[test]
fn the_portable_kernels_equal_a_naive_solver_too() {
    let mut rng = Rng::with_seed(4);
    for model in (0..400).map(|_| Model::random(&mut rng)).filter(|model| model.facts > 64) {
        let problem = model.problem(model.seeds.then_some(true));
        let (graph, bits) = (&model.graph, Bits { join: model.join, facts: model.facts });
        let mut rows = Box::<rows::Rows>::default();
        let input = rows::Input { graph, problem: &problem, bits, level: Level::PORTABLE };
        rows.solve(&input, &Plan::choose(graph, &problem), &mut Worklist::default(), &mut Budget::new(graph, &problem))
            .unwrap();
        let solution = Solution { values: rows, ..solve(graph, &problem).unwrap() };
        model.assert_solved_by(&solution, &model.naive_solution());
    }
}

#[test]
fn points_between_statements_are_in_program_order() {
    let graph = graph_of(1, []);
    for (direction, expected) in [
        (Direction::Forward, [&[][..], &[0], &[1], &[1, 2]]),
        (Direction::Backward, [&[0, 1, 2][..], &[1, 2], &[2], &[]]),
    ] {
        let mut problem = bit_problem(Join::Union, 3, direction);
        gen_kill(&mut problem, Site::Node(0), &[0], &[]);
        gen_kill(&mut problem, Site::Node(0), &[1], &[0]);
        gen_kill(&mut problem, Site::Node(0), &[2], &[]);
        let solution = solve(&graph, &problem).unwrap();
        let found = [0, 1, 2, 3].map(|offset| facts_at(&solution, Point { site: Site::Node(0), offset }).unwrap());
        assert_eq!(found, expected);
        assert!(solution.state(Point { site: Site::Node(0), offset: 4 }).is_err());
    }
}

#[test]
fn lists_in_bulk_follow_the_statements_that_are_there() {
    let graph = graph_of(2, [(0, 1)]);
    let sites = [Site::Node(0), Site::Edge(0)];
    for (single, bulk) in sites.into_iter().flat_map(|single| sites.map(|bulk| (single, bulk))) {
        let mut problem = bit_problem(Join::Union, 3, Direction::Forward);
        gen_kill(&mut problem, single, &[0, 1], &[]);
        let (count, offsets) = if bulk == Site::Node(0) { (2, &[0, 1, 1][..]) } else { (1, &[0, 1][..]) };
        problem.add_lists(&graph, bulk, count, [&[2], &[1]].map(|facts| FactLists { offsets, facts })).unwrap();
        let expected = if [single, bulk] == [Site::Edge(0), Site::Node(0)] { vec![0, 1, 2] } else { vec![0, 2] };
        let found = facts_at(&solve(&graph, &problem).unwrap(), Point::before(Site::Node(1)));
        assert_eq!(found, Some(expected), "{single}, then lists from {bulk}");
    }
}
