//! The least fixpoint of a bit-set problem on one graph, and reading the bit sets of any solution.

mod crossing;
mod cursor;
mod direct;
mod reader;

use std::mem::MaybeUninit;
use std::ops::Range;

pub(crate) use cursor::SetCursor;
pub(crate) use direct::DirectSolution;
pub(crate) use reader::SetReader;

use super::{Answer, Job, Solution, Solver};
use crate::domain::{Bits, FactSet, Renumbering, SetView};
use crate::engine::store::rows::{self, NodeTransfers, Rows};
use crate::engine::store::runs::RunSets;
use crate::engine::{Plan, StoreKind};
use crate::error::{Error, ErrorKind, Result, error};
use crate::footprint::{Footprint, footprint_of_fields};
use crate::graph::Direction;
use crate::lattice::State;
use crate::problem::{Point, fill_masks};
use crate::program::Site;
use crate::vector::Level;
pub(super) use crossing::CrossingFacts;

/// The set that enters each node and the one that leaves it. Only the fields of its layout mean anything; the others
/// keep their memory for a later solve.
#[derive(Default)]
pub(crate) struct NodeSets {
    layout: SetLayout,
    rows: Rows,
    renumbering: Renumbering,
    runs: RunSets,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum SetLayout {
    #[default]
    Rows,
    RenumberedRows,
    Runs,
}

impl NodeSets {
    /// `None` if no value reaches the node.
    #[inline(always)]
    pub(crate) fn set(&self, node: u32, is_leaving: bool) -> Option<SetView<'_>> {
        match self.layout {
            SetLayout::Rows => self.rows.set(node, is_leaving).map(SetView::Words),
            SetLayout::RenumberedRows => Some(SetView::Renumbered(self.rows.set(node, is_leaving)?, &self.renumbering)),
            SetLayout::Runs => self.runs.set(node, is_leaving),
        }
    }

    /// Points `out` at the sets of the nodes from `first` on, if they all lie in rows of the domain's own facts.
    #[inline(always)]
    pub(crate) fn locate(&self, first: u32, is_leaving: bool, out: &mut [MaybeUninit<*const u64>]) -> bool {
        let nodes = first as usize..first as usize + out.len();
        let sets = (self.layout == SetLayout::Rows).then(|| self.rows.addresses(nodes, is_leaving));
        let Some(sets) = sets.flatten() else { return false };
        out.iter_mut().zip(sets).for_each(|(address, set)| _ = address.write(set));
        true
    }

    /// Shows `read` the sets of some nodes, in a loop of its own for each layout.
    #[inline(always)]
    pub(crate) fn for_each(
        &self,
        nodes: Range<u32>,
        is_leaving: bool,
        mut read: impl FnMut(Option<SetView<'_>>) -> Result<()>,
    ) -> Result<()> {
        if self.layout == SetLayout::Runs {
            for node in nodes {
                read(self.runs.set(node, is_leaving))?;
            }
        } else {
            for node in nodes {
                read(self.set(node, is_leaving))?;
            }
        }
        Ok(())
    }
}

impl Solver {
    /// The job's plan has chosen one of the stores for bit sets, and is revised by what a look at the facts finds.
    #[inline]
    pub(super) fn find_bit_sets(&mut self, job: &mut Job<'_>, bits: Bits, level: Level) -> Result<Box<dyn Answer>> {
        let (graph, problem) = (&**job.graph, &**job.problem);
        let mut sets = self.take_spare::<NodeSets>();
        sets.layout = SetLayout::Rows;
        if job.plan.store == StoreKind::PackedRows && problem.packed().node_sets().is_none() {
            let code = problem.code_without_packed();
            let input = rows::Input { graph, problem, code, bits, level };
            sets.rows.solve_packed(&input, problem.packed().masks(), &mut job.budget)?;
        } else {
            self.find_unpacked_sets(&mut sets, job, bits, level)?;
        }
        Ok(sets)
    }

    #[inline(never)]
    fn find_unpacked_sets(&mut self, sets: &mut NodeSets, job: &mut Job<'_>, bits: Bits, level: Level) -> Result<()> {
        let (graph, problem) = (&**job.graph, &**job.problem);
        let NodeSets { layout, rows, renumbering, runs } = sets;
        let mut input = rows::Input { graph, problem, code: problem.listed_code(), bits, level };
        if Plan::may_leave_facts_out(graph, problem, bits) {
            let crossing = self.crossing.find(problem, bits, level)?;
            if let Some(plan) = job.plan.for_crossing_facts(graph, problem, bits, crossing) {
                job.plan = plan;
                input.bits = crossing;
                *layout = SetLayout::RenumberedRows;
            }
        }
        let (worklist, budget) = (&mut self.iteration.worklist, &mut job.budget);
        if job.plan.store == StoreKind::Runs {
            let rival_cost = Plan::cost_on_rows(graph, problem, input.bits);
            let outcome = runs.solve(&rows::Input { bits, ..input }, rival_cost, worklist, budget);
            if !matches!(outcome, Ok(true)) {
                runs.clear();
            }
            // Full sets take a little more as runs than in rows.
            let is_too_large = |error: &Error| error.kind() == ErrorKind::MemoryBudget;
            let is_solved = match outcome {
                Err(error) if is_too_large(&error) && Plan::affords_rows(graph, problem, input.bits, 2) => false,
                outcome => outcome?,
            };
            job.plan = job.plan.after_trying_runs(!is_solved);
            if is_solved {
                *layout = SetLayout::Runs;
                return Ok(());
            }
            budget.forgive_steps();
        }
        let is_renumbered = *layout == SetLayout::RenumberedRows;
        if is_renumbered {
            input.code = self.crossing.renumber(problem, input.bits, renumbering, level)?;
        }
        let (node_sets, stride) = (problem.packed().node_sets(), input.bits.stride());
        let mut fill = |masks: &mut [u64]| match node_sets {
            Some(node_sets) if !is_renumbered => fill_masks(node_sets, masks, stride, &mut self.numbers),
            _ => crossing::fill_masks(problem, renumbering, masks, stride, &mut self.numbers, level),
        };
        let has_masks = is_renumbered || node_sets.is_some() && Plan::affords_rows(graph, problem, bits, 4);
        if !has_masks {
            input.code = problem.code();
            job.plan.store = StoreKind::Rows;
        }
        let transfers = if has_masks { NodeTransfers::Masks(&mut fill) } else { NodeTransfers::Statements };
        rows.solve(&input, transfers, job.plan.store, worklist, budget)
    }
}

impl Answer for NodeSets {
    fn state(&self, solution: &Solution, point: Point) -> Result<State> {
        let (problem, site) = (&solution.problem, point.site);
        let width = problem.bits().map_or(0, Bits::word_count);
        let state_of = |set: Option<SetView<'_>>| {
            set.map_or(State::Unreachable, |set| Bits::state_of_set(FactSet::of(set, width), problem.scope()))
        };
        if let Some(set) = self.stored_set(solution, point) {
            return Ok(state_of(set));
        }
        let entering = self.stored_set(solution, Point::entering(site, problem.direction));
        let mut state = state_of(entering.ok_or_else(|| error!(Internal, "no value at {site}"))?);
        problem.run(site, point.upstream(problem).0, &mut state).map(|()| state)
    }

    fn is_replayed(&self) -> bool {
        true
    }

    /// No statement on these stores makes a set unreachable.
    fn is_reachable(&self, solution: &Solution, point: Point) -> Result<bool> {
        Ok(self.set(solution.node_of(point.site), false).is_some())
    }

    #[inline]
    fn stored_set(&self, solution: &Solution, point: Point) -> Option<Option<SetView<'_>>> {
        let is_leaving = (point.offset == 0) == (solution.problem.direction == Direction::Backward);
        match point.site {
            _ if !point.is_end() => None,
            Site::Node(node) => Some(self.set(node, is_leaving)),
            Site::Edge(_) if is_leaving && !solution.problem.listed_code().at(point.site).is_empty() => None,
            Site::Edge(_) => Some(self.set(solution.node_of(point.site), true)),
            Site::Boundaries | Site::Boundary(_) => None,
        }
    }

    fn locate_sets(&self, first: u32, is_leaving: bool, out: &mut [MaybeUninit<*const u64>]) -> bool {
        self.locate(first, is_leaving, out)
    }

    fn empty_for_reuse(&mut self) -> bool {
        if self.layout == SetLayout::Runs {
            self.runs.clear();
        }
        true
    }

    fn reusable_memory(&self) -> Option<&dyn Footprint> {
        Some(self)
    }
}

footprint_of_fields!(NodeSets: rows, renumbering, runs);
