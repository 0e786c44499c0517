//! Filters, aggregates and counts, held to the same work done on a `Vec`.

use std::cmp::Ordering;
use std::ops::Bound;

use entrocol::testing::{Shape, Values, column_types, value_order};
use entrocol::{Array, Predicate, Value};
use entrocol_support::workloads::rng;
use rand::RngExt;

fn meets(predicate: &Predicate, value: &Value) -> bool {
    let within = |bound: &Bound<Value>, side| match bound {
        Bound::Included(Value::Null) | Bound::Excluded(Value::Null) => false,
        Bound::Included(edge) => value == edge || value_order(value, edge) == side,
        Bound::Excluded(edge) => value_order(value, edge) == side,
        Bound::Unbounded => true,
    };
    match predicate {
        _ if *value == Value::Null => *predicate == Predicate::Null,
        Predicate::Equal(wanted) => value == wanted,
        Predicate::In(wanted) => wanted.contains(value),
        Predicate::Range(low, high) => within(low, Ordering::Greater) && within(high, Ordering::Less),
        other => *other == Predicate::NotNull,
    }
}

#[test]
fn filters_and_extremes_agree_for_every_type_and_shape() {
    let mut rng = rng(5);
    for (number, ty) in column_types().into_iter().enumerate() {
        for shape in Shape::all() {
            let len = if (number + shape as usize).is_multiple_of(23) { 140_000 } else { 1500 };
            let mut source = Values::new(&ty, shape, rng.random());
            let model: Vec<Value> = (0..len).map(|row| source.at(row)).collect();
            let mut array = Array::<Value>::with_type(ty.clone()).unwrap();
            array.extend(&model).unwrap();
            let rows = rng.random_range(0..100)..len - rng.random_range(0..100);
            let part = &model[rows.start as usize..rows.end as usize];
            let mut pick = || model[rng.random_range(0..model.len())].clone();
            for predicate in [
                Predicate::Equal(pick()),
                Predicate::In((0..20).map(|_| pick()).collect()),
                Predicate::Range(Bound::Included(pick()), Bound::Excluded(pick())),
                Predicate::Range(Bound::Excluded(pick()), Bound::Unbounded),
                Predicate::Range(Bound::Unbounded, Bound::Included(pick())),
                Predicate::Null,
                Predicate::NotNull,
            ] {
                let wanted = (0..).zip(part).filter(|(_, value)| meets(&predicate, value)).map(|found| found.0);
                assert!(
                    array.filter(rows.clone(), &predicate).unwrap().ones().eq(wanted),
                    "{ty} {shape:?} {predicate:?}"
                );
            }
            let values = || part.iter().filter(|value| **value != Value::Null).cloned();
            assert_eq!(array.min(rows.clone()).unwrap(), values().min_by(value_order).unwrap(), "{ty} {shape:?}");
            assert_eq!(array.max(rows.clone()).unwrap(), values().max_by(value_order).unwrap(), "{ty} {shape:?}");
            let counts = array.value_counts().unwrap();
            assert_eq!(counts.iter().map(|counted| counted.1).sum::<u64>(), len);
            assert_eq!(counts[0].1, model.iter().filter(|&value| *value == counts[0].0).count() as u64);
        }
    }
}

#[test]
fn sums_are_exact_and_skip_nulls() {
    let signed: Array<Option<i32>> = (0..100_000).map(|row| (row % 3 != 0).then_some(50_000 - row)).collect();
    let wanted = (0..100_000).filter(|row| row % 3 != 0).map(|row| 50_000 - row).sum();
    assert_eq!(signed.sum(0..100_000).unwrap(), Value::Int(wanted));
    assert_eq!(signed.sum(3..4).unwrap(), Value::Null);
    assert_eq!(Array::from_iter([true, false, true]).sum(0..3).unwrap(), Value::UInt(2));
    assert_eq!(Array::from_iter([0.5f32, 0.25]).sum(0..2).unwrap(), Value::F64(0.75));
    assert_eq!(Array::from_iter([1i128 << 100, -1]).sum(0..2).unwrap(), Value::Decimal((1 << 100) - 1));
    assert_eq!(Array::from_iter([Some(u64::MAX), None]).sum(0..2).unwrap(), Value::UInt(u64::MAX));
    assert!(Array::from_iter([u64::MAX, 1]).sum(0..2).is_err());
    assert!(Array::from_iter([String::new()]).sum(0..1).is_err());
}
