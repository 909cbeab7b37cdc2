//! The join over all paths (Kam and Ullman, "Monotone data flow analysis frameworks", 1977).
//!
//! Paths are never listed: each node keeps the distinct values that reach it, and each is passed on
//! once. That ends exactly when those sets are finite, which is undecidable, so the budget decides.

use rustc_hash::FxHashMap;

use crate::engine::{Budget, Flow, ProblemFlow, Store, Sweeps, Transferred, Worklist, iterate};
use crate::error::{Result, TryGrow, ensure, error};
use crate::graph::{Graph, NONE, Order};
use crate::lattice::{Charge, State};
use crate::problem::{Point, Problem, Trace, Update, describe_site};
use crate::program::Site;
use crate::solve::{Answer, Solution};

/// An operation on a value costs one unit of work, and another for each so many bytes of an average value.
const BYTES_PER_UNIT: usize = 64;
/// The meter misses what values share, such as large numbers, so one value in so many is measured by its text too.
const VALUES_PER_SAMPLE: usize = 256;
const CHARACTERS_PER_UNIT: usize = 32;
/// What the set spends on each value, its index included.
const BYTES_PER_VALUE: usize = size_of::<DistinctValue>() + 32;

/// Distinct values, in the order in which they came.
#[derive(Clone, Default)]
struct ValueSet {
    members: Vec<DistinctValue>,
    /// The newest member that has each hash.
    newest: FxHashMap<u64, u32>,
}

#[derive(Clone)]
struct DistinctValue {
    value: State,
    /// The next older member with the same hash.
    older: u32,
}

impl ValueSet {
    fn values(&self) -> impl ExactSizeIterator<Item = &State> {
        self.members.iter().map(|member| &member.value)
    }

    /// Each comparison costs `price`: a domain without a hash compares with every member.
    fn contains(&self, value: &State, hash: u64, problem: &Problem, price: u64) -> Result<bool> {
        let mut next = self.newest.get(&hash).copied().unwrap_or(NONE);
        while let Some(member) = self.members.get(next as usize) {
            problem.scope().spend(price)?;
            if problem.domain().equal(&member.value, value, problem.scope())? {
                return Ok(true);
            }
            next = member.older;
        }
        Ok(false)
    }

    /// Returns whether the value is reachable and new.
    fn insert(&mut self, value: State, problem: &Problem, price: u64) -> Result<bool> {
        let hash = problem.domain().hash(&value, problem.scope())?;
        if !value.is_reachable() || self.contains(&value, hash, problem, price)? {
            return Ok(false);
        }
        ensure!(self.members.len() < NONE as usize, Limit, "more than {NONE} values reach one node");
        self.members.make_room(1)?;
        self.newest.try_reserve(1).map_err(|_| error!(OutOfMemory, "no memory for another value"))?;
        let older = self.newest.insert(hash, self.members.len() as u32).unwrap_or(NONE);
        self.members.push(DistinctValue { value, older });
        Ok(true)
    }
}

/// One visit passes one value through a node and its onward edges.
struct PathSearch<'a> {
    graph: &'a Graph,
    order: &'a Order,
    problem: &'a Problem,
    /// By node: what enters it, and how much of that has been passed on.
    sets: Vec<ValueSet>,
    passed: Vec<usize>,
    values: usize,
    sampled_characters: usize,
    /// The value that is being passed on, as it enters its node and as it leaves.
    current: [State; 2],
    trace: Option<Trace>,
    charge: Charge,
}

impl PathSearch<'_> {
    fn price(&self) -> u64 {
        let bytes = self.problem.scope().meter().peak() / (self.values + self.sets.len() + 1);
        1 + (bytes / BYTES_PER_UNIT).max(self.sampled_characters / CHARACTERS_PER_UNIT) as u64
    }

    fn offer(&mut self, node: u32, value: State, worklist: &mut Worklist) -> Result<()> {
        let price = self.price();
        self.problem.scope().spend(price)?;
        if self.sets[node as usize].insert(value.clone(), self.problem, price)? {
            self.values += 1;
            if self.values.is_multiple_of(VALUES_PER_SAMPLE) {
                self.sampled_characters = self.problem.domain().describe(&value, self.problem.scope())?.len();
            }
            self.charge.resize(self.sets.len() * size_of::<ValueSet>() + self.values * BYTES_PER_VALUE);
            worklist.insert(self.order.position(node));
        }
        self.problem.scope().meter().afford(0)
    }

    fn through(&self, site: Site, value: &State) -> Result<State> {
        self.problem.scope().spend(self.price() * self.problem.code().at(site).len() as u64)?;
        self.problem.through(site, value)
    }
}

impl Store for PathSearch<'_> {
    fn join_incoming(&mut self, position: u32) -> Result<Option<Update>> {
        let node = self.order.nodes()[position as usize] as usize;
        let next = self.sets[node].members.get(self.passed[node]);
        self.passed[node] += usize::from(next.is_some());
        self.current[0] = next.map(|member| member.value.clone()).unwrap_or_default();
        Ok(Some(Update::Path))
    }

    fn apply_transfer(&mut self, position: u32) -> Result<Transferred> {
        self.current[1] = self.through(Site::Node(self.order.nodes()[position as usize]), &self.current[0])?;
        Ok(Transferred::Changed)
    }

    fn queue_successors(&mut self, position: u32, worklist: &mut Worklist) -> Result<()> {
        let node = self.order.nodes()[position as usize];
        if self.passed[node as usize] < self.sets[node as usize].members.len() {
            worklist.insert(position);
        }
        for (edge, target) in self.graph.onward(node, self.problem.direction) {
            self.offer(target, self.through(Site::Edge(edge), &self.current[1])?, worklist)?;
        }
        Ok(())
    }

    fn finish_visit(&mut self, position: u32, _update: Option<Update>) -> Result<()> {
        let (node, [entering, leaving]) = (self.order.nodes()[position as usize], std::mem::take(&mut self.current));
        self.trace.as_mut().map_or(Ok(()), |trace| trace.report(node, Update::Path, entering, leaving, self.problem))
    }
}

/// What enters each node, and the joins at the ends of each site.
pub(crate) struct Paths {
    sets: Vec<ValueSet>,
    nodes: Vec<[State; 2]>,
    delivered: Vec<State>,
    _charge: Charge,
}

pub(super) fn solve(graph: &Graph, problem: &Problem, worklist: &mut Worklist, budget: &mut Budget) -> Result<Paths> {
    let order = graph.order(problem.walk(false))?;
    let charge = Charge::afford(problem.scope().meter(), graph.node_count() * size_of::<ValueSet>())?;
    let (mut sets, mut passed) = (Vec::new(), Vec::new());
    sets.try_extend_to(graph.node_count(), ValueSet::default())?;
    passed.try_extend_to(graph.node_count(), 0)?;
    let mut search = PathSearch {
        graph,
        order: &order,
        problem,
        sets,
        passed,
        values: 0,
        sampled_characters: 0,
        current: Default::default(),
        trace: Trace::of(problem),
        charge,
    };
    worklist.fill(order.nodes().len())?;
    for &node in order.nodes() {
        search.offer(node, source(graph, problem, node)?, worklist)?;
    }
    iterate(&mut search, &mut Sweeps, worklist, budget).map_err(|error| {
        let fullest = graph.nodes().rev().max_by_key(|&node| search.sets[node as usize].members.len()).unwrap_or(0);
        let (count, name) = (search.sets[fullest as usize].members.len(), graph.name(fullest));
        error.at(format_args!("no join over paths, after {count} distinct values at `{name}`"))
    })?;
    let mut paths = Paths { sets: search.sets, nodes: Vec::new(), delivered: Vec::new(), _charge: search.charge };
    paths.join_values(graph, problem).map(|()| paths)
}

fn source(graph: &Graph, problem: &Problem, node: u32) -> Result<State> {
    ProblemFlow::new(problem, problem.lattice()).source(node, graph.is_start(node, problem.direction))
}

impl Paths {
    /// Not done during the search, where most of it would be thrown away if that diverges.
    fn join_values(&mut self, graph: &Graph, problem: &Problem) -> Result<()> {
        self.nodes.try_extend_to(graph.node_count(), Default::default())?;
        self.delivered.try_extend_to(graph.edge_count(), State::Unreachable)?;
        let join = |into: &mut State, from: &State| problem.domain().join(into, from, problem.scope());
        for node in graph.nodes() {
            let [all_entering, all_leaving] = &mut self.nodes[node as usize];
            for entering in self.sets[node as usize].values() {
                let leaving = problem.through(Site::Node(node), entering)?;
                join(all_entering, entering)?;
                join(all_leaving, &leaving)?;
                for (edge, _) in graph.onward(node, problem.direction) {
                    join(&mut self.delivered[edge as usize], &problem.through(Site::Edge(edge), &leaving)?)?;
                }
            }
        }
        Ok(())
    }
}

impl Answer for Paths {
    fn state(&self, solution: &Solution, point: Point) -> Result<State> {
        let (problem, node) = (&solution.problem, solution.node_of(point.site) as usize);
        match (point.site, point.upstream(problem)) {
            (Site::Edge(edge), (_, true)) => Ok(self.delivered[edge as usize].clone()),
            (Site::Edge(_), ([], _)) | (_, (_, true)) => Ok(self.nodes[node][1].clone()),
            (_, ([], _)) => Ok(self.nodes[node][0].clone()),
            _ => self.alternatives(solution, point)?.iter().try_fold(State::Unreachable, |mut all, value| {
                problem.domain().join(&mut all, value, problem.scope()).map(|_| all)
            }),
        }
    }

    fn alternatives(&self, solution: &Solution, point: Point) -> Result<Vec<State>> {
        let (problem, node) = (&solution.problem, solution.node_of(point.site));
        let follow = |value: &State| {
            let is_edge = matches!(point.site, Site::Edge(_));
            let mut value = if is_edge { problem.through(Site::Node(node), value)? } else { value.clone() };
            problem.run(point.site, point.upstream(problem).0, &mut value).map(|()| value)
        };
        self.sets[node as usize].values().map(follow).collect()
    }

    fn check_own_constraints(&self, solution: &Solution) -> Option<Result<()>> {
        Some(self.check(solution))
    }
}

impl Paths {
    /// The joins need not be a fixpoint. Instead the sets are closed under the transfers, and the joins cover them.
    fn check(&self, solution: &Solution) -> Result<()> {
        let (graph, problem) = (&*solution.graph, &*solution.problem);
        let (domain, scope, direction) = (problem.domain(), problem.scope(), problem.direction);
        let confirm = |holds: bool, site, value: &State| match holds {
            true => Ok(()),
            false => {
                let value = domain.describe(value, scope)?;
                Err(error!(CheckFailed, "{}: {value} is missing from its values", describe_site(graph, site)))
            }
        };
        let is_kept = |node: u32, value: &State| {
            let hash = domain.hash(value, scope)?;
            let is_member = !value.is_reachable() || self.sets[node as usize].contains(value, hash, problem, 0)?;
            confirm(is_member, Site::Node(node), value)
        };
        let is_covered = |point: Point, value: &State| {
            confirm(domain.leq(value, &solution.state(point)?, scope)?, point.site, value)
        };
        for node in graph.nodes() {
            is_kept(node, &source(graph, problem, node)?)?;
            for entering in self.sets[node as usize].values() {
                let leaving = problem.through(Site::Node(node), entering)?;
                is_covered(Point::entering(Site::Node(node), direction), entering)?;
                is_covered(Point::leaving(Site::Node(node), direction), &leaving)?;
                for (edge, target) in graph.onward(node, direction) {
                    let delivered = problem.through(Site::Edge(edge), &leaving)?;
                    is_covered(Point::leaving(Site::Edge(edge), direction), &delivered)?;
                    is_kept(target, &delivered)?;
                }
            }
        }
        Ok(())
    }
}

impl Solution {
    /// The points before and after nodes at which this solution does not lie below `other`, a solution
    /// of the same problem: where a fixpoint is less precise than the join over paths, for one.
    pub(crate) fn less_precise_than(&self, other: &Solution) -> Result<Vec<Point>> {
        let (domain, scope) = (self.problem.domain(), self.problem.scope());
        let is_alike = domain.is(other.problem.domain()) && std::rc::Rc::ptr_eq(scope, other.problem.scope());
        ensure!(is_alike, InvalidArgument, "the solutions are not of one problem in one domain");
        ensure!(self.graph.nodes().eq(other.graph.nodes()), InvalidArgument, "the solutions' graphs have other nodes");
        let mut points = Vec::new();
        for point in self.graph.nodes().map(Site::Node).flat_map(|site| [Point::before(site), Point::after(site)]) {
            if !domain.leq(&self.state(point)?, &other.state(point)?, scope)? {
                points.try_push(point)?;
            }
        }
        Ok(points)
    }
}
