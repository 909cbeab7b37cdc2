//! Bit counts against counting the digits of every member.

use crate::domain::values::bit_counts::{counted, with_count};
use crate::domain::values::{Product, Range, Value};
use crate::lattice::{Facts, Verdict};
use crate::number::{Bounds, Int};
use crate::program::{BitCount, Type};
use crate::testing::{check_program, load, on_small_stack, solve};

const COUNTS: [BitCount; 3] = [BitCount::Ones, BitCount::LeadingZeros, BitCount::TrailingZeros];

fn by_digits(count: BitCount, bits: u64, width: u8) -> u64 {
    let digits = format!("{bits:0width$b}", width = usize::from(width));
    let counted = match count {
        BitCount::Ones => digits.matches('1').count(),
        BitCount::LeadingZeros => digits.len() - digits.trim_start_matches('0').len(),
        BitCount::TrailingZeros => digits.len() - digits.trim_end_matches('0').len(),
    };
    counted as u64
}

fn has<V: Value>(value: &V, bits: u64, ty: Type) -> bool {
    V::constant(&Int::from(bits), ty).leq(value, ty)
}

fn hull<V: Value>(members: [u64; 2], ty: Type) -> V {
    V::constant(&Int::from(members[0]), ty).join(&V::constant(&Int::from(members[1]), ty))
}

fn between<V: Value>(least: i128, greatest: i128, ty: Type) -> V {
    let bounds = Bounds { lower: Some(Int::from(least)), upper: Some(Int::from(greatest)) };
    V::from_facts(&Facts { bounds, ..Facts::default() }, ty).unwrap()
}

/// Every interval of the type, in either view.
fn intervals<V: Value>(ty: Type) -> Vec<V> {
    let mut all = Vec::new();
    for view in [ty, ty.other_view()] {
        let (min, max) = view.range().unwrap();
        for least in min..=max {
            all.extend((least..=max).map(|greatest| between::<V>(least, greatest, view).cast(view, ty).unwrap()));
        }
    }
    all
}

/// Returns the counts of `members`, which `operand` has.
fn check_both_ways<V: Value>(count: BitCount, operand: &V, members: &[u64], ty: Type) -> Vec<u64> {
    let width = ty.width().unwrap() as u8;
    let result = counted(count, operand.clone(), ty).unwrap();
    let counts = Vec::from_iter(members.iter().map(|&member| by_digits(count, member, width)));
    for (&member, &own) in members.iter().zip(&counts) {
        assert!(has(&result, own, ty), "{count:?} of {operand:?} in {ty} misses {own}");
        for other in [own, own.saturating_sub(1), 0, width.into()] {
            let kept = with_count(count, operand.clone(), &hull([own, other], ty), ty);
            assert!(kept.is_some_and(|kept| has(&kept, member, ty)), "{count:?} of {operand:?} in {ty} drops {member}");
        }
    }
    counts
}

fn members<V: Value>(value: &V, ty: Type) -> Vec<u64> {
    (0..1 << ty.width().unwrap()).filter(|&bits| has(value, bits, ty)).collect()
}

#[test]
fn counts_of_every_small_interval_have_the_best_bounds() {
    for ty in (1..=4).flat_map(|width| [Type::Signed(width), Type::Unsigned(width)]) {
        for (operand, count) in intervals::<Range>(ty).iter().flat_map(|operand| COUNTS.map(|count| (operand, count))) {
            let counts = check_both_ways(count, operand, &members(operand, ty), ty);
            let best = Bounds {
                lower: counts.iter().min().map(|&least| Int::from(least)),
                upper: counts.iter().max().map(|&greatest| Int::from(greatest)),
            };
            assert_eq!(counted(count, operand.clone(), ty).unwrap().bounds(ty.viewed(false)), best);
        }
    }
}

#[test]
fn counts_cover_every_small_interval_with_known_bits() {
    for ty in [Type::Signed(1), Type::Signed(2), Type::Signed(3), Type::Unsigned(3)] {
        let size = 1 << ty.width().unwrap();
        let mut operands = std::collections::HashSet::new();
        for interval in intervals::<Product>(ty) {
            for (zeros, ones) in (0..size * size).map(|both| (both / size, both % size)) {
                let bits = Product::from_facts(&Facts { zeros, ones, ..Facts::default() }, ty);
                operands.extend(bits.and_then(|bits| interval.meet(&bits, ty)));
            }
        }
        for operand in operands {
            let members = members(&operand, ty);
            for count in COUNTS.into_iter().filter(|_| !members.is_empty()) {
                check_both_ways(count, &operand, &members, ty);
            }
        }
    }
}

#[test]
fn counts_cover_the_ends_of_wide_types() {
    for ty in [Type::Signed(64), Type::Unsigned(64), Type::Signed(63), Type::Unsigned(32)] {
        let all = u64::MAX >> (64 - ty.width().unwrap());
        let samples = [0, 1, 6, 1 << 31, all / 3, all / 2, all / 2 + 1, all - 1, all];
        for ends in samples.into_iter().flat_map(|first| samples.map(|second| [first, second])) {
            for count in COUNTS {
                check_both_ways(count, &hull::<Range>(ends, ty), &ends, ty);
                check_both_ways(count, &hull::<Product>(ends, ty), &ends, ty);
            }
        }
    }
}

/// The statements are those of the only node.
#[track_caller]
pub(super) fn proves(setups: &[&str], variables: &str, statements: &str) {
    let program = format!("var {variables}\nentry A\nA: {statements}");
    for setup in setups {
        let assertions = check_program(setup, &program).assertions().unwrap();
        let verdicts = Vec::from_iter(assertions.iter().map(|assertion| assertion.verdict));
        let is_proved = !verdicts.is_empty() && verdicts.iter().all(|&verdict| verdict == Verdict::Proved);
        assert!(is_proved, "{setup} gives {verdicts:?} on\n{program}");
    }
}

#[test]
fn each_domain_knows_what_it_can_say_of_a_count() {
    let bounded = ["interval", "octagon", "polyhedra", "interval+known-bits+congruence+octagon"];
    for (ty, width) in [("u8", 8), ("i32", 32), ("u64", 64), ("i64", 64)] {
        let variables = &format!("x n : {ty}");
        let exact =
            format!("x := 40; n := popcount(x) + trailing_zeros(x) + leading_zeros(x); assert n == {width} - 1");
        proves(&["constant", "congruence", "known-bits", "karr", "collecting"], variables, &exact);
        proves(&bounded, variables, &format!("n := popcount(x); assert n >= 0 and n <= {width}"));
        proves(
            &bounded,
            variables,
            &format!("assume x > 0 and x < 16; n := leading_zeros(x); assert n >= {width} - 4"),
        );
        proves(&bounded, variables, &format!("assume leading_zeros(x) == {width} - 4; assert x >= 8 and x < 16"));
        proves(&["interval", "sign"], variables, &format!("assume trailing_zeros(x) < {width}; assert x != 0"));
        proves(&["interval", "sign"], variables, "assume x != 0; n := popcount(x); assert n > 0");
        proves(&["interval", "constant"], variables, "assume popcount(x) == 0; assert x == 0");
        proves(&["parity", "congruence"], variables, "x := x * 2 + 1; assert trailing_zeros(x) == 0");
        proves(&["known-bits"], variables, "x := x & 0x54; assert popcount(x) <= 3 and trailing_zeros(x) >= 2");
        proves(&["known-bits"], variables, "assume trailing_zeros(x) == 3; assert x & 15 == 8");
    }
}

#[test]
fn the_names_of_counts_are_not_reserved_and_an_int_is_refused() {
    proves(&["interval"], "popcount : u8", "popcount := 7; assert popcount(popcount) == 3");
    let error = load("", "var x : int\nA: x := leading_zeros(x)").err().unwrap();
    assert!(error.to_string().contains("cannot count the bits of `x`, an int"), "{error}");
}

#[test]
fn the_deepest_counts_fit_a_small_stack() {
    on_small_stack(|| {
        let nested = format!("{}x{}", "popcount(".repeat(250), ")".repeat(250));
        for setup in ["interval", "known-bits", "octagon", "collecting"] {
            let solution =
                solve(setup, &format!("var x : u32\nentry A\nA: assume {nested} == 0; assert x == 0")).unwrap();
            let verdict = solution.assertions().unwrap()[0].verdict;
            assert!(verdict == Verdict::Proved || setup == "collecting", "{setup} gives {verdict:?}");
        }
    });
}
