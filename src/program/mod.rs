//! What a host's program is made of: types, variables, expressions and statements.

mod code;
mod overflow;
mod procedure;
mod substitution;
mod terms;
mod ty;
mod typing;

pub(crate) use code::{Action, Code, Site, Stmt};
pub(crate) use overflow::Overflow;
pub(crate) use procedure::{Call, Procedure};
pub(crate) use terms::{BinaryOp, BitCount, Comparison, Expr, NoWrap, Term, Terms, UnaryOp, Var};
pub(crate) use ty::Type;
