//! The body of the fuzz target for the parsers of text. It lives here so that findings replay on stable Rust.

use std::io::Cursor;

use super::{csv, jsonl, text};
use crate::store::testing::{column_types, empty_store};
use crate::{Result, Transaction, Transfer};

/// Parses `data` as a value, as JSON Lines or as CSV. Any error will do, but what is read must be written and read again.
pub fn fuzz_parsers(data: &[u8]) {
    let Some((&[choice, flags], file)) = data.split_first_chunk() else { return };
    match choice % 4 {
        0 => parse_value(&String::from_utf8_lossy(file)),
        1 => through_a_table(
            file,
            |tx, file, _| jsonl::import(tx, Cursor::new(file), &Default::default(), |_| {}),
            |tx, out| jsonl::export(&tx.table()?, out, &Default::default(), |_| {}),
        ),
        _ => through_a_table(
            file,
            |tx, file, is_first| csv::import(tx, Cursor::new(file), &options(if is_first { flags } else { 0 }), |_| {}),
            |tx, out| csv::export(&tx.table()?, out, &Default::default(), |_| {}),
        ),
    }
}

fn parse_value(spelled: &str) {
    for data_type in column_types().into_iter().map(|column_type| column_type.data_type) {
        if let Ok(value) = text::parse(spelled, &data_type) {
            let written = text::to_string(&value, &data_type);
            let again = text::parse(&written, &data_type).map(|again| text::to_string(&again, &data_type));
            assert_eq!(again.ok(), Some(written), "{data_type}");
        }
    }
}

/// A bit for each flag.
fn options(flags: u8) -> csv::ImportOptions {
    let has = |bit: u8| flags >> bit & 1 == 1;
    csv::ImportOptions {
        no_header: has(0),
        no_quotes: has(1),
        ragged_rows: has(2),
        backslash_escapes: has(3),
        keep_blank_rows: has(4),
        header_rows: (has(5) && !has(0)).then_some(2),
        skip_footer: has(6).then_some(1),
        date_format: has(7).then_some(csv::DateFormat::DayFirst),
        ..Default::default()
    }
}

/// `import` hears whether the file is the fuzzer's own.
fn through_a_table(
    file: &[u8],
    import: impl Fn(&mut Transaction, &[u8], bool) -> Result<Transfer>,
    export: impl Fn(&Transaction, &mut Vec<u8>) -> Result<Transfer>,
) {
    let store = empty_store();
    let mut tx = store.begin().expect("there is no other transaction");
    let Ok(read) = import(&mut tx, file, true) else { return };
    let mut out = Vec::new();
    export(&tx, &mut out).expect("a table can be written");
    drop(tx);
    let mut tx = store.begin().expect("there is no other transaction");
    let again = import(&mut tx, &out, false).expect("an export can be read");
    assert_eq!(again.rows, read.rows, "{}", String::from_utf8_lossy(&out));
}
