//! Typed queries of a solution, and their answers as plain data.

use super::{Condition, Expr};
use crate::api::graph::check_node;
use crate::api::{Bounds, Point, Solution};
use crate::error::{Result, TryGrow, ensure, error};
use crate::lattice::{self, Verdict};
use crate::number::Int;
use crate::problem;
use crate::program::{Site, Type};
use crate::solve::Cursor;
use crate::text::Postfix;

/// What holds of an expression on every run that gives it a value. Each domain fills in all that it implies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Facts {
    /// Bounds on the value in its own type. A fixed width always has both.
    pub bounds: Bounds,
    /// For a fixed width, bounds on the same bits read with the other signedness.
    pub reinterpreted: Bounds,
    /// The bits that are surely 0, of those below the width, or of the low 64 of an unbounded integer.
    pub zeros: u64,
    /// Likewise, the bits that are surely 1.
    pub ones: u64,
    /// The value is a multiple of this plus `residue`. So 0 makes it a constant, and 1 says nothing, which is also
    /// what stands for a congruence that does not fit.
    pub modulus: i128,
    /// From 0 to below the modulus, unless that is 0.
    pub residue: i128,
}

impl Facts {
    fn of(facts: lattice::Facts) -> Facts {
        let fitted = |bounds: &lattice::Bounds| Bounds {
            lower: bounds.lower.as_ref().and_then(Int::to_i128),
            upper: bounds.upper.as_ref().and_then(Int::to_i128),
        };
        let residue = if facts.modulus.is_zero() { facts.residue } else { facts.residue.mod_floor(&facts.modulus) };
        let (modulus, residue) = facts.modulus.to_i128().zip(residue.to_i128()).unwrap_or((1, 0));
        let (bounds, reinterpreted) = (fitted(&facts.bounds), fitted(&facts.reinterpreted));
        Facts { bounds, reinterpreted, zeros: facts.zeros, ones: facts.ones, modulus, residue }
    }
}

/// Answers from a numeric [`Solution`], as plain data that is `Send` and `Sync`. Its size is linear in the program and
/// the queries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Summary {
    nodes: Vec<Reach>,
    edges: Vec<Reach>,
    assertions: Vec<(u32, Verdict)>,
    facts: Vec<Option<Facts>>,
}

/// How far runs get into a node or an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Reach {
    statements: u32,
    /// The points at the offsets below this are reachable.
    points: u32,
}

impl Summary {
    /// As [`Solution::is_reachable`].
    pub fn is_reachable(&self, point: Point) -> Result<bool> {
        let problem::Point { site, offset } = point.into();
        let Reach { statements, points } = match site {
            Site::Node(node) => check_node(node, self.nodes.len()).map(|()| self.nodes[node as usize])?,
            Site::Edge(edge) => *self
                .edges
                .get(edge as usize)
                .ok_or_else(|| error!(OutOfRange, "edge {edge} does not exist; there are {}", self.edges.len()))?,
            Site::Boundaries | Site::Boundary(_) => return Err(error!(Internal, "{site} is no point")),
        };
        let offset = if offset == problem::Point::END { statements } else { offset };
        ensure!(offset <= statements, OutOfRange, "{site} has {statements} statements, so no offset {offset}");
        Ok(offset < points)
    }

    /// As [`Solution::assertions`].
    pub fn assertions(&self) -> &[(u32, Verdict)] {
        &self.assertions
    }

    /// What [`Solution::facts`] gives for each of the queries, in their order.
    pub fn facts(&self) -> &[Option<Facts>] {
        &self.facts
    }
}

impl Solution {
    /// The bounds, known bits and congruence of an expression; `None` where no run gives it a value.
    pub fn facts(&self, point: Point, expression: impl Into<Expr>) -> Result<Option<Facts>> {
        self.facts_by(&mut Cursor::default(), &mut Postfix::default(), point, &expression.into())
    }

    /// What is known of a condition.
    pub fn verdict_on(&self, point: Point, condition: impl Into<Condition>) -> Result<Verdict> {
        let condition = condition.into();
        let condition = condition.build(&mut self.0.problem.scope().terms_mut(), &mut Postfix::default())?;
        self.0.verdict(point.into(), condition)
    }

    /// The reachability of every point, the verdict on every assertion, and the facts of each query, in a form that can
    /// go to another thread. Queries [within](Point::Within) one node cost least in program order.
    pub fn summary(&self, queries: impl IntoIterator<Item = (Point, impl Into<Expr>)>) -> Result<Summary> {
        self.0.problem.domain().require_numeric()?;
        let (mut cursor, mut postfix) = (Cursor::default(), Postfix::default());
        let mut facts = Vec::new();
        for (index, (point, expression)) in queries.into_iter().enumerate() {
            let answer = self.facts_by(&mut cursor, &mut postfix, point, &expression.into());
            facts.try_push(answer.map_err(|error| error.at(format_args!("query {index}")))?)?;
        }
        let graph = &self.0.graph;
        Ok(Summary {
            nodes: (0..graph.node_count() as u32).map(|node| self.reach(Site::Node(node))).collect::<Result<_>>()?,
            edges: (0..graph.edge_count() as u32).map(|edge| self.reach(Site::Edge(edge))).collect::<Result<_>>()?,
            assertions: self.assertions()?,
            facts,
        })
    }

    fn facts_by(&self, cursor: &mut Cursor, postfix: &mut Postfix, point: Point, expr: &Expr) -> Result<Option<Facts>> {
        let expr = expr.build(Type::Int, &mut self.0.problem.scope().terms_mut(), postfix)?;
        Ok(cursor.facts(&self.0, point.into(), expr)?.map(Facts::of))
    }

    /// A run that has stopped stays so, which allows a binary search for the place.
    fn reach(&self, site: Site) -> Result<Reach> {
        let statements = self.0.problem.code().at(site).len() as u32;
        if self.0.is_removed(site) || !self.0.is_reachable(problem::Point::before(site))? {
            return Ok(Reach { statements, points: 0 });
        }
        if self.0.is_reachable(problem::Point::after(site))? {
            return Ok(Reach { statements, points: statements + 1 });
        }
        let (mut reached, mut unreached) = (0, statements);
        while reached + 1 < unreached {
            let offset = reached.midpoint(unreached);
            if self.0.is_reachable(problem::Point { site, offset })? {
                reached = offset;
            } else {
                unreached = offset;
            }
        }
        Ok(Reach { statements, points: unreached })
    }
}
