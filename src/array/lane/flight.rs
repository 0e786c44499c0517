//! A read of one row in three steps, between which its loads come from memory while other reads go on.

use super::segment::{Located, block_of};
use super::segments::Segments;
use crate::codec::simd::Simd;
use crate::codec::{Coder, block};
use crate::error::Result;

#[derive(Clone, Copy)]
pub(super) struct Flight<'a> {
    coder: Coder<'a>,
    /// The row's segment, and then its block.
    bytes: &'a [u8],
    block_rows: usize,
    /// The row's place in its chunk, and then in its block.
    at: usize,
}

impl<'a> Flight<'a> {
    /// Finds the segment of row `at`, and starts to load its table.
    #[inline(always)]
    pub fn start(simd: Simd, coder: Coder<'a>, segments: &'a Segments, at: usize) -> Result<Self> {
        let aim = segments.aim(simd, at)?;
        aim.prefetch_table(simd);
        Ok(Self { coder, bytes: aim.bytes, block_rows: 0, at })
    }

    /// Finds the block, and starts to load it.
    #[inline(always)]
    pub fn approach(&mut self, simd: Simd) {
        Located { block: self.bytes, block_rows: self.block_rows, at: self.at } = block_of(simd, self.bytes, self.at);
        block::prefetch(simd, self.coder, self.bytes, self.at);
    }

    #[inline(always)]
    pub fn key(&self, simd: Simd) -> u64 {
        block::get(simd, self.coder, self.bytes, self.block_rows, self.at)
    }
}
