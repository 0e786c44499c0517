//! Words: the paper's intervals. A Tunstall tree parses a run of classes into words, and one table
//! entry per word says how many symbols and offset bits it spans.
//!
//! The words, likeliest first, fall into four groups whose sizes are powers of two. A word is
//! written as a 2-bit group selector and an index in the group. The tables follow from a
//! few stored numbers by integer arithmetic alone, so every platform builds the same ones.
//!
//! ```text
//! selectors    0…01    overshoot    indexes →    ← offsets
//! ```
//!
//! A reader starts from the nearer end. The selectors tell it where the indexes end, and the
//! *overshoot* how many symbols the last word has too many.

mod fit;
mod read;
mod splice;
mod tables;
#[cfg(test)]
mod tests;
mod tree;
mod write;

pub use tables::Words;
