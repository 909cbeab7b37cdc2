//! Kildall: data-flow analysis and abstract interpretation for compilers.
//!
//! Make a graph, choose a domain, make a problem of the two, say what its nodes and edges do, solve
//! it, and read the solution. These rules hold for every function.
//!
//! Ownership. A context owns all that is made in it, and freeing it frees everything. Inputs are
//! copied. One thread at a time may use a context; contexts share nothing.
//!
//! Handles. Graphs, domains, problems, solutions, states and cursors are 64-bit handles, and 0 is never
//! one. Freeing 0 does nothing. Nodes, edges, facts and variables are numbered densely from 0.
//!
//! Failure. A function returns KILDALL_OK, or another status with a message in the context; then it
//! has changed no object. Any function can fail with KILDALL_ERROR_NULL, one of the four handle
//! errors, KILDALL_ERROR_OUT_OF_RANGE, KILDALL_ERROR_UNKNOWN_ENUM, KILDALL_ERROR_LIMIT,
//! KILDALL_ERROR_OUT_OF_MEMORY and KILDALL_ERROR_REENTERED, and one that computes with states can
//! fail with KILDALL_ERROR_CALLBACK and KILDALL_ERROR_MEMORY_BUDGET. Other failures are listed.
//! To test once instead of after each call, see kildall_context_keep_failure. To have the compiler warn of
//! an ignored status, define KILDALL_WARN_UNUSED_STATUS before this header is included.
//!
//! Arguments. The context comes first, then the object, the place, the inputs and the outputs.
//! A pointer may be NULL only where it is called optional, or for an array of length 0. Text is
//! UTF-8 and ends with NUL. Text that a function returns belongs to the context, which keeps that of
//! the last four such calls. Truth values are uint32_t, 0 or 1. A count of numbered things is a
//! uint32_t, and the length of an array a size_t. A function that lists takes an array and its
//! `capacity`, fills in as many items as fit, and sets `count` to how many there are.
//!
//! Names. A function is called after the object that it makes, changes or reads, and each value of an
//! enumeration after its type: KILDALL_SITE_EDGE is a kildall_site.
//!
//! Growth. Later versions may add values to an enumeration, and fields to the end of a struct. So a
//! struct holds its own `size` if it is a table of callbacks or is shown to one, and any other is
//! passed with its sizeof. A library refuses a field that it does not know, unless that is zero.
//!
//! Callbacks. They get their `user_data` first, and return 0 for success. Anything else ends the
//! solve or query with KILDALL_ERROR_CALLBACK; see kildall_context_host_code. They must not throw
//! or longjmp through Kildall. They may use other contexts, and of their own context the functions
//! marked "Callback-safe"; the rest fail with KILDALL_ERROR_REENTERED. A callback and its
//! `user_data` must stay valid as long as anything that was made from them is alive.

#![expect(unsafe_code, reason = "it exports symbols and follows a host's pointers; see `pointer`")]

mod bit_sets;
mod call;
mod callback;
mod context;
mod cursor;
mod domain;
mod equations;
mod expr;
mod facts;
mod gen_kill;
mod graph;
mod handle;
mod host_lattice;
mod insight;
mod instruction;
mod lattices;
mod memory;
mod pointer;
mod problem;
mod procedure;
mod procedure_callbacks;
mod procedure_results;
mod solution;
mod solution_object;
mod state;
mod status;
#[cfg(test)]
mod tests;
mod text;
mod transfer;
