//! Gen and kill in one call
//!
//! This does what a graph, a bit-set domain, a problem and its gen/kill statements do, and leaves only the solution
//! to be freed. Pass your own numbers for registers or definitions: facts that never leave a node cost next to nothing.

use super::call::call;
use super::context::Context;
use super::domain::{Join, join_of};
use super::graph::{Direction, direction_of};
use super::pointer::{Array, ContextPtr, Out, Request};
use super::solution::Solution;
use super::solution_object::SolutionObject;
use super::status::Status;
use super::transfer::lists_of;
use crate::domain::Bits;
use crate::error::{Result, ensure};
use crate::limits;
use crate::problem::{GivenProblem, GivenSets, Outline};
use crate::solve::{DirectSolution, Repertoire};
use crate::vector::Level;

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
    /// Leaves `sets` as they are if all fields are NULL. `names` are those of the fields, for messages.
    #[inline(always)]
    fn read(&self, count: u32, bits: Bits, names: &[&str; 3], sets: &mut GivenSets<'call>) -> Result<()> {
        let has_lists = !self.offsets.is_null() || !self.items.is_null();
        if has_lists {
            let lists = lists_of(self.offsets, self.items, count, [names[0], names[1]])?;
            *sets = match self.words.is_null() {
                true => GivenSets::Lists(lists),
                false => {
                    GivenSets::SparseWords { indices: lists, words: self.words.slice(lists.facts.len(), names[2])? }
                }
            };
        } else if !self.words.is_null() {
            let width = bits.word_count();
            *sets =
                GivenSets::Words { words: self.words.slice(width.saturating_mul(count as usize), names[2])?, width };
        }
        Ok(())
    }
}

impl<'call> GenKill<'call> {
    #[inline(always)]
    fn read(&self) -> Result<GivenProblem<'call>> {
        const NAMES: [[&str; 3]; 4] = [
            ["generated.offsets", "generated.items", "generated.words"],
            ["killed.offsets", "killed.items", "killed.words"],
            ["edge_generated.offsets", "edge_generated.items", "edge_generated.words"],
            ["edge_killed.offsets", "edge_killed.items", "edge_killed.words"],
        ];
        let direction = direction_of(self.direction)?;
        let bits = Bits::new(join_of(self.join)?, self.fact_count.into())?;
        ensure!(self.node_count as usize <= limits::NODES, Limit, "more than {} nodes", limits::NODES);
        ensure!(self.edge_count <= limits::EDGES, Limit, "more than {} edges", limits::EDGES);
        let has_starts = !self.starts.is_null() || self.start_count != 0;
        let mut given = GivenProblem {
            outline: Outline { direction, bits, node_count: self.node_count },
            sources: self.sources.slice(self.edge_count, "sources")?,
            targets: self.targets.slice(self.edge_count, "targets")?,
            of_nodes: [GivenSets::EMPTY; 2],
            of_edges: [GivenSets::EMPTY; 2],
            starts: Some(self.starts.slice(self.start_count, "starts")?).filter(|_| has_starts),
            boundary: self.boundary.slice(self.boundary_count, "boundary")?,
        };
        let all = [&self.generated, &self.killed, &self.edge_generated, &self.edge_killed];
        for (index, (sets, names)) in all.into_iter().zip(&NAMES).enumerate() {
            let (count, pair) = if index < 2 {
                (self.node_count, &mut given.of_nodes)
            } else {
                (self.edge_count as u32, &mut given.of_edges)
            };
            sets.read(count, bits, names, &mut pair[index % 2])?;
        }
        Ok(given)
    }
}

impl Context {
    #[inline(always)]
    fn solve_directly(&self, given: &GivenProblem<'_>) -> Option<Box<DirectSolution>> {
        if !DirectSolution::may_solve(given) {
            return None;
        }
        let mut direct = self.spare_direct.revive().unwrap_or_else(|| DirectSolution::new(given.outline));
        if direct.try_solve(given, Level::best()) {
            return Some(direct);
        }
        self.spare_direct.retire(Some(direct));
        None
    }

    #[inline(never)]
    fn build_and_solve(&self, given: &GivenProblem<'_>) -> Result<Solution> {
        let (graph, problem) = self.build(given)?;
        let solution = self.solver.borrow_mut().solve_within(Repertoire::BIT_SETS, &graph, &problem)?;
        self.solutions.insert(SolutionObject::new(solution))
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
        let out = solution.required("solution")?;
        let given = problem.records(1, size, "problem")?.read(0).read()?;
        out.put(match context.solve_directly(&given) {
            Some(direct) => context.solutions.insert_with(|| SolutionObject::of_direct(direct))?,
            None => context.build_and_solve(&given)?,
        })
    })
}
