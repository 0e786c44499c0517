//! Counts the bytes that this thread decodes, encodes, moves and rehashes, so that tests can bound
//! the work of an update without timing it. Without the `testing` feature it is nothing.

#[cfg(feature = "testing")]
thread_local!(static DONE: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });

#[inline(always)]
pub(super) fn count(bytes: usize) {
    #[cfg(feature = "testing")]
    DONE.set(DONE.get() + bytes as u64);
    let _ = bytes;
}

/// The bytes that this thread has worked on since it last asked.
#[cfg(feature = "testing")]
pub fn take_work() -> u64 {
    DONE.take()
}
