//! What has happened to a lane since it was last surveyed: the *writer's notes* of the format.

use super::bookmark::Bookmark;
use crate::wire::{Parsed, Put, Reader};

const WORN: u8 = 1;
const UNFINISHED: u8 = 2;
const UP_TO_DATE: u8 = 4;
const HAS_BOOKMARK: u8 = 8;
/// More than any lane will see, and few enough that adding to the count cannot overflow.
const MAX_CHANGES: u64 = 1 << 62;

#[derive(Clone, Default)]
pub(in crate::array) struct Drift {
    pub changes: u64,
    /// The lane's size and length at the survey.
    pub bytes: u64,
    pub rows: u64,
    pub bias: Bias,
    /// Whether any row has changed since the last rebuild.
    pub worn: bool,
    /// Whether a rebuild has started to code, and not finished.
    pub unfinished: bool,
    /// Whether the last rebuild was by release 0.1, which had fewer modes to choose from.
    pub dated: bool,
    /// What updates have added to chunks of ordered modes. It is not stored.
    pub disorder_bytes: u64,
    pub bookmark: Option<Bookmark>,
}

/// The size that the last rebuild came to, over its estimate. It corrects the next estimate.
#[derive(Clone, Copy, Default)]
pub(in crate::array) struct Bias {
    /// Above [`Self::FLOOR`], so that it fits a byte.
    thousandths: u8,
}

impl Bias {
    pub const NONE: Self = Self { thousandths: (1000.0 - Self::FLOOR) as u8 };
    /// These are ratios in thousandths. One outside `LEAST..=GREATEST` says more about rows that
    /// changed during the rebuild than about the estimate.
    const FLOOR: f64 = 900.0;
    const LEAST: f64 = 970.0;
    const GREATEST: f64 = 1040.0;

    pub fn measure(actual_bytes: f64, estimated_bytes: f64) -> Self {
        // One byte more on each side keeps an empty lane from dividing by zero.
        let ratio = (actual_bytes + 1.0) / (estimated_bytes + 1.0) * 1000.0;
        Self { thousandths: (ratio.clamp(Self::LEAST, Self::GREATEST) - Self::FLOOR) as u8 }
    }

    pub fn correct(self, estimated_bytes: f64) -> f64 {
        estimated_bytes * (Self::FLOOR / 1000.0 + f64::from(self.thousandths) / 1000.0)
    }
}

impl Drift {
    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_varint(self.changes);
        out.put_varint(self.bytes);
        out.put_varint(self.rows);
        out.push(self.bias.thousandths);
        out.push(
            if self.worn { WORN } else { 0 }
                | if self.unfinished { UNFINISHED } else { 0 }
                | if self.dated { 0 } else { UP_TO_DATE }
                | if self.bookmark.is_some() { HAS_BOOKMARK } else { 0 },
        );
        self.bookmark.iter().for_each(|bookmark| bookmark.write(out));
    }

    pub fn read(reader: &mut Reader<'_>) -> Parsed<Self> {
        let changes = reader.field("count of changes since the survey").bounded(MAX_CHANGES)?;
        let bytes = reader.field("size at the survey").varint()?;
        let rows = reader.field("length at the survey").varint()?;
        let bias = Bias { thousandths: reader.field("size estimate's error").byte()? };
        let flags = reader.field("flags byte of the writer's notes").byte()?;
        Ok(Self {
            changes,
            bytes,
            rows,
            bias,
            worn: flags & WORN != 0,
            unfinished: flags & UNFINISHED != 0,
            dated: flags & UP_TO_DATE == 0,
            disorder_bytes: 0,
            bookmark: (flags & HAS_BOOKMARK != 0).then(|| Bookmark::read(reader)).transpose()?,
        })
    }
}
