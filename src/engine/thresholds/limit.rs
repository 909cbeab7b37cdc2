//! The stops that one limit on a variable gives.

use crate::lattice::{Rank, Stop, Subject};
use crate::number::{Bounds, Int};
use crate::program::{Type, Var};

/// A sampled bound this near to the end of a wide type says no more than the type does.
const MARGIN: i128 = 1 << 16;

/// How a value stands to its limit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    /// A test parts the values below the limit from the others.
    Below,
    /// A test parts the values above the limit from the others.
    Above,
    /// A test parts the limit from the other values.
    Equal,
    /// It is a remainder of division by the limit.
    Remainder,
    /// It is cut off at the limit, by a mask, `min`, `max` or a narrow type.
    Clamped,
    /// It is given the limit.
    Assigned,
}

/// The largest constant steps by which a family moves, as magnitudes.
#[derive(Clone, Default)]
pub(super) struct Steps {
    pub(super) up: Option<Int>,
    pub(super) down: Option<Int>,
}

/// `factor * var + offset` stands in a relation to some other value.
#[derive(Clone)]
pub(super) struct Limit {
    pub(super) var: Var,
    pub(super) ty: Type,
    pub(super) factor: Int,
    pub(super) offset: Int,
    pub(super) relation: Relation,
    /// Whether the variable still has its value from the loop head, and so will take a step after the test.
    pub(super) is_before_step: bool,
    /// These two are filled in when all statements have been read.
    pub(super) family: Var,
    pub(super) steps: Steps,
}

impl Limit {
    pub(super) fn add_sampled_stops(&self, mut bounds: Bounds, stops: &mut Vec<Stop>) {
        if let Some((min, max)) = self.ty.range() {
            let margin = if max - min > 2 * MARGIN { MARGIN } else { 0 };
            bounds.lower = bounds.lower.filter(|lower| *lower > Int::from(if min < 0 { min + margin } else { -1 }));
            bounds.upper = bounds.upper.filter(|upper| *upper < Int::from(max - margin));
        }
        self.add_stops(&bounds, stops);
    }

    /// The other value lies in `bounds`.
    pub(super) fn add_stops(&self, bounds: &Bounds, stops: &mut Vec<Stop>) {
        let Bounds { lower, upper } = bounds;
        // The last values that pass, upward and downward.
        let (highest, lowest) = match self.relation {
            Relation::Below => (upper.as_ref().map(|upper| upper - &Int::ONE), lower.clone()),
            Relation::Above => (upper.clone(), lower.as_ref().map(|lower| lower + &Int::ONE)),
            Relation::Equal => {
                self.add_sides(upper.clone(), lower.clone(), false, stops);
                (upper.as_ref().map(|upper| upper - &Int::ONE), lower.as_ref().map(|lower| lower + &Int::ONE))
            }
            Relation::Remainder => {
                let largest = upper.as_ref().map(|upper| upper.abs() - Int::ONE);
                (largest.clone(), largest.map(|largest| -largest))
            }
            Relation::Clamped | Relation::Assigned => (upper.clone(), lower.clone()),
        };
        self.add_sides(highest, lowest, self.is_before_step, stops);
    }

    fn add_sides(&self, highest: Option<Int>, lowest: Option<Int>, is_stepped_over: bool, stops: &mut Vec<Stop>) {
        let less_offset = |side: Option<Int>| side.map(|side| &side - &self.offset);
        let Bounds { lower, upper } =
            Bounds { lower: less_offset(lowest), upper: less_offset(highest) }.divided(&self.factor);
        let rank = match self.relation {
            Relation::Equal | Relation::Assigned => Rank::Incidental,
            Relation::Below | Relation::Above | Relation::Remainder | Relation::Clamped => Rank::Ordinary,
        };
        let sides = [
            (Subject::Variable(self.family), upper, &self.steps.up),
            (Subject::Negation(self.family), lower.map(|lower| -lower), &self.steps.down),
        ];
        for (subject, last, step) in sides {
            let Some(last) = last else { continue };
            if self.relation != Relation::Assigned {
                let beyond = step.iter().filter(|&step| *step != Int::ONE).chain([&Int::ONE]);
                stops.extend(beyond.map(|step| Stop { subject, rank, value: &last + step, except: None }));
            }
            stops.push(Stop { subject, rank, value: last, except: is_stepped_over.then_some(self.var) });
        }
    }
}
