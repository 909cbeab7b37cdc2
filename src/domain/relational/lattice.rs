//! A linear domain as a [`ErasedLattice`], alone or in a reduced product.

use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use rustc_hash::FxHasher;

use super::groups::{Cell, Groups, Vars};
use super::linearise::Lineariser;
use super::reduction::reduce;
use super::space::{Effort, Space, without_range};
use super::{EarlyExit, Feasible, Linear, survivors};
use crate::domain::values::describe;
use crate::error::Result;
use crate::lattice::{Constraint, Domain, ErasedLattice, Facts, Numeric, Payload, Scope, State, Verdict};
use crate::number::{Bounds, Int};
use crate::program::{Action, Expr, Term, Var};

pub(crate) struct Relational<L> {
    name: String,
    /// The other side of a reduced product.
    partner: Option<Domain>,
    linear: PhantomData<L>,
}

/// The order and the widening look at each side by itself. Transfers and queries reduce a copy, where
/// they touch it, so a widened value stays as it is.
#[derive(Clone)]
struct Relations<L> {
    groups: Groups<L>,
    /// What the last widening gave, of which `groups` is the closure.
    unclosed: Option<Groups<L>>,
    /// Unused without a partner.
    partner: State,
}

impl<L: Linear> Payload for Relations<L> {
    fn heap_bytes(&self) -> usize {
        0
    }
}

/// A sum that has a range.
type Clause = (Vec<(Var, Int)>, Bounds);

impl<L: Linear> Relational<L> {
    pub(crate) fn new(name: String, partner: Option<Domain>) -> Self {
        Relational { name, partner, linear: PhantomData }
    }

    #[inline]
    fn change(state: &mut State, scope: &Scope, change: impl FnOnce(&mut Relations<L>) -> Feasible) -> Result<()> {
        let outcome = if state.is_shared() {
            // A state that stays as it is stays shared, which spares the joins and the visits after it.
            let old = state.get::<Relations<L>>();
            let mut new = Relations { groups: old.groups.clone(), unclosed: None, partner: old.partner.clone() };
            change(&mut new).map(|()| {
                let old = state.get::<Relations<L>>();
                if !new.groups.cells.is(&old.groups.cells) || !new.partner.is(&old.partner) {
                    *state = State::new(new, scope);
                }
            })
        } else {
            state.edit(|relations: &mut Relations<L>| {
                relations.unclosed = None;
                change(relations)
            })
        };
        if survivors(outcome)?.is_none() {
            *state = State::Unreachable;
        }
        Ok(())
    }

    fn reduce(&self, relations: &mut Relations<L>, seeds: &[Var], scope: &Scope) -> Feasible<Vars> {
        let Some(domain) = &self.partner else { return Ok(Vars::new()) };
        reduce(&mut relations.groups, (domain, &mut relations.partner), seeds, &Space::new(scope, &scope.terms()))
    }

    /// The variables at which a product is reduced for a statement or a query.
    #[inline]
    fn seeds(&self, exprs: impl Iterator<Item = Expr>, scope: &Scope) -> Vec<Var> {
        let mut seeds = Vec::new();
        for expr in exprs.take_while(|_| self.partner.is_some()) {
            scope.terms().each_variable(expr, &mut |var| seeds.push(var));
        }
        seeds
    }

    /// Applies one transfer to both sides.
    #[inline]
    fn transfer(
        &self,
        state: &mut State,
        seeds: &[Var],
        scope: &Scope,
        own: impl FnOnce(&mut Lineariser<'_>, &mut Groups<L>) -> Feasible,
        partners: impl FnOnce(&Domain, &mut State) -> Result<()>,
    ) -> Result<()> {
        Self::change(state, scope, |relations| {
            let terms = scope.terms();
            let Some(domain) = &self.partner else {
                return own(&mut Lineariser::new(Space::new(scope, &terms), None), &mut relations.groups);
            };
            // The transfer may cut a variable loose that it has told something about.
            let touched = self.reduce(relations, seeds, scope)?;
            let partner = Some((domain, &relations.partner));
            own(&mut Lineariser::new(Space::new(scope, &terms), partner), &mut relations.groups)?;
            partners(domain, &mut relations.partner)?;
            self.reduce(relations, &touched, scope).map(drop)
        })
    }

    /// Asks a copy of the state about `expr`.
    fn query<R>(
        &self,
        state: &State,
        expr: Expr,
        scope: &Scope,
        ask: impl FnOnce(&mut Lineariser<'_>, &mut Groups<L>, &State) -> Feasible<R>,
    ) -> Result<Option<R>> {
        let (mut relations, terms) = (state.get::<Relations<L>>().clone(), scope.terms());
        survivors(self.reduce(&mut relations, &self.seeds([expr].into_iter(), scope), scope).and_then(|_| {
            let partner = self.partner.as_ref().map(|domain| (domain, &relations.partner));
            let mut lineariser = Lineariser::new(Space::new(scope, &terms), partner);
            lineariser.effort = Effort::Thorough;
            ask(&mut lineariser, &mut relations.groups, &relations.partner)
        }))
    }

    /// A copy that is reduced throughout; `None` if that shows it empty.
    fn reduced(&self, state: &State, scope: &Scope) -> Result<Option<Relations<L>>> {
        let mut relations = state.get::<Relations<L>>().clone();
        Ok(survivors(self.reduce(&mut relations, &self.known_variables(state, scope), scope))?.map(|_| relations))
    }

    /// What the groups say beyond the types: the bounds of each variable, and then the relations.
    fn clauses(groups: &Groups<L>, space: &Space<'_>) -> Result<Vec<Clause>> {
        let mut clauses = Vec::new();
        let variables = groups.variables();
        for &var in &variables {
            let bounds = groups.bounds_of(var, Effort::Typed, space)?;
            let bounds = if bounds.as_point().is_some() { bounds } else { without_range(bounds, space.ty(var)) };
            clauses.extend((!bounds.is_all()).then(|| (vec![(var, Int::ONE)], bounds)));
        }
        for &var in &variables {
            let Some(Cell::Leader(group)) = groups.cells.get(var) else { continue };
            group.relations(&mut |sum, range| {
                let sign = Int::from(if sum[0].1.is_negative() { -1 } else { 1 });
                clauses.push((sum.iter().map(|(var, factor)| (*var, factor * &sign)).collect(), range.divided(&sign)));
            });
        }
        Ok(clauses)
    }

    /// Lowers both sides.
    fn lower(
        &self,
        into: &mut State,
        from: &State,
        scope: &Scope,
        own: impl FnOnce(&Groups<L>, &Groups<L>, &Space<'_>) -> Feasible<Groups<L>>,
        partners: fn(&Domain, &mut State, &State, &Scope) -> Result<()>,
    ) -> Result<()> {
        let from = from.get::<Relations<L>>();
        Self::change(into, scope, |into| {
            into.groups = own(&into.groups, &from.groups, &Space::new(scope, &scope.terms()))?;
            let Some(domain) = &self.partner else { return Ok(()) };
            partners(domain, &mut into.partner, &from.partner, scope)?;
            super::require(into.partner.is_reachable())
        })
    }
}

/// One equality, or an inequality for each side.
fn constraints_of((terms, range): &Clause) -> impl Iterator<Item = Constraint> {
    let is_equality = range.as_point().is_some();
    let lower = range.lower.as_ref().filter(|_| !is_equality).map(|lower| Constraint {
        terms: terms.iter().map(|(var, factor)| (*var, -factor)).collect(),
        is_equality,
        constant: -lower,
    });
    lower.into_iter().chain(range.upper.clone().map(|constant| Constraint {
        terms: terms.clone(),
        is_equality,
        constant,
    }))
}

impl<L: Linear> ErasedLattice for Relational<L> {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn has_infinite_chains(&self) -> bool {
        L::HAS_INEQUALITIES || self.partner.as_ref().is_some_and(|domain| domain.has_infinite_chains())
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        let partner = self.partner.as_ref().map_or(Ok(State::Unreachable), |domain| domain.top(scope))?;
        Ok(State::new(Relations { groups: Groups::<L>::new(), unclosed: None, partner }, scope))
    }

    fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        let (a, b) = (a.get::<Relations<L>>(), b.get::<Relations<L>>());
        Ok(self.partner.as_ref().map_or(Ok(true), |domain| domain.leq(&a.partner, &b.partner, scope))?
            && a.groups.leq(&b.groups, &Space::new(scope, &scope.terms()))?)
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        let (mut joined, from, terms) = (into.get::<Relations<L>>().clone(), from.get::<Relations<L>>(), scope.terms());
        let space = Space::new(scope, &terms);
        let mut grew =
            self.partner.as_ref().map_or(Ok(false), |domain| domain.join(&mut joined.partner, &from.partner, scope))?;
        if !from.groups.leq(&joined.groups, &space)? {
            // At a loop head the new value mostly covers the old one, and can be shared.
            let covers = L::HAS_CHEAP_PRODUCTS && joined.groups.leq(&from.groups, &space)?;
            joined.groups = if covers { from.groups.clone() } else { joined.groups.join(&from.groups, &space)? };
            (joined.unclosed, grew) = (None, true);
        }
        if grew {
            *into = State::new(joined, scope);
        }
        Ok(grew)
    }

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        self.lower(into, from, scope, Groups::meet, Domain::meet)?;
        if self.partner.is_some() && into.is_reachable() && self.reduced(into, scope)?.is_none() {
            *into = State::Unreachable;
        }
        Ok(())
    }

    fn widen(&self, old: &mut State, joined: &State, thresholds: &[Int], scope: &Scope) -> Result<()> {
        let (mut widened, joined) = (old.get::<Relations<L>>().clone(), joined.get::<Relations<L>>());
        if let Some(domain) = &self.partner {
            domain.widen(&mut widened.partner, &joined.partner, thresholds, scope)?;
        }
        if L::HAS_INEQUALITIES {
            let unclosed = widened.unclosed.as_ref().unwrap_or(&widened.groups);
            let (unclosed, closed) = unclosed.widen(&joined.groups, thresholds, &Space::new(scope, &scope.terms()))?;
            (widened.unclosed, widened.groups) = (Some(unclosed), closed);
        } else {
            widened.groups = joined.groups.clone();
        }
        *old = State::new(widened, scope);
        Ok(())
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        self.lower(old, new, scope, if L::HAS_INEQUALITIES { Groups::narrow } else { Groups::meet }, Domain::narrow)
    }

    /// Of the variables' bounds, which do not depend on how they are grouped.
    fn hash(&self, state: &State, scope: &Scope) -> Result<u64> {
        let (relations, terms, mut hasher) = (state.get::<Relations<L>>(), scope.terms(), FxHasher::default());
        let space = Space::new(scope, &terms);
        for var in relations.groups.variables() {
            let bounds = without_range(relations.groups.bounds_of(var, Effort::Thorough, &space)?, space.ty(var));
            if !bounds.is_all() {
                (var, bounds.lower, bounds.upper).hash(&mut hasher);
            }
        }
        self.partner.as_ref().map_or(Ok(0), |domain| domain.hash(&relations.partner, scope))?.hash(&mut hasher);
        Ok(hasher.finish())
    }

    fn describe(&self, state: &State, scope: &Scope) -> Result<String> {
        let Some(relations) = self.reduced(state, scope)? else { return Ok("false".to_owned()) };
        let (terms, mut texts) = (scope.terms(), Vec::new());
        let space = Space::new(scope, &terms);
        let mut clauses = Self::clauses(&relations.groups, &space)?;
        if let Some(domain) = &self.partner {
            texts.extend(Some(domain.describe(&relations.partner, scope)?).filter(|text| text != "true"));
            let is_told = |(sum, range): &Clause| {
                match sum[..] {
                    [(var, _)] => domain.facts(&relations.partner, var.into(), scope).ok().flatten(),
                    _ => None,
                }
                .is_some_and(|facts| facts.bounds.is_within(range))
            };
            clauses.retain(|clause| !is_told(clause));
        }
        for clause in &clauses {
            let sides: Vec<String> = constraints_of(clause).map(|side| describe::constraint(&side, &terms)).collect();
            match (&sides[..], &clause.1.lower) {
                ([_, upper], Some(lower)) => texts.push(format!("{lower} <= {upper}")),
                _ => texts.extend(sides),
            }
        }
        Ok(describe::conjunction(&texts))
    }

    fn numeric(&self) -> Option<&dyn Numeric> {
        Some(self)
    }
}

impl<L: Linear> Numeric for Relational<L> {
    fn assign(&self, state: &mut State, pairs: &[(Var, Expr)], scope: &Scope) -> Result<()> {
        let seeds = self.seeds(pairs.iter().flat_map(|pair| [pair.0.into(), pair.1]), scope);
        let partners = |domain: &Domain, state: &mut State| domain.apply(state, Action::Assign(pairs), scope);
        self.transfer(state, &seeds, scope, |lineariser, groups| lineariser.assign(groups, pairs), partners)
    }

    fn assume(&self, state: &mut State, condition: Expr, holds: bool, scope: &Scope) -> Result<()> {
        let own = |lineariser: &mut Lineariser<'_>, groups: &mut Groups<L>| {
            let [when_true, when_false] =
                lineariser.split(std::mem::replace(groups, Groups::new()), condition, [holds, !holds])?;
            *groups = if holds { when_true } else { when_false }.ok_or(EarlyExit::NoRun)?;
            Ok(())
        };
        let partners =
            |domain: &Domain, state: &mut State| domain.require_numeric()?.assume(state, condition, holds, scope);
        self.transfer(state, &self.seeds([condition].into_iter(), scope), scope, own, partners)
    }

    fn forget(&self, state: &mut State, variables: &[Var], scope: &Scope) -> Result<()> {
        let mut sorted = Vars::from(variables);
        sorted.sort_unstable();
        let partners = |domain: &Domain, state: &mut State| domain.require_numeric()?.forget(state, variables, scope);
        self.transfer(state, variables, scope, |lineariser, groups| groups.forget(&sorted, &lineariser.space), partners)
    }

    fn restrict(&self, state: &mut State, var: Var, facts: &Facts, scope: &Scope) -> Result<()> {
        let own = |Lineariser { space, .. }: &mut Lineariser<'_>, groups: &mut Groups<L>| {
            let (known, ty) = (groups.bounds_of(var, Effort::Typed, space)?, space.ty(var));
            let both = Facts::within(&known, ty).and_then(|known| known.meet(facts, ty)).ok_or(EarlyExit::NoRun)?;
            groups.confine(var, &both.bounds, space)
        };
        let partners =
            |domain: &Domain, state: &mut State| domain.require_numeric()?.restrict(state, var, facts, scope);
        self.transfer(state, &[var], scope, own, partners)
    }

    fn facts(&self, state: &State, expr: Expr, scope: &Scope) -> Result<Option<Facts>> {
        let terms = scope.terms();
        let ty = terms.ty(expr);
        if let (Term::Var(var), None) = (terms.term(expr), &self.partner) {
            let groups = &state.get::<Relations<L>>().groups;
            return Ok(Facts::within(&groups.bounds_of(var, Effort::Thorough, &Space::new(scope, &terms))?, ty));
        }
        self.query(state, expr, scope, |lineariser, groups, partner| {
            let form = lineariser.value(groups, expr)?;
            let own =
                Facts::within(&lineariser.bounds(groups, &form, Effort::Thorough)?, ty).ok_or(EarlyExit::NoRun)?;
            let Some(domain) = &self.partner else { return Ok(own) };
            domain.facts(partner, expr, scope)?.and_then(|theirs| own.meet(&theirs, ty)).ok_or(EarlyExit::NoRun)
        })
    }

    fn known_variables(&self, state: &State, scope: &Scope) -> Vec<Var> {
        let relations = state.get::<Relations<L>>();
        let mut variables = relations.groups.variables();
        if let Some(numeric) = self.partner.as_ref().and_then(|domain| domain.numeric()) {
            variables.extend(numeric.known_variables(&relations.partner, scope));
            variables.sort_unstable();
            variables.dedup();
        }
        variables
    }

    fn constraints(&self, state: &State, scope: &Scope) -> Result<Vec<Constraint>> {
        let relations = self.reduced(state, scope)?.unwrap_or_else(|| state.get::<Relations<L>>().clone());
        let clauses = Self::clauses(&relations.groups, &Space::new(scope, &scope.terms()))?;
        let mut constraints: Vec<Constraint> = clauses.iter().flat_map(constraints_of).collect();
        if let Some(domain) = &self.partner {
            constraints.extend(domain.require_numeric()?.constraints(&relations.partner, scope)?);
            constraints
                .sort_by(|a, b| (a.terms.len(), &a.terms, &a.constant).cmp(&(b.terms.len(), &b.terms, &b.constant)));
            constraints.dedup();
        }
        Ok(constraints)
    }

    fn is_relational(&self) -> bool {
        true
    }

    fn verdict(&self, state: &State, condition: Expr, scope: &Scope) -> Result<Verdict> {
        let seeds = self.seeds([condition].into_iter(), scope);
        let outcomes = self.query(state, condition, scope, |lineariser, groups, partner| {
            let mut outcomes = [false; 2];
            for (index, groups) in lineariser.split(groups.clone(), condition, [true; 2])?.into_iter().enumerate() {
                let Some(groups) = groups else { continue };
                let mut relations = Relations { groups, unclosed: None, partner: partner.clone() };
                if let Some(domain) = &self.partner {
                    domain.require_numeric()?.assume(&mut relations.partner, condition, index == 0, scope)?;
                }
                outcomes[index] = survivors(self.reduce(&mut relations, &seeds, scope))?.is_some();
            }
            Ok(outcomes)
        })?;
        Ok(outcomes.map_or(Verdict::Unreachable, |[may_hold, may_fail]| Verdict::of(may_hold, may_fail)))
    }
}
