//! Holds text of every shape to a plain vector, in memory and in a store.

use std::ops::Bound::{Excluded, Included, Unbounded};

use entrocol::testing::texts::{Language, sentence};
use entrocol::testing::{Action, Driver, PAGE_FILE, Shape, SimulatedDisk, Values, simulated, step, verify_array};
use entrocol::{Array, ColumnType, DataType, Error, Predicate, Value, limits};

use crate::Loaded;

fn bytes_of(value: &Value) -> Option<&[u8]> {
    match value {
        Value::String(string) => Some(string.as_bytes()),
        Value::Bytes(bytes) => Some(bytes),
        _ => None,
    }
}

fn check_filters(array: &Array<Value>, model: &[Value], source: &mut Values) {
    let operand = &model[source.below(model.len() as u64) as usize];
    let Some(bytes) = bytes_of(operand) else { return };
    let prefix = match operand {
        Value::String(string) => Value::String(string.chars().take(source.below(30) as usize).collect()),
        _ => Value::Bytes(bytes[..bytes.len().min(source.below(30) as usize)].to_vec()),
    };
    let start = bytes_of(&prefix).unwrap();
    let check = |predicate: Predicate, passes: &dyn Fn(&[u8]) -> bool| {
        let wanted = (0..).zip(model).filter(|(_, value)| bytes_of(value).is_some_and(passes)).map(|(row, _)| row);
        assert!(array.filter(0..array.len(), &predicate).unwrap().ones().eq(wanted), "{predicate:?}");
    };
    check(Predicate::Equal(operand.clone()), &|string| string == bytes);
    check(Predicate::In(vec![operand.clone(), prefix.clone()]), &|string| string == bytes || string == start);
    check(Predicate::Prefix(prefix.clone()), &|string| string.starts_with(start));
    check(Predicate::Range(Excluded(prefix.clone()), Included(operand.clone())), &|string| {
        start < string && string <= bytes
    });
    check(Predicate::Range(Excluded(operand.clone()), Unbounded), &|string| string > bytes);
    check(Predicate::NotNull, &|_| true);
    assert_eq!(array.count(operand).unwrap(), model.iter().filter(|value| *value == operand).count() as u64);
}

fn check(array: &Array<Value>, model: &[Value], source: &mut Values) {
    let mut scanned = Vec::new();
    array.scan(0..array.len(), &mut scanned).unwrap();
    assert!(scanned == model);
    let rows: Vec<u64> = (0..300).map(|_| source.below(array.len())).collect();
    let wanted: Vec<Value> = rows.iter().map(|&row| model[row as usize].clone()).collect();
    assert!(array.take(&rows).unwrap() == wanted);
    assert!(rows.iter().map(|&row| array.query(row).unwrap()).eq(wanted));
    (0..3).for_each(|_| check_filters(array, model, source));
    assert_eq!(verify_array(array), Vec::<String>::new());
}

#[test]
fn an_array_that_drifts_between_any_two_shapes_agrees_with_a_vector() {
    let shapes = [&Shape::TEXT[..], &[Shape::Skewed, Shape::Sparse]].concat();
    for (seed, pair) in (0..).zip(shapes.iter().flat_map(|&from| shapes.iter().map(move |&to| [from, to]))) {
        let ty = ColumnType::new([DataType::String, DataType::Bytes][seed as usize % 2].clone(), seed % 3 != 0);
        let [mut before, mut after] = pair.map(|shape| Values::new(&ty, shape, seed + shape as u64));
        let mut model: Vec<Value> = (0..1500).map(|row| before.at(row)).collect();
        let mut array = Array::<Value>::with_type(ty).unwrap();
        array.extend(&model).unwrap();
        let (first_array, first_model) = (array.clone(), model.clone());
        for round in 0..3 {
            for _ in 0..700 {
                let row = after.below(array.len() + 100).min(array.len());
                let value = after.at(row);
                if row == array.len() { array.push(&value) } else { array.update(row, &value) }.unwrap();
                model.resize(array.len() as usize, Value::Null);
                model[row as usize] = value;
            }
            check(&array, &model, &mut after);
            let len = array.len() - after.below(500);
            array.truncate(len).unwrap();
            model.truncate(len as usize);
            model.extend((len..len + 300).map(|row| [&mut before, &mut after][round % 2].at(row)));
            array.extend(&model[len as usize..]).unwrap();
        }
        array.compact().unwrap();
        check(&array, &model, &mut after);
        check(&first_array, &first_model, &mut before);
    }
}

#[test]
fn a_store_of_several_chunks_that_drifts_in_small_steps_agrees_with_its_model() {
    for (target, seed) in Shape::TEXT_SEEDS.take(Shape::TEXT.len()).enumerate() {
        let mut driver = Driver::create(simulated(&SimulatedDisk::new(seed)), PAGE_FILE).unwrap();
        let mut run = |action, amount, seed| driver.run(step(action, target, amount, seed)).unwrap();
        run(Action::Add, 600, seed);
        run(Action::Resize, 65_000, seed);
        run(Action::Extend, 1200, seed);
        for round in 0..60 {
            run(if round % 3 == 0 { Action::Update } else { Action::Drift }, 25, seed + 1 + round / 20);
            run(Action::Push, round % 4, round);
            // A sweep may have passed the rows that this cuts off.
            match round % 7 {
                2 => run(Action::Resize, 64_900, round),
                5 => run(Action::Extend, 1200, round),
                _ => {}
            }
            run(if round == 30 { Action::Hold } else { Action::Commit }, 0, 0);
        }
        for action in [Action::Hold, Action::Close, Action::Compact] {
            driver.run(step(action, 0, 0, 0)).unwrap();
            let (snapshot, model) = driver.view().unwrap();
            model.assert_matches(&snapshot).unwrap();
        }
        assert_eq!(driver.store().unwrap().verify().unwrap().problems, []);
    }
}

#[test]
fn empty_strings_and_the_longest_stand_among_others() {
    let longest = |seed: u64| {
        let mut string: String = (0..4000).map(|number| sentence(Language::English, seed + number)).collect();
        string = string.repeat(limits::MAX_VALUE_BYTES as usize / string.len() + 1);
        string[..limits::MAX_VALUE_BYTES as usize].to_owned()
    };
    let mut strings: Vec<String> = (0..6000).map(|row| sentence(Language::English, row)).collect();
    (strings[5000], strings[5001]) = (longest(1), String::new());
    let loaded = Loaded::new(strings.iter().cloned());
    assert!(loaded.bytes() < 0.4 * limits::MAX_VALUE_BYTES as f64, "{}", loaded.bytes());
    let (store, column) = loaded.open();
    for (row, string) in [(17, longest(2)), (18, String::new()), (5000, "short".into()), (5999, "é".repeat(40_000))] {
        column.update(row as u64, &string).unwrap();
        strings[row] = string;
    }
    assert!(matches!(column.update(0, longest(3) + "."), Err(Error::Limit { .. })));
    store.close().unwrap();
    loaded.assert_holds(&strings);
}

#[test]
fn statistics_count_a_string_once_wherever_it_is() {
    let loaded = Loaded::new((0..9000).map(|row| sentence(Language::Russian, row % 8000)));
    let (store, column) = loaded.open();
    column.update(0, sentence(Language::Russian, 1)).unwrap();
    let stats = store.snapshot().stats().unwrap();
    assert_eq!((stats.columns[0].distinct, stats.features.contains(&"text")), (8000, true));
    assert_eq!(store.snapshot().value_counts(&column).unwrap()[0], (sentence(Language::Russian, 1), 3));
}

#[test]
fn a_prefix_of_a_number_is_refused() {
    let error = Array::from_iter([1u8]).filter(0..1, &Predicate::Prefix(Value::UInt(1))).unwrap_err();
    assert!(matches!(error, Error::WrongType { .. }), "{error}");
}
