//! The locks of a simulated disk, which behave as those of Linux do.

use std::ops::Range;
use std::sync::{Arc, Weak};

/// `flock` is independent of the range locks, so it is one on a byte that they cannot reach.
pub(super) const WHOLE_FILE: Range<u64> = u64::MAX - 1..u64::MAX;

#[derive(Clone)]
struct Lock {
    inode: usize,
    range: Range<u64>,
    is_exclusive: bool,
    holder: Weak<()>,
}

/// An open file, which holds locks for as long as `alive` lives.
pub(super) struct Holder<'a> {
    pub inode: usize,
    pub alive: &'a Arc<()>,
}

impl Lock {
    fn is_of(&self, holder: &Holder<'_>) -> bool {
        self.holder.as_ptr() == Arc::as_ptr(holder.alive)
    }

    fn overlaps(&self, range: &Range<u64>) -> bool {
        self.range.start < range.end && range.start < self.range.end
    }
}

#[derive(Default)]
pub(super) struct Locks(Vec<Lock>);

impl Locks {
    /// A lock of another holder that keeps `holder` from locking `range`.
    pub fn conflict(&mut self, holder: &Holder<'_>, range: &Range<u64>, exclusive: bool) -> Option<Range<u64>> {
        self.0.retain(|lock| lock.holder.strong_count() > 0);
        let mut others = self.0.iter().filter(|lock| lock.inode == holder.inode && !lock.is_of(holder));
        others.find(|lock| lock.overlaps(range) && (lock.is_exclusive || exclusive)).map(|lock| lock.range.clone())
    }

    pub fn try_lock(&mut self, holder: &Holder<'_>, mut range: Range<u64>, is_exclusive: bool) -> bool {
        if self.conflict(holder, &range, is_exclusive).is_some() {
            return false;
        }
        self.unlock(holder, &range);
        self.0.retain(|lock| {
            let touches = lock.range.end == range.start || lock.range.start == range.end;
            let merges = touches && lock.is_of(holder) && lock.is_exclusive == is_exclusive;
            if merges {
                range = range.start.min(lock.range.start)..range.end.max(lock.range.end);
            }
            !merges
        });
        self.0.push(Lock { inode: holder.inode, range, is_exclusive, holder: Arc::downgrade(holder.alive) });
        true
    }

    pub fn unlock(&mut self, holder: &Holder<'_>, range: &Range<u64>) {
        let cut: Vec<_> = self.0.extract_if(.., |lock| lock.is_of(holder) && lock.overlaps(range)).collect();
        for lock in cut {
            let rests = [lock.range.start..range.start, range.end..lock.range.end];
            self.0
                .extend(rests.into_iter().filter(|rest| !rest.is_empty()).map(|range| Lock { range, ..lock.clone() }));
        }
    }
}
