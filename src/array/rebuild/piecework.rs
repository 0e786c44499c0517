//! How far a paced rebuild has got within one chunk.

use std::collections::VecDeque;

use super::survey::Cursor;
use crate::array::lane::{Chunk, Encoder, ModelId};
use crate::codec::Mode;
use crate::codec::fit::Triage;

/// The updates to rows that were copied already, each a row of the chunk and its key.
pub(super) type Redo = VecDeque<(usize, u64)>;

pub(super) enum Piecework {
    /// Choosing the chunk's mode.
    Triage {
        triage: Triage,
        /// `None` once the end is reached. Rows appended later are not waited for.
        next_row: Option<usize>,
    },
    /// Counting its symbols under the survey's mode of this `number`.
    Count { number: u8, mode: Mode, cursor: Cursor },
    /// Building its replacement.
    Encode { model: ModelId, encoder: Box<Encoder>, redo: Redo },
    /// Bringing the replacement up to date.
    Redo { model: ModelId, chunk: Chunk, redo: Redo, expected_rows: usize },
}
