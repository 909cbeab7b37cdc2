//! Random graphs, and a solver that shares nothing with the library.

use fastrand::Rng;
use kildall::{Direction, FlowGraph, Lattice};

pub const DIRECTIONS: [Direction; 2] = [Direction::Forward, Direction::Backward];

#[derive(Clone, Debug)]
pub struct Cfg {
    pub successors: Vec<Vec<u32>>,
    pub entries: Vec<u32>,
    pub exits: Vec<u32>,
}

impl FlowGraph for Cfg {
    fn node_count(&self) -> usize {
        self.successors.len()
    }

    fn successors(&self, node: u32) -> impl IntoIterator<Item = u32> {
        self.successors[node as usize].iter().copied()
    }

    fn entries(&self) -> impl IntoIterator<Item = u32> {
        self.entries.iter().copied()
    }

    fn exits(&self) -> impl IntoIterator<Item = u32> {
        self.exits.iter().copied()
    }
}

impl Cfg {
    /// Half are numbered as compilers do. The others have edges anywhere, so irreducible loops and dead nodes too.
    pub fn random(rng: &mut Rng, most_nodes: u32) -> Cfg {
        let count = rng.u32(1..=most_nodes);
        let is_laid_out = rng.bool();
        let is_local = rng.bool();
        let mut successors = vec![Vec::new(); count as usize];
        for (node, list) in (1..).zip(&mut successors) {
            list.extend((is_laid_out && node < count).then_some(node));
            let more = rng.u32(0..if is_laid_out { 2 } else { 4 });
            let targets = if is_local { node.saturating_sub(4)..count.min(node + 3) } else { 0..count };
            list.extend((0..more).map(|_| rng.u32(targets.clone())));
        }
        let [mut entries, exits] = [(); 2].map(|()| (0..rng.u32(0..4)).map(|_| rng.u32(0..count)).collect::<Vec<_>>());
        entries.extend(is_laid_out.then_some(0));
        Cfg { successors, entries, exits }
    }

    /// The source, the index and the target of each edge, by number.
    pub fn edges(&self) -> Vec<[u32; 3]> {
        let lists = (0..).zip(&self.successors);
        lists.flat_map(|(from, list)| (0..).zip(list).map(move |(index, &to)| [from, index, to])).collect()
    }
}

/// The value before and after each node.
pub type Ends<V> = Vec<[Option<V>; 2]>;

pub struct Equations<'a, L: Lattice> {
    pub graph: &'a Cfg,
    pub direction: Direction,
    pub seeds_every_node: bool,
    pub lattice: &'a L,
    pub boundary: &'a dyn Fn(u32) -> L::Value,
    pub node: &'a dyn Fn(u32, L::Value) -> L::Value,
    /// Takes the edge's number.
    pub edge: &'a dyn Fn(usize, L::Value) -> Option<L::Value>,
}

impl<L: Lattice<Value: PartialEq>> Equations<'_, L> {
    /// Joins every right-hand side into `ends` once, so a post-fixpoint stays as it is.
    pub fn round(&self, mut ends: Ends<L::Value>) -> Ends<L::Value> {
        let is_forward = self.direction == Direction::Forward;
        let (entering, leaving) = if is_forward { (0, 1) } else { (1, 0) };
        let join = |into: &mut Option<L::Value>, from: Option<L::Value>| {
            if let Some(from) = from {
                self.lattice.join(into.get_or_insert_with(|| self.lattice.bottom()), &from);
            }
        };
        for &start in if is_forward { &self.graph.entries } else { &self.graph.exits } {
            join(&mut ends[start as usize][entering], Some((self.boundary)(start)));
        }
        for (node, pair) in (0..).zip(&mut ends) {
            join(&mut pair[entering], (self.seeds_every_node || !is_forward).then(|| self.lattice.bottom()));
            pair[leaving] = pair[entering].clone().map(|value| (self.node)(node, value));
        }
        for (edge, [from, _, to]) in self.graph.edges().into_iter().enumerate() {
            let (source, target) = if is_forward { (from, to) } else { (to, from) };
            let delivered = ends[source as usize][leaving].clone().and_then(|value| (self.edge)(edge, value));
            join(&mut ends[target as usize][entering], delivered);
        }
        ends
    }

    pub fn least_fixpoint(&self) -> Ends<L::Value> {
        let mut ends = vec![[None, None]; self.graph.successors.len()];
        loop {
            let next = self.round(ends.clone());
            if next == ends {
                return ends;
            }
            ends = next;
        }
    }
}
