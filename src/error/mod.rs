//! The one error type of the crate.

mod invalid;
mod io_error;
mod place;

use std::io;
use std::ops::Range;
use std::path::PathBuf;

pub use invalid::InvalidKind;
pub use place::Place;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Each message is one line that names the cause and the place.
///
/// Match on the variants, since the wording of messages and of the fields that hold text may change.
/// A later release may add variants.
/// A host can build [`Io`](Self::Io), [`Locked`](Self::Locked), [`ReadOnly`](Self::ReadOnly),
/// [`RowOutOfRange`](Self::RowOutOfRange) and `Invalid` for failures of its own.
///
/// ```
/// use entrocol::{Array, Error};
///
/// let error = Array::from_iter([1u8, 2]).query(5).unwrap_err();
/// assert!(matches!(error, Error::RowOutOfRange { row: 5, len: 2 }));
/// assert_eq!(error.to_string(), "row 5 is out of range: there are 2 rows");
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a call.
    #[error("cannot {action} {}: {source}{}", path.display(), io_error::remedy(action))]
    Io {
        /// What was being done, such as "sync".
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's own error.
        source: io::Error,
    },
    /// A file holds bytes that no crash can explain.
    #[error("{} is damaged at offset {offset}: {reason}", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The page file or the log.
        path: PathBuf,
        /// Where the damaged part starts, in bytes.
        offset: u64,
        /// What is wrong there.
        reason: String,
    },
    /// The file is not a store.
    #[error("{} is not an entrocol store", path.display())]
    #[non_exhaustive]
    NotAStore {
        /// The file.
        path: PathBuf,
    },
    /// The store needs a later release.
    #[error("{} uses {feature}; upgrade entrocol to open it", path.display())]
    #[non_exhaustive]
    Unsupported {
        /// The page file.
        path: PathBuf,
        /// The format version or feature that this release lacks.
        feature: String,
    },
    /// Another handle, in this process or another, has the store open.
    #[error("{} is locked: it is open elsewhere", path.display())]
    Locked {
        /// The page file.
        path: PathBuf,
    },
    /// [`Store::try_begin`](crate::Store::try_begin) found another transaction under way.
    #[error("{} is busy: another transaction is under way", path.display())]
    #[non_exhaustive]
    Busy {
        /// The page file.
        path: PathBuf,
    },
    /// A write was asked of a store that was opened for reading only.
    #[error("{} is not open for writing", path.display())]
    ReadOnly {
        /// The page file.
        path: PathBuf,
    },
    /// A [`Column`](crate::Column) was used after its store was closed or dropped.
    #[error("{} is closed; keep the Store for as long as its columns", path.display())]
    #[non_exhaustive]
    Closed {
        /// The page file.
        path: PathBuf,
    },
    /// A store, or one of its snapshots, transactions or columns, was used in a forked child of the
    /// process that opened it.
    #[error("{} was opened before this process was forked; open it again here", path.display())]
    #[non_exhaustive]
    Forked {
        /// The page file.
        path: PathBuf,
    },
    /// An earlier write failed, so the writer takes no more work.
    #[error("{} takes no writes until it is reopened, because an earlier one failed: {cause}", path.display())]
    #[non_exhaustive]
    Poisoned {
        /// The page file.
        path: PathBuf,
        /// The first failure.
        cause: String,
    },
    /// A row number is past the end.
    #[error("row {row} is out of range: there are {len} rows")]
    RowOutOfRange {
        /// The row asked for.
        row: u64,
        /// How many rows there are.
        len: u64,
    },
    /// The row was deleted from the table.
    #[error("row {row} is deleted")]
    #[non_exhaustive]
    RowDeleted {
        /// The row asked for.
        row: u64,
    },
    /// Two live rows would have the same [key](crate::Transaction::set_key).
    #[error("the key {key} would be in both {} and {}", places[0], places[1])]
    #[non_exhaustive]
    DuplicateKey {
        /// The key as text, cut short if it is long.
        key: String,
        /// The two rows.
        places: [Place; 2],
    },
    /// A live row would have a null as its [key](crate::Transaction::set_key).
    #[error("the key would be null in {place}")]
    #[non_exhaustive]
    NullKey {
        /// The row.
        place: Place,
    },
    /// No live row has the key that was asked for.
    #[error("no row has the key {key}")]
    #[non_exhaustive]
    KeyNotFound {
        /// The key as text, cut short if it is long.
        key: String,
    },
    /// The store has nothing of this name.
    #[error("no {kind} named {name:?}; the store has {known:?}")]
    #[non_exhaustive]
    NotFound {
        /// What was looked for, such as "column".
        kind: &'static str,
        /// The name asked for.
        name: String,
        /// The names of that kind in the store.
        known: Vec<String>,
    },
    /// The name is taken.
    #[error("{name:?} already exists")]
    #[non_exhaustive]
    AlreadyExists {
        /// The name of a column, map, filter or file.
        name: String,
    },
    /// A value or a Rust type does not fit the column's type.
    #[error("expected {expected}, found {found}")]
    #[non_exhaustive]
    WrongType {
        /// The column's type.
        expected: String,
        /// What was offered.
        found: String,
    },
    /// One of the [`limits`](crate::limits), or a bound of a map or filter, would be passed.
    #[error("{what} would be {found}, over the limit of {limit}")]
    #[non_exhaustive]
    Limit {
        /// What is limited.
        what: &'static str,
        /// The amount asked for.
        found: u64,
        /// The most allowed.
        limit: u64,
    },
    /// An argument, an input file or the order of some calls is not valid, in a way that has no
    /// variant of its own. [`Error::invalid_kind`] tells which.
    #[error("{}", invalid::split(.0).1)]
    Invalid(String),
}

impl Error {
    /// The kind of an [`Error::Invalid`], or `None` for any other variant.
    pub fn invalid_kind(&self) -> Option<InvalidKind> {
        match self {
            Error::Invalid(text) => Some(invalid::split(text).0),
            _ => None,
        }
    }

    /// Refuses `found` if it is over `limit`.
    #[inline]
    pub(crate) fn check_limit(what: &'static str, found: u64, limit: u64) -> Result<()> {
        if found > limit {
            return Err(Error::Limit { what, found, limit });
        }
        Ok(())
    }

    /// Refuses `row` unless it is one of `len`.
    #[inline(always)]
    pub(crate) fn check_row(row: u64, len: u64) -> Result<()> {
        if row < len { Ok(()) } else { Err(Error::RowOutOfRange { row, len }) }
    }

    /// Makes room in `out` for so many more rows, or refuses if there is no memory for them.
    pub(crate) fn reserve_rows<T>(out: &mut Vec<T>, rows: u64) -> Result<()> {
        out.try_reserve(usize::try_from(rows).unwrap_or(usize::MAX))
            .map_err(|_| InvalidKind::Memory.error(format!("there is no memory for {rows} rows at once")))
    }

    /// Refuses `rows` if they run backwards, or past `len`.
    pub(crate) fn check_rows(rows: &Range<u64>, len: u64) -> Result<()> {
        if rows.start > rows.end {
            return Err(
                InvalidKind::Argument.error(format!("the rows {}..{} end before they start", rows.start, rows.end))
            );
        }
        rows.end.checked_sub(1).map_or(Ok(()), |last| Self::check_row(last, len))
    }
}
