//! usage: rust FILE.lists...
//!
//! Liveness and reaching stores in a host's own lattice, through the Rust API and on a worklist written by hand.

mod host;
mod peer;

use std::path::Path;

use host::{Function, Set};
use kildall::{Direction, Edge, EdgeValue, Lattice, Solver, Transfers, Values};
use peer::Worklist;

/// Only liveness has transfers on edges.
struct Analysis<'a, const BACKWARD: bool>(&'a Function);

impl<const BACKWARD: bool> Transfers<Set> for Analysis<'_, BACKWARD> {
    fn boundary(&mut self, _block: u32) -> Set {
        self.0.bottom()
    }

    fn node(&mut self, block: u32, set: &mut Set) {
        self.0.apply(block, set);
    }

    fn edge(&mut self, edge: Edge, set: &mut EdgeValue<'_, Set>) {
        if BACKWARD && let added @ [_, ..] = self.0.edge_facts(edge.from, edge.index) {
            set.insert_all(added);
        }
    }
}

fn solve<const BACKWARD: bool>(solver: &mut Solver, function: &Function) -> Values<Set> {
    let direction = if BACKWARD { Direction::Backward } else { Direction::Forward };
    solver.solve(function, direction, function, &mut Analysis::<BACKWARD>(function)).expect("the solve fails")
}

#[inline]
fn around(values: &Values<Set>, block: u32) -> [Option<&Set>; 2] {
    [values.before(block), values.after(block)].map(|set| set.expect("a block is missing"))
}

/// Reads one word of each set, so that neither side can skip producing them.
#[inline]
fn checksum<'a>(function: &Function, around: impl Fn(u32) -> [Option<&'a Set>; 2]) -> u64 {
    let words = (0..function.block_count() as u32).map(|block| around(block).map(|set| set.map_or(1, Set::first_word)));
    words.fold(0, |sum, [before, after]| sum.wrapping_add(before ^ after.wrapping_mul(3)))
}

#[inline(never)]
fn run_ours<const BACKWARD: bool>(solver: &mut Solver, functions: &[&Function]) -> u64 {
    functions.iter().fold(0, |sum, function| {
        let values = solve::<BACKWARD>(solver, function);
        sum.wrapping_add(checksum(function, |block| around(&values, block)))
    })
}

#[inline(never)]
fn run_peer<const BACKWARD: bool>(worklist: &mut Worklist, functions: &[&Function]) -> u64 {
    functions.iter().fold(0, |sum, function| {
        let sets = worklist.solve::<BACKWARD>(function);
        sum.wrapping_add(checksum(function, |block| sets.around(block)))
    })
}

fn cpu_milliseconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: The pointer is to a live `timespec`.
    let status = unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    assert_eq!(status, 0, "there is no clock");
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 * 1e-6
}

fn timed(times: &mut Vec<f64>, work: impl FnOnce() -> u64) -> u64 {
    let start = cpu_milliseconds();
    let sum = std::hint::black_box(work());
    times.push(cpu_milliseconds() - start);
    sum
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[(times.len() - 1) / 2].midpoint(times[times.len() / 2])
}

/// The peer's milliseconds and ours, on the problems of one direction.
fn race<const BACKWARD: bool>(functions: &[Function], rounds: u32) -> [f64; 2] {
    let functions: Vec<&Function> = functions.iter().filter(|function| function.is_backward == BACKWARD).collect();
    assert!(!functions.is_empty(), "a file has no problems");
    let (mut solver, mut worklist) = (Solver::new(), Worklist::default());
    for function in &functions {
        let (values, sets) = (solve::<BACKWARD>(&mut solver, function), worklist.solve::<BACKWARD>(function));
        let agree = (0..function.block_count() as u32).all(|block| around(&values, block) == sets.around(block));
        assert!(agree, "the sets differ");
    }
    let (mut peer_times, mut our_times) = (Vec::new(), Vec::new());
    for _ in 0..rounds {
        let peer_sum = timed(&mut peer_times, || run_peer::<BACKWARD>(&mut worklist, &functions));
        let our_sum = timed(&mut our_times, || run_ours::<BACKWARD>(&mut solver, &functions));
        assert_eq!(peer_sum, our_sum, "the checksums differ");
    }
    [median(peer_times), median(our_times)]
}

fn main() {
    let files: Vec<String> = std::env::args().skip(1).collect();
    assert!(!files.is_empty(), "usage: rust FILE.lists...");
    let rounds = std::env::var("KILDALL_BENCH_ROUNDS").ok().and_then(|text| text.parse().ok()).unwrap_or(101).max(1);
    let (mut details, mut ratios) = (String::new(), Vec::new());
    for file in &files {
        let program = Path::new(file).file_stem().unwrap_or_default().display();
        let functions = Function::read_all(file);
        let races = [("liveness", race::<true>(&functions, rounds)), ("reaching", race::<false>(&functions, rounds))];
        for (work, [peer, ours]) in races {
            details += &format!(r#""{program} {work} peer ms": {peer:.3}, "{program} {work} ours ms": {ours:.3}, "#);
            ratios.push(peer / ours);
        }
    }
    let ratio = ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64);
    println!(r#"{{"name": "rust/hand-written", {details}"ratio": {ratio:.3}, "at least": 1}}"#);
}
