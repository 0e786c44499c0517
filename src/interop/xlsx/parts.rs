//! Holds the parts of a workbook to limits before the reader sees them, since that keeps some of them whole.

use std::io::{BufRead, BufReader, Read, Seek};

use zip::ZipArchive;

use crate::{Error, InvalidKind, Result};

/// For all the XML but that of the sheets: the shared strings, above all.
const MAX_HELD_BYTES: u64 = 512 << 20;
const MAX_SHEET_BYTES: u64 = 8 << 30;
/// The most of a sheet's XML up to the end of a cell. Excel allows a cell 32,767 characters.
const MAX_CELL_BYTES: usize = 32 << 20;

pub(super) fn unreadable(why: impl std::fmt::Display) -> Error {
    InvalidKind::Input.error(format!("cannot be read as an Excel workbook: {why}"))
}

pub(super) fn over_limit(what: &str, limit_bytes: u64) -> Error {
    unreadable(format_args!("{what} is over the limit of {} MiB", limit_bytes >> 20))
}

pub(super) fn check(source: impl Read + Seek) -> Result<()> {
    let mut archive = ZipArchive::new(source).map_err(unreadable)?;
    let mut held_bytes = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_ascii_lowercase();
        let size = part.size();
        let is_sheet = name.contains("worksheets/") && name.ends_with(".xml");
        if is_sheet && size > MAX_SHEET_BYTES {
            return Err(over_limit("a sheet's XML", MAX_SHEET_BYTES));
        }
        // Pictures and caches are never read.
        let is_held = ["sharedstrings", "styles", "theme", "workbook", ".rels"].iter().any(|word| name.contains(word));
        if !is_sheet && !is_held {
            continue;
        }
        held_bytes += if is_sheet { 0 } else { size.min(MAX_HELD_BYTES + 1) };
        if held_bytes > MAX_HELD_BYTES {
            return Err(over_limit("its shared text", MAX_HELD_BYTES));
        }
        if scan(part.take(size + 1), is_sheet)? > size {
            return Err(unreadable(format_args!("the part {name:?} is longer than it declares")));
        }
    }
    Ok(())
}

/// The length of a part.
fn scan(part: impl Read, is_sheet: bool) -> Result<u64> {
    let mut part = BufReader::new(part);
    let (mut len, mut cell_bytes) = (0, 0);
    loop {
        let bytes = part.fill_buf().map_err(unreadable)?;
        let read = bytes.len();
        if read == 0 {
            return Ok(len);
        }
        let ends = [&b"c>"[..], b"/>", b"row>"];
        cell_bytes =
            if ends.iter().any(|end| memchr::memmem::find(bytes, end).is_some()) { 0 } else { cell_bytes + read };
        if is_sheet && cell_bytes > MAX_CELL_BYTES {
            return Err(over_limit("a cell", MAX_CELL_BYTES as u64));
        }
        len += read as u64;
        part.consume(read);
    }
}
