//! The filters in a store.

use std::fmt;

use super::handle::{Handle, StoredHead};
use crate::collections::filter::FilterHead;
use crate::collections::key::FilterKey;
#[cfg(doc)]
use crate::error::Error;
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
/// snapshot. Each method takes constant time.
///
/// ```
/// # let store = entrocol::testing::empty_store();
/// let mut tx = store.begin()?;
/// let seen = tx.create_quotient_filter("seen", 1000, 1e-6)?;
/// seen.insert(&mut tx, "/index.html")?;
/// seen.insert(&mut tx, "/index.html")?;
/// assert!(seen.remove(&mut tx, "/index.html")?);
/// tx.commit()?;
///
/// let snapshot = store.snapshot();
/// let seen = snapshot.key_filter("seen")?;
/// assert_eq!((seen.name(), seen.capacity(), seen.false_positive_rate()), ("seen", 1000, 1e-6));
/// assert!(seen.contains(&snapshot, "/index.html")?);
/// assert_eq!((seen.len(&snapshot)?, seen.count(&snapshot, "/index.html")?), (1, 1));
/// # Ok::<(), entrocol::Error>(())
/// ```
///
/// # Errors
///
/// A method that takes a snapshot or a transaction fails with [`Error::Damaged`] if what it reads is
/// damaged, and as a [column's handle](crate::Column#errors) does if the filter is not there.
#[derive(Clone)]
pub struct StoredFilter {
    handle: Handle<FilterHead>,
    capacity: u64,
    rate: f64,
}

impl Transaction {
    /// Adds an empty counting filter, at the cost of [`create_map`](Self::create_map).
    /// [`drop_filter`](Self::drop_filter) has an example.
    ///
    /// # Errors
    /// Those of [`CountingFilter::new`](crate::CountingFilter::new) and `create_map`.
    pub fn create_counting_filter(
        &mut self,
        name: &str,
        capacity: u64,
        false_positive_rate: f64,
    ) -> Result<StoredFilter> {
        let head = |seed| FilterHead::counting(capacity, false_positive_rate, seed);
        Handle::create(self, Kind::CountingFilter, name, head).map(StoredFilter::new)
    }

    /// Adds an empty quotient filter, at the cost of [`create_map`](Self::create_map).
    /// [`StoredFilter`] has an example.
    ///
    /// # Errors
    /// Those of [`QuotientFilter::new`](crate::QuotientFilter::new) and `create_map`.
    pub fn create_quotient_filter(
        &mut self,
        name: &str,
        capacity: u64,
        false_positive_rate: f64,
    ) -> Result<StoredFilter> {
        let head = |seed| FilterHead::quotient(capacity, false_positive_rate, seed);
        Handle::create(self, Kind::QuotientFilter, name, head).map(StoredFilter::new)
    }

    /// Removes a filter of either kind. It costs and fails as [`drop_column`](Self::drop_column)
    /// does.
    ///
    /// ```
    /// # let store = entrocol::testing::empty_store();
    /// let mut tx = store.begin()?;
    /// tx.create_counting_filter("seen", 1000, 0.01)?;
    /// tx.drop_filter("seen")?;
    /// assert!(tx.key_filter("seen").is_err());
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn drop_filter(&mut self, name: &str) -> Result<()> {
        Handle::<FilterHead>::remove(self, name)
    }
}

impl Snapshot {
    /// The handle of a filter of either kind. It searches the names one by one. [`StoredFilter`] has
    /// an example. To test a column's rows, see [`filter`](Self::filter).
    ///
    /// # Errors
    /// [`Error::NotFound`], which lists the filters, or [`Error::Damaged`].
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
    /// [`Error::Limit`] if the filter is full. It then stays as it was, and the transaction goes on.
    /// [`Error::Invalid`] if keys were chosen to collide.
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
