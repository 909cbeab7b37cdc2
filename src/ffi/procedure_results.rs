//! Calling contexts and summaries
//!
//! A solution of a problem with procedures answers for all calling contexts of a procedure together, and
//! gives a verdict by looking at each. These functions take them apart. They fail with
//! KILDALL_ERROR_UNSUPPORTED for a problem without procedures.
//!
//! The functional method also has, at every point, the function from the entry of its procedure (backward,
//! from the exit) to that point. The one at the other end is the procedure's summary. The functions that read
//! them fail with KILDALL_ERROR_UNSUPPORTED after another method, or for another representation.

use super::call::call;
use super::pointer::{ContextPtr, Out, OutArray, Request};
use super::procedure::KILDALL_NONE;
use super::solution::{Solution, point_of};
use super::solution_object::SolutionObject;
use super::state::State;
use super::status::Status;
use super::transfer::Site;
use crate::domain::{Bits, Finite};
use crate::error::{Result, ensure};
use crate::solve::calls::{Images, Key};

/// How many calling contexts a procedure has: 0 if it is unreachable, and at most 1 in the functional method.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_calling_context_count(
    context: ContextPtr,
    solution: Solution,
    procedure: u32,
    count: Out<u32>,
) -> Status {
    call(context.with_result(&count), |context| {
        count.required("count")?.put(context.solution(solution)?.context_count(procedure)?)
    })
}

/// Reads one calling context; each output is optional. `part` becomes a solution, to be freed like any other,
/// with the values of this context alone; in it all other procedures are unreachable. `entry` becomes a state, to
/// be freed too, with the value for which the context was analysed. `is_merged` gets whether it stands for all
/// that came after KILDALL_OPTION_MAX_CONTEXTS was reached.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_calling_context(
    context: ContextPtr,
    solution: Solution,
    procedure: u32,
    index: u32,
    part: Out<Solution>,
    entry: Out<State>,
    is_merged: Out<u32>,
) -> Status {
    call(context.with_result(&part).with_result(&entry).with_result(&is_merged), |context| {
        let found = context.solution(solution)?.calling_context(procedure, index)?;
        let problem = &found.solution.problem;
        let state = (!entry.is_null()).then(|| context.adopt_state(found.entry, problem.domain(), problem.scope()));
        let state = state.transpose()?.unwrap_or(0);
        if !part.is_null() {
            let handle = context.solutions.insert(SolutionObject::new(found.solution));
            part.optional().put(handle.or_else(|error| context.states.remove(state, "entry").and(Err(error)))?)?;
        }
        entry.optional().put(state)?;
        is_merged.optional().put((found.key == Key::Merged).into())
    })
}

/// Lists the most recent calls that lead to a calling context, oldest first; none unless the method is call strings.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_call_string(
    context: ContextPtr,
    solution: Solution,
    procedure: u32,
    index: u32,
    calls: OutArray<u32>,
    capacity: usize,
    count: Out<usize>,
) -> Status {
    call(context.with_result(&count), |context| {
        let out = calls.list(capacity, count, "calls")?;
        let key = context.solution(solution)?.calling_context(procedure, index)?.key;
        out.put(key.calls().iter().copied())
    })
}

/// Copies `items`, of which there must be as many as the host has room for.
fn write_all<T>(items: impl ExactSizeIterator<Item = T>, out: OutArray<T>, room: usize, name: &str) -> Result<()> {
    ensure!(items.len() == room, InvalidArgument, "`{name}` has {room} items, but {} are needed", items.len());
    out.slots(room, name)?.iter_mut().zip(items).for_each(|(out, item)| _ = out.write(item));
    Ok(())
}

/// The function at a point of a bit-set problem: the facts that it makes true, and false. The rest pass through.
/// `reachable` gets 0, and the words are left alone, if no path leads there. Fails with
/// KILDALL_ERROR_INVALID_ARGUMENT unless `words_per_set` is the domain's.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_function_gen_kill(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    index: u32,
    offset: u32,
    gen_words: OutArray<u64>,
    kill_words: OutArray<u64>,
    words_per_set: usize,
    reachable: Out<u32>,
) -> Status {
    call(context.with_result(&reachable), |context| {
        let (solution, reachable) = (context.solution(solution)?, reachable.required("reachable")?);
        let function = solution.function_at(point_of(site, index, offset)?)?;
        let bits = solution.problem.builtin_functions_on::<Bits>("gen and kill")?;
        kill_words.check(words_per_set, "kill_words")?;
        if function.is_reachable() {
            let [generated, killed] =
                Images::gen_and_kill(&function, *bits).map(|set| set.view().to_words(set.width()));
            write_all(generated.into_iter(), gen_words, words_per_set, "gen_words")?;
            write_all(killed.into_iter(), kill_words, words_per_set, "kill_words")?;
        }
        reachable.put(function.is_reachable().into())
    })
}

/// The function at a point of a problem on a finite lattice: what it makes of each element, or KILDALL_NONE
/// where no path leads there. Fails with KILDALL_ERROR_INVALID_ARGUMENT unless `count` is the number of elements.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_function_table(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    index: u32,
    offset: u32,
    table: OutArray<u32>,
    count: usize,
) -> Status {
    call(context, |context| {
        let solution = context.solution(solution)?;
        let function = solution.function_at(point_of(site, index, offset)?)?;
        let elements = solution.problem.builtin_functions_on::<Finite>("tables")?.elements();
        let image = |element| function.is_reachable().then(|| &Images::of(&function)[element as usize]);
        let entries = elements
            .map(|element| image(element).filter(|image| image.is_reachable()).map_or(KILDALL_NONE, Finite::element));
        write_all(entries, table, count, "table")
    })
}

/// The function at a point, in any representation, as a state to be freed with kildall_state_free. It is
/// unreachable if no path leads there. kildall_state_value reads a function of yours, and kildall_state_text any.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_function(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    index: u32,
    offset: u32,
    function: Out<State>,
) -> Status {
    call(context.with_result(&function), |context| {
        let (solution, out) = (context.solution(solution)?, function.required("function")?);
        let function = solution.function_at(point_of(site, index, offset)?)?;
        out.put(context.adopt_state(function, solution.function_lattice()?, solution.problem.scope())?)
    })
}
