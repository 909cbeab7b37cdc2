//! Bit sets as rows of one arena.

use super::{Budget, Change, Problem, System, Visit, Worklist};
use crate::domain::{Bits, Join};
use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph, NONE, Order};
use crate::lattice::Charge;
use crate::program::Site;

#[derive(Default)]
pub(crate) struct Rows {
    words: Vec<u64>,
    width: usize,
    nodes: Vec<[u32; 2]>,
    edges: Vec<u32>,
}

impl Rows {
    fn row(&self, row: u32) -> Option<&[u64]> {
        (row != NONE).then(|| &self.words[row as usize * self.width..][..self.width])
    }

    pub(crate) fn entering(&self, node: u32) -> Option<&[u64]> {
        self.row(self.nodes[node as usize][0])
    }

    pub(crate) fn leaving(&self, node: u32) -> Option<&[u64]> {
        self.row(self.nodes[node as usize][1])
    }

    pub(crate) fn delivered_by(&self, edge: u32, _source: u32) -> Option<&[u64]> {
        self.row(self.edges[edge as usize])
    }

    pub(super) fn solve(
        &mut self,
        graph: &Graph,
        order: &Order,
        problem: &Problem,
        bits: Bits,
        worklist: &mut Worklist,
        budget: &mut Budget,
    ) -> Result<()> {
        let mut column = super::states::Column::default();
        column.reset(graph, problem.scope())?;
        worklist.fill(order.nodes().len())?;
        worklist.run(&mut column.system(graph, order, super::flow::ProblemFlow::new(problem), &[]), budget)?;
        self.width = bits.word_count();
        self.words.clear();
        let mut count = 0;
        let mut keep = |state: &crate::lattice::State| {
            if !state.is_reachable() {
                return NONE;
            }
            self.words.extend_from_slice(Bits::words(state));
            count += 1;
            count - 1
        };
        self.nodes =
            (0..graph.node_count() as u32).map(|n| [keep(column.entering(n)), keep(column.leaving(n))]).collect();
        self.edges = (0..graph.edge_count() as u32).map(|e| keep(column.delivered_by(e))).collect();
        Ok(())
    }
}
