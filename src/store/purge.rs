//! Leaves no trace of an erased row.
//!
//! A scrub frees the rows' space, but a value may live on in a model, a dictionary, a table of tokens or a chunk's
//! bounds. So a purge makes each column anew from the rows that are kept, and then clears the free space.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::catalog::Kind;
use super::deleted::Flag;
use super::handle::Store;
use super::operations::Address;
use super::state::State;
use super::transaction::Transaction;
use super::writer::Writer;
use crate::array::{CHUNK_ROWS, Series};
#[cfg(doc)]
use crate::error::Error;
use crate::error::{InvalidKind, Result};
use crate::storage::OldPins;
use crate::value::{Cell, OwnedCell, Value};

/// A column's strings are copied about this much at a time.
const BATCH_BYTES: usize = 4 << 20;
/// How long a purge pauses, and how often, for the snapshots from before it to let go.
const READER_PAUSE: Duration = Duration::from_millis(5);
const READER_PAUSES: usize = 200;

impl Store {
    /// Erases the rows that are only deleted, and removes every trace of all erased rows from the
    /// files. It encodes each column anew from the rows that are left, [compacts](Self::compact), deletes the log,
    /// and writes zeros over any free space. That takes about as long as a load, and room for a second copy.
    ///
    /// Backups from before it keep what they hold, and so may the blocks that the file system has taken
    /// back. Maps and filters are no part of a row, and keep their keys.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// let mut tx = store.begin()?;
    /// tx.delete_row(0)?;
    /// tx.commit()?;
    /// store.purge()?;
    /// assert!(store.snapshot().table()?.is_erased(0)?);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`Store::sync`]. [`Error::Invalid`] if a snapshot from before the purge, in any process, is still
    /// held a second after it, since the file keeps what that reads. After any error, or a crash, purge again.
    pub fn purge(&self) -> Result<()> {
        let mut tx = self.begin()?;
        tx.erase_deleted()?;
        // The key's index has a few bits of each key's hash, so it is made anew too.
        match tx.key() {
            Some(key) => tx.rewrite_column(key.name(), Transaction::copy_columns)?,
            None => tx.copy_columns()?,
        }
        let old_pins = tx.lease.pager.old_pins();
        tx.commit()?;
        self.shared.lease(true)?.finish_purge(&old_pins)
    }
}

impl Writer {
    fn finish_purge(&mut self, old_pins: &OldPins) -> Result<()> {
        let is_clean = self.guarded(|writer| {
            writer.prepare()?;
            for _ in 0..READER_PAUSES {
                if writer.pager.are_released(old_pins) {
                    break;
                }
                std::thread::sleep(READER_PAUSE);
            }
            writer.compact()?;
            let is_clean = writer.pager.are_released(old_pins);
            writer.pager.wipe()?;
            Ok(is_clean)
        })?;
        if is_clean {
            return Ok(());
        }
        Err(InvalidKind::Misuse.error(format!(
            "the rows are erased, but {} still holds their values for a reader that began before the purge; \
             purge again once that has ended",
            self.pager.file().path().display()
        )))
    }
}

impl Transaction {
    fn erase_deleted(&mut self) -> Result<()> {
        let before = Arc::clone(&self.state);
        let len = before.longest_column();
        before.for_each_deleted_span(0..len, &mut |rows, deleted| {
            let Some(deleted) = deleted else { return self.log_erasure(rows, len) };
            let mut deleted = deleted.clone();
            before.flagged_in(rows.clone(), Flag::Erased)?.inspect(|erased| deleted.and_not(erased));
            deleted.ones().try_for_each(|index| self.log_erasure(rows.start + index..rows.start + index + 1, len))
        })
    }

    fn copy_columns(&mut self) -> Result<()> {
        let before = Arc::clone(&self.state);
        for (position, column) in before.of_kind(Kind::Column) {
            let address = Address::first_of(position);
            let old = &column.series[0];
            self.restructure(|state| {
                *state.series_mut(address) = Series::new(old.ty().clone(), state.root.seed);
                Ok(())
            })?;
            self.fill_around_erased(address, old.len(), &mut |tx, rows| tx.copy_chunk(address, &before, rows))?;
        }
        // The compaction that follows does all that a load's follow-up would.
        self.progress.is_load = false;
        Ok(())
    }

    /// Appends `rows` as they are in `before`, with stand-ins for the erased ones. They are a chunk, of which some
    /// row is kept.
    fn copy_chunk(&mut self, address: Address, before: &State, mut rows: Range<u64>) -> Result<()> {
        let mut source = before.series(address).clone();
        let mut unscrubbed = rows.start..rows.start + CHUNK_ROWS as u64;
        if let Some(erased) = before.flagged_in(unscrubbed.clone(), Flag::Erased)? {
            while !unscrubbed.is_empty() {
                source.scrub(&mut unscrubbed, &erased)?;
            }
        }
        let same_end = source.constant_until(rows.start)?;
        if same_end >= rows.end && rows.end - rows.start == CHUNK_ROWS as u64 {
            let cell = leading_cells(&source, rows.start..rows.start + 1)?.remove(0);
            return self.resize_series(address, same_end - same_end % CHUNK_ROWS as u64, cell.as_cell());
        }
        // A batch is asked for by its rows, before it is known how long their strings are.
        let mut batch_rows = 1;
        while !rows.is_empty() {
            let cells = leading_cells(&source, rows.start..rows.end.min(rows.start + batch_rows))?;
            rows.start += cells.len() as u64;
            batch_rows = 2 * cells.len() as u64;
            self.stage_all::<Value>(address, source.ty(), cells.into_iter())?;
        }
        Ok(())
    }
}

/// The cells of the first of `rows`, as many as make a batch.
fn leading_cells(series: &Series, rows: Range<u64>) -> Result<Vec<OwnedCell>> {
    let mut cells = Vec::new();
    let mut bytes = 0;
    series.cells(rows, |_, cell, count| {
        for _ in 0..count {
            if bytes < BATCH_BYTES {
                bytes += if let Cell::Bytes(string) = cell { string.len() } else { 0 };
                cells.push(cell.into());
            }
        }
    })?;
    Ok(cells)
}
