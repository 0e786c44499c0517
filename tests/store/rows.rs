//! Reading several columns at once into a buffer.

use entrocol::{ColumnType, Error, Rows, Snapshot, Store, Value};
use entrocol_support::heap;
use rand::RngExt;

use crate::{random, tiny_store};

#[global_allocator]
static HEAP: heap::Counting = heap::Counting;

const ROWS: u64 = 3000;

type ValueOf = fn(u64) -> Value;

/// For each column its type, and its value for a number.
const COLUMNS: [(&str, ValueOf); 9] = [
    ("bool", |number| Value::Bool(number % 2 == 0)),
    ("i16", |number| Value::Int(number as i64 % 100 - 50)),
    ("u64", |number| Value::UInt(u64::MAX - number % 3)),
    ("f64", |number| Value::F64(number as f64 / 8.0)),
    ("decimal(38,2)", |number| Value::Decimal(-(i128::from(number) << 70))),
    ("timestamp(ms)", |number| Value::Timestamp(number as i64 * 1000)),
    ("string", |number| Value::String("é".repeat(number as usize % 5))),
    ("string", |_| Value::String("always the same".into())),
    ("bytes", |number| Value::Bytes(number.to_le_bytes()[..number as usize % 9].to_vec())),
];

/// A store with each of the columns twice, with nulls and without, and with some updates pending. Also its rows.
fn filled() -> (Store, Vec<Vec<Value>>) {
    let (_, store) = tiny_store();
    let mut random = random(1);
    let mut draw_row = || {
        let mut row = Vec::new();
        for (_, value) in COLUMNS {
            let number = random.random_range(0..1000);
            row.extend([value(number), if number % 7 == 0 { Value::Null } else { value(number) }]);
        }
        row
    };
    let mut expected: Vec<_> = (0..ROWS).map(|_| draw_row()).collect();

    let mut tx = store.begin().unwrap();
    for index in 0..2 * COLUMNS.len() {
        let column_type = ColumnType::new(COLUMNS[index / 2].0.parse().unwrap(), index % 2 == 1);
        let column = tx.create_column_with_type(&index.to_string(), column_type).unwrap();
        tx.extend(&column, expected.iter().map(|row| &row[index])).unwrap();
    }
    tx.commit().unwrap();
    store.checkpoint().unwrap();

    let mut tx = store.begin().unwrap();
    for row in [0, 1700] {
        expected[row] = draw_row();
        for (column, value) in tx.columns().iter().zip(&expected[row]) {
            tx.update(column, row as u64, value).unwrap();
        }
    }
    tx.commit().unwrap();
    (store, expected)
}

fn owned(rows: &Rows) -> Vec<Vec<Value>> {
    (0..rows.len()).map(|row| rows.row(row).map(Value::from).collect()).collect()
}

#[test]
fn each_way_of_reading_gives_the_values_that_were_written() {
    let (store, expected) = filled();
    let snapshot = store.snapshot();
    let columns = snapshot.columns();
    let mut rows = Rows::new();
    for row in 0..ROWS {
        snapshot.read_row(&columns, row, &mut rows).unwrap();
        assert_eq!(owned(&rows), [expected[row as usize].clone()]);
    }

    snapshot.read_range(&columns, 5..ROWS, &mut rows).unwrap();
    assert!(owned(&rows) == expected[5..]);

    let scattered: Vec<_> = (0..200).map(|step| step * 1700 % ROWS).collect();
    snapshot.read_rows(columns.iter().rev().step_by(3), &scattered, &mut rows).unwrap();
    let part = |&row: &u64| expected[row as usize].iter().rev().step_by(3).cloned().collect::<Vec<_>>();
    assert_eq!(owned(&rows), scattered.iter().map(part).collect::<Vec<_>>());
}

#[test]
fn a_read_that_fails_leaves_the_buffer_empty() {
    let (store, _) = filled();
    let mut tx = store.begin().unwrap();
    tx.delete_row(7).unwrap();
    let snapshot = Snapshot::clone(&tx);
    let columns = snapshot.columns();
    let failure = |read: &dyn Fn(&mut Rows) -> entrocol::Result<()>| {
        let mut rows = Rows::new();
        snapshot.read_range(&columns, 6..9, &mut rows).unwrap();
        let error = read(&mut rows).unwrap_err();
        assert_eq!((rows.len(), rows.width(), rows.string_bytes()), (0, 0, 0));
        error
    };

    assert!(matches!(failure(&|rows| snapshot.read_row(&columns, 7, rows)), Error::RowDeleted { row: 7, .. }));
    assert!(matches!(failure(&|rows| snapshot.read_rows(&columns, &[6, 7], rows)), Error::RowDeleted { row: 7, .. }));
    assert!(matches!(failure(&|rows| snapshot.read_row(&columns, ROWS, rows)), Error::RowOutOfRange { .. }));
    assert!(matches!(failure(&|rows| snapshot.read_rows(&columns, &[u64::MAX], rows)), Error::RowOutOfRange { .. }));
    assert!(matches!(failure(&|rows| snapshot.read_range(&columns, 0..u64::MAX, rows)), Error::RowOutOfRange { .. }));
    let foreign = filled().0.snapshot().columns();
    assert!(matches!(failure(&|rows| snapshot.read_row([&columns[12], &foreign[0]], 0, rows)), Error::Invalid { .. }));
    assert_eq!([6, 7, ROWS].map(|row| snapshot.has_row(&columns[0], row).unwrap()), [true, false, false]);
}

#[test]
fn reading_rows_again_allocates_nothing() {
    let (store, _) = filled();
    let snapshot = store.snapshot();
    let columns = snapshot.columns();
    let all: Vec<_> = (0..ROWS).collect();
    let mut rows = Rows::new();
    let mut read_all = || {
        all.iter().for_each(|&row| snapshot.read_row(&columns, row, &mut rows).unwrap());
        snapshot.read_rows(&columns, &all, &mut rows).unwrap();
    };
    read_all();
    heap::take_peak();
    read_all();
    assert_eq!(heap::take_peak(), heap::live());
}
