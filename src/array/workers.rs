//! Spreads chunks over threads.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::Result;

/// Calls `job` for each of `items`, on one thread per worker, and gives the results in order.
pub(super) fn map<W: Send, R: Send>(
    workers: &mut [W],
    items: Range<usize>,
    job: impl Fn(&mut W, usize) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let next = AtomicUsize::new(items.start);
    let run = |worker: &mut W| {
        let taken = std::iter::from_fn(|| Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&item| item < items.end));
        taken.map(|item| Ok((item, job(worker, item)?))).collect::<Result<Vec<_>>>()
    };
    let (own, others) = workers.split_first_mut().expect("there is at least one worker");
    let mut results = std::thread::scope(|scope| {
        // A thread that cannot start leaves its share to the others.
        let spawn = |worker| std::thread::Builder::new().spawn_scoped(scope, || run(worker)).ok();
        let threads: Vec<_> = others.iter_mut().take(items.len().saturating_sub(1)).filter_map(spawn).collect();
        let mut results = run(own)?;
        for thread in threads {
            results.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Result::<_>::Ok(results)
    })?;
    results.sort_unstable_by_key(|result| result.0);
    Ok(results.into_iter().map(|result| result.1).collect())
}
