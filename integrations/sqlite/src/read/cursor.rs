//! Stepping through rows. A column is decoded only when SQLite asks for it.

use std::ffi::c_int;
use std::ops::Range;

use entrocol::{Column, DataType, Error, Snapshot, Value};

use super::plan::{Access, constraints};
use super::search::Search;
use crate::convert::{Sql, to_sql};
use crate::failure::{Failure, Result};
use crate::ffi::Argument;
use crate::session::Reader;
use crate::table::Table;

const MAX_BATCH_ROWS: usize = 2048;
/// Batches of long strings shrink to about this size.
const BATCH_BYTES: usize = 1 << 20;

pub struct Cursor {
    /// Gone after the last row, so that a transaction need not copy its state to change it.
    position: Option<(Snapshot, Position)>,
    scratch: String,
    /// Last, since it keeps the store open.
    reader: Reader,
}

enum Position {
    /// One row, and the column of it that was read last.
    Lookup {
        row: u64,
        column: usize,
        value: Value,
    },
    Scan {
        search: Box<Search>,
        found: Vec<u64>,
        at: usize,
        batches: Vec<Batch>,
    },
}

/// One column's values for some of the found rows.
#[derive(Clone, Default)]
struct Batch {
    /// Which of the found rows.
    covers: Range<usize>,
    /// The row of the first value, if they are of consecutive rows. If not, they are of the found ones.
    first_row: Option<u64>,
    values: Vec<Value>,
    wanted_rows: usize,
}

impl Cursor {
    pub fn new(reader: Reader) -> Self {
        Self { position: None, scratch: String::new(), reader }
    }

    pub fn start<'a>(
        &mut self,
        table: &Table,
        plan_number: c_int,
        plan_text: &[u8],
        mut operands: impl Iterator<Item = Argument<'a>>,
    ) -> Result<()> {
        self.position = None;
        let snapshot = self.reader.snapshot();
        match Access::from_number(plan_number) {
            Access::Lookup { column_bits: wanted } => {
                let rowid = operands.next().map(|operand| operand.numeric().map(Sql::whole)).transpose()?.flatten();
                let Some(row) = rowid.and_then(|rowid| u64::try_from(rowid).ok()) else { return Ok(()) };
                // Reading the first column tells whether the row is there. The others load meanwhile.
                let column = wanted.trailing_zeros() as usize;
                let others = table.columns.iter().enumerate().take(31).skip(column + 1);
                for (_, other) in others.filter(|(index, _)| wanted >> index & 1 != 0) {
                    snapshot.prefetch(other, row);
                }
                match snapshot.query(&table.columns[column], row) {
                    Ok(value) => self.position = Some((snapshot, Position::Lookup { row, column, value })),
                    Err(Error::RowOutOfRange { .. } | Error::RowDeleted { .. }) => {}
                    Err(error) => return Err(error.into()),
                }
                Ok(())
            }
            Access::Scan { descending } => {
                let search =
                    Box::new(Search::new(&snapshot, constraints(plan_text)?.into_iter().zip(operands), descending)?);
                let batches = vec![Batch::default(); table.columns.len()];
                self.position = Some((snapshot, Position::Scan { search, found: Vec::new(), at: 0, batches }));
                self.advance()
            }
        }
    }

    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        if let Some((_, Position::Scan { search, found, at, batches })) = &mut self.position {
            *at += 1;
            if *at >= found.len() {
                *at = 0;
                batches.iter_mut().for_each(|batch| batch.covers = 0..0);
                search.next_rows(found)?;
            }
            if !found.is_empty() {
                return Ok(());
            }
        }
        self.position = None;
        Ok(())
    }

    #[inline]
    pub fn row(&self) -> Option<u64> {
        match &self.position.as_ref()?.1 {
            Position::Lookup { row, .. } => Some(*row),
            Position::Scan { found, at, .. } => found.get(*at).copied(),
        }
    }

    #[inline]
    pub fn value(&mut self, table: &Table, index: usize) -> Result<Sql<'_>> {
        let (snapshot, position) = self.position.as_mut().ok_or_else(|| Failure::plain("the cursor is on no row"))?;
        let handle = &table.columns[index];
        let value = match position {
            Position::Lookup { row, column, value } => {
                if *column != index {
                    (*value, *column) = (snapshot.query(handle, *row)?, index);
                }
                &*value
            }
            Position::Scan { found, at, batches, .. } => {
                let batch = &mut batches[index];
                if !batch.covers.contains(at) {
                    batch.read(snapshot, handle, found, *at)?;
                }
                &batch.values[batch.first_row.map_or(*at - batch.covers.start, |first| (found[*at] - first) as usize)]
            }
        };
        Ok(to_sql(value, &handle.column_type().data_type, &mut self.scratch))
    }
}

impl Batch {
    /// Reads from `found[at]` on. Batches grow while SQLite wants every row, and shrink when it skips some.
    fn read(&mut self, snapshot: &Snapshot, column: &Column<Value>, found: &[u64], at: usize) -> Result<()> {
        let is_varying = matches!(column.column_type().data_type, DataType::String | DataType::Bytes);
        let bytes = |value: &Value| match value {
            Value::String(text) => text.len(),
            Value::Bytes(bytes) => bytes.len(),
            _ => 0,
        };
        let is_heavy = is_varying && self.values.iter().map(bytes).sum::<usize>() > BATCH_BYTES;
        let wanted = if at == self.covers.end && !is_heavy { self.wanted_rows * 4 } else { self.wanted_rows / 2 };
        self.wanted_rows = wanted.clamp(1, MAX_BATCH_ROWS);

        let covers = at..found.len().min(at + self.wanted_rows);
        let rows = &found[covers.clone()];
        let (one_end, other_end) = (rows[0], rows[rows.len() - 1]);
        let span = one_end.min(other_end)..one_end.max(other_end) + 1;
        // About how many rows a scan decodes in the time that it takes to find one.
        let rows_per_seek = if is_varying { 3 } else { 16 };
        self.covers = 0..0;
        self.first_row =
            (rows.len() > 1 && span.end - span.start <= rows.len() as u64 * rows_per_seek).then_some(span.start);
        self.values.clear();
        match self.first_row {
            Some(_) => snapshot.scan(column, span, &mut self.values)?,
            None => self.values = snapshot.take(column, rows)?,
        }
        self.covers = covers;
        Ok(())
    }
}
