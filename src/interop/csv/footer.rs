//! Finds the rows under a table: its totals, its source, or the end of a code block.

use std::collections::VecDeque;

use super::advice::listed;
use super::amounts;
use super::evidence::is_plainly_text;
use super::head::is_typed_column;
use super::layout::Layout;
use super::options::{DecimalMark, ImportOptions};
use super::quoting::Quoting;
use super::records::{Record, Unreadable};
use super::source::Source;
use super::words;

/// What stands under a table is at most about a page.
const MAX_GUESSED_ROWS: usize = 50;
/// A longer row is no remark, so it need not be kept.
const MAX_REMARK_BYTES: usize = 64 << 10;
/// Text of this many words is a sentence, and no name.
const SENTENCE_WORDS: usize = 5;
/// A total may differ from the sum by this share, as the cells above it may have been rounded.
const ROUNDING_SHARE: f64 = 0.002;
const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];

pub(super) struct Footer {
    pub first_line: u64,
    /// Each row that is not blank, as a note quotes it.
    rows: Vec<String>,
}

impl Footer {
    /// The last `count` rows that are not blank, if there is any.
    pub fn stated(
        source: &mut Source<'_>,
        layout: &Layout,
        options: &ImportOptions,
        count: u64,
    ) -> Result<Option<Self>, Unreadable> {
        let mut rows = source.rows(layout, options)?;
        let mut record = Record::default();
        let mut lines = VecDeque::new();
        while rows.read_row(&mut record)? {
            if record.filled() > 0 {
                lines.push_back(record.line);
            }
            if lines.len() as u64 > count {
                lines.pop_front();
            }
        }
        let Some(&first_line) = lines.front() else { return Ok(None) };
        drop(rows);
        let mut rows = source.rows(layout, options)?;
        let mut footer = Self { first_line, rows: Vec::new() };
        while rows.read_row(&mut record)? {
            if record.line >= first_line && record.filled() > 0 {
                let is_shown = footer.rows.len() < super::advice::MAX_QUOTED_LINES;
                footer.rows.push(if is_shown { record.quoted(layout.dialect) } else { String::new() });
            }
        }
        Ok(Some(footer))
    }

    pub fn note(&self) -> String {
        format!("left out under the table: {}; --skip-footer sets how many rows", listed(self.rows.iter().cloned()))
    }
}

/// One of the last rows of a file.
struct Ending {
    record: Record,
    /// More blank rows are above it than above the row before.
    is_set_apart: bool,
}

/// The place and text of the first cell that has any.
fn label(row: &Record) -> (usize, &str) {
    row.cells().map(|cell| cell.text).enumerate().find(|(_, text)| !text.is_empty()).unwrap_or_default()
}

/// Whether the first cell of `row` is empty, as in no row of `head` above it.
fn lacks_label(row: &Record, head: &[Record]) -> bool {
    let above = above(head, row);
    label(row).0 > 0 && above.len() > 1 && above.iter().all(|other| label(other).0 == 0)
}

fn above<'a>(head: &'a [Record], row: &Record) -> &'a [Record] {
    &head[..head.partition_point(|other| other.line < row.line)]
}

/// Whether a last row that starts with `text` may be left out for that word, unless it is in quotes.
pub(super) fn is_closing(text: &str) -> bool {
    words::is_total(text) || words::is_summary(text) || words::is_remark(text)
}

/// Whether it is worth a pass to look for a footer in a file that has been read as a table up to its `last` row.
pub(super) fn may_end_in_footer(last: &Record, head: &[Record], has_blank_rows: bool) -> bool {
    let (_, text) = label(last);
    let is_sparse = last.len() > 1 && last.filled() == 1 || has_blank_rows && last.used_len() < last.len();
    is_closing(text) || is_sparse && is_plainly_text(text) || lacks_label(last, head)
}

/// The last rows of a file that are not blank, whatever their widths.
pub(super) struct Tail<'a> {
    rows: Vec<Ending>,
    width: usize,
    layout: Layout,
    options: &'a ImportOptions,
    head: &'a [Record],
}

impl<'a> Tail<'a> {
    pub fn read(
        source: &mut Source<'_>,
        layout: &Layout,
        options: &'a ImportOptions,
        head: &'a [Record],
    ) -> Result<Self, Unreadable> {
        let mut blocks = source.rows(layout, options)?;
        let mut rows = VecDeque::new();
        let mut record = Record::default();
        let mut blanks = 0u64;
        let mut blanks_before = 0;
        while blocks.read_row(&mut record)? {
            if record.used_len() == 0 {
                blanks += 1;
                continue;
            }
            let is_set_apart = blanks > blanks_before;
            blanks_before = std::mem::take(&mut blanks);
            if record.bytes() > MAX_REMARK_BYTES {
                rows.clear();
                continue;
            }
            let oldest = if rows.len() == MAX_GUESSED_ROWS { rows.pop_front() } else { None };
            let spare = oldest.map(|oldest: Ending| oldest.record).unwrap_or_default();
            rows.push_back(Ending { record: std::mem::replace(&mut record, spare), is_set_apart });
        }
        Ok(Self { rows: rows.into(), width: blocks.shape.width, layout: *layout, options, head })
    }

    /// Whether `row` cannot be a row of the table as it is.
    fn is_ragged(&self, row: &Record) -> bool {
        row.len() < self.width || row.used_len() > self.width
    }

    /// How many rows there are from `line` on, if there are rows above, and none of these is a whole row of the table.
    pub fn rows_from(&self, line: u64) -> Option<usize> {
        let rest = &self.rows[self.rows.iter().position(|row| row.record.line == line)?..];
        let is_odd = |row: &Ending| self.is_ragged(&row.record) || row.record.filled() == 1 && self.width > 1;
        (!above(self.head, &rest[0].record).is_empty() && rest.iter().all(is_odd)).then_some(rest.len())
    }

    fn may_be_in_footer(&self, row: &Record) -> bool {
        let (_, text) = label(row);
        is_plainly_text(text) && (row.len() < self.width || row.filled() == 1 && self.width > 1 || is_closing(text))
    }

    /// Whether `ending` is no data, by its looks alone. A last row that was cut short must not pass.
    fn starts_footer(&self, ending: &Ending) -> bool {
        let Ending { record, is_set_apart } = ending;
        let (column, text) = label(record);
        let is_misplaced = is_typed_column(above(self.head, record), column);
        let word_count = text.split_whitespace().count();
        if words::is_total(text) && self.width > 1 && (is_misplaced || self.is_ragged(record)) {
            true
        } else if record.len() < self.width {
            let is_phrase = word_count > 1 && !text.starts_with(char::is_numeric);
            *is_set_apart || text.starts_with(['#', '`']) || words::is_remark(text) || is_misplaced && is_phrase
        } else if words::is_remark(text) {
            let is_alone = record.filled() == 1 && self.width > 1 && word_count > 1;
            let signs = [*is_set_apart, is_misplaced, is_alone, word_count > 1, self.is_ragged(record)];
            text == "```" || signs.into_iter().filter(|&sign| sign).count() > 1
        } else {
            *is_set_apart && self.width > 1 && (is_misplaced || record.filled() == 1 && word_count >= SENTENCE_WORDS)
        }
    }

    /// Whether some number in `row` is the sum of two or more above it.
    fn has_sum(&self, source: &mut Source<'_>, row: &Record) -> Result<bool, Unreadable> {
        struct Sum {
            column: usize,
            mark: DecimalMark,
            claimed: f64,
            found: f64,
            terms: u64,
        }
        let mut scratch = String::new();
        let mut number = |row: &Record, column: usize, mark: DecimalMark| {
            mark.standardise(&amounts::bare(row.cell(column).text), &mut scratch)?;
            scratch.parse::<f64>().ok().filter(|&number| number != 0.0 && number.is_finite())
        };
        let readings = (0..row.len()).flat_map(|column| MARKS.map(|mark| (column, mark)));
        let mut sums: Vec<Sum> = readings
            .filter_map(|(column, mark)| {
                Some(Sum { column, mark, claimed: number(row, column, mark)?, found: 0.0, terms: 0 })
            })
            .collect();
        let mut rows = source.rows(&self.layout, self.options)?;
        let mut record = Record::default();
        while !sums.is_empty() && rows.read_row(&mut record)? && record.line < row.line {
            for sum in sums.iter_mut().filter(|sum| sum.column < record.len()) {
                if let Some(term) = number(&record, sum.column, sum.mark) {
                    sum.found += term;
                    sum.terms += 1;
                }
            }
        }
        Ok(sums
            .iter()
            .any(|sum| sum.terms > 1 && (sum.found - sum.claimed).abs() <= ROUNDING_SHARE * sum.claimed.abs()))
    }

    /// Whether the file shows that it ends in data, as an export does with quotes around a last row such as `Total`.
    fn ends_in_data(&self, run: &[Ending]) -> bool {
        let Some(Ending { record: last, .. }) = run.last() else { return true };
        let (column, text) = label(last);
        let is_marked = self.layout.quoting == Quoting::Minimal && last.cell(column).quoted;
        let is_regular = run.iter().all(|row| !row.is_set_apart && !self.is_ragged(&row.record));
        is_regular && (is_marked || !is_closing(text))
    }

    /// The rows that clearly are no part of the table. Where one more may not be, `notes` says so.
    pub fn footer(&self, source: &mut Source<'_>, notes: &mut Vec<String>) -> Result<Option<Footer>, Unreadable> {
        let run = self.rows.iter().rposition(|row| !self.may_be_in_footer(&row.record)).map_or(0, |place| place + 1);
        let mut start = self.rows.len();
        if !self.ends_in_data(&self.rows[run..]) {
            start = (run..start).find(|&place| self.starts_footer(&self.rows[place])).unwrap_or(start);
            // In a column of text, `Total` may be a name. Each check takes a pass, so only one row gets it.
            if let Some(place) = (run..start).find(|&place| words::is_total(label(&self.rows[place].record).1))
                && self.has_sum(source, &self.rows[place].record)?
            {
                start = place;
            }
        }
        let (table, footer) = self.rows.split_at(start);
        if let [_, .., Ending { record: last, .. }] = table {
            let (_, text) = label(last);
            let is_total = words::is_total(text) || lacks_label(last, self.head) && self.has_sum(source, last)?;
            if is_total || words::is_remark(text) {
                let what = if is_total { "a row of totals" } else { "a remark" };
                notes.push(format!(
                    "{} looks like {what}, but was imported as data; --skip-footer {} leaves it out",
                    last.quoted(self.layout.dialect),
                    footer.len() + 1
                ));
            }
        }
        let rows = footer.iter().map(|row| row.record.quoted(self.layout.dialect)).collect();
        Ok(footer.first().map(|first| Footer { first_line: first.record.line, rows }))
    }
}
