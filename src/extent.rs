//! The seam between the arrays and the page file. Neither knows the other; both know this.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;

use crate::error::{Error, Result};

/// A run of bytes in the page file, as its parent names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Extent {
    pub offset: u64,
    pub len: u32,
    /// CRC-32 of the bytes. For a chunk it covers the header, which holds the rest's checksums.
    pub crc: u32,
}

impl Extent {
    pub fn range(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.len.into())
    }
}

/// Where stored bytes come from.
pub(crate) trait Source: Send + Sync {
    /// The bytes of `extent`, unchecked. An extent outside the file is an error.
    fn fetch(&self, extent: Extent) -> Result<Bytes>;

    /// Says that all of `extent` is about to be read, so that it can come from the disk in one go.
    /// Otherwise only the pages that are touched are read.
    fn expect(&self, _extent: Extent) {}

    /// The error for bad bytes at `offset`.
    fn damaged(&self, offset: u64, reason: &str) -> Error;

    /// The bytes of `extent`, checked against its checksum.
    fn fetch_checked(&self, extent: Extent) -> Result<Bytes> {
        self.expect(extent);
        let bytes = self.fetch(extent)?;
        if crc32fast::hash(&bytes) != extent.crc {
            return Err(self.damaged(extent.offset, "the checksum does not match"));
        }
        Ok(bytes)
    }
}

/// A sink to store parts in as soon as they are made. Without one, they stay in the heap.
pub(crate) type Outlet<'a> = Option<&'a mut (dyn Sink + 'static)>;

/// Where new bytes go.
pub(crate) trait Sink {
    /// Stores `bytes` and returns their offset. They can be fetched once this returns.
    fn put(&mut self, bytes: &[u8]) -> Result<u64>;

    /// Reads back what `put` stored.
    fn source(&self) -> Arc<dyn Source>;

    /// Whether a part that is already stored at `extent` should be stored again.
    fn wants_moved(&self, extent: Extent) -> bool;

    /// Stores `bytes` under a checksum of them all.
    fn put_checked(&mut self, bytes: &[u8]) -> Result<Extent> {
        Error::check_limit("a stored part's size", bytes.len() as u64, u32::MAX.into())?;
        Ok(Extent { offset: self.put(bytes)?, len: bytes.len() as u32, crc: crc32fast::hash(bytes) })
    }
}
