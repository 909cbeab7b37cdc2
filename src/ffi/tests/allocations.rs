//! A warm context allocates nothing, says how much it keeps for that, and can give it back.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::{c_char, c_void};
use std::ptr::{null, null_mut};

use crate::ffi::domain::*;
use crate::ffi::graph::*;
use crate::ffi::host_lattice::*;
use crate::ffi::problem::*;
use crate::ffi::solution::*;
use crate::ffi::transfer::*;
use crate::{Closures, GenKill, Lattice, Sets, Solver};

// The test calls the library as C does, since Rust code cannot make the types of its pointer parameters.
unsafe extern "C" {
    fn kildall_context_new(context: *mut *mut c_void) -> u32;
    fn kildall_context_free(context: *mut c_void) -> u32;
    fn kildall_context_spare_bytes(context: *mut c_void, bytes: *mut u64) -> u32;
    fn kildall_context_release_memory(context: *mut c_void) -> u32;
    fn kildall_problem_load(
        context: *mut c_void,
        file_name: *const c_char,
        text: *const u8,
        length: usize,
        domain: Domain,
        graph: *mut Graph,
        problem: *mut Problem,
    ) -> u32;
    fn kildall_problem_dump(context: *mut c_void, problem: Problem, text: *mut *const c_char) -> u32;
    fn kildall_state_new(context: *mut c_void, problem: Problem, extreme: u32, state: *mut u64) -> u32;
    fn kildall_gen_kill_solve(context: *mut c_void, problem: *const ListedProblem, size: usize, out: *mut u64) -> u32;
    fn kildall_state_free(context: *mut c_void, state: u64) -> u32;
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

/// A kildall_gen_kill as C sees it, for a forward may-problem whose nodes generate lists of facts.
#[repr(C)]
#[derive(Default)]
struct ListedProblem {
    direction_and_join: [u32; 2],
    node_count: u32,
    fact_count: u32,
    sources: *const u32,
    targets: *const u32,
    edge_count: usize,
    generated_offsets: *const u32,
    generated_items: *const u32,
    other_fields: [usize; 14],
}

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
    /// What this thread has allocated, less what it has freed.
    static LIVE_BYTES: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: `System` does all the work, and counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.set(LIVE_BYTES.get().wrapping_add_unsigned(layout.size()));
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract, and every block comes from `System`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        LIVE_BYTES.set(LIVE_BYTES.get().wrapping_add_unsigned(size).wrapping_sub_unsigned(layout.size()));
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract, and every block comes from `System`.
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.set(LIVE_BYTES.get().wrapping_sub_unsigned(layout.size()));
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
        assert!(allocations_for(&[(300, 1000), (299, 1000), (300, 256)]) > 0);
        assert_eq!(allocations_for(&[(8, 8), (299, 100), (40, 200), (300, 1000), (9, 700)]), 0);
        assert_eq!(kildall_context_free(context), 0);
    }
}

/// Lets `work` use a new context. Then the figure must be what a release frees, and little may be left.
fn assert_spare_bytes_are_released(what: &str, work: impl FnOnce(*mut c_void)) {
    let at_first = LIVE_BYTES.get();
    let mut context = null_mut();
    let mut claimed = 0;
    // SAFETY: the context is freed last, and each pointer is to a local of the right type.
    unsafe {
        assert_eq!(kildall_context_new(&raw mut context), 0);
        work(context);
        assert_eq!(kildall_context_spare_bytes(context, &raw mut claimed), 0);
        let before = LIVE_BYTES.get();
        assert_eq!(kildall_context_release_memory(context), 0);
        let freed = (before - LIVE_BYTES.get()) as u64;
        assert!(freed > 10_000 && claimed.abs_diff(freed) < 256, "{what}: {claimed} claimed, {freed} freed");
        let left = LIVE_BYTES.get() - at_first;
        assert!(left < 6000, "{what}: {left} bytes are left");
        assert_eq!(kildall_context_spare_bytes(context, &raw mut claimed), 0);
        assert_eq!(claimed, 0, "{what}");
        assert_eq!(kildall_context_free(context), 0);
    }
}

#[test]
fn the_memory_of_problems_built_by_calls_is_counted_and_released() {
    for facts in [8, 256, 2000, 1_000_000] {
        for transfers in [Transfers::Lists, Transfers::Words, Transfers::Callbacks] {
            // SAFETY: the context is live, and the graph has no more than 300 nodes.
            assert_spare_bytes_are_released("bits", |context| unsafe { analyse(context, 300, facts, transfers) });
        }
    }
    // The domain stays alive, and with it the arena of its values.
    assert_spare_bytes_are_released("a host's lattice", |context| {
        let mut host = 0;
        let lattice = HostLattice {
            size: size_of::<HostLattice>(),
            value_size: 1000,
            bottom: Some(stay_zero),
            join: Some(unite),
            ..HostLattice::default()
        };
        // SAFETY: as above, and the callbacks suit the lattice.
        unsafe {
            assert_eq!(kildall_domain_new_host(context, &lattice, &raw mut host), 0);
            analyse(context, 300, 8, Transfers::Widened(host));
        }
    });
}

#[test]
fn the_memory_of_loaded_problems_their_texts_and_their_states_is_counted_and_released() {
    let loops = (0..200).map(|n| format!("N{n} -> N{n}: assume i < {n}; i := i + 1\nN{n} -> N{}: j := i\n", n + 1));
    let loops: String = loops.collect();
    let main = "proc main()\nentry N0\nexit End\nN200 -> End: call f()\n";
    let callee = "proc f()\nentry F\nexit G\nF -> G: i := 1\n";
    for domain in ["interval", "interval+congruence", "octagon"] {
        for body in [format!("entry N0\n{loops}"), format!("{main}{loops}{callee}")] {
            let text = format!("domain {domain}\nvar i j : i32\n{body}");
            // SAFETY: the context is live, the text has that length, and each result goes to a local of its type.
            assert_spare_bytes_are_released(domain, |context| unsafe {
                let [mut graph, mut problem, mut solution] = [0; 3];
                let mut dump = null();
                let mut states = [0; 500];
                let bytes = text.as_ptr();
                let loaded = kildall_problem_load(context, null(), bytes, text.len(), 0, &mut graph, &mut problem);
                assert_eq!(loaded, 0);
                assert_eq!(kildall_problem_solve(context, problem, &mut solution), 0);
                assert_eq!(kildall_problem_dump(context, problem, &mut dump), 0);
                states.iter_mut().for_each(|state| assert_eq!(kildall_state_new(context, problem, 0, state), 0));
                states.iter().for_each(|&state| assert_eq!(kildall_state_free(context, state), 0));
                assert_eq!(kildall_solution_free(context, solution), 0);
                assert_eq!(kildall_problem_free(context, problem), 0);
                assert_eq!(kildall_graph_free(context, graph), 0);
            });
        }
    }
}

#[test]
fn the_memory_of_wide_sets_and_of_their_rows_is_counted_and_released() {
    let counting = Vec::from_iter(0..=2000);
    // Few facts are renumbered, and many are kept as runs.
    for distinct_facts in [50, 2000] {
        let facts = Vec::from_iter(counting.iter().map(|node| node % distinct_facts * 41));
        let problem = ListedProblem {
            node_count: 2000,
            fact_count: 100_000,
            sources: counting.as_ptr(),
            targets: counting[1..].as_ptr(),
            edge_count: 1999,
            generated_offsets: counting.as_ptr(),
            generated_items: facts.as_ptr(),
            ..ListedProblem::default()
        };
        // SAFETY: the context is live, the arrays are as long as the problem says, and `rows` has room for 100.
        assert_spare_bytes_are_released("wide sets", |context| unsafe {
            let mut solution = 0;
            let mut rows = [null(); 100];
            assert_eq!(kildall_gen_kill_solve(context, &problem, size_of_val(&problem), &mut solution), 0);
            for site in [KILDALL_SITE_NODE, KILDALL_SITE_EDGE] {
                assert_eq!(kildall_solution_values(context, solution, site, 0, 100, 0, rows.as_mut_ptr()), 0);
            }
            assert_eq!(kildall_solution_free(context, solution), 0);
        });
    }
}

struct Greatest;

impl Lattice for Greatest {
    type Value = u32;

    fn bottom(&self) -> u32 {
        0
    }

    fn join(&self, into: &mut u32, from: &u32) -> bool {
        let grows = *from > *into;
        *into = (*into).max(*from);
        grows
    }
}

#[test]
fn the_memory_of_a_rust_solver_is_counted_and_released() {
    let graph: Vec<Vec<u32>> = (0..3000).map(|node| vec![(node + 1) % 3000, node * 7 % 3000]).collect();
    let words = vec![5; 3000];
    let at_first = LIVE_BYTES.get();
    let mut solver = Solver::new();
    let problem = GenKill::may(3).on_nodes(Sets::Words(&words), Sets::Empty);
    solver.solve_bits(&graph[..], crate::Direction::Backward, &problem).unwrap();
    let mut transfers = Closures::new(|_| 0, |node: u32, value: &mut u32| *value = (*value).max(node % 4));
    solver.solve(&graph[..], crate::Direction::Forward, &Greatest, &mut transfers).unwrap();
    let claimed = solver.spare_bytes();
    let held = (LIVE_BYTES.get() - at_first) as usize;
    assert!(held > 100_000 && claimed.abs_diff(held) < 256, "{claimed} claimed, {held} held");
    solver.release_memory();
    assert!(LIVE_BYTES.get() - at_first < 1000);
    assert_eq!(solver.spare_bytes(), Solver::new().spare_bytes());
}
