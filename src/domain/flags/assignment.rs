//! What an assignment does to the notes.
//!
//! A note follows an operand that is copied, as by a phi. When an operand of a flag is overwritten, its old value
//! moves to a ghost for as long as a note needs it. That serves `a, o := a + b, u1(signed_overflow(a + b))`, and an
//! operand that is forgotten because it is dead.

use super::checked::{can_be_checked, is_checked_by, outcomes_of};
use super::claim::{Claim, LARGEST, Outcome, Setting, builder};
use super::deduction::{Deduction, acts_as_flag};
use super::notes::{Note, Notes, VariableFilter};
use super::{Flagged, ghost_of};
use crate::error::Result;
use crate::lattice::{Domain, Scope};
use crate::program::{Expr, Term, Terms, Var};

/// Past this many drafts, the rest of a parallel assignment gives none. Notes have no room for them anyway.
const MOST_DRAFTS: usize = 128;

/// A note that the assignment gives rise to. Its guard and the holder of its result speak of the state after the assignment, and
/// all other variables of the state before.
enum Draft {
    Claim(Option<Setting>, Claim),
    Result(Option<Setting>, Outcome),
}

impl Draft {
    fn guard(&self) -> Option<Setting> {
        let (Draft::Claim(guard, _) | Draft::Result(guard, ..)) = *self;
        guard
    }

    fn each_operand(&self, terms: &Terms, visit: &mut dyn FnMut(Var)) {
        match *self {
            Draft::Claim(_, claim) => claim.each_variable(terms, visit),
            Draft::Result(_, outcome) => terms.each_variable(outcome.value, &mut |var| visit(var)),
        }
    }

    fn has_operand(&self, terms: &Terms, is_sought: impl Fn(Var) -> bool) -> bool {
        let mut is_found = false;
        self.each_operand(terms, &mut |var| is_found |= is_sought(var));
        is_found
    }

    fn deserves_ghosts(&self) -> bool {
        self.guard().is_some() && !matches!(self, Draft::Claim(_, Claim::Flag(_)))
    }

    fn renamed(&self, terms: &mut Terms, rename: &dyn Fn(Var) -> Var) -> Result<Note> {
        let claim = match *self {
            Draft::Claim(_, claim) => claim.renamed(terms, rename)?,
            Draft::Result(_, outcome) => {
                Claim::Result(Outcome { value: terms.renamed(outcome.value, rename)?, ..outcome })
            }
        };
        Ok(Note::new(self.guard(), claim, terms))
    }
}

/// Where the values from before an assignment are after it.
struct Moves<'a> {
    pairs: &'a [(Var, Expr)],
    /// Each ghost with the variable whose old value it takes.
    saved: Vec<(Var, Var)>,
}

impl Moves<'_> {
    fn overwrites(&self, var: Var) -> bool {
        self.pairs.iter().any(|pair| pair.0 == var) || self.saved.iter().any(|saved| saved.0 == var)
    }

    fn copy_of(&self, var: Var) -> Option<Var> {
        self.pairs.iter().find(|pair| pair.1 == var.into()).map(|pair| pair.0)
    }

    fn holder_of(&self, var: Var, may_be_ghost: bool) -> Option<Var> {
        if !self.overwrites(var) {
            return Some(var);
        }
        let ghost = || self.saved.iter().find(|saved| may_be_ghost && saved.1 == var).map(|saved| saved.0);
        self.copy_of(var).or_else(ghost)
    }

    fn save_operands(&mut self, draft: &Draft, terms: &mut Terms) -> Result<()> {
        let mut operands = Vec::new();
        draft.each_operand(terms, &mut |var| operands.push(var));
        for var in operands {
            let is_lost = self.pairs.iter().any(|pair| pair.0 == var) && self.holder_of(var, true).is_none();
            if is_lost && terms.check_room_for_variables(1).is_ok() {
                self.saved.push((ghost_of(var, terms)?, var));
            }
        }
        Ok(())
    }

    /// Adds the note in terms of the state after, and again in terms of the copies of its operands.
    fn carry(&self, draft: &Draft, notes: &mut Notes, terms: &mut Terms) -> Result<()> {
        let holder_of = |var| self.holder_of(var, draft.deserves_ghosts());
        if draft.has_operand(terms, |var| holder_of(var).is_none()) {
            return Ok(());
        }
        notes.add(draft.renamed(terms, &|var| holder_of(var).unwrap_or(var))?, terms);
        if draft.has_operand(terms, |var| self.copy_of(var).is_some() && !self.overwrites(var)) {
            notes.add(draft.renamed(terms, &|var| self.copy_of(var).or(holder_of(var)).unwrap_or(var))?, terms);
        }
        Ok(())
    }
}

impl Flagged {
    /// Updates the notes, and returns the assignment that the inner domain has to carry out.
    pub(super) fn note_assignment(
        &mut self,
        domain: &Domain,
        pairs: &[(Var, Expr)],
        scope: &Scope,
    ) -> Result<Vec<(Var, Expr)>> {
        let (mut drafts, settings) = self.draft_flags(domain, pairs, scope)?;
        let terms = &mut *builder(scope);
        let mut moves = Moves { pairs, saved: Vec::new() };
        let mut inner_pairs = pairs.to_vec();
        for pair in &mut inner_pairs {
            if drafts.len() < MOST_DRAFTS && can_be_checked(pair.1, terms) {
                self.draft_results(pair, &moves, &mut drafts, terms)?;
            }
        }
        let moved = VariableFilter::of(pairs.iter().flat_map(|pair| [Some(pair.0), pair.1.as_var()]).flatten());
        let mut touched = Vec::new();
        self.notes.0.retain(|note| {
            let keeps_guard = !note.flag().is_some_and(|flag| moves.overwrites(flag));
            if !keeps_guard || !note.variables.may_meet(moved) {
                return keeps_guard;
            }
            if note.claim.mentions(terms, &|var| moves.overwrites(var) || moves.copy_of(var).is_some()) {
                touched.push(Draft::Claim(note.guard, note.claim));
            }
            !note.claim.mentions(terms, &|var| moves.overwrites(var))
        });
        touched.append(&mut drafts);
        for draft in touched.iter().filter(|draft| draft.deserves_ghosts()) {
            moves.save_operands(draft, terms)?;
        }
        for &(ghost, _) in moves.saved.iter().filter(|saved| self.ghosts.contains(&saved.0)) {
            self.notes.0.retain(|note| !note.mentions(terms, &|var| var == ghost));
        }
        for draft in &touched {
            moves.carry(draft, &mut self.notes, terms)?;
        }
        for setting in settings {
            self.notes.add(Note::new(None, Claim::Flag(setting), terms), terms);
        }
        self.adopt_ghosts(moves.saved.iter().map(|saved| saved.0));
        inner_pairs.extend(moves.saved.iter().map(|&(ghost, var)| (ghost, Expr::from(var))));
        Ok(inner_pairs)
    }

    /// What the targets that become flags imply, and the targets whose value is plain to see.
    fn draft_flags(&self, domain: &Domain, pairs: &[(Var, Expr)], scope: &Scope) -> Result<(Vec<Draft>, Vec<Setting>)> {
        let deduction = Deduction::new(domain, &self.inner, &self.notes, scope);
        let mut drafts = Vec::new();
        let mut settings = Vec::new();
        for &(flag, value) in pairs {
            let terms = scope.terms();
            if let Term::Literal(literal) = terms.term(value) {
                settings.push(Setting { flag, is_set: !terms.literal(literal).is_zero() });
            }
            if drafts.len() >= MOST_DRAFTS || terms.size(value) > LARGEST || !acts_as_flag(value, &self.notes, &terms) {
                continue;
            }
            drop(terms);
            for setting in Setting::both(flag) {
                match deduction.consequences(value, setting.is_set)? {
                    Some(claims) => drafts.extend(claims.into_iter().map(|claim| Draft::Claim(Some(setting), claim))),
                    None => settings.push(setting.opposite()),
                }
            }
        }
        Ok((drafts, settings))
    }

    /// Ties the target of an operation to the overflow bits of that operation, old and new. If it is known not to
    /// overflow, the value gets that promise.
    fn draft_results(
        &self,
        pair: &mut (Var, Expr),
        moves: &Moves<'_>,
        drafts: &mut Vec<Draft>,
        terms: &mut Terms,
    ) -> Result<()> {
        let (target, value) = *pair;
        let old = self.notes.iter().filter(|note| !note.flag().is_some_and(|flag| moves.overwrites(flag)));
        let new = drafts.iter().filter_map(|draft| match *draft {
            Draft::Claim(guard, claim) => Some((guard, claim)),
            Draft::Result(..) => None,
        });
        let mut results = vec![Draft::Result(None, Outcome::equation(target.into(), value))];
        for (guard, claim) in old.map(|note| (note.guard, note.claim)).chain(new) {
            if let Claim::Overflow(overflow, overflows) = claim
                && is_checked_by(value, overflow, terms)
            {
                let outcomes = outcomes_of(overflow, overflows, target.into(), terms)?;
                if guard.is_some() {
                    results.extend(outcomes.into_iter().map(|outcome| Draft::Result(guard, outcome)));
                } else if let (false, [exact]) = (overflows, &outcomes[..]) {
                    pair.1 = exact.value;
                }
            }
        }
        drafts.append(&mut results);
        Ok(())
    }
}
