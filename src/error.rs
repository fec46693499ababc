//! Statuses and messages.

/// The kind of a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A value is out of range, or does not fit the others.
    Argument = 1,
    /// An array has the wrong type, rank or shape, or overlaps another.
    Array = 2,
    /// A handle is null, destroyed or of another kind.
    Handle = 3,
    /// A form cannot be read or expanded.
    Form = 4,
    /// A matrix or operator has no inverse.
    Singular = 5,
    /// The request makes sense, but no algorithm here covers it.
    Unsupported = 6,
    /// Memory could not be allocated.
    Memory = 7,
    /// Another call is using the work memory.
    Busy = 8,
    /// MPI is not running, the communicator is unfit, or an MPI call failed.
    Mpi = 9,
    /// A file cannot be written or read, or holds something else.
    File = 10,
    /// The caller's routine reported a failure.
    Callback = 11,
    /// A fault in the library itself.
    Internal = 12,
    /// A field or a formula of a problem has a value that is not finite.
    NotFinite = 13,
    /// An iteration has not reached its tolerance.
    NotConverged = 14,
}

impl ErrorKind {
    /// The kind with this number, as it crosses between ranks.
    pub(crate) fn from_code(code: i64) -> Self {
        use ErrorKind::*;
        [Argument, Array, Handle, Form, Singular, Unsupported, Memory, Busy, Mpi, File, Callback]
            .into_iter()
            .chain([NotFinite, NotConverged])
            .find(|&kind| kind as i64 == code)
            .unwrap_or(Internal)
    }
}

/// A failure, with a message that says what came and what was expected.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    /// An error of the given kind. A callback returns one to stop the call that runs it.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// The kind of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Puts `what`, such as the name of an argument, before the message.
    pub(crate) fn within(self, what: impl std::fmt::Display) -> Self {
        Self { message: format!("{what}: {}", self.message), ..self }
    }

    /// Marks a failure that came after outputs were first written.
    pub(crate) fn midway(self) -> Self {
        Self { message: format!("{}; the output is undefined", self.message), ..self }
    }
}

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Builds an [`Error`] from a kind and a format string.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns an [`Error`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::error!($kind, $($message)+));
        }
    };
}

pub(crate) use {ensure, error};

/// An empty vector with room for `len` values, or an error where `Vec` would abort.
pub(crate) fn reserved<T>(len: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(len).map_err(|_| out_of_memory(len.saturating_mul(size_of::<T>())))?;
    Ok(vector)
}

/// The vector of `value(0..len)`, or an error if there is no memory for it.
pub(crate) fn tabulate<T>(len: usize, value: impl FnMut(usize) -> T) -> Result<Vec<T>> {
    let mut vector = reserved(len)?;
    vector.extend((0..len).map(value));
    Ok(vector)
}

pub(crate) fn out_of_memory(bytes: usize) -> Error {
    error!(Memory, "cannot allocate {bytes} bytes")
}

/// Runs `body`, and turns a panic into an error.
pub(crate) fn catch_panic<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(body)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("unknown cause");
        Err(error!(Internal, "internal fault: {text}"))
    })
}
