//! A storage engine for database columns.

mod error;
mod extent;
mod value;
mod wire;

mod array;
mod codec;
mod collections;
mod interop;
mod storage;
mod store;

pub use array::api::*;
pub use collections::api::*;
pub use error::{Error, Result};
pub use interop::api::*;
pub use store::api::*;
pub use value::{ColumnType, DataType, Element, Input, TimeUnit, Value};

/// Hooks for this project's own tests and fuzzers. Not part of the stable API.
#[cfg(feature = "testing")]
#[doc(hidden)]
pub mod testing {
    pub use crate::array::testing::*;
    pub use crate::store::testing::*;
}
