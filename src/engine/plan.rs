//! Every choice of how to solve a problem, with its reason.
//!
//! The method and the schedule follow from what is asked. The store is a matter of cost alone: all stores that can hold
//! a problem give the same answer.

use std::fmt;

use crate::domain::values::per_variable_parts;
use crate::domain::{Bits, Join};
use crate::graph::{Direction, Graph};
use crate::problem::{
    Calls, GivenProblem, GivenSets, MOST_SWEPT_SITES, MOST_SWEPT_WORDS, Outline, Problem, SolutionKind, Strategy,
    allows_sweeps,
};

/// The widths of a bit set, in words, at which the choice changes. `make bench` measures the cost on both sides.
/// Up to the first, rows cost less than twice what the fewest facts do as runs.
const MOST_WORDS_SURELY_IN_ROWS: usize = 16;
const MOST_WORDS_IN_FUNCTION_ROWS: usize = 256;

/// How a problem was solved. It prints as one sentence for people, whose wording may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    pub(crate) method: Method,
    pub(crate) schedule: ScheduleKind,
    pub(crate) store: StoreKind,
    /// Why it is that store, as a clause that follows "because".
    pub(crate) reason: &'static str,
}

/// How the problem is posed to the engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// A fixpoint on its graph.
    Fixpoint,
    /// A fixpoint for each context of each procedure.
    Calls,
    /// Unknowns with right-hand sides of their own, a descent from top, or rounds.
    Equations,
    /// The distinct values of all paths.
    Paths,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ScheduleKind {
    /// Through the whole order, again and again.
    Sweeps,
    /// Each loop until it is stable, and then what follows it.
    Loops,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum StoreKind {
    /// A state at each point.
    #[default]
    States,
    /// Each value of a variable once, and at each point a tree of their numbers.
    Sparse,
    /// Bit sets in one arena.
    Rows,
    /// Rows whose transfers are masks, solved by passes over the edges.
    PackedRows,
    /// Wide bit sets, each as the few words at which it changes.
    Runs,
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let method = match self.method {
            Method::Fixpoint => "a fixpoint",
            Method::Calls => "a fixpoint across calls",
            Method::Equations => "a system of equations",
            Method::Paths => "a search of the paths",
        };
        let schedule = match self.schedule {
            ScheduleKind::Sweeps => "in sweeps",
            ScheduleKind::Loops => "loop by loop",
        };
        write!(f, "{method}, {schedule}, on the store `{}`, because {}", self.store(), self.reason)
    }
}

impl Plan {
    /// The name of the store that held the values: `states`, `sparse`, `rows`, `packed-rows` or `runs`. Releases
    /// may add more.
    pub fn store(&self) -> &'static str {
        match self.store {
            StoreKind::States => "states",
            StoreKind::Sparse => "sparse",
            StoreKind::Rows => "rows",
            StoreKind::PackedRows => "packed-rows",
            StoreKind::Runs => "runs",
        }
    }

    #[inline]
    pub(crate) fn choose(graph: &Graph, problem: &Problem) -> Plan {
        let kind = problem.solution_kind();
        let method = choose_method(problem, kind);
        let (store, reason) = choose_store(graph, problem, method);
        // Keeping an old state at every node of a long loop, only to join the new one into it, would take time for
        // all the variables that differ between the two. So the sparse store's domains accumulate at loop heads only.
        let follows_loops = kind == SolutionKind::Widened || store == StoreKind::Sparse;
        let schedule = if follows_loops { ScheduleKind::Loops } else { ScheduleKind::Sweeps };
        Plan { method, schedule, store, reason }
    }

    /// That of a problem that was solved straight from the host's arrays.
    pub(crate) const DIRECT: Plan = Plan {
        method: Method::Fixpoint,
        schedule: ScheduleKind::Sweeps,
        store: StoreKind::PackedRows,
        reason: "the graph is small, few facts leave a node, and it was given in one call",
    };

    /// Whether to try that. The rules for leaving facts out are those below.
    #[inline(always)]
    pub(crate) fn may_solve_directly(given: &GivenProblem<'_>) -> bool {
        let Outline { direction, bits, node_count } = given.outline;
        let may_leave_out =
            (bits.join == Join::Union || direction == Direction::Forward) && is_searchable(bits, node_count as usize);
        given.sources.len().max(node_count as usize) <= MOST_SWEPT_SITES
            && given.of_edges.iter().all(GivenSets::are_absent)
            && bits.facts > 0
            && (Plan::fits_sweeps(bits.facts) || may_leave_out)
    }

    #[inline(always)]
    pub(crate) fn fits_sweeps(facts: u32) -> bool {
        facts as usize <= 64 * MOST_SWEPT_WORDS
    }

    /// Whether to look for the facts of a bit-set problem that leave some node or edge. The others can be left out
    /// unless a callback may use them, or they hold in the bottom from which some node starts.
    #[inline]
    pub(crate) fn may_leave_facts_out(graph: &Graph, problem: &Problem, bits: Bits) -> bool {
        let is_exact = !problem.has_callbacks() && (bits.join == Join::Union || !problem.seeds_every_node());
        is_exact
            && !Plan::fits_sweeps(bits.facts)
            && is_searchable(bits, graph.node_count() + problem.listed_code().listed_numbers())
    }

    /// The plan for rows of the `crossing` facts alone, if those are much narrower than rows of `all`.
    #[inline]
    pub(crate) fn for_crossing_facts(
        self,
        graph: &Graph,
        problem: &Problem,
        all: Bits,
        crossing: Bits,
    ) -> Option<Plan> {
        let store = store_for_width(graph, problem, crossing);
        let reason = "few of the facts ever leave a node, and rows hold only those";
        (2 * crossing.stride() <= all.stride()).then_some(Plan { store, reason, ..self })
    }

    /// Runs are only ever tried: what they cost depends on the answer. This estimates the nanoseconds of a visit on the
    /// rows that would take over, or is `None` if those would not fit the budget.
    pub(crate) fn cost_on_rows(graph: &Graph, problem: &Problem, bits: Bits) -> Option<u32> {
        const ROWS_PER_NODE: usize = 4;
        const BASE: usize = 15;
        /// A word takes a nanosecond in the nearest caches, and one more for each of these that the rows fill, up to
        /// what it takes in new pages of memory.
        const CACHE_BYTES: usize = 8 << 20;
        const SLOWEST: usize = 5;
        let bytes = graph.node_count().saturating_mul(ROWS_PER_NODE * size_of::<u64>()).saturating_mul(bits.stride());
        let slowdown = bits.stride().saturating_mul(bytes.min((SLOWEST - 1) * CACHE_BYTES) >> 16) / (CACHE_BYTES >> 16);
        (bytes <= problem.options.max_bytes / 2)
            .then(|| u32::try_from(BASE + bits.stride() + slowdown).unwrap_or(u32::MAX))
    }

    /// Whether this many rows for each node fit the budget.
    pub(crate) fn affords_rows(graph: &Graph, problem: &Problem, bits: Bits, per_node: usize) -> bool {
        (per_node * graph.node_count() + 1).saturating_mul(bits.stride() * size_of::<u64>())
            <= problem.options.max_bytes
    }

    /// What a plan that tries runs becomes, once it is known whether they have been given up.
    pub(crate) fn after_trying_runs(self, has_given_up: bool) -> Plan {
        match has_given_up {
            true => {
                Plan { store: StoreKind::Rows, reason: "so many facts hold that rows are faster than runs", ..self }
            }
            false => Plan { reason: WIDE_SETS, ..self },
        }
    }

    /// The store of each context of a procedure that has this many nodes and edges, and calls. The sparse one begins by
    /// copying what is known of the globals, and copies those that a call changes, so there must be work enough to pay
    /// for that.
    pub(crate) fn store_for_body(&self, sites: usize, calls: usize, globals: usize) -> StoreKind {
        const COPIES_PER_SITE: usize = 8;
        let is_worthwhile = globals <= sites && globals.saturating_mul(calls) <= COPIES_PER_SITE * sites;
        if self.store == StoreKind::Sparse && is_worthwhile { StoreKind::Sparse } else { StoreKind::States }
    }
}

#[inline]
fn choose_method(problem: &Problem, kind: SolutionKind) -> Method {
    match kind {
        SolutionKind::JoinOverPaths => Method::Paths,
        SolutionKind::GreatestFixpoint => Method::Equations,
        _ if problem.options.strategy == Strategy::Kleene || !problem.merges.is_empty() => Method::Equations,
        _ if !problem.procedures.is_empty() => Method::Calls,
        _ => Method::Fixpoint,
    }
}

#[inline]
fn choose_store(graph: &Graph, problem: &Problem, method: Method) -> (StoreKind, &'static str) {
    let options = &problem.options;
    match method {
        Method::Paths => (StoreKind::States, "the join over paths keeps the state of each path"),
        Method::Equations => (StoreKind::States, "the right-hand sides of equations take whole states"),
        Method::Calls if options.calls == Calls::Functional => match problem.bits() {
            Some(bits) if options.functions.is_none() && bits.word_count() <= MOST_WORDS_IN_FUNCTION_ROWS => {
                (StoreKind::Rows, "a gen/kill function is a pair of bit sets")
            }
            _ => (StoreKind::States, "the functional method keeps a function at each point"),
        },
        Method::Calls if problem.bits().is_some() => (StoreKind::States, "each context has sets of its own"),
        Method::Fixpoint if let Some(bits) = problem.bits() => choose_for_bit_sets(graph, problem, bits),
        _ if per_variable_parts(problem.domain()).is_some() => {
            (StoreKind::Sparse, "the domain describes each variable by itself")
        }
        _ => (StoreKind::States, "only the domain can take its states apart"),
    }
}

#[inline]
fn choose_for_bit_sets(graph: &Graph, problem: &Problem, bits: Bits) -> (StoreKind, &'static str) {
    if problem.options.tracer.is_some() {
        (StoreKind::States, "a trace shows each set as a state")
    } else if !problem.takes_words() {
        (StoreKind::States, "a callback takes a state, not the words of a set")
    } else if problem.packed().fit(graph, problem.direction, bits) {
        (StoreKind::PackedRows, "the graph is small and in program order, and its narrow sets were given in bulk")
    } else {
        match store_for_width(graph, problem, bits) {
            StoreKind::Runs => (StoreKind::Runs, WIDE_SETS),
            StoreKind::PackedRows => {
                (StoreKind::PackedRows, "the graph is small, and its narrow sets were given in bulk")
            }
            _ => (StoreKind::Rows, "the values are bit sets"),
        }
    }
}

/// The search for the crossing facts takes a set of the full width, which must not outweigh the nodes and listed facts.
#[inline(always)]
fn is_searchable(bits: Bits, items: usize) -> bool {
    const WORDS_PER_ITEM: usize = 4;
    const SPARE_WORDS: usize = 64;
    bits.word_count() <= SPARE_WORDS + WORDS_PER_ITEM * items
}

const WIDE_SETS: &str = "the sets are wide, and rows would cost for each fact at each node";

/// Packed rows need the nodes' sets in bulk. Their order need not be a good one: after a few passes a worklist takes over.
/// Those passes are many steps, so a host that counts steps does not get them.
#[inline]
fn store_for_width(graph: &Graph, problem: &Problem, bits: Bits) -> StoreKind {
    if bits.word_count() > MOST_WORDS_SURELY_IN_ROWS {
        StoreKind::Runs
    } else if problem.packed().node_sets().is_some()
        && problem.options.max_steps.is_none()
        && !problem.code_without_packed().may_be_on_edges()
        && allows_sweeps(graph, problem.direction, bits)
    {
        StoreKind::PackedRows
    } else {
        StoreKind::Rows
    }
}
