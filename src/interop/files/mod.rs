//! Imports a file of any format, or several files as one table. It serves the `entrocol` command.

mod folder;
mod format;
mod partitions;
mod several;
mod unite;

pub use folder::{Listing, list};
pub use format::{Format, Options, detect, import_one};
pub use several::import_several;
