//! Liveness on the crate `sparta`: its fixpoint iterator over its Patricia-tree sets.

use smallvec::SmallVec;
use sparta::datatype::{AbstractDomain, PatriciaTreeSet, PatriciaTreeSetAbstractDomain};
use sparta::fixpoint_iter::{FixpointIteratorTransformer, MonotonicFixpointIterator};
use sparta::graph::Graph;
use std::ffi::c_void;

#[repr(C)]
pub struct Array {
    items: *const u32,
    length: usize,
}

/// The arrays of a problem, in the order of `arraysOf` in lists.hpp.
struct Problem<'a> {
    from: &'a [u32],
    to: &'a [u32],
    generated: Lists<'a>,
    killed: Lists<'a>,
    edge_generated: Lists<'a>,
}

struct Lists<'a>(&'a [u32], &'a [u32]);

impl Lists<'_> {
    fn get(&self, index: u32) -> &[u32] {
        match self.0.get(index as usize..index as usize + 2) {
            Some(&[start, end]) => &self.1[start as usize..end as usize],
            _ => &[],
        }
    }
}

/// The library's powerset widens to top, but a finite problem wants its least fixpoint.
#[derive(Clone, PartialEq, Eq)]
struct Live(PatriciaTreeSetAbstractDomain<u32>);

impl AbstractDomain for Live {
    fn bottom() -> Self {
        Self(AbstractDomain::bottom())
    }
    fn top() -> Self {
        Self(AbstractDomain::top())
    }
    fn is_bottom(&self) -> bool {
        self.0.is_bottom()
    }
    fn is_top(&self) -> bool {
        self.0.is_top()
    }
    fn leq(&self, other: &Self) -> bool {
        self.0.leq(&other.0)
    }
    fn join_with(&mut self, other: Self) {
        self.0.join_with(other.0);
    }
    fn meet_with(&mut self, other: Self) {
        self.0.meet_with(other.0);
    }
    fn widen_with(&mut self, other: Self) {
        self.join_with(other);
    }
    fn narrow_with(&mut self, other: Self) {
        self.meet_with(other);
    }
}

type Edges = SmallVec<[u32; 4]>;

/// The reversed graph. The iterator wants a single entry that reaches everything, so one is added.
struct Reversed {
    ends: Vec<(u32, u32)>,
    incoming: Vec<Edges>,
    outgoing: Vec<Edges>,
}

impl Reversed {
    fn new(nodes: u32, problem: &Problem) -> Self {
        let mut graph = Self {
            ends: Vec::with_capacity(problem.from.len() + 1),
            incoming: vec![Edges::new(); nodes as usize + 1],
            outgoing: vec![Edges::new(); nodes as usize + 1],
        };
        for (&from, &to) in problem.from.iter().zip(problem.to) {
            graph.add_edge(to, from);
        }
        let mut reached = vec![false; nodes as usize];
        let mut stack = Vec::new();
        for exits_only in [true, false] {
            for root in (0..nodes).rev() {
                let is_exit = graph.incoming[root as usize].is_empty();
                if !reached[root as usize] && (is_exit || !exits_only) {
                    graph.add_edge(nodes, root);
                    stack.push(root);
                }
                while let Some(node) = stack.pop() {
                    if !std::mem::replace(&mut reached[node as usize], true) {
                        let edges = &graph.outgoing[node as usize];
                        stack.extend(edges.iter().map(|&edge| graph.target(edge)));
                    }
                }
            }
        }
        graph
    }

    fn add_edge(&mut self, source: u32, target: u32) {
        let edge = self.ends.len() as u32;
        self.ends.push((source, target));
        self.outgoing[source as usize].push(edge);
        self.incoming[target as usize].push(edge);
    }
}

impl Graph for Reversed {
    type NodeId = u32;
    type EdgeId = u32;

    fn entry(&self) -> u32 {
        self.size() as u32 - 1
    }
    fn exit(&self) -> u32 {
        0
    }
    fn predecessors(&self, node: u32) -> Edges {
        Edges::from_slice(&self.incoming[node as usize])
    }
    fn successors(&self, node: u32) -> Edges {
        Edges::from_slice(&self.outgoing[node as usize])
    }
    fn source(&self, edge: u32) -> u32 {
        self.ends[edge as usize].0
    }
    fn target(&self, edge: u32) -> u32 {
        self.ends[edge as usize].1
    }
    fn size(&self) -> usize {
        self.incoming.len()
    }
}

impl FixpointIteratorTransformer<Reversed, Live> for &Problem<'_> {
    fn analyze_node(&mut self, node: u32, live: &mut Live) {
        live.0.remove_elements(self.killed.get(node));
        live.0.add_elements(self.generated.get(node).iter().copied());
    }

    fn analyze_edge(&mut self, edge: u32, at_source: &Live) -> Live {
        let mut live = at_source.clone();
        let facts = self.edge_generated.get(edge);
        live.0.add_elements(facts.iter().copied());
        live
    }
}

/// Solves one function. `report`, if given, gets each value that is live before (side 0) or after
/// (side 1) each node.
///
/// # Safety
/// Each of `arrays` describes memory that can be read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sparta_liveness(
    nodes: u32,
    arrays: &[Array; 8],
    report: Option<extern "C" fn(user_data: *mut c_void, node: u32, side: u32, fact: u32)>,
    user_data: *mut c_void,
) {
    let array = |index: usize| match arrays[index] {
        Array { length: 0, .. } => &[][..],
        // SAFETY: the caller's promise.
        Array { items, length } => unsafe { std::slice::from_raw_parts(items, length) },
    };
    let problem = Problem {
        from: array(0),
        to: array(1),
        generated: Lists(array(2), array(3)),
        killed: Lists(array(4), array(5)),
        edge_generated: Lists(array(6), array(7)),
    };
    let graph = Reversed::new(nodes, &problem);
    let mut solver = MonotonicFixpointIterator::new(&graph, graph.size(), &problem, &graph);
    let nothing = PatriciaTreeSetAbstractDomain::value_from_set(PatriciaTreeSet::new());
    solver.run(Live(nothing));
    let solver = std::hint::black_box(solver);
    let Some(report) = report else { return };
    for node in 0..nodes {
        let sides = [solver.get_exit_state_at(node), solver.get_entry_state_at(node)];
        for (side, live) in (0..).zip(sides) {
            for fact in live.0.elements() {
                report(user_data, node, side, fact);
            }
        }
    }
}
