//! UPDATE and DELETE. They find their rows inside the transaction, so that statements side by side lose no change.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch, UInt64Array};
use datafusion::arrow::compute::{CastOptions, cast_with_options, filter_record_batch};
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::catalog::Session;
use datafusion::common::DFSchema;
use datafusion::common::cast::as_boolean_array;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{ColumnarValue, Expr};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};
use entrocol::{Transaction, Value, arrow};

use crate::condition::Condition;
use crate::external;
use crate::provider::check_columns;
use crate::pushdown::translate;
use crate::windows::{Window, Windows};
use crate::writer::Writer;

/// What a statement does to the rows that it meets.
#[derive(Debug)]
pub enum Action<E> {
    /// Gives these columns new values.
    Set(Vec<(String, E)>),
    Delete,
    Erase,
}

#[derive(Debug)]
pub struct Change {
    writer: Writer,
    /// The part of the WHERE clause that the store tests, and the rest.
    condition: Condition,
    filters: Vec<Arc<dyn PhysicalExpr>>,
    action: Action<Arc<dyn PhysicalExpr>>,
    /// The columns that `filters` and `action` read.
    inputs: SchemaRef,
}

/// Runs a change when the plan is executed, and gives the number of rows that it met.
#[derive(Clone, Debug)]
struct Counted {
    change: Arc<Change>,
    schema: SchemaRef,
}

impl Change {
    pub fn plan(
        writer: Writer,
        schema: &Schema,
        state: &dyn Session,
        action: Action<Expr>,
        filters: Vec<Expr>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let condition = Condition::all(filters.iter().filter_map(|filter| translate(filter, schema)));
        let filters: Vec<_> = filters.into_iter().filter(|filter| translate(filter, schema).is_none()).collect();

        let assignments = if let Action::Set(all) = &action { &all[..] } else { &[] };
        let expressions = filters.iter().chain(assignments.iter().map(|(_, value)| value));
        let names: HashSet<_> = expressions.flat_map(Expr::column_refs).map(|column| &column.name).collect();
        let inputs = schema.fields().iter().filter(|field| names.contains(field.name())).cloned();
        let inputs = Arc::new(Schema::new(inputs.collect::<Vec<_>>()));

        let logical = DFSchema::try_from(inputs.clone())?;
        let compile = |expr| state.create_physical_expr(expr, &logical);
        let filters = filters.into_iter().map(compile).collect::<Result<_>>()?;
        let action = match action {
            Action::Set(all) => {
                Action::Set(all.into_iter().map(|(name, value)| Ok((name, compile(value)?))).collect::<Result<_>>()?)
            }
            Action::Delete => Action::Delete,
            Action::Erase => Action::Erase,
        };
        let change = Self { writer, condition, filters, action, inputs };

        let schema = Arc::new(Schema::new(vec![Field::new("count", DataType::UInt64, false)]));
        let counted = Arc::new(Counted { change: Arc::new(change), schema: schema.clone() });
        Ok(Arc::new(StreamingTableExec::try_new(schema, vec![counted], None, [], false, None)?))
    }

    async fn run(self: Arc<Self>) -> Result<u64> {
        let mut writing = self.writer.begin().await?;
        // Every expression reads the rows as they were before the statement.
        let before = writing.tx.table().map_err(external)?;
        check_columns(&before, &self.inputs, self.writer.store.path())?;
        let (rows, mut count) = (0..before.len(), 0);
        let mut windows = Windows::new(before, self.inputs.clone(), self.condition.clone(), rows)?;
        while let Some(window) = windows.next().transpose()? {
            if window.batch.num_rows() == 0 {
                tokio::task::coop::consume_budget().await;
                continue;
            }
            let change = self.clone();
            let (next, changed) = writing.step(move |tx| change.apply(tx, window)).await?;
            (writing, count) = (next, count + changed);
        }
        // While the old snapshot lives, the commit could not reuse its space.
        drop(windows);
        writing.commit().await?;
        Ok(count)
    }

    fn apply(&self, tx: &mut Transaction, window: Window) -> Result<u64> {
        let mut rows: Vec<u64> = window.rows().collect();
        let mut batch = window.batch;
        // Each expression meets only the rows that are still in, since it might fail on the others.
        for filter in &self.filters {
            let passes = filter.evaluate(&batch)?.into_array(rows.len())?;
            let passes = converted(&passes, &DataType::Boolean)?;
            let passes = as_boolean_array(&passes)?;
            rows =
                rows.into_iter().zip(passes).filter(|(_, passes)| *passes == Some(true)).map(|(row, _)| row).collect();
            batch = filter_record_batch(&batch, passes)?;
            if rows.is_empty() {
                return Ok(0);
            }
        }
        match &self.action {
            Action::Delete => rows.iter().try_for_each(|&row| tx.delete_row(row)).map_err(external)?,
            Action::Erase => {
                for run in rows.chunk_by(|row, next| row + 1 == *next) {
                    tx.erase_rows(run[0]..run[0] + run.len() as u64).map_err(external)?;
                }
            }
            Action::Set(assignments) => {
                for (name, value) in assignments {
                    // A constant stays one value, since a copy of a long string for each row could take gigabytes.
                    let values = match value.evaluate(&batch)? {
                        ColumnarValue::Array(values) => values,
                        ColumnarValue::Scalar(constant) => constant.to_array()?,
                    };
                    assign(tx, name, &rows, &values).map_err(|error| error.context(format!("column {name:?}")))?;
                }
            }
        }
        Ok(rows.len() as u64)
    }
}

/// A cast that fails where Arrow's default would give a null.
fn converted(array: &ArrayRef, data_type: &DataType) -> Result<ArrayRef> {
    Ok(cast_with_options(array, data_type, &CastOptions { safe: false, ..CastOptions::default() })?)
}

/// `values` has one value for each of `rows`, or one for all.
fn assign(tx: &mut Transaction, name: &str, rows: &[u64], values: &ArrayRef) -> Result<()> {
    let column = tx.column::<Value>(name).map_err(external)?;
    let data_type = &column.column_type().data_type;
    let values = arrow::to_values(&converted(values, &arrow::data_type(data_type))?, data_type).map_err(external)?;
    rows.iter()
        .zip(values.iter().cycle())
        .try_for_each(|(&row, value)| tx.update(&column, row, value))
        .map_err(external)
}

impl PartitionStream for Counted {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        let Self { change, schema } = self.clone();
        let count = async move {
            let count = UInt64Array::from(vec![change.run().await?]);
            Ok(RecordBatch::try_new(schema, vec![Arc::new(count)])?)
        };
        Box::pin(RecordBatchStreamAdapter::new(self.schema.clone(), futures::stream::once(count)))
    }
}
