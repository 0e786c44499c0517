//! Tables in and out of other formats, each behind a feature.

#[cfg(feature = "arrow")]
pub mod arrow;
#[cfg(any(feature = "csv", feature = "arrow"))]
mod batches;
#[cfg(feature = "arrow")]
mod convert;
#[cfg(feature = "csv")]
pub mod csv;
#[cfg(feature = "cli")]
pub mod files;
#[cfg(all(feature = "testing", feature = "jsonl"))]
pub mod fuzz;
#[cfg(feature = "jsonl")]
pub mod jsonl;
#[cfg(feature = "parquet")]
pub mod parquet;
#[cfg(any(feature = "csv", feature = "arrow"))]
mod pool;
mod quote;
#[cfg(feature = "csv")]
mod signs;
#[cfg(any(feature = "csv", feature = "arrow"))]
mod target;
#[cfg(feature = "text")]
pub mod text;
#[cfg(any(feature = "csv", feature = "arrow"))]
mod transfer;
#[cfg(feature = "csv")]
mod unpack;
#[cfg(any(feature = "csv", feature = "arrow"))]
mod watched;
#[cfg(feature = "xlsx")]
pub mod xlsx;

#[cfg(feature = "cli")]
pub use {
    convert::exactly as convert_exactly, csv::export::export_rows, text::json::printable_json,
    text::printable::printable,
};

pub(crate) mod api {
    #[cfg(feature = "arrow")]
    pub use super::arrow;
    #[cfg(feature = "csv")]
    pub use super::csv;
    #[cfg(feature = "jsonl")]
    pub use super::jsonl;
    #[cfg(feature = "parquet")]
    pub use super::parquet;
    #[cfg(feature = "text")]
    pub use super::text;
    #[cfg(any(feature = "csv", feature = "arrow"))]
    pub use super::transfer::Transfer;
    #[cfg(feature = "xlsx")]
    pub use super::xlsx;
}
