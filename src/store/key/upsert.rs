//! Appends whose keys are checked together, and upserts.
//!
//! An upsert appends its rows, keeps that state as its *source*, takes the append back, and then reads the source. So
//! whatever can append can upsert, with the same conversions, and in the same bounded heap.

use std::ops::Range;
use std::sync::Arc;

use super::index::{Index, WINDOW_ROWS, try_cells, windows};
use super::quote::quoted;
use super::row_bits::RowBits;
use crate::array::Series;
use crate::error::{Error, InvalidKind, Place, Result};
use crate::store::catalog::Kind;
use crate::store::column::Column;
use crate::store::operations::Address;
use crate::store::state::State;
use crate::store::transaction::Transaction;
use crate::value::{Cell, Value};

/// What an upsert did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Upserted {
    /// The rows whose key was there.
    pub updated: u64,
    /// The others.
    pub appended: u64,
}

/// The rows to upsert, in a state that has them after those of the table.
struct Source {
    state: Arc<State>,
    rows: Range<u64>,
    key_column: usize,
}

impl Source {
    fn series(&self, position: usize) -> &Series {
        self.state.series(Address::first_of(position))
    }

    /// The error for a `key` that it has twice.
    fn repeated(&self, key: Cell<'_>) -> Error {
        let keys = self.series(self.key_column);
        let mut places = Vec::new();
        let searched = try_cells(keys, self.rows.clone(), |row, own| {
            places.extend((own == key && places.len() < 2).then_some(Place::Input(row - self.rows.start)));
            Ok(())
        });
        match (searched, places.try_into()) {
            (Err(error), _) => error,
            (Ok(()), Ok(places)) => Error::DuplicateKey { key: quoted(key, keys.ty()), places },
            (Ok(()), Err(_)) => Index::with_head(&self.state, Default::default()).damaged("lacks a row"),
        }
    }
}

/// Counts the rows that `error` names from `first` on as those of the input.
fn in_input(error: Error, first: u64) -> Error {
    error.map_places(|place| match place {
        Place::Row(row) if row >= first => Place::Input(row - first),
        other => other,
    })
}

impl Transaction {
    /// Runs `append`, and takes all of it back if it fails. The keys of the rows that it appends are checked and
    /// indexed together at its end, which for many batches takes a fraction of the time. Until then
    /// [`find`](crate::Snapshot::find) does not see them.
    ///
    /// # Errors
    /// Those of `append`, [`Error::DuplicateKey`] or [`Error::NullKey`].
    pub fn append_with<T>(&mut self, append: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let first = self.state.keyed().map_or(0, |keyed| self.state.series(Address::first_of(keyed.column)).len());
        self.or_roll_back(|tx| {
            let outcome = tx.deferring_key(append)?;
            if !tx.defers_key {
                tx.index_appended().map_err(|error| in_input(error, first))?;
            }
            Ok(outcome)
        })
    }

    /// Updates the rows whose key is there, and appends the others in their order. Each has a value for every column,
    /// as for [`insert_row`](Self::insert_row).
    ///
    /// ```
    /// use entrocol::Value::{Int, UInt};
    /// # let store = entrocol::testing::empty_store();
    ///
    /// let mut tx = store.begin()?;
    /// let id = tx.create_column::<u32>("id")?;
    /// let stock = tx.create_column::<i32>("stock")?;
    /// tx.set_key("id")?;
    /// tx.insert_row(&[UInt(7), Int(10)])?;
    ///
    /// let done = tx.upsert_rows([[UInt(3), Int(5)], [UInt(7), Int(9)]])?;
    /// assert_eq!((done.updated, done.appended), (1, 1));
    /// assert_eq!(tx.query(&stock, tx.row_of(&id, 7)?)?, 9);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of `insert_row` and of [`upsert_with`](Self::upsert_with). Nothing is changed then.
    pub fn upsert_rows(&mut self, rows: impl IntoIterator<Item = impl AsRef<[Value]>>) -> Result<Upserted> {
        let insert_all = |tx: &mut Self| rows.into_iter().try_for_each(|row| tx.insert_row(row.as_ref()).map(drop));
        self.upsert_with(insert_all).map(|((), upserted)| upserted)
    }

    /// Upserts the rows that `append` adds to the table, in any way: by [`extend`](Self::extend) on each column, or by
    /// an import. Any other change that it makes is taken back. There may be more rows than fit in memory.
    ///
    /// ```
    /// # let store = entrocol::testing::empty_store();
    /// let mut tx = store.begin()?;
    /// let code = tx.create_column::<String>("code")?;
    /// let gates = tx.create_column::<u8>("gates")?;
    /// tx.set_key("code")?;
    /// for (codes, counts) in [(["OSL", "BGO"], [70, 17]), (["TRD", "OSL"], [12, 72])] {
    ///     tx.upsert_with(|tx| tx.extend(&code, codes).and_then(|()| tx.extend(&gates, counts)))?;
    /// }
    /// assert_eq!(tx.take(&gates, &[0, 1, 2])?, [72, 17, 12]);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of `append`. [`Error::DuplicateKey`] if the rows have a key twice, or [`Error::NullKey`].
    /// [`Error::Invalid`] if there is no key, or `append` leaves no table of the same columns. Nothing is changed then.
    pub fn upsert_with<T>(&mut self, append: impl FnOnce(&mut Self) -> Result<T>) -> Result<(T, Upserted)> {
        let Some(key_column) = self.state.keyed().map(|keyed| keyed.column) else {
            return Err(InvalidKind::Misuse.error("an upsert needs a key, and the table has none"));
        };
        let first = self.state.table_len()?;
        self.or_roll_back(|tx| {
            tx.index_appended()?;
            let start = tx.savepoint();
            let outcome = tx.deferring_key(append)?;
            tx.check_unbroken()?;
            let source = Source { state: tx.state.clone(), rows: first..tx.state.table_len()?, key_column };
            tx.rollback_to(&start)?;
            tx.savepoints.pop();
            let columns = |state: &State| Vec::from_iter(state.of_kind(Kind::Column).map(|(at, it)| (at, it.edition)));
            if source.rows.end < first || columns(&source.state) != columns(&tx.state) {
                return Err(InvalidKind::Misuse.error("an upsert must only append rows"));
            }
            Ok((outcome, tx.merge(&source)?))
        })
    }

    fn merge(&mut self, source: &Source) -> Result<Upserted> {
        let mut updated = RowBits::default();
        self.deferring_key(|tx| {
            windows(source.rows.clone(), WINDOW_ROWS).try_for_each(|window| {
                let targets = tx.find_targets(source, window.clone(), &mut updated)?;
                tx.columns().iter().try_for_each(|column| tx.merge_column(source, column, window.clone(), &targets))
            })
        })?;
        // The index finds a new key that comes twice, and names the rows that those were given.
        if let Err(error) = self.index_appended() {
            let Error::DuplicateKey { places: [_, Place::Row(row)], .. } = error else { return Err(error) };
            let keys = self.state.series(Address::first_of(source.key_column));
            return Err(source.repeated(keys.cell_at(row, &mut Vec::new())?));
        }
        Ok(Upserted { updated: updated.len(), appended: source.rows.end - source.rows.start - updated.len() })
    }

    /// For each row of `window`, the row of the table that has its key.
    fn find_targets(&self, source: &Source, window: Range<u64>, updated: &mut RowBits) -> Result<Vec<Option<u64>>> {
        let index = Index::of(&self.state)?;
        let mut targets = Vec::new();
        let mut buffer = Vec::new();
        try_cells(source.series(source.key_column), window, |row, key| {
            if index.keys.ty().is_null(key) {
                return Err(Error::NullKey { place: Place::Input(row - source.rows.start) });
            }
            let target = index.find(key, &mut buffer)?;
            targets.push(target);
            if target.is_none_or(|target| updated.insert(target)) { Ok(()) } else { Err(source.repeated(key)) }
        })?;
        Ok(targets)
    }

    fn merge_column(
        &mut self,
        source: &Source,
        column: &Column<Value>,
        window: Range<u64>,
        targets: &[Option<u64>],
    ) -> Result<()> {
        let address = column.address(&self.state)?;
        let series = source.series(address.object);
        let target_of = |row: u64| targets[(row - window.start) as usize];
        if address.object != source.key_column {
            try_cells(series, window.clone(), |row, cell| {
                target_of(row).map_or(Ok(()), |to| self.set(address, to, cell))
            })?;
        }
        let mut failure = None;
        let new_rows = window.clone().filter(|&row| target_of(row).is_none());
        self.extend(
            column,
            new_rows.map_while(|row| series.query::<Value>(row).map_err(|error| failure = Some(error)).ok()),
        )?;
        failure.map_or(Ok(()), Err)
    }
}
