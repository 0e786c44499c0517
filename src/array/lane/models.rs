//! The models that a lane's chunks name. Old and new ones stand side by side during a rebuild.

use std::sync::Arc;

use crate::array::lazy::{Home, Lazy, Part, Visit};
use crate::array::rows::{CHUNK_ROWS, MAX_ROWS};
use crate::codec::{Coder, Model, Placeholders};
use crate::error::Result;
use crate::extent::Sink;
use crate::feature::{Feature, Features};
use crate::wire::{Malformed, Parsed, Put, Reader};

pub(in crate::array) type ModelId = u8;

/// The model that every lane has and none stores.
pub(in crate::array) const BLANK: ModelId = 0;
/// The format's bound. It leaves room for the models of many appends beside those of a rebuild.
const MAX_MODELS: usize = 128;
/// Set in a stored id if a byte follows, with a bit for each of these features that the model uses. A root
/// must list them without reading the model.
const HAS_FEATURES: u8 = MAX_MODELS as u8;
const FEATURE_BITS: [Feature; 3] = [Feature::Sorted, Feature::Lines, Feature::Corrections];

#[derive(Clone)]
struct Slot {
    model: Lazy<Arc<Model>>,
    placeholders: Arc<Placeholders>,
    /// How many chunks name it.
    chunks: u64,
    features: Features,
}

#[derive(Clone)]
pub(in crate::array) struct Models {
    slots: Vec<Option<Slot>>,
    pub seed: u64,
}

impl Slot {
    fn new(model: Arc<Model>) -> Self {
        Self { features: model.mode.features(), model: Lazy::new(model), placeholders: Arc::default(), chunks: 0 }
    }

    fn load(&self, home: &Home, seed: u64) -> Result<Arc<Model>> {
        home.parse("a model", |bytes| {
            let model = Model::parse(bytes, seed)?;
            let (used, listed) = (model.mode.features(), self.features);
            Malformed::unless(
                used == listed,
                "set of its features",
                used.names(),
                format_args!("be the {:?} that its lane lists", listed.names()),
            )?;
            Ok(Arc::new(model))
        })
    }
}

impl Models {
    pub fn new(seed: u64) -> Self {
        Self { slots: vec![Some(Slot::new(Model::blank()))], seed }
    }

    pub fn has(&self, id: ModelId) -> bool {
        self.slots.get(usize::from(id)).is_some_and(Option::is_some)
    }

    /// A forged directory may name a model that is not there, and then gets the blank one.
    #[inline(always)]
    fn slot(&self, id: ModelId) -> &Slot {
        let slot = self.slots.get(usize::from(id)).and_then(Option::as_ref);
        slot.unwrap_or_else(|| self.slots[0].as_ref().expect("the blank model is never removed"))
    }

    fn slot_mut(&mut self, id: ModelId) -> Option<&mut Slot> {
        self.slots.get_mut(usize::from(id))?.as_mut()
    }

    #[inline(always)]
    pub fn coder(&self, id: ModelId) -> Result<Coder<'_>> {
        let slot = self.slot(id);
        let model = slot.model.get(|home| slot.load(home, self.seed))?;
        Ok(Coder { model, placeholders: &slot.placeholders })
    }

    /// Notes that a row of `key`, which the model lacks, is about to be written.
    #[inline(never)]
    pub fn observe(&mut self, id: ModelId, key: u64) -> Result<()> {
        let symbol = self.coder(id)?.model.mode.swap(key);
        if let Some(slot) = self.slot_mut(id) {
            Arc::make_mut(&mut slot.placeholders).observe(symbol);
        }
        Ok(())
    }

    /// The stored models' ids.
    pub fn ids(&self) -> impl Iterator<Item = ModelId> {
        (1..self.slots.len() as ModelId).filter(|&id| self.has(id))
    }

    /// How many more models fit.
    pub fn room(&self) -> usize {
        MAX_MODELS - 1 - self.ids().count()
    }

    /// Adds a model, for which there must be room.
    pub fn add(&mut self, model: Model) -> ModelId {
        let id = self.slots.iter().position(Option::is_none).unwrap_or(self.slots.len());
        self.put(id, Slot::new(Arc::new(model)));
        id as ModelId
    }

    fn put(&mut self, id: usize, slot: Slot) {
        assert!(id < MAX_MODELS, "there is no room for another model");
        self.slots.resize(self.slots.len().max(id + 1), None);
        self.slots[id] = Some(slot);
    }

    pub fn count_chunk(&mut self, id: Option<ModelId>, change: i64) {
        if let Some(slot) = id.and_then(|id| self.slot_mut(id)) {
            slot.chunks = slot.chunks.saturating_add_signed(change);
        }
    }

    /// How many chunks name a model, which is all but the constant and the staged ones.
    pub fn coded_chunks(&self) -> u64 {
        self.slots.iter().flatten().map(|slot| slot.chunks).fold(0, u64::saturating_add)
    }

    /// Drops the models that no chunk names, except `kept`.
    pub fn collect(&mut self, kept: Option<ModelId>) {
        for (id, slot) in (0..).zip(&mut self.slots) {
            if slot.as_ref().is_some_and(|slot| slot.chunks == 0) && Some(id) != kept {
                *slot = (id == BLANK).then(|| Slot::new(Model::blank()));
            }
        }
    }

    pub fn features(&self) -> Features {
        self.slots.iter().flatten().map(|slot| slot.features).collect()
    }

    pub fn dictionary_bytes(&self) -> Result<usize> {
        self.ids().map(|id| Ok(self.coder(id)?.model.dictionary_bytes())).sum()
    }

    pub fn save(&mut self, sink: &mut dyn Sink, out: &mut Vec<u8>) -> Result<()> {
        out.push(self.slots.iter().flatten().count() as u8);
        for (id, slot) in (0..).zip(&mut self.slots) {
            let Some(slot) = slot else { continue };
            let bits = (0..).zip(FEATURE_BITS).map(|(bit, feature)| u8::from(slot.features.contains(feature)) << bit);
            match bits.sum() {
                0 => out.push(id),
                bits => out.extend([id | HAS_FEATURES, bits]),
            }
            if id != BLANK {
                slot.model.save_and_keep(sink, |model, out| model.write(out))?;
                out.put_extent(slot.model.saved_extent());
            }
            out.put_varint(slot.chunks);
            slot.placeholders.write(out);
        }
        Ok(())
    }

    pub fn read(reader: &mut Reader<'_>, home: &Home, seed: u64) -> Parsed<Self> {
        let mut models = Self::new(seed);
        for _ in 0..reader.field("model count").byte()? {
            let flagged_id = reader.field("model's id").byte()?;
            let id = flagged_id & !HAS_FEATURES;
            let mut features = Features::NONE;
            if flagged_id & HAS_FEATURES != 0 {
                let bits = reader.field("model's byte of features").byte_within(1..=(1 << FEATURE_BITS.len()) - 1)?;
                features = (0..)
                    .zip(FEATURE_BITS)
                    .filter_map(|(bit, feature)| (bits >> bit & 1 == 1).then_some(feature))
                    .collect();
            }
            let model = match id {
                BLANK => Lazy::new(Model::blank()),
                _ => home.child(reader.field("model's extent"))?,
            };
            let chunks = reader.field("model's count of chunks").bounded(MAX_ROWS / CHUNK_ROWS as u64)?;
            let placeholders = Placeholders::parse(reader)?;
            models.put(id.into(), Slot { model, chunks, features, placeholders: Arc::new(placeholders) });
        }
        Ok(models)
    }

    pub fn extents(&self, visit: Visit<'_>) {
        self.slots.iter().flatten().for_each(|slot| slot.model.visit(Part::Model, visit));
    }
}
