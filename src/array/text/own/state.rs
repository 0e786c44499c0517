//! What the own text is made of, and its stored form.

use std::sync::{Arc, LazyLock};

use super::shelf::{self, Shelf, Shelved};
use crate::array::lazy::{Home, Lazy, Part, Visit};
use crate::array::paged::Paged;
use crate::array::text::slots::{NONE, Slots};
use crate::codec::text::TextModel;
use crate::error::Result;
use crate::extent::Sink;
use crate::wire::{Malformed, Parsed, Put, Reader};

/// Far more than any file holds, and far from overflowing a sum.
const MAX_SIZE_BYTES: u64 = 1 << 56;

/// The model of the pages that name none.
static PLAIN: LazyLock<TextModel> = LazyLock::new(TextModel::default);

pub(super) type Models = Slots<Lazy<Arc<TextModel>>>;

#[derive(Clone, Default)]
pub(in crate::array::text) struct OwnText {
    /// By chunk. None is empty.
    pub(super) shelves: Paged<Lazy<Shelf>>,
    pub(super) models: Models,
    /// How many pages there are, and what they take.
    pub(super) pages: u64,
    pub size_bytes: u64,
}

/// The model of `id`, if there is one.
#[inline(always)]
pub(super) fn model(models: &Models, id: u8) -> Result<Option<&TextModel>> {
    let load = |home: &Home| home.parse("a text model", |bytes| TextModel::read(bytes).map(Arc::new));
    match models.get(id) {
        Some(model) => Ok(Some(model.get(load)?)),
        None => Ok((id == NONE).then(|| &*PLAIN)),
    }
}

#[inline(always)]
pub(super) fn model_of<'a>(models: &'a Models, page: &Shelved) -> Result<&'a TextModel> {
    model(models, page.model)?.ok_or_else(|| page.damaged("a page of text names a model that is not there"))
}

impl OwnText {
    pub fn has_rows(&self) -> bool {
        self.pages > 0
    }

    /// Whether there is nothing to store.
    pub fn is_blank(&self) -> bool {
        !self.has_rows() && self.models.is_empty()
    }

    /// The pages of a chunk.
    #[inline(always)]
    pub fn shelf(&self, chunk: usize) -> Result<&[Shelved]> {
        self.shelves.get(chunk).map_or(Ok(&[]), |shelf| Ok(shelf.get(shelf::load)?))
    }

    /// The chunks from `first` on that have pages.
    pub fn chunks_from(&self, first: usize) -> impl Iterator<Item = usize> {
        self.shelves.iter_from(first).map(|(chunk, _)| chunk)
    }

    /// The model that new pages get.
    pub fn current_model(&self) -> Result<&TextModel> {
        Ok(model(&self.models, self.models.current)?.expect("the current model is listed"))
    }

    /// Gives new pages `model`, or else the plain one.
    pub fn set_model(&mut self, model: Option<TextModel>) {
        match model {
            Some(model) => self.models.add(Lazy::new(Arc::new(model))),
            None => self.models.current = NONE,
        }
        self.models.collect(|_| false);
    }

    /// Whether some page is under another model than the current one.
    pub fn has_stale_pages(&self) -> bool {
        let pages_of =
            |id| self.models.users().filter(move |&(used, _)| id == NONE || used == id).map(|(_, pages)| pages);
        match self.models.current {
            NONE => pages_of(NONE).next().is_some(),
            current => pages_of(current).sum::<u64>() != self.pages,
        }
    }

    /// Whether the counts that are kept agree with the shelves. It reads every model too.
    pub fn counts_agree(&self) -> Result<bool> {
        let mut found = Self { models: self.models.clone(), ..Self::default() };
        for chunk in self.chunks_from(0) {
            self.shelf(chunk)?.iter().for_each(|page| found.account(page, 1));
        }
        self.models.iter().try_for_each(|(id, _)| model(&self.models, id).map(drop))?;
        // The copy of the models started with their counts, so each has doubled.
        let doubled = self.models.users().map(|(id, pages)| (id, pages.saturating_mul(2)));
        Ok((found.pages, found.size_bytes) == (self.pages, self.size_bytes) && found.models.users().eq(doubled))
    }

    pub(super) fn account(&mut self, page: &Shelved, sign: i64) {
        self.pages = self.pages.saturating_add_signed(sign);
        self.size_bytes = self.size_bytes.saturating_add_signed(sign * i64::from(page.size_bytes));
        self.models.count(page.model, sign);
    }

    /// Stores the parts that have changed or should move, and writes the record.
    pub fn save(&mut self, sink: &mut dyn Sink, out: &mut Vec<u8>) -> Result<()> {
        self.models.write(out, |model, out| {
            model.save_and_keep(sink, |model, out| model.write(out))?;
            out.put_extent(model.saved_extent());
            Ok(())
        })?;
        let chunks: Vec<usize> = self.chunks_from(0).collect();
        [self.pages, self.size_bytes, chunks.len() as u64].into_iter().for_each(|field| out.put_varint(field));
        let mut next_chunk = 0;
        for chunk in chunks {
            let has_unsaved_page = self.shelf(chunk)?.iter().any(|page| page.bytes.needs_saving(sink));
            let shelf = self.shelves.slot(chunk).as_mut().expect("the chunk was listed above");
            if has_unsaved_page {
                for page in shelf.get_mut(shelf::load)? {
                    page.bytes.save(sink, |bytes, out| out.extend_from_slice(bytes))?;
                }
            }
            shelf.save_and_keep(sink, shelf::write)?;
            out.put_varint((chunk - next_chunk) as u64);
            out.put_extent(shelf.saved_extent());
            next_chunk = chunk + 1;
        }
        Ok(())
    }

    /// Reads the record of a series of so many `chunks`.
    pub fn read(reader: &mut Reader<'_>, home: &Home, chunks: usize) -> Parsed<Self> {
        let models = Slots::read(reader, |reader| home.child(reader.field("extent of a text model")))?;
        let pages = reader.field("count of text pages").varint()?;
        let size_bytes = reader.field("size of the text pages").bounded(MAX_SIZE_BYTES)?;
        let count = reader.field("count of shelves").count()?;
        Malformed::unless_within("count of shelves", count as u64, pages.min(1)..=pages)?;
        let (mut shelves, mut next_chunk) = (Paged::default(), 0);
        for _ in 0..count {
            let chunk = next_chunk + reader.field("gap before a shelf").bounded(chunks as u64)? as usize;
            Malformed::unless(chunk < chunks, "chunk of a shelf", chunk, format_args!("be under {chunks}"))?;
            *shelves.slot(chunk) = Some(home.child(reader.field("extent of a shelf"))?);
            next_chunk = chunk + 1;
        }
        Ok(Self { shelves, models, pages, size_bytes })
    }

    pub fn extents(&self, visit: Visit<'_>) -> Result<()> {
        self.models.iter().for_each(|(_, model)| model.visit(Part::Model, visit));
        for (_, shelf) in self.shelves.iter_from(0) {
            shelf.visit(Part::Index, visit);
            shelf.get(shelf::load)?.iter().for_each(|page| page.bytes.visit(Part::Strings, visit));
        }
        Ok(())
    }
}
