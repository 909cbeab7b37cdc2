//! Brings all contexts to a fixpoint together.
//!
//! Each context has an [`Iteration`] of its own. A call to a context that is not up to date suspends
//! the caller, and the callee goes on an explicit stack. A call to one that is on the stack already
//! takes its summary so far, and is visited again when that changes. The first context of a cycle
//! stays on the stack until the cycle is stable, and is narrowed before its caller goes on.
//!
//! Two kinds of value are widened: the summary of a recursive procedure, and a shared context's
//! entry value when one and the same call keeps adding to it.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::body_flow::BodyRun;
use super::contexts::{Contexts, Key, select};
use super::semantics::Reply;
use crate::engine::store::states::End;
use crate::engine::{Budget, Extrapolation, Iteration, Outcome, ScheduleKind, descend};
use crate::error::{ErrorKind, Result, TryGrow};
use crate::graph::NONE;
use crate::lattice::{Erased, State};
use crate::problem::{Problem, Update};

/// How often a context is narrowed before its callers go on, and how often all are narrowed at the end.
const DESCENTS: u32 = 8;
/// Looking a context up costs a step for every so many entry values that it is compared with.
const COMPARISONS_PER_STEP: u64 = 16;

/// How far one context has got.
#[derive(Default)]
struct ContextStatus {
    /// `None` until it is first run, and again when it has to start afresh.
    iteration: Option<Iteration>,
    /// Nodes whose transfers have to be applied again.
    outdated: Vec<u32>,
    is_current: bool,
    is_on_stack: bool,
    /// Its place in the order in which contexts first left the stack, so mostly callees first.
    rank: Option<u32>,
    summary_growths: u32,
    /// Since it went on the stack.
    has_widened: bool,
    /// Whether it has run again since, which makes it the head of a cycle.
    may_narrow: bool,
    descents: u32,
    /// What the latest call has brought to a shared context, unless its entry has been lowered since.
    latest_brought: State,
}

/// A context on the stack, which also sees to the contexts that were first analysed for its sake.
struct Frame {
    context: u32,
    first_rank: u32,
    /// Where its sweep over them has got to.
    next_rank: u32,
    passes: u32,
    /// The contexts that its suspended call waits for.
    awaited: Vec<u32>,
}

pub(super) struct CallSchedule<'a> {
    problem: &'a Problem,
    contexts: &'a mut Contexts,
    /// That of each context's own iteration.
    schedule: ScheduleKind,
    extrapolation: &'a Extrapolation<'a>,
    statuses: Vec<ContextStatus>,
    stack: Vec<Frame>,
    /// The rank and number of each context that is out of date and has left the stack.
    pending: BTreeSet<(u32, u32)>,
    ranks: u32,
}

impl<'a> CallSchedule<'a> {
    pub(super) fn solve(
        problem: &'a Problem,
        contexts: &'a mut Contexts,
        roots: Vec<(u32, State)>,
        schedule: ScheduleKind,
        extrapolation: &'a Extrapolation<'a>,
        budget: &mut Budget,
    ) -> Result<()> {
        let (statuses, stack, pending) = Default::default();
        let mut schedule =
            CallSchedule { problem, contexts, schedule, extrapolation, statuses, stack, pending, ranks: 0 };
        schedule.ascend_and_descend(roots, budget).map_err(|error| {
            let (procedure, count) = schedule.contexts.busiest();
            match problem.procedures.get(procedure as usize) {
                Some(busiest)
                    if count > 1 && matches!(error.kind(), ErrorKind::StepBudget | ErrorKind::MemoryBudget) =>
                {
                    error.at(format_args!("with {count} contexts of `{}`", busiest.name))
                }
                _ => error,
            }
        })
    }

    fn widens(&self) -> bool {
        self.extrapolation.delay.is_some()
    }

    fn lattice(&self) -> Erased<'_> {
        Erased { domain: self.contexts.semantics.domain(), scope: self.problem.scope() }
    }

    fn ascend_and_descend(&mut self, roots: Vec<(u32, State)>, budget: &mut Budget) -> Result<()> {
        for (procedure, value) in roots {
            let (number, _) = self.context_covering(None, procedure, &value, 0)?;
            let Contexts { semantics, all, .. } = &mut *self.contexts;
            semantics.domain().join(all[number as usize].root.get_or_insert_default(), &value, self.problem.scope())?;
        }
        (0..self.statuses.len() as u32).try_for_each(|root| self.update(root, budget))?;
        self.settle(budget)?;
        let passes = if self.widens() { self.problem.options.narrowing_passes.min(DESCENTS) } else { 0 };
        for _ in 0..passes {
            let mut bottom_up: Vec<u32> = (0..self.statuses.len() as u32).collect();
            bottom_up.sort_unstable_by_key(|&number| self.statuses[number as usize].rank);
            let mut has_lowered = false;
            for &number in bottom_up.iter().rev() {
                has_lowered |= self.lower_entry(number)?;
                self.update(number, budget)?;
            }
            for &number in &bottom_up {
                self.update(number, budget)?;
                has_lowered |= self.lower_summary(number)?;
            }
            if !has_lowered {
                break;
            }
            self.settle(budget)?;
        }
        Ok(())
    }

    /// Updates every context, and drops those that the result does not need.
    fn settle(&mut self, budget: &mut Budget) -> Result<()> {
        let mut next_rank = 0;
        while let Some(number) = next_pending(&self.pending, 0, &mut next_rank) {
            self.update(number, budget)?;
        }
        self.statuses = select(std::mem::take(&mut self.statuses), &self.contexts.keep_live()?);
        Ok(())
    }

    /// Makes one context current. Its callers may go out of date.
    fn update(&mut self, number: u32, budget: &mut Budget) -> Result<()> {
        self.push(number)?;
        while let Some(frame) = self.stack.last_mut() {
            let (number, status) = (frame.context, &mut self.statuses[frame.context as usize]);
            if let Some(callee) = frame.awaited.pop() {
                self.push(callee)?;
            } else if !status.is_current {
                self.run(number, budget)?;
            } else if let Some(member) = next_pending(&self.pending, frame.first_rank, &mut frame.next_rank) {
                self.push(member)?;
            } else if status.may_narrow
                && frame.passes < self.problem.options.narrowing_passes
                && status.descents < DESCENTS
            {
                (frame.passes, status.descents) = (frame.passes + 1, status.descents + 1);
                let has_lowered = self.lower_summary(number)? | self.lower_entry(number)?;
                self.statuses[number as usize].may_narrow = has_lowered;
            } else {
                status.is_on_stack = false;
                status.rank.get_or_insert(self.ranks);
                self.ranks += u32::from(status.rank == Some(self.ranks));
                self.stack.pop();
            }
        }
        Ok(())
    }

    fn push(&mut self, context: u32) -> Result<()> {
        let status = &mut self.statuses[context as usize];
        if status.is_current || status.is_on_stack {
            return Ok(());
        }
        (status.is_on_stack, status.has_widened, status.may_narrow) = (true, false, false);
        self.pending.remove(&(status.rank.unwrap_or(NONE), context));
        self.stack.try_push(Frame {
            context,
            first_rank: self.ranks,
            next_rank: self.ranks,
            passes: 0,
            awaited: Vec::new(),
        })
    }

    fn outdate(&mut self, context: u32, node: Option<u32>) {
        let status = &mut self.statuses[context as usize];
        status.outdated.extend(node);
        status.is_current = false;
        if let Some(rank) = status.rank.filter(|_| !status.is_on_stack) {
            self.pending.insert((rank, context));
        }
    }

    /// Iterates the context on top of the stack until it is stable, or a call has to wait.
    fn run(&mut self, number: u32, budget: &mut Budget) -> Result<()> {
        let (bodies, semantics) = (Rc::clone(&self.contexts.bodies), Rc::clone(&self.contexts.semantics));
        let (context, status) = (&mut self.contexts.all[number as usize], &mut self.statuses[number as usize]);
        let body = bodies.of(context.procedure);
        let mut states = std::mem::take(&mut context.states);
        let is_fresh = status.iteration.is_none();
        let mut iteration = status.iteration.take().unwrap_or_default();
        if is_fresh {
            iteration.start(&body.order)?;
        }
        for node in status.outdated.drain(..) {
            states.invalidate(node);
            iteration.worklist.insert(body.order.position(node));
        }
        status.is_current = true;
        status.may_narrow |= status.has_widened;

        let (problem, schedule, extrapolation) = (self.problem, self.schedule, self.extrapolation);
        let (entry, mut awaited) = (context.entry.clone(), Vec::new());
        let procedure = context.procedure;
        let run = BodyRun {
            semantics: &*semantics,
            body,
            procedure,
            entry,
            call: &mut |slot, state| self.call(number, slot, state, &mut awaited),
            iteration: &mut iteration,
            schedule,
            extrapolation,
            budget,
        };
        let outcome = states.fill(semantics.domain(), problem.scope(), run);
        self.contexts.all[number as usize].states = states;
        self.statuses[number as usize].iteration = Some(iteration);
        while self.contexts.comparisons >= COMPARISONS_PER_STEP {
            self.contexts.comparisons -= COMPARISONS_PER_STEP;
            budget.step()?;
        }
        match (outcome?, self.stack.last_mut()) {
            (Outcome::Suspended, Some(frame)) => {
                awaited.reverse();
                frame.awaited = awaited;
                Ok(())
            }
            _ => self.publish(number),
        }
    }

    /// Applies a call of the running context, or lists the contexts that have to be analysed first.
    fn call(&mut self, caller: u32, slot: u32, state: &mut State, awaited: &mut Vec<u32>) -> Result<Outcome> {
        let context = &mut self.contexts.all[caller as usize];
        let (call, node) = self.contexts.bodies.of(context.procedure).calls[slot as usize];
        let earlier = std::mem::take(&mut context.links[slot as usize].callees);
        if !state.is_reachable() {
            return Ok(Outcome::Finished);
        }
        let mut links = std::mem::take(&mut context.links[slot as usize]);
        let (semantics, widens, mut has_grown) = (Rc::clone(&self.contexts.semantics), self.widens(), false);
        *state = semantics.call(call, state, &mut |procedure, entry| {
            let (number, grew) = self.context_covering(Some((caller, call)), procedure, &entry, links.growths)?;
            let (callee, status) = (&mut self.contexts.all[number as usize], &self.statuses[number as usize]);
            has_grown |= grew && callee.key != Key::Entry;
            if earlier.get(links.callees.len()).is_none_or(|link| link.0 != number) {
                callee.callers.try_push((caller, slot))?;
            }
            // Only narrowing asks what a call has brought.
            links.callees.push((number, if widens { entry } else { State::Unreachable }));
            if status.is_current || status.is_on_stack {
                callee.readers.try_push((caller, node))?;
                return Ok(Reply { entry: callee.entry.clone(), summary: callee.summary.clone() });
            }
            awaited.try_push(number)?;
            Ok(Reply { entry: callee.entry.clone(), summary: State::Unreachable })
        })?;
        links.growths = links.growths.saturating_add(has_grown.into());
        self.contexts.all[caller as usize].links[slot as usize] = links;
        if awaited.is_empty() {
            return Ok(Outcome::Finished);
        }
        self.outdate(caller, Some(node));
        Ok(Outcome::Suspended)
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

    fn publish(&mut self, number: u32) -> Result<()> {
        let result = self.result(number)?;
        let context = &self.contexts.all[number as usize];
        let mut summary = context.summary.clone();
        let has_changed = if self.widens() && !self.contexts.is_recursive[context.procedure as usize] {
            // It depends on itself only through entry values, which are widened, so it may also follow them down.
            summary = result;
            !self.contexts.semantics.domain().equal(&summary, &context.summary, self.problem.scope())?
        } else {
            let growth = self.grow(&mut summary, &result, self.statuses[number as usize].summary_growths)?;
            let status = &mut self.statuses[number as usize];
            status.summary_growths = status.summary_growths.saturating_add(growth.is_some().into());
            status.has_widened |= growth == Some(Update::Widen);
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
    fn context_covering(
        &mut self,
        caller: Option<(u32, u32)>,
        procedure: u32,
        value: &State,
        contributions: u32,
    ) -> Result<(u32, bool)> {
        let number = self.contexts.find(caller, procedure, value)?;
        if number as usize == self.statuses.len() {
            self.statuses.try_push(ContextStatus::default())?;
            return Ok((number, true));
        }
        let context = &self.contexts.all[number as usize];
        if context.key == Key::Entry {
            return Ok((number, false));
        }
        let mut entry = context.entry.clone();
        let latest = std::mem::replace(&mut self.statuses[number as usize].latest_brought, value.clone());
        let growth = self.grow(&mut entry, &self.contexts.news(value, &latest, &context.entry), contributions)?;
        if growth.is_none() {
            return Ok((number, false));
        }
        // Joining two summaries would be unsound, so the context is analysed again.
        self.contexts.all[number as usize].entry = entry;
        self.statuses[number as usize].has_widened |= growth == Some(Update::Widen);
        self.outdate(number, self.contexts.bodies.of(procedure).start);
        Ok((number, true))
    }

    /// `stored` after one descending step to `new`, if that is lower.
    fn lowered(&self, stored: &State, new: &State) -> Result<Option<State>> {
        let (domain, scope) = (self.contexts.semantics.domain(), self.problem.scope());
        if domain.leq(stored, new, scope)? || !domain.leq(new, stored, scope)? {
            return Ok(None);
        }
        let mut lowered = stored.clone();
        Ok(descend(&mut self.lattice(), &mut lowered, new)?.then_some(lowered))
    }

    fn lower_summary(&mut self, number: u32) -> Result<bool> {
        let context = &self.contexts.all[number as usize];
        if !self.contexts.is_recursive[context.procedure as usize] {
            return Ok(false);
        }
        let Some(summary) = self.lowered(&context.summary, &self.result(number)?)? else { return Ok(false) };
        self.set_summary(number, summary);
        Ok(true)
    }

    fn lower_entry(&mut self, number: u32) -> Result<bool> {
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
        self.statuses[number as usize].latest_brought = State::Unreachable;
        self.outdate(number, None);
        Ok(true)
    }
}

/// Sweeps round and round the pending contexts from `first_rank` on.
fn next_pending(pending: &BTreeSet<(u32, u32)>, first_rank: u32, next_rank: &mut u32) -> Option<u32> {
    let from = |rank| pending.range((rank, 0)..).next();
    let &(rank, context) = from(*next_rank).or_else(|| from(first_rank))?;
    *next_rank = rank + 1;
    Some(context)
}
