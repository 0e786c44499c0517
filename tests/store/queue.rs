//! The space of erased rows comes back, a bounded piece with each commit.

use std::ops::Range;

use entrocol::testing::texts::{Language, sentence, url, uuid};
use entrocol::testing::{PAGE_FILE, SimulatedDisk, on_disk};
use entrocol::{ColumnType, DataType, Options, Store, Transaction, Value};
use rand::RngExt;

use crate::erase::erase;
use crate::random;

const BOUND_BYTES: u64 = 8 << 20;

/// A column's type, and the value of each row.
#[derive(Clone)]
struct Source(DataType, fn(u64) -> Value);

fn noise(row: u64) -> u64 {
    random(row).random()
}

const ID: Source = Source(DataType::I64, |row| Value::Int(row as i64));
const TIME: Source = Source(DataType::I64, |row| Value::Int((1_700_000_000_000 + row * 500 + noise(row) % 400) as i64));
const FLAG: Source = Source(DataType::Bool, |row| Value::Bool(noise(row).is_multiple_of(2)));
const PRICE: Source = Source(DataType::F64, |row| Value::F64((noise(row) % 100_000) as f64 / 100.0));
const HASH: Source = Source(DataType::U64, |row| Value::UInt(noise(row)));
const STATUS: Source =
    Source(DataType::String, |row| Value::String(["new", "paid", "sent"][noise(row) as usize % 3].into()));
/// Values that repeat for a while, and then never come again.
const SESSION: Source = Source(DataType::String, |row| Value::String(url(row / 40 + noise(row) % 50)));
const NAME: Source = Source(DataType::String, |row| Value::String(format!("job-{row:012}")));
const UUID: Source = Source(DataType::String, |row| Value::String(uuid(row)));
const NOTE: Source = Source(DataType::String, |row| Value::String(sentence(Language::English, row)));

struct Queue {
    disk: SimulatedDisk,
    store: Option<Store>,
    sources: Vec<Source>,
    /// The most that one commit or close has written.
    worst_bytes: u64,
}

impl Queue {
    fn new(sources: &[Source], rows: impl Iterator<Item = u64> + Clone) -> Self {
        let disk = SimulatedDisk::new(1);
        let store = on_disk(Options::new().threads(1), &disk).create(PAGE_FILE).unwrap();
        let mut tx = store.begin().unwrap();
        for (index, Source(data_type, value)) in sources.iter().enumerate() {
            let ty = ColumnType::new(data_type.clone(), false);
            let column = tx.create_column_with_type(&index.to_string(), ty).unwrap();
            tx.extend(&column, rows.clone().map(value)).unwrap();
        }
        tx.commit().unwrap();
        Self { disk, store: Some(store), sources: sources.to_vec(), worst_bytes: 0 }
    }

    fn store(&mut self) -> &Store {
        self.store.get_or_insert_with(|| on_disk(Options::new().threads(1), &self.disk).open(PAGE_FILE).unwrap())
    }

    fn measured(&mut self, work: impl FnOnce(&mut Self)) {
        let before = self.disk.written_bytes();
        work(self);
        self.worst_bytes = self.worst_bytes.max(self.disk.written_bytes() - before);
    }

    fn commit(&mut self, change: impl FnOnce(&mut Transaction, &[Source])) {
        self.measured(|queue| {
            let mut tx = queue.store().begin().unwrap();
            change(&mut tx, &queue.sources);
            tx.commit().unwrap();
        });
    }

    /// Appends `batch` rows, and erases all but the newest `live`.
    fn turn(&mut self, batch: u64, live: u64) {
        self.commit(|tx, sources| {
            let len = tx.table().unwrap().len();
            for (column, source) in tx.columns().iter().zip(sources) {
                tx.extend(column, (len..len + batch).map(source.1)).unwrap();
            }
            tx.erase_rows(0..len + batch - live).unwrap();
        });
    }

    /// The size of the closed store.
    fn close(&mut self) -> u64 {
        self.measured(|queue| queue.store.take().map_or(Ok(()), Store::close).unwrap());
        self.disk.used_bytes()
    }

    fn live_rows(&mut self) -> Vec<u64> {
        let table = self.store().snapshot().table().unwrap();
        let first = table.next_live(0).unwrap();
        table.live(first..table.len()).unwrap().ones().map(|index| first + index).collect()
    }

    /// Closes it, and holds it to a fresh load of its live rows.
    fn check(&mut self, name: &str, ratio: f64, slack_bytes: u64) {
        let bytes = self.close();
        let rows = self.live_rows();
        let fresh_bytes = Self::new(&self.sources, rows.iter().copied()).close();
        println!("{name}: {bytes} bytes against {fresh_bytes}; at worst {} were written at once", self.worst_bytes);
        assert!(bytes <= (fresh_bytes as f64 * ratio) as u64 + slack_bytes, "{name}: {bytes} against {fresh_bytes}");
        assert!(self.worst_bytes <= BOUND_BYTES, "{name}: {} bytes at once", self.worst_bytes);
        let table = self.store().snapshot().table().unwrap();
        for &row in rows.iter().step_by(97) {
            assert!(table.row(row).unwrap().into_iter().eq(self.sources.iter().map(|source| source.1(row))));
        }
        assert_eq!(self.store().verify().unwrap().problems, []);
    }

    fn check_queue(&mut self, name: &str) {
        self.check(name, 1.5, 256 << 10);
    }
}

fn run(name: &str, sources: &[Source], live: u64, batch: u64, turns: u64) {
    let mut queue = Queue::new(sources, 0..live);
    for turn in 1..=turns {
        queue.turn(batch, live);
        // A chunk's end comes at another place in the queue each time.
        if turn % (turns / 3) == 0 {
            queue.check_queue(&format!("{name}, turn {turn}"));
        }
    }
}

#[test]
fn a_queue_of_numbers_stays_near_a_fresh_load() {
    run("numbers", &[ID, TIME, FLAG, PRICE, HASH], 50_000, 10_000, 100);
}

#[test]
fn a_queue_of_repeating_text_stays_near_a_fresh_load() {
    run("dictionaries", &[STATUS, SESSION, NAME], 50_000, 10_000, 30);
}

#[test]
fn a_queue_of_distinct_text_stays_near_a_fresh_load() {
    run("own text", &[UUID, NOTE], 50_000, 10_000, 18);
}

#[test]
#[ignore = "long"]
fn a_queue_of_every_kind_of_column_stays_near_a_fresh_load_for_a_million_rows() {
    run("all kinds", &[ID, TIME, PRICE, STATUS, SESSION, NAME, UUID, NOTE], 50_000, 10_000, 100);
}

#[test]
fn a_short_queue_stays_small() {
    run("short", &[ID, TIME, FLAG, PRICE, HASH, STATUS, SESSION, NAME, UUID, NOTE], 100, 100, 750);
}

#[test]
fn a_queue_that_has_held_ten_billion_rows_is_as_small() {
    const PAST: u64 = 10_000_012_345;
    let mut queue = Queue::new(&[ID, PRICE, STATUS, NAME, UUID], 0..0);
    queue.commit(|tx, sources| {
        tx.columns().iter().zip(sources).for_each(|(column, source)| tx.resize(column, PAST, source.1(0)).unwrap());
    });
    (0..20).for_each(|_| queue.turn(10_000, 50_000));
    queue.check_queue("long");
}

#[test]
fn a_queue_that_is_opened_for_each_turn_stays_near_a_fresh_load() {
    let mut queue = Queue::new(&[ID, HASH, STATUS, UUID], 0..100_000);
    for _ in 0..20 {
        queue.turn(10_000, 100_000);
        queue.close();
    }
    queue.check_queue("reopened");
}

#[test]
fn scattered_rows_give_their_space_back() {
    // Where half the rows are gone, each column spends up to a bit a row on which half.
    for (name, source) in [("hash", HASH), ("price", PRICE), ("time", TIME), ("session", SESSION), ("note", NOTE)] {
        let mut queue = Queue::new(&[source], 0..150_000);
        for part in 0..10 {
            queue.commit(|tx, _| {
                (0..150_000).filter(|row| noise(!row) % 20 == part).for_each(|row| tx.erase_row(row).unwrap());
            });
        }
        queue.check(name, 1.3, 64 << 10);
    }
}

#[test]
fn scattered_erasures_do_not_make_columns_of_little_entropy_grow() {
    const RUNS: Source = Source(DataType::U32, |row| Value::UInt(noise(row / 3000) % 1000));
    const SAME: Source = Source(DataType::U32, |_| Value::UInt(7));
    const RARE: Source = Source(DataType::U32, |row| Value::UInt(5 + u64::from(noise(row).is_multiple_of(100))));
    let mut queue = Queue::new(&[FLAG, STATUS, RUNS, SAME, RARE], 0..150_000);
    let sizes = |queue: &mut Queue| {
        Vec::from_iter(queue.store().snapshot().stats().unwrap().columns.iter().map(|column| column.stored_bytes))
    };
    let before = sizes(&mut queue);
    queue.commit(|tx, _| {
        (0..150_000).filter(|row| noise(!row).is_multiple_of(5)).for_each(|row| tx.erase_row(row).unwrap())
    });
    queue.close();
    let after = sizes(&mut queue);
    assert!(after.iter().zip(&before).all(|(after, before)| *after <= before * 21 / 20 + 64), "{before:?} {after:?}");
}

/// A store of 24 MB, of which `rows` are erased at once.
fn after_erasing(rows: Range<u64>) -> Queue {
    let mut queue = Queue::new(&[HASH, HASH], 0..1_500_000);
    queue.measured(|queue| erase(queue.store(), rows));
    queue
}

fn touch(queue: &mut Queue, row: u64) {
    queue.commit(|tx, sources| tx.update(&tx.columns()[0], row, sources[0].1(row)).unwrap());
}

#[test]
fn a_huge_range_is_given_back_over_the_commits_that_follow() {
    let mut queue = after_erasing(1000..1_000_000);
    (0..100).for_each(|row| touch(&mut queue, row));
    assert!(queue.disk.used_bytes() < 10 << 20, "{}", queue.disk.used_bytes());
    queue.check_queue("huge range");
}
