//! Solutions
//!
//! A solution keeps its graph and problem as they were when it was solved. It has a value at every
//! point. A point is a node or an edge (`site` and `index`), and an `offset`: how many of its statements
//! come before the point in program order, whichever way values flow. So the value along an edge is the
//! one after it in a forward problem, and before it in a backward one. Asking between two statements
//! applies those on the way there again, callbacks included.

use std::ffi::{c_char, c_void};

use super::bit_sets::{Places, Reading};
use super::call::{call, freeing, unknown_enum};
use super::context::Context;
use super::expr::Expr;
use super::facts::{Facts, Verdict, verdict_code};
use super::pointer::{Array, ContextPtr, Out, OutArray, Request};
use super::problem::solution_kind_code;
use super::state::State;
use super::status::Status;
use super::transfer::{Site, first_of_range, site_of, site_parts};
use crate::domain::SetView;
use crate::error::Result;
use crate::problem::Point;
use crate::solve::{self, Cursor};
use crate::{lattice, program};

/// The handle of a solution.
pub type Solution = u64;

/// The offset of the point before a node or an edge.
pub const KILDALL_BEFORE: u32 = 0;
/// The offset of the point after a node or an edge.
pub const KILDALL_AFTER: u32 = 0xFFFF_FFFF;

const _: () = assert!(KILDALL_BEFORE == 0 && KILDALL_AFTER == Point::END);

#[inline]
pub(super) fn point_of(site: Site, index: u32, offset: u32) -> Result<Point> {
    Ok(Point { site: site_of(site, index)?, offset })
}

/// Frees a solution. Pointers into it end here; states taken from it stay valid.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_free(context: ContextPtr, solution: Solution) -> Status {
    freeing(context, |context| {
        if let Some(object) = context.solutions.remove(solution, "solution")? {
            object.retire(context);
        }
        Ok(())
    })
}

/// Something that a solution says of itself.
pub type Info = u32;
/// Its kildall_solution_kind.
pub const KILDALL_INFO_KIND: Info = 1;
/// The node visits that it took.
pub const KILDALL_INFO_STEPS: Info = 2;
/// The most bytes that its states took at once, and what it keeps for the pointers that have been asked of it since.
pub const KILDALL_INFO_BYTES: Info = 3;
/// 1 if a state gave up precision, soundly, to stay within the size limit.
pub const KILDALL_INFO_HIT_SIZE_LIMIT: Info = 4;
/// 1 if contexts of a procedure were merged, soundly, to stay within their cap.
pub const KILDALL_INFO_MERGED_CONTEXTS: Info = 5;
/// 1 if partitions were merged, soundly, to stay within their number.
pub const KILDALL_INFO_MERGED_PARTITIONS: Info = 6;

/// Reads one of the KILDALL_INFO values.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_info(
    context: ContextPtr,
    solution: Solution,
    info: Info,
    value: Out<u64>,
) -> Status {
    call(context.with_result(&value), |context| {
        let object = context.solutions.get(solution, "solution")?;
        let solution = object.solution(context)?;
        let lost = |loss: lattice::Loss| u64::from(solution.losses & loss as u32 != 0);
        value.required("value")?.put(match info {
            KILDALL_INFO_KIND => solution_kind_code(solution.kind).into(),
            KILDALL_INFO_STEPS => solution.steps,
            KILDALL_INFO_BYTES => (solution.bytes + object.added_bytes()) as u64,
            KILDALL_INFO_HIT_SIZE_LIMIT => lost(lattice::Loss::SizeLimit),
            KILDALL_INFO_MERGED_CONTEXTS => lost(lattice::Loss::MergedContexts),
            KILDALL_INFO_MERGED_PARTITIONS => lost(lattice::Loss::MergedPartitions),
            _ => return Err(unknown_enum("info", info)),
        })
    })
}

/// How the solution was found. `store` (optional) names where its values lie: "states", "sparse", "rows",
/// "packed-rows" or "runs", to which releases may add. `text` (optional) is one sentence for people that gives the
/// method, the order of visits and the store, and why it is that one. The store decides what a solve costs, never its
/// answer.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_plan(
    context: ContextPtr,
    solution: Solution,
    store: Out<*const c_char>,
    text: Out<*const c_char>,
) -> Status {
    call(context.with_result(&store).with_result(&text), |context| {
        let plan = context.solution(solution)?.plan;
        store.optional().put(context.lend_text(plan.store()))?;
        text.optional().put(context.lend_text(plan.to_string()))
    })
}

/// Like kildall_solution_bits, for the values of your own lattice. Fails with KILDALL_ERROR_UNSUPPORTED
/// if the domain's values are not plain memory.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_values(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    first: u32,
    count: u32,
    offset: u32,
    values: OutArray<*const c_void>,
) -> Status {
    call(context, |context| {
        let values = values.typed().slots(count as usize, "values")?;
        let object = context.solutions.get(solution, "solution")?;
        let places = Places { site, first, count, offset };
        if let Some(bits) = object.bits() {
            return context.locate_bit_sets(&Reading { object, bits }, places, values);
        }
        let solution = object.solution(context)?;
        for (address, point) in values.iter_mut().zip(places.first_point(solution)?.and_following()) {
            address.write(object.address(solution, point)?.cast());
        }
        Ok(())
    })
}

/// Sets each `reachable[i]` to whether a run may get to `offset` in place `first` + i.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_reachable(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    first: u32,
    count: u32,
    offset: u32,
    reachable: OutArray<u32>,
) -> Status {
    call(context, |context| {
        let object = context.solutions.get(solution, "solution")?;
        let solution = object.solution(context)?;
        let first_point = Point { site: first_of_range(&solution.graph, site, first, count)?, offset };
        let reachable = reachable.slots(count as usize, "reachable")?;
        match object.bits() {
            // Only a call or a callback can end all runs within a place, and a walk finds that in one pass.
            Some(bits) if !first_point.is_end() && !solution.problem.is_plain() => {
                let mut slots = reachable.iter_mut();
                let mut note = |set: Option<SetView<'_>>| {
                    slots.next().map(|slot| slot.write(set.is_some().into()));
                    Ok(())
                };
                context.each_set_by_reader(&Reading { object, bits }, Places { site, first, count, offset }, &mut note)
            }
            _ => solution.list_reachable(first_point, reachable),
        }
    })
}

/// Makes a copy of the state at a point, in any domain, to be freed with kildall_state_free.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_state(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    index: u32,
    offset: u32,
    state: Out<State>,
) -> Status {
    call(context.with_result(&state), |context| {
        let (out, solution) = (state.required("state")?, context.solution(solution)?);
        let state = solution.state(point_of(site, index, offset)?)?;
        out.put(context.adopt_state(state, solution.problem.domain(), solution.problem.scope())?)
    })
}

/// Calls `answer` with the position, point and expression of each query.
#[inline]
fn each_query(
    solution: &solve::Solution,
    site: Site,
    [indices, offsets, exprs]: [&[u32]; 3],
    mut answer: impl FnMut(&mut Cursor, usize, Point, program::Expr) -> Result<()>,
) -> Result<()> {
    let mut cursor = Cursor::default();
    for (position, ((&index, &offset), &expr)) in indices.iter().zip(offsets).zip(exprs).enumerate() {
        let expr = solution.problem.scope().terms().expression(expr);
        let outcome = expr.and_then(|expr| answer(&mut cursor, position, point_of(site, index, offset)?, expr));
        outcome.map_err(|error| if exprs.len() > 1 { error.at(format_args!("query {position}")) } else { error })?;
    }
    Ok(())
}

impl Context {
    #[inline]
    fn write_facts(
        &self,
        solution: Solution,
        site: Site,
        queries: [&[u32]; 3],
        facts: OutArray<Facts>,
        size: usize,
    ) -> Result<()> {
        let (solution, out) = (self.solution(solution)?, facts.records(queries[0].len(), size, "facts")?);
        each_query(&solution, site, queries, |cursor, position, point, expr| {
            let facts = match expr.as_var() {
                Some(var) if let Some(facts) = solution.fixed_facts(point, var) => {
                    Facts::of_fixed(facts, solution.problem.scope().terms().var_type(var))
                }
                _ => Facts::new(cursor.facts(&solution, point, expr)?, solution.problem.scope().terms().ty(expr)),
            };
            out.write(position, facts);
            Ok(())
        })
    }

    fn write_verdicts(
        &self,
        solution: Solution,
        site: Site,
        queries: [&[u32]; 3],
        verdicts: OutArray<Verdict>,
        name: &str,
    ) -> Result<()> {
        let (solution, out) = (self.solution(solution)?, verdicts.slots(queries[0].len(), name)?);
        each_query(&solution, site, queries, |cursor, position, point, condition| {
            out[position].write(verdict_code(cursor.verdict(&solution, point, condition)?));
            Ok(())
        })
    }
}

/// What is known of an expression of the solution's problem at a point. `size` is sizeof(kildall_facts).
/// Fails with KILDALL_ERROR_UNSUPPORTED if the domain has no variables.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_facts(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    index: u32,
    offset: u32,
    expr: Expr,
    facts: OutArray<Facts>,
    size: usize,
) -> Status {
    call(context, |context| context.write_facts(solution, site, [&[index], &[offset], &[expr]], facts, size))
}

/// kildall_solution_facts for `count` queries, with its failures. Those in one place cost one pass over it if their
/// offsets ascend, and a few if they descend.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_facts_bulk(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    indices: Array<u32>,
    offsets: Array<u32>,
    exprs: Array<Expr>,
    count: usize,
    facts: OutArray<Facts>,
    size: usize,
) -> Status {
    call(context, |context| {
        let queries =
            [indices.slice(count, "indices")?, offsets.slice(count, "offsets")?, exprs.slice(count, "exprs")?];
        context.write_facts(solution, site, queries, facts, size)
    })
}

/// The verdict on a condition at a point. Fails with KILDALL_ERROR_TYPE if it is no condition, and with
/// KILDALL_ERROR_UNSUPPORTED if the domain has no variables.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_verdict(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    index: u32,
    offset: u32,
    condition: Expr,
    verdict: OutArray<Verdict>,
) -> Status {
    call(context, |context| {
        context.write_verdicts(solution, site, [&[index], &[offset], &[condition]], verdict, "verdict")
    })
}

/// kildall_solution_verdict for `count` queries, with its failures. Those in one place cost one pass over it if their
/// offsets ascend, and a few if they descend.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_verdict_bulk(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    indices: Array<u32>,
    offsets: Array<u32>,
    conditions: Array<Expr>,
    count: usize,
    verdicts: OutArray<Verdict>,
) -> Status {
    call(context, |context| {
        let (indices, offsets) = (indices.slice(count, "indices")?, offsets.slice(count, "offsets")?);
        context.write_verdicts(
            solution,
            site,
            [indices, offsets, conditions.slice(count, "conditions")?],
            verdicts,
            "verdicts",
        )
    })
}

/// The verdict on one assertion.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Assertion {
    /// With `index` and `offset`, the point just before it.
    pub site: Site,
    pub index: u32,
    pub offset: u32,
    /// Yours, or in a problem file its line.
    pub label: u32,
    pub verdict: Verdict,
}

/// Lists the assertions of nodes and edges, by ascending label. `size` is sizeof(kildall_assertion).
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_assertions(
    context: ContextPtr,
    solution: Solution,
    assertions: OutArray<Assertion>,
    capacity: usize,
    size: usize,
    count: Out<usize>,
) -> Status {
    call(context.with_result(&count), |context| {
        let out = assertions.records(capacity, size, "assertions")?;
        let (count, found) = (count.required("count")?, context.solution(solution)?.assertions()?);
        for (position, found) in found.iter().enumerate().take(capacity) {
            let ((site, index), offset) = (site_parts(found.point.site), found.point.offset);
            out.write(
                position,
                Assertion { site, index, offset, label: found.label, verdict: verdict_code(found.verdict) },
            );
        }
        count.put(found.len())
    })
}

/// Confirms, without trusting the solver, that the solution meets every constraint of its problem. Fails with
/// KILDALL_ERROR_CHECK_FAILED and names the edge or node that breaks one, as when a callback is not a function.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_check(context: ContextPtr, solution: Solution) -> Status {
    call(context, |context| context.solution(solution)?.check())
}
