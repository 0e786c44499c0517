//! Each kind of text takes about what it holds, and goes on doing so when it drifts.

use entrocol::testing::texts::{Language, digest, path, sentence, url, uuid};
use entrocol::{Array, Store};
use entrocol_support::heap;
use entrocol_support::workloads::rng;
use rand::RngExt;

use crate::Loaded;

const ROWS: u64 = 100_000;

fn bits_per_row(string: impl FnMut(u64) -> String) -> f64 {
    let strings: Vec<String> = (0..ROWS).map(string).collect();
    let loaded = Loaded::new(strings.iter().cloned());
    loaded.assert_holds(&strings);
    loaded.bytes() * 8.0 / ROWS as f64
}

#[track_caller]
fn assert_at_most(most_bits: f64, string: impl FnMut(u64) -> String) {
    let bits = bits_per_row(string);
    assert!(bits <= most_bits, "{bits} bits a row");
}

#[test]
fn uuids_and_digests_take_their_bits() {
    assert_at_most(8.0 * 16.25, uuid);
    assert_at_most(8.0 * 16.25, |row| uuid(row).to_uppercase());
    assert_at_most(128.0 * 1.02, |row| digest(16, row));
    assert_at_most(256.0 * 1.02, |row| format!("sha256:{}", digest(32, row)));
    assert_at_most(144.0 * 1.05, |row| digest(if row % 2 == 0 { 16 } else { 20 }, row));
    assert_at_most(8.0 * 17.0, |row| if row % 50 == 0 { format!("unknown {row}") } else { uuid(row) });
}

#[test]
fn fixed_text_around_a_number_takes_what_the_number_does() {
    let mut rng = rng(1);
    assert_at_most(0.7, |row| format!("Customer#{row:09}"));
    assert_at_most(0.7, |row| format!("https://s3.example/item/{row}/v2.png"));
    assert_at_most(30.0 * 1.04, |_| format!("user{}@mail.example", rng.random_range(0..1 << 30)));
    assert_at_most(33.3 * 1.04, |_| {
        format!(
            "+1 ({:03}) {:03}-{:04}",
            rng.random_range(0..1000),
            rng.random_range(0..1000),
            rng.random_range(0..10_000)
        )
    });
}

#[test]
fn prose_takes_about_its_entropy_in_any_script() {
    // A sentence holds 9.5 words of 8.46 bits, and 3.6 bits for their number.
    assert_at_most(84.0 * 1.3, |row| sentence(Language::English, row));
    assert_at_most(84.0 * 1.3, |row| sentence(Language::Chinese, row));
    // Half of these words are too long for one token.
    assert_at_most(84.0 * 1.9, |row| sentence(Language::Russian, row));
}

#[test]
fn sorted_paths_pay_little_for_the_prefix_that_they_share() {
    // The file's name holds 8.46 bits, and a new folder, in every twelfth row, 34.
    assert_at_most(36.0, path);
}

#[test]
fn frequent_strings_among_distinct_ones_cost_a_few_bits() {
    let hot = |row: u64| sentence(Language::English, row % 3);
    let mut rng = rng(2);
    assert_at_most(0.1 * 145.0 + 2.2, |row| if rng.random_bool(0.1) { uuid(row) } else { hot(rng.random()) });
}

#[test]
fn many_strings_that_all_repeat_stay_in_a_dictionary_of_format_1() {
    let mut rng = rng(3);
    let loaded = Loaded::new((0..2 * ROWS).map(|_| url(rng.random_range(0..20_000))));
    assert!(!loaded.open().0.snapshot().stats().unwrap().features.contains(&"text"));
    // Each row names one of 20,000 in 14.3 bits, and a tenth of a string of 40 bytes falls to it.
    assert!(loaded.bytes() * 8.0 / (2 * ROWS) as f64 <= 14.3 + 22.0, "{}", loaded.bytes());
}

#[test]
fn text_of_one_language_and_then_another_takes_what_a_fresh_load_does() {
    let strings: Vec<String> =
        (0..301_000).map(|row| sentence(if row < 1000 { Language::English } else { Language::Russian }, row)).collect();
    let fresh_bytes = Loaded::new(strings.iter().cloned()).bytes();
    let drifted = Loaded::new(strings[..1000].iter().cloned());
    let (store, column) = drifted.open();
    for batch in strings[1000..].chunks(20_000) {
        let mut tx = store.begin().unwrap();
        tx.extend(&column, batch).unwrap();
        tx.commit().unwrap();
    }
    store.close().unwrap();
    assert!(drifted.bytes() <= 1.25 * fresh_bytes, "{} against {fresh_bytes}", drifted.bytes());
    let store = drifted.open().0;
    store.compact().and_then(|()| store.close()).unwrap();
    assert!(drifted.bytes() <= 1.1 * fresh_bytes, "{} against {fresh_bytes}", drifted.bytes());
    drifted.assert_holds(&strings);
}

type Kind = fn(u64) -> String;

const KINDS: [(&str, Kind); 7] = [
    ("English", |number| sentence(Language::English, number)),
    ("few values", |number| sentence(Language::English, number % 7)),
    ("UUIDs", uuid),
    ("numbered", |number| format!("order-{:08}", number % 100_000_000)),
    ("Russian", |number| sentence(Language::Russian, number)),
    ("repeated URLs", |number| url(number % 3000)),
    ("mixed", |number| if number % 4 == 0 { uuid(number) } else { url(number % 10) }),
];

/// Replaces every row, in a scattered order, by a string of `kind`.
fn replacements(kind: Kind, rows: u64, round: u64) -> impl Iterator<Item = (u64, String)> {
    let mut rng = rng(round);
    (0..rows).map(move |step| (step * 7919 % rows, kind(rng.random())))
}

#[test]
fn a_stored_column_follows_its_text_from_kind_to_kind() {
    const ROWS: u64 = 40_000;
    let mut strings: Vec<String> = (0..ROWS).map(KINDS[0].1).collect();
    let drifted = Loaded::new(strings.iter().cloned());
    for (round, (name, kind)) in (0..).zip(KINDS.into_iter().cycle().skip(1).take(KINDS.len())) {
        let (store, column) = drifted.open();
        for batch in Vec::from_iter(replacements(kind, ROWS, round)).chunks(2000) {
            let mut tx = store.begin().unwrap();
            for (row, string) in batch {
                tx.update(&column, *row, string).unwrap();
                strings[*row as usize].clone_from(string);
            }
            tx.commit().unwrap();
        }
        let column_bytes = |store: &Store| store.snapshot().stats().unwrap().columns[0].stored_bytes as f64;
        store.close().unwrap();
        let fresh_bytes = column_bytes(&Loaded::new(strings.iter().cloned()).open().0);
        let closed_bytes = column_bytes(&drifted.open().0);
        assert!(closed_bytes <= 1.25 * fresh_bytes, "{name}, closed: {closed_bytes} against {fresh_bytes}");
        drifted.assert_holds(&strings);
        if round % 2 == 0 {
            let store = drifted.open().0;
            store.compact().unwrap();
            assert!(
                column_bytes(&store) <= 1.1 * fresh_bytes,
                "{name}: {} against {fresh_bytes}",
                column_bytes(&store)
            );
        }
    }
}

#[test]
fn a_store_that_is_never_closed_fits_its_model_again() {
    const ROWS: u64 = 60_000;
    let loaded = Loaded::new((0..ROWS).map(|row| sentence(Language::English, row)));
    let (store, column) = loaded.open();
    for batch in Vec::from_iter((0..2).flat_map(|round| replacements(KINDS[4].1, ROWS, round))).chunks(500) {
        let mut tx = store.begin().unwrap();
        batch.iter().for_each(|(row, string)| tx.update(&column, *row, string).unwrap());
        tx.commit().unwrap();
    }
    let column_bytes = |store: &Store| store.snapshot().stats().unwrap().columns[0].stored_bytes;
    let fresh_bytes = column_bytes(&Loaded::new((0..ROWS).map(|row| column.query(row).unwrap())).open().0);
    // Under the English model it would take several times as much.
    assert!(column_bytes(&store) < fresh_bytes * 5 / 4, "{} bytes against {fresh_bytes}", column_bytes(&store));
}

#[test]
fn an_array_follows_its_text_by_its_updates_alone() {
    const ROWS: u64 = 30_000;
    let before = heap::live();
    let mut array: Array<String> = (0..ROWS).map(|row| sentence(Language::English, row)).collect();
    replacements(uuid, ROWS, 1).chain(replacements(uuid, ROWS, 2)).for_each(|(row, id)| array.update(row, id).unwrap());
    let bytes_per_row = (heap::live() - before) as f64 / ROWS as f64;
    // An id takes 16 bytes, and its text 36. The last model may have seen some English too.
    assert!(bytes_per_row < 23.0, "{bytes_per_row}");
}
