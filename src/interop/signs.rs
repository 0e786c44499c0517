//! Tells the format of a file by its first bytes.

/// Enough for every sign here.
pub(super) const SIGN_BYTES: usize = 2048;

/// The formats that are not read, each with a mark and where that stands.
const FOREIGN: [(usize, &[u8], &str); 29] = [
    (0, b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook; save it as .xlsx with no password, or as CSV"),
    (0, b"%PDF", "a PDF document"),
    (0, b"\xff\xfe\0\0", "UTF-32; save it as UTF-8"),
    (0, b"\0\0\xfe\xff", "UTF-32; save it as UTF-8"),
    (0, b"SQLite format 3\0", "an SQLite database; the extension for SQLite copies a table with INSERT ... SELECT"),
    (0, b"Obj\x01", "Avro; convert it to Parquet"),
    (0, b"\x89HDF", "HDF5; convert it to Parquet"),
    (0, b"CDF\x01", "NetCDF; convert it to Parquet"),
    (0, b"CDF\x02", "NetCDF; convert it to Parquet"),
    (0, b"FEA1\0", "Feather of version 1; have pyarrow write it as version 2"),
    (0, b"\x93NUMPY", "a NumPy array"),
    (0, b"\x80\x04\x95", "a Python pickle"),
    (0, b"\x80\x05\x95", "a Python pickle"),
    (0, b"X\n\0\0\0", "a data file of R; convert it to Parquet"),
    (0, b"RDX2\nX\n", "a data file of R; convert it to Parquet"),
    (0, b"RDX3\nX\n", "a data file of R; convert it to Parquet"),
    (0, b"<stata_dta>", "a data file of Stata; convert it to Parquet"),
    (0, b"$FL2@(#)", "a data file of SPSS; convert it to Parquet"),
    (12, b"\xc2\xea\x81\x60", "a data file of SAS; convert it to Parquet"),
    (0, b"\0\x01\0\0Standard ", "an Access database; export its table as CSV"),
    (0, b"7z\xbc\xaf", "a 7-Zip archive; unpack it first"),
    (0, b"Rar!\x1a", "a RAR archive; unpack it first"),
    (257, b"ustar\0", "a tar archive; unpack it, and import the folder"),
    (257, b"ustar  \0", "a tar archive; unpack it, and import the folder"),
    (0, b"\x04\x22\x4d\x18", "compressed with LZ4; unpack it first"),
    (0, b"\xff\x06\0\0sNaPpY", "compressed with Snappy; unpack it first"),
    (0, b"<?xml ", "XML"),
    (0, b"\x89PNG", "a PNG image"),
    (0, b"\xff\xd8\xff", "a JPEG image"),
];

/// Whether `start` is a mark of letters that no text goes on from.
fn has_binary_mark(start: &[u8], mark: &[u8]) -> bool {
    let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    start.strip_prefix(mark).and_then(<[u8]>::first).is_some_and(is_binary)
}

pub(super) fn is_parquet(start: &[u8]) -> bool {
    has_binary_mark(start, b"PAR1") || has_binary_mark(start, b"PARE")
}

pub(super) fn is_arrow(start: &[u8]) -> bool {
    match *start {
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..] | [0xff, 0xff, 0xff, 0xff, ..] => true,
        // Before Arrow 0.15, a stream began with its schema's length, and the short offset of that message's root.
        [length, _, _, 0, root @ 4..=32, 0, 0, 0, ..] => length % 4 == 0 && root % 4 == 0,
        _ => false,
    }
}

/// Whether `start` is that of JSON objects, in a row or in an array.
pub(super) fn starts_with_object(start: &[u8]) -> bool {
    fn after<'a>(bytes: &'a [u8], mark: &[u8]) -> Option<&'a [u8]> {
        bytes.trim_ascii_start().strip_prefix(mark)
    }
    let Some(members) = after(after(start, b"[").unwrap_or(start), b"{") else { return false };
    if let Some(rest) = after(members, b"}") {
        return starts_with_object(after(rest, b",").unwrap_or(rest));
    }
    let Some(key) = after(members, b"\"") else { return false };
    let mut is_escaped = false;
    let closes = |&byte: &u8| {
        let closes = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        closes
    };
    key.iter().position(closes).is_some_and(|end| after(&key[end + 1..], b":").is_some())
}

/// What a file is, and what to do about it, if that is known and is no table of text.
pub(super) fn other_than_text(start: &[u8]) -> Option<&'static str> {
    let has = |at: usize, mark: &[u8]| start.get(at..).is_some_and(|rest| rest.starts_with(mark));
    let has_tag = |tag: &[u8]| start.trim_ascii_start().get(..tag.len()).is_some_and(|it| it.eq_ignore_ascii_case(tag));
    let is_text = !start.contains(&0);
    if let Some((.., what)) = FOREIGN.iter().find(|(at, mark, _)| has(*at, mark)) {
        Some(what)
    } else if is_parquet(start) {
        Some("Parquet, which must not be compressed again")
    } else if is_arrow(start) {
        Some("Arrow, which must not be compressed again")
    } else if has(0, b"ORC") && !is_text {
        Some("ORC; convert it to Parquet")
    } else if has(0, b"VTXF") && !is_text {
        Some("Vortex; convert it to Parquet")
    } else if has(8, b"DUCK") && !is_text {
        Some("a DuckDB database; COPY its table to Parquet")
    } else if has_tag(b"<!doctype html") || has_tag(b"<html") {
        Some("a web page")
    } else {
        None
    }
}
