//! What the formats that are read and written as record batches have in common.

use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType as Arrow, Schema};

use super::{Scan, column_type, consume};
use crate::interop::target;
use crate::interop::transfer::{Transfer, project};
use crate::{ColumnType, InvalidKind, Result, Table, Transaction};

/// The columns of a file that go into the store.
pub(in crate::interop) struct Selection {
    /// Their places in the file's schema.
    pub indexes: Vec<usize>,
    columns: Vec<(String, ColumnType)>,
    pub notes: Vec<String>,
}

impl Selection {
    pub fn new(schema: &Schema, wanted: &[String]) -> Result<Self> {
        let mut names: Vec<String> = schema.fields().iter().map(|field| field.name().clone()).collect();
        let (mut columns, mut notes) = (Vec::new(), Vec::new());
        target::make_distinct(&mut names, &mut notes);
        let indexes = target::select(&names, wanted)?;
        for &index in &indexes {
            let field = schema.field(index);
            let stored = column_type(field)
                .map_err(|error| InvalidKind::Input.error(format!("{error}; name the other columns with --columns")))?;
            if matches!(field.data_type(), Arrow::Float16 | Arrow::Date64 | Arrow::Duration(_) | Arrow::Null) {
                notes.push(format!(
                    "column {:?} of {} is stored as {}",
                    names[index],
                    field.data_type(),
                    stored.data_type
                ));
            }
            columns.push((names[index].clone(), stored));
        }
        Ok(Self { indexes, columns, notes })
    }

    /// Loads batches until `next` has none. Each has one array for each selected column.
    pub fn load(
        self,
        tx: &mut Transaction,
        next: &mut dyn FnMut() -> Result<Option<Vec<ArrayRef>>>,
    ) -> Result<Transfer> {
        target::all_or_nothing(tx, |tx| {
            let schema: Vec<_> = self.columns.iter().map(|(name, stored)| (name.as_str(), stored.clone())).collect();
            let columns = target::bind(tx, &schema)?;
            let mut rows = 0;
            while let Some(arrays) = next()? {
                columns.iter().zip(&arrays).try_for_each(|(column, array)| consume::extend(tx, column, array))?;
                rows += arrays[0].len() as u64;
            }
            Ok(Transfer { rows, notes: self.notes })
        })
    }
}

/// Runs a call into a reader of `format`. Those panic on some malformed files, which here is an error like any other.
pub(in crate::interop) fn guarded<T, E: std::fmt::Display>(
    format: &str,
    read: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    let why = match catch_unwind(AssertUnwindSafe(read)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error.to_string(),
        Err(panic) => match panic.downcast_ref::<&str>() {
            Some(message) => (*message).to_owned(),
            None => panic.downcast_ref::<String>().cloned().unwrap_or_default(),
        },
    };
    Err(InvalidKind::Input.error(format!("cannot be read as {format}: {}", why.lines().next().unwrap_or_default())))
}

pub(in crate::interop) fn scan(table: &Table, names: &[String]) -> Result<Scan> {
    Ok(Scan::new(table.clone()).columns(project(table, names)?))
}

/// Hands each batch of `scan`, which covers `table`, to `write`.
pub(in crate::interop) fn drain(
    table: &Table,
    mut scan: Scan,
    write: &mut dyn FnMut(RecordBatch) -> Result<()>,
    progress: &mut dyn FnMut(f64),
) -> Result<Transfer> {
    let mut rows = 0;
    while let Some(batch) = scan.next().transpose()? {
        rows += batch.num_rows() as u64;
        write(batch)?;
        progress(scan.position() as f64 / table.len() as f64);
    }
    Ok(Transfer { rows, notes: Vec::new() })
}
