//! What an answer means
//!
//! How much a fixpoint lost, whether a lattice and its transfers are lawful, why a fact holds, and pictures.
//! None of it costs a solve anything. Each may call the problem's callbacks again.

use std::ffi::c_char;

use super::call::{call, unknown_enum};
use super::domain::Domain;
use super::pointer::{Array, ContextPtr, Out, OutArray, Request};
use super::problem::Problem;
use super::solution::{Solution, point_of};
use super::state::State;
use super::status::Status;
use super::transfer::{Site, site_parts};
use crate::error::Result;
use crate::inspect::{self, Symptom, check_laws};
use crate::{program, text};

/// Lists the points before and after nodes at which `solution` does not lie below `other`, such as where a fixpoint
/// is less precise than KILDALL_SOLUTION_KIND_JOIN_OVER_PATHS.
/// Fails with KILDALL_ERROR_INVALID_ARGUMENT unless both are solutions of one problem in one domain.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_compare(
    context: ContextPtr,
    solution: Solution,
    other: Solution,
    nodes: OutArray<u32>,
    offsets: OutArray<u32>,
    capacity: usize,
    count: Out<usize>,
) -> Status {
    call(context.with_result(&count), |context| {
        let (nodes, offsets) = (nodes.slots(capacity, "nodes")?, offsets.slots(capacity, "offsets")?);
        let count = count.required("count")?;
        let points = context.solution(solution)?.less_precise_than(&*context.solution_named(other, "other")?)?;
        for ((point, node), offset) in points.iter().zip(nodes).zip(offsets) {
            node.write(site_parts(point.site).1);
            offset.write(point.offset);
        }
        count.put(points.len())
    })
}

/// What a lattice or its transfers should obey: an index into the outcomes.
pub type Law = u32;
/// The order is reflexive and transitive.
pub const KILDALL_LAW_ORDER: Law = 0;
/// Bottom lies below, and top above, every value.
pub const KILDALL_LAW_EXTREMES: Law = 1;
/// A join lies above both arguments.
pub const KILDALL_LAW_JOIN_IS_UPPER_BOUND: Law = 2;
/// A join lies below every other upper bound.
pub const KILDALL_LAW_JOIN_IS_LEAST: Law = 3;
/// The order of a join's arguments does not matter.
pub const KILDALL_LAW_JOIN_IS_COMMUTATIVE: Law = 4;
/// The grouping of joins does not matter.
pub const KILDALL_LAW_JOIN_IS_ASSOCIATIVE: Law = 5;
/// Joining a value with itself keeps it.
pub const KILDALL_LAW_JOIN_IS_IDEMPOTENT: Law = 6;
/// A join sets `changed` exactly when its value grew.
pub const KILDALL_LAW_JOIN_REPORTS_CHANGE: Law = 7;
/// A meet lies below both arguments.
pub const KILDALL_LAW_MEET_IS_LOWER_BOUND: Law = 8;
/// A widening lies above the join.
pub const KILDALL_LAW_WIDENING_COVERS_JOIN: Law = 9;
/// A narrowing lies between its arguments.
pub const KILDALL_LAW_NARROWING_STAYS_BETWEEN: Law = 10;
/// Transfers and merge callbacks keep the order.
pub const KILDALL_LAW_MONOTONE: Law = 11;
/// Transfers commute with joins. This is not required: with it, the least fixpoint is the join over paths.
pub const KILDALL_LAW_DISTRIBUTIVE: Law = 12;
/// How many laws this version has.
pub const KILDALL_LAW_COUNT: u32 = 13;

const LAWS: [(Law, inspect::Law); KILDALL_LAW_COUNT as usize] = [
    (KILDALL_LAW_ORDER, inspect::Law::Order),
    (KILDALL_LAW_EXTREMES, inspect::Law::Extremes),
    (KILDALL_LAW_JOIN_IS_UPPER_BOUND, inspect::Law::JoinIsUpperBound),
    (KILDALL_LAW_JOIN_IS_LEAST, inspect::Law::JoinIsLeast),
    (KILDALL_LAW_JOIN_IS_COMMUTATIVE, inspect::Law::JoinIsCommutative),
    (KILDALL_LAW_JOIN_IS_ASSOCIATIVE, inspect::Law::JoinIsAssociative),
    (KILDALL_LAW_JOIN_IS_IDEMPOTENT, inspect::Law::JoinIsIdempotent),
    (KILDALL_LAW_JOIN_REPORTS_CHANGE, inspect::Law::JoinReportsChange),
    (KILDALL_LAW_MEET_IS_LOWER_BOUND, inspect::Law::MeetIsLowerBound),
    (KILDALL_LAW_WIDENING_COVERS_JOIN, inspect::Law::WideningCoversJoin),
    (KILDALL_LAW_NARROWING_STAYS_BETWEEN, inspect::Law::NarrowingStaysBetween),
    (KILDALL_LAW_MONOTONE, inspect::Law::Monotone),
    (KILDALL_LAW_DISTRIBUTIVE, inspect::Law::Distributive),
];

/// What became of a law.
pub type Outcome = u32;
/// There was nothing to try it on.
pub const KILDALL_OUTCOME_UNTESTED: Outcome = 0;
/// The samples hold no counterexample, which proves nothing.
pub const KILDALL_OUTCOME_SAMPLED: Outcome = 1;
/// It holds on every value of the lattice.
pub const KILDALL_OUTCOME_PROVED: Outcome = 2;
/// The report has a counterexample.
pub const KILDALL_OUTCOME_BROKEN: Outcome = 3;

/// Tries the laws on `samples`, which are states of the problem, and on the values that a short solve meets. It tries
/// all values of a finite lattice, of up to 6 facts, and of yours if `is_complete` says that the samples, at most 128,
/// are all there are. `outcomes[law]` gets the outcome of each law below `capacity`, and the optional `report` a text
/// with the counterexamples. A broken law is an outcome, not a failure.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_check_laws(
    context: ContextPtr,
    problem: Problem,
    samples: Array<State>,
    sample_count: usize,
    is_complete: u32,
    outcomes: OutArray<Outcome>,
    capacity: usize,
    report: Out<*const c_char>,
) -> Status {
    call(context.with_result(&report), |context| {
        let (outcomes, (graph, problem)) = (outcomes.slots(capacity, "outcomes")?, context.problem(problem)?);
        let sample = |&state: &State| context.state_in(state, "samples", problem.domain(), problem.scope());
        let samples = samples.slice(sample_count, "samples")?.iter().map(sample).collect::<Result<Vec<_>>>()?;
        if is_complete > 1 {
            return Err(unknown_enum("is_complete", is_complete));
        }
        let found = check_laws(&graph, &problem, &samples, is_complete == 1)?;
        for (outcome, code) in outcomes.iter_mut().zip(0..) {
            outcome.write(match LAWS.iter().find(|known| known.0 == code).map(|known| found.outcome(known.1)) {
                None | Some(inspect::Outcome::Untested) => KILDALL_OUTCOME_UNTESTED,
                Some(inspect::Outcome::Sampled(_)) => KILDALL_OUTCOME_SAMPLED,
                Some(inspect::Outcome::Proved) => KILDALL_OUTCOME_PROVED,
                Some(inspect::Outcome::Broken(_)) => KILDALL_OUTCOME_BROKEN,
            });
        }
        report.optional().put_with(|| context.lend_text(found.to_string()))
    })
}

/// What to explain.
pub type Question = u32;
/// Why a fact may hold (KILDALL_JOIN_MAY), or need not hold (KILDALL_JOIN_MUST).
pub const KILDALL_QUESTION_FACT: Question = 0;
/// Why a variable has no lower bound beyond that of its type.
pub const KILDALL_QUESTION_NO_LOWER_BOUND: Question = 1;
/// Why a variable has no upper bound beyond that of its type.
pub const KILDALL_QUESTION_NO_UPPER_BOUND: Question = 2;

/// What accounts for it.
pub type Cause = u32;
/// It is not so: the fact holds on no path (may) or on all (must), the bound is there, or no run gets to the point.
pub const KILDALL_CAUSE_NONE: Cause = 0;
/// It is so where the analysis, or the procedure, starts.
pub const KILDALL_CAUSE_BOUNDARY: Cause = 1;
/// A gen, a kill, a callback, or an operation whose operands still had their bounds.
pub const KILDALL_CAUSE_STATEMENT: Cause = 2;
/// An assignment of any value.
pub const KILDALL_CAUSE_UNKNOWN_VALUE: Cause = 3;
/// It comes out of a call so. Ask again at the callee's exit.
pub const KILDALL_CAUSE_CALL: Cause = 4;
/// A join.
pub const KILDALL_CAUSE_JOIN: Cause = 5;
/// A widening.
pub const KILDALL_CAUSE_WIDENING: Cause = 6;

fn cause_code(cause: inspect::Cause) -> Cause {
    match cause {
        inspect::Cause::Nothing => KILDALL_CAUSE_NONE,
        inspect::Cause::Boundary => KILDALL_CAUSE_BOUNDARY,
        inspect::Cause::Statement => KILDALL_CAUSE_STATEMENT,
        inspect::Cause::UnknownValue => KILDALL_CAUSE_UNKNOWN_VALUE,
        inspect::Cause::Call => KILDALL_CAUSE_CALL,
        inspect::Cause::Join => KILDALL_CAUSE_JOIN,
        inspect::Cause::Widening => KILDALL_CAUSE_WIDENING,
    }
}

/// Where something came about.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Explanation {
    /// The explanation for people.
    pub text: *const c_char,
    /// What it was.
    pub cause: Cause,
    /// Whether it was in a node or an edge.
    pub site: Site,
    /// Which one.
    pub index: u32,
    /// For a statement, how many come before it; else the point at which values flow into the node.
    pub offset: u32,
}

/// Answers a question about `subject`, a fact or a variable, at a point, and lists the edges of a
/// shortest path from the cause to the point, in the direction of flow. `size` is sizeof(kildall_explanation).
/// Fails with KILDALL_ERROR_UNSUPPORTED if the domain has no such subjects, for a greatest fixpoint, and for merges
/// other than joins.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_solution_explain(
    context: ContextPtr,
    solution: Solution,
    site: Site,
    index: u32,
    offset: u32,
    question: Question,
    subject: u32,
    explanation: OutArray<Explanation>,
    size: usize,
    edges: OutArray<u32>,
    capacity: usize,
    count: Out<usize>,
) -> Status {
    call(context.with_result(&count), |context| {
        let out = explanation.records(1, size, "explanation")?;
        let (edges, solution) = (edges.list(capacity, count, "edges")?, context.solution(solution)?);
        let symptom = match question {
            KILDALL_QUESTION_FACT => Symptom::Fact(subject),
            KILDALL_QUESTION_NO_LOWER_BOUND | KILDALL_QUESTION_NO_UPPER_BOUND => {
                let var = solution.problem.scope().terms().variable(subject)?;
                Symptom::Unbounded { var, above: question == KILDALL_QUESTION_NO_UPPER_BOUND }
            }
            _ => return Err(unknown_enum("question", question)),
        };
        let found = solution.explain(point_of(site, index, offset)?, symptom)?;
        let path = found.path.iter().filter(|site| matches!(site, program::Site::Edge(_)));
        let ((site, index), offset) = (site_parts(found.origin.site), found.origin.offset);
        let text = context.lend_text(found.text);
        out.write(0, Explanation { text, cause: cause_code(found.cause), site, index, offset });
        edges.put(path.map(|&site| site_parts(site).1))
    })
}

/// The Hasse diagram, as text for Graphviz's `dot`, of a finite lattice or of up to 256 values made of those and of
/// bit sets. Fails with KILDALL_ERROR_UNSUPPORTED for another domain.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_domain_dot(context: ContextPtr, domain: Domain, dot: Out<*const c_char>) -> Status {
    call(context.with_result(&dot), |context| {
        let (out, domain) = (dot.required("dot")?, context.domains.get(domain, "domain")?);
        out.put(context.lend_written(&|picture| text::write_lattice(&domain, picture))?)
    })
}
