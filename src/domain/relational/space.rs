//! The variables that a state ranges over, and what their types say of them.
//!
//! Every variable lies in its type's range, but a state spells that out only for small numbers: the
//! range of a narrow type, and the 0 of an unsigned one. The others are *hidden*. As constraints they
//! would relate every pair of variables at each join, double the corners of a polyhedron for each
//! variable, and push 64-bit octagons out of machine words. They are brought in when bounds are asked for.

use smallvec::SmallVec;

use super::cells::{is_twin, owner_of};
use super::form::LinearForm;
use crate::lattice::Scope;
use crate::number::{Bounds, Int};
use crate::program::{Terms, Type, Var};

/// The widest type whose range is spelled out.
const NARROW: u32 = 16;

pub(super) struct Space<'a> {
    pub(super) scope: &'a Scope,
    pub(super) terms: &'a Terms,
    /// Variables that live for a part of one statement. They are numbered after the problem's own.
    temporaries: SmallVec<[Type; 8]>,
    /// What relates temporaries to their operands, where a domain may be unable to hold it.
    pub(super) origins: Vec<Origin>,
    /// The temporaries that are quotients by a variable, each with its dividend and its divisor.
    pub(super) quotients: Vec<(Var, [LinearForm; 2])>,
}

/// A form that is 0, and in which `temporary` has the coefficient `-factor`.
pub(super) struct Origin {
    pub(super) temporary: Var,
    pub(super) factor: Int,
    pub(super) zero: LinearForm,
}

/// How much of the hidden ranges goes into bounds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    /// None.
    Explicit,
    /// Those of the variables asked about.
    Typed,
    /// Those of all variables related to them, too.
    Thorough,
}

#[inline]
pub(super) fn hides_range(ty: Type) -> bool {
    ty.width().is_some_and(|width| width > NARROW)
}

/// The part of a type's range that states spell out.
#[inline]
pub(super) fn explicit_range(ty: Type) -> Bounds {
    match ty {
        _ if !hides_range(ty) => Bounds::of_type(ty),
        Type::Unsigned(_) => Bounds::at_least(Int::ZERO),
        _ => Bounds::ALL,
    }
}

/// Leaves out the sides that the type implies.
#[inline]
pub(super) fn without_range(bounds: Bounds, ty: Type) -> Bounds {
    let Some((min, max)) = ty.range() else { return bounds };
    Bounds {
        lower: bounds.lower.filter(|lower| lower.to_i128().map_or(!lower.is_negative(), |lower| lower > min)),
        upper: bounds.upper.filter(|upper| upper.to_i128().map_or(upper.is_negative(), |upper| upper < max)),
    }
}

/// What a state keeps of bounds that lie in their type. A short interval at a hidden end keeps that end.
#[inline]
pub(super) fn stored(bounds: Bounds, ty: Type) -> Bounds {
    let end = |side: &Option<Int>| side.as_ref().and_then(Int::to_i128).unwrap_or(0);
    match hides_range(ty) && end(&bounds.upper) - end(&bounds.lower) > 1 << NARROW {
        true => without_range(bounds, ty).meet(&explicit_range(ty)),
        false => bounds,
    }
}

impl<'a> Space<'a> {
    #[inline]
    pub(super) fn new(scope: &'a Scope, terms: &'a Terms) -> Self {
        Space { scope, terms, temporaries: SmallVec::new(), origins: Vec::new(), quotients: Vec::new() }
    }

    #[inline]
    pub(super) fn ty(&self, var: Var) -> Type {
        let owner = owner_of(var);
        let declared = match owner.index().checked_sub(self.terms.variable_count()) {
            Some(temporary) => self.temporaries[temporary],
            None => self.terms.var_type(owner),
        };
        if is_twin(var) { declared.other_view() } else { declared }
    }

    #[inline]
    pub(super) fn is_temporary(&self, var: Var) -> bool {
        owner_of(var).index() >= self.terms.variable_count()
    }

    /// The next temporary, and so a mark for [`Space::temporaries_from`].
    #[inline]
    pub(super) fn mark(&self) -> Var {
        Var((self.terms.variable_count() + self.temporaries.len()) as u32)
    }

    pub(super) fn add_temporary(&mut self, ty: Type) -> Var {
        let temporary = self.mark();
        self.temporaries.push(ty);
        temporary
    }

    pub(super) fn temporaries_from(&self, mark: Var) -> Vec<Var> {
        (mark.0..self.mark().0).map(Var).collect()
    }

    /// No state that is still in use may know the temporaries from `mark` on.
    #[inline]
    pub(super) fn release(&mut self, mark: Var) {
        if mark != self.mark() {
            self.temporaries.truncate(mark.index() - self.terms.variable_count());
            self.origins.retain(|origin| owner_of(origin.temporary) < mark);
            self.quotients.retain(|quotient| quotient.0 < mark);
        }
    }
}
