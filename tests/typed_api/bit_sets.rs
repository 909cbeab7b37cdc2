use std::collections::BTreeSet;

use fastrand::Rng;
use kildall::{BitSet, Direction, ErrorKind, GenKill, Lattice, Sets, Solver};

use crate::naive::{Cfg, DIRECTIONS, Equations};
use crate::{assert_fails, read_elsewhere};

type Set = BTreeSet<u32>;

struct Powerset {
    facts: u32,
    is_must: bool,
}

impl Lattice for Powerset {
    type Value = Set;

    fn bottom(&self) -> Set {
        (0..self.facts).filter(|_| self.is_must).collect()
    }

    fn join(&self, into: &mut Set, from: &Set) -> bool {
        let joined = if self.is_must { &*into & from } else { &*into | from };
        std::mem::replace(into, joined) != *into
    }
}

/// A set for each node or edge, in every form.
struct Table {
    offsets: Vec<u32>,
    facts: Vec<u32>,
    words: Vec<u64>,
    /// For each of `facts`: the index of its word, and its bit.
    sparse: (Vec<u32>, Vec<u64>),
}

impl Table {
    fn random(rng: &mut Rng, count: usize, facts: u32) -> Table {
        let width = facts.div_ceil(64) as usize;
        let most = if facts == 0 || rng.u8(0..4) == 0 { 0 } else { 4 };
        // The lists need not begin or end with their array.
        let mut table = Table {
            offsets: vec![1],
            facts: vec![u32::MAX],
            words: vec![0; count * width],
            sparse: Default::default(),
        };
        for index in 0..count {
            for _ in 0..rng.u8(0..=most) {
                let fact = rng.u32(0..facts);
                table.facts.push(fact);
                table.words[index * width + fact as usize / 64] |= 1 << (fact % 64);
            }
            table.offsets.push(table.facts.len() as u32);
        }
        table.facts.push(u32::MAX);
        table.sparse = table.facts.iter().map(|fact| (fact / 64, 1 << (fact % 64))).unzip();
        table
    }

    fn in_some_form(&self, rng: &mut Rng) -> Sets<'_> {
        match rng.u8(0..4) {
            0 => Sets::Words(&self.words),
            1 if self.facts.len() == 2 => Sets::Empty,
            2 => Sets::SparseWords { offsets: &self.offsets, indices: &self.sparse.0, words: &self.sparse.1 },
            _ => Sets::Lists { offsets: &self.offsets, facts: &self.facts },
        }
    }

    fn list(&self, index: usize) -> &[u32] {
        &self.facts[self.offsets[index] as usize..self.offsets[index + 1] as usize]
    }
}

fn apply([generated, killed]: &[Table; 2], index: usize, mut set: Set) -> Set {
    set.retain(|fact| !killed.list(index).contains(fact));
    set.extend(generated.list(index));
    set
}

fn members(set: BitSet<'_>, facts: u32) -> Set {
    let members: Set = (0..facts + 70).filter(|&fact| set.contains(fact)).collect();
    let mut words = vec![0; facts.div_ceil(64) as usize];
    members.iter().for_each(|&fact| words[fact as usize / 64] |= 1 << (fact % 64));
    assert_eq!(set.words(), words);
    assert!(set.members().eq(members.iter().copied()) && set.count() as usize == members.len());
    assert!(set.absent().into_iter().eq((0..facts).filter(|fact| !members.contains(fact))));
    members
}

#[test]
fn bit_sets_match_the_naive_solver() {
    let mut solver = Solver::new();
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let graph = Cfg::random(rng, 10);
        let facts = rng.choice([0, 1, 5, 5, 9, 64, 65, 130, 300, 5000]).unwrap();
        let lattice = &Powerset { facts, is_must: rng.bool() };
        let nodes = [(); 2].map(|()| Table::random(rng, graph.successors.len(), facts));
        let edges = [(); 2].map(|()| Table::random(rng, graph.edges().len(), facts));
        let boundary = Table::random(rng, 1, facts);
        let problem = if lattice.is_must { GenKill::must(facts) } else { GenKill::may(facts) }
            .on_nodes(nodes[0].in_some_form(rng), nodes[1].in_some_form(rng))
            .on_edges(edges[0].in_some_form(rng), edges[1].in_some_form(rng))
            .at_boundary(boundary.list(0));
        solver.options.seed_every_node = rng.u8(0..4) == 0;
        for direction in DIRECTIONS {
            let equations = Equations {
                graph: &graph,
                direction,
                seeds_every_node: solver.options.seed_every_node,
                lattice,
                boundary: &|_| boundary.list(0).iter().copied().collect(),
                node: &|node, set| apply(&nodes, node as usize, set),
                edge: &|edge, set| Some(apply(&edges, edge, set)),
            };
            let sets = solver.solve_bits(&graph, direction, &problem).unwrap();
            for (node, expected) in (0..).zip(equations.least_fixpoint()) {
                let found = [sets.before(node), sets.after(node)].map(|it| it.unwrap().map(|set| members(set, facts)));
                assert_eq!(found, expected, "seed {seed}, {direction:?}, node {node}");
            }
        }
    }
}

const PAIR: &[&[u32]] = &[&[1], &[]];

#[test]
fn sets_outlive_later_solves_and_cross_threads() {
    let mut solver = Solver::new();
    let first = solver.solve_bits(PAIR, Direction::Forward, &GenKill::may(3).at_boundary(&[0, 2])).unwrap();
    solver.solve_bits(PAIR, Direction::Forward, &GenKill::may(3).at_boundary(&[1])).unwrap();
    assert_fails(first.before(2), ErrorKind::OutOfRange, "node 2 does not exist; there are 2");
    assert_eq!(read_elsewhere(first, |sets| format!("{:?}", sets.after(1).unwrap().unwrap())), "{0, 2}");
}

#[test]
fn bad_sets_are_named() {
    use ErrorKind::{InvalidArgument, Limit, OutOfRange};
    let lists = |offsets, facts| Sets::Lists { offsets, facts };
    let generating = |sets| GenKill::may(3).on_nodes(sets, Sets::Empty);
    let killing_on_edges = |sets| GenKill::may(3).on_edges(Sets::Empty, sets);
    let cases = [
        (generating(lists(&[], &[])), InvalidArgument, "gen of the nodes: 2 lists need 3 offsets, not 0"),
        (
            generating(lists(&[0, 1, 3], &[0, 0])),
            InvalidArgument,
            "gen of the nodes: the last offset is 3, but 2 facts are listed",
        ),
        (generating(lists(&[0, 2, 1], &[0, 1])), InvalidArgument, "the gen offsets decrease"),
        (generating(lists(&[9, 1, 1], &[0, 1])), InvalidArgument, "the gen offsets decrease"),
        (generating(lists(&[0, 0, 1], &[3])), OutOfRange, "node 1: gen: fact 3 does not exist; there are 3"),
        (killing_on_edges(Sets::Words(&[16])), OutOfRange, "edge 0: kill: fact 4 does not exist; there are 3"),
        (generating(Sets::Words(&[0])), InvalidArgument, "gen of the nodes: 2 sets need 2 words, not 1"),
        (GenKill::must(3).at_boundary(&[3]), OutOfRange, "the boundary: gen: fact 3 does not exist; there are 3"),
        (GenKill::may(u32::MAX), Limit, "4294967295 facts are more than 268435456"),
    ];
    let mut solver = Solver::new();
    for (problem, kind, message) in cases {
        assert_fails(solver.solve_bits(PAIR, Direction::Forward, &problem), kind, message);
    }
}

#[test]
fn a_cursor_walks_over_a_block_both_ways() {
    let text = "domain bits may 100000\ndirection backward\nA: kill 7 gen 99999; kill 99999 gen 7; gen 7 99999";
    let solution = kildall::Analysis::load("walk.kd", text.as_bytes(), None).unwrap().solve().unwrap();
    let mut cursor = solution.cursor().unwrap();
    let expected: [&[u32]; 4] = [&[99999], &[7], &[7, 99999], &[]];
    for offset in [0, 1, 2, 3, 2, 1, 0, 2] {
        let set = cursor.seek(kildall::Point::Within { node: 0, offset }).unwrap().unwrap();
        assert_eq!(Vec::from_iter(set.members()), expected[offset as usize]);
    }
    let error = cursor.seek(kildall::Point::Within { node: 0, offset: 4 }).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::OutOfRange);
}

#[test]
fn budgets_hold() {
    let mut solver = Solver::new();
    solver.options.max_bytes = 1000;
    let wide = GenKill::may(1 << 20);
    assert_eq!(solver.solve_bits(PAIR, Direction::Forward, &wide).unwrap().after(1).unwrap().unwrap().count(), 0);
    let every_other: Vec<u32> = (0..1 << 20).step_by(2).collect();
    let error = solver.solve_bits(PAIR, Direction::Forward, &wide.at_boundary(&every_other)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::MemoryBudget);
    solver.options.max_steps = Some(1);
    let error = solver.solve_bits(PAIR, Direction::Forward, &GenKill::may(1)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::StepBudget);
}
