//! The array in memory, through its public API.

mod fixed;
mod malformed;
mod oracle;
mod ordered;
mod queries;
mod rebuilds;
