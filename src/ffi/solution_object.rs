//! What the handle of a solution stands for.

use std::cell::{OnceCell, Ref, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::context::Context;
use super::handle::{Spare, unshared};
use super::solution::Solution;
use crate::domain::Bits;
use crate::error::{Result, check_headroom_after, error};
use crate::footprint::Footprint;
use crate::graph::Graph;
use crate::lattice::{ErasedLattice, State};
use crate::limits;
use crate::problem::{GivenProblem, Point, Problem};
use crate::program::Site;
use crate::solve::{self, Cursor, DirectSolution, SetReader};

#[derive(Default)]
pub(super) struct SolutionObject {
    /// It is empty for as long as `direct` is not.
    complete: OnceCell<solve::Solution>,
    pub(super) direct: RefCell<Option<Box<DirectSolution>>>,
    /// For bit sets, once a question has needed it.
    pub(super) reader: RefCell<Option<Box<SetReader>>>,
    /// For other domains, likewise.
    pinned: RefCell<Option<Box<PinnedStates>>>,
}

/// States that the solution does not store, and that the host has been given pointers into.
#[derive(Default)]
struct PinnedStates {
    states: FxHashMap<(Site, u32), State>,
    bytes: usize,
    cursor: Cursor,
}

impl SolutionObject {
    #[inline]
    pub(super) fn new(solution: solve::Solution) -> SolutionObject {
        SolutionObject { complete: solution.into(), ..SolutionObject::default() }
    }

    #[inline]
    pub(super) fn of_direct(solution: Box<DirectSolution>) -> SolutionObject {
        SolutionObject { direct: Some(solution).into(), ..SolutionObject::default() }
    }

    /// With its graph and its problem, which a direct solution now gets.
    #[inline(always)]
    pub(super) fn solution(&self, context: &Context) -> Result<&solve::Solution> {
        self.complete.get().map_or_else(|| self.complete_direct(context), Ok)
    }

    #[inline(never)]
    fn complete_direct(&self, context: &Context) -> Result<&solve::Solution> {
        let mut place = self.direct.borrow_mut();
        let direct = place.as_mut().ok_or_else(|| error!(Internal, "a solution has no values"))?;
        let (graph, problem) = context.build(&direct.given())?;
        // A callback of another solve may be asking, and then the solver is in use.
        let spare = context.solver.try_borrow_mut().map(|mut solver| solver.take_spare()).unwrap_or_default();
        let solution = direct.complete(graph, problem, spare);
        context.spare_direct.retire(place.take());
        Ok(self.complete.get_or_init(|| solution))
    }

    /// Whether its domain is one of bit sets.
    #[inline(always)]
    pub(super) fn bits(&self) -> Option<Bits> {
        self.complete.get().map_or_else(|| Some(self.direct.borrow().as_ref()?.outline.bits), |it| it.problem.bits())
    }

    /// What it keeps for the pointers that the host has asked for.
    pub(super) fn added_bytes(&self) -> usize {
        let rows = self.reader.borrow().as_ref().map_or(0, |reader| reader.bytes());
        rows + self.pinned.borrow().as_ref().map_or(0, |pinned| pinned.bytes)
    }

    /// Where the value at a point of its `solution` lies for as long as that does; null if it is unreachable.
    pub(super) fn address(&self, solution: &solve::Solution, point: Point) -> Result<*const u8> {
        let memory = |state: &State| match state.is_reachable() {
            true => solution.problem.domain().memory(state),
            false => Ok((std::ptr::null(), 0)),
        };
        if solution.is_removed(point.site) {
            return Ok(std::ptr::null());
        }
        if solution.keeps_state(point) {
            return Ok(memory(&solution.state(point)?)?.0);
        }
        let mut pinned = self.pinned.borrow_mut();
        let PinnedStates { states, bytes, cursor } = &mut **pinned.get_or_insert_default();
        if let Some(state) = states.get(&(point.site, point.offset)) {
            return Ok(memory(state)?.0);
        }
        let state = cursor.state(solution, point)?;
        let (address, size) = memory(&state)?;
        check_headroom_after(states.len())?;
        states.insert((point.site, point.offset), state);
        *bytes += size;
        Ok(address)
    }

    /// Leaves its memory to the context.
    #[inline]
    pub(super) fn retire(self, context: &Context) {
        let SolutionObject { complete, direct, reader, pinned } = self;
        context.spare_direct.retire(direct.into_inner());
        if let Some(mut reader) = reader.into_inner() {
            reader.reset();
            context.spare_readers.retire(Some(reader));
        }
        // Even a call that finds nothing to drop would fetch a page of code.
        if let Some(pinned) = pinned.into_inner() {
            drop(pinned);
        }
        if let Some(solution) = complete.into_inner() {
            context.solver.borrow_mut().recycle(solution.values);
            context.spare_graphs.retire(solution.graph);
            context.spare_problems.retire(solution.problem);
        }
    }
}

/// Parts of freed solutions. The list lies in the context itself, which saves a cold call a cache miss.
pub(super) struct SpareParts<T>(RefCell<arrayvec::ArrayVec<Box<T>, { limits::SPARE_OBJECTS }>>);

impl<T> Default for SpareParts<T> {
    fn default() -> Self {
        SpareParts(RefCell::default())
    }
}

impl<T> SpareParts<T> {
    #[inline]
    pub(super) fn retire(&self, part: Option<Box<T>>) {
        if let Some(part) = part {
            _ = self.0.borrow_mut().try_push(part);
        }
    }

    #[inline]
    pub(super) fn revive(&self) -> Option<Box<T>> {
        self.0.borrow_mut().pop()
    }
}

impl<T: Footprint> Spare for SpareParts<T> {
    fn spare_bytes(&self) -> usize {
        self.0.borrow().iter().map(|part| size_of::<T>() + T::footprint(part)).sum()
    }

    fn release(&self) {
        self.0.take();
    }
}

impl Context {
    #[inline]
    pub(super) fn solution(&self, solution: Solution) -> Result<Ref<'_, solve::Solution>> {
        self.solution_named(solution, "solution")
    }

    /// `name` is the argument's, for the message.
    pub(super) fn solution_named(&self, solution: Solution, name: &str) -> Result<Ref<'_, solve::Solution>> {
        let object = self.solutions.get(solution, name)?;
        object.solution(self)?;
        Ref::filter_map(object, |object| object.complete.get()).map_err(|_| error!(Internal, "`{name}` has no values"))
    }

    #[inline(never)]
    pub(super) fn build(&self, given: &GivenProblem<'_>) -> Result<(Rc<Graph>, Rc<Problem>)> {
        let domain: Rc<dyn ErasedLattice> = self.bit_domains.share(given.outline.bits);
        let mut numbers = self.numbers.borrow_mut();
        let graph = self.new_graph(|graph| given.build_graph(graph, &mut numbers))?;
        let mut problem = self.new_problem(domain.into(), given.outline.direction)?;
        given.add_statements(unshared(&mut problem, Problem::bytes)?, &graph, &mut numbers)?;
        Ok((graph, problem))
    }
}
