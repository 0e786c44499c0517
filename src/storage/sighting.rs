//! Finds the newest root and log records that may be shown, while a writer in another process changes both.
//!
//! Nothing here waits for the writer or holds it up. What is read may be torn or out of date, so each attempt ends by
//! checking that its root is still in the file, and otherwise starts over.

use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Duration;

use zerocopy::IntoBytes;

use super::disk::{Barrier, Precaution};
use super::locks::{Mark, RootLock};
use super::log::{LogContents, Position};
use super::page_file::PageFile;
use super::pager::Pin;
use super::root::{PAGE_BYTES, Pair, Root, Roots};
use crate::error::{Error, Result};

/// An attempt fails only if a root is published within its few system calls, so the first few need no pause.
const HASTY_ATTEMPTS: u32 = 16;
/// After this many the writer has stopped on a root with no intact one beside it, and the store counts as locked.
const ATTEMPTS: u32 = 2000;
const PAUSE: Duration = Duration::from_millis(1);

/// How far a reader has come.
#[derive(Clone, Copy)]
pub(crate) struct Progress {
    root: Root,
    /// The end of the records that it has applied.
    position: Position,
    /// Whether it read the log while that had no writer. None adds a record without publishing a root first.
    is_final: bool,
}

impl Progress {
    /// Whether a living writer had marked the log.
    pub fn has_writer(&self) -> bool {
        !self.is_final
    }
}

/// One commit that may be shown.
pub(crate) struct Sighting {
    pub roots: Roots,
    pub pin: Pin,
    /// The records, or the error of reading them.
    pub log: Result<LogContents>,
    /// Whether `log` has only the records after those that the reader had applied to the same root.
    pub continues: bool,
    /// The error of reading the first root page, if the second had to do.
    pub root_error: Option<Error>,
    is_final: bool,
}

impl Sighting {
    /// The newest commit. If the reader has come as far as `known`, it reads only what is new.
    pub fn take(file: &Arc<PageFile>, known: Option<&Progress>) -> Result<Self> {
        Search { file, known, salvages: false, doubt: None }.run()
    }

    /// The same, but it makes do with one root page if the other cannot be read.
    pub fn take_to_salvage(file: &Arc<PageFile>) -> Result<Self> {
        if file.place.disk.has_range_locks() {
            return Search { file, known: None, salvages: true, doubt: None }.run();
        }
        // Here the reader's lock keeps writers out.
        let (roots, root_error) = file.read_root_pages().parse_either(file.path())?;
        file.follow_length()?;
        let log = LogContents::read(file, &roots.root());
        Ok(Self { roots, pin: Pin::default(), log, continues: false, root_error, is_final: true })
    }

    /// How to say where a reader is that has applied the log's records, or some of them.
    pub fn progress(&self) -> impl FnOnce(&LogContents) -> Progress + use<> {
        let (root, is_final) = (self.roots.root(), self.is_final);
        move |applied| Progress { root, position: applied.position(), is_final }
    }
}

/// Something that looked like damage, and the root pages that it was found under.
#[derive(PartialEq, Eq)]
struct Doubt {
    pages: Vec<u8>,
    reason: String,
}

struct Search<'a> {
    file: &'a Arc<PageFile>,
    known: Option<&'a Progress>,
    salvages: bool,
    doubt: Option<Doubt>,
}

impl Search<'_> {
    fn run(mut self) -> Result<Sighting> {
        for attempt in 0..ATTEMPTS {
            if let Some(sighting) = self.attempt()? {
                return Ok(sighting);
            }
            if attempt >= HASTY_ATTEMPTS {
                std::thread::sleep(PAUSE);
            }
        }
        Err(Error::Locked { path: self.file.path().to_owned() })
    }

    fn takes(&self, precaution: Precaution) -> bool {
        self.file.place.disk.takes(precaution)
    }

    /// A read that races with a write can look like damage, but not in the same way twice.
    fn believes(&mut self, pages: &[u8], error: &Error) -> bool {
        let doubt = Some(Doubt { pages: pages.to_vec(), reason: error.to_string() });
        let is_repeated = self.doubt == doubt;
        self.doubt = doubt;
        is_repeated || !self.takes(Precaution::SecondReading)
    }

    /// Whether either page still holds the root. Until neither does, a writer frees none of its extents, does not
    /// retire its log, and adds nothing to a log that it has inherited.
    fn is_current(&self, roots: &Roots) -> Result<bool> {
        let pages = self.file.read_root_pages();
        let is_there = pages.bytes.chunks(PAGE_BYTES).any(|page| page == roots.newest.as_bytes());
        match pages.first_error.or(pages.second_error) {
            Some(error) if !(self.salvages && is_there) => Err(error),
            _ => Ok(is_there),
        }
    }

    fn attempt(&mut self) -> Result<Option<Sighting>> {
        let (file, path) = (self.file, self.file.path());
        let pages = file.read_root_pages();
        let bytes = pages.bytes.clone();
        let parsed = if self.salvages { pages.parse_either(path) } else { pages.parse(path).map(|it| (it, None)) };
        let (mut roots, root_error) = match parsed {
            Err(error @ Error::Damaged { .. }) if !self.believes(&bytes, &error) => return Ok(None),
            other => other?,
        };
        // The second page is written only once the first is synced.
        let mut is_synced = matches!(roots.pair, Pair::Equal | Pair::FirstBad);
        if !is_synced && file.is_gated(roots.root().generation)? {
            let Ok(older) = Roots::parse_second(&bytes, path) else { return Ok(None) };
            (roots, is_synced) = (older, true);
        }
        let root = roots.root();
        let pin = if self.takes(Precaution::Pin) { Pin::holding(RootLock::take(file, &root)?) } else { Pin::default() };
        let mark = file.mark()?;
        if self.takes(Precaution::Confirm) && !self.is_current(&roots)? {
            return Ok(None);
        }
        file.follow_length()?;

        let known = self.known.filter(|known| known.root == root);
        let known = known.filter(|known| mark.is_some() || known.is_final || !root.has_log());
        let log = self.read_log(&root, mark.as_ref(), known);
        let is_unguarded = mark.is_none() && known.is_none();
        if is_unguarded && self.takes(Precaution::Flush) {
            // A writer may have died before its sync. What cannot be synced is what the next one recovers.
            if !is_synced {
                let _ = file.file.sync(Barrier::Abandoned);
            }
            if log.as_ref().is_ok_and(|log| log.records().len() > 0) {
                let _ = LogContents::sync(file);
            }
        }
        let fault = match &log {
            Ok(log) => log.damage.as_ref(),
            Err(error @ Error::Io { source, .. }) if source.kind() == ErrorKind::UnexpectedEof => Some(error),
            Err(_) => None,
        };
        if (fault.is_some() || is_unguarded) && self.takes(Precaution::ConfirmLog) && !self.is_current(&roots)? {
            return Ok(None);
        }
        if fault.is_some_and(|error| !self.believes(roots.newest.as_bytes(), error)) {
            return Ok(None);
        }
        Ok(Some(Sighting { roots, pin, log, continues: known.is_some(), root_error, is_final: mark.is_none() }))
    }

    fn read_log(&self, root: &Root, mark: Option<&Mark>, known: Option<&Progress>) -> Result<LogContents> {
        // A mark of an earlier epoch says that the writer has yet to start this one.
        let marked_bytes = mark.map(|mark| mark.bytes_in(root.log_epoch).unwrap_or(Position::START.offset));
        match (known, marked_bytes.filter(|_| root.has_log())) {
            (Some(known), Some(end)) => LogContents::read_after(self.file, root, known.position, end),
            (Some(known), None) => Ok(LogContents::none_after(known.position)),
            (None, Some(end)) => LogContents::read_until(self.file, root, end),
            (None, None) if mark.is_some() => Ok(LogContents::default()),
            (None, None) => LogContents::read(self.file, root),
        }
    }
}

impl PageFile {
    /// The offset of a root page that is damaged, and not merely being written.
    pub fn bad_root_offset(&self) -> Result<Option<u64>> {
        let pages = self.read_root_pages();
        let bytes = pages.bytes.clone();
        let verdict = pages.parse(self.path()).map(|roots| roots.bad_offset());
        let looks_damaged = matches!(verdict, Ok(Some(_)) | Err(Error::Damaged { .. }));
        if looks_damaged && (self.is_root_being_written()? || self.read_root_pages().bytes != bytes) {
            return Ok(None);
        }
        verdict
    }
}
