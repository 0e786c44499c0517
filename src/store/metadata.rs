//! Keys and values that describe a table and its columns.
//!
//! They are the rows of a hidden series and no part of the catalog, so a root does not write them again.

use std::collections::BTreeMap;

use super::catalog::{Kind, Object};
use super::limits::MAX_VALUE_BYTES;
use super::operations::Address;
use super::snapshot::Snapshot;
use super::state::State;
use super::transaction::Transaction;
use crate::array::Series;
use crate::error::{Error, Result};
use crate::extent::Source;
use crate::value::{ColumnType, DataType, Value};

/// An entry is three rows: its column's name or null for the table, its key, and its value.
const ROWS_PER_ENTRY: usize = 3;
/// Bounds the heap that reading all the metadata takes.
const MAX_ENTRIES: u64 = 1 << 20;
const MAX_TOTAL_BYTES: u64 = 4 * MAX_VALUE_BYTES;

/// Text that describes a table and its columns, by key, as the metadata of an Arrow schema and its fields does.
///
/// The store gives it no meaning. Imports of Parquet and Arrow keep a file's metadata here, with keys of their own
/// that start with `entrocol:`, and exports write it back. A column's metadata follows it to a new name, and goes
/// when the column is dropped or gets another data type.
///
/// ```
/// # let (store, _) = entrocol::testing::scores();
/// let mut tx = store.begin()?;
/// let mut metadata = tx.metadata()?;
/// metadata.table.insert("source".into(), "the spring exam".into());
/// metadata.columns.entry("score".into()).or_default().insert("unit".into(), "points".into());
/// tx.set_metadata(&metadata)?;
/// tx.rename_column("score", "result")?;
/// tx.commit()?;
/// assert_eq!(store.snapshot().metadata()?.columns["result"]["unit"], "points");
/// # Ok::<(), entrocol::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metadata {
    /// That of the whole table.
    pub table: BTreeMap<String, String>,
    /// That of each column which has any, by its name.
    pub columns: BTreeMap<String, BTreeMap<String, String>>,
}

impl Metadata {
    fn rows(&self) -> Vec<Option<&str>> {
        let of_columns = self.columns.iter().map(|(name, entries)| (Some(name.as_str()), entries));
        let mut rows = Vec::new();
        for (owner, entries) in std::iter::once((None, &self.table)).chain(of_columns) {
            rows.extend(entries.iter().flat_map(|(key, value)| [owner, Some(key.as_str()), Some(value.as_str())]));
        }
        rows
    }
}

fn series_type() -> ColumnType {
    ColumnType::new(DataType::String, true)
}

fn check_size(rows: u64, bytes: u64) -> Result<()> {
    Error::check_limit("the number of entries of metadata", rows / ROWS_PER_ENTRY as u64, MAX_ENTRIES)?;
    Error::check_limit("the bytes of all metadata", bytes, MAX_TOTAL_BYTES)
}

impl State {
    pub(super) fn metadata_position(&self) -> Option<usize> {
        self.of_kind(Kind::Metadata).next().map(|(position, _)| position)
    }
}

impl Snapshot {
    /// The [`Metadata`] of the table and its columns, in time linear in its size.
    ///
    /// # Errors
    /// [`Error::Damaged`].
    pub fn metadata(&self) -> Result<Metadata> {
        self.state.check_process()?;
        let mut metadata = Metadata::default();
        let Some(position) = self.state.metadata_position() else { return Ok(metadata) };
        let series = self.state.series(Address::first_of(position));
        let damaged = |why: &dyn std::fmt::Display| {
            self.state.file.damaged(self.state.root.catalog.offset, &format!("the metadata is malformed: {why}"))
        };
        let mut bytes = 0;
        for first in (0..series.len()).step_by(ROWS_PER_ENTRY) {
            check_size(series.len(), bytes).map_err(|error| damaged(&error))?;
            let rows = first..series.len().min(first + ROWS_PER_ENTRY as u64);
            let entry = rows.map(|row| series.query::<Option<String>>(row)).collect::<Result<Vec<_>>>()?;
            bytes += entry.iter().flatten().map(|text| text.len() as u64).sum::<u64>();
            let Ok([owner, Some(key), Some(value)]) = <[_; ROWS_PER_ENTRY]>::try_from(entry) else {
                return Err(damaged(&"an entry lacks its key or its value"));
            };
            owner.map_or(&mut metadata.table, |name| metadata.columns.entry(name).or_default()).insert(key, value);
        }
        Ok(metadata)
    }
}

impl Transaction {
    /// Replaces all the [`Metadata`]. This is a change of the catalog for [`commit`](Self::commit). Release 0.1 cannot
    /// open a store that has any.
    ///
    /// # Errors
    /// [`Error::NotFound`] for a column that is not there. [`Error::Limit`] for a key or value over 16 MiB, for 64 MiB
    /// in all, or for over 2<sup>20</sup> entries.
    pub fn set_metadata(&mut self, metadata: &Metadata) -> Result<()> {
        metadata.columns.keys().try_for_each(|name| self.state.column_named(name).map(drop))?;
        self.replace_metadata(metadata)
    }

    fn replace_metadata(&mut self, metadata: &Metadata) -> Result<()> {
        let rows = metadata.rows();
        let lengths = rows.iter().flatten().map(|text| text.len() as u64);
        Error::check_limit("a value's size in bytes", lengths.clone().max().unwrap_or(0), MAX_VALUE_BYTES)?;
        check_size(rows.len() as u64, lengths.sum())?;
        if let Some(old) = self.state.metadata_position() {
            self.remove_object(old)?;
        }
        if rows.is_empty() {
            return Ok(());
        }
        let series = Series::new(series_type(), self.state.root.seed);
        let position = self.restructure(|state| Ok(state.add(Object::new("", Kind::Metadata, &[], vec![series]))))?;
        let values = rows.into_iter().map(|text| text.map_or(Value::Null, |text| Value::String(text.to_owned())));
        self.stage_all::<Value>(Address::first_of(position), &series_type(), values)
    }

    /// Gives the metadata of the column `name` to the name that it is getting, or drops it.
    pub(super) fn move_metadata(&mut self, name: &str, new_name: Option<&str>) -> Result<()> {
        let mut metadata = self.metadata()?;
        let Some(entries) = metadata.columns.remove(name) else { return Ok(()) };
        metadata.columns.extend(new_name.map(|new_name| (new_name.to_owned(), entries)));
        self.replace_metadata(&metadata)
    }
}
