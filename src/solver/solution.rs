//! The result of a solve, and the queries on it.

use std::any::Any;
use std::rc::Rc;

use super::dense::Rows;
use super::problem::check_site;
use super::states::Column;
use super::{Problem, SolutionKind};
use crate::domain::Bits;
use crate::error::{Result, TryGrow, check_headroom, ensure, error};
use crate::graph::{Direction, Graph};
use crate::lattice::{Facts, FixedFacts, State, Verdict};
use crate::program::{Expr, Site, Stmt, Var};

/// The place in a node or an edge that has `offset` statements before it in program order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Point {
    pub(crate) site: Site,
    pub(crate) offset: u32,
}

impl Point {
    /// The offset that stands for "all of them".
    pub(crate) const END: u32 = u32::MAX;

    pub(crate) fn before(site: Site) -> Point {
        Point { site, offset: 0 }
    }

    pub(crate) fn after(site: Site) -> Point {
        Point { site, offset: Point::END }
    }

    /// Where values flow into the site.
    pub(crate) fn entering(site: Site, direction: Direction) -> Point {
        if direction == Direction::Forward { Point::before(site) } else { Point::after(site) }
    }

    /// Where values flow out of the site.
    pub(crate) fn leaving(site: Site, direction: Direction) -> Point {
        Point::entering(site, direction.reversed())
    }

    /// The statements through which a value flows to get here, and whether this is where it leaves the site.
    #[inline]
    pub(crate) fn upstream(self, problem: &Problem) -> (&[Stmt], bool) {
        let statements = problem.code().at(self.site);
        let (before, after) = statements.split_at(statements.len().min(self.offset as usize));
        match problem.direction {
            Direction::Forward => (before, after.is_empty() && self.offset != 0),
            Direction::Backward => (after, self.offset == 0),
        }
    }
}

/// How a solution's values are kept.
pub(crate) enum Values {
    Rows(Box<Rows>),
    States(Box<Column>),
    Other(Box<dyn Answer>),
}

/// The values that a layer on the solver found. Every point passed in exists.
pub(crate) trait Answer: Any {
    /// A state of the problem's domain.
    fn state(&self, solution: &Solution, point: Point) -> Result<State>;

    /// States whose union covers the point. Verdicts look at each, which can be more precise than their join.
    fn alternatives(&self, solution: &Solution, point: Point) -> Result<Vec<State>> {
        Ok(vec![self.state(solution, point)?])
    }

    /// For an answer that can tell without building the state. `None` where no run gives `expr` a value.
    fn facts(&self, solution: &Solution, point: Point, expr: Expr) -> Result<Option<Facts>> {
        solution.facts_in(&self.state(solution, point)?, expr)
    }

    /// What `facts` would give, if it is at hand in this cheaper form. The point need not exist.
    fn fixed_facts(&self, _solution: &Solution, _point: Point, _var: Var) -> Option<FixedFacts> {
        None
    }

    fn verdict(&self, solution: &Solution, point: Point, condition: Expr) -> Result<Verdict> {
        let states = self.alternatives(solution, point)?;
        states
            .iter()
            .try_fold(Verdict::Unreachable, |verdict, state| Ok(verdict.join(solution.verdict_in(state, condition)?)))
    }

    fn is_reachable(&self, solution: &Solution, point: Point) -> Result<bool> {
        Ok(self.state(solution, point)?.is_reachable())
    }

    /// See [`Solution::stored_words`].
    fn stored_words(&self, _solution: &Solution, _point: Point) -> Option<Option<&[u64]>> {
        None
    }

    /// Confirms the constraints that this kind of answer must meet, independently of how it was found.
    fn check(&self, solution: &Solution) -> Result<()> {
        super::check::post_fixpoint(solution)
    }
}

/// The verdict on one `assert`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Assertion {
    pub(crate) point: Point,
    pub(crate) label: u32,
    pub(crate) verdict: Verdict,
}

/// It keeps the graph and the problem as they were, so later edits do not touch it.
pub(crate) struct Solution {
    pub(crate) graph: Rc<Graph>,
    pub(crate) problem: Rc<Problem>,
    pub(crate) values: Values,
    pub(crate) kind: SolutionKind,
    pub(crate) steps: u64,
    /// The most that states took at once.
    pub(crate) bytes: usize,
    /// [`crate::lattice::Loss`] values, as bits.
    pub(crate) losses: u32,
}

impl Solution {
    #[inline]
    pub(super) fn new(graph: Rc<Graph>, problem: Rc<Problem>, values: Values, kind: SolutionKind, steps: u64) -> Self {
        let (bytes, losses) = (problem.scope().meter().peak(), problem.scope().losses());
        Solution { graph, problem, values, kind, steps, bytes, losses }
    }

    /// The layer's own answer, for the queries that only it has.
    pub(crate) fn answer<A: Answer>(&self) -> Option<&A> {
        let Values::Other(answer) = &self.values else { return None };
        (&**answer as &dyn Any).downcast_ref()
    }

    /// Queries apply transfers again, and a later solve that shares the scope may have had another size limit.
    #[inline]
    fn restore_size_limit(&self) {
        self.problem.scope().set_size_limit(self.problem.options.size_limit);
    }

    /// Every query starts here.
    #[inline]
    pub(crate) fn check_point(&self, point: Point) -> Result<()> {
        self.restore_size_limit();
        let Point { site, offset } = point;
        ensure!(matches!(site, Site::Node(_) | Site::Edge(_)), InvalidArgument, "{site} has no value; ask at its node");
        check_site(&self.graph, site)?;
        if offset != 0 && offset != Point::END {
            let count = self.problem.code().at(site).len();
            ensure!(offset as usize <= count, OutOfRange, "{site} has {count} statements, so no offset {offset}");
        }
        Ok(())
    }

    /// See [`Problem::node_of`].
    #[inline]
    pub(crate) fn node_of(&self, site: Site) -> u32 {
        self.problem.node_of(&self.graph, site)
    }

    /// The bit set at a point that exists, if it is stored: `Some(None)` where it is unreachable.
    #[inline]
    pub(crate) fn stored_words(&self, point: Point) -> Option<Option<&[u64]>> {
        let rows = match &self.values {
            Values::Rows(rows) => rows,
            Values::States(_) => return None,
            Values::Other(answer) => return answer.stored_words(self, point),
        };
        let is_end = point.offset == 0 || point.offset == Point::END;
        let is_leaving = (point.offset == 0) == (self.problem.direction == Direction::Backward);
        match point.site {
            _ if !is_end => None,
            Site::Edge(_) if is_leaving && !self.problem.code().at(point.site).is_empty() => None,
            Site::Edge(_) => Some(rows.leaving(self.node_of(point.site))),
            Site::Node(node) if is_leaving => Some(rows.leaving(node)),
            Site::Node(node) => Some(rows.entering(node)),
            Site::Boundaries | Site::Boundary(_) => None,
        }
    }

    /// Between two statements, this applies those on the way there again, callbacks included.
    pub(crate) fn state(&self, point: Point) -> Result<State> {
        self.check_point(point)?;
        let site = point.site;
        let (upstream, mut is_leaving) = point.upstream(&self.problem);
        // Rows are kept for nodes only.
        is_leaving &= !matches!((&self.values, site), (Values::Rows(_), Site::Edge(_)));
        let mut state = match (&self.values, site) {
            (Values::Other(answer), _) => return answer.state(self, point),
            (Values::States(column), Site::Edge(edge)) if is_leaving => column.delivered_by(edge).clone(),
            (Values::States(column), Site::Edge(_)) => column.leaving(self.node_of(site)).clone(),
            (Values::States(column), Site::Node(node)) if is_leaving => column.leaving(node).clone(),
            (Values::States(column), Site::Node(node)) => column.entering(node).clone(),
            _ => {
                let end = if is_leaving { Point::leaving } else { Point::entering };
                let words = self.stored_words(end(site, self.problem.direction));
                let words = words.ok_or_else(|| error!(Internal, "no value at {site}"))?;
                words.map_or(State::Unreachable, |words| Bits::state_of(words, self.problem.scope()))
            }
        };
        if !is_leaving {
            self.problem.run(site, upstream, &mut state)?;
        }
        Ok(state)
    }

    /// The layer's answer, once the point is known to exist.
    #[inline]
    fn other(&self, point: Point) -> Result<Option<&dyn Answer>> {
        self.check_point(point)?;
        Ok(if let Values::Other(answer) = &self.values { Some(&**answer) } else { None })
    }

    pub(crate) fn is_reachable(&self, point: Point) -> Result<bool> {
        match (self.other(point)?, self.stored_words(point)) {
            (Some(answer), _) => answer.is_reachable(self, point),
            (_, Some(words)) => Ok(words.is_some()),
            _ => Ok(self.state(point)?.is_reachable()),
        }
    }

    /// `None` where no run gives `expr` a value.
    pub(crate) fn facts(&self, point: Point, expr: Expr) -> Result<Option<Facts>> {
        Cursor::default().facts(self, point, expr)
    }

    pub(crate) fn verdict(&self, point: Point, condition: Expr) -> Result<Verdict> {
        Cursor::default().verdict(self, point, condition)
    }

    pub(crate) fn facts_in(&self, state: &State, expr: Expr) -> Result<Option<Facts>> {
        self.problem.domain().facts(state, expr, self.problem.scope())
    }

    pub(crate) fn verdict_in(&self, state: &State, condition: Expr) -> Result<Verdict> {
        self.problem.domain().verdict(state, condition, self.problem.scope())
    }

    /// Every `assert` of a node or an edge, by label.
    pub(crate) fn assertions(&self) -> Result<Vec<Assertion>> {
        let mut assertions = Vec::new();
        for (site, statements) in self.problem.code().sites() {
            if self.check_point(Point::before(site)).is_err() {
                continue;
            }
            let mut cursor = Cursor::default();
            for (&statement, offset) in statements.iter().zip(0..) {
                if let Stmt::Assert { condition, label } = statement {
                    let point = Point { site, offset };
                    assertions.try_push(Assertion {
                        point,
                        label,
                        verdict: cursor.verdict(self, point, condition)?,
                    })?;
                }
            }
        }
        check_headroom(size_of_val(&assertions[..]))?;
        assertions.sort_by_key(|assertion| assertion.label);
        Ok(assertions)
    }

    /// Confirms every constraint, or names the node or edge that breaks one.
    pub(crate) fn check(&self) -> Result<()> {
        self.restore_size_limit();
        match &self.values {
            Values::Other(answer) => answer.check(self),
            _ => super::check::post_fixpoint(self),
        }
    }
}

/// Remembers the last point asked for, so that a walk through a long block costs one pass, not one for each query.
#[derive(Default)]
pub(crate) struct Cursor(Option<(Point, State)>);

impl Cursor {
    pub(crate) fn state(&mut self, solution: &Solution, point: Point) -> Result<State> {
        let replays = solution.other(point)?.is_none() && solution.problem.direction == Direction::Forward;
        let state = match self.0.take() {
            Some((last, mut state))
                if replays && last.site == point.site && last.offset <= point.offset && point.offset != Point::END =>
            {
                let statements = &solution.problem.code().at(point.site)[last.offset as usize..point.offset as usize];
                solution.problem.run(point.site, statements, &mut state)?;
                state
            }
            _ => solution.state(point)?,
        };
        self.0 = Some((point, state.clone()));
        Ok(state)
    }

    pub(crate) fn facts(&mut self, solution: &Solution, point: Point, expr: Expr) -> Result<Option<Facts>> {
        match solution.other(point)? {
            Some(answer) => answer.facts(solution, point, expr),
            None => solution.facts_in(&self.state(solution, point)?, expr),
        }
    }

    pub(crate) fn verdict(&mut self, solution: &Solution, point: Point, condition: Expr) -> Result<Verdict> {
        solution.problem.scope().terms().check_condition(condition)?;
        match solution.other(point)? {
            Some(answer) => answer.verdict(solution, point, condition),
            None => solution.verdict_in(&self.state(solution, point)?, condition),
        }
    }
}
