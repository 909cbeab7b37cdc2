//! Puts the definitions of temporaries in place of their uses, so that a solve need not hold them at all.
//!
//! A *temporary* has one assignment, in a node, and is read at most once on each way through that node and its edges.
//! In three-address code that is more than half of all variables. Its value is worked out when a query asks for it.
//! A condition on it now refines its operands, and an octagon sees the steps of a midpoint as one expression.

use crate::domain::values::may_hold;
use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph};
use crate::problem::{Point, Problem};
use crate::program::{Action, Code, Expr, Site, Stmt, Terms, Var};

/// The most operators in a definition that is put in place, and in an expression that takes it in.
const LARGEST: u32 = 24;

/// How a variable is read.
#[derive(Clone, Copy, PartialEq)]
enum Readers {
    None,
    /// Once, by this statement.
    Statement {
        node: u32,
        offset: u32,
    },
    /// By `count` of the edges out of a node: by each once, before it assigns anything.
    Edges {
        node: u32,
        count: u32,
        latest: u32,
    },
    Many,
}

#[derive(Clone, Copy)]
struct Usage {
    readers: Readers,
    assignments: u8,
    /// The node and the offset of the latest assignment that the rewriting has passed.
    assigned_at: Option<(u32, u32)>,
    /// The value of its only assignment, in terms of variables that are no temporaries.
    value: Option<Expr>,
}

/// A temporary has its `value` in `node` from offset `first` to offset `last`. With `Point::END` for the latter, it also
/// has it on the node's edges, until they assign something.
#[derive(Clone, Copy)]
struct Definition {
    value: Expr,
    node: u32,
    first: u32,
    last: u32,
}

/// By variable.
#[derive(Clone, Default)]
pub(in crate::solve) struct Temporaries(Vec<Option<Definition>>);

impl Temporaries {
    pub(super) fn contains(&self, var: Var) -> bool {
        self.0.get(var.index()).is_some_and(Option::is_some)
    }

    /// What a variable equals at a point of the host's problem, if it is a temporary that is in use there.
    fn value_at(&self, var: Var, point: Point, graph: &Graph, problem: &Problem) -> Option<Expr> {
        let Definition { value, node, first, last } = (*self.0.get(var.index())?)?;
        let passed = point.upstream(problem).0;
        let is_in_use = match point.site {
            Site::Edge(_) => last == Point::END && !passed.iter().any(|it| matches!(it, Stmt::Assign(_))),
            _ => (first..=last).contains(&(passed.len() as u32)),
        };
        (is_in_use && problem.node_of(graph, point.site) == node).then_some(value)
    }

    /// An expression with the same values at the point, in terms of the variables that the solve has held.
    pub(in crate::solve) fn expand(&self, expr: Expr, point: Point, graph: &Graph, problem: &Problem) -> Expr {
        let value_of = |var| self.value_at(var, point, graph, problem);
        // At the limits on expressions, the temporaries can be anything.
        problem.scope().terms_mut().substituted(expr, &value_of).unwrap_or(expr)
    }

    /// Those in use at the point, with their values.
    pub(in crate::solve) fn at(&self, point: Point, graph: &Graph, problem: &Problem) -> Vec<(Var, Expr)> {
        let code = problem.code();
        let statements = code.at(Site::Node(problem.node_of(graph, point.site))).iter();
        let targets = statements.flat_map(|&statement| super::writes(statement, code));
        targets.filter_map(|var| Some((var, self.value_at(var, point, graph, problem)?))).collect()
    }
}

/// What is to become of the temporaries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::solve) enum Fate {
    /// Nothing reads them any more.
    LeftOut,
    /// The solve holds them as it does any variable. A definition is added only where it can tell more than they do.
    Held,
}

/// The assignments to the temporaries stay in the new problem, and keep their operands live.
pub(in crate::solve) fn with_definitions_in_place(
    graph: &Graph,
    problem: &Problem,
    fate: Fate,
) -> Result<(Problem, Temporaries)> {
    let usages = survey(graph, problem)?;
    let mut temporaries = Temporaries::default();
    temporaries.0.try_extend_to(usages.len(), None)?;
    let (old, terms) = (problem.code(), &mut *problem.scope().terms_mut());
    terms.reuse_equal_terms();
    let mut inliner = Inliner { old, new: Code::default(), terms, fate, usages, temporaries, pairs: Vec::new() };
    for node in graph.nodes() {
        inliner.rewrite_node(graph, node)?;
    }
    super::copy_boundaries(old, &mut inliner.new)?;
    Ok((problem.with_code(inliner.new), inliner.temporaries))
}

fn survey(graph: &Graph, problem: &Problem) -> Result<Vec<Usage>> {
    let (code, terms) = (problem.code(), problem.scope().terms());
    let mut usages = Vec::new();
    let unused = Usage { readers: Readers::None, assignments: 0, assigned_at: None, value: None };
    usages.try_extend_to(terms.variable_count(), unused)?;
    for (site, statements) in code.sites() {
        let node = problem.node_of(graph, site);
        let mut has_assigned = false;
        for (&statement, offset) in statements.iter().zip(0..) {
            for expr in code.expressions(statement) {
                let reader = match site {
                    _ if terms.size(expr) > LARGEST => Readers::Many,
                    Site::Node(_) => Readers::Statement { node, offset },
                    Site::Edge(edge) if !has_assigned => Readers::Edges { node, count: 1, latest: edge },
                    _ => Readers::Many,
                };
                terms.each_variable(expr, &mut |var| usages[var.index()].readers.add(reader));
            }
            for var in super::writes(statement, code) {
                usages[var.index()].assignments = usages[var.index()].assignments.saturating_add(1);
                has_assigned = true;
            }
        }
    }
    Ok(usages)
}

impl Readers {
    fn add(&mut self, reader: Readers) {
        *self = match (*self, reader) {
            (Readers::None, _) => reader,
            (Readers::Edges { node, count, latest }, Readers::Edges { node: source, latest: edge, .. })
                if node == source && latest != edge =>
            {
                Readers::Edges { node, count: count + 1, latest: edge }
            }
            _ => Readers::Many,
        }
    }
}

struct Inliner<'a> {
    old: &'a Code,
    new: Code,
    terms: &'a mut Terms,
    fate: Fate,
    usages: Vec<Usage>,
    temporaries: Temporaries,
    pairs: Vec<(Var, Expr)>,
}

impl Inliner<'_> {
    fn rewrite_node(&mut self, graph: &Graph, node: u32) -> Result<()> {
        let statements = self.old.at(Site::Node(node));
        for (&statement, offset) in statements.iter().zip(0..) {
            self.adopt_operands(statement, node, offset, None);
            self.rewrite(Site::Node(node), statement)?;
            if let Stmt::Assign(_) = statement {
                self.note_assignment(node, offset);
            }
        }
        let edges = graph.onward(node, Direction::Forward).map(|(edge, _)| Site::Edge(edge));
        let edge_count = graph.onward(node, Direction::Forward).count() as u32;
        for site in edges {
            for &statement in self.old.at(site) {
                self.adopt_operands(statement, node, Point::END, Some(edge_count));
                self.rewrite(site, statement)?;
            }
        }
        Ok(())
    }

    /// Takes note of `pairs`, which is the statement that was rewritten last.
    fn note_assignment(&mut self, node: u32, offset: u32) {
        for &(var, _) in &self.pairs {
            self.usages[var.index()].assigned_at = Some((node, offset));
        }
        let [(var, value)] = self.pairs[..] else { return };
        let usage = &mut self.usages[var.index()];
        if usage.assignments == 1 && usage.readers == Readers::None && self.terms.is_total(value) {
            self.temporaries.0[var.index()] = Some(Definition { value, node, first: offset + 1, last: offset + 1 });
        } else if usage.assignments == 1 && usage.readers != Readers::Many && self.terms.size(value) <= LARGEST {
            usage.value = Some(value);
        }
    }

    /// Makes temporaries of those variables that the statement reads, and whose definitions still give their values.
    fn adopt_operands(&mut self, statement: Stmt, node: u32, offset: u32, edge_count: Option<u32>) {
        let Inliner { old, terms, usages, temporaries, .. } = self;
        let mut adopt = |var: Var| {
            let Usage { readers, assigned_at: Some(at), value: Some(value), .. } = usages[var.index()] else { return };
            let mut is_current = at.0 == node;
            let is_newer = |other: (u32, u32)| other.0 == node && other.1 >= at.1;
            terms.each_variable(value, &mut |operand| {
                is_current &= !usages[operand.index()].assigned_at.is_some_and(is_newer);
            });
            // A run that the definition stops is to stop on each edge.
            let is_always_read = !matches!(readers, Readers::Edges { count, .. } if Some(count) != edge_count);
            if is_current && (is_always_read || terms.is_total(value)) {
                temporaries.0[var.index()] = Some(Definition { value, node, first: at.1 + 1, last: offset });
            }
        };
        old.expressions(statement).for_each(|expr| terms.each_variable(expr, &mut adopt));
    }

    fn rewrite(&mut self, site: Site, statement: Stmt) -> Result<()> {
        let Inliner { old, new, terms, fate, temporaries, pairs, .. } = self;
        let value_of = |var: Var| temporaries.0[var.index()].map(|definition| definition.value);
        let rewritten = match statement {
            Stmt::Assign(given) => {
                pairs.clear();
                for &(var, value) in old.pairs(given) {
                    pairs.try_push((var, terms.substituted(value, &value_of)?))?;
                }
                // A single operand has an exact relation to the target, which its definition would take away.
                let has_several = |&(_, value): &(Var, Expr)| terms.occurrences(value) > 1;
                let is_replaced = *fate == Fate::LeftOut || old.pairs(given).iter().any(has_several);
                new.store(Action::Assign(if is_replaced { pairs } else { old.pairs(given) }))?
            }
            Stmt::Assume(given) => {
                let mut condition = terms.substituted(given, &value_of)?;
                if *fate == Fate::Held && condition != given {
                    condition = terms.and(given, condition)?;
                }
                let is_idle = !terms.has_variable(condition) && may_hold(condition, terms);
                if is_idle { new.store(Action::Assign(&[]))? } else { Stmt::Assume(condition) }
            }
            Stmt::Assert { condition, label } => {
                Stmt::Assert { condition: terms.substituted(condition, &value_of)?, label }
            }
            Stmt::GenKill { .. } | Stmt::Table(_) | Stmt::Call(_) | Stmt::Callback(_) | Stmt::Turn(_) => {
                return new.append_copy(site, statement, old);
            }
        };
        new.append(site, rewritten)
    }
}
