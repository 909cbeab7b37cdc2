//! Distinct names for a problem's nodes, variables and procedures, and the procedure that each lies in.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::tokens::{is_name, is_name_part};
use crate::error::{Result, check_headroom};
use crate::graph::{Direction, Graph, NONE};
use crate::lattice::{Domain, State};
use crate::problem::Problem;
use crate::program::{Site, Var};

/// A name that is already distinct and suits the style stays as it is.
pub(super) struct Names {
    /// Empty for a removed node.
    pub(super) nodes: Vec<String>,
    pub(super) variables: Vec<String>,
    pub(super) procedures: Vec<String>,
    /// Procedures; `NONE` in a problem without any, and for a global.
    pub(super) node_owners: Vec<u32>,
    pub(super) variable_owners: Vec<u32>,
    declared: FxHashSet<(u32, String)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    /// Any text will do.
    Report,
    /// The parser must read it back.
    File,
}

impl Names {
    pub(super) fn new(graph: &Graph, problem: &Problem, style: Style) -> Result<Names> {
        let terms = problem.scope().terms();
        // The names are copied up to three times, and whoever asks for them keeps lists of nodes and edges too.
        let items = graph.node_count() + terms.variable_count() + 2 * problem.procedures.len();
        check_headroom(256 * items + 3 * (graph.bytes() + terms.name_bytes()))?;
        let spell = |name: Cow<'_, str>| if style == Style::File { identifier(&name) } else { name.into_owned() };
        let mut variable_owners = vec![NONE; terms.variable_count()];
        for (procedure, index) in problem.procedures.iter().zip(0..) {
            procedure.locals.iter().for_each(|local| variable_owners[local.index()] = index);
        }

        let mut nodes = vec![String::new(); graph.node_count()];
        graph.nodes().for_each(|node| nodes[node as usize] = spell(graph.name(node)));
        make_distinct(&mut nodes, graph.nodes().map(|node| (NONE, node)), &FxHashSet::default());

        let mut procedures: Vec<_> = problem.procedures.iter().map(|each| spell(each.name.as_str().into())).collect();
        make_distinct(
            &mut procedures,
            (0..problem.procedures.len() as u32).map(|index| (NONE, index)),
            &FxHashSet::default(),
        );

        let mut variables: Vec<_> = (0..variable_owners.len() as u32).map(|var| spell(terms.name(Var(var)))).collect();
        if style == Style::File {
            let is_keyword = |name: &&mut String| matches!(name.as_str(), "true" | "false" | "not" | "and" | "or");
            variables.iter_mut().filter(is_keyword).for_each(|name| name.push('_'));
        }
        let declared = variable_owners.iter().copied().zip(0..).filter(|pair| !terms.is_ghost(Var(pair.1)));
        let owned = |global| declared.clone().filter(move |pair| (pair.0 == NONE) == global);
        let node_owners = node_owners(graph, problem, &variable_owners);
        let mut needed = FxHashSet::default();
        if style == Style::File && !problem.procedures.is_empty() {
            needed = globals_in_use(graph, problem, &node_owners, &variable_owners);
        }
        let declared = make_distinct(&mut variables, owned(true).chain(owned(false)), &needed);
        Ok(Names { nodes, variables, procedures, node_owners, variable_owners, declared })
    }

    /// Whether the variable's name means that variable at `node`.
    pub(super) fn is_visible(&self, var: Var, node: u32) -> bool {
        let (owner, here) = (self.variable_owners[var.index()], self.node_owners[node as usize]);
        owner == here || (owner == NONE && !self.declared.contains(&(here, self.variables[var.index()].clone())))
    }

    /// The text of a state at `node`, without the variables whose names mean others there.
    pub(super) fn describe(&self, problem: &Problem, state: &State, node: u32) -> Result<String> {
        self.describe_in(problem.domain(), problem, state, node)
    }

    /// The same for a state of a part of the problem's domain.
    pub(super) fn describe_in(&self, domain: &Domain, problem: &Problem, state: &State, node: u32) -> Result<String> {
        let (scope, mut state) = (problem.scope(), state.clone());
        if let Some(numeric) = domain.numeric().filter(|_| state.is_reachable() && !problem.procedures.is_empty()) {
            let mut hidden = numeric.known_variables(&state, scope);
            hidden.retain(|&var| !self.is_visible(var, node));
            if !hidden.is_empty() {
                numeric.forget(&mut state, &hidden, scope)?;
            }
        }
        domain.describe(&state, scope)
    }
}

fn identifier(name: &str) -> String {
    let name = name.replace(|character| !is_name_part(character), "_");
    if is_name(&name) { name } else { format!("_{name}") }
}

/// Pairs of a procedure and a global that its statements name.
fn globals_in_use(
    graph: &Graph,
    problem: &Problem,
    node_owners: &[u32],
    variable_owners: &[u32],
) -> FxHashSet<(u32, u32)> {
    let mut used = FxHashSet::default();
    for (site, statements) in problem.code().sites() {
        let Some(node) = node_at(graph, site).filter(|&node| graph.has_node(node)) else { continue };
        for &statement in statements {
            problem.each_variable(statement, &mut |var, _| {
                if variable_owners[var.index()] == NONE {
                    used.insert((node_owners[node as usize], var.0));
                }
            });
        }
    }
    used
}

/// The node in whose procedure a site lies.
fn node_at(graph: &Graph, site: Site) -> Option<u32> {
    match site {
        Site::Node(node) | Site::Boundary(node) => Some(node),
        Site::Edge(edge) => graph.ends(edge, Direction::Forward).map(|(from, _)| from),
        Site::Boundaries => None,
    }
}

/// Of the `members` that share an owner and a name, all but the first get their number as a suffix. So does one that
/// would hide a global which its owner has `needed`. Returns the names in use, each with its owner.
fn make_distinct(
    names: &mut [String],
    members: impl Iterator<Item = (u32, u32)>,
    needed: &FxHashSet<(u32, u32)>,
) -> FxHashSet<(u32, String)> {
    let mut taken: FxHashSet<_> =
        needed.iter().map(|&(owner, global)| (owner, names[global as usize].clone())).collect();
    let mut claim = |owner, name: &String| taken.insert((owner, name.clone()));
    let clashes: Vec<_> = members.filter(|&(owner, index)| !claim(owner, &names[index as usize])).collect();
    let mut spellings: FxHashSet<String> =
        if clashes.is_empty() { FxHashSet::default() } else { names.iter().cloned().collect() };
    for (owner, index) in clashes {
        let name = &mut names[index as usize];
        while !spellings.insert(name.clone()) {
            *name = format!("{name}.{index}");
        }
        taken.insert((owner, name.clone()));
    }
    taken
}

/// A node lies in the procedure whose entry or exit it is connected to. Failing that, it lies where
/// the locals that it uses do, or else in the first procedure.
fn node_owners(graph: &Graph, problem: &Problem, variable_owners: &[u32]) -> Vec<u32> {
    let mut owners = vec![NONE; graph.node_count()];
    if problem.procedures.is_empty() {
        return owners;
    }
    let mut flood = |node: u32, owner: u32| {
        let mut pending = vec![node];
        while let Some(node) = pending.pop() {
            if graph.has_node(node) && owners[node as usize] == NONE {
                owners[node as usize] = owner;
                let neighbours = graph.onward(node, Direction::Forward).chain(graph.onward(node, Direction::Backward));
                pending.extend(neighbours.map(|(_, neighbour)| neighbour));
            }
        }
    };
    for (procedure, index) in problem.procedures.iter().zip(0..) {
        procedure.entry.into_iter().chain(procedure.exit).for_each(|node| flood(node, index));
    }
    for (site, statements) in problem.code().sites() {
        let mut owner = NONE;
        for &statement in statements {
            problem.each_variable(statement, &mut |var, _| owner = owner.min(variable_owners[var.index()]));
        }
        node_at(graph, site).into_iter().filter(|_| owner != NONE).for_each(|node| flood(node, owner));
    }
    graph.nodes().for_each(|node| flood(node, 0));
    owners
}
