//! Brings all contexts to a fixpoint together.
//!
//! Each context has an [`Iteration`] of its own. The [`agenda`] says which one goes on, and [`ends`] what becomes of its
//! entry value and its summary.

mod agenda;
mod ends;

use std::rc::Rc;

use super::body_flow::BodyRun;
use super::contexts::{Contexts, Key, select};
use super::semantics::Reply;
use crate::engine::{Budget, Completion, Extrapolation, Iteration, ScheduleKind};
use crate::error::{Error, ErrorKind, Result, TryGrow};
use crate::lattice::State;
use crate::problem::Problem;
use agenda::{Agenda, ContextSweep, Task};
use ends::{DESCENTS, EndHistory};

/// Looking a context up costs a step for every so many entry values that it is compared with.
const COMPARISONS_PER_STEP: u64 = 16;

/// How far one context has got.
#[derive(Default)]
struct ContextStatus {
    /// `None` until it is first run, and again when it has to start afresh.
    iteration: Option<Iteration>,
    /// Nodes whose transfers have to be applied again.
    outdated: Vec<u32>,
    history: EndHistory,
}

pub(super) struct CallSchedule<'a> {
    problem: &'a Problem,
    contexts: &'a mut Contexts,
    /// That of each context's own iteration.
    schedule: ScheduleKind,
    extrapolation: &'a Extrapolation<'a>,
    statuses: Vec<ContextStatus>,
    agenda: Agenda,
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
        let mut schedule = CallSchedule {
            problem,
            contexts,
            schedule,
            extrapolation,
            statuses: Vec::new(),
            agenda: Agenda::default(),
        };
        let outcome = schedule.ascend(roots, budget).and_then(|()| schedule.descend(budget));
        outcome.map_err(|error| schedule.with_busiest(error))
    }

    /// A budget mostly runs out because one procedure has many contexts.
    fn with_busiest(&self, error: Error) -> Error {
        let (procedure, count) = self.contexts.busiest();
        let is_budget = matches!(error.kind(), ErrorKind::StepBudget | ErrorKind::MemoryBudget);
        match self.problem.procedures.get(procedure as usize) {
            Some(busiest) if count > 1 && is_budget => {
                error.at(format_args!("with {count} contexts of `{}`", busiest.name))
            }
            _ => error,
        }
    }

    fn widens(&self) -> bool {
        self.extrapolation.delay.is_some()
    }

    fn ascend(&mut self, roots: Vec<(u32, State)>, budget: &mut Budget) -> Result<()> {
        for (procedure, value) in roots {
            let (number, _) = self.context_covering(None, procedure, &value, 0)?;
            let Contexts { semantics, all, .. } = &mut *self.contexts;
            semantics.domain().join(all[number as usize].root.get_or_insert_default(), &value, self.problem.scope())?;
        }
        (0..self.statuses.len() as u32).try_for_each(|root| self.update(root, budget))?;
        self.settle(budget)
    }

    /// Lowers entry values from the callers down, and then summaries from the callees up.
    fn descend(&mut self, budget: &mut Budget) -> Result<()> {
        let passes = if self.widens() { self.problem.options.narrowing_passes.min(DESCENTS) } else { 0 };
        for _ in 0..passes {
            let bottom_up = self.agenda.bottom_up();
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
        let mut sweep = ContextSweep::default();
        while let Some(number) = self.agenda.next_pending(&mut sweep) {
            self.update(number, budget)?;
        }
        let live = self.contexts.keep_live()?;
        self.statuses = select(std::mem::take(&mut self.statuses), &live);
        self.agenda.keep(&live);
        Ok(())
    }

    /// Makes one context current. Its callers may go out of date.
    fn update(&mut self, number: u32, budget: &mut Budget) -> Result<()> {
        let mut next = self.agenda.push(number)?;
        while let Some(task) = next {
            match task {
                Task::Begin(number) => self.begin(number),
                Task::Run(number) => self.run(number, budget)?,
                Task::Narrow(number) if self.narrow(number)? => {}
                Task::Narrow(_) | Task::Leave => self.agenda.pop(),
            }
            next = self.agenda.next_task()?;
        }
        Ok(())
    }

    fn begin(&mut self, number: u32) {
        self.statuses[number as usize].history.note_going_on_stack();
        self.contexts.count_analysis(number);
        if self.contexts.policy.calls_for_rounds(self.widens()) {
            self.agenda.work_in_rounds();
        }
    }

    fn outdate(&mut self, context: u32, node: Option<u32>) {
        self.statuses[context as usize].outdated.extend(node);
        self.agenda.outdate(context);
    }

    /// Iterates the context on top of the stack until it is stable, or a call has to wait.
    fn run(&mut self, number: u32, budget: &mut Budget) -> Result<()> {
        let bodies = Rc::clone(&self.contexts.bodies);
        let semantics = Rc::clone(&self.contexts.semantics);
        let context = &mut self.contexts.all[number as usize];
        let status = &mut self.statuses[number as usize];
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
        status.history.note_run();

        let CallSchedule { problem, schedule, extrapolation, .. } = *self;
        let mut awaited = Vec::new();
        let run = BodyRun {
            semantics: &*semantics,
            body,
            procedure: context.procedure,
            entry: context.entry.clone(),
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
        self.agenda.finish_run(awaited);
        match outcome? {
            Completion::Suspended => Ok(()),
            Completion::Finished => self.publish(number),
        }
    }

    /// Applies a call of the running context, or lists the contexts that have to be analysed first.
    fn call(&mut self, caller: u32, slot: u32, state: &mut State, awaited: &mut Vec<u32>) -> Result<Completion> {
        let context = &mut self.contexts.all[caller as usize];
        let (call, node) = self.contexts.bodies.of(context.procedure).calls[slot as usize];
        let earlier = std::mem::take(&mut context.links[slot as usize].callees);
        if !state.is_reachable() {
            return Ok(Completion::Finished);
        }
        let mut links = std::mem::take(&mut context.links[slot as usize]);
        let semantics = Rc::clone(&self.contexts.semantics);
        let widens = self.widens();
        let mut has_grown = false;
        *state = semantics.call(call, state, &mut |procedure, entry| {
            let (number, grew) = self.context_covering(Some((caller, call)), procedure, &entry, links.growths)?;
            let callee = &mut self.contexts.all[number as usize];
            has_grown |= grew && callee.key != Key::Entry;
            if earlier.get(links.callees.len()).is_none_or(|link| link.0 != number) {
                callee.callers.try_push((caller, slot))?;
            }
            // Only narrowing asks what a call has brought.
            links.callees.push((number, if widens { entry } else { State::Unreachable }));
            if self.agenda.must_wait_for(number) {
                awaited.try_push(number)?;
                return Ok(Reply { entry: callee.entry.clone(), summary: State::Unreachable });
            }
            callee.readers.try_push((caller, node))?;
            Ok(Reply { entry: callee.entry.clone(), summary: callee.summary.clone() })
        })?;
        links.growths = links.growths.saturating_add(has_grown.into());
        self.contexts.all[caller as usize].links[slot as usize] = links;
        if awaited.is_empty() {
            return Ok(Completion::Finished);
        }
        self.outdate(caller, Some(node));
        Ok(Completion::Suspended)
    }
}
