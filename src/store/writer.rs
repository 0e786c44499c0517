//! The one writer of a store: commits, roots, and the latch that stops it after a failure.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::encode::encode_all;
use super::maintenance::Job;
use super::operations::Encoder;
use super::options::Options;
use super::shared::Current;
use super::state::State;
use super::tuning::Tuning;
use crate::array::Effort;
use crate::error::{Error, Result};
use crate::extent::{Sink, Source};
use crate::feature::Features;
use crate::storage::{Log, Pager, Root};

/// What a new root does with the log.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LogFate {
    /// Recovery replays the old carry and the whole log over the new root.
    Keep,
    /// The pending updates become the carry, and the log starts again.
    Restart,
    /// Likewise, but the log is deleted.
    Remove,
}

/// An amount of logged change.
#[derive(Clone, Copy, Default)]
pub(super) struct Volume {
    pub bytes: u64,
    pub updates: u64,
}

pub(super) struct Writer {
    pub pager: Pager,
    pub log: Option<Log>,
    /// The newest commit. In the middle of a sweep step it is ahead of `current`, though equal in value.
    pub state: Arc<State>,
    pub tuning: Tuning,
    pub job: Option<Job>,
    /// The updates in the carry and the log.
    pub backlog_updates: u64,
    /// The size of what the newest root reaches.
    pub live_bytes: u64,
    /// What bulk loads have written since the columns were last settled.
    pub loaded_bytes: u64,
    /// What the open transaction has written to the page file.
    spilled_bytes: u64,
    /// What the log's records have needed. Roots keep these until the log is deleted, since naming one anew
    /// costs a commit two syncs.
    log_features: Features,
    current: Arc<Current>,
    deferred_sync: bool,
    threads: usize,
    failure: Option<Cow<'static, str>>,
}

impl Writer {
    pub fn new(mut pager: Pager, state: Arc<State>, current: Arc<Current>, options: &Options) -> Self {
        pager.raise_floor(options.tuning.first_offset);
        Self {
            log: None,
            tuning: options.tuning,
            job: None,
            backlog_updates: state.pending_len(),
            live_bytes: state.root.end,
            loaded_bytes: 0,
            spilled_bytes: 0,
            log_features: Features::NONE,
            deferred_sync: options.deferred_sync,
            threads: options.threads,
            failure: None,
            pager,
            state,
            current,
        }
    }

    pub fn threads(&mut self) -> usize {
        // Asking the system takes longer than all the rest of `open`, so it waits until now.
        if self.threads == 0 {
            self.threads = std::thread::available_parallelism().map_or(1, usize::from);
        }
        self.threads
    }

    pub fn check(&self) -> Result<()> {
        match &self.failure {
            None => Ok(()),
            Some(cause) => Err(Error::Poisoned { path: self.pager.file().path().to_owned(), cause: cause.to_string() }),
        }
    }

    /// Runs work that changes the files. If it fails, what is on the disk is unknown, and a retry
    /// could report success for bytes that were dropped. So the writer stops for good.
    pub fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.check()?;
        self.failure = Some("the writer panicked".into());
        let result = work(self);
        self.failure = result.as_ref().err().map(|error| error.to_string().into());
        self.current.log_bytes.store(self.log.as_ref().map_or(0, Log::file_bytes), Ordering::Relaxed);
        result
    }

    /// Learns which space is free, before the first write.
    pub fn prepare(&mut self) -> Result<()> {
        if !self.pager.is_prepared() {
            let root = self.pager.root();
            let stored = State::load(self.pager.file(), root, self.pager.root_pin())?;
            self.pager.prepare(stored.reach(&[root.catalog, root.carry])?)?;
        }
        Ok(())
    }

    /// Puts right what an earlier handle left unfinished.
    pub fn finish_recovery(&mut self, has_log_file: bool) -> Result<()> {
        self.guarded(|writer| {
            // The replayed records may be in the cache alone, so their updates are written afresh.
            if writer.pager.root().has_log() {
                writer.publish(0..0, LogFate::Remove)?;
                return writer.pager.trim();
            }
            if writer.pager.roots_differ() {
                writer.prepare()?;
            }
            if has_log_file { Log::remove(writer.pager.file()) } else { Ok(()) }
        })
    }

    /// Makes `self.state` the one that readers get.
    pub fn show(&self) {
        self.current.state.store(Some(self.state.clone()));
    }

    /// Commits `state`, which differs from the newest by `operations`: one write and one sync.
    pub fn commit_by_log(&mut self, mut state: Arc<State>, operations: &Encoder, updates: u64) -> Result<()> {
        let Encoder { bytes: operations, features, .. } = operations;
        let volume = Volume { bytes: operations.len() as u64, updates };
        if self.log.as_ref().is_some_and(|log| !log.has_room(operations.len())) {
            return self.commit_by_root(state, volume, false);
        }
        self.guarded(|writer| {
            writer.prepare()?;
            let usual_bytes = writer.usual_log_bytes();
            let log = match &mut writer.log {
                Some(log) => log,
                none => none.insert(Log::create(&mut writer.pager, *features)?),
            };
            // An older reader must meet the name before it can meet the record.
            let root = writer.pager.root();
            if !root.features.contains(*features) {
                writer.pager.republish(Root { features: root.features | *features, ..root })?;
            }
            if !state.root.features.contains(*features) {
                Arc::make_mut(&mut state).root.features |= *features;
            }
            writer.log_features |= *features;
            let used_bytes = log.used_bytes();
            log.append(operations, usual_bytes)?;
            if !writer.deferred_sync {
                log.sync()?;
            }
            let volume = Volume { bytes: log.used_bytes() - used_bytes, updates };
            writer.state = state;
            writer.show();
            writer.backlog_updates += updates;
            writer.maintain(volume)
        })
    }

    /// Commits `state`, whose rows are all encoded, by writing what is new in it and a root.
    pub fn commit_by_root(&mut self, state: Arc<State>, volume: Volume, is_load: bool) -> Result<()> {
        self.guarded(|writer| {
            writer.job = None;
            writer.state = state;
            let written = writer.publish(0..0, LogFate::Restart)? + std::mem::take(&mut writer.spilled_bytes);
            if is_load {
                writer.loaded_bytes += written;
            }
            writer.maintain_after_root(Volume { bytes: volume.bytes + written, ..volume })
        })
    }

    /// Encodes an open transaction's staged rows, and moves what it holds in the heap to free space
    /// in the file.
    pub fn spill(&mut self, state: &mut State) -> Result<()> {
        self.guarded(|writer| {
            writer.prepare()?;
            let mut sink = writer.pager.sink(0..0);
            encode_all(state.staged_series(), writer.threads(), &mut sink)?;
            state.save(&mut sink)?;
            writer.spilled_bytes += sink.finish()?;
            state.pin = writer.pager.pin(&state.reach(&[])?);
            Ok(())
        })
    }

    /// Gives back the space of a transaction that was rolled back.
    pub fn end_transaction(&mut self) {
        if std::mem::take(&mut self.spilled_bytes) > 0 && !std::thread::panicking() {
            // A failure is latched, and reported by the next write.
            let _ = self.guarded(|writer| writer.pager.trim());
        }
    }

    /// Saves `self.state` under a new root, moving the extents that start in `vacate`. Gives the
    /// size of what it wrote for the series.
    pub fn publish(&mut self, vacate: Range<u64>, fate: LogFate) -> Result<u64> {
        self.prepare()?;
        let moves = !vacate.is_empty();
        let (mut root, mut sink) = (self.pager.root(), self.pager.sink(vacate));
        let state = Arc::make_mut(&mut self.state);
        let catalog = state.save(&mut sink)?;
        let written = sink.written_bytes();
        if fate == LogFate::Keep {
            if written == 0 && !moves {
                self.show();
                return Ok(0);
            }
            root.features |= state.features();
            if sink.wants_moved(root.carry) {
                root.carry = sink.put_checked(&state.file.fetch_checked(root.carry)?)?;
            }
            if let Some(log) = &mut self.log {
                log.sync_before_root()?;
                root.log_records = log.records();
            }
        } else {
            if fate == LogFate::Remove {
                root.log_nonce = 0;
                self.log_features = Features::NONE;
            }
            let carry = state.carry()?;
            root.features = state.features() | carry.features | self.log_features;
            root.carry = sink.put_checked(&carry.bytes)?;
            root.log_epoch = self.pager.next_generation();
            root.log_records = 0;
            self.backlog_updates = state.pending_len();
        }
        root.catalog = sink.put_checked(&catalog)?;
        sink.finish()?;
        let live = state.reach(&[root.catalog, root.carry])?;
        let had_log = self.pager.root().has_log();
        self.pager.publish(root, &catalog, &live)?;
        (state.root, state.pin) = (self.pager.root(), self.pager.root_pin());
        self.live_bytes = live.bytes();
        self.show();

        let usual_bytes = self.usual_log_bytes();
        match (fate, &mut self.log) {
            (LogFate::Restart, Some(log)) => log.restart(root.log_epoch, usual_bytes)?,
            (LogFate::Remove, _) if had_log => {
                self.log = None;
                Log::remove(self.pager.file())?;
            }
            _ => {}
        }
        Ok(written)
    }

    pub fn sync(&mut self) -> Result<()> {
        self.guarded(|writer| writer.log.as_mut().map_or(Ok(()), Log::sync))
    }

    /// Leaves the page file alone on the disk. A handle that never wrote changes nothing.
    pub fn close(mut self) -> Result<()> {
        self.guarded(|writer| {
            if writer.pager.is_prepared() {
                writer.settle(Effort::Closing, LogFate::Remove)?;
                writer.pack_if_loose()?;
            }
            Ok(())
        })?;
        let Self { pager, state, current, .. } = self;
        current.state.store(None);
        drop(state);
        pager.close()
    }
}

#[cfg(all(test, feature = "testing"))]
mod tests {
    use super::*;
    use crate::Store;
    use crate::feature::Feature;
    use crate::store::testing::{PAGE_FILE, SimulatedDisk, load, simulated};

    fn features_of(store: &Store) -> Vec<&'static str> {
        store.snapshot().stats().unwrap().features
    }

    #[test]
    fn a_root_names_a_feature_for_as_long_as_the_log_may_use_it() -> Result<()> {
        for has_log in [false, true] {
            let disk = SimulatedDisk::new(1);
            let store = simulated(&disk).create(PAGE_FILE)?;
            let score = load::<u32>(&store, "score", 0..100);
            if has_log {
                score.update(1, 1)?;
            }
            assert_eq!(features_of(&store), [""; 0]);

            disk.record();
            let mut tx = store.begin()?;
            tx.update(&score, 0, 7)?;
            tx.operations.features |= Feature::Trial;
            tx.commit()?;
            assert_eq!(features_of(&store), [Feature::Trial.name()]);
            for (seed, (_, image)) in (0..).zip(disk.take_recorded()) {
                let found = simulated(&image.after_power_loss(seed)).read_only(true).open(PAGE_FILE)?;
                let has_record = found.column::<u32>("score")?.query(0)? == 7;
                assert!(!has_record || features_of(&found) == [Feature::Trial.name()]);
            }

            store.backup("backup")?;
            assert_eq!(features_of(&simulated(&disk).open("backup")?), [""; 0]);
            store.close()?;
            assert_eq!(features_of(&simulated(&disk).open(PAGE_FILE)?), [""; 0]);
        }
        Ok(())
    }
}
