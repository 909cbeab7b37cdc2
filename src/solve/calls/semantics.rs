//! What statements and calls do, apart from how contexts are told apart.

use std::ops::Range;
use std::rc::Rc;

use super::layout::in_flow;
use crate::error::Result;
use crate::lattice::{Domain, Scope, State};
use crate::problem::{CallTransfer, Point, Problem};
use crate::program::{Call, Site, Stmt};

/// Given a procedure and a reachable value that enters it, finds a context that covers that value.
pub(super) type Callee<'a> = &'a mut dyn FnMut(u32, State) -> Result<Reply>;

/// What a context tells a call.
pub(super) struct Reply {
    /// The value for which it is analysed.
    pub(super) entry: State,
    pub(super) summary: State,
}

/// The states are the problem's values or, in the functional method, functions on them.
/// Every state passed in is reachable. "Entry" and "exit" are meant in the direction of flow.
pub(super) trait Semantics {
    fn problem(&self) -> &Problem;

    fn domain(&self) -> &Domain {
        self.problem().domain()
    }

    /// Applies the statement that follows `point` in program order, which is no call.
    fn execute(&self, point: Point, statement: Stmt, state: &mut State) -> Result<()> {
        self.problem().execute(point.site, statement, state)
    }

    fn call(&self, call: u32, before: &State, callee: Callee<'_>) -> Result<State>;

    /// The state in which a procedure starts, given the value that enters it.
    fn begin(&self, _procedure: u32, entry: &State) -> Result<State> {
        Ok(entry.clone())
    }

    /// What callers need of the state at a procedure's exit.
    fn summarise(&self, _procedure: u32, exit: &State) -> Result<State> {
        Ok(exit.clone())
    }

    /// Lets an entry value or a summary that a join has made share its parts with equal ones, which changes no value.
    fn share_parts(&self, _procedure: u32, _state: &mut State) -> Result<()> {
        Ok(())
    }

    /// Takes out of a state what `begin` has put in.
    fn reveal(&self, _procedure: u32, _state: &mut State) -> Result<()> {
        Ok(())
    }
}

impl dyn Semantics + '_ {
    /// Applies some of a site's statements, counted in the direction of flow. None is a call.
    pub(super) fn run(&self, site: Site, range: Range<u32>, state: &mut State) -> Result<()> {
        for (offset, statement) in in_flow(self.problem(), site, range) {
            if state.is_reachable() {
                self.execute(Point { site, offset }, statement, state)?;
            }
        }
        Ok(())
    }
}

/// The join of `returned` over the call's targets, with `None` for unknown code.
pub(super) fn over_targets(
    call: &Call,
    domain: &Domain,
    scope: &Scope,
    returned: &mut dyn FnMut(Option<u32>) -> Result<State>,
) -> Result<State> {
    let mut after = State::Unreachable;
    for target in call.targets.iter().copied().map(Some).chain(call.may_be_unknown.then_some(None)) {
        domain.join(&mut after, &returned(target)?, scope)?;
    }
    Ok(after)
}

/// Values without variables, which cross a call as the host's callbacks say.
pub(super) struct Plain(pub(super) Rc<Problem>);

impl Plain {
    pub(super) fn enter(&self, call: u32, target: u32, before: &State) -> Result<State> {
        self.step(&self.0.options.call_transfers.enter, call, Some(target), before, before.clone())
    }

    fn step(
        &self,
        transfer: &Option<Rc<dyn CallTransfer>>,
        call: u32,
        target: Option<u32>,
        before: &State,
        mut state: State,
    ) -> Result<State> {
        if let Some(transfer) = transfer.as_ref().filter(|_| state.is_reachable()) {
            transfer.apply(call, target, before, &mut state, &self.0)?;
        }
        Ok(state)
    }
}

impl Semantics for Plain {
    fn problem(&self) -> &Problem {
        &self.0
    }

    fn call(&self, call: u32, before: &State, callee: Callee<'_>) -> Result<State> {
        let domain = self.0.domain();
        let scope = self.0.scope();
        let transfers = &self.0.options.call_transfers;
        let mut after = over_targets(&self.0.calls[call as usize], domain, scope, &mut |target| match target {
            Some(procedure) => match self.enter(call, procedure, before)? {
                State::Unreachable => Ok(State::Unreachable),
                entry => self.step(&transfers.leave, call, target, before, callee(procedure, entry)?.summary),
            },
            None if transfers.unknown.is_some() => self.step(&transfers.unknown, call, None, before, before.clone()),
            None => domain.top(scope).map_err(|error| error.at("a call to unknown code")),
        })?;
        if after.is_reachable() && transfers.bypass.is_some() {
            domain.join(&mut after, &self.step(&transfers.bypass, call, None, before, before.clone())?, scope)?;
        }
        Ok(after)
    }
}
