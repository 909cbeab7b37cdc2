//! Sets of numbered facts, joined by union or by intersection.
//!
//! These are the plain operations, one state at a time. The solver has a dense path for bit sets,
//! and the checker uses this one to confirm its results.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::error::{Result, check_headroom, ensure, error};
use crate::lattice::{Editor, ErasedLattice, Payload, Scope, State, refusal};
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

/// Bits past the last fact are 0.
#[derive(Clone)]
struct Words(SmallVec<[u64; 4]>);

impl Payload for Words {
    fn heap_bytes(&self) -> usize {
        if self.0.spilled() { self.0.capacity() * 8 } else { 0 }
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

    /// Clears the bits past the last fact.
    #[inline]
    pub(crate) fn trim(self, words: &mut [u64]) {
        if let Some(last) = words.get_mut(self.facts as usize / 64) {
            *last &= (1 << (self.facts % 64)) - 1;
        }
    }

    pub(crate) fn state_of(words: &[u64], scope: &Scope) -> State {
        State::new(Words(SmallVec::from_slice(words)), scope)
    }

    pub(crate) fn words(state: &State) -> &[u64] {
        &state.get::<Words>().0
    }

    /// The facts in a set, ascending.
    pub(crate) fn members(words: &[u64]) -> impl Iterator<Item = u32> {
        words.iter().zip(0u32..).flat_map(|(&word, index)| {
            std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)))
                .take_while(|&rest| rest != 0)
                .map(move |rest| index * 64 + rest.trailing_zeros())
        })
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

    fn filled(self, full: bool, scope: &Scope) -> Result<State> {
        scope.meter().afford(self.word_count() * 8)?;
        let mut words = SmallVec::from_elem(if full { !0 } else { 0 }, self.word_count());
        self.trim(&mut words);
        Ok(State::new(Words(words), scope))
    }

    fn combine(into: &mut State, from: &State, by_union: bool) {
        into.edit(|Words(words)| {
            for (word, other) in words.iter_mut().zip(Bits::words(from)) {
                *word = if by_union { *word | other } else { *word & other };
            }
        });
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
        self.filled(self.join == Join::Intersection, scope)
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        self.filled(self.join == Join::Union, scope)
    }

    fn initial(&self, scope: &Scope) -> Result<State> {
        self.filled(false, scope)
    }

    fn leq(&self, a: &State, b: &State, _scope: &Scope) -> Result<bool> {
        let (subset, superset) = if self.join == Join::Union { (a, b) } else { (b, a) };
        Ok(Bits::words(subset).iter().zip(Bits::words(superset)).all(|(small, large)| small & !large == 0))
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        let grows = !self.leq(from, into, scope)?;
        if grows {
            Bits::combine(into, from, self.join == Join::Union);
        }
        Ok(grows)
    }

    fn meet(&self, into: &mut State, from: &State, _scope: &Scope) -> Result<()> {
        Bits::combine(into, from, self.join == Join::Intersection);
        Ok(())
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        self.meet(old, new, scope)
    }

    fn hash(&self, state: &State, _scope: &Scope) -> Result<u64> {
        Ok(FxBuildHasher.hash_one(Bits::words(state)))
    }

    fn describe(&self, state: &State, _scope: &Scope) -> Result<String> {
        let words = Bits::words(state);
        let count: usize = words.iter().map(|word| word.count_ones() as usize).sum();
        let length = 2 + count.saturating_mul(self.facts.to_string().len() + 2);
        // Callers copy the text, to quote or to clean it.
        check_headroom(length.saturating_mul(4))?;
        let mut text = String::with_capacity(length);
        text.push('{');
        for fact in Bits::members(words) {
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
        state.edit(|Words(words)| {
            killed.iter().for_each(|&fact| words[fact as usize / 64] &= !(1 << (fact % 64)));
            generated.iter().for_each(|&fact| words[fact as usize / 64] |= 1 << (fact % 64));
        });
        Ok(())
    }

    fn edit_in_place(&self, state: &mut State, _scope: &Scope, edit: Editor<'_>) -> Result<()> {
        state.edit(|Words(words)| {
            let outcome = edit(words.as_mut_ptr().cast());
            self.trim(words);
            outcome
        })
    }

    fn memory(&self, state: &State) -> Result<(*const u8, usize)> {
        let words = Bits::words(state);
        Ok((words.as_ptr().cast(), size_of_val(words)))
    }
}
