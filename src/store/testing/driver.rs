//! Applies the same steps to a store and to a model, and keeps the model of every commit.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::keys::{self, KEY_COLUMN};
use super::model::{Model, ModelColumn};
use super::values::{Shape, Values, column_types};
use crate::error::{Error, Result};
use crate::store::api::{Options, Savepoint, Snapshot, Store, Transaction};
use crate::value::{DataType, Value};

const MAX_COLUMNS: usize = 12;

/// What a step does. A change begins a transaction if none is open. One that does not apply, such
/// as an update of an empty column, is skipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Adds a column of `amount` rows. The target picks its type, and the seed its shape.
    Add,
    /// Drops the column.
    Drop,
    /// Changes `amount` random rows to values of the column's own shape.
    Update,
    /// The same with the seed's shape, so that the column drifts.
    Drift,
    /// Pushes `amount` rows one at a time.
    Push,
    /// Appends `amount` rows at once.
    Extend,
    /// Sets the column's length to `amount`.
    Resize,
    /// Extends every column to the length of the longest.
    Level,
    /// Inserts `amount` table rows.
    Insert,
    /// Deletes a table row, or restores it if it is deleted.
    Toggle,
    /// Erases `amount` table rows in a row: the first that are not erased if the seed is even, or else anywhere.
    Erase,
    /// Makes a column of distinct values the key, or drops the key. The target picks its type, and an even seed makes
    /// them rise.
    Key,
    /// Upserts `amount` table rows, of which about half are there.
    Upsert,
    /// Takes a savepoint.
    Savepoint,
    /// Rolls back to one of the savepoints.
    RollbackTo,
    /// Drops the transaction.
    Rollback,
    /// Commits the transaction. The actions from here on do that first.
    Commit,
    /// `Store::sync`.
    Sync,
    /// `Store::checkpoint`.
    Checkpoint,
    /// `Store::compact`.
    Compact,
    /// `Store::purge`, once the held snapshot is dropped.
    Purge,
    /// Holds a snapshot, or checks and drops the one that is held.
    Hold,
    /// Closes the store. The next step opens it again.
    Close,
}

/// One action with its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// What to do.
    pub action: Action,
    /// Picks a column, modulo their number.
    pub target: usize,
    /// A number of rows.
    pub amount: u64,
    /// Picks the rows and values.
    pub seed: u64,
}

/// A [`Step`] in few words.
pub fn step(action: Action, target: usize, amount: u64, seed: u64) -> Step {
    Step { action, target, amount, seed }
}

impl Step {
    /// Adds a column of each mode that needs a feature, with enough rows to get it, and commits.
    pub fn add_featured() -> [Self; 5] {
        let add = |data_type: DataType, shape: Shape, rows: u64| {
            let ty = column_types().iter().position(|ty| ty.data_type == data_type && ty.nullable);
            step(Action::Add, ty.expect("each type is listed"), rows, shape.seed())
        };
        [
            add(DataType::I32, Shape::Wandering, 600),
            add(DataType::I16, Shape::Runs, 1500),
            add(DataType::I64, Shape::Drifting, 1100),
            add(DataType::F64, Shape::Computed, 300),
            step(Action::Commit, 0, 0, 0),
        ]
    }

    /// Makes a step of any four bytes, with the common actions the most likely.
    pub fn from_bytes([action, target, amount, seed]: [u8; 4]) -> Self {
        use Action::*;
        const ACTIONS: [Action; 32] = [
            Add, Add, Add, Drop, Update, Update, Update, Update, Drift, Drift, Push, Push, Extend, Extend, Resize,
            Level, Insert, Toggle, Savepoint, RollbackTo, Rollback, Commit, Commit, Commit, Commit, Commit, Commit,
            Sync, Checkpoint, Compact, Hold, Close,
        ];
        // These are rare enough to take over some bytes of others, so that the inputs that are kept mean what they did.
        let action = match (ACTIONS[usize::from(action) % ACTIONS.len()], action >= 128) {
            (Toggle, true) => Erase,
            (Update, true) if action >= 224 => Erase,
            (Compact, true) => Purge,
            (Level, true) => Key,
            (Insert, true) => Upsert,
            (action, _) => action,
        };
        let amount = match (action, u64::from(amount)) {
            (Add | Extend | Resize | Erase, amount @ 253..) => (1 << 16) + amount - 254,
            (Add | Extend | Resize | Drift | Erase, amount @ 200..) => (amount - 199) * 64,
            (_, amount) => amount % 50,
        };
        Self { action, target: target.into(), amount, seed: seed.into() }
    }
}

/// A store and its model.
pub struct Driver {
    // The transaction and the snapshot come first, so that they are dropped before the store.
    transaction: Option<Transaction>,
    savepoints: Vec<(Savepoint, Model)>,
    held: Option<(Snapshot, Model)>,
    store: Option<Store>,
    options: Options,
    path: PathBuf,
    working: Model,
    /// The state at the start, and after each commit that succeeded or is in doubt.
    pub history: Vec<Model>,
    /// The index of the last commit that was reported as done.
    pub acknowledged: usize,
    /// The index of the last commit that was reported as durable.
    pub durable: usize,
}

impl Driver {
    /// Drives the store at `path`, which holds `model`. It is opened at the first step.
    pub fn new(options: Options, path: impl AsRef<Path>, model: Model) -> Self {
        let (transaction, savepoints, held, store) = Default::default();
        let (path, history) = (path.as_ref().to_owned(), vec![model.clone()]);
        Self {
            transaction,
            savepoints,
            held,
            store,
            options,
            path,
            working: model,
            history,
            acknowledged: 0,
            durable: 0,
        }
    }

    /// Drives a new store.
    pub fn create(options: Options, path: impl AsRef<Path>) -> Result<Self> {
        let store = Some(options.create(&path)?);
        Ok(Self { store, ..Self::new(options, path, Model::default()) })
    }

    /// The store, which is opened if it is not open.
    pub fn store(&mut self) -> Result<&Store> {
        match &mut self.store {
            Some(store) => Ok(store),
            none => Ok(none.insert(self.options.open(&self.path)?)),
        }
    }

    /// The store, if it is open.
    pub fn open_store(&self) -> Option<&Store> {
        self.store.as_ref()
    }

    /// What the open transaction sees, or else the newest commit, with its model.
    pub fn view(&mut self) -> Result<(Snapshot, Model)> {
        let snapshot = match &self.transaction {
            Some(transaction) => Snapshot::clone(transaction),
            None => self.store()?.snapshot(),
        };
        Ok((snapshot, self.working.clone()))
    }

    /// Drops the open transaction, if there is one.
    pub fn roll_back(&mut self) {
        self.savepoints.clear();
        self.transaction = None;
        self.working = self.history[self.acknowledged].clone();
    }

    /// Takes one step. It panics if a snapshot that it checks is wrong.
    pub fn run(&mut self, step: Step) -> Result<()> {
        match step.action {
            Action::Rollback => self.roll_back(),
            Action::Commit => self.commit()?,
            Action::Hold => self.hold()?,
            Action::Sync => self.settle(Store::sync)?,
            Action::Checkpoint => self.settle(Store::checkpoint)?,
            Action::Compact => self.settle(Store::compact)?,
            Action::Purge => self.purge()?,
            Action::Close => {
                self.commit()?;
                self.release()?;
                self.store.take().map_or(Ok(()), Store::close)?;
                self.durable = self.acknowledged;
            }
            _ => {
                let mut transaction = self.transaction.take().map_or_else(|| self.store()?.begin(), Ok)?;
                let result = self.change(&mut transaction, step);
                self.transaction = Some(transaction);
                result?;
            }
        }
        Ok(())
    }

    fn commit(&mut self) -> Result<()> {
        self.savepoints.clear();
        if let Some(transaction) = self.transaction.take() {
            self.history.push(self.working.clone());
            if let Err(error) = transaction.commit() {
                if !error.is_in_doubt() {
                    self.history.pop();
                }
                return Err(error);
            }
            self.acknowledged = self.history.len() - 1;
            if !self.options.deferred_sync {
                self.durable = self.acknowledged;
            }
        }
        Ok(())
    }

    fn settle(&mut self, call: fn(&Store) -> Result<()>) -> Result<()> {
        self.commit()?;
        call(self.store()?)?;
        self.durable = self.acknowledged;
        Ok(())
    }

    fn purge(&mut self) -> Result<()> {
        self.commit()?;
        self.release()?;
        self.store()?;
        self.working.erased.clone_from(&self.working.deleted);
        self.working.tidy();
        // An error does not say whether the purge got as far as its commit.
        self.history.push(self.working.clone());
        self.store()?.purge()?;
        self.acknowledged = self.history.len() - 1;
        self.durable = self.acknowledged;
        Ok(())
    }

    fn hold(&mut self) -> Result<()> {
        if self.held.is_some() {
            return self.release();
        }
        // It may be a snapshot of a transaction that is never committed.
        self.held = Some(self.view()?);
        Ok(())
    }

    /// Checks and drops the held snapshot, if there is one.
    pub fn release(&mut self) -> Result<()> {
        self.held.take().map_or(Ok(()), |(snapshot, model)| model.assert_matches(&snapshot))
    }

    fn change(&mut self, tx: &mut Transaction, step: Step) -> Result<()> {
        let model = &mut self.working;
        match step.action {
            Action::Savepoint => self.savepoints.push((tx.savepoint(), model.clone())),
            Action::RollbackTo if !self.savepoints.is_empty() => {
                self.savepoints.truncate(step.target % self.savepoints.len() + 1);
                let (savepoint, saved) = self.savepoints.last().expect("one was kept");
                tx.rollback_to(savepoint)?;
                *model = saved.clone();
            }
            Action::Add if model.columns.len() < MAX_COLUMNS => {
                let (shape, mut types) = (Shape::for_seed(step.seed), column_types());
                if Shape::TEXT.contains(&shape) {
                    types.retain(|ty| matches!(ty.data_type, DataType::String | DataType::Bytes));
                }
                let shape = Shape::all().iter().position(|&other| other == shape).expect("every shape is listed");
                let mut names = (0..).map(|number| format!("{shape}-{number}"));
                let name = names.find(|name| model.columns.iter().all(|column| column.name != *name)).expect("endless");
                let ty = types[step.target % types.len()].clone();
                tx.create_column_with_type(&name, ty.clone())?;
                model.columns.push(ModelColumn { name, ty, values: Arc::default() });
                change_column(tx, model, Step { action: Action::Extend, target: model.columns.len() - 1, ..step })?;
            }
            Action::Level => {
                for target in 0..model.columns.len() {
                    let amount = model.longest() - model.columns[target].values.len() as u64;
                    change_column(tx, model, Step { action: Action::Extend, target, amount, ..step })?;
                }
            }
            Action::Insert if model.is_table() => {
                let mut sources: Vec<_> = model.columns.iter().map(|column| own_values(column, step.seed)).collect();
                for row in (model.longest()..).take(step.amount as usize) {
                    let values: Vec<_> = sources.iter_mut().map(|source| source.at(row)).collect();
                    assert_eq!(tx.insert_row(&values)?, row);
                    model
                        .columns
                        .iter_mut()
                        .zip(values)
                        .for_each(|(it, value)| Arc::make_mut(&mut it.values).push(value));
                }
            }
            Action::Key => keys::toggle(tx, model, step)?,
            Action::Upsert if model.is_table() && model.key.is_some() => keys::upsert(tx, model, step)?,
            Action::Toggle if model.is_table() && model.longest() > 0 => {
                let row = (step.seed * step.amount) % model.longest();
                if model.deleted.insert(row) {
                    tx.delete_row(row)?;
                } else if model.erased.contains(&row) {
                    assert!(tx.restore_row(row).is_err(), "erased row {row} was restored");
                } else {
                    model.deleted.remove(&row);
                    tx.restore_row(row)?;
                }
            }
            Action::Erase if model.is_table() && model.longest() > 0 => {
                let start = match step.seed % 2 {
                    0 => (0..).find(|row| !model.erased.contains(row)).expect("endless"),
                    _ => (step.seed * (step.target as u64 + 1)) % model.longest(),
                };
                let rows = start..model.longest().min(start + step.amount);
                tx.erase_rows(rows.clone())?;
                model.deleted.extend(rows.clone());
                model.erased.extend(rows);
            }
            _ if !model.columns.is_empty() => change_column(tx, model, step)?,
            _ => {}
        }
        model.tidy();
        Ok(())
    }
}

/// A column's name starts with the index of its shape, so that the shape outlives a reopen.
pub(super) fn own_values(column: &ModelColumn, seed: u64) -> Values {
    if column.name == KEY_COLUMN {
        return Values::distinct(&column.ty, seed);
    }
    let index = column.name.split('-').next().and_then(|index| index.parse::<usize>().ok());
    Values::new(&column.ty, Shape::all()[index.expect("the driver named the column")], seed)
}

fn change_column(tx: &mut Transaction, model: &mut Model, step: Step) -> Result<()> {
    let target = step.target % model.columns.len();
    let step = if model.columns[target].name == KEY_COLUMN { keys::adapt(tx, model, target, step)? } else { step };
    let modelled = &mut model.columns[target];
    let mut source = match step.action {
        Action::Drift => Values::new(&modelled.ty, Shape::for_seed(step.seed), step.seed),
        _ => own_values(modelled, step.seed),
    };
    let (column, values) = (tx.column::<Value>(&modelled.name)?, Arc::make_mut(&mut modelled.values));
    let len = values.len() as u64;
    match step.action {
        Action::Update | Action::Drift if len > 0 => {
            for _ in 0..step.amount {
                let row = source.below(len);
                let value = source.at(row);
                match tx.update(&column, row, &value) {
                    Err(Error::RowDeleted { .. }) if model.deleted.contains(&row) => continue,
                    other => other?,
                }
                assert!(!model.deleted.contains(&row), "deleted row {row} was updated");
                values[row as usize] = value;
            }
        }
        Action::Push | Action::Extend => {
            values.extend((len..len + step.amount).map(|row| source.at(row)));
            let new = &values[len as usize..];
            match (step.action, step.seed % 2) {
                (Action::Push, _) => new.iter().try_for_each(|value| tx.push(&column, value))?,
                (_, 0) => tx.extend(&column, new)?,
                _ => tx.extend_from_slice(&column, new)?,
            }
        }
        Action::Resize if step.amount < len => {
            tx.truncate(&column, step.amount)?;
            values.truncate(step.amount as usize);
        }
        Action::Resize => {
            let fill = source.at(len);
            tx.resize(&column, step.amount, &fill)?;
            values.resize(step.amount as usize, fill);
        }
        Action::Drop => tx.drop_column(&model.columns.remove(target).name)?,
        _ => {}
    }
    Ok(())
}
