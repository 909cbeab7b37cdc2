//! What statements and lattice operations do to the entry of one variable, wherever the entries lie.
//!
//! An entry is a value that has been cut down to the domain's parts. A variable that can be any value has none.

use smallvec::SmallVec;

use super::evaluator::{Evaluator, Lookup};
use super::{Merged, Parts, Value};
use crate::number::Int;
use crate::program::{Expr, Terms, Type, Var};

/// The entries of one state, to be read.
pub(super) trait Entries<V> {
    fn get(&self, var: Var) -> Option<&V>;
}

pub(super) trait EntriesMut<V>: Entries<V> {
    fn set(&mut self, var: Var, entry: Option<V>);
}

impl<V: Value, E: Entries<V>> Lookup<V> for E {
    #[inline(always)]
    fn value_of(&self, var: Var, terms: &Terms) -> Option<V> {
        match self.get(var) {
            Some(entry) => entry.clone().reduce(terms.var_type(var)),
            None => Some(V::top(terms.var_type(var))),
        }
    }
}

impl Parts {
    /// What a state keeps of a value.
    #[inline]
    pub(super) fn entry<V: Value>(self, value: V, ty: Type) -> Option<V> {
        Some(value.project(ty, self)).filter(|value| *value != V::top(ty))
    }

    #[inline]
    pub(super) fn store<V: Value>(self, entries: &mut impl EntriesMut<V>, var: Var, value: V, terms: &Terms) {
        entries.set(var, self.entry(value, terms.var_type(var)));
    }

    /// In parallel. `None` if no run gets through.
    #[inline]
    pub(super) fn assign<V: Value>(
        self,
        entries: &mut impl EntriesMut<V>,
        pairs: &[(Var, Expr)],
        terms: &Terms,
    ) -> Option<()> {
        if let [(var, expr)] = *pairs {
            let value = Evaluator::with_lookup(terms, entries).value(expr)?;
            self.store(entries, var, value, terms);
            return Some(());
        }
        let mut values = SmallVec::<[V; 8]>::new();
        for &(_, expr) in pairs {
            values.push(Evaluator::with_lookup(terms, entries).value(expr)?);
        }
        pairs.iter().zip(values.drain(..)).for_each(|(&(var, _), value)| self.store(entries, var, value, terms));
        Some(())
    }

    /// Keeps the runs on which `condition` evaluates to `holds`. `None` if there are none.
    #[inline]
    pub(super) fn assume<V: Value>(
        self,
        entries: &mut impl EntriesMut<V>,
        condition: Expr,
        holds: bool,
        terms: &Terms,
    ) -> Option<()> {
        let changes = Evaluator::with_lookup(terms, entries).refine(condition, holds)?;
        changes.into_iter().for_each(|(var, value)| self.store(entries, var, value, terms));
        Some(())
    }

    #[inline]
    pub(super) fn join<V: Value>(self, a: &V, b: &V, ty: Type) -> Merged<V> {
        if b.leq(a, ty) {
            return Merged::Left;
        }
        match self.entry(a.join(b), ty) {
            entry if entry.as_ref() == Some(b) => Merged::Right,
            entry => Merged::New(entry),
        }
    }

    pub(super) fn widen<V: Value>(self, old: &V, joined: &V, thresholds: &[Int], ty: Type) -> Merged<V> {
        if old == joined {
            return Merged::Left;
        }
        Merged::New(self.entry(old.widen(&old.join(joined), thresholds, ty, self), ty))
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
