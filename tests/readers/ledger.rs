//! A fixed series of commits. Each stores its own number, so any process can tell what a snapshot must hold.

use entrocol::{Element, Options, Result, Snapshot, Store};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const FIRST_ROWS: u32 = 200;
const NAMES: usize = 12;
/// More than the tiny thresholds let the log take.
const BULK_ROWS: usize = 30;

#[derive(Clone, Debug, PartialEq)]
struct Contents {
    values: Vec<u32>,
    names: Vec<String>,
    /// A column that comes and goes.
    guest: Option<Vec<u32>>,
}

/// What a commit does. All but its updates take a root.
struct Change {
    values: Vec<(usize, u32)>,
    name: (usize, String),
    cuts: bool,
    appended: Vec<u32>,
    toggles_guest: bool,
}

impl Change {
    fn of(number: u64, before: &Contents) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(number);
        let rows = before.values.len();
        let resizes = rng.random_ratio(1, 5);
        let cuts = resizes && rows > FIRST_ROWS as usize;
        Self {
            values: (0..rng.random_range(1..12)).map(|_| (rng.random_range(0..rows), rng.random())).collect(),
            name: (rng.random_range(0..NAMES), format!("commit {number}")),
            cuts,
            appended: (0..if resizes && !cuts { BULK_ROWS } else { 0 }).map(|_| rng.random()).collect(),
            toggles_guest: rng.random_ratio(1, 10),
        }
    }

    fn applied_to(&self, before: &Contents) -> Contents {
        let mut after = before.clone();
        self.values.iter().for_each(|&(row, value)| after.values[row] = value);
        after.names[self.name.0].clone_from(&self.name.1);
        if self.cuts {
            after.values.truncate(FIRST_ROWS as usize);
        }
        after.values.extend(&self.appended);
        if self.toggles_guest {
            after.guest = before.guest.is_none().then(|| before.values.clone());
        }
        after
    }
}

/// The contents after each commit, as far as they have been asked for.
pub struct Ledger(Vec<Contents>);

fn rows<T: Element>(snapshot: &Snapshot, name: &str) -> Result<Vec<T>> {
    let (column, mut rows) = (snapshot.column::<T>(name)?, Vec::new());
    snapshot.scan(&column, 0..snapshot.len(&column)?, &mut rows)?;
    Ok(rows)
}

/// The number of the commit that `snapshot` shows.
pub fn number(snapshot: &Snapshot) -> Result<u64> {
    snapshot.query(&snapshot.column::<u64>("number")?, 0)
}

impl Ledger {
    pub fn new() -> Self {
        Self(vec![Contents { values: (0..FIRST_ROWS).collect(), names: vec!["new".into(); NAMES], guest: None }])
    }

    fn contents(&mut self, number: u64) -> &Contents {
        while self.0.len() as u64 <= number {
            let last = &self.0[self.0.len() - 1];
            self.0.push(Change::of(self.0.len() as u64, last).applied_to(last));
        }
        &self.0[number as usize]
    }

    /// Makes a store that has commit 0.
    pub fn create(options: &Options, path: impl AsRef<std::path::Path>) -> Store {
        let (store, first) = (options.create(path).unwrap(), Self::new().0.remove(0));
        let mut tx = store.begin().unwrap();
        let number = tx.create_column::<u64>("number").unwrap();
        tx.push(&number, 0).unwrap();
        let values = tx.create_column::<u32>("values").unwrap();
        tx.extend(&values, first.values).unwrap();
        let names = tx.create_column::<String>("names").unwrap();
        tx.extend(&names, first.names).unwrap();
        tx.commit().unwrap();
        store
    }

    /// Makes commit `number` in a store that has the one before.
    pub fn commit(&mut self, store: &Store, number: u64) -> Result<()> {
        let before = self.contents(number - 1);
        let change = Change::of(number, before);
        let mut tx = store.begin()?;
        let values = tx.column::<u32>("values")?;
        tx.update(&tx.column::<u64>("number")?, 0, number)?;
        change.values.iter().try_for_each(|&(row, value)| tx.update(&values, row as u64, value))?;
        tx.update(&tx.column::<String>("names")?, change.name.0 as u64, &change.name.1)?;
        if change.cuts {
            tx.truncate(&values, FIRST_ROWS.into())?;
        }
        tx.extend_from_slice(&values, &change.appended)?;
        if change.toggles_guest && before.guest.is_some() {
            tx.drop_column("guest")?;
        } else if change.toggles_guest {
            let guest = tx.create_column::<u32>("guest")?;
            tx.extend_from_slice(&guest, &before.values)?;
        }
        tx.commit()
    }

    /// Checks that `snapshot` shows one whole commit, and gives its number.
    pub fn check(&mut self, snapshot: &Snapshot) -> Result<u64> {
        let has_guest = snapshot.columns().iter().any(|column| column.name() == "guest");
        let guest = has_guest.then(|| rows(snapshot, "guest")).transpose()?;
        let found = Contents { values: rows(snapshot, "values")?, names: rows(snapshot, "names")?, guest };
        let number = number(snapshot)?;
        assert!(found == *self.contents(number), "a snapshot differs from commit {number}");
        Ok(number)
    }
}
