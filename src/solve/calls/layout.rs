//! Which procedure each node belongs to, and who calls whom.

use std::ops::Range;
use std::rc::Rc;

use crate::error::{Result, TryGrow, ensure, error};
use crate::graph::{Direction, Graph, NONE, Order, Walk};
use crate::problem::{Point, Problem};
use crate::program::{Call, Procedure, Site, Stmt, Terms};

/// A place in a site that has `done` statements before it in the direction of flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FlowPoint {
    pub(super) site: Site,
    pub(super) done: u32,
}

impl FlowPoint {
    pub(super) fn of(point: Point, problem: &Problem) -> FlowPoint {
        FlowPoint { site: point.site, done: point.upstream(problem).0.len() as u32 }
    }

    /// Where values flow into a call.
    pub(super) fn of_call(call: u32, problem: &Problem) -> FlowPoint {
        let Call { site, offset, .. } = problem.calls[call as usize];
        FlowPoint::of(Point { site, offset: offset + u32::from(problem.direction == Direction::Backward) }, problem)
    }
}

/// Some of a site's statements, counted and yielded in the direction of flow, each with its offset in program order.
#[inline]
pub(super) fn in_flow(problem: &Problem, site: Site, range: Range<u32>) -> impl Iterator<Item = (u32, Stmt)> {
    let statements = problem.code().at(site);
    let is_forward = problem.direction == Direction::Forward;
    range.map(move |done| {
        let offset = if is_forward { done } else { statements.len() as u32 - 1 - done };
        (offset, statements[offset as usize])
    })
}

/// Where a procedure lies among the cycles of the call graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Recursion {
    /// It can come to call itself.
    Recursive,
    /// A recursive procedure can come to call it.
    Below,
    Outside,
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
}

impl Layout {
    /// Refuses procedures and calls that make no sense.
    pub(super) fn new(graph: &Graph, problem: &Problem) -> Result<Layout> {
        let mut layout = Layout::default();
        layout.ends.make_room(problem.procedures.len() + 1)?;
        for procedure in &problem.procedures {
            check_procedure(procedure, graph, &problem.scope().terms())?;
            let entry = procedure.entry.unwrap_or(NONE);
            let exit = procedure.exit.unwrap_or(NONE);
            layout.ends.push(if problem.direction == Direction::Forward { [entry, exit] } else { [exit, entry] });
        }
        layout.ends.push([NONE; 2]);
        let has_root = problem.procedures.iter().any(|procedure| procedure.is_root);
        ensure!(has_root, InvalidArgument, "no procedure is a root, so the analysis has nowhere to start");
        layout.find_owners(graph, &problem.procedures)?;
        layout.find_calls(graph, problem).map(|()| layout)
    }

    /// One pass over the edges settles nearly all nodes, since hosts add edges roughly in program order.
    fn find_owners(&mut self, graph: &Graph, procedures: &[Procedure]) -> Result<()> {
        let owners = &mut self.owners;
        let outside = procedures.len() as u32;
        owners.try_refill(graph.node_count(), outside)?;
        // Returns whether the node is new to the procedure.
        let claim = |owners: &mut [u32], node: u32, procedure: u32| {
            let earlier = std::mem::replace(&mut owners[node as usize], procedure);
            if earlier != outside && earlier != procedure {
                let [first, second] = [earlier, procedure].map(|number| &procedures[number as usize].name);
                let node = graph.name(node);
                return Err(error!(
                    InvalidArgument,
                    "{node} of procedure `{first}` is connected to procedure `{second}`"
                ));
            }
            Ok(earlier == outside)
        };
        for (procedure, number) in procedures.iter().zip(0..) {
            procedure
                .entry
                .into_iter()
                .chain(procedure.exit)
                .try_for_each(|node| claim(owners, node, number).map(drop))?;
        }
        let mut unsettled = Vec::new();
        for (_, from, to) in graph.edges() {
            match owners[from as usize] {
                owner if owner == outside => unsettled.try_push((from, to))?,
                owner => drop(claim(owners, to, owner)?),
            }
        }
        while let Some((a, b)) = unsettled.pop() {
            let owner = owners[a as usize].min(owners[b as usize]);
            for node in [a, b].into_iter().filter(|_| owner != outside) {
                if claim(owners, node, owner)? {
                    let mut edges =
                        graph.onward(node, Direction::Forward).chain(graph.onward(node, Direction::Backward));
                    edges.try_for_each(|(_, neighbour)| unsettled.try_push((node, neighbour)))?;
                }
            }
        }
        Ok(())
    }

    fn find_calls(&mut self, graph: &Graph, problem: &Problem) -> Result<()> {
        self.call_graph.add_nodes(self.ends.len())?;
        let mut callers = Vec::new();
        let mut callees = Vec::new();
        for list in [&mut callers, &mut callees, &mut self.calls] {
            list.make_room(problem.calls.len())?;
        }
        for (call, number) in problem.calls.iter().zip(0..) {
            // The host may have cleared or removed its site since, or changed the domain.
            let Some(caller) = self.owner_of(graph, call.site).filter(|_| problem.has_call(number)) else { continue };
            problem.check_passing(call).map_err(|error| error.at(call.site))?;
            for &target in &call.targets {
                callers.try_push(caller)?;
                callees.try_push(target)?;
                self.calls.try_push(number)?;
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

    /// Callers before their callees, as far as recursion allows.
    pub(super) fn top_down(&self, nest_loops: bool) -> Result<Rc<Order>> {
        self.call_graph.order(Walk { direction: Direction::Forward, every_node: true, nest_loops })
    }

    /// By procedure.
    pub(super) fn recursion(&self) -> Result<Vec<Recursion>> {
        let mut recursion = Vec::new();
        recursion.try_refill(self.ends.len(), Recursion::Outside)?;
        for (group, recurs) in Layout::groups(&*self.top_down(true)?) {
            for &procedure in group {
                let mut callers = self.call_graph.onward(procedure, Direction::Backward);
                if recurs {
                    recursion[procedure as usize] = Recursion::Recursive;
                } else if callers.any(|(_, caller)| recursion[caller as usize] != Recursion::Outside) {
                    recursion[procedure as usize] = Recursion::Below;
                }
            }
        }
        Ok(recursion)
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
