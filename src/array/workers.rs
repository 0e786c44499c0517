//! Spreads jobs, such as the coding of chunks, over threads.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError, mpsc};

use crate::error::Result;

/// Calls `job` for each of `items`, on one thread per worker, and gives the results in order.
pub(crate) fn map<W: Send, R: Send>(
    workers: &mut [W],
    items: Range<usize>,
    job: impl Fn(&mut W, usize) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    map_then(workers, items, job, Ok)
}

/// As [`map`], and passes each result through `then`: in order, on this thread, and while the others
/// go on with their jobs.
pub(super) fn map_then<W: Send, R: Send, S>(
    workers: &mut [W],
    items: Range<usize>,
    job: impl Fn(&mut W, usize) -> Result<R> + Sync,
    mut then: impl FnMut(R) -> Result<S>,
) -> Result<Vec<S>> {
    let next = AtomicUsize::new(items.start);
    let work = &|worker: &mut W| {
        let item = next.fetch_add(1, Ordering::Relaxed);
        (item < items.end).then(|| (item, job(worker, item)))
    };
    let (own, others) = workers.split_first_mut().expect("there is at least one worker");
    std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        // A thread that cannot start leaves its share to the others.
        let spawn = move |worker| {
            let worker: &mut W = worker;
            let sender = sender.clone();
            let run = move || std::iter::from_fn(|| work(&mut *worker)).try_for_each(|done| sender.send(done).ok());
            std::thread::Builder::new().spawn_scoped(scope, run).ok()
        };
        let threads: Vec<_> = others.iter_mut().take(items.len().saturating_sub(1)).filter_map(spawn).collect();
        let mut early = BTreeMap::new();
        let mut result_of = |item| loop {
            if let Some(result) = early.remove(&item) {
                return Some(result);
            }
            // Nothing comes only if a thread has panicked, and the join passes that on.
            let (item, result) = receiver.try_recv().ok().or_else(|| work(own)).or_else(|| receiver.recv().ok())?;
            early.insert(item, result);
        };
        let results = items.clone().map_while(&mut result_of).map(|result| then(result?)).collect();
        drop(receiver);
        for thread in threads {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        results
    })
}

/// A value that the jobs of a [`map`] use one at a time, in the order of their items.
pub(super) struct InOrder<T> {
    state: Mutex<Ordered<T>>,
    moved_on: Condvar,
}

struct Ordered<T> {
    value: T,
    next_item: usize,
}

/// One job's turn. It passes on when this is dropped, also after an error or a panic.
pub(super) struct Turn<'a, T> {
    shared: &'a InOrder<T>,
    item: usize,
}

impl<T> InOrder<T> {
    pub fn new(value: T, first_item: usize) -> Self {
        Self { state: Mutex::new(Ordered { value, next_item: first_item }), moved_on: Condvar::new() }
    }

    /// Every job must call this first, or the later ones wait for ever.
    pub fn turn(&self, item: usize) -> Turn<'_, T> {
        Turn { shared: self, item }
    }
}

impl<'a, T> Turn<'a, T> {
    fn wait(&self) -> MutexGuard<'a, Ordered<T>> {
        let mut state = self.shared.state.lock().unwrap_or_else(PoisonError::into_inner);
        while state.next_item < self.item {
            state = self.shared.moved_on.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        state
    }

    /// Waits for the jobs before this one, and then uses the value.
    pub fn take<R>(self, work: impl FnOnce(&mut T) -> R) -> R {
        work(&mut self.wait().value)
    }
}

impl<T> Drop for Turn<'_, T> {
    fn drop(&mut self) {
        self.wait().next_item += 1;
        self.shared.moved_on.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    #[test]
    fn results_reach_the_calling_thread_in_order() -> Result<()> {
        let (caller, mut seen) = (std::thread::current().id(), Vec::new());
        let (finished, awaited) = mpsc::channel();
        let awaited = std::sync::Mutex::new(awaited);
        // The first job ends only after the last.
        let job = |_: &mut (), item| {
            match item {
                5 => awaited.lock().unwrap().recv().unwrap(),
                99 => finished.send(()).unwrap(),
                _ => {}
            }
            Ok(item)
        };
        let doubled = map_then(&mut [(); 3], 5..100, job, |item| {
            seen.push((item, std::thread::current().id()));
            Ok(item * 2)
        })?;
        assert!(seen.into_iter().eq((5..100).map(|item| (item, caller))));
        assert!(doubled.into_iter().eq((10..200).step_by(2)));
        Ok(())
    }

    #[test]
    fn turns_come_in_order_and_a_job_that_fails_passes_its_own_on() {
        let mut seen = Vec::new();
        let shared = InOrder::new(&mut seen, 3);
        let job = |_: &mut (), item| {
            let turn = shared.turn(item);
            if item == 60 {
                return Err(Error::Invalid(String::new()));
            }
            std::thread::yield_now();
            turn.take(|seen| seen.push(item));
            Ok(())
        };
        assert!(map(&mut [(); 4], 3..100, job).is_err());
        assert!(seen.is_sorted() && seen.starts_with(&Vec::from_iter(3..60)));
    }

    #[test]
    fn the_error_is_that_of_the_first_item_to_fail() {
        let job = |_: &mut (), item| if item < 40 { Ok(item) } else { Err(Error::Invalid(format!("item {item}"))) };
        assert!(matches!(map(&mut [(); 3], 0..100, job), Err(Error::Invalid(text)) if text == "item 40"));
    }

    #[test]
    #[should_panic(expected = "item 7")]
    fn a_panic_on_any_thread_reaches_the_caller() {
        drop(map(&mut [(); 3], 0..100, |_, item| if item == 7 { panic!("item 7") } else { Ok(()) }));
    }
}
