//! Workloads that between them reach every write of the engine.

use entrocol::testing::Action::{self, *};
use entrocol::testing::{
    Driver, LOG_FILE, Model, PAGE_FILE, Shape, SimulatedDisk, Step, column_types, simulated, step,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub struct Script {
    pub name: String,
    pub deferred_sync: bool,
    pub steps: Vec<Step>,
}

pub fn just(action: Action) -> Step {
    step(action, 0, 0, 0)
}

/// Adds `count` columns. Over the variants, every type meets every shape.
pub fn columns(variant: u64, count: u64, rows: u64) -> Vec<Step> {
    let types = column_types().len() as u64;
    let add = |index: u64| step(Add, (index * 5 % types) as usize, rows, index + index / types);
    (variant * count..(variant + 1) * count).map(add).chain([just(Commit)]).collect()
}

/// Commits that each change two columns.
pub fn commits(count: u64, action: Action, rows: u64) -> Vec<Step> {
    let commit = |n: u64| [step(action, n as usize, rows, n), step(action, n as usize + 1, rows, n + 50), just(Commit)];
    (0..count).flat_map(commit).collect()
}

/// Commits that cut, grow, add and drop columns, each among updates.
pub fn reshaping() -> Vec<Step> {
    let changes = [step(Resize, 1, 9, 0), step(Extend, 1, 90, 2), step(Drop, 0, 0, 0), step(Add, 12, 30, 1)];
    changes.into_iter().flat_map(|change| [step(Update, 1, 3, 7), change, step(Push, 1, 2, 8), just(Commit)]).collect()
}

/// One script for each kind of write. `variant` picks the column types and shapes.
pub fn scripts(variant: u64) -> Vec<Script> {
    let script = |name: &str, deferred_sync, parts: &[&[Step]]| Script {
        name: format!("{name} {variant}"),
        deferred_sync,
        steps: parts.concat(),
    };
    let (small, wide) = (columns(variant, 3, 40), columns(variant, 5, 150));
    let table = [step(Insert, 0, 2, 1), just(Commit), step(Toggle, 0, 1, 3), just(Commit), step(Toggle, 0, 1, 5)];
    let load = [step(Extend, 0, 2500, 2), step(Extend, 1, 300, 3), step(Update, 2, 3, 1), just(Commit)];
    let abandoned = [step(Extend, 1, 2500, 4), just(Rollback)];
    let shrink = [step(Resize, 1, 7, 0), step(Drop, 0, 0, 0), step(Drop, 1, 0, 0), just(Commit)];
    let (close, pushes) = ([just(Close)], commits(3, Push, 2));
    vec![
        script("commits and close", false, &[&small, &commits(3, Update, 2), &close, &table, &pushes, &close]),
        script(
            "deferred sync",
            true,
            &[&wide, &commits(3, Update, 3), &[just(Sync)], &commits(14, Update, 10), &close],
        ),
        script("sweeps with rebuilds", false, &[&wide, &pushes, &commits(14, Drift, 12), &[just(Checkpoint)]]),
        script("bulk load", false, &[&small, &commits(1, Update, 2), &abandoned, &load, &pushes]),
        script("shrinking", false, &[&wide, &pushes, &shrink, &commits(5, Update, 5), &[just(Compact)], &close]),
        script("roots that keep the log", variant % 2 == 1, &[&wide, &pushes, &reshaping(), &pushes, &close]),
        script(
            "huge transaction",
            false,
            &[&small, &pushes, &[step(Drift, 0, 1100, 5), step(Drift, 1, 200, 6)], &close],
        ),
    ]
}

/// A column of text outside the dictionary, which then drifts to the next shape. `variant` picks the first.
pub fn text(variant: u64) -> Script {
    let seed = |shape: u64| Shape::TEXT_SEEDS.start + shape % Shape::TEXT.len() as u64;
    let load = [step(Add, variant as usize, 250, seed(variant)), just(Commit)];
    let drift = [step(Drift, 0, 40, seed(variant + 1)), step(Push, 0, 3, 1), just(Commit)].repeat(6);
    let end = [step(Resize, 0, 170, 0), step(Extend, 0, 50, 2), just(Commit), step(Update, 0, 5, 3), just(Close)];
    Script {
        name: format!("text {variant}"),
        deferred_sync: variant % 2 == 1,
        steps: [&load[..], &drift, &end].concat(),
    }
}

/// A queue, with rows erased here and there too, that is swept, cut short and purged. `variant` picks the columns.
pub fn erasing(variant: u64) -> Script {
    let text = step(Add, variant as usize, 120, Shape::TEXT_SEEDS.start + variant % Shape::TEXT.len() as u64);
    let turn = |n: u64| [step(Insert, 0, 9, n), step(Erase, 0, 9, 0), step(Erase, 2, 2, 2 * n + 21), just(Commit)];
    let turns: Vec<_> = (0..5).flat_map(turn).collect();
    let cut = [step(Erase, 0, 40, 109), just(Commit), step(Resize, 0, 115, 0), step(Resize, 1, 115, 0)];
    let regrow = [step(Resize, 2, 115, 0), step(Insert, 0, 4, 1), step(Toggle, 0, 1, 117), just(Close)];
    let end = [step(Erase, 0, 20, 0), just(Purge), step(Erase, 0, 3, 0), just(Close)];
    Script {
        name: format!("erasing {variant}"),
        deferred_sync: variant % 2 == 1,
        steps: [&[text][..], &columns(variant, 2, 120), &turns, &cut, &regrow, &end].concat(),
    }
}

/// A keyed table whose index is built, grows, is cut and is dropped. `variant` picks the key's type, and if it rises.
pub fn keyed(variant: u64) -> Script {
    let declare = [step(Add, 9, 50, 4), step(Key, variant as usize, 0, variant), just(Commit)];
    let turn = |n: u64| [step(Upsert, 0, 5, n), step(Update, 1, 2, 1), step(Toggle, 0, 1, 7 + n / 2), just(Commit)];
    let turns: Vec<_> = (0..6).flat_map(turn).collect();
    let load = [step(Extend, 1, 60, 1), step(Level, 0, 0, 0), just(Commit)];
    let cut = [step(Resize, 0, 40, 0), step(Resize, 1, 40, 0), step(Insert, 0, 3, 1), just(Close)];
    let end = [step(Upsert, 0, 4, 3), just(Commit), just(Key), just(Close)];
    Script {
        name: format!("keyed {variant}"),
        deferred_sync: variant % 2 == 1,
        steps: [&declare[..], &turns, &load, &cut, &end].concat(),
    }
}

/// A column of three chunks, so that a sweep stops between chunks of one column.
pub fn several_chunks(variant: u64) -> Script {
    let add = [step(Add, [11, 33, 16, 25][variant as usize % 4], 135_000, 1), just(Commit)];
    let steps = [&add[..], &commits(10, Drift, 8), &[just(Compact)]].concat();
    Script { name: format!("several chunks {variant}"), deferred_sync: variant % 2 == 1, steps }
}

/// Columns whose modes are features, which updates first amend and then have coded again.
pub fn featured() -> Script {
    let changes = [commits(4, Update, 3), commits(4, Push, 2), commits(8, Drift, 12)].concat();
    let steps =
        [&Step::add_featured()[..], &changes, &[just(Checkpoint)], &commits(2, Update, 3), &[just(Close)]].concat();
    Script { name: "features".into(), deferred_sync: false, steps }
}

pub fn random(seed: u64, len: usize) -> Script {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let steps = std::iter::repeat_with(|| Step::from_bytes(random.random())).filter(|step| step.amount < 1000);
    let steps = columns(seed, 3, 60).into_iter().chain(steps.take(len)).chain([just(Commit)]).collect();
    Script { name: format!("random {seed}"), deferred_sync: seed.is_multiple_of(3), steps }
}

/// The files that a writer leaves when it is killed after `steps`, and the state after each commit.
pub struct Remains {
    pub page_file: Vec<u8>,
    pub log: Option<Vec<u8>>,
    pub history: Vec<Model>,
}

impl Remains {
    pub fn of(seed: u64, deferred_sync: bool, steps: &[Step]) -> Self {
        let disk = SimulatedDisk::new(seed);
        let mut driver = Driver::create(simulated(&disk).deferred_sync(deferred_sync), PAGE_FILE).unwrap();
        steps.iter().for_each(|&step| driver.run(step).unwrap());
        let file = |name: &str| disk.files().remove(std::path::Path::new(name));
        Self { page_file: file(PAGE_FILE).unwrap(), log: file(LOG_FILE), history: driver.history.clone() }
    }

    pub fn newest(&self) -> &Model {
        self.history.last().unwrap()
    }
}

pub fn disk_with(page_file: &[u8], log: Option<&[u8]>) -> SimulatedDisk {
    let disk = SimulatedDisk::new(0);
    disk.set_file(PAGE_FILE, Some(page_file.to_vec()));
    disk.set_file(LOG_FILE, log.map(<[u8]>::to_vec));
    disk
}
