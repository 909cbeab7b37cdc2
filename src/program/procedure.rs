//! Procedures and call sites.

use super::{Expr, Var};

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
