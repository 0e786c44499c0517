//! Public data sets, which are too large to keep here. `ENTROCOL_DATA` names their folder:
//!
//! ```text
//! ENTROCOL_DATA=... cargo test --test interop -- --ignored
//! ```

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::record::Field;
use entrocol::csv::{ExportOptions, ImportOptions};
use entrocol::{Value, parquet};

use crate::{Scratch, options};

fn data(name: &str) -> PathBuf {
    Path::new(&std::env::var_os("ENTROCOL_DATA").expect("ENTROCOL_DATA names the folder of data sets")).join(name)
}

fn import_parquet(path: &Path, columns: &[&str]) -> entrocol::Result<Scratch> {
    let (scratch, mut options) = (Scratch::new(), parquet::ImportOptions::default());
    options.columns = columns.iter().map(|name| name.to_string()).collect();
    scratch.change(|tx| parquet::import(tx, &File::open(path).unwrap(), &options, |_| {}))?;
    Ok(scratch)
}

/// `parquet_bytes` is the size of the table as pyarrow 26 writes it with zstd.
#[track_caller]
fn assert_smaller(scratch: Scratch, parquet_bytes: u64, share: f64) {
    scratch.store.close().unwrap();
    let bytes = scratch.folder.path().join("t.ecol").metadata().unwrap().len();
    let ratio = bytes as f64 / parquet_bytes as f64;
    println!("{bytes} bytes, {ratio:.3} of Parquet");
    assert!(ratio <= share, "{bytes} bytes is {ratio:.3} of Parquet");
}

/// Whether `ours` is what the parquet crate's row reader gives, which shares no code with the Arrow one that we use.
fn agrees(ours: &Value, theirs: &Field) -> bool {
    *ours
        == match theirs {
            Field::Null => Value::Null,
            Field::Bool(value) => Value::Bool(*value),
            Field::Byte(value) => Value::Int((*value).into()),
            Field::Short(value) => Value::Int((*value).into()),
            Field::Int(value) => Value::Int((*value).into()),
            Field::Long(value) => Value::Int(*value),
            Field::UByte(value) => Value::UInt((*value).into()),
            Field::UShort(value) => Value::UInt((*value).into()),
            Field::UInt(value) => Value::UInt((*value).into()),
            Field::ULong(value) => Value::UInt(*value),
            Field::Float16(value) => Value::F32(value.to_f32()),
            Field::Float(value) => Value::F32(*value),
            Field::Double(value) => Value::F64(*value),
            Field::Decimal(value) => {
                let sign = i128::from(value.data()[0] as i8 >> 7);
                Value::Decimal(value.data().iter().fold(sign, |digits, &byte| digits << 8 | i128::from(byte)))
            }
            Field::Str(text) => Value::String(text.clone()),
            Field::Bytes(bytes) => Value::Bytes(bytes.data().to_vec()),
            Field::Date(days) => Value::Date(*days),
            // The row reader cuts INT96 to milliseconds, and the store keeps its nanoseconds.
            Field::TimestampMillis(ms) => return matches!(ours, Value::Timestamp(t) if t == ms || t / 1_000_000 == *ms),
            Field::TimestampMicros(ticks) => Value::Timestamp(*ticks),
            other => panic!("no flat column holds {other:?}"),
        }
}

#[track_caller]
fn assert_holds(scratch: &Scratch, path: &Path) {
    let reader = SerializedFileReader::new(File::open(path).unwrap()).unwrap();
    let (contents, mut rows) = (scratch.contents(), 0);
    for row in reader.get_row_iter(None).unwrap().map(Result::unwrap) {
        assert_eq!(row.len(), contents.len());
        for ((name, theirs), (our_name, _, values)) in row.get_column_iter().zip(&contents) {
            let ours = &values[rows];
            assert!(name == our_name && agrees(ours, theirs), "{path:?}, {name}, row {rows}: {ours:?}, not {theirs:?}");
        }
        rows += 1;
    }
    assert_eq!(rows as u64, scratch.table().len());
}

/// Checks the import against the file, and that its export imports back equal.
fn parquet_table(path: &Path) -> Scratch {
    let scratch = import_parquet(path, &[]).unwrap_or_else(|error| panic!("{path:?}: {error}"));
    assert_holds(&scratch, path);
    let exported = scratch.folder.path().join("out.parquet");
    parquet::export(&scratch.table(), File::create(&exported).unwrap(), &Default::default(), |_| {}).unwrap();
    assert!(import_parquet(&exported, &[]).unwrap().contents() == scratch.contents(), "{path:?}");
    scratch
}

/// Imports the file with no options, and checks it against its own text after `respell`.
fn csv_table(name: &str, respell: fn(String) -> String) -> Scratch {
    let (packed, mut text) = (std::fs::read(data(name)).unwrap(), String::new());
    flate2::read::GzDecoder::new(packed.as_slice()).read_to_string(&mut text).unwrap();
    let text = respell(text);
    let mut export = ExportOptions::default();
    export.null = "NA".into();

    let stated = Scratch::new();
    stated.import(&packed, &options(|o| o.null = vec!["NA".into()])).unwrap();
    assert!(stated.export(&export).0 == text);

    // Here an NA in a column of text is text, and gets quotes.
    let guessed = Scratch::new();
    guessed.import(&packed, &ImportOptions::default()).unwrap();
    assert!(guessed.export(&export).0.replace("\"NA\"", "NA") == text);
    guessed
}

#[test]
#[ignore = "needs ENTROCOL_DATA"]
fn flights_round_trips_and_is_smaller_than_parquet() {
    assert_smaller(csv_table("flights.csv.gz", |text| text), 5_257_460, 0.9);
}

#[test]
#[ignore = "needs ENTROCOL_DATA"]
fn weather_round_trips_and_is_smaller_than_parquet() {
    // A float keeps its value, not its notation, and five cells spell 1000 as 1e3.
    assert_smaller(csv_table("weather.csv.gz", |text| text.replace(",1e3,", ",1000,")), 239_281, 0.9);
}

#[test]
#[ignore = "needs ENTROCOL_DATA"]
fn flights3m_round_trips_and_is_smaller_than_parquet() {
    assert_smaller(parquet_table(&data("flights3m.parquet")), 13_804_624, 0.9);
}

#[test]
#[ignore = "needs ENTROCOL_DATA"]
fn words_round_trips_and_is_smaller_than_parquet() {
    assert_smaller(parquet_table(&data("words.parquet")), 3_429_523, 0.9);
}

#[test]
#[ignore = "needs ENTROCOL_DATA"]
fn unicode_round_trips_and_is_no_larger_than_parquet() {
    assert_smaller(parquet_table(&data("unicode.parquet")), 48_420, 1.0);
}

const NESTED: [(&str, &str); 3] =
    [("list_columns.parquet", "int64_list"), ("nested_maps.snappy.parquet", "a"), ("nulls.snappy.parquet", "b_struct")];

#[test]
#[ignore = "needs ENTROCOL_DATA"]
fn flat_parquet_files_give_the_values_that_the_parquet_crate_reads() {
    let paths = data("parquet-testing").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let flat =
        |path: &PathBuf| path.extension().unwrap() == "parquet" && !NESTED.iter().any(|(name, _)| path.ends_with(name));
    let paths: Vec<PathBuf> = paths.filter(flat).collect();
    assert!(paths.len() >= 24);
    paths.iter().for_each(|path| drop(parquet_table(path)));
}

#[test]
#[ignore = "needs ENTROCOL_DATA"]
fn nested_columns_are_refused_by_name_and_can_be_left_out() {
    let folder = data("parquet-testing");
    for (file, column) in NESTED {
        let message = import_parquet(&folder.join(file), &[]).err().unwrap().to_string();
        assert!(message.contains(&format!("{column:?} is nested")) && message.contains("--columns"), "{message}");
    }
    let flat = import_parquet(&folder.join("nested_maps.snappy.parquet"), &["c", "b"]).unwrap();
    assert_eq!(flat.csv(), format!("c,b\n{}", "1.0,1\n".repeat(6)));
}
