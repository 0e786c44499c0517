//! Costs: each class's ideal code length, as an integer, so that every platform derives the same tables.

use crate::wire::{Parsed, Reader};

/// Costs count in this fraction of a bit.
pub const COST_PER_BIT: f64 = 1024.0;
/// About 39 bits: a class of one row in the longest column, and well within 16 bits.
const MAX_COST: f64 = 40_000.0;

pub fn of_shares(shares: &[f64]) -> Vec<u16> {
    shares.iter().map(|share| (-share.log2() * COST_PER_BIT).round().clamp(1.0, MAX_COST) as u16).collect()
}

pub fn write(costs: &[u16], out: &mut Vec<u8>) {
    costs.iter().for_each(|cost| out.extend(cost.to_le_bytes()));
}

pub fn parse(reader: &mut Reader<'_>, classes: usize) -> Parsed<Vec<u16>> {
    (0..classes).map(|_| reader.field("cost of a class").array().map(u16::from_le_bytes)).collect()
}
