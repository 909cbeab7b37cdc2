//! Every expectation in the comments of tests/cases.

use super::coverage::check_solution;
use super::solve;
use crate::domain::Bits;
use crate::error::{ErrorKind, Result, ensure, error};
use crate::lattice::Verdict;
use crate::problem::Point;
use crate::program::Site;
use crate::solve::Solution;

/// Under which `can fail` is tried.
const DOMAINS: [&str; 17] = [
    "precise",
    "precise+polyhedra",
    "parity",
    "sign",
    "constant",
    "congruence",
    "known-bits",
    "interval",
    "karr",
    "octagon",
    "polyhedra",
    "collecting",
    "interval+congruence",
    "interval+known-bits",
    "interval+karr",
    "interval+octagon",
    "congruence+polyhedra",
];

pub(super) struct Case {
    name: String,
    pub(super) text: String,
}

pub(super) fn all() -> Vec<Case> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let read = |path: &std::path::PathBuf| Case {
        name: path.file_name().unwrap().display().to_string(),
        text: std::fs::read_to_string(path).unwrap(),
    };
    paths.iter().map(read).collect()
}

impl Case {
    /// What follows `marker` in each comment that starts with it, and the line.
    pub(super) fn comments<'a>(&'a self, marker: &'a str) -> impl Iterator<Item = (u32, &'a str)> {
        self.text.lines().zip(1..).flat_map(move |(line, number)| {
            line.split('#').skip(1).filter_map(move |comment| Some((number, comment.trim().strip_prefix(marker)?)))
        })
    }

    fn has_procedures(&self) -> bool {
        self.text.lines().any(|line| line.starts_with("proc "))
    }
}

/// Collects failures, so that one run shows them all.
#[derive(Default)]
struct Tally {
    tried: usize,
    failures: Vec<String>,
}

impl Tally {
    fn check(&mut self, case: &Case, setup: &str, check: impl FnOnce() -> Result<()>) {
        self.tried += 1;
        self.failures.extend(check().err().map(|error| format!("{} under {setup}: {error}", case.name)));
    }

    fn finish(self) {
        let Tally { tried, failures } = self;
        assert!(tried > 0 && failures.is_empty(), "{} of {tried} failed:\n{}", failures.len(), failures.join("\n"));
    }
}

fn verdict_at(solution: &Solution, line: u32) -> Result<Verdict> {
    let assertion = solution.assertions()?.into_iter().find(|assertion| assertion.label == line);
    assertion.map(|assertion| assertion.verdict).ok_or_else(|| error!(CheckFailed, "line {line} has no assert"))
}

#[test]
fn named_setups_give_their_verdicts() {
    let mut tally = Tally::default();
    for case in all() {
        for (marker, expected) in [("proved:", Verdict::Proved), ("unknown:", Verdict::Unknown)] {
            for (line, setups) in case.comments(marker) {
                for setup in setups.split(',').map(str::trim) {
                    tally.check(&case, setup, || {
                        let solution = solve(setup, &case.text)?;
                        let verdict = verdict_at(&solution, line)?;
                        ensure!(verdict == expected, CheckFailed, "line {line} is {verdict}, not {expected}");
                        solution.check()
                    });
                }
            }
        }
    }
    tally.finish();
}

#[test]
fn nothing_proves_what_can_fail() {
    let mut tally = Tally::default();
    for case in all().iter().filter(|case| case.comments("can fail").next().is_some()) {
        let variants: &[&str] = match case.has_procedures() {
            true => &["", "/lfp", "/widened", "/insensitive", "/strings:0", "/strings:1", "/strings:2"],
            false => &["", "/lfp", "/widened", "/jop"],
        };
        for (domain, &variant) in DOMAINS.into_iter().flat_map(|domain| variants.iter().map(move |each| (domain, each)))
        {
            let may_diverge = domain == "collecting" || matches!(variant, "/lfp" | "/jop");
            let setup = format!("{domain}{variant}{}", if may_diverge { "/max-steps=400" } else { "" });
            tally.check(case, &setup, || {
                let solution = match solve(&setup, &case.text) {
                    Err(error) if may_diverge && error.kind() == ErrorKind::StepBudget => return Ok(()),
                    outcome => outcome?,
                };
                for (line, _) in case.comments("can fail") {
                    let verdict = verdict_at(&solution, line)?;
                    ensure!(
                        matches!(verdict, Verdict::Unknown | Verdict::Refuted),
                        CheckFailed,
                        "line {line} is {verdict}"
                    );
                }
                if variant.is_empty() { check_solution(&solution, 0) } else { solution.check() }
            });
        }
    }
    tally.finish();
}

#[test]
fn bit_sets_are_exact() {
    let mut tally = Tally::default();
    for case in all() {
        for (line, expectation) in case.comments("expect") {
            let (named, expectation) = expectation.split_once(' ').unwrap();
            // Gen and kill are distributive, so every exact method agrees.
            let exact = ["", "/widened", if case.has_procedures() { "/functional" } else { "/jop" }];
            for setup in if named.is_empty() { &exact[..] } else { std::slice::from_ref(&named) } {
                tally.check(&case, setup, || {
                    check_bits(&solve(setup, &case.text)?, expectation)
                        .map_err(|error| error.at(format_args!("line {line}")))
                });
            }
        }
    }
    tally.finish();
}

/// `expectation` is a node, `before` or `after`, and the facts or `unreachable`.
fn check_bits(solution: &Solution, expectation: &str) -> Result<()> {
    let words: Vec<&str> = expectation.split_whitespace().collect();
    let site = Site::Node(solution.graph.node_named(words[0])?);
    let state = solution.state(if words[1] == "before" { Point::before(site) } else { Point::after(site) })?;
    let found: Vec<String> = match state.is_reachable() {
        true => Bits::set(&state).view().members().map(|fact| fact.to_string()).collect(),
        false => vec!["unreachable".to_owned()],
    };
    ensure!(found == words[2..], CheckFailed, "expected {expectation}, found {found:?}");
    solution.check()
}
