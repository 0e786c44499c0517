//! Hooks into the array and the codec, for tests and fuzzers.

use bytes::Bytes;

use super::typed::Array;
pub use super::work::take_work;
use crate::codec::fit::{Fitter, Histogram, Listing};
use crate::codec::simd::Simd;
use crate::codec::text::{Edit, Page, TextModel, edit_page};
use crate::codec::{Basis, Coder, Entries, Layout, Mode, Model, Placeholders, block};
use crate::value::Element;

/// Stops updates from starting rebuilds.
pub fn pause_rebuilds<T>(array: &mut Array<T>) {
    array.upkeep.iter_mut().for_each(|upkeep| upkeep.paused = true);
}

/// How many times updates have had the array coded again.
pub fn recodings<T>(array: &Array<T>) -> u64 {
    array.upkeep[0].recodings
}

/// What an array's rows take, without models, tables or the allocator's overhead.
pub fn coded_bytes<T>(array: &Array<T>) -> u64 {
    array.series.lanes.iter().map(|lane| lane.coded_bytes).sum()
}

/// What is wrong with an array's rows, bounds and counts.
pub fn verify_array<T: Element>(array: &Array<T>) -> Vec<String> {
    array.series.verify().into_iter().map(|(rows, error)| format!("rows {rows:?}: {error}")).collect()
}

/// Takes the start of `data` for a model and the rest for a block, and reads and changes the block
/// in every way. Where the start is no model, one is fitted to it.
pub fn fuzz_decoders(data: &[u8]) {
    fuzz_text(data);
    let Some((&[split, a, b, c, d], data)) = data.split_first_chunk() else { return };
    let (model_bytes, block_bytes) = data.split_at(data.len().min(split.into()));
    let model = Model::parse(&Bytes::copy_from_slice(model_bytes), 1).unwrap_or_else(|_| {
        let mut histogram = Histogram::new(1, 1);
        let symbols: Vec<u64> =
            model_bytes.chunks(usize::from(a % 8) + 1).map(|bytes| crate::codec::bits::peek(bytes, 0)).collect();
        histogram.add_all(&symbols);
        // Only a long column gets tuples, or the most words.
        if d >= 128 {
            symbols.iter().for_each(|&symbol| histogram.add(symbol, 100_000));
        }
        let layout = [Layout::Dense, Layout::Sparse(1), Layout::Runs][usize::from(b % 3)];
        let basis = match c % 4 {
            2 if layout == Layout::Dense => Basis::Lines { unit: u64::from(a) + 1 },
            0 | 2 => Basis::Direct,
            _ => Basis::Deltas,
        };
        let mode = Mode::new(layout, basis, None);
        let mode = Mode { is_amendable: mode.is_amendable && c % 8 < 6, ..mode };
        Fitter::new(mode, histogram, Listing::WherePays).around(d.into()).finish().model
    });
    let placeholders = Placeholders::parse(&mut crate::wire::Reader(block_bytes)).unwrap_or_default();
    let coder = Coder { model: &model, placeholders: &placeholders };
    let len = usize::from(u16::from_le_bytes([a, b % 16])) + 1;
    let row = usize::from(u16::from_le_bytes([c, d])) % len;
    let key = crate::codec::bits::peek(data, 0) >> (d % 64);
    Simd::run(|simd| {
        let (mut keys, mut entries) = (vec![0; len - row], Entries::default());
        block::get(simd, coder, block_bytes, len, row);
        block::decode(simd, coder, block_bytes, row, &mut keys);
        for row in [row, len] {
            block::set(simd, coder, &mut block_bytes.to_vec(), len, row, key, &mut Vec::new());
        }

        // Whatever the block was taken to hold must survive being written and read again.
        let anchor = block::decode_entries(coder, block_bytes, 0..len as u32, &mut entries);
        entries.set(model.mode.layout, 0..len as u32, row as u32, key);
        let (mut writer, mut blocks, mut read) = (block::Writer::new(0, Some(anchor)), Vec::new(), Entries::default());
        writer.push(coder, &entries.rows, &entries.keys, &mut []);
        writer.flush(coder, true, &mut |first, bytes| blocks.push((first, bytes.to_vec())));
        for (number, (first, bytes)) in blocks.iter().enumerate() {
            block::decode_entries(
                coder,
                bytes,
                *first..blocks.get(number + 1).map_or(len as u32, |next| next.0),
                &mut read,
            );
        }
        assert_eq!((read.rows, read.keys), (entries.rows, entries.keys));
    });
}

/// Takes the start of `data` for a text model and the rest for a block of text, and reads and changes it.
fn fuzz_text(data: &[u8]) {
    let Some((&[split, row], data)) = data.split_first_chunk() else { return };
    let (model_bytes, block_bytes) = data.split_at(data.len().min(split.into()));
    // The second has no pattern and lists no token.
    let model = TextModel::read(model_bytes).or_else(|_| TextModel::read(&[0, 0])).expect("the second is sound");
    let page_bytes = [&[1, 0, 0, 0, 0, 0], block_bytes].concat();
    Page::check(&page_bytes, 0..=u16::MAX).expect("one block at row 0 is a sound table");
    let (page, mut string) = (Page::new(&page_bytes), Vec::new());
    if let Some(block) = page.block(0) {
        (0..block.len()).for_each(|place| _ = block.read(&model, place, usize::MAX, &mut string));
    }

    // Whatever the block was taken to hold, a string that it has been given must come back.
    let edit = Edit { row: row.into(), string: Some(model_bytes) };
    let pages = edit_page(&model, Some(page), &[edit]).map_or(Vec::new(), |edited| edited.pages);
    if let Some(page) = pages.iter().find(|page| page.rows.contains(&edit.row)).map(|page| Page::new(&page.bytes)) {
        let block = page.block(page.find(row.into())).expect("the block was just written");
        let place = block.find(row.into()).expect("the row was just written");
        assert!(block.read(&model, place, usize::MAX, &mut string).is_none() || string == model_bytes);
    }
}
