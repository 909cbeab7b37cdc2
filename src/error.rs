//! The one error type, and allocation that reports failure instead of aborting.

use std::fmt;

/// Why an operation failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A node, edge, fact, variable or expression does not exist.
    OutOfRange,
    /// An argument makes no sense for another reason.
    InvalidArgument,
    /// An expression or statement is ill-typed.
    Type,
    /// A problem file is malformed.
    Syntax,
    /// The domain or the kind of solution cannot do this.
    Unsupported,
    /// The input is past a fixed limit.
    Limit,
    /// The allocator refused.
    OutOfMemory,
    /// The step budget ran out.
    StepBudget,
    /// The memory budget ran out.
    MemoryBudget,
    /// The host stopped the solve.
    Cancelled,
    /// A solution breaks a constraint of its problem.
    CheckFailed,
    /// A bug in Kildall.
    Internal,
}

/// A failure, with a message that names its cause.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    /// A status of the C API that says more than `kind`.
    status: Option<u32>,
    host_code: i32,
}

/// The result of anything that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Builds an [`Error`] from a kind, or a status that only the C API has, and a format string.
macro_rules! error {
    (status $status:expr, $($format:tt)+) => {
        $crate::error::error!(InvalidArgument, $($format)+).with_status($status)
    };
    ($kind:ident, $($format:tt)+) => {
        $crate::error::Error::new($crate::error::ErrorKind::$kind, format_args!($($format)+))
    };
}

/// Returns an [`Error`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        if !$condition {
            return Err($crate::error::error!($($error)+));
        }
    };
}

pub(crate) use {ensure, error};

impl Error {
    #[cold]
    #[inline(never)]
    pub(crate) fn new(kind: ErrorKind, message: fmt::Arguments<'_>) -> Self {
        Self(Box::new(Details { kind, message: message.to_string(), status: None, host_code: 0 }))
    }

    /// What went wrong, as a category.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    pub(crate) fn status(&self) -> Option<u32> {
        self.0.status
    }

    #[cold]
    pub(crate) fn with_status(mut self, status: u32) -> Self {
        self.0.status = Some(status);
        self
    }

    /// What the failing callback returned; 0 for other errors.
    pub(crate) fn host_code(&self) -> i32 {
        self.0.host_code
    }

    pub(crate) fn with_host_code(mut self, code: i32) -> Self {
        self.0.host_code = code;
        self
    }

    /// Puts the place of the failure in front of the message.
    #[cold]
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

/// For a query that fails while its answer is being written.
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}

/// Fails unless the allocator has `bytes` to spare. Boxes, strings and reference counts abort when memory runs out,
/// so work that makes many of them asks first. Less than a mebibyte is taken for granted.
pub(crate) fn check_headroom(bytes: usize) -> Result<()> {
    if bytes >= 1 << 20 {
        let mut probe = Vec::<u8>::new();
        probe.try_reserve_exact(bytes).map_err(|_| error!(OutOfMemory, "no memory for {bytes} more bytes"))?;
        std::hint::black_box(&probe);
    }
    Ok(())
}

/// Call it before adding to `count` items that each own small allocations. Now and then it checks that there is room
/// for the next stretch of them, even if every table beside them doubles.
#[inline]
pub(crate) fn check_headroom_after(count: usize) -> Result<()> {
    const STRETCH: usize = 4096;
    const BYTES_PER_ITEM: usize = 128;
    if count % STRETCH == STRETCH - 1 {
        check_headroom((count + STRETCH).saturating_mul(BYTES_PER_ITEM))
    } else {
        Ok(())
    }
}

/// Growing a vector by a size that the host controls.
pub(crate) trait TryGrow<T> {
    fn make_room(&mut self, more: usize) -> Result<()>;

    fn try_push(&mut self, item: T) -> Result<()>;

    /// Lengthens to `length` with copies of `item`; never shortens.
    fn try_extend_to(&mut self, length: usize, item: T) -> Result<()>
    where
        T: Clone;

    /// Replaces the contents by `length` copies of `item`, keeping the allocation.
    fn try_refill(&mut self, length: usize, item: T) -> Result<()>
    where
        T: Clone;
}

impl<T> TryGrow<T> for Vec<T> {
    #[inline]
    fn make_room(&mut self, more: usize) -> Result<()> {
        self.try_reserve(more)
            .map_err(|_| error!(OutOfMemory, "no memory for {more} more items of {} bytes", size_of::<T>()))
    }

    #[inline]
    fn try_push(&mut self, item: T) -> Result<()> {
        self.make_room(1)?;
        self.push(item);
        Ok(())
    }

    #[inline]
    fn try_extend_to(&mut self, length: usize, item: T) -> Result<()>
    where
        T: Clone,
    {
        if length > self.len() {
            self.make_room(length - self.len())?;
            self.resize(length, item);
        }
        Ok(())
    }

    #[inline]
    fn try_refill(&mut self, length: usize, item: T) -> Result<()>
    where
        T: Clone,
    {
        self.clear();
        self.try_extend_to(length, item)
    }
}
