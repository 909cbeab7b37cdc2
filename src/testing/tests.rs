//! The oracles themselves: they must agree with what is known, and notice what is wrong.

use std::collections::BTreeSet;
use std::rc::Rc;

use fastrand::Rng;
use num_traits::Zero;

use super::coverage::check_solution;
use super::interpreter::{evaluate, run};
use super::{Shape, cases, check_laws, check_program, check_random_programs, load, random_program, solve};
use crate::program::Stmt;

/// The lines whose assertion some run reaches, and those that some run breaks.
fn reached_and_broken(program: &str, runs: u32) -> [BTreeSet<u32>; 2] {
    let (graph, problem) = load("", program).unwrap();
    let (mut rng, mut choices) = (Rng::with_seed(1), Rng::with_seed(2));
    let [mut reached, mut broken] = [BTreeSet::new(), BTreeSet::new()];
    for _ in 0..runs {
        run(&graph, &problem, &mut rng, 400, &mut |moment| {
            let next = problem.code().at(moment.point.site).get(moment.point.offset as usize);
            if let Some(&Stmt::Assert { condition, label }) = next {
                let value = evaluate(&problem.scope().terms(), condition, moment.store, &mut choices);
                reached.insert(label);
                broken.extend(value.filter(Zero::is_zero).map(|_| label));
            }
        });
    }
    [reached, broken]
}

#[test]
fn runs_break_only_assertions_that_can_fail() {
    let (mut can_fail, mut failed) = (0, 0);
    for case in cases::all().iter().filter(|case| case.text.contains("assert")) {
        let expected: BTreeSet<u32> = case.comments("can fail").map(|(line, _)| line).collect();
        let [_, broken] = reached_and_broken(&case.text, 300);
        assert!(broken.is_subset(&expected), "{broken:?} in\n{}", case.text);
        (can_fail, failed) = (can_fail + expected.len(), failed + broken.len());
    }
    assert!(failed * 3 >= can_fail * 2, "runs broke {failed} of {can_fail}");
}

#[test]
fn the_interpreter_computes_as_specified() {
    let holding = [
        "i8(-128) / -1 == -128 and i8(-128) % -1 == 0",
        "-7 / 2 == -3 and -7 % 2 == -1 and -7 >> 1 == -4 and -7 >> 5000 == -1",
        "u8(200) + 100 == 44 and u8(3) - 4 == 255 and ~u8(5) == 250 and i8(64) << 1 == -128",
        "nuw(i8(100) + 100) == -56 and nsw(u8(255) + 1) == 0 and nsw(i8(-1) << 7) == -128",
        "true or 1 / 0 == 0",
        "select(1 < 2, 5, 1 / 0) == 5 and i1(1 < 2) == -1 and min(u8(200), 3) == 3",
    ];
    let stopping = ["1 / 0", "1 % 0", "nsw(i8(100) + 100)", "nuw(i8(-1) + 1)", "nuw(u8(128) << 1)", "nsw(u8(64) * 2)"];
    for condition in holding {
        let [reached, broken] = reached_and_broken(&format!("entry A\nA: assume {condition}; assert true"), 1);
        assert_eq!((reached.len(), broken.len()), (1, 0), "{condition}");
    }
    for value in stopping {
        let [reached, _] = reached_and_broken(&format!("var x : int\nentry A\nA: x := int({value}); assert true"), 1);
        assert!(reached.is_empty(), "{value}");
    }
}

#[test]
fn runs_reach_most_of_a_random_program() {
    for shape in Shape::ALL {
        let programs = (0..40).map(|seed| random_program(shape, seed));
        let count = |program: String| {
            (program.lines().filter(|line| line.contains("assert")).count(), reached_and_broken(&program, 12)[0].len())
        };
        let (all, reached) = programs.map(count).fold((0, 0), |sum, each| (sum.0 + each.0, sum.1 + each.1));
        assert!(reached * 3 > all, "{shape:?}: {reached} of {all}");
    }
}

#[test]
fn the_solution_of_another_program_is_caught() {
    let program = |value| format!("var x : u8\nentry A\nA -> B: x := {value}");
    check_program("interval", &program(1));
    let mut solution = solve("interval", &program(1)).unwrap();
    solution.problem = Rc::new(load("interval", &program(2)).unwrap().1);
    let message = check_solution(&solution, 0).unwrap_err().to_string();
    assert!(message.contains("the run with x = 2 breaks"), "{message}");
}

#[test]
fn bit_sets_are_lawful() {
    ["bits may 5", "bits must 5", "bits may 130", "bits must 130"].into_iter().for_each(check_laws);
}

#[test]
fn options_keep_solutions_sound() {
    for options in ["widening-delay=0/narrowing-passes=0", "thresholds=none", "thresholds=-1,5,300/widening-delay=3"] {
        check_random_programs(&format!("interval/{options}"), Shape::Mixed, 15);
    }
}
