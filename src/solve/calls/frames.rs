//! Parameters, results, locals and globals in the numeric domains.
//!
//! A callee sees the globals and its parameters, and a summary speaks of the globals and the result.
//! The caller's locals never enter the callee, so recursion cannot confuse two activations' copies
//! of a variable. They are met with the summary on the way back.
//!
//! A relational domain also keeps ghost copies of the values on entry, so that a summary relates
//! what goes in to what comes out (Halbwachs, 1979; Jeannet and Serwe, "Abstracting call-stacks for
//! interprocedural verification of imperative programs", 2004).

use std::rc::Rc;

use super::layout::Layout;
use super::semantics::{Callee, Semantics, over_targets};
use super::variables::Variables;
use crate::error::{Result, TryGrow, ensure};
use crate::graph::{Direction, Graph};
use crate::lattice::State;
use crate::problem::{Calls, Problem};
use crate::program::{Action, Call, Expr, Var};

/// Each costs a dimension in every state of the procedure.
const GLOBALS_WITH_GHOSTS: usize = 32;

pub(super) struct Frames {
    problem: Rc<Problem>,
    variables: Variables,
    /// By procedure: the parameters, then globals. Empty unless the domain is relational.
    copies: Vec<Vec<EntryCopy>>,
    /// Whether a global that the callee leaves alone goes round it. The comparison methods keep to the textbook.
    spares_globals: bool,
}

#[derive(Clone, Copy)]
struct EntryCopy {
    original: Var,
    /// Holds the entry value inside the procedure.
    inside: Var,
    /// Holds it in the summary, which meets a caller that has entry values of its own.
    in_summary: Var,
}

impl Frames {
    pub(super) fn new(graph: &Graph, problem: &Rc<Problem>, layout: &Layout) -> Result<Frames> {
        ensure!(
            !problem.options.call_transfers.alter_known_calls(),
            Unsupported,
            "domain `{}` passes arguments and results itself, and takes only the callback for unknown code",
            problem.domain().name()
        );
        let variables = Variables::new(graph, problem, layout)?;
        let is_relational = problem.domain().require_numeric()?.is_relational();
        let mut copies = Vec::new();
        let mut terms = problem.scope().terms_mut();
        for (procedure, number) in problem.procedures.iter().zip(0..).filter(|_| is_relational) {
            if layout.call_graph.onward(number, Direction::Backward).next().is_none() {
                copies.try_push(Vec::new())?;
                continue;
            }
            let globals = variables.assigned_by(number).take(GLOBALS_WITH_GHOSTS);
            let copy = |(index, original)| {
                let ty = terms.var_type(original);
                let (inside, in_summary) = (terms.ghost(ty, 2 * index)?, terms.ghost(ty, 2 * index + 1)?);
                Ok(EntryCopy { original, inside, in_summary })
            };
            let originals = procedure.parameters.iter().copied().chain(globals);
            copies.try_push(originals.enumerate().map(copy).collect::<Result<_>>()?)?;
        }
        let spares_globals = is_relational || problem.options.calls == Calls::Tabulation;
        Ok(Frames { problem: Rc::clone(problem), variables, copies, spares_globals })
    }

    fn copies(&self, procedure: u32) -> &[EntryCopy] {
        self.copies.get(procedure as usize).map_or(&[], |copies| copies)
    }

    fn assign(&self, state: &mut State, pairs: impl Iterator<Item = (Var, Expr)>) -> Result<()> {
        let pairs: Vec<_> = pairs.collect();
        if pairs.is_empty() { Ok(()) } else { self.domain().apply(state, Action::Assign(&pairs), self.problem.scope()) }
    }

    fn forget(&self, state: &mut State, variables: &[Var]) -> Result<()> {
        if variables.is_empty() || !state.is_reachable() {
            return Ok(());
        }
        self.domain().require_numeric()?.forget(state, variables, self.problem.scope())
    }

    /// Forgets each variable that `goes`, which is also told whether the variable is global.
    fn forget_where(&self, state: &mut State, goes: &dyn Fn(Var, bool) -> bool) -> Result<()> {
        if !state.is_reachable() {
            return Ok(());
        }
        let mut known = self.domain().require_numeric()?.known_variables(state, self.problem.scope());
        let terms = self.problem.scope().terms();
        known.retain(|&var| goes(var, self.variables.is_global(var, &terms)));
        drop(terms);
        self.forget(state, &known)
    }

    /// What a product says of anything but variables is global, so none of it goes round a call.
    fn replace_other_parts(&self, state: &mut State, from: Option<&State>) -> Result<()> {
        if !state.is_reachable() || from.is_some_and(|from| !from.is_reachable()) {
            return Ok(());
        }
        self.domain().require_numeric()?.replace_other_parts(state, from, self.problem.scope())
    }

    /// Leaves only the globals and `kept`.
    fn project(&self, state: &mut State, mut kept: Vec<Var>) -> Result<()> {
        kept.sort_unstable();
        self.forget_where(state, &|var, is_global| !is_global && kept.binary_search(&var).is_err())
    }

    fn enter(&self, call: &Call, target: u32, before: &State) -> Result<State> {
        let parameters = &self.problem.procedures[target as usize].parameters;
        let mut entry = before.clone();
        self.assign(&mut entry, parameters.iter().copied().zip(call.arguments.iter().copied()))?;
        self.project(&mut entry, parameters.clone())?;
        Ok(entry)
    }

    fn leave(&self, call: &Call, target: u32, before: &State, mut summary: State) -> Result<State> {
        if !summary.is_reachable() {
            return Ok(summary);
        }
        if let Some(result) = self.problem.procedures[target as usize].result.filter(|&own| Some(own) != call.result) {
            self.assign(&mut summary, call.result.map(|receiver| (receiver, result.into())).into_iter())?;
            self.forget(&mut summary, &[result])?;
        }
        let copies = self.copies(target);
        let passed = copies
            .iter()
            .enumerate()
            .map(|(index, copy)| (copy.in_summary, call.arguments.get(index).copied().unwrap_or(copy.original.into())));
        let mut after = before.clone();
        self.assign(&mut after, passed)?;
        self.forget_where(&mut after, &|var, is_global| {
            Some(var) == call.result || is_global && (!self.spares_globals || self.variables.may_write(target, var))
        })?;
        self.replace_other_parts(&mut after, Some(&summary))?;
        self.domain().meet(&mut after, &summary, self.problem.scope())?;
        self.forget(&mut after, &copies.iter().map(|copy| copy.in_summary).collect::<Vec<_>>())?;
        Ok(after)
    }

    fn unknown(&self, number: u32, call: &Call, before: &State) -> Result<State> {
        let mut after = before.clone();
        match &self.problem.options.call_transfers.unknown {
            Some(transfer) => {
                self.forget(&mut after, call.result.as_slice())?;
                transfer.apply(number, None, before, &mut after, &self.problem)?;
            }
            None => {
                self.forget_where(&mut after, &|var, is_global| is_global || Some(var) == call.result)?;
                self.replace_other_parts(&mut after, None)?;
            }
        }
        Ok(after)
    }
}

impl Semantics for Frames {
    fn problem(&self) -> &Problem {
        &self.problem
    }

    fn call(&self, number: u32, before: &State, callee: Callee<'_>) -> Result<State> {
        let call = &self.problem.calls[number as usize];
        over_targets(call, self.domain(), self.problem.scope(), &mut |target| match target {
            Some(target) => match self.enter(call, target, before)? {
                State::Unreachable => Ok(State::Unreachable),
                entry => self.leave(call, target, before, callee(target, entry)?),
            },
            None => self.unknown(number, call, before),
        })
    }

    fn begin(&self, procedure: u32, entry: &State) -> Result<State> {
        let mut state = entry.clone();
        self.assign(&mut state, self.copies(procedure).iter().map(|copy| (copy.inside, copy.original.into())))?;
        Ok(state)
    }

    fn summarise(&self, procedure: u32, exit: &State) -> Result<State> {
        let (copies, result) = (self.copies(procedure), self.problem.procedures[procedure as usize].result);
        let mut summary = exit.clone();
        self.assign(&mut summary, copies.iter().map(|copy| (copy.in_summary, copy.inside.into())))?;
        self.project(&mut summary, copies.iter().map(|copy| copy.in_summary).chain(result).collect())?;
        Ok(summary)
    }

    fn reveal(&self, procedure: u32, state: &mut State) -> Result<()> {
        self.forget(state, &self.copies(procedure).iter().map(|copy| copy.inside).collect::<Vec<_>>())
    }
}
