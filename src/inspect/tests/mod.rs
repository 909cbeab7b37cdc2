mod equations;
mod explanations;
mod laws;
mod paths;
mod pictures;

use std::fmt::Write;

use fastrand::Rng;

use crate::problem::Point;
use crate::program::Site;
use crate::solve::Solution;
use crate::testing::{load, solve};

const FACTS: u32 = 4;

/// Any graph, in either direction and with either join, with gen and kill on nodes and edges.
fn random_bit_problem(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let (nodes, join, direction) =
        (rng.u32(1..9), ["may", "must"][rng.usize(..2)], ["forward", "backward"][rng.usize(..2)]);
    let mut text = format!("domain bits {join} {FACTS}\ndirection {direction}\nboundary {}\n", rng.u32(..FACTS));
    let statements = |rng: &mut Rng| {
        let statement = |rng: &mut Rng| format!("{} {};", ["gen", "kill"][rng.usize(..2)], rng.u32(..FACTS));
        (0..rng.u32(..3)).map(|_| statement(rng)).collect::<String>()
    };
    (0..nodes).for_each(|node| writeln!(text, "N{node}: {}", statements(&mut rng)).unwrap());
    for _ in 0..rng.u32(..2 * nodes) {
        writeln!(text, "N{} -> N{}: {}", rng.u32(..nodes), rng.u32(..nodes), statements(&mut rng)).unwrap();
    }
    text + &format!("entry N0 N{}\nexit N{}\n", rng.u32(..nodes), rng.u32(..nodes))
}

/// Every point of every node and edge.
fn points(solution: &Solution) -> Vec<Point> {
    let sites = solution.graph.nodes().map(Site::Node).chain(solution.graph.edges().map(|edge| Site::Edge(edge.0)));
    let offsets = |site| (0..=solution.problem.code().at(site).len() as u32).chain([Point::END]);
    sites.flat_map(|site| offsets(site).map(move |offset| Point { site, offset })).collect()
}

fn text_at(solution: &Solution, point: Point) -> String {
    solution.problem.domain().describe(&solution.state(point).unwrap(), solution.problem.scope()).unwrap()
}

fn texts(solution: &Solution) -> Vec<String> {
    points(solution).into_iter().map(|point| text_at(solution, point)).collect()
}

fn site_named(solution: &Solution, name: &str) -> Site {
    Site::Node(solution.graph.node_named(name).unwrap())
}

fn after(solution: &Solution, name: &str) -> String {
    text_at(solution, Point::after(site_named(solution, name)))
}

fn refusal(setup: &str, program: &str) -> String {
    solve(setup, program).err().unwrap().to_string()
}

fn dumped(program: &str) -> String {
    let ((graph, problem), mut dump) = (load("", program).unwrap(), Vec::new());
    crate::text::dump(&graph, &problem, &mut dump).unwrap();
    String::from_utf8(dump).unwrap()
}
