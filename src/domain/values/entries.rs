//! What statements and lattice operations do to the entry of one variable, wherever the entries lie.
//!
//! An entry is a value that has been cut down to the domain's parts. A variable that can be any value has none.

use smallvec::SmallVec;

use super::evaluator::Evaluator;
use super::{Merged, Parts, Value, instruction};
use crate::lattice::Thresholds;
use crate::program::{Expr, Terms, Type, Var};

/// The entries of one state, to be read.
pub(super) trait Entries<V> {
    fn get(&self, var: Var) -> Option<&V>;
}

pub(super) trait EntriesMut<V>: Entries<V> {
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

/// Has an evaluator answer something on a state.
#[inline]
pub(super) fn query<V: Value, R>(
    entries: &impl Entries<V>,
    terms: &Terms,
    ask: impl FnOnce(Evaluator<'_, V>) -> R,
) -> R {
    let lookup = |var| match entries.get(var) {
        Some(entry) => entry.clone().reduce(terms.var_type(var)),
        None => Some(V::top(terms.var_type(var))),
    };
    ask(Evaluator::new(terms, &lookup))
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
        entries: &mut impl EntriesMut<V>,
        pairs: &[(Var, Expr)],
        terms: &Terms,
    ) -> Option<()> {
        let [(var, expr)] = *pairs else { return self.assign_several(entries, pairs, terms) };
        let entry = self.evaluate(entries, var, expr, terms)?;
        entries.put(var, entry);
        Some(())
    }

    #[inline(never)]
    fn assign_several<V: Value>(
        self,
        entries: &mut impl EntriesMut<V>,
        pairs: &[(Var, Expr)],
        terms: &Terms,
    ) -> Option<()> {
        let mut prepared = SmallVec::<[_; 16]>::new();
        for &(var, expr) in pairs {
            prepared.push(self.evaluate(entries, var, expr, terms)?);
        }
        pairs.iter().zip(prepared.drain(..)).for_each(|(&(var, _), entry)| entries.put(var, entry));
        Some(())
    }

    /// The entry that `var` is to get.
    #[inline(always)]
    fn evaluate<V: Value, E: EntriesMut<V>>(
        self,
        entries: &mut E,
        var: Var,
        expr: Expr,
        terms: &Terms,
    ) -> Option<E::Prepared> {
        // A copy would be reduced and cut down again, which leaves a reduced entry as it is.
        if let Some(source) =
            expr.as_var().filter(|&source| V::IS_RANGE || entries.get(source).is_none_or(V::is_reduced))
        {
            return Some(entries.share(source));
        }
        match instruction::assigned(entries, expr, self, terms) {
            Some(entry) => Some(entries.prepare(entry)),
            None => self.evaluate_any(entries, var, expr, terms),
        }
    }

    #[inline(never)]
    fn evaluate_any<V: Value, E: EntriesMut<V>>(
        self,
        entries: &mut E,
        var: Var,
        expr: Expr,
        terms: &Terms,
    ) -> Option<E::Prepared> {
        let value = query(entries, terms, |mut evaluator| evaluator.value(expr))?;
        Some(entries.prepare(self.entry(value, terms.var_type(var))))
    }

    /// Keeps the runs on which `condition` evaluates to `holds`. `None` if there are none.
    #[inline(always)]
    pub(super) fn assume<V: Value, E: EntriesMut<V>>(
        self,
        entries: &mut E,
        condition: Expr,
        holds: bool,
        terms: &Terms,
    ) -> Option<()> {
        if holds && instruction::assume(entries, condition, self, terms).is_some() {
            return Some(());
        }
        self.assume_any(entries, condition, holds, terms)
    }

    #[inline(never)]
    fn assume_any<V: Value>(
        self,
        entries: &mut impl EntriesMut<V>,
        condition: Expr,
        holds: bool,
        terms: &Terms,
    ) -> Option<()> {
        let changes = query(entries, terms, |evaluator| evaluator.refine(condition, holds))?;
        changes.into_iter().for_each(|(var, value)| self.store(entries, var, value, terms));
        Some(())
    }

    #[inline(always)]
    pub(super) fn join<V: Value>(self, a: &V, b: &V, ty: Type) -> Merged<V> {
        if b.leq(a, ty) {
            return Merged::Left;
        }
        if V::IS_RANGE && a.leq(b, ty) {
            return Merged::Right;
        }
        match self.entry(a.join(b), ty) {
            entry if !V::IS_RANGE && entry.as_ref() == Some(b) => Merged::Right,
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
