//! Cursors
//!
//! A cursor holds the bit set at one point of a solution, and walks over the points of a node or an edge in either
//! direction, as a register allocator does. Unlike kildall_solution_bits it keeps no set that it has passed.

use std::cell::RefMut;

use super::bit_sets::Reading;
use super::call::{call, freeing};
use super::context::Context;
use super::pointer::{ContextPtr, Out, OutArray, Request};
use super::solution::{Solution, point_of};
use super::status::Status;
use super::transfer::Site;
use crate::domain::Bits;
use crate::error::{Result, ensure};
use crate::solve::SetCursor;

/// The handle of a cursor.
pub type Cursor = u64;

pub(super) struct CursorObject {
    solution: Solution,
    cursor: SetCursor,
}

impl Context {
    /// A cursor that stands at a point of a live solution, and that solution's domain.
    #[inline]
    fn placed_cursor(&self, cursor: Cursor) -> Result<(RefMut<'_, SetCursor>, Bits)> {
        let object = self.cursors.get_mut(cursor, "cursor")?;
        let bits = self.reading(object.solution, "the cursor's solution")?.bits;
        ensure!(object.cursor.is_placed(), InvalidArgument, "the cursor is at no point; call kildall_cursor_seek");
        Ok((RefMut::map(object, |object| &mut object.cursor), bits))
    }
}

/// Makes a cursor, to be freed with kildall_cursor_free. The solution is one of bit sets, and must outlive its use. A
/// cursor is at no point until it is moved, and reading it then fails with KILDALL_ERROR_INVALID_ARGUMENT.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_cursor_new(context: ContextPtr, solution: Solution, cursor: Out<Cursor>) -> Status {
    call(context.with_result(&cursor), |context| {
        let out = cursor.required("cursor")?;
        context.reading(solution, "solution")?;
        out.put(context.cursors.insert(CursorObject { solution, cursor: SetCursor::default() })?)
    })
}

/// Frees a cursor.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_cursor_free(context: ContextPtr, cursor: Cursor) -> Status {
    freeing(context, |context| context.cursors.remove(cursor, "cursor").map(drop))
}

/// Moves a cursor to any point, and says whether that is `reachable` (optional). A move within a place costs the
/// statements between the two points, in either direction. The first one against the flow also passes over the place
/// once, and notes the facts that each statement changes. If a callback or the memory fails, the cursor is at no point.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_cursor_seek(
    context: ContextPtr,
    cursor: Cursor,
    site: Site,
    index: u32,
    offset: u32,
    reachable: Out<u32>,
) -> Status {
    call(context.with_result(&reachable), |context| {
        let CursorObject { solution, cursor } = &mut *context.cursors.get_mut(cursor, "cursor")?;
        let Reading { object, bits } = context.reading(*solution, "the cursor's solution")?;
        let (solution, point) = (object.solution(context)?, point_of(site, index, offset)?);
        solution.check_point(point)?;
        cursor.seek(solution, bits, point)?;
        reachable.optional().put(cursor.set().is_some().into())
    })
}

/// Whether a fact holds at the cursor; 0 if that is unreachable.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_cursor_contains(context: ContextPtr, cursor: Cursor, fact: u32, holds: Out<u32>) -> Status {
    call(context.with_result(&holds), |context| {
        let (out, (cursor, bits)) = (holds.required("holds")?, context.placed_cursor(cursor)?);
        bits.check_facts(&[fact])?;
        out.put(cursor.set().is_some_and(|set| set.contains(fact)).into())
    })
}

/// Lists the facts that hold at the cursor, ascending; none if that is unreachable.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_cursor_members(
    context: ContextPtr,
    cursor: Cursor,
    facts: OutArray<u32>,
    capacity: usize,
    count: Out<usize>,
) -> Status {
    call(context.with_result(&count), |context| {
        let (cursor, _) = context.placed_cursor(cursor)?;
        let (out, facts) = (count.required("count")?, facts.slots(capacity, "facts")?);
        out.put(cursor.set().map_or(0, |set| set.write_members(facts)))
    })
}

/// Points `words` at the set at the cursor, or at NULL if that is unreachable. The words last until the cursor is moved
/// or freed.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_cursor_bits(context: ContextPtr, cursor: Cursor, words: Out<*const u64>) -> Status {
    call(context.with_result(&words), |context| {
        let (out, (mut cursor, _)) = (words.required("words")?, context.placed_cursor(cursor)?);
        out.put(cursor.words().map_or(std::ptr::null(), <[u64]>::as_ptr))
    })
}
