//! Tables in and out of other formats, each behind a feature. This layer uses the public API of the store alone.

#[cfg(feature = "arrow")]
pub mod arrow;
#[cfg(any(feature = "csv", feature = "arrow"))]
mod batches;
#[cfg(feature = "csv")]
pub mod csv;
#[cfg(feature = "parquet")]
pub mod parquet;
#[cfg(any(feature = "csv", feature = "arrow"))]
mod target;
#[cfg(feature = "text")]
pub mod text;

pub(crate) mod api {
    #[cfg(any(feature = "csv", feature = "arrow"))]
    pub use super::Transfer;
    #[cfg(feature = "arrow")]
    pub use super::arrow;
    #[cfg(feature = "csv")]
    pub use super::csv;
    #[cfg(feature = "parquet")]
    pub use super::parquet;
    #[cfg(feature = "text")]
    pub use super::text;
}

/// What an import or an export did.
#[cfg(any(feature = "csv", feature = "arrow"))]
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Transfer {
    /// How many rows were read or written.
    pub rows: u64,
    /// What was guessed, changed or left out, one line each, for a person to read.
    pub notes: Vec<String>,
}

#[cfg(any(feature = "csv", feature = "arrow"))]
fn read_error(source: std::io::Error) -> crate::Error {
    crate::Error::Io { action: "read", path: "the input".into(), source }
}

#[cfg(any(feature = "csv", feature = "arrow"))]
fn write_error(source: std::io::Error) -> crate::Error {
    crate::Error::Io { action: "write", path: "the output".into(), source }
}
