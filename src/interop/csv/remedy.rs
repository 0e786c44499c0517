//! Tries other readings of a file that the usual one does not fit.
//!
//! One that leaves no doubt is taken, with a note. The others are advised, each only after it has read the whole file.

use super::options::ImportOptions;
use super::quoting::Quoting;
use super::reading::{Found, attempt};
use super::records::{Cause, Ragged, Swallowed, Unreadable};
use super::source::Source;
use super::survey::Surveyed;
use crate::interop::signs::starts_with_object;
use crate::{Error, InvalidKind, Result, Transaction};

/// A row of another width this close to the header may be the true header.
const NEAR_TOP_LINES: u64 = 2;
/// With fewer, one comma in each line of a quoted text is enough to make it look like rows.
const TELLING_COLUMNS: usize = 3;

struct Tries<'a, 'b> {
    source: &'a mut Source<'b>,
    tx: &'a Transaction,
    options: &'a ImportOptions,
}

/// The first pass.
pub(super) fn settle(source: &mut Source<'_>, tx: &Transaction, options: &ImportOptions) -> Result<Found> {
    let outcome = attempt(source, tx, options);
    let mut tries = Tries { source, tx, options };
    match outcome {
        Ok(found) => match found.survey.swallowed.filter(|_| !options.quotes) {
            Some(swallowed) => tries.doubt_quotes(found, swallowed),
            None => Ok(found),
        },
        Err(Unreadable { error, cause: Cause::BadQuote }) => tries.remedy(&error, None),
        Err(Unreadable { error, cause: Cause::Ragged(ragged) }) => tries.remedy(&error, Some(ragged)),
        Err(Unreadable { error, .. }) => Err(error),
    }
}

fn is_typed(column: &Surveyed) -> bool {
    column.evidence.values > 0 && column.evidence.texts == 0
}

impl Tries<'_, '_> {
    /// The reading with one more option, if there is one.
    fn with(&mut self, change: impl FnOnce(&mut ImportOptions)) -> Option<Found> {
        let mut options = self.options.clone();
        change(&mut options);
        options.check().ok()?;
        attempt(self.source, self.tx, &options).ok()
    }

    /// Quotes stay in the cells then, so a file that has them around its names is not read rightly.
    fn without_quotes(&mut self) -> Option<Found> {
        let is_wrapped = |column: &Surveyed| column.name.starts_with('"');
        self.with(|options| options.no_quotes = true).filter(|found| !found.survey.columns.iter().any(is_wrapped))
    }

    /// For a file in which a quoted cell spans lines that are whole rows. Two stray quotes would do that.
    fn doubt_quotes(&mut self, mut quoted: Found, swallowed: Swallowed) -> Result<Found> {
        let Swallowed { first_line, last_line, column } = swallowed;
        let name = quoted.survey.columns.iter().find(|surveyed| surveyed.index == column);
        let place = name.map_or(format!("cell {}", column + 1), |surveyed| format!("column {:?}", surveyed.name));
        let doubt = format!("{place}: quotes join lines {first_line} to {last_line}, each of which is a whole row");
        let has_tabs = quoted.layout.dialect.delimiter == b'\t';
        let bare = if quoted.layout.quoting == Quoting::Minimal { self.without_quotes() } else { None };
        let Some(mut bare) = bare else {
            quoted.notes.extend(has_tabs.then(|| format!("{doubt}; they were read as one")));
            return Ok(quoted);
        };
        let pairs = || quoted.survey.columns.iter().zip(&bare.survey.columns);
        if pairs().any(|(quoted, bare)| is_typed(quoted) && !is_typed(bare)) {
            return Ok(quoted);
        }
        let has_values = pairs().any(|(_, bare)| is_typed(bare));
        if has_tabs && has_values {
            bare.notes
                .push(format!("{doubt}, so quotes were read as ordinary characters; --quotes makes them one row"));
            Ok(bare)
        } else if has_tabs || has_values && pairs().count() >= TELLING_COLUMNS {
            Err(InvalidKind::Input.error(format!("{doubt}; if they are rows, use --no-quotes; if not, use --quotes")))
        } else {
            quoted.notes.push(format!("{doubt}; they were read as one, and --no-quotes reads them as rows"));
            Ok(quoted)
        }
    }

    /// For a file with a `ragged` row, or else with a quote out of place.
    fn remedy(&mut self, error: &Error, ragged: Option<Ragged>) -> Result<Found> {
        let sample = self.source.sample()?.text;
        if starts_with_object(sample.as_bytes()) && self.options.delimiter.is_none() {
            return Err(InvalidKind::Input.error("this is not CSV: it is JSON"));
        }
        let mut advice = Vec::new();
        if !self.options.backslash_escapes
            && ragged.is_none_or(|ragged| ragged.has_backslash)
            && let Some(mut found) = self.with(|options| options.backslash_escapes = true)
        {
            // These may as well be parts of a path, such as C:\new.
            if ![r"\n", r"\r", r"\t"].iter().any(|escape| sample.replace(r"\\", "").contains(escape)) {
                found.notes.push(r#"backslashes were read as escapes, as in \" (--backslash-escapes)"#.into());
                return Ok(found);
            }
            advice.push(r#"if \" is a quote and \n a line break in this file, use --backslash-escapes"#.to_owned());
        }
        if ragged.is_none_or(|ragged| ragged.has_quotes)
            && let Some(mut found) = self.without_quotes()
        {
            // Most programs that write tabs know no quotes, and those that do write a quote twice.
            if found.layout.dialect.delimiter == b'\t' && advice.is_empty() && !sample.contains("\"\"") {
                found.notes.push(format!("{error}, so quotes were read as ordinary characters (--no-quotes)"));
                return Ok(found);
            }
            advice.push("if quotes are ordinary characters in this file, use --no-quotes".into());
        }
        match ragged {
            Some(ragged) => self.advise_on_width(ragged, &mut advice),
            None if advice.is_empty() => advice.push("a quote inside quotes must be written twice".into()),
            None => {}
        }
        Err(InvalidKind::Input.error(format!("{error}; {}", advice.join("; "))))
    }

    fn advise_on_width(&mut self, ragged: Ragged, advice: &mut Vec<String>) {
        let Ragged { line, header_line, cells, width, rows_to_end, .. } = ragged;
        let is_near_top = line <= header_line + NEAR_TOP_LINES;
        if width == 1 && self.with(|options| options.single_column = true).is_some() {
            advice.push("if each line is one value, use --single-column".into());
        }
        if cells == width + 1 && is_near_top && self.with(|options| options.row_names = true).is_some() {
            advice.push("if each row starts with a name that the header lacks, use --row-names".into());
        }
        if self.with(|options| options.ragged_rows = true).is_some() {
            let what = if cells < width { "lack empty cells" } else { "have empty cells too many" };
            advice.push(format!("if rows {what} at their end, use --ragged-rows"));
        }
        if let Some(rows) = rows_to_end {
            advice.push(format!("if the table ends before it, use --skip-footer {rows}"));
        }
        if is_near_top && cells > width && self.with(|options| options.skip_lines = Some(line - 1)).is_some() {
            advice.push(format!("if it is the header, use --skip-lines {}", line - 1));
        }
        if advice.is_empty() {
            advice.push(match cells > width {
                true => "a cell that has the delimiter in it must be in quotes".into(),
                false => "a cell that has a line break in it must be in quotes".into(),
            });
        }
    }
}
