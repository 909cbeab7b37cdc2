//! Widened intervals on small problems, as one row of machine words for each node.
//!
//! With few variables, copying a row costs less than sharing a tree. The visits and the result are
//! those of the general solver, which starts over if a bound of an `int` outgrows a word.

mod layout;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::rc::Rc;

use layout::{Layout, Machine, Stop};

use super::{Answer, Solution};
use crate::domain::values::{PerVariable, Value};
use crate::engine::thresholds::LazyThresholds;
use crate::engine::{Budget, Change, Growth, Iteration, System, Visit, Worklist};
use crate::error::{Result, TryGrow, error};
use crate::graph::{Direction, Graph, NONE, Order};
use crate::lattice::{Charge, Facts, State};
use crate::problem::{Point, Problem};
use crate::program::{Expr, Site};
use crate::vector::Level;

/// Past these, most of what a row holds is the same as in its neighbours, and sharing wins.
const WORDS_IN_ROW: usize = 512;
const WORDS_IN_TABLE: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Table {
    layout: Layout,
    /// By position: the row that leaves it.
    leaving: Vec<i64>,
    /// The rows that enter loop heads.
    held: Vec<i64>,
    places: Vec<Place>,
    order: Option<Rc<Order>>,
    charge: Option<Charge>,
    cursor: RefCell<RowCursor>,
}

#[derive(Clone, Copy)]
struct Place {
    /// Which of the held rows is its own, or `NONE`.
    held: u32,
    is_entered: bool,
    is_left: bool,
}

/// Two rows to work in. After a query, `row` is the value at `point`.
#[derive(Default)]
struct RowCursor {
    row: Vec<i64>,
    spare: Vec<i64>,
    point: Option<Point>,
    is_reached: bool,
}

/// `None` if the problem is not one for a table. `spare` keeps the memory from one solve to the next.
pub(super) fn solve(
    graph: &Graph,
    problem: &Problem,
    spare: &mut Option<Box<Table>>,
    iteration: &mut Iteration,
    budget: &mut Budget,
) -> Result<Option<Box<dyn Answer>>> {
    if problem.scope().terms().variable_count() * 2 > WORDS_IN_ROW {
        return Ok(None);
    }
    let (table, order) = (spare.get_or_insert_default(), graph.order(problem.walk(true))?);
    if !table.reset(&order, problem)? {
        return Ok(None);
    }
    iteration.start(&order, true)?;
    let mut system = TableSystem {
        table,
        graph,
        order: &order,
        problem,
        thresholds: LazyThresholds::default(),
        has_overflowed: false,
    };
    if let Err(error) = iteration.run(&mut system, &order, &problem.options, budget) {
        system.table.clear();
        return if system.has_overflowed { Ok(None) } else { Err(error) };
    }
    Ok(spare.take().map(|table| table as Box<dyn Answer>))
}

impl Table {
    /// Returns false if the problem is too large.
    fn reset(&mut self, order: &Rc<Order>, problem: &Problem) -> Result<bool> {
        self.layout.reset(&problem.scope().terms());
        let (width, count) = (self.layout.width(), order.nodes().len());
        if width > WORDS_IN_ROW || width * count > WORDS_IN_TABLE {
            return Ok(false);
        }
        let mut heads = 0;
        self.places.clear();
        self.places.make_room(count)?;
        self.places.extend((0..count as u32).map(|position| {
            let held = order.loop_end(position).map_or(NONE, |_| heads);
            heads += u32::from(held != NONE);
            Place { held, is_entered: false, is_left: false }
        }));
        let bytes = (count + heads as usize) * width * size_of::<i64>() + count * size_of::<Place>();
        let Ok(charge) = Charge::afford(problem.scope().meter(), bytes) else { return Ok(false) };
        self.leaving.try_extend_to(count * width, 0)?;
        self.held.try_extend_to(heads as usize * width, 0)?;
        let cursor = self.cursor.get_mut();
        cursor.row.try_refill(width, 0)?;
        cursor.spare.try_refill(width, 0)?;
        (cursor.point, self.order, self.charge) = (None, Some(Rc::clone(order)), Some(charge));
        Ok(true)
    }

    pub(super) fn clear(&mut self) {
        (self.order, self.charge) = (None, None);
    }
}

/// What the joins at nodes read.
struct Edges<'a> {
    graph: &'a Graph,
    order: &'a Order,
    machine: Machine<'a>,
    places: &'a [Place],
    leaving: &'a [i64],
}

impl<'a> Edges<'a> {
    #[inline]
    fn leaving(&self, position: u32) -> Option<&'a [i64]> {
        let is_left = self.places.get(position as usize)?.is_left;
        is_left.then(|| &self.leaving[self.machine.layout.row(position)])
    }

    /// Joins into `row` what reaches `node` from the positions before `limit`.
    #[inline(always)]
    fn arrive(&self, node: u32, limit: u32, row: &mut [i64], spare: &mut [i64]) -> Result<(), Stop> {
        let is_start = self.graph.is_start(node, Direction::Forward);
        let mut is_reached = is_start;
        if is_start {
            row.copy_from_slice(self.machine.layout.top());
        }
        for (edge, source) in self.graph.onward(node, Direction::Backward) {
            let position = self.order.position(source);
            let Some(source) = (position < limit).then(|| self.leaving(position)).flatten() else { continue };
            let statements = self.machine.code.at(Site::Edge(edge));
            if is_reached && statements.is_empty() {
                join(row, source);
                continue;
            }
            let target = if is_reached { &mut *spare } else { &mut *row };
            target.copy_from_slice(source);
            if survives(self.machine.run(statements, target))? && std::mem::replace(&mut is_reached, true) {
                join(row, spare);
            }
        }
        if is_reached { Ok(()) } else { Err(Stop::Unreachable) }
    }
}

/// Keeps an overflow as the only error.
#[inline]
fn survives(outcome: Result<(), Stop>) -> Result<bool, Stop> {
    if outcome == Err(Stop::Overflow) { Err(Stop::Overflow) } else { Ok(outcome.is_ok()) }
}

#[inline(always)]
fn join(into: &mut [i64], from: &[i64]) {
    into.iter_mut().zip(from).for_each(|(into, &from)| *into = from.max(*into));
}

#[inline(always)]
fn covers(row: &[i64], other: &[i64]) -> bool {
    row.iter().zip(other).fold(true, |covers, (word, other)| covers & (word >= other))
}

struct TableSystem<'a> {
    table: &'a mut Table,
    graph: &'a Graph,
    order: &'a Order,
    problem: &'a Problem,
    thresholds: LazyThresholds,
    has_overflowed: bool,
}

impl TableSystem<'_> {
    #[inline(always)]
    fn try_visit(&mut self, position: u32, visit: Visit, worklist: &mut Worklist) -> Result<Change, Stop> {
        let TableSystem { graph, order, problem, .. } = *self;
        let Table { layout, leaving, held, places, cursor, .. } = &mut *self.table;
        let (RowCursor { row, spare, .. }, terms) = (cursor.get_mut(), &problem.scope().terms());
        let machine = Machine { layout, code: problem.code(), terms };
        let (node, own, mut place) =
            (order.nodes()[position as usize], layout.row(position), places[position as usize]);
        let mut change = Change::Grew;
        if place.held == NONE {
            let (earlier, rest) = leaving.split_at_mut(own.start);
            let edges = Edges { graph, order, machine, places, leaving: earlier };
            place.is_entered = survives(edges.arrive(node, position, &mut rest[..own.len()], spare))?;
        } else {
            let limit = if matches!(visit, Visit::CloseLoop { .. }) { NONE } else { position };
            let arrives = survives(Edges { graph, order, machine, places, leaving }.arrive(node, limit, row, spare))?;
            let held = &mut held[layout.row(place.held)];
            let (growth, may_shrink) = match visit {
                Visit::CloseLoop { growth, may_narrow } => (growth, may_narrow),
                _ => (Growth::Join, visit == Visit::EnterLoop { afresh: true }),
            };
            let grows = arrives && !(place.is_entered && covers(held, row));
            if !grows && (!may_shrink || !place.is_entered || arrives && held == row) {
                return Ok(Change::None);
            }
            if !grows || !place.is_entered || visit == (Visit::EnterLoop { afresh: true }) {
                held.copy_from_slice(row);
                (place.is_entered, change) = (arrives, if grows { Change::Grew } else { Change::Shrank });
            } else if let Some(thresholds) = self.thresholds.for_growth(growth, graph, problem) {
                machine.widen(held, row, thresholds)?;
            } else {
                join(held, row);
            }
            leaving[own.clone()].copy_from_slice(held);
        }
        let was_left = place.is_left;
        place.is_left =
            place.is_entered && survives(machine.run(problem.code().at(Site::Node(node)), &mut leaving[own]))?;
        places[position as usize] = place;
        if was_left || place.is_left {
            worklist.insert_later_successors(graph, order, position);
        }
        Ok(change)
    }
}

impl System for TableSystem<'_> {
    fn visit(&mut self, position: u32, visit: Visit, worklist: &mut Worklist) -> Result<Change> {
        // Comparing 64-bit words takes more than SSE2.
        let outcome = Level::best().run(
            #[inline(always)]
            || self.try_visit(position, visit, worklist),
        );
        outcome.map_err(|_| {
            self.has_overflowed = true;
            error!(Limit, "a bound does not fit a word")
        })
    }
}

impl Table {
    /// Calls `read` with the row at a point, unless that is unreachable. The statements that are
    /// applied again on the way have all been applied to the same rows before.
    fn with_row<R>(
        &self,
        solution: &Solution,
        point: Point,
        read: impl FnOnce(Machine<'_>, &[i64]) -> R,
    ) -> Result<Option<R>> {
        let (graph, problem, site) = (&*solution.graph, &solution.problem, point.site);
        let order = self.order.as_ref().ok_or_else(|| error!(Internal, "the table has been cleared"))?;
        let machine = Machine { layout: &self.layout, code: problem.code(), terms: &problem.scope().terms() };
        let edges = Edges { graph, order, machine, places: &self.places, leaving: &self.leaving };
        let (upstream, is_leaving) = point.upstream(problem);
        if let (Site::Node(node), true) = (site, is_leaving) {
            return Ok(edges.leaving(order.position(node)).map(|row| read(machine, row)));
        }
        let RowCursor { row, spare, point: last, is_reached } = &mut *self.cursor.borrow_mut();
        let overflow = |_| error!(Internal, "{site}: a row overflows on being computed again");
        let done = last.take().filter(|last| last.site == site && last.offset as usize <= upstream.len());
        if done.is_none() {
            let mut copy = |source: &[i64]| row.copy_from_slice(source);
            *is_reached = match site {
                Site::Node(node) => match self.places.get(order.position(node) as usize) {
                    Some(place) if place.held == NONE => {
                        survives(edges.arrive(node, NONE, row, spare)).map_err(overflow)?
                    }
                    Some(place) => place.is_entered.then(|| copy(&self.held[self.layout.row(place.held)])).is_some(),
                    None => false,
                },
                Site::Edge(edge) => {
                    let source = graph.ends(edge, Direction::Forward).map_or(NONE, |ends| order.position(ends.0));
                    edges.leaving(source).map(copy).is_some()
                }
                Site::Boundaries | Site::Boundary(_) => false,
            };
        }
        let rest = &upstream[done.map_or(0, |done| done.offset as usize)..];
        *is_reached = *is_reached && survives(machine.run(rest, row)).map_err(overflow)?;
        *last = Some(Point { site, offset: upstream.len() as u32 });
        Ok(is_reached.then(|| read(machine, row)))
    }
}

impl Answer for Table {
    fn state(&self, solution: &Solution, point: Point) -> Result<State> {
        let build = |machine: Machine<'_>, row: &[i64]| {
            let values = self.layout.variables().map(|var| (var, machine.read(row, var)));
            PerVariable::state_of(values, solution.problem.scope())
        };
        Ok(self.with_row(solution, point, build)?.unwrap_or_default())
    }

    fn facts(&self, solution: &Solution, point: Point, expr: Expr) -> Result<Option<Facts>> {
        let facts = |machine: Machine<'_>, row: &[i64]| Some(machine.value(row, expr)?.facts(machine.terms.ty(expr)));
        Ok(self.with_row(solution, point, facts)?.flatten())
    }

    fn is_reachable(&self, solution: &Solution, point: Point) -> Result<bool> {
        Ok(self.with_row(solution, point, |_, _| ())?.is_some())
    }
}
