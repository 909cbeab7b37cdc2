use std::rc::Rc;

use super::*;
use crate::Analysis;
use crate::domain::{Bits, Join};
use crate::graph::Direction;
use crate::inspect::{Cause, Symptom};
use crate::lattice::{Domain, Scope, State};
use crate::problem::Transfer;
use crate::program::{Action, Var};
use crate::solve::Solver;
use crate::testing::{Shape, on_small_stack, random_program};

/// What the statements of `site`, in the direction of flow, last do to the fact.
fn last_word(solution: &Solution, site: Site, fact: u32) -> Option<bool> {
    let code = solution.problem.code();
    let mut words = code.at(site).iter().filter_map(|&statement| match code.action(statement)? {
        Action::GenKill { generated, killed } => {
            (generated.contains(&fact) || killed.contains(&fact)).then(|| generated.contains(&fact))
        }
        _ => None,
    });
    if solution.problem.direction == Direction::Forward { words.next_back() } else { words.next() }
}

/// By relaxation: the fewest edges from a cause to where values enter each node.
fn distances(solution: &Solution, fact: u32, wanted: bool) -> Vec<Option<usize>> {
    let (graph, direction) = (&solution.graph, solution.problem.direction);
    let at_boundary = last_word(solution, Site::Boundaries, fact).unwrap_or(false) == wanted;
    let mut distances: Vec<_> =
        graph.nodes().map(|node| (at_boundary && graph.is_start(node, direction)).then_some(0)).collect();
    for (edge, ..) in graph.nodes().flat_map(|_| graph.edges()) {
        let (source, target) = graph.ends(edge, direction).unwrap();
        let pass =
            |site, distance| last_word(solution, site, fact).map_or(distance, |word| (word == wanted).then_some(0));
        if solution.is_reachable(Point::before(Site::Node(source))).unwrap() {
            let distance = pass(Site::Edge(edge), pass(Site::Node(source), distances[source as usize]));
            distances[target as usize] =
                distance.map(|edges| edges + 1).into_iter().chain(distances[target as usize]).min();
        }
    }
    distances
}

#[test]
fn a_fact_is_explained_by_a_shortest_path() {
    for (program, fact) in (0..300).map(|seed| (random_bit_problem(seed), seed as u32 % FACTS)) {
        let solution = solve("", &program).unwrap();
        let (graph, direction) = (&solution.graph, solution.problem.direction);
        let wanted = solution.problem.domain().downcast::<Bits>().unwrap().join == Join::Union;
        for (node, distance) in graph.nodes().zip(distances(&solution, fact, wanted)) {
            let found = solution.explain(Point::entering(Site::Node(node), direction), Symptom::Fact(fact)).unwrap();
            let edges = found.path.iter().filter(|site| matches!(site, Site::Edge(_))).count();
            assert_eq!((found.cause != Cause::Nothing).then_some(edges), distance, "{}\n{program}", found.text);
            for pair in found.path.windows(2) {
                let is_linked = match *pair {
                    [Site::Node(node), Site::Edge(edge)] => graph.ends(edge, direction).unwrap().0 == node,
                    [Site::Edge(edge), Site::Node(node)] => graph.ends(edge, direction).unwrap().1 == node,
                    _ => false,
                };
                assert!(is_linked, "{}\n{program}", found.text);
            }
            if let [first, between @ .., _] = &found.path[..] {
                assert_eq!(last_word(&solution, *first, fact), (found.cause == Cause::Statement).then_some(wanted));
                assert!(between.iter().all(|&site| last_word(&solution, site, fact).is_none()));
            }
        }
    }
}

/// The cause, and the node or edge, for the upper bound of the first variable after `Z`.
fn blame(setup: &str, program: &str) -> (Cause, String) {
    let solution = solve(setup, program).unwrap();
    let symptom = Symptom::Unbounded { var: Var(0), above: true };
    let found = solution.explain(Point::after(site_named(&solution, "Z")), symptom).unwrap();
    (found.cause, crate::inspect::place(&solution.graph, found.origin.site).replace('`', ""))
}

#[test]
fn a_lost_bound_is_traced_to_where_it_was_lost() {
    let nest = "A -> Outer: x := 0\nOuter -> Inner\nInner -> Back\nBack -> Outer\nOuter -> Z\n";
    let cases = [
        ("interval", "A -> B: y := ?; z := 1\nB -> Z: x := z + y".to_owned(), Cause::UnknownValue, "A -> B"),
        ("interval", "A -> B: assume y <= 0\nB -> Z: x := 5 - y".to_owned(), Cause::Boundary, "A"),
        ("interval", "A -> Z: assume x <= 7".to_owned(), Cause::Nothing, "Z"),
        ("sign", "A -> Z: x := 3".to_owned(), Cause::Statement, "A -> Z"),
        (
            "constant",
            "A -> B: y := 1\nA -> B: y := 2\nB -> C\nA -> C: y := 1\nC -> Z: x := y".to_owned(),
            Cause::Join,
            "B",
        ),
        ("interval", format!("{nest}Inner -> Inner: x := x + 1"), Cause::Widening, "Inner"),
        ("interval", format!("{nest}Inner -> Inner\nBack: x := x + 1"), Cause::Widening, "Outer"),
        ("interval/partitions=8", format!("{nest}Inner -> Inner: x := x + 1"), Cause::Widening, "Inner"),
        ("precise", format!("{nest}Inner -> Inner\nBack: x := x + 1"), Cause::Widening, "Outer"),
        ("constant", format!("{nest}Inner -> Back: x := x + 1"), Cause::Join, "Back"),
        ("constant/widened/widening-delay=0", "A -> Z: x := 1\nZ -> Z: x := -x".to_owned(), Cause::Join, "Z"),
        ("constant/jop", "A -> Z: x := 1\nZ -> Z: x := -x".to_owned(), Cause::Join, "Z"),
        ("interval", format!("{nest}Back: x := x + 1\nInner -> Back: x := ?"), Cause::UnknownValue, "Inner -> Back"),
    ];
    for (setup, body, cause, place) in cases {
        assert_eq!(blame(setup, &format!("var x y z : int\nentry A\n{body}")), (cause, place.to_owned()), "{body}");
    }
}

#[test]
fn phis_are_followed_in_a_sparse_solution() {
    let program = "var result i next : i32
        entry A
        A -> Head: i := 0
        Head -> Body
        Body: next := nsw(i + 1)
        Body -> Head: i := next
        Head -> Z
        Z: result := i";

    assert_eq!(blame("interval", program), (Cause::Widening, "Head".to_owned()));
}

#[test]
fn a_loop_through_the_entry_of_a_procedure_is_followed() {
    let solution = solve("bits may 1", "proc main()\nentry A\nexit B\nA -> B: gen 0\nB -> A").unwrap();
    assert_eq!(solution.explain(Point::before(Site::Node(0)), Symptom::Fact(0)).unwrap().cause, Cause::Statement);
}

#[test]
fn a_path_ends_at_a_call_or_at_the_entry_of_its_procedure() {
    let callee = "proc f(a) -> r\nvar a r : int\nentry F\nexit G\nF -> G: r := a + g";
    let program = format!("var g : int\nproc main()\nentry A\nexit Z\nA -> Z: g := call f(1)\n{callee}");
    assert_eq!(blame("interval", &program), (Cause::Call, "A -> Z".to_owned()));
    let solution = Analysis::load("calls", program.as_bytes(), None).unwrap().solve().unwrap();
    let text = solution.explain(crate::Point::Before(3), "r").unwrap();
    assert!(text.ends_with("because `g` has no upper bound: it has none at the start, `F`\npath: F -> G"), "{text}");
}

#[test]
fn a_call_is_blamed_only_for_the_globals_whose_bounds_it_loses() {
    let program =
        "var g : int\nproc main()\nentry A\nexit Z\nA -> B: g := 1\nB -> C: call loses()\nC -> Z: call keeps()
        proc loses()\nentry L\nexit L\nL: g := ?\nproc keeps()\nentry K\nexit K";
    assert_eq!(blame("interval", program), (Cause::Call, "B -> C".to_owned()));
}

#[test]
fn a_loop_through_the_entry_merges_with_the_boundary() {
    let program = "var x : int\nentry A\nboundary *: x := 0\nA -> B: x := x + 1\nB -> A\nB -> Z";
    assert_eq!(blame("interval", program), (Cause::Widening, "A".to_owned()));
    assert_eq!(blame("constant", program), (Cause::Join, "A".to_owned()));
}

#[test]
fn a_merge_is_blamed_even_if_solving_again_runs_out_of_budget() {
    let program = "var x : int\nentry A\nA -> H: x := 0\nH -> H: x := x + 1\nH -> Z";
    for option in ["max-steps", "max-bytes"] {
        let mut solution = solve("interval", program).unwrap();
        let mut problem = (*solution.problem).clone();
        crate::text::set_option(&mut problem.options, &solution.graph, option, "1").unwrap();
        solution.problem = Rc::new(problem);
        let symptom = Symptom::Unbounded { var: Var(0), above: true };
        let found = solution.explain(Point::after(site_named(&solution, "Z")), symptom).unwrap();
        assert_eq!((found.cause, found.origin.site), (Cause::Widening, site_named(&solution, "H")), "{option}");
    }
}

#[test]
fn every_lost_bound_has_a_cause() {
    for (domain, shape) in [
        ("interval", Shape::Mixed),
        ("interval", Shape::Ssa),
        ("constant", Shape::Linear),
        ("interval/partitions=4", Shape::Mixed),
        ("precise", Shape::Ssa),
    ] {
        for program in (0..6).map(|seed| random_program(shape, seed)) {
            let solution = solve(domain, &program).unwrap();
            let variables = solution.problem.scope().terms().variable_count() as u32;
            for (point, var) in points(&solution).into_iter().zip((0..variables).cycle()) {
                let found = solution.explain(point, Symptom::Unbounded { var: Var(var), above: var % 2 == 0 });
                let found = found.unwrap_or_else(|error| panic!("{error} at {point:?} for {var}\n{program}"));
                assert!(found.cause == Cause::Nothing || found.path.last() == Some(&point.site), "{program}");
            }
        }
    }
}

#[test]
fn a_long_path_needs_no_stack() {
    on_small_stack(|| {
        let chain: String = (0..20_000).map(|node| format!("N{node} -> N{}\n", node + 1)).collect();
        let program = format!("domain bits must 1\nentry N0\nboundary 0\n{chain}N1: kill 0");
        let solution = Analysis::load("chain", program.as_bytes(), None).unwrap().solve().unwrap();
        let text = solution.explain(crate::Point::Before(20_000), "0").unwrap();
        assert!(text.starts_with("fact 0 need not hold before `N20000`: statement 1 of `N1` kills it\npath: N1 -> N2"));
    });
}

#[test]
fn a_lost_bound_is_followed_through_every_kind_of_operator() {
    for value in ["y", "-y", "~y", "1 + y", "1 - y", "y * 2", "max(y, 0)", "select(z < 0, 1, y)", "i32(i64(y))"] {
        let program = format!("var x y z : i32\nentry A\nA -> B: y := ?\nB -> Z: x := {value}");
        assert_eq!(blame("interval", &program), (Cause::UnknownValue, "A -> B".to_owned()), "{value}");
    }
}

#[test]
fn each_cause_has_its_own_words() {
    for (domain, body, expected) in [
        ("interval", "A -> Z", "it has none at the start, `A`"),
        ("interval", "A -> Z: x := ?", "statement 1 of `A -> Z` gives it an unknown value"),
        ("constant", "A -> Z: x := 1\nA -> Z: x := 2", "the join at `Z` lost it"),
        ("interval", "A -> Z: x := 1\nZ -> Z: x := x + 1", "the widening at `Z` lost it"),
        ("sign", "A -> Z: x := 1; x := 3", "the value in statement 2 of `A -> Z` may wrap"),
    ] {
        let solution = solve(domain, &format!("var x : int\nentry A\n{body}")).unwrap();
        let symptom = Symptom::Unbounded { var: Var(0), above: true };
        let text = solution.explain(Point::after(site_named(&solution, "Z")), symptom).unwrap().text;
        assert!(text.contains(expected), "{text}");
    }
}

#[test]
fn a_fact_is_worded_by_its_join_and_its_point() {
    for (join, fact, offset, expected) in [
        ("may", 0, 0, "fact 0 may hold before `A`: it holds at the start, `A`"),
        ("must", 1, 0, "fact 1 need not hold before `A`: it does not hold at the start, `A`"),
        ("may", 1, 1, "fact 1 may hold after statement 1 of `A`: statement 1 of `A` generates it"),
        ("must", 0, Point::END, "fact 0 need not hold after `A`: statement 2 of `A` kills it"),
        ("may", 0, Point::END, "fact 0 holds on no path after `A`"),
        ("must", 1, Point::END, "fact 1 holds on every path after `A`"),
    ] {
        let solution = solve(&format!("bits {join} 2"), "entry A\nboundary 0\nA: gen 1; kill 0").unwrap();
        let text = solution.explain(Point { site: Site::Node(0), offset }, Symptom::Fact(fact)).unwrap().text;
        assert_eq!(text.lines().next(), Some(expected));
    }
}

#[test]
fn no_path_explains_a_meet_or_a_greatest_fixpoint() {
    for (setup, program) in [("bits may 1", "X = meet(X): gen 0"), ("bits may 1/solution=gfp", "X = join(X): gen 0")] {
        let found = solve(setup, program).unwrap().explain(Point::after(Site::Node(0)), Symptom::Fact(0));
        assert_eq!(found.err().map(|error| error.kind()), Some(crate::ErrorKind::Unsupported), "{setup}");
    }
}

#[test]
fn a_callback_is_blamed_only_for_the_facts_that_it_decides() {
    struct Sets(bool);
    impl Transfer for Sets {
        fn apply(&self, _: Site, state: &mut State, domain: &Domain, scope: &Rc<Scope>) -> crate::Result<()> {
            let (generated, killed) = if self.0 { (&[70][..], &[][..]) } else { (&[][..], &[70][..]) };
            domain.apply(state, Action::GenKill { generated, killed }, scope)
        }
    }
    for (join, verb) in [("may", "gen"), ("must", "kill")] {
        let (graph, mut problem) =
            load(&format!("bits {join} 80"), &format!("entry A\nA: {verb} 6 70 71\nA -> B")).unwrap();
        problem.add_callback(Site::Node(1), 1, Rc::new(Sets(join == "may"))).unwrap();
        let solution = Solver::default().solve(&Rc::new(graph), &Rc::new(problem)).unwrap();
        let origin = |fact| solution.explain(Point::after(Site::Node(1)), Symptom::Fact(fact)).unwrap().origin.site;
        assert_eq!([6, 70, 71].map(origin), [0, 1, 0].map(Site::Node), "{join}");
    }
}
