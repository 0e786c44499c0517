//! The one writer of a store: commits, roots, and the latch that stops it after a failure.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::current::Current;
use super::encode::encode_all;
use super::maintenance::Job;
use super::operations::Encoder;
use super::options::Options;
use super::shared_log::SharedLog;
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
    pub log: Arc<SharedLog>,
    /// The newest commit. Readers get it once it is durable.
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
    threads: usize,
    failure: Option<Cow<'static, str>>,
}

impl Writer {
    pub fn new(mut pager: Pager, state: Arc<State>, current: Arc<Current>, options: &Options) -> Self {
        pager.raise_floor(options.tuning.first_offset);
        Self {
            log: SharedLog::new(current.clone(), options.deferred_sync),
            tuning: options.tuning,
            job: None,
            backlog_updates: state.pending_len(),
            live_bytes: state.root.end,
            loaded_bytes: 0,
            spilled_bytes: 0,
            log_features: Features::NONE,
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
        self.state.check_process()?;
        self.failure.as_ref().map_or_else(|| self.check_log(), |cause| Err(self.poisoned(cause)))
    }

    fn check_log(&self) -> Result<()> {
        self.log.check().map_err(|error| self.poisoned(&error.to_string()))
    }

    fn poisoned(&self, cause: &str) -> Error {
        Error::Poisoned { path: self.pager.file().path().to_owned(), cause: cause.to_owned() }
    }

    /// Runs work that changes the files. If it fails, what is on the disk is unknown, and a retry
    /// could report success for bytes that were dropped. So the writer stops for good.
    pub fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.check()?;
        self.failure = Some("the writer panicked".into());
        let result = work(self).map_err(Error::with_remedy);
        self.failure = result.as_ref().err().map(|error| error.to_string().into());
        self.current.log_bytes.store(self.log.read(Log::file_bytes).unwrap_or(0), Ordering::Relaxed);
        result
    }

    /// Runs work whose caller has succeeded already. A failure is latched, and reported by the next write.
    fn afterwards(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) {
        let _ = self.guarded(work);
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
                Log::remove(writer.pager.file())?;
                return writer.pager.trim();
            }
            if writer.pager.roots_differ() {
                writer.prepare()?;
            }
            if has_log_file { Log::remove(writer.pager.file()) } else { Ok(()) }
        })
    }

    /// Makes `self.state` the one that readers get, as soon as it is durable.
    pub fn show(&self) {
        self.log.show(self.state.clone());
    }

    /// Commits `state`, which differs from the newest by `operations`, in one write. The caller then waits for
    /// the sync.
    pub fn commit_by_log(&mut self, mut state: Arc<State>, operations: &Encoder, updates: u64) -> Result<()> {
        let Encoder { bytes: payload, features, .. } = operations;
        if self.log.read(|log| log.has_room(payload.len())) == Some(false) {
            return self.commit_by_root(state, Volume { bytes: payload.len() as u64, updates }, false);
        }
        let used_bytes = self.log_bytes();
        self.guarded(|writer| {
            writer.open_log(*features)?;
            if !state.root.features.contains(*features) {
                Arc::make_mut(&mut state).root.features |= *features;
            }
            writer.log.append(payload, writer.usual_log_bytes(), state.clone())?;
            writer.state = state;
            writer.backlog_updates += updates;
            Ok(())
        })?;
        self.afterwards(|writer| writer.maintain(Volume { bytes: writer.log_bytes() - used_bytes, updates }));
        Ok(())
    }

    /// The size of the log's records.
    pub fn log_bytes(&self) -> u64 {
        self.log.read(Log::used_bytes).unwrap_or(0)
    }

    /// Sees to it that there is a log, and that the root lists `features`: an older reader must meet a name
    /// before it can meet a record that needs it.
    fn open_log(&mut self, features: Features) -> Result<()> {
        self.prepare()?;
        if !self.log.exists() {
            let created = Log::create(&mut self.pager, features)?;
            self.log.change(|log| Ok(_ = log.insert(created)))?;
        }
        let root = self.pager.root();
        if !root.features.contains(features) {
            self.pager.republish(Root { features: root.features | features, ..root })?;
        }
        self.log_features |= features;
        Ok(())
    }

    /// Commits `state`, whose rows are all encoded, by writing what is new in it and a root.
    pub fn commit_by_root(&mut self, state: Arc<State>, volume: Volume, is_load: bool) -> Result<()> {
        let saved = self.guarded(|writer| {
            // An error of theirs is not this commit's, which has not begun and is in no doubt.
            writer.log.drain().or_else(|_| writer.check_log())?;
            writer.job = None;
            writer.state = state;
            let saved = writer.write_root(0..0, LogFate::Restart);
            saved.map_err(|error| if writer.pager.take_back().is_ok() { error } else { error.in_doubt() })
        })?;
        self.afterwards(|writer| {
            let written = saved.unwrap_or(0) + std::mem::take(&mut writer.spilled_bytes);
            writer.finish_root(LogFate::Restart)?;
            if is_load {
                writer.loaded_bytes += written;
            }
            writer.maintain_after_root(Volume { bytes: volume.bytes + written, ..volume })
        });
        Ok(())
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
            self.afterwards(|writer| writer.pager.trim());
        }
    }

    /// Saves `self.state` under a new root, moving the extents that start in `vacate`. Gives the
    /// size of what it wrote for the series.
    pub fn publish(&mut self, vacate: Range<u64>, fate: LogFate) -> Result<u64> {
        let Some(written) = self.write_root(vacate, fate)? else { return Ok(0) };
        self.finish_root(fate)?;
        Ok(written)
    }

    /// The part of [`Self::publish`] that ends with the state durable. Gives `None` if that took no root.
    fn write_root(&mut self, vacate: Range<u64>, fate: LogFate) -> Result<Option<u64>> {
        self.prepare()?;
        // A root holds the effects of the commits that wait, so they must be past taking back. The state
        // that readers had until now also lets go of its space.
        self.log.drain()?;
        let moves = !vacate.is_empty();
        let (mut root, mut sink) = (self.pager.root(), self.pager.sink(vacate));
        let state = Arc::make_mut(&mut self.state);
        let catalog = state.save(&mut sink)?;
        let written = sink.written_bytes();
        if fate == LogFate::Keep {
            if written == 0 && !moves {
                self.show();
                return Ok(None);
            }
            root.features |= state.features();
            if sink.wants_moved(root.carry) {
                root.carry = sink.put_checked(&state.file.fetch_checked(root.carry)?)?;
            }
            self.log.change(|log| log.as_mut().map_or(Ok(()), Log::sync_before_root))?;
            root.log_records = self.log.read(Log::records).unwrap_or(root.log_records);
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
        self.pager.publish(root, &catalog, &live)?;
        (state.root, state.pin) = (self.pager.root(), self.pager.root_pin());
        self.live_bytes = live.bytes();
        self.show();
        Ok(Some(written))
    }

    fn finish_root(&mut self, fate: LogFate) -> Result<()> {
        self.pager.mirror()?;
        let epoch = self.pager.root().log_epoch;
        let usual_bytes = self.usual_log_bytes();
        self.log.change(|log| match fate {
            LogFate::Keep => Ok(()),
            LogFate::Restart => log.as_mut().map_or(Ok(()), |log| log.restart(epoch, usual_bytes)),
            LogFate::Remove => log.take().map(drop).map_or(Ok(()), |()| Log::remove(self.pager.file())),
        })
    }

    pub fn sync(&mut self) -> Result<()> {
        self.guarded(|writer| writer.log.change(|log| log.as_mut().map_or(Ok(()), Log::sync)))
    }

    /// Leaves the page file alone on the disk. A handle that never wrote changes nothing.
    pub fn close(mut self) -> Result<()> {
        // Commits that wait report their own failure, and the guard reports it here.
        let _ = self.log.drain();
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
