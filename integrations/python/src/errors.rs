//! The library's errors as Python's exceptions, with the same messages.

use entrocol::{Error, InvalidKind};
use pyo3::exceptions::*;
use pyo3::prelude::*;

pyo3::import_exception!(entrocol._errors, ClosedError);
pyo3::import_exception!(entrocol._errors, DamagedError);
pyo3::import_exception!(entrocol._errors, DuplicateKeyError);
pyo3::import_exception!(entrocol._errors, FormatError);
pyo3::import_exception!(entrocol._errors, LockedError);
pyo3::import_exception!(entrocol._errors, NotFoundError);
pyo3::import_exception!(entrocol._errors, ReadOnlyError);

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// An exception that is yet to be raised. It can be made away from the interpreter.
pub struct Failure(PyErr);

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Error> for Failure {
    #[cold]
    fn from(error: Error) -> Self {
        let message = error.to_string();
        Self(match &error {
            Error::Io { source, .. } => match source.raw_os_error().filter(|_| cfg!(unix)) {
                // Python picks the subclass by the number.
                Some(number) => PyOSError::new_err((number, message)),
                None => std::io::Error::new(source.kind(), message).into(),
            },
            Error::Poisoned { .. } => PyOSError::new_err(message),
            Error::Damaged { .. } => DamagedError::new_err(message),
            Error::NotAStore { .. } | Error::Unsupported { .. } => FormatError::new_err(message),
            Error::Locked { .. } | Error::Busy { .. } => LockedError::new_err(message),
            Error::ReadOnly { .. } => ReadOnlyError::new_err(format!("{message}; open it with the mode \"w\"")),
            Error::Closed { path, .. } => ClosedError::new_err(format!("{} is closed", path.display())),
            Error::Forked { .. } => ClosedError::new_err(message),
            Error::RowOutOfRange { .. } | Error::RowDeleted { .. } => PyIndexError::new_err(message),
            Error::NotFound { .. } | Error::KeyNotFound { .. } => NotFoundError::new_err(message),
            Error::DuplicateKey { .. } => DuplicateKeyError::new_err(message),
            Error::AlreadyExists { .. } => PyFileExistsError::new_err(message),
            _ if error.invalid_kind() == Some(InvalidKind::Memory) => PyMemoryError::new_err(message),
            _ => PyValueError::new_err(message),
        })
    }
}
