//! The groups that take part in a call. Those that have only the caller's locals go round it, and cost nothing.

use super::cells::{is_twin, owner_of, twin_of};
use super::groups::{Groups, Vars};
use super::space::Space;
use super::{Feasible, Linear};
use crate::lattice::{Locals, Return, Scope};
use crate::program::Var;

impl<L: Linear> Groups<L> {
    /// The globals that lie in a group.
    pub(super) fn related_globals(&self, locals: &Locals, scope: &Scope) -> Vec<Var> {
        let mut globals = self.cells.related_globals(locals, scope.meter());
        globals.retain(|var| !is_twin(*var));
        globals
    }

    /// All that is known of the globals and `passed`, and of what shares a group with them. The variables include
    /// all locals among these.
    fn seen_by_callee(&self, passed: &[Var], locals: &Locals, space: &Space<'_>) -> (Self, Vars) {
        let mut seen = Groups { cells: self.cells.globals(locals, space.scope.meter()) };
        let globals = self.cells.related_globals(locals, space.scope.meter());
        let related = self.with_related(globals.into_iter().chain(self.with_twins(passed)));
        related.iter().for_each(|&var| seen.set(var, self.cells.get(var).cloned(), space));
        (seen, related)
    }

    /// `kept` ascend.
    pub(super) fn forget_locals(&mut self, kept: &[Var], locals: &Locals, space: &Space<'_>) -> Feasible {
        let (seen, mut related) = self.seen_by_callee(kept, locals, space);
        related.retain(|var| locals.set.contains(owner_of(*var)) && kept.binary_search(&owner_of(*var)).is_err());
        *self = seen;
        self.forget(&related, space)
    }

    /// `summary` are the groups of that in `returned`.
    pub(super) fn return_from_call(&mut self, summary: &Self, returned: Return<'_>, space: &Space<'_>) -> Feasible {
        let meter = space.scope.meter();
        let mut overwritten = self.cells.written_globals(returned.written, returned.locals, meter);
        overwritten.extend(returned.receiver.into_iter().flat_map(|var| [var, twin_of(var)]));
        overwritten.sort_unstable();
        self.forget(&overwritten, space)?;
        let (seen, _) = self.seen_by_callee(returned.copies, returned.locals, space);
        let met = seen.meet(summary, space)?;
        met.cells.for_each_difference(&seen.cells, meter, &mut |var, cell| self.set(var, cell.cloned(), space));
        Ok(())
    }
}
