//! The C interface of SQLite, and all the unsafe code of the crate.
//!
//! rusqlite's virtual tables have no savepoint hooks, and its extensions refuse to load into a SQLite older than
//! its bindings. So the module is written against a table of the few C functions that it needs, which either an
//! extension's host or the linker fills in.

mod api;
mod callbacks;
mod host;
mod layout;

use std::ffi::{c_char, c_int, c_void};

use api::Api;
pub use host::{Argument, Conflict, Host, Planning};
pub use layout::{code, constraint};

/// The entry point of the loadable extension, under the name that SQLite derives from the library's.
///
/// # Safety
/// The arguments are those that SQLite gives to an extension.
#[unsafe(no_mangle)]
unsafe extern "C" fn sqlite3_entrocolsqlite_init(
    db: *mut c_void,
    message: *mut *mut c_char,
    routines: *const *const c_void,
) -> c_int {
    // SAFETY: `routines` is the host's table, `db` its open connection, and `message` its place for an error.
    unsafe {
        match Api::from_routines(routines) {
            // Threads keep destructors that point into this library, so it must outlive the connection.
            Ok(api) => match callbacks::create_module(api, db) {
                code::OK => code::OK_LOAD_PERMANENTLY,
                failed => failed,
            },
            Err(malloc) => {
                *message = api::c_string(malloc, api::TOO_OLD);
                code::ERROR
            }
        }
    }
}

/// Adds the module `entrocol` to a connection, in constant time. Call it once for each connection, before any
/// statement names one of its tables.
///
/// # Errors
/// SQLite's own, such as running out of memory.
#[cfg(feature = "rusqlite")]
pub fn register(connection: &rusqlite::Connection) -> rusqlite::Result<()> {
    // SAFETY: the handle is open, and belongs to the SQLite that rusqlite links to.
    match unsafe { callbacks::create_module(Api::linked(), connection.handle().cast()) } {
        code::OK => Ok(()),
        failed => Err(rusqlite::Error::SqliteFailure(rusqlite::ffi::Error::new(failed), None)),
    }
}
