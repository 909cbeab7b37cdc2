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
use super::solution::{KILDALL_AFTER, KILDALL_BEFORE, Solution, point_of};
use super::solution_object::SolutionObject;
use super::status::Status;
use super::transfer::{KILDALL_SITE_NODE, Site, first_of_range};
use crate::domain::{Bits, SetView};
use crate::error::{Error, Result, ensure, error};
use crate::graph::Direction;
use crate::problem::Point;
use crate::program;
use crate::solve::{self, NodeSets, SetReader};

/// A solution of bit sets, ready to be read.
pub(super) struct Reading<'a> {
    pub(super) object: Ref<'a, SolutionObject>,
    pub(super) bits: Bits,
}

/// The point at `offset` in each of `count` places.
#[derive(Clone, Copy)]
pub(super) struct Places {
    pub(super) site: Site,
    pub(super) first: u32,
    pub(super) count: u32,
    pub(super) offset: u32,
}

impl Places {
    /// Fails unless the graph has or has had the places, and they are of a kind that has values.
    pub(super) fn first_point(self, solution: &solve::Solution) -> Result<Point> {
        let site = first_of_range(&solution.graph, self.site, self.first, self.count)?;
        if !matches!(site, program::Site::Node(_) | program::Site::Edge(_)) {
            solution.check_point(Point::before(site))?;
        }
        Ok(Point { site, offset: self.offset })
    }
}

impl Reading<'_> {
    /// Fails as [`Places::first_point`] does. A host's arrays are touched only after this.
    fn check(&self, context: &Context, places: Places) -> Result<()> {
        match self.in_store(context, places, |_, _| ()) {
            Some(()) => Ok(()),
            None => places.first_point(self.object.solution(context)?).map(drop),
        }
    }

    /// Calls `read` with the stored sets and whether they are those that leave, if the places are ends of nodes that
    /// have such. A removed node is never visited, so a store holds it to be unreachable by itself.
    #[inline(always)]
    fn in_store<R>(&self, context: &Context, places: Places, read: impl FnOnce(&NodeSets, bool) -> R) -> Option<R> {
        let Places { site, first, count, offset } = places;
        let direct = self.object.direct.borrow();
        let (sets, direction, nodes) = match direct.as_ref() {
            Some(direct) => (&direct.sets, direct.outline.direction, direct.outline.node_count as usize),
            None => {
                let solution = self.object.solution(context).ok()?;
                (solution.answer()?, solution.problem.direction, solution.graph.node_count())
            }
        };
        let is_end = offset == KILDALL_BEFORE || offset == KILDALL_AFTER;
        let exist = u64::from(first) + u64::from(count) <= nodes as u64;
        let is_leaving = (offset == KILDALL_AFTER) == (direction == Direction::Forward);
        if site == KILDALL_SITE_NODE && is_end && exist { Some(read(sets, is_leaving)) } else { None }
    }
}

impl Context {
    #[inline(always)]
    pub(super) fn reading(&self, solution: Solution, name: &str) -> Result<Reading<'_>> {
        let object = self.solutions.get(solution, name)?;
        match object.bits() {
            Some(bits) => Ok(Reading { object, bits }),
            None => Err(self.refuse_domain(&object)),
        }
    }

    #[cold]
    fn refuse_domain(&self, object: &SolutionObject) -> Error {
        let refusal =
            |it: &solve::Solution| error!(Unsupported, "domain `{}` is not a bit set", it.problem.domain().name());
        object.solution(self).map_or_else(|error| error, refusal)
    }

    /// The solution's own, which it gets when it first needs one.
    fn reader_of<'a>(&self, object: &'a SolutionObject) -> RefMut<'a, SetReader> {
        let revive = || self.spare_readers.revive().unwrap_or_default();
        RefMut::map(object.reader.borrow_mut(), |reader| &mut **reader.get_or_insert_with(revive))
    }

    /// Does the work of kildall_solution_bits.
    #[inline(always)]
    pub(super) fn locate_bit_sets(
        &self,
        reading: &Reading<'_>,
        places: Places,
        out: &mut [MaybeUninit<*const u64>],
    ) -> Result<()> {
        if reading.in_store(self, places, |sets, is_leaving| sets.locate(places.first, is_leaving, out)) == Some(true) {
            return Ok(());
        }
        self.make_rows(reading, places, out)
    }

    #[inline(never)]
    fn make_rows(&self, reading: &Reading<'_>, places: Places, out: &mut [MaybeUninit<*const u64>]) -> Result<()> {
        let solution = reading.object.solution(self)?;
        let first = places.first_point(solution)?;
        if solution.locate_sets(first, out) {
            return Ok(());
        }
        let mut reader = self.reader_of(&reading.object);
        for (address, point) in out.iter_mut().zip(first.and_following()) {
            address.write(reader.address(solution, reading.bits, point)?);
        }
        Ok(())
    }

    /// Shows `read` the set at each place; `None` for one that is unreachable or removed.
    #[inline(always)]
    fn each_set(
        &self,
        reading: &Reading<'_>,
        places: Places,
        mut read: impl FnMut(Option<SetView<'_>>) -> Result<()>,
    ) -> Result<()> {
        let nodes = || places.first..places.first + places.count;
        let outcome = reading.in_store(
            self,
            places,
            #[inline(always)]
            |sets, is_leaving| {
                sets.for_each(
                    nodes(),
                    is_leaving,
                    #[inline(always)]
                    |set| read(set),
                )
            },
        );
        outcome.unwrap_or_else(|| self.each_set_by_reader(reading, places, &mut read))
    }

    #[inline(never)]
    pub(super) fn each_set_by_reader(
        &self,
        reading: &Reading<'_>,
        places: Places,
        read: &mut dyn FnMut(Option<SetView<'_>>) -> Result<()>,
    ) -> Result<()> {
        let solution = reading.object.solution(self)?;
        let mut reader = self.reader_of(&reading.object);
        for point in places.first_point(solution)?.and_following().take(places.count as usize) {
            read(reader.set(solution, reading.bits, point)?)?;
        }
        Ok(())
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
        let places = Places { site, first, count, offset };
        reading.check(context, places)?;
        ensure!(holds <= 1, InvalidArgument, "`holds` is {holds}, which is neither 0 nor 1");
        let mut offsets = offsets.optional_slots(count as usize + 1, "offsets")?.iter_mut();
        let facts = facts.slots(capacity, "facts")?;
        let mut total: usize = 0;
        offsets.next().map(|start| start.write(0));
        context.each_set(
            &reading,
            places,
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
        let places = Places { site, first, count, offset };
        reading.check(context, places)?;
        let mut counts = counts.slots(count as usize, "counts")?.iter_mut();
        context.each_set(&reading, places, |set| {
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
        let (reading, out) = (context.reading(solution, "solution")?, holds.required("holds")?);
        let places = Places { site, first: index, count: 1, offset };
        let stored =
            reading.in_store(context, places, |sets, is_leaving| Some(sets.set(index, is_leaving)?.contains(fact)));
        let answer = match stored.flatten() {
            Some(answer) => answer,
            None => {
                let (solution, point) = (reading.object.solution(context)?, point_of(site, index, offset)?);
                solution.check_point(point)?;
                let mut reader = context.reader_of(&reading.object);
                reader.set(solution, reading.bits, point)?.is_some_and(|set| set.contains(fact))
            }
        };
        reading.bits.check_facts(&[fact])?;
        out.put(answer.into())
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
        let (reading, sets) = (context.reading(solution, "solution")?, sets.slots(count as usize, "sets")?);
        context.locate_bit_sets(&reading, Places { site, first, count, offset }, sets)
    })
}
