//! Lets a variable that holds a truth value remember what that value means, over any numeric domain.
//!
//! After `ok := u1(x < n)`, a state has the notes "if `ok` is set then `x < n`" and "if it is not, then `x >= n`".
//! The inner domain hears of a claim once a condition settles the flag. The latest conditions that were passed are
//! noted too, so that a join of `ok := 0` with `ok := 1` can tell what lay behind each.
//!
//! A state stands for the runs of its inner state that satisfy all notes, for some values of the ghosts.

mod assignment;
mod checked;
mod claim;
mod deduction;
mod lattice;
mod notes;
#[cfg(test)]
mod tests;
mod transfers;

use crate::error::Result;
use crate::lattice::{Domain, Loss, Numeric, Payload, Scope, State};
use crate::program::{Terms, Type, Var};
use notes::{Note, Notes, VariableFilter};

pub(crate) struct Flags {
    inner: Domain,
}

#[derive(Clone)]
struct Flagged {
    /// Reachable.
    inner: State,
    notes: Notes,
    /// Includes each ghost of this domain that a note mentions, or of which `inner` knows something.
    ghosts: Vec<Var>,
}

impl Payload for Flagged {
    fn heap_bytes(&self) -> usize {
        self.notes.0.capacity() * size_of::<Note>() + self.ghosts.capacity() * size_of::<Var>()
    }
}

/// Holds a value that `var` had earlier. Calls number their ghosts from zero up, so these count down.
fn ghost_of(var: Var, terms: &mut Terms) -> Result<Var> {
    terms.ghost(terms.var_type(var), usize::MAX - 1 - var.index())
}

/// Holds a value within one transfer.
fn scratch_ghost(ty: Type, terms: &mut Terms) -> Result<Var> {
    terms.ghost(ty, usize::MAX)
}

impl Flagged {
    fn of(state: &State) -> &Flagged {
        state.get()
    }

    fn adopt_ghosts(&mut self, ghosts: impl Iterator<Item = Var>) {
        self.ghosts.extend(ghosts);
        self.ghosts.sort_unstable();
        self.ghosts.dedup();
    }

    fn drop_notes_on(&mut self, scope: &Scope, is_dropped: &dyn Fn(Var) -> bool) {
        let terms = scope.terms();
        self.notes.0.retain(|note| !note.mentions(&terms, is_dropped));
    }
}

impl Flags {
    /// `inner` is numeric.
    pub(crate) fn over(inner: Domain) -> Domain {
        Domain::new(Flags { inner })
    }

    fn values(&self) -> Result<&dyn Numeric> {
        self.inner.require_numeric()
    }

    fn wrap(inner: State, scope: &Scope) -> State {
        if inner.is_reachable() {
            State::new(Flagged { inner, notes: Notes::default(), ghosts: Vec::new() }, scope)
        } else {
            inner
        }
    }

    /// A state that stays as it is stays shared, which spares the joins and the visits after it.
    fn change(state: &mut State, scope: &Scope, change: &mut dyn FnMut(&mut Flagged) -> Result<()>) -> Result<()> {
        let mut outcome = Ok(());
        if state.is_shared() {
            let old = Flagged::of(state);
            let mut new = old.clone();
            change(&mut new)?;
            if !new.inner.is(&old.inner) || new.notes != old.notes || new.ghosts != old.ghosts {
                *state = State::new(new, scope);
            }
        } else {
            // A host may go on using a state after an error, when the notes no longer fit the values.
            outcome = state.edit(|flagged: &mut Flagged| change(flagged).inspect_err(|_| flagged.notes.0.clear()));
        }
        if Flagged::of(state).notes.are_full() {
            scope.record(Loss::SizeLimit);
        }
        if !Flagged::of(state).inner.is_reachable() {
            *state = State::Unreachable;
        }
        outcome
    }

    /// Forgets the ghosts that no note needs any more.
    fn release_ghosts(&self, flagged: &mut Flagged, scope: &Scope) -> Result<()> {
        let is_needed = |ghost: Var| {
            let mut suspects = flagged.notes.iter().filter(|note| note.variables.may_meet(VariableFilter::of([ghost])));
            suspects.any(|note| note.claim.mentions(&scope.terms(), &|var| var == ghost))
        };
        let idle: Vec<Var> = flagged.ghosts.extract_if(.., |ghost| !is_needed(*ghost)).collect();
        if idle.is_empty() || !flagged.inner.is_reachable() {
            return Ok(());
        }
        self.values()?.forget(&mut flagged.inner, &idle, scope)
    }

    /// Forgets those of the state's ghosts that are among `ghosts`, with their notes.
    fn forget_ghosts(&self, flagged: &mut Flagged, ghosts: &[Var], scope: &Scope) -> Result<()> {
        if !ghosts.is_empty() {
            flagged.drop_notes_on(scope, &|var| ghosts.contains(&var));
        }
        self.release_ghosts(flagged, scope)
    }

    /// The inner state may turn out unreachable.
    fn without_ghosts(&self, flagged: &Flagged, scope: &Scope) -> Result<Flagged> {
        let mut plain = flagged.clone();
        self.forget_ghosts(&mut plain, &flagged.ghosts, scope).map(|()| plain)
    }
}
