//! The columns that are measured: synthetic ones, and those of the user's files.

use std::collections::HashMap;
use std::fs::File;
use std::path::Path;

use entrocol::{Element, Input, Store, Value};

use crate::Result;

/// The width of a column's values. Each contender gets the narrowest that holds them all.
pub trait Word: Element + Input<Self> + pco::data_types::Number + Copy + Default + Eq + Into<u64> {
    fn of(value: u64) -> Self;
}

impl Word for u32 {
    fn of(value: u64) -> Self {
        value as u32
    }
}

impl Word for u64 {
    fn of(value: u64) -> Self {
        value
    }
}

pub fn words<W: Word>(values: &[u64]) -> Vec<W> {
    values.iter().map(|&value| W::of(value)).collect()
}

/// Imports a CSV or Parquet file into a new store, and closes it.
pub fn import(source: &Path, store: &Path) -> Result<()> {
    let store = Store::create(store)?;
    let (mut tx, file) = (store.begin()?, File::open(source)?);
    if source.extension().is_some_and(|extension| extension == "parquet") {
        entrocol::parquet::import(&mut tx, &file, &Default::default(), |_| {})?;
    } else {
        entrocol::csv::import(&mut tx, file, &Default::default(), |_| {})?;
    }
    tx.commit()?;
    Ok(store.close()?)
}

/// The first `most` columns of a store, as numbers that every contender can hold. Integers and
/// times count from their least, and other values are numbered as they first appear. Null is zero.
pub fn columns(store: &Path, most: usize) -> Result<Vec<(String, Vec<u64>)>> {
    let snapshot = Store::open_read_only(store)?.snapshot();
    let integer = |value: &Value| match *value {
        Value::Int(number) | Value::Time(number) | Value::Timestamp(number) => Some(number),
        Value::Date(days) => Some(days.into()),
        _ => None,
    };
    let numbered = snapshot.columns().into_iter().take(most).map(|column| {
        let (mut values, mut ids) = (Vec::new(), HashMap::from([(format!("{:?}", Value::Null), 0)]));
        snapshot.scan(&column, 0..snapshot.len(&column)?, &mut values)?;
        let least = values.iter().filter_map(integer).min().unwrap_or(0);
        let number = |value: &Value| {
            let next = ids.len() as u64;
            integer(value).map_or_else(
                || *ids.entry(format!("{value:?}")).or_insert(next),
                |number| number.abs_diff(least).wrapping_add(1),
            )
        };
        Ok((column.name().to_owned(), values.iter().map(number).collect()))
    });
    numbered.collect()
}
