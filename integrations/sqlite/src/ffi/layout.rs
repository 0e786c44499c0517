//! The structs and constants of `sqlite3.h` that a virtual table meets.
//!
//! `libsqlite3-sys` would link the extension to a SQLite of its own, so only the tests use it, to check these.

use std::ffi::{c_char, c_int};

use super::api::Opaque;

/// Result codes.
pub mod code {
    use std::ffi::c_int;

    pub const OK: c_int = 0;
    pub const ERROR: c_int = 1;
    pub const INTERNAL: c_int = 2;
    pub const BUSY: c_int = 5;
    pub const LOCKED: c_int = 6;
    pub const NOMEM: c_int = 7;
    pub const READONLY: c_int = 8;
    pub const IOERR: c_int = 10;
    pub const CORRUPT: c_int = 11;
    pub const FULL: c_int = 13;
    pub const CANTOPEN: c_int = 14;
    pub const TOOBIG: c_int = 18;
    pub const CONSTRAINT: c_int = 19;
    pub const MISMATCH: c_int = 20;
    pub const DONE: c_int = 101;
    pub const OK_LOAD_PERMANENTLY: c_int = extended(OK, 1);
    pub const CORRUPT_VTAB: c_int = extended(CORRUPT, 1);
    pub const CONSTRAINT_NOTNULL: c_int = extended(CONSTRAINT, 5);
    pub const CONSTRAINT_PRIMARYKEY: c_int = extended(CONSTRAINT, 6);
    pub const CONSTRAINT_ROWID: c_int = extended(CONSTRAINT, 10);
    pub const CONSTRAINT_DATATYPE: c_int = extended(CONSTRAINT, 12);

    /// An extended code has its primary code in the lowest byte.
    const fn extended(primary: c_int, detail: c_int) -> c_int {
        primary | detail << u8::BITS
    }

    pub fn primary(code: c_int) -> c_int {
        code & c_int::from(u8::MAX)
    }
}

/// The operators of constraints.
pub mod constraint {
    pub const EQ: u8 = 2;
    pub const GT: u8 = 4;
    pub const LE: u8 = 8;
    pub const LT: u8 = 16;
    pub const GE: u8 = 32;
    pub const NE: u8 = 68;
    pub const ISNOTNULL: u8 = 70;
    pub const ISNULL: u8 = 71;
    pub const IS: u8 = 72;
}

pub const INTEGER: c_int = 1;
pub const FLOAT: c_int = 2;
pub const TEXT: c_int = 3;
pub const BLOB: c_int = 4;
/// In place of a destructor: SQLite copies the bytes.
pub const TRANSIENT: isize = -1;
pub const VTAB_CONSTRAINT_SUPPORT: c_int = 1;
pub const VTAB_DIRECTONLY: c_int = 3;
pub const INDEX_SCAN_UNIQUE: c_int = 1;
pub const ON_CONFLICT_ABORT: c_int = 4;
pub const ON_CONFLICT_REPLACE: c_int = 5;

#[repr(C)]
pub struct VTab {
    pub module: *const Module,
    pub references: c_int,
    pub message: *mut c_char,
}

#[repr(C)]
pub struct VTabCursor {
    pub table: *mut VTab,
}

#[repr(C)]
pub struct IndexConstraint {
    pub column: c_int,
    pub operator: u8,
    pub usable: u8,
    pub term_offset: c_int,
}

#[repr(C)]
pub struct IndexOrderBy {
    pub column: c_int,
    pub descending: u8,
}

#[repr(C)]
pub struct IndexUsage {
    pub argument_number: c_int,
    pub omit: u8,
}

#[repr(C)]
pub struct IndexInfo {
    pub constraint_count: c_int,
    pub constraints: *const IndexConstraint,
    pub order_count: c_int,
    pub orders: *const IndexOrderBy,
    pub usages: *mut IndexUsage,
    pub number: c_int,
    pub text: *mut c_char,
    pub frees_text: c_int,
    pub order_consumed: c_int,
    pub cost: f64,
    pub rows: i64,
    pub flags: c_int,
    pub columns_used: u64,
}

type Connect =
    unsafe extern "C" fn(Opaque, Opaque, c_int, *const *const c_char, *mut *mut VTab, *mut *mut c_char) -> c_int;
type OnTable = unsafe extern "C" fn(*mut VTab) -> c_int;
type OnCursor = unsafe extern "C" fn(*mut VTabCursor) -> c_int;
type OnSavepoint = unsafe extern "C" fn(*mut VTab, c_int) -> c_int;

/// Version 2 of `sqlite3_module`, the first with savepoints.
#[repr(C)]
pub struct Module {
    pub version: c_int,
    pub create: Connect,
    pub connect: Connect,
    pub best_index: unsafe extern "C" fn(*mut VTab, *mut IndexInfo) -> c_int,
    pub disconnect: OnTable,
    pub destroy: OnTable,
    pub open: unsafe extern "C" fn(*mut VTab, *mut *mut VTabCursor) -> c_int,
    pub close: OnCursor,
    pub filter: unsafe extern "C" fn(*mut VTabCursor, c_int, *const c_char, c_int, *const Opaque) -> c_int,
    pub next: OnCursor,
    pub eof: OnCursor,
    pub column: unsafe extern "C" fn(*mut VTabCursor, Opaque, c_int) -> c_int,
    pub rowid: unsafe extern "C" fn(*mut VTabCursor, *mut i64) -> c_int,
    pub update: unsafe extern "C" fn(*mut VTab, c_int, *const Opaque, *mut i64) -> c_int,
    pub begin: OnTable,
    pub sync: OnTable,
    pub commit: OnTable,
    pub rollback: OnTable,
    pub find_function: Option<unsafe extern "C" fn()>,
    pub rename: Option<unsafe extern "C" fn()>,
    pub savepoint: OnSavepoint,
    pub release: OnSavepoint,
    pub rollback_to: OnSavepoint,
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use rusqlite::ffi;

    use super::*;

    fn field_size<S, F>(_: fn(&S) -> &F) -> usize {
        size_of::<F>()
    }

    /// Checks each field's offset and size.
    macro_rules! assert_fields {
        ($ours:ty, $theirs:ty: $($our_field:ident $their_field:ident),*) => {
            assert_eq!(align_of::<$ours>(), align_of::<$theirs>());
            $(assert_eq!(
                (offset_of!($ours, $our_field), field_size(|whole: &$ours| &whole.$our_field)),
                (offset_of!($theirs, $their_field), field_size(|whole: &$theirs| &whole.$their_field)),
                stringify!($our_field),
            );)*
        };
    }

    #[test]
    fn the_structs_are_laid_out_as_in_the_bindings() {
        assert_fields!(VTab, ffi::sqlite3_vtab: module pModule, references nRef, message zErrMsg);
        assert_fields!(VTabCursor, ffi::sqlite3_vtab_cursor: table pVtab);
        assert_fields!(IndexConstraint, ffi::sqlite3_index_constraint:
            column iColumn, operator op, usable usable, term_offset iTermOffset);
        assert_fields!(IndexOrderBy, ffi::sqlite3_index_orderby: column iColumn, descending desc);
        assert_fields!(IndexUsage, ffi::sqlite3_index_constraint_usage: argument_number argvIndex, omit omit);
        assert_fields!(IndexInfo, ffi::sqlite3_index_info:
            constraint_count nConstraint, constraints aConstraint, order_count nOrderBy, orders aOrderBy,
            usages aConstraintUsage, number idxNum, text idxStr, frees_text needToFreeIdxStr,
            order_consumed orderByConsumed, cost estimatedCost, rows estimatedRows, flags idxFlags,
            columns_used colUsed);
        assert_fields!(Module, ffi::sqlite3_module:
            version iVersion, create xCreate, connect xConnect, best_index xBestIndex, disconnect xDisconnect,
            destroy xDestroy, open xOpen, close xClose, filter xFilter, next xNext, eof xEof, column xColumn,
            rowid xRowid, update xUpdate, begin xBegin, sync xSync, commit xCommit, rollback xRollback,
            find_function xFindFunction, rename xRename, savepoint xSavepoint, release xRelease,
            rollback_to xRollbackTo);

        assert_eq!(size_of::<VTab>(), size_of::<ffi::sqlite3_vtab>());
        assert_eq!(size_of::<VTabCursor>(), size_of::<ffi::sqlite3_vtab_cursor>());
        assert_eq!(size_of::<IndexConstraint>(), size_of::<ffi::sqlite3_index_constraint>());
        assert_eq!(size_of::<IndexOrderBy>(), size_of::<ffi::sqlite3_index_orderby>());
        assert_eq!(size_of::<IndexUsage>(), size_of::<ffi::sqlite3_index_constraint_usage>());
        assert_eq!(size_of::<Module>(), offset_of!(ffi::sqlite3_module, xShadowName));
    }

    #[test]
    fn the_constants_are_those_of_the_bindings() {
        let pairs = [
            (code::OK, ffi::SQLITE_OK),
            (code::ERROR, ffi::SQLITE_ERROR),
            (code::INTERNAL, ffi::SQLITE_INTERNAL),
            (code::BUSY, ffi::SQLITE_BUSY),
            (code::LOCKED, ffi::SQLITE_LOCKED),
            (code::NOMEM, ffi::SQLITE_NOMEM),
            (code::READONLY, ffi::SQLITE_READONLY),
            (code::IOERR, ffi::SQLITE_IOERR),
            (code::CORRUPT, ffi::SQLITE_CORRUPT),
            (code::FULL, ffi::SQLITE_FULL),
            (code::CANTOPEN, ffi::SQLITE_CANTOPEN),
            (code::TOOBIG, ffi::SQLITE_TOOBIG),
            (code::CONSTRAINT, ffi::SQLITE_CONSTRAINT),
            (code::MISMATCH, ffi::SQLITE_MISMATCH),
            (code::DONE, ffi::SQLITE_DONE),
            (code::OK_LOAD_PERMANENTLY, ffi::SQLITE_OK_LOAD_PERMANENTLY),
            (code::CORRUPT_VTAB, ffi::SQLITE_CORRUPT_VTAB),
            (code::CONSTRAINT_NOTNULL, ffi::SQLITE_CONSTRAINT_NOTNULL),
            (code::CONSTRAINT_PRIMARYKEY, ffi::SQLITE_CONSTRAINT_PRIMARYKEY),
            (code::CONSTRAINT_ROWID, ffi::SQLITE_CONSTRAINT_ROWID),
            (code::CONSTRAINT_DATATYPE, ffi::SQLITE_CONSTRAINT_DATATYPE),
            (constraint::EQ.into(), ffi::SQLITE_INDEX_CONSTRAINT_EQ),
            (constraint::GT.into(), ffi::SQLITE_INDEX_CONSTRAINT_GT),
            (constraint::LE.into(), ffi::SQLITE_INDEX_CONSTRAINT_LE),
            (constraint::LT.into(), ffi::SQLITE_INDEX_CONSTRAINT_LT),
            (constraint::GE.into(), ffi::SQLITE_INDEX_CONSTRAINT_GE),
            (constraint::NE.into(), ffi::SQLITE_INDEX_CONSTRAINT_NE),
            (constraint::ISNOTNULL.into(), ffi::SQLITE_INDEX_CONSTRAINT_ISNOTNULL),
            (constraint::ISNULL.into(), ffi::SQLITE_INDEX_CONSTRAINT_ISNULL),
            (constraint::IS.into(), ffi::SQLITE_INDEX_CONSTRAINT_IS),
            (INTEGER, ffi::SQLITE_INTEGER),
            (FLOAT, ffi::SQLITE_FLOAT),
            (TEXT, ffi::SQLITE_TEXT),
            (BLOB, ffi::SQLITE_BLOB),
            (VTAB_CONSTRAINT_SUPPORT, ffi::SQLITE_VTAB_CONSTRAINT_SUPPORT),
            (VTAB_DIRECTONLY, ffi::SQLITE_VTAB_DIRECTONLY),
            (INDEX_SCAN_UNIQUE, ffi::SQLITE_INDEX_SCAN_UNIQUE),
            (ON_CONFLICT_ABORT, ffi::SQLITE_ABORT),
            (ON_CONFLICT_REPLACE, ffi::SQLITE_REPLACE),
        ];
        for (index, (ours, theirs)) in pairs.into_iter().enumerate() {
            assert_eq!(ours, theirs, "pair {index}");
        }
        assert_eq!(Some(TRANSIENT), ffi::SQLITE_TRANSIENT().map(|marker| marker as usize as isize));
    }
}
