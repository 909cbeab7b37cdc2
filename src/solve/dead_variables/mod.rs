//! Rewrites a problem so that each variable is forgotten once no statement can read it any more, which
//! keeps the groups of a relational domain small.
//!
//! Forgetting is `x := ?`, added to an assignment that is there already or at the end of an edge. So offsets
//! keep their meaning, and since the new problem has all the runs of the old, its solutions hold for that too.

mod liveness;
mod temporaries;
#[cfg(test)]
mod tests;

use liveness::Liveness;
pub(super) use temporaries::{Fate, Temporaries, with_definitions_in_place};

use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph};
use crate::problem::Problem;
use crate::program::{Action, Code, Expr, Site, Stmt, Terms, Type, Var};

/// Whether the option is set and can help.
#[inline]
pub(super) fn applies(problem: &Problem) -> bool {
    problem.options.forget_dead == Some(true)
        && shows_all_reads(problem)
        && problem.domain().numeric().is_some_and(|numeric| numeric.is_relational())
}

/// A callback or a call may read any variable.
#[inline]
pub(super) fn shows_all_reads(problem: &Problem) -> bool {
    problem.direction == Direction::Forward && problem.is_plain()
}

pub(super) fn with_dead_forgotten(graph: &Graph, problem: &Problem) -> Result<Problem> {
    rewritten(graph, problem, &Temporaries::default())
}

/// As `with_dead_forgotten`, and the temporaries are never assigned.
pub(super) fn with_dead_and_temporaries_left_out(graph: &Graph, problem: &Problem) -> Result<(Problem, Temporaries)> {
    let (problem, temporaries) = with_definitions_in_place(graph, problem, Fate::LeftOut)?;
    Ok((rewritten(graph, &problem, &temporaries)?, temporaries))
}

fn rewritten(graph: &Graph, problem: &Problem, temporaries: &Temporaries) -> Result<Problem> {
    let unknowns = unknown_of_each_type(&mut problem.scope().terms_mut())?;
    let (liveness, terms) = (Liveness::of(graph, problem)?, problem.scope().terms());
    let mut rewriter = Rewriter {
        problem,
        old: problem.code(),
        new: Code::default(),
        terms: &terms,
        liveness: &liveness,
        temporaries,
        unknowns: &unknowns,
        is_live: Vec::new(),
        deaths: Vec::new(),
        pairs: Vec::new(),
    };
    rewriter.is_live.try_extend_to(terms.variable_count(), false)?;
    rewriter.rewrite_all(graph)?;
    Ok(problem.with_code(rewriter.new))
}

fn unknown_of_each_type(terms: &mut Terms) -> Result<Vec<(Type, Expr)>> {
    let mut unknowns: Vec<(Type, Expr)> = Vec::new();
    terms.reuse_equal_terms();
    for var in 0..terms.variable_count() as u32 {
        let ty = terms.var_type(Var(var));
        if unknowns.iter().all(|known| known.0 != ty) {
            unknowns.push((ty, terms.any(ty)?));
        }
    }
    Ok(unknowns)
}

fn writes(statement: Stmt, code: &Code) -> impl Iterator<Item = Var> {
    let pairs = if let Stmt::Assign(span) = statement { code.pairs(span) } else { &[] };
    pairs.iter().map(|pair| pair.0)
}

fn copy_boundaries(old: &Code, new: &mut Code) -> Result<()> {
    for (site, statements) in old.sites().filter(|(site, _)| !matches!(site, Site::Node(_) | Site::Edge(_))) {
        statements.iter().try_for_each(|&statement| new.append_copy(site, statement, old))?;
    }
    Ok(())
}

struct Rewriter<'a> {
    problem: &'a Problem,
    old: &'a Code,
    new: Code,
    terms: &'a Terms,
    liveness: &'a Liveness,
    temporaries: &'a Temporaries,
    /// The expression `?` of each type.
    unknowns: &'a [(Type, Expr)],
    /// By variable, for those of the site that is being read backward.
    is_live: Vec<bool>,
    /// Of one site, last statement first: its index, a variable that is dead after it, and whether it writes that.
    deaths: Vec<(usize, Var, bool)>,
    pairs: Vec<(Var, Expr)>,
}

impl Rewriter<'_> {
    fn find_deaths(&mut self, site: Site) -> Result<()> {
        for mention in self.liveness.mentions_at(site) {
            self.is_live[mention.var.index()] = mention.is_live_after;
        }
        for (index, &statement) in self.old.at(site).iter().enumerate().rev() {
            self.deaths.make_room(2 * self.is_live.len())?;
            let mut meet = |var: Var, writes: bool| {
                if !std::mem::replace(&mut self.is_live[var.index()], !writes) && !self.temporaries.contains(var) {
                    self.deaths.push((index, var, writes));
                }
            };
            writes(statement, self.old).for_each(|var| meet(var, true));
            self.problem.each_variable(statement, &mut |var, is_written| _ = (!is_written).then(|| meet(var, false)));
        }
        Ok(())
    }

    /// Appends the assignment, which also forgets those of `dead` that it does not write.
    fn append_assignment(&mut self, site: Site, pairs: &[(Var, Expr)], dead: &mut Vec<Var>) -> Result<()> {
        let unknown = |var| self.unknowns.iter().find(|known| known.0 == self.terms.var_type(var)).map(|known| known.1);
        self.pairs.clear();
        self.pairs.make_room(pairs.len() + dead.len())?;
        self.pairs.extend_from_slice(pairs);
        self.pairs.extend(dead.drain(..).filter_map(|var| Some((var, unknown(var)?))));
        self.pairs.sort_by_key(|pair| pair.0);
        self.pairs.dedup_by_key(|pair| pair.0);
        let statement = self.new.store(Action::Assign(&self.pairs))?;
        self.new.append(site, statement)
    }

    /// `dead` holds the variables that are still to be forgotten, before and after.
    fn rewrite(&mut self, site: Site, dead: &mut Vec<Var>) -> Result<()> {
        if !self.old.at(site).is_empty() {
            self.find_deaths(site)?;
        }
        for (index, &statement) in self.old.at(site).iter().enumerate() {
            let first = self.deaths.iter().rposition(|death| death.0 != index).map_or(0, |later| later + 1);
            dead.make_room(2 * (self.deaths.len() - first))?;
            dead.extend(self.deaths[first..].iter().filter(|death| !death.2).map(|death| death.1));
            match statement {
                // A query needs the operands of a temporary, so they stay until there is more to do.
                Stmt::Assign(span) if self.old.pairs(span).iter().all(|pair| self.temporaries.contains(pair.0)) => {
                    self.append_assignment(site, &[], &mut Vec::new())?
                }
                Stmt::Assign(span) => self.append_assignment(site, self.old.pairs(span), dead)?,
                _ => self.new.append_copy(site, statement, self.old)?,
            }
            // What an edge writes stays for the start of its target, where a host asks for a phi.
            let written = self.deaths.drain(first..).filter(|death| death.2 && matches!(site, Site::Node(_)));
            dead.extend(written.map(|death| death.1));
        }
        Ok(())
    }

    /// The variables that the ways into `node` leave behind, and that are dead there.
    fn dead_on_entry(&self, graph: &Graph, node: u32, dead: &mut Vec<Var>) {
        let edges = graph.onward(node, Direction::Backward).map(|(edge, _)| Site::Edge(edge));
        let assigns = |&site: &Site| self.old.at(site).iter().any(|&it| writes(it, self.old).next().is_some());
        let mentions = edges.filter(assigns).flat_map(|site| self.liveness.mentions_at(site));
        dead.extend(mentions.filter(|it| it.is_written && !it.is_live_after).map(|it| it.var));
        dead.sort_unstable();
        dead.dedup();
    }

    fn rewrite_all(&mut self, graph: &Graph) -> Result<()> {
        let (mut dead, mut on_edge) = (Vec::new(), Vec::new());
        for node in graph.nodes() {
            dead.clear();
            self.dead_on_entry(graph, node, &mut dead);
            self.rewrite(Site::Node(node), &mut dead)?;
            for (edge, _) in graph.onward(node, Direction::Forward) {
                on_edge.clone_from(&dead);
                on_edge.extend(self.liveness.unneeded_on(edge));
                self.rewrite(Site::Edge(edge), &mut on_edge)?;
                if !on_edge.is_empty() {
                    self.append_assignment(Site::Edge(edge), &[], &mut on_edge)?;
                }
            }
        }
        copy_boundaries(self.old, &mut self.new)
    }
}
