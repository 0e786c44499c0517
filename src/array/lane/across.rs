//! Reads one row of several lanes, so that their waits for memory overlap.
//!
//! A processor looks only some hundred instructions ahead. So each step is a short loop over the lanes, and
//! the loads that are sure to miss are started side by side.

use super::chunk::Body;
use super::flight::Flight;
use super::read::loaded;
use super::state::Lane;
use crate::array::rows::locate;
use crate::codec::simd::Simd;
use crate::error::Result;

/// A processor keeps only a few dozen loads under way, and each lane starts several.
pub(in crate::array) const MAX_LANES_ACROSS: usize = 16;
/// A lane's block is decoded so many lanes after its load began.
const LAG: usize = 4;

/// One row of up to [`MAX_LANES_ACROSS`] lanes.
pub(in crate::array) struct Across<'a> {
    /// `None` where the key is known already.
    flights: [Option<Flight<'a>>; MAX_LANES_ACROSS],
    keys: [u64; MAX_LANES_ACROSS],
    len: usize,
}

impl<'a> Across<'a> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { flights: [None; MAX_LANES_ACROSS], keys: [0; MAX_LANES_ACROSS], len: 0 }
    }

    /// Finds the segments of `row` in `lanes`, and starts to load them.
    #[inline(always)]
    pub fn start(&mut self, simd: Simd, lanes: impl ExactSizeIterator<Item = &'a Lane>, row: u64) -> Result<()> {
        let (index, at) = locate(row);
        self.len = lanes.len();
        let mut found = [None; MAX_LANES_ACROSS];
        for ((lane, found), key) in lanes.zip(&mut found).zip(&mut self.keys) {
            let chunk = lane.chunk(index)?;
            match &chunk.body {
                Body::Coded { model, segments } if at < chunk.len() && lane.pending.get(simd, row).is_none() => {
                    let segments = loaded(chunk, segments)?;
                    simd.prefetch_lines(segments, size_of_val(segments).div_ceil(64));
                    *found = Some((lane.models.coder(*model)?, segments));
                }
                _ => *key = lane.get_alone(row)?,
            }
        }
        for (flight, found) in self.flights[..self.len].iter_mut().zip(&found) {
            if let Some((coder, segments)) = *found {
                *flight = Some(Flight::start(simd, coder, segments, at)?);
            }
        }
        Ok(())
    }

    /// The keys, in the order of the lanes.
    #[inline(always)]
    pub fn finish(&mut self, simd: Simd) -> &[u64] {
        let flights = &mut self.flights[..self.len];
        for step in 0..flights.len() + LAG {
            if let Some(Some(flight)) = flights.get_mut(step) {
                flight.approach(simd);
            }
            if let Some(Some(flight)) = flights.get(step.wrapping_sub(LAG)) {
                self.keys[step - LAG] = flight.key(simd);
            }
        }
        &self.keys[..self.len]
    }
}
