//! Applies many updates to one chunk.

use super::state::Lane;
use super::write::MIN_RECODING_CHANGES;
use crate::array::rows::first_row;
use crate::error::Result;

/// Coding a row takes about one part in this many of the time that setting it in its block does.
const ROWS_PER_SET: usize = 24;

impl Lane {
    /// Sets or appends rows of a chunk, each given by its place there, in order. It tells `changed` the
    /// place, the old key if there was a row, and the new one.
    pub fn set_all(
        &mut self,
        index: usize,
        mut updates: &[(usize, u64)],
        mut changed: impl FnMut(usize, Option<u64>, u64) -> Result<()>,
    ) -> Result<()> {
        let mut buffer = Vec::new();
        while let [(at, key), rest @ ..] = updates {
            if self.is_quicker_to_recode(index, updates)? {
                return self.recode_with(index, updates, changed);
            }
            changed(*at, self.set(first_row(index) + *at as u64, *key, &mut buffer)?, *key)?;
            updates = rest;
        }
        Ok(())
    }

    #[inline]
    fn is_quicker_to_recode(&self, index: usize, updates: &[(usize, u64)]) -> Result<bool> {
        if updates.len() < MIN_RECODING_CHANGES {
            return Ok(false);
        }
        // The first updates of a constant chunk choose its model.
        let chunk = self.chunk(index)?;
        let Some(model) = chunk.model() else { return Ok(false) };
        // A row that breaks an order costs least as an amendment, which only setting it makes.
        let is_all_appends = updates[0].0 == chunk.len();
        Ok(is_all_appends
            || (updates.len() * ROWS_PER_SET >= chunk.len() && !self.models.coder(model)?.model.mode.is_ordered()))
    }

    fn recode_with(
        &mut self,
        index: usize,
        updates: &[(usize, u64)],
        mut changed: impl FnMut(usize, Option<u64>, u64) -> Result<()>,
    ) -> Result<()> {
        let chunk = self.chunk(index)?;
        let model = chunk.model().expect("the caller has seen that it is coded");
        let mut keys = Vec::new();
        self.decode_settled(index, 0..chunk.len(), &mut keys)?;
        for &(at, key) in updates {
            if !self.traits.independent && self.models.coder(model)?.model.lacks(key) {
                self.models.observe(model, key)?;
            }
            let old = keys.get_mut(at).map(|held| std::mem::replace(held, key));
            if old.is_none() {
                debug_assert_eq!(at, keys.len(), "appends leave no gap");
                keys.push(key);
            }
            self.recount(old, key)?;
            changed(at, old, key)?;
        }
        self.recode(index, &keys, model)
    }
}
