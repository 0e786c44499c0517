//! The filters in memory.

use std::fmt;

use super::{Arrays, certain};
use crate::collections::filter::FilterHead;
use crate::collections::head::Head;
use crate::collections::key::FilterKey;
#[cfg(doc)]
use crate::error::Error;
use crate::error::Result;

/// An approximate multiset that can delete, for false-positive rates of about 0.005 and up. It keeps
/// a counter for each fingerprint in an [`Array`](crate::Array), and a lookup is one query of it.
///
/// ```
/// use entrocol::CountingFilter;
///
/// let mut filter = CountingFilter::new(1000, 0.01)?;
/// filter.insert("pear")?;
/// filter.insert("pear")?;
/// assert_eq!(filter.count("pear"), 2);
/// assert!(filter.remove("pear")? && filter.contains("pear"));
/// # Ok::<(), entrocol::Error>(())
/// ```
///
/// The least rate that it takes is 0.0001. Cloning is cheap: clones share what neither has changed.
#[derive(Clone)]
pub struct CountingFilter {
    head: FilterHead,
    arrays: Arrays,
}

/// An approximate multiset that can delete, for small false-positive rates. It keeps a sorted table
/// of fingerprints' remainders in an [`Array`](crate::Array), in under log₂(1/ε) + 3 bits a key at
/// the usual rates.
///
/// ```
/// use entrocol::QuotientFilter;
///
/// let mut filter = QuotientFilter::new(1000, 1e-6)?;
/// filter.insert(42u64)?;
/// assert!(filter.contains(42u64));
/// assert!(filter.remove(42u64)? && !filter.contains(42u64));
/// # Ok::<(), entrocol::Error>(())
/// ```
///
/// The least rate that it takes is 2<sup>-32</sup>. Cloning is cheap: clones share what neither has
/// changed.
#[derive(Clone)]
pub struct QuotientFilter {
    head: FilterHead,
    arrays: Arrays,
}

fn arrays_for(head: &FilterHead) -> Arrays {
    const SAMPLE_ROWS: u64 = 4096;
    let mut arrays = Arrays::new(head.rows());
    arrays.0[0].expect(SAMPLE_ROWS, &head.sample(SAMPLE_ROWS));
    arrays
}

macro_rules! filter {
    ($filter:ident, $head:path) => {
        impl $filter {
            /// An empty filter for up to `capacity` keys. When it is full, it takes an absent key
            /// for present with a chance of `false_positive_rate`, and before that less often. It
            /// takes little memory until keys come.
            ///
            /// # Errors
            /// [`Error::Invalid`] for a rate under the filter's least or not under 1, and
            /// [`Error::Limit`] for a filter that is too large.
            pub fn new(capacity: u64, false_positive_rate: f64) -> Result<Self> {
                Self::with_seed(capacity, false_positive_rate, rand::random())
            }

            /// As [`new`](Self::new), but it hashes the same way in every run. Whoever knows the seed
            /// can choose keys that collide.
            ///
            /// ```
            #[doc = concat!("let mut filter = entrocol::", stringify!($filter), "::with_seed(2, 0.01, 42)?;")]
            /// assert_eq!((filter.capacity(), filter.false_positive_rate()), (2, 0.01));
            /// assert!(filter.is_empty());
            /// filter.insert(1u8)?;
            /// filter.insert(2u8)?;
            /// assert!(filter.insert(3u8).is_err());
            /// filter.checkpoint()?;
            /// assert_eq!((filter.len(), filter.count(1u8)), (2, 1));
            /// # Ok::<(), entrocol::Error>(())
            /// ```
            pub fn with_seed(capacity: u64, false_positive_rate: f64, seed: u64) -> Result<Self> {
                let head = $head(capacity, false_positive_rate, seed)?;
                Ok(Self { head, arrays: arrays_for(&head) })
            }

            /// The most keys that it takes.
            pub fn capacity(&self) -> u64 {
                self.head.capacity
            }

            /// The rate that it was made for.
            pub fn false_positive_rate(&self) -> f64 {
                self.head.rate
            }

            /// The number of keys, each counted as often as it is in.
            pub fn len(&self) -> u64 {
                self.head.len
            }

            /// Whether there are no keys.
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// True if `key` is in, and now and then if it is not. It takes constant time.
            #[inline]
            pub fn contains(&self, key: impl FilterKey) -> bool {
                self.count(key) > 0
            }

            /// How often `key` is in, plus the keys that share its fingerprint, so never too few. It
            /// costs what [`contains`](Self::contains) does.
            #[inline]
            pub fn count(&self, key: impl FilterKey) -> u64 {
                certain(self.head.count(&self.arrays, key))
            }

            /// Adds `key` once more, in constant time.
            ///
            /// # Errors
            /// [`Error::Limit`] if the filter is full, or [`Error::Invalid`] if keys were chosen to
            /// collide. It then stays as it was.
            pub fn insert(&mut self, key: impl FilterKey) -> Result<()> {
                self.head.insert(&mut self.arrays, key)
            }

            /// Takes `key` out once, in constant time, and says whether its fingerprint was there.
            ///
            /// Remove only keys that are in. Any other that is a false positive takes out a key with
            /// the same fingerprint, which the filter then denies.
            pub fn remove(&mut self, key: impl FilterKey) -> Result<bool> {
                self.head.remove(&mut self.arrays, key)
            }

            /// Finishes at once the coding that writes pay for bit by bit, which leaves the filter at
            /// its smallest. It takes time that follows the capacity.
            pub fn checkpoint(&mut self) -> Result<()> {
                self.arrays.checkpoint()
            }
        }

        impl fmt::Debug for $filter {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($filter))
                    .field("capacity", &self.capacity())
                    .field("false_positive_rate", &self.false_positive_rate())
                    .field("len", &self.len())
                    .finish()
            }
        }
    };
}

filter!(CountingFilter, FilterHead::counting);
filter!(QuotientFilter, FilterHead::quotient);
