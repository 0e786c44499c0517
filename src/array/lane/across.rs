//! Reads one row of several lanes, so that their waits for memory overlap.

use super::chunk::Body;
use super::read::{Flight, loaded};
use super::segment::{Located, block_of};
use super::state::Lane;
use crate::array::rows::locate;
use crate::codec::block;
use crate::codec::simd::with_simd;
use crate::error::Result;

/// A processor keeps only a few dozen loads under way, and each lane starts several.
pub(in crate::array) const MAX_LANES_ACROSS: usize = 16;

impl Lane {
    /// Sets `keys` to the key of `row` in each of `lanes`, of which there are at most [`MAX_LANES_ACROSS`]. Each of
    /// the three steps is taken in all the lanes before the next, whose loads have come by then.
    pub fn get_across(lanes: &[&Self], row: u64, keys: &mut [u64]) -> Result<()> {
        let (index, at) = locate(row);
        with_simd!(|simd| {
            let mut flights = [None; MAX_LANES_ACROSS];
            let flights = &mut flights[..lanes.len()];
            for ((lane, flight), key) in lanes.iter().zip(&mut *flights).zip(&mut *keys) {
                let chunk = lane.chunk(index)?;
                match &chunk.body {
                    Body::Coded { model, segments } if at < chunk.len() && lane.pending.get(simd, row).is_none() => {
                        let coder = lane.models.coder(*model)?;
                        let bytes = loaded(chunk, segments)?.segment(simd, at)?;
                        simd.prefetch_lines(bytes.as_ptr(), 2);
                        *flight = Some(Flight { coder, bytes, block_rows: 0, at });
                    }
                    _ => *key = lane.get_alone(row)?,
                }
            }
            for Flight { bytes, block_rows, at, .. } in flights.iter_mut().flatten() {
                Located { block: *bytes, block_rows: *block_rows, at: *at } = block_of(simd, bytes, *at);
                simd.prefetch_lines(bytes.as_ptr(), block::LINES);
            }
            for (flight, key) in flights.iter().zip(keys) {
                if let Some(Flight { coder, bytes, block_rows, at }) = *flight {
                    *key = block::get(simd, coder, bytes, block_rows, at);
                }
            }
            Ok(())
        })
    }
}
