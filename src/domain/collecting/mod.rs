//! The collecting semantics (Cousot and Cousot, 1977): the set of concrete stores that reach a point.
//!
//! A variable in a store may be any value. Arithmetic on it gives any value, and a condition that
//! confines it to a few values splits the store. A set that passes the size limit ends an exact solve;
//! in a widened one, variables become any value until it fits.

mod store;
mod stores;
#[cfg(test)]
mod tests;

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use store::{Store, Value};
use stores::Stores;

use crate::error::{Result, ensure};
use crate::lattice::{
    Bounds, Constraint, ErasedLattice, Facts, Loss, Numeric, Payload, Return, Scope, State, Thresholds,
};
use crate::number::Int;
use crate::program::{Expr, Term, Terms, Type, Var};

const DEFAULT_STORES: usize = 4096;
/// A round of a loop costs as much as its set, so widening starts at this fraction of the limit.
const WIDENING_SHARE: usize = 16;
/// The most values into which a condition splits one variable.
const SPLIT_VALUES: i64 = 256;
const DESCRIBED_STORES: usize = 32;

pub(crate) struct Collecting;

fn limit(scope: &Scope) -> usize {
    scope.size_limit().unwrap_or(DEFAULT_STORES).max(1)
}

fn stores(state: &State) -> &[Store] {
    &state.get::<Stores>().stores
}

fn state_of(stores: Vec<Store>, scope: &Scope) -> Result<State> {
    let (mut set, limit) = (Stores::of(stores, scope)?, limit(scope));
    if set.stores.len() > limit {
        ensure!(
            scope.may_lose_precision(),
            MemoryBudget,
            "the size budget of {limit} stores ran out; raise the size limit, or ask for a widened solution"
        );
        scope.record(Loss::SizeLimit);
        set = set.generalised(limit, scope)?;
    }
    Ok(if set.stores.is_empty() { State::Unreachable } else { State::new(set, scope) })
}

/// Keeps the stores for which `edit` returns true.
fn edit_each(state: &mut State, scope: &Scope, edit: &mut dyn FnMut(&mut Store) -> bool) -> Result<()> {
    scope.meter().afford(state.get::<Stores>().heap_bytes())?;
    let mut edited = stores(state).to_vec();
    edited.retain_mut(edit);
    *state = state_of(edited, scope)?;
    Ok(())
}

/// The variables of `expr`, sorted, and the work of evaluating it once.
fn survey(expr: Expr, terms: &Terms) -> (Vec<Var>, u64) {
    let (mut variables, mut size) = (Vec::new(), 0);
    terms.walk(expr, &mut |term| {
        size += 1;
        if let Term::Var(var) = term {
            variables.push(var);
        }
    });
    variables.sort_unstable();
    variables.dedup();
    (variables, 1 + size / 4)
}

/// The stores on which `condition` may evaluate to `holds`, with each variable that it confines to at
/// most `width` values split into those. `None` if that makes too many.
fn filter(from: &[Store], condition: Expr, holds: bool, width: i64, scope: &Scope) -> Result<Option<Vec<Store>>> {
    let terms = &*scope.terms();
    let (variables, price) = survey(condition, terms);
    let (mut pending, mut kept) = (from.iter().rev().cloned().collect::<Vec<_>>(), Vec::new());
    let mut splits_left = limit(scope).saturating_mul(WIDENING_SHARE);
    while let Some(store) = pending.pop() {
        scope.spend(price)?;
        let value = store.evaluate(condition, terms);
        if value == Value::Stops || value == Value::Known(Int::from(i32::from(!holds))) {
            continue;
        }
        let few_values = |&var: &Var| {
            let bounds = Bounds::of_type(terms.var_type(var)).meet(&store.confine(var, condition, holds, terms));
            let (lower, upper) = bounds.lower.zip(bounds.upper)?;
            let count = (upper - &lower + Int::ONE).max(Int::ZERO).to_i64()?;
            (count <= width).then_some((var, lower, count))
        };
        // Also where the condition is decided already: a more general store would be split, and must stay above.
        let unknown = variables.iter().filter(|&&var| store.get(var).is_none());
        scope.spend(price * unknown.clone().count() as u64)?;
        let Some((var, lower, count)) = unknown.filter_map(few_values).min_by_key(|split| split.2) else {
            kept.push(store);
            continue;
        };
        let Some(left) = splits_left.checked_sub(count.max(1) as usize - 1) else { return Ok(None) };
        splits_left = left;
        for offset in (0..count).rev() {
            let mut split = store.clone();
            split.set(var, Some(&lower + &Int::from(offset)));
            pending.push(split);
        }
    }
    Ok((kept.len() <= limit(scope).max(from.len())).then_some(kept))
}

fn satisfies(value: &Int, ty: Type, facts: &Facts) -> bool {
    let within = |value: &Int, bounds: &Bounds| Bounds::point(value.clone()).is_within(bounds);
    let distance = value - &facts.residue;
    within(value, &facts.bounds)
        && (ty == Type::Int || within(&ty.other_view().wrap(value), &facts.reinterpreted))
        && (if facts.modulus.is_zero() { distance } else { distance % &facts.modulus }).is_zero()
        && value.low_bits() & facts.zeros == 0
        && !value.low_bits() & facts.ones == 0
}

/// All that holds of some values of one type.
fn facts_of(values: &[Int], ty: Type) -> Option<Facts> {
    let first = values.first()?;
    let hull = |ty: Type| {
        let viewed = values.iter().map(|value| ty.wrap(value));
        Bounds { lower: viewed.clone().min(), upper: viewed.max() }
    };
    let modulus = values.iter().fold(Int::ZERO, |modulus, value| modulus.gcd(&(value - first)));
    let mask = u64::MAX >> (64 - ty.width().unwrap_or(64));
    Some(Facts {
        bounds: hull(ty),
        reinterpreted: if ty == Type::Int { Bounds::default() } else { hull(ty.other_view()) },
        residue: if modulus.is_zero() { first.clone() } else { first.mod_floor(&modulus) },
        modulus,
        zeros: values.iter().fold(mask, |zeros, value| zeros & !value.low_bits()),
        ones: values.iter().fold(mask, |ones, value| ones & value.low_bits()),
    })
}

impl ErasedLattice for Collecting {
    fn name(&self) -> String {
        "collecting".to_owned()
    }

    fn has_infinite_chains(&self) -> bool {
        true
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        state_of(vec![Store::default()], scope)
    }

    fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        Ok(a.get::<Stores>().beyond(b.get(), scope)?.is_empty())
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        let new = from.get::<Stores>().beyond(into.get(), scope)?;
        let grows = !new.is_empty();
        if grows {
            *into = state_of([stores(into), &new].concat(), scope)?;
        }
        Ok(grows)
    }

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        let (ours, theirs) = (into.get::<Stores>(), from.get::<Stores>());
        let (only_ours, only_theirs) = (ours.beyond(theirs, scope)?, theirs.beyond(ours, scope)?);
        let mut both = ours.beyond(&Stores::of(only_ours.clone(), scope)?, scope)?;
        both.extend(theirs.beyond(&Stores::of(only_theirs.clone(), scope)?, scope)?);
        for store in &only_ours {
            scope.spend(store.price() * only_theirs.len() as u64 / 4)?;
            both.extend(only_theirs.iter().filter_map(|other| store.meet(other)));
            if both.len() > limit(scope).saturating_mul(WIDENING_SHARE) {
                both = stores(&state_of(both, scope)?).to_vec();
            }
        }
        *into = state_of(both, scope)?;
        Ok(())
    }

    /// Sets of bounded size have no infinite ascending chain: a store can only be generalised so often.
    fn widen(&self, old: &mut State, joined: &State, _thresholds: &Thresholds, scope: &Scope) -> Result<()> {
        let limit = limit(scope).div_ceil(WIDENING_SHARE);
        *old = joined.clone();
        if stores(joined).len() > limit {
            scope.record(Loss::SizeLimit);
            *old = State::new(joined.get::<Stores>().clone().generalised(limit.div_ceil(4), scope)?, scope);
        }
        Ok(())
    }

    fn hash(&self, state: &State, _scope: &Scope) -> Result<u64> {
        Ok(FxBuildHasher.hash_one(state.get::<Stores>()))
    }

    fn describe(&self, state: &State, scope: &Scope) -> Result<String> {
        let (stores, terms) = (stores(state), scope.terms());
        let describe = |store: &Store| {
            let values: Vec<_> = store.0.iter().map(|(var, value)| format!("{} = {value}", terms.name(*var))).collect();
            if values.is_empty() { "true".to_owned() } else { format!("{{{}}}", values.join(", ")) }
        };
        let mut parts: Vec<String> = stores.iter().take(DESCRIBED_STORES).map(describe).collect();
        parts.extend((stores.len() > parts.len()).then(|| format!("{} more", stores.len() - parts.len())));
        Ok(parts.join(" or "))
    }

    fn numeric(&self) -> Option<&dyn Numeric> {
        Some(self)
    }
}

impl Numeric for Collecting {
    fn assign(&self, state: &mut State, pairs: &[(Var, Expr)], scope: &Scope) -> Result<()> {
        let (terms, mut values) = (scope.terms(), Vec::new());
        let price: u64 = pairs.iter().map(|&(_, expr)| survey(expr, &terms).1).sum();
        scope.spend(price * stores(state).len() as u64)?;
        edit_each(state, scope, &mut |store| {
            values.extend(pairs.iter().map(|&(_, expr)| store.evaluate(expr, &terms)));
            let goes_on = !values.contains(&Value::Stops);
            for (&(var, _), value) in pairs.iter().zip(values.drain(..)) {
                store.set(var, if let Value::Known(value) = value { Some(value) } else { None });
            }
            goes_on
        })
    }

    fn assume(&self, state: &mut State, condition: Expr, holds: bool, scope: &Scope) -> Result<()> {
        for width in [SPLIT_VALUES, 1] {
            if let Some(kept) = filter(stores(state), condition, holds, width, scope)? {
                *state = state_of(kept, scope)?;
                break;
            }
            scope.record(Loss::SizeLimit);
        }
        Ok(())
    }

    fn forget(&self, state: &mut State, variables: &[Var], scope: &Scope) -> Result<()> {
        edit_each(state, scope, &mut |store| {
            variables.iter().for_each(|&var| store.set(var, None));
            true
        })
    }

    fn return_from_call(&self, state: &mut State, returned: Return<'_>, scope: &Scope) -> Result<()> {
        let mut overwritten = self.known_variables(state, scope);
        overwritten.retain(|&var| returned.overwrites(var));
        if !overwritten.is_empty() {
            self.forget(state, &overwritten, scope)?;
        }
        if state.is(returned.summary) { Ok(()) } else { self.meet(state, returned.summary, scope) }
    }

    fn restrict(&self, state: &mut State, var: Var, facts: &Facts, scope: &Scope) -> Result<()> {
        let ty = scope.terms().var_type(var);
        let constant = facts.bounds.as_point().or(facts.modulus.is_zero().then_some(&facts.residue));
        edit_each(state, scope, &mut |store| {
            if store.get(var).is_none() {
                store.set(var, constant.cloned());
            }
            store.get(var).is_none_or(|value| ty.contains(value) && satisfies(value, ty, facts))
        })
    }

    fn facts(&self, state: &State, expr: Expr, scope: &Scope) -> Result<Option<Facts>> {
        let terms = scope.terms();
        let (ty, mut values) = (terms.ty(expr), Vec::new());
        for store in stores(state) {
            match store.evaluate(expr, &terms) {
                Value::Known(value) => values.push(value),
                Value::Stops => {}
                Value::Any => {
                    let (bounds, reinterpreted) = (Bounds::of_type(ty), Bounds::of_type(ty.other_view()));
                    return Ok(Some(Facts { bounds, reinterpreted, ..Facts::default() }));
                }
            }
        }
        Ok(facts_of(&values, ty))
    }

    fn known_variables(&self, state: &State, _scope: &Scope) -> Vec<Var> {
        state.get::<Stores>().variables()
    }

    fn constraints(&self, state: &State, scope: &Scope) -> Result<Vec<Constraint>> {
        let mut constraints = Vec::new();
        for var in self.known_variables(state, scope) {
            let Some(Facts { bounds, .. }) = self.facts(state, var.into(), scope)? else { continue };
            constraints.extend(Constraint::of_bounds(var, bounds, scope.terms().var_type(var)));
        }
        Ok(constraints)
    }

    fn is_relational(&self) -> bool {
        true
    }
}
