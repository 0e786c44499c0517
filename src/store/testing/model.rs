//! The oracle: a plain `Vec` for each column.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::error::Result;
use crate::store::deleted::Flag;
use crate::store::snapshot::Snapshot;
use crate::value::{ColumnType, Element, Value};

/// All that a store holds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Model {
    /// The columns, in the order of creation.
    pub columns: Vec<ModelColumn>,
    /// The deleted rows.
    pub deleted: BTreeSet<u64>,
    /// Those of them that are erased, whose values are null or zero.
    pub erased: BTreeSet<u64>,
    /// The name of the key's column.
    pub key: Option<String>,
}

/// All that a column holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModelColumn {
    /// Its name.
    pub name: String,
    /// Its type.
    pub ty: ColumnType,
    /// Every row's value, shared between the versions that agree on it.
    pub values: Arc<Vec<Value>>,
}

impl Model {
    /// Reads every row of a snapshot. It panics if a live row is not found by its key.
    pub fn read(snapshot: &Snapshot) -> Result<Self> {
        let mut model = Self::default();
        for column in snapshot.columns() {
            let mut values = Vec::new();
            snapshot.scan(&column, 0..snapshot.len(&column)?, &mut values)?;
            let (name, ty) = (column.name().to_owned(), column.column_type().clone());
            model.columns.push(ModelColumn { name, ty, values: values.into() });
        }
        let rows = 0..model.longest();
        let flagged = |flag| snapshot.state.flagged_in(rows.clone(), flag);
        model.deleted = flagged(Flag::Deleted)?.unwrap_or_default().ones().collect();
        model.erased = flagged(Flag::Erased)?.unwrap_or_default().ones().collect();
        if let Some(key) = snapshot.key() {
            let column = model.columns.iter().find(|column| column.name == key.name()).expect("the key is a column");
            for (row, value) in (0..).zip(column.values.iter()).filter(|(row, _)| !model.deleted.contains(row)) {
                assert_eq!(snapshot.find(&key, value)?, Some(row), "the key {value:?} leads astray");
            }
            model.key = Some(key.name().to_owned());
        }
        Ok(model)
    }

    /// Forgets the flags of rows that no column has, and the values of erased rows.
    pub fn tidy(&mut self) {
        self.deleted.split_off(&self.longest());
        self.erased.split_off(&self.longest());
        for column in &mut self.columns {
            let zero = Value::from_cell(column.ty.zero(), &column.ty);
            for &row in self.erased.range(..column.values.len() as u64) {
                if column.values[row as usize] != zero {
                    Arc::make_mut(&mut column.values)[row as usize] = zero.clone();
                }
            }
        }
    }

    /// The length of the longest column.
    pub fn longest(&self) -> u64 {
        self.columns.iter().map(|column| column.values.len() as u64).max().unwrap_or(0)
    }

    /// Whether there are columns, and all of one length.
    pub fn is_table(&self) -> bool {
        !self.columns.is_empty() && self.columns.iter().all(|column| column.values.len() as u64 == self.longest())
    }

    /// Where the two first differ, in few enough words for a failed assertion.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let outline = |model: &Self| {
            let columns = model.columns.iter().map(|it| format!("{} {} x{}", it.name, it.ty, it.values.len()));
            format!("{:?}, deleted {:?}, erased {:?}", columns.collect::<Vec<_>>(), model.deleted, model.erased)
        };
        if self.key != other.key {
            return Some(format!("the key {:?} against {:?}", self.key, other.key));
        }
        if outline(self) != outline(other) {
            return Some(format!("{} against {}", outline(self), outline(other)));
        }
        self.columns.iter().zip(&other.columns).find_map(|(left, right)| {
            let row = left.values.iter().zip(right.values.iter()).position(|(left, right)| left != right)?;
            Some(format!(
                "{} {}, row {row}: {:?} against {:?}",
                left.name, left.ty, left.values[row], right.values[row]
            ))
        })
    }

    /// Panics unless `snapshot` holds exactly this.
    pub fn assert_matches(&self, snapshot: &Snapshot) -> Result<()> {
        let found = Self::read(snapshot)?;
        assert!(found == *self, "the store differs from the model: {}", found.difference(self).unwrap_or_default());
        Ok(())
    }
}
