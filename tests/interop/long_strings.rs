//! A small file or store whose strings expand to far more is moved in a small heap.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use ::parquet::arrow::ArrowWriter;
use ::parquet::arrow::arrow_writer::ArrowWriterOptions;
use ::parquet::basic::{Compression, Encoding};
use ::parquet::file::properties::WriterProperties;
use arrow_array::types::Int32Type;
use arrow_array::{
    ArrayRef, DictionaryArray, FixedSizeBinaryArray, Int32Array, RecordBatch, RunArray, StringArray, StringViewArray,
};
use entrocol::{Value, arrow, csv, parquet};
use entrocol_support::heap;

use crate::Scratch;

#[global_allocator]
static ALLOCATOR: heap::Counting = heap::Counting;

/// Together, 120 MB.
const LONG_ROWS: usize = 2000;
const LONG_BYTES: usize = 60_000;
const MAX_HEAP_BYTES: i64 = 40 << 20;

/// The heap is counted by thread, so the stores here have only one.
#[track_caller]
fn in_a_small_heap<T>(what: &str, work: impl FnOnce() -> entrocol::Result<T>) -> T {
    heap::take_peak();
    let before = heap::live();
    let outcome = work().unwrap();
    let taken = heap::take_peak() - before;
    assert!(taken < MAX_HEAP_BYTES, "{what} took {taken} bytes");
    outcome
}

fn long() -> String {
    "x".repeat(LONG_BYTES)
}

#[track_caller]
fn assert_ends_in_long_rows(scratch: &Scratch, rows: usize) {
    let table = scratch.table();
    let last = table.row(rows as u64 - 1).unwrap().remove(0);
    assert!(last == Value::String(long()) || last == Value::Bytes(long().into()));
    assert_eq!(table.len(), rows as u64);
    assert_eq!(table.snapshot().count(&table.columns()[0], last).unwrap(), LONG_ROWS as u64);
}

fn batch_of(array: ArrayRef) -> RecordBatch {
    RecordBatch::try_from_iter([("long", array)]).unwrap()
}

#[test]
fn parquet_is_imported_whatever_hides_the_size_of_its_strings() {
    let zstd = || WriterProperties::builder().set_compression(Compression::ZSTD(Default::default()));
    let plain = || zstd().set_dictionary_enabled(false).set_write_batch_size(4);
    let strings = batch_of(Arc::new(StringViewArray::from(vec![long(); 100])));
    let fixed = batch_of(Arc::new(FixedSizeBinaryArray::try_from_iter(vec![long(); 100].into_iter()).unwrap()));
    let version_2 = ::parquet::file::properties::WriterVersion::PARQUET_2_0;
    for (what, properties, batch, short_rows) in [
        ("a dictionary", zstd(), &strings, 0),
        ("a dictionary of a fixed size", zstd().set_writer_version(version_2), &fixed, 0),
        ("shared prefixes", plain().set_encoding(Encoding::DELTA_BYTE_ARRAY), &strings, 0),
        ("a small mean", plain(), &strings, 300_000),
    ] {
        let scratch = Scratch::with_threads(1);
        let path = scratch.folder.path().join("t.parquet");
        // As from a writer that knows nothing of Arrow.
        let options = ArrowWriterOptions::new().with_properties(properties.build()).with_skip_arrow_metadata(true);
        let mut writer =
            ArrowWriter::try_new_with_options(File::create(&path).unwrap(), batch.schema(), options).unwrap();
        if short_rows > 0 {
            writer.write(&batch_of(Arc::new(StringViewArray::from(vec![""; short_rows])))).unwrap();
        }
        (0..LONG_ROWS / batch.num_rows()).for_each(|_| writer.write(batch).unwrap());
        writer.close().unwrap();

        let file = File::open(&path).unwrap();
        in_a_small_heap(what, || scratch.change(|tx| parquet::import(tx, &file, &Default::default(), |_| {})));
        assert_ends_in_long_rows(&scratch, short_rows + LONG_ROWS);
    }
}

#[test]
fn a_dictionary_and_a_run_are_appended_without_being_expanded() {
    let values = StringArray::from(vec![long()]);
    let run = RunArray::<Int32Type>::try_new(&Int32Array::from(vec![LONG_ROWS as i32]), &values).unwrap();
    let dictionary = DictionaryArray::new(Int32Array::from(vec![0; LONG_ROWS]), Arc::new(values));
    for (what, batch) in [("a run", batch_of(Arc::new(run))), ("a dictionary", batch_of(Arc::new(dictionary)))] {
        let scratch = Scratch::with_threads(1);
        in_a_small_heap(what, || scratch.change(|tx| arrow::append(tx, &batch)));
        assert_ends_in_long_rows(&scratch, LONG_ROWS);
    }
}

#[test]
fn long_strings_after_nulls_are_exported_in_small_batches() {
    const NULLS: u64 = 300;
    // One column of long strings, and many columns that are long only together.
    for (columns, rows) in [(1, LONG_ROWS as u64), (40, 50)] {
        let scratch = Scratch::with_threads(1);
        let add_column = |tx: &mut entrocol::Transaction, number: usize| {
            let column = tx.create_column::<Option<String>>(&format!("c{number}"))?;
            tx.resize(&column, NULLS, None)?;
            tx.resize(&column, NULLS + rows, long())
        };
        scratch.change(|tx| (0..columns).try_for_each(|number| add_column(tx, number))).unwrap();
        let table = scratch.table();
        let count = |rows: u64, batch: entrocol::Result<RecordBatch>| Ok(rows + batch?.num_rows() as u64);
        let counts = [
            in_a_small_heap("CSV", || csv::export(&table, io::sink(), &Default::default(), |_| {})).rows,
            in_a_small_heap("Parquet", || parquet::export(&table, io::sink(), &Default::default(), |_| {})).rows,
            in_a_small_heap("Arrow", || arrow::export_ipc(&table, io::sink(), &Default::default(), |_| {})).rows,
            in_a_small_heap("a scan", || arrow::Scan::new(table.clone()).try_fold(0, count)),
        ];
        assert_eq!(counts, [NULLS + rows; 4]);
    }
}

#[test]
fn batches_that_end_early_lose_and_repeat_no_row() {
    let scratch = Scratch::with_threads(3);
    let text = |row: u64, period: u64| format!("r{row}{}", "x".repeat(if row % period < 30 { 100_000 } else { 0 }));
    let fill = |tx: &mut entrocol::Transaction| {
        let (one, other) = (tx.create_column::<String>("one")?, tx.create_column::<String>("other")?);
        let id = tx.create_column::<u64>("id")?;
        tx.extend(&one, (0..10_000).map(|row| text(row, 3000)))?;
        tx.extend(&other, (0..10_000).map(|row| text(row, 2000)))?;
        tx.extend(&id, 0..10_000u64)?;
        (0..10_000).step_by(7).try_for_each(|row| tx.delete_row(row))
    };
    scratch.change(fill).unwrap();
    let lines =
        (0..10_000).filter(|row| row % 7 != 0).map(|row| format!("{},{},{row}\n", text(row, 3000), text(row, 2000)));
    let expected = "one,other,id\n".to_owned() + &lines.collect::<String>();
    assert!(scratch.csv() == expected);

    let copy = Scratch::new();
    copy.change(|tx| arrow::Scan::new(scratch.table()).try_for_each(|batch| arrow::append(tx, &batch?))).unwrap();
    assert!(copy.csv() == expected);
}

#[test]
fn trimmed_spaces_count_toward_the_limit_of_a_row() {
    /// Endless, so that the test ends only if the import stops by itself.
    struct Spaces(io::Cursor<&'static [u8]>);
    impl Read for Spaces {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            buffer.fill(b' ');
            self.0.read(buffer).map(|_| buffer.len())
        }
    }
    impl io::Seek for Spaces {
        fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
            self.0.seek(to)
        }
    }
    let source = Spaces(io::Cursor::new(b"a,b\n1,2\n3,"));
    let refused = Scratch::new().change(|tx| csv::import(tx, source, &Default::default(), |_| {}));
    assert!(refused.unwrap_err().to_string().contains("line 3: a row is over the limit"));
}
