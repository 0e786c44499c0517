//! Stepping through rows. Only the columns that a statement uses are decoded.

use std::ffi::c_int;

use entrocol::{Error, Rows, Snapshot};

use super::batch::Batch;
use super::columns::ColumnSet;
use super::keyed::Doubts;
use super::plan::{Access, constraints};
use super::search::Search;
use crate::convert::{Sql, to_sql};
use crate::failure::{Failure, Result};
use crate::ffi::Argument;
use crate::session::Reader;
use crate::table::Table;

/// Buffers that have held more than this are freed with their cursor, so that one long string is not kept for ever.
const MAX_SPARE_BYTES: usize = 1 << 16;

pub struct Cursor {
    /// Gone after the last row, so that a transaction need not copy its state to change it.
    position: Option<(Snapshot, Position)>,
    buffers: Box<Buffers>,
    /// Those of its statement, once they have been needed.
    doubts: Option<Doubts>,
    /// Last, since it keeps the store open.
    reader: Reader,
}

/// SQLite opens a cursor each time that it runs a statement, so a table passes these from one to the next.
#[derive(Default)]
pub struct Buffers {
    /// What a lookup read at its start.
    together: Rows,
    /// A further column of its row.
    alone: Rows,
    spelling: String,
    has_grown_large: bool,
}

enum Position {
    Lookup { row: u64, columns: ColumnSet },
    Scan { search: Box<Search>, found: Vec<u64>, at: usize, batches: Vec<Batch> },
}

impl Cursor {
    pub fn open(table: &Table) -> Self {
        let buffers = table.spare_buffers.take().unwrap_or_default();
        Self { position: None, buffers, doubts: None, reader: table.session.reader() }
    }

    pub fn close(self, table: &Table) {
        if !self.buffers.has_grown_large {
            table.spare_buffers.set(Some(self.buffers));
        }
    }

    pub fn start<'a>(
        &mut self,
        table: &Table,
        plan_number: c_int,
        plan_text: &[u8],
        mut operands: impl Iterator<Item = Argument<'a>>,
    ) -> Result<()> {
        self.position = None;
        let snapshot = self.reader.snapshot()?;
        match Access::from_number(plan_number) {
            Access::Lookup { columns } => {
                let rowid = operands.next().map(|operand| operand.numeric().map(Sql::whole)).transpose()?.flatten();
                if let Some(row) = rowid.and_then(|rowid| u64::try_from(rowid).ok())
                    && self.look_up(table, &snapshot, row, columns)?
                {
                    self.position = Some((snapshot, Position::Lookup { row, columns }));
                }
                Ok(())
            }
            Access::Scan { descending } => {
                let mut trusted = Vec::new();
                for (constraint, operand) in constraints(plan_text)?.into_iter().zip(operands) {
                    if !constraint.is_unchecked || Doubts::allow(&mut self.doubts, table, constraint, &operand)? {
                        trusted.push((constraint, operand));
                    }
                }
                let search = Box::new(Search::new(&snapshot, &table.columns, trusted, descending)?);
                let batches = vec![Batch::default(); table.columns.len()];
                self.position = Some((snapshot, Position::Scan { search, found: Vec::new(), at: 0, batches }));
                self.advance()
            }
        }
    }

    /// Reads `columns` of a row, and says whether there is such a row.
    fn look_up(&mut self, table: &Table, snapshot: &Snapshot, row: u64, columns: ColumnSet) -> Result<bool> {
        if columns == ColumnSet::EMPTY {
            return Ok(snapshot.has_row(&table.columns[0], row)?);
        }
        let handles = table.columns.iter().enumerate().filter(|&(index, _)| columns.contains(index));
        let read = snapshot.read_row(handles.map(|(_, handle)| handle), row, &mut self.buffers.together);
        self.buffers.has_grown_large |= self.buffers.together.string_bytes() > MAX_SPARE_BYTES;
        match read {
            Ok(()) => Ok(true),
            Err(Error::RowOutOfRange { .. } | Error::RowDeleted { .. }) => Ok(false),
            Err(error) => Err(error.into()),
        }
    }

    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        if let Some((_, Position::Scan { search, found, at, batches })) = &mut self.position {
            *at += 1;
            if *at >= found.len() {
                *at = 0;
                batches.iter_mut().for_each(Batch::forget);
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
        let Buffers { together, alone, spelling, has_grown_large } = &mut *self.buffers;
        let handle = &table.columns[index];
        let value = match position {
            Position::Lookup { row, columns } => match columns.position(index) {
                Some(position) => together.get(0, position),
                None => {
                    snapshot.read_row([handle], *row, alone)?;
                    *has_grown_large |= alone.string_bytes() > MAX_SPARE_BYTES;
                    alone.get(0, 0)
                }
            },
            Position::Scan { found, at, batches, .. } => batches[index].get(snapshot, handle, found, *at)?,
        };
        Ok(to_sql(value, &handle.column_type().data_type, spelling))
    }
}
