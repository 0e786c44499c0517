//! INSERT, UPDATE and DELETE of one row.
//!
//! SQLite keeps no savepoint for a statement of one row, and expects a row that breaks a constraint to leave no
//! trace. So every check comes before the first change.

use entrocol::{DataType, Error, Transaction, Value};

use crate::convert::{Sql, from_sql, to_sql};
use crate::failure::{Failure, Result};
use crate::ffi::{Argument, Conflict, code};
use crate::table::Table;

/// The most rowids that one row may skip. Each becomes a deleted row, at the cost of an insert.
const MAX_SKIPPED_ROWS: u64 = 1 << 16;

/// Where a row with a chosen rowid goes.
enum Place {
    /// Over a row, deleted or not.
    Over(u64),
    /// At the end, after so many deleted rows.
    After(u64),
}

impl Place {
    fn row(&self) -> Option<u64> {
        if let Self::Over(row) = *self { Some(row) } else { None }
    }
}

impl Table {
    /// Carries out one `xUpdate`, and gives the number of a row that it inserted.
    pub fn write(&self, arguments: &[Argument<'_>]) -> Result<Option<u64>> {
        self.join()?;
        self.listen_for_rollbacks()?;
        let Self { session, host, .. } = self;
        let old_row = arguments[0].get()?.whole().map(|row| row as u64);
        match (old_row, &arguments[1..]) {
            (Some(row), []) => session.change(host, |tx| self.delete(tx, row)).map(|()| None),
            (Some(row), [rowid, given @ ..]) => {
                session.mark_statement(host)?;
                let updated = session.change(host, |tx| self.update(tx, row, rowid, given));
                if updated.as_ref().is_err_and(|failure| self.aborts_statement(failure)) {
                    session.undo_statement()?;
                }
                updated.map(|()| None)
            }
            (None, [rowid, given @ ..]) => session.change(host, |tx| self.insert(tx, rowid, given)).map(Some),
            (None, []) => Ok(None),
        }
    }

    /// Whether the statement's earlier rows go too. A conflict clause has a say only over a constraint.
    fn aborts_statement(&self, failure: &Failure) -> bool {
        code::primary(failure.code) != code::CONSTRAINT || self.host.conflict() != Conflict::Other
    }

    fn delete(&self, tx: &mut Transaction, row: u64) -> Result<()> {
        unless_gone(if self.erases { tx.erase_row(row) } else { tx.delete_row(row) })
    }

    fn insert(&self, tx: &mut Transaction, rowid: &Argument<'_>, given: &[Argument<'_>]) -> Result<u64> {
        let rowid = if rowid.get()? == Sql::Null { None } else { Some(self.rowid(rowid)?) };
        self.check_nulls(given.iter().enumerate())?;
        let place = rowid.map_or(Ok(Place::After(0)), |rowid| self.place(tx, rowid))?;
        let values = given.iter().enumerate().map(|(index, argument)| self.value(index, argument));
        let values = values.collect::<Result<Vec<_>>>()?;
        self.key.map_or(Ok(()), |key| self.free_key(tx, &values[key], &[place.row()]))?;
        self.put(tx, place, &values)
    }

    fn update(&self, tx: &mut Transaction, row: u64, rowid: &Argument<'_>, given: &[Argument<'_>]) -> Result<()> {
        let rowid = self.rowid(rowid)?;
        let mut set: Vec<_> = given.iter().enumerate().filter(|(_, argument)| !argument.is_unchanged()).collect();
        // UPDATE FROM hands back every column. What SQL saw of a value, such as NULL for NaN, must not replace it.
        if set.len() == given.len() {
            let mut scratch = String::new();
            set.retain(|&(index, argument)| {
                let column = &self.columns[index];
                let Ok(old) = tx.query(column, row) else { return true };
                argument.get() != Ok(to_sql((&old).into(), &column.column_type().data_type, &mut scratch))
            });
        }
        self.check_nulls(set.iter().copied())?;
        let place = (rowid != row as i64).then(|| self.place(tx, rowid)).transpose()?;
        let changes = set.into_iter().map(|(index, argument)| Ok((index, self.value(index, argument)?)));
        let changes = changes.collect::<Result<Vec<_>>>()?;

        if let Some((_, key)) = changes.iter().find(|(index, _)| Some(*index) == self.key) {
            if !tx.has_row(&self.columns[0], row)? {
                return Ok(());
            }
            self.free_key(tx, key, &[Some(row), place.as_ref().and_then(Place::row)])?;
        }
        let Some(place) = place else {
            return unless_gone(
                changes.iter().try_for_each(|(index, value)| tx.update(&self.columns[*index], row, value)),
            );
        };
        let mut values = match tx.table().and_then(|table| table.row(row)) {
            Ok(values) => values,
            Err(error) => return unless_gone(Err(error)),
        };
        changes.into_iter().for_each(|(index, value)| values[index] = value);
        // Its number is not erased, since the statement may go on to move another row there.
        tx.delete_row(row)?;
        self.put(tx, place, &values).map(drop)
    }

    /// Sees to it that no row has `key` but those that are about to be `rewritten`. It is the last of the checks.
    fn free_key(&self, tx: &mut Transaction, key: &Value, rewritten: &[Option<u64>]) -> Result<()> {
        let index = self.key.expect("only a table with a key has a value for it");
        let column = &self.columns[index];
        match tx.find(column, key)? {
            Some(holder) if rewritten.contains(&Some(holder)) => Ok(()),
            Some(holder) if self.host.conflict() == Conflict::Replace => self.delete(tx, holder),
            Some(holder) => {
                let mut scratch = String::new();
                let shown = to_sql(key.into(), &column.column_type().data_type, &mut scratch).describe();
                let message =
                    format!("UNIQUE constraint failed: {} (rowid {holder} has {shown})", self.full_name(index));
                Err(Failure::new(code::CONSTRAINT_PRIMARYKEY, message))
            }
            None => Ok(()),
        }
    }

    fn rowid(&self, argument: &Argument<'_>) -> Result<i64> {
        let mismatch = || Failure::new(code::MISMATCH, format!("a rowid of {} must be an integer", self.name));
        argument.numeric()?.whole().ok_or_else(mismatch)
    }

    fn full_name(&self, index: usize) -> String {
        format!("{}.{}", self.name, self.columns[index].name())
    }

    fn check_nulls<'a>(&self, given: impl Iterator<Item = (usize, &'a Argument<'a>)>) -> Result<()> {
        for (index, argument) in given {
            let is_required = !self.columns[index].column_type().nullable || Some(index) == self.key;
            if is_required && argument.get()? == Sql::Null {
                let message = format!("NOT NULL constraint failed: {}", self.full_name(index));
                return Err(Failure::new(code::CONSTRAINT_NOTNULL, message));
            }
        }
        Ok(())
    }

    fn value(&self, index: usize, argument: &Argument<'_>) -> Result<Value> {
        from_sql(argument, self.columns[index].column_type(), || self.full_name(index)).map_err(|mut failure| {
            // On a STRICT table a wrong type aborts the statement whatever its conflict clause. As a constraint
            // error, OR IGNORE would drop the row in silence.
            if failure.code == code::CONSTRAINT_DATATYPE && self.host.conflict() == Conflict::Other {
                failure.code = code::MISMATCH;
            }
            failure
        })
    }

    fn place(&self, tx: &Transaction, rowid: i64) -> Result<Place> {
        let len = tx.len(&self.columns[0])?;
        match u64::try_from(rowid) {
            Ok(row) if row < len => {
                let table = tx.table()?;
                if table.is_erased(row)? {
                    let message = format!("rowid {rowid} of {} is erased for good, and stays taken", self.name);
                    return Err(Failure::new(code::CONSTRAINT_ROWID, message));
                }
                if self.host.conflict() != Conflict::Replace && !table.is_deleted(row)? {
                    let message = format!("UNIQUE constraint failed: {}.rowid", self.name);
                    return Err(Failure::new(code::CONSTRAINT_ROWID, message));
                }
                Ok(Place::Over(row))
            }
            Ok(row) if row - len <= MAX_SKIPPED_ROWS => Ok(Place::After(row - len)),
            _ => {
                let name = &self.name;
                let greatest = len + MAX_SKIPPED_ROWS;
                let message = format!("rowid {rowid} of {name} is a row number, so it must be from 0 to {greatest}");
                Err(Failure::new(code::MISMATCH, message))
            }
        }
    }

    fn put(&self, tx: &mut Transaction, place: Place, values: &[Value]) -> Result<u64> {
        match place {
            Place::Over(row) => Ok(tx.replace_row(row, values).map(|()| row)?),
            Place::After(0) => Ok(tx.insert_row(values)?),
            Place::After(skipped) => {
                // Numbers that are repeated cost next to nothing, but a long string would be logged each time.
                let shortened = |(index, value): (usize, &Value)| match self.columns[index].column_type().data_type {
                    _ if Some(index) == self.key => value.clone(),
                    DataType::String => Value::String(String::new()),
                    DataType::Json => Value::String("0".into()),
                    DataType::Bytes => Value::Bytes(Vec::new()),
                    _ => value.clone(),
                };
                let filler: Vec<_> = values.iter().enumerate().map(shortened).collect();
                for _ in 0..skipped {
                    let row = tx.insert_row(&filler)?;
                    tx.delete_row(row)?;
                }
                Ok(tx.insert_row(values)?)
            }
        }
    }
}

/// A statement lists its rows before it writes, and may have deleted one since. SQLite skips those.
fn unless_gone(result: entrocol::Result<()>) -> Result<()> {
    match result {
        Err(Error::RowDeleted { .. }) => Ok(()),
        other => Ok(other?),
    }
}
