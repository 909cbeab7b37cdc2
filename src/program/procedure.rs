//! Procedures and call sites.

use super::{Expr, Terms, Var};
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

#[derive(Clone, Debug, Default)]
pub(crate) struct Call {
    /// The procedures that it may call.
    pub(crate) targets: Vec<u32>,
    /// Whether it may also call code that the problem does not describe.
    pub(crate) may_be_unknown: bool,
    pub(crate) arguments: Vec<Expr>,
    pub(crate) result: Option<Var>,
}

impl Procedure {
    /// Every variable of which each activation has its own copy. Some may come twice.
    pub(crate) fn variables(&self) -> impl Iterator<Item = Var> {
        self.parameters.iter().chain(&self.result).chain(&self.locals).copied()
    }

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
    /// Every target exists, and takes these arguments and gives this result.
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
        let plural = if wanted == 1 { "" } else { "s" };
        ensure!(wanted == given, Type, "`{name}` takes {wanted} argument{plural}, but the call has {given}");
        for (&parameter, &argument) in callee.parameters.iter().zip(&self.arguments) {
            let (wanted, given) = (terms.var_type(parameter), terms.ty(argument));
            ensure!(
                wanted == given,
                Type,
                "parameter `{}` of `{name}` has type {wanted}, but its argument has type {given}",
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
