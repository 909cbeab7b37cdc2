//! Statements, calls and queries.

use smallvec::SmallVec;

use super::claim::{Claim, LARGEST, Outcome, Setting, builder};
use super::deduction::{Deduction, find_guards, is_flag};
use super::lattice::inner_setting;
use super::notes::{Note, Notes, VariableFilter};
use super::{Flagged, Flags, scratch_ghost};
use crate::error::{Error, Result};
use crate::lattice::{Constraint, Facts, Locals, Numeric, Return, Scope, State, Verdict};
use crate::program::{Comparison, Expr, Term, Terms, Type, Var};

/// The most flags by whose values one assignment or query is taken apart. Each doubles its cost.
const MOST_SPLITS: usize = 2;
/// The most flags of one condition about which the inner domain is asked afterwards.
const MOST_SETTLED: usize = 16;

impl Flags {
    /// Tells the inner domain of a claim.
    fn impose(&self, inner: &mut State, claim: Claim, scope: &Scope) -> Result<()> {
        let values = self.values()?;
        let has_room = scope.terms().check_room_for_variables(1).is_ok();
        match claim {
            _ if !inner.is_reachable() => Ok(()),
            // An assignment relates a result to each operand, which an equation of three variables may not.
            Claim::Result(Outcome { holder, order, value }) if order.is_eq() && has_room => {
                let ty = scope.terms().ty(value);
                let scratch = scratch_ghost(ty, &mut builder(scope))?;
                values.assign(inner, &[(scratch, value)], scope)?;
                self.impose_condition(inner, Claim::Result(Outcome::equation(holder, scratch.into())), scope)?;
                if inner.is_reachable() { values.forget(inner, &[scratch], scope) } else { Ok(()) }
            }
            _ => self.impose_condition(inner, claim, scope),
        }
    }

    fn impose_condition(&self, inner: &mut State, claim: Claim, scope: &Scope) -> Result<()> {
        let (condition, holds) = claim.condition(&mut builder(scope))?;
        if inner.is_reachable() { self.values()?.assume(inner, condition, holds, scope) } else { Ok(()) }
    }

    /// The runs of `inner` on which the flag has one value.
    fn case(&self, inner: &State, notes: &Notes, setting: Setting, scope: &Scope) -> Result<State> {
        let mut case = inner.clone();
        self.impose(&mut case, Claim::Flag(setting), scope)?;
        notes.claims_under(Some(setting)).try_for_each(|claim| self.impose(&mut case, claim, scope))?;
        Ok(case)
    }

    /// Reachable states that together cover the runs of `flagged`, one for each value of the flags.
    fn cases(&self, flagged: &Flagged, flags: &[Var], scope: &Scope) -> Result<Vec<State>> {
        let mut cases = vec![flagged.inner.clone()];
        for &flag in flags {
            for whole in std::mem::take(&mut cases) {
                for setting in Setting::both(flag) {
                    cases.extend(Some(self.case(&whole, &flagged.notes, setting, scope)?).filter(State::is_reachable));
                }
            }
        }
        Ok(cases)
    }

    fn learn(flagged: &mut Flagged, claim: Claim, scope: &Scope) {
        if !matches!(claim, Claim::Result(..)) {
            let terms = scope.terms();
            flagged.notes.add(Note::new(None, claim, &terms), &terms);
        }
    }

    /// Draws the consequences of a flag whose value the inner domain knows.
    fn settle(&self, flagged: &mut Flagged, flag: Var, scope: &Scope) -> Result<()> {
        if let Some(setting) = inner_setting(&self.inner, &flagged.inner, flag, scope)? {
            for claim in flagged.notes.claims_under(Some(setting)).collect::<Vec<_>>() {
                self.impose(&mut flagged.inner, claim, scope)?;
                Flags::learn(flagged, claim, scope);
            }
        }
        Ok(())
    }

    /// Tells the inner domain again what it may have been unable to hold before `condition`: a `!=` between its
    /// variables, and a step such as `j := i + 1` that could wrap.
    fn revisit(&self, flagged: &mut Flagged, condition: Expr, scope: &Scope) -> Result<()> {
        let mut read = SmallVec::<[Var; 4]>::new();
        scope.terms().each_variable(condition, &mut |var| read.push(var));
        let filter = VariableFilter::of(read.iter().copied());
        for note in flagged.notes.iter().filter(|note| note.guard.is_none() && note.variables.may_meet(filter)) {
            let is_due = match note.claim {
                Claim::Condition(passed, holds) => {
                    is_disequality(passed, holds, &scope.terms())
                        && !note.claim.mentions(&scope.terms(), &|var| !read.contains(&var))
                }
                Claim::Result(Outcome { holder, value, .. }) => {
                    let is_step = scope.terms().occurrences(value) == 1
                        && note.claim.mentions(&scope.terms(), &|var| read.contains(&var));
                    let bounds =
                        |expr| Ok::<_, Error>(self.inner.facts(&flagged.inner, expr, scope)?.map(|it| it.bounds));
                    is_step && bounds(holder)? != bounds(value)?
                }
                Claim::Flag(_) | Claim::Overflow(..) => false,
            };
            if is_due {
                self.impose_condition(&mut flagged.inner, note.claim, scope)?;
            }
        }
        Ok(())
    }

    fn assume_in(&self, flagged: &mut Flagged, condition: Expr, holds: bool, scope: &Scope) -> Result<()> {
        let mut flags = Vec::new();
        find_guards(condition, &flagged.notes, &scope.terms(), MOST_SETTLED, &mut flags);
        let deduction = Deduction::new(&self.inner, &flagged.inner, &flagged.notes, scope);
        let Some(claims) = deduction.consequences(condition, holds)? else {
            flagged.inner = State::Unreachable;
            return Ok(());
        };
        self.values()?.assume(&mut flagged.inner, condition, holds, scope)?;
        self.revisit(flagged, condition, scope)?;
        let has_flags = !flags.is_empty() || has_truth_as_number(condition, scope);
        for claim in claims {
            let is_news = match claim {
                Claim::Flag(setting) => {
                    flags.retain(|&flag| flag != setting.flag);
                    !is_plain_test(condition, scope)
                }
                // Without flags, it is a part of the condition.
                Claim::Condition(..) | Claim::Overflow(..) => has_flags,
                Claim::Result(..) => true,
            };
            if is_news {
                self.impose(&mut flagged.inner, claim, scope)?;
            }
            Flags::learn(flagged, claim, scope);
        }
        flags.into_iter().try_for_each(|flag| self.settle(flagged, flag, scope))
    }

    /// The conditions that were passed, and of which a convex domain may have kept nothing.
    fn disjunctions(flagged: &Flagged, scope: &Scope) -> Vec<Claim> {
        let terms = scope.terms();
        let is_disjunction = |claim: &Claim| matches!(*claim, Claim::Condition(condition, true) if matches!(terms.term(condition), Term::Or(..)));
        flagged.notes.claims_under(None).filter(is_disjunction).collect()
    }
}

/// Whether the condition compares a variable with a number, of which the inner domain misses nothing.
fn is_plain_test(condition: Expr, scope: &Scope) -> bool {
    let terms = scope.terms();
    matches!(terms.term(condition), Term::Compare(_, a, b) if a.as_var().is_some() && terms.as_constant(b).is_some())
}

fn is_disequality(condition: Expr, holds: bool, terms: &Terms) -> bool {
    let Term::Compare(comparison, ..) = terms.term(condition) else { return false };
    comparison == if holds { Comparison::NotEqual } else { Comparison::Equal }
}

fn has_truth_as_number(condition: Expr, scope: &Scope) -> bool {
    let terms = scope.terms();
    let mut is_found = false;
    terms.walk(condition, &mut |term| {
        is_found |= matches!(term, Term::Cast(a) | Term::Select(a, ..) if terms.ty(a) == Type::Condition);
    });
    is_found
}

impl Numeric for Flags {
    fn assign(&self, state: &mut State, pairs: &[(Var, Expr)], scope: &Scope) -> Result<()> {
        Flags::change(state, scope, &mut |flagged| {
            // A number that depends on a flag, as in `select(ok == 1, x, n)`, is computed for each value of the flag.
            let mut flags = Vec::new();
            if flagged.notes.iter().any(|note| note.guard.is_some()) {
                let terms = scope.terms();
                let is_number = |value| terms.size(value) > LARGEST || !is_flag(value, &flagged.notes, &terms);
                for pair in pairs.iter().filter(|pair| is_number(pair.1)) {
                    find_guards(pair.1, &flagged.notes, &terms, MOST_SPLITS, &mut flags);
                }
            }
            let cases = if flags.is_empty() { None } else { Some(self.cases(flagged, &flags, scope)?) };
            let pairs = flagged.note_assignment(&self.inner, pairs, scope)?;
            if let Some(cases) = cases {
                let mut joined = State::Unreachable;
                for mut case in cases {
                    self.values()?.assign(&mut case, &pairs, scope)?;
                    self.inner.join(&mut joined, &case, scope)?;
                }
                flagged.inner = joined;
            } else {
                self.values()?.assign(&mut flagged.inner, &pairs, scope)?;
            }
            self.release_ghosts(flagged, scope)
        })
    }

    fn assume(&self, state: &mut State, condition: Expr, holds: bool, scope: &Scope) -> Result<()> {
        Flags::change(state, scope, &mut |flagged| self.assume_in(flagged, condition, holds, scope))
    }

    fn forget(&self, state: &mut State, variables: &[Var], scope: &Scope) -> Result<()> {
        Flags::change(state, scope, &mut |flagged| {
            flagged.drop_notes_on(scope, &|var| variables.contains(&var));
            self.values()?.forget(&mut flagged.inner, variables, scope)?;
            self.release_ghosts(flagged, scope)
        })
    }

    /// Only what flags imply crosses into a callee or out of it. The latest conditions would multiply its contexts.
    fn forget_locals(&self, state: &mut State, kept: &[Var], locals: &Locals, scope: &Scope) -> Result<()> {
        Flags::change(state, scope, &mut |flagged| {
            flagged.notes.0.retain(|note| note.guard.is_some());
            flagged.drop_notes_on(scope, &|var| locals.set.contains(var) && kept.binary_search(&var).is_err());
            *flagged = self.without_ghosts(flagged, scope)?;
            if !flagged.inner.is_reachable() {
                return Ok(());
            }
            self.values()?.forget_locals(&mut flagged.inner, kept, locals, scope)
        })
    }

    /// No ghost outlasts a call: one that this solve made is not among the locals, and the callee may use it too.
    fn return_from_call(&self, state: &mut State, returned: Return<'_>, scope: &Scope) -> Result<()> {
        let summary = self.without_ghosts(Flagged::of(returned.summary), scope)?;
        Flags::change(state, scope, &mut |flagged| {
            flagged.drop_notes_on(scope, &|var| returned.overwrites(var));
            *flagged = self.without_ghosts(flagged, scope)?;
            if !flagged.inner.is_reachable() || !summary.inner.is_reachable() {
                flagged.inner = State::Unreachable;
                return Ok(());
            }
            summary.notes.iter().for_each(|note| flagged.notes.add(*note, &scope.terms()));
            let returned = Return { summary: &summary.inner, entry: &Flagged::of(returned.entry).inner, ..returned };
            self.values()?.return_from_call(&mut flagged.inner, returned, scope)
        })
    }

    fn restrict(&self, state: &mut State, var: Var, facts: &Facts, scope: &Scope) -> Result<()> {
        Flags::change(state, scope, &mut |flagged| {
            self.values()?.restrict(&mut flagged.inner, var, facts, scope)?;
            if flagged.notes.is_guard(var) { self.settle(flagged, var, scope) } else { Ok(()) }
        })
    }

    fn facts(&self, state: &State, expr: Expr, scope: &Scope) -> Result<Option<Facts>> {
        let flagged = Flagged::of(state);
        let mut flags = Vec::new();
        find_guards(expr, &flagged.notes, &scope.terms(), MOST_SPLITS, &mut flags);
        // What has been learnt of the operands since may leave the flags one value.
        if !flags.is_empty()
            && let [only] = &self.cases(flagged, &flags, scope)?[..]
        {
            return self.inner.facts(only, expr, scope);
        }
        self.inner.facts(&flagged.inner, expr, scope)
    }

    fn known_variables(&self, state: &State, scope: &Scope) -> Vec<Var> {
        let flagged = Flagged::of(state);
        let mut known = self.inner.numeric().map_or(Vec::new(), |values| values.known_variables(&flagged.inner, scope));
        for note in flagged.notes.iter() {
            known.extend(note.flag());
            note.claim.each_variable(&scope.terms(), &mut |var| known.push(var));
        }
        known.retain(|var| !flagged.ghosts.contains(var));
        known.sort_unstable();
        known.dedup();
        known
    }

    fn constraints(&self, state: &State, scope: &Scope) -> Result<Vec<Constraint>> {
        let plain = self.without_ghosts(Flagged::of(state), scope)?;
        if plain.inner.is_reachable() { self.values()?.constraints(&plain.inner, scope) } else { Ok(Vec::new()) }
    }

    fn is_relational(&self) -> bool {
        true
    }

    fn verdict(&self, state: &State, condition: Expr, scope: &Scope) -> Result<Verdict> {
        let flagged = Flagged::of(state);
        let verdict = self.inner.verdict(&flagged.inner, condition, scope)?;
        if verdict != Verdict::Unknown {
            return Ok(verdict);
        }
        let disjunctions = Flags::disjunctions(flagged, scope);
        let mut flags = Vec::new();
        find_guards(condition, &flagged.notes, &scope.terms(), 1, &mut flags);
        if flags.is_empty() && disjunctions.is_empty() {
            return Ok(verdict);
        }
        let may_be = |holds| -> Result<bool> {
            let mut outcome = flagged.clone();
            self.assume_in(&mut outcome, condition, holds, scope)?;
            disjunctions.iter().try_for_each(|&claim| self.impose(&mut outcome.inner, claim, scope))?;
            Ok(outcome.inner.is_reachable())
        };
        Ok(Verdict::of(may_be(true)?, may_be(false)?))
    }
}
