//! When a string can be looked up at once, and how the index of a large dictionary is built in steps.

use std::sync::{Arc, OnceLock};

use super::sizes::GROUP_PAGES;
use super::state::Strings;
use crate::error::Result;

/// The first write builds the index of a dictionary of at most so many pages and stored bytes, in a
/// few milliseconds. A larger one is indexed in steps, by a review.
const QUICK_PAGES: usize = 4 * GROUP_PAGES;
const QUICK_BYTES: u64 = 512 << 10;
/// Indexing a page counts as so many bytes of work, beside its text.
const PAGE_WORK: u64 = 4096;

impl Strings {
    /// Whether finding a string takes a bounded time.
    #[inline]
    pub(in crate::array) fn is_quick_to_search(&self) -> Result<bool> {
        Ok(self.is_indexed() || (self.pages() <= QUICK_PAGES && self.stored_bytes()? <= QUICK_BYTES))
    }

    /// Indexes one more page, and gives the work. It starts again if a string was freed meanwhile.
    pub(in crate::array) fn extend_index(&mut self) -> Result<u64> {
        let (mut index, number) = self.partial_index.take().unwrap_or_default();
        let bytes = self.index_page(&mut index, number)?;
        if number < self.used_pages()? {
            self.partial_index = Some((index, number + 1));
        } else {
            self.index = Arc::new(OnceLock::from(index));
        }
        Ok(PAGE_WORK + bytes as u64)
    }
}
