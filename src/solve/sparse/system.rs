//! The visits of the sparse solver.
//!
//! A visit pulls: it applies the statements of the edges into its node, and then the node's own. Every
//! visit of a reachable node makes its successors pending, so a use is always visited after its definition.

use std::ops;

use super::answer::Definitions;
use super::dominators::Dominators;
use super::form::{Form, split_edge};
use super::inflows::{Inflow, Inflows};
use super::refinements::{Known, Refinements};
use crate::domain::values::{Halves, View};
use crate::engine::thresholds::LazyThresholds;
use crate::engine::{Change, Growth, System, Visit, Worklist};
use crate::error::{Result, TryGrow};
use crate::graph::{Graph, Order};
use crate::problem::Problem;
use crate::program::{Site, Stmt, Terms, Var};

/// What only the solve needs.
#[derive(Default)]
pub(super) struct Scratch {
    /// By position, for those that have been visited.
    leaving: Vec<Known>,
    refinements: Refinements,
    /// For each phi of the node being visited, the join of what its edges bring.
    arriving: Vec<Halves>,
    /// What one edge brings, in the order of its assignment.
    passing: Vec<Halves>,
    thresholds: LazyThresholds,
}

impl Scratch {
    pub(super) fn bytes(form: &Form, order: &Order) -> usize {
        order.nodes().len() * size_of::<Known>() + Refinements::bytes(order.nodes().len(), form.variables.len())
    }

    pub(super) fn reset(&mut self, form: &Form, order: &Order) -> Result<()> {
        self.leaving.clear();
        self.leaving.make_room(order.nodes().len())?;
        self.arriving.try_extend_to(form.most_phis, Halves::EMPTY)?;
        self.passing.try_extend_to(form.most_phis, Halves::EMPTY)?;
        self.refinements.reset(order.nodes().len(), form.variables.len())
    }

    pub(super) fn clear(&mut self) {
        self.refinements.clear();
        self.thresholds = LazyThresholds::default();
    }
}

pub(super) struct SparseSystem<'a> {
    pub(super) graph: &'a Graph,
    pub(super) order: &'a Order,
    pub(super) problem: &'a Problem,
    pub(super) inflows: &'a Inflows,
    pub(super) dominators: &'a Dominators,
    pub(super) found: &'a mut Definitions,
    pub(super) scratch: &'a mut Scratch,
}

impl SparseSystem<'_> {
    /// Takes in the edges from earlier positions, and if `closes` the others.
    #[inline(always)]
    fn arrive(&mut self, position: u32, closes: bool, terms: &Terms) -> Known {
        let (mut joined, mut comes_back, inflows) = (Known::UNREACHABLE, false, self.inflows.of(position));
        for &inflow in inflows.iter().filter(|inflow| inflow.after_source <= position) {
            let delivered = self.cross(inflow, position, terms);
            let is_plain = self.scratch.refinements.recent.is_empty() && delivered != Known::PASSING;
            joined = match joined {
                Known::UNREACHABLE if is_plain => delivered,
                _ if is_plain && (delivered == joined || joined == Known::NOTHING) => joined,
                _ => self.take_in(joined, delivered, position),
            };
        }
        if closes {
            // These come last, since they may read the map that has just been built again. What was
            // known on the way into a loop still holds on them, so they add nothing to it.
            for &inflow in inflows.iter().filter(|inflow| inflow.after_source > position) {
                comes_back |= self.cross(inflow, position, terms) != Known::UNREACHABLE;
                self.scratch.refinements.recent.clear();
            }
        }
        if self.dominators.has_side_entry(position) {
            // Runs may come back that never passed the head, but they all passed its dominator.
            let stays = !closes && self.found.reached[position as usize] != 0;
            if joined != Known::UNREACHABLE || comes_back || stays {
                let dominator = self.dominators.immediate(position);
                return dominator.map_or(Known::NOTHING, |above| self.scratch.leaving[above as usize]);
            }
        }
        joined
    }

    /// Joins what an edge delivers, with its recent refinements.
    #[inline(never)]
    fn take_in(&mut self, joined: Known, mut delivered: Known, position: u32) -> Known {
        let (Definitions { form, values, .. }, refinements) = (&*self.found, &mut self.scratch.refinements);
        let meter = self.problem.scope().meter();
        if delivered == Known::UNREACHABLE || delivered == joined || joined == Known::NOTHING {
            refinements.recent.clear();
            return joined;
        }
        refinements.recent.retain(|recent| form.variables[recent.0.index()].is_used_from(position));
        if !refinements.recent.is_empty() || delivered == Known::PASSING {
            let target = if joined == Known::UNREACHABLE { refinements.own(position, false) } else { Known::PASSING };
            delivered = refinements.flush(delivered, target, meter);
        }
        if joined == Known::UNREACHABLE || delivered == Known::NOTHING {
            return delivered;
        }
        refinements.join([joined, delivered], position, meter, |var, value| {
            form.variables[var.index()].is_used_from(position) && value != values[var.index()]
        })
    }

    /// Applies an edge, and leaves its recent refinements to the caller.
    #[inline(always)]
    fn cross(&mut self, inflow: Inflow, position: u32, terms: &Terms) -> Known {
        let Some(source) = inflow.after_source.checked_sub(1) else { return Known::NOTHING };
        let mut known = self.scratch.leaving[source as usize];
        if inflow.has_statements && known != Known::UNREACHABLE {
            known = self.apply_edge(inflow.edge, position, known, terms);
        }
        self.found.is_taken[inflow.edge as usize] = known != Known::UNREACHABLE;
        known
    }

    #[inline(never)]
    fn apply_edge(&mut self, edge: u32, position: u32, mut known: Known, terms: &Terms) -> Known {
        let (Scratch { refinements, arriving, passing, .. }, Definitions { form, values, .. }) =
            (&mut *self.scratch, &*self.found);
        let (tests, pairs) = split_edge(self.problem.code(), edge);
        for test in tests {
            let Stmt::Assume(condition) = *test else { continue };
            if !refinements.assume(condition, terms, values, known) {
                return Known::UNREACHABLE;
            }
            if refinements.is_crowded() {
                known = refinements.flush(known, Known::PASSING, self.problem.scope().meter());
            }
        }
        // No phi takes a value unless all do.
        for (&(_, expr), value) in pairs.iter().zip(&mut *passing) {
            *value = refinements.operand(expr, terms, values, known);
            if value.is_empty() {
                return Known::UNREACHABLE;
            }
        }
        for (&(var, _), &value) in pairs.iter().zip(&*passing) {
            let slot = &mut arriving[form.variables[var.index()].phi as usize - form.phis_of(position).start];
            *slot = slot.join(value);
        }
        known
    }

    /// Lets the phis of a loop head grow to cover what arrives. Returns whether they did.
    #[inline(never)]
    fn grow(&mut self, phis: ops::Range<usize>, growth: Growth, terms: &Terms) -> bool {
        let Scratch { arriving, thresholds, .. } = &mut *self.scratch;
        let mut grew = false;
        for (phi, &arriving) in phis.zip(&*arriving) {
            let (held, view) = (&mut self.found.held[phi], View::of(terms.var_type(self.found.form.phis[phi])));
            let joined = held.join(arriving);
            if joined != *held {
                let thresholds = thresholds.for_growth(growth, self.graph, self.problem);
                (*held, grew) = (thresholds.map_or(joined, |thresholds| held.widen(joined, thresholds, view)), true);
            }
        }
        grew
    }

    /// Gives the phis what arrives. Returns whether they changed.
    #[inline]
    fn replace(&mut self, phis: ops::Range<usize>) -> bool {
        let pairs = self.found.held[phis].iter_mut().zip(&self.scratch.arriving);
        pairs.fold(false, |changed, (held, &arriving)| changed | (std::mem::replace(held, arriving) != arriving))
    }

    /// Applies a node's statements, and gives the offset at which runs stop if they all do.
    #[inline(never)]
    fn execute(&mut self, statements: &[Stmt], position: u32, mut known: Known, terms: &Terms) -> Result<Known, u32> {
        let (Definitions { form, values, .. }, refinements) = (&mut *self.found, &mut self.scratch.refinements);
        for (statement, offset) in statements.iter().zip(0..) {
            match *statement {
                // No value reads a target, so they need not be computed first.
                Stmt::Assign(pairs) => {
                    for &(var, expr) in self.problem.code().pairs(pairs) {
                        values[var.index()] =
                            refinements.value(expr, terms, values, known).non_empty().ok_or(offset)?;
                    }
                }
                Stmt::Assume(condition) => {
                    if !refinements.assume(condition, terms, values, known) {
                        refinements.recent.clear();
                        return Err(offset);
                    }
                    let is_home = |recent: &mut (Var, Halves)| form.variables[recent.0.index()].home == position;
                    refinements.recent.extract_if(.., is_home).for_each(|(var, value)| values[var.index()] = value);
                    if !refinements.recent.is_empty() {
                        let own = refinements.own(position, true);
                        known = refinements.flush(known, own, self.problem.scope().meter());
                    }
                }
                _ => {}
            }
        }
        Ok(known)
    }

    #[inline(always)]
    fn propagate(&mut self, position: u32, mut known: Known, terms: &Terms, worklist: &mut Worklist) {
        let mut reached = 0;
        if known != Known::UNREACHABLE {
            let Definitions { form, values, held, .. } = &mut *self.found;
            form.phis_of(position).for_each(|phi| values[form.phis[phi].index()] = held[phi]);
            let statements = self.problem.code().at(Site::Node(self.order.nodes()[position as usize]));
            let outcome =
                if statements.is_empty() { Ok(known) } else { self.execute(statements, position, known, terms) };
            (known, reached) = outcome
                .map_or_else(|offset| (Known::UNREACHABLE, offset + 1), |known| (known, Definitions::ALL_REACHED));
        }
        self.found.reached[position as usize] = reached;
        // First visits come in order, and find all later positions still pending.
        let Some(leaving) = self.scratch.leaving.get_mut(position as usize) else {
            return self.scratch.leaving.push(known);
        };
        if known != Known::UNREACHABLE || *leaving != Known::UNREACHABLE {
            worklist.insert_later_successors(self.graph, self.order, position);
        }
        *leaving = known;
    }
}

impl System for SparseSystem<'_> {
    fn visit(&mut self, position: u32, visit: Visit, worklist: &mut Worklist) -> Result<Change> {
        // Between visits the host's progress callback may add terms.
        let terms = &*self.problem.scope().terms();
        let (phis, was_reached) = (self.found.form.phis_of(position), self.found.reached[position as usize] != 0);
        self.scratch.arriving[..phis.len()].fill(Halves::EMPTY);
        let known = self.arrive(position, matches!(visit, Visit::CloseLoop { .. }), terms);
        let mut change = Change::Grew;
        match visit {
            Visit::CloseLoop { .. } if known == Known::UNREACHABLE => return Ok(Change::None),
            Visit::CloseLoop { growth, may_narrow } if was_reached => {
                if !self.grow(phis.clone(), growth, terms) {
                    if !may_narrow || !self.replace(phis) {
                        return Ok(Change::None);
                    }
                    change = Change::Shrank;
                }
            }
            // Where the head has a side entry, nothing may arrive, and it keeps its values.
            Visit::EnterLoop { afresh } if was_reached && (!afresh || self.dominators.has_side_entry(position)) => {
                self.grow(phis, Growth::Join, terms);
            }
            _ => _ = self.replace(phis),
        }
        self.propagate(position, known, terms, worklist);
        let node = || Site::Node(self.order.nodes()[position as usize]);
        self.problem.scope().meter().afford(0).map_err(|error| error.at(node()))?;
        Ok(change)
    }
}
