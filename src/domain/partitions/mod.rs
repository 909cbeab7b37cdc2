//! Any domain, with the states of different histories kept apart (Mauborgne and Rival, "Trace partitioning in abstract
//! interpretation based static analyzers", 2005).
//!
//! A state stands for the union of its partitions, and lies below another if each of its partitions lies below one of
//! the other's. A history only says which partitions are joined when they meet, so no choice of histories is unsound.
//! A join never removes a partition and never makes more than the limit, so widening ends if that of the domain does.

mod history;
mod numeric;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use history::History;
pub(crate) use history::Turn;

use crate::error::Result;
use crate::lattice::{Domain, ErasedLattice, Loss, Numeric, Payload, Scope, State, Thresholds};
use crate::program::{Action, Expr};

/// Conditions that hold together, each with the value that it is to have.
pub(crate) type Case = Vec<(Expr, bool)>;

pub(crate) struct Partitioned {
    pub(crate) inner: Domain,
    /// The most partitions of a state, until a turn says otherwise.
    pub(crate) limit: u32,
    /// By the number that a statement has.
    pub(crate) turns: Vec<Turn>,
    /// The conditions that count as branches, each with the ways in which it can hold.
    pub(crate) cases: FxHashMap<Expr, Vec<Case>>,
}

#[derive(Clone)]
struct Partitions {
    /// Each state is reachable.
    list: SmallVec<[(History, State); 1]>,
    /// Past this many, a new one is merged with another.
    limit: usize,
    /// Whether they have been compared with one another since they last changed.
    are_distinct: bool,
}

impl Payload for Partitions {
    fn heap_bytes(&self) -> usize {
        if self.list.spilled() { self.list.capacity() * size_of::<(History, State)>() } else { 0 }
    }
}

impl Partitions {
    fn up_to(limit: usize) -> Partitions {
        Partitions { list: SmallVec::new(), limit, are_distinct: false }
    }

    fn of(state: &State) -> &[(History, State)] {
        &state.get::<Partitions>().list
    }

    fn limit_of(state: &State) -> usize {
        state.get::<Partitions>().limit
    }

    fn into_state(self, scope: &Scope) -> State {
        if self.list.is_empty() { State::Unreachable } else { State::new(self, scope) }
    }

    /// The one with which a state of this history is best merged.
    fn nearest(&mut self, history: &History) -> Option<&mut State> {
        self.list.iter_mut().min_by_key(|(own, _)| own.distance(history)).map(|(_, state)| state)
    }
}

impl Partitioned {
    /// A state of the inner domain as the only partition.
    pub(crate) fn whole(&self, state: State, scope: &Scope) -> State {
        let mut partitions = Partitions::up_to(self.limit as usize);
        partitions.list.extend(state.is_reachable().then(|| (History::default(), state)));
        partitions.into_state(scope)
    }

    /// The partitions as states of the inner domain.
    pub(crate) fn states(state: &State) -> impl Iterator<Item = &State> {
        state.is_reachable().then(|| Partitions::of(state)).into_iter().flatten().map(|(_, state)| state)
    }

    /// A state of the inner domain that covers all partitions.
    pub(crate) fn merged(&self, state: &State, scope: &Scope) -> Result<State> {
        let mut merged = State::Unreachable;
        for state in Partitioned::states(state) {
            self.inner.join(&mut merged, state, scope)?;
        }
        Ok(merged)
    }

    /// Changes each partition of a reachable state.
    pub(crate) fn for_each(state: &mut State, mut change: impl FnMut(&mut State) -> Result<()>) -> Result<()> {
        let is_empty = state.edit(|Partitions { list: partitions, are_distinct, .. }| {
            *are_distinct = false;
            let outcome = partitions.iter_mut().try_for_each(|(_, state)| change(state));
            partitions.retain(|(_, state)| state.is_reachable());
            outcome.map(|()| partitions.is_empty())
        })?;
        if is_empty {
            *state = State::Unreachable;
        }
        Ok(())
    }

    fn covers(&self, partitions: &[(History, State)], state: &State, scope: &Scope) -> Result<bool> {
        if partitions.iter().any(|(_, own)| own.is(state)) {
            return Ok(true);
        }
        for (_, own) in partitions {
            if self.inner.leq(state, own, scope)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes `partitions` cover a reachable state. Returns whether they grew.
    fn add(&self, partitions: &mut Partitions, history: &History, state: &State, scope: &Scope) -> Result<bool> {
        let same = partitions.list.iter().position(|(own, _)| own == history);
        if let [(_, only)] = &mut partitions.list[..]
            && (same.is_some() || partitions.limit == 1)
        {
            return self.inner.join(only, state, scope);
        }
        if self.covers(&partitions.list, state, scope)? {
            return Ok(false);
        }
        partitions.are_distinct = false;
        if same.is_none() && partitions.list.len() < partitions.limit {
            partitions.list.push((history.clone(), state.clone()));
            return Ok(true);
        }
        if same.is_none() {
            scope.record(Loss::MergedPartitions);
        }
        partitions.nearest(history).map_or(Ok(false), |nearest| self.inner.join(nearest, state, scope))
    }

    /// Moves each partition to its new history, and drops those that have come to say nothing more than another does.
    fn turn(&self, state: &mut State, turn: Turn, scope: &Scope) -> Result<()> {
        /// A loop needs room for its own: for not having run, and for the branches of its last round.
        const ROOM_FOR_LOOP: usize = 4;
        let limit = turn.limit as usize;
        let room = if turn.enters_loop { limit.div_ceil(ROOM_FOR_LOOP) } else { limit };
        let is_done = state.edit(|partitions: &mut Partitions| {
            let Partitions { list, are_distinct, .. } = partitions;
            list.iter_mut().for_each(|(history, _)| history.take(turn));
            let is_repeated = |index: usize| list[..index].iter().any(|earlier| earlier.0 == list[index].0);
            partitions.limit = limit;
            list.len() == 1 || *are_distinct && list.len() <= room && !(0..list.len()).any(is_repeated)
        });
        if is_done {
            return Ok(());
        }
        let mut moved = Partitions::up_to(room);
        for (history, state) in Partitions::of(state) {
            let mut index = 0;
            while let Some((own_history, own)) = moved.list.get(index) {
                if own_history != history && self.inner.leq(own, state, scope)? {
                    moved.list.remove(index);
                } else {
                    index += 1;
                }
            }
            self.add(&mut moved, history, state, scope)?;
        }
        *state = Partitions { limit, are_distinct: true, ..moved }.into_state(scope);
        Ok(())
    }

    /// Gives each way in which a condition can hold a partition of its own.
    fn split(&self, state: &mut State, condition: Expr, cases: &[Case], scope: &Scope) -> Result<()> {
        let numeric = self.inner.require_numeric()?;
        let mut all = Partitions::up_to(Partitions::limit_of(state));
        let mut later = Partitions::of(state).len();
        for (history, before) in Partitions::of(state) {
            later -= 1;
            let mut outcomes = SmallVec::<[(usize, State); 4]>::new();
            // Without room for its cases, the condition is taken as a whole.
            let whole = [vec![(condition, true)]];
            let has_room = all.list.len() + cases.len() + later <= all.limit;
            for (number, case) in if has_room { cases } else { &whole }.iter().enumerate() {
                let mut state = before.clone();
                for &(condition, holds) in case {
                    if state.is_reachable() {
                        numeric.assume(&mut state, condition, holds, scope)?;
                    }
                }
                outcomes.extend(state.is_reachable().then_some((number, state)));
            }
            let is_branch = outcomes.len() > 1;
            all.list.extend(outcomes.into_iter().map(|(number, state)| {
                (if is_branch { history.after_case(condition.0, number) } else { history.clone() }, state)
            }));
        }
        *state = all.into_state(scope);
        Ok(())
    }

    /// Moves towards `new`: each of its partitions takes one step from a partition of `old` that covers it.
    fn lower(
        &self,
        old: &mut State,
        new: &State,
        scope: &Scope,
        step: fn(&Domain, &mut State, &State, &Scope) -> Result<()>,
    ) -> Result<()> {
        let mut lowered = Partitions::up_to(Partitions::limit_of(old));
        for (history, new) in Partitions::of(new) {
            let mut state = new.clone();
            let same = Partitions::of(old).iter().find(|(own, _)| own == history);
            if let Some((_, above)) = same
                && self.inner.leq(new, above, scope)?
            {
                state = above.clone();
                step(&self.inner, &mut state, new, scope)?;
            }
            lowered.list.extend(state.is_reachable().then(|| (history.clone(), state)));
        }
        *old = lowered.into_state(scope);
        Ok(())
    }
}

impl ErasedLattice for Partitioned {
    fn name(&self) -> String {
        self.inner.name()
    }

    fn has_infinite_chains(&self) -> bool {
        self.inner.has_infinite_chains()
    }

    fn bottom(&self, scope: &Scope) -> Result<State> {
        Ok(self.whole(self.inner.bottom(scope)?, scope))
    }

    fn top(&self, scope: &Scope) -> Result<State> {
        Ok(self.whole(self.inner.top(scope)?, scope))
    }

    fn initial(&self, scope: &Scope) -> Result<State> {
        Ok(self.whole(self.inner.initial(scope)?, scope))
    }

    fn leq(&self, a: &State, b: &State, scope: &Scope) -> Result<bool> {
        for state in Partitioned::states(a) {
            if !self.covers(Partitions::of(b), state, scope)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        let (own, other) = (Partitions::of(into), Partitions::of(from));
        if other.iter().all(|(_, state)| own.iter().any(|(_, own)| own.is(state))) {
            return Ok(false);
        }
        let mut joined = into.get::<Partitions>().clone();
        let mut grew = false;
        for (history, state) in Partitions::of(from) {
            grew |= self.add(&mut joined, history, state, scope)?;
        }
        if grew {
            *into = joined.into_state(scope);
        }
        Ok(grew)
    }

    fn meet(&self, into: &mut State, from: &State, scope: &Scope) -> Result<()> {
        let merged = self.merged(from, scope)?;
        Partitioned::for_each(into, |state| self.inner.meet(state, &merged, scope))
    }

    /// A join keeps each partition in its place, and puts new ones after them.
    fn widen(&self, old: &mut State, joined: &State, thresholds: &Thresholds, scope: &Scope) -> Result<()> {
        let mut widened = Partitions { are_distinct: false, ..joined.get::<Partitions>().clone() };
        for ((_, state), (_, before)) in widened.list.iter_mut().zip(Partitions::of(old)) {
            if !state.is(before) {
                let joined = std::mem::replace(state, before.clone());
                ErasedLattice::widen(&*self.inner, state, &joined, thresholds, scope)?;
            }
        }
        *old = widened.into_state(scope);
        Ok(())
    }

    fn narrow(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        self.lower(old, new, scope, Domain::narrow)
    }

    fn descend(&self, old: &mut State, new: &State, scope: &Scope) -> Result<()> {
        self.lower(old, new, scope, Domain::descend)
    }

    fn hash(&self, state: &State, scope: &Scope) -> Result<u64> {
        self.inner.hash(&self.merged(state, scope)?, scope)
    }

    fn describe(&self, state: &State, scope: &Scope) -> Result<String> {
        let texts = Partitioned::states(state).map(|state| self.inner.describe(state, scope));
        Ok(texts.collect::<Result<Vec<_>>>()?.join("; or "))
    }

    fn accept(&self, action: Action<'_>) -> Result<()> {
        if let Action::Turn(_) = action { Ok(()) } else { self.inner.accept(action) }
    }

    fn apply(&self, state: &mut State, action: Action<'_>, scope: &Scope) -> Result<()> {
        match action {
            Action::Turn(number) => self.turn(state, self.turns[number as usize], scope),
            Action::Assume(condition) if let Some(cases) = self.cases.get(&condition) => {
                self.split(state, condition, cases, scope)
            }
            Action::GenKill { .. } | Action::Assign(_) | Action::Assume(_) | Action::Table(_) => {
                Partitioned::for_each(state, |state| self.inner.apply(state, action, scope))
            }
        }
    }

    fn numeric(&self) -> Option<&dyn Numeric> {
        self.inner.numeric().map(|_| self as _)
    }
}
