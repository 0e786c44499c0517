//! The set in memory.

use std::fmt;

use super::Map;
use crate::error::Result;

/// A set of integers in little more than log₂ C(U, n) bits, for n of U keys. It is a [`Map`] with
/// one possible value, and has its costs and errors.
///
/// ```
/// let mut seen = entrocol::Set::new(999_999);
/// assert!(seen.insert(7)? && !seen.insert(7)?);
/// assert!(seen.contains(7)? && !seen.contains(8)?);
/// assert!(seen.insert(seen.max_key() + 1).is_err());
/// seen.checkpoint()?;
/// assert!(seen.len() == 1 && seen.iter().eq([7]));
/// assert!(seen.remove(7)? && seen.is_empty());
/// # Ok::<(), entrocol::Error>(())
/// ```
#[derive(Clone)]
pub struct Set(Map);

impl Set {
    /// An empty set for the keys `0..=max_key`.
    pub fn new(max_key: u64) -> Self {
        Self(Map::new(max_key, 0))
    }

    /// As [`new`](Self::new), but it hashes the same way in every run. See [`Map::with_seed`].
    pub fn with_seed(max_key: u64, seed: u64) -> Self {
        Self(Map::with_seed(max_key, 0, seed))
    }

    /// The greatest key that it takes.
    pub fn max_key(&self) -> u64 {
        self.0.max_key()
    }

    /// The number of keys.
    pub fn len(&self) -> u64 {
        self.0.len()
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether `key` is in the set, at the cost of [`Map::get`] and with its errors.
    #[inline]
    pub fn contains(&self, key: u64) -> Result<bool> {
        Ok(self.0.get(key)?.is_some())
    }

    /// Adds `key`, and says whether it is new. It costs, and fails, as [`Map::insert`] does.
    pub fn insert(&mut self, key: u64) -> Result<bool> {
        Ok(self.0.insert(key, 0)?.is_none())
    }

    /// Removes `key`, and says whether it was there. It costs, and fails, as [`Map::remove`] does.
    pub fn remove(&mut self, key: u64) -> Result<bool> {
        Ok(self.0.remove(key)?.is_some())
    }

    /// Each key, in no set order, in time that follows their number.
    pub fn iter(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|(key, _)| key)
    }

    /// Leaves the set at its smallest, as [`Map::checkpoint`] does.
    pub fn checkpoint(&mut self) -> Result<()> {
        self.0.checkpoint()
    }
}

impl fmt::Debug for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Set").field("max_key", &self.max_key()).field("len", &self.len()).finish()
    }
}
