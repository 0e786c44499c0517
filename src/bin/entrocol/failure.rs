//! How a command ends badly: one line on standard error, and an exit status.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::ExitCode;

use entrocol::Error;

use crate::console;

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    Failed(String),
    Usage(String),
    Damaged(String),
    /// The same command may work later.
    Locked(String),
    /// Whoever read the output has seen enough.
    ClosedPipe,
}

impl Failure {
    pub fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::Failed(message) => (1, message),
            Self::Usage(message) => (2, message),
            Self::Damaged(message) => (3, message),
            Self::Locked(message) => (4, message),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        console::tell("error", &message);
        ExitCode::from(status)
    }

    /// For an error of the library that the flags alone have caused.
    pub fn usage(error: Error) -> Self {
        Self::Usage(error.to_string())
    }

    /// For an error of the system while doing `action` to `path`.
    pub fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Error::Io { action, path: path.to_owned(), source }.into()
    }

    /// For an error of the library that concerns `stream`, whose name it does not know.
    pub fn about(stream: &Path) -> impl FnOnce(Error) -> Self {
        move |error| match error {
            Error::Io { action, path, source } if path == Path::new("the input") || path == Path::new("the output") => {
                Self::io(action, stream)(source)
            }
            Error::Invalid(_) | Error::DuplicateKey { .. } | Error::NullKey { .. } => {
                Self::Failed(format!("{}: {error}", stream.display()))
            }
            other => other.into(),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match &error {
            Error::Io { source, .. } if source.kind() == ErrorKind::BrokenPipe => Self::ClosedPipe,
            Error::Damaged { .. } => Self::Damaged(error.to_string()),
            Error::Locked { .. } => Self::Locked(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

/// Every other I/O error is given its file by [`Failure::io`].
impl From<io::Error> for Failure {
    fn from(source: io::Error) -> Self {
        Self::io("write", Path::new("standard output"))(source)
    }
}
