//! From a file's schema to the store's metadata.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_schema::extension::{EXTENSION_TYPE_METADATA_KEY, EXTENSION_TYPE_NAME_KEY};
use arrow_schema::{DataType as Arrow, Field, Schema};

use super::categories::{List, MAX_LIST_BYTES};
use super::layout::Narrower;
use super::{
    ARROW_TYPE_KEY, CATEGORIES_KEY, DICTIONARY_KEY, DataType, Entries, ORDERED_KEY, PANDAS_FIELD_KEY, RangeIndex,
    SCHEMA_KEYS, SIGNATURE_KEY, foreign, pandas, signature,
};
use crate::interop::arrow::to_values;
use crate::interop::text;
use crate::{Error, Metadata, Result, Transaction, Value};

/// What a source says of the columns that are taken from it.
pub(in crate::interop) struct Description {
    table: Entries,
    columns: Vec<Described>,
}

struct Described {
    name: String,
    data_type: DataType,
    entries: Entries,
    categories: Option<List>,
    /// Batches mostly share their dictionary, which is then listed once.
    last_dictionary: Option<ArrayRef>,
}

impl Description {
    pub fn new(schema: &Schema) -> Self {
        Self { table: foreign(schema.metadata()), columns: Vec::new() }
    }

    /// Adds `field`, which becomes the column `name`.
    pub fn add_field(&mut self, field: &Field, name: &str, data_type: &DataType, notes: &mut Vec<String>) {
        let mut entries = foreign(field.metadata());
        if matches!(data_type, DataType::Uuid | DataType::Json) {
            entries.retain(|key, _| key != EXTENSION_TYPE_NAME_KEY && key != EXTENSION_TYPE_METADATA_KEY);
        }
        if let Some(Narrower(arrow)) = Narrower::new(field.data_type(), data_type) {
            entries.insert(ARROW_TYPE_KEY.into(), arrow.to_string());
        }
        let mut categories = None;
        if let Arrow::Dictionary(indexes, _) = field.data_type() {
            entries.insert(DICTIONARY_KEY.into(), indexes.to_string());
            entries.extend((field.dict_is_ordered() == Some(true)).then(|| (ORDERED_KEY.into(), "true".into())));
            categories = Some(List::default());
        }
        if self.table.contains_key(pandas::KEY) {
            entries.insert(PANDAS_FIELD_KEY.into(), field.name().clone());
        }
        notes.extend(pandas::period_note(field));
        let (name, data_type) = (name.to_owned(), data_type.clone());
        self.columns.push(Described { name, data_type, entries, categories, last_dictionary: None });
    }

    /// Adds the column that `index` becomes, after all the fields.
    pub fn add_index(&mut self, index: &RangeIndex) {
        if let Some(metadata) = self.table.get(pandas::KEY).and_then(|metadata| index.as_column(metadata)) {
            self.table.insert(pandas::KEY.into(), metadata);
        }
        let field = Field::new(&index.field_name, Arrow::Int64, false);
        self.add_field(&field, &index.field_name, &DataType::I64, &mut Vec::new());
    }

    /// Keeps another program's schema only if the table has all of `schema`, and only for as long.
    pub fn seal(&mut self, schema: &Schema) {
        let names = self.columns.iter().map(|column| &column.name);
        if !names.eq(schema.fields().iter().map(|field| field.name())) {
            self.table.retain(|key, _| !SCHEMA_KEYS.contains(&key.as_str()));
        } else if SCHEMA_KEYS.iter().any(|key| self.table.contains_key(*key)) {
            let columns = self.columns.iter().map(|column| (column.name.as_str(), &column.data_type));
            self.table.insert(SIGNATURE_KEY.into(), signature(columns));
        }
    }

    /// Whether the field that was added at `position` has categories, and room for more.
    #[cfg(feature = "parquet")]
    pub fn takes_categories(&self, position: usize) -> bool {
        self.columns[position].categories.as_ref().is_some_and(|list| !list.is_too_long())
    }

    pub fn add_categories(&mut self, position: usize, values: impl Iterator<Item = Value>) {
        let Described { categories, data_type, .. } = &mut self.columns[position];
        let texts = values.filter(|value| *value != Value::Null).map(|value| text::to_string(&value, data_type));
        if let Some(list) = categories {
            list.extend(texts);
        }
    }

    /// Lists the categories of `array`, if it has a dictionary.
    pub fn see(&mut self, position: usize, array: &dyn Array) {
        let Some(values) = array.as_any_dictionary_opt().map(|array| array.values()) else { return };
        let column = &mut self.columns[position];
        let last = column.last_dictionary.replace(values.clone());
        if last.is_none_or(|last| !last.to_data().ptr_eq(&values.to_data())) {
            let data_type = column.data_type.clone();
            // One at a time, since the list may be full long before they end.
            let value = |index| to_values(&values.slice(index, 1), &data_type).ok()?.pop();
            self.add_categories(position, (0..values.len()).filter_map(value));
        }
    }

    /// A table that `was_empty` and has no metadata gets all of it. Any other only gains categories.
    pub fn keep(self, tx: &mut Transaction, was_empty: bool, notes: &mut Vec<String>) -> Result<()> {
        if !was_empty && self.columns.iter().all(|column| column.categories.is_none()) {
            return Ok(());
        }
        let before = tx.metadata()?;
        let takes_all = was_empty && before == Metadata::default();
        let mut metadata = before.clone();
        if takes_all {
            metadata.table = self.table;
        }
        for Described { name, data_type, entries, categories, .. } in self.columns {
            let is_alike = || tx.column::<Value>(&name).is_ok_and(|column| column.column_type().data_type == data_type);
            if entries.is_empty() || !is_alike() {
                continue;
            } else if takes_all {
                metadata.columns.insert(name.clone(), entries);
            }
            let Some((found, entries)) = categories.zip(metadata.columns.get_mut(&name)) else { continue };
            let Some(listed) = entries.remove(CATEGORIES_KEY).or_else(|| takes_all.then(|| "[]".into())) else {
                continue;
            };
            let mut list = List::from_json(&listed);
            list.extend(found.into_texts());
            match list.to_json() {
                Some(listed) => _ = entries.insert(CATEGORIES_KEY.into(), listed),
                None => notes.push(format!(
                    "column {name:?} has over {} KiB of categories, so their list is not kept; an export has those in \
                     use, in ascending order",
                    MAX_LIST_BYTES >> 10
                )),
            }
        }
        if metadata == before {
            return Ok(());
        }
        match tx.set_metadata(&metadata) {
            Err(error @ Error::Limit { .. }) => notes.push(format!("the metadata is left out: {error}")),
            other => other?,
        }
        Ok(())
    }
}
