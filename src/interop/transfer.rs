//! What the imports and exports of all formats have in common.

use std::collections::HashSet;
use std::io;

use crate::{Column, Error, InvalidKind, Result, Table, Value};

/// What an import or an export did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    /// How many rows were read or written.
    pub rows: u64,
    /// What was guessed, changed or left out, one line each. They are for a person to read, and their wording may
    /// change.
    pub notes: Vec<String>,
}

/// A stream has no path to put in an error. The command knows these two names, and replaces them.
pub(super) fn read_error(source: io::Error) -> Error {
    Error::Io { action: "read", path: "the input".into(), source }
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
