//! The stores that release 0.1 wrote open whole, and stay whole when they are written to.

use std::fmt::Write;
use std::path::Path;

use entrocol::{Store, text};

use crate::Outcome;

/// Each store, with the `digest` that release 0.1 gives of it.
const STORES: [(&str, u64); 6] = [
    ("collections", 0x9724_1b9c_5b01_3a5c),
    ("example", 0x87a1_433d_882d_2041),
    ("log", 0xc708_43fb_1371_fc43),
    ("modes", 0xe48e_5211_7fd6_c5aa),
    ("rebuilding", 0x3b8d_2a9c_e80c_9a89),
    ("types", 0xe91b_41fe_ff5c_e006),
];

/// The filters were given the numbers below this, and no other keys.
const FILTER_KEYS: u64 = 400;

/// All that a reader can learn of the store's contents, as text.
fn contents(store: &Store) -> Result<String, Box<dyn std::error::Error>> {
    let (snapshot, mut out) = (store.snapshot(), String::new());
    for column in snapshot.columns() {
        let (column_type, mut values) = (column.column_type(), Vec::new());
        writeln!(out, "{} {} {}", column.name(), column_type.data_type, column_type.nullable)?;
        snapshot.scan(&column, 0..snapshot.len(&column)?, &mut values)?;
        for value in values {
            match value {
                entrocol::Value::Null => writeln!(out, "null")?,
                entrocol::Value::F32(float) => writeln!(out, "={:x}", float.to_bits())?,
                entrocol::Value::F64(float) => writeln!(out, "={:x}", float.to_bits())?,
                _ => writeln!(out, "={}", text::to_string(&value, &column_type.data_type))?,
            }
        }
    }
    if let Ok(table) = snapshot.table() {
        for row in 0..table.len() {
            write!(out, "{}", u8::from(table.is_deleted(row)?))?;
        }
    }
    for collection in snapshot.stats()?.collections {
        writeln!(out, "{} {}", collection.name, collection.keys)?;
        if let Ok(map) = snapshot.map(&collection.name) {
            let mut entries = map.iter(&snapshot)?.collect::<entrocol::Result<Vec<_>>>()?;
            entries.sort_unstable();
            entries.into_iter().try_for_each(|(key, value)| writeln!(out, "{key} {value}"))?;
        } else {
            let filter = snapshot.key_filter(&collection.name)?;
            for key in 0..FILTER_KEYS {
                writeln!(out, "{}", filter.count(&snapshot, key)?)?;
            }
        }
    }
    Ok(out)
}

/// The 64-bit FNV-1a hash of the store's contents.
fn digest(store: &Store) -> u64 {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    contents(store).unwrap().bytes().fold(0xcbf2_9ce4_8422_2325, step)
}

#[test]
fn the_stores_of_format_1_keep_their_contents() -> Outcome {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden");
    for (name, expected) in STORES {
        let folder = tempfile::tempdir()?;
        let files = [format!("{name}.ecol"), format!("{name}.ecol-wal")];
        for file in files.iter().filter(|file| golden.join(file).exists()) {
            std::fs::write(folder.path().join(file), std::fs::read(golden.join(file))?)?;
        }
        let path = folder.path().join(&files[0]);

        let reader = Store::open_read_only(&path)?;
        assert_eq!(digest(&reader), expected, "{name}");
        assert_eq!(reader.verify()?.problems, [], "{name}");
        reader.close()?;
        for file in &files {
            let [copy, original] = [folder.path(), &golden].map(|folder| std::fs::read(folder.join(file)).ok());
            assert!(copy == original, "reading changed {file}");
        }

        let writer = Store::open(&path)?;
        for column in writer.snapshot().columns() {
            column.update(0, column.query(0)?)?;
        }
        writer.compact()?;
        writer.close()?;
        let reader = Store::open_read_only(&path)?;
        assert_eq!(digest(&reader), expected, "{name}, once written");
        assert_eq!(reader.verify()?.problems, [], "{name}, once written");
    }
    Ok(())
}
