//! The visit of one node, on wide sets. It stays in registers for as long as the sets fit windows.

use super::transfers::SetTransfers;
use super::{RunSets, Spot};
use crate::domain::{FactSet, Join, Run, SetView, Window};
use crate::engine::store::rows::Input;
use crate::engine::{Store, Transferred, Worklist};
use crate::error::Result;
use crate::graph::{Adjacency, Order};
use crate::lattice::Charge;
use crate::problem::{Problem, Update};
use crate::program::Site;

/// [`RunSets`] while a solve fills them.
pub(super) struct RunStore<'a> {
    sets: &'a mut RunSets,
    problem: &'a Problem,
    transfers: SetTransfers<'a>,
    join: Join,
    order: &'a Order,
    nodes: &'a [u32],
    sources: Adjacency<'a>,
    targets: Adjacency<'a>,
    least: FactSet,
    /// What enters the node that is being visited. Without a window it is in `work`.
    window: Option<Window>,
    work: FactSet,
    on_edge: FactSet,
    spare: Vec<Run>,
    /// For the nodes, and for as much of the shelf as `charged_shelf` says.
    charge: Charge,
    charged_shelf: usize,
    race: Race,
}

/// Compares the estimated time of the visits so far with what another store would have taken.
struct Race {
    rival_cost: i64,
    lead: i64,
}

impl Race {
    const WINDOW_VISIT: i64 = 20;
    const OTHER_VISIT: i64 = 60;
    const PER_RUN: i64 = 5;
    const WORDS_PER_NANOSECOND: i64 = 2;
    /// The head start, as a share of what the rival needs to visit each node once.
    const HEAD_START_DIVISOR: i64 = 16;

    fn against(rival_cost: Option<u32>, nodes: usize) -> Race {
        match rival_cost.map(i64::from) {
            Some(rival_cost) => Race { rival_cost, lead: rival_cost * nodes as i64 / Race::HEAD_START_DIVISOR },
            None => Race { rival_cost: 0, lead: i64::MAX },
        }
    }

    /// Counts a visit that has left this set, and returns whether the race is lost.
    fn is_lost_after(&mut self, set: &FactSet) -> bool {
        let cost = match set {
            FactSet::Words(words) => words.len() as i64 / Race::WORDS_PER_NANOSECOND,
            FactSet::Runs { runs, .. } => runs.len() as i64 * Race::PER_RUN,
        };
        self.lead += self.rival_cost - Race::OTHER_VISIT - cost;
        self.lead < 0
    }
}

impl<'a> RunStore<'a> {
    pub(super) fn new(
        sets: &'a mut RunSets,
        &Input { graph, problem, bits, .. }: &Input<'a>,
        order: &'a Order,
        charge: Charge,
        rival_cost: Option<u32>,
    ) -> Self {
        RunStore {
            sets,
            problem,
            transfers: SetTransfers::new(problem, bits),
            join: bits.join,
            order,
            nodes: order.nodes(),
            sources: graph.adjacency(problem.direction.reversed()),
            targets: graph.adjacency(problem.direction),
            least: bits.least_set(),
            window: None,
            work: bits.least_set(),
            on_edge: bits.least_set(),
            spare: Vec::new(),
            charge,
            charged_shelf: 0,
            race: Race::against(rival_cost, order.nodes().len()),
        }
    }

    /// Gives each start its boundary value. What many have in common is worked out once.
    pub(super) fn start_at(&mut self, starts: impl Iterator<Item = u32>) -> Result<()> {
        let mut has_common_value = false;
        for node in starts {
            let is_common = self.problem.has_common_boundary_value(node);
            if !(std::mem::replace(&mut has_common_value, is_common) && is_common) {
                self.work.assign(SetView::Window(Window::EMPTY));
                self.transfers.through_boundary(node, &mut self.work)?;
                self.work.shrink();
            }
            self.sets.nodes[node as usize].entering = self.shelve(node, Spot::Nowhere)?;
        }
        Ok(())
    }

    /// Replaces one of a node's sets by `work`.
    fn shelve(&mut self, node: u32, spot: Spot) -> Result<Spot> {
        /// The budget is looked at whenever the shelf has grown by this much, and at the end.
        const STEP: usize = 1 << 12;
        let spot = self.sets.shelf.put(spot, &self.work)?;
        if self.sets.shelf.bytes() > self.charged_shelf + STEP {
            self.charge_shelf().map_err(|error| error.at(Site::Node(node)))?;
        }
        Ok(spot)
    }

    pub(super) fn charge_shelf(&mut self) -> Result<()> {
        self.charged_shelf = self.sets.shelf.bytes();
        self.charge.advance_to(size_of_val(&self.sets.nodes[..]) + self.charged_shelf);
        self.problem.scope().meter().afford(0)
    }

    /// The union of what the node holds, if anything, and what its edges deliver. `None` unless they all fit a window.
    #[inline(always)]
    fn gather_windows(&mut self, node: u32, mut joined: Option<Window>) -> Option<Window> {
        for (edge, source) in self.sources.onward(node) {
            let leaving = &mut self.sets.nodes[source as usize].leaving;
            let delivered = match *leaving {
                Spot::Window(window) if self.transfers.is_identity(edge) => window,
                Spot::Window(window) => self.transfers.window_through(Site::Edge(edge), window)?,
                Spot::Nowhere | Spot::Awaited => {
                    *leaving = Spot::Awaited;
                    continue;
                }
                Spot::Arena { .. } | Spot::Whole(_) | Spot::Source(_) => return None,
            };
            joined = Some(if let Some(joined) = joined { joined.union(delivered)? } else { delivered });
        }
        joined.or(Some(Window::EMPTY))
    }

    /// The node whose leaving set is all that enters this one. A callback need not be monotone, and then only a set
    /// that accumulates ensures an end.
    fn sole_source(&self, node: u32) -> Option<u32> {
        let mut edges = self.sources.onward(node);
        let (edge, source) = edges.next()?;
        (edges.next().is_none() && self.transfers.is_identity(edge) && !self.problem.has_callbacks()).then_some(source)
    }

    /// Leaves what enters the node in `work`, and returns whether that may have changed.
    #[inline(never)]
    fn gather_sets(&mut self, node: u32) -> Result<bool> {
        let held = self.sets.nodes[node as usize].entering;
        for (_, source) in self.sources.onward(node) {
            if let leaving @ Spot::Nowhere = &mut self.sets.nodes[source as usize].leaving {
                *leaving = Spot::Awaited;
            }
        }
        let source = match held {
            Spot::Nowhere => self.sole_source(node),
            Spot::Source(source) => Some(source),
            Spot::Awaited | Spot::Window(_) | Spot::Arena { .. } | Spot::Whole(_) => None,
        };
        let RunSets { nodes, shelf } = &mut *self.sets;
        if let Some(source) = source {
            nodes[node as usize].entering = Spot::Source(source);
            self.work.assign(shelf.get(nodes[source as usize].leaving).unwrap_or(self.least.view()));
            return Ok(true);
        }
        let mut is_least = matches!(held, Spot::Nowhere);
        let mut grew = is_least;
        self.work.assign(shelf.get(held).unwrap_or(self.least.view()));
        for (edge, source) in self.sources.onward(node) {
            let Some(mut delivered) = shelf.get(nodes[source as usize].leaving) else { continue };
            if !self.transfers.is_identity(edge) || matches!(delivered, SetView::Window(_)) {
                self.on_edge.assign(delivered);
                self.transfers.through(Site::Edge(edge), &mut self.on_edge)?;
                self.on_edge.shrink();
                delivered = self.on_edge.view();
            }
            if std::mem::take(&mut is_least) {
                self.work.assign(delivered);
            } else {
                grew |= self.work.combine(delivered, self.join.into(), &mut self.spare);
            }
        }
        if grew {
            self.sets.nodes[node as usize].entering = self.shelve(node, held)?;
        }
        Ok(grew)
    }

    #[inline(never)]
    fn transfer_set(&mut self, node: u32) -> Result<Transferred> {
        if let Some(window) = self.window {
            self.work.assign(SetView::Window(window));
        }
        self.transfers.through(Site::Node(node), &mut self.work)?;
        if self.race.is_lost_after(&self.work) {
            return Ok(Transferred::Suspended);
        }
        let held = self.sets.nodes[node as usize].leaving;
        if self.sets.shelf.get(held).is_some_and(|held| self.work.equals(held)) {
            return Ok(Transferred::Unchanged);
        }
        self.work.shrink();
        self.sets.nodes[node as usize].leaving = self.shelve(node, held)?;
        Ok(news_after(held, false))
    }
}

/// The successors of a node that none of them has waited for are all yet to be visited, and need not be told.
#[inline(always)]
fn news_after(old: Spot, is_same: bool) -> Transferred {
    if is_same || matches!(old, Spot::Nowhere) { Transferred::Unchanged } else { Transferred::Changed }
}

impl Store for RunStore<'_> {
    #[inline(always)]
    fn join_incoming(&mut self, position: u32) -> Result<Option<Update>> {
        let node = self.nodes[position as usize];
        let spots = &self.sets.nodes[node as usize];
        let is_first_visit = matches!(spots.leaving, Spot::Nowhere | Spot::Awaited);
        let held = if let Spot::Window(window) = spots.entering { Some(window) } else { None };
        let may_fit = self.join == Join::Union && (held.is_some() || matches!(spots.entering, Spot::Nowhere));
        self.window = if may_fit { self.gather_windows(node, held) } else { None };
        let grew = match self.window {
            Some(window) => {
                self.sets.nodes[node as usize].entering = Spot::Window(window);
                held != Some(window)
            }
            None => self.gather_sets(node)?,
        };
        Ok((grew || is_first_visit).then_some(Update::Join))
    }

    #[inline(always)]
    fn apply_transfer(&mut self, position: u32) -> Result<Transferred> {
        let node = self.nodes[position as usize];
        let leaving = &mut self.sets.nodes[node as usize].leaving;
        if let (Some(entering), Spot::Nowhere | Spot::Awaited | Spot::Window(_)) = (self.window, *leaving)
            && let Some(window) = self.transfers.window_through(Site::Node(node), entering)
        {
            self.race.lead += self.race.rival_cost - Race::WINDOW_VISIT;
            let old = std::mem::replace(leaving, Spot::Window(window));
            return Ok(news_after(old, matches!(old, Spot::Window(old) if old == window)));
        }
        self.transfer_set(node)
    }

    #[inline(always)]
    fn queue_successors(&mut self, position: u32, worklist: &mut Worklist) -> Result<()> {
        for (_, target) in self.targets.onward(self.nodes[position as usize]) {
            worklist.insert(self.order.position(target));
        }
        Ok(())
    }
}
