//! The problem file: reading it, writing it, and a solution as JSON or as a table.

mod comparison;
mod contexts;
mod dot;
mod dump;
mod expression;
mod fragment;
mod json;
mod lattices;
mod load;
mod names;
mod operators;
mod options;
mod outline;
mod postfix;
mod print;
mod source;
mod statement;
mod table;
#[cfg(test)]
mod tests;
mod tokens;

pub(crate) use comparison::write_comparison;
pub(crate) use contexts::{write_contexts, write_contexts_json};
pub(crate) use dot::{write_graph, write_lattice};
pub(crate) use dump::dump;
pub(crate) use fragment::{add_statements, find_variable, parse_expression, variable_at};
pub(crate) use json::write_json;
pub(crate) use lattices::spelling;
pub(crate) use load::load;
pub(crate) use operators::Infix;
pub(crate) use options::{SETTINGS, set_option};
pub(crate) use postfix::{Operator, Postfix};
pub(crate) use table::write_table;
pub(crate) use tokens::is_name;

use crate::domain::{self, Bits, Join};
use crate::error::{Result, error};
use crate::lattice::{Domain, Loss};
use crate::program::{Procedure, Terms, Type, Var};

/// The version of the format that this library reads and writes.
const VERSION: i32 = 1;

/// The domain that a `domain` line names.
pub(crate) fn domain_named(text: &str) -> Result<Domain> {
    if let Some((head, rest)) = text.split_once('(') {
        return lattices::constructed(head.trim(), rest);
    }
    let mut words = text.split_whitespace();
    if words.next() != Some("bits") {
        return domain::by_name(&text.split('+').map(str::trim).collect::<Vec<_>>().join("+"));
    }
    let (join, facts) = match (words.next(), words.next(), words.next()) {
        (Some("may"), Some(facts), None) => (Join::Union, facts),
        (Some("must"), Some(facts), None) => (Join::Intersection, facts),
        _ => return Err(error!(Syntax, "expected `bits may N` or `bits must N`, for N facts, found `{text}`")),
    };
    Bits::new(join, tokens::count(facts)?).map(Domain::new)
}

pub(crate) fn type_named(name: &str) -> Result<Type> {
    Type::from_name(name)
        .ok_or_else(|| error!(Type, "unknown type `{name}`; the types are int, i1 to i64 and u1 to u64"))
}

/// The ways in which a solution gave up precision: each as the JSON names it, and for people.
fn losses(bits: u32) -> impl Iterator<Item = (&'static str, &'static str)> {
    let all = [
        (Loss::SizeLimit, "size-limit", "a state reached the size limit"),
        (Loss::MergedContexts, "merged-contexts", "a procedure had too many contexts, and some were merged"),
        (Loss::MergedPartitions, "merged-partitions", "a state had too many partitions, and some were merged"),
    ];
    all.into_iter().filter(move |entry| bits & entry.0 as u32 != 0).map(|entry| (entry.1, entry.2))
}

/// What the names in a statement stand for.
trait Symbols {
    fn find_variable(&self, name: &str) -> Option<Var>;

    fn why_no_variable(&self, name: &str, terms: &Terms) -> String;

    fn procedure(&self, name: &str, procedures: &[Procedure]) -> Result<u32>;

    fn variable(&self, name: &str, terms: &Terms) -> Result<Var> {
        self.find_variable(name).ok_or_else(|| error!(Syntax, "{}", self.why_no_variable(name, terms)))
    }
}
