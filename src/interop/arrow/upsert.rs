//! Upserts record batches.

use arrow_array::RecordBatch;

use super::append;
use crate::{Result, Transaction, Upserted};

/// Updates the rows of the table whose key is in `batch`, and appends the batch's other rows.
///
/// The batch must fit the table as for [`append`]. To upsert a stream as one, call `append` for each of its batches
/// inside [`Transaction::upsert_with`].
///
/// ```
/// use std::sync::Arc;
/// use entrocol::arrow::{self, arrow_array::{ArrayRef, Int64Array, RecordBatch}};
///
/// # let store = entrocol::testing::empty_store();
/// let array = |values: [i64; 2]| Arc::new(Int64Array::from(values.to_vec())) as ArrayRef;
/// let batch = |ids, stock| RecordBatch::try_from_iter([("id", array(ids)), ("stock", array(stock))]);
/// let mut tx = store.begin()?;
/// arrow::append(&mut tx, &batch([4, 2], [40, 20])?)?;
/// tx.set_key("id")?;
/// assert_eq!(arrow::upsert(&mut tx, &batch([2, 3], [21, 30])?)?.updated, 1);
/// assert_eq!(tx.take(&tx.column::<i64>("stock")?, &[0, 1, 2])?, [40, 21, 30]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// Those of `append` and of `upsert_with`. After an error `tx` is as it was.
pub fn upsert(tx: &mut Transaction, batch: &RecordBatch) -> Result<Upserted> {
    tx.upsert_with(|tx| append(tx, batch)).map(|((), upserted)| upserted)
}
