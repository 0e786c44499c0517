//! Times each operation of a contender, and holds its answers to the source data.

use std::path::Path;
use std::time::Instant;

use tempfile::TempDir;

use crate::Result;
use crate::contenders::{Database, Fsst, Reader, Sink};
use crate::data::{Datum, Kind, Table};
use crate::settings::Operation::{self, Cell, Growth, Load, Reopen, Row, Scan, Size, Update};
use crate::settings::Settings;
use crate::work::{MAX_TRIES, Work};

/// The measuring of one table.
pub struct Run<'a> {
    pub settings: &'a Settings,
    pub table: &'a Table,
    /// The positions of the columns to measure.
    pub columns: &'a [usize],
    pub work: &'a Work,
}

pub struct Figure {
    pub contender: &'static str,
    pub operation: Operation,
    /// `None` stands for the whole table.
    pub column: Option<usize>,
    /// Bytes for a size, a factor for growth, and else nanoseconds for each row, or each reopening.
    pub cost: f64,
}

/// Takes answers, and only keeps the compiler from leaving them out.
struct Discard;

impl Sink for Discard {
    const LOOKS: bool = false;

    #[inline]
    fn take(&mut self, datum: Datum<'_>) {
        // A store that answers with a pointer has not yet paid for the load behind it.
        if let Datum::Text(text) = datum {
            std::hint::black_box((text.first().copied(), text.last().copied()));
        }
        std::hint::black_box(datum);
    }
}

/// Holds answers to the right ones, in order.
struct Check<I> {
    expected: I,
    first_wrong: Option<String>,
}

impl<'a, I: Iterator<Item = Datum<'a>>> Sink for Check<I> {
    const LOOKS: bool = true;

    fn take(&mut self, found: Datum<'_>) {
        let expected = self.expected.next();
        if !expected.is_some_and(|expected| expected.is_answered_by(found)) {
            self.first_wrong.get_or_insert_with(|| format!("found {found:?} where the source has {expected:?}"));
        }
    }
}

fn check<'a, I>(what: &str, expected: I, read: impl FnOnce(&mut Check<I>) -> Result<()>) -> Result<()>
where
    I: Iterator<Item = Datum<'a>>,
{
    let mut check = Check { expected, first_wrong: None };
    read(&mut check)?;
    let wrong = check.first_wrong.or(check.expected.next().map(|_| "gave too few values".into()));
    wrong.map_or(Ok(()), |wrong| Err(format!("{what} {wrong}").into()))
}

fn nanoseconds(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_nanos() as f64)
}

fn folder_bytes(folder: &Path) -> Result<f64> {
    std::fs::read_dir(folder)?.map(|entry| Ok(entry?.metadata()?.len() as f64)).sum()
}

fn loaded<D: Database>(table: &Table) -> Result<TempDir> {
    let folder = tempfile::tempdir()?;
    D::load(table, folder.path())?;
    Ok(folder)
}

/// One contender's measurements of one table.
struct Trial<'a> {
    run: &'a Run<'a>,
    contender: &'static str,
    figures: Vec<Figure>,
}

impl Trial<'_> {
    fn wants(&self, operations: &[Operation]) -> bool {
        self.run.settings.wants(operations)
    }

    fn note(&mut self, operation: Operation, column: Option<usize>, cost: f64) {
        self.figures.push(Figure { contender: self.contender, operation, column, cost });
    }

    /// The least of the times that some tries give, since noise only ever adds time.
    fn best(&self, mut attempt: impl FnMut(usize) -> Result<f64>) -> Result<f64> {
        let start = Instant::now();
        let mut best = attempt(0)?;
        for number in (1..MAX_TRIES).take_while(|_| start.elapsed().as_secs_f64() < self.run.settings.retry_seconds) {
            best = best.min(attempt(number)?);
        }
        Ok(best)
    }

    /// The time for each random row.
    fn probe(&self, read: impl Fn(&[u64]) -> Result<()>) -> Result<f64> {
        let probes = &self.run.work.probes;
        Ok(self.best(|number| nanoseconds(|| read(&probes[number + 1])))? / probes[0].len() as f64)
    }

    /// Times the load of `table`, and gives the folder of the last try.
    fn load<D: Database>(&mut self, table: &Table, column: Option<usize>) -> Result<TempDir> {
        if !self.wants(&[Load]) {
            return loaded::<D>(table);
        }
        let mut folder = tempfile::tempdir()?;
        let time = self.best(|_| {
            folder = tempfile::tempdir()?;
            nanoseconds(|| D::load(table, folder.path()))
        })?;
        self.note(Load, column, time / table.len() as f64);
        Ok(folder)
    }

    /// The checked scan comes first, and warms the file for the rest.
    fn read_column(&mut self, reader: &impl Reader, position: usize) -> Result<()> {
        let column = &self.run.table.columns[position];
        check(&format!("a scan of {}", column.name), column.iter(), |sink| reader.scan(position, sink))?;
        if self.wants(&[Scan]) {
            let time = self.best(|_| nanoseconds(|| reader.scan(position, &mut Discard)))?;
            self.note(Scan, Some(position), time / self.run.table.len() as f64);
        }
        if self.wants(&[Cell]) {
            let rows = &self.run.work.probes[0];
            let expected = rows.iter().map(|&row| column.get(row as usize));
            check(&format!("a read of {}", column.name), expected, |sink| reader.cells(position, rows, sink))?;
            let time = self.probe(|rows| reader.cells(position, rows, &mut Discard))?;
            self.note(Cell, Some(position), time);
        }
        Ok(())
    }

    fn read_rows(&mut self, database: &impl Database) -> Result<()> {
        let columns = &self.run.table.columns;
        (0..columns.len()).try_for_each(|position| database.scan(position, &mut Discard))?;
        let rows = &self.run.work.probes[0];
        let expected = rows.iter().flat_map(|&row| columns.iter().map(move |column| column.get(row as usize)));
        check("a read of whole rows", expected, |sink| database.rows(rows, sink))?;
        let time = self.probe(|rows| database.rows(rows, &mut Discard))?;
        self.note(Row, None, time);
        Ok(())
    }

    fn update(&mut self, database: &mut impl Database, position: usize) -> Result<()> {
        let Work { rows, commit_rows, values, .. } = self.run.work;
        let values = &values.columns[position];
        let time = nanoseconds(|| {
            for first in (0..rows.len()).step_by(*commit_rows) {
                let part = first..first + commit_rows;
                database.commit(position, &rows[part.clone()], values, part)?;
            }
            database.checkpoint()
        })?;
        self.note(Update, Some(position), time / rows.len() as f64);
        let mut expected: Vec<_> = self.run.table.columns[position].iter().collect();
        rows.iter().zip(values.iter()).for_each(|(&row, value)| expected[row as usize] = value);
        check(&format!("after updates, {}", values.name), expected.into_iter(), |sink| database.scan(position, sink))
    }

    /// The time to open `alone`, which is one column of the table, update a cell, and close it. Only
    /// updates that change their cell count, since SQLite writes nothing for another. There may be too few.
    fn reopen<D: Database>(&self, alone: &Table, folder: &Path, position: usize) -> Result<Option<f64>> {
        let values = &self.run.work.values.columns[position];
        let row_of = |at: usize| self.run.work.rows[at] % alone.len() as u64;
        let is_change = |&at: &usize| !alone.columns[0].get(row_of(at) as usize).is_answered_by(values.get(at));
        let changes: Vec<usize> = (0..self.run.work.rows.len()).filter(is_change).take(MAX_TRIES).collect();
        if changes.len() < MAX_TRIES {
            return Ok(None);
        }
        let best = self.best(|number| {
            let at = changes[number];
            let rows = [row_of(at)];
            let time = nanoseconds(|| {
                let mut database = D::open(alone, folder)?;
                database.commit(0, &rows, values, at..at + 1)?;
                database.close()
            })?;
            let database = D::open(alone, folder)?;
            let expected = std::iter::once(values.get(at));
            check(&format!("after reopening, {}", values.name), expected, |sink| database.cells(0, &rows, sink))?;
            database.close().map(|()| time)
        });
        best.map(Some)
    }

    /// What is measured on a file of one column.
    fn column_alone<D: Database>(&mut self, position: usize) -> Result<()> {
        let table = self.run.table;
        let alone = table.part(position, table.len())?;
        let folder = self.load::<D>(&alone, Some(position))?;
        if self.wants(&[Size]) {
            let overhead = folder_bytes(loaded::<D>(&table.part(position, 1)?)?.path())?;
            self.note(Size, Some(position), folder_bytes(folder.path())? - overhead);
        }
        if self.wants(&[Reopen, Growth]) {
            let tenth = table.part(position, table.len().div_ceil(10))?;
            let small = self.reopen::<D>(&tenth, loaded::<D>(&tenth)?.path(), position)?;
            let large = self.reopen::<D>(&alone, folder.path(), position)?;
            if let (Some(small), Some(large)) = (small, large) {
                self.note(Reopen, Some(position), large);
                self.note(Growth, Some(position), large / small);
            }
        }
        Ok(())
    }
}

pub fn database<D: Database>(run: &Run<'_>) -> Result<Vec<Figure>> {
    let mut trial = Trial { run, contender: D::NAME, figures: Vec::new() };
    let folder = trial.load::<D>(run.table, None)?;
    trial.note(Size, None, folder_bytes(folder.path())?);
    let mut database = D::open(run.table, folder.path())?;
    run.columns.iter().try_for_each(|&position| trial.read_column(&database, position))?;
    if trial.wants(&[Row]) {
        trial.read_rows(&database)?;
    }
    if trial.wants(&[Update]) {
        run.columns.iter().try_for_each(|&position| trial.update(&mut database, position))?;
    }
    database.close()?;
    if trial.wants(&[Size, Load, Reopen, Growth]) {
        run.columns.iter().try_for_each(|&position| trial.column_alone::<D>(position))?;
    }
    Ok(trial.figures)
}

pub fn fsst(run: &Run<'_>) -> Result<Vec<Figure>> {
    let mut trial = Trial { run, contender: Fsst::NAME, figures: Vec::new() };
    for &position in run.columns.iter().filter(|&&position| run.table.columns[position].kind == Kind::Text) {
        let column = &run.table.columns[position];
        if trial.wants(&[Load]) {
            let build = || {
                std::hint::black_box(Fsst::new(column));
                Ok(())
            };
            let time = trial.best(|_| nanoseconds(build))?;
            trial.note(Load, Some(position), time / run.table.len() as f64);
        }
        let fsst = Fsst::new(column);
        trial.note(Size, Some(position), fsst.size_bytes() as f64);
        trial.read_column(&fsst, position)?;
    }
    Ok(trial.figures)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_a_missing_or_a_spare_answer_fails_the_check() {
        let passes = |answers: &[i64]| {
            let expected = [1, 2].into_iter().map(Datum::Integer);
            let read = |sink: &mut Check<_>| {
                answers.iter().for_each(|&answer| sink.take(Datum::Integer(answer)));
                Ok(())
            };
            check("a read", expected, read).is_ok()
        };
        assert!(passes(&[1, 2]));
        assert!(!passes(&[1, 3]) && !passes(&[1]) && !passes(&[1, 2, 2]));
    }
}
