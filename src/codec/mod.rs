//! The entropy code: slices in, values out, and no I/O.
//!
//! From the top down: a [`block`] turns a range of rows' *keys* into *symbols* by its model's
//! [`Mode`]. Its *sequence* holds the symbols, each as a class and an offset in that class
//! ([`alphabet`]). The model's [`spelling`] is the entropy code of the classes.
//! [`text`] stands apart from those, and codes strings in their own rows.
//!
//! Every decoder here is total: any bytes give some keys, in bounded time and without a panic.
//! Noticing damage is the job of the checksums above.

mod alphabet;
pub(crate) mod bits;
pub(crate) mod block;
pub(crate) mod fit;
mod hash;
mod mode;
mod model;
mod packed;
mod placeholders;
pub(crate) mod simd;
mod spelling;
#[cfg(test)]
mod testing;
pub(crate) mod text;

pub(crate) use hash::{hash, reduce};
#[cfg(any(test, feature = "testing"))]
pub(crate) use mode::Basis;
pub(crate) use mode::{Entries, Float, Layout, Mode};
pub(crate) use model::{Coder, Model, PATCH_BITS};
pub(crate) use packed::Packed;
pub(crate) use placeholders::Placeholders;
