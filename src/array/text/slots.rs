//! The text models, or the templates, of a series. New strings use the *current* one, and an older
//! one stays while anything names it.

use super::key::MAX_TEMPLATE_ID;
use crate::error::Result;
use crate::wire::{Malformed, Parsed, Put, Reader};

/// The id that names no slot.
pub(super) const NONE: u8 = 0;

#[derive(Clone)]
struct Slot<T> {
    id: u8,
    value: T,
    /// How many pages, or settled rows, name it.
    users: u64,
}

#[derive(Clone)]
pub(super) struct Slots<T> {
    slots: Vec<Slot<T>>,
    pub current: u8,
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), current: NONE }
    }
}

impl<T> Slots<T> {
    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    #[inline(always)]
    pub fn get(&self, id: u8) -> Option<&T> {
        self.slots.iter().find(|slot| slot.id == id).map(|slot| &slot.value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (u8, &T)> {
        self.slots.iter().map(|slot| (slot.id, &slot.value))
    }

    /// The ids that are in use, each with its count of users.
    pub fn users(&self) -> impl Iterator<Item = (u8, u64)> {
        self.slots.iter().filter(|slot| slot.users > 0).map(|slot| (slot.id, slot.users))
    }

    /// Makes `value` the current one. If every id is taken, by reviews that never finished, the
    /// current one stays, and the review that asks will free the others.
    pub fn add(&mut self, value: T) {
        if let Some(id) = (1..=MAX_TEMPLATE_ID).find(|&id| self.get(id).is_none()) {
            self.slots.insert(self.slots.partition_point(|slot| slot.id < id), Slot { id, value, users: 0 });
            self.current = id;
        }
    }

    #[inline]
    pub fn count(&mut self, id: u8, change: i64) {
        if let Some(slot) = self.slots.iter_mut().find(|slot| slot.id == id) {
            slot.users = slot.users.saturating_add_signed(change);
        }
    }

    /// Drops those that are not current, have no user, and are not held by a pending update.
    pub fn collect(&mut self, is_held: impl Fn(u8) -> bool) {
        self.slots.retain(|slot| slot.id == self.current || slot.users > 0 || is_held(slot.id));
    }

    pub fn write(
        &mut self,
        out: &mut Vec<u8>,
        mut write: impl FnMut(&mut T, &mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        out.extend([self.slots.len() as u8, self.current]);
        for slot in &mut self.slots {
            out.push(slot.id);
            out.put_varint(slot.users);
            write(&mut slot.value, out)?;
        }
        Ok(())
    }

    pub fn read(reader: &mut Reader<'_>, mut read: impl FnMut(&mut Reader<'_>) -> Parsed<T>) -> Parsed<Self> {
        let count = reader.field("count of models or templates").byte_within(0..=MAX_TEMPLATE_ID)?;
        let mut slots = Self { slots: Vec::new(), current: reader.field("current id").byte()? };
        let mut last_id = NONE;
        for _ in 0..count {
            last_id = reader.field("id of a model or template").byte_within(last_id + 1..=MAX_TEMPLATE_ID)?;
            let users = reader.field("count of users").varint()?;
            slots.slots.push(Slot { id: last_id, users, value: read(reader)? });
        }
        let is_listed = slots.current == NONE || slots.get(slots.current).is_some();
        Malformed::unless(is_listed, "current id", slots.current, "be zero or listed")?;
        Ok(slots)
    }
}
