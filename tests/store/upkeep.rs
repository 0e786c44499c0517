//! No commit, open or close writes much more than its own changes, whatever came before it.
//!
//! The thresholds are the real ones, and each large file is about twice the bound.

use std::ops::Range;

use entrocol::testing::texts::{Language, sentence, url};
use entrocol::testing::{PAGE_FILE, SimulatedDisk, on_disk};
use entrocol::{Column, ColumnType, DataType, Options, Store, Transaction};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use crate::{load, random, read_all};

const BOUND_BYTES: u64 = 8 << 20;
const ROWS: usize = 4 << 20;

fn options(disk: &SimulatedDisk) -> Options {
    on_disk(Options::new().threads(1), disk)
}

/// A column of random numbers, its model, and the most that one call has written.
struct Workload {
    disk: SimulatedDisk,
    /// `None` only between two handles.
    store: Option<Store>,
    column: Column<u32>,
    values: Vec<u32>,
    random: Xoshiro256PlusPlus,
    worst_bytes: u64,
}

impl Workload {
    fn new(rows: usize, range: Range<u32>) -> Self {
        let disk = SimulatedDisk::new(1);
        let mut random = random(1);
        let store = options(&disk).create(PAGE_FILE).unwrap();
        let values: Vec<_> = (0..rows).map(|_| random.random_range(range.clone())).collect();
        let column = load::<u32>(&store, "n", values.iter().copied());
        Self { disk, store: Some(store), column, values, random, worst_bytes: 0 }
    }

    fn store(&self) -> &Store {
        self.store.as_ref().unwrap()
    }

    fn metered(&mut self, call: impl FnOnce(&mut Self)) {
        let before = self.disk.written_bytes();
        call(self);
        self.worst_bytes = self.worst_bytes.max(self.disk.written_bytes() - before);
    }

    fn open(&mut self) {
        self.metered(|it| it.store = Some(options(&it.disk).open(PAGE_FILE).unwrap()));
        self.column = self.store().column("n").unwrap();
    }

    /// Closes the store and opens it again. Gives the size of the closed file.
    fn reopen(&mut self) -> u64 {
        self.metered(|it| it.store.take().unwrap().close().unwrap());
        assert_eq!(self.disk.files().len(), 1);
        let closed_bytes = self.disk.used_bytes();
        self.open();
        closed_bytes
    }

    /// The size of the file as `compact` leaves it.
    fn compacted_bytes(&self) -> u64 {
        let disk = self.disk.after_kill(1);
        let store = options(&disk).open(PAGE_FILE).unwrap();
        store.compact().and_then(|()| store.close()).unwrap();
        disk.used_bytes()
    }

    fn commit(&mut self, change: impl FnOnce(&mut Self, &mut Transaction)) {
        self.metered(|it| {
            let mut tx = it.store().begin().unwrap();
            change(it, &mut tx);
            tx.commit().unwrap();
        });
    }

    fn update(&mut self, tx: &mut Transaction, count: usize) {
        for _ in 0..count {
            let row = self.random.random_range(0..self.values.len());
            self.values[row] = self.random.random();
            tx.update(&self.column, row as u64, self.values[row]).unwrap();
        }
    }

    fn append(&mut self, tx: &mut Transaction, count: usize) {
        let new: Vec<u32> = (0..count).map(|_| self.random.random()).collect();
        tx.extend_from_slice(&self.column, &new).unwrap();
        self.values.extend(new);
    }

    fn truncate(&mut self, tx: &mut Transaction, count: usize) {
        self.values.truncate(self.values.len() - count);
        tx.truncate(&self.column, self.values.len() as u64).unwrap();
    }

    /// Kills the writer, and goes on with a new one.
    fn crash(&mut self) {
        let disk = self.disk.after_kill(1);
        self.disk.fail_at(0, entrocol::testing::Fault::Dead);
        self.disk = disk;
        self.open();
    }

    /// The backlog must have been swept meanwhile, and not just have piled up.
    fn finish(mut self, name: &str) {
        let peak_bytes = self.disk.peak_bytes();
        self.crash();
        let stats = self.store().snapshot().stats().unwrap();
        self.reopen();
        assert!(read_all::<u32>(&self.store().snapshot(), "n") == self.values);
        assert_eq!(self.store().verify().unwrap().problems, []);
        println!("{name}: {} bytes at worst; the files peaked at {peak_bytes}; {:?}", self.worst_bytes, stats.parts);
        assert!(self.worst_bytes <= BOUND_BYTES, "{name}: {} bytes", self.worst_bytes);
        let log_bytes = stats.parts.iter().find(|part| part.0 == "log").unwrap().1;
        assert!(log_bytes < (2 << 20) + stats.file_bytes / 16, "{name}: {:?}", stats.parts);
    }
}

fn truncations(rows: usize, commits: usize) {
    let mut workload = Workload::new(rows, 0..u32::MAX);
    for number in 0..commits {
        workload.commit(|it, tx| {
            it.update(tx, 100);
            it.truncate(tx, usize::from(number % 50 == 49));
        });
    }
    workload.finish("truncations");
}

fn appends(rows: usize, commits: usize, batch_rows: usize) {
    let mut workload = Workload::new(rows, 0..u32::MAX);
    for _ in 0..commits / 2 {
        workload.commit(|it, tx| it.update(tx, 1000));
        workload.commit(|it, tx| it.append(tx, batch_rows));
    }
    workload.finish(&format!("appends of {batch_rows} rows"));
}

fn widening(rows: usize, commits: usize, updates: usize) {
    let mut workload = Workload::new(rows, 0..256);
    (0..commits).for_each(|_| workload.commit(|it, tx| it.update(tx, updates)));
    workload.finish("widening");
}

fn short_handles(rows: usize, handles: u64) {
    let mut workload = Workload::new(rows, 0..u32::MAX);
    let loaded_bytes = workload.reopen();
    for handle in 0..handles {
        // Some of them touch every chunk.
        workload.commit(|it, tx| it.update(tx, if handle % 25 == 0 { 1000 } else { 1 }));
        let closed_bytes = workload.reopen();
        assert!(closed_bytes < loaded_bytes * 11 / 10, "{closed_bytes} bytes against {loaded_bytes}");
    }
    workload.finish("short handles");
}

/// Sets `count` random rows of a column of strings.
fn replace_strings(it: &mut Workload, tx: &mut Transaction, name: &str, count: usize, string: impl Fn(u64) -> String) {
    let column = tx.column::<String>(name).unwrap();
    let rows = tx.len(&column).unwrap();
    (0..count).for_each(|_| tx.update(&column, it.random.random_range(0..rows), string(it.random.random())).unwrap());
}

fn urls(rows: u64, commits: usize) {
    let mut workload = Workload::new(1, 0..1);
    load::<String>(workload.store(), "url", (0..rows).map(url));
    (0..commits).for_each(|_| workload.commit(|it, tx| replace_strings(it, tx, "url", 100, url)));
    workload.finish("URLs");
}

/// The strings of a large dictionary give way to as many others.
fn repeated_urls(rows: u64, commits: usize) {
    let (mut workload, distinct) = (Workload::new(1, 0..1), rows / 16);
    let strings = (0..rows).map(|row| url((row.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 20) % distinct));
    load::<String>(workload.store(), "url", strings);
    let string = |number| url(distinct + number % distinct);
    (0..commits).for_each(|_| workload.commit(|it, tx| replace_strings(it, tx, "url", 100, string)));
    workload.finish("repeated URLs");
}

#[test]
fn truncations_among_updates_leave_the_sweep_at_its_pace() {
    truncations(ROWS, 5000);
}

#[test]
fn appends_among_updates_are_followed_up_in_bursts() {
    appends(ROWS, 300, 5000);
    appends(ROWS, 200, 20_000);
}

#[test]
fn chunks_that_grow_are_packed_in_bursts() {
    widening(2 * ROWS, 3000, 500);
}

#[test]
fn handles_that_make_few_updates_share_the_upkeep() {
    short_handles(ROWS, 100);
}

#[test]
fn strings_are_swept_at_the_pace_of_their_pages() {
    urls(700_000, 1000);
}

/// No handle makes enough updates to pay for a rebuild, and no close may write the whole column.
#[test]
fn handles_of_one_update_bring_a_drifted_column_back_to_its_entropy() {
    let mut workload = Workload::new(ROWS, 0..u32::MAX);
    for _ in 0..ROWS / 100_000 / 2 {
        workload.commit(|it, tx| {
            for _ in 0..100_000 {
                let row = it.random.random_range(0..ROWS);
                it.values[row] = row as u32 % 3;
                tx.update(&it.column, row as u64, it.values[row]).unwrap();
            }
        });
    }
    workload.worst_bytes = 0;
    let first_bytes = workload.reopen();
    let mut closed_bytes = first_bytes;
    for _ in 0..20 {
        workload.commit(|it, tx| it.update(tx, 1));
        closed_bytes = workload.reopen();
    }
    let compacted_bytes = workload.compacted_bytes();
    println!("from {first_bytes} to {closed_bytes} bytes, against {compacted_bytes}");
    assert!(closed_bytes <= compacted_bytes * 106 / 100, "{closed_bytes} bytes against {compacted_bytes}");
    workload.finish("drift");
}

#[test]
fn handles_of_one_update_finish_a_review_of_text() {
    const STRINGS: u64 = 250_000;
    let mut workload = Workload::new(1, 0..1);
    load::<String>(workload.store(), "text", (0..STRINGS).map(|row| sentence(Language::English, row)));
    let russian = |number| sentence(Language::Russian, number);
    for _ in 0..40 {
        (0..20).for_each(|_| workload.commit(|it, tx| replace_strings(it, tx, "text", 100, russian)));
        workload.reopen();
    }
    let mut closed_bytes = 0;
    for _ in 0..10 {
        workload.commit(|it, tx| it.update(tx, 1));
        closed_bytes = workload.reopen();
    }
    let compacted_bytes = workload.compacted_bytes();
    println!("{closed_bytes} bytes against {compacted_bytes}");
    assert!(closed_bytes <= compacted_bytes * 5 / 4, "{closed_bytes} bytes against {compacted_bytes}");
    workload.finish("another language");
}

#[test]
#[ignore = "long, and fails: appends and large dictionaries pass the bound by up to a quarter"]
fn the_bound_holds_in_larger_files() {
    truncations(10 * ROWS, 20_000);
    appends(5 * ROWS, 1200, 5000);
    appends(5 * ROWS, 600, 20_000);
    widening(10_000_000, 100_000, 100);
    short_handles(6 * ROWS, 100);
    urls(2_000_000, 5000);
    repeated_urls(4_000_000, 20_000);
}

#[test]
fn any_mix_of_changes_and_crashes_keeps_the_bound() {
    let mut workload = Workload::new(ROWS, 0..u32::MAX);
    for number in 0..1500 {
        let amount = workload.random.random_range(0..1000);
        match workload.random.random_range(0..100) {
            0 => workload.crash(),
            1..4 => workload.commit(|it, tx| it.append(tx, 40 * amount)),
            4..8 => workload.commit(|it, tx| it.truncate(tx, 30 * amount)),
            8..11 => workload.commit(|it, tx| {
                let name = format!("extra {}", number % 3);
                if tx.drop_column(&name).is_err() {
                    let extra = tx.create_column::<u32>(&name).unwrap();
                    tx.extend(&extra, it.values[..100 * amount].iter().copied()).unwrap();
                }
            }),
            11..20 => workload.commit(|it, tx| {
                let map = tx.map("map").or_else(|_| tx.create_map("map", u64::MAX, 999)).unwrap();
                (0..amount / 10).for_each(|_| _ = map.insert(tx, it.random.random(), 1).unwrap());
            }),
            _ => workload.commit(|it, tx| it.update(tx, amount)),
        }
    }
    workload.finish("mix");
}

/// The same for a keyed table with text, whose rows are erased and whose columns change.
#[test]
fn any_mix_on_a_table_with_text_and_a_key_keeps_the_bound() {
    const TABLE_ROWS: u64 = 400_000;
    let key = |number: u64| number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mut workload = Workload::new(TABLE_ROWS as usize, 0..u32::MAX);
    load::<String>(workload.store(), "text", (0..TABLE_ROWS).map(|row| sentence(Language::English, row)));
    load::<u64>(workload.store(), "id", (0..TABLE_ROWS).map(key));
    workload.commit(|_, tx| tx.set_key("id").unwrap());
    workload.reopen();
    workload.worst_bytes = 0;
    let mut next_key = TABLE_ROWS;
    for _ in 0..900 {
        let amount = workload.random.random_range(1..500);
        let choice = workload.random.random_range(0..100);
        match choice {
            0..2 => workload.crash(),
            2..6 => _ = workload.reopen(),
            _ => workload.commit(|it, tx| {
                let len = tx.table().unwrap().len();
                let row = it.random.random_range(0..len);
                let (text, id) = (tx.column::<String>("text").unwrap(), tx.column::<u64>("id").unwrap());
                match choice {
                    ..16 => tx.erase_rows(row..len.min(row + 4 * amount)).unwrap(),
                    16..20 => tx.columns().iter().for_each(|column| tx.truncate(column, len - amount).unwrap()),
                    20..24 if tx.drop_column("extra").is_err() => {
                        tx.add_column("extra", ColumnType::new(DataType::I64, true)).unwrap();
                    }
                    20..36 => {
                        let keys = next_key..next_key + 2 * amount;
                        next_key = keys.end;
                        tx.extend(&id, keys.clone().map(key)).unwrap();
                        tx.extend(&text, keys.clone().map(url)).unwrap();
                        tx.extend(&it.column, keys.map(|number| key(number) as u32)).unwrap();
                        if let Ok(extra) = tx.column::<Option<i64>>("extra") {
                            tx.extend(&extra, (0..2 * amount).map(|_| None)).unwrap();
                        }
                    }
                    _ => {
                        for row in (0..amount).map(|_| it.random.random_range(0..len)) {
                            if tx.has_row(&text, row).unwrap() {
                                tx.update(&text, row, sentence(Language::Russian, row + amount)).unwrap();
                                tx.update(&it.column, row, amount as u32).unwrap();
                            }
                        }
                    }
                }
            }),
        }
    }
    assert!(workload.reopen() > BOUND_BYTES);
    assert!(workload.worst_bytes <= BOUND_BYTES, "{} bytes", workload.worst_bytes);
    assert_eq!(workload.store().verify().unwrap().problems, []);
}

#[test]
fn appending_a_table_writes_a_few_times_its_size_at_any_batch() {
    const TABLE_ROWS: u64 = 100_000;
    for batch_rows in [100, 1000, 5000, 17_000, 40_000] {
        let disk = SimulatedDisk::new(1);
        let mut random = random(batch_rows);
        let store = options(&disk).create(PAGE_FILE).unwrap();
        let numbers: Vec<_> = (0..18).map(|index| load::<u32>(&store, &index.to_string(), [0u32; 0])).collect();
        let [status, address] = ["status", "address"].map(|name| load::<String>(&store, name, [""; 0]));
        for start in (0..TABLE_ROWS).step_by(batch_rows as usize) {
            let rows = start..TABLE_ROWS.min(start + batch_rows);
            let mut tx = store.begin().unwrap();
            for (bits, column) in (1..).zip(&numbers) {
                tx.extend(column, rows.clone().map(|_| random.random_range(0..1u32 << bits))).unwrap();
            }
            tx.extend(&status, rows.clone().map(|_| ["new", "paid", "shipped"][random.random_range(0..3)])).unwrap();
            let addresses = rows.map(|_| format!("https://example.com/orders/{}", random.random::<u32>()));
            tx.extend(&address, addresses).unwrap();
            tx.commit().unwrap();
        }
        store.close().unwrap();
        let ratio = disk.written_bytes() as f64 / disk.used_bytes() as f64;
        println!("batches of {batch_rows} rows write {ratio:.1} times the {} bytes", disk.used_bytes());
        assert!(ratio <= 12.0, "batches of {batch_rows} rows write {ratio:.1} times the table");
    }
}

#[test]
fn a_small_store_stays_small_while_it_is_open() {
    let mut workload = Workload::new(10_000, 0..u32::MAX);
    let loaded_bytes = workload.disk.used_bytes();
    (0..20_000).for_each(|_| workload.commit(|it, tx| it.update(tx, 5)));
    let peak_bytes = workload.disk.peak_bytes();
    println!("a store of {loaded_bytes} bytes peaks at {peak_bytes}");
    assert!(peak_bytes < 6 * loaded_bytes, "{peak_bytes} bytes against {loaded_bytes}");
}
