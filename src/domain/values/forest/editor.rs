//! Applies statements to a tree.

use super::{DIGIT_BITS, EMPTY, FANOUT, Forest, NONE, Tree, digit};
use crate::domain::values::entries::{Entries, EntriesMut};
use crate::domain::values::evaluator::Lookup;
use crate::domain::values::{Evaluator, Value};
use crate::error::{Result, TryGrow};
use crate::program::{Expr, Terms, Var};

/// Where a variable is changed: a node, and an offset in it.
#[derive(Clone, Copy)]
pub(crate) struct Label {
    pub(crate) node: u32,
    pub(crate) offset: u32,
}

impl Label {
    /// For a change that is not to be noted.
    pub(crate) const NOWHERE: Label = Label { node: NONE, offset: 0 };
}

impl<V: Value> Forest<V> {
    #[inline]
    pub(crate) fn edit<'a>(&'a mut self, tree: Tree, terms: &'a Terms) -> Editor<'a, V> {
        Editor(Evaluator::with_lookup(terms, self.write(tree)))
    }

    #[inline]
    pub(super) fn write(&mut self, tree: Tree) -> Writer<'_, V> {
        let (first_own, first_own_value) = (self.nodes.len() as u32, self.values.len() as u32);
        Writer { first_own, first_own_value, forest: self, tree, label: Label::NOWHERE }
    }

    /// Has the forest note, for each of this many variables, the label under which it was last changed.
    pub(crate) fn note_changes(&mut self, variables: usize) -> Result<()> {
        self.last_changes.try_refill(variables, Label::NOWHERE)
    }

    #[inline]
    pub(crate) fn last_change(&self, var: Var) -> Label {
        self.last_changes.get(var.index()).copied().unwrap_or(Label::NOWHERE)
    }
}

/// Applies one statement after another. Each gives `None` if no run gets through.
pub(crate) struct Editor<'a, V>(Evaluator<'a, V, Writer<'a, V>>);

impl<V: Value> Editor<'_, V> {
    #[inline(always)]
    pub(crate) fn tree(&self) -> Tree {
        self.0.lookup.tree
    }

    #[inline(always)]
    pub(crate) fn assign(&mut self, pairs: &[(Var, Expr)], label: Label) -> Option<()> {
        self.0.lookup.label = label;
        self.0.lookup.forest.parts.assign(&mut self.0, pairs)
    }

    #[inline(always)]
    pub(crate) fn assume(&mut self, condition: Expr, label: Label) -> Option<()> {
        self.0.lookup.label = label;
        self.0.lookup.forest.parts.assume(&mut self.0, condition, true)
    }
}

/// Changes one tree and leaves its copies alone. The nodes that it has made itself are changed in place, so a run of
/// statements copies each path once.
pub(super) struct Writer<'a, V> {
    forest: &'a mut Forest<V>,
    pub(super) tree: Tree,
    /// The nodes from this number on belong to this tree alone.
    first_own: u32,
    /// The values from this number on belong to one variable of this tree each.
    first_own_value: u32,
    pub(super) label: Label,
}

impl<V: Value> Writer<'_, V> {
    /// Goes down the nodes that it owns, and copies the rest of the path: all below a shared node is shared too.
    #[inline(always)]
    fn insert(&mut self, var: Var, value: u32) {
        while !self.tree.has_room_for(var) {
            self.tree = self.forest.raised(self.tree);
        }
        let (Tree { root: mut node, mut shift }, nodes) = (self.tree, &mut self.forest.nodes);
        let copy = nodes.len() as u32;
        if node < self.first_own {
            self.tree.root = copy;
        }
        while node >= self.first_own {
            let child = &mut nodes[node as usize][digit(var, shift)];
            if shift == 0 {
                let is_newest = value as usize + 1 == self.forest.values.len() && value >= self.first_own_value;
                if *child >= self.first_own_value && is_newest {
                    // The old value is garbage, which a long block would pile up. The new one moves into its place.
                    self.forest.heap_bytes -= self.forest.values.swap_remove(*child as usize).heap_bytes();
                } else {
                    *child = value;
                }
                return;
            }
            node = *child;
            shift -= DIGIT_BITS;
            if node < self.first_own {
                *child = copy;
            }
        }
        loop {
            let (number, children) = (nodes.len(), nodes[node as usize]);
            nodes.push(children);
            let child = &mut nodes[number][digit(var, shift)];
            if shift == 0 {
                *child = value;
                return;
            }
            node = std::mem::replace(child, number as u32 + 1);
            shift -= DIGIT_BITS;
        }
    }

    #[inline(never)]
    fn remove(&mut self, var: Var) {
        self.tree.root = self.without(self.tree.root, var, self.tree.shift);
    }

    /// The node without the variable, which it has.
    fn without(&mut self, node: u32, var: Var, shift: u32) -> u32 {
        let mut children = self.forest.nodes[node as usize];
        let child = &mut children[digit(var, shift)];
        *child = shift.checked_sub(DIGIT_BITS).map_or(EMPTY, |below| self.without(*child, var, below));
        if children == [EMPTY; FANOUT] {
            return EMPTY;
        }
        if node < self.first_own {
            return self.forest.add_node(children);
        }
        self.forest.nodes[node as usize] = children;
        node
    }
}

impl<V: Value> Entries<V> for Writer<'_, V> {
    #[inline(always)]
    fn get(&self, var: Var) -> Option<&V> {
        self.forest.entry(self.tree, var)
    }
}

impl<V: Value> Lookup<V> for Writer<'_, V> {
    #[inline(always)]
    fn value_of(&self, var: Var, terms: &Terms) -> Option<V> {
        self.reduced(var, terms)
    }
}

impl<V: Value> EntriesMut<V> for Writer<'_, V> {
    /// The number of a value.
    type Prepared = u32;

    #[inline(always)]
    fn prepare(&mut self, entry: Option<V>) -> u32 {
        self.forest.add_value(entry)
    }

    #[inline(always)]
    fn share(&mut self, var: Var) -> u32 {
        self.first_own_value = self.forest.values.len() as u32;
        self.forest.value_number(self.tree, var)
    }

    #[inline(never)]
    fn put(&mut self, var: Var, value: u32) {
        if self.label.node != NONE
            && let Some(last_change) = self.forest.last_changes.get_mut(var.index())
        {
            *last_change = self.label;
        }
        if value != EMPTY && self.forest.has_room_for_a_path() {
            self.insert(var, value);
        } else if self.forest.value_number(self.tree, var) != EMPTY {
            self.remove(var);
        }
    }
}
