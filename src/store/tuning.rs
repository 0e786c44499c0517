//! The writer's policy: the sizes at which it changes its ways.
//!
//! Most grow with `live_bytes`, the size of what the newest root reaches, so that the files stay within
//! a fixed share of it. A constant that ends in `PARTS` stands for one part in that many.

use std::time::Duration;

/// A sweep may rewrite the whole file, so a longer log makes updates cheaper. With the holes and the
/// room for a step, 4% keeps the files within a fifth of the entropy.
const LOG_PARTS: u64 = 25;
/// A close leaves the updates of the rows that it cannot sweep. Of the log's fixed allowance, those may keep
/// one part in this many, or the store would rest well above its entropy.
const RESTING_LOG_BYTES_PARTS: u64 = 5;
/// However large the file, an open may have to replay this and a quarter more, and a close to write it.
const MAX_LOG_LIMIT: u64 = 4 << 20;
/// A small store's log may be this many times its size. Sweeps then write half as much as the log does.
const SMALL_STORE_LOG_RATIO: u64 = 2;
/// With a shorter log, the syncs of the sweeps' roots would count beside those of the commits.
const MIN_LOG_LIMIT: u64 = 64 << 10;
/// Each root walks every directory, so a sweep should take few. A step is also the room that it needs.
const STEP_PARTS: u64 = 32;
/// One commit writes a whole step, and must not be held up for long.
const MAX_STEP_BYTES: u64 = 2 << 20;
/// A close has time to survey so many bursts' worth of rows, and then to code them.
const PIECE_BURSTS: u64 = 2;
/// Packing moves most of the file, so it waits for holes of 3%.
const HOLE_PARTS: u64 = 33;

/// The thresholds that tests shrink.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// A sweep starts when the log passes this plus 4% of the file, or sooner in a small store.
    pub log_bytes: u64,
    /// It also starts when this many updates are pending, which bounds the heap.
    pub pending_updates: u64,
    /// A root is published when this much is waiting, or more in a large file.
    pub step_bytes: u64,
    /// The file is packed when its holes pass this plus 3% of it.
    pub hole_bytes: u64,
    /// How much a commit does of each job that cannot wait for its share to be paid.
    pub burst_bytes: u64,
    /// About the most that a close writes.
    pub close_bytes: u64,
    /// A commit by a root rewrites the pending updates only if they took no more than this in the log.
    pub carry_bytes: u64,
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
            burst_bytes: 2 << 20,
            close_bytes: 7 << 20,
            // Writing this much takes less time than the sync that keeping the log would add.
            carry_bytes: 64 << 10,
            staging_bytes: 64 << 20,
            // An append that skips the log codes the column's last chunk again, and this is a quarter of one.
            logged_rows: 16_384,
            own_transaction_wait: Duration::from_secs(5),
            first_offset: 0,
        }
    }
}

impl Tuning {
    /// The most that the log takes in one commit.
    pub(super) fn commit_limit(&self, live_bytes: u64) -> u64 {
        let swept_at_close = self.close_bytes.saturating_sub(self.burst_bytes) as f64 / live_bytes.max(1) as f64;
        let resting_bytes = self.log_bytes / RESTING_LOG_BYTES_PARTS + live_bytes / LOG_PARTS;
        // Where a close sweeps the whole file this has no bound, and the conversion gives the greatest number.
        let for_resting = (resting_bytes as f64 / (1.0 - swept_at_close).max(0.0)) as u64;
        (self.log_bytes + live_bytes / LOG_PARTS).min(for_resting).min(MAX_LOG_LIMIT)
    }

    /// The size of log and carry at which a sweep starts.
    pub(super) fn log_limit(&self, live_bytes: u64) -> u64 {
        self.commit_limit(live_bytes).min((live_bytes * SMALL_STORE_LOG_RATIO).max(MIN_LOG_LIMIT))
    }

    /// The work between two roots of a sweep or a slide.
    pub(super) fn step(&self, live_bytes: u64) -> u64 {
        self.step_bytes.max((live_bytes / STEP_PARTS).min(MAX_STEP_BYTES))
    }

    /// The most work that one survey may take where it must fit in a close.
    pub(super) fn piece_work(&self) -> u64 {
        self.burst_bytes.saturating_mul(PIECE_BURSTS)
    }

    /// The holes that are not worth a slide.
    pub(super) fn tolerated_holes(&self, live_bytes: u64) -> u64 {
        self.hole_bytes + live_bytes / HOLE_PARTS
    }
}
