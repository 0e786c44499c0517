//! Finds the delimiter and the header in the start of a file.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::evidence::is_plainly_text;
use super::options::ImportOptions;
use super::quoting::{DELIMITERS, Quoting};
use super::records::{Dialect, Record, Records};

/// The sample is read once for each delimiter, so it is small. It still holds some rows of the widest table.
pub(super) const SAMPLE_BYTES: u64 = 1 << 20;
const SAMPLE_RECORDS: usize = 500;
/// Fine enough that one row of the sample makes a difference.
const SHARE_STEPS: usize = 2 * SAMPLE_RECORDS;
/// What stands above a table is at most about a page.
const MAX_TITLE_RECORDS: usize = 50;

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub dialect: Dialect,
    /// The lines above the header.
    pub skip: u64,
    pub quoting: Quoting,
    /// Where a footer starts. The start of the file cannot show that.
    pub end_line: Option<u64>,
}

/// The sample as one delimiter reads it.
struct Reading {
    dialect: Dialect,
    rows: Vec<Record>,
    header: usize,
    /// The reader stopped at an error.
    broken: bool,
}

impl Reading {
    fn new(sample: &str, whole: bool, dialect: Dialect, skip: u64, find_header: bool) -> Self {
        let mut records = Records::new(sample.as_bytes(), dialect);
        let (mut rows, mut record) = (Vec::new(), Record::default());
        let mut more = records.skip_lines(skip).map(|()| true);
        while matches!(more, Ok(true)) && rows.len() < SAMPLE_RECORDS {
            more = records.read(&mut record);
            rows.extend(matches!(more, Ok(true)).then(|| record.clone()));
        }
        // The end of a partial sample cuts its last record short, or leaves a quote open.
        if !whole && matches!(more, Ok(false)) && rows.len() > 1 {
            rows.pop();
        }
        let first = rows.iter().position(|row| row.filled() > 0).unwrap_or(0);
        let header = first + if find_header { title_rows(&rows[first..]).unwrap_or(0) } else { 0 };
        Self { dialect, rows, header, broken: whole && more.is_err() }
    }

    fn score(&self) -> Option<Score> {
        let width = self.rows.get(self.header).map(Record::len).filter(|&width| width > 1)?;
        let rows = || self.rows.iter().filter(|row| row.filled() > 0);
        let fitting = rows().filter(|row| row.len() == width).count();
        let stray = rows().flat_map(Record::cells).filter(|cell| !cell.quoted && cell.text.contains('"')).count();
        let all = rows().count() + usize::from(self.broken);
        Some(Score { fitting_share: fitting * SHARE_STEPS / all.max(1), stray_quotes: Reverse(stray) })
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

/// How many of `rows` are a title above the header. When in doubt there is none, and a ragged row is reported.
fn title_rows(rows: &[Record]) -> Option<usize> {
    let mut widths = BTreeMap::new();
    for row in rows.iter().filter(|row| row.filled() > 0) {
        *widths.entry(row.len()).or_insert(0) += 1;
    }
    let (width, _) = widths.into_iter().max_by_key(|&(_, count)| count)?;
    let is_blank = |row: &Record| row.filled() == 0;
    if rows[0].len() == width && (rows[0].filled() * 2 > width || width == 2 && !rows.get(1).is_some_and(is_blank)) {
        return None;
    }
    let header = rows.iter().take(MAX_TITLE_RECORDS).position(|row| row.len() == width && row.filled() * 2 > width)?;
    let above = &rows[..header];
    let all_text = |row: &Record| row.cells().all(|cell| cell.text.is_empty() || is_plainly_text(cell.text));

    let set_apart = above.last().is_some_and(|row| is_blank(row) || row.cell(0).text.starts_with('#'));
    let sparse = above.iter().all(|row| row.filled() <= 1 || row.len() == width);
    // A header with gaps also looks sparse. It is a title only if the next row is more like a header than data.
    let unlike_data = rows[0].len() != width || rows.get(header + 1).is_some_and(|row| !all_text(row));
    let names = all_text(&rows[header]);
    (set_apart && (sparse || names) || sparse && names && unlike_data).then_some(header)
}

/// `whole` says that the sample is the entire file.
pub(super) fn sniff(sample: &str, whole: bool, options: &ImportOptions) -> Layout {
    // Excel takes the delimiter from a first line such as `sep=;`.
    let declared = match sample.as_bytes() {
        [b's', b'e', b'p', b'=', delimiter, b'\r' | b'\n', ..] if DELIMITERS.contains(delimiter) => Some(*delimiter),
        _ => None,
    };
    let skip = options.skip_lines.unwrap_or(declared.is_some().into());
    let read = |delimiter| {
        let dialect = Dialect { delimiter, quotes: !options.no_quotes, trim: !options.no_trim };
        Reading::new(sample, whole, dialect, skip, options.skip_lines.is_none() && !options.no_header)
    };
    let reading = match options.delimiter.or(declared) {
        Some(delimiter) => read(delimiter),
        None => {
            let scored = DELIMITERS.into_iter().map(read).filter_map(|reading| Some((reading.score()?, reading)));
            scored.max_by_key(|(score, _)| *score).map_or_else(|| read(b','), |(_, reading)| reading)
        }
    };
    let Reading { dialect, rows, header, .. } = reading;
    match &rows[header..] {
        [] => Layout { dialect, skip, quoting: Quoting::Minimal, end_line: None },
        [names, data @ ..] => Layout {
            dialect,
            skip: if options.no_header { skip } else { names.line - 1 },
            quoting: Quoting::of(names, if options.no_header { &rows[header..] } else { data }, dialect.delimiter),
            end_line: None,
        },
    }
}
