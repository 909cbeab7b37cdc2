//! What holds across the builtin domains.

use super::{Bits, Join};
use crate::lattice::{Domain, Scope, Verdict};
use crate::testing::check_program;

#[test]
fn each_relational_name_gives_a_domain_of_its_own_power() {
    let program = "var x y z : int\nentry A\nA: y := 3 * x; assume z <= x; assert y == 3 * x; assert z <= x";
    for (name, expected) in [("karr", [true, false]), ("octagon", [false, true]), ("polyhedra", [true, true])] {
        for setup in [name.to_owned(), format!("sign+{name}")] {
            let assertions = check_program(&setup, program).assertions().unwrap();
            assert_eq!(Vec::from_iter(assertions.iter().map(|it| it.verdict == Verdict::Proved)), expected, "{setup}");
        }
    }
}

#[test]
fn a_bit_set_counts_what_it_keeps_towards_the_budget() {
    for bytes in [1000, 50_000] {
        let (scope, bits) = (&Scope::default(), Domain::new(Bits::new(Join::Union, 8 * bytes as u64).unwrap()));
        let full = bits.top(scope).unwrap();
        assert!(scope.meter().peak() < 200, "{} for a full set", scope.meter().peak());
        bits.memory(&full).unwrap();
        assert!((bytes..bytes + 200).contains(&scope.meter().peak()), "{} for {bytes} shown", scope.meter().peak());
        let scope = &Scope::default();
        Bits::state_of(&vec![0b101; bytes / 8], scope);
        assert!((bytes..bytes + 200).contains(&scope.meter().peak()), "{} for {bytes}", scope.meter().peak());
    }
}
