//! A warm context allocates nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::{null, null_mut};

use crate::ffi::context::*;
use crate::ffi::domain::*;
use crate::ffi::graph::*;
use crate::ffi::host_lattice::*;
use crate::ffi::problem::*;
use crate::ffi::solution::*;
use crate::ffi::transfer::*;

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

unsafe extern "C" fn add_own_bit(_: *mut c_void, _: Site, index: u32, value: *mut c_void) -> i32 {
    unsafe { *value.cast::<u64>() |= 1 << (index % 8) };
    0
}

unsafe extern "C" fn stay_zero(_: *mut c_void, _: *mut c_void) -> i32 {
    0
}

unsafe extern "C" fn unite(_: *mut c_void, value: *mut c_void, other: *const c_void, changed: *mut u32) -> i32 {
    let (value, other) = unsafe { (&mut *value.cast::<u64>(), *other.cast::<u64>()) };
    unsafe { *changed = u32::from(other & !*value != 0) };
    *value |= other;
    0
}

unsafe extern "C" fn go_on(_: *mut c_void, _: u64) -> i32 {
    0
}

#[derive(Clone, Copy)]
enum Transfers {
    Lists,
    Words,
    Callbacks,
    Widened(Domain),
}

/// Builds, solves, reads and frees a problem on a ring, all of whose nodes end up with eight facts.
unsafe fn analyse(context: *mut Context, nodes: u32, facts: u32, transfers: Transfers) {
    let counting: [u32; 301] = std::array::from_fn(|index| index as u32);
    let (own_facts, own_bits) = (counting.map(|node| node % 8), counting.map(|node| 1u64 << (node % 8)));
    let (mut graph, mut bits, mut problem, mut solution, mut value) = (0, 0, 0, 0, null());
    unsafe {
        let statuses = [
            kildall_graph_new(context, nodes, &raw mut graph),
            kildall_graph_add_edges(context, graph, &counting[0], &counting[1], nodes as usize - 1, null_mut()),
            kildall_graph_add_edge(context, graph, nodes - 1, 0, null_mut()),
            kildall_graph_set_entries(context, graph, &0, 1),
            kildall_domain_new_bits(context, KILDALL_JOIN_MAY, facts, &raw mut bits),
            kildall_problem_new(context, graph, bits, nodes % 2, &raw mut problem),
            kildall_problem_set_progress_callback(context, problem, Some(go_on), null_mut()),
            match transfers {
                Transfers::Lists => {
                    let (offsets, facts) = (counting.as_ptr(), own_facts.as_ptr());
                    kildall_problem_add_gen_kill_lists(
                        context,
                        problem,
                        KILDALL_SITE_NODE,
                        0,
                        nodes,
                        offsets,
                        facts,
                        null(),
                        null(),
                    )
                }
                Transfers::Words => kildall_problem_add_gen_kill_words(
                    context,
                    problem,
                    KILDALL_SITE_EDGE,
                    0,
                    nodes,
                    own_bits.as_ptr(),
                    null(),
                    1,
                ),
                _ => kildall_problem_add_value_callback(
                    context,
                    problem,
                    KILDALL_SITE_NODE,
                    0,
                    nodes,
                    Some(add_own_bit),
                    null_mut(),
                ),
            },
            match transfers {
                Transfers::Widened(host) => {
                    kildall_problem_set_domain(context, problem, host)
                        | kildall_problem_set_option(
                            context,
                            problem,
                            KILDALL_OPTION_SOLUTION,
                            KILDALL_SOLUTION_KIND_WIDENED.into(),
                        )
                }
                _ => 0,
            },
            kildall_problem_solve(context, problem, &raw mut solution),
            kildall_solution_values(context, solution, KILDALL_SITE_NODE, 3, 1, KILDALL_AFTER, &raw mut value),
        ];
        assert_eq!(statuses, [0; 11]);
        assert_eq!(*value.cast::<u64>(), 0xFF);
        let statuses = [
            kildall_graph_free(context, graph),
            kildall_domain_free(context, bits),
            kildall_problem_free(context, problem),
            kildall_solution_free(context, solution),
        ];
        assert_eq!(statuses, [0; 4]);
    }
}

#[test]
fn a_warm_context_allocates_nothing() {
    unsafe {
        let (mut context, mut host) = (null_mut(), 0);
        assert_eq!(kildall_context_new(&raw mut context), 0);
        let (size, bottom, join) = (size_of::<HostLattice>(), Some(stay_zero as _), Some(unite as _));
        let lattice = HostLattice { size, value_size: 8, bottom, join, ..std::mem::zeroed() };
        assert_eq!(kildall_domain_new_host(context, &lattice, &raw mut host), 0);
        let allocations_for = |sizes: &[(u32, u32)]| {
            let before = ALLOCATIONS.get();
            for &(nodes, facts) in sizes {
                for transfers in [Transfers::Lists, Transfers::Words, Transfers::Callbacks, Transfers::Widened(host)] {
                    analyse(context, nodes, facts, transfers);
                }
            }
            ALLOCATIONS.get() - before
        };
        assert!(allocations_for(&[(300, 2000), (299, 2000), (300, 256)]) > 0);
        assert_eq!(allocations_for(&[(8, 8), (299, 100), (40, 200), (300, 2000), (9, 700)]), 0);
        assert_eq!(kildall_context_free(context), 0);
    }
}
