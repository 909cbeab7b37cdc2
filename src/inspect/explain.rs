//! Why a fact holds, or where a bound was lost.
//!
//! A breadth-first search runs against the flow through the points at which the solution shows the
//! symptom, until a statement, a boundary or a merge accounts for it. It reads only the solution's
//! queries, so the solve records nothing and may have been any of the solvers'.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::domain::{Bits, Join, words_of};
use crate::error::{ErrorKind, Result, TryGrow, ensure, error};
use crate::graph::Direction;
use crate::lattice::{Facts, State};
use crate::number::Int;
use crate::problem::{Merge, Point, Problem, SolutionKind, Step, Tracer, Update};
use crate::program::{Action, BinaryOp, BitCount, Expr, Site, Stmt, Term, Terms, Type, UnaryOp, Var};
use crate::solve::{Solution, Solver};

/// What is to be explained.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symptom {
    /// That the fact may hold (joined by union), or need not hold (joined by intersection).
    Fact(u32),
    /// That the variable has no lower bound, or no upper bound, beyond that of its type.
    Unbounded { var: Var, above: bool },
}

/// What accounts for a symptom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The point does not have the symptom, so no path shows it.
    Nothing,
    /// It is so where the analysis, or the procedure, starts.
    Boundary,
    /// A gen, a kill, a callback, or an operation whose operands still had their bounds.
    Statement,
    /// An assignment of any value.
    UnknownValue,
    Call,
    Join,
    Widening,
}

pub(crate) struct Explanation {
    pub(crate) cause: Cause,
    /// Before the statement at fault in program order, or where values enter the node at fault.
    pub(crate) origin: Point,
    /// The nodes and edges from the origin to the point asked about, in the direction of flow.
    pub(crate) path: Vec<Site>,
    pub(crate) text: String,
}

#[derive(Clone, Copy)]
struct Lead {
    point: Point,
    symptom: Symptom,
    /// The lead that this one explains. The first is its own parent.
    parent: usize,
}

/// A cause, with the lead on which it was found.
type Finding = (Cause, Point, usize);

struct Search<'a> {
    solution: &'a Solution,
    problem: &'a Problem,
    leads: Vec<Lead>,
    seen: FxHashSet<(Site, u32, Symptom)>,
    queue: VecDeque<usize>,
    /// Leads that got to a merge, in case the symptom only goes round in cycles, with their node and
    /// whether something without the symptom also flows in.
    merges: Vec<(usize, u32, bool)>,
}

impl Symptom {
    fn shows_in(self, state: &State, problem: &Problem) -> Result<bool> {
        match self {
            Symptom::Fact(fact) => {
                Ok(state.is_reachable() && Bits::set(state).view().contains(fact) == is_may(problem))
            }
            Symptom::Unbounded { var, above } => {
                Ok(is_lost(problem.domain().facts(state, var.into(), problem.scope())?, var, above, problem))
            }
        }
    }

    fn shows_at(self, point: Point, solution: &Solution) -> Result<bool> {
        match self {
            Symptom::Fact(fact) if let Some(set) = solution.stored_set(point) => {
                Ok(set.is_some_and(|set| set.contains(fact) == is_may(&solution.problem)))
            }
            Symptom::Fact(_) => self.shows_in(&solution.state(point)?, &solution.problem),
            Symptom::Unbounded { var, above } => {
                Ok(is_lost(solution.facts(point, var.into())?, var, above, &solution.problem))
            }
        }
    }
}

pub(super) fn is_may(problem: &Problem) -> bool {
    problem.domain().downcast::<Bits>().is_some_and(|bits| bits.join == Join::Union)
}

pub(super) fn bound_of(facts: Facts, above: bool) -> Option<Int> {
    if above { facts.bounds.upper } else { facts.bounds.lower }
}

fn is_lost(facts: Option<Facts>, var: Var, above: bool, problem: &Problem) -> bool {
    let limit =
        problem.scope().terms().var_type(var).range().map(|(min, max)| Int::from(if above { max } else { min }));
    facts.is_some_and(|facts| bound_of(facts, above).is_none_or(|bound| Some(bound) == limit))
}

/// The variables that one bound of `expr` depends on, each with the bound that matters most; `None` for any value.
fn operands(expr: Expr, above: bool, terms: &Terms, found: &mut Vec<Option<(Var, bool)>>) {
    let mut follow = |operand, above| operands(operand, above, terms, found);
    match terms.term(expr) {
        Term::Var(var) => found.push(Some((var, above))),
        Term::Any => found.push(None),
        Term::Unary(UnaryOp::Negate | UnaryOp::Complement, a) => follow(a, !above),
        Term::Cast(a) | Term::Count(BitCount::Ones, a) => follow(a, above),
        Term::Count(BitCount::LeadingZeros | BitCount::TrailingZeros, a) => follow(a, !above),
        Term::Binary(BinaryOp::Sub, _, a, b) => [(a, above), (b, !above)].into_iter().for_each(|(e, up)| follow(e, up)),
        Term::Binary(_, _, a, b) | Term::Select(_, a, b) => {
            [a, b].into_iter().for_each(|operand| follow(operand, above))
        }
        _ => {}
    }
}

impl Search<'_> {
    /// Only crossing an edge makes a path longer.
    fn follow(&mut self, point: Point, symptom: Symptom, parent: usize, is_further: bool) -> Result<()> {
        if self.seen.insert((point.site, point.offset, symptom)) {
            self.leads.try_push(Lead { point, symptom, parent })?;
            let push = if is_further { VecDeque::push_back } else { VecDeque::push_front };
            push(&mut self.queue, self.leads.len() - 1);
        }
        Ok(())
    }

    fn run(&mut self) -> Result<Finding> {
        while let Some(lead) = self.queue.pop_front() {
            if let Some((cause, origin)) = self.pursue(lead)? {
                return Ok((cause, origin, lead));
            }
        }
        self.blame_a_merge()
    }

    /// Takes a lead back through its site, and queues those that it gives rise to.
    fn pursue(&mut self, lead: usize) -> Result<Option<(Cause, Point)>> {
        let (Lead { point, symptom, .. }, problem) = (self.leads[lead], self.problem);
        let (site, statements, passed) = (point.site, problem.code().at(point.site), point.upstream(problem).0.len());
        let is_forward = problem.direction == Direction::Forward;
        for distance in 0..passed {
            let index = if is_forward { passed - 1 - distance } else { statements.len() - passed + distance };
            let (statement, origin) = (statements[index], Point { site, offset: index as u32 });
            let input = Point { site, offset: origin.offset + u32::from(!is_forward) };
            if let (Symptom::Unbounded { var, above }, Stmt::Assign(pairs)) = (symptom, statement)
                && let Some(&(_, expr)) = problem.code().pairs(pairs).iter().find(|pair| pair.0 == var)
            {
                return Ok(self.follow_operands(expr, above, input, lead)?.map(|cause| (cause, origin)));
            }
            if let Some(cause) = self.causes(statement, input, symptom)? {
                return Ok(Some((cause, origin)));
            }
        }
        let entering = Point::entering(site, problem.direction);
        match site {
            Site::Edge(_) => {
                let source = self.solution.node_of(site);
                self.follow(Point::leaving(Site::Node(source), problem.direction), symptom, lead, false)?;
                Ok(None)
            }
            Site::Node(node) => Ok(self.follow_edges(node, lead)?.map(|cause| (cause, entering))),
            Site::Boundaries | Site::Boundary(_) => Err(error!(Internal, "{site} is no point")),
        }
    }

    /// Whether a statement that is no assignment to the variable brings the symptom about by itself.
    fn causes(&self, statement: Stmt, input: Point, symptom: Symptom) -> Result<Option<Cause>> {
        let problem = self.problem;
        let is_cause = match (symptom, statement, problem.code().action(statement)) {
            (Symptom::Fact(fact), _, Some(Action::GenKill { generated, killed })) => {
                generated.contains(&fact) || killed.contains(&fact)
            }
            (Symptom::Fact(fact), Stmt::Callback(_), _) if symptom.shows_at(input, self.solution)? => {
                let mut set = Bits::set(&self.solution.state(input)?).clone();
                set.toggle(words_of(&[fact]));
                let mut without = Bits::state_of_set(set, problem.scope());
                problem.execute(input.site, statement, &mut without)?;
                symptom.shows_in(&without, problem)?
            }
            (Symptom::Fact(_), Stmt::Call(_), _) => true,
            (Symptom::Unbounded { var, .. }, Stmt::Call(call), _)
                if problem.calls[call as usize].result == Some(var) =>
            {
                true
            }
            (_, Stmt::Call(_) | Stmt::Callback(_), _) => !symptom.shows_at(input, self.solution)?,
            _ => false,
        };
        Ok(is_cause.then_some(if matches!(statement, Stmt::Call(_)) { Cause::Call } else { Cause::Statement }))
    }

    fn follow_operands(&mut self, expr: Expr, above: bool, input: Point, lead: usize) -> Result<Option<Cause>> {
        let mut found = Vec::new();
        operands(expr, above, &self.problem.scope().terms(), &mut found);
        if found.contains(&None) {
            return Ok(Some(Cause::UnknownValue));
        }
        // A wrap-around or a negative factor turns one lost bound into the other.
        for is_flipped in [false, true] {
            let mut is_inherited = false;
            for &(var, above) in found.iter().flatten() {
                let symptom = Symptom::Unbounded { var, above: above != is_flipped };
                // An unsigned variable that may be 0 has lost nothing that could wrap upward.
                let is_unsigned = matches!(self.problem.scope().terms().var_type(var), Type::Unsigned(_));
                if !(is_flipped && above && is_unsigned) && symptom.shows_at(input, self.solution)? {
                    self.follow(input, symptom, lead, false)?;
                    is_inherited = true;
                }
            }
            if is_inherited {
                return Ok(None);
            }
        }
        Ok(Some(Cause::Statement))
    }

    fn follow_edges(&mut self, node: u32, lead: usize) -> Result<Option<Cause>> {
        let (graph, problem, symptom) = (&self.solution.graph, self.problem, self.leads[lead].symptom);
        let starting = self.starting_values(node)?;
        for value in &starting {
            if symptom.shows_in(value, problem)? {
                return Ok(Some(Cause::Boundary));
            }
        }
        let (mut with, mut without) = (0, usize::from(!starting.is_empty()));
        let mut edges: Vec<u32> = graph.onward(node, problem.direction.reversed()).map(|(edge, _)| edge).collect();
        edges.reverse();
        for delivered in edges.into_iter().map(|edge| Point::leaving(Site::Edge(edge), problem.direction)) {
            let shows = symptom.shows_at(delivered, self.solution)?;
            *(if shows { &mut with } else { &mut without }) += 1;
            if shows {
                self.follow(delivered, symptom, lead, true)?;
            }
        }
        if with == 0 {
            return self.merge_cause(node).map(Some);
        }
        if with + without > 1 {
            self.merges.try_push((lead, node, without > 0))?;
        }
        Ok(None)
    }

    /// What enters a node besides its edges: the boundary value, or the entry of each of its procedure's contexts.
    fn starting_values(&self, node: u32) -> Result<Vec<State>> {
        let (solution, problem) = (self.solution, self.problem);
        if problem.procedures.is_empty() && solution.graph.is_start(node, problem.direction) {
            return Ok(vec![problem.boundary_value(node)?]);
        }
        let is_forward = problem.direction == Direction::Forward;
        let started =
            problem.procedures.iter().position(|it| Some(node) == if is_forward { it.entry } else { it.exit });
        let Some(procedure) = started.map(|index| index as u32) else { return Ok(Vec::new()) };
        let entry = |index| solution.calling_context(procedure, index).map(|context| context.entry);
        (0..solution.context_count(procedure)?).map(entry).collect()
    }

    fn merge_cause(&self, node: u32) -> Result<Cause> {
        let widens = self.solution.kind == SolutionKind::Widened && self.problem.domain().has_infinite_chains();
        Ok(if widens && self.solution.loop_heads()?.contains(&node) { Cause::Widening } else { Cause::Join })
    }

    /// Final values cannot tell which merge on a cycle lost the bound first, but solving again can.
    fn blame_a_merge(&self) -> Result<Finding> {
        let finding = |cause, &(lead, node, _): &(usize, u32, bool)| {
            (cause, Point::entering(Site::Node(node), self.problem.direction), lead)
        };
        if self.problem.procedures.is_empty() && self.solution.kind != SolutionKind::JoinOverPaths {
            let mut watch = Watch::default();
            for (index, &(lead, node, _)) in self.merges.iter().enumerate() {
                watch.0.get_mut().entry(node).or_default().push((index, self.leads[lead].symptom, None));
            }
            let (watch, mut traced) = (Rc::new(watch), self.problem.clone());
            traced.options.tracer = Some(watch.clone());
            match Solver::default().solve(&self.solution.graph, &Rc::new(traced)) {
                Err(error) if !matches!(error.kind(), ErrorKind::StepBudget | ErrorKind::MemoryBudget) => {
                    return Err(error);
                }
                _ => {}
            }
            let losses = watch.0.take().into_values().flatten().filter_map(|(index, _, loss)| Some((loss?, index)));
            if let Some(((_, update), index)) = losses.min_by_key(|&((step, _), index)| (step, index)) {
                let merge = &self.merges[index];
                let cause = if update == Update::Widen { self.merge_cause(merge.1)? } else { Cause::Join };
                return Ok(finding(cause, merge));
            }
        }
        let merge = self.merges.iter().rfind(|merge| merge.2).or(self.merges.last());
        let merge =
            merge.ok_or_else(|| error!(CheckFailed, "nothing accounts for it: a callback is not a function"))?;
        Ok(finding(self.merge_cause(merge.1)?, merge))
    }
}

/// An index into the merges, its symptom, and the step and update since which that has shown.
type Watched = (usize, Symptom, Option<(u64, Update)>);

/// For each node, the merges to watch.
#[derive(Default)]
struct Watch(RefCell<FxHashMap<u32, Vec<Watched>>>);

impl Tracer for Watch {
    fn step(&self, step: &Step, problem: &Problem) -> Result<()> {
        for (_, symptom, onset) in self.0.borrow_mut().get_mut(&step.node).into_iter().flatten() {
            let shows = symptom.shows_in(&step.entering, problem)?;
            *onset = onset.or(Some((step.number, step.update))).filter(|_| shows);
        }
        Ok(())
    }
}

impl Solution {
    pub(crate) fn explain(&self, point: Point, symptom: Symptom) -> Result<Explanation> {
        let (problem, domain) = (&*self.problem, self.problem.domain());
        match (symptom, domain.downcast::<Bits>()) {
            (Symptom::Fact(fact), Some(bits)) => bits.check_facts(&[fact])?,
            (Symptom::Fact(_), None) => return Err(error!(Unsupported, "domain `{}` has no facts", domain.name())),
            (Symptom::Unbounded { .. }, _) => drop(domain.require_numeric()?),
        }
        let only_joins = problem.merges.values().all(|merge| matches!(merge, Merge::Join));
        let has_paths = only_joins && self.kind != SolutionKind::GreatestFixpoint;
        ensure!(
            has_paths,
            Unsupported,
            "no path explains a greatest fixpoint, or equations with other merges than joins"
        );
        self.check_point(point)?;
        if !symptom.shows_at(point, self)? {
            let text = self.without_symptom(point, symptom)?;
            return Ok(Explanation { cause: Cause::Nothing, origin: point, path: Vec::new(), text });
        }
        let (leads, seen, queue, merges) = Default::default();
        let mut search = Search { solution: self, problem, leads, seen, queue, merges };
        search.follow(point, symptom, 0, false)?;
        let (cause, origin, found) = search.run()?;
        let leads = std::iter::successors(Some(found), |&lead| (lead != 0).then(|| search.leads[lead].parent));
        let mut path: Vec<Site> = leads.map(|lead| search.leads[lead].point.site).collect();
        path.dedup();
        let mut explanation = Explanation { cause, origin, path, text: String::new() };
        explanation.text = self.with_symptom(point, [symptom, search.leads[found].symptom], &explanation);
        Ok(explanation)
    }
}
