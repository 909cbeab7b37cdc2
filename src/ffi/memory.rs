//! Memory kept for reuse
//!
//! A context keeps the memory of freed objects and the working memory of its solves, so it stays as large as
//! its largest problem made it. An object that is alive may lie in a larger block that it took over from a freed
//! one. That block is spare again when the object is freed.

use std::rc::{Rc, Weak};

use super::call::{call, freeing};
use super::context::Context;
use super::handle::Spare;
use super::pointer::{ContextPtr, Out, Request};
use super::status::Status;
use crate::domain::{Bits, Join};
use crate::error::{Result, TryGrow};
use crate::footprint::Footprint;
use crate::graph::Direction;
use crate::lattice::{Arena, Domain};

impl Context {
    /// Everything that keeps memory but the arenas. A new table, pool or buffer of a context belongs in this list.
    fn spare_parts(&self) -> impl Iterator<Item = &dyn Spare> {
        let parts: [&dyn Spare; _] = [
            &self.graphs,
            &self.domains,
            &self.problems,
            &self.solutions,
            &self.states,
            &self.cursors,
            &self.solver,
            &self.spare_readers,
            &self.spare_direct,
            &self.spare_graphs,
            &self.spare_problems,
            &self.bit_domains,
            &self.transfers,
            &self.progress_callbacks,
            &self.numbers,
            &self.texts,
        ];
        parts.into_iter()
    }

    pub(super) fn watch_arena(&self, arena: &Rc<Arena>) -> Result<()> {
        let mut arenas = self.arenas.borrow_mut();
        if arenas.len() == arenas.capacity() {
            arenas.retain(|arena| arena.strong_count() > 0);
            // With as much room again as is in use, a search for the dead is paid for by the pushes before it.
            let alive = arenas.len();
            arenas.make_room(alive)?;
        }
        arenas.try_push(Rc::downgrade(arena))
    }

    /// Freed graphs and problems are otherwise emptied when they are used again. Their names, options and domains
    /// cannot be used again, so they are dropped here and not counted.
    fn spare_bytes(&self) -> Result<usize> {
        let mut bytes = 0;
        self.spare_graphs.each_unused(|graph| {
            graph.clear();
            bytes += graph.footprint();
        });
        let no_facts = Domain::new(Bits::new(Join::Union, 0)?);
        self.spare_problems.each_unused(|problem| {
            problem.reset(no_facts.clone(), Direction::Forward);
            bytes += problem.footprint();
        });
        bytes += self.spare_parts().map(Spare::spare_bytes).sum::<usize>();
        bytes += self.arenas.borrow().iter().filter_map(Weak::upgrade).map(|arena| arena.spare_bytes()).sum::<usize>();
        Ok(bytes)
    }

    fn release_memory(&self) {
        self.spare_parts().for_each(Spare::release);
        let mut arenas = self.arenas.borrow_mut();
        arenas.retain(|arena| arena.upgrade().inspect(|arena| arena.release_spare()).is_some());
        arenas.shrink_to_fit();
        return_free_pages();
    }
}

/// glibc keeps freed blocks of up to 32 MB in its heap, and by itself returns only those at the top.
fn return_free_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        unsafe extern "C" {
            safe fn malloc_trim(padding: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}

/// About how many bytes kildall_context_release_memory would free.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_spare_bytes(context: ContextPtr, bytes: Out<u64>) -> Status {
    call(context.with_result(&bytes), |context| bytes.required("bytes")?.put(context.spare_bytes()? as u64))
}

/// Frees the memory that the context keeps for reuse. Its objects, and pointers into them, stay valid; the texts that
/// it has returned, other than its message, do not. With glibc it then calls malloc_trim, so that the process shrinks.
/// That takes time for the host's whole heap, so this is not a call to make after each function.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_release_memory(context: ContextPtr) -> Status {
    freeing(context, |context| {
        context.release_memory();
        Ok(())
    })
}
