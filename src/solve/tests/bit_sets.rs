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

/// The same sets in each form that a host can give.
struct Forms<'a> {
    lists: FactLists<'a>,
    width: usize,
    words: Vec<u64>,
    sparse_indices: Vec<u32>,
    sparse_words: Vec<u64>,
}

impl<'a> Forms<'a> {
    fn of(lists: FactLists<'a>, width: usize) -> Forms<'a> {
        let mut words = vec![0; (lists.offsets.len() - 1) * width];
        for (set, &[start, end]) in lists.offsets.array_windows().enumerate() {
            let facts = &lists.facts[start as usize..end as usize];
            facts.iter().for_each(|&fact| words[set * width + fact as usize / 64] |= 1 << (fact % 64));
        }
        let (sparse_indices, sparse_words) = lists.facts.iter().map(|fact| (fact / 64, 1 << (fact % 64))).unzip();
        Forms { lists, width, words, sparse_indices, sparse_words }
    }

    fn given(&self, form: u8) -> GivenSets<'_> {
        let indices = FactLists { facts: &self.sparse_indices, ..self.lists };
        match form {
            0 => GivenSets::Lists(self.lists),
            1 => GivenSets::Words { words: &self.words, width: self.width },
            _ => GivenSets::SparseWords { indices, words: &self.sparse_words },
        }
    }
}

impl Model {
    fn random(rng: &mut Rng) -> Model {
        let graph = if rng.bool() { random_graph(rng, 12) } else { laid_out_graph(rng) };
        let facts = [0, 1, 5, 63, 64, 65, 128, 150, 256, 257, 600, 1100, 1537, 4096, 4200][rng.usize(..15)];
        let (longest, mut statements) = ([1, 3, 11][rng.usize(..3)], BTreeMap::<Site, Vec<GenKill>>::new());
        let nodes = graph.nodes().flat_map(|node| [Site::Node(node), Site::Boundary(node)]);
        let has_edge_transfers = rng.bool();
        let edges = graph.edges().map(|edge| Site::Edge(edge.0)).filter(|_| has_edge_transfers);
        // A few facts, so that statements meet on them however wide the sets are.
        let mut used: Vec<u32> = (0..facts.min(6)).map(|_| rng.u32(..facts)).chain(facts.checked_sub(1)).collect();
        used.extend(used.first().map(|fact| (fact | 63).min(facts - 1)));
        for site in nodes.chain(edges).chain([Site::Boundaries]) {
            let count = [0, 1, 1, 3][rng.usize(..4)];
            let mut list = || (0..rng.usize(..=longest)).filter_map(|_| rng.choice(&used).copied()).collect();
            statements.insert(site, (0..count).map(|_| (list(), list())).collect());
        }
        // So many facts that leaving the others out gains little.
        if rng.u8(..4) == 0 && facts > 64 {
            let generated = (0..facts).filter(|fact| fact % [1, 1, 2][facts as usize % 3] == 0).collect();
            statements.entry(Site::Node(0)).or_default().insert(0, (generated, Vec::new()));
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
            for (generated, killed) in statements.clone() {
                let edit = move |_, words: &mut [u64]| {
                    killed.iter().for_each(|fact| words[*fact as usize / 64] &= !(1 << (fact % 64)));
                    generated.iter().for_each(|fact| words[*fact as usize / 64] |= 1 << (fact % 64));
                };
                problem.add_callback(site, 1, Rc::new(OnWords { edit, takes_words })).unwrap();
            }
        }
        problem
    }

    /// The first statement of every node and then of every edge in one call each, and the rest one by one.
    fn problem_in_bulk(&self, rng: &mut Rng) -> Problem {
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
                let width = self.facts.div_ceil(64) as usize;
                let forms = sides.each_ref().map(|(offsets, facts)| Forms::of(FactLists { offsets, facts }, width));
                let are_lists = rng.bool();
                let sets = forms.each_ref().map(|forms| forms.given(if are_lists { 0 } else { rng.u8(..3) }));
                problem.add_sets(&self.graph, first, count as u32, &sets, &mut Vec::new()).unwrap();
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

    /// Moves a cursor and a reader about, mostly within one site.
    fn assert_walked(&self, solution: &Solution, entering: &[Option<Set>], rng: &mut Rng) {
        let bits = Bits { join: self.join, facts: self.facts };
        let nodes = self.graph.nodes().map(Site::Node);
        let sites: Vec<Site> = nodes.chain(self.graph.edges().map(|edge| Site::Edge(edge.0))).collect();
        let (mut cursor, mut reader, mut states) = (SetCursor::default(), SetReader::default(), Cursor::default());
        for site in (0..3).filter_map(|_| rng.choice(&sites).copied()).collect::<Vec<_>>() {
            let node = solution.node_of(site);
            let start = entering[node as usize].clone();
            let mut sets = vec![if site == Site::Node(node) { start } else { self.apply(Site::Node(node), start) }];
            for (generated, killed) in self.in_flow_order(site) {
                let next =
                    |set: &Set| set.iter().filter(|fact| !killed.contains(fact)).chain(&generated).copied().collect();
                sets.push(sets[sets.len() - 1].as_ref().map(next));
            }
            if self.direction == Direction::Backward {
                sets.reverse();
            }
            // In bulk, a site without statements gets an empty one.
            sets.resize(solution.problem.code().at(site).len() + 1, sets[0].clone());
            for _ in 0..6 {
                let offset = rng.usize(..sets.len());
                let is_end = offset + 1 == sets.len() && rng.bool();
                let point = Point { site, offset: if is_end { Point::END } else { offset as u32 } };
                cursor.seek(solution, bits, point).unwrap();
                assert_eq!(cursor.set().map(|set| set.members().collect()), sets[offset], "{point:?}");
                let read = reader.set(solution, bits, point).unwrap();
                assert_eq!(read.map(|set| set.members().collect()), sets[offset], "{point:?}");
                let state = states.state(solution, point).unwrap();
                assert_eq!(state.is_reachable().then(|| Bits::set(&state).view().members().collect()), sets[offset]);
            }
        }
    }
}

#[test]
fn every_path_through_the_solver_equals_a_naive_solver() {
    let (mut rng, mut solver) = (Rng::with_seed(3), Solver::default());
    for _ in 0..500 {
        let model = Model::random(&mut rng);
        let (expected, graph) = (model.naive_solution(), Rc::new(model.graph.clone()));
        for (callbacks, widens) in [(None, false), (Some(true), false), (Some(false), false), (Some(false), true)] {
            let mut problem = model.problem(callbacks);
            problem.options.solution = widens.then_some(SolutionKind::Widened);
            let solution = solver.solve(&graph, &Rc::new(problem)).unwrap();
            model.assert_solved_by(&solution, &expected);
            model.assert_walked(&solution, &expected, &mut rng);
            solver.recycle(solution.values);
        }
    }
}

#[test]
fn sets_in_bulk_equal_a_naive_solver_also_after_an_edit() {
    let (mut rng, mut plans) = (Rng::with_seed(6), BTreeMap::<_, u32>::new());
    for round in 0..2000 {
        let mut model = Model::random(&mut rng);
        if round % 8 != 0 {
            model.statements.values_mut().for_each(|statements| statements.truncate(1));
        }
        let problem = model.problem_in_bulk(&mut rng);
        let (solution, expected) = (solve(&model.graph, &problem).unwrap(), model.naive_solution());
        let has_words = problem.packed().node_sets().is_some();
        *plans.entry((solution.plan.store(), solution.plan.reason, has_words)).or_default() += 1;
        model.assert_solved_by(&solution, &expected);
        model.assert_walked(&solution, &expected, &mut rng);
        let nodes: Vec<u32> = model.graph.nodes().collect();
        if let (Some(&from), Some(&to)) = (rng.choice(&nodes), nodes.last()) {
            model.graph.add_edges(&[to], &[from]).unwrap();
            model.assert_solved_by(&solve(&model.graph, &problem).unwrap(), &model.naive_solution());
        }
    }
    // Packed, rows and runs, and the first two for the crossing facts alone; each from lists and from words.
    assert!(plans.len() >= 10 && plans.values().all(|&count| count >= 5), "{plans:#?}");
}

#[test]
fn a_problem_that_is_solved_from_its_arrays_equals_a_naive_solver() {
    let (mut rng, mut solved) = (Rng::with_seed(7), [0; 2]);
    let mut direct: Option<Box<DirectSolution>> = None;
    for _ in 0..1500 {
        let mut model = Model { graph: laid_out_graph(&mut rng), seeds: false, ..Model::random(&mut rng) };
        let (count, direction) = (model.graph.node_count() as u32, model.direction);
        model
            .statements
            .retain(|site, _| matches!(*site, Site::Node(node) if node < count) || *site == Site::Boundaries);
        model.statements.values_mut().for_each(|statements| statements.truncate(1));
        let statement = |site| model.statements.get(&site).and_then(|all| all.first().cloned()).unwrap_or_default();
        let mut sides = [(vec![1], vec![u32::MAX]), (vec![1], vec![u32::MAX])];
        for node in 0..count {
            for ((offsets, facts), list) in sides.iter_mut().zip(<[_; 2]>::from(statement(Site::Node(node)))) {
                facts.extend(list);
                offsets.push(facts.len() as u32);
            }
        }
        let bits = Bits { join: model.join, facts: model.facts };
        let forms = sides.each_ref().map(|(offsets, facts)| Forms::of(FactLists { offsets, facts }, bits.word_count()));
        let (sources, targets): (Vec<u32>, Vec<u32>) = model.graph.all_ends().unzip();
        let chosen: Vec<u32> = (0..count).filter(|&node| rng.u8(..4) <= u8::from(node == 0) * 2).collect();
        let usual: Vec<u32> = match direction {
            Direction::Forward => vec![0],
            Direction::Backward => (0..count).filter(|node| !sources.contains(node)).collect(),
        };
        let given = GivenProblem {
            outline: Outline { direction, bits, node_count: count },
            sources: &sources,
            targets: &targets,
            of_nodes: forms.each_ref().map(|forms| forms.given(rng.u8(..3))),
            of_edges: [GivenSets::EMPTY; 2],
            starts: rng.bool().then_some(&chosen),
            boundary: &statement(Site::Boundaries).0,
        };
        model.graph.set_starts(direction, given.starts.unwrap_or(&usual)).unwrap();
        let direct = direct.get_or_insert_with(|| DirectSolution::new(given.outline));
        let level = if rng.bool() { Level::PORTABLE } else { Level::best() };
        if !(DirectSolution::may_solve(&given) && direct.try_solve(&given, level)) {
            continue;
        }
        solved[usize::from(bits.facts > 256)] += 1;
        let (mut graph, mut problem) = (Graph::default(), Problem::new(Domain::new(bits), direction));
        direct.given().build_graph(&mut graph, &mut Vec::new()).unwrap();
        direct.given().add_statements(&mut problem, &graph, &mut Vec::new()).unwrap();
        let solution = direct.complete(Rc::new(graph), Rc::new(problem), Box::default());
        model.assert_solved_by(&solution, &model.naive_solution());
    }
    assert!(solved.iter().all(|&count| count > 200), "{solved:?}");
}

#[test]
fn sweeps_in_a_bad_order_hand_over_to_the_worklist() {
    // Liveness has to climb down a chain that is numbered backwards, one node in each pass.
    let mut graph = graph_of(40, (1..40).map(|node| (node, node - 1)));
    graph.set_starts(Direction::Backward, &[0]).unwrap();
    let offsets: Vec<u32> = (0..=40).map(|node| node.min(1)).collect();
    let sets = [GivenSets::Lists(FactLists { offsets: &offsets, facts: &[2] }), GivenSets::EMPTY];
    let mut problem = bit_problem(Join::Union, 3, Direction::Backward);
    problem.add_sets(&graph, Site::Node(0), 40, &sets, &mut Vec::new()).unwrap();
    let solution = solve(&graph, &problem).unwrap();
    assert!((0..40).all(|node| facts_at(&solution, Point::before(Site::Node(node))) == Some(vec![2])));
    assert!(solution.steps <= 12 * 40, "{} steps", solution.steps);
}

#[test]
fn a_backward_problem_is_packed_without_an_entry() {
    let mut graph = graph_of(2, [(0, 1), (1, 1)]);
    graph.set_starts(Direction::Forward, &[]).unwrap();
    let lists = [FactLists { offsets: &[0, 0, 1], facts: &[0] }, FactLists::default()];
    for (direction, expected) in [(Direction::Backward, Some(vec![0])), (Direction::Forward, None)] {
        let mut problem = bit_problem(Join::Union, 1, direction);
        problem.add_lists(&graph, Site::Node(0), 2, lists).unwrap();
        assert_eq!(problem.packed().masks()[0].is_empty(), expected.is_none());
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
    let models: Vec<Model> = (0..400).map(|_| Model::random(&mut rng)).filter(|model| model.facts > 64).collect();
    for model in models {
        let problem = Rc::new(if rng.bool() {
            model.problem(model.seeds.then_some(true))
        } else {
            model.problem_in_bulk(&mut rng)
        });
        let (graph, bits) = (&Rc::new(model.graph.clone()), Bits { join: model.join, facts: model.facts });
        let (plan, budget) = (Plan::choose(graph, &problem), Budget::new(graph, &problem));
        let mut job = Job { graph, problem: &problem, plan, kind: SolutionKind::LeastFixpoint, budget };
        let values = Solver::default().find_bit_sets(&mut job, bits, Level::PORTABLE).unwrap();
        let solution = Solution::new(&job, values);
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
