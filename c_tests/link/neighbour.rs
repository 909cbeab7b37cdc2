//! Another Rust library in the same host, with its own copy of the allocator and the unwinder.

/// Sums `0..count` on a thread of its own, and gives 0 if that panics, as it does for 0.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour_sum(count: u32) -> u32 {
    let sum = move || {
        (0..count)
            .collect::<Vec<_>>()
            .into_iter()
            .reduce(|a, b| a + b)
            .unwrap()
    };
    std::thread::spawn(sum).join().unwrap_or(0)
}
