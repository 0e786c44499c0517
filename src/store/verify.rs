//! Checks every stored byte that the store depends on.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::catalog::{Entry, Kind, label, within};
use super::follower::Follower;
use super::handle::Store;
use super::state::State;
use crate::error::{Error, Result};
use crate::extent::{Extent, Source};
use crate::storage::{Log, LogContents, Root};

/// What [`Store::verify`] found damaged, or what [`Store::salvage`] could not save.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "damage is reported in here, not as an error"]
pub struct Report {
    /// Empty if all is well.
    pub problems: Vec<Problem>,
}

/// One piece of damage. It displays as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The column, map or filter, unless the damage is to the store as a whole.
    pub name: Option<String>,
    /// The rows that cannot be read. It is empty if there are none, or if they are not known.
    pub rows: Range<u64>,
    /// What is wrong, with the file and the offset.
    pub reason: String,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            None => {}
            Some(name) if self.rows.is_empty() => write!(f, "{name:?}: ")?,
            Some(name) => write!(f, "{name:?}, rows {}..{}: ", self.rows.start, self.rows.end)?,
        }
        f.write_str(&self.reason)
    }
}

impl Report {
    pub(super) fn note(&mut self, entry: Option<&Entry>, rows: Range<u64>, reason: impl fmt::Display) {
        let name = entry.map(|entry| label(entry.kind, &entry.name));
        self.problems.push(Problem { name, rows, reason: reason.to_string() });
    }
}

/// The check of what an object's rows mean, which the layer that gives them a meaning supplies.
pub(crate) trait Audit {
    /// How the object's metadata and its rows disagree, if they do.
    fn disagreement(&self) -> Result<Option<String>>;
}

impl Store {
    /// Reads the whole store afresh, and checks every checksum, count and extent, the number of
    /// keys in each map and filter, and the key's index against its column.
    ///
    /// A bad sector is reported like any other damage. Writes can go on meanwhile; it waits only for
    /// an open transaction to end, as [`Store::begin`] does.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// assert!(store.verify()?.problems.is_empty());
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// Damage is listed in the report. The errors are [`Error::Invalid`], if this thread has a
    /// transaction open, and [`Error::Forked`].
    pub fn verify(&self) -> Result<Report> {
        let mut report = Report::default();
        let state = match self.follower()? {
            Some(follower) => self.check_beside_writer(follower, &mut report),
            None => self.check_roots_and_log(&mut report)?,
        };
        // The audit reads through the map, so it keeps to what has just been found readable.
        if check_extents(&state, &mut |entry, rows, error| report.note(entry, rows, error)) {
            audit_objects(&state, &mut report);
        }
        Ok(report)
    }

    /// As [`Self::check_roots_and_log`], while another process may write both.
    fn check_beside_writer(&self, follower: &Follower, report: &mut Report) -> Arc<State> {
        let held = self.snapshot().state;
        check_roots(&held, report).and_then(|()| follower.read_afresh()).unwrap_or_else(|error| {
            report.note(None, 0..0, error);
            held
        })
    }

    /// Gives the newest commit, whose extents are still to be checked.
    fn check_roots_and_log(&self, report: &mut Report) -> Result<Arc<State>> {
        // The roots and the log change in place, so the writer must stand still while they are read.
        let lease = match self.shared.lease(true) {
            Err(Error::ReadOnly { .. }) => None,
            lease => Some(lease?),
        };
        if let Some(writer) = &lease {
            // A sync that fails cuts the log, and the commits that waited for it report that.
            let _ = writer.log.drain();
        }
        let state = self.snapshot().state;
        let root = match &lease {
            Some(writer) => Root { log_records: writer.log.read(Log::records).unwrap_or(0), ..writer.pager.root() },
            None => state.root,
        };
        let checked = check_roots(&state, report).and_then(|()| LogContents::read(&state.file, &root));
        if let Some(error) = checked.map_or_else(Some, |log| log.damage) {
            report.note(None, 0..0, error);
        }
        Ok(state)
    }
}

/// Checks each object as a reader sees it, pending updates included, unless it is known to be damaged.
fn audit_objects(state: &State, report: &mut Report) {
    for object in state.objects() {
        let name = Some(label(object.kind, &object.name));
        if report.problems.iter().any(|problem| problem.name == name) {
            continue;
        }
        let verdict = match object.kind {
            // Its check would only meet the damage of its column again.
            Kind::Key if report.problems.iter().any(|problem| problem.name.as_deref() == Some(&object.name)) => {
                continue;
            }
            Kind::Key => state.audit_key().map(|()| None),
            _ => object.disagreement(),
        };
        let error = match verdict {
            Ok(None) => continue,
            Ok(Some(reason)) => state.file.damaged(state.root.catalog.offset, &reason),
            Err(error) => error,
        };
        report.problems.push(Problem { name, rows: 0..0, reason: error.to_string() });
    }
}

fn check_roots(state: &State, report: &mut Report) -> Result<()> {
    if let Some(offset) = state.file.bad_root_offset()? {
        let reason = "one of the two roots is not intact; opening the store for writing repairs it";
        report.note(None, 0..0, state.file.damaged(offset, reason));
    }
    Ok(())
}

/// Takes each piece of damage, with the object and the rows that it concerns.
type Found<'a> = &'a mut dyn FnMut(Option<&Entry>, Range<u64>, Error);

/// Checks all that the root of `state` reaches. It loads the objects anew, since a part that has
/// been read once is not checked again. Gives whether it got past the catalog.
pub(super) fn check_extents(state: &State, found: Found<'_>) -> bool {
    let (root, source) = (&state.root, state.file.careful_source());
    if let Err(error) = source.fetch_checked(root.carry) {
        found(None, 0..0, within(error, "the pending updates"));
    }
    let entries = match Entry::read_all(&state.file, &*source, root) {
        Ok(entries) => entries,
        Err(error) => {
            found(None, 0..0, error);
            return false;
        }
    };
    let mut extents = vec![root.catalog, root.carry];
    for entry in &entries {
        check_object(entry, root, &source, &mut extents, found);
    }
    extents.retain(|extent| extent.len > 0);
    extents.sort_unstable_by_key(|extent| (extent.offset, extent.len));
    extents.dedup();
    if let Some(pair) = extents.windows(2).find(|pair| pair[0].range().end > pair[1].offset) {
        found(None, 0..0, source.damaged(pair[1].offset, "two parts overlap"));
    }
    true
}

fn check_object(entry: &Entry, root: &Root, source: &Arc<dyn Source>, extents: &mut Vec<Extent>, found: Found<'_>) {
    let object = match entry.load(root.seed, source) {
        Ok(object) => object,
        Err(error) => return found(Some(entry), 0..0, error),
    };
    for series in &object.series {
        if let Some(name) = series.features().without(root.features).names().first() {
            found(Some(entry), 0..0, source.damaged(0, &format!("the root does not list the feature {name:?}")));
        }
        let damage = series.verify();
        if damage.is_empty()
            && let Err(error) = series.extents(&mut |_, extent| extents.push(extent))
        {
            found(Some(entry), 0..0, error);
        }
        for (rows, error) in damage {
            found(Some(entry), if entry.kind.has_table_rows() { rows } else { 0..0 }, error);
        }
    }
}
