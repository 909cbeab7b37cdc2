//! Finite and combined lattices on the `domain` line, and the statement `map`.

use std::io::{self, Write};

use rustc_hash::{FxHashMap, FxHashSet};

use super::domain_named;
use super::tokens::{Kind, Tokens, is_name_part};
use crate::domain::{Combinator, Composite, Finite};
use crate::error::{Result, ensure, error};
use crate::lattice::Domain;
use crate::limits;

/// In a `map`, every element that is not listed.
const OTHERS: &str = "_";

/// Reads `finite(a < b < d, a < c < d)`, `product(A, B)`, `lift(A)` or `dual(A)`.
pub(super) fn constructed(head: &str, rest: &str) -> Result<Domain> {
    let inside = rest.trim_end().strip_suffix(')');
    let arguments = split_arguments(inside.ok_or_else(|| error!(Syntax, "`{head}(` needs a `)` at its end"))?)?;
    if head == "finite" {
        return finite(&arguments).map(Domain::new);
    }
    let combinator = Combinator::ALL.into_iter().find(|combinator| combinator.name() == head);
    let combinator = combinator.ok_or_else(|| error!(Syntax, "`{head}` is none of finite, product, lift and dual"))?;
    ensure!(arguments.len() < limits::PARTS, Limit, "the {head} is made of more than {} domains", limits::PARTS);
    combinator.of(arguments.into_iter().map(domain_named).collect::<Result<_>>()?)
}

/// Splits at the commas outside brackets.
fn split_arguments(text: &str) -> Result<Vec<&str>> {
    let (mut arguments, mut start, mut depth) = (Vec::new(), 0, 0usize);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'(' => depth += 1,
            b')' => depth = depth.checked_sub(1).ok_or_else(|| error!(Syntax, "the domain has a `)` too many"))?,
            b',' if depth == 0 => arguments.push(text[std::mem::replace(&mut start, at + 1)..at].trim()),
            _ => {}
        }
        ensure!(depth < limits::PARTS, Limit, "domains are nested more than {} deep", limits::PARTS);
    }
    arguments.push(text[start..].trim());
    Ok(arguments)
}

fn is_element_name(name: &str) -> bool {
    !name.is_empty() && name != OTHERS && name.chars().all(is_name_part)
}

/// Elements are numbered in the order in which they are first named.
fn finite(chains: &[&str]) -> Result<Finite> {
    let (mut names, mut numbers, mut pairs) = (Vec::new(), FxHashMap::default(), Vec::new());
    for chain in chains {
        let mut lower = None;
        for name in chain.split('<').map(str::trim) {
            ensure!(is_element_name(name), Syntax, "expected an element's name, found `{}`", name.escape_debug());
            let number = *numbers.entry(name).or_insert_with(|| {
                names.push(name.to_owned());
                names.len() as u32 - 1
            });
            pairs.extend(lower.replace(number).map(|lower| (lower, number)));
        }
    }
    Finite::new(names, &pairs)
}

/// The host's names, with a numbered one for each that the parser cannot read.
fn element_names(finite: &Finite) -> Vec<String> {
    let taken: FxHashSet<&str> = finite.elements().map(|element| finite.name_of(element)).collect();
    let name = |element| {
        if is_element_name(finite.name_of(element)) {
            return finite.name_of(element).to_owned();
        }
        let mut name = format!("e{element}");
        while taken.contains(name.as_str()) {
            name.push('_');
        }
        name
    };
    finite.elements().map(name).collect()
}

/// The text from which [`domain_named`] makes the same domain, with the same numbers for its elements.
pub(crate) fn spelling(domain: &Domain) -> String {
    if let Some(Composite { combinator, parts, .. }) = domain.downcast() {
        return format!("{}({})", combinator.name(), parts.iter().map(spelling).collect::<Vec<_>>().join(", "));
    }
    let Some(finite) = domain.downcast::<Finite>() else { return domain.name() };
    let names = element_names(finite);
    let covers = finite.covers().into_iter().map(|(a, b)| format!(", {} < {}", names[a as usize], names[b as usize]));
    format!("finite({}{})", names.join(", "), covers.collect::<String>())
}

/// The lattice whose names a `map` uses: the domain, or the first finite lattice in it.
fn mapped_lattice(domain: &Domain) -> Option<&Finite> {
    domain.downcast().or_else(|| domain.downcast::<Composite>()?.parts.iter().find_map(mapped_lattice))
}

/// Reads `a -> b, c -> d, _ -> e` as a table. Without `_`, an element that is not listed stays.
pub(super) fn read_map(tokens: &mut Tokens<'_>, domain: &Domain) -> Result<Vec<u32>> {
    let lacks_elements =
        || tokens.place.blame(error!(Unsupported, "domain `{}` has no elements to map", domain.name()));
    let finite = mapped_lattice(domain).ok_or_else(lacks_elements)?;
    let element = |tokens: &mut Tokens<'_>| {
        let found = finite.named(tokens.text).filter(|_| matches!(tokens.kind, Kind::Name | Kind::Number));
        found.ok_or_else(|| tokens.expected("an element of the lattice")).inspect(|_| _ = tokens.advance())
    };
    let mut results = FxHashMap::default();
    while tokens.kind != Kind::End && tokens.text != ";" {
        if !results.is_empty() {
            tokens.expect(",")?;
        }
        let start = *tokens;
        let from = if tokens.eat(OTHERS) { None } else { Some(element(tokens)?) };
        tokens.expect("->")?;
        if results.insert(from, element(tokens)?).is_some() {
            return Err(start.place.blame(error!(Syntax, "`{}` is mapped twice", start.text)));
        }
    }
    Ok(finite.elements().map(|from| *results.get(&Some(from)).or(results.get(&None)).unwrap_or(&from)).collect())
}

/// Writes a table as a `map`, if that reads back as the same table.
pub(super) fn write_map(table: &[u32], domain: &Domain, out: &mut dyn Write) -> Option<io::Result<()>> {
    let names = element_names(mapped_lattice(domain).filter(|finite| finite.elements().len() == table.len())?);
    let pairs: Vec<String> = if table.iter().collect::<FxHashSet<_>>().len() == 1 {
        vec![format!(" {OTHERS} -> {}", names.get(table[0] as usize)?)]
    } else {
        let moved = table.iter().enumerate().filter(|&(from, &to)| from != to as usize);
        moved
            .map(|(from, &to)| Some(format!(" {} -> {}", names[from], names.get(to as usize)?)))
            .collect::<Option<_>>()?
    };
    Some(write!(out, "map{}", pairs.join(",")))
}
