//! Between trees and ordinary states.

use super::editor::{Label, Writer};
use super::{DIGIT_BITS, EMPTY, Forest, Tree};
use crate::domain::values::entries::EntriesMut;
use crate::domain::values::environment::Subtree;
use crate::domain::values::{Environment, Value};
use crate::error::Result;
use crate::lattice::{Scope, State};

impl<V: Value> Forest<V> {
    /// The state may be unreachable. This costs as much as it knows.
    pub(crate) fn tree_of(&mut self, state: &State, scope: &Scope) -> Tree {
        let top = self.top(&scope.terms());
        self.write(top).turn(&State::new(Environment::<V>::new(), scope), state, scope)
    }

    /// Lets `edit` change a tree, which may be unreachable, in the form of an ordinary state. That costs as much as the
    /// state differs from those before it. The changes are noted under `label`.
    #[inline(never)]
    pub(crate) fn edit_as_state<R>(
        &mut self,
        tree: &mut Tree,
        label: Label,
        scope: &Scope,
        edit: impl FnOnce(&mut State) -> Result<R>,
    ) -> Result<R> {
        let before = self.state_of(*tree, scope);
        let mut after = before.clone();
        let result = edit(&mut after)?;
        let mut writer = self.write(*tree);
        writer.label = label;
        *tree = writer.turn(&before, &after, scope);
        Ok(result)
    }

    /// The tree may be unreachable. States share what their trees do, so each costs only the nodes that are new.
    pub(crate) fn state_of(&self, tree: Tree, scope: &Scope) -> State {
        if !tree.is_reachable() {
            return State::Unreachable;
        }
        let exported = &mut *self.exported.borrow_mut();
        // Without room to remember nodes, states are as right, and merely share less.
        if exported.try_reserve(self.nodes.len().saturating_sub(exported.len())).is_ok() {
            exported.resize(self.nodes.len(), Subtree::Empty);
        }
        State::new(Environment::with_root(self.export(tree.root, tree.shift, exported, scope), tree.shift), scope)
    }

    fn export(&self, number: u32, shift: u32, exported: &mut [Subtree<V>], scope: &Scope) -> Subtree<V> {
        match exported.get(number as usize) {
            _ if number == EMPTY => return Subtree::Empty,
            None | Some(Subtree::Empty) => {}
            Some(known) => return known.clone(),
        }
        let children = self.nodes[number as usize];
        let subtree = match shift.checked_sub(DIGIT_BITS) {
            Some(below) => {
                Subtree::branch(children.map(|child| self.export(child, below, exported, scope)), scope.meter())
            }
            None => Subtree::leaf(children.map(|child| self.value(child).cloned()), scope.meter()),
        };
        if let Some(known) = exported.get_mut(number as usize) {
            *known = subtree.clone();
        }
        subtree
    }
}

impl<V: Value> Writer<'_, V> {
    /// The tree of `after`, given that this one says what `before` does.
    fn turn(mut self, before: &State, after: &State, scope: &Scope) -> Tree {
        if !after.is_reachable() {
            return Tree::UNREACHABLE;
        }
        let (before, after) = (before.get::<Environment<V>>(), after.get::<Environment<V>>());
        after.for_each_difference(before, scope.meter(), &mut |var, entry| self.set(var, entry.cloned()));
        self.tree
    }
}
