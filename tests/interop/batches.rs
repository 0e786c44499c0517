//! Record batches in and out.

use std::fs::File;
use std::io::{Seek, Write};
use std::sync::Arc;

use ::parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use ::parquet::file::writer::SerializedFileWriter;
use arrow_array::cast::AsArray;
use arrow_array::types::{Int8Type, Int32Type, Int64Type, UInt64Type};
use arrow_array::*;
use entrocol::arrow::{self, Scan};
use entrocol::csv::ImportOptions;
use entrocol::{DataType, Predicate, Value, parquet};

use crate::Scratch;

fn batch<const N: usize>(columns: [(&str, ArrayRef); N]) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, array)| (name, array, true))).unwrap()
}

fn numbered(rows: u64) -> Scratch {
    let scratch = Scratch::new();
    let file = (0..rows).fold("n,kind\n".to_owned(), |file, n| file + &format!("{n},k{}\n", n % 3));
    scratch.import(file, &ImportOptions::default()).unwrap();
    scratch
}

#[test]
fn a_scan_projects_filters_and_leaves_deleted_rows_out() {
    let scratch = numbered(1000);
    scratch.change(|tx| (100..400).chain([403]).try_for_each(|row| tx.delete_row(row))).unwrap();
    let table = scratch.table();
    let [n, kind] = [0, 1].map(|index| table.columns()[index].clone());
    let scan = Scan::new(table.clone())
        .columns([n])
        .rows(50..5000)
        .batch_rows(64)
        .matching(kind, Predicate::Equal(Value::String("k1".into())))
        .row_numbers("row");
    let (schema, mut seen) = (scan.schema(), Vec::new());
    for batch in scan.map(Result::unwrap) {
        assert!((1..=64).contains(&batch.num_rows()) && batch.schema() == schema);
        let rows = batch["row"].as_primitive::<UInt64Type>().values();
        assert!(batch["n"].as_primitive::<Int64Type>().values().iter().map(|&n| n as u64).eq(rows.iter().copied()));
        seen.extend_from_slice(rows);
    }
    assert_eq!(seen, (50..100).chain(400..1000).filter(|row| row % 3 == 1 && *row != 403).collect::<Vec<_>>());

    assert_eq!(Scan::new(table).columns([]).map(|batch| batch.unwrap().num_rows()).sum::<usize>(), 699);
    assert_eq!(scratch.csv().lines().skip(100).take(2).collect::<Vec<_>>(), ["99,k0", "400,k1"]);
}

#[test]
fn the_handle_of_a_dropped_column_does_not_read_its_successor() {
    let scratch = Scratch::new();
    scratch.import("at\n1970-01-01T00:00:02\n", &ImportOptions::default()).unwrap();
    let seconds = scratch.store.column::<Value>("at").unwrap();
    scratch.change(|tx| tx.drop_column("at")).unwrap();
    scratch.import("at\n1970-01-01T00:00:02.500\n", &ImportOptions::default()).unwrap();
    assert!(arrow::read_column(&scratch.store.snapshot(), &seconds, 0..1).is_err());
}

#[test]
fn every_layout_gives_its_values() {
    let words = [Some("a"), None, Some("a")];
    let runs = RunArray::<Int32Type>::try_new(&Int32Array::from(vec![2, 4]), &Int64Array::from(vec![7, 8])).unwrap();
    let source = batch([
        ("dictionary", Arc::new(words.into_iter().collect::<DictionaryArray<Int8Type>>()) as ArrayRef),
        ("view", Arc::new(StringViewArray::from(words.to_vec()))),
        ("large", Arc::new(LargeStringArray::from(words.to_vec()))),
        ("runs", Arc::new(runs.slice(1, 3))),
        ("fixed", Arc::new(FixedSizeBinaryArray::try_from_iter([[1u8], [2], [3]].into_iter()).unwrap())),
        ("cents", Arc::new(Decimal32Array::from(vec![1, -2, 300]).with_precision_and_scale(5, 2).unwrap())),
        ("span", Arc::new(DurationSecondArray::from(vec![1, 2, 3]))),
        ("none", Arc::new(NullArray::new(3))),
    ]);
    let scratch = Scratch::new();
    scratch.change(|tx| arrow::append(tx, &source)).unwrap();
    assert_eq!(scratch.types(), "string string string i64 bytes decimal(5,2) duration(s) string");
    let rows: Vec<String> = scratch.csv().lines().skip(1).map(str::to_owned).collect();
    assert_eq!(rows, [r"a,a,a,7,\x01,0.01,PT1S,", r",,,8,\x02,-0.02,PT2S,", r"a,a,a,8,\x03,3.00,PT3S,"]);
}

#[test]
fn a_batch_that_does_not_fit_changes_nothing() {
    let scratch = Scratch::new();
    scratch.import("a,b\n1,2\n", &crate::options(|o| o.not_null = vec!["b".into()])).unwrap();
    let integers = |value: Option<i64>| Arc::new(Int64Array::from(vec![value])) as ArrayRef;
    let list = ListArray::from_iter_primitive::<Int64Type, _, _>([Some([Some(1)])]);
    for (second, words) in [
        (integers(None), "column \"b\": expected i64, found null"),
        (Arc::new(Float32Array::from(vec![1.5])), "\"b\": row 0 of the source is the f32 \"1.5\""),
        (Arc::new(list), "\"b\" is nested"),
    ] {
        let source = batch([("a", integers(Some(3))), ("b", second)]);
        let message = scratch.change(|tx| arrow::append(tx, &source)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    scratch.change(|tx| arrow::append(tx, &batch([("b", integers(Some(4))), ("a", integers(None))]))).unwrap();
    assert_eq!(scratch.csv(), "a,b\n1,2\n,4\n");
}

#[test]
fn a_scalar_in_another_unit_is_not_taken_for_the_columns() {
    let milliseconds: DataType = "timestamp(ms)".parse().unwrap();
    assert!(arrow::to_values(&TimestampSecondArray::from(vec![1]), &milliseconds).is_err());
    assert_eq!(arrow::to_values(&NullArray::new(1), &milliseconds).unwrap(), [Value::Null]);
}

#[test]
fn other_readers_of_parquet_see_timestamps_in_seconds_as_timestamps() {
    let scratch = Scratch::new();
    scratch.import("at\n1970-01-01T00:00:02Z\n", &ImportOptions::default()).unwrap();
    let path = scratch.folder.path().join("t.parquet");
    parquet::export(&scratch.table(), File::create(&path).unwrap(), &Default::default(), |_| {}).unwrap();
    let plain = ::parquet::arrow::arrow_reader::ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let builder = ParquetRecordBatchReaderBuilder::try_new_with_options(File::open(&path).unwrap(), plain).unwrap();
    let read = builder.build().unwrap().next().unwrap().unwrap();
    assert_eq!(read["at"].as_primitive::<types::TimestampMillisecondType>().value(0), 2000);
}

#[test]
fn twelve_byte_timestamps_past_2262_do_not_wrap_around() {
    use ::parquet::data_type::Int96Type;
    let schema =
        ::parquet::schema::parser::parse_message_type("message m { required int96 near; required int96 far; }");
    let (file, scratch) = (tempfile::tempfile().unwrap(), Scratch::new());
    let mut writer = SerializedFileWriter::new(&file, schema.unwrap().into(), Default::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    // Nanoseconds of the day in two words, and then the Julian day.
    for words in [[1, 0, 2_440_588], [1000, 0, 5_373_484]] {
        let mut column = group.next_column().unwrap().unwrap();
        column.typed::<Int96Type>().write_batch(&[words.to_vec().into()], None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.close().unwrap();
    let done = scratch.change(|tx| parquet::import(tx, &file, &Default::default(), |_| {})).unwrap();
    assert_eq!(scratch.csv(), "near,far\n1970-01-01T00:00:00.000000001,9999-12-31T00:00:00.000001\n");
    assert!(done.notes[0].contains("\"far\""));
}

#[test]
fn an_arrow_stream_is_read_like_a_file() {
    let (source, scratch) = (batch([("a", Arc::new(Int64Array::from(vec![1, 2])) as ArrayRef)]), Scratch::new());
    let file = tempfile::tempfile().unwrap();
    let mut writer = arrow_ipc::writer::StreamWriter::try_new(&file, &source.schema()).unwrap();
    writer.write(&source).and(writer.write(&source)).and(writer.finish()).unwrap();
    scratch.change(|tx| arrow::import_ipc(tx, &file, &Default::default(), |_| {})).unwrap();
    assert_eq!(scratch.csv(), "a\n1\n2\n1\n2\n");
}

#[test]
fn a_damaged_parquet_or_arrow_file_is_read_or_refused_whole() {
    let (original, copy) = (numbered(20), Scratch::new());
    let (mut parquet_bytes, mut arrow_bytes) = (Vec::new(), Vec::new());
    parquet::export(&original.table(), &mut parquet_bytes, &Default::default(), |_| {}).unwrap();
    arrow::export_ipc(&original.table(), &mut arrow_bytes, &Default::default(), |_| {}).unwrap();
    for (bytes, is_parquet) in [(parquet_bytes, true), (arrow_bytes, false)] {
        let mut file = tempfile::tempfile().unwrap();
        for (at, mask) in (0..bytes.len()).zip([0x7f, 0x80, 0xff].into_iter().cycle()) {
            let mut damaged = bytes.clone();
            damaged[at] ^= mask;
            file.rewind().and_then(|()| file.write_all(&damaged)).unwrap();
            let mut tx = copy.store.begin().unwrap();
            let outcome = match is_parquet {
                true => parquet::import(&mut tx, &file, &Default::default(), |_| {}),
                false => arrow::import_ipc(&mut tx, &file, &Default::default(), |_| {}),
            };
            assert_eq!(outcome.is_ok(), !tx.columns().is_empty(), "byte {at}");
        }
    }
}

#[test]
fn strings_that_recur_collide_or_are_null_come_out_as_they_went_in() {
    let text = |row: u64| match row {
        65_536..140_000 => Some("the same, all through a chunk".to_owned()),
        _ if row % 11 == 3 => None,
        _ => Some(format!("{}{}", "é".repeat(row as usize % 12), row * row % 5003).replace('0', "")),
    };
    let (scratch, mut texts) = (Scratch::new(), (0..150_000).map(text).collect::<Vec<_>>());
    scratch.change(|tx| tx.create_column::<Option<String>>("s").and_then(|s| tx.extend(&s, &texts))).unwrap();
    texts[7] = Some(String::new());
    scratch.change(|tx| tx.column::<Option<String>>("s").and_then(|s| tx.update(&s, 7, ""))).unwrap();
    let table = scratch.table();
    for rows in [0..150_000, 3..4, 5..40, 9..9] {
        let array = arrow::read_column(table.snapshot(), &table.columns()[0], rows.clone()).unwrap();
        assert!(*array == StringArray::from(texts[rows.start as usize..rows.end as usize].to_vec()), "{rows:?}");
    }
}
