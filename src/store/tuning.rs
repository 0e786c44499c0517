//! The writer's thresholds.

use std::time::Duration;

/// The sizes at which the writer changes its ways. Tests shrink them.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// A sweep starts when the log passes this plus 4% of the file.
    pub log_bytes: u64,
    /// It also starts when this many updates are pending, which bounds the heap.
    pub pending_updates: u64,
    /// A root is published when this much is waiting, or a thirty-second of the file if that is more.
    pub step_bytes: u64,
    /// The file is packed when its holes pass this plus 3% of it.
    pub hole_bytes: u64,
    /// A transaction moves its rows to the file when they take this much heap.
    pub staging_bytes: u64,
    /// An append of more rows than this skips the log.
    pub logged_rows: usize,
    /// How long a thread waits for a transaction that it began itself.
    pub own_transaction_wait: Duration,
    /// The file is left unused below this offset.
    pub first_offset: u64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            log_bytes: 1536 << 10,
            pending_updates: 6 << 20,
            step_bytes: 512 << 10,
            hole_bytes: 64 << 10,
            staging_bytes: 64 << 20,
            logged_rows: 4096,
            own_transaction_wait: Duration::from_secs(5),
            first_offset: 0,
        }
    }
}
