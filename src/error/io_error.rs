//! The kinds of [`Error::Io`] that a caller must tell apart.
//!
//! Programs build that variant, so it can gain no field, and they read its `source`, so that stays the
//! system's own. The kind is therefore told by the action.

use std::io::{self, ErrorKind};

use super::Error;

/// The action of a commit that failed and could not be taken back.
const IN_DOUBT: &str = "tell whether the commit reached";
/// The action of any write to an open store that found no room.
const GROW: &str = "grow";

/// What the message adds for `action`.
pub(super) fn remedy(action: &str) -> &'static str {
    match action {
        IN_DOUBT => "; open the store again and look",
        GROW => {
            "; it can still be read. To write again, free 128 KiB, reopen it and drop a column (entrocol alter --drop), or \
            move it to another disk (entrocol backup)"
        }
        _ => "",
    }
}

impl Error {
    /// Whether this is the error of a commit that may have happened all the same.
    ///
    /// A commit that fails is taken back, so it is safe to repeat. Only if the disk refuses that too
    /// is its outcome unknown until the store is opened again.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// assert!(!score.update(99, 1).unwrap_err().is_in_doubt());
    /// ```
    pub fn is_in_doubt(&self) -> bool {
        matches!(self, Self::Io { action: IN_DOUBT, .. })
    }

    /// Marks the error of a commit that could not be taken back.
    pub(crate) fn in_doubt(self) -> Self {
        match self {
            Self::Io { path, source, .. } => Self::Io { action: IN_DOUBT, path, source },
            other => other,
        }
    }

    /// Adds the way out to the error of a store's writer, if it is for want of room.
    pub(crate) fn with_remedy(self) -> Self {
        let lacks_room = |source: &io::Error| {
            matches!(source.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge)
        };
        match self {
            Self::Io { action, path, source } if action != IN_DOUBT && lacks_room(&source) => {
                Self::Io { action: GROW, path, source }
            }
            other => other,
        }
    }

    /// A copy of an I/O error, for each of the commits that it fails.
    pub(crate) fn copy_of_io(&self) -> Self {
        let Self::Io { action, path, source } = self else { unreachable!("a call to the disk gives an I/O error") };
        let source = match source.raw_os_error() {
            Some(code) => io::Error::from_raw_os_error(code),
            None => io::Error::new(source.kind(), source.to_string()),
        };
        Self::Io { action, path: path.clone(), source }
    }
}
