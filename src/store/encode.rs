//! Shares the encoding of a load's columns among threads.

use std::sync::{Mutex, PoisonError};

use crate::array::Series;
use crate::error::Result;
use crate::storage::PageSink;

/// Less than this is encoded sooner than a thread starts.
const PARALLEL_BYTES: u64 = 256 << 10;

/// Encodes staged rows. Fitting a model takes one thread, so series are encoded side by side,
/// apart from those large enough to keep every thread busy alone. Those go to `sink` chunk by chunk,
/// so that writing them leaves no thread idle.
pub(super) fn encode_all(mut staged: Vec<&mut Series>, threads: usize, sink: &mut PageSink) -> Result<()> {
    staged.sort_by_key(|series| series.staged_bytes());
    let mut total: u64 = staged.iter().map(|series| series.staged_bytes()).sum();
    let is_serial = threads == 1 || total < PARALLEL_BYTES;
    while let Some(largest) = staged.pop_if(|largest| is_serial || largest.staged_bytes() > total / 2) {
        total -= largest.staged_bytes();
        largest.encode_staged(threads, Some(sink))?;
    }
    let workers = threads.min(staged.len());
    let queue = Mutex::new(staged);
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).pop();
    let work = || std::iter::from_fn(&next).try_for_each(|series| series.encode_staged(1, None));
    std::thread::scope(|scope| {
        // A thread that cannot be started leaves its share to the others.
        let helpers: Vec<_> =
            (1..workers).flat_map(|_| std::thread::Builder::new().spawn_scoped(scope, work)).collect();
        let own = work();
        let results =
            helpers.into_iter().map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        results.fold(own, Result::and)
    })
}
