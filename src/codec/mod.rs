//! The entropy code: slices in, values out, and no I/O.
//!
//! From the top down: a [`block`] turns a range of rows' *keys* into *symbols* by its model's
//! [`Mode`]. A [`sequence`] holds the symbols, each as a class and an offset in that class
//! ([`alphabet`]). The classes are parsed into [`words`] that a reader skips by table, or written as
//! [`digits`] that it sums, singly or in [`tuples`].
//!
//! Every decoder here is total: any bytes give some keys, in bounded time and without a panic.
//! Noticing damage is the job of the checksums above.

mod alphabet;
pub(crate) mod bits;
pub(crate) mod block;
mod decimal;
mod digits;
mod draft;
mod entries;
pub(crate) mod fit;
mod marks;
mod mode;
mod model;
mod narrow;
mod ordinals;
mod packed;
mod patches;
mod placeholders;
mod sequence;
pub(crate) mod simd;
mod tier;
mod tuples;
mod words;

pub(crate) use decimal::Float;
pub(crate) use entries::Entries;
pub(crate) use mode::{Layout, Mode};
pub(crate) use model::{Coder, Model, PATCH_BITS};
pub(crate) use packed::Packed;
pub(crate) use placeholders::Placeholders;

/// A seeded hash of one word, for tables that live only in memory.
#[inline(always)]
pub(crate) fn hash(word: u64, seed: u64) -> u64 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
    fold(word ^ seed, 0x9e37_79b9_7f4a_7c15).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// Maps a hash evenly onto `0..len`.
#[inline(always)]
pub(crate) fn reduce(hash: u64, len: usize) -> usize {
    ((u128::from(hash) * len as u128) >> 64) as usize
}
