//! Counts in two levels, as in the paper's section 6: two bytes for each, and more for the few
//! that need it.

use std::collections::BTreeMap;

use super::rows::MAX_ROWS;
use crate::wire::{Parsed, Put, Reader};

/// The string table keeps one more than its rows.
const MAX_COUNT: u64 = MAX_ROWS + 1;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Counts {
    low: Vec<u16>,
    /// Never zero.
    high: BTreeMap<u32, u64>,
}

impl Counts {
    pub fn new(len: usize) -> Self {
        Self { low: vec![0; len], high: BTreeMap::new() }
    }

    pub fn len(&self) -> usize {
        self.low.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        u64::from(self.low[index]) | self.high.get(&(index as u32)).map_or(0, |high| high << 16)
    }

    pub fn iter(&self) -> impl Iterator<Item = u64> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Drops counts from the end, or adds zeros there.
    pub fn resize(&mut self, len: usize) {
        self.low.resize(len, 0);
        self.high.retain(|&index, _| (index as usize) < len);
    }

    /// The indexes whose count is `count`.
    pub fn positions(&self, count: u64) -> impl Iterator<Item = usize> {
        let near = self.low.iter().enumerate().filter(move |low| *low.1 == count as u16);
        near.map(|low| low.0).filter(move |&index| self.get(index) == count)
    }

    pub fn set(&mut self, index: usize, count: u64) {
        self.low[index] = count as u16;
        match count >> 16 {
            0 => self.high.remove(&(index as u32)),
            high => self.high.insert(index as u32, high),
        };
    }

    #[inline(always)]
    pub fn add(&mut self, index: usize, change: i64) {
        match u16::try_from(i64::from(self.low[index]).wrapping_add(change)) {
            Ok(low) => self.low[index] = low,
            Err(_) => self.carry(index, change),
        }
    }

    #[cold]
    fn carry(&mut self, index: usize, change: i64) {
        self.set(index, self.get(index).saturating_add_signed(change));
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_varint(self.len() as u64);
        self.iter().for_each(|count| out.put_varint(count));
    }

    pub fn read(reader: &mut Reader<'_>) -> Parsed<Self> {
        let mut counts = Self::new(reader.field("number of counts").count()?);
        for index in 0..counts.len() {
            counts.set(index, reader.field("count").bounded(MAX_COUNT)?);
        }
        Ok(counts)
    }
}
