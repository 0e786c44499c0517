//! The paper's dynamic array, in memory and over a file alike.
//!
//! A [`Series`] is a column of any type. It keeps its rows as 64-bit keys in a [`lane`], whose
//! chunks each cover a fixed range of rows and hold segments of coded blocks. A [`rebuild`] fits
//! new models when the keys drift, and [`text`] gives strings their keys, with [`strings`] as its dictionary.
//!
//! Every part is shared behind an `Arc` and copied on write, so a clone is a snapshot. A part that
//! is stored is read, in place, when it is first needed.
//!
//! The files depend one way: [`rows`] and the small containers, then [`lane`] and [`strings`], then
//! [`rebuild`], then [`text`], then [`series`], and last its drivers: [`sweep`] for a store, and [`upkeep`] under
//! [`typed`] and [`independent`] in memory.

// First, since the documentation lists `Array`'s methods in the order of the modules.
mod typed;

mod bitmap;
mod counts;
mod fixed;
mod independent;
mod lane;
mod lazy;
mod paged;
mod predicate;
mod rebuild;
mod rows;
mod series;
mod strings;
mod sweep;
mod text;
mod upkeep;
mod work;
pub(crate) mod workers;

#[cfg(feature = "testing")]
pub(crate) mod testing;

pub(crate) use bitmap::Bitmap;
pub(crate) use independent::CellArray;
pub(crate) use lazy::Part;
pub(crate) use predicate::Predicate;
pub(crate) use rebuild::Effort;
pub(crate) use rows::{CHUNK_ROWS, MAX_ROWS, PAGE_ROWS};
#[cfg(any(feature = "csv", feature = "arrow"))]
pub(crate) use series::FlatStrings;
pub(crate) use series::{Scratch, Series, Skip};
pub(crate) use sweep::{Sweep, Terms};

pub(crate) mod api {
    pub use super::bitmap::Bitmap;
    pub use super::predicate::Predicate;
    pub use super::typed::Array;
}
