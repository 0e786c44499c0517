//! Lanes and string tables.

use std::collections::{BTreeMap, BTreeSet};

use super::block::Model;
use super::fields::{Extent, Fields, crc};
use super::{Cell, holds_bytes, holds_keys, needs, seen, text};

const PAGE_ROWS: u64 = 1 << 24;
const CHUNK_ROWS: u64 = 1 << 16;

pub enum Second {
    Nothing,
    Lane,
    Strings,
}

pub fn read(file: &[u8], descriptor: Extent, second: Second) -> Vec<Cell> {
    let mut fields = descriptor.read(file);
    let lows = lane(file, &mut fields);
    let (highs, strings) = match second {
        Second::Nothing => (Vec::new(), None),
        Second::Lane => (lane(file, &mut fields), None),
        Second::Strings => (Vec::new(), Some(strings(file, &mut fields, &lows))),
    };
    let by_row =
        if strings.is_some() && !fields.0.is_empty() { text::read(file, &mut fields, &lows) } else { BTreeMap::new() };
    assert!(fields.0.is_empty());
    highs.first().iter().for_each(|_| seen("second lane"));
    let cell = |(row, &low): (usize, &u64)| match &strings {
        Some(strings) if low != 0 => Cell::Bytes(by_row.get(&row).unwrap_or_else(|| &strings[&(low - 1)]).clone()),
        _ => Cell::Rank(i128::from(highs.get(row).copied().unwrap_or(0) as i64) << 64 | i128::from(low)),
    };
    lows.iter().enumerate().map(cell).collect()
}

fn lane(file: &[u8], fields: &mut Fields<'_>) -> Vec<u64> {
    let len = fields.varint();
    let pages: Vec<_> = (0..len.div_ceil(PAGE_ROWS))
        .map(|_| if fields.int(1) == 0 { Err(fields.varint()) } else { Ok(fields.extent()) })
        .collect();
    let mut models = BTreeMap::new();
    for _ in 0..fields.int(1) {
        let flagged_id = fields.int(1);
        let (id, features) = (flagged_id % 128, if flagged_id >= 128 { fields.int(1) } else { 0 });
        let mut model = if id == 0 { Model::zero() } else { Model::read(fields.extent().read(file)) };
        assert_eq!(features, model.features());
        let chunks = fields.varint();
        model.placeholders = (0..fields.int(1)).map(|_| fields.list(Fields::varint)).collect();
        holds_keys("model", model.listed_symbols().map(|symbol| model.key_of(symbol)));
        models.insert(id, (model, chunks));
    }
    let counts = (fields.int(1) == 1).then(|| (fields.int(1), fields.extent()));
    (0..4).for_each(|_| _ = fields.varint());
    let flags = fields.take(2)[1];
    let unfinished = flags & 2 != 0;
    if flags & 8 != 0 {
        needs("pace");
        seen("bookmark in a lane");
        assert!(fields.int(1) <= 4);
        fields.varint();
    }

    let (mut keys, mut used) = (Vec::new(), BTreeSet::new());
    for page in pages {
        let end = len.min(keys.len() as u64 + PAGE_ROWS);
        let Ok(mut page) = page.map(|extent| extent.read(file)).map_err(|key| keys.resize(end as usize, key)) else {
            continue;
        };
        let (mut least, mut greatest, mut extents_end) = (0u64, 0, 0u64);
        while (keys.len() as u64) < end {
            let (flags, rows) = (page.int(1), CHUNK_ROWS.min(end - keys.len() as u64));
            assert_eq!(flags & 2 != 0, rows < CHUNK_ROWS);
            if flags & 8 != 0 {
                least = least.wrapping_add(page.difference());
                greatest = least + page.varint();
                holds_keys("bounds", [least, greatest]);
            }
            if flags & 1 == 0 {
                seen("constant chunk");
                keys.resize(keys.len() + rows as usize, greatest);
                continue;
            }
            let id = page.int(1);
            let extent = Extent {
                offset: extents_end.wrapping_add(page.difference()),
                len: page.varint(),
                crc: page.int(4) as u32,
            };
            extents_end = extent.offset + extent.len;
            let (model, chunks) = models.get_mut(&id).unwrap();
            let decoded = chunk(file, extent, model, rows);
            assert!(decoded.iter().all(|key| (least..=greatest).contains(key) || (*key == 0 && flags & 4 != 0)));
            keys.extend(decoded);
            *chunks -= 1;
            used.insert(id);
        }
    }
    assert!(models.values().all(|model| model.1 == 0));
    used.contains(&0).then(|| seen("model 0"));
    (unfinished && used.len() > 1).then(|| seen("two models in mid-rebuild"));
    if let Some((id, extent)) = counts {
        let (model, mut table, mut found) = (&models[&id].0, extent.read(file), count(&keys));
        let mut counted: Vec<(u64, u64)> =
            model.dictionary.iter().map(|&symbol| model.key_of(symbol)).zip(table.list(Fields::varint)).collect();
        counted.extend(table.list(|table| (table.varint(), table.varint())));
        holds_keys("counts", counted.iter().map(|&(key, _)| key));
        assert!(counted.into_iter().all(|(key, rows)| found.remove(&key).unwrap_or(0) == rows));
        assert_eq!(table.varint(), found.values().sum());
    }
    keys
}

fn count(keys: &[u64]) -> BTreeMap<u64, u64> {
    let mut counts = BTreeMap::new();
    keys.iter().for_each(|&key| *counts.entry(key).or_default() += 1);
    counts
}

fn chunk(file: &[u8], extent: Extent, model: &Model, rows: u64) -> Vec<u64> {
    let mut fields = extent.unchecked(file);
    let (whole, count) = (fields.0, fields.varint());
    let mut segments = vec![(0, fields.0.len() as u64, extent.crc)];
    if count > 1 {
        seen("several segments");
        segments = (0..count).map(|_| (fields.int(2), fields.int(2), fields.int(4) as u32)).collect();
        assert_eq!(crc(&whole[..whole.len() - fields.0.len()]), extent.crc);
    }
    let mut blocks = Vec::new();
    for (first_row, len, checksum) in segments {
        let mut segment = Fields(fields.take(len));
        assert_eq!(crc(segment.0), checksum);
        let count = segment.int(1);
        let [first_rows, ends] = [(); 2].map(|()| (0..count).map(|_| segment.int(2)).collect::<Vec<_>>());
        assert_eq!(first_rows[0], first_row);
        let starts = std::iter::once(&0).chain(&ends);
        blocks.extend(
            first_rows
                .into_iter()
                .zip(starts.zip(&ends).map(|(&start, &end)| &segment.0[start as usize..end as usize])),
        );
    }
    let ends = blocks.iter().skip(1).map(|block| block.0).chain([rows]);
    blocks.iter().zip(ends).flat_map(|(&(first_row, block), end)| model.decode(block, end - first_row)).collect()
}

/// The strings by id. `keys` are the rows, against which their counts are checked.
fn strings(file: &[u8], fields: &mut Fields<'_>, keys: &[u64]) -> BTreeMap<u64, Vec<u8>> {
    let mut codes = Vec::new();
    if fields.int(1) == 1 {
        let mut table = fields.extent().read(file);
        codes = (0..table.int(1)).map(|_| table.bytes()).collect();
        codes.iter().for_each(|code| holds_bytes("string table's code", code));
    }
    let (mut strings, found) = (BTreeMap::new(), count(keys));
    for (group, extent) in (0..).zip(fields.list(Fields::extent)) {
        let mut pages = extent.read(file);
        for page in 0..pages.varint() {
            if pages.int(1) == 0 {
                continue;
            }
            let (mut text, counts) = (pages.extent().read(file), pages.extent().read(file).list(Fields::varint));
            let long: BTreeMap<u64, &[u8]> =
                pages.list(|pages| (pages.int(1), pages.extent().read(file).0)).into_iter().collect();
            let (flags, len) = (text.int(1), text.int(2));
            let ends: Vec<usize> =
                std::iter::once(0).chain((0..len).map(|_| text.int(2 + (flags & 2)) as usize)).collect();
            for slot in 0..len.max(counts.len() as u64) {
                let mut string = ends
                    .get(slot as usize..slot as usize + 2)
                    .map_or(&[][..], |ends| &text.0[ends[0]..ends[1]])
                    .to_vec();
                if let Some(long) = long.get(&slot) {
                    seen("long string");
                    string = long.to_vec();
                } else if flags & 1 != 0 {
                    seen("compressed string");
                    let mut bytes = std::mem::take(&mut string).into_iter();
                    while let Some(code) = bytes.next() {
                        if code == 255 { string.extend(bytes.next()) } else { string.extend(codes[usize::from(code)]) }
                    }
                }
                holds_bytes("string table", &string);
                let Some(count) = counts.get(slot as usize).filter(|&&count| count != 0) else { continue };
                let id = (group * 64 + page) * 256 + slot;
                assert_eq!(count - 1, found.get(&(id + 1)).copied().unwrap_or(0));
                strings.insert(id, string);
            }
        }
    }
    fields.list(Fields::varint);
    strings
}
