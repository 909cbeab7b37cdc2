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

/// The contexts that calls from within recursion get together: this many, and one for each procedure of the program.
const RECURSION_CONTEXTS: usize = 4096;
/// Past this many analyses for each of those, recursion with shared contexts is solved in rounds.
const ANALYSES_PER_CONTEXT: usize = 2;

#[derive(Clone, Copy)]
pub(super) struct Policy {
    /// `None`: the value on entry. Else this many most recent calls.
    pub(super) string_length: Option<u32>,
    cap: u32,
    spare_nodes: usize,
    /// What is left of the contexts for recursion. There is no end to them under a cap that the host has set.
    recursion_contexts: usize,
    /// How many more analyses there may be within recursion before they count as many.
    recursion_analyses: usize,
    has_merged: bool,
}

/// A call that no context of its callee fits.
#[derive(Clone, Copy)]
pub(super) struct Request {
    /// How many the callee has.
    pub(super) contexts: u32,
    /// Those of the callee.
    pub(super) nodes: usize,
    pub(super) is_recursive: bool,
    /// Whether the caller is recursive, or lies below a procedure that is.
    pub(super) comes_from_recursion: bool,
}

impl Policy {
    /// One context for each procedure.
    pub(super) fn insensitive(problem: &Problem) -> Policy {
        Policy {
            string_length: Some(0),
            cap: u32::MAX,
            spare_nodes: 0,
            recursion_contexts: usize::MAX,
            recursion_analyses: ANALYSES_PER_CONTEXT * Policy::allowance_for_recursion(problem),
            has_merged: false,
        }
    }

    fn allowance_for_recursion(problem: &Problem) -> usize {
        RECURSION_CONTEXTS + problem.procedures.len()
    }

    pub(super) fn of(graph: &Graph, problem: &Problem) -> Policy {
        let options = &problem.options;
        let domain = problem.domain();
        let string_length = match options.calls {
            Calls::Insensitive | Calls::Functional | Calls::Strings(0) => return Policy::insensitive(problem),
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
        let has_default_cap = options.max_contexts.is_none() && cap == USUAL_CONTEXTS;
        let recursion_contexts = if has_default_cap { Policy::allowance_for_recursion(problem) } else { usize::MAX };
        Policy { string_length, cap, spare_nodes, recursion_contexts, ..Policy::insensitive(problem) }
    }

    pub(super) fn count_analysis_within_recursion(&mut self) {
        self.recursion_analyses = self.recursion_analyses.saturating_sub(1);
    }

    /// Whether shared contexts have been analysed so often that changes are better carried through them in bulk. That
    /// can move a widening, so it is done only where nothing is widened or contexts have been merged in any case.
    pub(super) fn calls_for_rounds(&self, widens: bool) -> bool {
        let are_many = self.recursion_analyses == 0 || self.recursion_contexts == 0;
        are_many && (self.has_merged || self.string_length.is_some() && !widens)
    }

    /// Whether the call gets a context of its own, or else shares the merged one.
    pub(super) fn grants(&mut self, request: Request) -> bool {
        // With each of its procedures at the cap, a large recursion would cost that many times its size.
        let is_cut_short = request.comes_from_recursion && self.recursion_contexts == 0;
        let is_granted = !is_cut_short && (request.contexts < self.cap || self.grants_spare(request));
        if is_granted && request.comes_from_recursion && request.contexts < self.cap {
            self.recursion_contexts = self.recursion_contexts.saturating_sub(1);
        }
        self.has_merged |= !is_granted;
        is_granted
    }

    /// Recursion would only use up the spare contexts, which are for small procedures that are called in many ways.
    fn grants_spare(&mut self, request: Request) -> bool {
        let is_granted = request.nodes <= self.spare_nodes && request.contexts < MOST_CONTEXTS && !request.is_recursive;
        if is_granted {
            self.spare_nodes -= request.nodes;
        }
        is_granted
    }
}
