//! Declares the key, and drops it.

use super::head::Head;
use super::index::Index;
use crate::array::Series;
#[cfg(doc)]
use crate::error::Error;
use crate::error::{InvalidKind, Result};
use crate::store::catalog::{Kind, Object};
use crate::store::operations::Address;
use crate::store::state::State;
use crate::store::transaction::Transaction;
use crate::value::{ColumnType, DataType};

/// Floats are left out since equal ones may differ in their bits, and `bool` since it could name only two rows.
pub(in crate::store) fn can_be_key(column_type: &ColumnType) -> bool {
    !matches!(column_type.data_type, DataType::Bool | DataType::F32 | DataType::F64)
}

impl Transaction {
    /// Makes a column the table's unique key, in place of any other. From then on no two live rows have the same value
    /// there, none has a null, and [`find`](crate::Snapshot::find) gives a value's row.
    ///
    /// It reads the column and builds an index of under log2(rows) + 12 bits a row. While the keys rise with the
    /// rows, the index takes next to nothing. A large table loads sooner if its key is declared afterwards.
    ///
    /// ```
    /// use entrocol::Error;
    /// # let store = entrocol::testing::empty_store();
    ///
    /// let mut tx = store.begin()?;
    /// let code = tx.create_column::<String>("code")?;
    /// tx.set_key("code")?;
    /// tx.extend(&code, ["OSL", "BGO"])?;
    /// assert_eq!(tx.find(&code, "BGO")?, Some(1));
    /// assert!(matches!(tx.push(&code, "OSL"), Err(Error::DuplicateKey { .. })));
    ///
    /// tx.drop_key()?;
    /// tx.push(&code, "OSL")?;
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::DuplicateKey`], [`Error::NullKey`], [`Error::NotFound`], or [`Error::Invalid`] for a column of floats
    /// or of `bool`. Nothing is changed then.
    pub fn set_key(&mut self, name: &str) -> Result<()> {
        let column_type = self.state.series(Address::first_of(self.state.column_named(name)?)).ty();
        if !can_be_key(column_type) {
            let data_type = &column_type.data_type;
            return Err(
                InvalidKind::Argument.error(format!("column {name:?} cannot be the key, since it is {data_type}"))
            );
        }
        self.or_roll_back(|tx| {
            tx.drop_key()?;
            let series = vec![Series::new(Series::CELL_TYPE, tx.state.root.seed); 2];
            let index = Object::new(name, Kind::Key, &Head::default().to_bytes(), series);
            tx.change_for_root(|state| Ok(state.add(index)))?;
            tx.index_appended()
        })
    }

    /// Leaves the table without a key, and keeps its column. It is a change of the catalog for [`commit`](Self::commit).
    /// [`set_key`](Self::set_key) has an example.
    pub fn drop_key(&mut self) -> Result<()> {
        self.state.keyed().map(|keyed| keyed.index).map_or(Ok(()), |index| self.remove_object(index))
    }

    /// Runs `change`, which may give the column `name` any rows. If that is the key, its index is built anew.
    pub(in crate::store) fn rewrite_column<T>(
        &mut self,
        name: &str,
        change: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if !self.is_key(self.state.column_named(name)?) {
            return change(self);
        }
        self.or_roll_back(|tx| {
            tx.drop_key()?;
            let outcome = change(tx)?;
            tx.set_key(name).map(|()| outcome)
        })
    }
}

impl State {
    /// How many rows the key's index hashes.
    pub(in crate::store) fn hashed_rows(&self) -> Result<u64> {
        Ok(Index::of(self)?.head.hashed)
    }
}
