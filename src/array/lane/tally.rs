//! Live counts of a lane's keys. They borrow a model's dictionary, so each costs two bytes.

use super::models::{ModelId, Models};
use crate::array::counts::Counts;
use crate::array::lazy::Home;
use crate::array::rows::MAX_ROWS;
use crate::codec::Model;
use crate::error::Result;
use crate::wire::{Malformed, Put, Reader};

/// Few enough to search one by one for each key that the dictionary lacks.
pub(in crate::array) const MAX_EXTRAS: usize = 16;
/// So many keys are compared at once, and counted as one if they are equal.
const RUN_KEYS: usize = 32;

#[derive(Clone, PartialEq)]
pub(in crate::array) struct Tally {
    /// By *ordinal*: a key's place in the dictionary.
    pub listed: Counts,
    /// Dominant and constant keys, which have no symbol and so no ordinal.
    extras: Vec<(u64, u64)>,
    /// The rows of all other keys.
    pub others: u64,
}

impl Tally {
    /// No rows yet, of the keys that `model` lists and of `extras`.
    pub fn new(model: &Model, extras: impl Iterator<Item = u64>) -> Self {
        let extras = extras.filter(|&key| model.ordinal(key).is_none()).take(MAX_EXTRAS).map(|key| (key, 0)).collect();
        Self { listed: Counts::new(model.listed()), extras, others: 0 }
    }

    pub fn emptied(&self) -> Self {
        Self {
            listed: Counts::new(self.listed.len()),
            extras: self.extras.iter().map(|extra| (extra.0, 0)).collect(),
            others: 0,
        }
    }

    pub fn has_extras(&self) -> bool {
        !self.extras.is_empty()
    }

    #[inline(always)]
    pub fn add(&mut self, model: &Model, key: u64, change: i64) {
        if let Some(ordinal) = model.ordinal(key) {
            return self.listed.add(ordinal as usize, change);
        }
        let count = self.extras.iter_mut().find(|extra| extra.0 == key).map_or(&mut self.others, |extra| &mut extra.1);
        *count = count.saturating_add_signed(change);
    }

    pub fn add_all(&mut self, model: &Model, keys: &[u64], sign: i64) {
        for keys in keys.chunks(RUN_KEYS) {
            if keys.iter().fold(0, |changed, key| changed | (key ^ keys[0])) == 0 {
                self.add(model, keys[0], sign * keys.len() as i64);
            } else {
                keys.iter().for_each(|&key| self.add(model, key, sign));
            }
        }
    }

    /// Adds a tally of the same keys, whose others include the listed ones that `by_ordinal` counts.
    pub fn merge(&mut self, other: &Self, by_ordinal: &[u32]) {
        by_ordinal.iter().enumerate().for_each(|(ordinal, &count)| self.listed.add(ordinal, count.into()));
        other.listed.iter().enumerate().for_each(|(ordinal, count)| self.listed.add(ordinal, count as i64));
        self.extras.iter_mut().zip(&other.extras).for_each(|(own, other)| own.1 += other.1);
        self.others += other.others - by_ordinal.iter().map(|&count| u64::from(count)).sum::<u64>();
    }

    /// How many rows hold `key`, if that is known.
    pub fn count(&self, model: &Model, key: u64) -> Option<u64> {
        let listed = model.ordinal(key).map(|ordinal| self.listed.get(ordinal as usize));
        listed
            .or(self.extras.iter().find(|extra| extra.0 == key).map(|extra| extra.1))
            .or((self.others == 0).then_some(0))
    }

    /// Each key that is counted, with its count.
    pub fn iter<'a>(&'a self, model: &'a Model) -> impl Iterator<Item = (u64, u64)> + 'a {
        let listed = self.listed.iter().enumerate().map(|(ordinal, count)| (model.listed_key(ordinal), count));
        listed.chain(self.extras.iter().copied())
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        assert!(self.extras.len() <= MAX_EXTRAS, "a reader takes no more keys than that");
        self.listed.write(out);
        out.put_varint(self.extras.len() as u64);
        self.extras.iter().flat_map(|&(key, count)| [key, count]).for_each(|field| out.put_varint(field));
        out.put_varint(self.others);
    }

    pub fn load(home: &Home, models: &Models, id: ModelId) -> Result<Self> {
        let len = models.coder(id)?.model.listed();
        home.parse("a table of counts", |bytes| {
            let reader = &mut Reader(bytes);
            let listed = Counts::read(reader)?;
            let rule = format_args!("be {len}, the length of the dictionary");
            Malformed::unless(listed.len() == len, "number of counts", listed.len(), rule)?;
            let mut extras = Vec::new();
            for _ in 0..reader.field("number of other keys").bounded(MAX_EXTRAS as u64)? {
                let key = reader.field("other key").varint()?;
                extras.push((key, reader.field("count of another key").bounded(MAX_ROWS)?));
            }
            let others = reader.field("count of the remaining keys").bounded(MAX_ROWS)?;
            Ok(Self { listed, extras, others })
        })
    }
}
