//! What statements and lattice operations do to the entry of one variable, wherever the entries lie.
//!
//! An entry is a value that has been cut down to the domain's parts. A variable that can be any value has none.

use smallvec::SmallVec;

use super::evaluator::{Evaluator, Lookup, LookupFn};
use super::{Merged, Parts, Value};
use crate::lattice::Thresholds;
use crate::program::{Expr, Terms, Type, Var};

/// The entries of one state, to be read.
pub(super) trait Entries<V: Value> {
    fn get(&self, var: Var) -> Option<&V>;

    /// See [`Lookup::value_of`].
    #[inline(always)]
    fn reduced(&self, var: Var, terms: &Terms) -> Option<V> {
        match self.get(var) {
            Some(entry) if V::IS_RANGE => Some(entry.clone()),
            Some(entry) => entry.clone().reduce(terms.var_type(var)),
            None => Some(V::top(terms.var_type(var))),
        }
    }
}

pub(super) trait EntriesMut<V: Value>: Entries<V> + Lookup<V> {
    /// An entry that no variable has yet, in the form in which it is kept.
    type Prepared;

    fn prepare(&mut self, entry: Option<V>) -> Self::Prepared;

    /// The entry of `var`, for another variable.
    fn share(&mut self, var: Var) -> Self::Prepared;

    fn put(&mut self, var: Var, entry: Self::Prepared);

    #[inline(always)]
    fn set(&mut self, var: Var, entry: Option<V>) {
        let entry = self.prepare(entry);
        self.put(var, entry);
    }
}

/// Asks something of a state. All queries share one copy of the evaluator's code.
pub(super) fn query<V: Value, R>(
    entries: &impl Entries<V>,
    terms: &Terms,
    ask: impl FnOnce(Evaluator<'_, V, LookupFn<'_, V>>) -> R,
) -> R {
    ask(Evaluator::new(terms, &|var| entries.reduced(var, terms)))
}

impl Parts {
    /// What a state keeps of a value.
    #[inline(always)]
    pub(super) fn entry<V: Value>(self, value: V, ty: Type) -> Option<V> {
        Some(value.project(ty, self)).filter(|value| !value.is_top(ty))
    }

    #[inline(always)]
    pub(super) fn store<V: Value>(self, entries: &mut impl EntriesMut<V>, var: Var, value: V, terms: &Terms) {
        entries.set(var, self.entry(value, terms.var_type(var)));
    }

    /// In parallel. `None` if no run gets through.
    #[inline(always)]
    pub(super) fn assign<V: Value>(
        self,
        evaluator: &mut Evaluator<'_, V, impl EntriesMut<V>>,
        pairs: &[(Var, Expr)],
    ) -> Option<()> {
        let [(var, expr)] = *pairs else { return self.assign_several(evaluator, pairs) };
        let entry = self.evaluate(evaluator, var, expr)?;
        evaluator.lookup.put(var, entry);
        Some(())
    }

    #[inline(never)]
    fn assign_several<V: Value>(
        self,
        evaluator: &mut Evaluator<'_, V, impl EntriesMut<V>>,
        pairs: &[(Var, Expr)],
    ) -> Option<()> {
        let mut prepared = SmallVec::<[_; 16]>::new();
        for &(var, expr) in pairs {
            prepared.push(self.evaluate(evaluator, var, expr)?);
        }
        pairs.iter().zip(prepared.drain(..)).for_each(|(&(var, _), entry)| evaluator.lookup.put(var, entry));
        Some(())
    }

    /// The entry that `var` is to get.
    #[inline(always)]
    fn evaluate<V: Value, E: EntriesMut<V>>(
        self,
        evaluator: &mut Evaluator<'_, V, E>,
        var: Var,
        expr: Expr,
    ) -> Option<E::Prepared> {
        // A copy would be reduced and cut down again, which leaves a range as it is.
        if let Some(source) = expr.as_var().filter(|_| V::IS_RANGE) {
            return Some(evaluator.lookup.share(source));
        }
        let entry = self.entry(evaluator.instruction(expr)?, evaluator.terms.var_type(var));
        Some(evaluator.lookup.prepare(entry))
    }

    /// Keeps the runs on which `condition` evaluates to `holds`. `None` if there are none.
    #[inline(always)]
    pub(super) fn assume<V: Value>(
        self,
        evaluator: &mut Evaluator<'_, V, impl EntriesMut<V>>,
        condition: Expr,
        holds: bool,
    ) -> Option<()> {
        let terms = evaluator.terms;
        evaluator.refine_into(
            condition,
            holds,
            #[inline(always)]
            |entries, var, value| self.store(entries, var, value, terms),
        )
    }

    #[inline(always)]
    pub(super) fn join<V: Value>(self, a: &V, b: &V, ty: Type) -> Merged<V> {
        if b.leq(a, ty) {
            return Merged::Left;
        }
        match self.entry(a.join(b), ty) {
            entry if entry.as_ref() == Some(b) => Merged::Right,
            entry => Merged::New(entry),
        }
    }

    pub(super) fn widen<V: Value>(self, old: &V, joined: &V, thresholds: &Thresholds, var: Var, ty: Type) -> Merged<V> {
        if old == joined {
            return Merged::Left;
        }
        Merged::New(self.entry(old.widen(&old.join(joined), thresholds.of(var), ty, self), ty))
    }

    /// Joins `entry` into that of one variable.
    pub(super) fn include<V: Value>(self, entries: &mut impl EntriesMut<V>, var: Var, entry: Option<&V>, ty: Type) {
        let Some(held) = entries.get(var) else { return };
        match entry.map_or(Merged::Right, |entry| self.join(held, entry, ty)) {
            Merged::Left => {}
            Merged::Right => entries.set(var, entry.cloned()),
            Merged::New(joined) => entries.set(var, joined),
        }
    }
}
