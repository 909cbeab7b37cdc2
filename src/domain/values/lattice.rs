//! The lattice of states that give each variable a value of its own.

use std::marker::PhantomData;

use super::entries::{Entries, EntriesMut, query};
use super::environment::{Environment, Merged, summand};
use super::product::Product;
use super::{Parts, Range, Value, describe};
use crate::error::Result;
use crate::lattice::{
    Constraint, Domain, ErasedLattice, Facts, Locals, Numeric, Return, Scope, State, Thresholds, Verdict,
};
use crate::number::{Bounds, Int};
use crate::program::{Expr, Type, Var};

/// Its states hold values of type `V`, cut down to `parts`.
pub(crate) struct PerVariable<V> {
    name: String,
    parts: Parts,
    values: PhantomData<V>,
}

/// The parts of a domain that describes each variable by itself; `None` for any other.
pub(crate) fn per_variable_parts(domain: &Domain) -> Option<Parts> {
    let of_ranges = domain.downcast::<PerVariable<Range>>().map(|domain| domain.parts);
    of_ranges.or_else(|| domain.downcast::<PerVariable<Product>>().map(|domain| domain.parts))
}

impl<V: Value> Entries<V> for Environment<V> {
    fn get(&self, var: Var) -> Option<&V> {
        Environment::get(self, var)
    }
}

/// A state that is copied only once one of its entries really changes.
struct StateEntries<'a, V> {
    state: &'a mut State,
    scope: &'a Scope,
    values: PhantomData<V>,
}

impl<V: Value> Entries<V> for StateEntries<'_, V> {
    fn get(&self, var: Var) -> Option<&V> {
        self.state.get::<Environment<V>>().get(var)
    }
}

impl<V: Value> EntriesMut<V> for StateEntries<'_, V> {
    type Prepared = Option<V>;

    fn prepare(&mut self, entry: Option<V>) -> Option<V> {
        entry
    }

    fn share(&mut self, var: Var) -> Option<V> {
        self.get(var).cloned()
    }

    fn put(&mut self, var: Var, entry: Option<V>) {
        if self.get(var) != entry.as_ref() {
            self.state.edit(|environment: &mut Environment<V>| environment.set(var, entry, self.scope.meter()));
        }
    }
}

impl<V: Value> PerVariable<V> {
    pub(super) fn new(name: String, parts: Parts) -> Self {
        PerVariable { name, parts, values: PhantomData }
    }

    /// Changes the entries of a state, and makes it unreachable if `edit` gives `None`.
    fn edit(state: &mut State, scope: &Scope, edit: impl FnOnce(&mut StateEntries<'_, V>) -> Option<()>) {
        if edit(&mut StateEntries { state, scope, values: PhantomData }).is_none() {
            *state = State::Unreachable;
        }
    }

    /// Returns whether `into` changed.
    fn merge(
        into: &mut State,
        from: &State,
        is_upward: bool,
        scope: &Scope,
        mut merge: impl FnMut(Option<&V>, Option<&V>, Var, Type) -> Merged<V>,
    ) -> bool {
        let terms = scope.terms();
        let left = into.get::<Environment<V>>();
        let right = from.get();
        let merged =
            left.merged(right, is_upward, scope.meter(), &mut |var, a, b| merge(a, b, var, terms.var_type(var)));
        merged.map(|environment| *into = State::new(environment, scope)).is_some()
    }

    /// Makes `into` an upper bound of both, and returns whether it changed.
    fn raise(into: &mut State, from: &State, scope: &Scope, raise: impl Fn(&V, &V, Var, Type) -> Merged<V>) -> bool {
        Self::merge(into, from, true, scope, |a, b, var, ty| match (a, b) {
            (Some(a), Some(b)) => raise(a, b, var, ty),
            (None, _) => Merged::Left,
            (_, None) => Merged::Right,
        })
    }

    /// Lowers each value that `from` knows something of.
    fn lower(&self, into: &mut State, from: &State, scope: &Scope, lower: impl Fn(&V, &V, Type) -> Option<V>) {
        let mut is_empty = false;
        Self::merge(into, from, false, scope, |a, b, _, ty| {
            let (Some(a), Some(b)) = (a, b) else { return if a.is_none() { Merged::Right } else { Merged::Left } };
            let lowered = lower(a, b, ty);
            is_empty |= lowered.is_none();
            match lowered.map(|value| self.parts.entry(value, ty)) {
                Some(entry) if entry.as_ref() != Some(a) => Merged::New(entry),
                _ => Merged::Left,
            }
        });
        if is_empty {
            *into = State::Unreachable;
        }
    }

    fn reduced(value: &V, ty: Type) -> V {
        value.clone().reduce(ty).unwrap_or_else(|| value.clone())
    }

    /// Keeps the state itself if it has these entries, since that proves it equal to its copies without looking.
    fn replace(state: &mut State, environment: Environment<V>, scope: &Scope) {
        if !environment.is(state.get()) {
            *state = State::new(environment, scope);
        }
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
        self.leq_given(a, b, b, scope)
    }

    fn leq_given(&self, a: &State, b: &State, covered: &State, scope: &Scope) -> Result<bool> {
        let terms = scope.terms();
        let mut is_below = |var, a: Option<&V>, b: &V| a.is_some_and(|a| a.leq(b, terms.var_type(var)));
        Ok(a.get::<Environment<V>>().all_against_except(b.get(), covered.get(), scope.meter(), &mut is_below))
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        Ok(Self::raise(into, from, scope, |a, b, _, ty| self.parts.join(a, b, ty)))
    }

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        self.lower(into, from, scope, V::meet);
        Ok(())
    }

    fn widen(&self, old: &mut State, joined: &State, thresholds: &Thresholds, scope: &Scope) -> Result<()> {
        Self::raise(old, joined, scope, |old, joined, var, ty| self.parts.widen(old, joined, thresholds, var, ty));
        Ok(())
    }

    fn rebase(&self, state: &State, old_base: &State, new_base: &State, scope: &Scope) -> Option<State> {
        let terms = scope.terms();
        let include = |var, own: &V, changed: &V| match self.parts.join(own, changed, terms.var_type(var)) {
            Merged::Left => Some(own.clone()),
            Merged::Right => Some(changed.clone()),
            Merged::New(entry) => entry,
        };
        let environment =
            new_base.get::<Environment<V>>().rebased(state.get(), old_base.get(), scope.meter(), &include);
        let mut rebased = new_base.clone();
        Self::replace(&mut rebased, environment, scope);
        Some(rebased)
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        self.lower(old, new, scope, |a, b, ty| a.narrow(b, ty, self.parts));
        Ok(())
    }

    fn hash(&self, state: &State, scope: &Scope) -> Result<u64> {
        let terms = scope.terms();
        state.get::<Environment<V>>().hash(&|var, value| Ok(summand((var, Self::reduced(value, terms.var_type(var))))))
    }

    fn describe(&self, state: &State, scope: &Scope) -> Result<String> {
        let terms = scope.terms();
        let mut clauses = Vec::new();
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
        Self::edit(state, scope, |entries| self.parts.assign(entries, pairs, &scope.terms()));
        Ok(())
    }

    fn assume(&self, state: &mut State, condition: Expr, holds: bool, scope: &Scope) -> Result<()> {
        Self::edit(state, scope, |entries| self.parts.assume(entries, condition, holds, &scope.terms()));
        Ok(())
    }

    fn forget(&self, state: &mut State, variables: &[Var], scope: &Scope) -> Result<()> {
        let mut entries = StateEntries::<V> { state, scope, values: PhantomData };
        variables.iter().for_each(|&var| entries.set(var, None));
        Ok(())
    }

    fn forget_locals(&self, state: &mut State, kept: &[Var], locals: &Locals, scope: &Scope) -> Result<()> {
        let whole = state.get::<Environment<V>>();
        let mut seen = whole.globals(locals, scope.meter());
        for &var in kept {
            if let Some(value) = whole.get(var) {
                seen.set(var, Some(value.clone()), scope.meter());
            }
        }
        Self::replace(state, seen, scope);
        Ok(())
    }

    fn return_from_call(&self, state: &mut State, returned: Return<'_>, scope: &Scope) -> Result<()> {
        self.forget(state, returned.receiver.as_slice(), scope)?;
        let terms = scope.terms();
        let meter = scope.meter();
        let mut is_empty = false;
        let mut meet = |var, own: &V, other: &V| {
            let ty = terms.var_type(var);
            let both = own.meet(other, ty);
            is_empty |= both.is_none();
            self.parts.entry(both?, ty)
        };
        let [before, summary, entry] = [state, returned.summary, returned.entry].map(State::get::<Environment<V>>);
        let mut after = before.after_call([summary, entry], returned.written, returned.locals, meter, &mut meet);
        for &var in returned.receiver.iter().chain(returned.copies) {
            match (after.get(var), summary.get(var)) {
                (Some(own), Some(other)) if own != other => after.set(var, meet(var, own, other), meter),
                (None, Some(other)) => after.set(var, Some(other.clone()), meter),
                _ => {}
            }
        }
        if is_empty {
            *state = State::Unreachable;
        } else {
            Self::replace(state, after, scope);
        }
        Ok(())
    }

    fn restrict(&self, state: &mut State, var: Var, facts: &Facts, scope: &Scope) -> Result<()> {
        let terms = scope.terms();
        let ty = terms.var_type(var);
        Self::edit(state, scope, |entries| {
            let mut value = query(entries, &terms, |mut evaluator| evaluator.value(var.into()))?
                .meet(&V::from_facts(facts, ty)?, ty)?;
            if facts.modulus != Int::ONE || facts.zeros | facts.ones != 0 {
                // Even a domain of intervals can use a congruence or bits to move its bounds.
                let both = Product::from_facts(facts, ty)?.meet(&Product::from_facts(&value.facts(ty), ty)?, ty)?;
                value = value.meet(&V::from_facts(&both.facts(ty), ty)?, ty)?;
            }
            self.parts.store(entries, var, value, &terms);
            Some(())
        });
        Ok(())
    }

    fn facts(&self, state: &State, expr: Expr, scope: &Scope) -> Result<Option<Facts>> {
        Ok(query(state.get::<Environment<V>>(), &scope.terms(), |evaluator| evaluator.facts(expr)))
    }

    fn bounds_and_congruence(&self, state: &State, var: Var, scope: &Scope) -> Result<Option<Facts>> {
        let ty = scope.terms().var_type(var);
        let of = |value: &V| {
            let (modulus, residue) = value.congruence(ty);
            Facts { bounds: value.range().bounds(ty), modulus, residue, ..Facts::default() }
        };
        Ok(match state.get::<Environment<V>>().get(var) {
            None => Some(Facts { bounds: Bounds::of_type(ty), ..Facts::default() }),
            Some(value) if value.is_reduced() => Some(of(value)),
            Some(value) => value.clone().reduce(ty).as_ref().map(of),
        })
    }

    fn known_variables(&self, state: &State, _scope: &Scope) -> Vec<Var> {
        let mut variables = Vec::new();
        state.get::<Environment<V>>().for_each(|var, _| variables.push(var));
        variables
    }

    fn constraints(&self, state: &State, scope: &Scope) -> Result<Vec<Constraint>> {
        let terms = scope.terms();
        let mut constraints = Vec::new();
        state.get::<Environment<V>>().for_each(|var, value| {
            let ty = terms.var_type(var);
            constraints.extend(Constraint::of_bounds(var, Self::reduced(value, ty).range().bounds(ty), ty));
        });
        Ok(constraints)
    }

    fn verdict(&self, state: &State, condition: Expr, scope: &Scope) -> Result<Verdict> {
        Ok(query(state.get::<Environment<V>>(), &scope.terms(), |evaluator| evaluator.verdict(condition)))
    }
}
