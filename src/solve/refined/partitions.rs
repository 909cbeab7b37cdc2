//! Rewrites a problem so that its states have partitions. A host's code goes on seeing states of its own domain.

use std::rc::Rc;

use super::cases::Cases;
use super::turns::Turns;
use crate::domain::Partitioned;
use crate::error::Result;
use crate::lattice::{Domain, Scope, State};
use crate::problem::{CallTransfer, Problem, Step, Tracer, Transfer};
use crate::program::{Action, Site};

/// A turn is the last statement of its edge, so offsets keep their meaning.
pub(super) fn with_partitions(plain: &Rc<Problem>, turns: Turns, cases: Cases) -> Result<Problem> {
    let Turns { edges, turns, at_start: limit, .. } = turns;
    let domain = Rc::new(Partitioned { inner: plain.domain().clone(), limit, turns, cases });
    let mut problem = Problem::clone(plain);
    problem.set_domain(Domain::from(Rc::clone(&domain) as Rc<_>))?;
    for (edge, number) in edges.into_iter().zip(0..) {
        problem.add(Site::Edge(edge), Action::Turn(number))?;
    }
    let host = HostView { domain, problem: Rc::clone(plain) };
    problem.wrap_callbacks(|callback| Rc::new(InEachPartition(callback, host.clone())));
    let options = &mut problem.options;
    options.tracer = options.tracer.take().map(|tracer| Rc::new(InEachPartition(tracer, host.clone())) as _);
    let transfers = &mut options.call_transfers;
    for transfer in [&mut transfers.enter, &mut transfers.leave, &mut transfers.bypass, &mut transfers.unknown] {
        *transfer = transfer.take().map(|transfer| Rc::new(InEachPartition(transfer, host.clone())) as _);
    }
    // Contexts are told apart by their entry values, which histories would multiply. Numeric domains see to that.
    if plain.domain().numeric().is_none() {
        transfers.enter = Some(Rc::new(MergedEntry(transfers.enter.take(), host)));
    }
    Ok(problem)
}

#[derive(Clone)]
struct HostView {
    domain: Rc<Partitioned>,
    /// As the host knows it.
    problem: Rc<Problem>,
}

impl HostView {
    fn merged(&self, state: &State) -> Result<State> {
        self.domain.merged(state, self.problem.scope())
    }
}

/// A host's callback, which is shown one partition at a time, or all of them merged if it only looks.
struct InEachPartition<C: ?Sized>(Rc<C>, HostView);

impl Transfer for InEachPartition<dyn Transfer> {
    fn apply(&self, site: Site, state: &mut State, _domain: &Domain, scope: &Rc<Scope>) -> Result<()> {
        Partitioned::for_each(state, |state| self.0.apply(site, state, self.1.problem.domain(), scope))
    }
}

impl CallTransfer for InEachPartition<dyn CallTransfer> {
    fn apply(&self, call: u32, target: Option<u32>, caller: &State, state: &mut State, _: &Problem) -> Result<()> {
        let caller = self.1.merged(caller)?;
        Partitioned::for_each(state, |state| self.0.apply(call, target, &caller, state, &self.1.problem))
    }
}

impl Tracer for InEachPartition<dyn Tracer> {
    fn step(&self, step: &Step, _problem: &Problem) -> Result<()> {
        let (entering, leaving) = (self.1.merged(&step.entering)?, self.1.merged(&step.leaving)?);
        self.0.step(&Step { entering, leaving, ..*step }, &self.1.problem)
    }
}

struct MergedEntry(Option<Rc<dyn CallTransfer>>, HostView);

impl CallTransfer for MergedEntry {
    fn apply(
        &self,
        call: u32,
        target: Option<u32>,
        caller: &State,
        state: &mut State,
        problem: &Problem,
    ) -> Result<()> {
        if let Some(enter) = &self.0 {
            enter.apply(call, target, caller, state, problem)?;
        }
        *state = self.1.domain.whole(self.1.merged(state)?, problem.scope());
        Ok(())
    }
}
