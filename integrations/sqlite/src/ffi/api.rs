//! The C functions of SQLite that the module calls.

use std::ffi::{c_char, c_int, c_void};
use std::mem::transmute;

use super::layout::{IndexInfo, Module};

/// The first release with `sqlite3_vtab_in` and `sqlite3_vtab_rhs_value`.
const LEAST_VERSION: c_int = 3_038_000;
pub const TOO_OLD: &str = "entrocol needs SQLite 3.38 or later";
const VERSION_SLOT: usize = 67;
const MALLOC_SLOT: usize = 68;

/// A connection, a statement, a value or a result context. SQLite alone looks inside.
pub type Opaque = *mut c_void;
pub type Malloc = unsafe extern "C" fn(c_int) -> Opaque;
type Destructor = unsafe extern "C" fn(Opaque);
type RowCallback = unsafe extern "C" fn(Opaque, c_int, *mut *mut c_char, *mut *mut c_char) -> c_int;

/// Each line is a function's slot in `sqlite3_api_routines`, which never changes, its name and its type.
macro_rules! functions {
    ($($slot:tt $name:ident: $signature:ty,)*) => {
        pub struct Api {
            $(pub $name: $signature,)*
        }

        impl Api {
            /// The functions of an extension's host. One that is too old gives only its allocator, for the message.
            ///
            /// # Safety
            /// `routines` points to a `sqlite3_api_routines`.
            pub unsafe fn from_routines(routines: *const *const c_void) -> Result<Self, Malloc> {
                // SAFETY: every release has the first two slots read here, and the version vouches for the others.
                unsafe {
                    let version: unsafe extern "C" fn() -> c_int = transmute(*routines.add(VERSION_SLOT));
                    if version() < LEAST_VERSION {
                        return Err(transmute::<*const c_void, Malloc>(*routines.add(MALLOC_SLOT)));
                    }
                    Ok(Self { $($name: transmute::<*const c_void, $signature>(*routines.add($slot)),)* })
                }
            }

            /// The functions of the SQLite that rusqlite links to.
            #[cfg(feature = "rusqlite")]
            pub fn linked() -> Self {
                // SAFETY: the signatures differ from those of the bindings only in what their pointers point to.
                unsafe { Self { $($name: transmute::<*const (), $signature>(rusqlite::ffi::$name as *const ()),)* } }
            }
        }
    };
}

functions! {
    50 sqlite3_declare_vtab: unsafe extern "C" fn(Opaque, *const c_char) -> c_int,
    53 sqlite3_errmsg: unsafe extern "C" fn(Opaque) -> *const c_char,
    55 sqlite3_exec: unsafe extern "C" fn(Opaque, *const c_char, RowCallback, Opaque, *mut *mut c_char) -> c_int,
    58 sqlite3_free: Destructor,
    VERSION_SLOT sqlite3_libversion_number: unsafe extern "C" fn() -> c_int,
    MALLOC_SLOT sqlite3_malloc: Malloc,
    78 sqlite3_result_blob: unsafe extern "C" fn(Opaque, *const u8, c_int, isize),
    79 sqlite3_result_double: unsafe extern "C" fn(Opaque, f64),
    83 sqlite3_result_int64: unsafe extern "C" fn(Opaque, i64),
    84 sqlite3_result_null: unsafe extern "C" fn(Opaque),
    85 sqlite3_result_text: unsafe extern "C" fn(Opaque, *const u8, c_int, isize),
    102 sqlite3_value_blob: unsafe extern "C" fn(Opaque) -> *const u8,
    103 sqlite3_value_bytes: unsafe extern "C" fn(Opaque) -> c_int,
    105 sqlite3_value_double: unsafe extern "C" fn(Opaque) -> f64,
    107 sqlite3_value_int64: unsafe extern "C" fn(Opaque) -> i64,
    108 sqlite3_value_numeric_type: unsafe extern "C" fn(Opaque) -> c_int,
    109 sqlite3_value_text: unsafe extern "C" fn(Opaque) -> *const u8,
    113 sqlite3_value_type: unsafe extern "C" fn(Opaque) -> c_int,
    119 sqlite3_create_module_v2: unsafe extern "C" fn(Opaque, *const c_char, *const Module, Opaque, Destructor) -> c_int,
    152 sqlite3_next_stmt: unsafe extern "C" fn(Opaque, Opaque) -> Opaque,
    153 sqlite3_sql: unsafe extern "C" fn(Opaque) -> *const c_char,
    177 sqlite3_vtab_config: unsafe extern "C" fn(Opaque, c_int, ...) -> c_int,
    178 sqlite3_vtab_on_conflict: unsafe extern "C" fn(Opaque) -> c_int,
    180 sqlite3_db_filename: unsafe extern "C" fn(Opaque, *const c_char) -> *const c_char,
    181 sqlite3_db_readonly: unsafe extern "C" fn(Opaque, *const c_char) -> c_int,
    184 sqlite3_stmt_busy: unsafe extern "C" fn(Opaque) -> c_int,
    222 sqlite3_vtab_nochange: unsafe extern "C" fn(Opaque) -> c_int,
    223 sqlite3_value_nochange: unsafe extern "C" fn(Opaque) -> c_int,
    224 sqlite3_vtab_collation: unsafe extern "C" fn(*mut IndexInfo, c_int) -> *const c_char,
    257 sqlite3_vtab_rhs_value: unsafe extern "C" fn(*mut IndexInfo, c_int, *mut Opaque) -> c_int,
    259 sqlite3_vtab_in: unsafe extern "C" fn(*mut IndexInfo, c_int, c_int) -> c_int,
    260 sqlite3_vtab_in_first: unsafe extern "C" fn(Opaque, *mut Opaque) -> c_int,
    261 sqlite3_vtab_in_next: unsafe extern "C" fn(Opaque, *mut Opaque) -> c_int,
}

/// A copy of `text` for SQLite to free, or null if there is no memory for it.
pub fn c_string(malloc: Malloc, text: &str) -> *mut c_char {
    let Ok(size) = c_int::try_from(text.len() + 1) else { return std::ptr::null_mut() };
    // SAFETY: the allocation is checked, and has room for the text and the zero after it.
    unsafe {
        let copy = malloc(size).cast::<u8>();
        if !copy.is_null() {
            copy.copy_from_nonoverlapping(text.as_ptr(), text.len());
            *copy.add(text.len()) = 0;
        }
        copy.cast()
    }
}
