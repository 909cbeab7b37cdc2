//! Where one solution is less precise than another, for people.

use std::io::{self, Write};

use super::names::{Names, Style};
use super::source::printable;
use crate::problem::Point;
use crate::program::Site;
use crate::solve::Solution;

pub(crate) fn write_comparison(solution: &Solution, other: &Solution, out: &mut dyn Write) -> io::Result<()> {
    let (points, names) =
        (solution.less_precise_than(other)?, Names::new(&solution.graph, &solution.problem, Style::Report)?);
    let (count, plural) = (points.len(), if points.len() == 1 { "" } else { "s" });
    writeln!(out, "{} is less precise than {} at {count} point{plural}.", solution.kind, other.kind)?;
    for point in points {
        let Point { site: Site::Node(node), offset } = point else { continue };
        writeln!(out, "\n{} {}", if offset == 0 { "before" } else { "after" }, printable(&names.nodes[node as usize]))?;
        for side in [solution, other] {
            let text = names.describe(&side.problem, &side.state(point)?, node)?;
            writeln!(out, "  {:7}  {}", side.kind, printable(&text))?;
        }
    }
    for (ours, theirs) in solution.assertions()?.iter().zip(other.assertions()?) {
        if ours.verdict != theirs.verdict {
            writeln!(
                out,
                "\nline {}: {} by {}, {} by {}",
                ours.label, ours.verdict, solution.kind, theirs.verdict, other.kind
            )?;
        }
    }
    Ok(())
}
