//! Errors as SQLite wants them: a result code and a message.

use std::ffi::c_int;
use std::io::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};

use entrocol::Error;

use crate::ffi::code;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Debug, PartialEq, Eq)]
pub struct Failure {
    pub code: c_int,
    pub message: String,
}

impl Failure {
    #[cold]
    pub fn new(code: c_int, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    pub fn plain(message: impl Into<String>) -> Self {
        Self::new(code::ERROR, message)
    }

    pub fn no_memory() -> Self {
        Self::new(code::NOMEM, "out of memory")
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match &error {
            Error::Io { source, .. } => match source.kind() {
                ErrorKind::NotFound | ErrorKind::PermissionDenied | ErrorKind::IsADirectory => code::CANTOPEN,
                ErrorKind::StorageFull | ErrorKind::QuotaExceeded => code::FULL,
                _ => code::IOERR,
            },
            Error::NotAStore { .. } | Error::Unsupported { .. } => code::CANTOPEN,
            Error::Poisoned { .. } => code::IOERR,
            Error::Damaged { .. } => code::CORRUPT_VTAB,
            Error::Locked { .. } | Error::Busy { .. } => code::BUSY,
            Error::ReadOnly { .. } => code::READONLY,
            Error::Limit { .. } => code::TOOBIG,
            _ => code::ERROR,
        };
        Self::new(code, error.to_string())
    }
}

/// Turns a panic into a failure, since unwinding into C would end the host's process.
#[inline]
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    // A store's transaction refuses to commit after a panic in one of its changes.
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref().copied());
        Err(Failure::new(code::INTERNAL, format!("a bug in entrocol: {}", cause.unwrap_or("it panicked"))))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error_that_names_it() {
        let failure = guarded::<()>(|| panic!("row {} is odd", std::hint::black_box(7)));
        assert_eq!(failure, Err(Failure::new(code::INTERNAL, "a bug in entrocol: row 7 is odd")));
    }
}
