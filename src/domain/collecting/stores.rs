//! Sets of stores, in a normal form.

use rustc_hash::FxHashSet;

use super::store::Store;
use crate::error::Result;
use crate::lattice::{Payload, Scope};
use crate::number::Int;
use crate::program::Var;

/// No store stands for runs of another. Sorted by shape, the most general first, and then by values.
#[derive(Clone, Default, Hash)]
pub(super) struct Stores {
    pub(super) stores: Vec<Store>,
    /// Where each stretch of one shape ends.
    ends: Vec<usize>,
}

impl Payload for Stores {
    fn heap_bytes(&self) -> usize {
        let spilled = self.stores.iter().filter(|store| store.0.spilled()).map(|store| store.0.capacity());
        let numbers = self.stores.iter().flat_map(|store| &store.0).map(|(_, value)| value.heap_bytes());
        self.stores.capacity() * size_of::<Store>()
            + spilled.sum::<usize>() * size_of::<(Var, Int)>()
            + numbers.sum::<usize>()
    }
}

impl Stores {
    pub(super) fn of(mut stores: Vec<Store>, scope: &Scope) -> Result<Stores> {
        stores.sort_by(|a, b| a.compare_shapes(b).then_with(|| a.cmp(b)));
        stores.dedup();
        let mut set = Stores { stores: Vec::with_capacity(stores.len()), ends: Vec::new() };
        // `covers` sees the finished stretches only, and no store covers another of its own shape.
        for store in stores {
            if set.stores.last().is_some_and(|last| last.compare_shapes(&store).is_ne()) {
                set.end_stretch();
            }
            if !set.covers(&store, scope)? {
                set.stores.push(store);
            }
        }
        set.end_stretch();
        Ok(set)
    }

    fn end_stretch(&mut self) {
        if self.ends.last().copied().unwrap_or(0) < self.stores.len() {
            self.ends.push(self.stores.len());
        }
    }

    /// Whether one of the stores stands for all the runs of `store`.
    fn covers(&self, store: &Store, scope: &Scope) -> Result<bool> {
        scope.spend(store.price() * (1 + self.ends.len() as u64))?;
        let starts = std::iter::once(0).chain(self.ends.iter().copied());
        Ok(starts.zip(&self.ends).any(|(start, &end)| {
            let against =
                |own: &Store| own.0.iter().map(|(_, value)| Some(value)).cmp(own.variables().map(|var| store.get(var)));
            self.stores[start..end].binary_search_by(against).is_ok()
        }))
    }

    /// The stores that `other` does not cover.
    pub(super) fn beyond(&self, other: &Stores, scope: &Scope) -> Result<Vec<Store>> {
        let (mut beyond, mut others) = (Vec::new(), other.stores.iter().peekable());
        scope.spend(other.stores.iter().map(Store::price).sum::<u64>() / 4)?;
        for store in &self.stores {
            // Most are in both sets, and walking the two in step finds those without a search.
            let order = |other: &Store| other.compare_shapes(store).then_with(|| other.cmp(store));
            while others.next_if(|&other| other != store && order(other).is_lt()).is_some() {}
            if others.next_if_eq(&store).is_none() && !other.covers(store, scope)? {
                beyond.push(store.clone());
            }
        }
        Ok(beyond)
    }

    /// Sorted.
    pub(super) fn variables(&self) -> Vec<Var> {
        let mut variables: Vec<Var> = self.ends.iter().flat_map(|&end| self.stores[end - 1].variables()).collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// Makes variables any value, those with the most values first, until at most `limit` stores are left.
    pub(super) fn generalised(mut self, limit: usize, scope: &Scope) -> Result<Stores> {
        let values = |var| self.stores.iter().map(|store| store.get(var)).collect::<FxHashSet<_>>().len();
        let mut variables: Vec<(usize, Var)> = self.variables().into_iter().map(|var| (values(var), var)).collect();
        variables.sort_unstable();
        while self.stores.len() > limit
            && let Some((_, var)) = variables.pop()
        {
            self.stores.iter_mut().for_each(|store| store.set(var, None));
            self = Stores::of(self.stores, scope)?;
        }
        Ok(self)
    }
}

impl Store {
    /// The work of handling it once.
    pub(super) fn price(&self) -> u64 {
        let number_bytes: usize = self.0.iter().map(|(_, value)| value.heap_bytes()).sum();
        (1 + self.0.len() / 4 + number_bytes / 128) as u64
    }
}
