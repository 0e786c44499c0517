//! The map in a store.

use std::fmt;

use super::handle::{Handle, StoredHead};
use crate::collections::map::MapHead;
#[cfg(doc)]
use crate::error::Error;
use crate::error::Result;
use crate::store::Kind;
use crate::store::api::{Snapshot, Transaction};

impl StoredHead for MapHead {
    const NOUN: &'static str = "map";
    const KINDS: &'static [Kind] = &[Kind::Map];
}

/// Names one [`Map`](crate::Map) of an open store. With a `max_value` of zero it is a set.
///
/// It is read through a [`Snapshot`] and changed through a [`Transaction`], which also reads as a
/// snapshot.
///
/// ```
/// # let store = entrocol::testing::empty_store();
/// let mut tx = store.begin()?;
/// let rows = tx.create_map("row by id", u64::MAX, 999_999)?;
/// rows.insert(&mut tx, 0xfeed_f00d, 17)?;
/// rows.insert(&mut tx, 5, 18)?;
/// assert_eq!(rows.remove(&mut tx, 5)?, Some(18));
/// tx.commit()?;
///
/// let snapshot = store.snapshot();
/// let rows = snapshot.map("row by id")?;
/// assert_eq!((rows.name(), rows.max_key(), rows.max_value()), ("row by id", u64::MAX, 999_999));
/// assert_eq!((rows.len(&snapshot)?, rows.get(&snapshot, 0xfeed_f00d)?), (1, Some(17)));
/// assert_eq!(rows.iter(&snapshot)?.collect::<Result<Vec<_>, _>>()?, [(0xfeed_f00d, 17)]);
/// # Ok::<(), entrocol::Error>(())
/// ```
///
/// # Errors
///
/// A key or a value out of range is an [`Error::Limit`], after which the transaction goes on. A
/// method that takes a snapshot or a transaction fails with [`Error::Damaged`] if what it reads is
/// damaged, and as a [column's handle](crate::Column#errors) does if the map is not there.
#[derive(Clone)]
pub struct StoredMap {
    handle: Handle<MapHead>,
    max_key: u64,
    max_value: u64,
}

impl Transaction {
    /// Adds an empty [`StoredMap`] for the keys `0..=max_key` and the values `0..=max_value`. It
    /// takes next to no space until keys come, and is a change of the catalog for
    /// [`commit`](Self::commit).
    ///
    /// # Errors
    /// [`Error::AlreadyExists`] if a column, map or filter has the name. [`Error::Limit`] for a long
    /// name, or too many of those.
    pub fn create_map(&mut self, name: &str, max_key: u64, max_value: u64) -> Result<StoredMap> {
        Handle::create(self, Kind::Map, name, |seed| Ok(MapHead::new(max_key, max_value, seed))).map(StoredMap::new)
    }

    /// Removes a map. It costs and fails as [`drop_column`](Self::drop_column) does.
    ///
    /// ```
    /// # let store = entrocol::testing::empty_store();
    /// let mut tx = store.begin()?;
    /// tx.create_map("ids", 999, 0)?;
    /// tx.drop_map("ids")?;
    /// assert!(tx.map("ids").is_err());
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn drop_map(&mut self, name: &str) -> Result<()> {
        Handle::<MapHead>::remove(self, name)
    }
}

impl Snapshot {
    /// The handle of a map. It searches the names one by one. [`StoredMap`] has an example.
    ///
    /// # Errors
    /// [`Error::NotFound`], which lists the maps, or [`Error::Damaged`].
    pub fn map(&self, name: &str) -> Result<StoredMap> {
        Handle::open(self, name).map(StoredMap::new)
    }
}

impl StoredMap {
    fn new((handle, head): (Handle<MapHead>, MapHead)) -> Self {
        Self { handle, max_key: head.max_key(), max_value: head.max_value }
    }

    /// The map's name.
    pub fn name(&self) -> &str {
        self.handle.name()
    }

    /// The greatest key that it takes.
    pub fn max_key(&self) -> u64 {
        self.max_key
    }

    /// The greatest value that it takes.
    pub fn max_value(&self) -> u64 {
        self.max_value
    }

    /// The number of keys, in constant time.
    pub fn len(&self, snapshot: &Snapshot) -> Result<u64> {
        Ok(self.handle.read(snapshot)?.0.len)
    }

    /// The value of `key`, if it has one, in constant time.
    pub fn get(&self, snapshot: &Snapshot, key: u64) -> Result<Option<u64>> {
        let (head, cells) = self.handle.read(snapshot)?;
        head.get(cells, key)
    }

    /// Each key with its value, in no set order, in time that follows their number. It ends after
    /// the first error.
    pub fn iter<'a>(&self, snapshot: &'a Snapshot) -> Result<impl Iterator<Item = Result<(u64, u64)>> + use<'a>> {
        let (head, cells) = self.handle.read(snapshot)?;
        let mut entries = Some(head.iter(cells));
        Ok(std::iter::from_fn(move || match snapshot.state.check_process() {
            Ok(()) => entries.as_mut()?.next(),
            Err(error) => entries.take().map(|_| Err(error)),
        }))
    }

    /// Gives `key` a value, in constant time, and returns the one that it had.
    ///
    /// A write that starts or ends a resize, or frees a part of the old table, makes the commit cost
    /// what a change of the catalog does.
    ///
    /// # Errors
    /// The [common ones](Self#errors), and those of [`Map::insert`](crate::Map::insert). After a
    /// collision the transaction may have to be rolled back.
    pub fn insert(&self, tx: &mut Transaction, key: u64, value: u64) -> Result<Option<u64>> {
        self.handle.write(tx, |head, cells| head.set(cells, key, Some(value)))
    }

    /// Removes `key`, at the cost of an insertion, and returns the value that it had.
    pub fn remove(&self, tx: &mut Transaction, key: u64) -> Result<Option<u64>> {
        self.handle.write(tx, |head, cells| head.set(cells, key, None))
    }
}

impl fmt::Debug for StoredMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut f = f.debug_struct("StoredMap");
        f.field("name", &self.name()).field("max_key", &self.max_key).field("max_value", &self.max_value).finish()
    }
}
