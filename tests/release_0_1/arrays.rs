//! `Array`, `Predicate` and `Bitmap`.

use std::fmt::Debug;
use std::ops::Bound::{Excluded, Included, Unbounded};

use entrocol::{Array, Bitmap, ColumnType, DataType, Element, Input, Predicate, Value};

use crate::Outcome;

#[test]
fn an_array_is_read_and_changed() -> Outcome {
    let mut array = Array::<u16>::new();
    assert!(array.is_empty() && *array.column_type() == ColumnType::new(DataType::U16, false));
    array.extend([200u16, 404, 200])?;
    array.push(500u16)?;
    let before = array.clone();
    array.update(1, 301u16)?;
    array.resize(6, 200u16)?;
    array.truncate(5)?;
    array.checkpoint()?;
    array.compact()?;

    assert_eq!((array.len(), array.query(1)?, before.query(1)?), (5u64, 301, 404));
    assert_eq!(array.take(&[3, 0])?, vec![500, 200]);
    let mut out = vec![1];
    array.scan(1..4, &mut out)?;
    assert_eq!(out, [1, 301, 200, 500]);
    assert_eq!([array.min(0..5)?, array.max(0..3)?], [Value::UInt(200), Value::UInt(301)]);
    assert_eq!((array.sum(0..5)?, array.count(200u16)?), (Value::UInt(1401), 3u64));
    assert_eq!(array.value_counts()?, vec![(200, 3u64), (301, 1), (500, 1)]);
    Ok(())
}

/// Generic code names these bounds, and gives values both owned and lent.
fn keeps<T>(value: T) -> Outcome
where
    T: Element + Input<T> + Input<Option<T>> + PartialEq + Debug,
    Option<T>: Element + Input<Option<T>>,
    for<'a> &'a T: Input<T> + Input<Option<T>>,
    for<'a> &'a Option<T>: Input<Option<T>>,
{
    let mut plain: Array<T> = [value.clone()].into_iter().collect();
    plain.push(&value)?;
    assert_eq!(plain.take(&[0, 1])?, [value.clone(), value.clone()]);

    let mut nullable = Array::<Option<T>>::default();
    nullable.extend([None::<T>, Some(value.clone())])?;
    nullable.push(&None::<T>)?;
    nullable.push(&value)?;
    assert_eq!(nullable.take(&[0, 1, 2, 3])?, [None, Some(value.clone()), None, Some(value)]);
    Ok(())
}

#[test]
fn each_rust_type_is_an_element() -> Outcome {
    keeps::<bool>(true)?;
    keeps::<i8>(i8::MIN)?;
    keeps::<i16>(i16::MIN)?;
    keeps::<i32>(i32::MIN)?;
    keeps::<i64>(i64::MIN)?;
    keeps::<i128>(-(10i128.pow(37)))?;
    keeps::<u8>(u8::MAX)?;
    keeps::<u16>(u16::MAX)?;
    keeps::<u32>(u32::MAX)?;
    keeps::<u64>(u64::MAX)?;
    keeps::<f32>(0.1)?;
    keeps::<f64>(f64::MIN_POSITIVE)?;
    keeps::<String>("né".to_owned())?;
    keeps::<Vec<u8>>(vec![0, 255])
}

#[test]
fn literals_need_no_annotation() -> Outcome {
    let mut names = Array::<Option<String>>::new();
    names.push("Ada")?;
    names.push(None)?;
    assert_eq!(names.take(&[0, 1])?, [Some("Ada".to_owned()), None]);
    let mut blobs = Array::<Vec<u8>>::new();
    blobs.push(&b"ab"[..])?;
    assert_eq!(blobs.query(0)?, b"ab");
    let mut codes: Array<u16> = [200, 404].into_iter().collect();
    codes.update(1, 200)?;
    assert_eq!(codes.count(200)?, 2);
    Ok(())
}

#[test]
fn an_array_takes_a_stated_distribution_or_code() -> Outcome {
    let by_shares = Array::<u8>::with_distribution([(1u8, 0.75), (2, 0.25)])?;
    let by_lengths = Array::<u8>::with_prefix_code([(1u8, 1u32), (2, 1)])?;
    for mut array in [by_shares, by_lengths] {
        array.extend([1u8, 2, 1])?;
        array.update(0, 2u8)?;
        assert_eq!(array.take(&[0, 1, 2])?, [2, 2, 1]);
    }
    Ok(())
}

#[test]
fn each_predicate_picks_its_rows() -> Outcome {
    let ages = Array::from_iter([Some(12u8), None, Some(40), Some(18)]);
    for (predicate, rows) in [
        (Predicate::Equal(Value::UInt(40)), &[2u64][..]),
        (Predicate::In(vec![Value::UInt(18), Value::Null, Value::Int(12)]), &[0, 3]),
        (Predicate::Range(Included(Value::UInt(18)), Unbounded), &[2, 3]),
        (Predicate::Range(Unbounded, Excluded(Value::UInt(18))), &[0]),
        (Predicate::Null, &[1]),
        (Predicate::NotNull, &[0, 2, 3]),
    ] {
        let passed: Bitmap = ages.filter(0..4, &predicate)?;
        assert_eq!(passed.ones().collect::<Vec<u64>>(), rows, "{predicate:?}");
    }
    Ok(())
}

#[test]
fn bitmaps_combine() {
    let (mut one, mut other) = (Bitmap::new(3, false), Bitmap::new(3, true));
    one.set(0, true);
    other.and_not(&one);
    assert_eq!((other.words(), other.count_ones(), other.len()), (&[0b110u64][..], 2u64, 3u64));
    other.set(2, false);
    one.or(&other);
    assert!(one.get(0) && one.get(1) && !one.get(2));
    one.and(&other);
    assert!(one == other && !one.is_empty() && Bitmap::default().is_empty());
}
