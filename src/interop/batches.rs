//! Cuts a table into batches whose decoded values take a bounded heap.
//!
//! How long the strings of some rows are is known only once they are read. So a batch is asked for as a range of rows,
//! and ends early where its strings reach a budget.

use std::collections::VecDeque;
use std::ops::Range;

use super::pool::{Pool, Task};
use crate::array::FlatStrings;
use crate::{Column, Result, Snapshot, Table, Value};

/// Enough rows that the cost of starting a scan of each column does not show.
pub(super) const BATCH_ROWS: u64 = 1 << 13;
/// Bounds a batch of a table with very many columns.
const MAX_CELLS: u64 = 1 << 19;
/// The strings of a batch take under twice this, apart from those of its last row.
const STRING_BYTES: usize = 4 << 20;

/// The most rows for a batch of `columns` columns.
pub(super) fn max_rows(columns: usize) -> u64 {
    (MAX_CELLS / columns.max(1) as u64).max(1)
}

/// The strings of the rows that make a batch.
pub(super) struct Strings {
    /// The leading rows of those that were asked for, and at least one of them.
    pub rows: Range<u64>,
    /// One for each column, which is `None` unless it has strings or bytes.
    pub columns: Vec<Option<FlatStrings>>,
}

impl Strings {
    pub fn read(snapshot: &Snapshot, columns: &[Column<Value>], rows: Range<u64>) -> Result<Self> {
        let mut batch = Self { rows, columns: Vec::with_capacity(columns.len()) };
        let mut bytes = 0;
        for column in columns {
            if !column.column_type().data_type.varies_in_length() {
                batch.columns.push(None);
                continue;
            }
            let flat = snapshot.state.scan_flat(column.series(&snapshot.state)?, batch.rows.clone(), STRING_BYTES)?;
            let len = flat.offsets.len() - 1;
            bytes += flat.bytes.len();
            batch.columns.push(Some(flat));
            if len < batch.len() {
                batch.truncate(len);
                bytes = batch.bytes_of(len);
            }
            // A cut visits every column so far, so it waits until it frees half.
            if bytes >= 2 * STRING_BYTES && batch.len() > 1 {
                let lens: Vec<usize> = (1..=batch.len()).collect();
                batch.truncate(lens.partition_point(|&len| batch.bytes_of(len) <= STRING_BYTES).max(1));
                bytes = batch.bytes_of(batch.len());
            }
        }
        Ok(batch)
    }

    pub fn len(&self) -> usize {
        (self.rows.end - self.rows.start) as usize
    }

    /// What the strings of the first `len` rows take.
    pub fn bytes_of(&self, len: usize) -> usize {
        self.columns.iter().flatten().map(|flat| flat.offsets[len] as usize).sum()
    }

    fn truncate(&mut self, len: usize) {
        self.rows.end = self.rows.start + len as u64;
        for flat in self.columns.iter_mut().flatten() {
            flat.offsets.truncate(len + 1);
            flat.nulls.retain(|&null| null < len);
            flat.bytes.truncate(flat.offsets[len] as usize);
            flat.bytes.shrink_to_fit();
        }
    }
}

/// What was made of a batch.
pub(super) struct Made<T> {
    pub output: T,
    /// The row at which the batch ended.
    pub end: u64,
}

/// Makes something of a batch: the leading rows of a range.
pub(super) type Make<'a, T> = dyn Fn(Range<u64>) -> Result<Made<T>> + Sync + 'a;

struct Planned<T> {
    rows: Range<u64>,
    task: Option<Task<Result<Made<T>>>>,
}

/// Has `pool` call `make` on batches that cover the live rows of `table`, and gives each output to `take`, in order.
///
/// `progress` hears the share of the rows that is done.
pub(super) fn for_each<'env, T: Send + 'env>(
    pool: &Pool<'_, 'env>,
    table: &Table,
    columns: usize,
    make: &'env Make<'env, T>,
    take: &mut dyn FnMut(T) -> Result<()>,
    progress: &mut dyn FnMut(f64),
) -> Result<()> {
    let cut = |rows: Range<u64>, step: u64| {
        let end = rows.end;
        let pieces = 0..(end - rows.start).div_ceil(step);
        let starts = pieces.map(move |piece| rows.start + piece * step);
        starts.map(move |start| Planned { rows: start..end.min(start + step), task: None })
    };
    let len = table.len();
    let mut first_unplanned = table.next_live(0)?;
    let mut plan = VecDeque::new();
    let mut running = 0;
    loop {
        while plan.len() < pool.jobs_ahead() && first_unplanned < len {
            let end = len.min(first_unplanned + BATCH_ROWS.min(max_rows(columns)));
            plan.push_back(Planned { rows: first_unplanned..end, task: None });
            first_unplanned = table.next_live(end)?;
        }
        for (place, planned) in plan.iter_mut().take(pool.jobs_ahead()).enumerate() {
            // Batches that were pushed back in the plan hold their outputs, and so count too.
            if planned.task.is_none() && (place == 0 || running < 2 * pool.jobs_ahead()) {
                let rows = planned.rows.clone();
                planned.task = Some(pool.start(move || make(rows)));
                running += 1;
            }
        }
        let Some(Planned { rows, task }) = plan.pop_front() else { return Ok(()) };
        let Made { output, end } = task.expect("the first has been started").wait()?;
        running -= 1;
        // The rows that the batch left are probably as long as those that it took.
        cut(end..rows.end, end - rows.start).rev().for_each(|rest| plan.push_front(rest));
        take(output)?;
        progress(plan.front().map_or(first_unplanned, |next| next.rows.start) as f64 / len as f64);
    }
}
