//! Gen and kill in one call
//!
//! This does what a graph, a bit-set domain, a problem and its gen/kill statements do, and leaves only the solution
//! to be freed. Pass your own numbers for registers or definitions: facts that never leave a node cost next to nothing.

use std::rc::Rc;

use super::call::call;
use super::domain::{Join, join_of};
use super::graph::{Direction, direction_of};
use super::pointer::{Array, ContextPtr, Out, Request};
use super::solution::{Solution, SolutionObject};
use super::status::Status;
use super::transfer::lists_of;
use crate::domain::{self, Bits};
use crate::error::{Result, TryGrow};
use crate::graph;
use crate::lattice::ErasedLattice;
use crate::problem::{self, GivenSets};
use crate::program::{self, Action};
use crate::solve::Repertoire;

/// A set of facts for each node or for each edge, in one of three forms. If all three fields are NULL, every set is
/// empty. With `offsets` and `items`, set i has the facts from `items[offsets[i]]` up to `items[offsets[i + 1]]`. With
/// `words` alone, the sets follow one another as (`fact_count` + 63) / 64 words each. With all three, each item is the
/// number of a word, and the bits of that word stand at the same index in `words`: so GCC's bitmap and LLVM's
/// SparseBitVector keep them. Items may come in any order, and more than once.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Sets<'call> {
    pub offsets: Array<'call, u32>,
    pub items: Array<'call, u32>,
    pub words: Array<'call, u64>,
}

/// A whole gen/kill problem. Each node and edge removes the facts that it kills, and then adds those that it generates.
/// Set the fields that you need, and leave the others zero.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct GenKill<'call> {
    pub direction: Direction,
    pub join: Join,
    pub node_count: u32,
    pub fact_count: u32,
    /// Edge i leads from `sources[i]` to `targets[i]`.
    pub sources: Array<'call, u32>,
    pub targets: Array<'call, u32>,
    pub edge_count: usize,
    /// The sets of the nodes.
    pub generated: Sets<'call>,
    pub killed: Sets<'call>,
    /// The sets of the edges.
    pub edge_generated: Sets<'call>,
    pub edge_killed: Sets<'call>,
    /// The entries, or backward the exits. If it is NULL: node 0, or backward the nodes that no edge leaves.
    pub starts: Array<'call, u32>,
    pub start_count: usize,
    /// The facts that hold at the starts.
    pub boundary: Array<'call, u32>,
    pub boundary_count: usize,
}

impl<'call> Sets<'call> {
    /// `names` are those of its three fields, for messages.
    #[inline]
    fn read(self, count: u32, bits: Bits, names: &[&str; 3]) -> Result<GivenSets<'call>> {
        if self.offsets.is_null() && self.items.is_null() && !self.words.is_null() {
            let width = bits.word_count();
            return Ok(GivenSets::Words {
                words: self.words.slice(width.saturating_mul(count as usize), names[2])?,
                width,
            });
        }
        let lists = lists_of(self.offsets, self.items, count, [names[0], names[1]])?;
        if self.words.is_null() {
            return Ok(GivenSets::Lists(lists));
        }
        Ok(GivenSets::SparseWords { indices: lists, words: self.words.slice(lists.facts.len(), names[2])? })
    }
}

impl GenKill<'_> {
    #[inline]
    fn build_graph(&self, graph: &mut graph::Graph, direction: graph::Direction, numbers: &mut Vec<u32>) -> Result<()> {
        graph.add_nodes(self.node_count as usize)?;
        let sources = self.sources.slice(self.edge_count, "sources")?;
        graph.add_edges(sources, self.targets.slice(self.edge_count, "targets")?)?;
        if !self.starts.is_null() || self.start_count != 0 {
            let starts = self.starts.slice(self.start_count, "starts")?;
            return graph.set_starts(direction, starts).map_err(|error| error.at("`starts`"));
        }
        match direction {
            graph::Direction::Forward => graph.set_starts(direction, &[0][..usize::from(self.node_count > 0)]),
            // Every node starts from the empty set anyway.
            graph::Direction::Backward if self.boundary_count == 0 && join_of(self.join)? == domain::Join::Union => {
                Ok(())
            }
            graph::Direction::Backward => {
                numbers.clear();
                numbers.make_room(graph.node_count())?;
                numbers.extend(0..self.node_count);
                sources.iter().for_each(|&source| numbers[source as usize] = graph::NONE);
                numbers.retain(|&node| node != graph::NONE);
                graph.set_starts(direction, numbers)
            }
        }
    }

    #[inline]
    fn add_transfers(
        &self,
        problem: &mut problem::Problem,
        graph: &graph::Graph,
        bits: Bits,
        numbers: &mut Vec<u32>,
    ) -> Result<()> {
        const NAMES: [[[&str; 3]; 2]; 2] = [
            [
                ["generated.offsets", "generated.items", "generated.words"],
                ["killed.offsets", "killed.items", "killed.words"],
            ],
            [
                ["edge_generated.offsets", "edge_generated.items", "edge_generated.words"],
                ["edge_killed.offsets", "edge_killed.items", "edge_killed.words"],
            ],
        ];
        let nodes = (program::Site::Node(0), self.node_count, &self.generated, &self.killed);
        let edges = (program::Site::Edge(0), self.edge_count as u32, &self.edge_generated, &self.edge_killed);
        for ((first, count, generated, killed), names) in [nodes, edges].into_iter().zip(&NAMES) {
            let sets = [generated.read(count, bits, &names[0])?, killed.read(count, bits, &names[1])?];
            if !sets.iter().all(GivenSets::are_absent) {
                problem.add_sets(graph, first, count, &sets, numbers)?;
            }
        }
        if self.boundary_count != 0 {
            let action =
                Action::GenKill { generated: self.boundary.slice(self.boundary_count, "boundary")?, killed: &[] };
            problem.add(program::Site::Boundaries, action).map_err(|error| error.at(program::Site::Boundaries))?;
        }
        Ok(())
    }
}

/// Solves a gen/kill problem with the default options, and makes a solution, to be freed with kildall_solution_free.
/// `size` is sizeof(kildall_gen_kill). Fails with KILDALL_ERROR_INVALID_ARGUMENT if offsets decrease. It is fastest with
/// the nodes in program order, and the edges in the order of their sources.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_gen_kill_solve(
    context: ContextPtr,
    problem: Array<GenKill>,
    size: usize,
    solution: Out<Solution>,
) -> Status {
    call(context.with_result(&solution), |context| {
        let (out, given) = (solution.required("solution")?, problem.records(1, size, "problem")?.read(0));
        let direction = direction_of(given.direction)?;
        let bits = Bits::new(join_of(given.join)?, given.fact_count.into())?;
        let domain: Rc<dyn ErasedLattice> = context.bit_domains.share(bits);
        let mut numbers = context.numbers.borrow_mut();
        let graph = context.new_graph(|graph| given.build_graph(graph, direction, &mut numbers))?;
        let mut problem = context.new_problem(domain.into(), direction)?;
        given.add_transfers(Rc::make_mut(&mut problem), &graph, bits, &mut numbers)?;
        let solution = context.solver.borrow_mut().solve_within(Repertoire::BIT_SETS, &graph, &problem)?;
        out.put(context.solutions.insert(SolutionObject::new(solution))?)
    })
}
