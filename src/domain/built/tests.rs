use super::{Combinator, Composite, Finite};
use crate::domain::{Bits, Join};
use crate::error::Result;
use crate::lattice::{Domain, Scope, State};

/// Elements are named `a`, `b` and so on.
pub(crate) fn lettered(count: u32, pairs: &[(u32, u32)]) -> Result<Finite> {
    Finite::new((0..count).map(|element| char::from(b'a' + element as u8).to_string()).collect(), pairs)
}

/// Five elements, not distributive: a < b < c < e and a < d < e.
pub(crate) fn pentagon() -> Domain {
    Domain::new(lettered(5, &[(0, 1), (1, 2), (2, 4), (0, 3), (3, 4)]).unwrap())
}

#[test]
fn accepts_exactly_the_orders_that_are_lattices() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut lattices = 0;
    for _ in 0..3000 {
        let count = random.u32(1..8);
        let mut elements: Vec<u32> = (0..count).collect();
        random.shuffle(&mut elements);
        let ordered = (0..count as usize).flat_map(|i| (i + 1..count as usize).map(move |j| (i, j)));
        let pairs: Vec<_> = ordered.filter(|_| random.u8(..5) < 3).map(|(i, j)| (elements[i], elements[j])).collect();
        let mut below = pairs.iter().copied().chain((0..count).map(|a| (a, a))).collect::<Vec<_>>();
        for middle in 0..count {
            for (a, b) in (0..count).flat_map(|a| (0..count).map(move |b| (a, b))) {
                below.extend((below.contains(&(a, middle)) && below.contains(&(middle, b))).then_some((a, b)));
            }
        }
        let bound = |a, b, upward: bool| {
            let leq = |x, y| below.contains(&if upward { (x, y) } else { (y, x) });
            let common: Vec<u32> = (0..count).filter(|&c| leq(a, c) && leq(b, c)).collect();
            common.iter().copied().find(|&c| common.iter().all(|&other| leq(c, other)))
        };
        let all_pairs = || (0..count).flat_map(|a| (0..count).map(move |b| (a, b)));
        let is_lattice = all_pairs().all(|(a, b)| bound(a, b, true).is_some() && bound(a, b, false).is_some());
        let built = lettered(count, &pairs);
        assert_eq!(built.is_ok(), is_lattice, "{pairs:?}");
        let Ok(finite) = built else { continue };
        lattices += 1;
        let (covers, domain, scope) = (finite.covers(), Domain::new(finite), Scope::default());
        for (a, b) in all_pairs() {
            let (mut join, mut meet) = (Finite::state_of(a), Finite::state_of(a));
            assert_eq!(domain.leq(&join, &Finite::state_of(b), &scope).unwrap(), below.contains(&(a, b)));
            domain.join(&mut join, &Finite::state_of(b), &scope).unwrap();
            domain.meet(&mut meet, &Finite::state_of(b), &scope).unwrap();
            assert_eq!(Some(Finite::element(&join)), bound(a, b, true));
            assert_eq!(Some(Finite::element(&meet)), bound(a, b, false));
            let between = (0..count).filter(|&c| below.contains(&(a, c)) && below.contains(&(c, b))).count();
            assert_eq!(covers.contains(&(a, b)), between == 2);
        }
    }
    assert!(lattices > 500);
}

#[test]
fn a_refusal_names_the_pair() {
    let message = |count, pairs| lettered(count, pairs).err().unwrap().to_string();
    let bowtie = [(0, 1), (0, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 5), (4, 5)];
    assert_eq!(message(6, &bowtie), "not a lattice: `b` and `c` have no join: `d` and `e` are both minimal above them");
    assert_eq!(message(3, &[(0, 1), (0, 2)]), "not a lattice: `b` and `c` have no join: nothing lies above both");
    assert_eq!(message(3, &[(0, 2), (1, 2)]), "not a lattice: `a` and `b` have no meet: nothing lies below both");
    assert_eq!(message(3, &[(1, 1), (1, 0), (2, 1)]), "not an order: `b` lies below itself");
    assert_eq!(message(2, &[(0, 2)]), "element 2 does not exist; there are 2");
    assert_eq!(message(0, &[]), "a lattice needs an element");
}

#[test]
fn finite_lattices_combine_into_finite_ones() {
    let [product, lifted, dual] = [(Combinator::Product, 2), (Combinator::Lift, 1), (Combinator::Dual, 1)]
        .map(|(combinator, count)| combinator.of(vec![pentagon(); count]).unwrap());
    let original = pentagon();
    let [original, product, lifted, dual] =
        [&original, &product, &lifted, &dual].map(|d| d.downcast::<Finite>().unwrap());
    for (a, b) in (0..25).flat_map(|a| (0..25).map(move |b| (a, b))) {
        assert_eq!(product.join_of(a, b), original.join_of(a / 5, b / 5) * 5 + original.join_of(a % 5, b % 5));
        assert_eq!(dual.is_below(a % 5, b % 5), original.is_below(b % 5, a % 5));
        assert_eq!(lifted.is_below(a % 5, b % 5), original.is_below(a % 5, b % 5));
    }
    assert_eq!((lifted.least(), lifted.name_of(5), product.name_of(7)), (5, "bottom", "b.c"));
}

#[test]
fn other_lattices_combine_part_by_part() {
    let scope = &Scope::default();
    let bits = Domain::new(Bits::new(Join::Union, 3).unwrap());
    let lifted = Combinator::Lift.of(vec![bits]).unwrap();
    let domain = Combinator::Product.of(vec![Combinator::Dual.of(vec![lifted]).unwrap(), pentagon()]).unwrap();
    let value = |set: Option<u64>, element| {
        let lifted = set.map_or(State::Unreachable, |set| Composite::state_of(&[Bits::state_of(&[set], scope)], scope));
        Composite::state_of(&[Composite::state_of(&[lifted], scope), Finite::state_of(element)], scope)
    };
    let text = |state: &State| domain.describe(state, scope).unwrap();
    assert_eq!(domain.name(), "product(dual(lift(bits may 3)), finite)");
    assert_eq!(text(&domain.bottom(scope).unwrap()), "({0, 1, 2}; a)");
    assert_eq!(text(&domain.top(scope).unwrap()), "(bottom; e)");
    let (mut join, mut meet) = (value(Some(0b011), 1), value(Some(0b011), 1));
    assert!(domain.join(&mut join, &value(Some(0b100), 3), scope).unwrap());
    domain.meet(&mut meet, &value(Some(0b100), 3), scope).unwrap();
    assert_eq!([text(&join), text(&meet)], ["({}; e)", "({0, 1, 2}; a)"]);
    assert!(domain.leq(&join, &value(None, 4), scope).unwrap() && !domain.leq(&value(None, 4), &join, scope).unwrap());
}

#[test]
fn nesting_is_limited() {
    let mut domain = Ok(Domain::new(Bits::new(Join::Union, 1).unwrap()));
    for _ in 0..40 {
        domain = domain.and_then(|part| Combinator::Product.of(vec![part.clone(), part]));
    }
    assert_eq!(domain.err().unwrap().kind(), crate::ErrorKind::Limit);
}

#[test]
fn a_dual_converges_where_its_part_cannot_meet_exactly() {
    let program = "var x y z : int\nentry A\nA -> H: x := y + 1\nH -> H: x := ?; z := y";
    crate::testing::solve("dual(karr)/widened/size-limit=2/max-steps=100", program).unwrap().check().unwrap();
}

#[test]
fn the_top_of_a_dual_covers_a_product_without_runs() {
    let program = "var x : int\nentry A\nA -> H: x := 0\nH -> H: assume x > 0";
    let setup = "dual(product(interval, bits may 1))/widening-delay=0/max-steps=100";
    crate::testing::solve(setup, program).unwrap().check().unwrap();
}

#[test]
fn the_dual_of_a_numeric_domain_runs_forward_only() {
    let program = "direction backward\nvar x y : int\nexit A\nA: y := x; x := 1";
    for domain in ["dual(interval)", "product(bits may 1, dual(sign))"] {
        assert_eq!(crate::testing::solve(domain, program).err().unwrap().kind(), crate::ErrorKind::Unsupported);
    }
}

#[test]
fn a_state_with_one_part_is_the_memory_of_that_part() {
    let (scope, bits) = (&Scope::default(), Domain::new(Bits::new(Join::Union, 70).unwrap()));
    let part = Bits::state_of(&[5, 1], scope);
    let state = Composite::state_of(std::slice::from_ref(&part), scope);
    for combinator in [Combinator::Lift, Combinator::Dual] {
        let memory = combinator.of(vec![bits.clone()]).unwrap().memory(&state).unwrap();
        assert_eq!(memory, (bits.memory(&part).unwrap().0, 16));
    }
    let product = Combinator::Product.of(vec![bits; 2]).unwrap();
    assert_eq!(product.memory(&product.top(scope).unwrap()).unwrap_err().kind(), crate::ErrorKind::Unsupported);
}

#[test]
#[expect(unsafe_code, reason = "it edits a state as a host does")]
fn an_edit_of_a_state_with_one_part_changes_that_part_and_no_copy() {
    let (scope, bits) = (&Scope::default(), Domain::new(Bits::new(Join::Union, 3).unwrap()));
    let original = Composite::state_of(&[Bits::state_of(&[0b001], scope)], scope);
    let mut overwrite = |memory: *mut u8| {
        // SAFETY: a set of three facts is one word.
        unsafe { memory.cast::<u64>().write(0b1110) };
        Ok(())
    };
    for combinator in [Combinator::Lift, Combinator::Dual] {
        let (domain, mut state) = (combinator.of(vec![bits.clone()]).unwrap(), original.clone());
        domain.edit_in_place(&mut state, scope, &mut overwrite).unwrap();
        assert_eq!([&state, &original].map(|state| domain.describe(state, scope).unwrap()), ["{1, 2}", "{0}"]);
    }
    let product = Combinator::Product.of(vec![bits; 2]).unwrap();
    let refusal = product.edit_in_place(&mut product.top(scope).unwrap(), scope, &mut overwrite).unwrap_err();
    assert_eq!(refusal.kind(), crate::ErrorKind::Unsupported);
}
