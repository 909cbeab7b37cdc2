//! What is known of a value

use std::ffi::{CString, c_char, c_void};

use super::call::host_result;
use super::pointer::Callback;
use crate::error::Result;
use crate::lattice::{self, Bounds, FixedFacts};
use crate::number::Int;
use crate::program::Type;

/// What a state says of a condition.
pub type Verdict = u32;
/// It cannot tell.
pub const KILDALL_VERDICT_UNKNOWN: Verdict = 0;
/// True on every run that gets here.
pub const KILDALL_VERDICT_PROVED: Verdict = 1;
/// False on every run that gets here.
pub const KILDALL_VERDICT_REFUTED: Verdict = 2;
/// No run gets here.
pub const KILDALL_VERDICT_UNREACHABLE: Verdict = 3;

pub(super) fn verdict_code(verdict: lattice::Verdict) -> Verdict {
    match verdict {
        lattice::Verdict::Unknown => KILDALL_VERDICT_UNKNOWN,
        lattice::Verdict::Proved => KILDALL_VERDICT_PROVED,
        lattice::Verdict::Refuted => KILDALL_VERDICT_REFUTED,
        lattice::Verdict::Unreachable => KILDALL_VERDICT_UNREACHABLE,
    }
}

/// Facts about an expression that hold on every run that gives it a value. So `7 / y` can be a constant although
/// it stops the runs on which y is 0. For a KILDALL_TYPE_INT, what does not fit these fields is left out;
/// kildall_state_bounds has it.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Facts {
    /// 0 if no run gives it a value; then all else is 0 too.
    pub has_value: u32,
    /// Whether it has one value: `signed_min`, or in an unsigned type `unsigned_min`.
    pub is_constant: u32,
    /// Whether `signed_min` and `signed_max` are bounds. Fixed widths always have both.
    pub has_min: u32,
    pub has_max: u32,
    /// Inclusive bounds; for a fixed width, on its bits read as signed.
    pub signed_min: i64,
    pub signed_max: i64,
    /// Inclusive bounds on a fixed width's bits read as unsigned. For KILDALL_TYPE_INT, 0 and UINT64_MAX.
    pub unsigned_min: u64,
    pub unsigned_max: u64,
    /// The bits that are surely 0, and surely 1: those below the width, or the low 64 of a KILDALL_TYPE_INT.
    pub zeros: u64,
    pub ones: u64,
    /// The value, in its own type, is a multiple of `modulus` plus `residue`. A modulus of 1 says nothing;
    /// 0 goes with `is_constant`, and the residue is then the value's low 64 bits.
    pub modulus: u64,
    pub residue: u64,
}

/// `bounds`, cut to the range of a fixed-width type.
#[inline]
fn within(bounds: &Bounds, ty: Type) -> (i128, i128) {
    let (min, max) = ty.range().unwrap_or_default();
    let cut = |bound: &Option<Int>, otherwise: i128| {
        bound.as_ref().and_then(Int::to_i128).unwrap_or(otherwise).clamp(min, max)
    };
    (cut(&bounds.lower, min), cut(&bounds.upper, max))
}

impl Facts {
    #[inline]
    pub(super) fn of_fixed(facts: FixedFacts, ty: Type) -> Facts {
        let FixedFacts { signed: (signed_min, signed_max), unsigned: (unsigned_min, unsigned_max), zeros, ones } =
            facts;
        let value = if matches!(ty, Type::Signed(_)) { signed_min as u64 } else { unsigned_min };
        let (is_constant, modulus, residue) = if signed_min == signed_max { (1, 0, value) } else { (0, 1, 0) };
        let (has_value, has_min, has_max) = (1, 1, 1);
        Facts {
            has_value,
            is_constant,
            has_min,
            has_max,
            signed_min,
            signed_max,
            unsigned_min,
            unsigned_max,
            zeros,
            ones,
            modulus,
            residue,
        }
    }

    #[inline]
    pub(super) fn new(facts: Option<lattice::Facts>, ty: Type) -> Facts {
        let Some(facts) = facts else { return Facts::default() };
        let mut result = Facts { has_value: 1, zeros: facts.zeros, ones: facts.ones, modulus: 1, ..Facts::default() };
        let (min, max) = if let Some(width) = ty.width() {
            let is_signed = matches!(ty, Type::Signed(_));
            let (signed, unsigned) =
                if is_signed { (&facts.bounds, &facts.reinterpreted) } else { (&facts.reinterpreted, &facts.bounds) };
            let (low, high) = within(unsigned, Type::Unsigned(width as u8));
            (result.unsigned_min, result.unsigned_max) = (low as u64, high as u64);
            let (low, high) =
                if ty == Type::Condition { (low, high) } else { within(signed, Type::Signed(width as u8)) };
            (Some(low as i64), Some(high as i64))
        } else {
            result.unsigned_max = u64::MAX;
            // A bound that does not fit can be loosened towards the other side's limit, but not past its own.
            let Bounds { lower, upper } = &facts.bounds;
            (
                lower.as_ref().and_then(|bound| bound.to_i64().or((!bound.is_negative()).then_some(i64::MAX))),
                upper.as_ref().and_then(|bound| bound.to_i64().or(bound.is_negative().then_some(i64::MIN))),
            )
        };
        (result.has_min, result.signed_min) = (min.is_some().into(), min.unwrap_or(i64::MIN));
        (result.has_max, result.signed_max) = (max.is_some().into(), max.unwrap_or(i64::MAX));
        if let Some(value) = facts.bounds.lower.as_ref().filter(|_| min.is_some() && min == max) {
            (result.is_constant, result.modulus, result.residue) = (1, 0, value.low_bits());
        } else if facts.modulus > Int::ONE && facts.modulus.bits() <= 64 {
            (result.modulus, result.residue) =
                (facts.modulus.low_bits(), facts.residue.mod_floor(&facts.modulus).low_bits());
        }
        result
    }
}

/// The sum of each coefficient times its variable is at most, or equal to, the constant. The arithmetic is
/// exact, on the values that the variables have in their own types. It is valid during the callback only.
#[repr(C)]
pub struct Constraint {
    /// The size of this struct in the library's version.
    pub size: usize,
    /// The length of `variables` and `coefficients`.
    pub count: usize,
    pub variables: *const u32,
    /// NULL if one of them, or the constant, does not fit.
    pub coefficients: *const i64,
    /// Valid if `coefficients` is not NULL.
    pub constant: i64,
    /// The coefficients and then the constant, in decimal and of any size.
    pub decimals: *const *const c_char,
    pub is_equality: u32,
}

/// Receives one constraint of a state.
pub type ConstraintFn = Option<unsafe extern "C" fn(user_data: *mut c_void, constraint: *const Constraint) -> i32>;

/// Shows a constraint to `visit`.
pub(super) fn show_constraint(constraint: &lattice::Constraint, visit: Callback<ConstraintFn>) -> Result<()> {
    let variables: Vec<u32> = constraint.terms.iter().map(|term| term.0.0).collect();
    let numbers = || constraint.terms.iter().map(|term| &term.1).chain([&constraint.constant]);
    let words: Option<Vec<i64>> = numbers().map(Int::to_i64).collect();
    let texts: Vec<CString> = numbers().map(|number| CString::new(number.to_string()).unwrap_or_default()).collect();
    let decimals: Vec<*const c_char> = texts.iter().map(|text| text.as_ptr()).collect();
    let shown = Constraint {
        size: size_of::<Constraint>(),
        count: variables.len(),
        variables: variables.as_ptr(),
        coefficients: words.as_ref().map_or(std::ptr::null(), |words| words.as_ptr()),
        constant: constraint.constant.to_i64().unwrap_or(0),
        decimals: decimals.as_ptr(),
        is_equality: constraint.is_equality.into(),
    };
    host_result(visit.call(&raw const shown), "constraint")
}
