//! What is to be solved on a graph: a domain, a direction, transfers and options.

mod callbacks;
mod execute;
mod given;
mod kept_sets;
mod lists;
mod merge;
mod options;
mod packed;
mod point;
mod sets;
mod trace;

use std::collections::BTreeMap;
use std::rc::Rc;

pub(crate) use callbacks::{CallTransfer, CallTransfers, HostFunctions, Progress, Transfer};
pub(crate) use given::{GivenProblem, Outline, SavedArrays};
pub(crate) use kept_sets::{KeptSets, fill_masks};
pub(crate) use lists::FactLists;
pub(crate) use merge::{Merge, Merger};
pub use options::SolutionKind;
pub(crate) use options::{Calls, Options, Strategy, checked_partitions};
use packed::Packed;
pub(crate) use packed::{MOST_SWEPT_SITES, MOST_SWEPT_WORDS, allows_sweeps};
pub(crate) use point::Point;
pub(crate) use sets::GivenSets;
pub(crate) use trace::{Step, Trace, Tracer, Update};

use crate::domain::{Bits, Join};
use crate::error::{Result, TryGrow, ensure};
use crate::footprint::footprint_of_fields;
use crate::graph::{Direction, Graph, Walk};
use crate::lattice::{Domain, Erased, Scope};
use crate::program::{Action, Call, Code, Expr, Procedure, Site, Stmt, Var};

/// Its statements suit its domain: each is checked when it is added, and all when the domain changes.
/// Statements at a site that the graph does not have are ignored.
#[derive(Clone)]
pub(crate) struct Problem {
    domain: Domain,
    /// The domain again if it is bit sets, whose small problems would notice the cost of asking.
    bits: Option<Bits>,
    scope: Rc<Scope>,
    code: Code,
    /// While it is not empty, `code` has no statements on nodes. While it has masks, it has none on edges either.
    packed: Packed,
    callbacks: Vec<Rc<dyn Transfer>>,
    pub(crate) direction: Direction,
    pub(crate) options: Options,
    pub(crate) procedures: Vec<Procedure>,
    pub(crate) calls: Vec<Call>,
    /// The nodes that were declared as unknowns. One is enough to make the problem an equation system.
    pub(crate) merges: BTreeMap<u32, Merge>,
}

impl Problem {
    pub(crate) fn new(domain: Domain, direction: Direction) -> Problem {
        Problem {
            bits: domain.downcast().copied(),
            domain,
            scope: Rc::default(),
            code: Code::default(),
            packed: Packed::default(),
            callbacks: Vec::new(),
            direction,
            options: Options::default(),
            procedures: Vec::new(),
            calls: Vec::new(),
            merges: BTreeMap::new(),
        }
    }

    /// A copy with other statements, which suit its domain.
    pub(crate) fn with_code(&self, code: Code) -> Problem {
        Problem {
            domain: self.domain.clone(),
            bits: self.bits,
            scope: Rc::clone(&self.scope),
            code,
            packed: Packed::default(),
            callbacks: self.callbacks.clone(),
            direction: self.direction,
            options: self.options.clone(),
            procedures: self.procedures.clone(),
            calls: self.calls.clone(),
            merges: self.merges.clone(),
        }
    }

    /// About what a copy takes.
    pub(crate) fn bytes(&self) -> usize {
        self.code.bytes()
            + self.packed.bytes()
            + 256 * (self.procedures.len() + self.calls.len())
            + 64 * self.merges.len()
    }

    /// Makes it a new problem that has this one's memory.
    #[inline(always)]
    pub(crate) fn reset(&mut self, domain: Domain, direction: Direction) {
        self.adopt_domain(domain);
        self.direction = direction;
        if Rc::strong_count(&self.scope) == 1 {
            self.scope.terms_mut().clear();
        } else {
            self.scope = Rc::default();
        }
        self.code.clear();
        self.packed.clear();
        self.callbacks.clear();
        self.options = Options::default();
        self.procedures.clear();
        self.calls.clear();
        if !self.merges.is_empty() {
            self.merges.clear();
        }
    }

    #[inline]
    pub(crate) fn domain(&self) -> &Domain {
        &self.domain
    }

    #[inline]
    pub(crate) fn bits(&self) -> Option<Bits> {
        self.bits
    }

    /// The domain as the engine takes it.
    pub(crate) fn lattice(&self) -> Erased<'_> {
        Erased { domain: &self.domain, scope: &self.scope }
    }

    #[inline]
    pub(crate) fn scope(&self) -> &Rc<Scope> {
        &self.scope
    }

    #[inline]
    pub(crate) fn code(&self) -> &Code {
        if self.packed.is_empty() { &self.code } else { self.packed.expanded(&self.code) }
    }

    #[inline]
    pub(crate) fn code_without_packed(&self) -> &Code {
        &self.code
    }

    /// All statements but those that [`Packed::node_sets`] has.
    #[inline]
    pub(crate) fn listed_code(&self) -> &Code {
        if self.packed.node_sets().is_some() { &self.code } else { self.code() }
    }

    #[inline]
    pub(crate) fn packed(&self) -> &Packed {
        &self.packed
    }

    /// Takes the lists as masks, if they and the problem are fit for that.
    #[inline]
    pub(crate) fn try_pack(&mut self, graph: &Graph, first: Site, count: u32, lists: &[FactLists<'_>; 2]) -> bool {
        let is_bare = !(self.code.may_be_on_nodes() || self.code.may_be_on_edges());
        is_bare && self.bits.is_some_and(|bits| self.packed.pack(graph, self.direction, bits, first, count, lists))
    }

    /// Keeps the sets of all nodes as they are, if they are the nodes' first statements and nothing is wrong with them.
    #[inline]
    fn try_keep(&mut self, graph: &Graph, first: Site, count: u32, sets: &[GivenSets<'_>; 2]) -> bool {
        let is_whole = first == Site::Node(0) && count as usize == graph.node_count() && count > 0;
        let is_bare = self.packed.is_empty() && !self.code.may_be_on_nodes();
        let Some(bits) = self.bits.filter(|bits| is_whole && is_bare && bits.facts > 0) else { return false };
        let may_sweep = !self.code.may_be_on_edges() && packed::suits_sweeps(graph, self.direction, bits);
        self.packed.keep(bits, count, sets, may_sweep)
    }

    /// The code in which statements can be appended to sites of this kind.
    #[inline]
    fn code_to_edit(&mut self, site: Site) -> &mut Code {
        match site {
            // Whoever has asked for the statements may ask again after each edit.
            _ if self.packed.node_sets().is_some() && self.packed.is_expanded() => self.code_mut(),
            Site::Edge(_) if self.packed.node_sets().is_some() => &mut self.code,
            Site::Node(_) | Site::Edge(_) => self.code_mut(),
            Site::Boundaries | Site::Boundary(_) => {
                self.packed.forget_expansion();
                &mut self.code
            }
        }
    }

    /// For bulk edits, whose caller checks the statements.
    #[inline]
    pub(crate) fn code_mut(&mut self) -> &mut Code {
        if !self.packed.is_empty() {
            self.packed.unpack_into(&mut self.code);
        }
        &mut self.code
    }

    #[inline]
    pub(crate) fn callback(&self, index: u32) -> &dyn Transfer {
        &*self.callbacks[index as usize]
    }

    pub(crate) fn wrap_callbacks(&mut self, wrap: impl Fn(Rc<dyn Transfer>) -> Rc<dyn Transfer>) {
        self.callbacks = std::mem::take(&mut self.callbacks).into_iter().map(wrap).collect();
    }

    /// False if it has never had a callback.
    #[inline]
    pub(crate) fn has_callbacks(&self) -> bool {
        !self.callbacks.is_empty()
    }

    /// Whether every transfer can work on the bare words of a bit set.
    #[inline]
    pub(crate) fn takes_words(&self) -> bool {
        self.callbacks.iter().all(|callback| callback.takes_words())
    }

    /// Whether it has never had a callback or a procedure, and asks for an ordinary fixpoint.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        let is_fixpoint =
            !matches!(self.options.solution, Some(SolutionKind::JoinOverPaths | SolutionKind::GreatestFixpoint));
        is_fixpoint
            && self.options.strategy == Strategy::Worklist
            && self.callbacks.is_empty()
            && self.procedures.is_empty()
            && self.merges.is_empty()
    }

    pub(crate) fn set_domain(&mut self, domain: Domain) -> Result<()> {
        let code = self.code_mut();
        for (site, statements) in code.sites() {
            for &statement in statements {
                let action = match statement {
                    Stmt::Assert { condition, .. } => Some(Action::Assume(condition)),
                    _ => code.action(statement),
                };
                action.map_or(Ok(()), |action| domain.accept(action)).map_err(|error| error.at(site))?;
            }
        }
        self.adopt_domain(domain);
        Ok(())
    }

    #[inline]
    fn adopt_domain(&mut self, domain: Domain) {
        self.bits = domain.downcast().copied();
        self.domain = domain;
    }

    /// Checks the action's types, and that the domain has it.
    #[inline]
    pub(crate) fn check(&self, action: Action<'_>) -> Result<()> {
        check_action(action, &self.domain, &self.scope)
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, site: Site, action: Action<'_>) -> Result<()> {
        self.check(action)?;
        let code = self.code_to_edit(site);
        let statement = code.store(action)?;
        code.append(site, statement)
    }

    pub(crate) fn add_assert(&mut self, site: Site, condition: Expr, label: u32) -> Result<()> {
        self.check(Action::Assume(condition))?;
        self.code_mut().append(site, Stmt::Assert { condition, label })
    }

    /// Appends the callback to each of `count` sites from `first` on.
    pub(crate) fn add_callback(&mut self, first: Site, count: u32, callback: Rc<dyn Transfer>) -> Result<()> {
        if !self.callbacks.last().is_some_and(|last| Rc::ptr_eq(last, &callback)) {
            self.callbacks.try_push(callback)?;
        }
        let statement = Stmt::Callback(self.callbacks.len() as u32 - 1);
        self.code_mut().append_each(first, std::iter::repeat_n(statement, count as usize))
    }

    #[inline]
    pub(crate) fn solution_kind(&self) -> SolutionKind {
        self.options.solution.unwrap_or_else(|| match self.bits.is_none() && self.domain.has_infinite_chains() {
            true if self.options.strategy == Strategy::Worklist => SolutionKind::Widened,
            _ => SolutionKind::LeastFixpoint,
        })
    }

    /// Whether nodes that no start reaches take part, starting from bottom.
    #[inline]
    pub(crate) fn seeds_every_node(&self) -> bool {
        self.options.seed_every_node || self.direction == Direction::Backward || !self.merges.is_empty()
    }

    /// Refuses to go on where a host has most likely forgotten its entries or exits, and would get wrong facts.
    #[inline]
    pub(crate) fn check_starts(&self, graph: &Graph) -> Result<()> {
        let is_liveness = self.bits.is_some_and(|bits| bits.join == Join::Union) && !self.code.may_be_on_boundaries();
        let is_fine = graph.has_set_starts(self.direction) || self.direction == Direction::Backward && is_liveness;
        if is_fine { Ok(()) } else { self.check_without_starts(graph) }
    }

    #[cold]
    fn check_without_starts(&self, graph: &Graph) -> Result<()> {
        if graph.nodes().next().is_none() || !self.procedures.is_empty() || !self.merges.is_empty() {
            return Ok(());
        }
        if self.direction == Direction::Forward {
            ensure!(self.options.seed_every_node, InvalidArgument, "the graph's entries have not been set");
            return Ok(());
        }
        let (domain, scope) = (&self.domain, &self.scope);
        let starts_at_bottom = !self.code.may_be_on_boundaries()
            && (domain.numeric().is_some() || domain.leq(&domain.initial(scope)?, &domain.bottom(scope)?, scope)?);
        ensure!(
            starts_at_bottom,
            InvalidArgument,
            "the graph's exits have not been set, and the boundary is not bottom"
        );
        Ok(())
    }

    /// Calls `visit` on each variable that a statement reads, and then with `true` on each that it writes.
    #[inline]
    pub(crate) fn each_variable(&self, statement: Stmt, visit: &mut impl FnMut(Var, bool)) {
        let terms = self.scope.terms();
        let mut read = |expr| terms.each_variable(expr, &mut |var| visit(var, false));
        match statement {
            Stmt::Assign(pairs) => {
                self.code().pairs(pairs).iter().for_each(|pair| read(pair.1));
                self.code().pairs(pairs).iter().for_each(|pair| visit(pair.0, true));
            }
            Stmt::Assume(condition) | Stmt::Assert { condition, .. } => read(condition),
            Stmt::Call(call) => {
                let call = &self.calls[call as usize];
                call.arguments.iter().copied().for_each(read);
                call.result.into_iter().for_each(|target| visit(target, true));
            }
            Stmt::GenKill { .. } | Stmt::Table(_) | Stmt::Turn(_) | Stmt::Callback(_) => {}
        }
    }

    /// The node that a site is, or from which values enter it.
    #[inline]
    pub(crate) fn node_of(&self, graph: &Graph, site: Site) -> u32 {
        match site {
            Site::Edge(edge) => graph.ends(edge, self.direction).map_or(0, |(source, _)| source),
            Site::Node(node) | Site::Boundary(node) => node,
            Site::Boundaries => 0,
        }
    }

    #[inline]
    pub(crate) fn walk(&self, nest_loops: bool) -> Walk {
        Walk { direction: self.direction, every_node: self.seeds_every_node(), nest_loops }
    }
}

/// Checks an action's types, and that the domain has it.
#[inline(always)]
pub(crate) fn check_action(action: Action<'_>, domain: &Domain, scope: &Scope) -> Result<()> {
    match action {
        Action::Assign(pairs) => scope.terms().check_assignment(pairs)?,
        Action::Assume(condition) => scope.terms().check_condition(condition)?,
        Action::GenKill { .. } | Action::Table(_) | Action::Turn(_) => {}
    }
    domain.accept(action)
}

/// Fails unless the graph has the site's node or edge.
#[inline(always)]
pub(crate) fn check_site(graph: &Graph, site: Site) -> Result<()> {
    match site {
        Site::Node(node) | Site::Boundary(node) => graph.check_node(node),
        Site::Edge(edge) => graph.check_edge(edge),
        Site::Boundaries => Ok(()),
    }
}

/// The site's number with the host's names.
pub(crate) fn describe_site(graph: &Graph, site: Site) -> String {
    match site {
        Site::Edge(edge) => match graph.ends(edge, Default::default()) {
            Some((from, to)) => format!("{site} ({} -> {})", graph.name(from), graph.name(to)),
            None => site.to_string(),
        },
        Site::Node(node) | Site::Boundary(node) => format!("{site} ({})", graph.name(node)),
        Site::Boundaries => site.to_string(),
    }
}

footprint_of_fields!(Problem: scope, code, packed, callbacks, procedures, calls);
