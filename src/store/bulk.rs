//! Changes of many rows at once, in bounded heap.

use std::sync::Arc;

use super::catalog::Object;
use super::column::Column;
use super::limits::MAX_ROWS;
use super::operations::Address;
use super::state::State;
use super::sweeps::{SeriesId, Sweeps};
use super::transaction::{Progress, Route, Transaction};
use super::writer::Volume;
use crate::array::{Effort, Series, Terms};
use crate::error::{Error, Result};
use crate::value::{Cell, ColumnType, DataType, Element, Form, Input, UUID_BYTES};

/// About the heap that a staged row takes, apart from its string.
const ROW_BYTES: u64 = 8;
/// Strings are logged up to the weight of as many rows as numbers are, if each has this many bytes.
const USUAL_STRING_BYTES: u64 = 24;
/// A transaction that has filled one part in this many of what the log takes is a load, and logs no
/// more appends. The rest is room for the append that takes it there.
const LOAD_PARTS: u64 = 2;
/// The heap is looked at each time that one part in this many of its bound has been staged.
const PIECE_PARTS: u64 = 8;

/// How to take back an append that is under way. It is not a savepoint, since that would make each
/// append copy the list of objects, and a load of many columns quadratic.
pub(super) struct Undo {
    position: usize,
    object: Arc<Object>,
    /// The state as it was before the append first changed any other object.
    others: Option<Arc<State>>,
    progress: Progress,
}

fn weight<T>(value: &impl Input<T>, ty: &ColumnType) -> u64 {
    match value.to_cell(ty) {
        Ok(Cell::Bytes(bytes)) => ROW_BYTES + bytes.len() as u64,
        _ => ROW_BYTES,
    }
}

/// The leading values, up to the one that brings their weight to `budget`.
fn leading<T, I: Input<T>>(
    values: &mut impl Iterator<Item = I>,
    ty: &ColumnType,
    budget: u64,
) -> impl Iterator<Item = I> {
    let mut taken = 0;
    std::iter::from_fn(
        move || if taken < budget { values.next().inspect(|value| taken += weight(value, ty)) } else { None },
    )
}

/// A cell that any series of type `ty` can hold.
pub(super) fn blank(ty: &ColumnType) -> Cell<'static> {
    match ty.data_type {
        _ if ty.form() != Form::Bytes || ty.nullable => Cell::Rank(0),
        DataType::Uuid => Cell::Bytes(&[0; UUID_BYTES]),
        _ => Cell::Bytes(&[]),
    }
}

impl Transaction {
    /// Appends all of `values`, or after an error none of them.
    ///
    /// There may be more than fit in memory. They are encoded on all cores and written once, straight
    /// to the page file. To load a table, call it with a batch for each column in turn.
    ///
    /// # Errors
    /// [`Error::WrongType`], [`Error::Limit`], or [`Error::Io`] while rows are moved to the file.
    pub fn extend<T: Element>(
        &mut self,
        column: &Column<T>,
        values: impl IntoIterator<Item = impl Input<T>>,
    ) -> Result<()> {
        let (address, ty) = (column.address(&self.state)?, column.column_type());
        let mut values = values.into_iter().fuse();
        self.append_atomically(address.object, |tx| {
            let few_bytes = tx.loggable_bytes(address);
            let first: Vec<_> = leading(&mut values, ty, few_bytes + 1).collect();
            if first.iter().map(|value| weight(value, ty)).sum::<u64>() <= few_bytes {
                return tx.push_each(address, ty, &first);
            }
            tx.stage_all(address, ty, first.into_iter().chain(values))
        })
    }

    /// Stages `values` a piece at a time.
    pub(super) fn stage_all<T>(
        &mut self,
        address: Address,
        ty: &ColumnType,
        values: impl Iterator<Item = impl Input<T>>,
    ) -> Result<()> {
        let mut values = values.peekable();
        while values.peek().is_some() {
            let budget = self.piece_bytes();
            let threads = self.lease.threads();
            self.stage(address, |series| match ty.form() {
                Form::Bytes => series.append_strings(leading(&mut values, ty, budget), threads),
                _ => series.append(values.by_ref().take((budget / ROW_BYTES) as usize)),
            })?;
        }
        Ok(())
    }

    /// Like [`Transaction::extend`], but it also takes the values in on all cores.
    pub fn extend_from_slice<T: Element + Input<T>>(&mut self, column: &Column<T>, mut values: &[T]) -> Result<()> {
        let (address, ty) = (column.address(&self.state)?, column.column_type());
        let rows_within = |values: &[T], budget: u64| match ty.form() {
            Form::Bytes => {
                let totals = values.iter().scan(0, |total, value| {
                    *total += weight(value, ty);
                    Some(*total)
                });
                totals.take_while(|&total| total <= budget).count()
            }
            _ => values.len().min((budget / ROW_BYTES) as usize),
        };
        self.append_atomically(address.object, |tx| {
            if rows_within(values, tx.loggable_bytes(address)) == values.len() {
                return tx.push_each(address, ty, values);
            }
            let threads = tx.lease.threads();
            while !values.is_empty() {
                let (piece, rest) = values.split_at(rows_within(values, tx.piece_bytes()).max(1));
                tx.stage(address, |series| series.append_slice::<T, T>(piece, threads))?;
                values = rest;
            }
            Ok(())
        })
    }

    /// Keeps the first `len` rows. A column that has no more stays as it is.
    ///
    /// It re-encodes at most one chunk, and fails only if that is damaged or the column is gone.
    pub fn truncate<T: Element>(&mut self, column: &Column<T>, len: u64) -> Result<()> {
        let address = column.address(&self.state)?;
        self.set_len(address, len.min(self.state.series(address).len()), blank(column.column_type()))
    }

    /// Truncates the column to `len` rows, or grows it with copies of `value`. Growth takes next to
    /// no time or space, even by billions of rows.
    ///
    /// # Errors
    /// [`Error::WrongType`] or [`Error::Limit`].
    pub fn resize<T: Element>(&mut self, column: &Column<T>, len: u64, value: impl Input<T>) -> Result<()> {
        self.set_len(column.address(&self.state)?, len, value.to_cell(column.column_type())?)
    }

    fn set_len(&mut self, address: Address, len: u64, fill: Cell<'_>) -> Result<()> {
        Error::check_limit("the number of rows", len, MAX_ROWS)?;
        let old_len = self.state.series(address).len();
        if len == old_len {
            return Ok(());
        }
        if len > old_len {
            return self.append_to_column(address.object, |tx| tx.resize_series(address, len, fill));
        }
        self.truncate_keys(address.object, len)?;
        self.resize_series(address, len, fill)?;
        self.trim_flags()
    }

    /// Drops the rows of a series from `len` on, or adds rows of `fill` up to it.
    pub(crate) fn resize_series(&mut self, address: Address, len: u64, fill: Cell<'_>) -> Result<()> {
        self.change_from(address, len.min(self.state.series(address).len()), |series| series.resize(len, fill))
    }

    pub(crate) fn replace_series(&mut self, address: Address, new: impl FnOnce() -> Result<Series>) -> Result<()> {
        self.change_from(address, 0, |series| new().map(|new| *series = new))
    }

    /// Runs a change that keeps the first `kept_rows` of a series, and drops or replaces any others.
    fn change_from(
        &mut self,
        address: Address,
        kept_rows: u64,
        change: impl FnOnce(&mut Series) -> Result<()>,
    ) -> Result<()> {
        if kept_rows < self.state.series(address).len() {
            self.operations.cut(address, kept_rows);
        }
        let first_row = self.resized.entry(SeriesId::of(&self.snapshot.state, address)).or_insert(kept_rows);
        *first_row = kept_rows.min(*first_row);
        self.change_for_root(|state| change(state.series_mut(address)))
    }

    fn append_atomically(&mut self, position: usize, append: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.append_to_column(position, |tx| tx.atomically(position, append))
    }

    /// Undoes `work` on one object if it fails, or if the caller's iterator panics in it.
    pub(super) fn atomically(&mut self, position: usize, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        struct Guard<'a>(&'a mut Transaction);
        impl Drop for Guard<'_> {
            fn drop(&mut self) {
                let tx = &mut *self.0;
                let Some(Undo { position, object, others, progress }) = tx.undo.take() else { return };
                if let Some(others) = others {
                    tx.snapshot.state = others;
                }
                Arc::make_mut(&mut tx.snapshot.state).replace(position, object);
                // Operations that were recorded meanwhile must not reach the log.
                if tx.progress.deferred.updates != progress.deferred.updates {
                    tx.route = Route::Root;
                }
                (tx.progress, tx.is_broken) = (progress, false);
            }
        }
        self.check_unbroken()?;
        let object = self.state.objects()[position].clone();
        self.undo = Some(Undo { position, object, others: None, progress: self.progress });
        let guard = Guard(self);
        work(guard.0)?;
        guard.0.undo = None;
        Ok(())
    }

    /// The weight of the largest append that is better made row by row, as updates are.
    fn loggable_bytes(&mut self, address: Address) -> u64 {
        let series = self.state.series(address);
        let is_being_loaded = self.route != Route::Log && (series.len() == 0 || series.staged_bytes() > 0);
        let is_part_of_a_load = self.progress.is_load || self.progress.deferred.bytes > self.commit_limit / LOAD_PARTS;
        let row_bytes = if series.ty().form() == Form::Bytes { ROW_BYTES + USUAL_STRING_BYTES } else { ROW_BYTES };
        if is_being_loaded || is_part_of_a_load {
            return 0;
        }
        let affordable = *self.affordable_bytes.get_or_insert_with(|| self.lease.affordable_log_bytes());
        (self.lease.tuning.logged_rows as u64 * row_bytes).min(affordable.saturating_sub(self.progress.deferred.bytes))
    }

    fn push_each<T>(&mut self, address: Address, ty: &ColumnType, values: &[impl Input<T>]) -> Result<()> {
        values.iter().try_for_each(|value| value.to_cell(ty).map(drop))?;
        let len = self.state.series(address).len();
        (len..).zip(values).try_for_each(|(row, value)| self.set(address, row, value.to_cell(ty)?))
    }

    /// How much to stage before looking at the heap again.
    fn piece_bytes(&self) -> u64 {
        (self.lease.tuning.staging_bytes / PIECE_PARTS).max(ROW_BYTES)
    }

    /// Runs a bulk append, and then moves the staged rows of all series to the file if they are many.
    pub(crate) fn stage(&mut self, address: Address, append: impl FnOnce(&mut Series) -> Result<()>) -> Result<()> {
        let before = self.state.series(address).staged_bytes();
        self.change_from(address, self.state.series(address).len(), append)?;
        self.progress.is_load = true;
        self.progress.staged_bytes += self.state.series(address).staged_bytes().saturating_sub(before);
        if self.progress.staged_bytes >= self.lease.tuning.staging_bytes {
            self.spill_staged()?;
        }
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.is_broken = true;
        self.lease.spill(Arc::make_mut(&mut self.snapshot.state))?;
        self.is_broken = false;
        Ok(())
    }

    /// Encodes the staged rows, if there are any, and moves them to the file.
    pub(super) fn spill_staged(&mut self) -> Result<()> {
        self.check_unbroken()?;
        if let Some(undo) = &mut self.undo {
            undo.others.get_or_insert_with(|| self.snapshot.state.clone());
        }
        self.progress.staged_bytes = 0;
        self.route = self.route.max(Route::LogAndRoot);
        if self.state.all_series().any(|(_, series)| series.staged_bytes() > 0) { self.spill() } else { Ok(()) }
    }

    /// Applies the pending updates to the private state, to free the heap that they take.
    #[cold]
    pub(super) fn sweep_deferred(&mut self) -> Result<()> {
        self.route = Route::Root;
        self.spill_staged()?;
        self.progress.deferred = Volume::default();
        let (step_bytes, threads) = (self.lease.step_bytes(), self.lease.threads());
        let mut sweeps = Sweeps::new(&self.state, Terms::at_once(Effort::Routine));
        while !sweeps.is_finished() {
            self.restructure(|state| sweeps.advance(state, step_bytes, threads))?;
            self.spill()?;
        }
        Ok(())
    }
}
