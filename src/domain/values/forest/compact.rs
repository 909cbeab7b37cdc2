//! Counts a forest's memory, and reclaims the nodes and values that no tree has any more.

use super::{DIGIT_BITS, EMPTY, Forest, NONE, Node, Tree};
use crate::domain::values::Value;
use crate::error::{Result, TryGrow, ensure};
use crate::lattice::{Holder, Scope};

/// The charge lags behind by at most so many nodes and values, and those of one visit.
const ITEMS_BETWEEN_CHARGES: usize = 256;

/// Most solves are over before they have made this many nodes and values, and never compact.
pub(super) fn first_limit(sites: usize) -> usize {
    8192 + 24 * sites
}

impl<V: Value> Forest<V> {
    fn items(&self) -> usize {
        self.nodes.len() + self.values.len()
    }

    /// Now and then charges what has been added, after compacting if that is due. `in_use` are all trees that are
    /// still needed.
    #[inline]
    pub(crate) fn settle_memory(&mut self, in_use: &mut impl Holder<Tree>, scope: &Scope) -> Result<()> {
        if self.items() < self.charged_until && !self.is_exhausted {
            return Ok(());
        }
        if self.items() > self.crowded_at && !self.is_exhausted {
            self.compact(in_use)?;
        }
        self.charge(scope)
    }

    /// Charges all that has been added. Fails if that passes the budget, or if something did not fit.
    #[inline(never)]
    pub(crate) fn charge(&mut self, scope: &Scope) -> Result<()> {
        ensure!(!self.is_exhausted, OutOfMemory, "no memory for more values of variables");
        let tables = size_of_val(&self.nodes[..]) + size_of_val(&self.values[..]) + size_of_val(&self.last_changes[..]);
        if let Some(charge) = &mut self.charge {
            charge.advance_to(tables + self.heap_bytes);
        }
        self.charged_until = self.items() + ITEMS_BETWEEN_CHARGES;
        scope.meter().afford(0)
    }

    #[cold]
    fn compact(&mut self, in_use: &mut dyn Holder<Tree>) -> Result<()> {
        let mut compaction =
            Compaction { old: self, nodes: Moved::new(&self.nodes)?, values: Moved::new(&self.values)? };
        let mut trees = 0;
        in_use.for_each(&mut |tree| {
            trees += 1;
            if tree.is_reachable() {
                tree.root = compaction.node(tree.root, tree.shift)?;
            }
            Ok(())
        })?;
        let Compaction { nodes, values, .. } = compaction;
        self.nodes = nodes.items;
        self.values = values.items;
        self.heap_bytes = self.values.iter().map(V::heap_bytes).sum();
        self.exported.get_mut().clear();
        // The work until the next time pays for that time.
        self.crowded_at = 2 * self.items() + first_limit(trees / 4);
        Ok(())
    }
}

/// The items of a table that are kept.
struct Moved<T> {
    items: Vec<T>,
    /// By old number: the new one, or `NONE`.
    numbers: Vec<u32>,
}

impl<T: Clone> Moved<T> {
    fn new(old: &[T]) -> Result<Moved<T>> {
        let mut numbers = Vec::new();
        numbers.try_refill(old.len(), NONE)?;
        numbers[EMPTY as usize] = EMPTY;
        Ok(Moved { items: vec![old[EMPTY as usize].clone()], numbers })
    }

    fn number_of(&self, old: u32) -> Option<u32> {
        Some(self.numbers[old as usize]).filter(|&number| number != NONE)
    }

    fn keep(&mut self, old: u32, item: T) -> Result<u32> {
        self.numbers[old as usize] = self.items.len() as u32;
        self.items.try_push(item).map(|()| self.numbers[old as usize])
    }
}

struct Compaction<'a, V> {
    old: &'a Forest<V>,
    nodes: Moved<Node>,
    values: Moved<V>,
}

impl<V: Value> Compaction<'_, V> {
    fn node(&mut self, old: u32, shift: u32) -> Result<u32> {
        if let Some(number) = self.nodes.number_of(old) {
            return Ok(number);
        }
        let mut children = self.old.nodes[old as usize];
        for child in &mut children {
            *child = match shift.checked_sub(DIGIT_BITS) {
                Some(below) => self.node(*child, below)?,
                None if let Some(number) = self.values.number_of(*child) => number,
                None => self.values.keep(*child, self.old.values[*child as usize].clone())?,
            };
        }
        self.nodes.keep(old, children)
    }
}
