//! The text record: templates, text pages and text models.

use std::collections::BTreeMap;

use super::fields::{Bits, Fields};
use super::{holds_bytes, needs, seen};

const OWN_KEY: u64 = (1 << 32) + 1;

struct Template<'a> {
    prefix: &'a [u8],
    width: usize,
    rest: &'a [u8],
    holes: u64,
}

struct Pattern<'a> {
    places: Vec<&'a [u8]>,
    code_len: usize,
}

struct Model<'a> {
    patterns: Vec<Pattern<'a>>,
    /// By the word's length and value.
    tokens: BTreeMap<(u32, u32), Vec<u8>>,
}

/// By id, each with its count of users.
fn slot_list<'a, T>(fields: &mut Fields<'a>, mut content: impl FnMut(&mut Fields<'a>) -> T) -> BTreeMap<u64, (u64, T)> {
    let (count, _current) = (fields.int(1), fields.int(1));
    (0..count).map(|_| (fields.int(1), (fields.varint(), content(fields)))).collect()
}

/// The strings of the rows whose `keys` are not the string table's.
pub fn read<'a>(file: &'a [u8], fields: &mut Fields<'a>, keys: &[u64]) -> BTreeMap<usize, Vec<u8>> {
    needs("text");
    if fields.int(1) & 2 != 0 {
        needs("pace");
        seen("bookmark in a text record");
        fields.varint();
    }
    (0..5).for_each(|_| _ = fields.varint());
    let mut templates = slot_list(fields, |fields| Template {
        prefix: fields.bytes(),
        width: fields.int(1) as usize,
        rest: fields.bytes(),
        holes: fields.varint(),
    });
    templates.values().for_each(|(_, template)| holds_bytes("template", &[template.prefix, template.rest].concat()));
    let own_rows = fields.varint();
    let mut models = slot_list(fields, |fields| model(fields.extent().read(file)));
    let (mut pages, mut size) = (fields.varint(), fields.varint());
    (models.values().filter(|model| model.0 > 0).count() > 1).then(|| seen("two text models"));

    let (mut strings, mut next_chunk) = (BTreeMap::new(), 0);
    for (gap, shelf) in fields.list(|fields| (fields.varint(), fields.extent())) {
        let (chunk_start, mut shelf, mut next_row) = ((next_chunk + gap) << 16, shelf.read(file), 0);
        for _ in 0..shelf.varint() {
            let first = next_row + shelf.varint();
            let (last, id, extent) = (first + shelf.varint(), shelf.int(1), shelf.extent());
            let model = (id != 0).then(|| models.get_mut(&id).unwrap()).map(|(users, model)| {
                *users -= 1;
                &*model
            });
            let rows = page(extent.read(file), model);
            assert_eq!((rows[0].0, rows[rows.len() - 1].0), (first, last));
            strings.extend(rows.into_iter().map(|(row, string)| ((chunk_start + row) as usize, string)));
            (pages, size, next_row) = (pages - 1, size - extent.len, last + 1);
        }
        next_chunk += gap + 1;
    }
    assert!((pages, size, own_rows) == (0, 0, strings.len() as u64) && models.values().all(|model| model.0 == 0));
    assert!(strings.keys().copied().eq((0..keys.len()).filter(|&row| keys[row] == OWN_KEY)));

    for (row, key) in keys.iter().enumerate().filter(|(_, key)| **key >> 60 != 0) {
        let (users, template) = templates.get_mut(&(key >> 60)).unwrap();
        strings.insert(row, print(template, key % (1 << 60)));
        *users -= 1;
    }
    assert!(templates.values().all(|template| template.0 == 0));
    strings
}

fn print(template: &Template<'_>, number: u64) -> Vec<u8> {
    let holes = template.holes.count_ones() as usize;
    seen(if holes > 0 { "template with holes" } else { "template" });
    let digits = format!("{number:0width$}", width = template.width + holes).into_bytes();
    let (lead, mut fillers) = (&digits[..digits.len() - holes], digits[digits.len() - holes..].iter());
    let rest = (0..)
        .zip(template.rest)
        .map(|(i, byte)| if template.holes >> i & 1 == 1 { fillers.next().unwrap() } else { byte });
    template.prefix.iter().chain(lead).chain(rest).copied().collect()
}

fn page(mut fields: Fields<'_>, model: Option<&Model<'_>>) -> Vec<(u64, Vec<u8>)> {
    let table: Vec<(u64, u64)> = (0..fields.int(2)).map(|_| (fields.int(2), fields.int(2))).collect();
    table.into_iter().flat_map(|(row, start)| block(Fields(&fields.0[start as usize..]), row, model)).collect()
}

fn block(mut fields: Fields<'_>, first_row: u64, model: Option<&Model<'_>>) -> Vec<(u64, Vec<u8>)> {
    let (count, widths, least_code) = (fields.int(1) + 1, fields.int(2), fields.varint());
    let least_shared = (widths >> 15 == 1).then(|| fields.varint());
    let [gaps, shared, code_lengths] = [0, 5, 10].map(|shift| {
        let planes: Vec<u64> = (0..widths >> shift & 31).map(|_| fields.int(count.div_ceil(8))).collect();
        Vec::from_iter((0..count).map(|i| planes.iter().rev().fold(0, |number, plane| number * 2 + (plane >> i & 1))))
    });
    gaps.iter().any(|&gap| gap > 0).then(|| seen("text block with gaps"));
    least_shared.inspect(|_| seen("text block that shares"));
    let (mut rows, mut next_row, mut string) = (Vec::new(), first_row, Vec::new());
    for i in 0..count as usize {
        string.truncate(least_shared.filter(|_| i > 0).map_or(0, |least| least + shared[i]) as usize);
        string.extend(decode(fields.take(least_code + code_lengths[i]), model));
        rows.push((next_row + gaps[i], string.clone()));
        next_row += gaps[i] + 1;
    }
    rows
}

fn model(mut fields: Fields<'_>) -> Model<'_> {
    let patterns = Vec::from_iter((0..fields.int(1)).map(|_| {
        let alphabets: Vec<&[u8]> = (0..fields.int(1)).map(|_| fields.bytes()).collect();
        alphabets.iter().for_each(|alphabet| holds_bytes("pattern", alphabet));
        let places = fields.bytes().iter().map(|&index| alphabets[usize::from(index)]).collect();
        Pattern { places, code_len: fields.varint() as usize }
    }));
    let count = fields.varint();
    let mut lengths = Bits(fields.take(count.div_ceil(2)), 0);
    let mut by_bytes: BTreeMap<Vec<u8>, u32> = (0..=255).map(|byte| (vec![byte], 16)).collect();
    let mut token = Vec::new();
    for _ in 0..count {
        let sizes = fields.int(1);
        token.truncate(sizes as usize / 16);
        token.extend(fields.take(sizes % 16));
        holds_bytes("token", &token);
        by_bytes.insert(token.clone(), lengths.field(4) as u32 + 1);
    }
    let (mut tokens, mut p) = (BTreeMap::new(), 0u32);
    for length in 1..=16 {
        for (token, _) in by_bytes.iter().filter(|(_, own)| **own == length) {
            tokens.insert((length, p >> (16 - length)), token.clone());
            p += 1 << (16 - length);
        }
        p = p.next_multiple_of(256);
    }
    assert!(p <= 65_280 && fields.0.is_empty());
    Model { patterns, tokens }
}

fn decode(code: &[u8], model: Option<&Model<'_>>) -> Vec<u8> {
    let Some(model) = model else {
        seen("text model 0");
        return code.to_vec();
    };
    if let Some(pattern) = model.patterns.iter().find(|pattern| pattern.code_len == code.len()) {
        seen("pattern");
        let mut bits = Bits(code, 0);
        let width = |alphabet: &[u8]| alphabet.len().next_power_of_two().ilog2().into();
        return pattern.places.iter().map(|alphabet| alphabet[bits.field(width(alphabet)) as usize]).collect();
    }
    if let [255, plain @ ..] = code {
        seen("uncoded string");
        return plain.to_vec();
    }
    let (mut text, mut length, mut word) = (Vec::new(), 0, 0);
    for bit in code.iter().flat_map(|byte| (0..8).rev().map(move |place| byte >> place & 1)) {
        (length, word) = (length + 1, word * 2 + u32::from(bit));
        if let Some(token) = model.tokens.get(&(length, word)) {
            seen("tokens");
            text.extend(token);
            (length, word) = (0, 0);
        }
    }
    assert_eq!(word.count_ones(), length);
    (length >= 8).then(|| seen("code padded past a pattern's length"));
    text
}
