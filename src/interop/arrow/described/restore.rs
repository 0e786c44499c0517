//! From the store's metadata to the schema and the arrays of a file.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::extension::{EXTENSION_TYPE_METADATA_KEY, EXTENSION_TYPE_NAME_KEY};
use arrow_schema::{DataType as Arrow, Field, Schema, SchemaRef};

use super::categories::{Dictionary, List};
use super::layout::Narrower;
use super::{
    ARROW_TYPE_KEY, CATEGORIES_KEY, DICTIONARY_KEY, DataType, Entries, ORDERED_KEY, PANDAS_FIELD_KEY, SCHEMA_KEYS,
    SIGNATURE_KEY, foreign, pandas, signature,
};
use crate::interop::arrow::Scan;
use crate::interop::arrow::types::{field, invalid};
use crate::{Column, Metadata, Result, Table, Value};

/// Polars lists the values of an enum under keys that start so, and refuses a file that has others.
const POLARS_ENUM_PREFIX: &str = "_PL_ENUM_VALUES";

/// The kind of file that is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::interop) enum Container {
    Arrow,
    /// It has no `Date64`, and readers take only text and bytes from it as categories.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    Parquet,
}

enum Layout {
    Plain,
    Dictionary(Dictionary),
    Narrower(Narrower),
}

/// Some columns as their source had them.
pub(in crate::interop) struct Restored {
    pub schema: SchemaRef,
    layouts: Vec<Layout>,
}

impl std::fmt::Debug for Restored {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.schema.fmt(f)
    }
}

impl Restored {
    /// It scans each column that is to have another layout than the store's.
    pub fn new(
        table: &Table,
        columns: &[Column<Value>],
        container: Container,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let metadata = table.snapshot().metadata()?;
        let no_entries = Entries::new();
        let mut fields = Vec::new();
        let mut layouts = Vec::new();
        for column in columns {
            let entries = metadata.columns.get(column.name()).unwrap_or(&no_entries);
            let layout = layout_of(table, column, entries, container, notes)?;
            fields.push(field_of(column, entries, &layout));
            layouts.push(layout);
        }
        Ok(Self { schema: Arc::new(Schema::new_with_metadata(fields, table_entries(&metadata, columns))), layouts })
    }

    /// Lays out a batch of a [`Scan`] of the columns.
    pub fn lay_out(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let arrays = batch.columns().iter().zip(&self.layouts).map(|(array, layout)| match layout {
            Layout::Plain => Ok(array.clone()),
            Layout::Dictionary(dictionary) => dictionary.encode(array),
            Layout::Narrower(narrower) => narrower.narrow(array),
        });
        RecordBatch::try_new(self.schema.clone(), arrays.collect::<Result<_>>()?).map_err(invalid)
    }
}

fn layout_of(
    table: &Table,
    column: &Column<Value>,
    entries: &Entries,
    container: Container,
    notes: &mut Vec<String>,
) -> Result<Layout> {
    let (name, data_type) = (column.name(), &column.column_type().data_type);
    let scan = || Scan::new(table.clone()).columns([column.clone()]);
    let may_have_categories = container == Container::Arrow || matches!(data_type, DataType::String | DataType::Bytes);
    if let Some(index_type) = entries.get(DICTIONARY_KEY).filter(|_| may_have_categories) {
        let dictionary = Dictionary::gather(scan(), data_type, listed(entries), index_type)?;
        notes.extend(dictionary.is_none().then(|| format!("column {name:?} has too many values to be categories")));
        return Ok(dictionary.map_or(Layout::Plain, Layout::Dictionary));
    }
    let arrow = entries.get(ARROW_TYPE_KEY).and_then(|arrow| arrow.parse::<Arrow>().ok());
    let arrow = arrow.filter(|arrow| container == Container::Arrow || *arrow != Arrow::Date64);
    let Some(narrower) = arrow.and_then(|arrow| Narrower::new(&arrow, data_type)) else { return Ok(Layout::Plain) };
    for batch in scan() {
        if !narrower.holds(batch?.column(0)) {
            notes.push(format!("column {name:?} no longer fits {}, so it is written as {data_type}", narrower.0));
            return Ok(Layout::Plain);
        }
    }
    Ok(Layout::Narrower(narrower))
}

fn listed(entries: &Entries) -> List {
    entries.get(CATEGORIES_KEY).map(|array| List::from_json(array)).unwrap_or_default()
}

fn field_of(column: &Column<Value>, entries: &Entries, layout: &Layout) -> Field {
    let plain = field(column);
    let mut kept = foreign(entries);
    if !matches!(layout, Layout::Dictionary(dictionary) if dictionary.len() == listed(entries).into_texts().len()) {
        kept.retain(|key, _| !key.starts_with(POLARS_ENUM_PREFIX));
    }
    // An extension is defined on the type that it came with.
    if matches!(layout, Layout::Plain) && entries.contains_key(ARROW_TYPE_KEY) {
        kept.retain(|key, _| key != EXTENSION_TYPE_NAME_KEY && key != EXTENSION_TYPE_METADATA_KEY);
    }
    kept.extend(plain.metadata().clone());
    let field = plain.with_metadata(kept);
    match layout {
        Layout::Plain => field,
        Layout::Dictionary(dictionary) => {
            field.with_data_type(dictionary.arrow_type()).with_dict_is_ordered(entries.contains_key(ORDERED_KEY))
        }
        Layout::Narrower(Narrower(arrow)) => field.with_data_type(arrow.clone()),
    }
}

fn table_entries(metadata: &Metadata, columns: &[Column<Value>]) -> Entries {
    let mut entries = foreign(&metadata.table);
    let present = signature(columns.iter().map(|column| (column.name(), &column.column_type().data_type)));
    if metadata.table.get(SIGNATURE_KEY).is_some_and(|imported| *imported != present) {
        entries.retain(|key, _| !SCHEMA_KEYS.contains(&key.as_str()));
    }
    if let Some(imported) = entries.get_mut(pandas::KEY) {
        let names: HashSet<&str> = columns.iter().map(Column::name).collect();
        let known_as = |name| Some((metadata.columns.get(name)?.get(PANDAS_FIELD_KEY)?.as_str(), name));
        let renamed: HashMap<&str, &str> = names.iter().copied().filter_map(known_as).collect();
        if let Some(updated) = pandas::brought_up_to_date(imported, &names, &renamed) {
            *imported = updated;
        }
    }
    entries
}
