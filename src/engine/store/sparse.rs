//! The store of the domains that describe each variable by itself: [`States`] whose values are the trees of a
//! [`Forest`]. A statement adds the values that it computes, and a point holds one number.
//!
//! It takes any program. Only a callback or a call needs an ordinary [`State`], which is built where it occurs, from the
//! parts that have changed since the last one.

use super::Filler;
use super::states::States;
use crate::domain::values::{Forest, Label, Parts, Tree, Value};
use crate::engine::{Completion, Interpreter};
use crate::error::Result;
use crate::footprint::footprint_of_fields;
use crate::graph::{Graph, NONE};
use crate::lattice::{FallibleLattice, FallibleWidening, Holder, Scope, State, Thresholds};
use crate::number::Bounds;
use crate::problem::{Point, Problem};
use crate::program::{Code, Expr, Site, Stmt, Var};

pub(crate) struct Sparse<V> {
    pub(crate) states: States<Tree>,
    pub(crate) forest: Forest<V>,
}

impl<V> Default for Sparse<V> {
    fn default() -> Self {
        Sparse { states: States::default(), forest: Forest::default() }
    }
}

impl<V: Value> Sparse<V> {
    /// Makes every point of `graph` unreachable.
    pub(crate) fn reset(&mut self, graph: &Graph, parts: Parts, scope: &Scope) -> Result<()> {
        self.states.reset(graph, scope.meter())?;
        self.forest.reset(parts, graph.node_count() + graph.edge_count(), scope)
    }

    pub(crate) fn clear(&mut self) {
        self.states.clear();
        self.forest.clear();
    }

    pub(super) fn fill(&mut self, scope: &Scope, filler: impl Filler) -> Result<Completion> {
        let outcome = filler.fill(&mut self.states, Trees { forest: &mut self.forest, scope })?;
        self.forest.charge(scope).map(|()| outcome)
    }

    /// A stored tree that is reachable if a point of a node is, and in which `var` has the value that it has there.
    #[inline]
    pub(crate) fn tree_for(&self, node: u32, offset: u32, var: Option<Var>) -> Option<Tree> {
        let leaving = *self.states.leaving(node);
        let is_settled = |var| {
            let changed = self.forest.last_change(var);
            changed.node == node && changed.offset < offset
        };
        match offset {
            0 => Some(*self.states.entering(node)),
            Point::END => Some(leaving),
            _ => (leaving.is_reachable() && var.is_none_or(is_settled)).then_some(leaving),
        }
    }
}

/// The lattice of a forest's trees.
pub(crate) struct Trees<'a, V> {
    forest: &'a mut Forest<V>,
    scope: &'a Scope,
}

impl<V: Value> FallibleLattice for Trees<'_, V> {
    type Value = Tree;

    #[inline]
    fn is_reachable(tree: &Tree) -> bool {
        tree.is_reachable()
    }

    fn is_surely_same(a: &Tree, b: &Tree) -> bool {
        a == b
    }

    #[inline(always)]
    fn join(&mut self, into: &mut Tree, from: &Tree) -> Result<bool> {
        let joined = match (*into, *from) {
            (Tree::UNREACHABLE, only) | (only, Tree::UNREACHABLE) => only,
            (a, b) if a == b => a,
            (a, b) => self.forest.join(a, b, self.scope),
        };
        Ok(std::mem::replace(into, joined) != joined)
    }

    #[inline]
    fn settle_memory(&mut self, in_use: &mut impl Holder<Tree>) -> Result<()> {
        self.forest.settle_memory(in_use, self.scope)
    }
}

impl<V: Value> FallibleWidening for Trees<'_, V> {
    fn leq(&mut self, a: &Tree, b: &Tree) -> Result<bool> {
        Ok(!a.is_reachable() || b.is_reachable() && self.forest.leq(*a, *b, &self.scope.terms()))
    }

    fn widen(&mut self, old: &mut Tree, joined: &Tree, thresholds: &Thresholds) -> Result<()> {
        *old = self.forest.widen(*old, *joined, thresholds, &self.scope.terms());
        Ok(())
    }

    fn descend(&mut self, old: &mut Tree, new: &Tree) -> Result<()> {
        *old = *new;
        Ok(())
    }

    fn bounds(&mut self, tree: &Tree, expr: Expr) -> Result<Option<Bounds>> {
        Ok(self.forest.facts(*tree, expr, &self.scope.terms()).map(|facts| facts.bounds))
    }

    fn rebase(&mut self, tree: &Tree, old_base: &Tree, new_base: &Tree) -> Option<Tree> {
        Some(self.forest.rebase(*tree, *old_base, *new_base, &self.scope.terms()))
    }
}

impl<V: Value> Interpreter for Trees<'_, V> {
    fn value_of(&mut self, state: &State) -> Tree {
        self.forest.tree_of(state, self.scope)
    }

    fn state_of(&mut self, tree: &Tree) -> State {
        self.forest.state_of(*tree, self.scope)
    }

    fn edit_as_state<R>(&mut self, tree: &mut Tree, edit: impl FnOnce(&mut State) -> Result<R>) -> Result<R> {
        self.forest.edit_as_state(tree, Label::NOWHERE, self.scope, edit)
    }

    fn boundary_value(&mut self, problem: &Problem, node: u32) -> Result<Tree> {
        let mut tree = self.forest.top(&self.scope.terms());
        for site in [Site::Boundaries, Site::Boundary(node)] {
            self.run(problem, Site::Boundary(node), problem.code().at(site), &mut tree)?;
        }
        Ok(tree)
    }

    #[inline(always)]
    fn run(&mut self, problem: &Problem, site: Site, statements: &[Stmt], tree: &mut Tree) -> Result<()> {
        let start = Label { node: if let Site::Node(node) = site { node } else { NONE }, offset: 0 };
        match self.run_builtin(problem.code(), statements, start, tree) {
            None => Ok(()),
            Some(offset) => self.run_rest(problem, site, statements, Label { offset, ..start }, tree),
        }
    }
}

impl<V: Value> Trees<'_, V> {
    /// Applies the statements from `start` on. If it stops before one that needs a state, it gives that one's offset.
    #[inline(never)]
    fn run_builtin(&mut self, code: &Code, statements: &[Stmt], start: Label, tree: &mut Tree) -> Option<u32> {
        if !tree.is_reachable() {
            return None;
        }
        let (terms, mut writer) = (&*self.scope.terms(), self.forest.write(*tree));
        writer.label = start;
        for &statement in &statements[start.offset as usize..] {
            let outcome = match statement {
                Stmt::Assign(pairs) => writer.assign(code.pairs(pairs), terms),
                Stmt::Assume(condition) => writer.assume(condition, terms),
                Stmt::Assert { .. } => Some(()),
                Stmt::Callback(_) | Stmt::Call(_) | Stmt::GenKill { .. } | Stmt::Table(_) | Stmt::Turn(_) => {
                    *tree = writer.tree;
                    return Some(writer.label.offset);
                }
            };
            if outcome.is_none() {
                writer.tree = Tree::UNREACHABLE;
                break;
            }
            writer.label.offset += 1;
        }
        *tree = writer.tree;
        None
    }

    /// Goes on from a statement that needs a state.
    #[inline(never)]
    fn run_rest(
        &mut self,
        problem: &Problem,
        site: Site,
        statements: &[Stmt],
        mut at: Label,
        tree: &mut Tree,
    ) -> Result<()> {
        loop {
            let statement = statements[at.offset as usize];
            self.forest.edit_as_state(tree, at, self.scope, |state| problem.execute(site, statement, state))?;
            at.offset += 1;
            let Some(offset) = self.run_builtin(problem.code(), statements, at, tree) else { return Ok(()) };
            at.offset = offset;
        }
    }
}

footprint_of_fields!(Sparse<V>: states, forest);
