//! What a store can hold. A call that would pass a limit fails at once with [`Error::Limit`], and
//! changes nothing.
//!
//! A transaction has no limit of its own: what outgrows memory goes to free space in the file.
//!
//! ```
//! use entrocol::{Array, Error, limits};
//!
//! let refused = Array::<u8>::new().resize(limits::MAX_ROWS + 1, 0);
//! assert!(matches!(refused, Err(Error::Limit { limit: limits::MAX_ROWS, .. })));
//! ```
//!
//! [`Error::Limit`]: crate::Error::Limit

/// The most rows in a column: 2<sup>40</sup>.
pub const MAX_ROWS: u64 = crate::array::MAX_ROWS;

/// The most columns, maps and filters in a store, taken together.
pub const MAX_COLUMNS: u64 = 16_384;

/// The longest name, in bytes of UTF-8.
pub const MAX_NAME_BYTES: u64 = 1024;

/// The longest string or byte string: 16 MiB.
pub const MAX_VALUE_BYTES: u64 = crate::value::MAX_VALUE_BYTES;
