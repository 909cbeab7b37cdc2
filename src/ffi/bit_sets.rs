//! Reading bit sets
//!
//! These read the solution of a problem on bit sets; in another domain they fail with KILDALL_ERROR_UNSUPPORTED. A
//! solution keeps wide sets in a compact form, which lists, counts and membership read as it is. It also remembers the
//! last point that was read between two statements, as a cursor does. So reading every offset of a place takes linear
//! time, in either order.

use std::cell::{Ref, RefMut};
use std::mem::MaybeUninit;

use super::call::call;
use super::context::Context;
use super::pointer::{ContextPtr, Out, OutArray, Request};
use super::solution::{Solution, SolutionObject, point_of};
use super::status::Status;
use super::transfer::{Site, first_of_range};
use crate::domain::{Bits, SetView};
use crate::error::{Result, ensure, error};
use crate::problem::Point;
use crate::program;
use crate::solve::{NodeSets, SetReader};

/// A solution of bit sets, ready to be read.
pub(super) struct Reading<'a> {
    pub(super) object: Ref<'a, SolutionObject>,
    pub(super) bits: Bits,
}

impl Context {
    #[inline]
    pub(super) fn reading(&self, solution: Solution, name: &str) -> Result<Reading<'_>> {
        let object = self.solutions.get(solution, name)?;
        let problem = &object.solution.problem;
        let refusal = || error!(Unsupported, "domain `{}` is not a bit set", problem.domain().name());
        Ok(Reading { bits: problem.bits().ok_or_else(refusal)?, object })
    }

    /// The solution's own, which it gets when it first needs one.
    fn reader_of<'a>(&self, object: &'a SolutionObject) -> RefMut<'a, SetReader> {
        let revive = || self.spare_readers.borrow_mut().pop().unwrap_or_default();
        RefMut::map(object.reader.borrow_mut(), |reader| &mut **reader.get_or_insert_with(revive))
    }

    /// Does the work of kildall_solution_bits.
    #[inline]
    pub(super) fn locate_bit_sets(
        &self,
        object: &SolutionObject,
        bits: Bits,
        first: Point,
        out: &mut [MaybeUninit<*const u64>],
    ) -> Result<()> {
        if object.solution.locate_sets(first, out) {
            return Ok(());
        }
        let mut reader = self.reader_of(object);
        for (address, point) in out.iter_mut().zip(first.and_following()) {
            address.write(reader.address(&object.solution, bits, point)?);
        }
        Ok(())
    }

    /// Shows `read` the set at `offset` in each of `count` places; `None` for one that is unreachable or removed.
    #[inline(always)]
    fn each_set(
        &self,
        Reading { object, bits }: &Reading<'_>,
        first: Point,
        count: u32,
        mut read: impl FnMut(Option<SetView<'_>>) -> Result<()>,
    ) -> Result<()> {
        let solution = &object.solution;
        if let (Some(sets), program::Site::Node(node), true) =
            (solution.answer::<NodeSets>(), first.site, first.is_end())
        {
            // A removed node is never visited, so the store holds it to be unreachable by itself.
            let is_leaving = first == Point::leaving(first.site, solution.problem.direction);
            return sets.for_each(node..node + count, is_leaving, read);
        }
        self.each_set_by_reader(object, *bits, &mut first.and_following().take(count as usize), &mut read)
    }

    #[inline(never)]
    fn each_set_by_reader(
        &self,
        object: &SolutionObject,
        bits: Bits,
        points: &mut dyn Iterator<Item = Point>,
        read: &mut dyn FnMut(Option<SetView<'_>>) -> Result<()>,
    ) -> Result<()> {
        let mut reader = self.reader_of(object);
        for point in points {
            read(reader.set(&object.solution, bits, point)?)?;
        }
        Ok(())
    }
}

impl SolutionObject {
    /// The point at `offset` in the first of `count` places that have values.
    #[inline]
    pub(super) fn first_point(&self, site: Site, first: u32, count: u32, offset: u32) -> Result<Point> {
        let site = first_of_range(&self.solution.graph, site, first, count)?;
        if !matches!(site, program::Site::Node(_) | program::Site::Edge(_)) {
            self.solution.check_point(Point::before(site))?;
        }
        Ok(Point { site, offset })
    }
}

/// One more set still fits an offset.
const MOST_LISTED: usize = 1 << 31;

#[inline(never)]
fn write_absent(set: SetView<'_>, bits: Bits, room: &mut [MaybeUninit<u32>]) -> usize {
    set.complement(bits.facts).view().write_members(room)
}

/// Lists, ascending, the facts that hold (`holds` is 1) or do not hold (0) at `offset` in each of `count` places. Those
/// of place `first` + i are `facts[offsets[i]]` up to `facts[offsets[i + 1]]`; a place that is unreachable or removed
/// has none. As many facts as fit are filled in, but the `count` + 1 `offsets` (optional) and `total` are always
/// complete. Fails with KILDALL_ERROR_LIMIT if there are 2^31 facts or more in all.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_members(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    first: u32,
    count: u32,
    offset: u32,
    holds: u32,
    offsets: OutArray<u32>,
    facts: OutArray<u32>,
    capacity: usize,
    total: Out<usize>,
) -> Status {
    call(context.with_result(&total), |context| {
        let (reading, out) = (context.reading(solution, "solution")?, total.required("total")?);
        let first = reading.object.first_point(site, first, count, offset)?;
        ensure!(holds <= 1, InvalidArgument, "`holds` is {holds}, which is neither 0 nor 1");
        let mut offsets = offsets.optional_slots(count as usize + 1, "offsets")?.iter_mut();
        let facts = facts.slots(capacity, "facts")?;
        let mut total: usize = 0;
        offsets.next().map(|start| start.write(0));
        context.each_set(
            &reading,
            first,
            count,
            #[inline(always)]
            |set| {
                let room = &mut facts[total.min(capacity)..];
                total += match set {
                    None => 0,
                    Some(set) if holds == 1 => set.write_members(room),
                    Some(set) => write_absent(set, reading.bits, room),
                };
                ensure!(total < MOST_LISTED, Limit, "{MOST_LISTED} facts or more to list; ask for fewer places");
                offsets.next().map(|end| end.write(total as u32));
                Ok(())
            },
        )?;
        out.put(total)
    })
}

/// Sets each `counts[i]` to how many facts hold at `offset` in place `first` + i; 0 if that is unreachable or removed.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_counts(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    first: u32,
    count: u32,
    offset: u32,
    counts: OutArray<u32>,
) -> Status {
    call(context, |context| {
        let reading = context.reading(solution, "solution")?;
        let first = reading.object.first_point(site, first, count, offset)?;
        let mut counts = counts.slots(count as usize, "counts")?.iter_mut();
        context.each_set(&reading, first, count, |set| {
            counts.next().map(|count| count.write(set.map_or(0, SetView::count)));
            Ok(())
        })
    })
}

/// Whether a fact holds at a point; 0 if that is unreachable.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_contains(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    index: u32,
    offset: u32,
    fact: u32,
    holds: Out<u32>,
) -> Status {
    call(context.with_result(&holds), |context| {
        let Reading { object, bits } = context.reading(solution, "solution")?;
        let (out, point) = (holds.required("holds")?, point_of(site, index, offset)?);
        object.solution.check_point(point)?;
        bits.check_facts(&[fact])?;
        let mut reader = context.reader_of(&object);
        out.put(reader.set(&object.solution, bits, point)?.is_some_and(|set| set.contains(fact)).into())
    })
}

/// Points each `sets[i]` at the words of the bit set at `offset` in place `first` + i, or at NULL if that is
/// unreachable or removed. The words last as long as the solution. Where it has no such row, one is made, which takes
/// `fact_count` / 8 bytes until the solution is freed and counts in KILDALL_INFO_BYTES. That is so between two
/// statements, and everywhere if the sets are wide or most facts never leave a node.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_bits(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    first: u32,
    count: u32,
    offset: u32,
    sets: OutArray<*const u64>,
) -> Status {
    call(context, |context| {
        let Reading { object, bits } = context.reading(solution, "solution")?;
        let sets = sets.slots(count as usize, "sets")?;
        context.locate_bit_sets(&object, bits, object.first_point(site, first, count, offset)?, sets)
    })
}
