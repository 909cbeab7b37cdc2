//! Rewrites a problem so that each variable is forgotten once no statement can read it any more, which
//! keeps the groups of a relational domain small.
//!
//! Forgetting is `x := ?`, added to an assignment that is there already or at the end of an edge. So offsets
//! keep their meaning, and since the new problem has all the runs of the old, its solutions hold for that too.

use std::rc::Rc;

use super::{Solution, Solver};
use crate::domain::{Bits, FactSet, Join, SetView};
use crate::error::{ErrorKind, Result, TryGrow};
use crate::graph::{Direction, Graph, NONE};
use crate::lattice::Domain;
use crate::problem::{Point, Problem};
use crate::program::{Action, Code, Expr, Site, Stmt, Terms, Type, Var};

/// Where the sets would take more, only the variables that never leave their node or edge are forgotten.
const MOST_BYTES: usize = 1 << 28;

fn reads(statement: Stmt, problem: &Problem, mut visit: impl FnMut(Var)) {
    problem.each_variable(statement, &mut |var, is_written| _ = (!is_written).then(|| visit(var)));
}

fn writes(statement: Stmt, code: &Code) -> impl Iterator<Item = Var> {
    let pairs = if let Stmt::Assign(span) = statement { code.pairs(span) } else { &[] };
    pairs.iter().map(|pair| pair.0)
}

/// The live variables at both ends of each node and edge.
struct Liveness {
    /// By variable; `NONE` for one that every site writes before it reads it.
    facts: Vec<u32>,
    variables: Vec<Var>,
    /// Without it, every variable that has a fact counts as live.
    solution: Option<Solution>,
}

impl Liveness {
    fn of(solver: &mut Solver, graph: &Rc<Graph>, problem: &Problem) -> Result<Liveness> {
        let (code, terms) = (problem.code(), problem.scope().terms());
        let sites = || code.sites().filter(|(site, _)| matches!(site, Site::Node(_) | Site::Edge(_)));
        let (mut facts, mut variables, mut seen_in) = (Vec::new(), Vec::new(), Vec::new());
        facts.try_extend_to(terms.variable_count(), NONE)?;
        seen_in.try_extend_to(terms.variable_count(), usize::MAX)?;
        variables.make_room(terms.variable_count())?;
        // Each site's first occurrence of each variable, and where those of each site end.
        let (mut firsts, mut ends) = (Vec::new(), Vec::new());
        for (_, statements) in sites() {
            firsts.make_room(terms.variable_count())?;
            for &statement in statements {
                let mut meet = |var: Var, writes: bool| {
                    if std::mem::replace(&mut seen_in[var.index()], ends.len()) != ends.len() {
                        firsts.push((var, writes));
                        if !writes && facts[var.index()] == NONE {
                            facts[var.index()] = variables.len() as u32;
                            variables.push(var);
                        }
                    }
                };
                problem.each_variable(statement, &mut meet);
            }
            ends.try_push(firsts.len())?;
        }
        let bits = Bits::new(Join::Union, variables.len() as u64)?;
        let mut liveness = Problem::new(Domain::new(bits), Direction::Backward);
        liveness.options.max_bytes = problem.options.max_bytes.min(MOST_BYTES);
        let (mut start, mut lists) = (0, [Vec::new(), Vec::new()]);
        for ((site, _), &end) in sites().zip(&ends) {
            for (list, wanted) in lists.iter_mut().zip([false, true]) {
                let listed = firsts[start..end].iter().filter(|first| first.1 == wanted);
                list.clear();
                list.make_room(end - start)?;
                list.extend(listed.map(|first| facts[first.0.index()]).filter(|&fact| fact != NONE));
            }
            liveness.add(site, Action::GenKill { generated: &lists[0], killed: &lists[1] })?;
            start = end;
        }
        let solution = match solver.solve(graph, &Rc::new(liveness)) {
            Err(error) if error.kind() == ErrorKind::MemoryBudget => None,
            solution => Some(solution?),
        };
        Ok(Liveness { facts, variables, solution })
    }

    fn at(&self, point: Point) -> Option<SetView<'_>> {
        self.solution.as_ref()?.stored_set(point)?
    }

    fn has(&self, set: Option<SetView<'_>>, var: Var) -> bool {
        let fact = self.facts[var.index()];
        fact != NONE && set.is_none_or(|set| set.contains(fact))
    }
}

struct Rewriter<'a> {
    problem: &'a Problem,
    old: &'a Code,
    new: Code,
    terms: &'a Terms,
    liveness: &'a Liveness,
    /// The expression `?` of each type.
    unknowns: &'a [(Type, Expr)],
    /// By variable: the last site in which it was met going backward, and whether it was then live.
    marks: Vec<(Option<Site>, bool)>,
    /// Of one site, last statement first: its index, a variable that is dead after it, and whether it writes that.
    deaths: Vec<(usize, Var, bool)>,
    pairs: Vec<(Var, Expr)>,
}

impl Rewriter<'_> {
    fn find_deaths(&mut self, site: Site) -> Result<()> {
        let live_after = self.liveness.at(Point::after(site));
        for (index, &statement) in self.old.at(site).iter().enumerate().rev() {
            self.deaths.make_room(2 * self.marks.len())?;
            let mut meet = |var: Var, writes: bool| {
                let (seen_in, is_live) = std::mem::replace(&mut self.marks[var.index()], (Some(site), !writes));
                if !(if seen_in == Some(site) { is_live } else { self.liveness.has(live_after, var) }) {
                    self.deaths.push((index, var, writes));
                }
            };
            writes(statement, self.old).for_each(|var| meet(var, true));
            reads(statement, self.problem, |var| meet(var, false));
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
        self.find_deaths(site)?;
        for (index, &statement) in self.old.at(site).iter().enumerate() {
            let first = self.deaths.iter().rposition(|death| death.0 != index).map_or(0, |later| later + 1);
            dead.make_room(2 * (self.deaths.len() - first))?;
            dead.extend(self.deaths[first..].iter().filter(|death| !death.2).map(|death| death.1));
            match statement {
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
        let live = self.liveness.at(Point::before(Site::Node(node)));
        let edges = graph.onward(node, Direction::Backward).map(|(edge, _)| Site::Edge(edge));
        let written = edges.flat_map(|site| self.old.at(site)).flat_map(|&statement| writes(statement, self.old));
        dead.extend(written.filter(|&var| !self.liveness.has(live, var)));
        dead.sort_unstable();
        dead.dedup();
    }

    fn rewrite_all(&mut self, graph: &Graph) -> Result<()> {
        let (mut dead, mut on_edge) = (Vec::new(), Vec::new());
        let width = self.liveness.variables.len().div_ceil(64);
        for node in graph.nodes() {
            dead.clear();
            self.dead_on_entry(graph, node, &mut dead);
            self.rewrite(Site::Node(node), &mut dead)?;
            let live = self.liveness.at(Point::after(Site::Node(node)));
            for site in graph.onward(node, Direction::Forward).map(|(edge, _)| Site::Edge(edge)) {
                on_edge.clone_from(&dead);
                if let Some((live, needed)) = live.zip(self.liveness.at(Point::before(site))) {
                    let mut dying = FactSet::of(live, width);
                    dying.subtract(needed);
                    on_edge.extend(dying.view().members().map(|fact| self.liveness.variables[fact as usize]));
                }
                self.rewrite(site, &mut on_edge)?;
                if !on_edge.is_empty() {
                    self.append_assignment(site, &[], &mut on_edge)?;
                }
            }
        }
        for (site, statements) in self.old.sites().filter(|(site, _)| !matches!(site, Site::Node(_) | Site::Edge(_))) {
            for &statement in statements {
                self.new.append_copy(site, statement, self.old)?;
            }
        }
        Ok(())
    }
}

/// Whether the option is set and can help. A callback or a call may read any variable.
#[inline]
pub(super) fn applies(problem: &Problem) -> bool {
    problem.options.forget_dead == Some(true)
        && problem.direction == Direction::Forward
        && problem.is_plain()
        && problem.domain().numeric().is_some_and(|numeric| numeric.is_relational())
}

pub(super) fn with_dead_forgotten(solver: &mut Solver, graph: &Rc<Graph>, problem: &Problem) -> Result<Problem> {
    let mut unknowns: Vec<(Type, Expr)> = Vec::new();
    let mut terms = problem.scope().terms_mut();
    terms.reuse_equal_terms();
    for var in 0..terms.variable_count() as u32 {
        let ty = terms.var_type(Var(var));
        if unknowns.iter().all(|known| known.0 != ty) {
            unknowns.push((ty, terms.any(ty)?));
        }
    }
    drop(terms);
    let (liveness, terms) = (Liveness::of(solver, graph, problem)?, problem.scope().terms());
    let mut rewriter = Rewriter {
        problem,
        old: problem.code(),
        new: Code::default(),
        terms: &terms,
        liveness: &liveness,
        unknowns: &unknowns,
        marks: Vec::new(),
        deaths: Vec::new(),
        pairs: Vec::new(),
    };
    rewriter.marks.try_extend_to(terms.variable_count(), (None, false))?;
    rewriter.rewrite_all(graph)?;
    let mut rewritten = problem.clone();
    *rewritten.code_mut() = rewriter.new;
    liveness.solution.into_iter().for_each(|solution| solver.recycle(solution.values));
    Ok(rewritten)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Shape, check_program, check_random_programs, load, random_program, solve};

    #[test]
    fn a_value_is_known_from_its_definition_to_its_last_use() {
        let program = "var a b c d e p : int\nentry A\nA: a := 1; b := 2; c := a + 2; d := 4; e := 5\n\
                       A -> B: assume c > 0; p := 6\nA -> C\nB: assert d == 4\nB -> C\nC: assert e == 5";
        let solution = check_program("octagon/forget-dead=true", program);
        let text = |site, offset| {
            let state = solution.state(Point { site, offset }).unwrap();
            solution.problem.domain().describe(&state, solution.problem.scope()).unwrap()
        };
        assert_eq!(text(Site::Node(0), 2), "a == 1, b == 2");
        assert_eq!(text(Site::Node(0), 3), "c == 3");
        assert_eq!(text(Site::Edge(0), 0), "c == 3, d == 4, e == 5");
        assert_eq!(text(Site::Node(1), 0), "d == 4, e == 5, p == 6");
        assert_eq!(text(Site::Edge(1), Point::END), "e == 5");
        assert_eq!(text(Site::Edge(2), Point::END), "e == 5");
    }

    #[test]
    fn the_other_parts_of_a_product_keep_their_statements() {
        let program = "var x : int\nentry A\nboundary *: kill 3; kill 2; map _ -> lo\nA: x := 1; gen 0\n\
                       A -> B: gen 1; map lo -> mid\nB: assert x == 1";
        let solution = solve("product(octagon, bits may 4, finite(lo < mid < hi))/forget-dead=true", program).unwrap();
        let state = solution.state(Point::before(Site::Node(1))).unwrap();
        let text = solution.problem.domain().describe(&state, solution.problem.scope()).unwrap();
        assert_eq!(text, "(x == 1; {0, 1}; mid)");
    }

    /// Searches the paths from a point for a read of `var` that no write precedes.
    fn is_live(graph: &Graph, problem: &Problem, var: Var, start: (Site, usize)) -> bool {
        let code = problem.code();
        let (mut pending, mut seen) = (vec![start], std::collections::BTreeSet::new());
        while let Some((site, offset)) = pending.pop() {
            match (code.at(site).get(offset), site) {
                _ if !seen.insert((site, offset)) => {}
                (Some(&statement), _) => {
                    let mut is_read = false;
                    reads(statement, problem, |read| is_read |= read == var);
                    if is_read {
                        return true;
                    }
                    pending.extend(writes(statement, code).all(|written| written != var).then_some((site, offset + 1)));
                }
                (_, Site::Edge(edge)) => pending.push((Site::Node(graph.ends(edge, Direction::Forward).unwrap().1), 0)),
                (_, Site::Node(node)) => {
                    pending.extend(graph.onward(node, Direction::Forward).map(|(edge, _)| (Site::Edge(edge), 0)));
                }
                _ => {}
            }
        }
        false
    }

    #[test]
    fn only_dead_variables_are_forgotten() {
        let mut forgotten = 0;
        for (shape, seed) in (0..40).flat_map(|seed| [(Shape::Linear, seed), (Shape::Ssa, seed)]) {
            let (graph, old) = load("karr", &random_program(shape, seed)).unwrap();
            let graph = Rc::new(graph);
            let new = with_dead_forgotten(&mut Solver::default(), &graph, &old).unwrap();
            for (site, statements) in new.code().sites() {
                for (index, &statement) in statements.iter().enumerate() {
                    let own: Vec<Var> =
                        old.code().at(site).get(index).map_or(vec![], |&own| writes(own, old.code()).collect());
                    for var in writes(statement, new.code()).filter(|var| !own.contains(var)) {
                        assert!(!is_live(&graph, &old, var, (site, index + 1)), "{shape:?} {seed}: {var:?} at {site}");
                        forgotten += 1;
                    }
                }
            }
        }
        assert!(forgotten > 500, "{forgotten}");
    }

    #[test]
    fn solutions_cover_random_runs() {
        for shape in [Shape::Mixed, Shape::Linear, Shape::Ssa] {
            check_random_programs("octagon/forget-dead=true", shape, 20);
        }
    }
}
