//! The numbers at which the widening of each variable stops.

use std::cell::OnceCell;

use crate::number::Int;
use crate::program::Var;

/// Some hold for every variable, and others for one group of variables only. The default has none.
#[derive(Default)]
pub(crate) struct Thresholds {
    /// Sorted.
    common: Vec<Int>,
    /// By variable: the number of its group.
    groups: Vec<u32>,
    /// Groups, each with a threshold of its own; sorted.
    own: Vec<(u32, Int)>,
    /// By the place in `own` at which a group begins: its thresholds together with the common ones.
    merged: Vec<OnceCell<Vec<Int>>>,
    all: OnceCell<Vec<Int>>,
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}

impl Thresholds {
    pub(crate) fn new(common: Vec<Int>, groups: Vec<u32>, own: Vec<(u32, Int)>) -> Thresholds {
        let own = sorted(own);
        Thresholds {
            common: sorted(common),
            groups,
            merged: vec![OnceCell::new(); own.len()],
            own,
            all: OnceCell::new(),
        }
    }

    #[cfg(test)]
    pub(crate) fn for_all(common: &[Int]) -> Thresholds {
        Thresholds::new(common.to_vec(), Vec::new(), Vec::new())
    }

    /// Sorted.
    pub(crate) fn of(&self, var: Var) -> &[Int] {
        let Some(&group) = self.groups.get(var.index()) else { return &self.common };
        let first = self.own.partition_point(|own| own.0 < group);
        if self.own.get(first).is_none_or(|own| own.0 != group) {
            return &self.common;
        }
        self.merged[first].get_or_init(|| self.with_common(self.own[first..].iter().take_while(|own| own.0 == group)))
    }

    /// Those of any variable, for a domain whose bounds belong to no single one. Sorted.
    pub(crate) fn all(&self) -> &[Int] {
        self.all.get_or_init(|| self.with_common(self.own.iter()))
    }

    fn with_common<'a>(&'a self, own: impl Iterator<Item = &'a (u32, Int)>) -> Vec<Int> {
        sorted(own.map(|own| &own.1).chain(&self.common).cloned().collect())
    }
}
