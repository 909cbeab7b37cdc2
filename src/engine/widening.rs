//! What happens at a loop head: each loop is widened until it is stable and then narrowed, before anything after it
//! is visited (Bourdoncle, "Efficient chaotic iteration strategies with widenings", 1993; here without recursion).
//!
//! A head is widened only by what its own back edges add, so an inner loop keeps the bounds of outer counters. After
//! an outer loop has been narrowed, inner loops start afresh, since a value that merely circulates cannot be narrowed.
//! Fresh starts and narrowings are rationed for each head, which keeps the steps polynomial in the depth.
//!
//! A loop is left only when its heads cover all that flows into them, so the result is a post-fixpoint whether or not
//! the transfers are monotone.

use super::store::states::{Edges, StateStore, ValueOf};
use super::thresholds::{LazyThresholds, Samples};
use super::{Flow, Schedule, Worklist};
use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;
use crate::graph::Order;
use crate::lattice::{FallibleLattice, FallibleWidening};
use crate::problem::Update;

const FRESH_STARTS: u8 = 8;
const NARROWED_ENTRIES: u8 = 32;

/// How the values on cycles are made to converge.
pub(crate) struct Extrapolation<'a> {
    /// How often a value grows by a join before it is widened. `None` never widens, and finds the least fixpoint.
    pub(crate) delay: Option<u32>,
    pub(crate) narrowing_passes: u32,
    pub(crate) thresholds: LazyThresholds<'a>,
}

impl Extrapolation<'_> {
    /// Makes `held` cover `arriving`, given how often it has grown before. `None` if it does already.
    pub(crate) fn grow<L: FallibleWidening>(
        &self,
        lattice: &mut L,
        held: &mut L::Value,
        arriving: &L::Value,
        growths: u32,
    ) -> Result<Option<Update>> {
        let mut joined = held.clone();
        if !lattice.join(&mut joined, arriving)? {
            return Ok(None);
        }
        let Some(widenings) = self.widenings(growths) else {
            *held = joined;
            return Ok(Some(Update::Join));
        };
        if L::is_reachable(held) {
            lattice.widen(held, &joined, &self.thresholds.outside_loops(widenings))?;
        } else {
            *held = joined;
        }
        Ok(Some(Update::Widen))
    }

    /// As `grow`, for the value that enters a head of the loop `current`.
    fn grow_head<F: Flow<Lattice: FallibleWidening>>(
        &self,
        store: &mut StateStore<'_, F>,
        position: u32,
        current: &mut OpenLoop,
        arriving: &ValueOf<F>,
        growths: u32,
    ) -> Result<Option<Update>> {
        let (lattice, held) = store.entering_mut(position);
        let mut joined = held.clone();
        if !lattice.join(&mut joined, arriving)? {
            return Ok(None);
        }
        let widenings = self.widenings(growths);
        match widenings.filter(|_| F::Lattice::is_reachable(held)) {
            Some(widenings) => {
                let thresholds = self.thresholds.in_loop(store, current.head, &mut current.samples, widenings)?;
                let (lattice, held) = store.entering_mut(position);
                lattice.widen(held, &joined, &thresholds)?;
            }
            None => *held = joined,
        }
        Ok(Some(if widenings.is_some() { Update::Widen } else { Update::Join }))
    }

    /// How many of these growths were widenings. `None` if the next is still a join.
    fn widenings(&self, growths: u32) -> Option<u32> {
        growths.checked_sub(self.delay?)
    }
}

/// Takes one descending step from `held` to `arriving`, which lies below it. Returns whether that lowered it.
pub(crate) fn descend<L: FallibleWidening>(lattice: &mut L, held: &mut L::Value, arriving: &L::Value) -> Result<bool> {
    let mut lowered = held.clone();
    lattice.descend(&mut lowered, arriving)?;
    let is_lower = !lattice.leq(held, &lowered)?;
    if is_lower {
        *held = lowered;
    }
    Ok(is_lower)
}

/// How far an iteration has got in the nest of loops.
#[derive(Default)]
pub(crate) struct LoopProgress {
    open: Vec<OpenLoop>,
    /// By the position of a head, as far as one has been entered.
    histories: Vec<History>,
    /// The innermost open loop has been gone through up to this position.
    cursor: u32,
    /// Ticks whenever a head's value is lowered.
    clock: u64,
    visit: Visit,
}

/// The kind of the visit under way.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Visit {
    /// None has been made yet, or the last one is to be made again.
    #[default]
    None,
    /// Of any node but the first of a loop.
    Body,
    EnterLoop,
    /// Of a loop's first node again, after its body.
    CloseLoop,
    /// The transfer of a loop's first node has been suspended.
    Suspended,
    /// That transfer is applied again.
    Resume,
}

#[derive(Default)]
struct OpenLoop {
    head: u32,
    end: u32,
    has_widened: bool,
    passes: u32,
    /// When this head, or one round it, was last lowered.
    lowered_at: u64,
    /// Whether the latest closing changed nothing.
    is_stable: bool,
    /// How an inner head has grown in the current round.
    inner_growth: Option<Update>,
    /// Whether the inner heads descend in the current round.
    is_descending: bool,
    samples: Samples,
}

#[derive(Clone, Copy, Default)]
struct History {
    entered_at: Option<u64>,
    /// The rounds in which the loop has grown.
    growths: u32,
    fresh_starts: u8,
    narrowed_entries: u8,
}

impl LoopProgress {
    pub(super) fn reset(&mut self) {
        self.open.clear();
        self.histories.clear();
        self.cursor = 0;
        self.clock = 0;
        self.visit = Visit::None;
    }
}

/// The schedule that follows the nest of loops. Only loop heads accumulate: any other node takes what arrives.
pub(super) struct Loops<'a> {
    pub(super) progress: &'a mut LoopProgress,
    pub(super) order: &'a Order,
    pub(super) extrapolation: &'a Extrapolation<'a>,
}

impl<F: Flow<Lattice: FallibleWidening>> Schedule<StateStore<'_, F>> for Loops<'_> {
    #[inline(always)]
    fn take_next(&mut self, worklist: &mut Worklist) -> Option<u32> {
        let (position, visit) = self.next_in_body(worklist).or_else(|| self.next_visit(worklist))?;
        self.progress.visit = visit;
        self.progress.cursor = position + 1;
        worklist.remove(position);
        Some(position)
    }

    #[inline(always)]
    fn join_incoming(
        &mut self,
        store: &mut StateStore<'_, F>,
        position: u32,
        worklist: &mut Worklist,
    ) -> Result<Option<Update>> {
        let update = match self.progress.visit {
            Visit::Body if !self.order.is_inner_head(position) => {
                store.replace_by_incoming(position).map(|()| Some(Update::Replace))
            }
            Visit::Body => self.pass_inner_head(store, position),
            Visit::EnterLoop => self.enter_loop(store, position),
            Visit::CloseLoop => self.close_loop(store, position, worklist),
            Visit::None | Visit::Suspended | Visit::Resume => Ok(None),
        };
        let update = update.map_err(|error| store.on_entering(position, error))?;
        Ok(update.or_else(|| store.is_outdated(position).then_some(Update::Join)))
    }

    fn put_back(&mut self, position: u32, worklist: &mut Worklist) {
        self.progress.cursor = position;
        worklist.insert(position);
        self.progress.visit = if self.order.loop_end(position).is_some() { Visit::Suspended } else { Visit::None };
    }
}

impl Loops<'_> {
    /// What `next_visit` gives most of the time: the very next position, which follows another of the same body.
    #[inline(always)]
    fn next_in_body(&self, worklist: &Worklist) -> Option<(u32, Visit)> {
        let position = self.progress.cursor;
        let is_next = self.progress.visit == Visit::Body && worklist.contains(position);
        (is_next && self.order.continues_body(position)).then_some((position, Visit::Body))
    }

    #[inline(never)]
    fn next_visit(&mut self, worklist: &Worklist) -> Option<(u32, Visit)> {
        let LoopProgress { open, histories, cursor, visit, .. } = &mut *self.progress;
        if std::mem::take(visit) == Visit::Suspended {
            return Some((*cursor, Visit::Resume));
        }
        loop {
            let end = open.last().map_or(self.order.nodes().len() as u32, |innermost| innermost.end);
            if let Some(position) = worklist.first_in(*cursor, end) {
                // An irreducible loop may be entered at another position than its head.
                let innermost = open.last_mut().map(|innermost| {
                    innermost.is_stable = false;
                    innermost.head
                });
                let outermost = self.order.outermost_within(innermost, position);
                let is_head = self.order.loop_end(outermost).is_some();
                return Some((outermost, if is_head { Visit::EnterLoop } else { Visit::Body }));
            }
            match open.last() {
                Some(innermost) if !innermost.is_stable || worklist.contains(innermost.head) => {
                    return Some((innermost.head, Visit::CloseLoop));
                }
                Some(innermost) => {
                    histories[innermost.head as usize].narrowed_entries += u8::from(innermost.passes > 0);
                    *cursor = innermost.end;
                    open.pop();
                }
                // A position that has been passed is pending again when the summary of a callee has grown.
                None => *cursor = worklist.first_in(0, end)?,
            }
        }
    }

    #[inline(never)]
    fn enter_loop<F: Flow<Lattice: FallibleWidening>>(
        &mut self,
        store: &mut StateStore<'_, F>,
        head: u32,
    ) -> Result<Option<Update>> {
        let is_afresh = self.open_loop(head)?;
        let entry = store.incoming(head, Edges::Forward)?;
        let old_entry = store.replace_loop_entry(head, &entry)?;
        let (lattice, held) = store.entering_mut(head);
        let [was_entered, is_entered] = [&old_entry, &entry].map(F::Lattice::is_reachable);
        // A loop that has lost its entry would else hand old values to the head round it, which would widen on them.
        let is_cut_off = was_entered && !is_entered;
        if is_cut_off {
            // It will have to grow again, and needs its thresholds for that.
            let growths = &mut self.progress.histories[head as usize].growths;
            *growths = self.extrapolation.delay.unwrap_or(0).min(*growths);
        }
        if is_afresh || is_cut_off {
            *held = entry;
            return Ok(Some(Update::Replace));
        }
        // What the loop has never changed simply follows the entry. Joining it would be less precise, and would cost
        // as much as all that has been computed before the loop.
        if was_entered && let Some(rebased) = lattice.rebase(held, &old_entry, &entry) {
            let is_same = lattice.leq(&rebased, held)? && lattice.leq(held, &rebased)?;
            *held = rebased;
            return Ok((!is_same).then_some(Update::Join));
        }
        Ok(lattice.join(held, &entry)?.then_some(Update::Join))
    }

    /// Returns whether the loop starts afresh.
    fn open_loop(&mut self, head: u32) -> Result<bool> {
        let LoopProgress { open, histories, clock, .. } = &mut *self.progress;
        histories.try_extend_to(head as usize + 1, History::default())?;
        let history = &mut histories[head as usize];
        let mut lowered_at = open.last().map_or(0, |outer| outer.lowered_at);
        let is_afresh = history.fresh_starts < FRESH_STARTS && history.entered_at.is_some_and(|then| then < lowered_at);
        if is_afresh {
            *clock += 1;
            lowered_at = *clock;
            history.fresh_starts += 1;
            history.growths = 0;
        }
        history.entered_at = Some(*clock);
        let end = self.order.loop_end(head).unwrap_or(head + 1);
        open.try_push(OpenLoop { head, end, lowered_at, ..OpenLoop::default() })?;
        Ok(is_afresh)
    }

    #[inline(never)]
    fn close_loop<F: Flow<Lattice: FallibleWidening>>(
        &mut self,
        store: &mut StateStore<'_, F>,
        head: u32,
        worklist: &mut Worklist,
    ) -> Result<Option<Update>> {
        let LoopProgress { open, histories, clock, .. } = &mut *self.progress;
        let Some(current) = open.last_mut() else { return Ok(None) };
        let history = &mut histories[head as usize];
        let has_inner_heads = self.order.has_inner_heads(head);
        let may_narrow = current.has_widened
            && current.passes < self.extrapolation.narrowing_passes
            && history.narrowed_entries < NARROWED_ENTRIES
            && current.inner_growth.is_none()
            && !(has_inner_heads && worklist.first_in(head, current.end).is_some());
        let update = update_head(store, head, current, self.extrapolation, history.growths, may_narrow)?;

        let growth = update.filter(|&update| update != Update::Narrow).or(current.inner_growth.take());
        current.is_descending = may_narrow && growth.is_none() && has_inner_heads;
        current.is_stable = update.is_none();
        if let Some(growth) = growth {
            history.growths = history.growths.saturating_add(1);
            current.has_widened |= growth == Update::Widen;
        } else if update.is_some() || current.is_descending {
            current.passes += 1;
            *clock += 1;
            current.lowered_at = *clock;
            // If the narrowed value proves too small, try a join before widening throws it away.
            history.growths = self.extrapolation.delay.unwrap_or(0).saturating_sub(1);
        }
        if current.is_descending {
            self.order.inner_heads(head).for_each(|position| worklist.insert(position));
        }
        Ok(update)
    }

    /// An inner head has no loop of its own: it is entered and closed once in each round of the loop round it.
    #[inline(never)]
    fn pass_inner_head<F: Flow<Lattice: FallibleWidening>>(
        &mut self,
        store: &mut StateStore<'_, F>,
        position: u32,
    ) -> Result<Option<Update>> {
        let Some(current) = self.progress.open.last_mut() else { return Ok(None) };
        let entry = store.incoming(position, Edges::Forward)?;
        let (lattice, held) = store.entering_mut(position);
        let has_entered = lattice.join(held, &entry)?;
        let growths = self.progress.histories[current.head as usize].growths;
        let may_narrow = current.is_descending;
        let update = update_head(store, position, current, self.extrapolation, growths, may_narrow)?;
        current.inner_growth = update.filter(|&update| update != Update::Narrow).or(current.inner_growth);
        Ok(update.or(has_entered.then_some(Update::Join)))
    }
}

/// Makes a head cover all that arrives. If it does already and `may_narrow`, it descends.
fn update_head<F: Flow<Lattice: FallibleWidening>>(
    store: &mut StateStore<'_, F>,
    head: u32,
    current: &mut OpenLoop,
    extrapolation: &Extrapolation<'_>,
    growths: u32,
    may_narrow: bool,
) -> Result<Option<Update>> {
    let returning = store.incoming(head, Edges::Back)?;
    if let Some(growth) = extrapolation.grow_head(store, head, current, &returning, growths)? {
        return Ok(Some(growth));
    }
    // The entry is nearly always covered, which a relational domain can show for less than a join costs.
    let mut arriving = store.incoming(head, Edges::Forward)?;
    let is_covered = store.is_surely_loop_entry(head, &arriving);
    let (lattice, held) = store.entering_mut(head);
    if !is_covered
        && !lattice.leq(&arriving, held)?
        && let Some(growth) = extrapolation.grow_head(store, head, current, &arriving, growths)?
    {
        return Ok(Some(growth));
    }
    if !may_narrow {
        return Ok(None);
    }
    let (lattice, held) = store.entering_mut(head);
    lattice.join(&mut arriving, &returning)?;
    Ok(descend(lattice, held, &arriving)?.then_some(Update::Narrow))
}

footprint_of_fields!(LoopProgress: open, histories);
