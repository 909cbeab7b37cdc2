//! Which variables are global, and which of those each procedure may change.

use super::layout::Layout;
use crate::error::{Error, Result, TryGrow, error};
use crate::graph::{Direction, Graph, NONE};
use crate::lattice::{Locals, VariableSet};
use crate::problem::Problem;
use crate::program::{Site, Stmt, Var};

pub(super) struct Variables {
    /// By variable: the procedure to which it is local, or `NONE`.
    homes: Vec<u32>,
    /// Each procedure with a global that one of its statements assigns. `None` stands for any global.
    assignments: Vec<(u32, Option<Var>)>,
}

/// What a call of one procedure may change.
#[derive(Clone)]
pub(super) struct Writes {
    /// The globals that statements of the procedure or its callees assign, and the [`Locals`].
    pub(super) assigned: VariableSet,
    /// Whether it may get to unknown code or to a callback, which may change any global.
    pub(super) is_open: bool,
}

impl Variables {
    /// Refuses a statement that uses a local variable of another procedure.
    pub(super) fn new(graph: &Graph, problem: &Problem, layout: &Layout) -> Result<Variables> {
        let homes = find_homes(problem)?;
        let mut assignments = Vec::new();
        for (site, statements) in problem.code().sites() {
            let owner = layout.owner_of(graph, site);
            let Some(owner) = owner.filter(|&owner| (owner as usize) < problem.procedures.len()) else { continue };
            for &statement in statements {
                let mut stranger = None;
                problem.each_variable(statement, &mut |var, is_written| match homes[var.index()] {
                    NONE if is_written => assignments.push((owner, Some(var))),
                    home if home == NONE || home == owner => {}
                    home => stranger = Some((var, home)),
                });
                if let Some((var, home)) = stranger {
                    return Err(refusal(problem, var, home, owner).at(site));
                }
                let is_open = match statement {
                    Stmt::Call(call) => problem.calls[call as usize].may_be_unknown,
                    Stmt::Callback(_) => true,
                    Stmt::Assign(_) | Stmt::Assume(_) | Stmt::Assert { .. } => false,
                    Stmt::GenKill { .. } | Stmt::Table(_) | Stmt::Turn(_) => false,
                };
                if is_open {
                    assignments.try_push((owner, None))?;
                }
            }
        }
        Ok(Variables { homes, assignments })
    }

    /// They include the ghosts that exist by now.
    pub(super) fn locals(&self, problem: &Problem) -> Locals {
        let terms = problem.scope().terms();
        let is_local = |var: Var| self.homes.get(var.index()).is_some_and(|&home| home != NONE) || terms.is_ghost(var);
        Locals::new(VariableSet::of(terms.variable_count(), is_local, problem.scope().meter()))
    }

    /// By procedure.
    pub(super) fn writes(&self, problem: &Problem, layout: &Layout, locals: &Locals) -> Result<Vec<Writes>> {
        let meter = problem.scope().meter();
        let nothing = Writes { assigned: locals.set.clone(), is_open: false };
        let mut writes = Vec::new();
        writes.try_refill(layout.procedure_count() as usize, nothing.clone())?;
        for &(procedure, global) in &self.assignments {
            let own = &mut writes[procedure as usize];
            match global {
                Some(global) => own.assigned.insert(global, meter),
                None => own.is_open = true,
            }
            meter.afford(0)?;
        }
        let order = layout.top_down(true)?;
        for (group, _) in Layout::groups(&order).collect::<Vec<_>>().into_iter().rev() {
            let mut union = nothing.clone();
            let callees = group.iter().flat_map(|&member| layout.call_graph.onward(member, Direction::Forward));
            for procedure in callees.map(|(_, callee)| callee).chain(group.iter().copied()) {
                let more = &writes[procedure as usize];
                union.assigned.add_all(&more.assigned, meter);
                union.is_open |= more.is_open;
            }
            group.iter().for_each(|&member| writes[member as usize] = union.clone());
            meter.afford(0)?;
        }
        Ok(writes)
    }
}

/// Refuses a variable that has two, and a local in the boundary of every root.
fn find_homes(problem: &Problem) -> Result<Vec<u32>> {
    let terms = problem.scope().terms();
    let mut homes = Vec::new();
    homes.try_refill(terms.variable_count(), NONE)?;
    for (procedure, number) in problem.procedures.iter().zip(0..) {
        for &var in &procedure.locals {
            let earlier = std::mem::replace(&mut homes[var.index()], number);
            if earlier != NONE && earlier != number {
                return Err(refusal(problem, var, earlier, number));
            }
        }
    }
    let mut local = None;
    for &statement in problem.code().at(Site::Boundaries) {
        problem.each_variable(statement, &mut |var, _| local = local.or((homes[var.index()] != NONE).then_some(var)));
    }
    match local.map(|var| terms.name(var)) {
        Some(name) => Err(error!(InvalidArgument, "`{name}` is local, so the boundary of every root cannot use it")),
        None => Ok(homes),
    }
}

fn refusal(problem: &Problem, var: Var, home: u32, user: u32) -> Error {
    let [home, user] = [home, user].map(|procedure| &problem.procedures[procedure as usize].name);
    let terms = problem.scope().terms();
    error!(InvalidArgument, "`{}` is local to `{home}`, so `{user}` cannot use it", terms.name(var))
}
