//! INSERT: a stream of batches, added in one commit.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::exec_err;
use datafusion::datasource::sink::DataSink;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::dml::InsertOp;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType};
use entrocol::{Transaction, arrow};
use futures::TryStreamExt;

use crate::external;
use crate::reads::Read;
use crate::writer::Writer;

#[derive(Debug)]
pub struct Insert {
    pub writer: Writer,
    pub schema: SchemaRef,
    pub operation: InsertOp,
    /// The scans of this store that an overwrite's rows may come from.
    pub reads: Vec<Arc<Read>>,
}

impl DisplayAs for Insert {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "entrocol, path={}", self.writer.store.path().display())
    }
}

#[async_trait]
impl DataSink for Insert {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    async fn write_all(&self, mut batches: SendableRecordBatchStream, _: &Arc<TaskContext>) -> Result<u64> {
        let (mut writing, mut count) = (self.writer.begin().await?, 0);
        if !self.reads.iter().all(|read| writing.tx.is_same_as(&read.snapshot)) {
            return exec_err!(
                "{} changed after this INSERT OVERWRITE read it, so nothing was written; plan the statement again",
                self.writer.store.path().display()
            );
        }
        if self.operation == InsertOp::Overwrite {
            let empty = |tx: &mut Transaction| tx.columns().iter().try_for_each(|column| tx.truncate(column, 0));
            (writing, ()) = writing.step(move |tx| empty(tx).map_err(external)).await?;
        }
        while let Some(batch) = batches.try_next().await? {
            count += batch.num_rows() as u64;
            // The plan's own names may be those of the query that made the rows.
            let batch = RecordBatch::try_new(self.schema.clone(), batch.columns().to_vec())?;
            let replaces = self.operation == InsertOp::Replace;
            let add = move |tx: &mut Transaction| match replaces {
                true => arrow::upsert(tx, &batch).map(drop),
                false => arrow::append(tx, &batch),
            };
            (writing, ()) = writing.step(move |tx| add(tx).map_err(external)).await?;
        }
        writing.commit().await?;
        Ok(count)
    }
}
