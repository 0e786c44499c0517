//! Reads the own text: one row, or rows in order.

use super::shelf::Shelved;
use super::state::{OwnText, model_of};
use crate::array::rows::locate;
use crate::codec::simd::{Simd, with_simd};
use crate::codec::text::{Block, TextModel};
use crate::error::Result;

/// A block of short strings spans about so many lines of the cache.
const BLOCK_LINES: usize = 6;

/// A row, in its block.
#[derive(Clone, Copy)]
struct Found<'a> {
    page: &'a Shelved,
    model: &'a TextModel,
    block: Block<'a>,
    place: usize,
}

impl OwnText {
    #[inline(always)]
    fn page_of(&self, chunk: usize, at: usize) -> Result<Option<&Shelved>> {
        let shelf = self.shelf(chunk)?;
        Ok(shelf.get(shelf.partition_point(|page| usize::from(page.last) < at)))
    }

    #[inline(always)]
    fn find(&self, simd: Simd, row: u64) -> Result<Option<Found<'_>>> {
        let (chunk, at) = locate(row);
        let Some(shelved) = self.page_of(chunk, at)? else { return Ok(None) };
        let page = shelved.page()?;
        let number = page.find(at);
        // The row's code comes from memory while the block's header does.
        simd.prefetch_lines(page.guess_code(number, at), 2);
        let block = page.block(number).ok_or_else(|| shelved.undecodable())?;
        let model = model_of(&self.models, shelved)?;
        Ok(block.find(at).map(|place| Found { page: shelved, model, block, place }))
    }

    /// Fills `out` with the string of `row`, and says whether it has one.
    #[inline]
    pub fn get(&self, row: u64, out: &mut Vec<u8>) -> Result<bool> {
        with_simd!(|simd| {
            let Some(Found { page, model, block, place }) = self.find(simd, row)? else { return Ok(false) };
            block.read(model, place, usize::MAX, out).ok_or_else(|| page.undecodable())?;
            Ok(true)
        })
    }

    /// Starts to load the block of `row`. Any damage is left for the read to report.
    pub fn prefetch(&self, row: u64) {
        let (chunk, at) = locate(row);
        if let Ok(Some(Ok(page))) = self.page_of(chunk, at).map(|shelved| shelved.map(Shelved::page)) {
            with_simd!(|simd| simd.prefetch_lines(page.bytes_from(page.find(at)).as_ptr(), BLOCK_LINES));
        }
    }
}

/// Reads any rows, and is quickest when each is the next that has a string.
pub(in crate::array::text) struct Cursor<'a> {
    own: &'a OwnText,
    /// The row that was read last, with its chunk. If its block shares, `string` has all of it.
    last: Option<(usize, Found<'a>)>,
    string: Vec<u8>,
}

impl<'a> Cursor<'a> {
    pub fn new(own: &'a OwnText) -> Self {
        Self { own, last: None, string: Vec::new() }
    }

    /// The string of `row`, if it has one: all of it, or a start of at least `limit` bytes.
    #[inline]
    pub fn read(&mut self, row: u64, limit: usize) -> Result<Option<&[u8]>> {
        with_simd!(|simd| {
            let (chunk, at) = locate(row);
            let step = self.last.as_ref().filter(|(last_chunk, _)| *last_chunk == chunk).and_then(|(_, last)| {
                [1, 0]
                    .into_iter()
                    .find(|step| last.place + step < last.block.len() && last.block.row(last.place + step) == at)
            });
            match (step, &mut self.last) {
                (Some(step), Some((_, last))) => last.place += step,
                _ => self.last = self.own.find(simd, row)?.map(|found| (chunk, found)),
            }
            let is_next = step == Some(1);
            let Some((_, Found { page, model, block, place })) = &self.last else { return Ok(None) };
            let read = match (block.shares(), is_next) {
                (true, true) => block.read_next(model, *place, &mut self.string),
                (true, false) => block.read(model, *place, usize::MAX, &mut self.string),
                (false, _) => block.read(model, *place, limit, &mut self.string),
            };
            if read.is_none() {
                let error = page.undecodable();
                self.last = None;
                return Err(error);
            }
            Ok(Some(&self.string[..]))
        })
    }
}
