//! What nodes and edges do to a wide set, and to one that fits a window.

use crate::domain::{Bits, FactSet, Operation, Window};
use crate::error::Result;
use crate::graph::Direction;
use crate::problem::{KeptSets, Problem};
use crate::program::{Code, Site, Stmt};

#[derive(Clone, Copy)]
pub(super) struct SetTransfers<'a> {
    problem: &'a Problem,
    code: &'a Code,
    /// What the nodes generate and kill, if they have no statements instead.
    node_sets: Option<&'a [KeptSets; 2]>,
    bits: Bits,
    has_edge_statements: bool,
}

impl<'a> SetTransfers<'a> {
    pub(super) fn new(problem: &'a Problem, bits: Bits) -> Self {
        let code = problem.listed_code();
        let node_sets = problem.packed().node_sets();
        SetTransfers { problem, code, node_sets, bits, has_edge_statements: code.may_be_on_edges() }
    }

    #[inline(always)]
    pub(super) fn is_identity(&self, edge: u32) -> bool {
        !self.has_edge_statements || self.code.at(Site::Edge(edge)).is_empty()
    }

    #[inline(always)]
    fn in_flow(&self, site: Site) -> impl Iterator<Item = Stmt> {
        let (statements, is_forward) = (self.code.at(site), self.problem.direction == Direction::Forward);
        (0..statements.len()).map(move |done| statements[if is_forward { done } else { statements.len() - 1 - done }])
    }

    /// `set` is empty.
    pub(super) fn through_boundary(&self, node: u32, set: &mut FactSet) -> Result<()> {
        let mut statements = self.code.at(Site::Boundaries).iter().chain(self.code.at(Site::Boundary(node)));
        statements.try_for_each(|&statement| self.execute(Site::Boundary(node), statement, set))
    }

    /// Applies a node or an edge.
    pub(super) fn through(&self, site: Site, set: &mut FactSet) -> Result<()> {
        if let (Site::Node(node), Some([generated, killed])) = (site, self.node_sets) {
            killed.edit(node, set, Operation::DIFFERENCE);
            generated.edit(node, set, Operation::UNION);
            return Ok(());
        }
        self.in_flow(site).try_for_each(|statement| self.execute(site, statement, set))
    }

    fn execute(&self, site: Site, statement: Stmt, set: &mut FactSet) -> Result<()> {
        match statement {
            Stmt::GenKill { generated, killed } => {
                set.gen_kill(self.code.numbers(generated), self.code.numbers(killed))
            }
            Stmt::Callback(index) => {
                let words = set.words_mut();
                self.problem.callback(index).apply_to_words(site, words).map_err(|error| error.at(site))?;
                self.bits.trim(words);
            }
            // A problem of bit sets refuses the others, or with calls is not solved here.
            Stmt::Assign(_)
            | Stmt::Assume(_)
            | Stmt::Assert { .. }
            | Stmt::Table(_)
            | Stmt::Turn(_)
            | Stmt::Call(_) => {}
        }
        Ok(())
    }

    /// As `through`. `None` if a set on the way has no window, or a callback needs its words.
    #[inline(always)]
    pub(super) fn window_through(&self, site: Site, window: Window) -> Option<Window> {
        match (site, self.node_sets) {
            (Site::Node(node), Some([generated, killed])) => generated.add_to(node, killed.remove_from(node, window)),
            _ => self.window_through_statements(site, window),
        }
    }

    fn window_through_statements(&self, site: Site, window: Window) -> Option<Window> {
        self.in_flow(site).try_fold(window, |window, statement| match statement {
            Stmt::GenKill { generated, killed } => {
                window.gen_kill(self.code.numbers(generated), self.code.numbers(killed))
            }
            Stmt::Callback(_) => None,
            Stmt::Assign(_)
            | Stmt::Assume(_)
            | Stmt::Assert { .. }
            | Stmt::Table(_)
            | Stmt::Turn(_)
            | Stmt::Call(_) => Some(window),
        })
    }
}
