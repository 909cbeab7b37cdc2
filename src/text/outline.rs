//! The first pass over a file: the declarations that any line, even an earlier one, may rely on.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::source::{Line, Location};
use super::tokens::{Kind, Tokens};
use super::{Symbols, VERSION, domain_named, type_named};
use crate::error::{Result, TryGrow, check_headroom_after, ensure, error};
use crate::graph::{Direction, NONE};
use crate::lattice::Domain;
use crate::number::Int;
use crate::problem::Problem;
use crate::program::{Procedure, Terms, Var};

const DEFAULT_DOMAIN: &str = "interval";

/// The word that a declaration starts with; `None` for a node, an edge or a blank line.
pub(super) fn keyword<'a>(tokens: Tokens<'a>) -> Option<&'a str> {
    (tokens.kind == Kind::Name && !matches!(tokens.following().text, ":" | "->" | "=")).then_some(tokens.text)
}

/// Returns whether the key is new.
pub(super) fn try_insert<K: Eq + Hash, V>(map: &mut FxHashMap<K, V>, key: K, value: V) -> Result<bool> {
    map.try_reserve(1).map_err(|_| error!(OutOfMemory, "no memory for more than {} names", map.len()))?;
    Ok(map.insert(key, value).is_none())
}

#[derive(Default)]
pub(super) struct Outline<'a> {
    /// By procedure, or `NONE` for a global, and name.
    variables: FxHashMap<(u32, &'a str), Var>,
    procedures: FxHashMap<&'a str, u32>,
    /// Each `proc` line, at the procedure's name.
    pub(super) headers: Vec<Tokens<'a>>,
}

/// What the first pass has found so far.
#[derive(Default)]
struct Reader<'a> {
    outline: Outline<'a>,
    terms: Terms,
    procedures: Vec<Procedure>,
    domain: Option<Tokens<'a>>,
    direction: Option<(Direction, Location<'a>)>,
}

impl<'a> Outline<'a> {
    /// Returns a problem with variables and procedures, and no statements. `domain` overrides the file's.
    pub(super) fn read(lines: impl Iterator<Item = Line<'a>>, domain: Option<Domain>) -> Result<(Self, Problem)> {
        let mut reader = Reader::default();
        for (index, tokens) in lines.map(Tokens::new).filter(|tokens| tokens.kind != Kind::End).enumerate() {
            if tokens.kind != Kind::Name {
                return Err(tokens.expected("a declaration or a node's name"));
            }
            if keyword(tokens).is_some() {
                reader.declaration(tokens, index == 0)?;
            }
        }
        (0..reader.procedures.len()).try_for_each(|procedure| reader.signature(procedure))?;
        let domain = match (domain, reader.domain) {
            (Some(domain), _) => domain,
            (None, Some(tokens)) => domain_named(tokens.rest()).map_err(|error| tokens.place.blame(error))?,
            (None, None) => domain_named(DEFAULT_DOMAIN)?,
        };
        if let (Some((Direction::Backward, place)), Some(_)) = (reader.direction, domain.numeric()) {
            return Err(place.blame(error!(Unsupported, "domain `{}` runs forward only", domain.name())));
        }
        let mut problem = Problem::new(domain, reader.direction.map_or(Direction::Forward, |chosen| chosen.0));
        *problem.scope().terms_mut() = reader.terms;
        problem.procedures = reader.procedures;
        Ok((reader.outline, problem))
    }

    pub(super) fn procedure(&self, name: &str) -> Result<u32> {
        self.procedures.get(name).copied().ok_or_else(|| error!(Syntax, "unknown procedure `{name}`"))
    }
}

impl<'a> Reader<'a> {
    fn declaration(&mut self, start: Tokens<'a>, is_first: bool) -> Result<()> {
        let mut tokens = start.following();
        let refuse = |cause| Err(start.place.blame(error!(Syntax, "`{}` {cause}", start.text)));
        match start.text {
            "kildall" if !is_first => refuse("and the version must come first"),
            "kildall" => version(tokens),
            "domain" if self.domain.replace(tokens).is_some() => refuse("is given twice"),
            "direction" if self.direction.is_some() => refuse("is given twice"),
            "direction" => {
                let direction = match tokens.text {
                    "forward" => Direction::Forward,
                    "backward" => Direction::Backward,
                    _ => return Err(tokens.expected("`forward` or `backward`")),
                };
                self.direction = Some((direction, tokens.place));
                tokens.following().expect_end()
            }
            "var" => self.variables(tokens),
            "proc" => {
                check_headroom_after(self.procedures.len())?;
                self.outline.headers.try_push(tokens)?;
                tokens.name("the procedure's name", |name| {
                    let is_new = try_insert(&mut self.outline.procedures, name, self.procedures.len() as u32)?;
                    ensure!(is_new, Syntax, "procedure `{name}` is declared twice");
                    self.procedures.try_push(Procedure { name: name.to_owned(), ..Procedure::default() })
                })
            }
            "domain" | "entry" | "exit" | "boundary" | "node" | "skip" | "root" | "option" => Ok(()),
            _ => refuse(
                "is no declaration (domain, direction, entry, exit, boundary, var, proc, node, root, option), \
                 and a node's name needs `:` or `->` after it",
            ),
        }
    }

    fn variables(&mut self, mut names: Tokens<'a>) -> Result<()> {
        let mut tokens = names;
        while tokens.kind == Kind::Name || tokens.text == "," {
            tokens.advance();
        }
        if !tokens.eat(":") {
            return Err(tokens.expected("a variable's name, or `:` and the type"));
        }
        let ty = tokens.name("a type", type_named)?;
        tokens.expect_end()?;
        let owner = self.procedures.len().checked_sub(1).map_or(NONE, |last| last as u32);
        while names.text != ":" {
            names.name("a variable's name", |name| {
                let var = self.terms.add_variable(ty)?;
                let is_new = try_insert(&mut self.outline.variables, (owner, name), var)?;
                ensure!(is_new, Syntax, "variable `{name}` is declared twice");
                self.procedures.last_mut().map_or(Ok(()), |procedure| procedure.locals.try_push(var))?;
                self.terms.set_name(var, name)
            })?;
            names.eat(",");
        }
        Ok(())
    }

    /// Reads `(a, b) -> r`, once the procedure's `var` lines are known.
    fn signature(&mut self, index: usize) -> Result<()> {
        let mut tokens = self.outline.headers[index];
        let (owner, procedure) = (tokens.advance(), &mut self.procedures[index]);
        let local = |name| {
            let var = self.outline.variables.get(&(index as u32, name)).copied();
            var.ok_or_else(|| error!(Syntax, "`{name}` needs a `var` line in procedure `{owner}`"))
        };
        let mut seen = FxHashMap::default();
        tokens.expect("(")?;
        while !tokens.eat(")") {
            if !seen.is_empty() && !tokens.eat(",") {
                return Err(tokens.expected("`,` or `)`"));
            }
            tokens.name("a parameter", |name| {
                ensure!(try_insert(&mut seen, name, ())?, Syntax, "`{owner}` has parameter `{name}` twice");
                procedure.parameters.try_push(local(name)?)
            })?;
        }
        if tokens.eat("->") {
            procedure.result = Some(tokens.name("the result's variable", local)?);
        }
        tokens.expect_end()
    }
}

fn version(mut tokens: Tokens<'_>) -> Result<()> {
    let (place, found) = (tokens.place, tokens.text);
    if tokens.kind == Kind::Number && tokens.integer("").ok() != Some(Int::from(VERSION)) {
        let cause =
            error!(Unsupported, "the file has format version {found}, and this Kildall reads version {VERSION}");
        return Err(place.blame(cause));
    }
    if tokens.text == found { Err(tokens.expected("the format's version")) } else { tokens.expect_end() }
}

/// The names that the lines of one procedure see. A local hides a global.
pub(super) struct Visible<'r, 'a> {
    pub(super) outline: &'r Outline<'a>,
    /// `NONE` outside procedures.
    pub(super) procedure: u32,
}

impl Symbols for Visible<'_, '_> {
    fn find_variable(&self, name: &str) -> Option<Var> {
        let declared_in = |owner| self.outline.variables.get(&(owner, name)).copied();
        declared_in(self.procedure).or_else(|| declared_in(NONE))
    }

    fn why_no_variable(&self, name: &str, _: &Terms) -> String {
        let has_it = |&(_, owner): &(_, u32)| self.outline.variables.contains_key(&(owner, name));
        match self.outline.headers.iter().zip(0..).find(has_it) {
            Some((header, _)) => format!("variable `{name}` is local to procedure `{}`", header.text),
            None => format!("unknown variable `{name}`; declare it with `var`"),
        }
    }

    fn procedure(&self, name: &str, _: &[Procedure]) -> Result<u32> {
        self.outline.procedure(name)
    }
}
