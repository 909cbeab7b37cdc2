//! Between trees and ordinary states.

use super::{DIGIT_BITS, EMPTY, Forest, Tree};
use crate::domain::values::environment::Subtree;
use crate::domain::values::{Environment, Value};
use crate::lattice::{Scope, State};

impl<V: Value> Forest<V> {
    /// The state may be unreachable. This costs as much as it knows.
    pub(crate) fn tree_of(&mut self, state: &State, scope: &Scope) -> Tree {
        let mut tree = self.top(&scope.terms());
        self.edit(&mut tree).apply_difference(&State::new(Environment::<V>::new(), scope), state, scope);
        tree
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
