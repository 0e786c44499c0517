//! Tuples: a few classes in a row make one number, and those numbers are written as digits.
//!
//! [`digits`](super::digits) waste too much on a handful of symbols, or where one dominates. Tuples
//! of those symbols are many and more even, so a column of flags gets a read without a branch too.
//! No class of such a column has an offset.

mod fit;
mod read;
mod tables;
#[cfg(test)]
mod tests;
mod write;

pub use tables::Tuples;
