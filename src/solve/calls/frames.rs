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

use smallvec::SmallVec;

use super::layout::Layout;
use super::semantics::{Callee, Reply, Semantics, over_targets};
use super::variables::{Variables, Writes};
use crate::error::{Result, TryGrow, ensure};
use crate::graph::{Direction, Graph};
use crate::lattice::{Locals, Return, State, VariableSet};
use crate::problem::{Calls, Problem};
use crate::program::{Action, Call, Expr, Procedure, Var};

/// Each costs a dimension in every state of the procedure.
const GLOBALS_WITH_GHOSTS: usize = 32;

pub(super) struct Frames {
    problem: Rc<Problem>,
    locals: Locals,
    /// By procedure.
    writes: Vec<Writes>,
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
        if is_relational {
            // The ghosts are locals too, so the sets that calls use can only be made after them.
            copies = make_copies(problem, layout, &variables)?;
        }
        let locals = variables.locals(problem);
        let writes = variables.writes(problem, layout, &locals)?;
        let spares_globals = is_relational || problem.options.calls == Calls::Tabulation;
        Ok(Frames { problem: Rc::clone(problem), locals, writes, copies, spares_globals })
    }

    fn copies(&self, procedure: u32) -> &[EntryCopy] {
        self.copies.get(procedure as usize).map_or(&[], |copies| copies)
    }

    fn assign(&self, state: &mut State, pairs: impl Iterator<Item = (Var, Expr)>) -> Result<()> {
        let pairs: SmallVec<[_; 8]> = pairs.collect();
        if pairs.is_empty() { Ok(()) } else { self.domain().apply(state, Action::Assign(&pairs), self.problem.scope()) }
    }

    fn forget(&self, state: &mut State, variables: &[Var]) -> Result<()> {
        if variables.is_empty() || !state.is_reachable() {
            return Ok(());
        }
        self.domain().require_numeric()?.forget(state, variables, self.problem.scope())
    }

    /// Leaves only the globals and `kept`.
    fn project(&self, state: &mut State, kept: impl Iterator<Item = Var>) -> Result<()> {
        if !state.is_reachable() {
            return Ok(());
        }
        let mut kept: SmallVec<[Var; 8]> = kept.collect();
        kept.sort_unstable();
        self.domain().require_numeric()?.forget_locals(state, &kept, &self.locals, self.problem.scope())
    }

    fn enter(&self, call: &Call, target: u32, before: &State) -> Result<State> {
        let parameters = self.problem.procedures[target as usize].parameters.iter().copied();
        let mut entry = before.clone();
        self.assign(&mut entry, parameters.clone().zip(call.arguments.iter().copied()))?;
        self.project(&mut entry, parameters)?;
        Ok(entry)
    }

    fn leave(&self, call: &Call, target: u32, before: &State, reply: Reply) -> Result<State> {
        let Reply { entry, mut summary } = reply;
        if let Some(result) = self.problem.procedures[target as usize].result.filter(|&own| Some(own) != call.result) {
            self.assign(&mut summary, call.result.map(|receiver| (receiver, result.into())).into_iter())?;
            self.forget(&mut summary, &[result])?;
        }
        if !summary.is_reachable() {
            return Ok(summary);
        }
        let copies: Vec<Var> = self.copies(target).iter().map(|copy| copy.in_summary).collect();
        let globals = self.copies(target).iter().skip(call.arguments.len()).map(|copy| copy.original.into());
        let mut after = before.clone();
        self.assign(&mut after, copies.iter().copied().zip(call.arguments.iter().copied().chain(globals)))?;
        if !after.is_reachable() {
            return Ok(after);
        }
        let Writes { assigned, is_open } = &self.writes[target as usize];
        let returned = Return {
            summary: &summary,
            entry: &entry,
            written: if self.spares_globals && !is_open { assigned } else { &VariableSet::ALL },
            locals: &self.locals,
            receiver: call.result,
            copies: &copies,
        };
        self.domain().require_numeric()?.return_from_call(&mut after, returned, self.problem.scope())?;
        self.forget(&mut after, &copies)?;
        Ok(after)
    }

    fn unknown(&self, number: u32, call: &Call, before: &State) -> Result<State> {
        let mut after = before.clone();
        if let Some(transfer) = &self.problem.options.call_transfers.unknown {
            self.forget(&mut after, call.result.as_slice())?;
            transfer.apply(number, None, before, &mut after, &self.problem)?;
            return Ok(after);
        }
        let top = self.domain().top(self.problem.scope())?;
        let returned = Return {
            summary: &top,
            entry: &top,
            written: &VariableSet::ALL,
            locals: &self.locals,
            receiver: call.result,
            copies: &[],
        };
        self.domain().require_numeric()?.return_from_call(&mut after, returned, self.problem.scope())?;
        Ok(after)
    }
}

/// By procedure. One that nothing calls needs none.
fn make_copies(problem: &Problem, layout: &Layout, variables: &Variables) -> Result<Vec<Vec<EntryCopy>>> {
    let locals = variables.locals(problem);
    let writes = variables.writes(problem, layout, &locals)?;
    let mut terms = problem.scope().terms_mut();
    let mut copies = Vec::new();
    for ((procedure, writes), number) in problem.procedures.iter().zip(&writes).zip(0..) {
        if layout.call_graph.onward(number, Direction::Backward).next().is_none() {
            copies.try_push(Vec::new())?;
            continue;
        }
        let copy = |(index, original)| {
            let ty = terms.var_type(original);
            let inside = terms.ghost(ty, 2 * index)?;
            let in_summary = terms.ghost(ty, 2 * index + 1)?;
            Ok(EntryCopy { original, inside, in_summary })
        };
        let globals = writes.assigned.first_outside(&locals.set, GLOBALS_WITH_GHOSTS);
        let originals = procedure.parameters.iter().copied().chain(globals);
        copies.try_push(originals.enumerate().map(copy).collect::<Result<_>>()?)?;
    }
    Ok(copies)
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
        let copies = self.copies(procedure);
        let result = self.problem.procedures[procedure as usize].result;
        let mut summary = exit.clone();
        self.assign(&mut summary, copies.iter().map(|copy| (copy.in_summary, copy.inside.into())))?;
        self.project(&mut summary, copies.iter().map(|copy| copy.in_summary).chain(result))?;
        Ok(summary)
    }

    fn share_parts(&self, procedure: u32, state: &mut State) -> Result<()> {
        // A widened relational state would lose the unclosed form on which the next widening has to build.
        if self.domain().require_numeric()?.is_relational() {
            return Ok(());
        }
        let Procedure { parameters, result, .. } = &self.problem.procedures[procedure as usize];
        self.project(state, parameters.iter().copied().chain(*result))
    }

    fn reveal(&self, procedure: u32, state: &mut State) -> Result<()> {
        self.forget(state, &self.copies(procedure).iter().map(|copy| copy.inside).collect::<Vec<_>>())
    }
}
