//! Gen/kill problems, given in bulk.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::rc::Rc;

use super::graph::check_node;
use super::{FlowGraph, Point, Solution, Solver};
use crate::domain::{Bits, Join, SetView};
use crate::error::{Result, ensure, error};
use crate::footprint::footprint_of_fields;
use crate::graph::Direction;
use crate::lattice::Domain;
use crate::problem::{FactLists, GivenSets, Problem};
use crate::program::{Action, Site};
use crate::solve::{self, NodeSets, Repertoire, SetCursor};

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
    /// Only some words of each set, as a sparse bit set keeps them. They may come in any order, and more than once.
    SparseWords {
        /// Set `i` has the words `offsets[i]..offsets[i + 1]` of the other two slices.
        offsets: &'a [u32],
        /// Where each word belongs in its set.
        indices: &'a [u32],
        /// The bits of each.
        words: &'a [u64],
    },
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
    sets: Box<NodeSets>,
    facts: u32,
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
        Ok(self.sets.set(node, !is_entering).map(|view| BitSet { view, facts: self.facts }))
    }
}

impl fmt::Debug for BitSets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitSets").field("node_count", &self.node_count).finish_non_exhaustive()
    }
}

/// One set of a [`BitSets`] or of a [`Cursor`], read where it lies.
#[derive(Clone, Copy)]
pub struct BitSet<'a> {
    view: SetView<'a>,
    facts: u32,
}

impl<'a> BitSet<'a> {
    /// False also for a fact that the problem does not have.
    #[inline]
    pub fn contains(self, fact: u32) -> bool {
        self.view.contains(fact)
    }

    /// How many facts hold.
    pub fn count(self) -> u32 {
        self.view.count()
    }

    /// The facts that hold, ascending.
    #[inline]
    pub fn members(self) -> impl Iterator<Item = u32> + 'a {
        self.view.members()
    }

    /// The facts that do not hold, ascending. In a problem of [`GenKill::must`] they are often the fewer.
    pub fn absent(self) -> Vec<u32> {
        self.view.complement(self.facts).view().members().collect()
    }

    /// As few words as hold the problem's facts. Fact `f` is bit `f % 64` of word `f / 64`, and all other bits are 0.
    /// They are made anew if the set is kept in a more compact form.
    #[inline]
    pub fn words(self) -> Cow<'a, [u64]> {
        match self.view {
            SetView::Words(words) => Cow::Borrowed(words),
            view => Cow::Owned(view.to_words(self.facts.div_ceil(64) as usize)),
        }
    }
}

/// Two sets are equal if they have the same members.
impl PartialEq for BitSet<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.members().eq(other.members())
    }
}

impl Eq for BitSet<'_> {}

impl fmt::Debug for BitSet<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.members()).finish()
    }
}

/// Holds the bit set at one point of a [`Solution`]. Within a node, a move in either direction costs the statements
/// between the two points.
pub struct Cursor<'a> {
    solution: &'a solve::Solution,
    bits: Bits,
    cursor: SetCursor,
}

impl Solution {
    /// Fails unless the domain is one of bit sets.
    pub fn cursor(&self) -> Result<Cursor<'_>> {
        Ok(Cursor { solution: &self.0, bits: self.require_bits()?, cursor: SetCursor::default() })
    }
}

impl Cursor<'_> {
    /// Moves to a point, and gives the set there; `None` if that is unreachable.
    pub fn seek(&mut self, point: Point) -> Result<Option<BitSet<'_>>> {
        self.solution.check_point(point.into())?;
        self.cursor.seek(self.solution, self.bits, point.into())?;
        Ok(self.cursor.set().map(|view| BitSet { view, facts: self.bits.facts }))
    }
}

impl fmt::Debug for Cursor<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cursor").finish_non_exhaustive()
    }
}

/// What a solver keeps from one bit-set problem for the next.
#[derive(Default)]
pub(super) struct BitSetMemory {
    problem: Option<Rc<Problem>>,
    numbers: Vec<u32>,
}

impl<'a> Sets<'a> {
    /// Checks that there are `count` sets. The problem checks their members.
    fn checked(self, count: usize, bits: Bits) -> Result<GivenSets<'a>> {
        let lists_of = |offsets: &'a [u32], items: &'a [u32]| {
            let (given, needed) = (offsets.len(), count + 1);
            ensure!(given == needed, InvalidArgument, "{count} lists need {needed} offsets, not {given}");
            let (end, length) = (offsets[count] as usize, items.len());
            ensure!(end <= length, InvalidArgument, "the last offset is {end}, but {length} facts are listed");
            Ok(FactLists { offsets, facts: &items[..end] })
        };
        match self {
            Sets::Empty => Ok(GivenSets::EMPTY),
            Sets::Lists { offsets, facts } => lists_of(offsets, facts).map(GivenSets::Lists),
            Sets::Words(words) => {
                let (given, needed) = (words.len(), count.saturating_mul(bits.word_count()));
                ensure!(given == needed, InvalidArgument, "{count} sets need {needed} words, not {given}");
                Ok(GivenSets::Words { words, width: bits.word_count() })
            }
            Sets::SparseWords { offsets, indices, words } => {
                let (given, needed) = (words.len(), indices.len());
                ensure!(given == needed, InvalidArgument, "{needed} indices need as many words, not {given}");
                Ok(GivenSets::SparseWords { indices: lists_of(offsets, indices)?, words })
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
            let generated = generated.checked(count, bits);
            let generated = generated.map_err(|error| error.at(format_args!("gen of the {sites}")))?;
            let killed = killed.checked(count, bits);
            let killed = killed.map_err(|error| error.at(format_args!("kill of the {sites}")))?;
            problem.add_sets(graph, first, count as u32, &[generated, killed], &mut memory.numbers)?;
        }
        if !given.boundary.is_empty() {
            let action = Action::GenKill { generated: given.boundary, killed: &[] };
            problem.add(Site::Boundaries, action).map_err(|error| error.at(Site::Boundaries))?;
        }

        let solution = self.builtin.solve_within(Repertoire::BIT_SETS, graph, shared)?;
        let sets = (solution.values as Box<dyn Any>).downcast();
        let sets = sets.map_err(|_| error!(Internal, "bit sets were solved on a store of states"))?;
        Ok(BitSets { sets, facts: bits.facts, node_count: graph.node_count(), direction, steps: solution.steps })
    }
}

footprint_of_fields!(BitSetMemory: problem, numbers);
