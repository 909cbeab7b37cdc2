//! Which variables are global, and which of those each procedure may change.

use super::layout::Layout;
use crate::domain::Bits;
use crate::error::{Error, Result, TryGrow, error};
use crate::graph::{Direction, Graph, NONE};
use crate::lattice::Charge;
use crate::problem::Problem;
use crate::program::{Site, Stmt, Terms, Var};

pub(super) struct Variables {
    /// By variable: the procedure to which it is local, or `NONE`.
    homes: Vec<u32>,
    /// The globals that a statement assigns, sorted.
    assigned: Vec<Var>,
    /// By procedure: a bit for each of `assigned` that it or a callee assigns, and a last one for "any global".
    writes: Vec<u64>,
    _charge: Charge,
}

impl Variables {
    /// Refuses a statement that uses a local variable of another procedure.
    pub(super) fn new(graph: &Graph, problem: &Problem, layout: &Layout) -> Result<Variables> {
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
        // `None` stands for any global.
        let mut writes: Vec<(u32, Option<Var>)> = Vec::new();
        let mut local = None;
        for &statement in problem.code().at(Site::Boundaries) {
            problem
                .each_variable(statement, &mut |var, _| local = local.or((homes[var.index()] != NONE).then_some(var)));
        }
        if let Some(name) = local.map(|var| terms.name(var)) {
            return Err(error!(InvalidArgument, "`{name}` is local, so the boundary of every root cannot use it"));
        }
        for (site, statements) in problem.code().sites() {
            let Some(owner) = layout.owner_of(graph, site) else { continue };
            let is_outside = owner as usize == problem.procedures.len();
            for &statement in statements.iter().filter(|_| !is_outside) {
                let mut stranger = None;
                problem.each_variable(statement, &mut |var, is_written| match homes[var.index()] {
                    NONE if is_written => writes.push((owner, Some(var))),
                    home if home == NONE || home == owner => {}
                    home => stranger = Some((var, home)),
                });
                if let Some((var, home)) = stranger {
                    return Err(refusal(problem, var, home, owner).at(site));
                }
                match statement {
                    Stmt::Call(call) if !problem.calls[call as usize].may_be_unknown => {}
                    Stmt::Call(_) | Stmt::Callback(_) => writes.try_push((owner, None))?,
                    _ => {}
                }
            }
        }
        let mut assigned: Vec<Var> = writes.iter().filter_map(|write| write.1).collect();
        assigned.sort_unstable();
        assigned.dedup();
        let words = (assigned.len() / 64 + 1) * layout.procedure_count() as usize;
        let _charge = Charge::afford(problem.scope().meter(), words * 8)?;
        let mut variables = Variables { homes, assigned, writes: Vec::new(), _charge };
        variables.writes.try_refill(words, 0)?;
        variables.find_writes(layout, &writes)?;
        Ok(variables)
    }

    fn find_writes(&mut self, layout: &Layout, direct: &[(u32, Option<Var>)]) -> Result<()> {
        let width = self.width();
        for &(procedure, var) in direct {
            let bit = var.and_then(|var| self.assigned.binary_search(&var).ok()).unwrap_or(self.assigned.len());
            self.writes[procedure as usize * width + bit / 64] |= 1 << (bit % 64);
        }
        let order = layout.top_down(true)?;
        let mut union = vec![0; width];
        for (group, _) in Layout::groups(&order).collect::<Vec<_>>().into_iter().rev() {
            union.fill(0);
            let callees = group.iter().flat_map(|&member| layout.call_graph.onward(member, Direction::Forward));
            for procedure in callees.map(|(_, callee)| callee).chain(group.iter().copied()) {
                union.iter_mut().zip(self.row(procedure)).for_each(|(word, more)| *word |= more);
            }
            group.iter().for_each(|&member| self.writes[member as usize * width..][..width].copy_from_slice(&union));
        }
        Ok(())
    }

    fn width(&self) -> usize {
        self.assigned.len() / 64 + 1
    }

    fn row(&self, procedure: u32) -> &[u64] {
        &self.writes[procedure as usize * self.width()..][..self.width()]
    }

    #[inline]
    pub(super) fn is_global(&self, var: Var, terms: &Terms) -> bool {
        self.homes.get(var.index()).is_none_or(|&home| home == NONE) && !terms.is_ghost(var)
    }

    /// Whether a call of the procedure may change this global.
    pub(super) fn may_write(&self, procedure: u32, global: Var) -> bool {
        let has = |bit: usize| self.row(procedure)[bit / 64] >> (bit % 64) & 1 != 0;
        has(self.assigned.len()) || self.assigned.binary_search(&global).is_ok_and(has)
    }

    /// The globals that statements of the procedure or its callees assign.
    pub(super) fn assigned_by(&self, procedure: u32) -> impl Iterator<Item = Var> {
        Bits::members(self.row(procedure)).filter_map(|bit| self.assigned.get(bit as usize).copied())
    }
}

fn refusal(problem: &Problem, var: Var, home: u32, user: u32) -> Error {
    let [home, user] = [home, user].map(|procedure| &problem.procedures[procedure as usize].name);
    let terms = problem.scope().terms();
    error!(InvalidArgument, "`{}` is local to `{home}`, so `{user}` cannot use it", terms.name(var))
}
