//! What two sets can be combined by.

use super::Join;

/// A function of two bits that makes 0 of two zeros, as its truth table. It is a value and not a closure, so that the
/// code for wide sets is in a host's binary once, and not once for each operation.
#[derive(Clone, Copy)]
pub(crate) struct Operation {
    /// Each is all ones if a fact that is in just these operands is in the result.
    first_only: u64,
    second_only: u64,
    both: u64,
}

impl Operation {
    pub(crate) const UNION: Operation = Operation { first_only: !0, second_only: !0, both: !0 };
    pub(crate) const INTERSECTION: Operation = Operation { first_only: 0, second_only: 0, both: !0 };
    pub(crate) const DIFFERENCE: Operation = Operation { first_only: !0, second_only: 0, both: 0 };
    pub(crate) const EITHER_BUT_NOT_BOTH: Operation = Operation { first_only: !0, second_only: !0, both: 0 };

    #[inline(always)]
    pub(super) fn apply(self, first: u64, second: u64) -> u64 {
        let all = self.first_only ^ self.second_only ^ self.both;
        first & self.first_only ^ second & (self.second_only ^ first & all)
    }

    /// With its operands in the other order.
    pub(super) fn swapped(self) -> Operation {
        Operation { first_only: self.second_only, second_only: self.first_only, both: self.both }
    }
}

impl From<Join> for Operation {
    #[inline]
    fn from(join: Join) -> Operation {
        if join == Join::Union { Operation::UNION } else { Operation::INTERSECTION }
    }
}
