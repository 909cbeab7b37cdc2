//! The order, the join and the widening.
//!
//! One state lies below another if its inner state does and it upholds all notes of the other. It upholds a note
//! that it has, and one whose guard none of its runs meets.

use super::claim::{Claim, Setting};
use super::notes::{Note, Notes};
use super::{Flagged, Flags};
use crate::error::Result;
use crate::lattice::{Bounds, Domain, ErasedLattice, Numeric, Scope, State, Thresholds};
use crate::program::Var;

/// The most flags that learn, at one join, which conditions lay behind their values.
const MOST_FLAGS_AT_JOIN: usize = 4;

/// A state, with the answers that its inner domain has given about flags.
struct Operand<'a> {
    domain: &'a Domain,
    state: &'a Flagged,
    scope: &'a Scope,
    settings: Vec<(Var, Option<Setting>)>,
}

impl<'a> Operand<'a> {
    fn new(domain: &'a Domain, state: &'a Flagged, scope: &'a Scope) -> Self {
        Operand { domain, state, scope, settings: Vec::new() }
    }

    /// The value that the flag has on all runs.
    fn setting_of(&mut self, flag: Var) -> Result<Option<Setting>> {
        if let Some(known) = self.settings.iter().find(|known| known.0 == flag) {
            return Ok(known.1);
        }
        let setting = match self.state.notes.setting_of(flag) {
            None => inner_setting(self.domain, &self.state.inner, flag, self.scope)?,
            noted => noted,
        };
        self.settings.push((flag, setting));
        Ok(setting)
    }

    fn upholds(&mut self, note: &Note) -> Result<bool> {
        if self.state.notes.imply(note, &self.scope.terms()) {
            return Ok(true);
        }
        let Some(guard) = note.guard else { return Ok(false) };
        Ok(self.setting_of(guard.flag)? == Some(guard.opposite()))
    }

    fn upholds_all(&mut self, notes: &Notes) -> Result<bool> {
        if self.state.notes != *notes {
            for note in notes.iter() {
                if !self.upholds(note)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    fn is_narrow(&self, var: Var) -> bool {
        self.scope.terms().var_type(var).width() == Some(1)
    }

    /// A value of `flag` that `other` rules out and this state does not, if the variable looks like a flag.
    /// A counter that starts at zero does not.
    fn distinctive_setting(&mut self, other: &mut Operand<'_>, flag: Var) -> Result<Option<Setting>> {
        let sides = [&self.state.notes, &other.state.notes];
        let looks_like_flag = self.is_narrow(flag)
            || sides.iter().any(|notes| notes.is_guard(flag) || notes.setting_of(flag).is_some_and(|it| it.is_set));
        let Some(excluded) = (if looks_like_flag { other.setting_of(flag)? } else { None }) else { return Ok(None) };
        let is_distinctive = match self.setting_of(flag)? {
            Some(own) => own != excluded,
            None => self.is_narrow(flag) || self.state.notes.is_guard(flag),
        };
        Ok(is_distinctive.then_some(excluded.opposite()))
    }

    /// Adds to `joined` the notes of this state that `other` upholds. A condition that only this one has passed
    /// stays too, under a flag that tells the two apart.
    fn contribute(&mut self, other: &mut Operand<'_>, flags: &[Var], joined: &mut Notes) -> Result<()> {
        let mut passed = Vec::new();
        for note in self.state.notes.iter() {
            if other.upholds(note)? {
                joined.add(*note, &self.scope.terms());
            } else if note.guard.is_none() {
                match note.claim {
                    Claim::Condition(..) | Claim::Overflow(..) => passed.push(*note),
                    Claim::Flag(setting) if self.is_narrow(setting.flag) => passed.push(*note),
                    Claim::Flag(_) | Claim::Result(..) => {}
                }
            }
        }
        let mut room = if passed.is_empty() { 0 } else { MOST_FLAGS_AT_JOIN };
        for &flag in flags {
            if room > 0
                && let Some(guard) = self.distinctive_setting(other, flag)?
            {
                room -= 1;
                passed.iter().for_each(|note| joined.add(note.under(guard), &self.scope.terms()));
            }
        }
        Ok(())
    }
}

/// The value that the inner domain knows the flag to have.
pub(super) fn inner_setting(domain: &Domain, state: &State, flag: Var, scope: &Scope) -> Result<Option<Setting>> {
    let Some(facts) = domain.facts(state, flag.into(), scope)? else { return Ok(None) };
    let may_be_zero = Bounds::ZERO.is_within(&facts.bounds) && Bounds::ZERO.is_within(&facts.reinterpreted);
    Ok(match facts.bounds == Bounds::ZERO {
        true => Some(Setting { flag, is_set: false }),
        false => (!may_be_zero).then_some(Setting { flag, is_set: true }),
    })
}

impl Flags {
    fn upholds_notes(&self, a: &Flagged, b: &Flagged, scope: &Scope) -> Result<bool> {
        Operand::new(&self.inner, a, scope).upholds_all(&b.notes)
    }

    fn joined_notes(&self, a: &Flagged, b: &Flagged, scope: &Scope) -> Result<Notes> {
        if a.notes == b.notes {
            return Ok(a.notes.clone());
        }
        // The variables of which the notes of the two differ, the latest first.
        let mut flags = Vec::new();
        for (own, other) in [(a, b), (b, a)] {
            for note in own.notes.iter().rev() {
                let flag = if let (None, Claim::Flag(setting)) = (note.guard, note.claim) {
                    Some(setting.flag)
                } else {
                    note.flag()
                };
                flags.extend(flag.filter(|flag| !flags.contains(flag) && !other.notes.imply(note, &scope.terms())));
            }
        }
        let [mut a, mut b] = [a, b].map(|state| Operand::new(&self.inner, state, scope));
        let mut joined = Notes::default();
        a.contribute(&mut b, &flags, &mut joined)?;
        b.contribute(&mut a, &flags, &mut joined)?;
        Ok(joined)
    }
}

impl ErasedLattice for Flags {
    fn name(&self) -> String {
        self.inner.name()
    }

    fn has_infinite_chains(&self) -> bool {
        self.inner.has_infinite_chains()
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        Ok(Flags::wrap(self.inner.top(scope)?, scope))
    }

    fn initial(&self, scope: &Scope) -> Result<State> {
        Ok(Flags::wrap(self.inner.initial(scope)?, scope))
    }

    fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        let (a, b) = (Flagged::of(a), Flagged::of(b));
        Ok(self.inner.leq(&a.inner, &b.inner, scope)? && self.upholds_notes(a, b, scope)?)
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        let (old, from) = (Flagged::of(into), Flagged::of(from));
        let mut inner = old.inner.clone();
        if !self.inner.join(&mut inner, &from.inner, scope)? && self.upholds_notes(from, old, scope)? {
            return Ok(false);
        }
        let mut joined = Flagged { inner, notes: self.joined_notes(old, from, scope)?, ghosts: old.ghosts.clone() };
        joined.adopt_ghosts(from.ghosts.iter().copied());
        *into = State::new(joined, scope);
        Ok(true)
    }

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        if self.leq(from, into, scope)? {
            *into = from.clone();
            return Ok(());
        }
        if self.leq(into, from, scope)? {
            return Ok(());
        }
        Flags::change(into, scope, &mut |into| {
            // A ghost that both have need not stand for the same value in both, so one has to give it up.
            let mut from = Flagged::of(from).clone();
            self.forget_ghosts(into, &from.ghosts, scope)?;
            self.inner.meet(&mut into.inner, &from.inner, scope)?;
            from.notes.0.retain(|note| !into.notes.imply(note, &scope.terms()));
            into.notes.0.append(&mut from.notes.0);
            into.adopt_ghosts(from.ghosts.into_iter());
            Ok(())
        })
    }

    /// Notes are gained only while the inner state grows, which ends. After that each step loses one.
    fn widen(&self, old: &mut State, joined: &State, thresholds: &Thresholds, scope: &Scope) -> Result<()> {
        let joined = Flagged::of(joined);
        Flags::change(old, scope, &mut |old| {
            old.adopt_ghosts(joined.ghosts.iter().copied());
            if self.inner.leq(&joined.inner, &old.inner, scope)? {
                old.notes.0.retain(|note| joined.notes.imply(note, &scope.terms()));
                return Ok(());
            }
            old.notes.clone_from(&joined.notes);
            // `Domain::widen` would join the two again.
            ErasedLattice::widen(&*self.inner, &mut old.inner, &joined.inner, thresholds, scope)
        })
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        let new = Flagged::of(new);
        Flags::change(old, scope, &mut |old| {
            old.adopt_ghosts(new.ghosts.iter().copied());
            self.inner.narrow(&mut old.inner, &new.inner, scope)
        })
    }

    fn descend(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        let new = Flagged::of(new);
        Flags::change(old, scope, &mut |old| {
            old.adopt_ghosts(new.ghosts.iter().copied());
            old.notes.clone_from(&new.notes);
            self.inner.descend(&mut old.inner, &new.inner, scope)
        })
    }

    /// Equal states can differ in notes whose guards no run meets.
    fn hash(&self, state: &State, scope: &Scope) -> Result<u64> {
        self.inner.hash(&Flagged::of(state).inner, scope)
    }

    fn describe(&self, state: &State, scope: &Scope) -> Result<String> {
        self.inner.describe(&self.without_ghosts(Flagged::of(state), scope)?.inner, scope)
    }

    fn numeric(&self) -> Option<&dyn Numeric> {
        Some(self)
    }
}
