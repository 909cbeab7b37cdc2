//! Chooses the thresholds of each widening.
//!
//! A loop head gets those that the statements of its loop give; [`search`] reads those, and [`evidence`] and [`limit`]
//! turn them into numbers. The entries and summaries of procedures get those of the whole problem.

mod evidence;
mod limit;
mod search;
#[cfg(test)]
mod tests;

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Flow;
use super::store::states::{End, StateStore};
use crate::error::Result;
use crate::graph::Graph;
use crate::lattice::{FallibleWidening, Families, Rank, Stop, StopTable, Thresholds};
use crate::number::{Bounds, Int};
use crate::problem::{Problem, check_site};
use crate::program::{Site, Var};
use evidence::Findings;
use search::search;

/// After this many widenings a head passes over the stops of the lowest rank.
const WIDENINGS_WITH_ALL_STOPS: u32 = 12;
/// After this many it tries only the outermost few of each variable, so the rounds do not grow with the constants.
const WIDENINGS_WITH_ORDINARY_STOPS: u32 = 32;
/// Each entry of a loop can bring new samples. Without an end to them, the steps could be exponential in the depth.
const WIDENINGS_WITH_SAMPLES: u32 = 64;

/// Finds them at the first widening, which most small functions never come to. The default has none.
#[derive(Default)]
pub(crate) struct LazyThresholds<'a> {
    source: Option<(&'a Graph, &'a Problem)>,
    common: OnceCell<Rc<StopTable>>,
    of_problem: OnceCell<Rc<Families>>,
    of_any_variable: OnceCell<Rc<StopTable>>,
    /// By the site of the head. The contexts of a procedure share them.
    of_loops: RefCell<FxHashMap<Site, Rc<Findings>>>,
}

/// The bounds of what a loop's variables are compared with. Each is read once after the loop is entered, so that two
/// variables cannot lead each other on.
#[derive(Default)]
pub(super) struct Samples {
    is_taken: Vec<bool>,
    stops: Vec<Stop>,
    table: Option<Rc<StopTable>>,
}

impl<'a> LazyThresholds<'a> {
    pub(crate) fn of(graph: &'a Graph, problem: &'a Problem) -> Self {
        LazyThresholds { source: Some((graph, problem)), ..LazyThresholds::default() }
    }

    /// For a value that belongs to no loop, and has been widened this often.
    pub(super) fn outside_loops(&self, widenings: u32) -> Thresholds {
        let own = self.automatic().map(|(graph, problem)| self.of_problem(graph, problem));
        Thresholds { own, ..self.given(widenings) }
    }

    /// For the heads of the loop that starts at position `head`.
    pub(super) fn in_loop<F: Flow<Lattice: FallibleWidening>>(
        &self,
        store: &mut StateStore<'_, F>,
        head: u32,
        samples: &mut Samples,
        widenings: u32,
    ) -> Result<Thresholds> {
        let Some((graph, problem)) = self.automatic() else { return Ok(self.given(widenings)) };
        let site = store.site_at(head);
        let find = || {
            let (sites, has_one_head) = (store.sites_of_loop(head), !store.order().has_inner_heads(head));
            let end = End::EnteringNode(store.order().nodes()[head as usize]);
            let mut is_bounded = |var: Var| {
                let all = Bounds::of_type(problem.scope().terms().var_type(var));
                !(has_one_head && store.bounds_at(end, var.into()).is_ok_and(|bounds| bounds == Some(all)))
            };
            Rc::new(search(problem, sites).conclude(&mut is_bounded, is_relational(problem)))
        };
        let findings = self.of_loops.borrow_mut().entry(site).or_insert_with(find).clone();
        let mut thresholds = self.given(widenings);
        if widenings < WIDENINGS_WITH_SAMPLES {
            samples.take(&findings, &mut |end, expr| store.bounds_at(end, expr))?;
            thresholds.sampled.clone_from(&samples.table);
        }
        thresholds.own = Some(findings.families.clone());
        thresholds.behind_calls = findings.has_calls.then(|| self.of_problem(graph, problem));
        let has_callbacks = findings.has_callbacks || findings.has_calls && problem.has_callbacks();
        thresholds.behind_callbacks = has_callbacks.then(|| self.of_any_variable(graph, problem));
        Ok(thresholds)
    }

    fn automatic(&self) -> Option<(&'a Graph, &'a Problem)> {
        self.source
            .filter(|(_, problem)| problem.options.has_automatic_thresholds && problem.domain().numeric().is_some())
    }

    /// The host's, and 0.
    fn given(&self, widenings: u32) -> Thresholds {
        let common = self.source.map(|(_, problem)| {
            let values = problem.options.thresholds.iter().cloned().chain(self.automatic().map(|_| Int::ZERO));
            self.common.get_or_init(|| Rc::new(StopTable::for_all(values))).clone()
        });
        let least_rank = match widenings {
            ..WIDENINGS_WITH_ALL_STOPS => Rank::Incidental,
            WIDENINGS_WITH_ALL_STOPS..WIDENINGS_WITH_ORDINARY_STOPS => Rank::Ordinary,
            WIDENINGS_WITH_ORDINARY_STOPS.. => Rank::Outermost,
        };
        Thresholds { common, least_rank, ..Thresholds::default() }
    }

    fn of_problem(&self, graph: &Graph, problem: &Problem) -> Rc<Families> {
        let find = || {
            // A dump has nothing of what was removed, and has to give the same answer.
            let exists = |&site: &Site| !graph.has_removals() || check_site(graph, site).is_ok();
            let sites = problem.code().sites().map(|(site, _)| site).filter(exists);
            search(problem, sites.map(|site| (site, None)).collect())
                .conclude(&mut |_| true, is_relational(problem))
                .families
        };
        self.of_problem.get_or_init(find).clone()
    }

    fn of_any_variable(&self, graph: &Graph, problem: &Problem) -> Rc<StopTable> {
        let find = || Rc::new(StopTable::for_all(self.of_problem(graph, problem).table.values()));
        self.of_any_variable.get_or_init(find).clone()
    }
}

/// Only such a domain has use for the stops of pairs.
fn is_relational(problem: &Problem) -> bool {
    problem.domain().numeric().is_some_and(|numeric| numeric.is_relational())
}

impl Samples {
    /// Takes those that are still missing, as far as runs get to their sites by now.
    fn take(&mut self, findings: &Findings, bounds_at: &mut search::BoundsAt<'_>) -> Result<()> {
        self.is_taken.resize(findings.probes.len(), false);
        let known = self.stops.len();
        for (probe, is_taken) in findings.probes.iter().zip(&mut self.is_taken).filter(|(_, is_taken)| !**is_taken) {
            if let Some(bounds) = bounds_at(probe.end, probe.expr)? {
                *is_taken = true;
                probe.limit.add_sampled_stops(bounds, &mut self.stops);
            }
        }
        if self.stops.len() > known {
            self.table = Some(Rc::new(StopTable::new(self.stops.clone())));
        }
        Ok(())
    }
}
