//! Reads the sparse store of a plain solve. It holds the values at the ends of nodes; a value between two statements
//! is found by applying those on the way there again.

use std::mem::MaybeUninit;

use super::{Answer, Solution};
use crate::domain::values::{Range, Tree, Value};
use crate::engine::store::DomainStates;
use crate::engine::store::sparse::Sparse;
use crate::engine::store::states::End;
use crate::error::Result;
use crate::footprint::Footprint;
use crate::lattice::{Facts, FixedFacts, State, Verdict};
use crate::problem::Point;
use crate::program::{Expr, Site, Stmt, Var};

/// The stored value from which that of a point follows, and the statements that lead from one to the other.
pub(super) fn origin(solution: &Solution, point: Point) -> (End, &[Stmt]) {
    match (point.site, point.upstream(&solution.problem)) {
        (Site::Edge(edge), (_, true)) => (End::LeavingEdge(edge), &[]),
        (Site::Node(node), (_, true)) => (End::LeavingNode(node), &[]),
        (Site::Node(node), (upstream, _)) => (End::EnteringNode(node), upstream),
        (site, (upstream, _)) => (End::LeavingNode(solution.node_of(site)), upstream),
    }
}

impl Answer for DomainStates {
    fn state(&self, solution: &Solution, point: Point) -> Result<State> {
        let (end, statements) = origin(solution, point);
        let mut state = self.state(end, solution.problem.scope());
        solution.problem.run(point.site, statements, &mut state).map(|()| state)
    }

    fn is_replayed(&self) -> bool {
        true
    }

    fn stored_facts(&self, solution: &Solution, point: Point, expr: Expr) -> Option<Option<Facts>> {
        match self {
            DomainStates::Whole(_) => None,
            DomainStates::Ranges(sparse) => sparse.facts(solution, point, expr),
            DomainStates::Products(sparse) => sparse.facts(solution, point, expr),
        }
    }

    fn fixed_facts(&self, solution: &Solution, point: Point, var: Var) -> Option<FixedFacts> {
        let (DomainStates::Ranges(sparse), Site::Node(node)) = (self, point.site) else { return None };
        let exists = solution.graph.has_node(node)
            && (point.is_end() || point.offset as usize <= solution.problem.code().at(point.site).len());
        let tree =
            exists.then(|| sparse.tree_for(node, point.offset, Some(var)))?.filter(|tree| tree.is_reachable())?;
        let ty = solution.problem.scope().terms().var_type(var);
        sparse.forest.entry(tree, var).map_or_else(|| Range::top(ty).fixed_facts(ty), |range| range.fixed_facts(ty))
    }

    fn stored_verdict(&self, solution: &Solution, point: Point, condition: Expr) -> Option<Verdict> {
        match self {
            DomainStates::Whole(_) => None,
            DomainStates::Ranges(sparse) => sparse.verdict(solution, point, condition),
            DomainStates::Products(sparse) => sparse.verdict(solution, point, condition),
        }
    }

    fn is_reachable(&self, solution: &Solution, point: Point) -> Result<bool> {
        match origin(solution, point) {
            (end, []) => Ok(self.is_reachable(end)),
            _ => Ok(Answer::state(self, solution, point)?.is_reachable()),
        }
    }

    fn list_reachable(&self, solution: &Solution, first: Point, out: &mut [MaybeUninit<u32>]) -> bool {
        let is_leaving = first == Point::leaving(first.site, solution.problem.direction);
        match (first.site, is_leaving) {
            (Site::Node(node), false) => self.list_reachable((node..).map(End::EnteringNode), out),
            (Site::Node(node), true) => self.list_reachable((node..).map(End::LeavingNode), out),
            (Site::Edge(edge), true) => self.list_reachable((edge..).map(End::LeavingEdge), out),
            _ => return false,
        }
        true
    }

    fn empty_for_reuse(&mut self) -> bool {
        self.clear();
        true
    }

    fn reusable_memory(&self) -> Option<&dyn Footprint> {
        Some(self)
    }
}

impl DomainStates {
    fn list_reachable(&self, ends: impl Iterator<Item = End>, out: &mut [MaybeUninit<u32>]) {
        out.iter_mut().zip(ends).for_each(|(answer, end)| _ = answer.write(self.is_reachable(end).into()));
    }
}

impl<V: Value> Sparse<V> {
    /// A tree that says of the variables of `expr` what the state at the point does, if one is stored.
    fn tree_at(&self, solution: &Solution, point: Point, expr: Expr) -> Option<Tree> {
        let Site::Node(node) = point.site else {
            let (end, statements) = origin(solution, point);
            return statements.is_empty().then(|| *self.states.at(end));
        };
        let mut tree = self.tree_for(node, point.offset, None);
        solution.problem.scope().terms().each_variable(expr, &mut |var| {
            tree = tree.and(self.tree_for(node, point.offset, Some(var)));
        });
        tree
    }

    fn facts(&self, solution: &Solution, point: Point, expr: Expr) -> Option<Option<Facts>> {
        let (tree, terms) = (self.tree_at(solution, point, expr)?, solution.problem.scope().terms());
        Some(tree.is_reachable().then(|| self.forest.facts(tree, expr, &terms)).flatten())
    }

    fn verdict(&self, solution: &Solution, point: Point, condition: Expr) -> Option<Verdict> {
        let (tree, terms) = (self.tree_at(solution, point, condition)?, solution.problem.scope().terms());
        Some(if tree.is_reachable() { self.forest.verdict(tree, condition, &terms) } else { Verdict::Unreachable })
    }
}
