//! What the map and the filters have in common.

use super::cells::ARRAYS;
use crate::wire::{Malformed, Parsed, Reader};

/// The most keys in a map, or copies of keys in a filter. Their tables then fit an array.
pub(super) const MAX_KEYS: u64 = 1 << 36;

/// All of a collection but its cells.
pub(super) trait Head: Copy {
    /// The rows that each of its arrays needs at least.
    fn rows(&self) -> [u64; ARRAYS];

    fn write(&self, out: &mut Vec<u8>);

    /// Refuses `bytes` unless they are exactly one sound head.
    fn read(bytes: &[u8]) -> Parsed<Self>;
}

#[inline]
pub(super) fn read_u64(reader: &mut Reader<'_>, name: &'static str) -> Parsed<u64> {
    // Each lookup reads the head, so the field is named only once it has failed.
    reader.array().map_or_else(|| reader.field(name).array(), Ok).map(u64::from_le_bytes)
}

#[inline]
pub(super) fn check_end(reader: &Reader<'_>) -> Parsed<()> {
    Malformed::unless(reader.0.is_empty(), "number of bytes left over", reader.0.len(), "be 0")
}
