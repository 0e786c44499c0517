//! Shares the encoding of a load's columns among threads.

use std::sync::{Mutex, PoisonError};

use crate::array::Series;
use crate::error::Result;
use crate::storage::PageSink;

/// Less than this is encoded sooner than a thread starts.
const PARALLEL_BYTES: u64 = 256 << 10;

/// Encodes staged rows. Fitting a model takes one thread, so series are encoded side by side,
/// apart from those large enough to keep every thread busy alone. Those go to `sink` chunk by chunk,
/// so that writing them leaves no thread idle. Which they are, and so where their chunks lie in the
/// file, does not depend on `threads`.
pub(super) fn encode_all(mut staged: Vec<&mut Series>, threads: usize, sink: &mut PageSink) -> Result<()> {
    staged.sort_by_key(|series| series.staged_bytes());
    let mut total: u64 = staged.iter().map(|series| series.staged_bytes()).sum();
    let is_small = total < PARALLEL_BYTES;
    // Much of a first review of text takes one thread, so other series are best encoded meanwhile.
    let is_large = |series: &Series, total: u64| series.staged_bytes() > total / 2 && !series.has_staged_text();
    while let Some(largest) = staged.pop_if(|largest| is_small || is_large(largest, total)) {
        total -= largest.staged_bytes();
        largest.encode_staged(threads, Some(sink))?;
    }
    let workers = threads.min(staged.len());
    let queue = Mutex::new(staged);
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).pop();
    let encode = |series: &mut Series| series.encode_staged(if series.has_staged_text() { threads } else { 1 }, None);
    let work = || std::iter::from_fn(&next).try_for_each(encode);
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
