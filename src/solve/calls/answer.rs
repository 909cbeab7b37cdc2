//! Queries on a solution with procedures: joined, by context, and of the functional method's summaries.

use std::any::Any;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::rc::Rc;

use super::check::{self, ContextStates};
use super::contexts::{Contexts, Key};
use super::function_rows::FunctionRows;
use super::functional::Functional;
use super::layout::{FlowPoint, Layout};
use crate::domain::SetView;
use crate::error::{Result, ensure, error};
use crate::graph::{Direction, Graph};
use crate::lattice::{Domain, Facts, Locals, State, VariableSet};
use crate::problem::Point;
use crate::program::{Expr, Site};
use crate::solve::refined::Refined;
use crate::solve::{Answer, Solution};

/// The values that one of the methods has found.
pub(super) trait CallValues: Any {
    /// None if no call reaches the procedure.
    fn contexts(&self, procedure: u32) -> Range<u32>;

    fn entry(&self, context: u32) -> State;

    fn key(&self, _context: u32) -> Key {
        Key::Entry
    }

    /// The place lies in the context's procedure.
    fn state(&self, context: u32, point: FlowPoint) -> Result<State>;

    fn rows(&self) -> Option<&FunctionRows> {
        None
    }

    fn check(&self, graph: &Graph, layout: &Layout) -> Result<()>;
}

impl CallValues for Contexts {
    fn contexts(&self, procedure: u32) -> Range<u32> {
        ContextStates::contexts(self, procedure)
    }

    fn entry(&self, context: u32) -> State {
        self.all[context as usize].entry.clone()
    }

    fn key(&self, context: u32) -> Key {
        self.all[context as usize].key.clone()
    }

    fn state(&self, context: u32, point: FlowPoint) -> Result<State> {
        let mut state = ContextStates::state(self, context, point)?;
        self.semantics.reveal(self.all[context as usize].procedure, &mut state).map(|()| state)
    }

    fn check(&self, graph: &Graph, layout: &Layout) -> Result<()> {
        check::check_contexts(self, graph, layout, &super::roots(self.semantics.problem(), layout)?)
    }
}

#[derive(Clone)]
pub(super) struct Interprocedural {
    pub(super) layout: Rc<Layout>,
    pub(super) method: Rc<dyn CallValues>,
    /// The one context that it is about, if it is not about all.
    pub(super) only: Option<u32>,
}

impl Interprocedural {
    fn states(&self, solution: &Solution, point: Point) -> impl Iterator<Item = Result<State>> {
        let owner = self.layout.owner_of(&solution.graph, point.site);
        let contexts = owner.map_or(0..0, |owner| self.method.contexts(owner));
        let point = FlowPoint::of(point, &solution.problem);
        let wanted = self.only.map_or(contexts.clone(), |only| contexts.start.max(only)..contexts.end.min(only + 1));
        wanted.map(move |context| self.method.state(context, point))
    }

    /// Joins the contexts in the variables of `expr` alone, which is all that matters in a domain without relations.
    fn facts_without_relations(&self, solution: &Solution, point: Point, expr: Expr) -> Result<Option<Facts>> {
        let domain = solution.problem.domain();
        let scope = solution.problem.scope();
        let mut variables = Vec::new();
        scope.terms().each_variable(expr, &mut |var| variables.push(var));
        variables.sort_unstable();
        let everything = Locals::new(VariableSet::ALL);
        let mut joined = State::Unreachable;
        for state in self.states(solution, point) {
            let mut state = state?;
            if state.is_reachable() {
                domain.require_numeric()?.forget_locals(&mut state, &variables, &everything, scope)?;
            }
            domain.join(&mut joined, &state, scope)?;
        }
        solution.facts_in(&joined, expr)
    }
}

impl Answer for Interprocedural {
    fn state(&self, solution: &Solution, point: Point) -> Result<State> {
        let mut joined = State::Unreachable;
        for state in self.states(solution, point) {
            solution.problem.domain().join(&mut joined, &state?, solution.problem.scope())?;
        }
        Ok(joined)
    }

    fn alternatives(&self, solution: &Solution, point: Point) -> Result<Vec<State>> {
        self.states(solution, point).collect()
    }

    fn stored_facts(&self, solution: &Solution, point: Point, expr: Expr) -> Option<Option<Facts>> {
        let contexts = self.method.contexts(self.layout.owner_of(&solution.graph, point.site)?);
        let is_worthwhile = contexts.len() > 1 && !solution.problem.domain().numeric()?.is_relational();
        // After a failure, the general way meets it again and reports it.
        is_worthwhile.then(|| self.facts_without_relations(solution, point, expr).ok())?
    }

    fn is_reachable(&self, solution: &Solution, point: Point) -> Result<bool> {
        let mut reachable = self.states(solution, point).map(|state| Ok(state?.is_reachable()));
        reachable.find(|found| !matches!(found, Ok(false))).unwrap_or(Ok(false))
    }

    fn stored_set(&self, solution: &Solution, point: Point) -> Option<Option<SetView<'_>>> {
        let rows = self.method.rows().filter(|_| self.only.is_none())?;
        let problem = &solution.problem;
        let is_leaving = (point.offset == 0) == (problem.direction == Direction::Backward);
        match point.site {
            _ if point.offset != 0 && point.offset != Point::END => None,
            Site::Node(node) => Some(rows.value(node, is_leaving).map(SetView::Words)),
            Site::Edge(edge) if !is_leaving || problem.code().at(point.site).is_empty() => {
                Some(rows.value(solution.graph.ends(edge, problem.direction)?.0, true).map(SetView::Words))
            }
            _ => None,
        }
    }

    fn locate_sets(&self, first: u32, is_leaving: bool, out: &mut [MaybeUninit<*const u64>]) -> bool {
        let Some(rows) = self.method.rows().filter(|_| self.only.is_none()) else { return false };
        for (address, node) in out.iter_mut().zip(first..) {
            address.write(rows.value(node, is_leaving).map_or(std::ptr::null(), <[u64]>::as_ptr));
        }
        true
    }

    fn check_own_constraints(&self, solution: &Solution) -> Option<Result<()>> {
        Some(self.method.check(&solution.graph, &self.layout))
    }
}

/// One context of a procedure.
pub(crate) struct CallingContext {
    pub(crate) key: Key,
    /// What it is analysed for: the value at the entry, or backward at the exit.
    pub(crate) entry: State,
    /// Its values alone; those of other procedures are unreachable.
    pub(crate) solution: Solution,
}

impl Solution {
    fn interprocedural(&self) -> Result<&Interprocedural> {
        let solved = self.answer::<Refined>().map_or(self, Refined::main);
        solved.answer().ok_or_else(|| error!(Unsupported, "the problem has no procedures"))
    }

    /// The procedure in which a node or an edge lies.
    pub(crate) fn procedure_at(&self, site: Site) -> Option<u32> {
        let owner = self.interprocedural().ok()?.layout.owner_of(&self.graph, site)?;
        ((owner as usize) < self.problem.procedures.len()).then_some(owner)
    }

    fn contexts_of(&self, procedure: u32) -> Result<Range<u32>> {
        let answer = self.interprocedural()?;
        self.problem.check_procedure(procedure).map(|()| answer.method.contexts(procedure))
    }

    pub(crate) fn context_count(&self, procedure: u32) -> Result<u32> {
        Ok(self.contexts_of(procedure)?.len() as u32)
    }

    pub(crate) fn calling_context(&self, procedure: u32, index: u32) -> Result<CallingContext> {
        if let Some(refined) = self.answer::<Refined>() {
            let CallingContext { key, entry, solution } = refined.main().calling_context(procedure, index)?;
            return Ok(CallingContext {
                key,
                entry: refined.merged(entry)?,
                solution: Refined::view_of(solution, self),
            });
        }
        let answer = self.interprocedural()?;
        let contexts = self.contexts_of(procedure)?;
        let count = contexts.len();
        let name = super::name_of(&self.problem, procedure);
        ensure!((index as usize) < count, OutOfRange, "context {index} of `{name}` does not exist; there are {count}");
        let context = contexts.start + index;
        let values = Box::new(Interprocedural { only: Some(context), ..answer.clone() });
        let solution = Solution { graph: Rc::clone(&self.graph), problem: Rc::clone(&self.problem), values, ..*self };
        Ok(CallingContext { key: answer.method.key(context), entry: answer.method.entry(context), solution })
    }

    fn functional(&self) -> Result<&Functional> {
        let functional = (&*self.interprocedural()?.method as &dyn Any).downcast_ref();
        functional.ok_or_else(|| error!(Unsupported, "only the functional method finds functions"))
    }

    pub(crate) fn function_lattice(&self) -> Result<&Domain> {
        Ok(self.functional()?.functions.domain())
    }

    /// The function from the entry of the point's procedure (backward, from its exit) to the point.
    pub(crate) fn function_at(&self, point: Point) -> Result<State> {
        self.check_point(point)?;
        let functional = self.functional()?;
        let owner = self.interprocedural()?.layout.owner_of(&self.graph, point.site);
        owner.map_or(Ok(State::Unreachable), |owner| {
            functional.contexts.state(owner, FlowPoint::of(point, &self.problem))
        })
    }
}
