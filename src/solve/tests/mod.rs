mod bit_sets;
mod engine;
mod growth;
mod stores;
mod wide;

use std::rc::Rc;

use super::*;
use crate::domain::{Bits, Join};
use crate::lattice::{Domain, Scope, State};
use crate::problem::{FactLists, GivenProblem, GivenSets, Outline, Point, Transfer};
use crate::program::{Action, Site};

fn solve(graph: &Graph, problem: &Problem) -> Result<Solution> {
    Solver::default().solve(&Rc::new(graph.clone()), &Rc::new(problem.clone()))
}

fn bit_problem(join: Join, facts: u32, direction: Direction) -> Problem {
    Problem::new(Domain::new(Bits { join, facts }), direction)
}

fn gen_kill(problem: &mut Problem, site: Site, generated: &[u32], killed: &[u32]) {
    problem.add(site, Action::GenKill { generated, killed }).unwrap();
}

/// Entered at node 0 and left at the last node.
fn graph_of(nodes: u32, edges: impl IntoIterator<Item = (u32, u32)>) -> Graph {
    let mut graph = Graph::default();
    graph.add_nodes(nodes as usize).unwrap();
    let (from, to): (Vec<u32>, Vec<u32>) = edges.into_iter().unzip();
    graph.add_edges(&from, &to).unwrap();
    graph.set_starts(Direction::Forward, &[0]).unwrap();
    graph.set_starts(Direction::Backward, &[nodes - 1]).unwrap();
    graph
}

fn facts_at(solution: &Solution, point: Point) -> Option<Vec<u32>> {
    let state = solution.state(point).unwrap();
    state.is_reachable().then(|| Bits::set(&state).view().members().collect())
}

/// A callback on the words of a bit set, for the dense path or, if it does not take words, the general one.
struct OnWords<F> {
    edit: F,
    takes_words: bool,
}

impl<F: Fn(Site, &mut [u64])> Transfer for OnWords<F> {
    fn apply(&self, site: Site, state: &mut State, _: &Domain, scope: &Rc<Scope>) -> Result<()> {
        let mut words = Bits::words(state);
        (self.edit)(site, &mut words);
        *state = Bits::state_of(&words, scope);
        Ok(())
    }

    fn takes_words(&self) -> bool {
        self.takes_words
    }

    fn apply_to_words(&self, site: Site, words: &mut [u64]) -> Result<()> {
        (self.edit)(site, words);
        Ok(())
    }
}
