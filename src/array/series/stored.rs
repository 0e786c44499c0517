//! A series' stored form: its descriptor, which names every other part.

use std::sync::Arc;

use super::state::{Series, lane_traits};
use crate::array::lane::Lane;
use crate::array::lazy::{Home, Part};
use crate::array::text::Text;
use crate::error::Result;
use crate::extent::{Extent, Sink, Source};
use crate::feature::{Feature, Features};
use crate::value::{ColumnType, Form};
use crate::wire::Reader;

impl Series {
    pub fn load(ty: ColumnType, seed: u64, descriptor: Extent, source: &Arc<dyn Source>) -> Result<Self> {
        let home = Home { extent: descriptor, source: source.clone() };
        home.parse("a column's descriptor", |bytes| {
            let reader = &mut Reader(bytes);
            let [low, high] = lane_traits(&ty);
            let mut series = Self::new(ty, seed);
            series.lanes[0] = Lane::read(reader, &home, low, seed)?;
            match series.form {
                Form::Narrow => {}
                Form::Brimming | Form::Wide => series.lanes[1] = Lane::read(reader, &home, high, seed)?,
                Form::Bytes => series.text = Some(Box::new(Text::read(reader, &home, &series.lanes[0])?)),
            }
            series.len = series.lanes[0].len();
            series.descriptor = Some((home.clone(), bytes[..].into()));
            Ok(series)
        })
    }

    /// Stores what has changed or should move, but no pending update, and gives the descriptor.
    pub fn save(&mut self, sink: &mut dyn Sink) -> Result<Extent> {
        self.encode_staged(1, None)?;
        let mut bytes = Vec::new();
        self.lanes[0].save(sink, &mut bytes)?;
        if let Some(text) = &mut self.text {
            text.save(sink, &mut bytes)?;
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
        let of_text = self.text.as_ref().map_or(Features::NONE, |text| text.features());
        let of_sweep = if self.has_bookmark() { Feature::Bookmarks.into() } else { Features::NONE };
        self.lanes
            .iter()
            .fold(of_text | of_sweep | self.ty.data_type.features(), |all, lane| all | lane.models.features())
    }

    /// Visits every stored extent. It reads directories, and no rows.
    pub fn extents(&self, visit: &mut dyn FnMut(Part, Extent)) -> Result<()> {
        self.descriptor.iter().for_each(|descriptor| visit(Part::Index, descriptor.0.extent));
        self.lanes.iter().try_for_each(|lane| lane.extents(visit))?;
        self.text.iter().try_for_each(|text| text.extents(visit))
    }
}
