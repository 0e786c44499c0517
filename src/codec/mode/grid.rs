//! Where a column's values lie, so that a block can name one in few bytes.

use std::ops::RangeInclusive;

/// A unit divides signed distances.
pub const UNITS: RangeInclusive<u64> = 1..=i64::MAX as u64;

/// The values `origin + unit × n`, modulo 2^64.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub origin: u64,
    pub unit: u64,
}

impl Grid {
    pub const WHOLE: Self = Self { origin: 0, unit: 1 };

    /// `step` as a unit, or 1 if it cannot be one.
    pub fn unit_for(step: u64) -> u64 {
        if UNITS.contains(&step) { step } else { 1 }
    }

    #[inline(always)]
    pub fn value(self, units: u64) -> u64 {
        self.origin.wrapping_add(self.unit.wrapping_mul(units))
    }

    /// The inverse of [`Self::value`], for a value that is on the grid.
    pub fn units(self, value: u64) -> u64 {
        (value.wrapping_sub(self.origin) as i64 / self.unit as i64) as u64
    }

    pub fn holds(self, value: u64) -> bool {
        self.value(self.units(value)) == value
    }
}
