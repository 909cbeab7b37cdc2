//! Equation systems and the trace
//!
//! An equation system is a problem whose nodes are the unknowns and whose edges are their arguments. A right-hand
//! side merges what the edges into the node deliver and then applies the node's statements, so the unknown's value
//! is the one after the node. Once one node has a merge, every node takes part and no entry is needed.
//! KILDALL_OPTION_SOLUTION chooses the least or the greatest fixpoint, and KILDALL_OPTION_STRATEGY the iteration.
//! A problem with procedures can have none of this: its solve fails with KILDALL_ERROR_UNSUPPORTED.

use std::ffi::c_void;
use std::rc::Rc;

use super::call::{call, host_result, unknown_enum};
use super::context::Context;
use super::graph::check_range;
use super::pointer::{Callback, ContextPtr, Lender, Nullable, UserData};
use super::problem::Problem;
use super::state::State;
use super::status::Status;
use crate::error::{Result, check_headroom};
use crate::lattice;
use crate::problem::{self, Merger, Tracer};
use crate::solve::Repertoire;

/// The order in which the unknowns are evaluated.
pub type Strategy = u32;
/// Those whose arguments changed, each from the newest values.
pub const KILDALL_STRATEGY_WORKLIST: Strategy = 0x201;
/// All of them in each round, from the values of the round before. It finds least and greatest fixpoints only.
pub const KILDALL_STRATEGY_KLEENE: Strategy = 0x202;

pub(super) fn strategy_of(value: u64) -> Result<problem::Strategy> {
    match u32::try_from(value) {
        Ok(KILDALL_STRATEGY_WORKLIST) => Ok(problem::Strategy::Worklist),
        Ok(KILDALL_STRATEGY_KLEENE) => Ok(problem::Strategy::Kleene),
        _ => Err(unknown_enum("value", value)),
    }
}

/// How an unknown combines its arguments. An entry has its boundary value as one more argument, the last.
pub type Merge = u32;
/// Their join, as at any other node; bottom if there are none.
pub const KILDALL_MERGE_JOIN: Merge = 0;
/// Their meet; top if there are none.
pub const KILDALL_MERGE_MEET: Merge = 1;

impl Context {
    fn set_merge(&self, problem: Problem, first: u32, count: u32, merge: &problem::Merge) -> Result<()> {
        self.edit_problem_within(Repertoire::WHOLE_STATES, problem, |graph, problem| {
            check_range("node", first, count, graph.node_count())?;
            check_headroom(64 * count as usize)?;
            problem.merges.extend((first..first + count).map(|node| (node, merge.clone())));
            Ok(())
        })
    }

    /// Gives host code handles to copies of `values` for the length of `borrow`.
    fn lend_states(
        &self,
        values: &[lattice::State],
        problem: &problem::Problem,
        borrow: impl FnOnce(&[State]) -> Result<()>,
    ) -> Result<()> {
        let mut handles = Vec::new();
        let mut lend = |value: &lattice::State| {
            self.insert_lent(value.clone(), problem.domain(), problem.scope()).map(|handle| handles.push(handle))
        };
        let outcome = values.iter().try_for_each(&mut lend).and_then(|()| borrow(&handles));
        handles.into_iter().try_for_each(|handle| self.states.remove(handle, "state").map(drop)).and(outcome)
    }
}

/// Makes each of `count` nodes an unknown with this merge.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_merge(
    context: ContextPtr,
    problem: Problem,
    first: u32,
    count: u32,
    merge: Merge,
) -> Status {
    call(context, |context| match merge {
        KILDALL_MERGE_JOIN => context.set_merge(problem, first, count, &problem::Merge::Join),
        KILDALL_MERGE_MEET => context.set_merge(problem, first, count, &problem::Merge::Meet),
        _ => Err(unknown_enum("merge", merge)),
    })
}

/// A right-hand side: changes `result`, which starts as bottom, with the kildall_state functions. The arguments
/// are in the order of their edges' numbers. All states are lent. It must be monotone in each argument.
pub type MergeFn = Option<
    unsafe extern "C" fn(
        user_data: *mut c_void,
        node: u32,
        arguments: *const State,
        count: usize,
        result: State,
    ) -> i32,
>;

/// A callback, with the context that lends it states.
struct Hook<F: Nullable> {
    callback: Callback<F>,
    lender: Lender,
}

impl Merger for Hook<MergeFn> {
    fn merge(
        &self,
        node: u32,
        arguments: &[lattice::State],
        result: &mut lattice::State,
        problem: &problem::Problem,
    ) -> Result<()> {
        let context = self.lender.get();
        context.lend_states(arguments, problem, |arguments| {
            context.lend_state(result, problem.domain(), problem.scope(), |result| {
                let code = self.callback.call(node, arguments.as_ptr(), arguments.len(), result);
                host_result(code, "merge")
            })
        })
    }
}

/// Makes each of `count` nodes an unknown whose arguments `merge` combines.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_merge_callback(
    context: ContextPtr,
    problem: Problem,
    first: u32,
    count: u32,
    merge: MergeFn,
    user_data: UserData,
) -> Status {
    call(context, |context| {
        let callback = Callback::required(merge, user_data, "merge")?;
        // SAFETY: the callback is stored in a problem of this context.
        let lender = unsafe { Lender::new(context) };
        context.set_merge(problem, first, count, &problem::Merge::Host(Rc::new(Hook { callback, lender })))
    })
}

/// How a step combined a node's value with what came in.
pub type Update = u32;
/// It joined them.
pub const KILDALL_UPDATE_JOIN: Update = 0;
/// It met them, on the way down to a greatest fixpoint.
pub const KILDALL_UPDATE_MEET: Update = 1;
/// It took what came in.
pub const KILDALL_UPDATE_REPLACE: Update = 2;
/// It widened.
pub const KILDALL_UPDATE_WIDEN: Update = 3;
/// It narrowed.
pub const KILDALL_UPDATE_NARROW: Update = 4;
/// Not at all: in a join over paths, the value of one path went through.
pub const KILDALL_UPDATE_PATH: Update = 5;

fn update_code(update: problem::Update) -> Update {
    match update {
        problem::Update::Join => KILDALL_UPDATE_JOIN,
        problem::Update::Meet => KILDALL_UPDATE_MEET,
        problem::Update::Replace => KILDALL_UPDATE_REPLACE,
        problem::Update::Widen => KILDALL_UPDATE_WIDEN,
        problem::Update::Narrow => KILDALL_UPDATE_NARROW,
        problem::Update::Path => KILDALL_UPDATE_PATH,
    }
}

/// One visit of a node. It is valid during the callback only.
#[repr(C)]
pub struct TraceStep {
    /// The size of this struct in the library's version.
    pub size: usize,
    /// From 1.
    pub number: u64,
    /// From 1 in Kleene iteration, else 0.
    pub round: u64,
    /// The value that now flows into the node. It is lent.
    pub entering: State,
    /// The value that now flows out of it. It is lent.
    pub leaving: State,
    /// The node.
    pub node: u32,
    /// How `entering` came about.
    pub update: Update,
    /// Whether `entering` is new.
    pub changed: u32,
}

/// Sees one step of a solve.
pub type TraceFn = Option<unsafe extern "C" fn(user_data: *mut c_void, step: *const TraceStep) -> i32>;

impl Tracer for Hook<TraceFn> {
    fn step(&self, step: &problem::Step, problem: &problem::Problem) -> Result<()> {
        let &problem::Step { number, round, node, update, changed, .. } = step;
        self.lender.get().lend_states(&[step.entering.clone(), step.leaving.clone()], problem, |states| {
            let (entering, leaving) = (states[0], states[1]);
            let step = TraceStep {
                size: size_of::<TraceStep>(),
                number,
                round,
                entering,
                leaving,
                node,
                update: update_code(update),
                changed: changed.into(),
            };
            host_result(self.callback.call(&raw const step), "trace")
        })
    }
}

/// Has `trace` called after each step of a solve, in any domain, also of one that runs out of budget. NULL
/// removes it. A traced solve keeps a state at every point, so it may be slower and take other steps.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_trace_callback(
    context: ContextPtr,
    problem: Problem,
    trace: TraceFn,
    user_data: UserData,
) -> Status {
    call(context, |context| {
        context.edit_problem_within(Repertoire::WHOLE_STATES, problem, |_, problem| {
            // SAFETY: the callback is stored in a problem of this context.
            let lender = unsafe { Lender::new(context) };
            let callback = Callback::optional(trace, user_data);
            problem.options.tracer = callback.map(|callback| Rc::new(Hook { callback, lender }) as _);
            Ok(())
        })
    })
}
