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
use super::slide::Packing;
use super::state::State;
use super::sweeps::{Resized, Sweeps};
use super::tuning::Tuning;
use crate::error::{Error, Result};
use crate::extent::{Sink, Source};
use crate::feature::Features;
use crate::storage::{Log, LogContents, Pager, Root};

/// What a new root does with the log.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LogFate {
    /// Recovery replays the old carry and the whole log over the new root.
    Keep,
    /// Likewise, for a commit. It takes a root even if no extent has changed.
    Bind,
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

/// A transaction that takes a root.
pub(super) struct RootCommit {
    /// Its rows are all encoded.
    pub state: Arc<State>,
    /// What the root does not hold of the changes, and what they make void in the log. `None` if that is
    /// not known, so that the log must be retired.
    pub operations: Option<Encoder>,
    pub resized: Resized,
    /// Its updates.
    pub volume: Volume,
    pub is_load: bool,
}

pub(super) struct Writer {
    pub pager: Pager,
    pub log: Arc<SharedLog>,
    /// The newest commit. Readers get it once it is durable.
    pub state: Arc<State>,
    pub tuning: Tuning,
    pub job: Option<Job>,
    pub packing: Option<Packing>,
    pub reviews: Option<Sweeps>,
    /// The work of those that is paid for and not done. It is never above zero between commits.
    pub review_credit: i64,
    /// The updates in the carry and the log.
    pub backlog_updates: u64,
    /// The size of what the newest root reaches.
    pub live_bytes: u64,
    /// What bulk loads have written since a sweep last fitted models to them.
    pub loaded_bytes: u64,
    /// What its roots have written to the page file, in all.
    pub written_bytes: u64,
    /// What the open transaction has written to the page file.
    spilled_bytes: u64,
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
            packing: None,
            reviews: None,
            review_credit: 0,
            backlog_updates: state.pending_len(),
            live_bytes: state.root.end,
            loaded_bytes: 0,
            written_bytes: 0,
            spilled_bytes: 0,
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

    /// Puts right what an earlier handle left unfinished. It goes on with that handle's log, which
    /// takes no free space.
    pub fn finish_recovery(&mut self, contents: &LogContents) -> Result<()> {
        self.guarded(|writer| {
            let has_log = writer.pager.root().has_log();
            if has_log || writer.pager.roots_differ() {
                writer.prepare()?;
            }
            if has_log {
                if let Some(resumed) = Log::resume(&mut writer.pager, contents)? {
                    writer.log.install(resumed);
                    return Ok(());
                }
                // The log is another user's, so its updates go to the page file.
                writer.publish(LogFate::Remove)?;
            }
            if contents.file_bytes.is_some() { Log::remove(writer.pager.file()) } else { Ok(()) }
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
            let volume = Volume { bytes: payload.len() as u64, updates };
            let commit = RootCommit { state, operations: None, resized: Resized::new(), volume, is_load: false };
            return self.commit_by_root(commit);
        }
        let used_bytes = self.log_bytes();
        self.guarded(|writer| {
            writer.open_log(*features)?;
            let features = writer.pager.root().features;
            if !state.root.features.contains(features) {
                Arc::make_mut(&mut state).root.features |= features;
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
            self.log.install(created);
        }
        let root = self.pager.root();
        if !root.features.contains(features) {
            self.pager.republish(Root { features: root.features | features, ..root })?;
        }
        Ok(())
    }

    /// Commits by writing what is new in the state, and a root.
    pub fn commit_by_root(&mut self, commit: RootCommit) -> Result<()> {
        let RootCommit { state, operations, resized, volume, is_load } = commit;
        let is_known = operations.is_some();
        let (fate, saved) = self.guarded(|writer| {
            // An error of theirs is not this commit's, which has not begun and is in no doubt.
            writer.log.drain().or_else(|_| writer.check_log())?;
            let fate = match operations {
                Some(operations) if writer.backlog().bytes > writer.tuning.carry_bytes => writer.bind(operations)?,
                _ => LogFate::Restart,
            };
            writer.backlog_updates += volume.updates;
            writer.state = state;
            match writer.write_root(None, fate) {
                Ok(saved) => Ok((fate, saved.expect("a commit takes a root"))),
                Err(error) => Err(if writer.pager.take_back().is_ok() { error } else { error.in_doubt() }),
            }
        })?;
        self.afterwards(|writer| {
            let written = saved + std::mem::take(&mut writer.spilled_bytes);
            writer.finish_root(fate)?;
            writer.carry_job_over(is_known.then_some(&resized));
            writer.maintain_after_root(volume, written, is_load.then_some(&resized))
        });
        Ok(())
    }

    /// Logs the operations of a commit by a root, if it has any, so that the root can keep the log. The
    /// record means nothing until that root is published.
    fn bind(&mut self, mut operations: Encoder) -> Result<LogFate> {
        if operations.bytes.is_empty() {
            return Ok(LogFate::Bind);
        }
        operations.bind();
        if self.log.read(|log| log.has_room(operations.bytes.len())) == Some(false) {
            return Ok(LogFate::Restart);
        }
        self.open_log(operations.features)?;
        // The file does not grow ahead, since this may be the commit that makes room on a full disk.
        self.log.change(|log| log.as_mut().expect("it has just been opened").append(&operations.bytes, 0))?;
        Ok(LogFate::Bind)
    }

    /// *Spills* an open transaction: encodes its staged rows, and moves what it holds in the heap to free
    /// space in the file.
    pub fn spill(&mut self, state: &mut State) -> Result<()> {
        self.guarded(|writer| {
            writer.prepare()?;
            let mut sink = writer.pager.sink(None);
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

    /// Saves `self.state` under a new root. Gives the size of what it wrote for the series.
    pub fn publish(&mut self, fate: LogFate) -> Result<u64> {
        self.publish_moving(None, fate)
    }

    /// The same, and moves the extents that start in `vacate`.
    pub fn publish_moving(&mut self, vacate: Option<Range<u64>>, fate: LogFate) -> Result<u64> {
        let Some(written) = self.write_root(vacate, fate)? else { return Ok(0) };
        self.finish_root(fate)?;
        Ok(written)
    }

    /// The part of [`Self::publish`] that ends with the state durable. Gives `None` if that took no root.
    fn write_root(&mut self, vacate: Option<Range<u64>>, fate: LogFate) -> Result<Option<u64>> {
        self.prepare()?;
        // A root holds the effects of the commits that wait, so they must be past taking back. The state
        // that readers had until now also lets go of its space.
        self.log.drain()?;
        let moves = vacate.is_some();
        let mut root = self.pager.root();
        let mut sink = self.pager.sink(vacate);
        let state = Arc::make_mut(&mut self.state);
        let catalog = state.save(&mut sink)?;
        let written = sink.written_bytes();
        if matches!(fate, LogFate::Keep | LogFate::Bind) {
            if fate == LogFate::Keep && written == 0 && !moves {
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
            }
            let carry = state.carry()?;
            root.features = state.features() | carry.features;
            root.carry = sink.put_checked(&carry.bytes)?;
            root.log_epoch = self.pager.next_generation();
            root.log_records = 0;
            self.backlog_updates = state.pending_len();
        }
        root.catalog = sink.put_checked(&catalog)?;
        self.written_bytes += sink.finish()?;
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
            LogFate::Keep | LogFate::Bind => Ok(()),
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
        self.guarded(|writer| if writer.pager.is_prepared() { writer.come_to_rest() } else { Ok(()) })?;
        let Self { pager, state, current, .. } = self;
        current.state.store(None);
        drop(state);
        pager.close()
    }
}
