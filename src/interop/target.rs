//! Pairs the columns of a source with those of a store.

use std::collections::{HashMap, HashSet};

#[cfg(feature = "csv")]
use super::transfer::Transfer;
use super::transfer::check_distinct;
use crate::{Column, ColumnType, Error, InvalidKind, Result, Transaction, Value, limits};

/// Gives each empty or repeated name a new one, and says so in `notes`.
pub(super) fn make_distinct(names: &mut [String], notes: &mut Vec<String>) {
    let given: HashSet<String> = names.iter().cloned().collect();
    let mut taken = HashSet::new();
    let mut repeats = HashMap::new();
    for (index, name) in names.iter_mut().enumerate() {
        if name.is_empty() || taken.contains(name) {
            let (stem, why) = match name.as_str() {
                "" => (format!("column{}", index + 1), "has no name".to_owned()),
                _ => (name.clone(), format!("repeats the name {name:?}")),
            };
            let suffix = repeats.entry(stem.clone()).or_insert(1u64);
            name.clone_from(&stem);
            while given.contains(name) || taken.contains(name) {
                *suffix += 1;
                *name = format!("{stem}_{suffix}");
            }
            notes.push(format!("column {} {why}, so it is called {name:?}", index + 1));
        }
        taken.insert(name.clone());
    }
}

/// Where `name` is among the `names` of a source.
pub(super) fn position(names: &[String], name: &str) -> Result<usize> {
    let missing =
        || InvalidKind::Argument.error(format!("there is no column named {name:?}; the source has {names:?}"));
    names.iter().position(|known| known == name).ok_or_else(missing)
}

/// The positions of the `wanted` names, or of all if none is.
pub(super) fn select(names: &[String], wanted: &[String]) -> Result<Vec<usize>> {
    check_distinct(wanted)?;
    let chosen: Vec<usize> = match wanted {
        [] => (0..names.len()).collect(),
        _ => wanted.iter().map(|name| position(names, name)).collect::<Result<_>>()?,
    };
    if chosen.is_empty() {
        return Err(InvalidKind::Input.error("the source has no columns"));
    }
    Error::check_limit("the number of columns", chosen.len() as u64, limits::MAX_COLUMNS)?;
    Ok(chosen)
}

/// The store's column for each of `names`, which must be all that it has, or `None` if it has no column yet.
pub(super) fn existing(tx: &Transaction, names: &[&str]) -> Result<Option<Vec<Column<Value>>>> {
    if tx.columns().is_empty() {
        return Ok(None);
    }
    // Rows added to columns of unequal length would not line up.
    let table = tx.table()?;
    let known: Vec<&str> = table.columns().iter().map(|column| column.name()).collect();
    let offered: HashSet<&str> = names.iter().copied().collect();
    let mut by_name: HashMap<_, _> = known.iter().copied().zip(table.columns()).collect();
    let refuse = |why: String| InvalidKind::Input.error(format!("cannot append: {why}; the store has {known:?}"));
    if let Some(name) = known.iter().find(|name| !offered.contains(*name)) {
        return Err(refuse(format!("the source lacks the column {name:?}")));
    }
    let found = names.iter().map(|name| {
        by_name.remove(name).cloned().ok_or_else(|| refuse(format!("the source has the extra column {name:?}")))
    });
    found.collect::<Result<_>>().map(Some)
}

/// How the columns of a source are found in the store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Binding {
    /// The source has all the table's columns. A store without any gets them.
    #[default]
    Whole,
    /// The source is one of several. Their columns are there already, and the caller fills those that it lacks.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    Part,
}

impl Binding {
    /// The columns that take the rows of `source`. They may have other types.
    pub fn columns(self, tx: &mut Transaction, source: &[(String, ColumnType)]) -> Result<Vec<Column<Value>>> {
        let names: Vec<&str> = source.iter().map(|(name, _)| name.as_str()).collect();
        if self == Self::Part {
            return names.iter().map(|name| tx.column(name)).collect();
        } else if let Some(columns) = existing(tx, &names)? {
            return Ok(columns);
        }
        source.iter().map(|(name, column_type)| tx.create_column_with_type(name, column_type.clone())).collect()
    }

    /// The same for text, which was read as the store's types unless the options gave others.
    #[cfg(feature = "csv")]
    pub fn same_columns(self, tx: &mut Transaction, source: &[(String, ColumnType)]) -> Result<Vec<Column<Value>>> {
        let columns = self.columns(tx, source)?;
        for ((name, offered), column) in source.iter().zip(&columns) {
            let (offered, stored) = (&offered.data_type, &column.column_type().data_type);
            if offered != stored {
                return Err(InvalidKind::Input.error(format!(
                    "cannot append: column {name:?} is {offered} in the source and {stored} in the store"
                )));
            }
        }
        Ok(columns)
    }
}

/// A column of a source, before any of it is loaded.
#[cfg(feature = "cli")]
pub(super) struct Offered {
    pub name: String,
    pub column_type: ColumnType,
    /// Text gives no sign of a type where it has only nulls.
    pub is_typed: bool,
}

/// Runs `work`, and takes back what it did to `tx` if it fails or its keys are refused.
#[cfg(feature = "arrow")]
pub(super) fn all_or_nothing<T>(tx: &mut Transaction, work: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<T> {
    tx.append_with(work)
}

/// The same for an import of text, whose errors name lines.
#[cfg(feature = "csv")]
pub(super) fn all_lines_or_nothing(
    tx: &mut Transaction,
    work: impl FnOnce(&mut Transaction) -> Result<Transfer>,
) -> Result<Transfer> {
    let mut done = Transfer::default();
    match tx.append_with(|tx| work(tx).map(|transfer| done = transfer)) {
        Ok(()) => Ok(done),
        Err(error) => Err(done.with_lines(error)),
    }
}

/// Puts `place` in front of an error that bad input caused.
pub(super) fn at(place: impl std::fmt::Display, error: Error) -> Error {
    match error {
        Error::WrongType { .. }
        | Error::Limit { .. }
        | Error::Invalid(_)
        | Error::NotFound { .. }
        | Error::RowOutOfRange { .. }
        | Error::DuplicateKey { .. }
        | Error::NullKey { .. }
        | Error::RowDeleted { .. } => InvalidKind::Input.error(format!("{place}: {error}")),
        other => other,
    }
}
