//! Which procedure each node belongs to, and who calls whom.

use std::ops::Range;
use std::rc::Rc;

use crate::error::{Result, TryGrow, ensure, error};
use crate::graph::{Direction, Graph, NONE, Order, Walk};
use crate::program::{Procedure, Site, Stmt, Terms};
use crate::solver::{Point, Problem};

/// A place in a site that has `done` statements before it in the direction of flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) site: Site,
    pub(super) done: u32,
}

impl Place {
    pub(super) fn of(point: Point, problem: &Problem) -> Place {
        Place { site: point.site, done: point.upstream(problem).0.len() as u32 }
    }
}

/// Some of a site's statements, counted and yielded in the direction of flow, each with its offset in program order.
#[inline]
pub(super) fn in_flow(problem: &Problem, site: Site, range: Range<u32>) -> impl Iterator<Item = (u32, Stmt)> {
    let (statements, is_forward) = (problem.code().at(site), problem.direction == Direction::Forward);
    range.map(move |done| {
        let offset = if is_forward { done } else { statements.len() as u32 - 1 - done };
        (offset, statements[offset as usize])
    })
}

/// The nodes that belong to no procedure count as one more, the last, which nothing calls.
#[derive(Default)]
pub(super) struct Layout {
    /// By node.
    owners: Vec<u32>,
    /// By procedure: the nodes where values flow in and out, or `NONE`.
    ends: Vec<[u32; 2]>,
    /// A node for each procedure, and an edge for each target of each call.
    pub(super) call_graph: Graph,
    /// By edge of the call graph.
    calls: Vec<u32>,
    /// By call: just before it.
    places: Vec<Place>,
}

impl Layout {
    /// Refuses procedures and calls that make no sense.
    pub(super) fn compute(&mut self, graph: &Graph, problem: &Problem) -> Result<()> {
        self.ends.clear();
        self.ends.make_room(problem.procedures.len() + 1)?;
        for procedure in &problem.procedures {
            check_procedure(procedure, graph, &problem.scope().terms())?;
            let (entry, exit) = (procedure.entry.unwrap_or(NONE), procedure.exit.unwrap_or(NONE));
            self.ends.push(if problem.direction == Direction::Forward { [entry, exit] } else { [exit, entry] });
        }
        self.ends.push([NONE; 2]);
        let has_root = problem.procedures.iter().any(|procedure| procedure.is_root);
        ensure!(has_root, InvalidArgument, "no procedure is a root, so the analysis has nowhere to start");
        self.find_owners(graph, &problem.procedures)?;
        self.find_calls(graph, problem)
    }

    fn find_owners(&mut self, graph: &Graph, procedures: &[Procedure]) -> Result<()> {
        // A union-find in which the lowest node of a component represents it.
        let parents = &mut self.owners;
        parents.clear();
        parents.make_room(graph.node_count())?;
        parents.extend(0..graph.node_count() as u32);
        for (_, from, to) in graph.edges() {
            let (a, b) = (representative(parents, from), representative(parents, to));
            parents[a.max(b) as usize] = a.min(b);
        }
        const OWNED: u32 = 1 << 31;
        let mut claims = Vec::new();
        claims.make_room(2 * procedures.len())?;
        for (procedure, number) in procedures.iter().zip(0..) {
            let ends = [procedure.entry, procedure.exit].into_iter().flatten();
            claims.extend(ends.map(|node| (representative(parents, node), node, number)));
        }
        for (component, node, number) in claims {
            let earlier = std::mem::replace(&mut parents[component as usize], OWNED | number);
            if earlier & OWNED != 0 && earlier != OWNED | number {
                let [first, second] = [earlier ^ OWNED, number].map(|number| &procedures[number as usize].name);
                let node = graph.name(node);
                return Err(error!(
                    InvalidArgument,
                    "{node} of procedure `{second}` is connected to procedure `{first}`"
                ));
            }
        }
        for node in 0..parents.len() {
            parents[node] = match parents[node] {
                parent if parent & OWNED != 0 => parent ^ OWNED,
                parent if parent as usize == node => procedures.len() as u32,
                parent => parents[parent as usize],
            };
        }
        Ok(())
    }

    fn find_calls(&mut self, graph: &Graph, problem: &Problem) -> Result<()> {
        self.call_graph.clear();
        self.call_graph.add_nodes(self.ends.len())?;
        self.calls.clear();
        self.places.try_refill(problem.calls.len(), Place { site: Site::Boundaries, done: 0 })?;
        let (mut callers, mut callees) = (Vec::new(), Vec::new());
        for (site, statements) in problem.code().sites() {
            for (statement, offset) in statements.iter().zip(0..) {
                let &Stmt::Call(number) = statement else { continue };
                let Some(caller) = self.owner_of(graph, site) else { continue };
                let call = &problem.calls[number as usize];
                // The domain may have changed since the call was added.
                problem.check_passing(call).map_err(|error| error.at(site))?;
                let is_forward = problem.direction == Direction::Forward;
                let done = if is_forward { offset } else { statements.len() as u32 - 1 - offset };
                self.places[number as usize] = Place { site, done };
                for &target in &call.targets {
                    callers.try_push(caller)?;
                    callees.try_push(target)?;
                    self.calls.try_push(number)?;
                }
            }
        }
        self.call_graph.add_edges(&callers, &callees)?;
        let roots = problem.procedures.iter().zip(0..).filter(|(procedure, _)| procedure.is_root);
        self.call_graph.set_starts(Direction::Forward, &roots.map(|(_, number)| number).collect::<Vec<_>>())
    }

    #[inline]
    pub(super) fn procedure_count(&self) -> u32 {
        self.ends.len() as u32
    }

    #[inline]
    pub(super) fn owner(&self, node: u32) -> u32 {
        self.owners[node as usize]
    }

    /// `None` for a boundary, and for a site that the graph does not have.
    #[inline]
    pub(super) fn owner_of(&self, graph: &Graph, site: Site) -> Option<u32> {
        match site {
            Site::Node(node) => graph.has_node(node).then(|| self.owner(node)),
            Site::Edge(edge) => graph.ends(edge, Direction::Forward).map(|(from, _)| self.owner(from)),
            Site::Boundaries | Site::Boundary(_) => None,
        }
    }

    /// The entry, or backward the exit.
    #[inline]
    pub(super) fn start(&self, procedure: u32) -> Option<u32> {
        Some(self.ends[procedure as usize][0]).filter(|&node| node != NONE)
    }

    /// The exit, or backward the entry.
    #[inline]
    pub(super) fn end(&self, procedure: u32) -> Option<u32> {
        Some(self.ends[procedure as usize][1]).filter(|&node| node != NONE)
    }

    /// The call that an edge of the call graph stands for.
    #[inline]
    pub(super) fn call_of(&self, edge: u32) -> u32 {
        self.calls[edge as usize]
    }

    #[inline]
    pub(super) fn before_call(&self, call: u32) -> Place {
        self.places[call as usize]
    }

    /// Callers before their callees, as far as recursion allows.
    pub(super) fn top_down(&self, nest_loops: bool) -> Result<Rc<Order>> {
        self.call_graph.order(Walk { direction: Direction::Forward, every_node: true, nest_loops })
    }

    /// The procedures that call each other, callers first, and whether each such group is recursive.
    pub(super) fn groups(order: &Order) -> impl Iterator<Item = (&[u32], bool)> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let first = Some(next).filter(|&first| first < order.nodes().len())?;
            let end = order.loop_end(first as u32);
            next = end.map_or(first + 1, |end| end as usize);
            Some((&order.nodes()[first..next], end.is_some()))
        })
    }
}

/// A procedure makes sense, and the graph has its entry and exit.
#[inline]
pub(crate) fn check_procedure(procedure: &Procedure, graph: &Graph, terms: &Terms) -> Result<()> {
    procedure.check(terms)?;
    let ends = procedure.entry.into_iter().chain(procedure.exit).try_for_each(|node| graph.check_node(node));
    ends.map_err(|error| error.at(format_args!("procedure `{}`", procedure.name)))
}

#[inline]
fn representative(parents: &mut [u32], mut node: u32) -> u32 {
    while parents[node as usize] != node {
        parents[node as usize] = parents[parents[node as usize] as usize];
        node = parents[node as usize];
    }
    node
}
