//! Changes one row of a block.

use super::read::get_in_any_mode;
use super::sequence::{Spliced, splice};
use crate::codec::mode::Layout;
use crate::codec::model::Coder;
use crate::codec::simd::{Simd, with_simd};
use crate::codec::spelling::{TARGET_BYTES, Target};

/// A block under this size joins a neighbour, if the two fit one.
pub const MIN_BYTES: usize = TARGET_BYTES / 4;
/// A dense block over this size splits. The writer's blocks stay under it.
const MAX_BYTES: usize = TARGET_BYTES * 3;

/// What [`set`] did.
pub enum Edit {
    InPlace,
    /// The buffer holds the block's replacement.
    Replaced,
    /// Nothing yet: the block must be decoded, changed and written again.
    Rewrite,
}

/// Sets `row` of a block of `len` rows, or appends one if `row` is `len`. Gives the old key,
/// which for an append means nothing.
pub fn set(
    simd: Simd,
    coder: Coder<'_>,
    bytes: &mut [u8],
    len: usize,
    row: usize,
    key: u64,
    out: &mut Vec<u8>,
) -> (u64, Edit) {
    let mode = &coder.model.mode;
    if mode.layout != Layout::Dense || mode.deltas {
        let old = get_in_any_mode(coder, bytes, row);
        // A row that the marks already imply can be appended for free.
        let unchanged = old == key && (row < len || mode.layout != Layout::Dense);
        return (old, if unchanged { Edit::InPlace } else { Edit::Rewrite });
    }
    let (old, spliced) =
        with_simd!(simd => |simd| splice(simd, coder, bytes, Target { at: row, len }, mode.swap(key), out));
    let edit = match spliced {
        Spliced::InPlace => Edit::InPlace,
        Spliced::Replaced if out.len() <= MAX_BYTES && row < mode.max_entries() => Edit::Replaced,
        Spliced::Replaced | Spliced::Refused => Edit::Rewrite,
    };
    (mode.swap(old), edit)
}
