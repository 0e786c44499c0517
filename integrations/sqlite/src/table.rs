//! A virtual table: how it comes to its store, and joins and leaves transactions.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use entrocol::{Column, Error, Store, Value};

use crate::definition::{Columns, Definition, create_table, quoted};
use crate::failure::{Failure, Result};
use crate::ffi::{Host, code};
use crate::registry::SharedStore;
use crate::session::{Session, Sessions};

pub struct Table {
    pub host: Host,
    pub name: String,
    /// Never empty.
    pub columns: Vec<Column<Value>>,
    /// In a UTF-16 database, text does not sort as its UTF-8 bytes do.
    pub is_utf8: bool,
    is_writable: bool,
    has_joined: Cell<bool>,
    pub session: Rc<Session>,
}

impl Table {
    /// `words` are the names of the module, the schema and the table, and then the arguments. Only a `CREATE`
    /// statement, which `is_new`, makes a file: a definition read from a database never does.
    pub fn attach(host: Host, sessions: &Sessions, words: &[&str], is_new: bool) -> Result<Self> {
        let (schema, name, definition) = (words[1], words[2], Definition::parse(&words[3..])?);
        let folder = host.file(schema).and_then(|file| file.parent().map(PathBuf::from));
        let path = folder.unwrap_or_default().join(&definition.path);
        let creates = is_new && !definition.columns.is_empty();
        if creates {
            // First, so that names that SQLite refuses leave no file behind.
            host.declare(&create_table(&definition.columns))?;
            create(&path, &definition.columns)?;
        }

        let read_only = definition.read_only || host.is_read_only(schema);
        let session = sessions.of(SharedStore::open(&path, read_only)?);
        let view = session.store.snapshot().table()?;
        let found = view.columns().iter().map(|column| (column.name().to_owned(), column.column_type().clone()));
        let found: Columns = found.collect();
        if creates && (found != definition.columns || !view.is_empty()) {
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
            name: name.to_owned(),
            columns: view.columns().to_vec(),
            is_utf8: host.ask("SELECT length(CAST('a' AS BLOB))") == Some(1),
            is_writable: !read_only && session.store.is_writable(),
            has_joined: Cell::new(false),
            session,
            host,
        };
        // SQLite counts a new table into the transaction without calling `xBegin`.
        if is_new && table.is_writable {
            let (schema, name) = (quoted(schema, '"'), quoted(name, '\''));
            let check = format!("SELECT count(*) FROM {schema}.sqlite_schema WHERE type = 'table' AND name = {name}");
            table.session.join(&table.host, Some(check))?;
            table.has_joined.set(true);
        }
        Ok(table)
    }

    /// Enters the connection's transaction, which keeps other connections from writing to the store.
    pub fn join(&self) -> Result<()> {
        if !self.is_writable {
            return Err(Error::ReadOnly { path: self.session.store.path().to_owned() }.into());
        }
        if !self.has_joined.get() {
            self.session.join(&self.host, None)?;
            self.has_joined.set(true);
        }
        Ok(())
    }

    /// The session, if this table has a say in its transaction.
    pub fn joined(&self) -> Option<&Session> {
        self.has_joined.get().then_some(&self.session)
    }

    pub fn leave(&self) {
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

/// Makes a store of `columns`, unless there is a file already: it may be what a rolled-back `CREATE` left.
fn create(path: &Path, columns: &Columns) -> Result<()> {
    let store = match Store::create(path) {
        Err(Error::AlreadyExists { .. }) if path.exists() => return Ok(()),
        store => store?,
    };
    let filled = store.begin().and_then(|mut tx| {
        columns
            .iter()
            .try_for_each(|(name, column_type)| tx.create_column_with_type(name, column_type.clone()).map(drop))?;
        tx.commit()
    });
    let closed = filled.and(store.close());
    if closed.is_err() {
        let _ = std::fs::remove_file(path);
    }
    Ok(closed?)
}
