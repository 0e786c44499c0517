//! The structs and constants of `sqlite3.h` that a virtual table meets.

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
    pub const FULL: c_int = 13;
    pub const CANTOPEN: c_int = 14;
    pub const TOOBIG: c_int = 18;
    pub const MISMATCH: c_int = 20;
    pub const DONE: c_int = 101;
    pub const OK_LOAD_PERMANENTLY: c_int = 1 << 8;
    pub const CORRUPT_VTAB: c_int = 11 | 1 << 8;
    pub const CONSTRAINT_NOTNULL: c_int = 19 | 5 << 8;
    pub const CONSTRAINT_ROWID: c_int = 19 | 10 << 8;
    pub const CONSTRAINT_DATATYPE: c_int = 19 | 12 << 8;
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
