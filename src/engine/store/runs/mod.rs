//! Wide bit sets, each in the form that is smaller for it. The cost follows what the sets hold, not their width.

mod shelf;

use crate::domain::{Bits, FactSet, Run, SetView};
use crate::engine::{Budget, Store, Sweeps, Transferred, Worklist, iterate};
use crate::error::{Result, TryGrow};
use crate::footprint::footprint_of_fields;
use crate::graph::{Adjacency, Direction, Graph, Order};
use crate::lattice::Charge;
use crate::problem::{KeptSets, Problem, Update};
use crate::program::{Code, Site, Stmt};
use shelf::{Shelf, Spot};

/// The solved sets of one graph's nodes. What an edge delivers is worked out when it is asked for.
#[derive(Default)]
pub(crate) struct RunSets {
    nodes: Vec<NodeSpots>,
    shelf: Shelf,
}

#[derive(Clone, Copy)]
struct NodeSpots {
    entering: Entering,
    /// `None` until the node is visited.
    leaving: Option<Spot>,
}

#[derive(Clone, Copy)]
enum Entering {
    /// Nothing has arrived.
    Least,
    /// What leaves this node. Most nodes have one source, and need no set of their own.
    Source(u32),
    Joined(Spot),
}

impl RunSets {
    /// `None` if no value reaches the node.
    #[inline(always)]
    pub(crate) fn set(&self, node: u32, is_leaving: bool) -> Option<SetView<'_>> {
        let NodeSpots { entering, leaving } = self.nodes[node as usize];
        let spot = match (is_leaving, entering) {
            (true, _) | (_, Entering::Least) => leaving,
            (false, Entering::Source(source)) => self.nodes[source as usize].leaving,
            (false, Entering::Joined(spot)) => leaving.and(Some(spot)),
        };
        Some(self.shelf.get(spot?))
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.shelf.clear();
    }

    #[inline(never)]
    pub(crate) fn solve(
        &mut self,
        graph: &Graph,
        problem: &Problem,
        bits: Bits,
        worklist: &mut Worklist,
        budget: &mut Budget,
    ) -> Result<()> {
        let node_bytes = graph.node_count() * size_of::<NodeSpots>();
        let charge = Charge::afford(problem.scope().meter(), node_bytes)?;
        self.nodes.try_refill(graph.node_count(), NodeSpots { entering: Entering::Least, leaving: None })?;
        let order = graph.order(problem.walk(false))?;
        worklist.fill(order.nodes().len())?;
        let mut store = RunStore {
            sets: self,
            transfers: SetTransfers { problem, code: problem.listed_code(), bits },
            node_sets: problem.packed().node_sets(),
            order: &order,
            sources: graph.adjacency(problem.direction.reversed()),
            targets: graph.adjacency(problem.direction),
            least: bits.least_set(),
            work: bits.least_set(),
            on_edge: bits.least_set(),
            spare: Vec::new(),
            charge,
            node_bytes,
            afforded: 0,
        };
        graph.starts(problem.direction).try_for_each(|start| store.start_at(start))?;
        iterate(&mut store, &mut Sweeps, worklist, budget)?;
        store.charge.advance_to(node_bytes + store.sets.shelf.bytes());
        problem.scope().meter().afford(0)
    }
}

struct SetTransfers<'a> {
    problem: &'a Problem,
    code: &'a Code,
    bits: Bits,
}

impl SetTransfers<'_> {
    /// Applies a site's statements, in the direction of flow.
    fn run(&self, site: Site, set: &mut FactSet) -> Result<()> {
        let (statements, is_forward) = (self.code.at(site), self.problem.direction == Direction::Forward);
        for done in 0..statements.len() {
            self.execute(site, statements[if is_forward { done } else { statements.len() - 1 - done }], set)?;
        }
        Ok(())
    }

    #[inline(always)]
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
            Stmt::Assign(_) | Stmt::Assume(_) | Stmt::Assert { .. } | Stmt::Table(_) | Stmt::Call(_) => {}
        }
        Ok(())
    }
}

/// [`RunSets`] while a solve fills them.
struct RunStore<'a> {
    sets: &'a mut RunSets,
    transfers: SetTransfers<'a>,
    /// What the nodes generate and kill, if they have no statements instead.
    node_sets: Option<&'a [KeptSets; 2]>,
    order: &'a Order,
    sources: Adjacency<'a>,
    targets: Adjacency<'a>,
    least: FactSet,
    /// What enters the node that is being visited, and then what leaves it.
    work: FactSet,
    on_edge: FactSet,
    spare: Vec<Run>,
    charge: Charge,
    node_bytes: usize,
    /// The bytes of the shelf that the charge covers.
    afforded: usize,
}

impl RunStore<'_> {
    fn start_at(&mut self, node: u32) -> Result<()> {
        let code = self.transfers.code;
        self.work.assign(SetView::Runs(&[]));
        for &statement in code.at(Site::Boundaries).iter().chain(code.at(Site::Boundary(node))) {
            self.transfers.execute(Site::Boundary(node), statement, &mut self.work)?;
        }
        self.work.shrink();
        self.sets.nodes[node as usize].entering = Entering::Joined(self.sets.shelf.put(Spot::EMPTY, &self.work)?);
        self.settle_memory(node)
    }

    #[inline(always)]
    fn settle_memory(&mut self, node: u32) -> Result<()> {
        /// The budget is looked at whenever the shelf has grown by this much, and at the end.
        const STEP: usize = 1 << 12;
        let bytes = self.sets.shelf.bytes();
        if bytes > self.afforded + STEP {
            self.afforded = bytes;
            self.charge.advance_to(self.node_bytes + bytes);
            self.transfers.problem.scope().meter().afford(0).map_err(|error| error.at(Site::Node(node)))?;
        }
        Ok(())
    }

    /// The node whose leaving set is all that enters this one. A callback need not be monotone, and then only a set
    /// that accumulates ensures an end.
    #[inline(always)]
    fn sole_source(&self, node: u32) -> Option<u32> {
        let SetTransfers { problem, code, .. } = self.transfers;
        let mut edges = self.sources.onward(node);
        let (edge, source) = edges.next()?;
        (edges.next().is_none() && code.at(Site::Edge(edge)).is_empty() && !problem.has_callbacks()).then_some(source)
    }

    /// Joins what the node's edges deliver into `held`, which is `None` for the least set, and leaves that in `work`.
    /// Returns whether it has to be stored.
    #[inline(always)]
    fn gather(&mut self, node: u32, held: Option<Spot>) -> Result<bool> {
        let RunSets { nodes, shelf } = &*self.sets;
        let mut is_least = held.is_none();
        let mut grew = is_least;
        self.work.assign(held.map_or(self.least.view(), |spot| shelf.get(spot)));
        for (edge, source) in self.sources.onward(node) {
            let Some(spot) = nodes[source as usize].leaving else { continue };
            let mut delivered = shelf.get(spot);
            if !self.transfers.code.at(Site::Edge(edge)).is_empty() {
                self.on_edge.assign(delivered);
                self.transfers.run(Site::Edge(edge), &mut self.on_edge)?;
                self.on_edge.shrink();
                delivered = self.on_edge.view();
            }
            if std::mem::take(&mut is_least) {
                self.work.assign(delivered);
            } else {
                grew |= self.work.join(delivered, self.transfers.bits.join, &mut self.spare);
            }
        }
        Ok(grew)
    }
}

impl Store for RunStore<'_> {
    #[inline(always)]
    fn join_incoming(&mut self, position: u32) -> Result<Option<Update>> {
        let node = self.order.nodes()[position as usize];
        let NodeSpots { entering, leaving } = self.sets.nodes[node as usize];
        let (source, held) = match entering {
            Entering::Least => (self.sole_source(node), None),
            Entering::Source(source) => (Some(source), None),
            Entering::Joined(spot) => (None, Some(spot)),
        };
        if let Some(source) = source {
            self.sets.nodes[node as usize].entering = Entering::Source(source);
            self.work.assign(self.sets.set(source, true).unwrap_or(self.least.view()));
            return Ok(Some(Update::Join));
        }
        let grew = self.gather(node, held)?;
        if grew {
            let spot = self.sets.shelf.put(held.unwrap_or(Spot::EMPTY), &self.work)?;
            self.sets.nodes[node as usize].entering = Entering::Joined(spot);
        }
        Ok((grew || leaving.is_none()).then_some(Update::Join))
    }

    #[inline(always)]
    fn apply_transfer(&mut self, position: u32) -> Result<Transferred> {
        let node = self.order.nodes()[position as usize];
        if let Some([generated, killed]) = self.node_sets {
            killed.edit(node, &mut self.work, |word, bits| word & !bits);
            generated.edit(node, &mut self.work, |word, bits| word | bits);
        } else {
            self.transfers.run(Site::Node(node), &mut self.work)?;
        }
        let RunSets { nodes, shelf } = &mut *self.sets;
        let leaving = &mut nodes[node as usize].leaving;
        if leaving.is_some_and(|spot| self.work.equals(shelf.get(spot))) {
            return Ok(Transferred::Unchanged);
        }
        self.work.shrink();
        *leaving = Some(shelf.put(leaving.unwrap_or(Spot::EMPTY), &self.work)?);
        Ok(Transferred::Changed)
    }

    #[inline(always)]
    fn queue_successors(&mut self, position: u32, worklist: &mut Worklist) -> Result<()> {
        for (_, target) in self.targets.onward(self.order.nodes()[position as usize]) {
            worklist.insert(self.order.position(target));
        }
        Ok(())
    }

    #[inline(always)]
    fn finish_visit(&mut self, position: u32, _update: Option<Update>) -> Result<()> {
        self.settle_memory(self.order.nodes()[position as usize])
    }
}

footprint_of_fields!(RunSets: nodes, shelf);
