//! A product of relational domains does about the work of its parts together.
//!
//! Work is counted in allocations, which every operation on a group and on a large number makes.

#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use kildall::{Analysis, Format};

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request goes to the system's allocator unchanged, and the counter allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are those that `System` asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: `alloc` took the block from `System`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Of the solve, the verdicts and the text of every state.
fn work(program: &str, domain: &str) -> u64 {
    let analysis = Analysis::load("program", program.as_bytes(), Some(domain)).unwrap();
    let before = ALLOCATIONS.get();
    analysis.solve().unwrap().write(Format::Table, &mut std::io::sink()).unwrap();
    ALLOCATIONS.get() - before
}

#[track_caller]
fn check_products(program: &str) {
    let dearest = ["karr", "octagon", "polyhedra"].map(|domain| work(program, domain)).into_iter().max().unwrap();
    for product in ["interval+octagon+polyhedra", "karr+octagon+polyhedra", "polyhedra+octagon+karr", "octagon+karr"] {
        let work = work(program, product);
        assert!(work <= 5 * dearest, "{product} makes {work} allocations, and the dearest domain alone {dearest}");
    }
}

#[test]
fn large_coefficients_do_not_multiply_the_work() {
    check_products(include_str!("../benches/programs/three-domains.kd"));
}

#[test]
fn many_related_variables_do_not_multiply_the_work() {
    let names: String = (0..12).map(|var| format!(" v{var}")).collect();
    let steps: String = (1..12).map(|var| format!("N{0} -> N{var}: v{var} := nsw(v{0} + 1)\n", var - 1)).collect();
    check_products(&format!("var{names} : i64\nentry N0\n{steps}N11 -> N1: assume v0 < v11\nN11: assert v0 < v11"));
}

#[test]
fn nested_selects_do_not_multiply_the_work() {
    let nest = (0..6).fold("x".to_owned(), |inner, step| format!("select({inner} < y, x + {step}, z)"));
    check_products(&format!(
        "var x y z : i64\nentry A\nA: assume x < y and y < z\nA -> B: x := {nest}\nB: assert x <= z"
    ));
}
