//! The lattice of states that give each variable a value of its own.

use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use rustc_hash::FxHasher;
use smallvec::SmallVec;

use super::environment::{Environment, Merged};
use super::product::Product;
use super::{Evaluator, Parts, Value, describe};
use crate::error::Result;
use crate::lattice::{Constraint, ErasedLattice, Facts, Numeric, Scope, State, Verdict};
use crate::number::Int;
use crate::program::{Expr, Terms, Type, Var};

/// Its states hold values of type `V`, cut down to `parts`.
pub(crate) struct PerVariable<V> {
    name: String,
    parts: Parts,
    values: PhantomData<V>,
}

impl<V: Value> PerVariable<V> {
    pub(super) fn new(name: String, parts: Parts) -> Self {
        PerVariable { name, parts, values: PhantomData }
    }

    #[inline]
    pub(crate) fn parts(&self) -> Parts {
        self.parts
    }

    /// The values must be as a state keeps them.
    pub(crate) fn state_of(values: impl Iterator<Item = (Var, V)>, scope: &Scope) -> State {
        let (terms, mut environment) = (scope.terms(), Environment::new());
        for (var, value) in values.filter(|(var, value)| *value != V::top(terms.var_type(*var))) {
            environment.set(var, Some(value), scope.meter());
        }
        State::new(environment, scope)
    }

    /// Lets `var` also have the members of `value`.
    pub(crate) fn include(&self, state: &mut State, var: Var, value: &V, scope: &Scope) {
        if let Some(joined) = state.get::<Environment<V>>().get(var).map(|old| old.join(value)) {
            self.store(state, var, joined, &scope.terms(), scope);
        }
    }

    /// What a state keeps of a value; `None` if that says nothing.
    #[inline]
    fn entry(&self, value: V, ty: Type) -> Option<V> {
        Some(value.project(ty, self.parts)).filter(|value| *value != V::top(ty))
    }

    #[inline]
    fn store(&self, state: &mut State, var: Var, value: V, terms: &Terms, scope: &Scope) {
        let entry = self.entry(value, terms.var_type(var));
        if state.get::<Environment<V>>().get(var) != entry.as_ref() {
            state.edit(|environment: &mut Environment<V>| environment.set(var, entry, scope.meter()));
        }
    }

    #[inline]
    fn evaluate<R>(state: &State, terms: &Terms, work: impl FnOnce(Evaluator<'_, V>) -> R) -> R {
        let environment = state.get::<Environment<V>>();
        let lookup = |var| match environment.get(var) {
            Some(value) => value.clone().reduce(terms.var_type(var)),
            None => Some(V::top(terms.var_type(var))),
        };
        work(Evaluator::new(terms, &lookup))
    }

    /// Returns whether `into` changed.
    fn merge(
        into: &mut State,
        from: &State,
        is_upward: bool,
        scope: &Scope,
        mut merge: impl FnMut(Option<&V>, Option<&V>, Type) -> Merged<V>,
    ) -> bool {
        let terms = scope.terms();
        let (left, right) = (into.get::<Environment<V>>(), from.get());
        let merged = left.merged(right, is_upward, scope.meter(), &mut |var, a, b| merge(a, b, terms.var_type(var)));
        merged.map(|environment| *into = State::new(environment, scope)).is_some()
    }

    /// Lowers each value that `from` knows something of.
    fn lower(&self, into: &mut State, from: &State, scope: &Scope, lower: impl Fn(&V, &V, Type) -> Option<V>) {
        let mut is_empty = false;
        Self::merge(into, from, false, scope, |a, b, ty| {
            let (Some(a), Some(b)) = (a, b) else { return if a.is_none() { Merged::Right } else { Merged::Left } };
            let lowered = lower(a, b, ty);
            is_empty |= lowered.is_none();
            match lowered.map(|value| self.entry(value, ty)) {
                Some(entry) if entry.as_ref() != Some(a) => Merged::New(entry),
                _ => Merged::Left,
            }
        });
        if is_empty {
            *into = State::Unreachable;
        }
    }

    fn for_each_reduced(state: &State, terms: &Terms, mut visit: impl FnMut(Var, V)) {
        state.get::<Environment<V>>().for_each(|var, value| {
            visit(var, value.clone().reduce(terms.var_type(var)).unwrap_or_else(|| value.clone()));
        });
    }
}

impl<V: Value> ErasedLattice for PerVariable<V> {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn has_infinite_chains(&self) -> bool {
        self.parts.has(Parts::INTERVAL)
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        Ok(State::new(Environment::<V>::new(), scope))
    }

    fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        let terms = scope.terms();
        let mut is_below = |var, a: Option<&V>, b: &V| a.is_some_and(|a| a.leq(b, terms.var_type(var)));
        Ok(a.get::<Environment<V>>().all_against(b.get(), scope.meter(), &mut is_below))
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        Ok(Self::merge(into, from, true, scope, |a, b, ty| match (a, b) {
            (Some(a), Some(b)) if !b.leq(a, ty) => match self.entry(a.join(b), ty) {
                entry if entry.as_ref() == Some(b) => Merged::Right,
                entry => Merged::New(entry),
            },
            (_, None) => Merged::Right,
            _ => Merged::Left,
        }))
    }

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        self.lower(into, from, scope, V::meet);
        Ok(())
    }

    fn widen(&self, old: &mut State, joined: &State, thresholds: &[Int], scope: &Scope) -> Result<()> {
        Self::merge(old, joined, true, scope, |a, b, ty| match a.zip(b) {
            Some((a, b)) => Merged::New(self.entry(a.widen(&a.join(b), thresholds, ty, self.parts), ty)),
            None if a.is_none() => Merged::Left,
            None => Merged::Right,
        });
        Ok(())
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        self.lower(old, new, scope, |a, b, ty| a.narrow(b, ty, self.parts));
        Ok(())
    }

    fn hash(&self, state: &State, scope: &Scope) -> Result<u64> {
        let mut hasher = FxHasher::default();
        Self::for_each_reduced(state, &scope.terms(), |var, value| (var, value).hash(&mut hasher));
        Ok(hasher.finish())
    }

    fn describe(&self, state: &State, scope: &Scope) -> Result<String> {
        let (terms, mut clauses) = (scope.terms(), Vec::new());
        state.get::<Environment<V>>().for_each(|var, value| {
            describe::value(value, &terms.name(var), terms.var_type(var), self.parts, &mut clauses);
        });
        Ok(describe::conjunction(&clauses))
    }

    fn numeric(&self) -> Option<&dyn Numeric> {
        Some(self)
    }
}

impl<V: Value> Numeric for PerVariable<V> {
    fn assign(&self, state: &mut State, pairs: &[(Var, Expr)], scope: &Scope) -> Result<()> {
        let terms = scope.terms();
        let value_of = |state: &State, expr| Self::evaluate(state, &terms, |mut evaluator| evaluator.value(expr));
        let stored = match *pairs {
            [(var, expr)] => value_of(state, expr).map(|value| self.store(state, var, value, &terms, scope)),
            _ => pairs.iter().map(|pair| value_of(state, pair.1)).collect::<Option<SmallVec<[V; 4]>>>().map(|values| {
                pairs.iter().zip(values).for_each(|(pair, value)| self.store(state, pair.0, value, &terms, scope));
            }),
        };
        if stored.is_none() {
            *state = State::Unreachable;
        }
        Ok(())
    }

    fn assume(&self, state: &mut State, condition: Expr, holds: bool, scope: &Scope) -> Result<()> {
        let terms = scope.terms();
        match Self::evaluate(state, &terms, |evaluator| evaluator.refine(condition, holds)) {
            Some(changes) => changes.into_iter().for_each(|(var, value)| self.store(state, var, value, &terms, scope)),
            None => *state = State::Unreachable,
        }
        Ok(())
    }

    fn forget(&self, state: &mut State, variables: &[Var], scope: &Scope) -> Result<()> {
        let terms = scope.terms();
        variables.iter().for_each(|&var| self.store(state, var, V::top(terms.var_type(var)), &terms, scope));
        Ok(())
    }

    fn restrict(&self, state: &mut State, var: Var, facts: &Facts, scope: &Scope) -> Result<()> {
        let terms = scope.terms();
        let ty = terms.var_type(var);
        let restricted = Self::evaluate(state, &terms, |mut evaluator| {
            let value = evaluator.value(var.into())?.meet(&V::from_facts(facts, ty)?, ty)?;
            if facts.modulus == Int::ONE && facts.zeros | facts.ones == 0 {
                return Some(value);
            }
            // Even a domain of intervals can use a congruence or bits to move its bounds.
            let both = Product::from_facts(facts, ty)?.meet(&Product::from_facts(&value.facts(ty), ty)?, ty)?;
            value.meet(&V::from_facts(&both.facts(ty), ty)?, ty)
        });
        match restricted {
            Some(value) => self.store(state, var, value, &terms, scope),
            None => *state = State::Unreachable,
        }
        Ok(())
    }

    fn facts(&self, state: &State, expr: Expr, scope: &Scope) -> Result<Option<Facts>> {
        let (terms, ty) = (scope.terms(), scope.terms().ty(expr));
        Ok(Self::evaluate(state, &terms, |mut evaluator| Some(evaluator.value(expr)?.reduce(ty)?.facts(ty))))
    }

    fn known_variables(&self, state: &State, _scope: &Scope) -> Vec<Var> {
        let mut variables = Vec::new();
        state.get::<Environment<V>>().for_each(|var, _| variables.push(var));
        variables
    }

    fn constraints(&self, state: &State, scope: &Scope) -> Result<Vec<Constraint>> {
        let (terms, mut constraints) = (scope.terms(), Vec::new());
        Self::for_each_reduced(state, &terms, |var, value| {
            let ty = terms.var_type(var);
            constraints.extend(Constraint::of_bounds(var, value.range().bounds(ty), ty));
        });
        Ok(constraints)
    }

    fn verdict(&self, state: &State, condition: Expr, scope: &Scope) -> Result<Verdict> {
        let (may_hold, may_fail) = Self::evaluate(state, &scope.terms(), |mut evaluator| evaluator.outcomes(condition));
        Ok(Verdict::of(may_hold, may_fail))
    }
}
