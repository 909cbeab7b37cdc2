//! The functional method on bit sets, in rows.
//!
//! A gen/kill function is fixed by what it makes of the least set and of the greatest, so a row of
//! functions has a pair of words for each word of a set. Sets that are joined by intersection are
//! kept complemented: every join is then a union, and a row of zeros is bottom.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

use super::CallSolver;
use super::check::ContextStates;
use super::functions::{Functions, Images};
use super::layout::{FlowPoint, Layout, in_flow};
use super::semantics::Semantics;
use crate::domain::{Bits, Join};
use crate::engine::{Budget, Store, Sweeps, Transferred, Worklist, iterate};
use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph, Order};
use crate::lattice::{Charge, State};
use crate::problem::{Problem, Update};
use crate::program::{Site, Stmt};

/// What a function makes of the least word, and of the greatest.
type Pair = [u64; 2];

const IDENTITY: Pair = [0, !0];

#[inline(always)]
fn apply([least, greatest]: Pair, word: u64) -> u64 {
    least | greatest & word
}

/// Rows of one width, each of which is reachable or not. `W` is that width, or 0 if only known at run time.
#[derive(Default)]
struct Table<T> {
    width: usize,
    items: Vec<T>,
    is_reachable: Vec<bool>,
}

impl<T: Copy + Default> Table<T> {
    fn new(rows: usize, width: usize, is_reachable: bool) -> Result<Self> {
        let mut table = Table { width, ..Table::default() };
        table.items.try_refill(rows.saturating_mul(width), T::default())?;
        table.is_reachable.try_refill(rows, is_reachable).map(|()| table)
    }

    #[inline(always)]
    fn get<const W: usize>(&self, row: u32) -> Option<&[T]> {
        self.is_reachable[row as usize].then(|| self.row::<W>(row))
    }

    #[inline(always)]
    fn row<const W: usize>(&self, row: u32) -> &[T] {
        let width = if W == 0 { self.width } else { W };
        &self.items[row as usize * width..][..width]
    }

    /// Makes the row reachable, and says whether it was not.
    #[inline(always)]
    fn reach<const W: usize>(&mut self, row: u32) -> (&mut [T], bool) {
        let width = if W == 0 { self.width } else { W };
        let is_new = !std::mem::replace(&mut self.is_reachable[row as usize], true);
        (&mut self.items[row as usize * width..][..width], is_new)
    }
}

impl Table<Pair> {
    /// Returns whether the row changed.
    #[inline(always)]
    fn join<const W: usize>(&mut self, row: u32, function: &[Pair]) -> bool {
        let (row, is_new) = self.reach::<W>(row);
        let mut growth = 0;
        for (word, other) in row.as_flattened_mut().iter_mut().zip(function.as_flattened()) {
            growth |= other & !*word;
            *word |= other;
        }
        is_new | (growth != 0)
    }
}

pub(crate) struct FunctionRows {
    functions: Rc<dyn Functions>,
    graph: Rc<Graph>,
    layout: Rc<Layout>,
    bits: Bits,
    /// All ones if sets are kept complemented.
    flip: u64,
    /// By node.
    entering: Table<Pair>,
    leaving: Table<Pair>,
    /// By procedure.
    summaries: Table<Pair>,
    entries: Table<u64>,
    /// What enters and what leaves each node, as the host reads it.
    values: Table<u64>,
    /// The function at the last point that was asked for, so that a walk through a block costs one pass.
    recent: Cell<Option<(FlowPoint, Vec<Pair>)>>,
    _charge: Charge,
}

impl FunctionRows {
    pub(super) fn solve(
        solver: &mut CallSolver<'_, '_>,
        bits: Bits,
        functions: Rc<dyn Functions>,
    ) -> Result<FunctionRows> {
        let (graph, problem, layout) = (solver.job.graph, &**solver.job.problem, Rc::clone(&solver.layout));
        let (nodes, procedures, width) = (graph.node_count(), layout.procedure_count() as usize, bits.word_count());
        let rows = 6 * nodes + 3 * procedures + 2 * problem.calls.len();
        let _charge = Charge::afford(problem.scope().meter(), rows.saturating_mul(width * 8))?;
        let mut rows = FunctionRows {
            functions,
            graph: Rc::clone(graph),
            layout,
            bits,
            flip: if bits.join == Join::Union { 0 } else { !0 },
            entering: Table::new(nodes, width, problem.seeds_every_node())?,
            leaving: Table::new(nodes, width, false)?,
            summaries: Table::new(procedures, width, false)?,
            entries: Table::new(procedures, width, false)?,
            values: Table::new(2 * nodes, width, false)?,
            recent: Cell::default(),
            _charge,
        };
        if width == 1 {
            rows.fill::<1>(problem, &mut solver.job.budget)?
        } else {
            rows.fill::<0>(problem, &mut solver.job.budget)?
        }
        Ok(rows)
    }

    fn fill<const W: usize>(&mut self, problem: &Problem, budget: &mut Budget) -> Result<()> {
        let (graph, layout, width) = (Rc::clone(&self.graph), Rc::clone(&self.layout), self.bits.word_count());
        let (top_down, mut order, mut worklist) = (layout.top_down(false)?, Order::default(), Worklist::default());
        let starts = top_down.nodes().iter().filter_map(|&procedure| layout.start(procedure));
        starts.clone().for_each(|start| self.entering.reach::<W>(start).0.fill(IDENTITY));
        order.compute_from(&graph, problem.walk(false), starts)?;

        let (mut at_calls, mut work) = (Table::new(problem.calls.len(), width, false)?, Vec::new());
        let mut is_asked_for = Vec::new();
        is_asked_for.try_refill(layout.procedure_count() as usize, false)?;
        work.try_refill(width, IDENTITY)?;
        worklist.fill(order.nodes().len())?;
        let mut first_phase = FunctionPhase::<W> {
            rows: self,
            graph: &graph,
            problem,
            order: &order,
            at_calls: &mut at_calls,
            is_asked_for,
            work,
        };
        iterate(&mut first_phase, &mut Sweeps, &mut worklist, budget)?;

        for (procedure, value) in super::roots(problem, &layout)? {
            let entry = self.entries.reach::<W>(procedure).0;
            entry.iter_mut().zip(Bits::words(&value)).for_each(|(word, given)| *word |= given ^ self.flip);
        }
        worklist.fill(top_down.nodes().len())?;
        let (entries, caller) = (&mut self.entries, vec![0; width]);
        let mut second_phase =
            EntryPhase::<W> { layout: &layout, order: &top_down, at_calls: &at_calls, entries, caller };
        iterate(&mut second_phase, &mut Sweeps, &mut worklist, budget)?;
        self.evaluate::<W>();
        Ok(())
    }

    fn evaluate<const W: usize>(&mut self) {
        for node in self.graph.nodes() {
            let Some(entry) = self.entries.get::<W>(self.layout.owner(node)) else { continue };
            for (functions, side) in [(&self.entering, 0), (&self.leaving, 1)] {
                let Some(function) = functions.get::<W>(node) else { continue };
                let value = self.values.reach::<W>(2 * node + side).0;
                for ((word, &pair), &entry) in value.iter_mut().zip(function).zip(entry) {
                    *word = apply(pair, entry) ^ self.flip;
                }
                self.bits.trim(value);
            }
        }
    }

    #[inline]
    pub(crate) fn value(&self, node: u32, is_leaving: bool) -> Option<&[u64]> {
        self.values.get::<0>(2 * node + u32::from(is_leaving))
    }

    fn set_of(&self, words: impl Iterator<Item = u64>) -> State {
        let mut words: smallvec::SmallVec<[u64; 8]> = words.map(|word| word ^ self.flip).collect();
        self.bits.trim(&mut words);
        Bits::state_of(&words, self.functions.problem().scope())
    }

    pub(super) fn entry_value(&self, procedure: u32) -> State {
        self.entries.get::<0>(procedure).map_or(State::Unreachable, |words| self.set_of(words.iter().copied()))
    }

    fn function_of(&self, row: Option<&[Pair]>) -> Result<State> {
        let Some(row) = row else { return Ok(State::Unreachable) };
        let images = [0, 1].map(|side| Ok(self.set_of(row.iter().map(|pair| pair[side]))));
        Images::state(images.into_iter(), self.functions.problem().scope())
    }
}

/// Applies statements to `function`, and tells `note` what it is before each call. False if no run gets through.
#[inline(always)]
fn through<const W: usize>(
    (problem, summaries, flip): (&Problem, &Table<Pair>, u64),
    statements: impl Iterator<Item = (u32, Stmt)>,
    function: &mut [Pair],
    mut note: impl FnMut(u32, &[Pair]),
) -> bool {
    for (_, statement) in statements {
        match statement {
            Stmt::GenKill { generated, killed } => {
                for (facts, value) in [(killed, flip), (generated, !flip)] {
                    for &fact in problem.code().numbers(facts) {
                        let (pair, bit) = (&mut function[fact as usize / 64], 1 << (fact % 64));
                        *pair = pair.map(|word| word & !bit | value & bit);
                    }
                }
            }
            Stmt::Call(number) => {
                note(number, function);
                let call = &problem.calls[number as usize];
                let mut returning = call.targets.iter().filter_map(|&target| summaries.get::<W>(target));
                if call.may_be_unknown {
                    function.fill([!0; 2]);
                    continue;
                }
                let Some(first) = returning.next() else { return false };
                for (index, (pair, &summary)) in function.iter_mut().zip(first).enumerate() {
                    let join =
                        |joined: Pair, other: &[Pair]| [joined[0] | other[index][0], joined[1] | other[index][1]];
                    let summary = returning.clone().fold(summary, join);
                    *pair = pair.map(|word| apply(summary, word));
                }
            }
            _ => {}
        }
    }
    true
}

#[inline(always)]
fn all_of(problem: &Problem, site: Site) -> impl Iterator<Item = (u32, Stmt)> {
    in_flow(problem, site, 0..problem.code().at(site).len() as u32)
}

/// The first phase, over the nodes of all procedures, callees first.
struct FunctionPhase<'a, const W: usize> {
    rows: &'a mut FunctionRows,
    graph: &'a Graph,
    problem: &'a Problem,
    order: &'a Order,
    /// By call: the function up to it.
    at_calls: &'a mut Table<Pair>,
    /// By procedure: whether a call has asked for its summary. Until then, all calls are yet to be visited.
    is_asked_for: Vec<bool>,
    /// One row.
    work: Vec<Pair>,
}

impl<const W: usize> FunctionPhase<'_, W> {
    /// Extends a function by the statements of a site, and returns whether it gets through them.
    #[inline(always)]
    fn extend(&mut self, site: Site, function: &mut [Pair]) -> bool {
        let problem = self.problem;
        let mut note = |call: u32, function: &[Pair]| {
            self.at_calls.reach::<W>(call).0.copy_from_slice(function);
            problem.calls[call as usize].targets.iter().for_each(|&target| self.is_asked_for[target as usize] = true);
        };
        through::<W>((problem, &self.rows.summaries, self.rows.flip), all_of(problem, site), function, &mut note)
    }

    /// Lends a row to work in, which for one word is a register.
    #[inline(always)]
    fn with_work<R>(&mut self, work: impl FnOnce(&mut Self, &mut [Pair]) -> R) -> R {
        if W == 1 {
            return work(self, &mut [IDENTITY]);
        }
        let mut row = std::mem::take(&mut self.work);
        let result = work(self, &mut row);
        self.work = row;
        result
    }

    /// If the summary grows, the procedure's calls are visited again.
    fn update_summary(&mut self, procedure: u32, exit: u32, worklist: &mut Worklist) {
        let FunctionRows { graph, layout, entering, leaving, summaries, .. } = &mut *self.rows;
        let grew = leaving.get::<W>(exit).is_some_and(|function| summaries.join::<W>(procedure, function));
        let callers = layout.call_graph.onward(procedure, Direction::Backward);
        for (edge, _) in (grew && self.is_asked_for[procedure as usize]).then_some(callers).into_iter().flatten() {
            let caller = self.problem.node_of(graph, self.problem.calls[layout.call_of(edge) as usize].site);
            if entering.is_reachable[caller as usize] {
                worklist.insert(self.order.position(caller));
            }
        }
    }
}

/// Edges join what they deliver into their targets at once.
impl<const W: usize> Store for FunctionPhase<'_, W> {
    #[inline(always)]
    fn join_incoming(&mut self, position: u32) -> Result<Option<Update>> {
        let node = self.order.nodes()[position as usize];
        Ok(self.rows.entering.is_reachable[node as usize].then_some(Update::Join))
    }

    #[inline(always)]
    fn apply_transfer(&mut self, position: u32) -> Result<Transferred> {
        let node = self.order.nodes()[position as usize];
        let gets_through = self.with_work(|this, function| {
            function.copy_from_slice(this.rows.entering.row::<W>(node));
            let gets_through = this.extend(Site::Node(node), function);
            if gets_through {
                this.rows.leaving.join::<W>(node, function);
            }
            gets_through
        });
        // Even if the function is the old one, a call on an edge may have a new summary.
        Ok(if gets_through { Transferred::Changed } else { Transferred::Unchanged })
    }

    #[inline(always)]
    fn queue_successors(&mut self, position: u32, worklist: &mut Worklist) -> Result<()> {
        let node = self.order.nodes()[position as usize];
        for (edge, target) in self.graph.onward(node, self.problem.direction) {
            let grew = self.with_work(|this, function| {
                function.copy_from_slice(this.rows.leaving.row::<W>(node));
                this.extend(Site::Edge(edge), function) && this.rows.entering.join::<W>(target, function)
            });
            if grew {
                worklist.insert(self.order.position(target));
            }
        }
        let procedure = self.rows.layout.owner(node);
        if self.rows.layout.end(procedure) == Some(node) {
            self.update_summary(procedure, node, worklist);
        }
        Ok(())
    }
}

/// The second phase, over the procedures, callers first.
struct EntryPhase<'a, const W: usize> {
    layout: &'a Layout,
    order: &'a Order,
    at_calls: &'a Table<Pair>,
    entries: &'a mut Table<u64>,
    /// A copy of the visited procedure's entry value.
    caller: Vec<u64>,
}

impl<const W: usize> Store for EntryPhase<'_, W> {
    fn join_incoming(&mut self, position: u32) -> Result<Option<Update>> {
        Ok(self.entries.is_reachable[self.order.nodes()[position as usize] as usize].then_some(Update::Join))
    }

    /// A procedure passes its entry value on as it is; the functions lie on the edges.
    fn apply_transfer(&mut self, position: u32) -> Result<Transferred> {
        self.caller.copy_from_slice(self.entries.row::<W>(self.order.nodes()[position as usize]));
        Ok(Transferred::Changed)
    }

    fn queue_successors(&mut self, position: u32, worklist: &mut Worklist) -> Result<()> {
        let procedure = self.order.nodes()[position as usize];
        for (edge, callee) in self.layout.call_graph.onward(procedure, Direction::Forward) {
            let Some(function) = self.at_calls.get::<W>(self.layout.call_of(edge)) else { continue };
            let (entry, mut has_changed) = self.entries.reach::<W>(callee);
            for ((word, &pair), &given) in entry.iter_mut().zip(function).zip(&self.caller) {
                let joined = *word | apply(pair, given);
                has_changed |= std::mem::replace(word, joined) != joined;
            }
            if has_changed {
                worklist.insert(self.order.position(callee));
            }
        }
        Ok(())
    }
}

impl ContextStates for FunctionRows {
    fn semantics(&self) -> &dyn Semantics {
        &*self.functions
    }

    fn contexts(&self, procedure: u32) -> Range<u32> {
        procedure..procedure + 1
    }

    fn entry(&self, _context: u32) -> Result<State> {
        Ok(self.functions.identity())
    }

    fn summary(&self, context: u32) -> Result<State> {
        self.function_of(self.summaries.get::<0>(context))
    }

    fn state(&self, _context: u32, FlowPoint { site, done }: FlowPoint) -> Result<State> {
        let problem = self.functions.problem();
        let (node, is_edge) = (problem.node_of(&self.graph, site), matches!(site, Site::Edge(_)));
        if !is_edge && done != 0 && done as usize == problem.code().at(site).len() {
            return self.function_of(self.leaving.get::<0>(node));
        }
        let Some(start) = if is_edge { &self.leaving } else { &self.entering }.get::<0>(node) else {
            return Ok(State::Unreachable);
        };
        let (from, mut function) = match self.recent.take() {
            Some((last, function)) if last.site == site && last.done <= done => (last.done, function),
            _ => (0, start.to_vec()),
        };
        let statements = in_flow(problem, site, from..done);
        if !through::<0>((problem, &self.summaries, self.flip), statements, &mut function, |_, _| {}) {
            return Ok(State::Unreachable);
        }
        let state = self.function_of(Some(&function));
        self.recent.set(Some((FlowPoint { site, done }, function)));
        state
    }

    fn callee(&self, _context: u32, _call: u32, _index: usize, target: u32) -> Option<u32> {
        Some(target)
    }
}
