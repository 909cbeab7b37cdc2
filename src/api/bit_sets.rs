//! Gen/kill problems, given in bulk and solved on rows.

use std::any::Any;
use std::fmt;
use std::rc::Rc;

use super::graph::check_node;
use super::{FlowGraph, Solver};
use crate::domain::{Bits, Join};
use crate::engine::store::rows::Rows;
use crate::error::{Result, ensure, error};
use crate::graph::Direction;
use crate::lattice::Domain;
use crate::problem::{FactLists, Problem, list_members};
use crate::program::{Action, Site};

/// A set of facts for every node, or for every edge, in the order of their numbers.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Sets<'a> {
    /// All of them are empty.
    Empty,
    /// Set `i` has the members `facts[offsets[i]..offsets[i + 1]]`, in any order.
    Lists {
        /// One more than there are sets.
        offsets: &'a [u32],
        /// The lists, one after another.
        facts: &'a [u32],
    },
    /// The sets one after another, each as the [words](BitSet::words) of a bit set.
    Words(&'a [u64]),
}

/// A problem on sets of numbered facts. Each node and edge removes the facts that it kills, and then adds those that it
/// generates, in either direction.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct GenKill<'a> {
    join: Join,
    facts: u32,
    nodes: [Sets<'a>; 2],
    edges: [Sets<'a>; 2],
    boundary: &'a [u32],
}

impl<'a> GenKill<'a> {
    /// Asks which of the facts below `facts` hold on some path, as liveness does.
    pub fn may(facts: u32) -> Self {
        GenKill { join: Join::Union, facts, nodes: [Sets::Empty; 2], edges: [Sets::Empty; 2], boundary: &[] }
    }

    /// Asks which of the facts below `facts` hold on every path, as availability does.
    pub fn must(facts: u32) -> Self {
        GenKill { join: Join::Intersection, ..GenKill::may(facts) }
    }

    /// Sets what the nodes do. By default they do nothing.
    pub fn on_nodes(self, generated: Sets<'a>, killed: Sets<'a>) -> Self {
        GenKill { nodes: [generated, killed], ..self }
    }

    /// Sets what the edges do, which are numbered as [`FlowGraph`] says. By default they do nothing.
    pub fn on_edges(self, generated: Sets<'a>, killed: Sets<'a>) -> Self {
        GenKill { edges: [generated, killed], ..self }
    }

    /// Sets the facts that hold at every entry, or at every exit of a backward problem. By default none does.
    pub fn at_boundary(self, facts: &'a [u32]) -> Self {
        GenKill { boundary: facts, ..self }
    }
}

/// The set before and after each node, in program order for both directions. It is `Send` and `Sync`.
pub struct BitSets {
    rows: Box<Rows>,
    node_count: usize,
    direction: Direction,
    steps: u64,
}

impl BitSets {
    /// The facts before a node; `None` if it is unreachable. Fails if there is no such node.
    #[inline]
    pub fn before(&self, node: u32) -> Result<Option<BitSet<'_>>> {
        self.set(node, self.direction == Direction::Forward)
    }

    /// The facts after a node; `None` if it is unreachable. Fails if there is no such node.
    #[inline]
    pub fn after(&self, node: u32) -> Result<Option<BitSet<'_>>> {
        self.set(node, self.direction == Direction::Backward)
    }

    /// How many node visits it took.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    #[inline]
    fn set(&self, node: u32, is_entering: bool) -> Result<Option<BitSet<'_>>> {
        check_node(node, self.node_count)?;
        Ok(if is_entering { self.rows.entering(node) } else { self.rows.leaving(node) }.map(BitSet))
    }
}

impl fmt::Debug for BitSets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitSets").field("node_count", &self.node_count).finish_non_exhaustive()
    }
}

/// One set of a [`BitSets`], read where it lies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct BitSet<'a>(&'a [u64]);

impl<'a> BitSet<'a> {
    /// False also for a fact that the problem does not have.
    #[inline]
    pub fn contains(self, fact: u32) -> bool {
        self.0.get(fact as usize / 64).is_some_and(|word| word >> (fact % 64) & 1 == 1)
    }

    /// As few words as hold the problem's facts. Fact `f` is bit `f % 64` of word `f / 64`, and all other bits are 0.
    #[inline]
    pub fn words(self) -> &'a [u64] {
        self.0
    }
}

impl fmt::Debug for BitSet<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(Bits::members(self.0)).finish()
    }
}

/// What a solver keeps from one bit-set problem for the next.
#[derive(Default)]
pub(super) struct BitSetMemory {
    problem: Option<Rc<Problem>>,
    generated: ListBuffer,
    killed: ListBuffer,
}

/// Room for sets that came as words.
#[derive(Default)]
struct ListBuffer(Vec<u32>);

impl ListBuffer {
    /// Checks that there are `count` sets. The problem checks their members.
    fn lists_of<'a>(&'a mut self, sets: Sets<'a>, count: usize, bits: Bits) -> Result<FactLists<'a>> {
        match sets {
            Sets::Empty => Ok(FactLists::default()),
            Sets::Lists { offsets, facts } => {
                let (given, needed) = (offsets.len(), count + 1);
                ensure!(given == needed, InvalidArgument, "{count} lists need {needed} offsets, not {given}");
                let (end, length) = (offsets[count] as usize, facts.len());
                ensure!(end <= length, InvalidArgument, "the last offset is {end}, but {length} facts are listed");
                Ok(FactLists { offsets, facts: &facts[..end] })
            }
            Sets::Words(words) => {
                let (given, needed) = (words.len(), count.saturating_mul(bits.word_count()));
                ensure!(given == needed, InvalidArgument, "{count} sets need {needed} words, not {given}");
                self.0.clear();
                list_members(words, bits.word_count(), count, &mut self.0)?;
                let (offsets, facts) = self.0.split_at(count + 1);
                Ok(FactLists { offsets, facts })
            }
        }
    }
}

impl Solver {
    /// Finds the least fixpoint of a gen/kill problem.
    ///
    /// Forward, a node that no entry reaches is unreachable. Backward, every node takes part. Fails if a node or a fact
    /// does not exist, if the sets are not as many as the nodes or edges, or if a budget runs out.
    pub fn solve_bits(
        &mut self,
        graph: &(impl FlowGraph + ?Sized),
        direction: Direction,
        problem: &GenKill<'_>,
    ) -> Result<BitSets> {
        self.shape.read(graph, direction)?;
        self.solve_bits_on_shape(direction, problem)
    }

    fn solve_bits_on_shape(&mut self, direction: Direction, given: &GenKill<'_>) -> Result<BitSets> {
        let (graph, memory) = (&self.shape.graph, &mut self.bit_sets);
        let bits = Bits::new(given.join, given.facts.into())?;
        let domain = Domain::new(bits);
        let shared = memory.problem.get_or_insert_with(|| Rc::new(Problem::new(domain.clone(), direction)));
        let problem = Rc::make_mut(shared);
        problem.reset(domain, direction);
        problem.options = self.options.for_bit_sets();

        let nodes = ("nodes", Site::Node(0), graph.node_count(), given.nodes);
        let edges = ("edges", Site::Edge(0), graph.edge_count(), given.edges);
        for (sites, first, count, [generated, killed]) in [nodes, edges] {
            if matches!((generated, killed), (Sets::Empty, Sets::Empty)) {
                continue;
            }
            let generated = memory.generated.lists_of(generated, count, bits);
            let generated = generated.map_err(|error| error.at(format_args!("gen of the {sites}")))?;
            let killed = memory.killed.lists_of(killed, count, bits);
            let killed = killed.map_err(|error| error.at(format_args!("kill of the {sites}")))?;
            problem.add_lists(graph, first, count as u32, [generated, killed])?;
        }
        if !given.boundary.is_empty() {
            let action = Action::GenKill { generated: given.boundary, killed: &[] };
            problem.add(Site::Boundaries, action).map_err(|error| error.at(Site::Boundaries))?;
        }

        let solution = self.builtin.solve(graph, shared)?;
        let rows = (solution.values as Box<dyn Any>).downcast();
        let rows = rows.map_err(|_| error!(Internal, "bit sets were not solved on rows"))?;
        Ok(BitSets { rows, node_count: graph.node_count(), direction, steps: solution.steps })
    }
}
