//! A virtual table: how it comes to its store, and joins and leaves transactions.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use entrocol::{Column, Error, Store, Value};

use crate::definition::{Columns, Definition, create_table, quoted};
use crate::failure::{Failure, Result};
use crate::ffi::{Host, code};
use crate::read::Buffers;
use crate::registry::SharedStore;
use crate::session::{Session, Sessions};

/// What SQLite says of a table when it connects to it.
pub struct Declaration<'a> {
    pub schema: &'a str,
    pub name: &'a str,
    pub arguments: &'a [&'a str],
    /// Only a `CREATE` statement makes a file. A definition that is read from a database never does.
    pub is_new: bool,
}

pub struct Table {
    pub host: Host,
    schema: String,
    pub name: String,
    /// Never empty.
    pub columns: Vec<Column<Value>>,
    /// The position of the store's key.
    pub key: Option<usize>,
    /// In a UTF-16 database, text does not sort as its UTF-8 bytes do.
    pub is_utf8: bool,
    /// Whether DELETE erases rows for good, or only marks them.
    pub erases: bool,
    is_writable: bool,
    has_joined: Cell<bool>,
    /// Set from the `CREATE` until SQLite first tells the table of a savepoint, or the transaction ends.
    misses_rollbacks: Cell<bool>,
    pub spare_buffers: Cell<Option<Box<Buffers>>>,
    pub session: Rc<Session>,
}

impl Table {
    pub fn attach(host: Host, sessions: &Sessions, declaration: &Declaration<'_>) -> Result<Self> {
        let &Declaration { schema, name, arguments, is_new } = declaration;
        let definition = Definition::parse(arguments)?;
        let folder = host.file(schema).and_then(|file| file.parent().map(PathBuf::from));
        let path = folder.unwrap_or_default().join(&definition.path);
        let creates = is_new && !definition.columns.is_empty();
        if creates {
            // First, so that names that SQLite refuses leave no file behind.
            host.declare(&create_table(&definition.columns))?;
            create(&path, &definition)?;
        }

        let read_only = definition.read_only || host.is_read_only(schema);
        let session = sessions.of(SharedStore::open(&path, read_only)?);
        let view = session.store.newest()?.table()?;
        let key = view.snapshot().key().map(|key| key.name().to_owned());
        let found = view.columns().iter().map(|column| (column.name().to_owned(), column.column_type().clone()));
        let found: Columns = found.collect();
        if creates && (found != definition.columns || key != definition.key || !view.is_empty()) {
            let path = path.display();
            return Err(Failure::plain(format!("{path} already exists; to attach it, leave the columns out")));
        }
        if found.is_empty() {
            return Err(Failure::plain(format!("{} has no columns", path.display())));
        }
        if !creates {
            host.declare(&create_table(&found))?;
        }

        let table = Self {
            schema: schema.to_owned(),
            name: name.to_owned(),
            columns: view.columns().to_vec(),
            key: found.iter().position(|(name, _)| Some(name) == key.as_ref()),
            is_utf8: host.run("SELECT length(CAST('a' AS BLOB))") == Ok(Some(1)),
            erases: definition.erases,
            is_writable: !read_only && session.store.is_writable(),
            has_joined: Cell::new(false),
            misses_rollbacks: Cell::new(false),
            spare_buffers: Cell::new(None),
            session,
            host,
        };
        // SQLite counts a new table into the transaction without calling `xBegin`.
        if is_new && table.is_writable {
            table.join()?;
            table.misses_rollbacks.set(true);
        }
        Ok(table)
    }

    /// Enters the connection's transaction, which keeps other connections from writing to the store.
    pub fn join(&self) -> Result<()> {
        if !self.is_writable {
            return Err(Error::ReadOnly { path: self.session.store.path().to_owned() }.into());
        }
        if !self.has_joined.get() {
            self.session.join(&self.host)?;
            self.has_joined.set(true);
        }
        Ok(())
    }

    /// The session, if this table has a say in its transaction.
    pub fn joined(&self) -> Option<&Session> {
        self.has_joined.get().then_some(&self.session)
    }

    pub fn savepoint(&self, level: i32) -> Result<()> {
        self.misses_rollbacks.set(false);
        self.joined().map_or(Ok(()), |session| session.savepoint(&self.host, level))
    }

    /// Makes sure that a rollback to any open savepoint will undo the changes that follow.
    ///
    /// SQLite tells a table of a rollback only once it has told it of some savepoint, and most releases tell a new
    /// table of none. A statement that might change many rows opens one for itself, so an empty one is run here.
    pub fn listen_for_rollbacks(&self) -> Result<()> {
        if self.misses_rollbacks.get() {
            self.host.run(&format!("DELETE FROM {}.{} WHERE 0", quoted(&self.schema), quoted(&self.name)))?;
        }
        if self.misses_rollbacks.get() {
            return Err(Failure::plain(format!("commit the creation of {} before changing its rows", self.name)));
        }
        Ok(())
    }

    pub fn leave(&self) {
        self.misses_rollbacks.set(false);
        if self.has_joined.replace(false) {
            self.session.leave();
        }
    }

    /// A dropped table hears of no commit, so changes made through it would be lost while its file stays.
    pub fn check_droppable(&self) -> Result<()> {
        if self.joined().is_some_and(Session::hangs_on_one_member) {
            return Err(Failure::new(code::LOCKED, format!("commit or roll back the changes to {} first", self.name)));
        }
        Ok(())
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        self.leave();
    }
}

/// Makes a store, unless there is a file already: it may be what a rolled-back `CREATE` left.
fn create(path: &Path, Definition { columns, key, .. }: &Definition) -> Result<()> {
    let store = match Store::create(path) {
        Err(Error::AlreadyExists { .. }) if path.exists() => return Ok(()),
        store => store?,
    };
    let filled = store.begin().and_then(|mut tx| {
        columns
            .iter()
            .try_for_each(|(name, column_type)| tx.create_column_with_type(name, column_type.clone()).map(drop))?;
        key.iter().try_for_each(|name| tx.set_key(name))?;
        tx.commit()
    });
    let closed = filled.and(store.close());
    if closed.is_err() {
        let _ = std::fs::remove_file(path);
    }
    Ok(closed?)
}
