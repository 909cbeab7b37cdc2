//! Finds the edges and conditions of a problem at which histories part.

use rustc_hash::FxHashMap;

use crate::domain::{Case, Turn};
use crate::error::{Result, TryGrow};
use crate::graph::{Direction, Graph, NONE, Order, Walk};
use crate::problem::Problem;
use crate::program::{Comparison, Expr, Site, Stmt, Term, Terms, Type};

/// A condition with more cases than this is taken as a whole.
const MOST_CASES: usize = 4;

/// Where a node lies among the loops.
#[derive(Clone, Copy)]
struct Nest {
    /// The position of the head of its innermost loop, which for a head is its own; `NONE` outside loops.
    head: u32,
    /// For a head: that of the loop round its own.
    outer_head: u32,
    depth: u8,
    /// For a head: how many edges leave its loop and no loop round that.
    exits: u32,
}

struct LoopNests {
    order: Order,
    /// By position.
    nests: Vec<Nest>,
}

impl LoopNests {
    fn of(graph: &Graph, problem: &Problem) -> Result<LoopNests> {
        let mut order = Order::default();
        let entries =
            problem.procedures.iter().filter_map(|procedure| procedure.entry).filter(|&it| graph.has_node(it));
        let walk = Walk { nest_loops: true, ..problem.walk(true) };
        order.compute_from(graph, walk, graph.starts(Direction::Forward).chain(entries))?;
        let mut nests: Vec<Nest> = Vec::new();
        nests.make_room(order.nodes().len())?;
        let mut head = NONE;
        for position in 0..order.nodes().len() as u32 {
            while head != NONE && order.loop_end(head).is_none_or(|end| end <= position) {
                head = nests[head as usize].outer_head;
            }
            let outer_head = head;
            let outer_depth = nests.get(head as usize).map_or(0, |nest| nest.depth);
            let is_head = order.loop_end(position).is_some();
            head = if is_head { position } else { head };
            nests.push(Nest { head, outer_head, depth: outer_depth.saturating_add(is_head.into()), exits: 0 });
        }
        Ok(LoopNests { order, nests })
    }

    /// For an edge between two positions: the head of the innermost loop that has both, and that of the outermost loop
    /// that it leaves. Either may be `NONE`.
    fn crossing(&self, from: u32, to: u32) -> (u32, u32) {
        let mut common = self.nests[from as usize].head;
        let mut left = NONE;
        while common != NONE && !(common..self.order.loop_end(common).unwrap_or(common)).contains(&to) {
            left = common;
            common = self.nests[common as usize].outer_head;
        }
        (common, left)
    }

    fn depth_of(&self, head: u32) -> u8 {
        self.nests.get(head as usize).map_or(0, |nest| nest.depth)
    }
}

/// Each edge that changes a history, with its turn.
pub(super) fn find_turns(graph: &Graph, problem: &Problem) -> Result<Vec<(u32, Turn)>> {
    let mut loops = LoopNests::of(graph, problem)?;
    let mut edges = Vec::new();
    edges.make_room(graph.edge_count())?;
    let mut ways_on = Vec::new();
    ways_on.try_refill(loops.nests.len(), 0u32)?;
    for (edge, from, to) in graph.edges() {
        let (from, to) = (loops.order.position(from), loops.order.position(to));
        if from != NONE {
            let (common, left) = loops.crossing(from, to);
            *loops.nests.get_mut(left as usize).map_or(&mut ways_on[from as usize], |nest| &mut nest.exits) += 1;
            edges.push((edge, from, to, common, left));
        }
    }
    let mut turns = Vec::new();
    for (edge, from, to, common, left) in edges {
        // The test at the head of a loop is no choice among its ways on, and must not displace the last one that is.
        let ways = loops.nests.get(left as usize).map_or(ways_on[from as usize], |nest| nest.exits);
        let depth = loops.depth_of(common);
        let turn = Turn {
            depth,
            branch: (ways > 1).then_some(edge),
            repeats: (to <= from && depth > 0).then_some(common),
            enters_loop: loops.nests[to as usize].depth > depth,
        };
        if turn.branch.is_some() || turn.repeats.is_some() || turn.enters_loop || left != NONE {
            turns.try_push((edge, turn))?;
        }
    }
    Ok(turns)
}

/// The conditions with an `or` or a `!=` whose cases could make a difference later, each with those cases.
pub(super) fn find_cases(graph: &Graph, problem: &Problem) -> Result<FxHashMap<Expr, Vec<Case>>> {
    let mut found = FxHashMap::default();
    if problem.domain().numeric().is_none() {
        return Ok(found);
    }
    let is_read_again = read_again(graph, problem)?;
    for (_, statements) in problem.code().sites() {
        for &statement in statements {
            let Stmt::Assume(condition) = statement else { continue };
            let mut matters = problem.has_callbacks();
            problem.each_variable(statement, &mut |var, _| matters |= is_read_again[var.index()]);
            if matters && !found.contains_key(&condition) {
                let cases = cases_of(condition, true, 0, &mut problem.scope().terms_mut());
                found.extend((cases.len() > 1).then_some((condition, cases)));
            }
        }
    }
    Ok(found)
}

/// By variable: whether more than one branch or other statement reads it. The edges out of a node are one branch.
fn read_again(graph: &Graph, problem: &Problem) -> Result<Vec<bool>> {
    let count = problem.scope().terms().variable_count();
    let (mut readers, mut is_read_again) = (Vec::new(), Vec::new());
    readers.try_refill(count, None)?;
    is_read_again.try_refill(count, false)?;
    for (site, statements) in problem.code().sites() {
        for (&statement, offset) in statements.iter().zip(0..) {
            let is_branch = matches!((site, statement, offset), (Site::Edge(_), Stmt::Assume(_), 0));
            let reader = if is_branch { (Site::Node(problem.node_of(graph, site)), u32::MAX) } else { (site, offset) };
            problem.each_variable(statement, &mut |var, is_written| {
                if !is_written {
                    is_read_again[var.index()] |= *readers[var.index()].get_or_insert(reader) != reader;
                }
            });
        }
    }
    Ok(is_read_again)
}

/// Cases that together have every run on which the condition is `holds`. Operands stay in the order of evaluation.
fn cases_of(condition: Expr, holds: bool, depth: usize, terms: &mut Terms) -> Vec<Case> {
    let whole = || vec![vec![(condition, holds)]];
    let cases = match terms.term(condition) {
        _ if depth > 2 * MOST_CASES => return whole(),
        Term::Not(operand) => cases_of(operand, !holds, depth + 1, terms),
        term @ (Term::And(left, right) | Term::Or(left, right)) => {
            // The value of the first operand on which the second is evaluated.
            let onward = matches!(term, Term::And(..));
            let seconds = cases_of(right, holds, depth + 1, terms);
            let (mut cases, firsts) = match holds == onward {
                true => (Vec::new(), cases_of(left, onward, depth + 1, terms)),
                false => (cases_of(left, holds, depth + 1, terms), vec![vec![(left, onward)]]),
            };
            for first in &firsts {
                cases.extend(seconds.iter().map(|second| [&first[..], second].concat()));
            }
            cases
        }
        Term::Compare(comparison @ (Comparison::Equal | Comparison::NotEqual), left, right)
            if holds == (comparison == Comparison::NotEqual) && has_two_sides(left, right, terms) =>
        {
            let sides =
                [(left, right), (right, left)].map(|(low, high)| terms.compare(Comparison::Less, low, high).ok());
            // At the limits on expressions, the condition stays as it is.
            sides.into_iter().map(|side| Some(vec![(side?, true)])).collect::<Option<_>>().unwrap_or_else(whole)
        }
        _ => return whole(),
    };
    if cases.len() <= MOST_CASES { cases } else { whole() }
}

/// Whether one operand can lie on either side of the other, as far as their type tells.
fn has_two_sides(left: Expr, right: Expr, terms: &Terms) -> bool {
    let ty = terms.ty(left);
    let is_extreme = |operand| {
        let value = terms.as_constant(operand).and_then(|value| value.to_i128());
        value.zip(ty.range()).is_some_and(|(value, (least, greatest))| value == least || value == greatest)
    };
    ty != Type::Condition && !is_extreme(left) && !is_extreme(right)
}
