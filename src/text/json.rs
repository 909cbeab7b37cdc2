//! A solution as JSON, written node by node in the order of their numbers.

use std::fmt::{self, Display, Write as _};
use std::io::{self, Write};

use arrayvec::ArrayVec;

use super::losses;
use super::names::{Names, Style};
use crate::domain::{Bits, Composite, Finite, SetView};
use crate::lattice::{Domain, State};
use crate::number::Int;
use crate::problem::{Point, Problem};
use crate::program::Site;
use crate::solve::Solution;

pub(crate) fn write_json(solution: &Solution, out: &mut dyn Write) -> io::Result<()> {
    let names = Names::new(&solution.graph, &solution.problem, Style::Report)?;
    let assertions = solution.assertions()?;
    write!(out, r#"{{"solution": "{}", "steps": {},"#, solution.kind, solution.steps)?;
    if solution.losses != 0 {
        let causes: Vec<String> = losses(solution.losses).map(|(name, _)| Quoted(name).to_string()).collect();
        write!(out, r#" "precision_lost": [{}],"#, causes.join(", "))?;
    }
    write!(out, "\n \"nodes\": {{")?;
    for (node, comma) in solution.graph.nodes().zip(commas(",")) {
        write!(out, "{comma}\n  {}: {{\"before\": ", Quoted(&names.nodes[node as usize]))?;
        write_state(solution, &solution.state(Point::before(Site::Node(node)))?, node, &names, out)?;
        write!(out, r#", "after": "#)?;
        write_state(solution, &solution.state(Point::after(Site::Node(node)))?, node, &names, out)?;
        write!(out, "}}")?;
    }
    write!(out, "}},\n \"asserts\": [")?;
    for (assertion, comma) in assertions.iter().zip(commas(",")) {
        write!(out, "{comma}\n  {{\"line\": {}, \"verdict\": \"{}\"}}", assertion.label, assertion.verdict)?;
    }
    writeln!(out, "]}}")
}

pub(super) fn write_state(
    solution: &Solution,
    state: &State,
    node: u32,
    names: &Names,
    out: &mut dyn Write,
) -> io::Result<()> {
    write_value(solution.problem.domain(), &solution.problem, state, node, names, out)
}

/// `domain` is the problem's, or a part of it.
fn write_value(
    domain: &Domain,
    problem: &Problem,
    state: &State,
    node: u32,
    names: &Names,
    out: &mut dyn Write,
) -> io::Result<()> {
    let scope = problem.scope();
    if !state.is_reachable() {
        return write!(out, "null");
    }
    if domain.downcast::<Bits>().is_some() {
        return write_facts(Bits::set(state).view(), out);
    }
    write!(out, r#"{{"bounds": {{"#)?;
    let known = domain.numeric().map_or(Vec::new(), |numeric| numeric.known_variables(state, scope));
    let mut comma = "";
    for var in known.into_iter().filter(|&var| names.is_visible(var, node) && !scope.terms().is_ghost(var)) {
        let bounds = domain.facts(state, var.into(), scope)?.unwrap_or_default().bounds;
        let (least, greatest) = scope.terms().var_type(var).range().map(|(min, max)| (min.into(), max.into())).unzip();
        let says_more = |bound: &Option<Int>, of_type| bound.is_some() && *bound != of_type;
        if says_more(&bounds.lower, least) || says_more(&bounds.upper, greatest) {
            let name = Quoted(&names.variables[var.index()]);
            write!(out, "{comma}{name}: [{}, {}]", Bound(bounds.lower), Bound(bounds.upper))?;
            comma = ", ";
        }
    }
    write!(out, "}}")?;
    if let Some(finite) = domain.downcast::<Finite>() {
        write!(out, r#", "element": {}"#, Quoted(finite.name_of(Finite::element(state))))?;
    }
    if let Some(Composite { parts, .. }) = domain.downcast() {
        write!(out, r#", "parts": ["#)?;
        for ((part, state), comma) in parts.iter().zip(Composite::states(state)).zip(commas(", ")) {
            write!(out, "{comma}")?;
            write_value(part, problem, state, node, names, out)?;
        }
        write!(out, "]")?;
    }
    write!(out, r#", "text": {}}}"#, Quoted(&names.describe_in(domain, problem, state, node)?))
}

/// Large bit-set answers are almost all digits, for which `write!` is several times slower.
fn write_facts(set: SetView<'_>, out: &mut dyn Write) -> io::Result<()> {
    let mut text = ArrayVec::<u8, 1024>::new();
    text.push(b'[');
    for (fact, comma) in set.members().zip(commas(", ")) {
        if text.remaining_capacity() < ", 4294967295]".len() {
            out.write_all(&text)?;
            text.clear();
        }
        text.extend(comma.bytes());
        let start = text.len();
        let prefixes = std::iter::successors(Some(fact), |&rest| (rest >= 10).then_some(rest / 10));
        text.extend(prefixes.map(|rest| b'0' + (rest % 10) as u8));
        text[start..].reverse();
    }
    text.push(b']');
    out.write_all(&text)
}

/// What to write before each item of a list.
pub(super) fn commas(comma: &str) -> impl Iterator<Item = &str> {
    std::iter::once("").chain(std::iter::repeat(comma))
}

struct Bound(Option<Int>);

impl Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(value) => value.fmt(f),
            None => f.write_str("null"),
        }
    }
}

/// A JSON string.
pub(super) struct Quoted<'a>(pub(super) &'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        let mut rest = self.0;
        while let Some(special) = rest.bytes().position(|byte| byte < b' ' || matches!(byte, b'"' | b'\\')) {
            write!(f, "{}\\u{:04x}", &rest[..special], rest.as_bytes()[special])?;
            rest = &rest[special + 1..];
        }
        write!(f, "{rest}\"")
    }
}
