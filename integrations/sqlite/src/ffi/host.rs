//! Safe views of what SQLite lends to a callback.

use std::ffi::{CStr, CString, c_char, c_int};
use std::path::PathBuf;
use std::ptr::null_mut;
use std::rc::Rc;

use super::api::{Api, Opaque, c_string};
use super::layout::{self, IndexInfo, code};
use crate::convert::Sql;
use crate::failure::{Failure, Result};

/// What a statement asks for when a constraint fails.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Conflict {
    Abort,
    Replace,
    /// IGNORE, FAIL or ROLLBACK, which SQLite applies to any constraint error.
    Other,
}

/// The connection of a virtual table. It is used only during callbacks, so it is open and this thread holds it.
#[derive(Clone)]
pub struct Host {
    pub(super) api: Rc<Api>,
    pub(super) db: Opaque,
}

fn without_zero(text: &str) -> Result<CString> {
    CString::new(text).map_err(|_| Failure::plain("a name holds a zero byte, which SQL cannot spell"))
}

/// A C array as a slice. An empty one may be null.
///
/// # Safety
/// `start` points to `len` items that stay as they are for `'a`.
pub(super) unsafe fn items<'a, T>(start: *const T, len: c_int) -> &'a [T] {
    // SAFETY: the caller's promise.
    if len > 0 { unsafe { std::slice::from_raw_parts(start, len as usize) } } else { &[] }
}

impl Host {
    /// Tells SQLite the columns of the table that it is connecting to, and bars views and triggers from using it.
    pub fn declare(&self, create_table: &str) -> Result<()> {
        let api = &self.api;
        let sql = without_zero(create_table)?;
        // SAFETY: the connection is open, and the text ends in a zero.
        unsafe {
            let mut result = (api.sqlite3_declare_vtab)(self.db, sql.as_ptr());
            for setting in [layout::VTAB_DIRECTONLY, layout::VTAB_CONSTRAINT_SUPPORT] {
                if result == code::OK {
                    result = (api.sqlite3_vtab_config)(self.db, setting, 1 as c_int);
                }
            }
            self.check(result)
        }
    }

    /// The result of the connection's latest call, with its message.
    fn check(&self, result: c_int) -> Result<()> {
        if result == code::OK {
            return Ok(());
        }
        // SAFETY: the connection is open, and an error message is never null.
        let message = unsafe { CStr::from_ptr((self.api.sqlite3_errmsg)(self.db)) };
        Err(Failure::new(result, message.to_string_lossy()))
    }

    /// SQLite's release, such as 3_040_001.
    pub fn version(&self) -> c_int {
        // SAFETY: it gives a constant.
        unsafe { (self.api.sqlite3_libversion_number)() }
    }

    /// Runs a statement, and gives its result if that is a number.
    pub fn run(&self, sql: &str) -> Result<Option<i64>> {
        unsafe extern "C" fn keep(answer: Opaque, _: c_int, row: *mut *mut c_char, _: *mut *mut c_char) -> c_int {
            // SAFETY: `answer` is the variable below. A row has at least one text, which is null or ends in a zero.
            unsafe {
                if !row.is_null() && !(*row).is_null() {
                    *answer.cast::<Option<i64>>() = CStr::from_ptr(*row).to_str().ok().and_then(|n| n.parse().ok());
                }
            }
            code::OK
        }
        let sql = without_zero(sql)?;
        let mut answer = None::<i64>;
        // SAFETY: the connection is open, and `answer` outlives the call.
        let result =
            unsafe { (self.api.sqlite3_exec)(self.db, sql.as_ptr(), keep, (&raw mut answer).cast(), null_mut()) };
        self.check(result).map(|()| answer)
    }

    /// Whether the text of some statement that is running passes `test`. One whose text is not known does.
    pub fn is_running(&self, test: impl Fn(&[u8]) -> bool) -> bool {
        let mut statement = null_mut();
        loop {
            // SAFETY: the connection is open and this thread's, so no statement goes meanwhile. A text ends in a zero.
            unsafe {
                statement = (self.api.sqlite3_next_stmt)(self.db, statement);
                if statement.is_null() {
                    return false;
                } else if (self.api.sqlite3_stmt_busy)(statement) != 0 {
                    let text = (self.api.sqlite3_sql)(statement);
                    if text.is_null() || test(CStr::from_ptr(text).to_bytes()) {
                        return true;
                    }
                }
            }
        }
    }

    /// The file of a schema such as `main`, unless it is in memory or temporary.
    pub fn file(&self, schema: &str) -> Option<PathBuf> {
        let schema = without_zero(schema).ok()?;
        // SAFETY: the connection is open. The name is null or ends in a zero, and is copied at once.
        let name = unsafe {
            let name = (self.api.sqlite3_db_filename)(self.db, schema.as_ptr());
            (!name.is_null()).then(|| CStr::from_ptr(name).to_bytes()).filter(|name| !name.is_empty())?
        };
        #[cfg(unix)]
        return Some(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name).into());
        #[cfg(not(unix))]
        return Some(String::from_utf8_lossy(name).into_owned().into());
    }

    pub fn is_read_only(&self, schema: &str) -> bool {
        // SAFETY: the connection is open, and the name ends in a zero.
        without_zero(schema).is_ok_and(|name| unsafe { (self.api.sqlite3_db_readonly)(self.db, name.as_ptr()) == 1 })
    }

    /// The conflict clause of the statement that is writing.
    pub fn conflict(&self) -> Conflict {
        // SAFETY: the connection is open.
        match unsafe { (self.api.sqlite3_vtab_on_conflict)(self.db) } {
            layout::ON_CONFLICT_ABORT => Conflict::Abort,
            layout::ON_CONFLICT_REPLACE => Conflict::Replace,
            _ => Conflict::Other,
        }
    }
}

/// A value that SQLite lends for the length of a callback.
pub struct Argument<'a> {
    pub(super) api: &'a Api,
    pub(super) value: Opaque,
}

impl Argument<'_> {
    /// The value as it is.
    pub fn get(&self) -> Result<Sql<'_>> {
        // SAFETY: the value is alive.
        self.get_as(unsafe { (self.api.sqlite3_value_type)(self.value) })
    }

    fn get_as(&self, kind: c_int) -> Result<Sql<'_>> {
        let Self { api, value } = *self;
        // SAFETY: the value is alive. Its bytes stay put while it is asked for in one form only, and nothing here
        // asks for a blob as text or for text as a blob.
        unsafe {
            let bytes = |start: *const u8| match (api.sqlite3_value_bytes)(value) {
                len if start.is_null() && (len > 0 || kind == layout::TEXT) => Err(Failure::no_memory()),
                len => Ok(items(start, len)),
            };
            Ok(match kind {
                layout::INTEGER => Sql::Integer((api.sqlite3_value_int64)(value)),
                layout::FLOAT => Sql::Real((api.sqlite3_value_double)(value)),
                layout::TEXT => Sql::Text(bytes((api.sqlite3_value_text)(value))?),
                layout::BLOB => Sql::Blob(bytes((api.sqlite3_value_blob)(value))?),
                _ => Sql::Null,
            })
        }
    }

    /// The value under numeric affinity: text that spells a number becomes that number, and stays one.
    pub fn numeric(&self) -> Result<Sql<'_>> {
        // SAFETY: the value is alive, and the conversion leaves its bytes where they are. It must not be made on a
        // copy from `sqlite3_value_dup`: that has no connection, and SQLite 3.53 crashes on it.
        self.get_as(unsafe { (self.api.sqlite3_value_numeric_type)(self.value) })
    }

    /// The value under text affinity: a number becomes SQLite's spelling of it.
    pub fn textual(&self) -> Result<Sql<'_>> {
        match self.get()? {
            Sql::Integer(_) | Sql::Real(_) => self.get_as(layout::TEXT),
            other => Ok(other),
        }
    }

    /// Whether this stands for a column that the UPDATE does not set.
    pub fn is_unchanged(&self) -> bool {
        // SAFETY: the value is alive.
        unsafe { (self.api.sqlite3_value_nochange)(self.value) != 0 }
    }

    /// Visits the values of an IN list that [`Planning::take`] asked for whole.
    pub fn for_each(&self, mut visit: impl FnMut(&Argument<'_>) -> Result<()>) -> Result<()> {
        let mut step = self.api.sqlite3_vtab_in_first;
        let mut value = null_mut();
        loop {
            // SAFETY: SQLite checks that this is a list. Each value lives until the next step, after its visit.
            match unsafe { step(self.value, &mut value) } {
                code::OK => visit(&Argument { api: self.api, value })?,
                code::DONE => return Ok(()),
                failed => return Err(Failure::new(failed, "cannot read the list after IN")),
            }
            step = self.api.sqlite3_vtab_in_next;
        }
    }
}

/// Gives SQLite the value of a column.
///
/// # Safety
/// `context` is the one given to the running `xColumn`.
pub(super) unsafe fn give(api: &Api, context: Opaque, value: Sql<'_>) {
    // SAFETY: the caller's promise. SQLite copies the bytes, and a store's values are far below 2 GiB.
    unsafe {
        match value {
            Sql::Null => (api.sqlite3_result_null)(context),
            Sql::Integer(integer) => (api.sqlite3_result_int64)(context, integer),
            Sql::Real(real) => (api.sqlite3_result_double)(context, real),
            Sql::Text(text) => (api.sqlite3_result_text)(context, text.as_ptr(), text.len() as _, layout::TRANSIENT),
            Sql::Blob(blob) => (api.sqlite3_result_blob)(context, blob.as_ptr(), blob.len() as _, layout::TRANSIENT),
        }
    }
}

/// A constraint that the planner offers.
pub struct Offer {
    pub number: c_int,
    /// A column's position, or `None` for the rowid.
    pub column: Option<usize>,
    pub operator_code: u8,
}

/// The planner's question in `xBestIndex`, and the place for the answer.
pub struct Planning<'a> {
    pub(super) api: &'a Api,
    pub(super) info: &'a mut IndexInfo,
    pub(super) taken: c_int,
}

impl Planning<'_> {
    /// How many constraints there are, at hand or not.
    pub fn constraint_count(&self) -> c_int {
        self.info.constraint_count
    }

    /// The constraints whose operands are at hand.
    pub fn offers(&self) -> Vec<Offer> {
        // SAFETY: the array and its length are SQLite's.
        let all = unsafe { items(self.info.constraints, self.info.constraint_count) };
        let usable = (0..).zip(all).filter(|(_, constraint)| constraint.usable != 0);
        usable
            .map(|(number, constraint)| Offer {
                number,
                column: constraint.column.try_into().ok(),
                operator_code: constraint.operator,
            })
            .collect()
    }

    /// If the rows are to be sorted by rowid first: whether downward.
    pub fn rowid_order(&self) -> Option<bool> {
        // SAFETY: the array and its length are SQLite's.
        let first = unsafe { items(self.info.orders, self.info.order_count) }.first()?;
        (first.column < 0).then_some(first.descending != 0)
    }

    /// A bit for each column that the statement uses. The top one stands for all the later columns too.
    pub fn columns_used(&self) -> u64 {
        self.info.columns_used
    }

    /// Whether a constraint compares text by its bytes.
    pub fn is_binary(&mut self, number: c_int) -> bool {
        // SAFETY: this is the running `xBestIndex`, and SQLite checks the number. A name ends in a zero.
        unsafe {
            let name = (self.api.sqlite3_vtab_collation)(self.info, number);
            !name.is_null() && CStr::from_ptr(name).to_bytes().eq_ignore_ascii_case(b"binary")
        }
    }

    /// Whether a constraint is an IN whose list can be had whole.
    pub fn is_list(&mut self, number: c_int) -> bool {
        // SAFETY: this is the running `xBestIndex`, and -1 only asks.
        unsafe { (self.api.sqlite3_vtab_in)(self.info, number, -1) != 0 }
    }

    /// The operand of a constraint, if the statement spells it out.
    pub fn literal(&mut self, number: c_int) -> Option<Argument<'_>> {
        let mut value = null_mut();
        // SAFETY: this is the running `xBestIndex`, for whose length the value lives, and SQLite checks the number.
        let result = unsafe { (self.api.sqlite3_vtab_rhs_value)(self.info, number, &mut value) };
        (result == code::OK && !value.is_null()).then_some(Argument { api: self.api, value })
    }

    /// Makes a constraint's operand the next argument of `xFilter`. SQLite tests the rows again unless `is_exact`.
    pub fn take(&mut self, number: c_int, whole_list: bool, is_exact: bool) {
        assert!((0..self.info.constraint_count).contains(&number), "there is no constraint {number}");
        self.taken += 1;
        // SAFETY: this is the running `xBestIndex`, and there is one usage for each constraint.
        unsafe {
            let usage = layout::IndexUsage { argument_number: self.taken, omit: is_exact.into() };
            *self.info.usages.add(number as usize) = usage;
            if whole_list {
                (self.api.sqlite3_vtab_in)(self.info, number, 1);
            }
        }
    }

    /// Sets what `xFilter` is to be told, and what the plan is expected to cost and give.
    pub fn answer(&mut self, number: c_int, text: &str, cost: f64, rows: f64) -> Result<()> {
        self.info.number = number;
        self.info.cost = cost;
        self.info.rows = rows.ceil() as i64;
        self.info.order_consumed = self.rowid_order().is_some().into();
        self.info.text = c_string(self.api.sqlite3_malloc, text);
        self.info.frees_text = true.into();
        if self.info.text.is_null() { Err(Failure::no_memory()) } else { Ok(()) }
    }

    /// Promises at most one row, which lets SQLite update or delete it without a statement journal.
    pub fn promise_one_row(&mut self) {
        self.info.flags |= layout::INDEX_SCAN_UNIQUE;
    }
}
