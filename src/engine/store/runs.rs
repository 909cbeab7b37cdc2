//! Wide bit sets, each in the form that is smaller for it. The cost follows what the sets hold, not their width.

use crate::domain::{Bits, FactSet, SetView};
use crate::engine::{Budget, Store, Sweeps, Transferred, Worklist, iterate};
use crate::error::{Result, TryGrow};
use crate::graph::{Adjacency, Direction, Graph, Order};
use crate::lattice::Charge;
use crate::problem::{NodeWords, Problem, Update};
use crate::program::{Code, Site, Stmt};

/// The solved sets of one graph's nodes. What an edge delivers is worked out when it is asked for.
#[derive(Default)]
pub(crate) struct RunSets {
    entering: Vec<FactSet>,
    leaving: Vec<FactSet>,
    is_visited: Vec<bool>,
    /// See [`NodeWords::list_offsets`].
    word_offsets: [Vec<u32>; 2],
}

impl RunSets {
    /// `None` if no value reaches the node.
    #[inline]
    pub(crate) fn set(&self, node: u32, is_leaving: bool) -> Option<SetView<'_>> {
        let sets = if is_leaving { &self.leaving } else { &self.entering };
        self.is_visited[node as usize].then(|| sets[node as usize].view())
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.entering.clear();
        self.leaving.clear();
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
        let (count, least) = (graph.node_count(), bits.least_set());
        let bytes = 2 * count * (size_of::<FactSet>() + least.heap_bytes());
        let charge = Charge::afford(problem.scope().meter(), bytes)?;
        self.entering.try_refill(count, least.clone())?;
        self.leaving.try_refill(count, least.clone())?;
        self.is_visited.try_refill(count, false)?;
        let node_words = problem.packed().node_words();
        for (words, offsets) in node_words.into_iter().flatten().zip(&mut self.word_offsets) {
            words.list_offsets(count, offsets)?;
        }
        let code = if node_words.is_some() { problem.code_without_packed() } else { problem.code() };
        let order = graph.order(problem.walk(false))?;
        worklist.fill(order.nodes().len())?;
        let mut store = RunStore {
            sets: self,
            transfers: SetTransfers { problem, code, bits },
            node_words,
            order: &order,
            sources: graph.adjacency(problem.direction.reversed()),
            targets: graph.adjacency(problem.direction),
            work: least,
            bytes,
            charged: (charge, bytes),
        };
        graph.starts(problem.direction).try_for_each(|start| store.start_at(start))?;
        iterate(&mut store, &mut Sweeps, worklist, budget).map(drop)
    }
}

struct SetTransfers<'a> {
    problem: &'a Problem,
    code: &'a Code,
    bits: Bits,
}

impl SetTransfers<'_> {
    /// Applies a site's statements, in the direction of flow.
    #[inline(always)]
    fn run(&self, site: Site, statements: &[Stmt], set: &mut FactSet) -> Result<()> {
        let is_forward = self.problem.direction == Direction::Forward;
        for done in 0..statements.len() {
            self.execute(site, statements[if is_forward { done } else { statements.len() - 1 - done }], set)?;
        }
        Ok(())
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
    node_words: Option<&'a [NodeWords; 2]>,
    order: &'a Order,
    sources: Adjacency<'a>,
    targets: Adjacency<'a>,
    work: FactSet,
    /// What the sets take.
    bytes: usize,
    /// The most that they have taken.
    charged: (Charge, usize),
}

impl RunStore<'_> {
    fn start_at(&mut self, node: u32) -> Result<()> {
        let SetTransfers { code, bits, .. } = self.transfers;
        let mut set = FactSet::empty(bits.word_count());
        for &statement in code.at(Site::Boundaries).iter().chain(code.at(Site::Boundary(node))) {
            self.transfers.execute(Site::Boundary(node), statement, &mut set)?;
        }
        set.shrink();
        self.bytes += set.heap_bytes();
        self.bytes -= std::mem::replace(&mut self.sets.entering[node as usize], set).heap_bytes();
        self.settle_memory(node)
    }

    #[inline]
    fn settle_memory(&mut self, node: u32) -> Result<()> {
        let (charge, most) = &mut self.charged;
        if self.bytes > *most {
            *most = self.bytes;
            charge.advance_to(self.bytes);
            self.transfers.problem.scope().meter().afford(0).map_err(|error| error.at(Site::Node(node)))?;
        }
        Ok(())
    }
}

impl Store for RunStore<'_> {
    #[inline(always)]
    fn join_incoming(&mut self, position: u32) -> Result<Option<Update>> {
        let node = self.order.nodes()[position as usize];
        let RunSets { entering, leaving, is_visited, .. } = &mut *self.sets;
        let entering = &mut entering[node as usize];
        let mut is_due = !is_visited[node as usize];
        self.bytes -= entering.heap_bytes();
        for (edge, source) in self.sources.onward(node).filter(|&(_, source)| is_visited[source as usize]) {
            let mut delivered = &leaving[source as usize];
            if let statements @ [_, ..] = self.transfers.code.at(Site::Edge(edge)) {
                self.work.clone_from(delivered);
                self.transfers.run(Site::Edge(edge), statements, &mut self.work)?;
                delivered = &self.work;
            }
            is_due |= entering.join(delivered, self.transfers.bits.join);
        }
        self.bytes += entering.heap_bytes();
        Ok(is_due.then_some(Update::Join))
    }

    #[inline(always)]
    fn apply_transfer(&mut self, position: u32) -> Result<Transferred> {
        let node = self.order.nodes()[position as usize];
        let RunSets { entering, leaving, is_visited, word_offsets } = &mut *self.sets;
        self.work.clone_from(&entering[node as usize]);
        if let Some(node_words) = self.node_words {
            let words = |side: usize| {
                let range = word_offsets[side][node as usize] as usize..word_offsets[side][node as usize + 1] as usize;
                node_words[side].all()[range].iter().map(|entry| entry.facts())
            };
            self.work.remove(words(1));
            self.work.insert(words(0));
        } else {
            self.transfers.run(Site::Node(node), self.transfers.code.at(Site::Node(node)), &mut self.work)?;
        }
        let leaving = &mut leaving[node as usize];
        let is_first_visit = !std::mem::replace(&mut is_visited[node as usize], true);
        if self.work.equals(leaving) {
            // An edge's transfer has yet to see even an unchanged value on the first visit.
            let is_news = is_first_visit && self.transfers.code.may_be_on_edges();
            return Ok(if is_news { Transferred::Changed } else { Transferred::Unchanged });
        }
        self.work.shrink();
        self.bytes -= leaving.heap_bytes();
        leaving.clone_from(&self.work);
        self.bytes += leaving.heap_bytes();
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
