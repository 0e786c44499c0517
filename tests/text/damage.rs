//! A damaged table or token is an error, and never wrong text.

use entrocol::testing::texts::{Language, sentence};
use entrocol::{Error, Store};

use crate::Loaded;

const ROWS: u64 = 20_000;

#[test]
fn a_flipped_bit_is_reported_and_salvage_keeps_the_other_pages() {
    let strings: Vec<String> = (0..ROWS).map(|row| sentence(Language::English, row)).collect();
    let loaded = Loaded::new(strings.iter().cloned());
    let (sound, saved) = (std::fs::read(&loaded.path).unwrap(), loaded.path.with_file_name("saved.ecol"));
    let (mut lost_all, mut lost_some) = (0, 0);
    for byte in (8192..sound.len()).step_by(sound.len() / 40) {
        let mut damaged = sound.clone();
        damaged[byte] ^= 0x10;
        std::fs::write(&loaded.path, damaged).unwrap();
        let store = Store::open_read_only(&loaded.path).unwrap();
        let column = store.column::<String>("text").unwrap();
        let problems = store.verify().unwrap().problems;
        let is_lost = |row: u64| problems.iter().any(|problem| problem.rows.contains(&row));
        for row in (0..ROWS).step_by(37) {
            match column.query(row) {
                Ok(string) => assert!(string == strings[row as usize] && !is_lost(row)),
                Err(error) => assert!(matches!(error, Error::Damaged { .. }) && is_lost(row), "{error}"),
            }
        }
        assert_eq!(store.backup(&saved).is_err(), !problems.is_empty());
        let _ = std::fs::remove_file(&saved);

        assert_eq!(Store::salvage(&loaded.path, &saved).unwrap().problems.is_empty(), problems.is_empty());
        let (copy, mut kept) = (Store::open_read_only(&saved).unwrap(), Vec::new());
        copy.snapshot().scan(&copy.column::<Option<String>>("text").unwrap(), 0..ROWS, &mut kept).unwrap();
        assert!(
            (0..)
                .zip(&strings)
                .map(|(row, string)| (!is_lost(row)).then_some(string))
                .eq(kept.iter().map(Option::as_ref))
        );
        std::fs::remove_file(&saved).unwrap();
        match kept.iter().flatten().count() as u64 {
            0 => lost_all += 1,
            ROWS => {}
            _ => lost_some += 1,
        }
    }
    // Only the model, which every page needs, loses them all.
    assert!((1..=4).contains(&lost_all) && lost_some >= 30, "{lost_all} lost all, and {lost_some} some");
}
