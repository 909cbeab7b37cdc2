//! Where each variable dies, found by walking back from its reads. Sets of live variables would take nodes times
//! variables; a walk costs the size of one live range, and is cut off.

use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph, NONE};
use crate::problem::{Problem, check_site};
use crate::program::{Site, Var};

/// A variable whose live range touches more edges than this counts as live everywhere.
pub(super) const MOST_EDGES: usize = 8192;

/// All that one node or edge does with one variable.
#[derive(Clone, Copy)]
pub(super) struct Mention {
    site: Site,
    pub(super) var: Var,
    /// Whether the site reads the value that enters it. If not, it overwrites that.
    is_read_first: bool,
    pub(super) is_written: bool,
    pub(super) is_live_after: bool,
}

pub(super) struct Liveness {
    /// Ascending by site.
    mentions: Vec<Mention>,
    /// Ascending: each edge with the variables that are live after its source, and that it has no need of.
    unneeded: Vec<(u32, Var)>,
}

impl Liveness {
    pub(super) fn of(graph: &Graph, problem: &Problem) -> Result<Liveness> {
        let mut mentions = list_mentions(graph, problem)?;
        let mut by_variable = Vec::new();
        by_variable.make_room(mentions.len())?;
        by_variable.extend(mentions.iter().zip(0u32..).map(|(mention, index)| (mention.var, index)));
        by_variable.sort_unstable();
        let mut range = LiveRange::within(graph)?;
        let mut unneeded = Vec::new();
        for group in by_variable.chunk_by(|a, b| a.0 == b.0) {
            let own = || group.iter().map(|&(_, index)| index as usize);
            let is_complete = range.find(group[0].0, own().map(|index| mentions[index]));
            for index in own() {
                mentions[index].is_live_after = !is_complete || range.goes_on_after(mentions[index].site);
            }
            if is_complete {
                range.list_unneeded(&mut unneeded)?;
            }
        }
        unneeded.sort_unstable();
        Ok(Liveness { mentions, unneeded })
    }

    pub(super) fn mentions_at(&self, site: Site) -> impl Iterator<Item = &Mention> {
        let first = self.mentions.partition_point(|mention| mention.site < site);
        self.mentions[first..].iter().take_while(move |mention| mention.site == site)
    }

    pub(super) fn unneeded_on(&self, edge: u32) -> impl Iterator<Item = Var> {
        let first = self.unneeded.partition_point(|death| death.0 < edge);
        self.unneeded[first..].iter().take_while(move |death| death.0 == edge).map(|death| death.1)
    }
}

fn list_mentions(graph: &Graph, problem: &Problem) -> Result<Vec<Mention>> {
    let count = problem.scope().terms().variable_count();
    let mut mentions: Vec<Mention> = Vec::new();
    let mut latest = Vec::new();
    latest.try_extend_to(count, usize::MAX)?;
    for (site, statements) in problem.code().sites() {
        if !matches!(site, Site::Node(_) | Site::Edge(_)) || check_site(graph, site).is_err() {
            continue;
        }
        mentions.make_room(count)?;
        for &statement in statements {
            problem.each_variable(statement, &mut |var, is_written| match mentions
                .get_mut(latest[var.index()])
                .filter(|mention| mention.site == site)
            {
                Some(mention) => mention.is_written |= is_written,
                None => {
                    latest[var.index()] = mentions.len();
                    mentions.push(Mention { site, var, is_read_first: !is_written, is_written, is_live_after: false });
                }
            });
        }
    }
    Ok(mentions)
}

/// Each mark is the number of the last variable of which it was true, so nothing is cleared between variables.
#[derive(Clone, Copy)]
struct Marks {
    is_overwritten: u32,
    is_live_before: u32,
    /// For nodes only.
    is_live_after: u32,
}

/// That of one variable at a time.
struct LiveRange<'a> {
    graph: &'a Graph,
    var: u32,
    nodes: Vec<Marks>,
    edges: Vec<Marks>,
    /// The nodes before which the variable is live, and whose edges have not been followed yet.
    pending: Vec<u32>,
    /// The nodes after which it is live.
    left: Vec<u32>,
}

impl<'a> LiveRange<'a> {
    fn within(graph: &'a Graph) -> Result<Self> {
        let unmarked = Marks { is_overwritten: NONE, is_live_before: NONE, is_live_after: NONE };
        let mut range =
            LiveRange { graph, var: NONE, nodes: Vec::new(), edges: Vec::new(), pending: Vec::new(), left: Vec::new() };
        range.nodes.try_extend_to(graph.node_count(), unmarked)?;
        range.edges.try_extend_to(graph.edge_count(), unmarked)?;
        range.pending.make_room(graph.node_count())?;
        range.left.make_room(graph.node_count())?;
        Ok(range)
    }

    /// Returns false if the range is too large.
    fn find(&mut self, var: Var, mentions: impl Iterator<Item = Mention> + Clone) -> bool {
        self.var = var.0;
        self.pending.clear();
        self.left.clear();
        for mention in mentions.clone().filter(|mention| !mention.is_read_first) {
            let (node, _) = self.ends(mention.site);
            match mention.site {
                Site::Edge(edge) => self.edges[edge as usize].is_overwritten = var.0,
                _ => self.nodes[node as usize].is_overwritten = var.0,
            }
        }
        for mention in mentions.filter(|mention| mention.is_read_first) {
            match mention.site {
                Site::Edge(edge) => self.cross(edge, self.ends(mention.site).0),
                site => self.enter(self.ends(site).0),
            }
        }
        let graph = self.graph;
        let mut room = MOST_EDGES;
        while let Some(node) = self.pending.pop() {
            for (edge, source) in graph.onward(node, Direction::Backward) {
                let Some(less) = room.checked_sub(1) else { return false };
                room = less;
                if self.edges[edge as usize].is_overwritten != var.0 {
                    self.cross(edge, source);
                }
            }
        }
        self.left.iter().flat_map(|&node| graph.onward(node, Direction::Forward)).nth(MOST_EDGES).is_none()
    }

    /// Where values come from, and where they go. For a node both are itself.
    fn ends(&self, site: Site) -> (u32, u32) {
        match site {
            Site::Edge(edge) => self.graph.ends(edge, Direction::Forward).unwrap_or_default(),
            Site::Node(node) | Site::Boundary(node) => (node, node),
            Site::Boundaries => Default::default(),
        }
    }

    /// Makes the variable live before the edge, and so after its source.
    fn cross(&mut self, edge: u32, source: u32) {
        self.edges[edge as usize].is_live_before = self.var;
        let marks = &mut self.nodes[source as usize];
        if std::mem::replace(&mut marks.is_live_after, self.var) != self.var {
            self.left.push(source);
            if marks.is_overwritten != self.var {
                self.enter(source);
            }
        }
    }

    /// Makes the variable live before the node.
    fn enter(&mut self, node: u32) {
        if std::mem::replace(&mut self.nodes[node as usize].is_live_before, self.var) != self.var {
            self.pending.push(node);
        }
    }

    fn goes_on_after(&self, site: Site) -> bool {
        let next = &self.nodes[self.ends(site).1 as usize];
        self.var == if matches!(site, Site::Edge(_)) { next.is_live_before } else { next.is_live_after }
    }

    fn list_unneeded(&self, unneeded: &mut Vec<(u32, Var)>) -> Result<()> {
        let onward = self.left.iter().flat_map(|&node| self.graph.onward(node, Direction::Forward));
        let mut edges = onward.filter(|&(edge, _)| self.edges[edge as usize].is_live_before != self.var);
        edges.try_for_each(|(edge, _)| unneeded.try_push((edge, Var(self.var))))
    }
}
