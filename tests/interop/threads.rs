//! Files of many blocks and batches give the same result on any number of threads.

use std::fmt::Write;
use std::io::Cursor;

use entrocol::csv::{ExportOptions, ImportOptions};
use entrocol::{DataType, Value, arrow, parquet};

use crate::{Scratch, options};

const ROWS: u64 = 40_000;
const THREADS: [usize; 3] = [1, 2, 7];

/// About ten blocks, with quotes and line ends for a block to end among. `change` may replace the text of a row.
fn file(change: impl Fn(u64) -> Option<&'static str>) -> String {
    let mut file = String::from("id,price,day,note\n");
    for row in 0..ROWS {
        let note = match row % 4 {
            0 => format!("\"line {row},\r\nand \"\"more\"\"\n{}\"", "long ".repeat(row as usize % 60)),
            1 => format!("\"{row}\"\" disk\""),
            2 => String::new(),
            _ => "plain".into(),
        };
        let usual = format!("{row},{}.{:02},2024-02-{:02},{note}", row / 7, row % 100, row % 29 + 1);
        writeln!(file, "{}", change(row).unwrap_or(&usual)).unwrap();
    }
    file
}

fn line_of(text: &str, file: &str) -> usize {
    file[..file.find(text).unwrap()].matches('\n').count() + 1
}

#[test]
fn each_format_gives_the_same_table_and_the_same_file() {
    let file = file(|_| None);
    let outcomes = THREADS.map(|threads| {
        let scratch = Scratch::with_threads(threads);
        let done = scratch.import(&file, &ImportOptions::default()).unwrap();
        assert_eq!((done.rows, scratch.types().as_str()), (ROWS, "i64 decimal(18,2) date string"));
        assert!(scratch.csv() == file);

        let (mut ipc, mut pages) = (Vec::new(), Vec::new());
        arrow::export_ipc(&scratch.table(), &mut ipc, &Default::default(), |_| {}).unwrap();
        parquet::export(&scratch.table(), &mut pages, &Default::default(), |_| {}).unwrap();
        let path = scratch.folder.path().join("t.parquet");
        std::fs::write(&path, &pages).unwrap();
        let copy = Scratch::with_threads(threads);
        copy.change(|tx| parquet::import(tx, &std::fs::File::open(&path).unwrap(), &Default::default(), |_| {}))
            .unwrap();
        copy.change(|tx| arrow::import_ipc(tx, Cursor::new(&ipc), &Default::default(), |_| {})).unwrap();
        assert!(copy.csv() == file.clone() + file.split_once('\n').unwrap().1);
        (done.notes, ipc, pages)
    });
    assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]));
}

/// The simulated disk gives every store the same seed, which on a real one is random.
#[test]
fn the_store_has_the_same_bytes() {
    use entrocol::testing::{PAGE_FILE, SimulatedDisk, simulated};
    let file = file(|_| None);
    let stored = THREADS.map(|threads| {
        let disk = SimulatedDisk::new(1);
        let store = simulated(&disk).threads(threads).create(PAGE_FILE).unwrap();
        let mut tx = store.begin().unwrap();
        entrocol::csv::import(&mut tx, Cursor::new(&file), &ImportOptions::default(), |_| {}).unwrap();
        tx.commit().and_then(|()| store.close()).unwrap();
        disk.files()
    });
    assert!(stored.iter().all(|bytes| *bytes == stored[0]));
}

#[test]
fn an_error_names_the_first_bad_line() {
    let typed = options(|options| options.types = vec![("id".into(), DataType::U32)]);
    for (first, later) in [("first,1", "later,1"), ("first,1,,\"a\"b", "later,1"), ("first,1,,", "later,1,,")] {
        let file =
            file(|row| if row == 17_001 { Some(first) } else { (row > 17_001 && row % 500 == 0).then_some(later) });
        for threads in THREADS {
            let message = Scratch::with_threads(threads).import(&file, &typed).unwrap_err().to_string();
            assert!(message.starts_with(&format!("line {}", line_of(first, &file))), "{message}");
        }
    }
}

#[test]
fn what_a_late_block_shows_counts_for_the_whole_file() {
    let odd_rows = |row| match row {
        20_000 => Some(""),
        30_000 => Some("odd,1.125,2024-02-01 10:30:00,"),
        39_999 => Some("Total,NA,,"),
        _ => None,
    };
    let file = file(odd_rows);
    let mut bytes = file.clone().into_bytes();
    bytes[file.rfind("plain").unwrap()] = 0xe9;
    let scratch = Scratch::with_threads(3);
    let notes = scratch.import(bytes, &ImportOptions::default()).unwrap().notes.join("\n");
    assert_eq!(scratch.types(), "string f64 timestamp(s) string");
    for words in [
        "windows-1252".to_owned(),
        "blank rows left out: 1;".to_owned(),
        format!("\"odd\" on line {}", line_of("odd", &file)),
        format!("\"Total,NA\" on line {}", line_of("Total", &file)),
    ] {
        assert!(notes.contains(&words), "{words} in {notes}");
    }
}

#[test]
fn rows_longer_than_a_block_keep_their_place() {
    let notes = [10, 700_000, 20, 3_000_000, 5_000_000, 30].map(|len| Value::String("a\n".repeat(len / 2)));
    let source = Scratch::of(&[("note".into(), entrocol::ColumnType::new(DataType::String, true), notes.to_vec())]);
    let copy = Scratch::with_threads(3);
    copy.import(source.export(&ExportOptions::default()).0, &ImportOptions::default()).unwrap();
    assert!(copy.contents() == source.contents());
}
