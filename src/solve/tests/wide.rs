//! With as many facts as nodes, every way of solving and asking costs what the sets hold.

use std::cell::Cell;
use std::fmt::Write;

use super::*;
use crate::inspect::Symptom;
use crate::text;

const SIZE: u32 = 20_000;
/// Dense rows would take 5,000 bytes for each node.
const MOST_BYTES_PER_NODE: usize = 1_500;

/// Fact `k` lives for three blocks after block `k`, in loops of five.
fn short_lived(size: u32) -> String {
    let mut text = format!("entry B0\nexit B{size}\n");
    for k in 0..size {
        writeln!(
            text,
            "B{k}: kill {k} {}\nB{k} -> B{}",
            if k < 3 { String::new() } else { format!("gen {}", k - 3) },
            k + 1
        )
        .unwrap();
        if k % 10 == 9 {
            writeln!(text, "B{k} -> B{}", k - 4).unwrap();
        }
    }
    text
}

fn load(text: &str) -> (Graph, Problem) {
    text::load("wide.kd", text.as_bytes(), None).unwrap()
}

fn assert_lean(solution: &Solution) {
    assert!(solution.bytes < SIZE as usize * MOST_BYTES_PER_NODE, "{} bytes: {}", solution.bytes, solution.plan);
    solution.check().unwrap();
}

#[test]
fn liveness_is_lean_by_every_method_and_can_be_explained() {
    let procedure = "proc main()\n";
    for (options, store) in [
        (String::new(), "runs"),
        (format!("option calls tabulation\n{procedure}"), "states"),
        (format!("option calls functional\n{procedure}"), "states"),
    ] {
        let (graph, problem) =
            load(&format!("domain bits may {SIZE}\ndirection backward\n{options}{}", short_lived(SIZE)));
        let solution = solve(&graph, &problem).unwrap();
        assert_eq!(solution.plan.store(), store);
        assert_lean(&solution);
        let point = Point::before(Site::Node(graph.node_named("B9003").unwrap()));
        assert_eq!(facts_at(&solution, point).unwrap(), [9000, 9001, 9002]);
        let explanation = solution.explain(point, Symptom::Fact(9002)).unwrap();
        assert_eq!(explanation.origin.site, Site::Node(graph.node_named("B9005").unwrap()));
    }
}

#[test]
fn a_must_problem_costs_the_facts_that_do_not_hold() {
    let graph = graph_of(
        SIZE,
        (1..SIZE).map(|node| (node - 1, node)).chain((9..SIZE).step_by(10).map(|node| (node, node - 1))),
    );
    let mut problem = bit_problem(Join::Intersection, SIZE, Direction::Forward);
    gen_kill(&mut problem, Site::Node(0), &Vec::from_iter(0..SIZE), &[]);
    (1..SIZE).for_each(|node| gen_kill(&mut problem, Site::Node(node), &[node.saturating_sub(3)], &[node]));
    let solution = solve(&graph, &problem).unwrap();
    assert_lean(&solution);
    let set = solution.stored_set(Point::after(Site::Node(9003))).unwrap().unwrap();
    assert_eq!(Vec::from_iter(set.complement(SIZE).view().members()), [9001, 9002, 9003]);
}

#[test]
fn callbacks_see_dense_words_but_the_solution_keeps_none() {
    let graph = graph_of(SIZE, (1..SIZE).map(|node| (node - 1, node)));
    for takes_words in [true, false] {
        let mut problem = bit_problem(Join::Union, SIZE, Direction::Forward);
        let edit = |site, words: &mut [u64]| {
            let Site::Node(node) = site else { return };
            words[node.saturating_sub(100) as usize / 64] &= !(1 << (node.saturating_sub(100) % 64));
            words[node as usize / 64] |= u64::from(node % 50 == 0) << (node % 64);
        };
        problem.add_callback(Site::Node(0), SIZE, Rc::new(OnWords { edit, takes_words })).unwrap();
        let solution = solve(&graph, &problem).unwrap();
        assert_lean(&solution);
        assert_eq!(facts_at(&solution, Point::after(Site::Node(9003))).unwrap(), [8950, 9000]);
    }
}

#[test]
fn rows_take_over_when_the_sets_are_full_unless_they_would_not_fit() {
    let (graph, facts) = (graph_of(300, (1..300).map(|node| (node - 1, node))), 4096);
    let mut problem = bit_problem(Join::Union, facts, Direction::Forward);
    gen_kill(&mut problem, Site::Node(0), &Vec::from_iter((0..facts).filter(|fact| fact % 4 != 1)), &[]);
    (1..300).for_each(|node| gen_kill(&mut problem, Site::Node(node), &[], &[node]));
    let roomy = solve(&graph, &problem).unwrap();
    problem.options.max_bytes = 250_000;
    let tight = solve(&graph, &problem).unwrap();
    assert_eq!([roomy.plan.store(), tight.plan.store()], ["rows", "runs"]);
    let end = Point::after(Site::Node(299));
    assert_eq!(facts_at(&roomy, end), facts_at(&tight, end));
    // An attempt that is given up costs the host neither steps nor bytes.
    problem.options.max_steps = Some(300);
    assert_eq!(facts_at(&solve(&graph, &problem).unwrap(), end), facts_at(&tight, end));
    problem.options.max_bytes = Options::DEFAULT_MAX_BYTES;
    assert_eq!(solve(&graph, &problem).unwrap().plan.store(), "rows");
    problem.options.max_bytes = 50_000;
    assert_eq!(solve(&graph, &problem).err().map(|error| error.kind()), Some(crate::ErrorKind::MemoryBudget));
}

#[test]
fn a_walk_over_a_long_block_applies_each_statement_a_few_times_in_either_direction() {
    const LENGTH: u32 = 1024;
    let (graph, calls) = (graph_of(1, []), Rc::new(Cell::new(0)));
    for direction in [Direction::Forward, Direction::Backward] {
        let mut problem = bit_problem(Join::Union, LENGTH, direction);
        for fact in 0..LENGTH as usize {
            let calls = Rc::clone(&calls);
            let edit = move |_, words: &mut [u64]| {
                calls.update(|count| count + 1);
                words[fact / 64] |= 1 << (fact % 64);
            };
            problem.add_callback(Site::Node(0), 1, Rc::new(OnWords { edit, takes_words: true })).unwrap();
        }
        let (solution, bits) = (solve(&graph, &problem).unwrap(), problem.bits().unwrap());
        for offsets in [Vec::from_iter(0..=LENGTH), Vec::from_iter((0..=LENGTH).rev())] {
            let points = || offsets.iter().map(|&offset| Point { site: Site::Node(0), offset });
            let expected =
                |point: Point| if direction == Direction::Forward { point.offset } else { LENGTH - point.offset };
            let (mut sets, mut states) = (SetCursor::default(), Cursor::default());
            calls.set(0);
            for point in points() {
                sets.seek(&solution, bits, point).unwrap();
                assert_eq!(sets.set().unwrap().count(), expected(point));
            }
            assert!(calls.take() <= 2 * LENGTH);
            for point in points() {
                assert_eq!(Bits::set(&states.state(&solution, point).unwrap()).view().count(), expected(point));
            }
            assert!(calls.take() <= 7 * LENGTH);
        }
    }
}

#[test]
fn edits_between_questions_make_statements_of_kept_sets_only_once() {
    let graph = graph_of(3, [(0, 1), (1, 2)]);
    let mut problem = bit_problem(Join::Union, 5000, Direction::Forward);
    let generated = FactLists { offsets: &[0, 1, 1, 1], facts: &[4000] };
    problem.add_lists(&graph, Site::Node(0), 3, [generated, FactLists::default()]).unwrap();
    gen_kill(&mut problem, Site::Edge(0), &[1], &[]);
    assert!(problem.packed().node_sets().is_some());
    assert_eq!(problem.code().at(Site::Edge(0)).len(), 1);
    gen_kill(&mut problem, Site::Edge(1), &[2], &[1]);
    assert!(problem.packed().is_empty());
    assert_eq!(facts_at(&solve(&graph, &problem).unwrap(), Point::before(Site::Node(2))).unwrap(), [2, 4000]);
}
