//! The array in memory, through its public API.

mod fixed;
mod oracle;
mod queries;
mod rebuilds;
