//! Overflow conditions against exact arithmetic.

use super::bit_counts::proves;
use crate::domain::values::{Evaluator, Range, Value};
use crate::number::Int;
use crate::program::{BinaryOp, Expr, Overflow, Terms, Type, Var};
use crate::testing::load;

fn overflows(op: BinaryOp, view: Type, a: i64, b: i64) -> bool {
    let [a, b] = [a, b].map(|bits| view.wrap(&Int::from(bits)));
    !view.contains(&match op {
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        _ => a * b,
    })
}

/// With each operand as a variable and as a literal.
fn check_every_pair(ty: Type, samples: &[i64]) {
    let mut terms = Terms::default();
    let variables = [(); 2].map(|()| Expr::from(terms.add_variable(ty).unwrap()));
    let ops = [BinaryOp::Add, BinaryOp::Sub, BinaryOp::Mul];
    for (op, signed) in ops.into_iter().flat_map(|op| [(op, false), (op, true)]) {
        for values in samples.iter().flat_map(|&a| samples.iter().map(move |&b| [a, b])) {
            let expected = overflows(op, ty.viewed(signed), values[0], values[1]);
            let literals = values.map(|value| terms.wrapped(ty, value).unwrap());
            let lookup = |var: Var| Some(Range::constant(&Int::from(values[var.index()]), ty));
            for left in [variables[0], literals[0]] {
                for right in [variables[1], literals[1]] {
                    let overflow = Overflow { op, signed, left, right };
                    let condition = terms.overflow(overflow).unwrap();
                    assert_eq!(terms.as_overflow(condition), Some(overflow));
                    let may_be = |holds| Evaluator::new(&terms, &lookup).refine(condition, holds).is_some();
                    assert_eq!([may_be(true), may_be(false)], [expected, !expected], "{overflow:?} {values:?} {ty}");
                }
            }
        }
    }
}

#[test]
fn the_condition_holds_exactly_where_the_result_does_not_fit() {
    for width in 1..=4 {
        let all = Vec::from_iter(0..1 << width);
        check_every_pair(Type::Signed(width), &all);
        check_every_pair(Type::Unsigned(width), &all);
    }
    for ty in [Type::Signed(64), Type::Unsigned(64)] {
        check_every_pair(ty, &[0, 1, 2, -1, -2, 1 << 31, 1 << 32, -1 << 32, i64::MAX, i64::MIN, i64::MIN + 1]);
    }
}

#[test]
fn either_outcome_refines_the_operands() {
    let bounded = ["interval", "octagon", "polyhedra", "interval+known-bits+congruence+octagon"];
    let related = &bounded[1..];
    for width in [8, 32, 64] {
        let (signed, unsigned) = (&format!("a b : i{width}"), &format!("a b : u{width}"));
        let max = u64::MAX >> (64 - width);
        let half = max / 2;
        for (variables, name, max) in [(signed, "signed_overflow", half), (unsigned, "unsigned_overflow", max)] {
            proves(&bounded, variables, &format!("assume {name}(a + 1); assert a == {max}"));
            proves(&bounded, variables, &format!("assume b >= 5 and not {name}(a + b); assert a <= {max} - 5"));
            proves(&bounded, variables, &format!("assume b >= 0 and b <= 5 and {name}(b + a); assert a > {max} - 5"));
            proves(&bounded, variables, &format!("assume not {name}(4 * a); assert a <= {}", max / 4));
            proves(&bounded, variables, &format!("assume b >= 4 and not {name}(a * b); assert a <= {}", max / 4));
            proves(&bounded, variables, &format!("a, b := a & 7, b & 7; assert not {name}(a * b)"));
            proves(related, variables, &format!("assume a < b; assert not {name}(a + 1)"));
            proves(related, variables, &format!("assume 0 <= b and b <= a; assert not {name}(a - b)"));
            proves(&related[..2], variables, &format!("assume b >= 0 and not {name}(a + b); assert a + b >= a"));
            let exact = format!("a, b := {max}, 2; assert {name}(a * b) and not {name}(a - b)");
            proves(&["constant", "congruence", "known-bits", "karr", "collecting"], variables, &exact);
        }
        proves(related, unsigned, "assume not unsigned_overflow(a - b); assert b <= a");
        proves(related, unsigned, "assume unsigned_overflow(a - b); assert a < b");
        proves(&["interval"], signed, &format!("assume not unsigned_overflow(a - 9); assert u{width}(a) >= 9"));
        proves(&["interval"], signed, "assume b < 0 and not unsigned_overflow(a + b); assert a >= 0");
        proves(&["sign"], signed, "assume a > 0 and b < 0; assert not signed_overflow(a + b)");
    }
}

#[test]
fn a_condition_that_was_rolled_back_is_forgotten() {
    let mut terms = Terms::default();
    let var = Expr::from(terms.add_variable(Type::Unsigned(8)).unwrap());
    let mark = terms.mark();
    let condition = terms.overflow(Overflow { op: BinaryOp::Sub, signed: false, left: var, right: var }).unwrap();
    terms.roll_back(mark);
    assert_eq!(terms.any(Type::Condition).unwrap(), condition);
    assert_eq!(terms.as_overflow(condition), None);
}

#[test]
fn only_checked_operators_of_a_fixed_width_can_overflow() {
    proves(
        &["interval"],
        "signed_overflow : i8",
        "signed_overflow := 127; assert signed_overflow(signed_overflow + 1)",
    );
    for (operation, cause) in [
        ("n + 1", "an int cannot overflow"),
        ("x / x", "only +, - and *"),
        ("x", "only +, - and *"),
        ("nsw(x + 1)", "not inside nsw"),
        ("x + n", "differ in type"),
    ] {
        let error =
            load("", &format!("var x : i8\nvar n : int\nA: assume signed_overflow({operation})")).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
