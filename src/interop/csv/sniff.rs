//! Finds the layout of a table in the start of its file.

use std::cmp::Reverse;
use std::ops::Range;

use super::advice::{listed, quoted_line};
use super::head::{is_all_text, is_typed};
use super::layout::{Layout, Widths};
use super::options::ImportOptions;
use super::quoting::{DELIMITERS, Quoting};
use super::records::{Dialect, NO_DELIMITER, Record, Records};
use super::single::{self, LoneLine};
use super::title::title_rows;
use super::{header, uneven};
use crate::interop::text::excerpt;
use crate::{InvalidKind, Result};

/// The sample is read once for each delimiter, so it is small. It still holds some rows of the widest table.
pub(super) const SAMPLE_BYTES: u64 = 1 << 20;
const SAMPLE_RECORDS: usize = 500;
/// Fine enough that one row of the sample makes a difference.
const SHARE_STEPS: usize = 2 * SAMPLE_RECORDS;

/// The start of a file.
pub(super) struct Sample {
    pub text: String,
    pub is_whole_file: bool,
}

impl Sample {
    /// Excel takes the delimiter from a first line such as `sep=;`.
    fn declared_delimiter(&self) -> Option<u8> {
        match self.text.as_bytes() {
            [b's', b'e', b'p', b'=', delimiter, b'\r' | b'\n', ..] => {
                Some(*delimiter).filter(|d| DELIMITERS.contains(d))
            }
            _ => None,
        }
    }

    /// Quotes those of `lines` that have something in them, if any has.
    fn quote(&self, lines: Range<u64>, delimiter: u8) -> Option<String> {
        let all = self.text.lines().flat_map(|line| line.split('\r'));
        let trimmed = all.map(|text| text.trim_end_matches([char::from(delimiter), ' ']));
        let numbered = (1..lines.end).zip(trimmed).filter(|(line, text)| lines.contains(line) && !text.is_empty());
        Some(listed(numbered.map(|(line, text)| quoted_line(line, text.chars())))).filter(|list| !list.is_empty())
    }
}

pub(super) struct Sniffed {
    pub layout: Layout,
    /// The first rows of data, each as wide as the table. In a small file the footer may be among them.
    pub head: Vec<Record>,
    pub notes: Vec<String>,
}

/// The sample as one delimiter reads it.
struct Reading {
    dialect: Dialect,
    /// The lines above `rows`.
    skip: u64,
    rows: Vec<Record>,
    header: usize,
    /// The reader stopped at an error.
    broken: bool,
}

impl Reading {
    fn new(sample: &Sample, delimiter: u8, skip: u64, options: &ImportOptions) -> Self {
        let dialect = Dialect {
            delimiter,
            quotes: !options.no_quotes,
            trim: !options.no_trim,
            escapes: options.backslash_escapes,
        };
        let mut records = Records::new(sample.text.as_bytes(), dialect);
        let mut rows = Vec::new();
        let mut record = Record::default();
        let mut more = records.skip_lines(skip).map(|()| true);
        while matches!(more, Ok(true)) && rows.len() < SAMPLE_RECORDS {
            more = records.read(&mut record);
            rows.extend(matches!(more, Ok(true)).then(|| record.clone()));
        }
        // The end of a partial sample cuts its last record short, or leaves a quote open.
        if !sample.is_whole_file && matches!(more, Ok(false)) && rows.len() > 1 {
            rows.pop();
        }
        let first = rows.iter().position(|row| row.filled() > 0).unwrap_or(0);
        let may_have_title = options.skip_lines.is_none() && !options.no_header;
        let header = first + may_have_title.then(|| title_rows(&rows[first..], delimiter)).flatten().unwrap_or(0);
        Self { dialect, skip, rows, header, broken: sample.is_whole_file && more.is_err() }
    }

    fn score(&self) -> Option<Score> {
        let width = self.rows.get(self.header).map(Record::len).filter(|&width| width > 1)?;
        let rows = || self.rows.iter().filter(|row| row.filled() > 0);
        let fitting = rows().filter(|row| row.len() == width).count();
        let stray = rows().flat_map(Record::cells).filter(|cell| !cell.quoted && cell.text.contains('"')).count();
        let all = rows().count() + usize::from(self.broken);
        Some(Score { fitting_share: fitting * SHARE_STEPS / all.max(1), stray_quotes: Reverse(stray) })
    }

    /// By the delimiter that makes the rows most alike.
    fn best(sample: &Sample, skip: u64, options: &ImportOptions) -> Self {
        let read = |delimiter| Self::new(sample, delimiter, skip, options);
        let scored = DELIMITERS.into_iter().map(read).filter_map(|reading| Some((reading.score()?, reading)));
        // R puts spaces between cells. Only the quotes around its names tell that from a single column.
        let is_spaced = |reading: &Self| {
            reading.rows.first().is_some_and(|names| names.len() > 1 && names.cells().all(|name| name.quoted))
        };
        let best = scored.max_by_key(|(score, _)| *score).map(|(_, reading)| reading);
        best.or_else(|| Some(read(b' ')).filter(is_spaced)).unwrap_or_else(|| read(b','))
    }

    /// Reads each line as one value instead, if that is what they are.
    fn or_single_column(self, sample: &Sample, options: &ImportOptions, notes: &mut Vec<String>) -> Result<Self> {
        let is_lone = |&place: &usize| self.rows.get(place).is_some_and(|row| row.len() == 1 && row.filled() == 1);
        let Some(place) = [self.header, self.header.saturating_sub(1)].into_iter().find(is_lone) else {
            return Ok(self);
        };
        let (line, text) = (self.rows[place].line, self.rows[place].cell(0).text);
        let delimiter = self.dialect.delimiter;
        let unsplit = Self::new(sample, NO_DELIMITER, line - 1, options);
        let Some(lines) = unsplit.rows.get(1..).filter(|lines| !lines.is_empty() && !unsplit.broken) else {
            return Ok(self);
        };
        let verdict = match place < self.header {
            true => single::above_header(text, &self.rows[self.header..], lines, delimiter),
            false if single::has_delimiters_in_values(lines, delimiter) => LoneLine::Header,
            false => LoneLine::Title,
        };
        let text = excerpt(text);
        let as_title = format!("if it is a title above a table, use --skip-lines {line}");
        let above = if line > 1 { format!(" --skip-lines {}", line - 1) } else { String::new() };
        let as_header = format!("if it is the header of a single column, use --single-column{above}");
        match verdict {
            LoneLine::Title => {}
            LoneLine::LikelyTitle => notes.push(format!("{text} on line {line} was taken as a title; {as_header}")),
            LoneLine::Header => {
                let other = if place < self.header { format!("; {as_title}") } else { String::new() };
                notes.push(format!("{text} on line {line} was taken as the header of a single column{other}"));
                return Ok(unsplit);
            }
            LoneLine::Unclear => {
                let message =
                    format!("line {line} has only {text}, and later lines have more: {as_header}; {as_title}");
                return Err(InvalidKind::Input.error(message));
            }
        }
        Ok(self)
    }
}

/// Greater is better, and the first field counts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    /// Of the rows that are as wide as the header, in `SHARE_STEPS`.
    fitting_share: usize,
    /// The bare cells that have a quote in them.
    stray_quotes: Reverse<usize>,
}

pub(super) fn sniff(sample: &Sample, options: &ImportOptions) -> Result<Sniffed> {
    let declared = sample.declared_delimiter();
    let skip = options.skip_lines.unwrap_or(declared.is_some().into());
    let mut notes = Vec::new();
    let reading = match options.single_column.then_some(NO_DELIMITER).or(options.delimiter).or(declared) {
        Some(delimiter) => Reading::new(sample, delimiter, skip, options),
        None if options.no_header => Reading::best(sample, skip, options),
        None => Reading::best(sample, skip, options).or_single_column(sample, options, &mut notes)?,
    };
    let layout = Layout {
        dialect: reading.dialect,
        quoting: Quoting::Minimal,
        skip: reading.skip,
        header_rows: options.header_rows.map_or(1, usize::from),
        skip_after_header: options.skip_after_header,
        has_row_names: options.row_names,
        widths: if options.ragged_rows { Widths::ANY } else { Widths::default() },
        end_line: None,
    };
    let mut sniffed = Sniffed { layout, head: Vec::new(), notes };
    if options.no_header {
        sniffed.take_rows(&reading.rows[reading.header..], sample, options);
    } else if reading.header < reading.rows.len() {
        sniffed.take_table(&reading, sample, options);
    }
    Ok(sniffed)
}

fn filled_rows(rows: &[Record], from_line: u64) -> Vec<Record> {
    rows.iter().filter(|row| row.line >= from_line && row.filled() > 0).cloned().collect()
}

impl Sniffed {
    /// For a table with no header.
    fn take_rows(&mut self, rows: &[Record], sample: &Sample, options: &ImportOptions) {
        self.note_title(sample, options);
        if let Some(first) = rows.first() {
            self.layout.quoting = Quoting::of(first, rows, self.layout.dialect.delimiter);
            self.head = filled_rows(rows, 0);
            self.head.retain_mut(|row| self.layout.widths.fit(row, first.len()));
        }
    }

    fn take_table(&mut self, reading: &Reading, sample: &Sample, options: &ImportOptions) {
        let Reading { rows, dialect: Dialect { delimiter, .. }, .. } = reading;
        let first = header::first_of(rows, reading.header, self.layout.header_rows);
        self.layout.skip = rows[first].line - 1;
        self.note_title(sample, options);

        let may_guess_rows = options.header_rows.is_none() && options.skip_after_header == 0;
        if may_guess_rows {
            self.guess_second_row(rows, first);
        }
        let (names, below) = rows[first..].split_at(self.layout.header_rows.min(rows.len() - first));
        let next_line = below.first().map_or(u64::MAX, |row| row.line);
        let data_line = next_line.saturating_add(options.skip_after_header);
        if let Some(lines) = sample.quote(next_line..data_line, *delimiter) {
            self.notes.push(format!("left out under the header: {lines}"));
        }

        let mut data = filled_rows(below, data_line);
        self.guess_widths(&header::names(names, false), &data, options);
        let names = header::names(names, self.layout.has_row_names);
        data.retain_mut(|row| self.layout.widths.fit(row, names.len()));
        self.layout.quoting = Quoting::of(&names, &data, *delimiter);
        self.head = data;
        if may_guess_rows {
            self.guess_units(below, sample);
        }
    }

    fn note_title(&mut self, sample: &Sample, options: &ImportOptions) {
        let Layout { skip, dialect, .. } = self.layout;
        let Some(lines) = sample.quote(1..skip.saturating_add(1), dialect.delimiter) else { return };
        let flag = if options.skip_lines.is_none() { "; --skip-lines sets how many lines" } else { "" };
        self.notes.push(format!("left out above the table: {lines}{flag}"));
    }

    /// Looks above and under `rows[first]` for another row of names.
    fn guess_second_row(&mut self, rows: &[Record], first: usize) {
        let top = &rows[first];
        let join_from = |line: u64| match line {
            1 => "--header-rows 2".to_owned(),
            _ => format!("--skip-lines {} --header-rows 2", line - 1),
        };
        if let Some(above) = rows[..first].last().filter(|above| header::names_groups(above, top)) {
            self.notes.push(format!("if line {} is part of the header, use {}", above.line, join_from(above.line)));
        }
        let Some(next) = rows.get(first + 1).filter(|next| next.filled() > 0) else { return };
        let data = filled_rows(&rows[first + 2..], 0);
        if header::is_second_row(top, next, &data) {
            self.layout.header_rows = 2;
            let (top, next) = (top.line, next.line);
            self.notes
                .push(format!("lines {top} and {next} were joined to make the header; --header-rows 1 parts them"));
        } else if header::is_incomplete(top) && next.len() == top.len() && !data.is_empty() {
            let lacks_label = next.cell(0).text.is_empty() && data.iter().all(|row| !row.cell(0).text.is_empty());
            if lacks_label || is_all_text(next) && data.iter().flat_map(Record::cells).any(|cell| is_typed(cell.text)) {
                self.notes.push(format!("if line {} is part of the header, use {}", next.line, join_from(top.line)));
            }
        }
    }

    fn guess_widths(&mut self, names: &Record, data: &[Record], options: &ImportOptions) {
        if options.ragged_rows || options.row_names {
            return;
        }
        let Self { layout, notes, .. } = self;
        let delimiter = layout.dialect.delimiter;
        let spare_cells = uneven::spare_cells(names.len(), data);
        let is_ever_filled = data.iter().any(|row| row.len() == names.len() + 1 && row.used_len() == row.len());
        let ends_in_spare_cell = names.len() > 1 && names.used_len() == names.len() - 1;
        if is_ever_filled && uneven::has_row_names(names, data, delimiter) {
            layout.has_row_names = true;
            notes.push("the rows have one cell more than the header, so the first was taken as the row's name".into());
        } else if spare_cells > 0 {
            layout.widths.spare_cells = spare_cells;
            notes.push("the rows end in more delimiters than the header; the empty cells there were left out".into());
        } else if ends_in_spare_cell && data.first().is_some_and(|row| row.len() == names.used_len()) {
            layout.widths.fewest_cells = Some(names.used_len());
        } else if let Some(short) = uneven::first_short_row(names.len(), data, delimiter) {
            layout.widths.fewest_cells = Some(uneven::FEWEST_GUESSED_CELLS);
            notes.push(format!("short rows, such as that on line {}, were filled with nulls at their end", short.line));
        }
    }

    /// `below` is all that follows the header.
    fn guess_units(&mut self, below: &[Record], sample: &Sample) {
        let Some(place) = below.iter().position(|row| row.filled() > 0) else { return };
        let ([units, data @ ..], Some(after)) = (self.head.as_slice(), below.get(place + 1)) else { return };
        // A row of totals has text in a typed column too.
        let data = &data[..data.len().div_ceil(2)];
        if units.line == below[place].line && header::is_units(units, data, self.layout.quoting) {
            let lines = sample.quote(units.line..after.line, self.layout.dialect.delimiter).unwrap_or_default();
            self.notes.push(format!(
                "left out as a row of units: {lines}; --skip-after-header 0 keeps it as data, \
                 and --header-rows {} adds it to the names",
                self.layout.header_rows + place + 1
            ));
            self.layout.skip_after_header = after.line - below[0].line;
            self.head.remove(0);
        }
    }
}
