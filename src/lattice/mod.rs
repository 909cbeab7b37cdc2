//! What a solver needs to know of a domain, and the states that it moves about.

mod arena;
mod calls;
mod fallible;
mod host;
mod meter;
mod numeric;
mod scope;
mod state;
mod thresholds;
mod variable_set;

use std::any::Any;
use std::ops::Deref;
use std::rc::Rc;

pub(crate) use arena::{Arena, Slot};
pub(crate) use calls::{Locals, Return};
pub(crate) use fallible::{Erased, FallibleLattice, FallibleWidening, Holder};
pub(crate) use host::Reachable;
pub use host::{Lattice, Widening};
pub(crate) use meter::{Charge, Meter};
pub use numeric::Verdict;
pub(crate) use numeric::{Constraint, Facts, FixedFacts, Numeric};
pub(crate) use scope::{Allowance, Loss, Scope};
pub(crate) use state::{Payload, State};
pub(crate) use thresholds::{Families, Member, Rank, Stop, StopTable, Stops, Subject, Thresholds};
pub(crate) use variable_set::{Share, VariableSet};

use crate::error::{Error, Result, error};
pub(crate) use crate::number::Bounds;
use crate::program::{Action, Expr};

/// The operations of one domain.
///
/// Call them through [`Domain`], which deals with [`State::Unreachable`]: an implementation never
/// receives it, and may produce it. A domain holds no variables; those are in the [`Scope`], and a
/// state knows nothing of a variable that was added after it was made.
pub(crate) trait ErasedLattice: Any {
    /// As the problem file's `domain` line spells it.
    fn name(&self) -> String;

    /// Whether a fixpoint needs widening to be sure to end.
    fn has_infinite_chains(&self) -> bool;

    /// The least value: `Unreachable`, unless the domain has a least value of its own.
    fn bottom(&self, _scope: &Scope) -> Result<State> {
        Ok(State::Unreachable)
    }

    fn top(&self, scope: &Scope) -> Result<State>;

    /// The value to which the boundary's statements are applied.
    fn initial(&self, scope: &Scope) -> Result<State> {
        self.top(scope)
    }

    fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool>;

    /// Returns whether `into` grew. A state that did not grow keeps its representation.
    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool>;

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()>;

    /// `joined` lies above `old`. The result is the next call's `old`,
    /// so it must stay unclosed and unreduced.
    fn widen(&self, old: &mut State, joined: &State, _thresholds: &Thresholds, _scope: &Scope) -> Result<()> {
        *old = joined.clone();
        Ok(())
    }

    /// The textbook narrowing, whose descending chains are finite. `new` lies below `old`.
    fn narrow(&self, _old: &mut State, _new: &State, _scope: &Scope) -> Result<()> {
        Ok(())
    }

    /// One descending step of the solver. It caps their number, so all of `new` can be taken,
    /// which also recovers a bound that widening left at a threshold.
    fn descend(&self, old: &mut State, new: &State, _scope: &Scope) -> Result<()> {
        *old = new.clone();
        Ok(())
    }

    /// See [`FallibleWidening::rebase`].
    fn rebase(&self, _state: &State, _old_base: &State, _new_base: &State, _scope: &Scope) -> Option<State> {
        None
    }

    /// As `leq`, given that `covered` is reachable and lies below `b`. What `a` shares with that need not be looked at.
    fn leq_given(&self, a: &State, b: &State, _covered: &State, scope: &Scope) -> Result<bool> {
        self.leq(a, b, scope)
    }

    /// Equal for equal states, whatever their representation.
    fn hash(&self, _state: &State, _scope: &Scope) -> Result<u64> {
        Ok(0)
    }

    /// For people.
    fn describe(&self, state: &State, scope: &Scope) -> Result<String>;

    /// Refuses an action that `apply` could not carry out.
    fn accept(&self, action: Action<'_>) -> Result<()> {
        match action {
            Action::Assign(_) | Action::Assume(_) if self.numeric().is_some() => Ok(()),
            _ => Err(refusal(&self.name(), action)),
        }
    }

    /// Carries out an accepted action.
    fn apply(&self, state: &mut State, action: Action<'_>, scope: &Scope) -> Result<()> {
        match (self.numeric(), action) {
            (Some(numeric), Action::Assign(pairs)) => numeric.assign(state, pairs, scope),
            (Some(numeric), Action::Assume(condition)) => numeric.assume(state, condition, true, scope),
            _ => Err(refusal(&self.name(), action)),
        }
    }

    /// The operations on variables, if states describe variables.
    fn numeric(&self) -> Option<&dyn Numeric> {
        None
    }

    /// Lets `edit` change the state as plain memory: the words of a bit set, or a host's value.
    fn edit_in_place(&self, _state: &mut State, _scope: &Scope, _edit: Editor<'_>) -> Result<()> {
        Err(error!(Unsupported, "a state of domain `{}` is not plain memory", self.name()))
    }

    /// Where a state lies as plain memory, and its size in bytes, for as long as it is unchanged.
    fn memory(&self, _state: &State) -> Result<(*const u8, usize)> {
        Err(error!(Unsupported, "a state of domain `{}` is not plain memory", self.name()))
    }
}

/// Changes the value at an address.
pub(crate) type Editor<'a> = &'a mut dyn FnMut(*mut u8) -> Result<()>;

/// The error for an action that a domain does not have.
pub(crate) fn refusal(domain: &str, action: Action<'_>) -> Error {
    error!(Unsupported, "domain `{domain}` has no {}", action.name())
}

/// A lattice with [`State::Unreachable`] below all of its values.
#[derive(Clone)]
pub(crate) struct Domain(Rc<dyn ErasedLattice>);

impl Deref for Domain {
    type Target = dyn ErasedLattice;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl From<Rc<dyn ErasedLattice>> for Domain {
    fn from(lattice: Rc<dyn ErasedLattice>) -> Domain {
        Domain(lattice)
    }
}

impl Domain {
    pub(crate) fn new(lattice: impl ErasedLattice) -> Domain {
        Domain(Rc::new(lattice))
    }

    #[inline]
    pub(crate) fn downcast<L: ErasedLattice>(&self) -> Option<&L> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    /// Whether the two are one object, so that their states can be mixed.
    pub(crate) fn is(&self, other: &Domain) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn require_numeric(&self) -> Result<&dyn Numeric> {
        self.0.numeric().ok_or_else(|| error!(Unsupported, "domain `{}` has no variables", self.name()))
    }

    pub(crate) fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        if !a.is_reachable() || a.is(b) {
            return Ok(true);
        }
        Ok(b.is_reachable() && self.0.leq(a, b, scope)?)
    }

    pub(crate) fn equal(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        Ok(self.leq(a, b, scope)? && self.leq(b, a, scope)?)
    }

    /// Fails as the checker does, unless `held` covers `required`. `what` names the latter.
    pub(crate) fn check_covered(&self, what: &str, required: &State, held: &State, scope: &Scope) -> Result<()> {
        if self.leq(required, held, scope)? {
            return Ok(());
        }
        let (required, held) = (self.describe(required, scope)?, self.describe(held, scope)?);
        Err(error!(CheckFailed, "{what} is {required}, which {held} does not cover"))
    }

    /// As `check_covered`, for one of many values that `held` covers. They differ far less from each other than from
    /// `held`, so each is looked at only where it differs from the `latest`, which it then becomes.
    pub(crate) fn check_next_covered(
        &self,
        what: &str,
        required: &State,
        held: &State,
        latest: &mut State,
        scope: &Scope,
    ) -> Result<()> {
        let is_comparable = [required, held, &*latest].into_iter().all(State::is_reachable);
        if !(is_comparable && self.leq_given(required, held, latest, scope)?) {
            self.check_covered(what, required, held, scope)?;
        }
        if required.is_reachable() {
            latest.clone_from(required);
        }
        Ok(())
    }

    pub(crate) fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        if !from.is_reachable() || into.is(from) {
            return Ok(false);
        }
        if !into.is_reachable() {
            *into = from.clone();
            return Ok(true);
        }
        self.0.join(into, from, scope)
    }

    pub(crate) fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        if !from.is_reachable() {
            *into = State::Unreachable;
        }
        if !into.is_reachable() || into.is(from) {
            return Ok(());
        }
        self.0.meet(into, from, scope)
    }

    /// Widens `old` with `old join new`, and returns whether it grew.
    pub(crate) fn widen(&self, old: &mut State, new: &State, thresholds: &Thresholds, scope: &Scope) -> Result<bool> {
        let mut joined = old.clone();
        if !self.join(&mut joined, new, scope)? {
            return Ok(false);
        }
        if old.is_reachable() {
            self.0.widen(old, &joined, thresholds, scope)?;
        } else {
            *old = joined;
        }
        Ok(true)
    }

    pub(crate) fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        if old.is_reachable() && new.is_reachable() {
            return self.0.narrow(old, new, scope);
        }
        *old = State::Unreachable;
        Ok(())
    }

    pub(crate) fn descend(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        if old.is_reachable() && new.is_reachable() {
            return self.0.descend(old, new, scope);
        }
        *old = State::Unreachable;
        Ok(())
    }

    pub(crate) fn hash(&self, state: &State, scope: &Scope) -> Result<u64> {
        if state.is_reachable() { self.0.hash(state, scope) } else { Ok(0) }
    }

    pub(crate) fn describe(&self, state: &State, scope: &Scope) -> Result<String> {
        if state.is_reachable() { self.0.describe(state, scope) } else { Ok("unreachable".to_owned()) }
    }

    /// `None` when no run in the state gives `expr` a value.
    pub(crate) fn facts(&self, state: &State, expr: Expr, scope: &Scope) -> Result<Option<Facts>> {
        let numeric = self.require_numeric()?;
        if state.is_reachable() { numeric.facts(state, expr, scope) } else { Ok(None) }
    }

    pub(crate) fn verdict(&self, state: &State, condition: Expr, scope: &Scope) -> Result<Verdict> {
        let numeric = self.require_numeric()?;
        if state.is_reachable() { numeric.verdict(state, condition, scope) } else { Ok(Verdict::Unreachable) }
    }

    #[inline]
    pub(crate) fn apply(&self, state: &mut State, action: Action<'_>, scope: &Scope) -> Result<()> {
        if state.is_reachable() { self.0.apply(state, action, scope) } else { Ok(()) }
    }
}
