//! The collections of a store. Each is an object of the catalog, whose metadata is its head and
//! whose series are its arrays, so the store logs, sweeps, checks and copies it as it does columns.

mod filter;
mod map;

use std::ops::Range;
use std::sync::Arc;

pub use filter::StoredFilter;
pub use map::StoredMap;

use super::cells::{CHUNK_ROWS, Cells, CellsMut};
use super::table::Table;
use crate::array::Series;
use crate::error::Result;
use crate::extent::Source;
use crate::store::api::{Snapshot, Transaction};
use crate::store::{Address, Kind, Object};
use crate::value::{Cell, ColumnType, DataType};

const CELL_TYPE: ColumnType = ColumnType { data_type: DataType::U64, nullable: false };

/// What a collection keeps in its object's metadata.
trait Head: Sized {
    fn read(bytes: &[u8]) -> Option<Self>;
    fn write(&self, out: &mut Vec<u8>);
    /// The rows that each of its arrays needs at least.
    fn rows(&self) -> impl ExactSizeIterator<Item = u64>;

    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(64);
        self.write(&mut bytes);
        bytes
    }
}

fn zeros(rows: u64, seed: u64) -> Result<Series> {
    let mut series = Series::new(CELL_TYPE, seed);
    series.assume_independent();
    series.resize(rows, Cell::Rank(0)).map(|()| series)
}

/// As secret as the store's own seed, and different for each name, so that two filters of the same
/// keys do not err on the same ones.
fn new_seed(snapshot: &Snapshot, name: &str) -> u64 {
    xxhash_rust::xxh3::xxh3_64_with_seed(name.as_bytes(), snapshot.state.root.seed)
}

/// Names one collection of an open store.
#[derive(Clone)]
struct Handle {
    id: u64,
    /// Where it was in the catalog. Only dropping an earlier object moves it.
    position: usize,
    kind: Kind,
    name: Arc<str>,
}

impl Handle {
    fn create(tx: &mut Transaction, kind: Kind, name: &str, head: &impl Head) -> Result<Self> {
        let series = head.rows().map(|rows| zeros(rows, tx.state.root.seed)).collect::<Result<_>>()?;
        let position = tx.add_object(Object::new(name, kind, &head.to_bytes(), series))?;
        Ok(Self::at(tx, position))
    }

    fn open<H: Head>(snapshot: &Snapshot, kind: Kind, name: &str) -> Result<(Self, H)> {
        let handle = Self::at(snapshot, snapshot.state.named(kind, name)?);
        let head = handle.read(snapshot)?.0;
        Ok((handle, head))
    }

    fn at(snapshot: &Snapshot, position: usize) -> Self {
        let object = &snapshot.state.objects()[position];
        Self { id: object.id, position, kind: object.kind, name: object.name.clone() }
    }

    #[inline]
    fn position(&self, snapshot: &Snapshot) -> Result<usize> {
        match snapshot.state.objects().get(self.position) {
            Some(object) if object.id == self.id => Ok(self.position),
            _ => snapshot.state.search(self.id, self.kind, &self.name),
        }
    }

    /// The head and the arrays, once it is clear that they belong together.
    #[inline]
    fn read<'a, H: Head>(&self, snapshot: &'a Snapshot) -> Result<(H, &'a Object)> {
        let (state, object) = (&snapshot.state, &*snapshot.state.objects()[self.position(snapshot)?]);
        let fits = |(rows, series): (u64, &Series)| rows <= series.len() && *series.ty() == CELL_TYPE;
        let head = H::read(&object.metadata)
            .filter(|head| head.rows().len() == object.series.len() && head.rows().zip(&object.series).all(fits));
        head.map(|head| (head, object)).ok_or_else(|| {
            let reason = format!("the description of {} {:?} is malformed", self.kind.name(), self.name);
            state.file.damaged(state.root.catalog.offset, &reason)
        })
    }

    /// Runs `change`, and stores the head if that has changed.
    fn write<H: Head, R>(
        &self,
        tx: &mut Transaction,
        change: impl FnOnce(&mut H, &mut Writing<'_>) -> Result<R>,
    ) -> Result<R> {
        let (mut head, object) = (self.read::<H>(tx)?.0, self.position(tx)?);
        let mut writing = Writing { tx, object, has_written: false };
        let result = match change(&mut head, &mut writing) {
            // The cells and the head may disagree now, so the transaction must not commit.
            Err(error) if writing.has_written => return tx.restructure(|_| Err(error)),
            result => result?,
        };
        let bytes = head.to_bytes();
        if *tx.state.objects()[object].metadata != *bytes {
            tx.set_metadata(object, &bytes)?;
        }
        Ok(result)
    }
}

fn drop_object(tx: &mut Transaction, kind: Kind, name: &str) -> Result<()> {
    let position = tx.state.named(kind, name)?;
    tx.restructure(|state| {
        state.remove(position);
        Ok(())
    })
}

impl Cells for Object {
    #[inline(always)]
    fn get(&self, array: usize, row: u64) -> Result<u64> {
        self.series[array].query(row)
    }

    fn scan(&self, array: usize, rows: Range<u64>, out: &mut Vec<u64>) -> Result<()> {
        self.series[array].scan(rows, out)
    }
}

/// The arrays of one object, as a transaction changes them.
struct Writing<'a> {
    tx: &'a mut Transaction,
    object: usize,
    has_written: bool,
}

impl Writing<'_> {
    fn address_to_write(&mut self, array: usize) -> Address {
        self.has_written = true;
        Address { object: self.object, series: array }
    }

    fn reset(&mut self, array: usize, rows: u64) -> Result<()> {
        let address = self.address_to_write(array);
        self.tx.restructure(|state| zeros(rows, state.root.seed).map(|series| *state.series_mut(address) = series))
    }
}

impl Cells for Writing<'_> {
    fn get(&self, array: usize, row: u64) -> Result<u64> {
        self.tx.state.objects()[self.object].get(array, row)
    }

    fn scan(&self, array: usize, rows: Range<u64>, out: &mut Vec<u64>) -> Result<()> {
        self.tx.state.objects()[self.object].scan(array, rows, out)
    }
}

impl CellsMut for Writing<'_> {
    /// The log cannot say that an array is shorter, so each cut costs a commit by root.
    const RELEASE_ROWS: u64 = 16 * CHUNK_ROWS;

    fn set(&mut self, array: usize, row: u64, cell: u64) -> Result<()> {
        let address = self.address_to_write(array);
        self.tx.set(address, row, Cell::Rank(cell.into()))
    }

    fn allocate(&mut self, table: &Table) -> Result<()> {
        (table.array..).zip(table.rows()).try_for_each(|(array, rows)| self.reset(array, rows))
    }

    fn release(&mut self, array: usize) -> Result<()> {
        self.reset(array, 0)
    }

    fn truncate(&mut self, array: usize, rows: u64) -> Result<()> {
        let address = self.address_to_write(array);
        self.tx.restructure(|state| {
            let series = state.series_mut(address);
            series.resize(rows.min(series.len()), Cell::Rank(0))
        })
    }
}
