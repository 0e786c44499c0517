//! The functions that SQLite calls. Each unwraps its pointers and hands over to safe code, behind a guard for panics.
//!
//! SQLite makes these promises, on which every unsafe block here rests. A table or a cursor pointer is one that
//! `attach` or `open` made and that has not been freed. A table outlives its cursors. One thread at a time calls
//! into a connection, so its `Rc`s and `RefCell`s may move between threads with it.

use std::ffi::{CStr, c_char, c_int};
use std::ptr::null_mut;
use std::rc::Rc;

use super::api::{Api, Opaque, c_string};
use super::host::{Argument, Host, Planning, give, items};
use super::layout::{IndexInfo, Module, VTab, VTabCursor, code};
use crate::failure::{Failure, Result, guarded};
use crate::read::{self, Cursor};
use crate::session::{Session, Sessions};
use crate::table::{Declaration, Table};

static MODULE: Module = Module {
    version: 2,
    create: attach::<true>,
    connect: attach::<false>,
    best_index,
    disconnect,
    destroy,
    open,
    close,
    filter,
    next,
    eof,
    column,
    rowid,
    update,
    begin,
    sync,
    commit: end,
    rollback: end,
    find_function: None,
    rename: None,
    savepoint,
    release,
    rollback_to,
};

/// What the module keeps for one connection.
struct Registration {
    api: Rc<Api>,
    sessions: Sessions,
}

#[repr(C)]
struct TableBox {
    base: VTab,
    table: Table,
}

#[repr(C)]
struct CursorBox {
    base: VTabCursor,
    cursor: Cursor,
}

/// # Safety
/// `db` is an open connection of the SQLite that `api` belongs to.
pub unsafe fn create_module(api: Api, db: Opaque) -> c_int {
    unsafe extern "C" fn forget(registration: Opaque) {
        // SAFETY: SQLite calls this once, with the box below, even if the module could not be made.
        drop(unsafe { Box::from_raw(registration.cast::<Registration>()) });
    }
    let create = api.sqlite3_create_module_v2;
    let registration = Box::new(Registration { api: Rc::new(api), sessions: Sessions::default() });
    // SAFETY: the caller's promise.
    unsafe { create(db, c"entrocol".as_ptr(), &MODULE, Box::into_raw(registration).cast(), forget) }
}

/// Runs `work`, and leaves the message of its failure where SQLite looks for one.
unsafe fn on_table(base: *mut VTab, work: impl FnOnce(&Table) -> Result<()>) -> c_int {
    // SAFETY: the promises above. Only the `table` field is borrowed, so SQLite may write to `base` meanwhile.
    let table = unsafe { &(*base.cast::<TableBox>()).table };
    let Err(failure) = guarded(|| work(table)) else { return code::OK };
    let api = &table.host.api;
    // SAFETY: an earlier message is null or from SQLite's allocator.
    unsafe {
        (api.sqlite3_free)((*base).message.cast());
        (*base).message = c_string(api.sqlite3_malloc, &failure.message);
    }
    failure.code
}

unsafe fn on_cursor(base: *mut VTabCursor, work: impl FnOnce(&mut Cursor, &Table) -> Result<()>) -> c_int {
    // SAFETY: the promises above. No callback on a cursor runs SQL, so none is entered twice.
    unsafe { on_table((*base).table, |table| work(&mut (*base.cast::<CursorBox>()).cursor, table)) }
}

unsafe extern "C" fn attach<const IS_NEW: bool>(
    db: Opaque,
    registration: Opaque,
    count: c_int,
    words: *const *const c_char,
    made: *mut *mut VTab,
    message: *mut *mut c_char,
) -> c_int {
    // SAFETY: the registration is that of `create_module`, and the words are `count` texts that end in a zero.
    unsafe {
        let Registration { api, sessions } = &*registration.cast::<Registration>();
        let attached = guarded(|| {
            let words = items(words, count).iter().map(|&word| CStr::from_ptr(word).to_str());
            let words: Vec<_> =
                words.collect::<Result<_, _>>().map_err(|_| Failure::plain("the table's definition is not UTF-8"))?;
            let [_module, schema, name, arguments @ ..] = &words[..] else {
                return Err(Failure::plain("SQLite did not name the table"));
            };
            let declaration = Declaration { schema, name, arguments, is_new: IS_NEW };
            Table::attach(Host { api: api.clone(), db }, sessions, &declaration)
        });
        match attached {
            Ok(table) => {
                let base = VTab { module: &MODULE, references: 0, message: null_mut() };
                *made = Box::into_raw(Box::new(TableBox { base, table })).cast();
                code::OK
            }
            Err(failure) => {
                *message = c_string(api.sqlite3_malloc, &failure.message);
                failure.code
            }
        }
    }
}

unsafe extern "C" fn disconnect(base: *mut VTab) -> c_int {
    // SAFETY: the promises above, and SQLite makes no further use of the table or its message.
    let boxed = unsafe {
        let boxed = Box::from_raw(base.cast::<TableBox>());
        (boxed.table.host.api.sqlite3_free)(boxed.base.message.cast());
        boxed
    };
    // Closing the store takes a checkpoint. Should that fail, the log stays for the next open.
    let _ = guarded(|| {
        drop(boxed);
        Ok(())
    });
    code::OK
}

unsafe extern "C" fn destroy(base: *mut VTab) -> c_int {
    // SAFETY: the promises above. After a refusal SQLite keeps the table.
    unsafe {
        match on_table(base, Table::check_droppable) {
            code::OK => disconnect(base),
            refused => refused,
        }
    }
}

unsafe extern "C" fn best_index(base: *mut VTab, info: *mut IndexInfo) -> c_int {
    // SAFETY: the promises above, and `info` is lent for the call.
    unsafe {
        on_table(base, |table| read::plan(table, &mut Planning { api: &table.host.api, info: &mut *info, taken: 0 }))
    }
}

unsafe extern "C" fn open(base: *mut VTab, made: *mut *mut VTabCursor) -> c_int {
    // SAFETY: the promises above, and `made` is the place for the cursor.
    unsafe {
        on_table(base, |table| {
            let cursor = Cursor::open(table);
            *made = Box::into_raw(Box::new(CursorBox { base: VTabCursor { table: base }, cursor })).cast();
            Ok(())
        })
    }
}

unsafe extern "C" fn close(base: *mut VTabCursor) -> c_int {
    // SAFETY: the promises above, and SQLite makes no further use of the cursor.
    unsafe {
        on_table((*base).table, |table| {
            Box::from_raw(base.cast::<CursorBox>()).cursor.close(table);
            Ok(())
        })
    }
}

unsafe extern "C" fn filter(
    base: *mut VTabCursor,
    number: c_int,
    text: *const c_char,
    count: c_int,
    values: *const Opaque,
) -> c_int {
    // SAFETY: the promises above. The text is the one that `best_index` made, and there are `count` values.
    unsafe {
        on_cursor(base, |cursor, table| {
            let operands = items(values, count).iter().map(|&value| Argument { api: &table.host.api, value });
            let text = if text.is_null() { c"" } else { CStr::from_ptr(text) };
            cursor.start(table, number, text.to_bytes(), operands)
        })
    }
}

unsafe extern "C" fn next(base: *mut VTabCursor) -> c_int {
    // SAFETY: the promises above.
    unsafe { on_cursor(base, |cursor, _| cursor.advance()) }
}

unsafe extern "C" fn eof(base: *mut VTabCursor) -> c_int {
    // SAFETY: the promises above. This reads two fields and cannot panic.
    unsafe { (*base.cast::<CursorBox>()).cursor.row().is_none().into() }
}

unsafe extern "C" fn column(base: *mut VTabCursor, context: Opaque, index: c_int) -> c_int {
    // SAFETY: the promises above, and `context` is lent for the call.
    unsafe {
        on_cursor(base, |cursor, table| {
            let api = &table.host.api;
            // Giving no value for a column that an UPDATE leaves alone marks it as unchanged.
            if (api.sqlite3_vtab_nochange)(context) == 0 {
                give(api, context, cursor.value(table, index as usize)?);
            }
            Ok(())
        })
    }
}

unsafe extern "C" fn rowid(base: *mut VTabCursor, rowid: *mut i64) -> c_int {
    // SAFETY: the promises above, and `rowid` is the place for the answer. This reads two fields and cannot panic.
    unsafe { *rowid = (*base.cast::<CursorBox>()).cursor.row().map_or(-1, |row| row as i64) };
    code::OK
}

unsafe extern "C" fn update(base: *mut VTab, count: c_int, values: *const Opaque, rowid: *mut i64) -> c_int {
    // SAFETY: the promises above. There are `count` values, and `rowid` is the place for an inserted row's.
    unsafe {
        on_table(base, |table| {
            let values = items(values, count).iter().map(|&value| Argument { api: &table.host.api, value });
            if let Some(inserted) = table.write(&values.collect::<Vec<_>>())? {
                *rowid = inserted as i64;
            }
            Ok(())
        })
    }
}

unsafe extern "C" fn begin(base: *mut VTab) -> c_int {
    // SAFETY: the promises above.
    unsafe { on_table(base, Table::join) }
}

/// SQLite ignores what `xCommit` returns, so the store commits here, where a failure rolls everything back.
unsafe extern "C" fn sync(base: *mut VTab) -> c_int {
    // SAFETY: the promises above.
    unsafe { on_table(base, |table| table.joined().map_or(Ok(()), Session::commit)) }
}

unsafe extern "C" fn end(base: *mut VTab) -> c_int {
    // SAFETY: the promises above.
    unsafe {
        on_table(base, |table| {
            table.leave();
            Ok(())
        })
    }
}

unsafe extern "C" fn savepoint(base: *mut VTab, level: c_int) -> c_int {
    // SAFETY: the promises above.
    unsafe { on_table(base, |table| table.savepoint(level)) }
}

unsafe extern "C" fn release(base: *mut VTab, level: c_int) -> c_int {
    // SAFETY: the promises above.
    unsafe {
        on_table(base, |table| {
            table.joined().inspect(|session| session.release(level));
            Ok(())
        })
    }
}

unsafe extern "C" fn rollback_to(base: *mut VTab, level: c_int) -> c_int {
    // SAFETY: the promises above.
    unsafe { on_table(base, |table| table.joined().map_or(Ok(()), |session| session.rollback_to(level))) }
}
