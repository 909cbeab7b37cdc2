//! Contexts
//!
//! A context keeps the memory of what is freed in it. Use one for all functions of a program: once it
//! is warm, bit-set problems and those over a lattice of yours allocate nothing.

use std::cell::{Cell, RefCell};
use std::ffi::c_char;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};

use super::call::call;
use super::callback::{HostProgress, HostTransfer};
use super::cursor::CursorObject;
use super::handle::{Kind, Pool, Table};
use super::pointer::{ConstContextPtr, Out, OwnedContext};
use super::problem::ProblemObject;
use super::solution::SolutionObject;
use super::state::StateObject;
use super::status::{KILDALL_ERROR_NULL, KILDALL_OK, Status};
use crate::domain::Bits;
use crate::{graph, lattice, problem, solve};

/// Owns everything that is made in it.
pub struct Context {
    pub(super) graphs: Table<Rc<graph::Graph>>,
    pub(super) domains: Table<lattice::Domain>,
    pub(super) problems: Table<ProblemObject>,
    pub(super) solutions: Table<SolutionObject>,
    pub(super) states: Table<StateObject>,
    pub(super) cursors: Table<CursorObject>,
    pub(super) solver: RefCell<solve::Solver>,
    pub(super) repertoire: Cell<&'static solve::Repertoire>,
    pub(super) spare_graphs: Pool<graph::Graph>,
    pub(super) spare_problems: Pool<problem::Problem>,
    #[expect(clippy::vec_box, reason = "a solution that has no reader stays small")]
    pub(super) spare_readers: RefCell<Vec<Box<solve::SetReader>>>,
    pub(super) bit_domains: Pool<Bits>,
    pub(super) transfers: Pool<HostTransfer>,
    pub(super) progress_callbacks: Pool<HostProgress>,
    /// Working memory for one call.
    pub(super) numbers: RefCell<Vec<u32>>,
    pub(super) is_in_call: Cell<bool>,
    message: RefCell<Vec<u8>>,
    host_code: Cell<i32>,
    /// The newest first. There are several so that one printf can take several names.
    texts: RefCell<[Vec<u8>; 4]>,
}

// The library's only global. An address would not tell contexts apart: the allocator hands a freed
// context's address to the next one, whose handles would then be the same.
static NEXT_SERIAL: AtomicU32 = AtomicU32::new(0);

impl Context {
    fn new() -> Context {
        let serial = NEXT_SERIAL.fetch_add(1, Ordering::Relaxed);
        Context {
            graphs: Table::new(Kind::Graph, serial),
            domains: Table::new(Kind::Domain, serial),
            problems: Table::new(Kind::Problem, serial),
            solutions: Table::new(Kind::Solution, serial),
            states: Table::new(Kind::State, serial),
            cursors: Table::new(Kind::Cursor, serial),
            solver: RefCell::default(),
            repertoire: Cell::new(solve::Repertoire::BIT_SETS),
            spare_graphs: Pool::default(),
            spare_problems: Pool::default(),
            spare_readers: RefCell::default(),
            bit_domains: Pool::default(),
            transfers: Pool::default(),
            progress_callbacks: Pool::default(),
            numbers: RefCell::default(),
            is_in_call: Cell::new(false),
            message: RefCell::new(vec![0]),
            host_code: Cell::new(0),
            texts: RefCell::default(),
        }
    }

    pub(super) fn remember_failure(&self, message: &str, host_code: i32) {
        self.message.replace(message.replace('\0', "\\0").bytes().chain([0]).collect());
        self.host_code.set(host_code);
    }

    /// Keeps `text` for the host while the next three are lent.
    pub(super) fn lend_text(&self, text: impl Into<String>) -> *const c_char {
        let mut bytes = text.into().into_bytes();
        bytes.push(0);
        let mut texts = self.texts.borrow_mut();
        texts.rotate_right(1);
        texts[0] = bytes;
        texts[0].as_ptr().cast()
    }
}

/// The library's version, such as "1.2.3". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Makes a context, to be freed with kildall_context_free.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_new(context: Out<*mut Context>) -> Status {
    if context.is_null() {
        return KILDALL_ERROR_NULL;
    }
    _ = context.optional().put(Box::into_raw(Box::new(Context::new())));
    KILDALL_OK
}

/// Frees the context and all that is in it. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_free(context: OwnedContext) -> Status {
    if context.lend().get().is_none() {
        return KILDALL_OK;
    }
    // Host values go first, while their drop callback can still call into a whole context.
    let status = call(context.lend(), |context| {
        context.problems.clear();
        context.solutions.clear();
        context.states.clear();
        Ok(())
    });
    if status == KILDALL_OK {
        context.free();
    }
    status
}

/// What the last failed call in this context said: its name, the argument, node or edge, and the cause.
/// Never NULL, and empty before the first failure. It lasts until the next failure. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_message(context: ConstContextPtr) -> *const c_char {
    match context.get() {
        Some(context) => context.message.borrow().as_ptr().cast(),
        None => c"the context is NULL".as_ptr(),
    }
}

/// What the callback returned that caused the last failure; 0 if it had another cause. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_context_host_code(context: ConstContextPtr) -> i32 {
    context.get().map_or(0, |context| context.host_code.get())
}
