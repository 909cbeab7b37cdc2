use crate::lattice::{Loss, Verdict};
use crate::problem::Point;
use crate::program::Site;
use crate::testing::{Shape, check_program, check_random_programs, solve};

fn proves(setup: &str, program: &str) -> bool {
    check_program(setup, program).assertions().unwrap().iter().all(|it| it.verdict == Verdict::Proved)
}

/// Only partitions prove it in `domain`.
fn assert_gain(domain: &str, program: &str) {
    assert!(!proves(domain, program), "{domain} needs no partitions for\n{program}");
    assert!(proves(&format!("{domain}/partitions=8"), program), "{domain} fails on\n{program}");
}

#[test]
fn recent_branches_stay_apart() {
    let diamond = |k: u32| {
        format!("B{k} -> B{0}: assume x{k} > 0; s{k} := 1\nB{k} -> B{0}: assume x{k} <= 0; s{k} := -1\n", k + 1)
    };
    let program = format!(
        "var x0 x1 x2 s0 s1 s2 : i32\nentry B0\n{}B3: assert s0 * s0 + s2 * s2 == 2",
        (0..3).map(diamond).collect::<String>()
    );
    for domain in ["constant", "interval", "octagon"] {
        assert_gain(domain, &program);
    }
}

#[test]
fn or_and_not_equal_are_branches() {
    assert_gain("interval", "var x : i32\nentry A\nA -> B: assume x < 5 or x > 15\nB: assert x != 10");
    assert_gain("interval", "var x : i32\nentry A\nA: assume not (x >= 5 and x <= 15); assert x != 8");
    assert_gain("octagon", "var x y : i32\nentry A\nA -> B: assume x != y\nB -> C: assume x <= y\nC: assert x < y");
}

#[test]
fn a_loop_that_has_run_is_known_as_such_after_its_exit() {
    let program = "var i n seen : i32\nentry S\nS -> H: i := 0; seen := 0\nH -> H: assume i < n; i := i + 1; seen := 7\n\
                   H -> X: assume i >= n\nX -> Y: assume i > 0\nY: assert seen == 7";
    assert_gain("interval", program);
    let nested = program.replace("entry S", "entry O\nO -> S\nY -> O\nX -> O");
    assert_gain("interval", &nested);
}

#[test]
fn the_last_branch_in_a_loop_stays_apart() {
    let program = "var x : i32\nentry S\nS -> H: x := 1\nH -> B\nB -> J: assume x > 2; x := 1\n\
                   B -> J: assume x <= 2; x := 3\nJ -> H\nH: assert x != 2";
    assert_gain("interval", program);
}

#[test]
fn a_domain_without_variables_has_partitions_too() {
    // Swapping the two middle elements after a join of them gives top, but of each by itself gives the other.
    let program = "domain finite(bot < a < top, bot < b < top)\nentry A\nA -> B: map top -> a\nA -> B: map top -> b\n\
                   B -> C: map a -> bot, b -> bot";
    let end = |setup| {
        let solution = solve(setup, program).unwrap();
        solution.check().unwrap();
        let state = solution.state(Point::before(Site::Node(solution.graph.node_named("C").unwrap()))).unwrap();
        solution.problem.domain().describe(&state, solution.problem.scope()).unwrap()
    };
    assert_eq!([end(""), end("/partitions=2")], ["top", "bot"]);
}

#[test]
fn past_the_limit_partitions_are_merged_and_the_solution_says_so() {
    let cases: String = (0..9).map(|k| format!("A -> B: x := {}\n", 10 * k)).collect();
    let program = format!("var x : i32\nentry A\n{cases}B: assert x != 5");
    for (limit, has_merged) in [(8, true), (9, false)] {
        let solution = check_program(&format!("interval/partitions={limit}"), &program);
        assert_eq!(solution.losses == Loss::MergedPartitions as u32, has_merged);
    }
}

#[test]
fn precise_gives_a_large_loop_no_partitions_and_its_neighbour_all() {
    let filler = "z := z ^ 1; ".repeat(100);
    let program = format!(
        "var x y z : i32\nentry S\nS -> L: y := 1\nL -> M: {filler}y := 1\nL -> M: y := 4\nL -> M: y := 6\nM -> L\nM: assert y != 5\n\
         M -> H: x := 1\nH -> J: x := 4\nH -> J: x := 1\nH -> J: x := 6\nJ -> H\nJ: assert x != 5"
    );
    let outcome = |setup| {
        let solution = check_program(setup, &program);
        let proofs: Vec<bool> = solution.assertions().unwrap().iter().map(|it| it.verdict == Verdict::Proved).collect();
        (proofs, solution.losses & Loss::MergedPartitions as u32 != 0)
    };
    assert_eq!(outcome("precise"), (vec![false, true], true));
    assert_eq!(outcome("precise/partitions=8").0, [true, true]);
}

#[test]
fn past_their_limit_flags_forget_the_oldest_conditions_and_the_solution_says_so() {
    for (count, has_forgotten) in [(10, false), (60, true)] {
        let names: String = (0..count).map(|k| format!(" f{k}")).collect();
        let flags: String = (0..count).map(|k| format!("A: f{k} := u1(x < {k})\n")).collect();
        let program = format!("var x : i32\nvar{names} : u1\nentry A\n{flags}A -> B\nB: assume f0 == 1; assert x < 0");
        let solution = solve("precise/forget-dead=false", &program).unwrap();
        assert_eq!(solution.losses == Loss::SizeLimit as u32, has_forgotten);
        assert_eq!(solution.assertions().unwrap()[0].verdict == Verdict::Proved, !has_forgotten);
    }
}

#[test]
fn partitions_survive_a_call_and_count_against_the_budgets() {
    let program = "proc main()\nvar x s r : i32\nentry A\nexit D\nA -> B: assume x > 9; s := 1\nA -> B: assume x <= 9; s := 0\n\
                   B -> C: r := call id(3)\nC -> D: assume s == 1\nD: assert x > 9 and r == 3\n\
                   proc id(a) -> b\nvar a b : i32\nentry E\nexit F\nE -> F: b := a";
    for domain in ["interval", "interval/insensitive", "interval/strings:1"] {
        assert_gain(domain, program);
    }
    let solution = solve("interval/partitions=8", program).unwrap();
    let context = solution.calling_context(1, 0).unwrap();
    assert_eq!(solution.problem.domain().describe(&context.entry, solution.problem.scope()).unwrap(), "a == 3");
    let kind = |setup| solve(setup, program).err().map(|error| error.kind());
    assert_eq!(kind("precise/max-steps=2"), Some(crate::ErrorKind::StepBudget));
    assert_eq!(kind("precise/max-bytes=300"), Some(crate::ErrorKind::MemoryBudget));
}

#[test]
fn precise_still_knows_each_dead_variable_by_itself() {
    let names: String = (0..40).map(|k| format!(" v{k}")).collect();
    let steps: String = (1..40).map(|k| format!("N{} -> N{k}: v{k} := v{} + 2\n", k - 1, k - 1)).collect();
    let solution = check_program("precise", &format!("var{names} : i32\nentry N0\nN0: v0 := v0 & 6\n{steps}"));
    let state = solution.state(Point::after(Site::Node(39))).unwrap();
    let facts = solution.facts_in(&state, crate::program::Expr(5)).unwrap().unwrap();
    assert_eq!((facts.bounds.lower, facts.bounds.upper, facts.modulus), (Some(10.into()), Some(16.into()), 2.into()));
}

#[test]
fn partitions_cover_random_runs() {
    for setup in ["interval/partitions=8", "constant/partitions=3", "octagon/partitions=2", "sign/lfp/partitions=4"] {
        check_random_programs(setup, Shape::Mixed, 40);
    }
    for setup in ["interval/partitions=4", "interval/partitions=4/strings:1", "karr/partitions=4/insensitive"] {
        check_random_programs(setup, Shape::Procedures, 20);
    }
}

#[test]
fn precise_covers_random_runs_with_every_option() {
    for options in [
        "",
        "/forget-dead=true",
        "/partitions=1",
        "/partitions=3/widening-delay=0/thresholds=none",
        "/narrowing-passes=0/size-limit=2",
        "/widening-delay=3/seed-every-node=true/thresholds=auto,7",
        "/lfp",
        "/jop",
        "+polyhedra",
    ] {
        check_random_programs(&format!("precise{options}"), Shape::Mixed, 12);
    }
    for options in ["", "/insensitive", "/strings:1", "/max-contexts=1"] {
        check_random_programs(&format!("precise{options}"), Shape::Procedures, 6);
    }
}
