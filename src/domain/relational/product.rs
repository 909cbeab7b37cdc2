//! The reduced product of relational domains with one another, and with a domain of single variables.
//!
//! The order and the widening look at each part by itself. Transfers and queries reduce a copy, where they touch
//! it, so a widened value stays as it is.

use std::hash::{Hash, Hasher};

use arrayvec::ArrayVec;
use rustc_hash::{FxHashMap, FxHasher};

use super::agreement::Agreement;
use super::groups::Vars;
use super::lattice::Relational;
use super::reduction::{CommonFacts, reduce};
use super::side::Side;
use super::space::Effort;
use super::{EarlyExit, Feasible, Linear, require, survivors};
use crate::domain::values::{Parts, describe, per_variable_parts};
use crate::error::Result;
use crate::lattice::{
    Constraint, Domain, ErasedLattice, Facts, Locals, Numeric, Payload, Return, Scope, State, Thresholds, Verdict,
};
use crate::number::Bounds;
use crate::program::{Expr, Var};

pub(crate) struct RelationalProduct {
    name: String,
    sides: Vec<Box<dyn Side>>,
    /// The domain of each side, and then the domain of single variables, if there is one.
    parts: Vec<Domain>,
}

/// A reachable state for each part: at most three sides, and the values.
#[derive(Clone)]
struct PartStates(ArrayVec<State, 4>);

impl Payload for PartStates {
    fn heap_bytes(&self) -> usize {
        0
    }
}

fn states_of(state: &State) -> &[State] {
    &state.get::<PartStates>().0
}

/// The variables at which a product is reduced for a statement or a query.
fn seeds(exprs: impl IntoIterator<Item = Expr>, scope: &Scope) -> Vars {
    let mut seeds = Vars::new();
    for expr in exprs {
        scope.terms().each_variable(expr, &mut |var| seeds.push(var));
    }
    seeds.sort_unstable();
    seeds.dedup();
    seeds
}

fn apply_to_each(
    states: &mut [State],
    common: &CommonFacts,
    apply: impl Fn(usize, &mut State, &CommonFacts) -> Result<()>,
) -> Feasible {
    for (part, state) in states.iter_mut().enumerate() {
        apply(part, state, common)?;
        require(state.is_reachable())?;
    }
    Ok(())
}

impl RelationalProduct {
    /// It needs a side before it can serve as a domain.
    pub(crate) fn new(name: String, values: Option<Domain>) -> Self {
        RelationalProduct { name, sides: Vec::new(), parts: values.into_iter().collect() }
    }

    pub(crate) fn add_side<L: Linear>(&mut self) {
        self.parts.insert(self.sides.len(), Domain::new(Relational::<L>::new()));
        self.sides.push(Box::new(Relational::<L>::new()));
    }

    /// The domain of single variables.
    fn values(&self) -> Option<&Domain> {
        self.parts.get(self.sides.len())
    }

    fn reduce(&self, states: &mut [State], seeds: &[Var], scope: &Scope) -> Feasible<CommonFacts> {
        reduce(&self.sides, self.values(), states, seeds, scope)
    }

    /// For the products in which that spares most of the reduction.
    fn agreement<'a>(&'a self, scope: &'a Scope) -> Option<Agreement<'a>> {
        Agreement::of(&self.sides, self.values()?, scope)
    }

    /// A copy that is reduced at `seeds`; `None` if that shows it empty.
    fn reduced(&self, state: &State, seeds: &[Var], scope: &Scope) -> Result<Option<(PartStates, CommonFacts)>> {
        let mut states = state.get::<PartStates>().clone();
        Ok(survivors(self.reduce(&mut states.0, seeds, scope))?.map(|common| (states, common)))
    }

    fn reduced_throughout(&self, state: &State, scope: &Scope) -> Result<Option<PartStates>> {
        Ok(self.reduced(state, &self.known_variables(state, scope), scope)?.map(|(states, _)| states))
    }

    fn change(state: &mut State, scope: &Scope, change: impl FnOnce(&mut [State]) -> Feasible) -> Result<()> {
        let outcome = if state.is_shared() {
            // A state that stays as it is stays shared, which spares the joins and the visits after it.
            let mut states = state.get::<PartStates>().clone();
            change(&mut states.0).map(|()| {
                if states.0.iter().zip(states_of(state)).any(|(new, old)| !new.is(old)) {
                    *state = State::new(states, scope);
                }
            })
        } else {
            state.edit(|states: &mut PartStates| change(&mut states.0))
        };
        if survivors(outcome)?.is_none() {
            *state = State::Unreachable;
        }
        Ok(())
    }

    /// Changes each part of `into` by the same part of `from`.
    fn combine(
        &self,
        into: &mut State,
        from: &State,
        scope: &Scope,
        combine: impl Fn(&Domain, &mut State, &State) -> Result<()>,
    ) -> Result<()> {
        Self::change(into, scope, |states| {
            for ((domain, into), from) in self.parts.iter().zip(states).zip(states_of(from)) {
                combine(domain, into, from)?;
                require(into.is_reachable())?;
            }
            Ok(())
        })
    }

    /// The variables at which a product is reduced for a call: `passed`, and the globals that some side relates.
    fn seeds_of_call(&self, state: &State, passed: &[Var], locals: &Locals, scope: &Scope) -> Vec<Var> {
        let sides = self.sides.iter().zip(states_of(state));
        sides
            .flat_map(|(side, state)| side.related_globals(state, locals, scope))
            .chain(passed.iter().copied())
            .collect()
    }

    /// Applies one transfer to each part, given its index.
    fn transfer(
        &self,
        state: &mut State,
        seeds: &[Var],
        scope: &Scope,
        apply: impl Fn(usize, &mut State, &CommonFacts) -> Result<()>,
    ) -> Result<()> {
        Self::change(state, scope, |states| {
            // The transfer may cut a variable loose that it has told something about.
            let common = self.reduce(states, seeds, scope)?;
            apply_to_each(states, &common, apply)?;
            self.reduce(states, &common.vars, scope).map(drop)
        })
    }

    fn facts_of_variable(&self, state: &State, var: Var, scope: &Scope) -> Feasible<Facts> {
        let PartStates(mut states) = state.get::<PartStates>().clone();
        let shared = match self.agreement(scope) {
            Some(agreement) => agreement.reach_on(&mut states, var)?,
            None => self.reduce(&mut states, &[var], scope)?.of(var).cloned().unwrap_or_default(),
        };
        let mut own = Facts::default();
        if let Some((domain, state)) = self.values().zip(states.last()) {
            own = domain.facts(state, var.into(), scope)?.ok_or(EarlyExit::NoRun)?;
            // Those of a product have tightened one another already.
            if own.bounds.is_within(&shared.bounds) && per_variable_parts(domain).is_some_and(Parts::need_product) {
                return Ok(own);
            }
        }
        own.meet(&shared, scope.terms().var_type(var)).ok_or(EarlyExit::NoRun)
    }
}

impl ErasedLattice for RelationalProduct {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn has_infinite_chains(&self) -> bool {
        self.parts.iter().any(|domain| domain.has_infinite_chains())
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        let states = self.parts.iter().map(|domain| domain.top(scope)).collect::<Result<_>>()?;
        Ok(State::new(PartStates(states), scope))
    }

    fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        // The last part is the cheapest.
        for ((domain, a), b) in self.parts.iter().zip(states_of(a)).zip(states_of(b)).rev() {
            if !domain.leq(a, b, scope)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        let mut joined = into.get::<PartStates>().clone();
        let mut grew = false;
        for ((domain, into), from) in self.parts.iter().zip(&mut joined.0).zip(states_of(from)) {
            grew |= domain.join(into, from, scope)?;
        }
        if grew {
            *into = State::new(joined, scope);
        }
        Ok(grew)
    }

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        self.combine(into, from, scope, |domain, into, from| domain.meet(into, from, scope))?;
        if into.is_reachable() && self.reduced_throughout(into, scope)?.is_none() {
            *into = State::Unreachable;
        }
        Ok(())
    }

    fn widen(&self, old: &mut State, joined: &State, thresholds: &Thresholds, scope: &Scope) -> Result<()> {
        // `Domain::widen` would join the two again.
        self.combine(old, joined, scope, |domain, old, joined| match old.is(joined) {
            true => Ok(()),
            false => ErasedLattice::widen(&**domain, old, joined, thresholds, scope),
        })
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        self.combine(old, new, scope, |domain, old, new| domain.narrow(old, new, scope))
    }

    fn hash(&self, state: &State, scope: &Scope) -> Result<u64> {
        let mut hasher = FxHasher::default();
        for (domain, state) in self.parts.iter().zip(states_of(state)) {
            domain.hash(state, scope)?.hash(&mut hasher);
        }
        Ok(hasher.finish())
    }

    /// From the last part to the first, without the bounds that an earlier one has given.
    fn describe(&self, state: &State, scope: &Scope) -> Result<String> {
        let Some(PartStates(states)) = self.reduced_throughout(state, scope)? else { return Ok("false".to_owned()) };
        let values = self.values().zip(states.last());
        let mut texts = Vec::new();
        if let Some((domain, state)) = values {
            texts.extend(Some(domain.describe(state, scope)?).filter(|text| text != "true"));
        }
        let mut told = FxHashMap::<Var, Bounds>::default();
        for (side, state) in self.sides.iter().zip(&states).rev() {
            for clause in side.clauses(state, scope)? {
                if let [(var, _)] = clause.sum[..] {
                    let mut known = told.remove(&var).unwrap_or_default();
                    if let Some((domain, state)) = values {
                        known = known.meet(&domain.facts(state, var.into(), scope)?.unwrap_or_default().bounds);
                    }
                    told.insert(var, clause.range.clone().meet(&known));
                    if known.is_within(&clause.range) {
                        continue;
                    }
                }
                texts.push(clause.describe(&scope.terms()));
            }
        }
        Ok(describe::conjunction(&texts))
    }

    fn numeric(&self) -> Option<&dyn Numeric> {
        Some(self)
    }
}

impl Numeric for RelationalProduct {
    fn assign(&self, state: &mut State, pairs: &[(Var, Expr)], scope: &Scope) -> Result<()> {
        let apply = |part: usize, state: &mut State, common: &CommonFacts| match self.sides.get(part) {
            Some(side) => side.assign(state, pairs, common, scope),
            None => self.parts[part].require_numeric()?.assign(state, pairs, scope),
        };
        let Some(agreement) = self.agreement(scope) else {
            return self.transfer(
                state,
                &seeds(pairs.iter().flat_map(|pair| [pair.0.into(), pair.1]), scope),
                scope,
                apply,
            );
        };
        let read = seeds(pairs.iter().map(|pair| pair.1), scope);
        Self::change(state, scope, |states| {
            agreement.before_assignment(states, pairs, &read)?;
            apply_to_each(states, &CommonFacts::default(), apply)?;
            agreement.after_assignment(states, pairs, &read)
        })
    }

    fn assume(&self, state: &mut State, condition: Expr, holds: bool, scope: &Scope) -> Result<()> {
        let apply = |part: usize, state: &mut State, common: &CommonFacts| match self.sides.get(part) {
            Some(side) => side.assume(state, condition, holds, common, scope),
            None => self.parts[part].require_numeric()?.assume(state, condition, holds, scope),
        };
        let Some(agreement) = self.agreement(scope) else {
            return self.transfer(state, &seeds([condition], scope), scope, apply);
        };
        Self::change(state, scope, |states| {
            if let Some(Some(var)) = agreement.lone_operand(states, condition) {
                return agreement.assume_of_one(states, var, condition, holds);
            }
            let read = seeds([condition], scope);
            agreement.reach(states, &read, Effort::Typed)?;
            // A condition can cut a variable loose that it has told something about.
            let related = agreement.with_related(states, &read);
            apply_to_each(states, &CommonFacts::default(), apply)?;
            agreement.reach(states, &related, Effort::Thorough).map(drop)
        })
    }

    fn forget(&self, state: &mut State, variables: &[Var], scope: &Scope) -> Result<()> {
        self.transfer(state, variables, scope, |part, state, _| {
            self.parts[part].require_numeric()?.forget(state, variables, scope)
        })
    }

    fn forget_locals(&self, state: &mut State, kept: &[Var], locals: &Locals, scope: &Scope) -> Result<()> {
        let seeds = self.seeds_of_call(state, kept, locals, scope);
        self.transfer(state, &seeds, scope, |part, state, _| {
            self.parts[part].require_numeric()?.forget_locals(state, kept, locals, scope)
        })
    }

    fn return_from_call(&self, state: &mut State, returned: Return<'_>, scope: &Scope) -> Result<()> {
        let mut seeds = self.seeds_of_call(state, returned.copies, returned.locals, scope);
        seeds.extend(returned.receiver);
        self.transfer(state, &seeds, scope, |part, state, _| {
            let summary = &states_of(returned.summary)[part];
            let entry = &states_of(returned.entry)[part];
            self.parts[part].require_numeric()?.return_from_call(state, Return { summary, entry, ..returned }, scope)
        })
    }

    fn restrict(&self, state: &mut State, var: Var, facts: &Facts, scope: &Scope) -> Result<()> {
        self.transfer(state, &[var], scope, |part, state, _| {
            self.parts[part].require_numeric()?.restrict(state, var, facts, scope)
        })
    }

    fn facts(&self, state: &State, expr: Expr, scope: &Scope) -> Result<Option<Facts>> {
        if let Some(var) = expr.as_var() {
            return survivors(self.facts_of_variable(state, var, scope));
        }
        if let Some(agreement) = self.agreement(scope)
            && let Some(operand) = agreement.lone_operand(states_of(state), expr)
        {
            return survivors(agreement.facts_without_relations(states_of(state), expr, operand));
        }
        let Some((PartStates(states), common)) = self.reduced(state, &seeds([expr], scope), scope)? else {
            return Ok(None);
        };
        let ty = scope.terms().ty(expr);
        let mut all = Facts::default();
        for (part, state) in states.iter().enumerate() {
            let facts = match self.sides.get(part) {
                Some(side) => side.facts(state, expr, &common, scope)?,
                None => self.parts[part].facts(state, expr, scope)?,
            };
            let Some(both) = facts.and_then(|facts| facts.meet(&all, ty)) else { return Ok(None) };
            all = both;
        }
        Ok(Some(all))
    }

    fn known_variables(&self, state: &State, scope: &Scope) -> Vec<Var> {
        let mut variables = Vec::new();
        for (domain, state) in self.parts.iter().zip(states_of(state)) {
            variables.extend(domain.numeric().into_iter().flat_map(|numeric| numeric.known_variables(state, scope)));
        }
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    fn constraints(&self, state: &State, scope: &Scope) -> Result<Vec<Constraint>> {
        let states = self.reduced_throughout(state, scope)?.unwrap_or_else(|| state.get::<PartStates>().clone());
        let mut constraints = Vec::new();
        for (domain, state) in self.parts.iter().zip(&states.0) {
            constraints.extend(domain.require_numeric()?.constraints(state, scope)?);
        }
        constraints.sort_by(|a, b| (a.terms.len(), &a.terms, &a.constant).cmp(&(b.terms.len(), &b.terms, &b.constant)));
        constraints.dedup();
        Ok(constraints)
    }

    fn is_relational(&self) -> bool {
        true
    }

    fn verdict(&self, state: &State, condition: Expr, scope: &Scope) -> Result<Verdict> {
        let seeds = seeds([condition], scope);
        let Some((mut when_true, common)) = self.reduced(state, &seeds, scope)? else {
            return Ok(Verdict::Unreachable);
        };
        let mut when_false = when_true.clone();
        for (part, (holds, fails)) in when_true.0.iter_mut().zip(&mut when_false.0).enumerate() {
            if let Some(side) = self.sides.get(part) {
                [*holds, *fails] = side.split(holds, condition, &common, scope)?;
            } else {
                let numeric = self.parts[part].require_numeric()?;
                numeric.assume(holds, condition, true, scope)?;
                numeric.assume(fails, condition, false, scope)?;
            }
        }
        let has_run =
            |mut states: PartStates| survivors(self.reduce(&mut states.0, &seeds, scope)).map(|it| it.is_some());
        Ok(Verdict::of(has_run(when_true)?, has_run(when_false)?))
    }
}
