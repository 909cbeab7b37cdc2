//! A lattice as the engine sees it: a type with operations that may fail, for want of memory or in a host's callback.

use super::{Domain, Scope, State, Thresholds};
use crate::error::Result;
use crate::number::Bounds;
use crate::program::Expr;

pub(crate) trait FallibleLattice {
    /// Its default is the value of a point that no run gets to, which lies below all others.
    type Value: Clone + Default;

    fn is_reachable(value: &Self::Value) -> bool;

    /// For a lattice that can tell at a glance, and whose `leq` sees through all of its own joins and widenings.
    fn is_surely_same(_a: &Self::Value, _b: &Self::Value) -> bool {
        false
    }

    /// Returns whether `into` grew.
    fn join(&mut self, into: &mut Self::Value, from: &Self::Value) -> Result<bool>;

    /// Is called between visits. Fails if the values pass the memory budget.
    fn settle_memory(&mut self, _in_use: &mut impl Holder<Self::Value>) -> Result<()> {
        Ok(())
    }
}

/// Has all values of a solve that are still in use, for a lattice that moves them to reclaim the rest.
pub(crate) trait Holder<V> {
    fn for_each(&mut self, visit: &mut dyn FnMut(&mut V) -> Result<()>) -> Result<()>;
}

/// What loop heads need besides.
pub(crate) trait FallibleWidening: FallibleLattice {
    fn leq(&mut self, a: &Self::Value, b: &Self::Value) -> Result<bool>;

    /// `joined` lies above `old`, which is reachable.
    fn widen(&mut self, old: &mut Self::Value, joined: &Self::Value, thresholds: &Thresholds) -> Result<()>;

    /// Moves `old` some or all of the way down to `new`, which lies below it.
    fn descend(&mut self, old: &mut Self::Value, new: &Self::Value) -> Result<()>;

    /// For a numeric lattice: the bounds of `expr` in a reachable value, unless no run gives it one.
    fn bounds(&mut self, _value: &Self::Value, _expr: Expr) -> Result<Option<Bounds>> {
        Ok(None)
    }

    /// For a lattice that describes each variable by itself: `new_base`, joined with `value` in the variables in which
    /// that differs from `old_base`. All three are reachable.
    fn rebase(
        &mut self,
        _value: &Self::Value,
        _old_base: &Self::Value,
        _new_base: &Self::Value,
    ) -> Option<Self::Value> {
        None
    }
}

/// Any [`Domain`], with [`State`] as its value.
#[derive(Clone, Copy)]
pub(crate) struct Erased<'a> {
    pub(crate) domain: &'a Domain,
    pub(crate) scope: &'a Scope,
}

impl FallibleLattice for Erased<'_> {
    type Value = State;

    fn is_reachable(state: &State) -> bool {
        state.is_reachable()
    }

    fn join(&mut self, into: &mut State, from: &State) -> Result<bool> {
        self.domain.join(into, from, self.scope)
    }

    fn settle_memory(&mut self, _in_use: &mut impl Holder<State>) -> Result<()> {
        self.scope.meter().afford(0)
    }
}

impl FallibleWidening for Erased<'_> {
    fn leq(&mut self, a: &State, b: &State) -> Result<bool> {
        self.domain.leq(a, b, self.scope)
    }

    fn widen(&mut self, old: &mut State, joined: &State, thresholds: &Thresholds) -> Result<()> {
        (**self.domain).widen(old, joined, thresholds, self.scope)
    }

    fn descend(&mut self, old: &mut State, new: &State) -> Result<()> {
        self.domain.descend(old, new, self.scope)
    }

    fn bounds(&mut self, state: &State, expr: Expr) -> Result<Option<Bounds>> {
        let Some(numeric) = self.domain.numeric() else { return Ok(None) };
        Ok(numeric.facts(state, expr, self.scope)?.map(|facts| facts.bounds))
    }

    fn rebase(&mut self, value: &State, old_base: &State, new_base: &State) -> Option<State> {
        self.domain.rebase(value, old_base, new_base, self.scope)
    }
}
