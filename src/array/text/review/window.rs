//! The rows that one step of a review takes.

use crate::array::lane::{Body, Lane};
use crate::array::rows::{first_row, locate};
use crate::array::text::key::OWN;
use crate::array::text::state::text_work;
use crate::error::Result;

/// A step takes at most so many rows, and ends early once it has read so much text. That is about a
/// millisecond, and enough that cutting a page at either end adds little.
const WINDOW_ROWS: usize = 4096;
pub(super) const WINDOW_BYTES: usize = 128 << 10;

pub(super) enum Window {
    /// One key, which is not that of own text, for so many rows.
    Same { key: u64, rows: u64 },
    /// The keys of some rows of one chunk.
    Keys(Vec<u64>),
}

/// The settled rows from `start` on, of which there must be one.
pub(super) fn window(lane: &Lane, start: u64) -> Result<Window> {
    let (index, at) = locate(start);
    let chunk = lane.chunk(index)?;
    Ok(match chunk.body {
        Body::Constant(key) if key != OWN => {
            Window::Same { key, rows: lane.len().min(first_row(index + lane.alike(index))) - start }
        }
        _ => Window::Keys(keys_from(lane, index, at)?),
    })
}

pub(super) fn keys_from(lane: &Lane, index: usize, at: usize) -> Result<Vec<u64>> {
    let mut keys = Vec::new();
    lane.decode_settled(index, at..lane.chunk(index)?.len().min(at + WINDOW_ROWS), &mut keys)?;
    Ok(keys)
}

/// The work of going through so many rows, and so much text.
pub(super) fn work_for(rows: usize, plain_bytes: usize) -> u64 {
    rows as u64 + text_work(plain_bytes as u64) + 1
}
