//! Blocks: a few hundred bytes that hold a range of rows, however many fit.
//!
//! ```text
//! amendments?    marks, unless dense    posts or a line, unless direct    sequence
//! ```

mod amendments;
mod draft;
mod edit;
mod parts;
mod patches;
mod read;
mod sequence;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use edit::{Edit, MIN_BYTES, set};
pub(crate) use read::{decode, decode_entries, get, marks, prefetch, prefetch_by_guess};
pub(crate) use writer::Writer;

pub(crate) use super::spelling::{LINES, TARGET_BYTES};
