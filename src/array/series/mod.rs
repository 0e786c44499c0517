//! A series: one column of any type, as lanes of keys.
//!
//! The first lane holds the low half of each row's rank, or its string's key. The second holds the
//! high half, which is nearly always zero, and stays empty until it is not.

mod aggregate;
mod census;
mod filter;
#[cfg(feature = "arrow")]
pub(super) mod flat;
mod read;
mod verify;
mod write;

use std::sync::Arc;

use super::lane::{Lane, Traits};
use super::lazy::{Home, Part};
use super::strings::Strings;
use crate::codec::Float;
use crate::error::{Error, InvalidKind, Result};
use crate::extent::{Extent, Sink, Source};
use crate::feature::Features;
use crate::value::{ColumnType, DataType, Form};
use crate::wire::Reader;

/// The most rows in a column.
pub(crate) const MAX_ROWS: u64 = 1 << 40;

#[derive(Clone)]
pub(crate) struct Series {
    ty: ColumnType,
    form: Form,
    /// Counts pending appends.
    len: u64,
    pub(super) lanes: [Lane; 2],
    pub(super) strings: Option<Strings>,
    /// The descriptor as last stored, and where. Whatever changes the series may leave it, since a
    /// save compares the bytes.
    descriptor: Option<(Home, Arc<[u8]>)>,
}

fn lane_traits(ty: &ColumnType) -> [Traits; 2] {
    let float = |single| Some(Float { single, nullable: ty.nullable });
    let float = match ty.data_type {
        DataType::F32 => float(true),
        DataType::F64 => float(false),
        _ => None,
    };
    [Traits { float, counted: ty.form() != Form::Bytes, independent: false }, Traits::default()]
}

impl Series {
    pub fn new(ty: ColumnType, seed: u64) -> Self {
        let (form, lanes) = (ty.form(), lane_traits(&ty).map(|traits| Lane::new(traits, seed)));
        Self { ty, form, len: 0, lanes, strings: (form == Form::Bytes).then(|| Strings::new(seed)), descriptor: None }
    }

    pub fn ty(&self) -> &ColumnType {
        &self.ty
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    fn check_row(&self, row: u64) -> Result<()> {
        Error::check_row(row, self.len)
    }

    fn check_rows(&self, rows: &std::ops::Range<u64>) -> Result<()> {
        Error::check_rows(rows, self.len)
    }

    /// Whether each row's whole rank is its key in the first lane.
    #[inline(always)]
    fn keys_are_ranks(&self) -> bool {
        self.form == Form::Narrow || (self.form != Form::Bytes && self.lanes[1].is_blank())
    }

    pub fn load(ty: ColumnType, seed: u64, descriptor: Extent, source: &Arc<dyn Source>) -> Result<Self> {
        let home = Home { extent: descriptor, source: source.clone() };
        home.parse("a column's descriptor", |bytes| {
            let (reader, [low, high], mut series) = (&mut Reader(bytes), lane_traits(&ty), Self::new(ty, seed));
            series.lanes[0] = Lane::read(reader, &home, low, seed)?;
            match series.form {
                Form::Narrow => {}
                Form::Brimming | Form::Wide => series.lanes[1] = Lane::read(reader, &home, high, seed)?,
                Form::Bytes => series.strings = Some(Strings::read(reader, &home, seed)?),
            }
            (series.len, series.descriptor) = (series.lanes[0].len(), Some((home.clone(), bytes[..].into())));
            Some(series)
        })
    }

    /// Stores what has changed or should move, but no pending update, and gives the descriptor.
    pub fn save(&mut self, sink: &mut dyn Sink) -> Result<Extent> {
        self.encode_staged(1, None)?;
        let mut bytes = Vec::new();
        self.lanes[0].save(sink, &mut bytes)?;
        if let Some(strings) = &mut self.strings {
            strings.save(sink, &mut bytes)?;
        } else if self.form != Form::Narrow {
            self.lanes[1].save(sink, &mut bytes)?;
        }
        match &self.descriptor {
            Some((home, stored)) if **stored == bytes && !sink.wants_moved(home.extent) => Ok(home.extent),
            _ => {
                let extent = sink.put_checked(&bytes)?;
                self.descriptor = Some((Home { extent, source: sink.source() }, bytes.into()));
                Ok(extent)
            }
        }
    }

    /// What a reader must know to read the series as it was last saved. Every root asks, so this reads nothing.
    pub fn features(&self) -> Features {
        Features::NONE
    }

    /// Visits every stored extent. It reads directories, and no rows.
    pub fn extents(&self, visit: &mut dyn FnMut(Part, Extent)) -> Result<()> {
        self.descriptor.iter().for_each(|descriptor| visit(Part::Index, descriptor.0.extent));
        self.lanes.iter().try_for_each(|lane| lane.extents(visit))?;
        self.strings.iter().try_for_each(|strings| strings.extents(visit))
    }

    /// The error for rows that disagree with what the series says of them.
    fn inconsistent(&self, reason: &str) -> Error {
        self.descriptor
            .as_ref()
            .map_or_else(|| InvalidKind::Other.error(reason), |descriptor| descriptor.0.damaged(reason))
    }
}
