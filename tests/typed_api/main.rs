//! The typed Rust API, against a naive solver and against the same problems as text.

mod bit_sets;
mod naive;
mod numeric;
mod own_lattice;

use std::fmt::Debug;

use kildall::{ErrorKind, Result};

#[track_caller]
fn assert_fails<T: Debug>(outcome: Result<T>, kind: ErrorKind, message: &str) {
    let error = outcome.unwrap_err();
    assert_eq!((error.kind(), &*error.to_string()), (kind, message));
}

/// Shares `value` with one thread, and then moves it to another.
fn read_elsewhere<T: Send + Sync + 'static, R: Send + PartialEq + Debug + 'static>(value: T, read: fn(&T) -> R) -> R {
    let shared = std::thread::scope(|scope| scope.spawn(|| read(&value)).join().unwrap());
    let moved = std::thread::spawn(move || read(&value)).join().unwrap();
    assert_eq!(shared, moved);
    moved
}
