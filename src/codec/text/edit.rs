//! Changes the rows of a page. Blocks that no edit falls in are copied as they are.

use std::ops::Range;

use super::batch::Batch;
use super::block::{self, BLOCK_BYTES, BLOCK_ROWS, Block};
use super::model::TextModel;
use super::page::{self, NewPage, Page, Piece};
use super::splice::{Edit, Splice};

/// The most text that a sound block of several rows can hold: under 16 bytes for each bit of its codes.
const MAX_PLAIN_BYTES: usize = BLOCK_BYTES * 8 * 16;

/// A job codes so many blocks, which for short strings takes some times longer than starting a thread.
const JOB_BLOCKS: usize = 32;

/// Blocks end to end, and where each ends.
#[derive(Default)]
pub(crate) struct Blocks {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

/// Calls a job with each number below a count, on any threads, and gives the results in order.
pub(crate) type Crew<'a> = &'a dyn Fn(usize, &(dyn Fn(usize) -> Blocks + Sync)) -> Vec<Blocks>;

pub(crate) struct Edited {
    /// What takes the old page's place: none, one or several.
    pub pages: Vec<NewPage>,
    /// About how much the new strings take in them.
    pub added_bytes: usize,
}

/// A block of the result.
enum Planned {
    Kept(usize),
    New { first_row: u16, bytes: Range<usize> },
}

struct Editor<'a> {
    model: &'a TextModel,
    planned: Vec<Planned>,
    new_blocks: Vec<u8>,
    added_bytes: usize,
    crew: Crew<'a>,
}

/// [`edit_page_with`] on this thread alone.
#[cfg(any(test, feature = "testing"))]
pub(crate) fn edit_page(model: &TextModel, old: Option<Page<'_>>, edits: &[Edit<'_>]) -> Option<Edited> {
    edit_page_with(&|count, job| (0..count).map(job).collect(), model, old, edits)
}

/// Applies `edits`, whose rows rise, to a page or to none. Gives `None` if the page is malformed.
pub(crate) fn edit_page_with(
    crew: Crew<'_>,
    model: &TextModel,
    old: Option<Page<'_>>,
    mut edits: &[Edit<'_>],
) -> Option<Edited> {
    debug_assert!(edits.is_sorted_by(|a, b| a.row < b.row));
    let mut editor = Editor { model, planned: Vec::new(), new_blocks: Vec::new(), added_bytes: 0, crew };
    let mut will_grow = true;
    if let Some(page) = old {
        will_grow = usize::from(edits.last()?.row) > page.block(page.len() - 1)?.last_row();
        for number in 0..page.len() {
            let is_last = number + 1 == page.len();
            let inside = edits.iter().take_while(|edit| is_last || usize::from(edit.row) < page.first_row(number + 1));
            match edits.split_off(..inside.count())? {
                [] => editor.planned.push(Planned::Kept(number)),
                own => editor.edit_block(page.block(number)?, own, is_last && will_grow)?,
            }
        }
    } else {
        editor.encode(&Batch::default(), edits, true);
    }
    let piece = |planned: &Planned| match planned {
        Planned::New { first_row, bytes } => {
            Some(Piece { first_row: *first_row, bytes: &editor.new_blocks[bytes.clone()] })
        }
        Planned::Kept(number) => {
            old.map(|page| Piece { first_row: page.first_row(*number) as u16, bytes: page.block_bytes(*number) })
        }
    };
    let pieces: Vec<Piece<'_>> = editor.planned.iter().filter_map(piece).collect();
    Some(Edited { pages: page::write_all(&pieces, will_grow)?, added_bytes: editor.added_bytes })
}

impl Blocks {
    /// Each of `blocks` names some strings of `batch`.
    fn encode(model: &TextModel, batch: &Batch, blocks: &[Range<usize>]) -> Self {
        let mut coded = Self::default();
        let mut codes = Vec::new();
        for block in blocks {
            block::encode(model, batch, block.clone(), &mut codes, &mut coded.bytes);
            coded.ends.push(coded.bytes.len());
        }
        coded
    }
}

impl Editor<'_> {
    fn edit_block(&mut self, block: Block<'_>, edits: &[Edit<'_>], will_grow: bool) -> Option<()> {
        if Splice::suits(block, edits) {
            let splice = Splice::new(self.model, block, edits)?;
            if splice.fits() {
                let start = self.new_blocks.len();
                if let Some(first_row) = splice.write(&mut self.new_blocks) {
                    self.planned.push(Planned::New { first_row, bytes: start..self.new_blocks.len() });
                }
                self.added_bytes += splice.added_bytes;
                return Some(());
            }
        }
        let (mut kept, mut string) = (Batch::default(), Vec::new());
        for place in 0..block.len() {
            let row = u16::try_from(block.row(place)).ok()?;
            // A row that goes need not be decoded, unless the next one shares with it.
            let stays = edits.binary_search_by_key(&row, |edit| edit.row).is_err();
            if stays || block.shares() {
                block.read_next(self.model, place, &mut string)?;
            }
            if stays {
                kept.push(row, &string);
            }
            (block.len() == 1 || kept.plain_bytes().max(string.len()) <= MAX_PLAIN_BYTES).then_some(())?;
        }
        self.encode(&kept, edits, will_grow);
        Some(())
    }

    /// Writes blocks of the `kept` strings and those of `edits`, which have no row in common.
    fn encode(&mut self, kept: &Batch, edits: &[Edit<'_>], will_grow: bool) {
        let (mut all, mut kept_rows) = (Batch::default(), kept.iter().peekable());
        for edit in edits {
            while let Some((row, string)) = kept_rows.next_if(|(row, _)| *row < edit.row) {
                all.push(row, string);
            }
            edit.string.into_iter().for_each(|string| all.push(edit.row, string));
        }
        kept_rows.for_each(|(row, string)| all.push(row, string));
        // A block that is split in the middle has room for the next row on either side.
        let even_rows = all.len().div_ceil(all.len().div_ceil(BLOCK_ROWS).max(1));
        let before = self.new_blocks.len();
        let blocks = Vec::from_iter(block::cut(&all, if will_grow { BLOCK_ROWS } else { even_rows }));
        let jobs = Vec::from_iter(blocks.chunks(JOB_BLOCKS));
        let model = self.model;
        let coded = (self.crew)(jobs.len(), &|job| Blocks::encode(model, &all, jobs[job]));
        for (blocks, Blocks { bytes, ends }) in jobs.into_iter().zip(coded) {
            let base = self.new_blocks.len();
            let mut start = base;
            for (block, end) in blocks.iter().zip(ends) {
                self.planned.push(Planned::New { first_row: all.row(block.start), bytes: start..base + end });
                start = base + end;
            }
            self.new_blocks.extend_from_slice(&bytes);
        }
        let new_share = 1.0 - kept.plain_bytes() as f64 / all.plain_bytes().max(1) as f64;
        self.added_bytes += ((self.new_blocks.len() - before) as f64 * new_share) as usize;
    }
}
