//! The filters in a store.

use std::fmt;

use super::handle::{Handle, StoredHead};
use crate::collections::filter::FilterHead;
use crate::collections::key::FilterKey;
use crate::error::Result;
use crate::store::Kind;
use crate::store::api::{Snapshot, Transaction};

impl StoredHead for FilterHead {
    const NOUN: &'static str = "filter";
    const KINDS: &'static [Kind] = &[Kind::CountingFilter, Kind::QuotientFilter];
}

/// Names one [`CountingFilter`](crate::CountingFilter) or [`QuotientFilter`](crate::QuotientFilter)
/// of an open store.
///
/// It is read through a [`Snapshot`] and changed through a [`Transaction`], which also reads as a
/// snapshot. It works until the filter is dropped or the store is closed.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("crawl.ecol"))?;
/// let mut tx = store.begin()?;
/// let seen = tx.create_quotient_filter("seen", 1_000_000, 0.001)?;
/// seen.insert(&mut tx, "/index.html")?;
/// tx.commit()?;
///
/// let snapshot = store.snapshot();
/// assert!(snapshot.key_filter("seen")?.contains(&snapshot, "/index.html")?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Each method takes constant time. One that takes a snapshot or a transaction fails with
/// [`Error::NotFound`](crate::Error::NotFound) if the filter is gone, and with
/// [`Error::Damaged`](crate::Error::Damaged) if what it reads is.
#[derive(Clone)]
pub struct StoredFilter {
    handle: Handle<FilterHead>,
    capacity: u64,
    rate: f64,
}

impl Transaction {
    /// Adds an empty counting filter. It takes next to no space until keys come.
    ///
    /// # Errors
    /// Those of [`CountingFilter::new`](crate::CountingFilter::new) and [`Transaction::create_map`].
    pub fn create_counting_filter(
        &mut self,
        name: &str,
        capacity: u64,
        false_positive_rate: f64,
    ) -> Result<StoredFilter> {
        let head = |seed| FilterHead::counting(capacity, false_positive_rate, seed);
        Handle::create(self, Kind::CountingFilter, name, head).map(StoredFilter::new)
    }

    /// Adds an empty quotient filter. It takes next to no space until keys come.
    ///
    /// # Errors
    /// Those of [`QuotientFilter::new`](crate::QuotientFilter::new) and [`Transaction::create_map`].
    pub fn create_quotient_filter(
        &mut self,
        name: &str,
        capacity: u64,
        false_positive_rate: f64,
    ) -> Result<StoredFilter> {
        let head = |seed| FilterHead::quotient(capacity, false_positive_rate, seed);
        Handle::create(self, Kind::QuotientFilter, name, head).map(StoredFilter::new)
    }

    /// Removes a filter of either kind and frees its space. It fails with [`Error::NotFound`](crate::Error::NotFound).
    pub fn drop_filter(&mut self, name: &str) -> Result<()> {
        Handle::<FilterHead>::remove(self, name)
    }
}

impl Snapshot {
    /// The handle of a filter of either kind. It fails with [`Error::NotFound`](crate::Error::NotFound),
    /// which lists the filters.
    pub fn key_filter(&self, name: &str) -> Result<StoredFilter> {
        Handle::open(self, name).map(StoredFilter::new)
    }
}

impl StoredFilter {
    fn new((handle, head): (Handle<FilterHead>, FilterHead)) -> Self {
        Self { handle, capacity: head.capacity, rate: head.rate }
    }

    /// The filter's name.
    pub fn name(&self) -> &str {
        self.handle.name()
    }

    /// The most keys that it takes.
    pub fn capacity(&self) -> u64 {
        self.capacity
    }

    /// The rate that it was made for.
    pub fn false_positive_rate(&self) -> f64 {
        self.rate
    }

    /// The number of keys, each counted as often as it is in.
    pub fn len(&self, snapshot: &Snapshot) -> Result<u64> {
        Ok(self.handle.read(snapshot)?.0.len)
    }

    /// True if `key` is in, and now and then if it is not.
    pub fn contains(&self, snapshot: &Snapshot, key: impl FilterKey) -> Result<bool> {
        Ok(self.count(snapshot, key)? > 0)
    }

    /// How often `key` is in, plus the keys that share its fingerprint, so never too few.
    pub fn count(&self, snapshot: &Snapshot, key: impl FilterKey) -> Result<u64> {
        let (head, cells) = self.handle.read(snapshot)?;
        head.count(cells, key)
    }

    /// Adds `key` once more.
    ///
    /// # Errors
    /// [`Error::Limit`](crate::Error::Limit) if the filter is full. It then stays as it was, and the
    /// transaction goes on.
    pub fn insert(&self, tx: &mut Transaction, key: impl FilterKey) -> Result<()> {
        self.handle.write(tx, |head, cells| head.insert(cells, key))
    }

    /// Takes `key` out once, and says whether its fingerprint was there.
    ///
    /// Remove only keys that are in. Any other that is a false positive takes out a key with the
    /// same fingerprint, which the filter then denies.
    pub fn remove(&self, tx: &mut Transaction, key: impl FilterKey) -> Result<bool> {
        self.handle.write(tx, |head, cells| head.remove(cells, key))
    }
}

impl fmt::Debug for StoredFilter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoredFilter")
            .field("name", &self.name())
            .field("capacity", &self.capacity)
            .field("false_positive_rate", &self.rate)
            .finish()
    }
}
