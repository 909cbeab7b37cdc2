//! Which context is worked on next.
//!
//! A call to a context that is not up to date suspends the caller, and the callee goes on an explicit stack. A call to
//! one that is on the stack already takes its summary so far, and is visited again when that changes. The first context
//! of a cycle stays on the stack until the cycle is stable.
//!
//! In a large recursion with shared contexts, that would carry each small change through all of them by itself. The
//! agenda then goes over to rounds, in each of which a call waits for a context only once.

use std::collections::BTreeSet;

use super::super::contexts::select;
use crate::error::{Result, TryGrow};
use crate::graph::NONE;

/// Until it has been run for this many nodes, the head of a cycle takes in each change to a member by itself.
const NODES_OF_PROMPT_RUNS: usize = 1 << 15;

#[derive(Default)]
pub(super) struct Agenda {
    /// By context.
    standings: Vec<Standing>,
    stack: Vec<Frame>,
    /// The rank and number of each context that is out of date and has left the stack.
    pending: BTreeSet<(u32, u32)>,
    ranks: u32,
    /// It is 0 until the agenda goes over to rounds.
    round: u32,
}

#[derive(Default)]
struct Standing {
    nodes: usize,
    is_within_recursion: bool,
    is_current: bool,
    is_on_stack: bool,
    /// Its place in the order in which contexts first left the stack, so mostly callees first.
    rank: Option<u32>,
    /// When it last went on the stack.
    round: u32,
}

/// A context on the stack, which also sees to the contexts that were first analysed for its sake.
struct Frame {
    context: u32,
    members: ContextSweep,
    /// The contexts that its suspended call waits for, the first one last.
    awaited: Vec<u32>,
    is_suspended: bool,
    finished_runs: usize,
}

/// Goes round and round the pending contexts from one rank on.
#[derive(Clone, Copy, Default)]
pub(super) struct ContextSweep {
    first_rank: u32,
    next_rank: u32,
}

/// What is to be done for a context.
pub(super) enum Task {
    /// It has gone on the stack.
    Begin(u32),
    /// Its body has to be iterated. Answer with [`Agenda::finish_run`].
    Run(u32),
    /// It is stable, and so is any cycle that it heads.
    Narrow(u32),
    /// It is stable, but a cycle that it heads is left to a later round.
    Leave,
}

impl Agenda {
    /// Adds the next context, which is out of date.
    pub(super) fn add(&mut self, nodes: usize, is_within_recursion: bool) -> Result<()> {
        self.standings.try_push(Standing { nodes, is_within_recursion, ..Standing::default() })
    }

    /// Keeps these contexts, and numbers them in this order. None is pending.
    pub(super) fn keep(&mut self, contexts: &[u32]) {
        self.standings = select(std::mem::take(&mut self.standings), contexts);
    }

    pub(super) fn work_in_rounds(&mut self) {
        self.round = self.round.max(1);
    }

    /// All contexts, mostly callees first.
    pub(super) fn bottom_up(&self) -> Vec<u32> {
        let mut contexts: Vec<u32> = (0..self.standings.len() as u32).collect();
        contexts.sort_unstable_by_key(|&context| self.standings[context as usize].rank);
        contexts
    }

    /// Whether a call has to wait for the context, or else takes its summary so far.
    pub(super) fn must_wait_for(&self, context: u32) -> bool {
        let standing = &self.standings[context as usize];
        let has_had_turn = self.round > 0 && standing.round == self.round && standing.is_within_recursion;
        !standing.is_current && !standing.is_on_stack && !has_had_turn
    }

    pub(super) fn outdate(&mut self, context: u32) {
        let standing = &mut self.standings[context as usize];
        standing.is_current = false;
        if let Some(rank) = standing.rank.filter(|_| !standing.is_on_stack) {
            self.pending.insert((rank, context));
        }
    }

    /// `None` if the context is current, or on the stack already.
    pub(super) fn push(&mut self, context: u32) -> Result<Option<Task>> {
        let standing = &mut self.standings[context as usize];
        if standing.is_current || standing.is_on_stack {
            return Ok(None);
        }
        standing.is_on_stack = true;
        standing.round = self.round;
        self.pending.remove(&(standing.rank.unwrap_or(NONE), context));
        let members = ContextSweep { first_rank: self.ranks, next_rank: self.ranks };
        self.stack.try_push(Frame { context, members, awaited: Vec::new(), is_suspended: false, finished_runs: 0 })?;
        Ok(Some(Task::Begin(context)))
    }

    /// Takes the context on top off the stack.
    pub(super) fn pop(&mut self) {
        let Some(frame) = self.stack.pop() else { return };
        let standing = &mut self.standings[frame.context as usize];
        standing.is_on_stack = false;
        if standing.rank.is_none() {
            standing.rank = Some(self.ranks);
            self.ranks += 1;
        }
    }

    /// `awaited` are the contexts that the run has stopped for, if any.
    pub(super) fn finish_run(&mut self, mut awaited: Vec<u32>) {
        let Some(frame) = self.stack.last_mut() else { return };
        awaited.reverse();
        frame.is_suspended = !awaited.is_empty();
        frame.finished_runs += usize::from(awaited.is_empty());
        frame.awaited = awaited;
    }

    /// `None` once the stack is empty.
    pub(super) fn next_task(&mut self) -> Result<Option<Task>> {
        while let Some(callee) = self.stack.last_mut().and_then(|frame| frame.awaited.pop()) {
            if let Some(task) = self.push(callee)? {
                return Ok(Some(task));
            }
        }
        let Some(top) = self.stack.len().checked_sub(1) else { return Ok(None) };
        let Frame { context, mut members, is_suspended, finished_runs, .. } = self.stack[top];
        let standing = &mut self.standings[context as usize];
        let tends_members = self.round == 0 || !standing.is_within_recursion;
        let finishes_sweep_first = tends_members
            && !is_suspended
            && finished_runs.saturating_sub(1) * standing.nodes > NODES_OF_PROMPT_RUNS
            && self.pending.range((members.next_rank, 0)..).next().is_some();
        if !standing.is_current && !finishes_sweep_first {
            standing.is_current = true;
            return Ok(Some(Task::Run(context)));
        }
        if !tends_members {
            return Ok(Some(Task::Leave));
        }
        let Some(member) = self.next_pending(&mut members) else { return Ok(Some(Task::Narrow(context))) };
        self.stack[top].members = members;
        self.push(member)
    }

    pub(super) fn next_pending(&mut self, sweep: &mut ContextSweep) -> Option<u32> {
        let from = |rank| self.pending.range((rank, 0)..).next().copied();
        let (rank, context) = from(sweep.next_rank).or_else(|| from(sweep.first_rank))?;
        if self.round > 0 && rank < sweep.next_rank {
            self.round = self.round.wrapping_add(1).max(1);
        }
        sweep.next_rank = rank + 1;
        Some(context)
    }
}
