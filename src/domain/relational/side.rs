//! What a reduced product needs of a relational domain, beyond what every numeric domain offers.

use smallvec::SmallVec;

use super::cells::is_twin;
use super::clauses::{Clause, clauses};
use super::form::VarSum;
use super::groups::{Cell, Vars};
use super::lattice::{Relational, Relations};
use super::reduction::CommonFacts;
use super::space::Space;
use super::{Feasible, Linear, require};
use crate::error::Result;
use crate::lattice::{Facts, Locals, Scope, State};
use crate::number::{Bounds, Int};
use crate::program::{Expr, Var};

/// A relational part of a product. Every state passed in is reachable, and `common` covers the variables of
/// every expression.
pub(super) trait Side {
    /// These variables and all that are related to them.
    fn with_related(&self, state: &State, vars: &[Var]) -> Vars;

    /// The globals that lie in a group.
    fn related_globals(&self, state: &State, locals: &Locals, scope: &Scope) -> Vec<Var>;

    /// The bounds of a variable, given the ranges of all types.
    fn extent(&self, state: &State, var: Var, scope: &Scope) -> Result<Bounds>;

    /// Lists each sum of several of `vars` that has one value. `vars` cut no group.
    fn each_equality(&self, state: &State, vars: &[Var], visit: &mut dyn FnMut(&VarSum, &Int) -> Feasible) -> Feasible;

    /// Takes the bounds that it lacks and can hold, and returns whether there were any.
    fn absorb(&self, state: &mut State, common: &CommonFacts, scope: &Scope) -> Feasible<bool>;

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

impl<L: Linear> Side for Relational<L> {
    fn with_related(&self, state: &State, vars: &[Var]) -> Vars {
        Self::groups(state).related_variables(vars)
    }

    fn related_globals(&self, state: &State, locals: &Locals, scope: &Scope) -> Vec<Var> {
        Self::groups(state).related_globals(locals, scope)
    }

    fn extent(&self, state: &State, var: Var, scope: &Scope) -> Result<Bounds> {
        Self::groups(state).extent(var, &Space::new(scope, &scope.terms()))
    }

    fn each_equality(&self, state: &State, vars: &[Var], visit: &mut dyn FnMut(&VarSum, &Int) -> Feasible) -> Feasible {
        let groups = Self::groups(state);
        let mut outcome = Ok(());
        for &var in vars {
            let Some(Cell::Leader(group)) = groups.cells.get(var) else { continue };
            group.value.equalities(&mut |row, range| {
                let is_declared = || !row.iter().any(|term| is_twin(group.vars[term.0]));
                if let Some(total) = range.as_point().filter(|_| row.len() > 1 && outcome.is_ok() && is_declared()) {
                    outcome = visit(&group.sum_of(row), total);
                }
            });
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
