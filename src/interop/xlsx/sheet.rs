//! Writes a sheet as CSV, with a line for each of its rows.

use std::fs::File;
use std::io::{BufReader, BufWriter, Write};
use std::ops::RangeInclusive;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::ImportOptions;
use super::parts::{self, over_limit, unreadable};
use crate::interop::csv::{self, DecimalMark, is_null_marker, is_plainly_text};
use crate::interop::text::{self, excerpt};
use crate::interop::transfer::read_error;
use crate::interop::watched::Rewindable;
use crate::{DataType, Error, InvalidKind, Result, TimeUnit, Value, limits};

/// Excel's own limit.
const MAX_ROWS: u32 = 1 << 20;
/// A short file can name a long shared string in every cell.
const MAX_TEXT_BYTES: u64 = 4 << 30;
/// Excel shows and keeps no more digits than this, and so hides the errors of its arithmetic.
const SHOWN_DIGITS: usize = 15;
const MILLISECONDS_PER_DAY: f64 = 86_400_000.0;

type Workbook<'a> = Xlsx<BufReader<&'a mut dyn Rewindable>>;

pub(in crate::interop) struct Sheet {
    pub text: File,
    /// Those that read `text`.
    pub options: csv::ImportOptions,
    /// Which sheet it is.
    pub note: String,
}

fn temporary_error(source: std::io::Error) -> Error {
    Error::Io { action: "write a temporary file in", path: std::env::temp_dir(), source }
}

impl Sheet {
    pub fn read(source: &mut dyn Rewindable, options: &ImportOptions) -> Result<Self> {
        parts::check(&mut *source)?;
        source.rewind().map_err(read_error)?;
        let convert = || Self::convert(&mut Xlsx::new(BufReader::new(source)).map_err(unreadable)?, options);
        catch_unwind(AssertUnwindSafe(convert)).unwrap_or_else(|_| Err(unreadable("it is malformed")))
    }

    fn convert(workbook: &mut Workbook<'_>, options: &ImportOptions) -> Result<Self> {
        let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let all: Vec<String> = sheets.clone().map(|sheet| sheet.name.clone()).collect();
        let candidates: Vec<String> = match &options.sheet {
            Some(name) if all.contains(name) => vec![name.clone()],
            Some(name) => {
                return Err(
                    InvalidKind::Argument.error(format!("there is no sheet {name:?}; the workbook has {all:?}"))
                );
            }
            None => sheets.filter(|sheet| sheet.visible == SheetVisible::Visible).map(|it| it.name.clone()).collect(),
        };
        for name in &candidates {
            let Some(extent) = Extent::of(workbook, name)? else { continue };
            let text = tempfile::tempfile().map_err(temporary_error)?;
            extent.write(workbook, name, &mut BufWriter::new(&text))?;
            let mut note = format!("read the sheet {}, whose rows count as lines", excerpt(name));
            if all.len() > 1 && options.sheet.is_none() {
                note += &format!("; --sheet picks another of {all:?}");
            }
            return Ok(Self { text, options: reading(&options.table), note });
        }
        Err(InvalidKind::Input.error(format!("no sheet of {candidates:?} has a cell")))
    }
}

fn reading(stated: &csv::ImportOptions) -> csv::ImportOptions {
    csv::ImportOptions {
        delimiter: Some(b','),
        single_column: false,
        encoding: Some("utf-8".into()),
        quotes: true,
        no_quotes: false,
        // With these a line break in a cell takes no line.
        backslash_escapes: true,
        decimal_mark: Some(DecimalMark::Point),
        ..stated.clone()
    }
}

fn for_each_cell(
    workbook: &mut Workbook<'_>,
    sheet: &str,
    mut visit: impl FnMut(u32, u32, &DataRef<'_>) -> Result<()>,
) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        let (row, column) = cell.get_position();
        if *cell.get_value() != DataRef::Empty && as_text(cell.get_value()) != Some("") {
            visit(row, column, cell.get_value())?;
        }
    }
    Ok(())
}

fn as_text<'a>(value: &'a DataRef<'_>) -> Option<&'a str> {
    match value {
        DataRef::String(text) => Some(text),
        DataRef::SharedString(text) => Some(text),
        _ => None,
    }
}

/// The columns that have values. The dimensions that a sheet states may be wrong.
struct Extent(RangeInclusive<u32>);

impl Extent {
    fn of(workbook: &mut Workbook<'_>, sheet: &str) -> Result<Option<Self>> {
        let (mut least, mut greatest) = (u32::MAX, 0);
        let mut last = None;
        let mut text_bytes = 0;
        for_each_cell(workbook, sheet, |row, column, value| {
            if row >= MAX_ROWS
                || u64::from(column) >= limits::MAX_COLUMNS
                || last.replace((row, column)) >= Some((row, column))
            {
                return Err(unreadable(format_args!("a cell of row {} is out of place", u64::from(row) + 1)));
            }
            (least, greatest) = (least.min(column), greatest.max(column));
            text_bytes += as_text(value).map_or(0, str::len) as u64;
            match text_bytes + u64::from(row) * u64::from(greatest - least) > MAX_TEXT_BYTES {
                true => Err(over_limit("the sheet's text", MAX_TEXT_BYTES)),
                false => Ok(()),
            }
        })?;
        Ok(last.map(|_| Self(least..=greatest)))
    }

    fn write(&self, workbook: &mut Workbook<'_>, sheet: &str, out: &mut impl Write) -> Result<()> {
        let (first, last) = (*self.0.start(), *self.0.end());
        let commas = |count: u32| ",".repeat(count as usize);
        let (mut at_row, mut at_column) = (0, None);
        let mut piece = String::new();
        for_each_cell(workbook, sheet, |row, column, value| {
            piece.clear();
            if row > at_row {
                piece += &at_column.take().map_or(String::new(), |at| commas(last.saturating_sub(at)));
                piece += &"\n".repeat((row - at_row) as usize);
                at_row = row;
            }
            piece += &commas(column.saturating_sub(at_column.replace(column).unwrap_or(first)));
            write_cell(&mut piece, value);
            out.write_all(piece.as_bytes()).map_err(temporary_error)
        })?;
        let end = commas(last.saturating_sub(at_column.unwrap_or(first))) + "\n";
        out.write_all(end.as_bytes()).and_then(|()| out.flush()).map_err(temporary_error)
    }
}

fn write_cell(out: &mut String, value: &DataRef<'_>) {
    match value {
        DataRef::Empty => {}
        DataRef::Int(integer) => out.push_str(&integer.to_string()),
        DataRef::Float(float) => write_number(out, *float),
        DataRef::Bool(flag) => out.push_str(&flag.to_string()),
        DataRef::DateTime(moment) => write_moment(out, moment),
        DataRef::Error(error) => out.push_str(&error.to_string()),
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => write_text(out, text, false),
        DataRef::String(_) | DataRef::SharedString(_) => {
            let text = as_text(value).unwrap_or_default();
            // Quotes keep it from being taken for a number or a date.
            write_text(out, text, !is_plainly_text(text) && !is_null_marker(text));
        }
    }
}

fn write_number(out: &mut String, float: f64) {
    let shown = format!("{float:.0$e}", SHOWN_DIGITS - 1).parse().unwrap_or(float);
    text::write(out, &Value::F64(if float.fract() == 0.0 { float } else { shown }), &DataType::F64);
}

fn write_text(out: &mut String, text: &str, is_quoted: bool) {
    let is_quoted = is_quoted || text.contains([',', '"']) || text.trim_ascii() != text;
    out.extend(is_quoted.then_some('"'));
    for letter in text.chars() {
        match letter {
            '\n' => out.push_str(r"\n"),
            '\r' => out.push_str(r"\r"),
            '"' | '\\' => out.extend(['\\', letter]),
            _ => out.push(letter),
        }
    }
    out.extend(is_quoted.then_some('"'));
}

fn write_moment(out: &mut String, moment: &ExcelDateTime) {
    const LAST_DAY: f64 = 2_958_466.0;
    let days = moment.as_f64();
    if moment.is_duration() {
        let ticks = Value::Duration((days * MILLISECONDS_PER_DAY).round() as i64);
        return text::write(out, &ticks, &DataType::Duration(TimeUnit::Millisecond));
    } else if !(0.0..LAST_DAY).contains(&days) {
        return write_number(out, days);
    }
    let (year, month, day, hour, minute, second, millisecond) = moment.to_ymd_hms_milli();
    let date = (days >= 1.0).then(|| format!("{year:04}-{month:02}-{day:02}"));
    let fraction = if millisecond > 0 { format!(".{millisecond:03}") } else { String::new() };
    let has_time = date.is_none() || (hour, minute, second, millisecond) != (0, 0, 0, 0);
    let time = has_time.then(|| format!("{hour:02}:{minute:02}:{second:02}{fraction}"));
    out.push_str(&date.into_iter().chain(time).collect::<Vec<_>>().join(" "));
}
