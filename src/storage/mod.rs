//! The page file and the log. This layer stores bytes and keeps them through crashes; it knows
//! nothing of what they encode.
//!
//! Three rules carry the design:
//! - No write touches a byte that a live snapshot in any process, or a root that recovery could choose, reaches.
//! - A root is written only after all that it names is synced, and to one slot at a time.
//! - Every call to the system goes through [`Disk`], so a simulated disk can fail each one.

mod disk;
mod draft;
mod locks;
mod log;
mod os;
mod page_file;
mod pager;
mod root;
mod sighting;
#[cfg(feature = "testing")]
pub(crate) mod simulated;
mod space;

pub(crate) use disk::Disk;
pub(crate) use draft::Draft;
pub(crate) use locks::Access;
pub(crate) use log::{Log, LogContents};
#[cfg(feature = "cli")]
pub use os::names;
pub(crate) use os::{OsDisk, Process};
pub(crate) use page_file::PageFile;
pub(crate) use pager::{OldPins, PageSink, Pager, Pin};
pub(crate) use root::{ROOTS_BYTES, Root, Roots};
pub(crate) use sighting::{Progress, Sighting};
pub(crate) use space::RangeSet;

#[cfg(feature = "testing")]
pub(crate) mod testing {
    pub use super::disk::{Barrier, Precaution};
    pub use super::log::repair_log_checksums;
    pub use super::root::repair_root_checksums;
    pub use super::simulated::{Call, Fault, SimulatedDisk, SteppedDisk};
}
