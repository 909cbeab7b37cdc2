//! What one operation may spend, and why it may end without a result.

use crate::error::{self, Error};
use crate::lattice::{Loss, Scope};

/// Constraints, and generators, of one group of related variables.
const DEFAULT_SIZE_LIMIT: usize = 256;
/// The effort that counts as one unit of a solve's allowance.
const EFFORT_PER_UNIT: usize = 64;

#[derive(Clone, Copy)]
pub(super) enum Interruption {
    /// A number does not fit its type; the operation starts again on a wider one.
    Overflow,
    /// The result, or the way to it, passes the size limit.
    TooLarge,
    /// The result has no point.
    Empty,
    /// The memory budget ran out; [`Work::failure`] has the error.
    Unaffordable,
}

pub(super) type Attempt<T = ()> = Result<T, Interruption>;

/// Everything that the size limit bounds.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub(super) rows: usize,
}

impl Limit {
    pub(super) fn of(scope: &Scope) -> Limit {
        Limit { rows: scope.size_limit().unwrap_or(DEFAULT_SIZE_LIMIT) }
    }

    pub(super) fn dimensions(self) -> usize {
        (self.rows / 4).max(self.rows.min(8))
    }

    /// The facets that a join may produce. The many facets of a hull have large coefficients, make every
    /// later operation slow, and rarely survive the next widening.
    pub(super) fn of_hull(self) -> Limit {
        Limit { rows: (self.rows / 4).max(self.rows.min(32)) }
    }

    /// The generators up to which a widening adds bounds on single dimensions, and on pairs. Each bound can double the
    /// vertices. A host that turns thresholds off wants speed, so only a small group then gets any.
    pub(super) fn of_widening(self, dimensions: usize, has_thresholds: bool) -> Option<[usize; 2]> {
        match has_thresholds {
            true => Some([self.rows, self.rows / 8]),
            false => (dimensions <= self.rows / 80).then_some([self.rows / 16; 2]),
        }
    }

    pub(super) fn coefficient_bits(self) -> u64 {
        (self.rows as u64).saturating_mul(4).clamp(256, 4 * crate::limits::NUMBER_BITS)
    }

    /// Roughly in operations on machine words.
    fn effort(self) -> usize {
        self.rows.saturating_mul(self.rows).saturating_mul(24).max(1 << 16)
    }
}

pub(super) struct Work<'a> {
    pub(super) limit: Limit,
    scope: &'a Scope,
    effort: usize,
    effort_left: usize,
    pub(super) failure: Option<Error>,
}

impl Work<'_> {
    pub(super) fn new(scope: &Scope) -> Work<'_> {
        let limit = Limit::of(scope);
        Work { limit, scope, effort: limit.effort(), effort_left: limit.effort(), failure: None }
    }

    #[inline]
    pub(super) fn spend(&mut self, effort: usize) -> Attempt {
        self.effort_left = self.effort_left.checked_sub(effort).ok_or(Interruption::TooLarge)?;
        Ok(())
    }

    /// For an operation that passes the limit and goes on with less.
    pub(super) fn record_loss(&self) {
        self.scope.record(Loss::SizeLimit);
    }

    /// A solve that never widens may diverge through ever larger polyhedra, of which its steps say little.
    pub(super) fn charge_solve(&self) -> error::Result<()> {
        if self.scope.may_lose_precision() {
            return Ok(());
        }
        self.scope.spend(((self.effort - self.effort_left) / EFFORT_PER_UNIT) as u64)
    }

    /// Allows a description on the way to a result, which may be larger than the result.
    #[inline]
    pub(super) fn admit(&mut self, rows: usize, bytes_each: usize) -> Attempt {
        if rows / 4 > self.limit.rows {
            return Err(Interruption::TooLarge);
        }
        self.scope.meter().afford(rows.saturating_mul(bytes_each)).map_err(|error| {
            self.failure = Some(error);
            Interruption::Unaffordable
        })
    }
}
