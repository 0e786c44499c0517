//! Several files as one table: their columns are matched by name, and their types widened to suit them all.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::path::Path;

use super::folder::{Listing, Member};
use super::format::{Format, Options, detect, import_one, offer};
use super::partitions::Partition;
use super::unite::united;
use crate::interop::target::{self, Binding, Offered};
use crate::interop::transfer::Transfer;
use crate::{Column, ColumnType, DataType, Error, InvalidKind, Result, Transaction, Value, limits};

/// A column of the table.
struct United<'a> {
    offered: Offered,
    /// How many of the files have it, and the last of them.
    files: usize,
    last_file: &'a Path,
}

#[derive(Default)]
struct Schema<'a> {
    columns: Vec<United<'a>>,
    places: HashMap<String, usize>,
    notes: Vec<String>,
}

impl<'a> Schema<'a> {
    fn add(&mut self, offered: Offered, path: &'a Path) -> Result<()> {
        let Some(&place) = self.places.get(&offered.name) else {
            Error::check_limit("the number of columns", self.columns.len() as u64 + 1, limits::MAX_COLUMNS)?;
            self.places.insert(offered.name.clone(), self.columns.len());
            self.columns.push(United { offered, files: 1, last_file: path });
            return Ok(());
        };
        let United { offered: known, files, last_file } = &mut self.columns[place];
        let (old, new) = (&known.column_type.data_type, &offered.column_type.data_type);
        let data_type = match (known.is_typed, offered.is_typed) {
            (true, true) => united(old, new),
            (true, false) => old.clone(),
            (false, _) => new.clone(),
        };
        if known.is_typed && data_type != *old || offered.is_typed && data_type != *new {
            let (name, path) = (&known.name, path.display());
            self.notes.push(format!("column {name:?} is {new} in {path} and {old} before it, so it is {data_type}"));
        }
        known.column_type = ColumnType::new(data_type, known.column_type.nullable || offered.column_type.nullable);
        known.is_typed |= offered.is_typed;
        (*files, *last_file) = (*files + 1, path);
        Ok(())
    }
}

/// A file whose columns are known.
struct Surveyed<'a> {
    member: &'a Member,
    format: Format,
    names: HashSet<String>,
}

/// Names the file in an error that knows only of "the input".
fn about(path: &Path) -> impl Fn(Error) -> Error {
    move |error| match error {
        Error::Io { action, path: name, source } if name == Path::new("the input") => {
            Error::Io { action, path: path.to_owned(), source }
        }
        other => target::at(path.display(), other),
    }
}

fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(|source| Error::Io { action: "open", path: path.to_owned(), source })
}

impl Member {
    fn partition(&self, name: &str) -> Option<&Partition> {
        self.partitions.iter().rfind(|partition| partition.column == name)
    }

    /// `options` without the columns that this file's folders stand for.
    fn options(&self, options: &Options) -> Options {
        let mut options = options.clone();
        options.csv.binding = Binding::Part;
        options.csv.columns.retain(|name| self.partition(name).is_none());
        options.csv.not_null.retain(|name| self.partition(name).is_none());
        options.csv.types.retain(|(name, _)| self.partition(name).is_none());
        options
    }
}

fn survey<'a>(
    tx: &Transaction,
    member: &'a Member,
    options: &Options,
    schema: &mut Schema<'a>,
) -> Result<Surveyed<'a>> {
    let file = open(&member.path)?;
    let format = detect(&file, &member.path, options)?;
    let mut columns = offer(tx, &file, format, &member.options(options))?;
    let wanted = &options.csv.columns;
    if !wanted.is_empty() {
        // With only partitions asked for, the file's own columns would all come along.
        if columns.iter().any(|column| !wanted.contains(&column.name)) {
            return Err(InvalidKind::Argument.error("--columns must name a column besides the partitions"));
        }
    } else if !schema.columns.is_empty() && !columns.iter().any(|column| schema.places.contains_key(&column.name)) {
        return Err(InvalidKind::Input.error("it has none of the columns of the files before it"));
    }
    let names: HashSet<String> = columns.iter().map(|column| column.name.clone()).collect();
    for Partition { column: name, .. } in &member.partitions {
        let is_wanted = wanted.is_empty() || wanted.contains(name);
        if is_wanted && columns.iter().all(|column| column.name != *name) {
            let stated = options.csv.types.iter().rfind(|(typed, _)| typed == name).map(|(_, stated)| stated.clone());
            let data_type = stated.or_else(|| member.partition(name)?.data_type());
            let is_typed = data_type.is_some();
            let column_type =
                ColumnType::new(data_type.unwrap_or(DataType::String), !options.csv.not_null.contains(name));
            columns.push(Offered { name: name.clone(), column_type, is_typed });
        }
    }
    columns.into_iter().try_for_each(|column| schema.add(column, &member.path))?;
    Ok(Surveyed { member, format, names })
}

/// Gives the columns that a file lacks as many rows as the others.
fn fill(tx: &mut Transaction, columns: &[Column<Value>], file: &Surveyed<'_>, len: u64) -> Result<()> {
    for column in columns.iter().filter(|column| !file.names.contains(column.name())) {
        let partition = file.member.partition(column.name());
        let value = partition.map_or(Ok(Value::Null), |it| it.value(&column.column_type().data_type));
        let rows = (len - tx.len(column)?) as usize;
        value
            .and_then(|value| tx.extend(column, std::iter::repeat_n(&value, rows)))
            .map_err(|error| target::at(format_args!("column {:?}", column.name()), error))?;
    }
    Ok(())
}

/// Adds the rows of all the files to the table of `tx`, or none.
pub fn import_several(
    tx: &mut Transaction,
    listing: &Listing,
    options: &Options,
    progress: &mut dyn FnMut(f64),
) -> Result<Transfer> {
    let mut schema = Schema::default();
    let files =
        listing.members.iter().map(|member| survey(tx, member, options, &mut schema).map_err(about(&member.path)));
    let files = files.collect::<Result<Vec<_>>>()?;
    let mut done = Transfer::new(0, vec![format!("files read as one table: {}", files.len())]);
    done.notes.extend(listing.notes.iter().cloned());
    if tx.columns().is_empty() {
        done.notes.append(&mut schema.notes);
    }
    schema.columns.sort_by_key(|column| options.csv.columns.iter().position(|name| *name == column.offered.name));
    let mut types = Vec::new();
    for United { offered: Offered { name, mut column_type, .. }, files: count, last_file } in schema.columns {
        if count < files.len() {
            let path = last_file.display();
            done.notes.push(format!("column {name:?} is in {path} but not in every file, and is null for the others"));
            column_type.nullable = true;
        }
        types.push((name, column_type));
    }
    target::all_or_nothing(tx, |tx| {
        let columns = Binding::Whole.columns(tx, &types)?;
        let first_row = tx.len(&columns[0])?;
        let all_bytes = files.iter().map(|file| file.member.bytes).sum::<u64>().max(1) as f64;
        let mut read_bytes = 0.0;
        let mut told = HashSet::new();
        for file in &files {
            let Member { path, bytes, .. } = file.member;
            let mut report = |share: f64| progress((read_bytes + share * *bytes as f64) / all_bytes);
            let own_options = file.member.options(options);
            let own = import_one(tx, &open(path)?, file.format, &own_options, &mut report).map_err(about(path))?;
            done.rows += own.rows;
            fill(tx, &columns, file, first_row + done.rows).map_err(about(path))?;
            read_bytes += *bytes as f64;
            let new_notes = own.notes.into_iter().filter(|note| told.insert(note.clone()));
            done.notes.extend(new_notes.map(|note| format!("{}: {note}", path.display())));
        }
        Ok(done)
    })
}
