//! The table provider, driven through SQL.

mod agreement;
mod keys;
mod scans;
mod writes;

use std::path::Path;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::error::Result;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::{SessionConfig, SessionContext};
use entrocol::Store;
use entrocol_datafusion::EntrocolTable;

/// A store whose `id` counts through `ids`, and whose `tag` is "t0", "t1" or "t2" by the id.
fn numbered(path: &Path, ids: std::ops::Range<i64>) -> Arc<Store> {
    let store = Store::create(path).unwrap();
    let mut tx = store.begin().unwrap();
    let (id, tag) = (tx.create_column::<i64>("id").unwrap(), tx.create_column::<String>("tag").unwrap());
    tx.extend(&id, ids.clone()).unwrap();
    tx.extend(&tag, ids.map(|id| ["t0", "t1", "t2"][id as usize % 3])).unwrap();
    tx.commit().unwrap();
    Arc::new(store)
}

fn empty_context() -> SessionContext {
    SessionContext::new_with_config(SessionConfig::new().with_target_partitions(3))
}

/// A context with `table` as `t`.
fn context(table: Result<EntrocolTable>) -> SessionContext {
    let context = empty_context();
    context.register_table("t", Arc::new(table.unwrap())).unwrap();
    context
}

/// Batches with `|` between values and `;` between rows.
fn show(batches: &[RecordBatch]) -> String {
    let line = |batch: &RecordBatch, row| {
        let values = batch.columns().iter().map(|column| match column.is_null(row) {
            true => "NULL".to_owned(),
            false => array_value_to_string(column, row).unwrap(),
        });
        values.collect::<Vec<_>>().join("|")
    };
    batches
        .iter()
        .flat_map(|batch| (0..batch.num_rows()).map(move |row| line(batch, row)))
        .collect::<Vec<_>>()
        .join(";")
}

async fn plan(context: &SessionContext, sql: &str) -> Arc<dyn ExecutionPlan> {
    context.sql(sql).await.unwrap().create_physical_plan().await.unwrap()
}

async fn run(context: &SessionContext, sql: &str) -> Result<String> {
    Ok(show(&context.sql(sql).await?.collect().await?))
}

async fn shown(context: &SessionContext, sql: &str) -> String {
    run(context, sql).await.unwrap_or_else(|error| panic!("{sql}: {error}"))
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: Result<T>, words: &str) {
    let error = result.unwrap_err().to_string();
    assert!(error.contains(words), "{error}");
}
