//! Changes a lane's chunks, and keeps its sizes and counts in step.

use std::sync::Arc;

use super::chunk::{Body, Bounds, Chunk, Encoder};
use super::models::{BLANK, ModelId};
use super::state::Lane;
use crate::array::rows::{CHUNK_ROWS, first_row, locate};
use crate::codec::Layout;
use crate::codec::simd::with_simd;
use crate::error::Result;

/// A constant chunk of this many rows does not take a model that lacks its key, where each would be a patch.
const LONG_RUN_ROWS: usize = 64;
/// Coding a chunk again takes about as long as setting so many keys that its model lacks.
pub(super) const MIN_RECODING_CHANGES: usize = 512;

impl Lane {
    /// Sets `row`, or appends it if it is the next. Gives the old key of a row that was there.
    pub fn set(&mut self, row: u64, key: u64, buffer: &mut Vec<u8>) -> Result<Option<u64>> {
        with_simd!(|simd| {
            let (index, at) = locate(row);
            let appending = row == self.len();
            let model = match self.chunk(index)?.model() {
                Some(model) => Some(model),
                None => self.code_for(index, key, appending)?,
            };
            let mut old = key;
            if let Some(model) = model {
                if !self.traits.independent && self.models.coder(model)?.model.lacks(key) {
                    self.models.observe(model, key)?;
                }
                let chunk = self.directory.chunk_mut(index)?;
                let before = chunk.size_bytes;
                let coder = self.models.coder(model)?;
                old = chunk.set(simd, coder, at, key, buffer)?;
                if coder.model.mode.is_ordered() && !appending {
                    self.drift.disorder_bytes =
                        (self.drift.disorder_bytes + u64::from(chunk.size_bytes)).saturating_sub(before.into());
                }
                self.coded_bytes = (self.coded_bytes + u64::from(chunk.size_bytes)).saturating_sub(before.into());
            } else if appending {
                self.replace(index, Chunk::constant(key, at + 1))?;
            }
            self.directory.len = self.len().max(row + 1);
            let old = (!appending).then_some(old);
            self.recount(old, key)?;
            Ok(old)
        })
    }

    /// Sets some settled rows of a chunk, each given by its place there, in a lane that has no tally.
    pub fn set_many(&mut self, index: usize, changes: &[(usize, u64)]) -> Result<()> {
        debug_assert!(!self.has_tally());
        let is_staged = self.first_staged.is_some_and(|first| first <= index);
        if changes.len() < if is_staged { 1 } else { MIN_RECODING_CHANGES } {
            let mut buffer = Vec::new();
            return changes
                .iter()
                .try_for_each(|&(at, key)| self.set(first_row(index) + at as u64, key, &mut buffer).map(drop));
        }
        let mut keys = Vec::new();
        self.decode_settled(index, 0..self.chunk(index)?.len(), &mut keys)?;
        changes.iter().for_each(|&(at, key)| keys[at] = key);
        if is_staged {
            return self.replace(index, Chunk::staged(&keys));
        }
        let model = self.chunk(index)?.model().unwrap_or(BLANK);
        self.observe_lacking(model, changes.iter().map(|&(_, key)| key))?;
        self.drift.changes += changes.len() as u64;
        self.recode(index, &keys, model)
    }

    /// Tells `model` of those of `keys` that it lacks, which are about to be coded under it.
    pub(super) fn observe_lacking(&mut self, model: ModelId, keys: impl Iterator<Item = u64>) -> Result<()> {
        for key in keys {
            if self.models.coder(model)?.model.lacks(key) {
                self.models.observe(model, key)?;
            }
        }
        Ok(())
    }

    /// Accounts for a row that has gone from `old` to `new`.
    #[inline(always)]
    pub fn recount(&mut self, old: Option<u64>, new: u64) -> Result<()> {
        if old != Some(new) {
            self.drift.changes += 1;
            if let Some((model, tally)) = self.tally_mut()? {
                old.into_iter().for_each(|old| tally.add(model, old, -1));
                tally.add(model, new, 1);
            }
        }
        Ok(())
    }

    /// Codes a chunk that is not, so that it can take `key`, unless it would still be constant.
    #[inline(never)]
    fn code_for(&mut self, index: usize, key: u64, appending: bool) -> Result<Option<ModelId>> {
        let chunk = self.chunk(index)?;
        let constant = chunk.bounds.constant().filter(|_| !chunk.is_staged());
        if chunk.len() == 0 || constant == Some(key) {
            return Ok(None);
        }
        let mut model = self.fixed;
        if let (None, Some(before), true) = (model, index.checked_sub(1), appending) {
            // Appended rows are likely to go on as the ones before them did.
            model = self.chunk(before)?.model();
            if let (Some(id), Some(constant), LONG_RUN_ROWS..) = (model, constant, chunk.len()) {
                model = model.filter(|_| self.models.coder(id).is_ok_and(|coder| !coder.model.lacks(constant)));
            }
        }
        if self.traits.independent {
            let beside = self.chunk(index + 1)?.model().filter(|&id| id != BLANK);
            model = beside.or_else(|| self.models.ids().last());
        }
        for id in self.models.ids() {
            if model.is_none() && Some(self.models.coder(id)?.model.mode.layout) == constant.map(Layout::Sparse) {
                model = Some(id);
            }
        }
        let model = model.unwrap_or(BLANK);
        let mut keys = Vec::new();
        self.decode_settled(index, 0..chunk.len(), &mut keys)?;
        self.recode(index, &keys, model)?;
        Ok(Some(model))
    }

    /// Replaces a chunk by `keys`, coded under `model`.
    pub(super) fn recode(&mut self, index: usize, keys: &[u64], model: ModelId) -> Result<()> {
        let (mut encoder, coder) = (Encoder::new(model), self.models.coder(model)?);
        encoder.push(coder, keys, &mut []);
        self.replace(index, encoder.finish(coder))
    }

    /// Puts `chunk` in place, or after the last. The caller accounts for any keys that differ.
    pub fn replace(&mut self, index: usize, chunk: Chunk) -> Result<()> {
        let end = first_row(index) + u64::from(chunk.rows);
        let old = std::mem::replace(self.directory.chunk_mut(index)?, chunk.clone());
        self.account(&old, -1);
        self.account(&chunk, 1);
        if chunk.is_staged() {
            self.first_staged = Some(self.first_staged.map_or(index, |first| first.min(index)));
        }
        if index + 1 >= self.chunks() {
            self.directory.len = end;
        }
        Ok(())
    }

    fn account(&mut self, chunk: &Chunk, sign: i64) {
        let total = if chunk.is_staged() { &mut self.staged_bytes } else { &mut self.coded_bytes };
        *total = total.saturating_add_signed(sign * i64::from(chunk.size_bytes));
        self.models.count_chunk(chunk.model(), sign);
    }

    /// Appends rows of `key` up to `len`. Whole chunks and pages of them take no time or space.
    pub fn grow(&mut self, len: u64, key: u64) -> Result<()> {
        let Some(added) = len.checked_sub(self.len()).filter(|&added| added > 0) else { return Ok(()) };
        let (index, at) = locate(self.len());
        let chunk = self.chunk(index)?;
        if at > 0 && !matches!(chunk.body, Body::Constant(own) if own == key) {
            let rows = (added as usize).min(CHUNK_ROWS - at);
            if chunk.is_staged() {
                self.fill(&vec![key; rows])?;
            } else {
                let (model, mut keys) = (chunk.model().or(self.fixed).unwrap_or(BLANK), Vec::new());
                self.decode_settled(index, 0..at, &mut keys)?;
                keys.resize(at + rows, key);
                self.recode(index, &keys, model)?;
                self.drift.changes += rows as u64;
            }
        }
        while self.len() < len {
            if !self.directory.push_uniform(key, len) {
                let index = locate(self.len()).0;
                self.replace(index, Chunk::constant(key, (len - first_row(index)).min(CHUNK_ROWS as u64) as usize))?;
            }
        }
        if let Some((model, tally)) = self.tally_mut()? {
            tally.add(model, key, added as i64);
        }
        Ok(())
    }

    /// Readies the lane for an append at row `len`, after which it holds nothing but zeros. If it
    /// ends before that, the rows between are pending or are zero.
    pub fn end_at(&mut self, len: u64) -> Result<()> {
        if len < self.len() { self.truncate(len, None) } else { self.grow(len, 0) }
    }

    /// Appends keys, uncoded for now. They must all fit the last chunk, or a new one.
    pub fn stage(&mut self, keys: &[u64]) -> Result<()> {
        debug_assert!(locate(self.len()).1 + keys.len() <= CHUNK_ROWS, "the keys cross a chunk's end");
        self.count_appended(keys)?;
        self.fill(keys)
    }

    pub fn count_appended(&mut self, keys: &[u64]) -> Result<()> {
        if let Some((model, tally)) = self.tally_mut()? {
            tally.add_all(model, keys, 1);
        }
        Ok(())
    }

    pub fn has_tally(&self) -> bool {
        self.tally.is_some()
    }

    fn fill(&mut self, keys: &[u64]) -> Result<()> {
        let (index, at) = locate(self.len());
        if keys.len() == CHUNK_ROWS {
            return self.replace(index, Chunk::staged(keys));
        }
        let (mut all, mut bounds) = (Vec::new(), Bounds::EMPTY);
        if at > 0 {
            bounds = self.chunk(index)?.bounds;
            match &mut self.directory.chunk_mut(index)?.body {
                Body::Filling(held) => all = Arc::unwrap_or_clone(std::mem::take(held)),
                _ => self.decode_settled(index, 0..at, &mut all)?,
            }
        }
        all.extend_from_slice(keys);
        if all.len() == CHUNK_ROWS {
            return self.replace(index, Chunk::staged(&all));
        }
        let (rows, size_bytes) = (all.len() as u32, (all.capacity() * size_of::<u64>()) as u32);
        self.replace(index, Chunk { rows, size_bytes, bounds: bounds.with(keys), body: Body::Filling(Arc::new(all)) })
    }

    /// Drops the rows from `len` on, and tells `dropped` their keys, each with a count.
    pub fn truncate(&mut self, len: u64, mut dropped: Option<&mut dyn FnMut(u64, u64) -> Result<()>>) -> Result<()> {
        self.pending.truncate(len);
        if len >= self.len() {
            return Ok(());
        }
        if len == 0 && self.fixed.is_none() {
            self.tally = None;
        }
        let (last, at) = locate(len);
        let mut keys = Vec::new();
        let mut index = last;
        while index < self.chunks() {
            let (chunk, from) = (self.chunk(index)?.clone(), if index == last { at } else { 0 });
            let alike = if from == 0 { self.directory.alike(index) } else { 1 };
            if self.tally.is_some() || dropped.is_some() {
                let mut runs = vec![(chunk.bounds.greatest, ((chunk.len() - from) * alike) as u64)];
                if !matches!(chunk.body, Body::Constant(_)) {
                    keys.clear();
                    self.decode_settled(index, from..chunk.len(), &mut keys)?;
                    runs = keys.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u64)).collect();
                }
                for (key, count) in runs {
                    self.tally_mut()?.into_iter().for_each(|(model, tally)| tally.add(model, key, -(count as i64)));
                    dropped.as_mut().map_or(Ok(()), |dropped| dropped(key, count))?;
                }
            }
            if from == 0 {
                self.account(&chunk, -1);
            }
            index += alike;
        }
        self.drift.changes += self.len() - len;
        let kept = self.chunk(last)?.clone();
        keys.clear();
        self.decode_settled(last, 0..at, &mut keys)?;
        if at > 0 {
            self.account(&kept, -1);
        }
        self.directory.truncate(last)?;
        if at > 0 {
            self.replace(last, Chunk::staged(&keys))?;
            if let Some(model) = kept.model().filter(|_| Bounds::EMPTY.with(&keys).constant().is_none()) {
                self.recode(last, &keys, model)?;
            }
        }
        self.collect_models();
        Ok(())
    }
}
