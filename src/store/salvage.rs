//! Saves what can be read of a damaged store.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::backup::finish_copy;
use super::bulk::blank;
use super::catalog::{Entry, Kind, Object, within};
use super::handle::Store;
use super::operations::{Address, Change, check_cell};
use super::options::Options;
use super::recovery::{listed, misfit};
use super::replay::{Replay, drop_unfinished_commit};
use super::state::State;
use super::verify::Report;
use crate::array::Series;
use crate::error::{Error, Result};
use crate::extent::Source;
use crate::feature::Feature;
use crate::storage::{Draft, LogContents, PageFile, PageSink, RangeSet, Roots, Sighting};
use crate::value::{Cell, ColumnType, Element, Input, Value};
use crate::wire::{Malformed, Parsed};

/// A damaged column is copied this many rows at a time.
const WINDOW_ROWS: u64 = 4096;

impl Store {
    /// Writes all that can be read of the store `from` to the new store `to`, and reports the rest.
    /// It works on stores that do not open, reads all of `from`, and leaves it as it is. A writer can
    /// go on meanwhile, as beside [`Store::open_beside_writer`].
    ///
    /// Rows keep their numbers. A column that lost some becomes nullable and has nulls there, so no
    /// value is made up. A map or filter is kept whole or left out. Of a damaged log, the commits
    /// before the damage are kept; rows that a checkpoint had reached may then be newer than others.
    /// The key's index is built anew. If what was saved has a null or a repeat there, the copy has no key.
    ///
    /// ```
    /// # use entrocol::Store;
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("scores.ecol");
    /// # let saved = folder.path().join("saved.ecol");
    /// # entrocol::testing::load::<u32>(&Store::create(&path)?, "score", [10]);
    /// for problem in Store::salvage(&path, &saved)?.problems {
    ///     eprintln!("lost: {problem}");
    /// }
    /// assert_eq!(Store::open(&saved)?.column::<Option<u32>>("score")?.query(0)?, Some(10));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Damaged`] if both roots or every copy of the catalog is lost, [`Error::Locked`]
    /// if a writer has `from` to itself, or [`Error::AlreadyExists`] if `to` is taken.
    /// [`Error::NotAStore`], [`Error::Unsupported`] and [`Error::Io`] are as for [`Store::open`].
    pub fn salvage(from: impl AsRef<Path>, to: impl AsRef<Path>) -> Result<Report> {
        salvage(&Options::new(), from.as_ref(), to.as_ref())
    }
}

pub(super) fn salvage(options: &Options, from: &Path, to: &Path) -> Result<Report> {
    let file = PageFile::open_to_salvage(options.disk.clone(), from, options.lock_wait)?;
    let Sighting { roots, pin, log, root_error, .. } = Sighting::take_to_salvage(&file)?;
    let (root, source) = (roots.root(), file.careful_source());
    let entries = Entry::read_all(&file, &*source, &root).or_else(|error| spare_entries(&file, &roots).ok_or(error))?;
    let draft = Draft::for_copy(&file, to)?;
    let mut rescue = Rescue {
        state: State::empty(file.clone(), root, pin),
        sink: draft.sink(),
        staging_bytes: options.tuning.staging_bytes,
        entries: &entries,
        positions: Vec::new(),
        is_one_commit: true,
        report: Report::default(),
    };
    if let Some(error) = root_error {
        rescue.report.note(
            None,
            0..0,
            format_args!("the second root is used, which may lack the last commit: {error}"),
        );
    }
    for entry in &entries {
        let object = if entry.kind == Kind::Key { None } else { rescue.copy(entry, &source)? };
        rescue.positions.push(object.map(|object| rescue.state.add(object)));
    }
    rescue.replay_all(&file, &*source, log)?;
    if !rescue.is_one_commit {
        rescue.leave_out_collections();
    }
    let Rescue { mut state, mut sink, mut report, .. } = rescue;
    let catalog = state.save(&mut sink)?;
    finish_copy(&state, &catalog, sink, draft)?;
    if let Some(index) = entries.iter().find(|entry| entry.kind == Kind::Key) {
        // It reads from the copy by now, and so holds that file's lock.
        drop(state);
        declare_key(options.clone().read_only(false).beside_writer(false).open(to)?, index, &mut report)?;
    }
    Ok(report)
}

/// Gives the finished `copy` the key that `index` was for, unless its rows no longer allow that.
fn declare_key(copy: Store, index: &Entry, report: &mut Report) -> Result<()> {
    let mut tx = copy.begin()?;
    match tx.set_key(&index.name) {
        Err(error @ (Error::DuplicateKey { .. } | Error::NullKey { .. } | Error::NotFound { .. })) => {
            report.note(Some(index), 0..0, format_args!("the copy has no key, since {error}"));
            drop(tx);
        }
        declared => declared.and_then(|()| tx.commit())?,
    }
    copy.close()
}

fn spare_entries(file: &PageFile, roots: &Roots) -> Option<Vec<Entry>> {
    Entry::parse_all(roots.spare_catalog()?, file, &roots.root()).ok()
}

struct Rescue<'a> {
    /// The new store's objects.
    state: State,
    sink: PageSink,
    staging_bytes: u64,
    entries: &'a [Entry],
    /// For each entry, its position in `state`, unless it is lost.
    positions: Vec<Option<usize>>,
    /// False once the rows may be a mixture of several commits.
    is_one_commit: bool,
    report: Report,
}

impl Rescue<'_> {
    /// Copies one object to the new file, as far as it can be read.
    fn copy(&mut self, entry: &Entry, source: &Arc<dyn Source>) -> Result<Option<Object>> {
        let mut object = match entry.load(self.state.root.seed, source) {
            Ok(object) => object,
            Err(error) => {
                self.report.note(Some(entry), 0..0, format_args!("all of it is lost: {error}"));
                return Ok(None);
            }
        };
        for series in &mut object.series {
            let damage = series.verify();
            if damage.is_empty() {
                self.sink.move_everything(true);
                series.save(&mut self.sink)?;
                self.sink.move_everything(false);
            } else if !entry.kind.has_table_rows() {
                self.report.note(Some(entry), 0..0, format_args!("all of it is lost: {}", damage[0].1));
                return Ok(None);
            } else {
                let lost = damage.iter().map(|(rows, _)| rows.clone()).collect();
                damage.into_iter().for_each(|(rows, error)| self.report.note(Some(entry), rows, error));
                *series = self.rebuild(entry, series, &lost)?;
            }
        }
        Ok(Some(object))
    }

    /// Encodes the rows outside `lost` anew. A lost flag leaves its row live.
    fn rebuild(&mut self, entry: &Entry, old: &Series, lost: &RangeSet) -> Result<Series> {
        let nullable = old.ty().nullable || (entry.kind == Kind::Column && lost.bytes() > 0);
        let mut new = Series::new(ColumnType::new(old.ty().data_type.clone(), nullable), self.state.root.seed);
        for gap in lost.iter().chain(Some(old.len()..old.len())) {
            let readable_end = gap.start.min(old.len());
            for start in (new.len()..readable_end).step_by(WINDOW_ROWS as usize) {
                self.copy_rows(entry, old, &mut new, start..readable_end.min(start + WINDOW_ROWS))?;
            }
            new.resize(gap.end.min(old.len()), blank(new.ty()))?;
        }
        new.encode_staged(1, None)?;
        new.save(&mut self.sink)?;
        Ok(new)
    }

    fn copy_rows(&mut self, entry: &Entry, old: &Series, new: &mut Series, rows: Range<u64>) -> Result<()> {
        let mut values = Vec::<Value>::new();
        let read = old
            .scan(rows.clone(), &mut values)
            .map(|()| self.mend_stand_ins(old.ty(), &mut values))
            .and_then(|()| values.iter().try_for_each(|value| Input::<Value>::to_cell(value, old.ty()).map(drop)));
        match read {
            Ok(()) => new.append::<Value, _>(values.iter())?,
            // The check of the whole column did not find this, so a stand-in could not be told from a value.
            Err(error) if !new.ty().nullable && entry.kind == Kind::Column => return Err(error),
            Err(error) => {
                new.resize(rows.end, blank(new.ty()))?;
                self.report.note(Some(entry), rows, error);
            }
        }
        if new.staged_bytes() >= self.staging_bytes {
            new.encode_staged(1, None)?;
            new.save(&mut self.sink)?;
        }
        Ok(())
    }

    /// An erased row may have rank 0, which is no value of some types. Such rows get a zero.
    fn mend_stand_ins(&self, ty: &ColumnType, values: &mut [Value]) {
        let stand_in = Value::from_cell(Cell::Rank(0), ty);
        if self.state.root.features.contains(Feature::Erasures) && Input::<Value>::to_cell(&stand_in, ty).is_err() {
            values
                .iter_mut()
                .filter(|value| **value == stand_in)
                .for_each(|value| *value = Value::from_cell(ty.zero(), ty));
        }
    }

    fn note_lost_updates(&mut self, error: Error) {
        self.is_one_commit = false;
        self.report.note(None, 0..0, format_args!("some rows may have older values: {error}"));
    }

    /// The cells of a map or filter mean something only together.
    fn leave_out_collections(&mut self) {
        for (entry, position) in self.entries.iter().zip(&self.positions).rev() {
            if let (true, Some(position)) = (entry.kind.is_collection(), *position) {
                self.state.remove(position);
                self.report.note(Some(entry), 0..0, "all of it is lost, since some of its changes may be");
            }
        }
    }

    /// Applies the carry and the log, as far as they can be read.
    fn replay_all(&mut self, file: &PageFile, source: &dyn Source, log: Result<LogContents>) -> Result<()> {
        let root = self.state.root;
        let (mut log, log_error) = match log {
            Ok(log) => (log, None),
            Err(error) => (LogContents::default(), Some(error)),
        };
        drop_unfinished_commit(&mut log, &root);
        let has_needed_records = log.records().len() as u64 >= root.log_records;
        // A lost record may have cut a series or removed an object, and the changes before it would
        // then go to rows that they were never meant for.
        if !has_needed_records && root.features.contains(Feature::Cuts) {
            let error =
                log_error.or(log.damage).unwrap_or_else(|| file.damaged(0, "the root counts records of no log"));
            self.note_lost_updates(error);
            return Ok(());
        }
        let mut replay = Replay::new(&log, &root);
        let carry = source.fetch_checked(root.carry).unwrap_or_else(|error| {
            self.note_lost_updates(within(error, "the pending updates"));
            Default::default()
        });
        self.apply(replay.changes(&carry), &|reason| file.damaged(root.carry.offset, reason))?;
        for (offset, payload) in log.records() {
            self.apply(replay.changes(payload), &|reason| log.damaged(offset, reason))?;
        }
        self.is_one_commit &= has_needed_records;
        if let Some(error) = log_error {
            self.note_lost_updates(error);
        } else if let Some(damage) = &log.damage {
            let kept = log.records().len();
            self.report.note(None, 0..0, format_args!("only {kept} commits of the log are kept: {damage}"));
        } else if log.torn_bytes > 0 {
            self.report.note(None, 0..0, "the log ends in an unfinished commit, which is left out");
        }
        Ok(())
    }

    /// Makes the changes that still have a place, and notes the first that has none.
    fn apply<'a>(
        &mut self,
        changes: impl Iterator<Item = Parsed<Change<'a>>>,
        damaged: &dyn Fn(&str) -> Error,
    ) -> Result<()> {
        let mut first_misfit = None;
        for change in changes {
            let fit = match change {
                Ok(Change::Set { address, row, cell }) => self.set(address, row, cell)?,
                Ok(Change::Metadata { object, metadata }) => listed("position", object, &self.positions).map(|kept| {
                    if let Some(position) = *kept {
                        self.state.object_mut(position).metadata = metadata.into();
                    }
                }),
                Ok(Change::Erase { object, start, end }) => self.erase(object, start..end),
                Err(malformed) => Err(malformed),
            };
            first_misfit = first_misfit.or(fit.err());
        }
        if let Some(malformed) = first_misfit {
            self.note_lost_updates(damaged(&misfit(&malformed)));
        }
        Ok(())
    }

    fn erase(&mut self, object: usize, rows: Range<u64>) -> Parsed<()> {
        let Some(position) = *listed("position", object, &self.positions)? else { return Ok(()) };
        self.state.check_erasure(position, rows.end)?;
        self.state.unswept.insert(rows);
        Ok(())
    }

    /// The inner error is that of a change which does not fit.
    fn set(&mut self, address: Address, row: u64, cell: Cell<'_>) -> Result<Parsed<()>> {
        let old_type = listed("position", address.object, self.entries)
            .and_then(|entry| listed("series", address.series, &entry.series))
            .and_then(|(ty, _)| check_cell(ty, cell).map(|()| ty));
        let Ok(old_type) = old_type else { return Ok(old_type.map(drop)) };
        let Some(object) = self.positions[address.object] else { return Ok(Ok(())) };
        let series = self.state.series_mut(Address { object, ..address });
        if let Err(malformed) = Malformed::unless_within("row", row, 0..=series.len()) {
            return Ok(Err(malformed));
        }
        if series.ty() == old_type {
            return series.defer(row, cell).map(Ok);
        }
        // A column that has become nullable ranks its values differently.
        let value = Value::from_cell(cell, old_type);
        match Input::<Value>::to_cell(&value, series.ty()) {
            Ok(cell) => series.defer(row, cell).map(Ok),
            Err(_) => Ok(Err(Malformed::new("value", &value, format_args!("be one of {old_type}")))),
        }
    }
}
