//! What the formats that are read and written as record batches have in common.

use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType as Arrow, Schema, SchemaRef};

use super::{Scan, column_type, consume};
use crate::interop::batches::{self, Make};
use crate::interop::pool::Pool;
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
            if matches!(field.data_type(), Arrow::Float16 | Arrow::Date64 | Arrow::Null) {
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

    /// Loads the arrays that `next` gives, until it has none. The columns may run ahead of each other, but must end level.
    pub fn load(self, tx: &mut Transaction, next: &mut dyn FnMut() -> Result<Option<Part>>) -> Result<Transfer> {
        target::all_or_nothing(tx, |tx| {
            let schema: Vec<_> = self.columns.iter().map(|(name, stored)| (name.as_str(), stored.clone())).collect();
            let columns = target::bind(tx, &schema)?;
            let len_before = tx.len(&columns[0])?;
            while let Some(Part { first_column, arrays }) = next()? {
                let mut pairs = columns[first_column..].iter().zip(&arrays);
                pairs.try_for_each(|(column, array)| consume::extend(tx, column, array))?;
            }
            Ok(Transfer { rows: tx.table()?.len() - len_before, notes: self.notes })
        })
    }
}

/// The next rows of some neighbours among the selected columns.
pub(in crate::interop) struct Part {
    pub first_column: usize,
    pub arrays: Vec<ArrayRef>,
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

/// The batches of an export, which a pool of threads decodes.
pub(in crate::interop) struct Outgoing {
    pub schema: SchemaRef,
    table: Table,
    read: Box<Make<'static, Option<RecordBatch>>>,
}

impl Outgoing {
    /// The columns of `table` that have these `names`, or all if there is no name.
    pub fn new(table: &Table, names: &[String]) -> Result<Self> {
        let scan = Scan::new(table.clone()).columns(project(table, names)?);
        let schema = scan.schema();
        Ok(Self {
            schema: schema.clone(),
            table: table.clone(),
            read: Box::new(move |rows| scan.read(rows, schema.clone())),
        })
    }

    /// Hands each batch to `write`, in order and on this thread.
    pub fn drain<'env>(
        &'env self,
        pool: &Pool<'_, 'env>,
        write: &mut dyn FnMut(RecordBatch) -> Result<()>,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Transfer> {
        let mut rows = 0;
        let mut take = |batch: Option<RecordBatch>| {
            let Some(batch) = batch else { return Ok(()) };
            rows += batch.num_rows() as u64;
            write(batch)
        };
        batches::for_each(pool, &self.table, self.schema.fields().len(), &*self.read, &mut take, progress)?;
        Ok(Transfer { rows, notes: Vec::new() })
    }
}
