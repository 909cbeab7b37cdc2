//! Tries the laws that the solver relies on. Samples can break a law; only all values can prove one.

use std::fmt;
use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::FxBuildHasher;

use super::place;
use super::samples::{self, add_distinct, spread};
use crate::domain::Finite;
use crate::domain::built::elements;
use crate::error::{ErrorKind, Result};
use crate::graph::Graph;
use crate::lattice::{Domain, ErasedLattice, Scope, State};
use crate::problem::{Merge, Problem};
use crate::program::{Site, Stmt};

/// The most values whose triples are all tried.
const SMALL: usize = 128;
/// How many of the values met are tried on the lattice's operations, and on a transfer besides its own.
const LATTICE_SAMPLES: usize = 24;
const TRANSFER_SAMPLES: usize = 8;
/// The most calls of one right-hand side.
const MERGE_CASES: usize = 1 << 16;

/// What a lattice or its transfers should obey.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Law {
    /// The order is reflexive and transitive.
    Order,
    /// Bottom lies below, and top above, every value.
    Extremes,
    /// A join lies above both arguments.
    JoinIsUpperBound,
    /// A join lies below every other upper bound.
    JoinIsLeast,
    /// The order of a join's arguments does not matter.
    JoinIsCommutative,
    /// The grouping of joins does not matter.
    JoinIsAssociative,
    /// Joining a value with itself keeps it.
    JoinIsIdempotent,
    /// A join says that it changed its value exactly when it did.
    JoinReportsChange,
    /// A meet lies below both arguments.
    MeetIsLowerBound,
    /// A widening lies above the join.
    WideningCoversJoin,
    /// A narrowing lies between its arguments.
    NarrowingStaysBetween,
    /// Transfers and right-hand sides keep the order.
    Monotone,
    /// Transfers commute with joins. Not required: with it, the fixpoint is the join over paths.
    Distributive,
}

impl Law {
    /// In the order of a report.
    pub(crate) const ALL: [(Law, &str); 13] = [
        (Law::Order, "the order is reflexive and transitive"),
        (Law::Extremes, "bottom is least and top is greatest"),
        (Law::JoinIsUpperBound, "join is an upper bound"),
        (Law::JoinIsLeast, "join is the least upper bound"),
        (Law::JoinIsCommutative, "join is commutative"),
        (Law::JoinIsAssociative, "join is associative"),
        (Law::JoinIsIdempotent, "join is idempotent"),
        (Law::JoinReportsChange, "join reports its changes"),
        (Law::MeetIsLowerBound, "meet is a lower bound"),
        (Law::WideningCoversJoin, "widening covers the join"),
        (Law::NarrowingStaysBetween, "narrowing stays between its arguments"),
        (Law::Monotone, "transfers are monotone"),
        (Law::Distributive, "transfers are distributive (optional)"),
    ];
}

/// What became of one law.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// There was nothing to try it on.
    Untested,
    /// It held in so many cases, which proves nothing.
    Sampled(u64),
    /// It holds on every value.
    Proved,
    /// With a counterexample.
    Broken(String),
}

/// The outcome of each law. Its `Display` is the report for people.
#[derive(Clone, Debug)]
pub struct LawReport(Vec<Outcome>);

impl LawReport {
    /// What became of `law`.
    pub fn outcome(&self, law: Law) -> &Outcome {
        &self.0[law as usize]
    }

    /// Whether no law is broken, other than distributivity.
    pub fn is_lawful(&self) -> bool {
        Law::ALL.iter().all(|&(law, _)| law == Law::Distributive || !matches!(self.outcome(law), Outcome::Broken(_)))
    }

    /// Tries one case, unless the law is broken already. A domain need not have a meet or a top.
    fn attempt(&mut self, law: Law, case: &dyn Fn() -> Counterexample) -> Result<()> {
        let outcome = &mut self.0[law as usize];
        let cases = match outcome {
            Outcome::Broken(_) => return Ok(()),
            Outcome::Sampled(cases) => *cases,
            _ => 0,
        };
        match case() {
            Ok(found) => *outcome = found.map_or(Outcome::Sampled(cases + 1), Outcome::Broken),
            Err(error) if error.kind() == ErrorKind::Unsupported && law == Law::MeetIsLowerBound => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

impl fmt::Display for LawReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Law::ALL.iter().try_for_each(|&(law, name)| match self.outcome(law) {
            Outcome::Untested => writeln!(f, "untested  {name}"),
            Outcome::Sampled(cases) => writeln!(f, "sampled   {name}: no counterexample in {cases} cases"),
            Outcome::Proved => writeln!(f, "proved    {name}"),
            Outcome::Broken(example) => writeln!(f, "broken    {name}: {}", example.replace('\n', "\n            ")),
        })
    }
}

type Counterexample = Result<Option<String>>;

struct Checker<'a> {
    graph: &'a Graph,
    problem: &'a Problem,
    domain: &'a Domain,
    /// Without the shortcuts that `Domain` takes for identical states.
    lattice: &'a dyn ErasedLattice,
    scope: &'a Scope,
}

impl Checker<'_> {
    fn leq(&self, a: &State, b: &State) -> Result<bool> {
        self.domain.leq(a, b, self.scope)
    }

    fn equal(&self, a: &State, b: &State) -> Result<bool> {
        self.domain.equal(a, b, self.scope)
    }

    fn join(&self, a: &State, b: &State) -> Result<State> {
        let mut joined = a.clone();
        match a.is_reachable() && b.is_reachable() {
            true => self.lattice.join(&mut joined, b, self.scope)?,
            false => self.domain.join(&mut joined, b, self.scope)?,
        };
        Ok(joined)
    }

    fn text(&self, value: &State) -> Result<String> {
        self.domain.describe(value, self.scope)
    }

    fn unless(&self, holds: bool, complaint: &dyn fmt::Display, values: &[(&str, &State)]) -> Counterexample {
        if holds {
            return Ok(None);
        }
        let add = |text, (name, value): &(&str, &State)| Ok(format!("{text}\n{name}: {}", self.text(value)?));
        values.iter().try_fold(complaint.to_string(), add).map(Some)
    }

    fn single(&self, a: &State, [bottom, top]: &[State; 2], report: &mut LawReport) -> Result<()> {
        report.attempt(Law::Order, &|| {
            self.unless(self.lattice.leq(a, a, self.scope)?, &"a is not at or below itself", &[("a", a)])
        })?;
        report.attempt(Law::Extremes, &|| match top.is_reachable() && !self.leq(a, top)? {
            true => self.unless(false, &"a is not below top", &[("a", a), ("top", top)]),
            false => self.unless(self.leq(bottom, a)?, &"bottom is not below a", &[("a", a), ("bottom", bottom)]),
        })?;
        report.attempt(Law::JoinIsIdempotent, &|| {
            let joined = self.join(a, a)?;
            self.unless(self.equal(a, &joined)?, &"a join a is not a", &[("a", a), ("a join a", &joined)])
        })
    }

    fn pair(&self, a: &State, b: &State, report: &mut LawReport) -> Result<()> {
        let (domain, scope, mut joined) = (self.domain, self.scope, a.clone());
        let said_changed = self.lattice.join(&mut joined, b, scope)?;
        let joined = &joined;
        let unless = |holds, complaint: &str, result: Option<(&str, &State)>| {
            let values: Vec<_> = [("a", a), ("b", b), ("a join b", joined)].into_iter().chain(result).collect();
            self.unless(holds, &complaint, &values)
        };
        report.attempt(Law::JoinIsUpperBound, &|| {
            unless(self.leq(a, joined)? && self.leq(b, joined)?, "a join b is not above both", None)
        })?;
        report.attempt(Law::JoinIsCommutative, &|| {
            let swapped = self.join(b, a)?;
            unless(self.equal(joined, &swapped)?, "the two joins differ", Some(("b join a", &swapped)))
        })?;
        report.attempt(Law::JoinReportsChange, &|| {
            if said_changed {
                return unless(!self.equal(a, joined)?, "the join said that a changed", None);
            }
            // An order that is derived from this very report sees no change, but the text does,
            // unless it shows addresses, which differ after any join.
            let looks_changed = self.text(joined)? != self.text(a)? && self.text(&self.join(a, a)?)? == self.text(a)?;
            unless(self.equal(a, joined)? && !looks_changed, "the join said that a did not change", None)
        })?;
        report.attempt(Law::MeetIsLowerBound, &|| {
            let mut met = a.clone();
            self.lattice.meet(&mut met, b, scope)?;
            unless(self.leq(&met, a)? && self.leq(&met, b)?, "a meet b is not below both", Some(("a meet b", &met)))
        })?;
        report.attempt(Law::WideningCoversJoin, &|| {
            let mut widened = a.clone();
            domain.widen(&mut widened, b, &Default::default(), scope)?;
            unless(self.leq(joined, &widened)?, "a widen b is not above a join b", Some(("a widen b", &widened)))
        })?;
        for upper in [a, joined] {
            if self.leq(b, upper)? {
                report.attempt(Law::NarrowingStaysBetween, &|| {
                    let mut narrowed = upper.clone();
                    domain.narrow(&mut narrowed, b, scope)?;
                    let holds = self.leq(b, &narrowed)? && self.leq(&narrowed, upper)?;
                    let values = [("a", upper), ("b", b), ("a narrow b", &narrowed)];
                    self.unless(holds, &"b is below a, but a narrow b is not between them", &values)
                })?;
            }
        }
        Ok(())
    }

    fn triples(&self, a: &State, b: &State, thirds: &[State], report: &mut LawReport) -> Result<()> {
        let (joined, is_below) = (self.join(a, b)?, self.leq(a, b)?);
        for c in thirds {
            let values = [("a", a), ("b", b), ("c", c)];
            report.attempt(Law::JoinIsAssociative, &|| {
                let (left, right) = (self.join(&joined, c)?, self.join(a, &self.join(b, c)?)?);
                let values =
                    [values[0], values[1], values[2], ("(a join b) join c", &left), ("a join (b join c)", &right)];
                self.unless(self.equal(&left, &right)?, &"the two groupings differ", &values)
            })?;
            if !self.leq(b, c)? {
                continue;
            }
            let is_upper_bound = self.leq(a, c)?;
            if is_below {
                let complaint = "a is below b and b below c, but a is not below c";
                report.attempt(Law::Order, &|| self.unless(is_upper_bound, &complaint, &values))?;
            }
            if is_upper_bound {
                report.attempt(Law::JoinIsLeast, &|| {
                    let values = [values[0], values[1], values[2], ("a join b", &joined)];
                    self.unless(self.leq(&joined, c)?, &"c is above a and b, but not above their join", &values)
                })?;
            }
        }
        Ok(())
    }

    fn transfer(&self, site: Site, statements: &[Stmt], values: &[State], report: &mut LawReport) -> Result<()> {
        let image = |value: &State| {
            let mut image = value.clone();
            self.problem.run(site, statements, &mut image).map(|()| image)
        };
        let (images, at) = (values.iter().map(image).collect::<Result<Vec<_>>>()?, place(self.graph, site));
        for (index, (a, of_a)) in values.iter().zip(&images).enumerate() {
            for (b, of_b) in values.iter().zip(&images).skip(index) {
                let joined = self.join(a, b)?;
                let of_joined = image(&joined)?;
                let sides = [(a, of_a), (b, of_b), (&joined, &of_joined)];
                for [(a, of_a), (b, of_b)] in [[0, 1], [1, 0], [0, 2], [1, 2]].map(|pair| pair.map(|at| sides[at])) {
                    if self.leq(a, b)? {
                        report.attempt(Law::Monotone, &|| {
                            let complaint = format_args!("at {at}, f is not monotone, since a is below b");
                            let values = [("a", a), ("b", b), ("f(a)", of_a), ("f(b)", of_b)];
                            self.unless(self.leq(of_a, of_b)?, &complaint, &values)
                        })?;
                    }
                }
                report.attempt(Law::Distributive, &|| {
                    let apart = self.join(of_a, of_b)?;
                    let values = [("a", a), ("b", b), ("f(a) join f(b)", &apart), ("f(a join b)", &of_joined)];
                    self.unless(
                        self.equal(&apart, &of_joined)?,
                        &format_args!("at {at}, f is not distributive"),
                        &values,
                    )
                })?;
            }
        }
        Ok(())
    }

    /// Raises one argument of a right-hand side at a time. Returns whether it tried all tuples of `values`.
    fn merge(&self, node: u32, merge: &Merge, values: &[State], report: &mut LawReport) -> Result<bool> {
        let arity = self.problem.arguments(self.graph, node, &|_| Ok(State::Unreachable))?.len();
        let all = values.len().saturating_pow(arity as u32);
        let tuples = all.min(MERGE_CASES.div_ceil((arity * values.len()).max(1)));
        for tuple in 0..tuples {
            let pick = |position: usize| match tuples == all {
                true => tuple / values.len().pow(position as u32),
                false => (FxBuildHasher.hash_one((tuple, position)) >> 32) as usize,
            };
            let mut arguments: Vec<State> = (0..arity).map(|at| values[pick(at) % values.len()].clone()).collect();
            let of_lower = merge.apply(node, &arguments, self.problem)?;
            for (position, other) in (0..arity).flat_map(|at| values.iter().map(move |other| (at, other))) {
                let raised = self.join(&arguments[position], other)?;
                let lower = std::mem::replace(&mut arguments[position], raised);
                report.attempt(Law::Monotone, &|| {
                    let of_raised = merge.apply(node, &arguments, self.problem)?;
                    let name = self.graph.name(node);
                    let complaint = format_args!("raising argument {position} of `{name}` from a to b lowers it");
                    let values =
                        [("a", &lower), ("b", &arguments[position]), ("f(a)", &of_lower), ("f(b)", &of_raised)];
                    self.unless(self.leq(&of_lower, &of_raised)?, &complaint, &values)
                })?;
                arguments[position] = lower;
            }
        }
        Ok(tuples == all)
    }
}

/// Tries the laws on `given` and on the values that solving meets. `is_complete` says that `given` is all there is.
pub(crate) fn check_laws(
    graph: &Rc<Graph>,
    problem: &Problem,
    given: &[State],
    is_complete: bool,
) -> Result<LawReport> {
    let (domain, scope) = (problem.domain(), &**problem.scope());
    let checker = Checker { graph, problem, domain, lattice: &**domain, scope };
    let top = domain.top(scope).or_else(|error| match error.kind() {
        ErrorKind::Unsupported => Ok(State::Unreachable),
        _ => Err(error),
    });
    let extremes = [domain.bottom(scope)?, top?];
    let elements = elements(domain, SMALL - 1, scope);
    let met = if elements.is_some() { Vec::new() } else { samples::met(graph, problem)? };
    let mut is_complete = is_complete || elements.is_some();
    let mut values = elements.clone().unwrap_or_else(|| given.to_vec());
    values.retain(State::is_reachable);
    if elements.is_none() {
        let all_met: Vec<State> = met.iter().flat_map(|(_, values)| values).cloned().collect();
        let (listed, mut distinct) = (values.len(), Vec::new());
        for value in spread(&all_met, SMALL * 2) {
            add_distinct(&mut distinct, &value, domain, scope)?;
        }
        for value in extremes.iter().chain(&spread(&distinct, LATTICE_SAMPLES)) {
            add_distinct(&mut values, value, domain, scope)?;
        }
        // A list that lacks a value which was met is not the whole lattice, whatever the host says.
        for value in &values[listed..] {
            is_complete &=
                values[..listed].iter().try_fold(false, |is, known| Ok(is || checker.equal(known, value)?))?;
        }
    }

    let mut report = LawReport(vec![Outcome::Untested; Law::ALL.len()]);
    let few = spread(&values, SMALL);
    for a in &few {
        checker.single(a, &extremes, &mut report)?;
        for b in &few {
            checker.pair(a, b, &mut report)?;
            checker.triples(a, b, &few, &mut report)?;
        }
    }
    // Building a finite lattice has checked every pair, however many there are.
    let lattice_is_exhausted = is_complete && (few.len() == values.len() || domain.downcast::<Finite>().is_some());

    let mut transfers_are_exhausted = is_complete;
    let shared = if is_complete { values.clone() } else { spread(&values, TRANSFER_SAMPLES + given.len()) };
    let sites = problem.code().sites().filter(|&(site, _)| matches!(site, Site::Node(_) | Site::Edge(_)));
    for (site, statements) in sites.filter(|&(site, _)| crate::problem::check_site(graph, site).is_ok()) {
        let own = met.binary_search_by_key(&site, |met| met.0).map_or(&[][..], |index| &met[index].1);
        for stretch in statements.split(|statement| matches!(statement, Stmt::Call(_))) {
            checker.transfer(site, stretch, &[own, &shared].concat(), &mut report)?;
            transfers_are_exhausted &= stretch.len() == statements.len();
        }
    }
    for (&node, merge) in &problem.merges {
        if graph.has_node(node) && matches!(merge, Merge::Host(_)) {
            transfers_are_exhausted &= checker.merge(node, merge, &values, &mut report)?;
        }
    }

    for (outcome, (law, _)) in report.0.iter_mut().zip(Law::ALL) {
        let is_of_transfers = matches!(law, Law::Monotone | Law::Distributive);
        let is_exhausted = if is_of_transfers { transfers_are_exhausted } else { lattice_is_exhausted };
        if is_exhausted && matches!(outcome, Outcome::Sampled(_)) {
            *outcome = Outcome::Proved;
        }
    }
    Ok(report)
}
