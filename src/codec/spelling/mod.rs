//! Spellings: the entropy codes of a sequence's classes.
//!
//! Each is a folder with its `tables`, `read`, `write`, `fit` and `tests`, which implement the traits
//! of [`seam`]. Only [`any`] lists them, and nothing above it names one.

mod any;
mod costs;
mod digits;
mod seam;
mod spelt;
mod tuples;
mod words;

pub(super) use any::with_spelling;
pub use any::{AnyPlan, AnySpelling, Drafts};
pub use seam::{Change, Counted, Decode, Encode, Outline, Profile, Spelling, Splice, Target};
pub use spelt::{LINES, Spelt, TARGET_BITS, TARGET_BYTES};
