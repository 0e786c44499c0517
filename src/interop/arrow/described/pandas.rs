//! The metadata of pandas: a JSON object that lists each column's dtype, and says which columns are the index.

use std::collections::{HashMap, HashSet};

use arrow_schema::extension::EXTENSION_TYPE_METADATA_KEY;
use arrow_schema::{Field, Schema};

use super::document::{Object, array, items, quoted, unquoted};

pub(super) const KEY: &str = "pandas";
/// What pandas calls the field of an index whose own name a column has.
const SPARE_INDEX_FIELD: &str = "__index_level_0__";

/// An index of evenly spaced integers that has a name. pandas writes only its ends, and no column.
pub(in crate::interop) struct RangeIndex {
    pub field_name: String,
    /// The name as JSON, since it need not be a string.
    label: String,
    start: i64,
    step: i64,
    pub len: u64,
}

impl RangeIndex {
    pub fn of(schema: &Schema) -> Option<Self> {
        let metadata = Object::parse(schema.metadata().get(KEY)?)?;
        let [index] = items(metadata.get("index_columns")?)?[..] else { return None };
        let index = Object::parse(index).filter(|index| index.text("kind").as_deref() == Some("range"))?;
        let label = index.get("name").filter(|label| *label != "null")?.to_owned();
        let number = |key| index.get(key)?.parse::<i64>().ok();
        let start = number("start")?;
        let step = number("step").filter(|step| *step != 0)?;
        let span = (i128::from(number("stop")?) - i128::from(start)) * i128::from(step.signum());
        let len = (span.max(0) as u64).div_ceil(step.unsigned_abs());
        let name = index.text("name").unwrap_or_else(|| label.clone());
        let is_free = |name: &String| !name.is_empty() && schema.field_with_name(name).is_err();
        let field_name = [name, SPARE_INDEX_FIELD.to_owned()].into_iter().find(is_free)?;
        Some(Self { field_name, label, start, step, len })
    }

    pub fn values(&self) -> impl Iterator<Item = i64> {
        (0..self.len).map(|row| self.start.wrapping_add(self.step.wrapping_mul(row as i64)))
    }

    /// `metadata` as pandas would have written it for an index that is a column.
    pub(super) fn as_column(&self, metadata: &str) -> Option<String> {
        let mut metadata = Object::parse(metadata)?;
        let mut entries: Vec<String> = items(metadata.get("columns")?)?.into_iter().map(str::to_owned).collect();
        entries.push(entry(&self.label, &self.field_name, "int64"));
        metadata.set("columns", array(entries));
        metadata.set("index_columns", array([quoted(&self.field_name)]));
        Some(metadata.to_string())
    }
}

fn entry(label: &str, field_name: &str, dtype: &str) -> String {
    let field_name = quoted(field_name);
    format!(
        r#"{{"name": {label}, "field_name": {field_name}, "pandas_type": "{dtype}", "numpy_type": "{dtype}", "metadata": null}}"#
    )
}

/// What the integers of `field` mean, if it holds periods.
pub(super) fn period_note(field: &Field) -> Option<String> {
    field.extension_type_name().filter(|name| *name == "pandas.period")?;
    let frequency = Object::parse(field.metadata().get(EXTENSION_TYPE_METADATA_KEY)?)?.text("freq")?;
    Some(format!(
        "column {:?} holds pandas periods of frequency {frequency:?}, as ordinals: 0 is the period at the start of 1970; \
         an export to Parquet or Arrow gives pandas the periods back",
        field.name()
    ))
}

/// `metadata` for a table that has `columns`, or `None` if it cannot be understood.
///
/// `renamed` gives the present name of each column that has kept its type, by the name that `metadata` has for it.
pub(super) fn brought_up_to_date(
    metadata: &str,
    columns: &HashSet<&str>,
    renamed: &HashMap<&str, &str>,
) -> Option<String> {
    let claimed: HashSet<&str> = renamed.values().copied().collect();
    let present_name = |old: &str| {
        renamed.get(old).copied().or_else(|| columns.get(old).copied().filter(|name| !claimed.contains(name)))
    };
    let mut updated = Object::parse(metadata)?;
    let mut is_changed = false;
    let mut entries = Vec::new();
    for old_entry in items(updated.get("columns")?)? {
        let mut described = Object::parse(old_entry)?;
        let old_name = described.text("field_name").or_else(|| described.text("name"))?;
        match present_name(&old_name) {
            Some(name) if !renamed.contains_key(old_name.as_str()) => {
                entries.push(entry(described.get("name")?, name, "object"));
            }
            Some(name) if name == old_name => {
                entries.push(old_entry.to_owned());
                continue;
            }
            Some(name) => {
                described.set("name", quoted(name));
                described.set("field_name", quoted(name));
                entries.push(described.to_string());
            }
            None => {}
        }
        is_changed = true;
    }
    if !is_changed {
        return Some(metadata.to_owned());
    }
    let level = |level: &str| match unquoted(level) {
        Some(name) => present_name(&name).map(quoted),
        None => Some(level.to_owned()),
    };
    let levels = array(items(updated.get("index_columns")?)?.into_iter().filter_map(level));
    updated.set("index_columns", levels);
    updated.set("columns", array(entries));
    Some(updated.to_string())
}
