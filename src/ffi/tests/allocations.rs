//! A warm context allocates nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::{null, null_mut};

use crate::ffi::domain::*;
use crate::ffi::graph::*;
use crate::ffi::host_lattice::*;
use crate::ffi::problem::*;
use crate::ffi::solution::*;
use crate::ffi::transfer::*;

// The test calls the library as C does, since Rust code cannot make the types of its pointer parameters.
unsafe extern "C" {
    fn kildall_context_new(context: *mut *mut c_void) -> u32;
    fn kildall_context_free(context: *mut c_void) -> u32;
    fn kildall_graph_new(context: *mut c_void, node_count: u32, graph: *mut Graph) -> u32;
    fn kildall_graph_add_edge(context: *mut c_void, graph: Graph, from: u32, to: u32, edge: *mut u32) -> u32;
    fn kildall_graph_add_edges(
        context: *mut c_void,
        graph: Graph,
        from: *const u32,
        to: *const u32,
        count: usize,
        first: *mut u32,
    ) -> u32;
    fn kildall_graph_set_entries(context: *mut c_void, graph: Graph, nodes: *const u32, count: usize) -> u32;
    fn kildall_graph_free(context: *mut c_void, graph: Graph) -> u32;
    fn kildall_domain_new_bits(context: *mut c_void, join: Join, fact_count: u32, domain: *mut Domain) -> u32;
    fn kildall_domain_new_host(context: *mut c_void, lattice: *const HostLattice, domain: *mut Domain) -> u32;
    fn kildall_domain_free(context: *mut c_void, domain: Domain) -> u32;
    fn kildall_problem_new(
        context: *mut c_void,
        graph: Graph,
        domain: Domain,
        direction: Direction,
        problem: *mut Problem,
    ) -> u32;
    fn kildall_problem_set_domain(context: *mut c_void, problem: Problem, domain: Domain) -> u32;
    fn kildall_problem_set_option(context: *mut c_void, problem: Problem, option: KildallOption, value: u64) -> u32;
    fn kildall_problem_set_progress_callback(
        context: *mut c_void,
        problem: Problem,
        progress: ProgressFn,
        user_data: *mut c_void,
    ) -> u32;
    fn kildall_problem_add_gen_kill_lists(
        context: *mut c_void,
        problem: Problem,
        site: Site,
        first: u32,
        count: u32,
        gen_offsets: *const u32,
        gen_facts: *const u32,
        kill_offsets: *const u32,
        kill_facts: *const u32,
    ) -> u32;
    fn kildall_problem_add_gen_kill_words(
        context: *mut c_void,
        problem: Problem,
        site: Site,
        first: u32,
        count: u32,
        gen_words: *const u64,
        kill_words: *const u64,
        words_per_set: usize,
    ) -> u32;
    fn kildall_problem_add_value_callback(
        context: *mut c_void,
        problem: Problem,
        site: Site,
        first: u32,
        count: u32,
        transfer: ValueTransferFn,
        user_data: *mut c_void,
    ) -> u32;
    fn kildall_problem_solve(context: *mut c_void, problem: Problem, solution: *mut Solution) -> u32;
    fn kildall_problem_free(context: *mut c_void, problem: Problem) -> u32;
    fn kildall_solution_values(
        context: *mut c_void,
        solution: Solution,
        site: Site,
        first: u32,
        count: u32,
        offset: u32,
        values: *mut *const c_void,
    ) -> u32;
    fn kildall_solution_free(context: *mut c_void, solution: Solution) -> u32;
}

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: `System` does all the work, and counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract, and every block comes from `System`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract, and every block comes from `System`.
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract, and every block comes from `System`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

unsafe extern "C" fn add_own_bit(_: *mut c_void, _: Site, index: u32, value: *mut c_void) -> i32 {
    // SAFETY: in both domains a value starts with an aligned word, which is lent to this callback alone.
    unsafe { *value.cast::<u64>() |= 1 << (index % 8) };
    0
}

unsafe extern "C" fn stay_zero(_: *mut c_void, _: *mut c_void) -> i32 {
    0
}

unsafe extern "C" fn unite(_: *mut c_void, value: *mut c_void, other: *const c_void, changed: *mut u32) -> i32 {
    let (value, other) = (value.cast::<u64>(), other.cast::<u64>());
    // SAFETY: the lattice's values are aligned words, and a join is given two of them and room for its answer.
    unsafe {
        *changed = u32::from(*other & !*value != 0);
        *value |= *other;
    }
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
///
/// # Safety
/// `context` is live, and `nodes` is at most 300.
unsafe fn analyse(context: *mut c_void, nodes: u32, facts: u32, transfers: Transfers) {
    let counting: [u32; 301] = std::array::from_fn(|index| index as u32);
    let (own_facts, own_bits) = (counting.map(|node| node % 8), counting.map(|node| 1u64 << (node % 8)));
    let (mut graph, mut bits, mut problem, mut solution, mut value) = (0, 0, 0, 0, null());
    // SAFETY: each array has more than `nodes` items, and `value` is read before its solution is freed.
    unsafe {
        let statuses = [
            kildall_graph_new(context, nodes, &raw mut graph),
            kildall_graph_add_edges(
                context,
                graph,
                counting.as_ptr(),
                counting[1..].as_ptr(),
                nodes as usize - 1,
                null_mut(),
            ),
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
    // SAFETY: the context is freed last, no graph has more than 300 nodes, and the callbacks suit the lattice.
    unsafe {
        let (mut context, mut host) = (null_mut(), 0);
        assert_eq!(kildall_context_new(&raw mut context), 0);
        let (size, bottom, join) = (size_of::<HostLattice>(), Some(stay_zero as _), Some(unite as _));
        let lattice = HostLattice { size, value_size: 8, bottom, join, ..HostLattice::default() };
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
