//! What Parquet and Arrow files say beyond their values: logical types, categories, metadata and the index of pandas.

use std::collections::HashMap;
use std::io::Cursor;
use std::sync::Arc;

use ::parquet::arrow::ArrowWriter;
use ::parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use ::parquet::basic::LogicalType;
use ::parquet::data_type::{ByteArrayType, FixedLenByteArrayType};
use ::parquet::file::writer::SerializedFileWriter;
use ::parquet::schema::parser::parse_message_type;
use arrow_array::cast::AsArray;
use arrow_array::types::Int8Type;
use arrow_array::*;
use arrow_schema::{Field, Schema};
use bytes::Bytes;
use entrocol::{arrow, parquet};

use crate::Scratch;

fn entries(key: &str, value: &str) -> HashMap<String, String> {
    [(key.to_owned(), value.to_owned())].into()
}

fn as_parquet(scratch: &Scratch) -> ParquetRecordBatchReaderBuilder<Bytes> {
    let mut bytes = Vec::new();
    parquet::export(&scratch.table(), &mut bytes, &Default::default(), |_| {}).unwrap();
    ParquetRecordBatchReaderBuilder::try_new(Bytes::from(bytes)).unwrap()
}

fn as_arrow(scratch: &Scratch) -> RecordBatch {
    let mut bytes = Vec::new();
    arrow::export_ipc(&scratch.table(), &mut bytes, &Default::default(), |_| {}).unwrap();
    arrow_ipc::reader::FileReader::try_new(Cursor::new(bytes), None).unwrap().next().unwrap().unwrap()
}

fn by_way_of_parquet(scratch: &Scratch) -> Scratch {
    let (file, copy) = (tempfile::tempfile().unwrap(), Scratch::new());
    parquet::export(&scratch.table(), &file, &Default::default(), |_| {}).unwrap();
    copy.change(|tx| parquet::import(tx, &file, &Default::default(), |_| {})).unwrap();
    copy
}

fn described_batch() -> RecordBatch {
    let sizes = Arc::new(StringArray::from(vec!["S", "M", "L"]));
    let arrays: Vec<ArrayRef> = vec![
        Arc::new(DictionaryArray::<Int8Type>::new(vec![Some(2), None, Some(0)].into(), sizes)),
        Arc::new(TimestampSecondArray::from(vec![0, 1, 2]).with_timezone("Europe/Oslo")),
        Arc::new(DurationMillisecondArray::from(vec![-1, 0, 1])),
    ];
    let field = |place: usize, name| Field::new(name, arrays[place].data_type().clone(), true);
    let fields = vec![
        field(0, "size").with_dict_is_ordered(true),
        field(1, "at"),
        field(2, "took").with_metadata(entries("clock", "wall")),
    ];
    RecordBatch::try_new(Schema::new_with_metadata(fields, entries("licence", "CC0")).into(), arrays).unwrap()
}

fn categories(batch: &RecordBatch) -> Vec<&str> {
    batch["size"].as_any_dictionary().values().as_string::<i32>().iter().flatten().collect()
}

#[test]
fn categories_zones_durations_and_metadata_survive_both_formats() {
    let (source, scratch) = (described_batch(), Scratch::new());
    scratch.change(|tx| arrow::append(tx, &source)).unwrap();
    for exported in [as_arrow(&scratch), as_arrow(&by_way_of_parquet(&scratch))] {
        assert_eq!(exported, source);
        assert_eq!(categories(&exported), ["S", "M", "L"]);
        assert_eq!(exported.schema().field(0).dict_is_ordered(), Some(true));
    }
}

#[test]
fn a_value_that_an_update_brings_is_a_new_category() {
    let scratch = Scratch::new();
    scratch.change(|tx| arrow::append(tx, &described_batch())).unwrap();
    scratch.change(|tx| tx.update(&tx.column::<Option<String>>("size")?, 1, "XL")).unwrap();
    let copy = by_way_of_parquet(&scratch);
    assert_eq!(categories(&as_arrow(&copy)), ["S", "M", "L", "XL"]);
    assert_eq!(copy.csv(), scratch.csv());
}

#[test]
fn the_logical_types_of_a_parquet_file_with_no_arrow_schema_survive() {
    let schema = "message m { required fixed_len_byte_array(16) id (UUID); required binary doc (JSON); \
                  required binary suit (ENUM); }";
    let (file, scratch) = (tempfile::tempfile().unwrap(), Scratch::new());
    let mut writer =
        SerializedFileWriter::new(&file, parse_message_type(schema).unwrap().into(), Default::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut id = group.next_column().unwrap().unwrap();
    id.typed::<FixedLenByteArrayType>().write_batch(&[vec![0xab; 16].into()], None, None).unwrap();
    id.close().unwrap();
    for text in ["[1]", "clubs"] {
        let mut column = group.next_column().unwrap().unwrap();
        column.typed::<ByteArrayType>().write_batch(&[text.into()], None, None).unwrap();
        column.close().unwrap();
    }
    group.close().and(writer.close()).unwrap();
    scratch.change(|tx| parquet::import(tx, &file, &Default::default(), |_| {})).unwrap();
    assert_eq!(scratch.types(), "uuid json string");
    assert_eq!(scratch.csv(), "id,doc,suit\nabababab-abab-abab-abab-abababababab,[1],clubs\n");
    let exported = as_parquet(&scratch);
    let types = exported.parquet_schema().columns().iter().map(|column| column.logical_type_ref().cloned().unwrap());
    assert_eq!(Vec::from_iter(types), [LogicalType::Uuid, LogicalType::Json, LogicalType::Enum]);
}

/// Imports three rows that pandas indexed by years from 2020 to before `stop`.
fn with_range_index(stop: i64) -> Scratch {
    let pandas = format!(
        r#"{{"index_columns": [{{"kind": "range", "name": "year", "start": 2020, "stop": {stop}, "step": 2}}],
            "columns": [{{"name": "n", "field_name": "n", "numpy_type": "Int64"}}]}}"#
    );
    let field = Field::new("n", arrow_schema::DataType::Int64, true);
    let schema = Arc::new(Schema::new_with_metadata(vec![field], entries("pandas", &pandas)));
    let batch = RecordBatch::try_new(schema.clone(), vec![Arc::new(Int64Array::from(vec![5, 6, 7]))]).unwrap();
    let (file, scratch) = (tempfile::tempfile().unwrap(), Scratch::new());
    let mut writer = ArrowWriter::try_new(&file, schema, None).unwrap();
    writer.write(&batch).and(writer.close()).unwrap();
    scratch.change(|tx| parquet::import(tx, &file, &Default::default(), |_| {})).unwrap();
    scratch
}

#[test]
fn a_named_range_index_is_a_column_and_stays_the_index_under_a_new_name() {
    let scratch = with_range_index(2025);
    assert_eq!(scratch.csv(), "n,year\n5,2020\n6,2022\n7,2024\n");
    scratch.change(|tx| tx.rename_column("year", "season")).unwrap();
    let pandas = as_parquet(&scratch).schema().metadata().get("pandas").unwrap().clone();
    assert!(pandas.contains(r#""index_columns": ["season"]"#) && pandas.contains("Int64"), "{pandas}");
    assert_eq!(with_range_index(i64::MAX).csv(), "n\n5\n6\n7\n");
}

#[test]
fn an_append_takes_each_value_that_the_column_holds_exactly() {
    let cents = |cents: i128| Arc::new(Decimal128Array::from(vec![cents]).with_precision_and_scale(9, 2).unwrap());
    let text = |text: &str| Arc::new(StringArray::from(vec![text]));
    let cases: [(&str, ArrayRef, Option<&str>); 16] = [
        ("i64", Arc::new(Int32Array::from(vec![-7])), Some("-7")),
        ("u8", Arc::new(Int64Array::from(vec![255])), Some("255")),
        ("u8", Arc::new(Int64Array::from(vec![256])), None),
        ("i64", Arc::new(Float64Array::from(vec![3.0])), Some("3")),
        ("i64", Arc::new(Float64Array::from(vec![3.5])), None),
        ("f64", Arc::new(Int64Array::from(vec![(1 << 53) + 1])), None),
        ("decimal(5,1)", cents(150), Some("1.5")),
        ("decimal(5,1)", cents(155), None),
        ("timestamp(s)", Arc::new(TimestampMillisecondArray::from(vec![2000])), Some("1970-01-01T00:00:02")),
        ("timestamp(s)", Arc::new(TimestampMillisecondArray::from(vec![2001])), None),
        ("timestamp(s,UTC)", Arc::new(TimestampSecondArray::from(vec![2])), None),
        ("date", text("2024-01-31"), Some("2024-01-31")),
        ("i64", text("007"), None),
        ("json", text("[1]"), Some("[1]")),
        ("json", text("[1"), None),
        ("date", Arc::new(NullArray::new(1)), Some(r"\N")),
    ];
    let scratch = Scratch::new();
    for (stored, array, expected) in cases {
        let column_type = entrocol::ColumnType::new(stored.parse().unwrap(), true);
        scratch.change(|tx| tx.create_column_with_type("c", column_type)).unwrap();
        let batch = RecordBatch::try_from_iter_with_nullable([("c", array, true)]).unwrap();
        let error = scratch.change(|tx| arrow::append(tx, &batch)).err().map(|error| error.to_string());
        assert_eq!(scratch.csv().lines().nth(1), expected, "{batch:?} as {stored}: {error:?}");
        assert_eq!(error.is_some_and(|error| error.contains("column \"c\": row 0")), expected.is_none());
        scratch.change(|tx| tx.drop_column("c")).unwrap();
    }
}

#[test]
fn a_big_endian_stream_is_refused_by_name() {
    let mut builder = flatbuffers::FlatBufferBuilder::new();
    let args = arrow_ipc::SchemaArgs { endianness: arrow_ipc::Endianness::Big, ..Default::default() };
    let header = Some(arrow_ipc::Schema::create(&mut builder, &args).as_union_value());
    let args = arrow_ipc::MessageArgs { header_type: arrow_ipc::MessageHeader::Schema, header, ..Default::default() };
    let message = arrow_ipc::Message::create(&mut builder, &args);
    builder.finish(message, None);
    let legacy = [&(builder.finished_data().len() as u32).to_le_bytes(), builder.finished_data()].concat();
    for stream in [[&[0xff; 4], &legacy[..]].concat(), legacy] {
        let outcome =
            Scratch::new().change(|tx| arrow::import_ipc(tx, Cursor::new(stream), &Default::default(), |_| {}));
        assert!(outcome.unwrap_err().to_string().contains("big-endian"));
    }
}
