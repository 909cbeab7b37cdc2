//! The contexts of every procedure: how a call finds its own, and the states that each holds.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::bodies::Bodies;
use super::check::ContextStates;
use super::layout::{FlowPoint, Recursion};
use super::policy::{Policy, Request};
use super::semantics::Semantics;
use crate::engine::store::DomainStates;
use crate::engine::store::states::End;
use crate::error::{Result, TryGrow};
use crate::graph::{Direction, NONE};
use crate::lattice::{Charge, Loss, State};
use crate::program::Site;

const CALLS_PER_UNIT_OF_WORK: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    /// It is for one entry value.
    Entry,
    /// It is for the calls whose most recent calls are these, oldest first.
    CallString(Rc<[u32]>),
    /// It is for whatever came after the cap was reached.
    Merged,
}

impl Key {
    pub(crate) fn calls(&self) -> &[u32] {
        if let Key::CallString(calls) = self { calls } else { &[] }
    }
}

/// What the latest pass through a call did.
#[derive(Clone, Default)]
pub(super) struct Links {
    /// The contexts that it asked, each with the value that it brought.
    pub(super) callees: SmallVec<[(u32, State); 1]>,
    /// How often passes have made a callee's entry value grow.
    pub(super) growths: u32,
}

pub(super) struct Context {
    pub(super) procedure: u32,
    pub(super) key: Key,
    hash: u64,
    /// What enters it as a root.
    pub(super) root: Option<State>,
    pub(super) entry: State,
    pub(super) summary: State,
    pub(super) states: DomainStates,
    /// By the body's calls.
    pub(super) links: Vec<Links>,
    /// Contexts, each with the index of a call, that are or were linked to this one.
    pub(super) callers: Vec<(u32, u32)>,
    /// Contexts, each with a node, that have used the summary since it last changed.
    pub(super) readers: Vec<(u32, u32)>,
    /// The last place asked for, so that a walk through a long block costs one pass.
    recent: Cell<Option<(Site, u32, State)>>,
    _charge: Charge,
}

pub(super) struct Contexts {
    pub(super) semantics: Rc<dyn Semantics>,
    pub(super) bodies: Rc<Bodies>,
    pub(super) all: Vec<Context>,
    /// By procedure.
    recursion: Vec<Recursion>,
    pub(super) policy: Policy,
    buckets: FxHashMap<(u32, u64), SmallVec<[u32; 2]>>,
    /// By procedure: how many contexts it has, and its merged one or `NONE`.
    tallies: Vec<(u32, u32)>,
    /// Entry values compared in vain, which is real work in a domain that has no hash.
    pub(super) comparisons: u64,
}

impl Contexts {
    pub(super) fn new(
        semantics: Rc<dyn Semantics>,
        bodies: Bodies,
        recursion: Vec<Recursion>,
        policy: Policy,
    ) -> Result<Self> {
        let mut tallies = Vec::new();
        tallies.try_refill(recursion.len(), (0, NONE))?;
        Ok(Contexts {
            semantics,
            bodies: Rc::new(bodies),
            all: Vec::new(),
            recursion,
            policy,
            buckets: FxHashMap::default(),
            tallies,
            comparisons: 0,
        })
    }

    pub(super) fn is_recursive(&self, procedure: u32) -> bool {
        self.recursion[procedure as usize] == Recursion::Recursive
    }

    pub(super) fn is_within_recursion(&self, procedure: u32) -> bool {
        self.recursion[procedure as usize] != Recursion::Outside
    }

    /// Tells the policy that a context is about to be analysed, for the first time or again.
    pub(super) fn count_analysis(&mut self, number: u32) {
        let procedure = self.all[number as usize].procedure;
        if self.is_within_recursion(procedure) {
            self.policy.count_analysis_within_recursion();
        }
    }

    /// The context for a call made in another, or for a root. A new one has `entry`, and no states yet.
    pub(super) fn find(&mut self, caller: Option<(u32, u32)>, procedure: u32, entry: &State) -> Result<u32> {
        let semantics = Rc::clone(&self.semantics);
        let domain = semantics.domain();
        let scope = semantics.problem().scope();
        let (mut key, hash) = match self.policy.string_length {
            None => (Key::Entry, domain.hash(entry, scope)?),
            Some(length) => {
                let string = self.string_after(caller, length as usize);
                // In a recursion, long strings cost far more than their steps.
                scope.spend((string.len() / CALLS_PER_UNIT_OF_WORK) as u64)?;
                let hash = FxBuildHasher.hash_one(&string);
                (Key::CallString(string), hash)
            }
        };
        for &candidate in self.buckets.get(&(procedure, hash)).into_iter().flatten() {
            let context = &self.all[candidate as usize];
            if context.key == key && (key != Key::Entry || domain.equal(&context.entry, entry, scope)?) {
                return Ok(candidate);
            }
            self.comparisons += 1;
        }
        let (count, merged) = self.tallies[procedure as usize];
        let request = Request {
            contexts: count,
            nodes: self.bodies.of(procedure).nodes.len(),
            is_recursive: self.is_recursive(procedure),
            comes_from_recursion: caller
                .is_some_and(|(context, _)| self.is_within_recursion(self.all[context as usize].procedure)),
        };
        if !self.policy.grants(request) {
            scope.record(Loss::MergedContexts);
            if merged != NONE {
                return Ok(merged);
            }
            key = Key::Merged;
        }
        self.add(procedure, key, hash, entry.clone())
    }

    fn string_after(&self, caller: Option<(u32, u32)>, length: usize) -> Rc<[u32]> {
        let Some((context, call)) = caller.filter(|_| length > 0) else { return Rc::default() };
        let earlier = self.all[context as usize].key.calls();
        earlier[earlier.len().saturating_sub(length - 1)..].iter().copied().chain([call]).collect()
    }

    fn add(&mut self, procedure: u32, key: Key, hash: u64, entry: State) -> Result<u32> {
        let body = self.bodies.of(procedure);
        let scope = self.semantics.problem().scope();
        // Doubled for the schedule's records, and for the slack of growing vectors.
        let bytes = 2 * (size_of::<Context>() + body.calls.len() * size_of::<Links>()) + size_of_val(key.calls());
        let _charge = Charge::afford(scope.meter(), bytes)?;
        let mut states = DomainStates::default();
        let mut links = Vec::new();
        states.reset(body.store, &body.graph, self.semantics.domain(), scope)?;
        links.try_refill(body.calls.len(), Links::default())?;
        self.all.try_push(Context {
            procedure,
            key,
            hash,
            root: None,
            entry,
            summary: State::Unreachable,
            states,
            links,
            callers: Vec::new(),
            readers: Vec::new(),
            recent: Cell::new(None),
            _charge,
        })?;
        self.register(self.all.len() as u32 - 1);
        Ok(self.all.len() as u32 - 1)
    }

    fn register(&mut self, number: u32) {
        let context = &self.all[number as usize];
        let (count, merged) = &mut self.tallies[context.procedure as usize];
        *count += 1;
        match context.key {
            Key::Merged => *merged = number,
            _ => self.buckets.entry((context.procedure, context.hash)).or_default().push(number),
        }
    }

    /// The join of its value as a root and of what calls bring to it now.
    pub(super) fn brought_to(&mut self, number: u32) -> Result<State> {
        let context = &mut self.all[number as usize];
        context.callers.sort_unstable();
        context.callers.dedup();
        let mut brought = context.root.clone().unwrap_or_default();
        let mut latest = &State::Unreachable;
        for &(caller, slot) in &self.all[number as usize].callers {
            let callees = &self.all[caller as usize].links[slot as usize].callees;
            for (_, value) in callees.iter().filter(|link| link.0 == number) {
                let news = self.news(value, latest, &brought);
                self.semantics.domain().join(&mut brought, &news, self.semantics.problem().scope())?;
                latest = value;
            }
        }
        Ok(brought)
    }

    /// A state whose join with `held` is that of `value`, given that `held` covers `latest`. A join of many calls comes
    /// to differ from each of them everywhere, whereas this one costs as much as two calls in a row differ.
    pub(super) fn news(&self, value: &State, latest: &State, held: &State) -> State {
        let is_comparable = [value, latest, held].into_iter().all(State::is_reachable);
        let rebased = || self.semantics.domain().rebase(value, latest, held, self.semantics.problem().scope());
        is_comparable.then(rebased).flatten().unwrap_or_else(|| value.clone())
    }

    /// The procedure that has the most contexts, and how many.
    pub(super) fn busiest(&self) -> (u32, u32) {
        self.tallies
            .iter()
            .zip(0..)
            .map(|(tally, procedure)| (procedure, tally.0))
            .max_by_key(|pair| pair.1)
            .unwrap_or_default()
    }

    /// Drops the contexts that only values on the way to the fixpoint reached, and sorts the rest by
    /// procedure. Returns their former numbers.
    pub(super) fn keep_live(&mut self) -> Result<Vec<u32>> {
        let mut numbers = Vec::new();
        numbers.try_refill(self.all.len(), NONE)?;
        let mut live = Vec::new();
        live.make_room(self.all.len())?;
        live.extend((0..self.all.len() as u32).filter(|&number| self.all[number as usize].root.is_some()));
        live.iter().for_each(|&root| numbers[root as usize] = 0);
        let mut next = 0;
        while let Some(&number) = live.get(next) {
            let context = &mut self.all[number as usize];
            for (links, &(_, node)) in context.links.iter_mut().zip(&self.bodies.of(context.procedure).calls) {
                if !context.states.is_reachable(End::EnteringNode(node)) {
                    links.callees.clear();
                }
                let is_new = |&callee: &u32| std::mem::replace(&mut numbers[callee as usize], 0) == NONE;
                live.extend(links.callees.iter().map(|link| link.0).filter(is_new));
            }
            next += 1;
        }
        live.sort_unstable_by_key(|&number| (self.all[number as usize].procedure, number));
        live.iter().zip(0..).for_each(|(&old, new)| numbers[old as usize] = new);
        self.all = select(std::mem::take(&mut self.all), &live);
        self.buckets.clear();
        self.tallies.fill((0, NONE));
        for number in 0..self.all.len() {
            self.register(number as u32);
            let Context { links, callers, readers, .. } = &mut self.all[number];
            links.iter_mut().flat_map(|links| &mut links.callees).for_each(|link| link.0 = numbers[link.0 as usize]);
            for users in [callers, readers] {
                users.iter_mut().for_each(|user| user.0 = numbers[user.0 as usize]);
                users.retain(|user| user.0 != NONE);
            }
        }
        Ok(live)
    }
}

/// The items at these distinct indices.
pub(super) fn select<T>(items: Vec<T>, indices: &[u32]) -> Vec<T> {
    let mut items: Vec<Option<T>> = items.into_iter().map(Some).collect();
    indices.iter().filter_map(|&index| items[index as usize].take()).collect()
}

/// Once [`Contexts::keep_live`] has run.
impl ContextStates for Contexts {
    fn semantics(&self) -> &dyn Semantics {
        &*self.semantics
    }

    fn contexts(&self, procedure: u32) -> Range<u32> {
        let first = self.all.partition_point(|context| context.procedure < procedure) as u32;
        first..first + self.tallies[procedure as usize].0
    }

    fn entry(&self, context: u32) -> Result<State> {
        Ok(self.all[context as usize].entry.clone())
    }

    fn summary(&self, context: u32) -> Result<State> {
        Ok(self.all[context as usize].summary.clone())
    }

    fn state(&self, context: u32, point: FlowPoint) -> Result<State> {
        let Context { procedure, states, recent, .. } = &self.all[context as usize];
        let body = self.bodies.of(*procedure);
        let site = self.bodies.locate(*procedure, point);
        let piece = body.piece(site);
        let is_leaving = point.done == piece.plain.end + u32::from(piece.slot.is_some());
        let end = match site {
            Site::Edge(edge) if is_leaving => End::LeavingEdge(edge),
            Site::Edge(edge) => End::LeavingNode(body.graph.ends(edge, Direction::Forward).map_or(0, |ends| ends.0)),
            Site::Node(node) if is_leaving => End::LeavingNode(node),
            Site::Node(node) => End::EnteringNode(node),
            Site::Boundaries | Site::Boundary(_) => return Ok(State::Unreachable),
        };
        let stored = || states.state(end, self.semantics.problem().scope());
        if is_leaving || point.done == piece.plain.start {
            return Ok(stored());
        }
        let (done, mut state) = match recent.take() {
            Some((last, done, state)) if last == site && done <= point.done => (done, state),
            _ => (piece.plain.start, stored()),
        };
        self.semantics.run(point.site, done..point.done, &mut state)?;
        recent.set(Some((site, point.done, state.clone())));
        Ok(state)
    }

    fn callee(&self, context: u32, call: u32, index: usize, _target: u32) -> Option<u32> {
        self.all[context as usize].links[self.bodies.slot_of(call)].callees.get(index).map(|link| link.0)
    }
}
