//! Transfers
//!
//! Each node and each edge carries a list of statements, which is empty at first. The functions
//! that add one append it, so add them in program order; a backward problem applies them last to first.
//! One that the domain cannot apply is refused with KILDALL_ERROR_UNSUPPORTED.
//!
//! A place is a `site` and an `index`. Functions that take `first` and `count` instead treat that many
//! places at once, and pass over removed ones.

use std::ffi::c_void;

use super::call::{call, unknown_enum};
use super::callback::HostTransfer;
use super::context::Context;
use super::graph::check_range;
use super::pointer::{Array, Callback, ContextPtr, Lender, Out, Request, UserData};
use super::problem::Problem;
use super::state::State;
use super::status::Status;
use crate::error::{Result, ensure};
use crate::graph::Graph;
use crate::problem::{self, FactLists, GivenSets, check_site};
use crate::program::{self, Action};
use crate::solve::Repertoire;

/// What an index counts.
pub type Site = u32;
/// Nodes.
pub const KILDALL_SITE_NODE: Site = 0;
/// Edges.
pub const KILDALL_SITE_EDGE: Site = 1;
/// Nodes, for the value that flows into them if they are entries (or exits, backward). Statements here
/// turn the domain's starting value into that boundary value, and always apply first to last.
pub const KILDALL_SITE_BOUNDARY: Site = 2;

/// As the index of a KILDALL_SITE_BOUNDARY: every entry or exit. These statements apply before a node's own.
pub const KILDALL_ALL: u32 = 0xFFFF_FFFF;

#[inline]
pub(super) fn site_of(site: Site, index: u32) -> Result<program::Site> {
    match site {
        KILDALL_SITE_NODE => Ok(program::Site::Node(index)),
        KILDALL_SITE_EDGE => Ok(program::Site::Edge(index)),
        KILDALL_SITE_BOUNDARY if index == KILDALL_ALL => Ok(program::Site::Boundaries),
        KILDALL_SITE_BOUNDARY => Ok(program::Site::Boundary(index)),
        _ => Err(unknown_enum("site", site)),
    }
}

#[inline]
pub(super) fn site_parts(site: program::Site) -> (Site, u32) {
    match site {
        program::Site::Node(node) => (KILDALL_SITE_NODE, node),
        program::Site::Edge(edge) => (KILDALL_SITE_EDGE, edge),
        program::Site::Boundaries => (KILDALL_SITE_BOUNDARY, KILDALL_ALL),
        program::Site::Boundary(node) => (KILDALL_SITE_BOUNDARY, node),
    }
}

/// The first of `count` sites that the graph has or has had.
#[inline(always)]
pub(super) fn first_of_range(graph: &Graph, site: Site, first: u32, count: u32) -> Result<program::Site> {
    let site = site_of(site, first)?;
    match site {
        program::Site::Node(_) | program::Site::Boundary(_) => check_range("node", first, count, graph.node_count())?,
        program::Site::Edge(_) => check_range("edge", first, count, graph.edge_count())?,
        program::Site::Boundaries => {
            ensure!(count <= 1, OutOfRange, "`count` is {count}, but KILDALL_ALL is one place")
        }
    }
    Ok(site)
}

impl Context {
    /// Changes the statements of one site, which a failure then names.
    #[inline]
    pub(super) fn edit_site(
        &self,
        problem: Problem,
        site: Site,
        index: u32,
        edit: impl FnOnce(&mut problem::Problem, program::Site) -> Result<()>,
    ) -> Result<()> {
        self.edit_problem_within(Repertoire::BIT_SETS, problem, |graph, problem| {
            let site = site_of(site, index)?;
            check_site(graph, site)?;
            edit(problem, site).map_err(|error| error.at(site))
        })
    }

    fn add_callback(&self, problem: Problem, site: Site, first: u32, count: u32, callback: HostTransfer) -> Result<()> {
        self.edit_problem_within(Repertoire::BIT_SETS, problem, |graph, problem| {
            let domain = problem.domain();
            ensure!(
                matches!(callback, HostTransfer::OnState(..)) || domain.numeric().is_none(),
                Unsupported,
                "a state of domain `{}` is not plain memory; use kildall_problem_add_state_callback",
                domain.name()
            );
            problem.add_callback(first_of_range(graph, site, first, count)?, count, self.transfers.share(callback))
        })
    }
}

/// Adds a bit-set statement that removes the `kill` facts and then adds the `gen` facts, in either direction.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_gen_kill(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    index: u32,
    gen_facts: Array<u32>,
    gen_count: usize,
    kill_facts: Array<u32>,
    kill_count: usize,
) -> Status {
    call(context, |context| {
        let (generated, killed) =
            (gen_facts.slice(gen_count, "gen_facts")?, kill_facts.slice(kill_count, "kill_facts")?);
        context
            .edit_site(problem, site, index, |problem, site| problem.add(site, Action::GenKill { generated, killed }))
    })
}

#[inline(always)]
pub(super) fn lists_of<'a>(
    offsets: Array<'a, u32>,
    facts: Array<'a, u32>,
    count: u32,
    names: [&str; 2],
) -> Result<FactLists<'a>> {
    if offsets.is_null() && facts.is_null() {
        return Ok(FactLists::default());
    }
    let offsets = offsets.slice(count as usize + 1, names[0])?;
    Ok(FactLists { offsets, facts: facts.slice(offsets[count as usize] as usize, names[1])? })
}

/// Adds one gen/kill statement to each of `count` places. Place `first` + i generates the facts from
/// `gen_facts[gen_offsets[i]]` up to `gen_facts[gen_offsets[i + 1]]`, so there are `count` + 1 offsets; and
/// likewise for kill. Offsets and facts may both be NULL for none. Fails with KILDALL_ERROR_INVALID_ARGUMENT
/// if the offsets decrease. The fastest way to describe a bit-set problem is one such call for all nodes and
/// then one for all edges, on a graph with its nodes in program order and its edges in that of their sources.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_gen_kill_lists(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    first: u32,
    count: u32,
    gen_offsets: Array<u32>,
    gen_facts: Array<u32>,
    kill_offsets: Array<u32>,
    kill_facts: Array<u32>,
) -> Status {
    call(context, |context| {
        context.edit_problem_within(Repertoire::BIT_SETS, problem, |graph, problem| {
            let first = first_of_range(graph, site, first, count)?;
            let generated = lists_of(gen_offsets, gen_facts, count, ["gen_offsets", "gen_facts"])?;
            let killed = lists_of(kill_offsets, kill_facts, count, ["kill_offsets", "kill_facts"])?;
            problem.add_lists(graph, first, count, [generated, killed])
        })
    })
}

/// Adds one gen/kill statement to each of `count` places, from sets as words. Each array holds `count` sets
/// of `words_per_set` words, one after the other, or is NULL for none.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_gen_kill_words(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    first: u32,
    count: u32,
    gen_words: Array<u64>,
    kill_words: Array<u64>,
    words_per_set: usize,
) -> Status {
    call(context, |context| {
        context.edit_problem_within(Repertoire::BIT_SETS, problem, |graph, problem| {
            let first = first_of_range(graph, site, first, count)?;
            let widest = crate::limits::FACTS / 64;
            ensure!(words_per_set <= widest, Limit, "`words_per_set` is more than {widest}");
            let length = words_per_set.saturating_mul(count as usize);
            let sets =
                [gen_words.optional_slice(length, "gen_words")?, kill_words.optional_slice(length, "kill_words")?].map(
                    |words| {
                        if words.is_empty() {
                            GivenSets::EMPTY
                        } else {
                            GivenSets::Words { words, width: words_per_set }
                        }
                    },
                );
            problem.add_sets(graph, first, count, &sets, &mut context.numbers.borrow_mut())
        })
    })
}

/// Changes in place the value that flows through a place: the words of a bit set, or a value of your own
/// lattice. It must be monotone, and give the same result for the same value.
pub type ValueTransferFn =
    Option<unsafe extern "C" fn(user_data: *mut c_void, site: Site, index: u32, value: *mut c_void) -> i32>;

/// Adds a call of `transfer` to each of `count` places, for a domain whose values are plain memory.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_value_callback(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    first: u32,
    count: u32,
    transfer: ValueTransferFn,
    user_data: UserData,
) -> Status {
    call(context, |context| {
        let callback = Callback::required(transfer, user_data, "transfer")?;
        context.add_callback(problem, site, first, count, HostTransfer::OnValue(callback))
    })
}

/// Changes the state that flows through a place, with the kildall_state functions. The state is lent until
/// the callback returns. It must be monotone, and give the same result for the same state.
pub type StateTransferFn =
    Option<unsafe extern "C" fn(user_data: *mut c_void, site: Site, index: u32, state: State) -> i32>;

/// Adds a call of `transfer` to each of `count` places, in any domain.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_state_callback(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    first: u32,
    count: u32,
    transfer: StateTransferFn,
    user_data: UserData,
) -> Status {
    call(context, |context| {
        let callback = Callback::required(transfer, user_data, "transfer")?;
        // SAFETY: the callback is stored in a problem of this context.
        let lender = unsafe { Lender::new(context) };
        context.hand_over(Repertoire::WHOLE_STATES);
        context.add_callback(problem, site, first, count, HostTransfer::OnState(callback, lender))
    })
}

/// Removes all statements of `count` places, so that their transfer is the identity again.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_clear_statements(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    first: u32,
    count: u32,
) -> Status {
    call(context, |context| {
        context.edit_problem_within(Repertoire::BIT_SETS, problem, |graph, problem| {
            let (first, code) = (first_of_range(graph, site, first, count)?, problem.code_mut());
            (0..count).for_each(|offset| code.truncate(first.advanced(offset), 0));
            code.collect_garbage();
            Ok(())
        })
    })
}

/// How many statements a place has: the offset of the point after the last one.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_statement_count(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    index: u32,
    count: Out<u32>,
) -> Status {
    call(context.with_result(&count), |context| {
        let ((graph, problem), site) = (context.problem(problem)?, site_of(site, index)?);
        check_site(&graph, site)?;
        count.required("count")?.put(problem.code().at(site).len() as u32)
    })
}
