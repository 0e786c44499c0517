//! The sizes that the string table's format fixes.

/// The most for which a slot fits a byte.
pub(super) const PAGE_STRINGS: usize = 256;
/// Few enough that storing a group again, for one changed page, writes about a kilobyte.
pub(super) const GROUP_PAGES: usize = 64;
/// A longer string is stored alone, so that changing a page moves a bounded number of bytes.
pub(in crate::array) const MAX_INLINE_BYTES: usize = 2048;
