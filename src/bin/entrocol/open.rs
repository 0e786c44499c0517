//! How every command opens a store.

use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use entrocol::{Options, Result, Store};

/// The value of `--wait`, which holds for the whole run.
static WAIT: OnceLock<Duration> = OnceLock::new();

pub fn set_wait(wait: Duration) {
    WAIT.set(wait).expect("the arguments are parsed once");
}

/// How long to wait for each lock.
pub fn wait() -> Duration {
    WAIT.get().copied().unwrap_or_default()
}

pub fn options() -> Options {
    Options::new().lock_wait(wait())
}

/// Beside a writer, where the system allows it.
pub fn reading() -> Options {
    options().read_only(true).beside_writer(Options::CAN_READ_BESIDE_WRITER)
}

pub fn to_read(path: &Path) -> Result<Store> {
    reading().open(path)
}

pub fn to_write(path: &Path) -> Result<Store> {
    options().open(path)
}
