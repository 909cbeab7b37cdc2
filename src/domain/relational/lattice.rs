//! A linear domain as an [`ErasedLattice`].

use std::marker::PhantomData;

use super::cells::is_twin;
use super::clauses::{Clause, clauses};
use super::conditions::Outcomes;
use super::groups::{Cell, Groups, Vars};
use super::linearise::Lineariser;
use super::reduction::CommonFacts;
use super::space::{Effort, Space, without_range};
use super::{EarlyExit, Feasible, Linear, survivors};
use crate::domain::values::{describe, summand};
use crate::error::Result;
use crate::lattice::{
    Constraint, ErasedLattice, Facts, Locals, Numeric, Payload, Return, Scope, State, Thresholds, Verdict,
};
use crate::program::{Expr, Term, Var};

/// Each variable that loses its sign in a loop may restart the widening once. The limit makes sure that it ends.
const MOST_RESTARTS: u8 = 32;

pub(crate) struct Relational<L>(PhantomData<L>);

#[derive(Clone)]
pub(super) struct Relations<L> {
    groups: Groups<L>,
    /// What the last widening gave, of which `groups` is the closure.
    unclosed: Option<Groups<L>>,
    /// How often the widenings that led here have started afresh, to take in twins.
    restarts: u8,
}

impl<L> Relations<L> {
    pub(super) fn of(groups: Groups<L>) -> Self {
        Relations { groups, unclosed: None, restarts: 0 }
    }
}

impl<L: Linear> Payload for Relations<L> {
    fn heap_bytes(&self) -> usize {
        0
    }
}

/// Where a function takes [`CommonFacts`], they are those of the product that the domain is a side of.
impl<L: Linear> Relational<L> {
    pub(crate) fn new() -> Self {
        Relational(PhantomData)
    }

    pub(super) fn groups(state: &State) -> &Groups<L> {
        &state.get::<Relations<L>>().groups
    }

    #[inline]
    pub(super) fn change(
        state: &mut State,
        scope: &Scope,
        change: impl FnOnce(&mut Groups<L>) -> Feasible,
    ) -> Result<()> {
        let outcome = if state.is_shared() {
            // A state that stays as it is stays shared, which spares the joins and the visits after it.
            let mut groups = Self::groups(state).clone();
            change(&mut groups).map(|()| {
                if !groups.cells.is(&Self::groups(state).cells) {
                    *state = State::new(Relations::of(groups), scope);
                }
            })
        } else {
            state.edit(|relations: &mut Relations<L>| {
                relations.unclosed = None;
                change(&mut relations.groups)
            })
        };
        if survivors(outcome)?.is_none() {
            *state = State::Unreachable;
        }
        Ok(())
    }

    #[inline]
    pub(super) fn transfer(
        state: &mut State,
        common: Option<&CommonFacts>,
        scope: &Scope,
        apply: impl FnOnce(&mut Lineariser<'_>, &mut Groups<L>) -> Feasible,
    ) -> Result<()> {
        Self::change(state, scope, |groups| {
            apply(&mut Lineariser::new(Space::new(scope, &scope.terms()), common), groups)
        })
    }

    /// Asks a copy of the state.
    fn query<R>(
        state: &State,
        common: Option<&CommonFacts>,
        scope: &Scope,
        ask: impl FnOnce(&mut Lineariser<'_>, Groups<L>) -> R,
    ) -> R {
        let terms = scope.terms();
        let mut lineariser = Lineariser::new(Space::new(scope, &terms), common);
        lineariser.effort = Effort::Thorough;
        ask(&mut lineariser, Self::groups(state).clone())
    }

    pub(super) fn outcomes(
        state: &State,
        condition: Expr,
        common: Option<&CommonFacts>,
        scope: &Scope,
    ) -> Result<Outcomes<L>> {
        Self::query(state, common, scope, |lineariser, groups| lineariser.split(groups, condition, [true; 2]))
    }

    pub(super) fn evaluate(
        state: &State,
        expr: Expr,
        common: Option<&CommonFacts>,
        scope: &Scope,
    ) -> Result<Option<Facts>> {
        survivors(Self::query(state, common, scope, |lineariser, mut groups| {
            let form = lineariser.value(&mut groups, expr)?;
            let bounds = lineariser.bounds(&groups, &form, Effort::Thorough)?;
            Facts::within(&bounds, lineariser.space.terms.ty(expr)).ok_or(EarlyExit::NoRun)
        }))
    }

    /// A widening compares dimension by dimension. Gives `old` the twins that it is about to need, and returns a
    /// state that lies above it and `joined` in that sense.
    fn align_for_widening(old: &mut State, joined: &State, scope: &Scope) -> Result<State> {
        let upper = Self::groups(joined);
        if !upper.cells.has_twins() && !Self::groups(old).cells.has_twins() {
            return Ok(joined.clone());
        }
        let terms = scope.terms();
        let space = Space::new(scope, &terms);
        let relations = old.get::<Relations<L>>();
        let fresh_start = match relations.unclosed {
            _ if relations.restarts == MOST_RESTARTS => None,
            None => Some(relations.groups.aligned_with(upper, &space)?),
            Some(_) => relations.groups.with_emerging_twins(upper, &space)?,
        };
        if let Some(groups) = fresh_start {
            *old = State::new(Relations { restarts: relations.restarts + 1, ..Relations::of(groups) }, scope);
        }
        if Self::groups(old).leq(upper, &space)? {
            return Ok(joined.clone());
        }
        Ok(State::new(Relations::of(Self::groups(old).join(upper, &space)?), scope))
    }

    fn lower(
        into: &mut State,
        from: &State,
        scope: &Scope,
        lower: impl FnOnce(&Groups<L>, &Groups<L>, &Space<'_>) -> Feasible<Groups<L>>,
    ) -> Result<()> {
        Self::change(into, scope, |groups| {
            *groups = lower(groups, Self::groups(from), &Space::new(scope, &scope.terms()))?;
            Ok(())
        })
    }
}

impl<L: Linear> ErasedLattice for Relational<L> {
    fn name(&self) -> String {
        L::NAME.to_owned()
    }

    fn has_infinite_chains(&self) -> bool {
        L::HAS_INEQUALITIES
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        Ok(State::new(Relations::of(Groups::<L>::new()), scope))
    }

    fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        Self::groups(a).is_covered_by(Self::groups(b), &Space::new(scope, &scope.terms()))
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        let terms = scope.terms();
        let space = Space::new(scope, &terms);
        let (old, new) = (Self::groups(into), Self::groups(from));
        if new.is_covered_by(old, &space)? {
            return Ok(false);
        }
        // At a loop head the new value mostly covers the old one, and can be shared.
        let covers = L::HAS_CHEAP_PRODUCTS && old.leq(new, &space)?;
        let joined = if covers { new.clone() } else { old.join_views(new, &space)? };
        *into = State::new(Relations::of(joined), scope);
        Ok(true)
    }

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        Self::lower(into, from, scope, Groups::meet)
    }

    fn widen(&self, old: &mut State, joined: &State, thresholds: &Thresholds, scope: &Scope) -> Result<()> {
        if !L::HAS_INEQUALITIES {
            *old = joined.clone();
            return Ok(());
        }
        let joined = &Self::align_for_widening(old, joined, scope)?;
        let relations = old.get::<Relations<L>>();
        let unclosed = relations.unclosed.as_ref().unwrap_or(&relations.groups);
        let (unclosed, groups) =
            unclosed.widen(Self::groups(joined), thresholds, &Space::new(scope, &scope.terms()))?;
        *old = State::new(Relations { groups, unclosed: Some(unclosed), restarts: relations.restarts }, scope);
        Ok(())
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        Self::lower(old, new, scope, |old, new, space| match L::HAS_INEQUALITIES {
            true => old.narrow(&new.aligned_with(old, space)?, space),
            false => old.meet(new, space),
        })
    }

    /// Of the variables' bounds, which do not depend on how they are grouped.
    fn hash(&self, state: &State, scope: &Scope) -> Result<u64> {
        let groups = Self::groups(state);
        let terms = scope.terms();
        let space = Space::new(scope, &terms);
        let add_bounds = |sum: u64, &var: &Var| {
            let bounds = without_range(groups.bounds_of(var, Effort::Thorough, &space)?, space.ty(var));
            Ok(if bounds.is_all() { sum } else { sum.wrapping_add(summand((var, bounds.lower, bounds.upper))) })
        };
        // A follower's cell stays as it is when its group changes, so the leader's speaks for all.
        groups.cells.hash(&|var, cell| match cell {
            Cell::Alone(_) => add_bounds(0, &var),
            Cell::Leader(group) => group.vars.iter().filter(|&&var| !is_twin(var)).try_fold(0, add_bounds),
            Cell::Follower(_) => Ok(0),
        })
    }

    fn describe(&self, state: &State, scope: &Scope) -> Result<String> {
        let terms = scope.terms();
        let clauses = clauses(Self::groups(state), &Space::new(scope, &terms))?;
        Ok(describe::conjunction(&clauses.iter().map(|clause| clause.describe(&terms)).collect::<Vec<_>>()))
    }

    fn numeric(&self) -> Option<&dyn Numeric> {
        Some(self)
    }
}

impl<L: Linear> Numeric for Relational<L> {
    fn assign(&self, state: &mut State, pairs: &[(Var, Expr)], scope: &Scope) -> Result<()> {
        Self::transfer(state, None, scope, |lineariser, groups| lineariser.assign(groups, pairs))
    }

    fn assume(&self, state: &mut State, condition: Expr, holds: bool, scope: &Scope) -> Result<()> {
        Self::transfer(state, None, scope, |lineariser, groups| lineariser.assume(groups, condition, holds))
    }

    fn forget(&self, state: &mut State, variables: &[Var], scope: &Scope) -> Result<()> {
        let mut sorted = Vars::from(variables);
        sorted.sort_unstable();
        Self::change(state, scope, |groups| groups.forget_variables(&sorted, &Space::new(scope, &scope.terms())))
    }

    fn forget_locals(&self, state: &mut State, kept: &[Var], locals: &Locals, scope: &Scope) -> Result<()> {
        Self::change(state, scope, |groups| groups.forget_locals(kept, locals, &Space::new(scope, &scope.terms())))
    }

    fn return_from_call(&self, state: &mut State, returned: Return<'_>, scope: &Scope) -> Result<()> {
        let summary = Self::groups(returned.summary);
        Self::change(state, scope, |groups| {
            groups.return_from_call(summary, returned, &Space::new(scope, &scope.terms()))
        })
    }

    fn restrict(&self, state: &mut State, var: Var, facts: &Facts, scope: &Scope) -> Result<()> {
        let terms = scope.terms();
        let space = Space::new(scope, &terms);
        let ty = space.ty(var);
        Self::change(state, scope, |groups| {
            let known = groups.bounds_of(var, Effort::Typed, &space)?;
            let both = Facts::within(&known, ty).and_then(|known| known.meet(facts, ty)).ok_or(EarlyExit::NoRun)?;
            groups.confine(var, &both.bounds, &space)
        })
    }

    fn facts(&self, state: &State, expr: Expr, scope: &Scope) -> Result<Option<Facts>> {
        let terms = scope.terms();
        let Term::Var(var) = terms.term(expr) else { return Self::evaluate(state, expr, None, scope) };
        let bounds = Self::groups(state).bounds_of(var, Effort::Thorough, &Space::new(scope, &terms))?;
        Ok(Facts::within(&bounds, terms.ty(expr)))
    }

    fn known_variables(&self, state: &State, _scope: &Scope) -> Vec<Var> {
        Self::groups(state).variables()
    }

    fn constraints(&self, state: &State, scope: &Scope) -> Result<Vec<Constraint>> {
        let clauses = clauses(Self::groups(state), &Space::new(scope, &scope.terms()))?;
        Ok(clauses.iter().flat_map(Clause::constraints).collect())
    }

    fn is_relational(&self) -> bool {
        true
    }

    fn verdict(&self, state: &State, condition: Expr, scope: &Scope) -> Result<Verdict> {
        let [when_true, when_false] = Self::outcomes(state, condition, None, scope)?;
        Ok(Verdict::of(when_true.is_some(), when_false.is_some()))
    }
}
