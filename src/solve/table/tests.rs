use super::Table;
use crate::problem::Point;
use crate::program::Site;
use crate::solve::Solution;
use crate::testing::{Shape, check_program, random_program, solve};

fn is_table(solution: &Solution) -> bool {
    solution.answer::<Table>().is_some()
}

/// Compares the states at every point, and returns whether the first solve used a table.
fn agrees(setup: &str, program: &str) -> bool {
    // Seeding makes no difference to a numeric domain, except that only the general solver has it.
    let (table, general) =
        (solve(setup, program).unwrap(), solve(&format!("{setup}/seed-every-node=true"), program).unwrap());
    assert!(!is_table(&general));
    let edges = table.graph.edges().map(|edge| Site::Edge(edge.0));
    for site in table.graph.nodes().map(Site::Node).chain(edges).filter(|_| is_table(&table)) {
        for offset in (0..=table.problem.code().at(site).len() as u32).chain([Point::END, 0]) {
            let [ours, theirs] = [&table, &general].map(|solution| solution.state(Point { site, offset }).unwrap());
            let is_equal = table.problem.domain().equal(&ours, &theirs, table.problem.scope()).unwrap();
            assert!(is_equal, "{setup}: {site}, offset {offset} of\n{program}");
        }
    }
    is_table(&table)
}

#[test]
fn agrees_with_the_general_solver() {
    for setup in ["interval", "interval/widening-delay=0/thresholds=none"] {
        for shape in [Shape::Mixed, Shape::Linear] {
            assert!((0..150).filter(|&seed| agrees(setup, &random_program(shape, seed))).count() > 75);
        }
        assert!(agrees(setup, include_str!("../../../benches/programs/dense-8.kd")));
    }
}

#[test]
fn bounds_near_the_end_of_a_word_stay_exact() {
    let near = |centre: i128| (centre - 3..centre + 3).flat_map(|value| [value, -value]);
    for (value, statement) in near(1 << 63).flat_map(|value| {
        ["x := x + 1", "x := 0 - x", "assume y < x", "assume x < y", "x := x + x", "x := x - 1"]
            .map(|each| (value, each))
    }) {
        let program = format!("var x y : int \n entry A \n A: x := 0; x := {value}; {statement}");
        agrees("interval", &program);
        check_program("interval", &program);
    }
    assert!(!agrees("interval", "var x : int \n entry A \n A: x := 1 << 62; x := x + x"));
    assert!(agrees("interval", "var x : u64 \n entry A \n A: x := 1 << 62; x := x + x"));
}

#[test]
fn every_row_counts_towards_the_memory_budget() {
    let chain: String = (0..100).map(|node| format!("N{node} -> N{}: x := {node}\n", node + 1)).collect();
    let solution = solve("interval", &format!("var x y z : int\nentry N0\n{chain}")).unwrap();
    assert!(is_table(&solution) && solution.bytes >= 100 * 3 * 2 * size_of::<i64>(), "{}", solution.bytes);
}
