mod dumps;
mod mistakes;
mod reading;

use crate::solve::Solution;
use crate::testing::solve;

fn json(solution: &Solution) -> String {
    let mut bytes = Vec::new();
    super::write_json(solution, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

/// The verdicts of a file, in the order of their lines.
fn verdicts(program: &str) -> Vec<String> {
    let solution = solve("", program).unwrap_or_else(|error| panic!("{error}"));
    solution.assertions().unwrap().iter().map(|assertion| assertion.verdict.to_string()).collect()
}
