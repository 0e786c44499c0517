//! Random changes of a keyed table, beside a `HashMap`.

use std::collections::{BTreeSet, HashMap, HashSet};

use entrocol::testing::{PAGE_FILE, simulated};
use entrocol::{Column, ColumnType, DataType, Error, Snapshot, TimeUnit, Transaction, Value};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use crate::{random, tiny_store};

/// Keys are drawn as numbers, which each type spells in a way that keeps their order.
fn spell(number: Option<i64>, data_type: &DataType) -> Value {
    let Some(number) = number else { return Value::Null };
    match data_type {
        DataType::I64 => Value::Int(number - 1000),
        DataType::Decimal { .. } => Value::Decimal(i128::from(number - 1000) << 70),
        DataType::Timestamp(..) => Value::Timestamp(number * 1000),
        DataType::Bytes => Value::Bytes(number.to_be_bytes().to_vec()),
        _ => Value::String(format!("order/{number:09}/{}", "x".repeat((number % 7 * (number % 53)) as usize))),
    }
}

#[derive(Clone, Default)]
struct Model {
    rows: Vec<Row>,
    live: HashMap<i64, u64>,
}

#[derive(Clone, Copy)]
struct Row {
    key: i64,
    amount: i64,
    is_live: bool,
}

impl Model {
    fn takes(&self, keys: &[Option<i64>]) -> bool {
        are_distinct(keys) && keys.iter().flatten().all(|key| !self.live.contains_key(key))
    }

    fn append(&mut self, key: i64, amount: i64) {
        self.live.insert(key, self.rows.len() as u64);
        self.rows.push(Row { key, amount, is_live: true });
    }

    fn delete(&mut self, row: u64) {
        let row = &mut self.rows[row as usize];
        if std::mem::take(&mut row.is_live) {
            self.live.remove(&row.key);
        }
    }
}

fn are_distinct(keys: &[Option<i64>]) -> bool {
    keys.iter().flatten().collect::<HashSet<_>>().len() == keys.len()
}

#[track_caller]
fn expect<T>(outcome: entrocol::Result<T>, is_good: bool) -> bool {
    match outcome {
        Ok(_) => assert!(is_good, "a bad key was taken"),
        Err(Error::DuplicateKey { .. } | Error::NullKey { .. }) if !is_good => {}
        Err(error) => panic!("{error}"),
    }
    is_good
}

struct Trial {
    rng: Xoshiro256PlusPlus,
    data_type: DataType,
    model: Model,
    /// The last key that rose, and the share of the new keys that do.
    last: i64,
    rising_share: f64,
}

impl Trial {
    fn key(&mut self) -> Option<i64> {
        if self.rng.random_bool(self.rising_share) {
            self.last += self.rng.random_range(1..40);
            return Some(self.last);
        }
        match self.rng.random_range(0..200) {
            0 => None,
            1 | 2 => Some(self.known_key()),
            3..20 => Some(self.last + self.rng.random_range(0..100_000)),
            _ => Some(self.rng.random_range(0..=self.last)),
        }
    }

    /// One that some row has or had.
    fn known_key(&mut self) -> i64 {
        self.row().map_or(0, |row| self.model.rows[row as usize].key)
    }

    /// Often one at an end.
    fn row(&mut self) -> Option<u64> {
        let last = (self.model.rows.len() as u64).checked_sub(1)?;
        Some(match self.rng.random_range(0..5) {
            0 => last.saturating_sub(self.rng.random_range(0..3)),
            1 => self.model.live.values().copied().min().unwrap_or(0),
            _ => self.rng.random_range(0..=last),
        })
    }

    fn batch(&mut self) -> Vec<Option<i64>> {
        let most = [4, 40, 300][self.rng.random_range(0..3)];
        (0..self.rng.random_range(1..most)).map(|_| self.key()).collect()
    }

    fn change(&mut self, tx: &mut Transaction) {
        let [amounts, ids]: [Column<Value>; 2] = tx.columns().try_into().unwrap();
        let data_type = self.data_type.clone();
        let spell = |key: Option<i64>| spell(key, &data_type);
        let amount = self.rng.random_range(0..100);
        let len = self.model.rows.len() as u64;
        match (self.rng.random_range(0..24), self.row()) {
            (0..3, _) | (_, None) => {
                let key = self.key();
                if expect(tx.insert_row(&[Value::Int(amount), spell(key)]), self.model.takes(&[key])) {
                    self.model.append(key.unwrap(), amount);
                }
            }
            (way @ 3..9, _) => {
                let keys = self.batch();
                let values: Vec<_> = keys.iter().copied().map(spell).collect();
                let appended = match way {
                    3 | 4 => tx.extend(&ids, &values),
                    5 | 6 => tx.extend_from_slice(&ids, &values),
                    _ => tx.append_with(|tx| values.chunks(9).try_for_each(|some| tx.extend(&ids, some))),
                };
                if expect(appended, self.model.takes(&keys)) {
                    tx.extend(&amounts, vec![Value::Int(amount); keys.len()]).unwrap();
                    keys.iter().for_each(|key| self.model.append(key.unwrap(), amount));
                }
            }
            (9..11, _) => {
                let mut keys = self.batch();
                let known: BTreeSet<_> = (0..self.rng.random_range(0..20)).map(|_| self.known_key()).collect();
                keys.extend(known.into_iter().map(Some));
                let rows = keys.iter().map(|&key| [Value::Int(amount), spell(key)]);
                if expect(tx.upsert_rows(rows), are_distinct(&keys)) {
                    for key in keys.into_iter().flatten() {
                        match self.model.live.get(&key) {
                            Some(&row) => self.model.rows[row as usize].amount = amount,
                            None => self.model.append(key, amount),
                        }
                    }
                }
            }
            (11..14, Some(row)) if self.model.rows[row as usize].is_live => {
                let key = if self.rng.random_bool(0.3) { Some(self.known_key()) } else { self.key() };
                let is_good = key.is_some_and(|key| self.model.live.get(&key).is_none_or(|&holder| holder == row));
                if expect(tx.update(&ids, row, spell(key)), is_good) {
                    self.model.delete(row);
                    self.model.rows[row as usize].key = key.unwrap();
                    self.model.rows[row as usize].is_live = true;
                    self.model.live.insert(key.unwrap(), row);
                }
            }
            (14..17, Some(first)) => {
                for row in (first..len).take([1, 1, 70][self.rng.random_range(0..3)]) {
                    assert_eq!(tx.delete_row(row).is_ok(), self.model.rows[row as usize].is_live);
                    self.model.delete(row);
                }
            }
            (17..19, Some(first)) => {
                let Some(row) = (first..len).find(|&row| !self.model.rows[row as usize].is_live) else { return };
                let key = self.model.rows[row as usize].key;
                if expect(tx.restore_row(row), self.model.takes(&[Some(key)])) {
                    self.model.rows[row as usize].is_live = true;
                    self.model.live.insert(key, row);
                }
            }
            (19, Some(kept)) => {
                [ids, amounts].iter().for_each(|column| tx.truncate(column, kept).unwrap());
                (kept..len).for_each(|row| self.model.delete(row));
                self.model.rows.truncate(kept as usize);
                // The keys that were cut off come again, in other rows.
                self.last = self.model.live.keys().copied().max().unwrap_or(1000);
            }
            (20, _) => {
                let (savepoint, model, last) = (tx.savepoint(), self.model.clone(), self.last);
                (0..3).for_each(|_| self.change(tx));
                self.check(tx, 7);
                tx.rollback_to(&savepoint).unwrap();
                (self.model, self.last) = (model, last);
            }
            (21, _) if self.rng.random_bool(0.2) => tx.set_key("id").unwrap(),
            (22, _) if self.rng.random_bool(0.3) => {
                self.rising_share = [0.0, 0.9, 0.995, 1.0][self.rng.random_range(0..4)];
            }
            _ => {}
        }
    }

    /// Looks up the key of one row in `step`, and the one after it.
    fn check(&self, snapshot: &Snapshot, step: usize) {
        let [amounts, ids]: [Column<Value>; 2] = snapshot.columns().try_into().unwrap();
        assert_eq!(snapshot.table().unwrap().len(), self.model.rows.len() as u64);
        for key in self.model.rows.iter().rev().step_by(step).flat_map(|row| [row.key, row.key + 1]) {
            let found = snapshot.find(&ids, spell(Some(key), &self.data_type)).unwrap();
            assert_eq!(found, self.model.live.get(&key).copied(), "key {key}");
            if let Some(row) = found {
                assert_eq!(snapshot.query(&amounts, row).unwrap(), Value::Int(self.model.rows[row as usize].amount));
            }
        }
    }
}

fn run(seed: u64) {
    let types = [
        DataType::I64,
        DataType::String,
        DataType::Decimal { precision: 38, scale: 2 },
        DataType::Bytes,
        DataType::Timestamp(TimeUnit::Millisecond, None),
    ];
    let mut trial = Trial {
        rng: random(seed),
        data_type: types[seed as usize % types.len()].clone(),
        model: Model::default(),
        last: 1_000_000,
        rising_share: [1.0, 0.99, 0.0][seed as usize % 3],
    };
    let (mut disk, mut store) = tiny_store(seed);
    let mut tx = store.begin().unwrap();
    tx.create_column::<i64>("amount").unwrap();
    tx.create_column_with_type("id", ColumnType::new(trial.data_type.clone(), true)).unwrap();
    tx.set_key("id").unwrap();
    tx.commit().unwrap();
    for round in 0..40 {
        let (before, old_model) = (store.snapshot(), trial.model.clone());
        let mut tx = store.begin().unwrap();
        for _ in 0..trial.rng.random_range(1..6) {
            trial.change(&mut tx);
        }
        trial.check(&tx, 5);
        tx.commit().unwrap();
        let new_model = std::mem::replace(&mut trial.model, old_model);
        trial.check(&before, 11);
        trial.model = new_model;
        if round % 8 == 7 {
            disk = disk.after_power_loss(seed);
            store = simulated(&disk).open(PAGE_FILE).unwrap();
            trial.check(&store.snapshot(), 1);
        }
        if round % 2 == 1 {
            assert_eq!(store.verify().unwrap().problems, [], "seed {seed}, round {round}");
        }
    }
}

#[test]
fn a_keyed_table_agrees_with_a_hash_map() {
    (0..15).for_each(run);
}

#[test]
#[ignore = "takes a minute"]
fn a_keyed_table_agrees_with_a_hash_map_under_many_seeds() {
    (15..150).for_each(run);
}
