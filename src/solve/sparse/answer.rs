//! The queries on what the sparse solver found.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use super::form::{Form, Variable};
use crate::domain::values::{Halves, PerVariable, Range, Value, View};
use crate::engine::store::states::States;
use crate::engine::{Budget, Flow, Iteration, ProblemFlow};
use crate::error::{Result, TryGrow, ensure, error};
use crate::graph::{Direction, Graph, NONE, Order};
use crate::lattice::{Charge, Domain, Facts, FixedFacts, Scope, State};
use crate::problem::{Options, Point, Problem};
use crate::program::{Expr, Site, Term, Var};
use crate::solve::{Answer, Cursor, Solution};

/// With the phis of every loop head given, nothing keeps growing; widening is only a backstop.
const JOINS_IN_EXPANSION: u32 = 1000;

#[derive(Default)]
pub(super) struct Definitions {
    pub(super) form: Form,
    /// By variable: its value once it has settled, or any value if it is never assigned.
    pub(super) values: Vec<Halves>,
    /// By phi: its value on entering the node.
    pub(super) held: Vec<Halves>,
    /// By position: the first offset that no run gets to.
    pub(super) reached: Vec<u32>,
    /// By edge: whether a run gets to its end.
    pub(super) is_taken: Vec<bool>,
    order: Option<Rc<Order>>,
    charge: Option<Charge>,
    /// The same solution with a state at every point.
    expanded: OnceCell<Solution>,
    cursor: RefCell<Cursor>,
}

impl Definitions {
    pub(super) const ALL_REACHED: u32 = u32::MAX;

    /// Makes room for the values of a problem whose form has been read.
    pub(super) fn reset(&mut self, graph: &Graph, order: Rc<Order>, problem: &Problem) -> Result<()> {
        let (terms, Form { variables, phis, .. }) = (problem.scope().terms(), &self.form);
        let bytes = variables.len() * (size_of::<Variable>() + size_of::<Halves>())
            + phis.len() * (size_of::<Var>() + size_of::<Halves>())
            + order.nodes().len() * 2 * size_of::<u32>()
            + graph.edge_count();
        let charge = Charge::afford(problem.scope().meter(), bytes)?;
        self.values.clear();
        self.values.make_room(variables.len())?;
        self.values.extend(terms.variable_types().iter().map(|&ty| Halves::top(View::of(ty))));
        self.held.try_refill(phis.len(), Halves::EMPTY)?;
        self.reached.try_refill(order.nodes().len(), 0)?;
        self.is_taken.try_refill(graph.edge_count(), false)?;
        (self.order, self.charge) = (Some(order), Some(charge));
        Ok(())
    }

    /// Lets go of all that belongs to the graph or the problem.
    pub(super) fn clear(&mut self) {
        (self.order, self.charge) = (None, None);
        if self.expanded.take().is_some() {
            self.cursor.take();
        }
    }

    #[inline]
    fn position(&self, node: u32) -> u32 {
        self.order.as_ref().map_or(NONE, |order| order.position(node))
    }

    #[inline]
    fn gets_to(&self, position: u32, offset: u32) -> bool {
        self.reached.get(position as usize).is_some_and(|&end| offset < end || end == Definitions::ALL_REACHED)
    }

    /// The value of `var`, if the table has it for this point.
    #[inline(always)]
    fn settled(&self, point: Point, var: Var) -> Option<Halves> {
        let (Site::Node(node), variable) = (point.site, self.form.variables.get(var.index())?) else { return None };
        let is_home = self.order.as_ref()?.nodes().get(variable.home as usize) == Some(&node);
        let is_settled = is_home && variable.settled <= point.offset && self.gets_to(variable.home, point.offset);
        is_settled.then(|| self.values[var.index()])
    }

    #[inline(never)]
    fn has_state(&self, solution: &Solution, point: Point) -> Result<bool> {
        Ok(self.state(solution, point)?.is_reachable())
    }

    /// Solves the problem in the ordinary way, but with the loops' values known, which takes one pass.
    fn expanded(&self, solution: &Solution) -> Result<&Solution> {
        if let Some(expanded) = self.expanded.get() {
            return Ok(expanded);
        }
        let Solution { graph, problem, kind, steps, .. } = solution;
        let order = graph.order(problem.walk(true))?;
        let (mut column, mut iteration) = (Box::<States>::default(), Iteration::default());
        column.reset(graph, problem.scope())?;
        iteration.start(&order, true)?;
        let flow = KnownLoops { plain: ProblemFlow::new(problem), graph, order: &order, found: self };
        let options = Options { widening_delay: JOINS_IN_EXPANSION, ..Options::default() };
        iteration.run(&mut column.system(graph, &order, flow, &[]), &order, &options, &mut Budget::unlimited())?;
        let expanded = Solution::new(Rc::clone(graph), Rc::clone(problem), column, *kind, *steps);
        Ok(self.expanded.get_or_init(|| expanded))
    }
}

impl Answer for Definitions {
    fn state(&self, solution: &Solution, point: Point) -> Result<State> {
        self.cursor.borrow_mut().state(self.expanded(solution)?, point)
    }

    fn facts(&self, solution: &Solution, point: Point, expr: Expr) -> Result<Option<Facts>> {
        let (term, ty) = (solution.problem.scope().terms().term(expr), solution.problem.scope().terms().ty(expr));
        match (term, point.site) {
            (_, Site::Node(node)) if !self.gets_to(self.position(node), point.offset) => Ok(None),
            (Term::Var(var), _) if let Some(value) = self.settled(point, var) => {
                Ok(Some(Range::Fixed(value).facts(ty)))
            }
            _ => solution.facts_in(&self.state(solution, point)?, expr),
        }
    }

    fn fixed_facts(&self, solution: &Solution, point: Point, var: Var) -> Option<FixedFacts> {
        let (value, problem) = (self.settled(point, var)?, &solution.problem);
        let exists = point.offset == Point::END || point.offset as usize <= problem.code().at(point.site).len();
        exists.then(|| value.facts(View::of(problem.scope().terms().var_type(var))))
    }

    fn is_reachable(&self, solution: &Solution, point: Point) -> Result<bool> {
        match point.site {
            Site::Node(node) => Ok(self.gets_to(self.position(node), point.offset)),
            Site::Edge(edge) if point.offset == Point::END => Ok(self.is_taken[edge as usize]),
            _ => self.has_state(solution, point),
        }
    }

    fn check_own_constraints(&self, solution: &Solution) -> Option<Result<()>> {
        Some(self.check(solution))
    }
}

impl Definitions {
    /// The states meet every constraint, and whatever is answered from the tables covers them.
    fn check(&self, solution: &Solution) -> Result<()> {
        let (expanded, graph, code) = (self.expanded(solution)?, &solution.graph, solution.problem.code());
        expanded.check()?;
        let offsets = |node| {
            (0..=code.at(Site::Node(node)).len() as u32).map(move |offset| Point { site: Site::Node(node), offset })
        };
        for point in graph.nodes().flat_map(offsets).chain(graph.edges().map(|edge| Point::after(Site::Edge(edge.0)))) {
            let is_covered = self.is_reachable(solution, point)? || !self.has_state(solution, point)?;
            ensure!(is_covered, CheckFailed, "{}: runs get to a point that is held to be unreachable", point.site);
        }
        let mut defined: Vec<_> =
            self.form.variables.iter().zip(0..).filter(|(variable, _)| variable.home != NONE).collect();
        defined.sort_by_key(|(variable, _)| (variable.home, variable.settled));
        let order = graph.order(solution.problem.walk(true))?;
        for (variable, var) in defined {
            let point = Point { site: Site::Node(order.nodes()[variable.home as usize]), offset: variable.settled };
            let (facts, terms) =
                (solution.facts_in(&self.state(solution, point)?, Expr(var))?, solution.problem.scope().terms());
            let ty = terms.var_type(Var(var));
            let required = facts.and_then(|facts| Range::from_facts(&facts, ty));
            let is_covered = required.is_none_or(|required| required.leq(&Range::Fixed(self.values[var as usize]), ty));
            ensure!(
                is_covered,
                CheckFailed,
                "{}: the value of `{}` does not cover its definition",
                point.site,
                terms.name(Var(var))
            );
        }
        Ok(())
    }
}

/// The problem as it stands, with the phis of each loop head raised to what the sparse solver found.
struct KnownLoops<'a> {
    plain: ProblemFlow<'a>,
    graph: &'a Graph,
    order: &'a Order,
    found: &'a Definitions,
}

impl KnownLoops<'_> {
    fn at_head(&mut self, node: u32, column: &States) -> Result<State> {
        let mut state = self.source(node, self.graph.is_start(node, Direction::Forward))?;
        let (domain, scope, position) = (self.domain(), self.scope(), self.order.position(node));
        for (edge, _) in self.graph.onward(node, Direction::Backward) {
            domain.join(&mut state, column.delivered_by(edge), scope)?;
        }
        let intervals =
            domain.downcast::<PerVariable<Range>>().ok_or_else(|| error!(Internal, "the domain changed"))?;
        if state.is_reachable() && self.found.gets_to(position, 0) {
            for phi in self.found.form.phis_of(position) {
                intervals.include(&mut state, self.found.form.phis[phi], &Range::Fixed(self.found.held[phi]), scope);
            }
        }
        Ok(state)
    }
}

impl Flow for KnownLoops<'_> {
    fn domain(&self) -> &Domain {
        self.plain.domain()
    }

    fn scope(&self) -> &Scope {
        self.plain.scope()
    }

    fn direction(&self) -> Direction {
        Direction::Forward
    }

    fn source(&mut self, node: u32, is_start: bool) -> Result<State> {
        self.plain.source(node, is_start)
    }

    fn merge(&mut self, node: u32, column: &States) -> Option<Result<State>> {
        self.order.loop_end(self.order.position(node)).map(|_| self.at_head(node, column))
    }

    fn transfer(&mut self, site: Site, state: &mut State) -> Result<()> {
        self.plain.transfer(site, state)
    }
}
