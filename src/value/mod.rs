//! Column types, and the values that go in and out of them.

mod borrowed;
mod cell;
mod dynamic;
mod element;
mod kinds;
#[cfg(any(feature = "csv", feature = "arrow"))]
mod loose;
mod names;
mod owned;
mod stored;
mod sum;
mod types;

pub use borrowed::ValueRef;
pub(crate) use cell::{Cell, Form, f32_from_rank, f32_rank, f64_from_rank, f64_rank};
pub use dynamic::Value;
pub(crate) use element::{Borrowed, MAX_VALUE_BYTES};
pub use element::{Element, Input};
pub(crate) use kinds::Holds;
#[cfg(any(feature = "csv", feature = "arrow"))]
pub(crate) use loose::*;
pub(crate) use owned::OwnedCell;
pub(crate) use sum::Sum;
pub(crate) use types::UUID_BYTES;
pub use types::{ColumnType, DataType, TimeUnit};
