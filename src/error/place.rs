//! Where a key that is refused stands.

use std::fmt;

use super::Error;

/// A row that [`Error::DuplicateKey`] or [`Error::NullKey`] names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A row of the table, or the one that a new row would have become.
    Row(u64),
    /// A row of what was being imported or upserted, counted from 0.
    Input(u64),
    /// A line of a file of text, counted from 1.
    Line(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Row(row) => write!(f, "row {row}"),
            Self::Input(row) => write!(f, "row {row} of the input"),
            Self::Line(line) => write!(f, "line {line}"),
        }
    }
}

impl Error {
    /// Gives the places that it names, if any, the names that `rename` has for them.
    pub fn map_places(self, mut rename: impl FnMut(Place) -> Place) -> Self {
        match self {
            Self::DuplicateKey { key, places } => Self::DuplicateKey { key, places: places.map(rename) },
            Self::NullKey { place } => Self::NullKey { place: rename(place) },
            other => other,
        }
    }
}
