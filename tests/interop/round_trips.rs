//! Random tables of every type come back equal from each format.

use std::fs::File;

use entrocol::csv::{ExportOptions, ImportOptions};
use entrocol::{ColumnType, DataType, Value, arrow, parquet, text};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{Scratch, options};

const TYPES: &str = "bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 decimal(9,2) decimal(38,20) date time(s) time(ms) time(us) \
                     time(ns) timestamp(s) timestamp(s,UTC) timestamp(ms,Asia/Tokyo) timestamp(us) timestamp(ns,UTC) bytes string";

/// CSV keeps these only for a store that has them already.
const LATER_TYPES: &str = "uuid duration(s) duration(ns) json";

/// Each could be taken for something else by a reader of CSV.
#[rustfmt::skip]
const AWKWARD: [&str; 36] = [
    "", " ", " a", "a\t", "NA", "NULL", "\\N", "1", "007", "-1.50", "1,5", "1,234", "1e3", "NaN", "true", "2024-01-31",
    "01/02/2024", "Jan 5, 2024", "\\x00", "a,b", "a;b", "a|b", "a\tb", "\"", "\"a\"", "a\nb;c\nd;e", "\r", "\r\n", "=1+1",
    "# x", "sep=;", "\u{feff}", "é\0", "Total", " 12 ", "x",
];

fn value(rng: &mut StdRng, data_type: &DataType, strings: &[&str]) -> Value {
    let bits = rng.random::<i64>() >> *[0, 0, 20, 56, 63].choose(rng).unwrap();
    match data_type {
        DataType::Bool => Value::Bool(bits & 1 == 0),
        DataType::I8 => Value::Int((bits as i8).into()),
        DataType::I16 => Value::Int((bits as i16).into()),
        DataType::I32 => Value::Int((bits as i32).into()),
        DataType::I64 => Value::Int(bits),
        DataType::U8 => Value::UInt((bits as u8).into()),
        DataType::U16 => Value::UInt((bits as u16).into()),
        DataType::U32 => Value::UInt((bits as u32).into()),
        DataType::U64 => Value::UInt(bits as u64),
        DataType::F32 => Value::F32(f32::from_bits(bits as u32)),
        DataType::F64 => Value::F64(*[f64::from_bits(bits as u64), bits as f64, -0.0].choose(rng).unwrap()),
        DataType::Decimal { precision, .. } => {
            Value::Decimal(i128::from(bits).pow(2) % 10i128.pow((*precision).into()) - 1)
        }
        DataType::Date => Value::Date(bits as i32),
        DataType::Time(unit) => Value::Time(bits.rem_euclid(86_400 * unit.per_second())),
        DataType::Timestamp(unit, _) => Value::Timestamp(bits / if unit.per_second() == 1 { 1000 } else { 1 }),
        DataType::Uuid => Value::Uuid(i128::from(bits).pow(2).to_le_bytes()),
        DataType::Duration(_) => Value::Duration(bits),
        DataType::Json => Value::String(["null", "1", "\"\"", "{\"a\": [1,\n2]}"].choose(rng).unwrap().to_string()),
        DataType::Bytes => Value::Bytes(bits.to_le_bytes()[..bits as usize % 9].to_vec()),
        _ => Value::String(strings.choose(rng).unwrap().to_string()),
    }
}

fn table(rng: &mut StdRng, types: &[&str], rows: usize) -> Vec<(String, ColumnType, Vec<Value>)> {
    let mut names: Vec<&str> = AWKWARD.into_iter().filter(|name| !name.is_empty() && !name.contains('\0')).collect();
    let column = |name: &&str| {
        let (data_type, null_share): (DataType, _) =
            (name.parse().unwrap(), *[0.0, 0.0, 0.5, 1.0].choose(rng).unwrap());
        let strings: Vec<&str> = (0..rng.random_range(1..4)).map(|_| *AWKWARD.choose(rng).unwrap()).collect();
        let cell = |_| if rng.random_bool(null_share) { Value::Null } else { value(rng, &data_type, &strings) };
        let values = (0..rows).map(cell).collect();
        let name = names.swap_remove(rng.random_range(0..names.len()));
        (name.to_owned(), ColumnType::new(data_type, null_share > 0.0), values)
    };
    types.iter().map(column).collect()
}

/// For each value that is not null, whether it is a string, and its spelling.
type Spelled = Vec<Option<(bool, String)>>;

/// What CSV can tell of a table.
fn as_spelled(scratch: &Scratch) -> Vec<(String, Spelled)> {
    let column = |(name, column_type, values): (String, ColumnType, Vec<Value>)| {
        let spell = |value| (matches!(value, Value::String(_)), text::to_string(&value, &column_type.data_type));
        (name, values.into_iter().map(|value| (value != Value::Null).then(|| spell(value))).collect())
    };
    scratch.contents().into_iter().map(column).collect()
}

#[test]
fn any_csv_export_imports_back_equal() {
    // An f32 is read back as an f64, and the two turn to an exponent at the same size, so the spellings agree.
    let all: Vec<&str> = TYPES.split(' ').collect();
    let mut rng = StdRng::seed_from_u64(2);
    for case in 0..600 {
        let width = rng.random_range(1..4);
        let types: Vec<&str> =
            (0..width).map(|_| if rng.random() { "string" } else { all.choose(&mut rng).unwrap() }).collect();
        let rows = rng.random_range(0..5);
        let (original, copy) = (Scratch::of(&table(&mut rng, &types, rows)), Scratch::new());
        // Where a name needs quotes of its own, they cannot also mark cells such as `1,5` as text.
        let is_unclear = |(name, cells): &(String, Spelled)| {
            let has_comma = |(_, text): &(bool, String)| text.contains(',') && text.starts_with(char::is_numeric);
            !name.chars().all(char::is_alphanumeric) && cells.iter().flatten().any(has_comma)
        };
        if as_spelled(&original).iter().any(is_unclear) {
            continue;
        }
        let mut export = ExportOptions::default();
        export.delimiter = if case % 3 == 0 { b'\t' } else { b',' };
        export.null = if case % 4 == 0 { "NA".into() } else { String::new() };
        let file = original.export(&export).0;
        let import = options(|o| o.null.extend((case % 4 == 0).then(|| export.null.clone())));
        copy.import(&file, &import).unwrap_or_else(|error| panic!("{error} in {file:?}"));
        assert_eq!(as_spelled(&copy), as_spelled(&original), "{file:?}");
    }
}

#[test]
fn a_csv_export_appends_to_its_own_types() {
    let types: Vec<&str> = TYPES.split(' ').chain(LATER_TYPES.split(' ')).collect();
    let original = Scratch::of(&table(&mut StdRng::seed_from_u64(3), &types, 3000));
    let emptied: Vec<_> =
        original.contents().into_iter().map(|(name, column_type, _)| (name, column_type, vec![])).collect();
    let copy = Scratch::of(&emptied);
    copy.import(original.csv(), &ImportOptions::default()).unwrap();
    assert!(as_spelled(&copy) == as_spelled(&original));
}

#[test]
fn parquet_and_arrow_keep_types_and_bits() {
    let types: Vec<&str> = TYPES.split(' ').chain(LATER_TYPES.split(' ')).collect();
    for (seed, rows) in [0, 1, 100, 100, 20_000].into_iter().enumerate() {
        let columns = table(&mut StdRng::seed_from_u64(seed as u64), &types, rows);
        let original = Scratch::of(&columns);
        let (path, parquet_copy, arrow_copy) = (original.folder.path().join("out"), Scratch::new(), Scratch::new());

        parquet::export(&original.table(), File::create(&path).unwrap(), &Default::default(), |_| {}).unwrap();
        parquet_copy
            .change(|tx| parquet::import(tx, &File::open(&path).unwrap(), &Default::default(), |_| {}))
            .unwrap();
        assert!(parquet_copy.contents() == columns, "Parquet, {rows} rows");

        arrow::export_ipc(&original.table(), File::create(&path).unwrap(), &Default::default(), |_| {}).unwrap();
        arrow_copy
            .change(|tx| arrow::import_ipc(tx, &File::open(&path).unwrap(), &Default::default(), |_| {}))
            .unwrap();
        assert!(arrow_copy.contents() == columns, "Arrow, {rows} rows");

        for (_, ColumnType { data_type, .. }, values) in &columns {
            let array = arrow::from_values(values, data_type).unwrap();
            assert_eq!(*array.data_type(), arrow::data_type(data_type));
            assert!(arrow::to_values(&array, data_type).unwrap() == *values, "{data_type}");
        }
    }
}

#[test]
fn formulas_are_reported_and_changed_only_on_request() {
    let scratch = Scratch::new();
    let file = "a,b\n=1+1,-1\n@x,-2\n-5,3\n";
    scratch.import(file, &ImportOptions::default()).unwrap();
    let mut export = ExportOptions::default();
    let (plain, done) = scratch.export(&export);
    assert_eq!(plain, file);
    assert!(done.notes[0].contains("2 in all") && done.notes[0].contains("--escape-formulas"));
    export.escape_formulas = true;
    assert_eq!(scratch.export(&export).0, "a,b\n'=1+1,-1\n'@x,-2\n-5,3\n");
}

#[test]
fn control_characters_are_escaped_only_on_request() {
    let scratch = Scratch::new();
    let file = "a\n\u{1b}[31mred\n";
    scratch.import(file, &ImportOptions::default()).unwrap();
    let mut export = ExportOptions::default();
    assert_eq!(scratch.export(&export).0, file);
    export.escape_controls = true;
    assert_eq!(scratch.export(&export).0, "a\n\\u{1b}[31mred\n");
}
