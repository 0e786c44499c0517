//! What the formats that are read and written as record batches have in common.

use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::Scan;
use super::described::Container;
use crate::interop::batches::{self, Make};
use crate::interop::pool::Pool;
use crate::interop::transfer::{Transfer, project};
use crate::{InvalidKind, Result, Table};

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
    notes: Vec<String>,
    read: Box<Make<'static, Option<RecordBatch>>>,
}

impl Outgoing {
    /// The columns of `table` that have these `names`, or all if there is no name.
    pub fn new(table: &Table, names: &[String], container: Container) -> Result<Self> {
        let mut notes = Vec::new();
        let scan = Scan::new(table.clone()).columns(project(table, names)?).restored_for(container, &mut notes)?;
        let (schema, plain_schema) = (scan.schema(), scan.plain_schema());
        let read = move |rows| scan.read(rows, plain_schema.clone());
        Ok(Self { schema, table: table.clone(), notes, read: Box::new(read) })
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
        Ok(Transfer::new(rows, self.notes.clone()))
    }
}
