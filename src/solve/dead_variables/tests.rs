use super::*;
use crate::lattice::Verdict;
use crate::problem::Point;
use crate::program::Term;
use crate::testing::{Shape, check_program, check_random_programs, load, random_program, scaled, solve};

#[test]
fn a_value_is_known_from_its_definition_to_its_last_use() {
    let program = "var a b c d e p : int\nentry A\nA: a := 1; b := 2; c := a + 2; d := 4; e := 5\n\
                   A -> B: assume c > 0; p := 6\nA -> C\nB: assert d == 4\nB -> C\nC: assert e == 5";
    let solution = check_program("octagon/forget-dead=true", program);
    let text = |site, offset| {
        let state = solution.state(Point { site, offset }).unwrap();
        solution.problem.domain().describe(&state, solution.problem.scope()).unwrap()
    };
    assert_eq!(text(Site::Node(0), 2), "a == 1, b == 2");
    assert_eq!(text(Site::Node(0), 3), "c == 3");
    assert_eq!(text(Site::Edge(0), 0), "c == 3, d == 4, e == 5");
    assert_eq!(text(Site::Node(1), 0), "d == 4, e == 5, p == 6");
    assert_eq!(text(Site::Edge(1), Point::END), "e == 5");
    assert_eq!(text(Site::Edge(2), Point::END), "e == 5");
}

#[test]
fn the_other_parts_of_a_product_keep_their_statements() {
    let program = "var x : int\nentry A\nboundary *: kill 3; kill 2; map _ -> lo\nA: x := 1; gen 0\n\
                   A -> B: gen 1; map lo -> mid\nB: assert x == 1";
    let solution = solve("product(octagon, bits may 4, finite(lo < mid < hi))/forget-dead=true", program).unwrap();
    let state = solution.state(Point::before(Site::Node(1))).unwrap();
    let text = solution.problem.domain().describe(&state, solution.problem.scope()).unwrap();
    assert_eq!(text, "(x == 1; {0, 1}; mid)");
}

/// Searches the paths from a point for a read of `var` that no write precedes.
fn is_live(graph: &Graph, problem: &Problem, var: Var, start: (Site, usize)) -> bool {
    let code = problem.code();
    let (mut pending, mut seen) = (vec![start], std::collections::BTreeSet::new());
    while let Some((site, offset)) = pending.pop() {
        match (code.at(site).get(offset), site) {
            _ if !seen.insert((site, offset)) => {}
            (Some(&statement), _) => {
                let mut is_read = false;
                problem.each_variable(statement, &mut |read, is_written| is_read |= read == var && !is_written);
                if is_read {
                    return true;
                }
                pending.extend(writes(statement, code).all(|written| written != var).then_some((site, offset + 1)));
            }
            (_, Site::Edge(edge)) => pending.push((Site::Node(graph.ends(edge, Direction::Forward).unwrap().1), 0)),
            (_, Site::Node(node)) => {
                pending.extend(graph.onward(node, Direction::Forward).map(|(edge, _)| (Site::Edge(edge), 0)));
            }
            _ => {}
        }
    }
    false
}

#[test]
fn only_dead_variables_are_forgotten() {
    let mut forgotten = 0;
    for (shape, seed) in (0..40).flat_map(|seed| [(Shape::Linear, seed), (Shape::Ssa, seed)]) {
        let (graph, old) = load("karr", &random_program(shape, seed)).unwrap();
        let new = with_dead_forgotten(&graph, &old).unwrap();
        for (site, statements) in new.code().sites() {
            for (index, &statement) in statements.iter().enumerate() {
                let own: Vec<Var> =
                    old.code().at(site).get(index).map_or(vec![], |&own| writes(own, old.code()).collect());
                for var in writes(statement, new.code()).filter(|var| !own.contains(var)) {
                    assert!(!is_live(&graph, &old, var, (site, index + 1)), "{shape:?} {seed}: {var:?} at {site}");
                    forgotten += 1;
                }
            }
        }
    }
    assert!(forgotten > 500, "{forgotten}");
}

#[test]
fn solutions_cover_random_runs() {
    for shape in [Shape::Mixed, Shape::Linear, Shape::Ssa] {
        check_random_programs("octagon/forget-dead=true", shape, 20);
    }
}

/// The variables that the statements of `site` forget in the new problem.
fn forgotten_at(site: Site, new: &Problem) -> Vec<Var> {
    let pairs =
        new.code().at(site).iter().flat_map(|&it| if let Stmt::Assign(it) = it { new.code().pairs(it) } else { &[] });
    pairs.filter(|pair| new.scope().terms().term(pair.1) == Term::Any).map(|pair| pair.0).collect()
}

#[test]
fn a_variable_that_an_edge_has_no_need_of_is_forgotten_on_it() {
    for seed in 0..60 {
        let (graph, old) = load("karr", &random_program(Shape::Ssa, seed)).unwrap();
        let new = with_dead_forgotten(&graph, &old).unwrap();
        for (edge, source, _) in graph.edges() {
            let (site, after_source) = (Site::Edge(edge), (Site::Node(source), usize::MAX));
            for var in (0..old.scope().terms().variable_count() as u32).map(Var) {
                let is_written = old.code().at(site).iter().any(|&it| writes(it, old.code()).any(|it| it == var));
                let dies = is_live(&graph, &old, var, after_source) && !is_live(&graph, &old, var, (site, 0));
                assert!(!dies || is_written || forgotten_at(site, &new).contains(&var), "{seed}: {var:?} at {site}");
            }
        }
    }
}

#[test]
fn a_very_long_live_range_does_not_keep_the_short_ones_alive() {
    let count = liveness::MOST_EDGES + 2;
    let chain: String = (0..count).map(|node| format!("N{node} -> N{}\n", node + 1)).collect();
    let program = format!(
        "var long short other : int\nentry N0\nN0: long := 1; short := 2\n{chain}N1: other := short\n\
         N{count}: other := long\nN{count} -> End"
    );
    let (graph, old) = load("karr", &program).unwrap();
    let new = with_dead_forgotten(&graph, &old).unwrap();
    let forgotten = |name: &str| forgotten_at(Site::Node(graph.node_named(name).unwrap()), &new);
    assert_eq!([forgotten("N1"), forgotten(&format!("N{count}"))], [vec![Var(1)], vec![]]);
}

/// Blocks of three-address code over a few variables that are assigned anywhere, and temporaries that are read once
/// or twice, in their own block or elsewhere.
fn three_address_program(rng: &mut fastrand::Rng) -> String {
    let ty = ["i3", "u3", "i8", "i32", "u64"][rng.usize(..5)];
    let (mut count, mut text) = (0, String::new());
    let operand = |rng: &mut fastrand::Rng, count: usize| match rng.u8(..10) {
        0..=4 if count > 0 => format!("t{}", count - 1 - rng.usize(..count.min(3)) / 2),
        5 => rng.u8(..4).to_string(),
        6 => format!("{ty}(u2({}))", ["a", "b"][rng.usize(..2)]),
        _ => ["a", "b", "c"][rng.usize(..3)].to_owned(),
    };
    let blocks = rng.u32(2..6);
    for block in 0..blocks {
        for _ in 0..rng.u8(..5) {
            let (left, right) = (operand(rng, count), operand(rng, count.saturating_sub(1)));
            let value = match rng.usize(..10) {
                8 => format!("nsw({left} + b)"),
                9 => format!("? & {left}"),
                op => format!("{left} {} {right}", ["+", "-", "*", "/", "%", "&", "^", "+"][op]),
            };
            let is_temporary = rng.u8(..4) > 0;
            let target = if is_temporary { format!("t{count}") } else { ["a", "b", "c"][rng.usize(..3)].to_owned() };
            count += usize::from(is_temporary);
            text += &format!("N{block}: {target} := {value}\n");
        }
        let test = format!("{} {} c", operand(rng, count), ["<", "<=", "==", "!="][rng.usize(..4)]);
        let copy = format!("a, c := {}, a", operand(rng, count));
        text += &format!("N{block} -> N{}: assume {test}\n", block + 1);
        text += &format!("N{block} -> N{}: assume not ({test}); {copy}\n", rng.u32(..=blocks));
    }
    let temporaries: String = (0..count).map(|number| format!(" t{number}")).collect();
    format!("var a b c{temporaries} : {ty}\nentry N0\n{text}")
}

#[test]
fn solutions_without_temporaries_cover_random_runs() {
    let (rng, mut left_out) = (&mut fastrand::Rng::with_seed(1), 0);
    for _ in 0..scaled(120) {
        let program = three_address_program(rng);
        check_program(["precise/forget-dead=true", "precise/forget-dead=true", "precise"][rng.usize(..3)], &program);
        let (graph, problem) = load("precise", &program).unwrap();
        let (_, temporaries) = with_definitions_in_place(&graph, &problem, Fate::LeftOut).unwrap();
        left_out += (0..32).filter(|&var| temporaries.contains(Var(var))).count();
    }
    assert!(left_out > 100, "{left_out}");
}

#[test]
fn precise_sees_through_temporaries() {
    let programs = [
        "var x t : u32\nentry A\nA: assume x <= 64; t := x % 8\nA -> B: assume t != 0\nB: assert x < 64",
        "var x t : i32\nentry A\nA: t := x & 4\nA -> B: assume t != 0\nB: assert x & 6 != 0",
        "var lo hi d h m : i32\nentry A\nA: assume 0 <= lo and lo < hi; d := hi - lo; h := d / 2; m := lo + h\n\
         A -> B\nB: assert lo <= m and m < hi",
    ];
    for (setup, program) in
        ["precise", "precise/forget-dead=true"].iter().flat_map(|it| programs.map(|text| (it, text)))
    {
        assert_eq!(
            check_program(setup, program).assertions().unwrap()[0].verdict,
            Verdict::Proved,
            "{setup}: {program}"
        );
    }
}

#[test]
fn a_temporary_is_known_from_its_definition_to_its_use() {
    let program = "var a n t u : i32\nentry A\nA: assume 0 <= a and a < n; t := n - a; u := t + 0; a := 9\n\
                   A -> B: assume u < 5";
    let solution = check_program("precise/forget-dead=true", program);
    let least = |offset, var| {
        solution.facts(Point { site: Site::Node(0), offset }, Var(var).into()).unwrap().unwrap().bounds.lower
    };
    assert_eq!([least(2, 2), least(3, 3), least(4, 3)], [1; 3].map(|least| Some(least.into())));
}
