//! Changes a tree.

use super::{DIGIT_BITS, EMPTY, FANOUT, Forest, NONE, Tree, digit};
use crate::domain::values::Value;
use crate::domain::values::entries::{Entries, EntriesMut};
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
    pub(crate) fn write(&mut self, tree: Tree) -> Writer<'_, V> {
        let (first_own, first_own_value) = (self.nodes.len() as u32, self.values.len() as u32);
        Writer { first_own, first_own_value, forest: self, tree, label: Label::NOWHERE, last_leaf: (NONE, NONE) }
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

/// Changes one tree and leaves its copies alone. The nodes that it has made itself are changed in place, so a run of
/// statements copies each path once.
pub(crate) struct Writer<'a, V> {
    forest: &'a mut Forest<V>,
    pub(crate) tree: Tree,
    /// The nodes from this number on belong to this tree alone.
    first_own: u32,
    /// The values from this number on belong to one variable of this tree each.
    first_own_value: u32,
    /// Under which its changes are noted.
    pub(crate) label: Label,
    /// The leaf that was last written, which is its own: what its variables' numbers begin with, and its number.
    last_leaf: (u32, u32),
}

impl<V: Value> Writer<'_, V> {
    /// `None` if no run gets through.
    #[inline(always)]
    pub(crate) fn assign(&mut self, pairs: &[(Var, Expr)], terms: &Terms) -> Option<()> {
        self.forest.parts.assign(self, pairs, terms)
    }

    /// `None` if no run gets through.
    #[inline(always)]
    pub(crate) fn assume(&mut self, condition: Expr, terms: &Terms) -> Option<()> {
        self.forest.parts.assume(self, condition, true, terms)
    }

    /// Makes the leaf of `var` its own. It goes down the nodes that it owns, and copies the rest of the path, since all
    /// below a shared node is shared too. `None` if there is no room.
    #[inline(never)]
    fn own_leaf(&mut self, var: Var) -> Option<u32> {
        self.forest.has_room_for_a_path().then_some(())?;
        while !self.tree.has_room_for(var) {
            self.tree = self.forest.raised(self.tree);
        }
        let (Tree { root: mut node, mut shift }, nodes) = (self.tree, &mut self.forest.nodes);
        let mut copy = nodes.len() as u32;
        if node < self.first_own {
            self.tree.root = copy;
        }
        while node >= self.first_own {
            if shift == 0 {
                return Some(node);
            }
            let child = &mut nodes[node as usize][digit(var, shift)];
            node = *child;
            shift -= DIGIT_BITS;
            if node < self.first_own {
                *child = copy;
            }
        }
        loop {
            nodes.push(nodes[node as usize]);
            if shift == 0 {
                return Some(copy);
            }
            node = std::mem::replace(&mut nodes[copy as usize][digit(var, shift)], copy + 1);
            copy += 1;
            shift -= DIGIT_BITS;
        }
    }

    #[inline(always)]
    fn insert(&mut self, var: Var, value: u32) {
        if self.last_leaf.0 != var.0 >> DIGIT_BITS {
            let Some(leaf) = self.own_leaf(var) else { return };
            self.last_leaf = (var.0 >> DIGIT_BITS, leaf);
        }
        let held = &mut self.forest.nodes[self.last_leaf.1 as usize][digit(var, 0)];
        let old = std::mem::replace(held, value);
        if old >= self.first_own_value && value > old && value as usize + 1 == self.forest.values.len() {
            // The old value is garbage, which a long block would pile up. The new one moves into its place.
            *held = old;
            self.forest.heap_bytes -= self.forest.values.swap_remove(old as usize).heap_bytes();
        }
    }

    #[inline(never)]
    fn remove(&mut self, var: Var) {
        if self.forest.value_number(self.tree, var) != EMPTY {
            self.tree.root = self.without(self.tree.root, var, self.tree.shift);
            self.last_leaf = (NONE, NONE);
        }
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

    #[inline(always)]
    fn put(&mut self, var: Var, value: u32) {
        if self.label.node != NONE
            && let Some(last_change) = self.forest.last_changes.get_mut(var.index())
        {
            *last_change = self.label;
        }
        if value == EMPTY { self.remove(var) } else { self.insert(var, value) }
    }
}
