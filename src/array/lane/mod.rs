//! A lane: an array of 64-bit keys. Rows past its end read as zero.
//!
//! The way to a row has a fixed height: page, chunk, segment, block, word.
//!
//! | A key is | When it is |
//! | --- | --- |
//! | *pending* | In an update that is logged, and waits beside the chunks for a sweep |
//! | *settled* | In a chunk, of any form. A pending key of the same row hides it. |
//! | *staged* | In a chunk that a bulk load has filled, and that waits for a model |

mod across;
mod batch;
mod bookmark;
mod chunk;
mod directory;
mod drift;
mod edit;
mod flight;
mod listing;
mod models;
mod overwrite;
mod pending;
mod read;
mod segment;
mod segments;
mod state;
mod stored;
mod tally;
mod write;

pub(super) use across::{Across, MAX_LANES_ACROSS};
pub(super) use bookmark::{Bookmark, Stage};
pub(super) use chunk::{Body, Bounds, Chunk, Encoder};
pub(super) use drift::{Bias, Drift};
pub(super) use models::{BLANK, ModelId};
pub(super) use overwrite::Overwritten;
pub(super) use read::Tile;
pub(super) use state::{CHUNK_WORK, Lane, Traits, UPDATE_WORK};
pub(super) use tally::{MAX_EXTRAS, Tally};
