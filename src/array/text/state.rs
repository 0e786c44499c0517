//! The strings of a series: where a new one goes, and the counts that follow its keys.

use std::sync::Arc;

use super::churn::{Churn, MIN_REVIEW_BYTES};
use super::key::{Key, OWN, number_key, waiting_key};
use super::own::OwnText;
use super::slots::Slots;
use super::waiting::Waiting;
use super::watch::Watch;
use crate::array::lane::Lane;
use crate::array::lazy::Home;
use crate::array::rebuild::Effort;
use crate::array::rows::locate;
use crate::array::strings::{Strings, Tidied};
use crate::codec::text::{Edit, Template};
use crate::error::{Error, InvalidKind, Result};

/// The most strings in a dictionary whose index is ever built. That takes about 11 bytes of heap for each.
pub(super) const MAX_INDEXED_STRINGS: u64 = 1 << 21;
/// An open dictionary may double, and gain this many strings more, before a review must confirm that
/// they repeat. It is what a load of distinct strings wastes.
const TRIAL_STRINGS: u64 = 4096;
/// So many writes that find their string make room for one more.
const REPEATS_PER_STRING: u64 = 8;
/// So much older text may be reviewed along with a load.
const SMALL_TEXT_BYTES: u64 = 1 << 20;

/// A page of the dictionary's counts takes about this much, so that many pages take 2.5 MiB.
const COUNTS_PAGE_WORK: u64 = 280;
const MAX_UNCOUNTED_PAGES: usize = 9300;

/// The work of reading or coding so much plain text, in a sweep's bytes: about what it takes coded.
pub(super) fn text_work(plain_bytes: u64) -> u64 {
    plain_bytes / 4
}

/// Whether a string that the dictionary lacks goes into it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Admission {
    Closed,
    /// Up to a limit that is set when the next string comes.
    Open,
    UpTo(u64),
}

#[derive(Clone)]
pub(in crate::array) struct Text {
    pub dictionary: Strings,
    pub(super) admission: Admission,
    /// How many writes have found their string in the dictionary since it was opened.
    pub(super) repeats: u64,
    pub(super) templates: Slots<Arc<Template>>,
    pub(super) own: OwnText,
    /// How many settled rows have their own text.
    pub(super) own_rows: u64,
    pub(super) waiting: Waiting,
    pub(super) churn: Churn,
    /// The first row that a review has yet to recode, if one has made its plan and not ended.
    pub(super) unrecoded_row: Option<u64>,
    /// The own text that loads have added since the last packing.
    pub(super) loaded_bytes: u64,
    /// Follows the load that began with the first review, while that review holds for it.
    pub(super) watch: Option<Arc<Watch>>,
    /// The descriptor that it was read from, to name in an error.
    pub(super) home: Option<Home>,
}

impl Text {
    pub fn new(dictionary: Strings) -> Self {
        Self {
            dictionary,
            admission: Admission::Open,
            repeats: 0,
            templates: Slots::default(),
            own: OwnText::default(),
            own_rows: 0,
            waiting: Waiting::default(),
            churn: Churn::default(),
            unrecoded_row: None,
            loaded_bytes: 0,
            watch: None,
            home: None,
        }
    }

    /// Whether each row's string is in the dictionary, so that two keys are never the same string.
    #[inline]
    pub fn is_all_dictionary(&self) -> bool {
        !self.has_own() && self.templates.is_empty()
    }

    /// Whether some row has its own text, settled or pending.
    #[inline]
    pub fn has_own(&self) -> bool {
        self.own.has_rows() || !self.waiting.is_empty()
    }

    #[cold]
    pub(super) fn damaged(&self, reason: &str) -> Error {
        self.home.as_ref().map_or_else(|| InvalidKind::Other.error(reason), |home| home.damaged(reason))
    }

    /// The key of `string` under the current template, if it fits.
    #[inline]
    pub(super) fn number_key(&self, string: &[u8]) -> Option<u64> {
        let id = self.templates.current;
        Some(number_key(id, self.templates.get(id)?.number(string)?))
    }

    /// The keys that `string` has under any template.
    pub fn number_keys(&self, string: &[u8]) -> impl Iterator<Item = u64> {
        self.templates.iter().filter_map(|(id, template)| Some(number_key(id, template.number(string)?)))
    }

    /// The key for a row of `string`. If that is [`OWN`], the caller must also give the row its text.
    #[inline]
    pub fn key_for(&mut self, string: &[u8]) -> Result<u64> {
        if let Some(key) = self.number_key(string) {
            return Ok(key);
        }
        if (self.admission == Admission::Closed && self.dictionary.is_blank())
            || !self.dictionary.is_quick_to_search()?
        {
            return Ok(OWN);
        }
        let Some(key) = self.dictionary.find(string)? else { return self.admit(string) };
        self.repeats += 1;
        Ok(key)
    }

    fn admit(&mut self, string: &[u8]) -> Result<u64> {
        let strings = self.dictionary.len()?;
        if self.admission == Admission::Open {
            self.admission = Admission::UpTo(2 * strings + TRIAL_STRINGS);
            self.repeats = 0;
        }
        let Admission::UpTo(limit) = self.admission else { return Ok(OWN) };
        if strings >= (limit + self.repeats / REPEATS_PER_STRING).min(MAX_INDEXED_STRINGS) {
            return Ok(OWN);
        }
        self.churn.note_moved(string.len() as u64);
        self.dictionary.insert(string)
    }

    /// The key of a pending update that will give a row `string` as its own text.
    pub fn waiting_key_for(&mut self, string: &[u8]) -> u64 {
        waiting_key(self.waiting.push(string))
    }

    /// Gives some rows of a chunk their own text, or takes it away. The caller sets their keys.
    pub fn edit_own(&mut self, chunk: usize, edits: &[Edit<'_>]) -> Result<u64> {
        let coded_bytes = self.own.edit(chunk, edits)?;
        let plain_bytes = edits.iter().flat_map(|edit| edit.string).map(|string| string.len() as u64).sum();
        self.churn.note_own(plain_bytes, coded_bytes);
        Ok(coded_bytes)
    }

    /// Drops the own text of the rows from `len` on. The caller has dropped their keys.
    pub fn truncate(&mut self, len: u64) -> Result<()> {
        self.own.truncate(len)
    }

    /// Changes the count of the settled rows that hold `key`.
    #[inline]
    pub fn count(&mut self, key: u64, change: i64) -> Result<()> {
        match Key::of(key) {
            Key::Dictionary => self.dictionary.add(key, change)?,
            Key::Number { template, .. } => self.templates.count(template, change),
            Key::Own => {
                if change < 0 {
                    self.churn.note_moved(self.mean_own_bytes().saturating_mul(change.unsigned_abs()));
                }
                self.own_rows = self.own_rows.saturating_add_signed(change);
            }
            Key::Null | Key::Waiting { .. } => {}
        }
        Ok(())
    }

    /// Accounts for a settled row that has gone from `old`, if it was there, to `new`.
    #[inline]
    pub fn recount(&mut self, old: Option<u64>, new: u64) -> Result<()> {
        self.count(new, 1)?;
        old.map_or(Ok(()), |old| self.count(old, -1))
    }

    /// Whether [`Self::tidy`] may have something to free.
    pub fn is_untidy(&self) -> bool {
        self.dictionary.has_idle() || !self.waiting.is_empty()
    }

    /// About the work of tidying.
    pub fn tidy_work(&self) -> u64 {
        self.dictionary.idle_work()
    }

    /// Frees the strings and the templates that neither a settled nor a pending row of `lane` holds. It
    /// stops after about `work`.
    #[inline]
    pub fn tidy(&mut self, lane: &Lane, work: u64) -> Result<()> {
        let (mut next_page, mut done) = (Some(0), 0);
        while let Some(page) = next_page.filter(|_| done < work) {
            let tidied = self.tidy_from(lane, page, work - done)?;
            (next_page, done) = (tidied.next_page, done + tidied.work);
        }
        Ok(())
    }

    /// One step of that, from a page of the dictionary on.
    pub fn tidy_from(&mut self, lane: &Lane, first_page: usize, work: u64) -> Result<Tidied> {
        let held = || lane.pending.iter().map(|(_, key)| key);
        if !self.waiting.is_empty() {
            let address = |key| if let Key::Waiting { address } = Key::of(key) { Some(address) } else { None };
            self.waiting.keep_from(held().filter_map(address).min());
        }
        self.templates
            .collect(|id| held().any(|key| matches!(Key::of(key), Key::Number { template, .. } if template == id)));
        self.dictionary.free_idle(first_page, work, held().filter(|&key| Key::of(key) == Key::Dictionary))
    }

    /// The heap that a save would free.
    pub fn staged_bytes(&self) -> u64 {
        self.dictionary.unpacked_bytes + self.loaded_bytes
    }

    pub fn pack(&mut self) -> Result<()> {
        self.loaded_bytes = 0;
        self.dictionary.pack()
    }

    /// About what the strings take, without those that the dictionary has gained since it was saved.
    pub fn size_bytes(&self) -> Result<u64> {
        Ok(self.dictionary.stored_bytes()? + self.own.size_bytes)
    }

    /// Whether a load has just added nearly all the text, so that a review of it needs no more heap than that did.
    pub fn is_mostly_staged(&self) -> Result<bool> {
        Ok(self.size_bytes()? <= 2 * self.loaded_bytes + SMALL_TEXT_BYTES)
    }

    pub fn own_bytes(&self) -> u64 {
        self.own.size_bytes
    }

    pub fn mean_own_bytes(&self) -> u64 {
        self.own.size_bytes.div_ceil(self.own_rows.max(1))
    }

    /// Whether the rows before `row` take no more than the others, or little at all.
    pub fn is_small_before(&self, row: u64, lane: &Lane) -> Result<bool> {
        let mut own_bytes = 0;
        for chunk in self.own.chunks_from(0).take_while(|&chunk| chunk < locate(row).0) {
            own_bytes += self.own.shelf(chunk)?.iter().map(|page| u64::from(page.size_bytes)).sum::<u64>();
        }
        let shared_bytes = self.dictionary.stored_bytes()? + lane.coded_bytes;
        let bytes = own_bytes + (shared_bytes as f64 * row as f64 / lane.len().max(1) as f64) as u64;
        Ok(bytes <= SMALL_TEXT_BYTES.max((self.own.size_bytes + shared_bytes) / 2))
    }

    /// The work of counting one update. Each changes a page of counts, and all of those together are
    /// too much for one step only in the largest dictionaries of release 0.1.
    pub fn recount_work(&self) -> u64 {
        if self.dictionary.pages() > MAX_UNCOUNTED_PAGES { COUNTS_PAGE_WORK } else { 0 }
    }

    /// About the work of coding the text that waits for a sweep.
    pub fn waiting_work(&self) -> u64 {
        text_work(self.waiting.size_bytes())
    }

    /// Whether new strings take more than their model foresaw.
    pub fn has_drifted(&self, effort: Effort) -> Result<bool> {
        Ok(self.churn.has_excess(effort, self.size_bytes()?))
    }

    pub fn wants_review(&self, lane: &Lane, effort: Effort) -> Result<bool> {
        if self.unrecoded_row.is_some() {
            return Ok(true);
        }
        let moved_bytes = self.churn.moved_bytes();
        if lane.fixed.is_some() || (moved_bytes == 0 && effort != Effort::Compact) {
            return Ok(false);
        }
        if self.churn.reviewed_bytes > 0 {
            return Ok(self.churn.calls_for_review(effort, self.churn.reviewed_bytes));
        }
        // A series that is all dictionary does not store when it was reviewed, and may come from release 0.1.
        let size_bytes = self.size_bytes()?;
        Ok(match effort {
            Effort::Compact => size_bytes + moved_bytes >= MIN_REVIEW_BYTES,
            _ => self.churn.calls_for_review(effort, (lane.coded_bytes + size_bytes).saturating_sub(moved_bytes)),
        })
    }
}
