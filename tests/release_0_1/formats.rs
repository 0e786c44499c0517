//! The modules `csv`, `arrow` and `parquet`.

use std::cell::Cell;
use std::io::{self, Cursor, Write};
use std::num::NonZeroU64;
use std::rc::Rc;
use std::sync::Arc;

use entrocol::arrow::arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray, UInt64Array};
use entrocol::arrow::arrow_schema::{DataType as Arrow, Field, SchemaRef};
use entrocol::{ColumnType, DataType, Predicate, Transfer, Value, arrow, csv, parquet};

use crate::{Outcome, empty_store, pets, rows_of, string};

/// A source that cannot leave its thread.
fn local_source(bytes: &[u8]) -> Cursor<Rc<[u8]>> {
    Cursor::new(bytes.into())
}

/// An output that cannot leave its thread.
fn local_output(bytes: &mut Vec<u8>) -> &mut dyn Write {
    bytes
}

/// A listener to progress that cannot leave its thread.
fn local_progress() -> impl FnMut(f64) {
    let last = Rc::new(Cell::new(0.0));
    move |share| {
        assert!((0.0..=1.0).contains(&share), "{share} after {}", last.get());
        last.set(share);
    }
}

#[test]
fn csv_is_read_as_its_options_say() -> Outcome {
    let mut options = csv::ImportOptions::default();
    options.columns = ["day", "zip", "price", "town"].map(String::from).to_vec();
    options.delimiter = Some(b';');
    options.encoding = Some("windows-1252".to_owned());
    options.skip_lines = Some(1u64);
    options.null = vec!["-".to_owned()];
    options.types = vec![("zip".to_owned(), DataType::String)];
    options.not_null = vec!["zip".to_owned()];
    options.date_format = Some(csv::DateFormat::DayFirst);
    options.decimal_mark = Some(csv::DecimalMark::Comma);
    options.check()?;
    let file = b"Towns\nzip;town;price;day;spare\n9008;Troms\xf8;1,5;01/02/1970;x\n5003;-;-;-;y\n";

    let (_folder, store) = empty_store();
    let mut tx = store.begin()?;
    let Transfer { rows, notes, .. } = csv::import(&mut tx, local_source(file), &options, local_progress())?;
    let _: Vec<String> = notes;
    tx.commit()?;
    assert_eq!((rows, store.column::<String>("zip")?.query(1)?), (2u64, "5003".to_owned()));
    assert_eq!(rows_of(&store)[0], [Value::Date(31), string("9008"), Value::F64(1.5), string("Tromsø")]);
    assert_eq!(rows_of(&store)[1], [Value::Null, string("5003"), Value::Null, Value::Null]);

    assert_eq!("month-first".parse::<csv::DateFormat>()?, csv::DateFormat::MonthFirst);
    assert_eq!("%d.%m.%y".parse::<csv::DateFormat>()?, csv::DateFormat::Pattern("%d.%m.%y".to_owned()));
    Ok(())
}

#[test]
fn csv_can_be_taken_literally() -> Outcome {
    let mut options = csv::ImportOptions::default();
    (options.no_header, options.no_quotes, options.no_trim, options.keep_blank_rows) = (true, true, true, true);
    options.decimal_mark = Some(csv::DecimalMark::Point);
    let (_folder, store) = empty_store();
    let mut tx = store.begin()?;
    csv::import(&mut tx, local_source(b"\"a\" ,1\n\nb,2\n"), &options, |_| {})?;
    tx.commit()?;
    let expected = [[string("\"a\" "), Value::Int(1)], [Value::Null, Value::Null], [string("b"), Value::Int(2)]];
    assert_eq!(rows_of(&store), expected);
    assert_eq!(store.column::<Option<i64>>("column2")?.len()?, 3);
    Ok(())
}

#[test]
fn csv_updates_and_exports_a_table() -> Outcome {
    let (_folder, store) = pets();
    let (mut options, mut reports) = (csv::UpdateOptions::default(), Vec::<u64>::new());
    options.batch = NonZeroU64::new(2);
    let mut changes = &b"row,column,value\n0,name,=1+1\n1,name,\"\"\n2,age,12\n"[..];
    let changes: &mut dyn io::Read = &mut changes;
    assert_eq!(csv::apply_updates(&store, changes, &options, |count| reports.push(count))?, 3u64);
    assert_eq!(reports, [2, 3]);

    let (mut options, mut out) = (csv::ExportOptions::default(), Vec::new());
    csv::export(&store.snapshot().table()?, &mut out, &options, |_| {})?;
    assert_eq!(String::from_utf8(std::mem::take(&mut out))?, "name,age\n=1+1,3\n\"\",\nKit,12\n");
    options.columns = vec!["age".to_owned(), "name".to_owned()];
    options.delimiter = b';';
    options.null = "NA".to_owned();
    (options.escape_formulas, options.escape_controls) = (true, true);
    options.check()?;
    let done = csv::export(&store.snapshot().table()?, local_output(&mut out), &options, local_progress())?;
    assert_eq!((done.rows, str::from_utf8(&out)?), (3, "age;name\n3;'=1+1\nNA;\"\"\n12;Kit\n"));
    Ok(())
}

#[test]
fn a_table_goes_through_record_batches() -> Outcome {
    let (_folder, store) = pets();
    let table = store.snapshot().table()?;
    let (name, age) = (table.columns()[0].clone(), table.columns()[1].clone());
    let scan = arrow::Scan::new(table.clone())
        .columns([name.clone()])
        .rows(1..9)
        .batch_rows(2u64)
        .matching(age.clone(), Predicate::NotNull)
        .row_numbers("row");
    let schema: SchemaRef = scan.schema();
    let batches = scan.collect::<entrocol::Result<Vec<RecordBatch>>>()?;
    let expected: Vec<ArrayRef> = vec![Arc::new(StringArray::from(vec!["Kit"])), Arc::new(UInt64Array::from(vec![2]))];
    assert_eq!(batches, [RecordBatch::try_new(schema, expected)?]);

    let ages: ArrayRef = arrow::read_column(table.snapshot(), &age, 0..2)?;
    assert_eq!(*ages, Int64Array::from(vec![Some(3), None]));
    assert_eq!(arrow::to_values(&ages, &DataType::I64)?, vec![Value::Int(3), Value::Null]);
    assert_eq!(&arrow::from_values(&[Value::Int(3), Value::Null], &DataType::I64)?, &ages);
    assert_eq!(arrow::data_type(&DataType::Date), Arrow::Date32);
    assert_eq!(arrow::column_type(&Field::new("a", Arrow::Utf8View, true))?, ColumnType::new(DataType::String, true));
    let field = arrow::schema(&[name]).field(0).clone();
    assert_eq!((field.name().as_str(), field.data_type(), field.is_nullable()), ("name", &Arrow::Utf8, false));

    let (_folder, copy) = empty_store();
    let mut tx = copy.begin()?;
    for batch in arrow::Scan::new(table) {
        arrow::append(&mut tx, &batch?)?;
    }
    tx.commit()?;
    assert_eq!(rows_of(&copy), rows_of(&store));
    Ok(())
}

#[test]
fn a_table_goes_through_arrow_and_parquet_files() -> Outcome {
    let (_folder, store) = pets();
    let table = store.snapshot().table()?;
    let (backward, forward) = (vec!["age".to_owned(), "name".to_owned()], vec!["name".to_owned(), "age".to_owned()]);
    let (_folder, copy) = empty_store();
    let mut tx = copy.begin()?;

    let (mut export, mut import) = (arrow::ExportOptions::default(), arrow::ImportOptions::default());
    (export.columns, import.columns) = (backward.clone(), forward.clone());
    let mut bytes = Vec::new();
    assert_eq!(arrow::export_ipc(&table, local_output(&mut bytes), &export, local_progress())?.rows, 3);
    assert_eq!(arrow::import_ipc(&mut tx, local_source(&bytes), &import, local_progress())?.rows, 3);

    let (mut export, mut import) = (parquet::ExportOptions::default(), parquet::ImportOptions::default());
    (export.columns, import.columns) = (backward, forward);
    let file = tempfile::tempfile()?;
    assert_eq!(parquet::export(&table, &file, &export, local_progress())?.rows, 3);
    assert_eq!(parquet::import(&mut tx, &file, &import, local_progress())?.rows, 3);

    tx.commit()?;
    assert_eq!(rows_of(&copy), [rows_of(&store), rows_of(&store)].concat());
    Ok(())
}
