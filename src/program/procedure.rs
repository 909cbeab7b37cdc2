//! Procedures and call sites.

use smallvec::SmallVec;

use super::{Expr, Site, Terms, Var};
use crate::error::{Result, ensure, error};

#[derive(Clone, Debug, Default)]
pub(crate) struct Procedure {
    pub(crate) name: String,
    /// Node numbers. The procedure's other nodes are those that edges connect to these.
    pub(crate) entry: Option<u32>,
    pub(crate) exit: Option<u32>,
    pub(crate) parameters: Vec<Var>,
    pub(crate) result: Option<Var>,
    /// Includes the parameters and the result. A variable that is local to no procedure is global.
    pub(crate) locals: Vec<Var>,
    /// Whether analysis starts here.
    pub(crate) is_root: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    /// The procedures that it may call.
    pub(crate) targets: SmallVec<[u32; 4]>,
    /// Whether it may also call code that the problem does not describe.
    pub(crate) may_be_unknown: bool,
    pub(crate) arguments: Vec<Expr>,
    pub(crate) result: Option<Var>,
    /// Where its statement is, once it has been added.
    pub(crate) site: Site,
    pub(crate) offset: u32,
}

impl Default for Call {
    #[inline]
    fn default() -> Call {
        let (targets, arguments) = Default::default();
        Call { targets, may_be_unknown: false, arguments, result: None, site: Site::Boundaries, offset: 0 }
    }
}

impl Procedure {
    pub(crate) fn check(&self, terms: &Terms) -> Result<()> {
        let name = &self.name;
        ensure!(self.entry.is_some(), InvalidArgument, "procedure `{name}` has no entry");
        if !self.parameters.is_sorted_by(|a, b| a < b) {
            let mut sorted = self.parameters.clone();
            sorted.sort_unstable();
            if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(error!(InvalidArgument, "`{}` is a parameter of `{name}` twice", terms.name(pair[0])));
            }
        }
        Ok(())
    }
}

impl Call {
    /// Without arguments or a result.
    #[inline]
    pub(crate) fn to(targets: &[u32], may_be_unknown: bool) -> Result<Call> {
        ensure!(may_be_unknown || !targets.is_empty(), InvalidArgument, "the call has no target, known or unknown");
        let mut call = Call { may_be_unknown, ..Call::default() };
        call.targets.try_reserve(targets.len()).map_err(|_| error!(OutOfMemory, "no memory for a call's targets"))?;
        targets.iter().for_each(|&target| call.targets.push(target));
        Ok(call)
    }

    /// Every target exists, and takes these arguments and gives this result.
    #[inline]
    pub(crate) fn check(&self, procedures: &[Procedure], terms: &Terms) -> Result<()> {
        for &target in &self.targets {
            let count = procedures.len();
            ensure!((target as usize) < count, OutOfRange, "procedure {target} does not exist; there are {count}");
            self.check_against(&procedures[target as usize], terms)?;
        }
        Ok(())
    }

    fn check_against(&self, callee: &Procedure, terms: &Terms) -> Result<()> {
        let (name, wanted, given) = (&callee.name, callee.parameters.len(), self.arguments.len());
        ensure!(wanted == given, Type, "wrong number of arguments: `{name}` takes {wanted}, and the call has {given}");
        for (&parameter, &argument) in callee.parameters.iter().zip(&self.arguments) {
            let (wanted, given) = (terms.var_type(parameter), terms.ty(argument));
            ensure!(
                wanted == given,
                Type,
                "parameter `{}` of `{name}` has type {wanted}, but its argument is {given}",
                terms.name(parameter)
            );
        }
        let Some(target) = self.result else { return Ok(()) };
        let result =
            callee.result.ok_or_else(|| error!(Type, "`{name}` has no result for `{}`", terms.name(target)))?;
        let (wanted, given) = (terms.var_type(target), terms.var_type(result));
        ensure!(wanted == given, Type, "`{name}` returns {given}, but `{}` has type {wanted}", terms.name(target));
        Ok(())
    }
}
