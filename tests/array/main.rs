//! The array in memory, through its public API.

mod fixed;
mod malformed;
mod oracle;
mod queries;
mod rebuilds;
