use std::rc::Rc;

use super::*;
use crate::domain::Finite;
use crate::error::{ErrorKind, Result, error};
use crate::graph::{Direction, Graph};
use crate::inspect::{Law, LawReport, Outcome, check_laws};
use crate::lattice::{Domain, ErasedLattice, Scope, State};
use crate::problem::{Merge, Merger, Problem};
use crate::testing::{Shape, random_program};

fn report(setup: &str, program: &str) -> LawReport {
    let (graph, problem) = load(setup, program).unwrap();
    check_laws(&Rc::new(graph), &problem, &[], false).unwrap()
}

#[test]
fn squaring_constants_is_not_distributive() {
    let far_from_the_join = "var x y : int\nentry A\nA -> B: x := 2\nA -> B: x := -2\nB -> C\nC -> D\nD: y := x * x";
    for program in [include_str!("../../../tests/cases/square-in-loop.kd"), far_from_the_join] {
        let report = report("constant", program);
        assert!(report.is_lawful());
        assert!(matches!(report.outcome(Law::Distributive), Outcome::Broken(example) if example.contains("D`")));
    }
}

#[test]
fn samples_prove_nothing() {
    for (domain, shape) in [("interval", Shape::Linear), ("sign", Shape::Mixed), ("product(sign, parity)", Shape::Ssa)]
    {
        let report = report(domain, &random_program(shape, 3));
        assert!(report.is_lawful(), "{domain}\n{report}");
        assert!(Law::ALL.iter().all(|&(law, _)| *report.outcome(law) != Outcome::Proved), "{report}");
    }
    assert!(matches!(report("bits may 70", "entry A\nA: gen 1").outcome(Law::Distributive), Outcome::Sampled(_)));
    assert_eq!(*report("interval", "entry A").outcome(Law::Monotone), Outcome::Untested);
}

#[test]
fn combinations_of_small_lattices_are_proved_lawful() {
    for domain in ["bits must 3", "product(dual(lift(bits may 2)), lift(finite(a < b < d, a < c < d)))"] {
        let report = report(domain, "A: kill 0 gen 1");
        assert!(Law::ALL.iter().all(|&(law, _)| *report.outcome(law) == Outcome::Proved), "{domain}\n{report}");
    }
}

#[test]
fn every_table_on_a_diamond_is_judged_rightly() {
    // The elements are the sets of two bits.
    for code in 0..256 {
        let f = |element: u32| code >> (2 * element) & 3;
        let pairs = || (0..16).map(|pair| (pair / 4, pair % 4));
        let program = format!("A: table {} {} {} {}", f(0), f(1), f(2), f(3));
        let report = report("finite(e0 < e1, e0 < e2 < e3, e1 < e3)", &program);
        let is_monotone = pairs().all(|(a, b)| f(a) & !f(a | b) == 0);
        let is_distributive = pairs().all(|(a, b)| f(a) | f(b) == f(a | b));
        for (law, holds) in [(Law::Monotone, is_monotone), (Law::Distributive, is_distributive)] {
            assert_eq!(*report.outcome(law) == Outcome::Proved, holds, "{program}");
            assert_eq!(matches!(report.outcome(law), Outcome::Broken(_)), !holds, "{program}");
        }
    }
}

#[test]
fn laws_are_listed_by_their_numbers() {
    assert!(Law::ALL.iter().enumerate().all(|(index, &(law, _))| law as usize == index));
}

#[test]
fn the_functional_method_is_sampled_on_the_values_that_tabulation_meets() {
    let program = "domain bits may 70\nproc main()\nentry A\nexit B\nA -> B: gen 3; call f(); gen 9; call f()
        proc f()\nentry F\nexit G\nF -> G: kill 3 gen 66";
    assert_eq!(report("/functional", program).to_string(), report("/tabulation", program).to_string());
}

#[test]
fn every_right_hand_side_on_two_truth_values_is_judged_rightly() {
    /// A truth table, as bits.
    struct Gate(u32);
    impl Merger for Gate {
        fn merge(&self, _: u32, arguments: &[State], result: &mut State, _: &Problem) -> Result<()> {
            let row = 2 * Finite::element(&arguments[0]) + Finite::element(&arguments[1]);
            *result = Finite::state_of(self.0 >> row & 1);
            Ok(())
        }
    }
    for table in 0..16 {
        let (graph, mut problem) = load("finite(no < yes)", "X = join(Y, Z)").unwrap();
        problem.merges.insert(graph.node_named("X").unwrap(), Merge::Host(Rc::new(Gate(table))));
        let report = check_laws(&Rc::new(graph), &problem, &[], false).unwrap();
        let is_monotone =
            [(0, 1), (0, 2), (1, 3), (2, 3)].iter().all(|(low, high)| table >> low & 1 <= table >> high & 1);
        assert_eq!(*report.outcome(Law::Monotone) == Outcome::Proved, is_monotone, "{table:04b}");
        assert_eq!(report.is_lawful(), is_monotone, "{table:04b}");
    }
}

/// A host's sets of two bits. The order ignores a third bit, which top has.
struct Sets {
    meet: fn(u32, u32) -> Result<u32>,
    widen: fn(u32) -> Result<u32>,
    text: fn(u32) -> String,
}

impl Sets {
    const LAWFUL: Sets = Sets { meet: |a, b| Ok(a & b), widen: Ok, text: |set| (set & 3).to_string() };

    /// Claims that the first `listed` sets are all.
    fn report(self, listed: u32) -> Result<LawReport> {
        let given: Vec<State> = (0..listed).map(Finite::state_of).collect();
        check_laws(&Rc::new(Graph::default()), &Problem::new(Domain::new(self), Direction::Forward), &given, true)
    }
}

impl ErasedLattice for Sets {
    fn name(&self) -> String {
        "sets".to_owned()
    }

    fn has_infinite_chains(&self) -> bool {
        false
    }

    fn top(&self, _: &Scope) -> Result<State> {
        Ok(Finite::state_of(7))
    }

    fn leq(&self, a: &State, b: &State, _: &Scope) -> Result<bool> {
        Ok(Finite::element(a) & !Finite::element(b) & 3 == 0)
    }

    fn join(&self, into: &mut State, from: &State, scope: &Scope) -> Result<bool> {
        let grows = !self.leq(from, into, scope)?;
        *into = Finite::state_of(Finite::element(into) | Finite::element(from) & 3);
        Ok(grows)
    }

    fn meet(&self, into: &mut State, from: &State, _: &Scope) -> Result<()> {
        (self.meet)(Finite::element(into), Finite::element(from)).map(|met| *into = Finite::state_of(met))
    }

    fn widen(&self, old: &mut State, joined: &State, _: &crate::lattice::Thresholds, _: &Scope) -> Result<()> {
        (self.widen)(Finite::element(joined)).map(|widened| *old = Finite::state_of(widened))
    }

    fn describe(&self, state: &State, _: &Scope) -> Result<String> {
        Ok((self.text)(Finite::element(state)))
    }
}

#[test]
fn a_meet_has_to_lie_below_both_arguments() {
    assert_eq!(*Sets::LAWFUL.report(4).unwrap().outcome(Law::MeetIsLowerBound), Outcome::Proved);
    for meet in [|a, _| Ok(a), |_, b| Ok(b)] {
        let report = Sets { meet, ..Sets::LAWFUL }.report(4).unwrap();
        assert!(matches!(report.outcome(Law::MeetIsLowerBound), Outcome::Broken(_)), "{report}");
    }
}

#[test]
fn the_only_failure_that_is_passed_over_is_a_missing_meet() {
    let without_meet = Sets { meet: |_, _| Err(error!(Unsupported, "no meet")), ..Sets::LAWFUL };
    assert_eq!(*without_meet.report(4).unwrap().outcome(Law::MeetIsLowerBound), Outcome::Untested);
    let failing_meet = Sets { meet: |_, _| Err(error!(OutOfMemory, "no memory")), ..Sets::LAWFUL };
    assert_eq!(failing_meet.report(4).unwrap_err().kind(), ErrorKind::OutOfMemory);
    let without_widening = Sets { widen: |_| Err(error!(Unsupported, "no widening")), ..Sets::LAWFUL };
    assert_eq!(without_widening.report(4).unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn the_order_and_not_the_text_decides_whether_a_list_of_values_is_complete() {
    for text in [Sets::LAWFUL.text, |set| set.to_string(), |_| "a set".to_owned()] {
        for listed in [3, 4] {
            let report = Sets { text, ..Sets::LAWFUL }.report(listed).unwrap();
            assert!(report.is_lawful(), "{report}");
            assert_eq!(*report.outcome(Law::Order) == Outcome::Proved, listed == 4, "top is `{}`\n{report}", text(7));
        }
    }
}
