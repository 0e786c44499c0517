//! What a file says of its table beyond the column types: metadata, categories, and Arrow types that a store lacks.
//!
//! An import keeps it all in the store's [`Metadata`](crate::Metadata), and an export gives it back. The store may
//! change in between, so the export checks each part against the rows and columns that are there.

mod categories;
mod document;
mod keep;
mod layout;
mod pandas;
mod restore;

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_64;

pub(in crate::interop) use keep::Description;
pub(in crate::interop) use pandas::RangeIndex;
pub(in crate::interop) use restore::{Container, Restored};

use crate::DataType;

type Entries = BTreeMap<String, String>;

/// Starts each key that is ours, and not the source's.
const OWN_PREFIX: &str = "entrocol:";
/// A column of Parquet's type ENUM. Unlike our other keys, this one goes into files too.
pub(in crate::interop) const ENUM_KEY: &str = "entrocol:enum";
/// The Arrow type that a column had, where it is one of [`layout::Narrower`].
const ARROW_TYPE_KEY: &str = "entrocol:arrow_type";
/// The type of the indexes of a column that was a dictionary.
const DICTIONARY_KEY: &str = "entrocol:dictionary";
/// There if the order of the categories has a meaning.
const ORDERED_KEY: &str = "entrocol:ordered";
/// The categories in their order, as a JSON array of their texts.
const CATEGORIES_KEY: &str = "entrocol:categories";
/// The name under which the metadata of pandas knows a column.
const PANDAS_FIELD_KEY: &str = "entrocol:pandas_field";
/// The [`signature`] of the columns that the table's [`SCHEMA_KEYS`] speak of.
const SIGNATURE_KEY: &str = "entrocol:columns";

/// Other programs keep a schema under these keys, and trust it over the file's.
const SCHEMA_KEYS: [&str; 5] = [
    "org.apache.spark.sql.parquet.row.metadata",
    "parquet.avro.schema",
    "avro.schema",
    "parquet.proto.descriptor",
    "iceberg.schema",
];

fn signature<'a>(columns: impl Iterator<Item = (&'a str, &'a DataType)>) -> String {
    let listed: String = columns.map(|(name, data_type)| format!("{} {name} {data_type};", name.len())).collect();
    format!("{:016x}", xxh3_64(listed.as_bytes()))
}

/// The entries that belong in a file.
fn foreign<'a>(entries: impl IntoIterator<Item = (&'a String, &'a String)>) -> Entries {
    let kept = entries.into_iter().filter(|(key, _)| !key.starts_with(OWN_PREFIX) || *key == ENUM_KEY);
    kept.map(|(key, value)| (key.clone(), value.clone())).collect()
}
