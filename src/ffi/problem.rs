//! Problems
//!
//! A problem is a graph, a domain, a direction, the transfers and the options. It can be changed and
//! solved again, and the answer is that of a fresh solve.

use std::cell::Ref;
use std::ffi::c_void;
use std::rc::Rc;

use super::call::{call, callback_safe, freeing, unknown_enum};
use super::callback::HostProgress;
use super::context::Context;
use super::domain::Domain;
use super::graph::{Direction, Graph, direction_code, direction_of};
use super::handle::unshared;
use super::pointer::{Array, Callback, ContextPtr, Out, Request, UserData};
use super::procedure::call_method_of;
use super::solution::Solution;
use super::solution_object::SolutionObject;
use super::status::Status;
use crate::error::{Result, TryGrow, ensure};
use crate::number::Int;
use crate::solve::Repertoire;
use crate::{graph, lattice, problem};

/// The handle of a problem.
pub type Problem = u64;

#[derive(Clone)]
pub(super) struct ProblemObject {
    pub(super) graph: Graph,
    pub(super) problem: Rc<problem::Problem>,
}

type Shared<'a, T> = Ref<'a, Rc<T>>;

impl Context {
    /// In the memory of a freed one if there is any.
    #[inline(always)]
    pub(super) fn new_problem(
        &self,
        domain: lattice::Domain,
        direction: graph::Direction,
    ) -> Result<Rc<problem::Problem>> {
        let Some(mut spare) = self.spare_problems.revive() else {
            return Ok(Rc::new(problem::Problem::new(domain, direction)));
        };
        unshared(&mut spare, problem::Problem::bytes)?.reset(domain, direction);
        Ok(spare)
    }

    /// A problem, and its graph as it is now.
    #[inline(always)]
    pub(super) fn problem(&self, problem: Problem) -> Result<(Shared<'_, graph::Graph>, Shared<'_, problem::Problem>)> {
        let object = self.problems.get(problem, "problem")?;
        Ok((self.graphs.get(object.graph, "the problem's graph")?, Ref::map(object, |object| &object.problem)))
    }

    /// Lets later solves use `repertoire`. A host links each one that its calls name.
    pub(super) fn hand_over(&self, repertoire: &'static Repertoire) {
        if !self.repertoire.get().includes(repertoire) {
            self.repertoire.set(repertoire);
        }
    }

    /// Makes a handle for a problem that may have any feature.
    pub(super) fn add_problem(&self, object: ProblemObject) -> Result<Problem> {
        self.hand_over(Repertoire::FULL);
        self.problems.insert(object)
    }

    /// For an edit that may give the problem any feature.
    #[inline]
    pub(super) fn edit_problem<R>(
        &self,
        problem: Problem,
        edit: impl FnOnce(&graph::Graph, &mut problem::Problem) -> Result<R>,
    ) -> Result<R> {
        self.edit_problem_within(Repertoire::FULL, problem, edit)
    }

    /// For an edit that adds only what `repertoire` can solve; a domain has handed over what it needs itself.
    /// Copies the problem first if a solution still refers to it.
    #[inline]
    pub(super) fn edit_problem_within<R>(
        &self,
        repertoire: &'static Repertoire,
        problem: Problem,
        edit: impl FnOnce(&graph::Graph, &mut problem::Problem) -> Result<R>,
    ) -> Result<R> {
        self.hand_over(repertoire);
        let mut object = self.problems.get_mut(problem, "problem")?;
        let graph = self.graphs.get(object.graph, "the problem's graph")?;
        edit(&graph, unshared(&mut object.problem, problem::Problem::bytes)?)
    }
}

/// Makes a problem in which every transfer is the identity, to be freed with kildall_problem_free. The graph
/// must outlive its use; the domain need not.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_new(
    context: ContextPtr,
    graph: Graph,
    domain: Domain,
    direction: Direction,
    problem: Out<Problem>,
) -> Status {
    call(context.with_result(&problem), |context| {
        let out = problem.required("problem")?;
        context.graphs.get(graph, "graph")?;
        let (domain, direction) = (context.domains.get(domain, "domain")?.clone(), direction_of(direction)?);
        let problem = context.new_problem(domain, direction)?;
        out.put(context.problems.insert(ProblemObject { graph, problem })?)
    })
}

/// Makes a copy on the same graph, in constant time, to be changed and freed on its own. The two go on
/// sharing their variables and expressions, and count as one problem wherever states or solutions meet.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_copy(context: ContextPtr, problem: Problem, copy: Out<Problem>) -> Status {
    call(context.with_result(&copy), |context| {
        let (out, object) = (copy.required("copy")?, context.problems.get(problem, "problem")?.clone());
        out.put(context.problems.insert(object)?)
    })
}

/// Frees a problem. Its solutions and states stay valid.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_free(context: ContextPtr, problem: Problem) -> Status {
    freeing(context, |context| {
        if let Some(object) = context.problems.remove(problem, "problem")? {
            context.spare_problems.retire(object.problem);
        }
        Ok(())
    })
}

/// Changes the domain and keeps the rest. Fails with KILDALL_ERROR_UNSUPPORTED if it lacks a kind of statement
/// that the problem has, and with KILDALL_ERROR_OUT_OF_RANGE if it lacks a fact.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_domain(context: ContextPtr, problem: Problem, domain: Domain) -> Status {
    call(context, |context| {
        let domain = context.domains.get(domain, "domain")?.clone();
        context.edit_problem_within(Repertoire::BIT_SETS, problem, |_, problem| problem.set_domain(domain))
    })
}

/// Makes another handle for the problem's domain, to be freed like any other. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_domain(context: ContextPtr, problem: Problem, domain: Out<Domain>) -> Status {
    callback_safe(context.with_result(&domain), |context| {
        let shared = context.problem(problem)?.1.domain().clone();
        domain.required("domain")?.put(context.domains.insert(shared)?)
    })
}

/// The problem's direction. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_direction(
    context: ContextPtr,
    problem: Problem,
    direction: Out<Direction>,
) -> Status {
    callback_safe(context.with_result(&direction), |context| {
        direction.required("direction")?.put(direction_code(context.problem(problem)?.1.direction))
    })
}

/// What a solution is.
pub type SolutionKind = u32;
/// The least fixpoint. It never widens, and ends by convergence or by the budget.
pub const KILDALL_SOLUTION_KIND_LEAST_FIXPOINT: SolutionKind = 0x101;
/// A post-fixpoint, found by widening at the head of every loop and then narrowing.
pub const KILDALL_SOLUTION_KIND_WIDENED: SolutionKind = 0x102;
/// The exact join over all paths. It ends if finitely many values reach each point, or by the budget.
pub const KILDALL_SOLUTION_KIND_JOIN_OVER_PATHS: SolutionKind = 0x103;
/// The greatest fixpoint, found by descending from top. It ends by convergence or by the budget.
pub const KILDALL_SOLUTION_KIND_GREATEST_FIXPOINT: SolutionKind = 0x104;

const SOLUTION_KINDS: [(SolutionKind, problem::SolutionKind); 4] = [
    (KILDALL_SOLUTION_KIND_LEAST_FIXPOINT, problem::SolutionKind::LeastFixpoint),
    (KILDALL_SOLUTION_KIND_WIDENED, problem::SolutionKind::Widened),
    (KILDALL_SOLUTION_KIND_JOIN_OVER_PATHS, problem::SolutionKind::JoinOverPaths),
    (KILDALL_SOLUTION_KIND_GREATEST_FIXPOINT, problem::SolutionKind::GreatestFixpoint),
];

pub(super) fn solution_kind_code(kind: problem::SolutionKind) -> SolutionKind {
    SOLUTION_KINDS.iter().find(|known| known.1 == kind).map_or(0, |known| known.0)
}

fn solution_kind_of(value: u64) -> Result<problem::SolutionKind> {
    let known = SOLUTION_KINDS.iter().find(|known| u64::from(known.0) == value);
    known.map(|known| known.1).ok_or_else(|| unknown_enum("value", value))
}

/// A setting of a problem.
pub type KildallOption = u32;
/// A kildall_solution_kind. Default: the least fixpoint where ascending chains are finite, else widened.
pub const KILDALL_OPTION_SOLUTION: KildallOption = 1;
/// The most node visits. Default: 1,000,000 and 1,000 for each node, edge and call; none for gen and
/// kill without procedures, which always end.
pub const KILDALL_OPTION_MAX_STEPS: KildallOption = 2;
/// The most bytes that the states of a solve take, apart from what a host's values own. Default: 4 GiB.
pub const KILDALL_OPTION_MAX_BYTES: KildallOption = 3;
/// 1 has every node of a forward problem take part, starting from bottom, also one that no entry
/// reaches: for transfers that turn bottom into something else. Default: 0.
pub const KILDALL_OPTION_SEED_EVERY_NODE: KildallOption = 4;
/// How often a loop head grows by a join before it is widened. Default: 1.
pub const KILDALL_OPTION_WIDENING_DELAY: KildallOption = 5;
/// The most descending passes over a loop after it was widened. Default: 2.
pub const KILDALL_OPTION_NARROWING_PASSES: KildallOption = 6;
/// 1 takes 0, and what bounds each variable in its loop, as widening thresholds,
/// besides those of kildall_problem_set_thresholds. Default: 1.
pub const KILDALL_OPTION_AUTOMATIC_THRESHOLDS: KildallOption = 7;
/// The size past which a relational or collecting state gives up precision. The default is the domain's.
pub const KILDALL_OPTION_SIZE_LIMIT: KildallOption = 8;
/// The node visits between two calls of the progress callback. Default: 256.
pub const KILDALL_OPTION_PROGRESS_INTERVAL: KildallOption = 9;
/// A kildall_strategy. Default: KILDALL_STRATEGY_WORKLIST. With KILDALL_STRATEGY_KLEENE the default solution is the
/// least fixpoint.
pub const KILDALL_OPTION_STRATEGY: KildallOption = 10;
/// A kildall_call_method, for a problem with procedures. Default: KILDALL_CALL_METHOD_TABULATION.
pub const KILDALL_OPTION_CALLS: KildallOption = 11;
/// The calling contexts that a procedure gets before all further ones are merged into one; the solution is then a
/// widened one. KILDALL_SOLUTION_KIND_LEAST_FIXPOINT never merges. Default: no limit for call strings, bit sets and
/// finite lattices; in numeric domains 64, and for some small procedures that are not recursive up to 1,024; else
/// 1,024.
pub const KILDALL_OPTION_MAX_CONTEXTS: KildallOption = 12;
/// 1: a relational domain forgets each variable once no statement can read it any more, which on SSA form saves most
/// of its time. A value is still known just after its definition (that of an edge: at the start of its target) and
/// before each use. No effect on a problem with callbacks or procedures. Default: 0; but "precise" forgets the
/// relations of dead variables if there are more than 16 variables.
pub const KILDALL_OPTION_FORGET_DEAD: KildallOption = 13;
/// The most states, from 1 to 256, that are kept apart at a point: by whether a loop has run, and by the branches that
/// were taken last. It is for a forward fixpoint in any domain, other than by the functional method, Kleene iteration or
/// merges. Callbacks see one partition at a time. Default: 1; but "precise" has up to 8, and fewer in large loops.
pub const KILDALL_OPTION_PARTITIONS: KildallOption = 14;

/// As the value of any option: back to its default.
pub const KILDALL_DEFAULT: u64 = 0xFFFF_FFFF_FFFF_FFFF;

pub(super) fn flag_of(value: u64) -> Result<bool> {
    ensure!(value <= 1, InvalidArgument, "`value` is {value}, but this option is 0 or 1");
    Ok(value == 1)
}

fn set_option(options: &mut problem::Options, option: KildallOption, value: Option<u64>) -> Result<()> {
    let default = problem::Options::default();
    let count = value.map(|value| u32::try_from(value).unwrap_or(u32::MAX));
    let size = value.map(|value| usize::try_from(value).unwrap_or(usize::MAX));
    let flag = || value.map(flag_of).transpose();
    match option {
        KILDALL_OPTION_SOLUTION => options.solution = value.map(solution_kind_of).transpose()?,
        KILDALL_OPTION_MAX_STEPS => options.max_steps = value,
        KILDALL_OPTION_MAX_BYTES => options.max_bytes = size.unwrap_or(default.max_bytes),
        KILDALL_OPTION_SEED_EVERY_NODE => options.seed_every_node = flag()?.unwrap_or(default.seed_every_node),
        KILDALL_OPTION_WIDENING_DELAY => options.widening_delay = count.unwrap_or(default.widening_delay),
        KILDALL_OPTION_NARROWING_PASSES => options.narrowing_passes = count.unwrap_or(default.narrowing_passes),
        KILDALL_OPTION_AUTOMATIC_THRESHOLDS => {
            options.has_automatic_thresholds = flag()?.unwrap_or(default.has_automatic_thresholds)
        }
        KILDALL_OPTION_SIZE_LIMIT => options.size_limit = size,
        KILDALL_OPTION_PROGRESS_INTERVAL => {
            options.progress_interval = value.unwrap_or(default.progress_interval).max(1)
        }
        KILDALL_OPTION_STRATEGY => {
            options.strategy = value.map_or(Ok(default.strategy), super::equations::strategy_of)?
        }
        KILDALL_OPTION_CALLS => options.calls = value.map(call_method_of).transpose()?.unwrap_or_default(),
        KILDALL_OPTION_MAX_CONTEXTS => options.max_contexts = count,
        KILDALL_OPTION_FORGET_DEAD => options.forget_dead = flag()?,
        KILDALL_OPTION_PARTITIONS => options.partitions = value.map(problem::checked_partitions).transpose()?,
        _ => return Err(unknown_enum("option", option)),
    }
    Ok(())
}

/// Sets an option. Fails with KILDALL_ERROR_INVALID_ARGUMENT for a value that it cannot have.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_option(
    context: ContextPtr,
    problem: Problem,
    option: KildallOption,
    value: u64,
) -> Status {
    call(context, |context| {
        let value = Some(value).filter(|&value| value != KILDALL_DEFAULT);
        context.edit_problem_within(Repertoire::WHOLE_STATES, problem, |_, problem| {
            set_option(&mut problem.options, option, value)
        })
    })
}

/// Sets your own bounds at which widening stops before it gives a bound up.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_thresholds(
    context: ContextPtr,
    problem: Problem,
    thresholds: Array<i64>,
    count: usize,
) -> Status {
    call(context, |context| {
        let (given, mut thresholds) = (thresholds.slice(count, "thresholds")?, Vec::new());
        thresholds.make_room(count)?;
        thresholds.extend(given.iter().copied().map(Int::from));
        context.edit_problem_within(Repertoire::BIT_SETS, problem, |_, problem| {
            problem.options.thresholds = thresholds;
            Ok(())
        })
    })
}

/// Sets the nodes at which to widen. A cycle that passes through none of them still gets a point of its own.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_widening_points(
    context: ContextPtr,
    problem: Problem,
    nodes: Array<u32>,
    count: usize,
) -> Status {
    call(context, |context| {
        let nodes = nodes.slice(count, "nodes")?;
        context.edit_problem_within(Repertoire::BIT_SETS, problem, |graph, problem| {
            nodes.iter().try_for_each(|&node| graph.check_node(node))?;
            problem.options.widening_points.make_room(count)?;
            nodes.clone_into(&mut problem.options.widening_points);
            Ok(())
        })
    })
}

/// Hears how many node visits a solve has made. Anything but 0 ends it with KILDALL_ERROR_CANCELLED.
pub type ProgressFn = Option<unsafe extern "C" fn(user_data: *mut c_void, steps: u64) -> i32>;

/// Sets the callback that is called before the first visit and then at intervals. NULL removes it.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_set_progress_callback(
    context: ContextPtr,
    problem: Problem,
    progress: ProgressFn,
    user_data: UserData,
) -> Status {
    call(context, |context| {
        context.edit_problem_within(Repertoire::BIT_SETS, problem, |_, problem| {
            let share = |callback| context.progress_callbacks.share(HostProgress(callback)) as _;
            problem.options.progress = Callback::optional(progress, user_data).map(share);
            Ok(())
        })
    })
}

/// Solves the problem on its graph as that is now, and makes a solution, to be freed with kildall_solution_free. Fails
/// with KILDALL_ERROR_STEP_BUDGET or KILDALL_ERROR_CANCELLED; with KILDALL_ERROR_UNSUPPORTED if the options or the
/// direction do not suit the domain; and with KILDALL_ERROR_INVALID_ARGUMENT if it has not been told where to start. A
/// solve that is stopped gives no solution, because half an ascending iteration is unsound.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_solve(context: ContextPtr, problem: Problem, solution: Out<Solution>) -> Status {
    call(context.with_result(&solution), |context| {
        let out = solution.required("solution")?;
        let (graph, problem) = context.problem(problem)?;
        problem.check_starts(&graph)?;
        let solution = context.solver.borrow_mut().solve_within(context.repertoire.get(), &graph, &problem)?;
        context.check_not_stopped()?;
        out.put(context.solutions.insert_with(|| SolutionObject::new(solution))?)
    })
}
