//! What a purge leaves, as the bytes show it and as the reader of the spec decodes it.

use std::collections::BTreeSet;
use std::path::Path;

use entrocol::testing::texts::{Language, digest, sentence};
use entrocol::{InvalidKind, Store, Transaction, Value};

use crate::contents::{Column, column, noise};
use crate::generate::{commit, fill};
use crate::reader::{Cell, HELD};
use crate::{log_of, read_by_the_spec};

const LEN: u64 = 72_000;
/// Every secret string has this, and nothing else has a capital letter.
const MARK: &str = "QZXJWK";
/// Every secret number has these high bits, and nothing else is near them.
const SECRET_BITS: u64 = 0x5ec2_e7a1 << 32;

/// Scattered rows, a run across a chunk's end, and the last rows.
fn is_secret(row: u64) -> bool {
    noise(!row).is_multiple_of(4) || (40_000..68_000).contains(&row) || row >= LEN - 100
}

/// Each column is of a kind that leaves its values in another part.
fn columns() -> Vec<Column> {
    let number = |name, value: fn(u64) -> u64| {
        column(name, "u64", LEN, |row| Value::UInt(value(row) + if is_secret(row) { SECRET_BITS } else { 0 }))
    };
    let text = |name, secret: fn(u64) -> String, plain: fn(u64) -> String| {
        column(name, "string", LEN, |row| Value::String(if is_secret(row) { secret(row) } else { plain(row) }))
    };
    let english = |row| sentence(Language::English, row);
    let numbered = |row| if is_secret(row) { Value::String(format!("{MARK}-{row:09}")) } else { Value::Null };
    vec![
        number("few", |row| noise(noise(row) % 40) >> 40),
        number("sorted", |row| row * 3),
        number("distinct", |row| noise(row) >> 40),
        text("listed", |row| format!("{MARK} {}", digest(9, row % 900)), |row| digest(12, row % 900)),
        text("long", |row| MARK.repeat(2000 + row as usize % 2), |row| (row % 2).to_string()),
        text("prose", |row| format!("{} {MARK}", sentence(Language::English, row).to_uppercase()), english),
        column("numbered", "string", LEN, numbered),
        text("digests", |row| format!("{MARK}{}", digest(16, row).to_uppercase()), |row| digest(10, row)),
    ]
}

fn is_revealing(cell: &Cell) -> bool {
    match cell {
        Cell::Rank(key) => key >> 32 == i128::from(SECRET_BITS >> 32),
        Cell::Bytes(bytes) => bytes.windows(2).any(|pair| pair.iter().all(u8::is_ascii_uppercase)),
    }
}

/// The parts of a store that hold some of a secret.
fn traces(path: &Path) -> BTreeSet<&'static str> {
    HELD.set(Some(Vec::new()));
    read_by_the_spec(path);
    let held = HELD.take().unwrap();
    let mut parts: BTreeSet<_> = held.iter().filter(|(_, cell)| is_revealing(cell)).map(|(part, _)| *part).collect();
    for (part, file) in [("page file's bytes", path), ("log's bytes", &log_of(path))] {
        let bytes = std::fs::read(file).unwrap_or_default();
        parts.extend(bytes.windows(MARK.len()).any(|window| window == MARK.as_bytes()).then_some(part));
    }
    parts
}

fn remove_secrets(store: &Store) {
    let mut tx = store.begin().unwrap();
    for row in (0..LEN).filter(|&row| is_secret(row)) {
        let remove = if row % 9 == 0 { Transaction::delete_row } else { Transaction::erase_row };
        remove(&mut tx, row).unwrap();
    }
    tx.commit().unwrap();
}

#[test]
fn no_part_of_a_store_or_of_its_backup_holds_an_erased_value_after_a_purge() {
    let folder = tempfile::tempdir().unwrap();
    let (path, backup) = (folder.path().join("a.ecol"), folder.path().join("b.ecol"));
    let (store, columns) = (Store::create(&path).unwrap(), columns());
    fill(&store, &columns);
    let new_secret = |row| [(0, row, Value::UInt(SECRET_BITS + row)), (3, row, Value::String(format!("{MARK}{row}")))];
    commit(&store, (LEN - 100..LEN).flat_map(new_secret).collect());
    let before = traces(&path);
    let of_numbers = ["row", "model", "bounds", "counts"];
    let of_text = ["string table", "string table's code", "token", "template", "page file's bytes", "log's bytes"];
    assert!(of_numbers.iter().chain(&of_text).all(|part| before.contains(part)), "{before:?}");

    remove_secrets(&store);
    store.purge().unwrap();
    assert_eq!(traces(&path), BTreeSet::new());
    store.backup(&backup).unwrap();
    assert_eq!(traces(&backup), BTreeSet::new());

    let table = store.snapshot().table().unwrap();
    assert!(table.live(0..LEN).unwrap().ones().eq((0..LEN).filter(|&row| !is_secret(row))));
    for row in (0..LEN).filter(|&row| !is_secret(row)) {
        assert!(table.row(row).unwrap().iter().eq(columns.iter().map(|column| &column.values[row as usize])));
    }
}

#[test]
fn a_purge_says_so_if_an_older_snapshot_keeps_the_values_in_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.ecol");
    let store = Store::create(&path).unwrap();
    fill(&store, &[column("name", "string", 2, |row| Value::String([MARK, "kept"][row as usize].into()))]);
    let older = store.snapshot();
    let mut tx = store.begin().unwrap();
    tx.erase_row(0).unwrap();
    tx.commit().unwrap();

    assert_eq!(store.purge().unwrap_err().invalid_kind(), Some(InvalidKind::Misuse));
    assert_eq!(older.query(&older.column::<String>("name").unwrap(), 0).unwrap(), MARK);
    drop(older);
    store.purge().unwrap();
    assert_eq!(traces(&path), BTreeSet::new());
}
