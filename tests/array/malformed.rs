//! A column's stored parts, with one wrong byte each and checksums that agree.

use entrocol::testing::Forger;
use entrocol::{Error, Store};

/// The worked example of `format-spec.md`, which gives the offsets below.
const EXAMPLE: &[u8] = include_bytes!("../golden/example.ecol");

#[test]
fn a_malformed_part_is_reported_with_its_field_and_value() -> entrocol::Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("example.ecol");
    std::fs::write(&path, EXAMPLE).unwrap();
    let forger = Forger::new(&Store::open_read_only(&path)?.snapshot(), EXAMPLE);
    let cases = [
        (8192, 99, "the header of a chunk of rows is malformed: the number of segments is 99, but must fit the 11"),
        (8193, 33, "a segment of rows is malformed: the number of blocks is 33, but must be from 1 to 32"),
        (8194, 3, "the list of first rows is [3], but must rise strictly from 0 and stay under 24"),
        (8196, 5, "the list of ends is [5], but must rise to 6"),
        (8204, 16, "a page of the chunk directory is malformed: the flags byte of a chunk is 16"),
        (8204, 9, "the flag for a short chunk is false, but must agree with the chunk's 24 rows"),
        (8247, 2, "a table of counts is malformed: the number of counts is 2, but must be 3"),
        (8251, 17, "the number of other keys is 17, but must be from 0 to 16"),
        (8254, 2, "a column's descriptor is malformed: the form of a directory page is 2"),
        (8254, 0, "the length of a page of one key is 24, but must be 16777216"),
        (8266, 128, "the model's byte of features is 152, but must be from 1 to 7"),
        (8277, 5, "the model of the counts is 5, but must be one of the lane's"),
    ];
    for (offset, byte, expected) in cases {
        let mut bytes = EXAMPLE.to_vec();
        bytes[offset] = byte;
        forger.repair(&mut bytes);
        std::fs::write(&path, bytes).unwrap();
        let read = Store::open_read_only(&path).and_then(|store| {
            let column = store.column::<u8>("v")?;
            column.query(0)?;
            store.snapshot().count(&column, 5)
        });
        let error = read.unwrap_err();
        assert!(matches!(error, Error::Damaged { .. }) && error.to_string().contains(expected), "{offset}: {error}");
    }
    Ok(())
}
