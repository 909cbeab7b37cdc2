//! Applies statements to a tree.

use super::{DIGIT_BITS, EMPTY, FANOUT, Forest, NONE, Tree, digit};
use crate::domain::values::entries::{Entries, EntriesMut};
use crate::domain::values::{Environment, Value};
use crate::error::{Result, TryGrow};
use crate::lattice::{Scope, State};
use crate::program::{Expr, Terms, Var};

/// Changes one tree and leaves its copies alone. The nodes that it has made itself are changed in place, so a run of
/// statements copies each path once.
pub(crate) struct Editor<'a, V> {
    forest: &'a mut Forest<V>,
    tree: &'a mut Tree,
    /// The nodes from this number on belong to this tree alone.
    first_own: u32,
    label: [u32; 2],
}

/// The label of changes that are not noted.
const NO_LABEL: [u32; 2] = [NONE; 2];

impl<V: Value> Forest<V> {
    /// The tree may be unreachable.
    #[inline]
    pub(crate) fn edit<'a>(&'a mut self, tree: &'a mut Tree) -> Editor<'a, V> {
        Editor { first_own: self.nodes.len() as u32, forest: self, tree, label: NO_LABEL }
    }

    /// Has the forest note, for each of this many variables, the label under which it was last changed.
    pub(crate) fn note_changes(&mut self, variables: usize) -> Result<()> {
        self.last_changes.try_refill(variables, NO_LABEL)
    }

    #[inline]
    pub(crate) fn last_change(&self, var: Var) -> [u32; 2] {
        self.last_changes.get(var.index()).copied().unwrap_or(NO_LABEL)
    }
}

impl<V: Value> Editor<'_, V> {
    #[inline]
    pub(crate) fn is_reachable(&self) -> bool {
        self.tree.is_reachable()
    }

    /// What [`Forest::last_change`] is to say of the variables that are changed from now on, unless the first number is
    /// `u32::MAX`.
    #[inline]
    pub(crate) fn label_changes(&mut self, label: [u32; 2]) {
        self.label = label;
    }

    #[inline]
    pub(crate) fn assign(&mut self, pairs: &[(Var, Expr)], terms: &Terms) {
        if self.forest.parts.assign(self, pairs, terms).is_none() {
            *self.tree = Tree::UNREACHABLE;
        }
    }

    #[inline]
    pub(crate) fn assume(&mut self, condition: Expr, terms: &Terms) {
        if self.forest.parts.assume(self, condition, true, terms).is_none() {
            *self.tree = Tree::UNREACHABLE;
        }
    }

    /// Lets `edit` change the tree as an ordinary state. That costs as much as the state differs from those before it.
    #[inline(never)]
    pub(crate) fn edit_as_state<R>(&mut self, scope: &Scope, edit: impl FnOnce(&mut State) -> Result<R>) -> Result<R> {
        let before = self.forest.state_of(*self.tree, scope);
        // The state's parts are remembered by the numbers of these nodes, which therefore have to stay as they are.
        self.first_own = self.forest.nodes.len() as u32;
        let mut after = before.clone();
        let result = edit(&mut after)?;
        self.apply_difference(&before, &after, scope);
        Ok(result)
    }

    /// Turns the tree, which says what `before` does, into `after`.
    pub(super) fn apply_difference(&mut self, before: &State, after: &State, scope: &Scope) {
        if !after.is_reachable() {
            *self.tree = Tree::UNREACHABLE;
            return;
        }
        let (before, after) = (before.get::<Environment<V>>(), after.get::<Environment<V>>());
        after.for_each_difference(before, scope.meter(), &mut |var, entry| self.set(var, entry.cloned()));
    }

    /// A node with the same children that may be changed in place. It is `EMPTY` if there is no room for one.
    #[inline(always)]
    fn own(&mut self, number: u32) -> u32 {
        if number >= self.first_own { number } else { self.forest.add_node(self.forest.nodes[number as usize]) }
    }

    #[inline(always)]
    fn insert(&mut self, var: Var, value: u32) {
        while !self.tree.has_room_for(var) {
            *self.tree = self.forest.raised(*self.tree);
        }
        let (mut node, mut shift) = (self.own(self.tree.root), self.tree.shift);
        self.tree.root = node;
        while node != EMPTY {
            let place = digit(var, shift);
            let child = if shift == 0 { value } else { self.own(self.forest.nodes[node as usize][place]) };
            self.forest.nodes[node as usize][place] = child;
            if shift == 0 {
                break;
            }
            node = child;
            shift -= DIGIT_BITS;
        }
    }

    /// The node without the variable, which it has.
    fn without(&mut self, node: u32, var: Var, shift: u32) -> u32 {
        let mut children = self.forest.nodes[node as usize];
        let place = &mut children[digit(var, shift)];
        *place = shift.checked_sub(DIGIT_BITS).map_or(EMPTY, |below| self.without(*place, var, below));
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

impl<V: Value> Entries<V> for Editor<'_, V> {
    #[inline(always)]
    fn get(&self, var: Var) -> Option<&V> {
        self.forest.entry(*self.tree, var)
    }
}

impl<V: Value> EntriesMut<V> for Editor<'_, V> {
    #[inline]
    fn set(&mut self, var: Var, entry: Option<V>) {
        if self.label[0] != NONE
            && let Some(last_change) = self.forest.last_changes.get_mut(var.index())
        {
            *last_change = self.label;
        }
        match self.forest.add_value(entry) {
            EMPTY if self.forest.value_number(*self.tree, var) == EMPTY => {}
            EMPTY => self.tree.root = self.without(self.tree.root, var, self.tree.shift),
            value => self.insert(var, value),
        }
    }
}
