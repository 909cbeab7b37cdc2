//! Sets of numbered facts, joined by union or by intersection.
//!
//! These are the operations on states, one at a time. The engine has stores of its own for bit sets, and the checker
//! uses the states to confirm their results.

mod operation;
mod renumbering;
mod runs;
mod set;
#[cfg(test)]
mod tests;
mod view;
mod window;

use std::cell::OnceCell;
use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

pub(crate) use operation::Operation;
pub(crate) use renumbering::Renumbering;
pub(crate) use runs::Run;
pub(crate) use set::{FactSet, WordOfFacts, words_of};
pub(crate) use view::SetView;
pub(crate) use window::Window;

use crate::error::{Result, check_headroom, ensure, error};
use crate::lattice::{Charge, Editor, ErasedLattice, Payload, Scope, State, refusal};
use crate::limits;
use crate::program::Action;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Join {
    /// A fact may hold: it holds on some path.
    Union,
    /// A fact must hold: it holds on every path.
    Intersection,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bits {
    pub(crate) join: Join,
    pub(crate) facts: u32,
}

struct SetState {
    set: FactSet,
    /// The words of a set that is kept as runs, once a host has asked where they lie.
    shown: OnceCell<Box<(Vec<u64>, Charge)>>,
}

impl SetState {
    fn new(set: FactSet) -> SetState {
        SetState { set, shown: OnceCell::new() }
    }
}

impl Clone for SetState {
    fn clone(&self) -> SetState {
        SetState::new(self.set.clone())
    }
}

impl Payload for SetState {
    fn heap_bytes(&self) -> usize {
        self.set.heap_bytes()
    }
}

impl Join {
    fn dual(self) -> Join {
        if self == Join::Union { Join::Intersection } else { Join::Union }
    }
}

impl Bits {
    /// The words of a row that holds one set: 1, 2 or a multiple of 4, so that no loop over it needs a scalar tail.
    #[inline]
    pub(crate) fn stride(self) -> usize {
        match self.word_count() {
            words @ 0..=4 => words.next_power_of_two(),
            words @ 5..=24 => words.next_multiple_of(8),
            words => words.next_multiple_of(4),
        }
    }

    pub(crate) fn new(join: Join, facts: u64) -> Result<Bits> {
        ensure!(facts <= limits::FACTS as u64, Limit, "{facts} facts are more than {}", limits::FACTS);
        Ok(Bits { join, facts: facts as u32 })
    }

    #[inline]
    pub(crate) fn word_count(self) -> usize {
        (self.facts as usize).div_ceil(64)
    }

    /// The index of the last word of a domain that has facts.
    #[inline(always)]
    pub(crate) fn last_word(self) -> u32 {
        (self.facts - 1) / 64
    }

    /// The bits of a word that stand for no fact.
    #[inline(always)]
    pub(crate) fn missing_from_word(self, index: u32) -> u64 {
        (!0u64).unbounded_shl(self.facts.saturating_sub(index.saturating_mul(64)))
    }

    /// Clears the bits past the last fact.
    #[inline]
    pub(crate) fn trim(self, words: &mut [u64]) {
        if let Some(last) = words.get_mut(self.facts as usize / 64) {
            *last &= (1 << (self.facts % 64)) - 1;
        }
    }

    /// The set that a join with any other leaves as that one.
    #[inline]
    pub(crate) fn least_set(self) -> FactSet {
        if self.join == Join::Union { FactSet::empty(self.word_count()) } else { FactSet::full(self.facts) }
    }

    pub(crate) fn state_of(words: &[u64], scope: &Scope) -> State {
        Bits::state_of_set(FactSet::of(SetView::Words(words), words.len()), scope)
    }

    pub(crate) fn state_of_set(set: FactSet, scope: &Scope) -> State {
        State::new(SetState::new(set), scope)
    }

    pub(crate) fn set(state: &State) -> &FactSet {
        &state.get::<SetState>().set
    }

    /// A copy that takes time and memory for the domain's whole width.
    pub(crate) fn words(state: &State) -> Vec<u64> {
        let set = Bits::set(state);
        set.view().to_words(set.width())
    }

    /// The facts in a set, ascending.
    pub(crate) fn members(words: &[u64]) -> impl Iterator<Item = u32> {
        SetView::Words(words).members()
    }

    #[inline]
    pub(crate) fn check_facts(self, facts: &[u32]) -> Result<()> {
        // This vectorises on any CPU; a search for the culprit does not. Counts are below 2^31.
        let last = self.facts.wrapping_sub(1);
        if facts.iter().fold(0, |signs, &fact| signs | fact | last.wrapping_sub(fact)) >> 31 != 0 {
            let highest = facts.iter().max().unwrap_or(&0);
            return Err(error!(OutOfRange, "fact {highest} does not exist; there are {}", self.facts));
        }
        Ok(())
    }

    fn edit<R>(state: &mut State, edit: impl FnOnce(&mut FactSet) -> R) -> R {
        state.edit(|SetState { set, shown }| {
            shown.take();
            edit(set)
        })
    }
}

impl ErasedLattice for Bits {
    fn name(&self) -> String {
        format!("bits {} {}", if self.join == Join::Union { "may" } else { "must" }, self.facts)
    }

    fn has_infinite_chains(&self) -> bool {
        false
    }

    fn bottom(&self, scope: &Scope) -> Result<State> {
        Ok(Bits::state_of_set(self.least_set(), scope))
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        Bits { join: self.join.dual(), ..*self }.bottom(scope)
    }

    fn initial(&self, scope: &Scope) -> Result<State> {
        Ok(Bits::state_of_set(FactSet::empty(self.word_count()), scope))
    }

    fn leq(&self, a: &State, b: &State, _scope: &Scope) -> Result<bool> {
        let (subset, superset) = if self.join == Join::Union { (a, b) } else { (b, a) };
        Ok(Bits::set(subset).is_subset(Bits::set(superset).view()))
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        let grows = !self.leq(from, into, scope)?;
        if grows {
            Bits::edit(into, |set| set.combine(Bits::set(from).view(), self.join.into(), &mut Vec::new()));
        }
        Ok(grows)
    }

    fn meet(&self, into: &mut State, from: &State, _scope: &Scope) -> Result<()> {
        Bits::edit(into, |set| set.combine(Bits::set(from).view(), self.join.dual().into(), &mut Vec::new()));
        Ok(())
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        self.meet(old, new, scope)
    }

    fn hash(&self, state: &State, _scope: &Scope) -> Result<u64> {
        let mut hasher = FxHasher::default();
        Bits::set(state).each_run(|run| run.hash(&mut hasher));
        Ok(hasher.finish())
    }

    fn describe(&self, state: &State, _scope: &Scope) -> Result<String> {
        let set = Bits::set(state).view();
        let length = 2 + (set.count() as usize).saturating_mul(self.facts.to_string().len() + 2);
        // Callers copy the text, to quote or to clean it.
        check_headroom(length.saturating_mul(4))?;
        let mut text = String::with_capacity(length);
        text.push('{');
        for fact in set.members() {
            text += if text.len() > 1 { ", " } else { "" };
            text += &fact.to_string();
        }
        Ok(text + "}")
    }

    fn accept(&self, action: Action<'_>) -> Result<()> {
        let Action::GenKill { generated, killed } = action else { return Err(refusal(&self.name(), action)) };
        self.check_facts(generated).map_err(|error| error.at("gen"))?;
        self.check_facts(killed).map_err(|error| error.at("kill"))
    }

    fn apply(&self, state: &mut State, action: Action<'_>, _scope: &Scope) -> Result<()> {
        let Action::GenKill { generated, killed } = action else {
            return Err(error!(Internal, "a bit set met {}", action.name()));
        };
        // Shrinking takes a pass over the set. That is free after a copy, but not for each statement of a long block.
        let is_copied = state.is_shared();
        Bits::edit(state, |set| {
            set.gen_kill(generated, killed);
            if is_copied || generated.len() + killed.len() >= set.width() {
                set.shrink();
            }
        });
        Ok(())
    }

    fn edit_in_place(&self, state: &mut State, scope: &Scope, edit: Editor<'_>) -> Result<()> {
        if let FactSet::Runs { .. } = Bits::set(state) {
            scope.meter().afford(self.word_count() * 8)?;
        }
        Bits::edit(state, |set| {
            let words = set.words_mut();
            let outcome = edit(words.as_mut_ptr().cast());
            self.trim(words);
            set.shrink();
            outcome
        })
    }

    fn memory(&self, state: &State) -> Result<(*const u8, usize)> {
        let SetState { set, shown } = state.get();
        let words = match (set, shown.get()) {
            (FactSet::Words(words), _) => &words[..],
            (_, Some(shown)) => &shown.0,
            (_, None) => {
                let charge = Charge::afford(state.meter::<SetState>(), self.word_count() * 8)?;
                &shown.get_or_init(|| Box::new((Bits::words(state), charge))).0
            }
        };
        Ok((words.as_ptr().cast(), size_of_val(words)))
    }
}
