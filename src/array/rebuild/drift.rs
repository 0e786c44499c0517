//! When a lane is worth surveying, and when the survey's result is worth coding it again.

use crate::array::lane::Lane;
use crate::codec::PATCH_BITS;
use crate::error::Result;
use crate::wire::{Put, Reader};

/// How hard a sweep tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Updates go on, so a small loss is left for later.
    Routine,
    /// The column may now rest for long.
    Closing,
    /// Any change at all is reason to code the column again.
    Compact,
}

/// What has happened to a lane since it was last surveyed.
#[derive(Clone, Default)]
pub(in crate::array) struct Drift {
    pub changes: u64,
    /// The lane's size and length at that time.
    bytes: u64,
    rows: u64,
    /// How far the last rebuild came out over its estimate, in thousandths, plus 100.
    error: u8,
    /// Whether any row has changed since the last rebuild.
    worn: bool,
    /// Whether a rebuild has started to code, and not finished.
    pub unfinished: bool,
}

impl Drift {
    pub fn write(&self, out: &mut Vec<u8>) {
        [self.changes, self.bytes, self.rows].into_iter().for_each(|field| out.put_varint(field));
        out.extend([self.error, u8::from(self.worn) | u8::from(self.unfinished) << 1]);
    }

    pub fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let (changes, bytes, rows) = (reader.bounded(1 << 62)?, reader.varint()?, reader.varint()?);
        let [error, flags] = reader.array()?;
        Some(Self { changes, bytes, rows, error, worn: flags & 1 != 0, unfinished: flags & 2 != 0 })
    }
}

impl Lane {
    /// Whether the size per row has moved by more than one part in `parts` and `slack_bytes`, if
    /// `extra_bytes` are added.
    pub(in crate::array) fn has_moved(&self, parts: f64, slack_bytes: f64, extra_bytes: f64) -> bool {
        // A table's size moves with each key that comes or goes, while its model stays nearly right.
        let parts = if self.traits.independent { parts / 4.0 } else { parts };
        let expected = self.drift.bytes as f64 * self.len() as f64 / self.drift.rows.max(1) as f64;
        (self.coded_bytes as f64 + extra_bytes - expected).abs() > expected / parts + slack_bytes
    }

    /// How many changes call for a survey even if the size holds, as it does when the entropy
    /// falls within a class. It follows the entropy, as the paper's period does.
    pub(in crate::array) fn period(&self) -> u64 {
        (self.len() / 4).min(self.coded_bytes * 8).max(4096)
    }

    /// About what the pending updates that their models lack will add.
    pub(in crate::array) fn pending_patch_bytes(&self) -> Result<f64> {
        let (mut sampled, mut lacking) = (0u32, 0u32);
        for (index, key) in self.pending.sample(16) {
            let chunk = self.chunk(index)?;
            let lacks = match chunk.model() {
                Some(model) => self.models.coder(model)?.model.lacks(key),
                None => chunk.bounds.constant() != Some(key),
            };
            (sampled, lacking) = (sampled + 1, lacking + u32::from(lacks));
        }
        Ok(self.pending.len() as f64 * f64::from(lacking) / f64::from(sampled.max(1)) * PATCH_BITS / 8.0)
    }

    pub(in crate::array) fn wants_survey(&self, effort: Effort) -> Result<bool> {
        let changes = self.drift.changes + self.pending.len();
        if self.fixed.is_some() || (changes == 0 && !self.drift.unfinished && !self.drift.worn) {
            return Ok(false);
        }
        Ok(match effort {
            _ if self.drift.unfinished => true,
            Effort::Routine => changes >= self.period() || self.has_moved(25.0, 2048.0, self.pending_patch_bytes()?),
            Effort::Closing => changes * 128 > self.len() || self.has_moved(100.0, 128.0, self.pending_patch_bytes()?),
            Effort::Compact => true,
        })
    }

    /// Whether coding the lane again, into about `estimated_bytes`, saves enough.
    pub(super) fn is_worth_recoding(&self, effort: Effort, estimated_bytes: f64) -> Result<bool> {
        let now = (self.coded_bytes + self.models.dictionary_bytes()? as u64) as f64 + self.pending_patch_bytes()?;
        let then = estimated_bytes * (0.9 + f64::from(self.drift.error) / 1000.0);
        Ok(match effort {
            _ if self.drift.unfinished || self.drift.rows == 0 => true,
            // A table's blocks all swell or dwindle with its keys, which makes them slow or wasteful.
            _ if self.traits.independent && self.has_moved(25.0, 2048.0, 0.0) => true,
            Effort::Routine if self.traits.independent => now > then * 1.015 + 512.0,
            Effort::Routine => now > then * 1.025 + 512.0,
            Effort::Closing => now > then * 1.015 + 32.0,
            Effort::Compact => true,
        })
    }

    /// Takes the rows as they are to be what a rebuild would make of them.
    pub(in crate::array) fn assume_fresh(&mut self) {
        self.drift = Drift { bytes: self.coded_bytes, rows: self.len(), error: 100, ..Drift::default() };
    }

    /// Starts the drift afresh, but for the changes that came after the `seen` ones.
    /// `estimated_bytes` is given if the whole lane was coded again.
    pub(super) fn surveyed(&mut self, seen: u64, estimated_bytes: Option<f64>) -> Result<()> {
        let (mut error, mut worn) = (self.drift.error, true);
        if let Some(estimated) = estimated_bytes {
            let actual = (self.coded_bytes + self.models.dictionary_bytes()? as u64) as f64;
            (error, worn) = (((actual + 1.0) / (estimated + 1.0) * 1000.0 - 900.0).clamp(70.0, 140.0) as u8, false);
        }
        self.drift = Drift {
            changes: self.drift.changes.saturating_sub(seen),
            bytes: self.coded_bytes,
            rows: self.len(),
            error,
            worn,
            unfinished: false,
        };
        Ok(())
    }
}
