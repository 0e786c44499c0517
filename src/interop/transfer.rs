//! What the imports and exports of all formats have in common.

use std::collections::HashSet;
use std::io;

use crate::{Column, Error, InvalidKind, Place, Result, Table, Value};

/// What an import or an export did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    /// How many rows were read or written.
    pub rows: u64,
    /// What was guessed, changed or left out, one line each. They are for a person to read, and their wording may
    /// change.
    pub notes: Vec<String>,
    pub(super) lines: Lines,
}

impl Transfer {
    pub(super) fn new(rows: u64, notes: Vec<String>) -> Self {
        Self { rows, notes, lines: Lines::default() }
    }

    /// Has an `error` about a key name lines of the imported text, in place of [rows of the input](Place::Input).
    pub fn with_lines(&self, error: Error) -> Error {
        self.lines.name_in(error)
    }
}

/// The line on which each row of a text starts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Lines {
    /// A row and its line, wherever that does not follow the line of the row before.
    jumps: Vec<(u64, u64)>,
}

impl Lines {
    /// Bounds the heap. Later rows go by their numbers.
    const MAX_JUMPS: usize = 1 << 16;

    fn of(&self, row: u64) -> Option<u64> {
        let after = self.jumps.partition_point(|&(first, _)| first <= row);
        let &(first, line) = self.jumps[..after].last().filter(|_| after < Self::MAX_JUMPS)?;
        Some(line + (row - first))
    }

    /// Rows must come in order.
    #[cfg(feature = "csv")]
    #[inline]
    pub fn note(&mut self, row: u64, line: u64) {
        let follows = self.jumps.last().is_some_and(|&(first, its_line)| its_line + (row - first) == line);
        if !follows && self.jumps.len() < Self::MAX_JUMPS {
            self.jumps.push((row, line));
        }
    }

    /// Adds those of a later part, whose rows count from `first_row`.
    #[cfg(feature = "csv")]
    pub fn append(&mut self, later: &Self, first_row: u64) {
        later.jumps.iter().for_each(|&(row, line)| self.note(first_row + row, line));
    }

    pub fn name_in(&self, error: Error) -> Error {
        error.map_places(|place| match place {
            Place::Input(row) => self.of(row).map_or(place, Place::Line),
            other => other,
        })
    }
}

/// A stream has no path to put in an error. The command knows these two names, and replaces them.
pub(super) fn read_error(source: io::Error) -> Error {
    Error::Io { action: "read", path: "the input".into(), source }
}

/// For a second pass over a text that disagrees with the first.
#[cfg(feature = "csv")]
pub(super) fn changed() -> Error {
    InvalidKind::Input.error("the file changed while it was read")
}

pub(super) fn write_error(source: io::Error) -> Error {
    Error::Io { action: "write", path: "the output".into(), source }
}

/// Refuses a choice of columns that has one of them twice.
pub(super) fn check_distinct(names: &[String]) -> Result<()> {
    let mut seen = HashSet::new();
    let repeated = names.iter().find(|name| !seen.insert(*name));
    repeated.map_or(Ok(()), |name| Err(InvalidKind::Argument.error(format!("column {name:?} is asked for twice"))))
}

/// The columns of `table` that have these `names`, or all if there is no name.
pub(super) fn project(table: &Table, names: &[String]) -> Result<Vec<Column<Value>>> {
    if table.columns().is_empty() {
        return Err(InvalidKind::Argument.error("the store has no columns to export"));
    } else if names.is_empty() {
        return Ok(table.columns().to_vec());
    }
    check_distinct(names)?;
    names.iter().map(|name| table.snapshot().column(name)).collect()
}
