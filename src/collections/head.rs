//! What the map and the filters have in common.

use super::cells::ARRAYS;

/// The most keys in a map, or copies of keys in a filter. Their tables then fit an array.
pub(super) const MAX_KEYS: u64 = 1 << 36;

/// All of a collection but its cells.
pub(super) trait Head: Copy {
    /// The rows that each of its arrays needs at least.
    fn rows(&self) -> [u64; ARRAYS];

    fn write(&self, out: &mut Vec<u8>);

    /// `None` unless `bytes` are exactly one sound head.
    fn read(bytes: &[u8]) -> Option<Self>;
}
