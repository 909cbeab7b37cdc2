//! How the two ends of a context, its entry value and its summary, grow and descend.
//!
//! Two kinds of value are widened: the summary of a recursive procedure, and a shared context's entry value when one
//! and the same call keeps adding to it. The head of a cycle is narrowed before its caller goes on.

use super::super::contexts::Key;
use super::{CallSchedule, ContextStatus};
use crate::engine::descend;
use crate::engine::store::states::End;
use crate::error::{Result, TryGrow};
use crate::lattice::{Erased, State};
use crate::problem::Update;

/// How often a context is narrowed before its callers go on, and how often all are narrowed at the end.
pub(super) const DESCENTS: u32 = 8;

/// What has happened to the ends of one context.
#[derive(Default)]
pub(super) struct EndHistory {
    summary_growths: u32,
    descents: u32,
    /// What the latest call has brought to a shared context, unless its entry has been lowered since.
    latest_brought: State,
    /// Since it went on the stack.
    has_widened: bool,
    /// Whether it has run again since, which makes it the head of a cycle.
    may_narrow: bool,
    /// The descents since it went on the stack.
    passes: u32,
}

impl EndHistory {
    pub(super) fn note_going_on_stack(&mut self) {
        self.has_widened = false;
        self.may_narrow = false;
        self.passes = 0;
    }

    pub(super) fn note_run(&mut self) {
        self.may_narrow |= self.has_widened;
    }
}

impl CallSchedule<'_> {
    fn lattice(&self) -> Erased<'_> {
        Erased { domain: self.contexts.semantics.domain(), scope: self.problem.scope() }
    }

    fn history(&mut self, number: u32) -> &mut EndHistory {
        &mut self.statuses[number as usize].history
    }

    /// Takes one descending step at a stable context. Returns false if none is due.
    pub(super) fn narrow(&mut self, number: u32) -> Result<bool> {
        let most_passes = self.problem.options.narrowing_passes;
        let history = self.history(number);
        if !history.may_narrow || history.passes >= most_passes || history.descents >= DESCENTS {
            return Ok(false);
        }
        history.passes += 1;
        history.descents += 1;
        let has_lowered = self.lower_summary(number)? | self.lower_entry(number)?;
        self.history(number).may_narrow = has_lowered;
        Ok(true)
    }

    /// What the context's states say now of its exit.
    fn result(&self, number: u32) -> Result<State> {
        let context = &self.contexts.all[number as usize];
        let end = self.contexts.bodies.of(context.procedure).end;
        match end.map(|end| context.states.state(End::LeavingNode(end), self.problem.scope())) {
            Some(exit) if exit.is_reachable() => self.contexts.semantics.summarise(context.procedure, &exit),
            _ => Ok(State::Unreachable),
        }
    }

    /// Brings the summary up to date after a run.
    pub(super) fn publish(&mut self, number: u32) -> Result<()> {
        let result = self.result(number)?;
        let context = &self.contexts.all[number as usize];
        let mut summary = context.summary.clone();
        let has_changed = if self.widens() && !self.contexts.is_recursive(context.procedure) {
            // It depends on itself only through entry values, which are widened, so it may also follow them down.
            summary = result;
            !self.contexts.semantics.domain().equal(&summary, &context.summary, self.problem.scope())?
        } else {
            let growth = self.grow(&mut summary, &result, self.statuses[number as usize].history.summary_growths)?;
            if growth.is_some() {
                self.contexts.semantics.share_parts(context.procedure, &mut summary)?;
            }
            let history = self.history(number);
            history.summary_growths = history.summary_growths.saturating_add(growth.is_some().into());
            history.has_widened |= growth == Some(Update::Widen);
            growth.is_some()
        };
        if has_changed {
            self.set_summary(number, summary);
        }
        Ok(())
    }

    fn set_summary(&mut self, number: u32, summary: State) {
        let context = &mut self.contexts.all[number as usize];
        context.summary = summary;
        std::mem::take(&mut context.readers).into_iter().for_each(|(reader, node)| self.outdate(reader, Some(node)));
    }

    /// Makes `held` cover `new`. The first contribution to a value is not yet a sign of a cycle.
    fn grow(&self, held: &mut State, new: &State, contributions: u32) -> Result<Option<Update>> {
        match contributions.checked_sub(1) {
            Some(growths) => self.extrapolation.grow(&mut self.lattice(), held, new, growths),
            None => Ok(self.contexts.semantics.domain().join(held, new, self.problem.scope())?.then_some(Update::Join)),
        }
    }

    /// Finds a context whose entry covers `value`, and says whether that entry is new or has had to grow.
    pub(super) fn context_covering(
        &mut self,
        caller: Option<(u32, u32)>,
        procedure: u32,
        value: &State,
        contributions: u32,
    ) -> Result<(u32, bool)> {
        let number = self.contexts.find(caller, procedure, value)?;
        if number as usize == self.statuses.len() {
            self.statuses.try_push(ContextStatus::default())?;
            self.agenda
                .add(self.contexts.bodies.of(procedure).nodes.len(), self.contexts.is_within_recursion(procedure))?;
            return Ok((number, true));
        }
        let context = &self.contexts.all[number as usize];
        if context.key == Key::Entry {
            return Ok((number, false));
        }
        let mut entry = context.entry.clone();
        let latest = std::mem::replace(&mut self.statuses[number as usize].history.latest_brought, value.clone());
        let growth = self.grow(&mut entry, &self.contexts.news(value, &latest, &context.entry), contributions)?;
        if growth.is_none() {
            return Ok((number, false));
        }
        self.contexts.semantics.share_parts(procedure, &mut entry)?;
        // Joining two summaries would be unsound, so the context is analysed again.
        self.contexts.all[number as usize].entry = entry;
        self.history(number).has_widened |= growth == Some(Update::Widen);
        self.outdate(number, self.contexts.bodies.of(procedure).start);
        Ok((number, true))
    }

    /// `stored` after one descending step to `new`, if that is lower.
    fn lowered(&self, stored: &State, new: &State) -> Result<Option<State>> {
        let Erased { domain, scope } = self.lattice();
        if domain.leq(stored, new, scope)? || !domain.leq(new, stored, scope)? {
            return Ok(None);
        }
        let mut lowered = stored.clone();
        Ok(descend(&mut self.lattice(), &mut lowered, new)?.then_some(lowered))
    }

    pub(super) fn lower_summary(&mut self, number: u32) -> Result<bool> {
        let context = &self.contexts.all[number as usize];
        if !self.contexts.is_recursive(context.procedure) {
            return Ok(false);
        }
        let Some(summary) = self.lowered(&context.summary, &self.result(number)?)? else { return Ok(false) };
        self.set_summary(number, summary);
        Ok(true)
    }

    pub(super) fn lower_entry(&mut self, number: u32) -> Result<bool> {
        if self.contexts.all[number as usize].key == Key::Entry {
            return Ok(false);
        }
        let brought = self.contexts.brought_to(number)?;
        let Some(entry) = self.lowered(&self.contexts.all[number as usize].entry, &brought)? else { return Ok(false) };
        // It starts afresh, since a value that merely circulates in a loop cannot be narrowed.
        let context = &mut self.contexts.all[number as usize];
        context.entry = entry;
        let body = self.contexts.bodies.of(context.procedure);
        context.states.reset(body.store, &body.graph, self.contexts.semantics.domain(), self.problem.scope())?;
        context.links.iter_mut().for_each(|links| links.callees.clear());
        self.statuses[number as usize].iteration = None;
        self.history(number).latest_brought = State::Unreachable;
        self.outdate(number, None);
        Ok(true)
    }
}
