//! What a reduced product needs of a relational domain, beyond what every numeric domain offers.

use smallvec::SmallVec;

use super::cells::{is_twin, twin_of};
use super::clauses::{Clause, clauses};
use super::form::VarSum;
use super::groups::{Cell, Group, Vars};
use super::lattice::{Relational, Relations};
use super::reduction::CommonFacts;
use super::space::{Effort, Space};
use super::{Feasible, Linear, Row, require};
use crate::error::Result;
use crate::lattice::{Facts, Locals, Scope, State};
use crate::number::{Bounds, Int};
use crate::program::{Expr, Var};

/// Takes a sum, and the one value that it has.
type EqualityVisitor<'a> = &'a mut dyn FnMut(&VarSum, &Int) -> Feasible;

/// A relational part of a product. Every state passed in is reachable. Unless the side relates only pairs, and so
/// holds all bounds itself, `common` covers the variables of every expression.
pub(super) trait Side {
    /// See [`Linear::RELATES_ONLY_PAIRS`].
    fn relates_only_pairs(&self) -> bool;

    /// Whether the variable lies in a group.
    fn is_related(&self, state: &State, var: Var) -> bool;

    /// Whether its view with the other sign does.
    fn has_related_twin(&self, state: &State, var: Var) -> bool;

    /// These variables and all that are related to them.
    fn with_related(&self, state: &State, vars: &[Var]) -> Vars;

    /// The globals that lie in a group.
    fn related_globals(&self, state: &State, locals: &Locals, scope: &Scope) -> Vec<Var>;

    /// The bounds of a variable, given the ranges of all types.
    fn extent(&self, state: &State, var: Var, scope: &Scope) -> Result<Bounds>;

    /// For a caller that asks about few variables of a group.
    fn bounds(&self, state: &State, var: Var, effort: Effort, scope: &Scope) -> Result<Bounds>;

    /// Lists each sum of `var` and other variables that has one value.
    fn each_equality_of(&self, state: &State, var: Var, visit: EqualityVisitor<'_>) -> Feasible;

    /// Lists each sum of several of `vars` that has one value. `vars` cut no group.
    fn each_equality(&self, state: &State, vars: &[Var], visit: EqualityVisitor<'_>) -> Feasible;

    /// Takes the bounds that it lacks and can hold, and returns whether there were any.
    fn absorb(&self, state: &mut State, common: &CommonFacts, scope: &Scope) -> Feasible<bool>;

    /// Takes the bounds of a variable, and with `in_both_views` those of its bits read with the other sign.
    fn confine(&self, state: &mut State, var: Var, facts: &Facts, in_both_views: bool, scope: &Scope) -> Feasible;

    fn assign(&self, state: &mut State, pairs: &[(Var, Expr)], common: &CommonFacts, scope: &Scope) -> Result<()>;

    fn assume(
        &self,
        state: &mut State,
        condition: Expr,
        holds: bool,
        common: &CommonFacts,
        scope: &Scope,
    ) -> Result<()>;

    /// The runs on which the condition holds, and those on which it fails.
    fn split(&self, state: &State, condition: Expr, common: &CommonFacts, scope: &Scope) -> Result<[State; 2]>;

    fn facts(&self, state: &State, expr: Expr, common: &CommonFacts, scope: &Scope) -> Result<Option<Facts>>;

    fn clauses(&self, state: &State, scope: &Scope) -> Result<Vec<Clause>>;
}

impl<L: Linear> Group<L> {
    /// Hands a constraint to `visit` if it is an equality of several variables, and no earlier visit has failed.
    fn pass_on(&self, row: &Row, range: &Bounds, outcome: &mut Feasible, visit: EqualityVisitor<'_>) {
        let is_declared = || !row.iter().any(|term| is_twin(self.vars[term.0]));
        if let Some(total) = range.as_point().filter(|_| row.len() > 1 && outcome.is_ok() && is_declared()) {
            *outcome = visit(&self.sum_of(row), total);
        }
    }
}

impl<L: Linear> Side for Relational<L> {
    fn relates_only_pairs(&self) -> bool {
        L::RELATES_ONLY_PAIRS
    }

    fn is_related(&self, state: &State, var: Var) -> bool {
        Self::groups(state).group_of(var).is_some()
    }

    fn has_related_twin(&self, state: &State, var: Var) -> bool {
        self.is_related(state, twin_of(var))
    }

    fn with_related(&self, state: &State, vars: &[Var]) -> Vars {
        Self::groups(state).related_variables(vars)
    }

    fn related_globals(&self, state: &State, locals: &Locals, scope: &Scope) -> Vec<Var> {
        Self::groups(state).related_globals(locals, scope)
    }

    fn extent(&self, state: &State, var: Var, scope: &Scope) -> Result<Bounds> {
        Self::groups(state).extent(var, &Space::new(scope, &scope.terms()))
    }

    fn bounds(&self, state: &State, var: Var, effort: Effort, scope: &Scope) -> Result<Bounds> {
        Self::groups(state).bounds_of(var, effort, &Space::new(scope, &scope.terms()))
    }

    fn each_equality_of(&self, state: &State, var: Var, visit: EqualityVisitor<'_>) -> Feasible {
        let mut outcome = Ok(());
        if let Some(group) = Self::groups(state).group_of(var) {
            group
                .value
                .equalities_of(group.dim(var), &mut |row, range| group.pass_on(row, &range, &mut outcome, visit));
        }
        outcome
    }

    fn each_equality(&self, state: &State, vars: &[Var], visit: EqualityVisitor<'_>) -> Feasible {
        let groups = Self::groups(state);
        let mut outcome = Ok(());
        for &var in vars {
            let Some(Cell::Leader(group)) = groups.cells.get(var) else { continue };
            group.value.equalities(&mut |row, range| group.pass_on(row, &range, &mut outcome, visit));
        }
        outcome
    }

    fn absorb(&self, state: &mut State, common: &CommonFacts, scope: &Scope) -> Feasible<bool> {
        let terms = scope.terms();
        let space = Space::new(scope, &terms);
        // All are found before any is added, since each change to a group makes its extents stale.
        let mut news = SmallVec::<[(Var, Bounds); 4]>::new();
        for (var, facts) in common.iter().filter(|(_, facts)| L::HAS_INEQUALITIES || facts.bounds.as_point().is_some())
        {
            let lacking = facts.bounds.clone().beyond(&Self::groups(state).extent(var, &space)?);
            if !lacking.is_all() {
                news.push((var, if L::HAS_INEQUALITIES { lacking } else { facts.bounds.clone() }));
            }
        }
        if news.is_empty() {
            return Ok(false);
        }
        Self::change(state, scope, |groups| {
            news.iter().try_for_each(|(var, bounds)| groups.confine(*var, bounds, &space))
        })?;
        require(state.is_reachable()).map(|()| true)
    }

    fn confine(&self, state: &mut State, var: Var, facts: &Facts, in_both_views: bool, scope: &Scope) -> Feasible {
        let terms = scope.terms();
        let space = Space::new(scope, &terms);
        Self::change(state, scope, |groups| {
            groups.confine(var, &facts.bounds, &space)?;
            if in_both_views {
                groups.confine(twin_of(var), &facts.reinterpreted, &space)?;
            }
            groups.merge_views(&[var], &space)
        })?;
        require(state.is_reachable())
    }

    fn assign(&self, state: &mut State, pairs: &[(Var, Expr)], common: &CommonFacts, scope: &Scope) -> Result<()> {
        Self::transfer(state, Some(common), scope, |lineariser, groups| lineariser.assign(groups, pairs))
    }

    fn assume(
        &self,
        state: &mut State,
        condition: Expr,
        holds: bool,
        common: &CommonFacts,
        scope: &Scope,
    ) -> Result<()> {
        Self::transfer(state, Some(common), scope, |lineariser, groups| lineariser.assume(groups, condition, holds))
    }

    fn split(&self, state: &State, condition: Expr, common: &CommonFacts, scope: &Scope) -> Result<[State; 2]> {
        let outcomes = Self::outcomes(state, condition, Some(common), scope)?;
        Ok(outcomes.map(|groups| groups.map_or(State::Unreachable, |groups| State::new(Relations::of(groups), scope))))
    }

    fn facts(&self, state: &State, expr: Expr, common: &CommonFacts, scope: &Scope) -> Result<Option<Facts>> {
        Self::evaluate(state, expr, Some(common), scope)
    }

    fn clauses(&self, state: &State, scope: &Scope) -> Result<Vec<Clause>> {
        clauses(Self::groups(state), &Space::new(scope, &scope.terms()))
    }
}
