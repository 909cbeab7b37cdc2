//! Reads statements for what can bound each variable: conditions, moduli, masks, clamps and assigned values.
//!
//! Variables that are copied to each other, give or take a constant, form a family and share their limits. So do two
//! that are compared while both move. Nothing here bears on soundness: a wrong guess costs a round, or a bound.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::evidence::{Definition, Evidence, Probe};
use super::limit::{Limit, Relation, Steps};
use crate::engine::store::states::End;
use crate::error::Result;
use crate::number::{Bounds, Int};
use crate::problem::Problem;
use crate::program::{BinaryOp, Call, Comparison, Expr, Site, Stmt, Term, Terms, UnaryOp, Var};

/// A longer sum bounds none of its variables to any purpose.
const LONGEST_SUM: usize = 4;

/// The bounds of an expression at a point, or `None` if no run gets there.
pub(super) type BoundsAt<'a> = dyn FnMut(End, Expr) -> Result<Option<Bounds>> + 'a;

/// `sites` are in the order of flow. Those of a loop come with the points before and after them.
pub(super) fn search(problem: &Problem, mut sites: Vec<(Site, Option<[End; 2]>)>) -> Evidence {
    let (terms, code) = (&*problem.scope().terms(), problem.code());
    let mut search = Search { terms, site: Site::Boundaries, ends: None, found: Evidence::default() };
    // A site with calls is listed once for each of its pieces.
    let mut seen = FxHashSet::default();
    sites.retain(|&(site, _)| !code.at(site).is_empty() && (problem.calls.is_empty() || seen.insert(site)));
    for &statement in sites.iter().flat_map(|(site, _)| code.at(*site)) {
        match statement {
            Stmt::Assign(pairs) => {
                for &(var, value) in code.pairs(pairs) {
                    let record = search.found.record(var);
                    record.is_assigned = true;
                    record.is_computed |= terms.term(value) != Term::Any;
                }
            }
            Stmt::Call(_) => search.found.has_calls = true,
            Stmt::Callback(_) => search.found.has_callbacks = true,
            Stmt::Assume(_) | Stmt::Assert { .. } | Stmt::GenKill { .. } | Stmt::Table(_) | Stmt::Turn(_) => {}
        }
    }
    for (site, ends) in sites {
        search.site = site;
        search.ends = ends;
        for &statement in code.at(site) {
            match statement {
                Stmt::Assume(condition) | Stmt::Assert { condition, .. } => search.read_tests(condition),
                Stmt::Assign(pairs) => search.assign(code.pairs(pairs)),
                Stmt::Call(call) => search.call(&problem.calls[call as usize], problem),
                Stmt::GenKill { .. } | Stmt::Table(_) | Stmt::Turn(_) | Stmt::Callback(_) => {}
            }
        }
    }
    Evidence { is_of_loop: search.ends.is_some(), ..search.found }
}

/// An expression as a sum, as if nothing wrapped.
#[derive(Clone)]
struct Sum {
    /// Each part that is no constant, with its factor.
    parts: SmallVec<[(Expr, Int); 2]>,
    offset: Int,
}

struct Search<'a> {
    terms: &'a Terms,
    site: Site,
    /// `None` outside a loop, where no bounds can be sampled.
    ends: Option<[End; 2]>,
    found: Evidence,
}

impl Search<'_> {
    fn definition(&self, var: Var) -> Option<Definition> {
        self.found.records.get(&var)?.definition
    }

    fn is_assigned(&self, var: Var) -> bool {
        self.ends.is_none() || self.found.records.get(&var).is_some_and(|record| record.is_assigned)
    }

    fn may_change(&self, var: Var) -> bool {
        self.found.has_calls || self.found.has_callbacks || self.is_assigned(var)
    }

    fn reads(&self, expr: Expr, is_wanted: &dyn Fn(Var) -> bool) -> bool {
        match self.terms.term(expr) {
            Term::Var(var) => is_wanted(var),
            term => term.operands().any(|operand| self.reads(operand, is_wanted)),
        }
    }

    fn moves(&self, expr: Expr) -> bool {
        let moves = |var| self.definition(var).map_or_else(|| self.is_assigned(var), |definition| definition.moves);
        self.ends.is_none() || self.reads(expr, &moves)
    }

    /// Whether it reads a variable that this very site has assigned.
    fn is_fresh(&self, expr: Expr) -> bool {
        self.reads(expr, &|var| self.definition(var).is_some_and(|definition| definition.site == self.site))
    }

    fn sum_of(&self, expr: Expr) -> Sum {
        let mut sum = Sum { parts: SmallVec::new(), offset: Int::ZERO };
        self.add(expr, Int::ONE, &mut sum);
        sum
    }

    fn add(&self, expr: Expr, factor: Int, sum: &mut Sum) {
        let terms = self.terms;
        let is_scale = |expr| terms.as_constant(expr).is_some_and(|scale| !scale.is_zero() && factor.bits() < 64);
        let scaled = |scale| terms.as_constant(scale).map_or(Int::ONE, |scale| scale * &factor);
        match terms.term(expr) {
            Term::Literal(literal) => sum.offset = &sum.offset + &(terms.literal(literal) * &factor),
            Term::Cast(only) if !self.narrows(expr, only) => self.add(only, factor, sum),
            Term::Unary(UnaryOp::Negate, only) => self.add(only, -factor, sum),
            Term::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), _, a, b) => {
                self.add(a, factor.clone(), sum);
                // An unsigned type writes a step down as a step up by nearly its whole range.
                let ty = terms.ty(b);
                let step = terms.as_constant(b).filter(|_| ty.width().is_some()).map(|step| ty.viewed(true).wrap(step));
                let factor = if op == BinaryOp::Sub { -factor } else { factor };
                match step {
                    Some(step) => sum.offset = &sum.offset + &(step * factor),
                    None => self.add(b, factor, sum),
                }
            }
            Term::Binary(BinaryOp::Mul, _, a, b) if is_scale(b) => self.add(a, scaled(b), sum),
            Term::Binary(BinaryOp::Mul, _, a, b) if is_scale(a) => self.add(b, scaled(a), sum),
            _ => sum.parts.push((expr, factor)),
        }
    }

    fn narrows(&self, cast: Expr, operand: Expr) -> bool {
        let [to, from] = [cast, operand].map(|expr| self.terms.ty(expr).width().unwrap_or(u32::MAX));
        to < from
            && !matches!(self.terms.term(operand), Term::Compare(..) | Term::Not(_) | Term::And(..) | Term::Or(..))
    }

    fn limit(&self, var: Var, factor: Int, offset: Int, relation: Relation) -> Limit {
        let ty = self.terms.var_type(var);
        Limit { var, ty, factor, offset, relation, is_before_step: false, family: var, steps: Steps::default() }
    }

    /// Notes that `other` is the value to which `limit` relates its variable.
    fn note(&mut self, limit: Limit, other: Expr) {
        let sum = self.sum_of(other);
        if sum.parts.is_empty() {
            // The variable may have been read with the other signedness.
            let is_same_width = limit.ty.width().is_some() && limit.ty.width() == self.terms.ty(other).width();
            let constant = if is_same_width { limit.ty.wrap(&sum.offset) } else { sum.offset };
            self.found.constants.push((limit, Bounds::point(constant)));
            return;
        }
        let Some([before, after]) = self.ends else { return };
        if !self.is_fresh(other) {
            self.found.probes.push(Probe { limit, expr: other, end: before });
            return;
        }
        // A temporary may be dead, and forgotten, by the end of its site.
        if let Some(definition) = other.as_var().and_then(|var| self.definition(var)) {
            self.found.probes.push(Probe { limit: limit.clone(), expr: definition.value, end: before });
        }
        self.found.probes.push(Probe { limit, expr: other, end: after });
    }

    fn read_tests(&mut self, expr: Expr) {
        let term = self.terms.term(expr);
        if let Term::Compare(comparison, left, right) = term {
            let [of_left, of_right] = match comparison {
                Comparison::Less => [Relation::Below, Relation::Above],
                Comparison::LessOrEqual => [Relation::Above, Relation::Below],
                Comparison::Equal | Comparison::NotEqual => [Relation::Equal; 2],
            };
            let [left_sum, right_sum] = [left, right].map(|side| self.sum_of(side));
            self.read_side(&left_sum, of_left, right);
            self.read_side(&right_sum, of_right, left);
            self.read_pair(left_sum, right_sum);
        }
        term.operands().for_each(|operand| self.read_tests(operand));
    }

    fn read_side(&mut self, side: &Sum, relation: Relation, other: Expr) {
        for (part, factor) in side.parts.iter().filter(|_| side.parts.len() <= LONGEST_SUM) {
            let Some(var) = part.as_var().filter(|&var| self.may_change(var)) else { continue };
            let definition = self.definition(var);
            let mut limit = self.limit(var, factor.clone(), side.offset.clone(), relation);
            limit.is_before_step = definition.is_none() && side.parts.len() == 1;
            self.found.record(var).may_be_widened |= definition.is_none();
            self.note(limit, other);
            // A test of a temporary is one of the sum that it holds.
            let Some(held) = definition.map(|definition| self.sum_of(definition.value)) else { continue };
            let is_copy = matches!(held.parts[..], [(_, Int::Small(1))]);
            if held.parts.len() > LONGEST_SUM || is_copy && held.offset.abs() <= Int::ONE {
                continue;
            }
            let offset = &side.offset + &(&held.offset * factor);
            for (part, inner) in &held.parts {
                if let Some(source) = part.as_var().filter(|&source| source != var && self.moves(*part)) {
                    self.note(self.limit(source, inner * factor, offset.clone(), relation), other);
                }
            }
        }
    }

    /// Reads a comparison for the two variables that it relates, if it has two.
    fn read_pair(&mut self, left: Sum, right: Sum) {
        let is_across = left.parts.len() == 1 && right.parts.len() == 1;
        let mut difference = Sum { offset: left.offset - right.offset, parts: left.parts };
        difference.parts.extend(right.parts.into_iter().map(|(part, factor)| (part, -factor)));
        if let [(only, factor)] = &difference.parts.clone()[..]
            && let Some(definition) = only.as_var().and_then(|var| self.definition(var))
        {
            difference.parts.clear();
            self.add(definition.value, factor.clone(), &mut difference);
        }
        let [(first, _), (second, _)] = difference.parts[..] else { return };
        let Some((a, b)) = first.as_var().zip(second.as_var()) else { return };
        self.found.pairs.push((a, b, difference.offset));
        // The sample of a value that moves is soon out of date, so what limits the one has to limit the other.
        if is_across && [first, second].iter().all(|&side| self.moves(side) || self.is_fresh(side)) {
            self.found.connect(a, b);
            self.found.record(a).meets_variables = true;
        }
    }

    fn assign(&mut self, pairs: &[(Var, Expr)]) {
        let mut definitions = SmallVec::<[Definition; 4]>::new();
        for &(var, value) in pairs {
            self.read_tests(value);
            self.read_value(var, value, &Int::ZERO);
            definitions.push(Definition { value, site: self.site, moves: self.moves(value) });
        }
        for (&(var, _), definition) in pairs.iter().zip(definitions) {
            // Forgetting a variable on one path must not hide its value from the others.
            if self.terms.term(definition.value) != Term::Any || !self.found.record(var).is_computed {
                self.found.record(var).definition = Some(definition);
            }
        }
    }

    fn call(&mut self, call: &Call, problem: &Problem) {
        for callee in call.targets.iter().map(|&target| &problem.procedures[target as usize]) {
            for (&parameter, &argument) in callee.parameters.iter().zip(&call.arguments) {
                self.read_tests(argument);
                self.read_value(parameter, argument, &Int::ZERO);
            }
            if let Some((var, result)) = call.result.zip(callee.result) {
                self.found.connect(var, result);
                self.found.record(var).meets_calls = true;
            }
        }
    }

    /// `var` may become `value + shift`.
    fn read_value(&mut self, var: Var, value: Expr, shift: &Int) {
        let sum = self.sum_of(value);
        let offset = &sum.offset + shift;
        let limit = |search: &Self, offset: &Int, relation| search.limit(var, Int::ONE, -offset, relation);
        let part = match sum.parts[..] {
            [] => return self.note(limit(self, shift, Relation::Assigned), value),
            [(part, Int::Small(1))] => part,
            _ => return,
        };
        match self.terms.term(part) {
            Term::Var(source) => {
                if !self.is_assigned(source) {
                    self.note(limit(self, &offset, Relation::Assigned), part);
                }
                if self.may_change(source) {
                    self.found.record(var).may_be_widened |= self.definition(source).is_none();
                    self.found.connect(var, source);
                    let Steps { up, down } = &mut self.found.record(var).steps;
                    let step = if offset.is_negative() { down } else { up };
                    *step = step.take().max(Some(offset.abs()).filter(|step| !step.is_zero()));
                }
            }
            Term::Select(_, a, b) => [a, b].into_iter().for_each(|arm| self.read_value(var, arm, &offset)),
            Term::Binary(BinaryOp::Rem, _, _, modulus) => self.note(limit(self, &offset, Relation::Remainder), modulus),
            Term::Binary(op @ (BinaryOp::Min | BinaryOp::Max | BinaryOp::And), _, a, b) => {
                for operand in [a, b] {
                    if self.terms.as_constant(operand).is_some() || !self.moves(operand) {
                        self.note(limit(self, &offset, Relation::Clamped), operand);
                    } else if op != BinaryOp::And {
                        self.read_value(var, operand, &offset);
                    }
                }
            }
            Term::Cast(operand) => {
                self.found
                    .constants
                    .push((limit(self, &offset, Relation::Clamped), Bounds::of_type(self.terms.ty(part))));
                self.read_value(var, operand, &offset);
            }
            _ => {}
        }
    }
}
