//! What tells the contexts of a procedure apart, and how many it gets.

use crate::domain::{Bits, Finite};
use crate::graph::Graph;
use crate::problem::{Calls, Problem, SolutionKind};

/// By default. Every procedure of a numeric problem gets the first number, and few get the second.
/// A host's lattice may be finite, so it always gets the second. Finite lattices have no cap, and stay exact.
const USUAL_CONTEXTS: u32 = 64;
const MOST_CONTEXTS: u32 = 1024;
/// The nodes of all contexts past the usual number: this many, and so many for each node of the program.
const SPARE_NODES: usize = 1 << 15;
const SPARE_NODES_PER_NODE: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Policy {
    /// `None`: the value on entry. Else this many most recent calls.
    pub(super) string_length: Option<u32>,
    cap: u32,
    spare_nodes: usize,
}

impl Policy {
    pub(super) const INSENSITIVE: Policy = Policy { string_length: Some(0), cap: u32::MAX, spare_nodes: 0 };

    pub(super) fn of(graph: &Graph, problem: &Problem) -> Policy {
        let (options, domain) = (&problem.options, problem.domain());
        let string_length = match options.calls {
            Calls::Insensitive | Calls::Functional | Calls::Strings(0) => return Policy::INSENSITIVE,
            Calls::Strings(length) => Some(length),
            Calls::Tabulation => None,
        };
        let is_finite = domain.downcast::<Bits>().is_some() || domain.downcast::<Finite>().is_some();
        let (cap, spare_nodes) = match options.max_contexts {
            _ if options.solution == Some(SolutionKind::LeastFixpoint) => (u32::MAX, 0),
            Some(cap) => (cap, 0),
            None if is_finite || string_length.is_some() => (u32::MAX, 0),
            None if domain.numeric().is_none() => (MOST_CONTEXTS, 0),
            None => (USUAL_CONTEXTS, SPARE_NODES + SPARE_NODES_PER_NODE * graph.node_count()),
        };
        Policy { string_length, cap, spare_nodes }
    }

    /// Whether a procedure of this many nodes that has `count` contexts gets another. Recursion would
    /// only use up the spare ones, which are for small procedures that are called in many ways.
    pub(super) fn grants(&mut self, count: u32, nodes: usize, is_recursive: bool) -> bool {
        if count < self.cap {
            return true;
        }
        let left = self.spare_nodes.checked_sub(nodes).filter(|_| count < MOST_CONTEXTS && !is_recursive);
        left.map(|left| self.spare_nodes = left).is_some()
    }
}
