//! How a problem is to be solved.

use std::rc::Rc;

use super::{CallTransfers, HostFunctions, Progress, Tracer};
use crate::error::{Result, ensure};
use crate::limits;
use crate::number::Int;

/// What a solution is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SolutionKind {
    /// The least fixpoint. Never widens; ends by convergence or by the budget.
    LeastFixpoint,
    /// A post-fixpoint found by widening and narrowing.
    Widened,
    /// The exact join over all paths.
    JoinOverPaths,
    /// The greatest fixpoint, found by descending from top. Ends by convergence or by the budget.
    GreatestFixpoint,
}

/// In which order the unknowns are evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Strategy {
    /// Those whose arguments changed, each from the newest values.
    #[default]
    Worklist,
    /// All of them in each round, from the values of the round before. Never widens.
    Kleene,
}

/// How calls are matched with returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Calls {
    /// One context for each value that reaches a procedure.
    #[default]
    Tabulation,
    /// A symbolic function for each procedure.
    Functional,
    /// One context for each string of this many most recent call sites.
    Strings(u32),
    /// One context for each procedure.
    Insensitive,
}

#[derive(Clone)]
pub(crate) struct Options {
    /// `None`: the least fixpoint where ascending chains are finite, else widened.
    pub(crate) solution: Option<SolutionKind>,
    pub(crate) strategy: Strategy,
    pub(crate) calls: Calls,
    /// The contexts that a procedure gets before further ones are merged. `None`: the domain's default.
    pub(crate) max_contexts: Option<u32>,
    pub(crate) call_transfers: CallTransfers,
    /// The host's representation of functions, for the functional method.
    pub(crate) functions: Option<Rc<dyn HostFunctions>>,
    /// `None`: grows with the problem.
    pub(crate) max_steps: Option<u64>,
    pub(crate) max_bytes: usize,
    /// Forward, whether nodes that no entry reaches take part too, starting from bottom.
    pub(crate) seed_every_node: bool,
    /// How often a loop head grows by a join before it is widened.
    pub(crate) widening_delay: u32,
    pub(crate) narrowing_passes: u32,
    pub(crate) thresholds: Vec<Int>,
    /// Whether 0 and the constants that limit a variable are thresholds too.
    pub(crate) has_automatic_thresholds: bool,
    /// Nodes to prefer as loop heads.
    pub(crate) widening_points: Vec<u32>,
    /// `None`: the domain's default.
    pub(crate) size_limit: Option<usize>,
    /// In a relational domain, whether a variable is forgotten once no statement can read it any more. `None`: the
    /// domain's default.
    pub(crate) forget_dead: Option<bool>,
    /// The most states that are kept apart at a point. `None`: the domain's default.
    pub(crate) partitions: Option<u32>,
    pub(crate) progress: Option<Rc<dyn Progress>>,
    /// Steps between two calls of `progress`; at least 1.
    pub(crate) progress_interval: u64,
    pub(crate) tracer: Option<Rc<dyn Tracer>>,
}

impl Options {
    pub(crate) const DEFAULT_MAX_BYTES: usize = u32::MAX as usize;
}

impl Default for Options {
    fn default() -> Options {
        Options {
            solution: None,
            strategy: Strategy::default(),
            calls: Calls::default(),
            max_contexts: None,
            call_transfers: CallTransfers::default(),
            functions: None,
            max_steps: None,
            max_bytes: Options::DEFAULT_MAX_BYTES,
            seed_every_node: false,
            widening_delay: 1,
            narrowing_passes: 2,
            thresholds: Vec::new(),
            has_automatic_thresholds: true,
            widening_points: Vec::new(),
            size_limit: None,
            forget_dead: None,
            partitions: None,
            progress: None,
            progress_interval: 256,
            tracer: None,
        }
    }
}

pub(crate) fn checked_partitions(count: u64) -> Result<u32> {
    let most = limits::PARTITIONS;
    ensure!((1..=most).contains(&count), InvalidArgument, "{count} partitions were asked for; it can be 1 to {most}");
    Ok(count as u32)
}
