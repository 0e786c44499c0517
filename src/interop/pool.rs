//! Threads that parse, decode and format ahead of the calling thread.
//!
//! Sources, outputs and the transaction stay on the calling thread, which takes the results in an order of its own.
//! So what is stored or written, and which error is reported, does not depend on the number of threads.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, Scope};

/// With a second job waiting for each thread, none is idle while the caller is busy with a result.
const JOBS_PER_THREAD: usize = 2;
/// Each job holds a few megabytes, so this bounds the heap on a machine with many cores.
const MAX_JOBS_AHEAD: usize = 16;

type Job<'env> = Box<dyn FnOnce() + Send + 'env>;

pub(super) struct Pool<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    jobs: Sender<Job<'env>>,
    queue: Arc<Mutex<Receiver<Job<'env>>>>,
    threads: usize,
    started_threads: Cell<usize>,
}

/// The result of a job, once it is there.
pub(super) struct Task<T>(Receiver<thread::Result<T>>);

/// Runs `drive` with a pool of up to `threads` threads, all of which have ended when it returns.
pub(super) fn with_pool<'env, T>(threads: usize, drive: impl FnOnce(&Pool<'_, 'env>) -> T) -> T {
    thread::scope(|scope| {
        let (jobs, queue) = mpsc::channel();
        let queue = Arc::new(Mutex::new(queue));
        drive(&Pool { scope, jobs, queue, threads: threads.min(MAX_JOBS_AHEAD), started_threads: Cell::new(0) })
    })
}

impl<'env> Pool<'_, 'env> {
    /// How many jobs to start before waiting for the first.
    pub fn jobs_ahead(&self) -> usize {
        if self.threads > 1 { (self.threads * JOBS_PER_THREAD).min(MAX_JOBS_AHEAD) } else { 1 }
    }

    /// Queues `job`. With one thread, or if the system gives none, it runs here and now.
    pub fn start<T: Send + 'env>(&self, job: impl FnOnce() -> T + Send + 'env) -> Task<T> {
        let (sender, receiver) = mpsc::sync_channel(1);
        // Nobody waits for the result after an earlier job's error.
        let job = move || drop(sender.send(catch_unwind(AssertUnwindSafe(job))));
        if self.threads > 1 && self.started_threads.get() < self.threads {
            self.add_thread();
        }
        if self.started_threads.get() == 0 {
            job();
        } else {
            self.jobs.send(Box::new(job)).expect("the pool holds the queue");
        }
        Task(receiver)
    }

    fn add_thread(&self) {
        let queue = self.queue.clone();
        let next_job = move || queue.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
        let work = move || std::iter::from_fn(next_job).for_each(|job| job());
        if thread::Builder::new().spawn_scoped(self.scope, work).is_ok() {
            self.started_threads.set(self.started_threads.get() + 1);
        }
    }
}

impl<T> Task<T> {
    /// The job's result. If it panicked, so does this.
    pub fn wait(self) -> T {
        self.0.recv().expect("every job runs").unwrap_or_else(|panic| resume_unwind(panic))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jobs_run_side_by_side() {
        let (signal, awaited) = mpsc::channel();
        with_pool(2, |pool| {
            let first = pool.start(move || awaited.recv());
            pool.start(move || signal.send(7));
            assert_eq!(first.wait(), Ok(7));
        });
    }

    #[test]
    fn one_thread_means_the_calling_one() {
        assert_eq!(with_pool(1, |pool| pool.start(|| thread::current().id()).wait()), thread::current().id());
    }

    #[test]
    #[should_panic(expected = "in a job")]
    fn a_panic_reaches_the_caller() {
        with_pool(3, |pool| pool.start(|| panic!("in a job")).wait())
    }
}
