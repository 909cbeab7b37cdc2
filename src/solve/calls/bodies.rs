//! Each procedure as a small graph of its own, cut so that every call ends a node.
//!
//! A context then costs what its procedure does, a call that has to wait repeats little, and
//! no query has to pass through a call.

use std::ops::Range;
use std::rc::Rc;

use super::layout::{FlowPoint, Layout, in_flow};
use crate::engine::{Plan, ScheduleKind, StoreKind, order_for};
use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph, NONE, Order, Walk};
use crate::problem::Problem;
use crate::program::{Site, Stmt};

/// Some statements of one of the host's sites, counted in the direction of flow.
#[derive(Clone)]
pub(super) struct Piece {
    pub(super) site: Site,
    /// None of these is a call.
    pub(super) plain: Range<u32>,
    /// The call that follows them, as an index into the body's calls.
    pub(super) slot: Option<u32>,
}

/// Its edges point in the direction of flow.
#[derive(Default)]
pub(super) struct Body {
    pub(super) graph: Graph,
    pub(super) order: Rc<Order>,
    pub(super) store: StoreKind,
    pub(super) nodes: Vec<Piece>,
    pub(super) edges: Vec<Piece>,
    /// Each call, and the node that it ends.
    pub(super) calls: Vec<(u32, u32)>,
    pub(super) start: Option<u32>,
    pub(super) end: Option<u32>,
}

/// Where one of the host's sites has gone.
#[derive(Clone)]
enum Cut {
    Nodes(Range<u32>),
    Edge(u32),
}

pub(super) struct Bodies {
    bodies: Vec<Body>,
    nodes: Vec<Range<u32>>,
    edges: Vec<Cut>,
    /// By call: its index among its body's.
    slots: Vec<u32>,
}

impl Bodies {
    pub(super) fn new(graph: &Graph, problem: &Problem, layout: &Layout, plan: &Plan) -> Result<Bodies> {
        let mut all = Bodies { bodies: Vec::new(), nodes: Vec::new(), edges: Vec::new(), slots: Vec::new() };
        all.bodies.make_room(layout.procedure_count() as usize)?;
        all.bodies.resize_with(layout.procedure_count() as usize, Body::default);
        all.nodes.try_refill(graph.node_count(), 0..0)?;
        all.edges.try_refill(graph.edge_count(), Cut::Edge(NONE))?;
        all.slots.try_refill(problem.calls.len(), NONE)?;
        for node in graph.nodes() {
            all.nodes[node as usize] = all.bodies[layout.owner(node) as usize].add_chain(problem, Site::Node(node))?;
        }
        for (edge, ..) in graph.edges() {
            let Some((source, target)) = graph.ends(edge, problem.direction) else { continue };
            let from = all.nodes[source as usize].end - 1;
            let to = all.nodes[target as usize].start;
            all.edges[edge as usize] = all.bodies[layout.owner(source) as usize].add_link(problem, edge, from, to)?;
        }
        let mut heads: Vec<(u32, u32)> = (problem.options.widening_points.iter())
            .filter(|&&node| graph.has_node(node))
            .map(|&node| (layout.owner(node), all.nodes[node as usize].start))
            .collect();
        heads.sort_unstable();
        let mut heads = heads.into_iter().peekable();
        let walk = Walk { direction: Direction::Forward, ..problem.walk(plan.schedule == ScheduleKind::Loops) };
        let locals: usize = problem.procedures.iter().map(|procedure| procedure.locals.len()).sum();
        let globals = problem.scope().terms().variable_count().saturating_sub(locals);
        for (body, procedure) in all.bodies.iter_mut().zip(0..) {
            body.start = layout.start(procedure).map(|node| all.nodes[node as usize].start);
            body.end = layout.end(procedure).map(|node| all.nodes[node as usize].end - 1);
            body.graph.set_starts(Direction::Forward, body.start.as_slice())?;
            let own_heads = std::iter::from_fn(|| heads.next_if(|head| head.0 == procedure).map(|head| head.1));
            body.order = order_for(&body.graph, walk, &own_heads.collect::<Vec<_>>())?;
            body.store = plan.store_for_body(body.nodes.len() + body.edges.len(), body.calls.len(), globals);
            body.calls.iter().zip(0..).for_each(|(&(call, _), slot)| all.slots[call as usize] = slot);
        }
        Ok(all)
    }

    #[inline]
    pub(super) fn of(&self, procedure: u32) -> &Body {
        &self.bodies[procedure as usize]
    }

    pub(super) fn slot_of(&self, call: u32) -> usize {
        self.slots[call as usize] as usize
    }

    /// The node or edge of the procedure's body in which the place lies.
    pub(super) fn locate(&self, procedure: u32, point: FlowPoint) -> Site {
        let cut = match point.site {
            Site::Edge(edge) => self.edges[edge as usize].clone(),
            Site::Node(node) | Site::Boundary(node) => Cut::Nodes(self.nodes[node as usize].clone()),
            Site::Boundaries => return point.site,
        };
        match cut {
            Cut::Edge(edge) => Site::Edge(edge),
            Cut::Nodes(chain) => {
                let pieces = &self.of(procedure).nodes[chain.start as usize..chain.end as usize];
                Site::Node(chain.start + pieces.partition_point(|piece| piece.plain.start <= point.done) as u32 - 1)
            }
        }
    }
}

impl Body {
    pub(super) fn piece(&self, site: Site) -> &Piece {
        match site {
            Site::Edge(edge) => &self.edges[edge as usize],
            Site::Node(node) | Site::Boundary(node) => &self.nodes[node as usize],
            Site::Boundaries => &self.nodes[0],
        }
    }

    /// Adds one node for each call of the site, and one for what follows the last.
    fn add_chain(&mut self, problem: &Problem, site: Site) -> Result<Range<u32>> {
        let first = self.nodes.len() as u32;
        let count = problem.code().at(site).len() as u32;
        let mut start = 0;
        for ((_, statement), done) in in_flow(problem, site, 0..count).zip(0..) {
            let Stmt::Call(call) = statement else { continue };
            let slot = Some(self.calls.len() as u32);
            self.calls.try_push((call, self.nodes.len() as u32))?;
            self.nodes.try_push(Piece { site, plain: start..done, slot })?;
            start = done + 1;
        }
        if start < count || count == 0 {
            self.nodes.try_push(Piece { site, plain: start..count, slot: None })?;
        }
        let end = self.nodes.len() as u32;
        self.graph.add_nodes((end - first) as usize)?;
        (first + 1..end).try_for_each(|node| self.add_edge(node - 1, node, site, 0..0))?;
        Ok(first..end)
    }

    fn add_link(&mut self, problem: &Problem, edge: u32, from: u32, to: u32) -> Result<Cut> {
        let site = Site::Edge(edge);
        let statements = problem.code().at(Site::Edge(edge));
        if !statements.iter().any(|statement| matches!(statement, Stmt::Call(_))) {
            self.add_edge(from, to, site, 0..statements.len() as u32)?;
            return Ok(Cut::Edge(self.edges.len() as u32 - 1));
        }
        let chain = self.add_chain(problem, site)?;
        self.add_edge(from, chain.start, site, 0..0)?;
        self.add_edge(chain.end - 1, to, site, 0..0)?;
        Ok(Cut::Nodes(chain))
    }

    fn add_edge(&mut self, from: u32, to: u32, site: Site, plain: Range<u32>) -> Result<()> {
        self.graph.add_edges(&[from], &[to])?;
        self.edges.try_push(Piece { site, plain, slot: None })
    }
}
