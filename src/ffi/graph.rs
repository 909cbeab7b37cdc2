//! Graphs
//!
//! Any shape is legal: several entries or exits or none, self loops, parallel edges, irreducible loops,
//! unreachable parts. Many problems can share a graph, and it may change between solves. A removed
//! node or edge keeps its number, which is not used again.

use std::ffi::c_char;
use std::rc::Rc;

use super::call::{call, callback_safe, freeing, unknown_enum};
use super::context::Context;
use super::handle::unshared;
use super::pointer::{Array, ContextPtr, Out, OutArray, Request, Text};
use super::status::Status;
use crate::error::{Result, ensure};
use crate::graph;

/// The handle of a graph.
pub type Graph = u64;

/// The way in which values flow.
pub type Direction = u32;
/// From the entries, along the edges. A node that no entry reaches is unreachable.
pub const KILDALL_DIRECTION_FORWARD: Direction = 0;
/// From the exits, against the edges. Every node takes part, also one that reaches no exit.
pub const KILDALL_DIRECTION_BACKWARD: Direction = 1;

pub(super) fn direction_of(direction: Direction) -> Result<graph::Direction> {
    match direction {
        KILDALL_DIRECTION_FORWARD => Ok(graph::Direction::Forward),
        KILDALL_DIRECTION_BACKWARD => Ok(graph::Direction::Backward),
        _ => Err(unknown_enum("direction", direction)),
    }
}

pub(super) fn direction_code(direction: graph::Direction) -> Direction {
    match direction {
        graph::Direction::Forward => KILDALL_DIRECTION_FORWARD,
        graph::Direction::Backward => KILDALL_DIRECTION_BACKWARD,
    }
}

impl Context {
    /// What `build` makes of an empty graph, in the memory of a freed one if there is any.
    #[inline]
    pub(super) fn new_graph(&self, build: impl FnOnce(&mut graph::Graph) -> Result<()>) -> Result<Rc<graph::Graph>> {
        let mut shared = self.spare_graphs.revive().unwrap_or_default();
        let graph = unshared(&mut shared, graph::Graph::bytes)?;
        graph.clear();
        build(graph).map(|()| shared)
    }

    /// Copies the graph first if a solution still refers to it.
    #[inline]
    fn edit_graph<R>(&self, graph: Graph, edit: impl FnOnce(&mut graph::Graph) -> Result<R>) -> Result<R> {
        edit(unshared(&mut *self.graphs.get_mut(graph, "graph")?, graph::Graph::bytes)?)
    }
}

/// Makes a graph with the nodes 0 to `node_count` - 1 and no edges, to be freed with kildall_graph_free.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_new(context: ContextPtr, node_count: u32, graph: Out<Graph>) -> Status {
    call(context.with_result(&graph), |context| {
        let out = graph.required("graph")?;
        let graph = context.new_graph(|graph| graph.add_nodes(node_count as usize).map(drop))?;
        out.put(context.graphs.insert(graph)?)
    })
}

/// Frees a graph. Its solutions stay valid; its problems can then no longer be changed or solved.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_free(context: ContextPtr, graph: Graph) -> Status {
    freeing(context, |context| {
        if let Some(graph) = context.graphs.remove(graph, "graph")? {
            context.spare_graphs.retire(graph);
        }
        Ok(())
    })
}

/// Adds `count` nodes. The optional `first` gets the number of the first.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_add_nodes(context: ContextPtr, graph: Graph, count: u32, first: Out<u32>) -> Status {
    call(context.with_result(&first), |context| {
        first.optional().put(context.edit_graph(graph, |graph| graph.add_nodes(count as usize))?)
    })
}

/// Adds an edge. The optional `edge` gets its number.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_add_edge(
    context: ContextPtr,
    graph: Graph,
    from: u32,
    to: u32,
    edge: Out<u32>,
) -> Status {
    call(context.with_result(&edge), |context| {
        edge.optional().put(context.edit_graph(graph, |graph| graph.add_edges(&[from], &[to]))?)
    })
}

/// Adds an edge from each `from[i]` to `to[i]`. The optional `first` gets the number of the first.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_add_edges(
    context: ContextPtr,
    graph: Graph,
    from: Array<u32>,
    to: Array<u32>,
    count: usize,
    first: Out<u32>,
) -> Status {
    call(context.with_result(&first), |context| {
        let (from, to) = (from.slice(count, "from")?, to.slice(count, "to")?);
        first.optional().put(context.edit_graph(graph, |graph| graph.add_edges(from, to))?)
    })
}

/// Makes an edge lead from `from` to `to`; to keep one end, pass it as it is. The edge keeps its number and, in every
/// problem, its statements.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_redirect_edge(
    context: ContextPtr,
    graph: Graph,
    edge: u32,
    from: u32,
    to: u32,
) -> Status {
    call(context, |context| context.edit_graph(graph, |graph| graph.redirect_edge(edge, from, to)))
}

/// Removes nodes, with their edges.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_remove_nodes(
    context: ContextPtr,
    graph: Graph,
    nodes: Array<u32>,
    count: usize,
) -> Status {
    call(context, |context| {
        let nodes = nodes.slice(count, "nodes")?;
        context.edit_graph(graph, |graph| {
            nodes.iter().try_for_each(|&node| graph.check_node(node))?;
            nodes.iter().for_each(|&node| graph.remove_node(node));
            Ok(())
        })
    })
}

/// Removes edges.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_remove_edges(
    context: ContextPtr,
    graph: Graph,
    edges: Array<u32>,
    count: usize,
) -> Status {
    call(context, |context| {
        let edges = edges.slice(count, "edges")?;
        context.edit_graph(graph, |graph| {
            edges.iter().try_for_each(|&edge| graph.check_edge(edge))?;
            edges.iter().for_each(|&edge| graph.remove_edge(edge));
            Ok(())
        })
    })
}

/// Makes these nodes, and no others, the entries: where a forward problem starts. Such a problem is not
/// solved before this has been called, if only with no node, because every node would seem dead.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_set_entries(
    context: ContextPtr,
    graph: Graph,
    nodes: Array<u32>,
    count: usize,
) -> Status {
    call(context, |context| {
        context.edit_graph(graph, |graph| graph.set_starts(graph::Direction::Forward, nodes.slice(count, "nodes")?))
    })
}

/// Makes these nodes, and no others, the exits: where a backward problem's boundary value holds. Such a
/// problem is not solved before this has been called, unless that value is bottom, as it is in liveness.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_set_exits(
    context: ContextPtr,
    graph: Graph,
    nodes: Array<u32>,
    count: usize,
) -> Status {
    call(context, |context| {
        context.edit_graph(graph, |graph| graph.set_starts(graph::Direction::Backward, nodes.slice(count, "nodes")?))
    })
}

/// Names `count` nodes from `first` on, for dumps, pictures and messages. A name is any text; a NULL one is skipped.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_set_node_names(
    context: ContextPtr,
    graph: Graph,
    first: u32,
    count: u32,
    names: Array<Text>,
) -> Status {
    call(context, |context| {
        let names = names.slice(count as usize, "names")?;
        context.edit_graph(graph, |graph| {
            check_range("node", first, count, graph.node_count())?;
            // The last first: only growing the table can fail.
            let mut named = (first..first + count).zip(names).rev();
            named.try_for_each(|(node, &name)| name.optional().map_or(Ok(()), |name| graph.set_name(node, &name)))
        })
    })
}

/// Fails unless `count` numbers from `first` on are all below `total`.
#[inline]
pub(super) fn check_range(what: &str, first: u32, count: u32, total: usize) -> Result<()> {
    let end = u64::from(first) + u64::from(count);
    let missing = u64::from(first).max(total as u64);
    ensure!(end <= total as u64, OutOfRange, "{what} {missing} does not exist; there are {total}");
    Ok(())
}

/// A node's name, or else "n" and its number. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_node_name(
    context: ContextPtr,
    graph: Graph,
    node: u32,
    name: Out<*const c_char>,
) -> Status {
    callback_safe(context.with_result(&name), |context| {
        let graph = context.graphs.get(graph, "graph")?;
        graph.check_node(node)?;
        name.required("name")?.put(context.lend_text(graph.name(node)))
    })
}

/// How many nodes and edges have been added, removed ones included. Both are optional. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_size(
    context: ContextPtr,
    graph: Graph,
    node_count: Out<u32>,
    edge_count: Out<u32>,
) -> Status {
    callback_safe(context.with_result(&node_count).with_result(&edge_count), |context| {
        let graph = context.graphs.get(graph, "graph")?;
        node_count.optional().put(graph.node_count() as u32)?;
        edge_count.optional().put(graph.edge_count() as u32)
    })
}

/// The nodes that an edge connects. Both are optional. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_edge_ends(
    context: ContextPtr,
    graph: Graph,
    edge: u32,
    from: Out<u32>,
    to: Out<u32>,
) -> Status {
    callback_safe(context.with_result(&from).with_result(&to), |context| {
        let graph = context.graphs.get(graph, "graph")?;
        graph.check_edge(edge)?;
        let (source, target) = graph.ends(edge, graph::Direction::Forward).unwrap_or_default();
        from.optional().put(source)?;
        to.optional().put(target)
    })
}

/// Lists the edges out of a node (KILDALL_DIRECTION_FORWARD) or into it (KILDALL_DIRECTION_BACKWARD), ascending.
/// Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_graph_node_edges(
    context: ContextPtr,
    graph: Graph,
    node: u32,
    direction: Direction,
    edges: OutArray<u32>,
    capacity: usize,
    count: Out<usize>,
) -> Status {
    callback_safe(context.with_result(&count), |context| {
        let (graph, count) = (context.graphs.get(graph, "graph")?, count.required("count")?);
        graph.check_node(node)?;
        let (onward, edges) = (graph.edges_at(node, direction_of(direction)?), edges.slots(capacity, "edges")?);
        let total = onward.clone().count();
        for (edge, index) in onward.zip((0..total).rev()).filter(|&(_, index)| index < capacity) {
            edges[index].write(edge);
        }
        count.put(total)
    })
}
