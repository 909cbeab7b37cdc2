//! The bounded list of claims that a state remembers.

use std::hash::Hasher;

use rustc_hash::FxHasher;

use super::claim::{Claim, Setting};
use crate::program::{Terms, Var};

/// How many notes there are at most on each [`Note::shelf`]: what flags imply, and the latest flags of known value,
/// conditions that were passed, and operations. A new note displaces the oldest on its shelf.
const CAPACITIES: [usize; 4] = [96, 8, 6, 6];

/// A set of variables that may seem to have more members than it has.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct VariableFilter(u64);

impl VariableFilter {
    pub(super) fn insert(&mut self, var: Var) {
        self.0 |= 1 << (var.0 % 64);
    }

    pub(super) fn of(variables: impl IntoIterator<Item = Var>) -> VariableFilter {
        let mut filter = VariableFilter::default();
        variables.into_iter().for_each(|var| filter.insert(var));
        filter
    }

    pub(super) fn may_meet(self, other: VariableFilter) -> bool {
        self.0 & other.0 != 0
    }
}

/// The claim holds on the runs where the flag has the guard's value; on all runs, without a guard.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Note {
    pub(super) guard: Option<Setting>,
    pub(super) claim: Claim,
    /// Those of the claim.
    pub(super) variables: VariableFilter,
    /// Of the claim.
    hash: u64,
}

impl Note {
    pub(super) fn new(guard: Option<Setting>, claim: Claim, terms: &Terms) -> Note {
        let mut hasher = FxHasher::default();
        claim.hash(terms, &mut hasher);
        let mut variables = VariableFilter::default();
        claim.each_variable(terms, &mut |var| variables.insert(var));
        Note { guard, claim, variables, hash: hasher.finish() }
    }

    fn shelf(&self) -> usize {
        match (self.guard, self.claim) {
            (Some(_), _) => 0,
            (None, Claim::Flag(_)) => 1,
            (None, Claim::Condition(..) | Claim::Overflow(..)) => 2,
            (None, Claim::Result(..)) => 3,
        }
    }

    pub(super) fn flag(&self) -> Option<Var> {
        self.guard.map(|guard| guard.flag)
    }

    pub(super) fn under(mut self, guard: Setting) -> Note {
        self.guard = Some(guard);
        self
    }

    pub(super) fn mentions(&self, terms: &Terms, is_sought: &dyn Fn(Var) -> bool) -> bool {
        self.flag().is_some_and(is_sought) || self.claim.mentions(terms, is_sought)
    }

    fn has_claim_of(&self, other: &Note, terms: &Terms) -> bool {
        self.hash == other.hash && (self.claim == other.claim || self.claim.is_same(other.claim, terms))
    }
}

/// Oldest first.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Notes(pub(super) Vec<Note>);

impl Notes {
    pub(super) fn iter(&self) -> std::slice::Iter<'_, Note> {
        self.0.iter()
    }

    /// Whether the note is here, or its claim is without a guard.
    pub(super) fn imply(&self, note: &Note, terms: &Terms) -> bool {
        self.iter().any(|own| own.has_claim_of(note, terms) && (own.guard.is_none() || own.guard == note.guard))
    }

    pub(super) fn add(&mut self, note: Note, terms: &Terms) {
        let is_trivial = note.guard.is_some_and(|guard| note.claim == Claim::Flag(guard));
        if is_trivial || self.iter().any(|own| own.guard == note.guard && own.has_claim_of(&note, terms)) {
            return;
        }
        let shelf = note.shelf();
        let mut places = (0..self.0.len()).rev().filter(|&place| self.0[place].shelf() == shelf);
        if let Some(oldest) = places.nth(CAPACITIES[shelf] - 1) {
            self.0.remove(oldest);
        }
        self.0.push(note);
    }

    /// Whether the next thing that a flag implies displaces another.
    pub(super) fn are_full(&self) -> bool {
        self.0.len() >= CAPACITIES[0] && self.iter().filter(|note| note.shelf() == 0).count() >= CAPACITIES[0]
    }

    /// Whether some note depends on the value of `var`.
    pub(super) fn is_guard(&self, var: Var) -> bool {
        self.iter().any(|note| note.flag() == Some(var))
    }

    pub(super) fn claims_under(&self, guard: Option<Setting>) -> impl Iterator<Item = Claim> {
        self.iter().filter(move |note| note.guard == guard).map(|note| note.claim)
    }

    pub(super) fn setting_of(&self, flag: Var) -> Option<Setting> {
        self.claims_under(None).find_map(|claim| match claim {
            Claim::Flag(setting) if setting.flag == flag => Some(setting),
            _ => None,
        })
    }
}
