//! The map in memory.

use std::fmt;

use super::{Arrays, certain};
use crate::collections::head::Head;
use crate::collections::map::MapHead;
#[cfg(doc)]
use crate::error::Error;
use crate::error::Result;

/// A map from integers to integers that takes little more memory than it takes to tell which keys
/// it has and what their values are: log₂ C(U, n) + n·log₂ V bits, for n of U keys and V values.
///
/// While it is sparse it is a hash table that stores only a part of each key. Once it is dense it
/// is an array with a slot for each key. It grows, shrinks and changes between the two in bounded
/// steps, so every operation takes constant time, expected over the seed. A write that takes such a
/// step codes up to 65,536 rows.
///
/// ```
/// use entrocol::Map;
///
/// let mut ages = Map::new(999_999_999, 127);
/// assert_eq!(ages.insert(123_456_789, 41)?, None);
/// assert_eq!(ages.insert(123_456_789, 42)?, Some(41));
/// assert_eq!(ages.get(123_456_789)?, Some(42));
/// assert!(ages.insert(5, 128).is_err());
/// assert!(ages.iter().eq([(123_456_789, 42)]));
/// assert_eq!(ages.remove(123_456_789)?, Some(42));
/// # Ok::<(), entrocol::Error>(())
/// ```
///
/// Cloning is cheap: clones share what neither has changed.
#[derive(Clone)]
pub struct Map {
    head: MapHead,
    arrays: Arrays,
}

impl Map {
    /// An empty map for the keys `0..=max_key` and the values `0..=max_value`. Its size follows
    /// both limits, so make them tight.
    ///
    /// ```
    /// let map = entrocol::Map::new(999, 7);
    /// assert_eq!((map.max_key(), map.max_value()), (999, 7));
    /// assert!(map.is_empty());
    /// ```
    pub fn new(max_key: u64, max_value: u64) -> Self {
        Self::with_seed(max_key, max_value, rand::random())
    }

    /// As [`new`](Self::new), but it hashes the same way in every run. Whoever knows the seed can
    /// choose keys that collide, until an insertion is refused. Keys in the order of another map's
    /// [`iter`](Self::iter) collide too, if that map has the same seed and `max_key`.
    ///
    /// ```
    /// let [mut first, mut second] = [(); 2].map(|()| entrocol::Map::with_seed(999_999, 7, 42));
    /// for key in 0..50 {
    ///     first.insert(key, 1)?;
    ///     second.insert(key, 1)?;
    /// }
    /// assert!(first.iter().eq(second.iter()));
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn with_seed(max_key: u64, max_value: u64, seed: u64) -> Self {
        let head = MapHead::new(max_key, max_value, seed);
        Self { head, arrays: Arrays::new(head.rows()) }
    }

    /// The greatest key that it takes.
    pub fn max_key(&self) -> u64 {
        self.head.max_key()
    }

    /// The greatest value that it takes.
    pub fn max_value(&self) -> u64 {
        self.head.max_value
    }

    /// The number of keys.
    pub fn len(&self) -> u64 {
        self.head.len
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether it is an array with a slot for each key, or is turning into one.
    #[cfg(feature = "testing")]
    #[doc(hidden)]
    pub fn is_dense(&self) -> bool {
        self.head.is_dense()
    }

    /// The value of `key`, if it has one. It costs little more than one query of an array.
    ///
    /// # Errors
    /// [`Error::Limit`] if `key` is out of range.
    #[inline]
    pub fn get(&self, key: u64) -> Result<Option<u64>> {
        self.head.get(&self.arrays, key)
    }

    /// Gives `key` a value, in constant time, and returns the one that it had.
    ///
    /// # Errors
    /// [`Error::Limit`] if `key` or `value` is out of range, or for a key beyond the
    /// 2<sup>36</sup>th. [`Error::Invalid`] if keys were chosen to collide. Neither changes what the
    /// map holds.
    pub fn insert(&mut self, key: u64, value: u64) -> Result<Option<u64>> {
        self.head.set(&mut self.arrays, key, Some(value))
    }

    /// Removes `key`, in constant time, and returns the value that it had, if any.
    ///
    /// # Errors
    /// [`Error::Limit`] if `key` is out of range.
    pub fn remove(&mut self, key: u64) -> Result<Option<u64>> {
        self.head.set(&mut self.arrays, key, None)
    }

    /// Each key with its value, in no set order, in time that follows their number.
    pub fn iter(&self) -> impl Iterator<Item = (u64, u64)> {
        self.head.iter(&self.arrays).map(certain)
    }

    /// Finishes at once the resizing and coding that writes pay for bit by bit, which leaves the
    /// map at its smallest. It takes time that follows the number of keys.
    ///
    /// ```
    /// let mut map = entrocol::Map::new(999_999, 7);
    /// for key in 0..1000 {
    ///     map.insert(key, key % 8)?;
    /// }
    /// map.checkpoint()?;
    /// assert_eq!((map.len(), map.get(999)?), (1000, Some(7)));
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn checkpoint(&mut self) -> Result<()> {
        while self.head.step(&mut self.arrays)? {}
        self.arrays.checkpoint()
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut f = f.debug_struct("Map");
        f.field("max_key", &self.max_key()).field("max_value", &self.max_value()).field("len", &self.len()).finish()
    }
}
