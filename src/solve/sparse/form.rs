//! Verifies that a problem is in SSA form, and notes where each variable is defined and last used.
//!
//! A variable is never assigned, or assigned by one statement of a node, or is a *phi* of a node: then
//! the last statement of every edge into that node assigns it. The definition dominates every use.

use std::ops::Range;

use super::dominators::Dominators;
use super::inflows::{Inflow, Inflows};
use crate::error::{Result, TryGrow};
use crate::graph::{NONE, Order};
use crate::problem::Problem;
use crate::program::{Code, Expr, Site, Stmt, Terms, Var};

#[derive(Default)]
pub(super) struct Form {
    pub(super) variables: Vec<Variable>,
    /// Those of each position lie together.
    pub(super) phis: Vec<Var>,
    /// By position, and one more: where its phis begin.
    first_phi: Vec<u32>,
    /// Of one node.
    pub(super) most_phis: usize,
    /// Those with statements, whose uses are checked last.
    back_edges: Vec<Inflow>,
}

#[derive(Clone, Copy)]
pub(super) struct Variable {
    /// The position that defines it, or `NONE`.
    pub(super) home: u32,
    /// From this offset on, no statement of its home changes or refines it.
    pub(super) settled: u32,
    /// The position after the last that reads it, in its node or on an edge out of it; or 0.
    uses_end: u32,
    /// Its index in `phis`, or `NONE`.
    pub(super) phi: u32,
}

impl Variable {
    #[inline]
    pub(super) fn is_used_from(&self, position: u32) -> bool {
        position < self.uses_end
    }
}

/// The statements of an edge before its phis, and those.
#[inline]
pub(super) fn split_edge(code: &Code, edge: u32) -> (&[Stmt], &[(Var, Expr)]) {
    match code.at(Site::Edge(edge)) {
        [tests @ .., Stmt::Assign(pairs)] => (tests, code.pairs(*pairs)),
        tests => (tests, &[]),
    }
}

impl Form {
    #[inline]
    pub(super) fn phis_of(&self, position: u32) -> Range<usize> {
        self.first_phi[position as usize] as usize..self.first_phi[position as usize + 1] as usize
    }

    /// Returns whether the nodes of `order` are in SSA form.
    pub(super) fn read(
        &mut self,
        order: &Order,
        inflows: &Inflows,
        dominators: &Dominators,
        problem: &Problem,
    ) -> Result<bool> {
        let terms = &problem.scope().terms();
        self.variables
            .try_refill(terms.variable_count(), Variable { home: NONE, settled: 0, uses_end: 0, phi: NONE })?;
        self.phis.clear();
        self.phis.make_room(terms.variable_count())?;
        self.first_phi.try_refill(1, 0)?;
        self.first_phi.make_room(order.nodes().len())?;
        self.back_edges.clear();
        self.most_phis = 0;
        Ok(Reader { form: self, code: problem.code(), terms, dominators }.all(order, inflows).is_some())
    }
}

/// Goes through the positions in order, so it meets a definition before the uses that it dominates.
/// Each method gives `None` if the form is broken.
struct Reader<'a> {
    form: &'a mut Form,
    code: &'a Code,
    terms: &'a Terms,
    dominators: &'a Dominators,
}

impl Reader<'_> {
    fn all(&mut self, order: &Order, inflows: &Inflows) -> Option<()> {
        for (&node, position) in order.nodes().iter().zip(0..) {
            self.edges(inflows.of(position), position)?;
            for (&statement, end) in self.code.at(Site::Node(node)).iter().zip(1..) {
                match statement {
                    Stmt::Assign(pairs) => {
                        self.code.pairs(pairs).iter().try_for_each(|pair| self.uses(pair.1, position, 0))?;
                        self.code.pairs(pairs).iter().try_for_each(|pair| self.define(pair.0, position, end, NONE))?;
                    }
                    _ => self.test(statement, position, end)?,
                }
            }
        }
        while let Some(inflow) = self.form.back_edges.pop() {
            self.edge_uses(split_edge(self.code, inflow.edge), inflow.after_source - 1)?;
        }
        Some(())
    }

    #[inline]
    fn edges(&mut self, inflows: &[Inflow], position: u32) -> Option<()> {
        let (first, mut assigning) = (self.form.phis.len(), 0);
        for &inflow in inflows.iter().filter(|inflow| inflow.has_statements) {
            let (tests, pairs) = split_edge(self.code, inflow.edge);
            match inflow.after_source > position {
                true => self.form.back_edges.try_push(inflow).ok()?,
                false => self.edge_uses((tests, pairs), inflow.after_source - 1)?,
            }
            if pairs.is_empty() {
                continue;
            }
            assigning += 1;
            if assigning == 1 {
                for &(var, _) in pairs {
                    self.define(var, position, 0, self.form.phis.len() as u32)?;
                    self.form.phis.push(var);
                }
                self.form.most_phis = self.form.most_phis.max(pairs.len());
            } else {
                let phis = first..self.form.phis.len();
                let is_phi = |var: Var| phis.contains(&(self.form.variables[var.index()].phi as usize));
                (pairs.len() == phis.len() && pairs.iter().all(|pair| is_phi(pair.0))).then_some(())?;
            }
        }
        self.form.first_phi.push(self.form.phis.len() as u32);
        (assigning == 0 || assigning == inflows.len()).then_some(())
    }

    #[inline(always)]
    fn edge_uses(&mut self, (tests, pairs): (&[Stmt], &[(Var, Expr)]), source: u32) -> Option<()> {
        tests.iter().try_for_each(|&statement| self.test(statement, source, 0))?;
        pairs.iter().try_for_each(|pair| self.uses(pair.1, source, 0))
    }

    #[inline(always)]
    fn test(&mut self, statement: Stmt, position: u32, end: u32) -> Option<()> {
        match statement {
            Stmt::Assume(condition) => self.uses(condition, position, end),
            Stmt::Assert { .. } => Some(()),
            _ => None,
        }
    }

    #[inline]
    fn define(&mut self, var: Var, home: u32, settled: u32, phi: u32) -> Option<()> {
        let variable = &mut self.form.variables[var.index()];
        (variable.home == NONE && variable.uses_end == 0)
            .then(|| *variable = Variable { home, settled, uses_end: 0, phi })
    }

    /// Variables that `position` defines may be refined up to offset `unsettled`.
    #[inline(always)]
    fn uses(&mut self, expr: Expr, position: u32, unsettled: u32) -> Option<()> {
        let Some([first, second]) = self.terms.reads(expr).few() else {
            return self.uses_many(expr, position, unsettled);
        };
        first.map_or(Some(()), |var| self.read(var, position, unsettled))?;
        second.map_or(Some(()), |var| self.read(var, position, unsettled))
    }

    #[inline(always)]
    fn read(&mut self, var: Var, position: u32, unsettled: u32) -> Option<()> {
        let variable = &mut self.form.variables[var.index()];
        variable.uses_end = variable.uses_end.max(position + 1);
        if unsettled > 0 && variable.home == position {
            variable.settled = unsettled;
        }
        (variable.home == NONE || self.dominators.dominates(variable.home, position)).then_some(())
    }

    #[inline(never)]
    fn uses_many(&mut self, expr: Expr, position: u32, unsettled: u32) -> Option<()> {
        self.terms.term(expr).operands().try_for_each(|operand| self.uses(operand, position, unsettled))
    }
}
