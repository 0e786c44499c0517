//! Changes to a private copy of the state, which a commit makes current.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::bulk::Undo;
use super::catalog::{Kind, Object};
use super::column::Column;
use super::limits::{MAX_COLUMNS, MAX_NAME_BYTES, MAX_ROWS};
use super::operations::{Address, Encoder};
use super::shared::{Lease, Shared};
use super::snapshot::Snapshot;
use super::state::State;
use super::sweeps::Resized;
use super::writer::{RootCommit, Volume};
use crate::array::Series;
use crate::error::{Error, InvalidKind, Result};
use crate::value::{Cell, ColumnType, Element, Input, Value};

/// A group of changes that take effect together or not at all. Dropping it rolls them back.
///
/// It reads as a [`Snapshot`] that has its own changes, and `Snapshot::clone(&tx)` keeps those as
/// they are now. It may be of any size: what outgrows memory goes to free space in the file.
///
/// It builds on every earlier commit, also on one that still waits for its sync. If that sync fails,
/// so does this transaction's commit.
///
/// ```
/// # let store = entrocol::testing::empty_store();
/// let mut tx = store.begin()?;
/// let balance = tx.create_column::<i64>("balance")?;
/// tx.extend(&balance, [100, 0])?;
/// tx.commit()?;
///
/// let mut tx = store.begin()?;
/// tx.update(&balance, 0, tx.query(&balance, 0)? - 30)?;
/// tx.update(&balance, 1, tx.query(&balance, 1)? + 30)?;
/// assert_eq!(balance.query(1)?, 0);
/// tx.commit()?;
/// assert_eq!(balance.query(1)?, 30);
/// # Ok::<(), entrocol::Error>(())
/// ```
///
/// # Errors
///
/// Changes have the [errors of a snapshot](Snapshot#errors), and [`Error::Io`] if rows are being
/// moved to the file. Those of the [key](Self::set_key) have [`Error::DuplicateKey`] and
/// [`Error::NullKey`]. A call that fails because of its arguments changes nothing, and the
/// transaction goes on. After damage or an I/O error it can only be rolled back.
#[must_use = "a transaction rolls back unless it is committed"]
pub struct Transaction {
    /// Dropped before the lease, whose end gives back the space that this state pins.
    pub(super) snapshot: Snapshot,
    pub(super) undo: Option<Undo>,
    pub(super) lease: Lease,
    pub(super) operations: Encoder,
    pub(super) route: Route,
    pub(super) resized: Resized,
    pub(super) progress: Progress,
    /// The most that the log takes in one commit.
    pub(super) commit_limit: u64,
    /// How much it can log before its share of the sweep is large, once an append has asked.
    pub(super) affordable_bytes: Option<u64>,
    /// The ids of the savepoints that can still be rolled back to, ascending.
    pub(super) savepoints: Vec<u64>,
    /// Set while a change is under way, and left set if it fails or panics halfway.
    pub(super) is_broken: bool,
    /// Set while appended rows are left for the key's index to take in together.
    pub(super) defers_key: bool,
}

/// How a transaction's changes get to the disk. It only ever moves down this list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Route {
    /// Its operations are all of them.
    Log,
    /// A root holds some, and its operations are the rest, with each cut and removal.
    LogAndRoot,
    /// Its operations are too many or are not kept, so a root holds all, and retires the log.
    Root,
}

/// What a transaction has done so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    /// The updates since it began, or since it last swept them into the columns.
    pub deferred: Volume,
    /// The heap taken by appended rows that are not encoded yet.
    pub staged_bytes: u64,
    pub is_load: bool,
}

impl Transaction {
    pub(super) fn begin(shared: &Arc<Shared>, waits: bool) -> Result<Self> {
        let lease = shared.lease(waits)?;
        lease.check()?;
        Ok(Self {
            snapshot: Snapshot { state: lease.state.clone(), shared: shared.clone() },
            commit_limit: lease.tuning.commit_limit(lease.live_bytes),
            affordable_bytes: None,
            lease,
            undo: None,
            operations: Encoder::default(),
            route: Route::Log,
            resized: Resized::new(),
            progress: Progress::default(),
            savepoints: Vec::new(),
            is_broken: false,
            defers_key: false,
        })
    }

    /// Adds an empty column of the type that [`T` implies](Element). An `Option` makes it nullable.
    ///
    /// # Errors
    /// Those of [`Transaction::create_column_with_type`], which also has the cost. [`Error::Invalid`] if `T` is
    /// [`Value`], which implies no type.
    pub fn create_column<T: Element>(&mut self, name: &str) -> Result<Column<T>> {
        let untyped = || {
            InvalidKind::Argument
                .error(format!("column {name:?} needs a type: use create_column_with_type for a column of Value"))
        };
        self.new_column(name, T::column_type().ok_or_else(untyped)?)
    }

    /// Adds an empty column of a type that is chosen at run time, or that has parameters. It
    /// searches the names one by one, and is a change of the catalog for [`commit`](Self::commit).
    ///
    /// ```
    /// use entrocol::{ColumnType, DataType, Value};
    /// # let store = entrocol::testing::empty_store();
    ///
    /// let mut tx = store.begin()?;
    /// let cents = DataType::Decimal { precision: 9, scale: 2 };
    /// let price = tx.create_column_with_type("price", ColumnType::new(cents, false))?;
    /// tx.push(&price, Value::Decimal(1999))?;
    /// assert_eq!(tx.query(&tx.column::<i128>("price")?, 0)?, 1999);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::AlreadyExists`] if a column, map or filter has the name. [`Error::Limit`] for a long
    /// name or too many columns. [`Error::Invalid`] if a decimal's parameters are out of range.
    pub fn create_column_with_type(&mut self, name: &str, column_type: ColumnType) -> Result<Column<Value>> {
        self.new_column(name, column_type)
    }

    fn new_column<T: Element>(&mut self, name: &str, column_type: ColumnType) -> Result<Column<T>> {
        column_type.check()?;
        let series = Series::new(column_type, self.state.root.seed);
        let position = self.add_object(Object::new(name, Kind::Column, &[], vec![series]))?;
        Ok(Column::new(self, position))
    }

    /// Adds an object to the catalog, and gives its position.
    pub(crate) fn add_object(&mut self, object: Object) -> Result<usize> {
        self.check_new_name(&object.name)?;
        let count = self.state.objects().iter().filter(|other| !other.kind.is_hidden()).count();
        Error::check_limit("the number of columns, maps and filters", count as u64 + 1, MAX_COLUMNS)?;
        self.change_for_root(|state| Ok(state.add(object)))
    }

    pub(super) fn check_new_name(&self, name: &str) -> Result<()> {
        Error::check_limit("a name's length in bytes", name.len() as u64, MAX_NAME_BYTES)?;
        if self.state.objects().iter().any(|other| *other.name == *name && !other.kind.is_hidden()) {
            return Err(Error::AlreadyExists { name: name.to_owned() });
        }
        Ok(())
    }

    pub(crate) fn remove_object(&mut self, position: usize) -> Result<()> {
        self.change_for_root(|state| {
            state.remove(position);
            Ok(())
        })?;
        self.operations.remove(position);
        Ok(())
    }

    /// Removes a column, and the key if it is that. It is a change of the catalog for
    /// [`commit`](Self::commit), and the space is free once no snapshot reads it. It fails with
    /// [`Error::NotFound`].
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// let mut tx = store.begin()?;
    /// tx.drop_column("score")?;
    /// assert!(tx.columns().is_empty());
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn drop_column(&mut self, name: &str) -> Result<()> {
        if self.is_key(self.state.column_named(name)?) {
            self.drop_key()?;
        }
        self.move_metadata(name, None)?;
        self.remove_object(self.state.column_named(name)?)?;
        self.trim_flags()
    }

    /// Changes one row, in constant time. Any value of the column's type can be written.
    ///
    /// # Errors
    /// The [common ones](Self#errors), or [`Error::RowDeleted`].
    #[inline]
    pub fn update<T: Element>(&mut self, column: &Column<T>, row: u64, value: impl Input<T>) -> Result<()> {
        let address = column.address(&self.state)?;
        let series = self.state.series(address);
        Error::check_row(row, series.len())?;
        self.state.refuse_deleted(row, series)?;
        let cell = value.to_cell(column.column_type())?;
        if series.holds_already(row, cell) {
            return self.check_unbroken();
        }
        self.set_in_column(address, row, cell)
    }

    /// Appends one row, in constant time. [`Transaction::extend`] is faster for many.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// // `score` holds 10, 30, 20, 30.
    /// let mut tx = store.begin()?;
    /// tx.truncate(&score, 1)?;
    /// tx.push(&score, 2)?;
    /// tx.extend_from_slice(&score, &[3, 4])?;
    /// tx.resize(&score, 6, 0)?;
    /// assert_eq!(tx.take(&score, &[0, 1, 2, 3, 4, 5])?, [10, 2, 3, 4, 0, 0]);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// The [common ones](Self#errors), or [`Error::Limit`] if the column is full.
    #[inline]
    pub fn push<T: Element>(&mut self, column: &Column<T>, value: impl Input<T>) -> Result<()> {
        let address = column.address(&self.state)?;
        self.set_in_column(address, self.state.series(address).len(), value.to_cell(column.column_type())?)
    }

    /// Sets or appends one row of a series, as a logged operation.
    pub(crate) fn set(&mut self, address: Address, row: u64, cell: Cell<'_>) -> Result<()> {
        Error::check_limit("the number of rows", row + 1, MAX_ROWS)?;
        self.change(|state| state.series_mut(address).defer(row, cell))?;
        self.log(|operations| operations.set(address, row, cell))
    }

    /// Records a change that has been made, and that waits for a sweep.
    #[inline]
    pub(super) fn log(&mut self, record: impl FnOnce(&mut Encoder)) -> Result<()> {
        let before = self.operations.bytes.len();
        record(&mut self.operations);
        let deferred = &mut self.progress.deferred;
        deferred.bytes += (self.operations.bytes.len() - before) as u64;
        deferred.updates += 1;
        if deferred.bytes > self.commit_limit || self.route == Route::Root {
            self.route = Route::Root;
            self.operations.bytes.clear();
        }
        // Half of each bound on the heap is left to the staged rows and to the earlier commits' updates.
        let tuning = &self.lease.tuning;
        if deferred.bytes > tuning.staging_bytes / 2 || deferred.updates > tuning.pending_updates / 2 {
            return self.sweep_deferred();
        }
        Ok(())
    }

    /// Replaces an object's metadata. Only the last replacement is logged, at the commit.
    pub(crate) fn set_object_metadata(&mut self, object: usize, metadata: &[u8]) -> Result<()> {
        self.change(|state| {
            state.object_mut(object).metadata = metadata.into();
            Ok(())
        })
    }

    fn log_metadata(&mut self) {
        let mut old_objects = self.lease.state.objects().iter().peekable();
        for (position, new) in self.snapshot.state.objects().iter().enumerate() {
            while old_objects.next_if(|old| !Arc::ptr_eq(new, old) && old.id < new.id).is_some() {}
            // The root has the metadata of an object that is new.
            if old_objects.next().is_some_and(|old| !Arc::ptr_eq(new, old) && new.metadata != old.metadata) {
                self.operations.metadata(position, &new.metadata);
            }
        }
    }

    pub(super) fn check_unbroken(&self) -> Result<()> {
        self.state.check_process()?;
        if self.is_broken {
            self.lease.check()?;
            return Err(InvalidKind::Misuse.error("an earlier change of this transaction failed halfway; roll it back"));
        }
        Ok(())
    }

    /// Changes the private state. The arguments have been checked, so a failure may leave it half done.
    #[inline]
    pub(super) fn change<R>(&mut self, change: impl FnOnce(&mut State) -> Result<R>) -> Result<R> {
        self.check_unbroken()?;
        self.is_broken = true;
        let result = change(Arc::make_mut(&mut self.snapshot.state));
        self.is_broken = result.is_err();
        result
    }

    /// Makes a change that only a root can hold. If it voids a logged one, the caller records that in
    /// an operation.
    pub(super) fn change_for_root<R>(&mut self, change: impl FnOnce(&mut State) -> Result<R>) -> Result<R> {
        self.route = self.route.max(Route::LogAndRoot);
        self.change(change)
    }

    /// Makes any change at all. The commit then rewrites every pending update, and a sweep starts again.
    pub(crate) fn restructure<R>(&mut self, change: impl FnOnce(&mut State) -> Result<R>) -> Result<R> {
        self.route = Route::Root;
        self.change(change)
    }

    /// Makes the changes durable, and then visible to new snapshots.
    ///
    /// Updates and small appends cost one write and one sync of the log, and a share of the
    /// checkpoint in proportion to their size. Bulk loads, resizes and changes of the catalog cost
    /// three syncs of the page file or more. Threads that commit at about the same time share a sync.
    ///
    /// # Errors
    /// An error means that nothing was committed, unless it [is in doubt](Error::is_in_doubt). After
    /// [`Error::Io`] or [`Error::Damaged`] the store takes no more writes until it is opened again.
    /// After a change that failed halfway it gives [`Error::Invalid`] or [`Error::Poisoned`].
    ///
    /// Once the changes are durable it succeeds. If its share of the checkpoint then fails, the next
    /// write says why, with [`Error::Poisoned`].
    pub fn commit(mut self) -> Result<()> {
        self.check_unbroken()?;
        if self.defers_key {
            // A panic has cut an append short.
            self.index_appended()?;
        }
        if self.route != Route::Log {
            self.spill_staged()?;
        }
        self.log_metadata();
        let Self { snapshot: Snapshot { state, .. }, mut lease, operations, route, resized, progress, .. } = self;
        if route != Route::Log {
            let operations = (route == Route::LogAndRoot).then_some(operations);
            let Progress { deferred: volume, is_load, .. } = progress;
            lease.commit_by_root(RootCommit { state, operations, resized, volume, is_load })?;
        } else if !operations.bytes.is_empty() {
            lease.commit_by_log(state, &operations, progress.deferred.updates)?;
        }
        // Even a transaction that changed nothing waits, since it may have read commits that do.
        let receipt = lease.log.receipt();
        drop(lease);
        receipt.wait()
    }
}

impl Deref for Transaction {
    type Target = Snapshot;

    #[inline]
    fn deref(&self) -> &Snapshot {
        &self.snapshot
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Transaction").field(&self.snapshot).finish()
    }
}

#[cfg(all(test, feature = "testing"))]
mod tests {
    use super::*;
    use crate::store::testing::{PAGE_FILE, SimulatedDisk, salvage_with, simulated};
    use crate::value::DataType;

    #[test]
    fn an_object_of_several_series_keeps_its_rows_and_metadata_in_step() -> Result<()> {
        let disk = SimulatedDisk::new(1);
        let store = simulated(&disk).create(PAGE_FILE)?;
        let mut tx = store.begin()?;
        let series = vec![Series::new(ColumnType::new(DataType::U64, false), tx.state.root.seed); 2];
        let object = tx.add_object(Object::new("pairs", Kind::Map, &[0], series))?;
        tx.commit()?;
        for keys in 1..100u8 {
            let mut tx = store.begin()?;
            for series in 0..2 {
                tx.set(Address { object, series }, u64::from(keys - 1), Cell::Rank(i128::from(keys) << series))?;
            }
            tx.set_object_metadata(object, &[keys])?;
            tx.commit()?;

            let options = simulated(&disk.after_power_loss(keys.into()));
            assert_eq!(salvage_with(&options, PAGE_FILE, "salvaged")?.problems, []);
            options.open(PAGE_FILE)?.backup("backup")?;
            for path in [PAGE_FILE, "salvaged", "backup"] {
                let snapshot = options.open(path)?.snapshot();
                assert_eq!(*snapshot.state.objects()[object].metadata, [keys]);
                let second = snapshot.state.series(Address { object, series: 1 });
                assert_eq!((second.len(), second.query(u64::from(keys - 1))?), (keys.into(), 2 * u64::from(keys)));
            }
        }
        Ok(())
    }
}
