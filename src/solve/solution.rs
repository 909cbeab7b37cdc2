//! The result of a solve, and the queries on it.

use std::any::Any;
use std::mem::MaybeUninit;
use std::rc::Rc;

use smallvec::SmallVec;

use super::Job;
use crate::domain::SetView;
use crate::engine::Plan;
use crate::error::{Result, TryGrow, check_headroom, ensure};
use crate::footprint::Footprint;
use crate::graph::{Direction, Graph};
use crate::lattice::{Facts, FixedFacts, State, Verdict};
use crate::problem::{Point, Problem, SolutionKind, check_site};
use crate::program::{Expr, Site, Stmt, Var};

/// The values that a solve found, wherever they lie. Every point passed in exists.
pub(crate) trait Answer: Any {
    /// A state of the problem's domain.
    fn state(&self, solution: &Solution, point: Point) -> Result<State>;

    /// Whether the state after a statement is what that statement makes of the state before it.
    fn is_replayed(&self) -> bool {
        false
    }

    /// Whether the memory of the state at this point lasts as long as the answer.
    fn keeps_state(&self, _point: Point) -> bool {
        false
    }

    /// States whose union covers the point. Verdicts look at each, which can be more precise than their join.
    fn alternatives(&self, solution: &Solution, point: Point) -> Result<Vec<State>> {
        Ok(vec![self.state(solution, point)?])
    }

    /// See [`Solution::facts`], for an answer that can tell without building the state.
    fn stored_facts(&self, _solution: &Solution, _point: Point, _expr: Expr) -> Option<Option<Facts>> {
        None
    }

    /// Likewise for a verdict.
    fn stored_verdict(&self, _solution: &Solution, _point: Point, _condition: Expr) -> Option<Verdict> {
        None
    }

    /// See [`Solution::fixed_facts`].
    fn fixed_facts(&self, _solution: &Solution, _point: Point, _var: Var) -> Option<FixedFacts> {
        None
    }

    fn is_reachable(&self, solution: &Solution, point: Point) -> Result<bool> {
        Ok(self.state(solution, point)?.is_reachable())
    }

    /// Does the work of [`Solution::list_reachable`] for one end of the sites, if it can for all at once.
    fn list_reachable(&self, _solution: &Solution, _first: Point, _out: &mut [MaybeUninit<u32>]) -> bool {
        false
    }

    /// See [`Solution::stored_set`].
    fn stored_set(&self, _solution: &Solution, _point: Point) -> Option<Option<SetView<'_>>> {
        None
    }

    /// Points `out` at the bit sets that enter or leave the nodes from `first` on, if it can for all at once.
    fn locate_sets(&self, _first: u32, _is_leaving: bool, _out: &mut [MaybeUninit<*const u64>]) -> bool {
        false
    }

    /// Lets go of the values, and says whether the memory that is left can serve another solve.
    fn empty_for_reuse(&mut self) -> bool {
        false
    }

    /// Itself, if `empty_for_reuse` can return true.
    fn reusable_memory(&self) -> Option<&dyn Footprint> {
        None
    }

    /// The solutions of other problems from which it is read, if it has no values of its own.
    fn solutions_to_check(&self) -> Vec<&Solution> {
        Vec::new()
    }

    /// The outcome of the check, for an answer that is something else than a post-fixpoint of the problem's graph.
    fn check_own_constraints(&self, _solution: &Solution) -> Option<Result<()>> {
        None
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
    pub(crate) values: Box<dyn Answer>,
    pub(crate) plan: Plan,
    pub(crate) kind: SolutionKind,
    pub(crate) steps: u64,
    /// The most that states took at once.
    pub(crate) bytes: usize,
    /// [`crate::lattice::Loss`] values, as bits.
    pub(crate) losses: u32,
}

impl Solution {
    #[inline]
    pub(super) fn new(job: &Job<'_>, values: Box<dyn Answer>) -> Self {
        let scope = job.problem.scope();
        Solution {
            graph: Rc::clone(job.graph),
            problem: Rc::clone(job.problem),
            values,
            plan: job.plan,
            kind: job.kind,
            steps: job.budget.steps(),
            bytes: scope.meter().peak(),
            losses: scope.losses(),
        }
    }

    /// The answer as its own type, for the queries that only it has.
    pub(crate) fn answer<A: Answer>(&self) -> Option<&A> {
        (&*self.values as &dyn Any).downcast_ref()
    }

    /// Queries apply transfers again, and a later solve that shares the scope may have had another size limit.
    #[inline]
    pub(crate) fn restore_size_limit(&self) {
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

    /// In a domain of bit sets, the one at a point that exists, if it is stored: `Some(None)` where it is unreachable.
    #[inline]
    pub(crate) fn stored_set(&self, point: Point) -> Option<Option<SetView<'_>>> {
        self.values.stored_set(self, point)
    }

    /// Points `out` at the bit sets at one end of the nodes from `first` on, or returns false and leaves them to
    /// `stored_set` and `state`.
    #[inline]
    pub(crate) fn locate_sets(&self, first: Point, out: &mut [MaybeUninit<*const u64>]) -> bool {
        let is_leaving = first == Point::leaving(first.site, self.problem.direction);
        matches!(first.site, Site::Node(node) if first.is_end() && self.values.locate_sets(node, is_leaving, out))
    }

    /// Whether the memory of the state at this point lasts as long as the solution.
    pub(crate) fn keeps_state(&self, point: Point) -> bool {
        self.values.keeps_state(point)
    }

    /// Between two statements, this applies those on the way there again, callbacks included.
    pub(crate) fn state(&self, point: Point) -> Result<State> {
        self.check_point(point)?;
        self.values.state(self, point)
    }

    pub(crate) fn is_reachable(&self, point: Point) -> Result<bool> {
        self.check_point(point)?;
        self.values.is_reachable(self, point)
    }

    /// Says of each of the sites from `first` on whether a run may get to that offset in it. A removed one has no run.
    #[inline]
    pub(crate) fn list_reachable(&self, first: Point, out: &mut [MaybeUninit<u32>]) -> Result<()> {
        // A removed site is never visited, so a store holds it to be unreachable by itself.
        if first.is_end() && self.values.list_reachable(self, first, out) {
            return Ok(());
        }
        for (answer, point) in out.iter_mut().zip(first.and_following()) {
            answer.write((!self.is_removed(point.site) && self.is_reachable(point)?).into());
        }
        Ok(())
    }

    /// For a site that the graph has or has had.
    #[inline]
    pub(crate) fn is_removed(&self, site: Site) -> bool {
        self.graph.has_removals() && check_site(&self.graph, site).is_err()
    }

    /// What `facts` would give, if it is at hand in this cheaper form. The point need not exist.
    #[inline]
    pub(crate) fn fixed_facts(&self, point: Point, var: Var) -> Option<FixedFacts> {
        self.values.fixed_facts(self, point, var)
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
}

/// Remembers the last point asked for, so that a walk through a long block costs one pass, not one for each query. A
/// walk against the flow halves the way to its point again and again, and leaves a state at each stop.
#[derive(Default)]
pub(crate) struct Cursor {
    site: Option<Site>,
    /// States of that site, each with the number of statements that it has flowed through. Those ascend.
    stops: SmallVec<[(usize, State); 1]>,
}

impl Cursor {
    pub(crate) fn state(&mut self, solution: &Solution, point: Point) -> Result<State> {
        solution.check_point(point)?;
        let (problem, site) = (&solution.problem, point.site);
        let (upstream, is_leaving) = point.upstream(problem);
        if !solution.values.is_replayed() || is_leaving || upstream.is_empty() {
            return solution.state(point);
        }
        if self.site.replace(site) != Some(site) {
            self.stops.clear();
        }
        let target = upstream.len();
        let passed = self.stops.partition_point(|&(done, _)| done <= target);
        let is_against_flow = passed < self.stops.len();
        self.stops.truncate(passed);
        let nearest = if is_against_flow { self.stops.last().cloned() } else { self.stops.pop() };
        let start = || solution.state(Point::entering(site, problem.direction)).map(|state| (0, state));
        let (mut done, mut state) = nearest.map_or_else(start, Ok)?;
        while done < target {
            let next = if is_against_flow { (done + target).div_ceil(2) } else { target };
            let is_forward = problem.direction == Direction::Forward;
            problem.run(
                site,
                &upstream[if is_forward { done..next } else { target - next..target - done }],
                &mut state,
            )?;
            done = next;
            self.stops.push((done, state.clone()));
        }
        if self.stops.last().is_none_or(|&(last, _)| last != target) {
            self.stops.push((target, state.clone()));
        }
        Ok(state)
    }

    pub(crate) fn facts(&mut self, solution: &Solution, point: Point, expr: Expr) -> Result<Option<Facts>> {
        solution.check_point(point)?;
        match solution.values.stored_facts(solution, point, expr) {
            Some(facts) => Ok(facts),
            None => solution.facts_in(&self.state(solution, point)?, expr),
        }
    }

    pub(crate) fn verdict(&mut self, solution: &Solution, point: Point, condition: Expr) -> Result<Verdict> {
        solution.problem.scope().terms().check_condition(condition)?;
        solution.check_point(point)?;
        if let Some(verdict) = solution.values.stored_verdict(solution, point, condition) {
            return Ok(verdict);
        }
        if solution.values.is_replayed() {
            return solution.verdict_in(&self.state(solution, point)?, condition);
        }
        let states = solution.values.alternatives(solution, point)?;
        states
            .iter()
            .try_fold(Verdict::Unreachable, |verdict, state| Ok(verdict.join(solution.verdict_in(state, condition)?)))
    }
}
