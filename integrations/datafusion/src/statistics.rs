//! What the planner is told of a scan. DataFusion answers `count(*)` from an exact figure without running the scan,
//! so a figure is exact only if it comes from the snapshot that would be read.

use datafusion::arrow::datatypes::Schema;
use datafusion::common::Statistics;
use datafusion::common::stats::Precision;
use entrocol::{Result, Table};

use crate::partition::ScanPartition;

/// The guess that DataFusion makes for a filter that it knows nothing about.
const KEPT_SHARE: f64 = 0.2;

pub fn of_partitions(schema: &Schema, parts: &[(&ScanPartition, &Table)]) -> Result<Statistics> {
    let mut total = Precision::Exact(0);
    // A store counts its deleted rows as a whole, so its adjoining partitions are taken together.
    let adjoin = |(one, _): &(&ScanPartition, _), (next, _): &(&ScanPartition, _)| {
        (&one.path, one.rows.end, &one.predicate) == (&next.path, next.rows.start, &next.predicate)
            && one.limit.or(next.limit).is_none()
    };
    for run in parts.chunk_by(adjoin) {
        let ((first, table), (last, _)) = (run[0], run[run.len() - 1]);
        let (rows, live) = (last.rows.end - first.rows.start, table.live_len()?);
        let mut count = match (rows == table.len(), live == table.len()) {
            (true, _) => Precision::Exact(live as usize),
            (_, true) => Precision::Exact(rows as usize),
            _ => Precision::Inexact((rows as f64 * live as f64 / table.len() as f64) as usize),
        };
        if !first.predicate.keeps_every_row() {
            count = count.to_inexact().map(|count| (count as f64 * KEPT_SHARE).ceil() as usize);
        }
        total = total.add(&count.map(|count| first.limit.map_or(count, |limit| count.min(limit))));
    }
    Ok(of_rows(schema, total))
}

/// All that follows from the number of rows and the types.
pub fn of_rows(schema: &Schema, rows: Precision<usize>) -> Statistics {
    /// A guess at the offset and the bytes of a string.
    const VARYING_BYTES: usize = 20;
    let mut statistics = Statistics::new_unknown(schema).with_num_rows(rows);
    statistics.total_byte_size = Precision::Inexact(0);
    for (field, column) in schema.fields().iter().zip(&mut statistics.column_statistics) {
        let width = field.data_type().primitive_width().unwrap_or(VARYING_BYTES);
        column.byte_size = rows.to_inexact().map(|rows| rows.saturating_mul(width));
        statistics.total_byte_size = statistics.total_byte_size.add(&column.byte_size);
        if !field.is_nullable() {
            column.null_count = Precision::Exact(0);
        }
    }
    statistics
}
