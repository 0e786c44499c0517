//! Renaming and adding columns, and changing their types.

use entrocol::Value::{self, *};
use entrocol::testing::{Model, PAGE_FILE, load, simulated};
use entrocol::{ColumnType, Error, InvalidKind};

use crate::{message, read_all, tiny_store};

fn nullable(data_type: &str) -> ColumnType {
    ColumnType::new(data_type.parse().unwrap(), true)
}

/// What a column of `from` that holds a null and `value` holds as one of `to`.
fn converted(from: &str, value: Value, to: &str) -> Option<Value> {
    let (_, store) = tiny_store();
    let mut tx = store.begin().unwrap();
    let column = tx.create_column_with_type("c", nullable(from)).unwrap();
    tx.extend(&column, [Null, value.clone()]).unwrap();
    let result = tx.change_column_type("c", nullable(to));
    tx.commit().unwrap();
    let values = read_all::<Value>(&store.snapshot(), "c");
    match result {
        Ok(_) => Some(values[1].clone()).filter(|_| values[0] == Null),
        Err(error) => {
            assert!(matches!(error, Error::WrongType { .. }) && error.to_string().contains("in row 1"), "{error}");
            assert_eq!(values, [Null, value]);
            None
        }
    }
}

#[test]
fn a_value_changes_type_exactly_or_not_at_all() {
    let cases = [
        ("i64", Int(255), "u8", Some(UInt(255))),
        ("i64", Int(256), "u8", None),
        ("i8", Int(-1), "u64", None),
        ("u64", UInt(u64::MAX), "i64", None),
        ("u64", UInt(u64::MAX), "decimal(20,0)", Some(Decimal(u64::MAX.into()))),
        ("u8", UInt(1), "bool", Some(Bool(true))),
        ("u8", UInt(2), "bool", None),
        ("i64", Int(1 << 62), "f64", Some(F64((1u64 << 62) as f64))),
        ("i64", Int((1 << 53) + 1), "f64", None),
        ("i32", Int((1 << 24) + 1), "f32", None),
        ("f64", F64(-3.0), "i8", Some(Int(-3))),
        ("f64", F64(0.5), "i8", None),
        ("f64", F64(f64::NAN), "i64", None),
        ("f64", F64(f64::INFINITY), "decimal(38,0)", None),
        ("f64", F64(1e300), "decimal(38,0)", None),
        ("f64", F64(19.99), "decimal(9,2)", Some(Decimal(1999))),
        ("f64", F64(0.1 + 0.2), "decimal(9,2)", None),
        ("f64", F64(0.25), "f32", Some(F32(0.25))),
        ("f64", F64(0.1), "f32", None),
        ("f32", F32(0.1), "f64", Some(F64(0.1f32.into()))),
        ("decimal(9,2)", Decimal(-1990), "f32", Some(F32(-19.9))),
        ("decimal(30,20)", Decimal(10i128.pow(20) + 1), "f64", None),
        ("decimal(9,2)", Decimal(1990), "decimal(4,1)", Some(Decimal(199))),
        ("decimal(9,2)", Decimal(1999), "decimal(9,1)", None),
        ("decimal(9,2)", Decimal(1990), "decimal(4,3)", None),
        ("decimal(3,-2)", Decimal(7), "u16", Some(UInt(700))),
        ("time(ms)", Time(2000), "time(s)", Some(Time(2))),
        ("time(ms)", Time(2001), "time(s)", None),
        ("timestamp(s)", Timestamp(i64::MAX / 10), "timestamp(ns)", None),
        ("timestamp(s,UTC)", Timestamp(-5), "timestamp(ms,Asia/Tokyo)", Some(Timestamp(-5000))),
        ("timestamp(s)", Timestamp(5), "timestamp(s,UTC)", None),
        ("date", Date(-1), "timestamp(s)", Some(Timestamp(-86_400))),
        ("timestamp(ms)", Timestamp(86_400_000), "date", Some(Date(1))),
        ("timestamp(s)", Timestamp(1), "date", None),
        ("date", Date(1), "i32", None),
        ("i32", Int(1), "date", None),
        ("string", String("é".into()), "bytes", Some(Bytes("é".into()))),
        ("bytes", Bytes(vec![0xff]), "string", None),
    ];
    for (from, value, to, wanted) in cases {
        assert_eq!(converted(from, value.clone(), to), wanted, "{value:?} of {from} as {to}");
    }
}

#[test]
fn a_late_misfit_leaves_the_transaction_as_it_was() {
    let (disk, store) = tiny_store();
    let column = load::<Option<u32>>(&store, "n", (0..9000).map(Some));
    let mut tx = store.begin().unwrap();
    tx.update(&column, 8999, None).unwrap();
    let error = message(tx.change_column_type("n", ColumnType::new("u32".parse().unwrap(), false)));
    assert!(error.contains("\"n\"") && error.contains("Null in row 8999"), "{error}");
    tx.update(&column, 0, Some(7)).unwrap();
    tx.commit().unwrap();

    let store = simulated(&disk.after_power_loss(1)).open(PAGE_FILE).unwrap();
    let wanted = [Some(7)].into_iter().chain((1..8999).map(Some)).chain([None]);
    assert!(read_all::<Option<u32>>(&store.snapshot(), "n").into_iter().eq(wanted));
    assert_eq!(store.verify().unwrap().problems, []);
}

#[test]
fn handles_outlive_a_new_name_but_not_a_new_type() {
    let (_, store) = tiny_store();
    let [first, second] = ["a", "b"].map(|name| load::<u8>(&store, name, [1u8, 2]));
    let before = store.snapshot();
    let mut tx = store.begin().unwrap();
    tx.delete_row(0).unwrap();
    assert!(matches!(tx.rename_column("b", "a"), Err(Error::AlreadyExists { .. })));
    tx.rename_column("b", "c").unwrap();
    let changed = tx.change_column_type("a", nullable("i16")).unwrap();
    let refused = tx.add_column("d", ColumnType::new("u8".parse().unwrap(), false)).unwrap_err();
    assert_eq!(refused.invalid_kind(), Some(InvalidKind::Argument));
    tx.add_column("d", nullable("string")).unwrap();
    tx.restore_row(0).unwrap();
    tx.commit().unwrap();

    let table = store.snapshot().table().unwrap();
    assert!(table.columns().iter().map(|column| column.name()).eq(["a", "c", "d"]));
    assert_eq!(table.row(0).unwrap(), [Int(1), UInt(1), Null]);
    assert_eq!((second.query(1).unwrap(), before.query(&first, 1).unwrap()), (2, 2));
    for error in [first.query(0).unwrap_err(), before.query(&changed, 0).unwrap_err()] {
        assert_eq!(error.invalid_kind(), Some(InvalidKind::Misuse));
    }
}

#[test]
fn a_crash_leaves_all_of_the_changes_or_none() {
    for changes_type in [false, true] {
        let (disk, store) = tiny_store();
        let [first, second] = ["a", "b"].map(|name| load::<u32>(&store, name, 0..3000));
        (0..5).for_each(|row| [&first, &second].into_iter().for_each(|column| column.update(row, 77).unwrap()));
        let before = Model::read(&store.snapshot()).unwrap();
        disk.record();
        let mut tx = store.begin().unwrap();
        tx.drop_column("a").unwrap();
        tx.rename_column("b", "a").unwrap();
        tx.add_column("b", nullable("string")).unwrap();
        if changes_type {
            tx.change_column_type("a", nullable("f32")).unwrap();
        }
        tx.commit().unwrap();
        let after = Model::read(&store.snapshot()).unwrap();

        let found = |disk| Model::read(&simulated(&disk).open(PAGE_FILE).unwrap().snapshot()).unwrap();
        for (seed, (_, image)) in (0..).zip(disk.take_recorded()).take(60) {
            assert!([&before, &after].contains(&&found(image.after_power_loss(seed))));
        }
        assert!(found(disk.after_power_loss(1)) == after);
    }
}
