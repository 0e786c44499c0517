//! Digits: each class as one digit of a fixed width, or as an escape and a second digit.
//!
//! ```text
//! first digits    second digits →  zeros  ← offsets
//! ```
//!
//! A row's first digit is at a known place, and the offset bits before it are a sum over nibbles,
//! which a kernel takes without a branch. So this is far quicker than [`words`](super::words), but
//! it is as small only where classes can be cut to about equal shares.

mod fit;
mod read;
mod tables;
#[cfg(test)]
mod tests;
mod write;

pub use fit::classes_within;
pub use read::Spot;
pub use tables::{DigitParams, Digits};
