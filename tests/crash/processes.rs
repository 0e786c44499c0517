//! Real processes on the real file system. The test binary runs itself as the child.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use entrocol::testing::{Driver, Model, PAGE_FILE, SimulatedDisk, Tuning, simulated, tuned};
use entrocol::{Error, Options, Store};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::scripts::{Script, random};

const STEPS: usize = 70;

/// Runs `test` again in a child, where [`child_task`] gives it `path` and `number`.
pub fn spawn(test: &str, path: &Path, number: u64) -> Child {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", test, "--nocapture", "--quiet"]);
    command.env("ENTROCOL_CHILD_STORE", path).env("ENTROCOL_CHILD_NUMBER", number.to_string());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
}

pub fn child_task() -> Option<(std::ffi::OsString, u64)> {
    Some((std::env::var_os("ENTROCOL_CHILD_STORE")?, std::env::var("ENTROCOL_CHILD_NUMBER").ok()?.parse().ok()?))
}

/// The numbers that the child prints as `reached N`.
pub fn progress(child: &mut Child) -> impl Iterator<Item = usize> + use<> {
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    lines.filter_map(|line| line.unwrap().strip_prefix("reached ")?.parse().ok())
}

/// Keeps a child alive until it is killed, or its parent is gone.
pub fn linger() {
    std::io::stdin().read_line(&mut String::new()).unwrap();
}

fn history_of(script: &Script) -> Vec<Model> {
    let mut driver = Driver::create(simulated(&SimulatedDisk::new(0)), PAGE_FILE).unwrap();
    script.steps.iter().for_each(|&step| driver.run(step).unwrap());
    driver.history.clone()
}

fn kill_writers(scripts: std::ops::Range<u64>, kills_each: usize) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(scripts.start);
    for seed in scripts {
        let history = history_of(&random(seed, STEPS));
        for _ in 0..kills_each {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join(PAGE_FILE);
            let mut child = spawn("processes::a_killed_writer_keeps_what_it_acknowledged", &path, seed);
            let mut reports = progress(&mut child);
            let early = reports.nth(rng.random_range(0..STEPS)).expect("the child stopped early");
            std::thread::sleep(Duration::from_micros(rng.random_range(0..2000)));
            child.kill().unwrap();
            child.wait().unwrap();
            let acknowledged = reports.last().unwrap_or(early);

            let seen = Model::read(&Store::open_read_only(&path).unwrap().snapshot()).unwrap();
            assert!(
                history[acknowledged..].iter().take(2).any(|model| *model == seen),
                "script {seed}, commit {acknowledged}"
            );
            let store = Store::open(&path).unwrap();
            assert_eq!(store.verify().unwrap().problems, []);
            store.close().unwrap();
            assert_eq!(Model::read(&Store::open(&path).unwrap().snapshot()).unwrap(), seen);
            assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
        }
    }
}

#[test]
fn a_killed_writer_keeps_what_it_acknowledged() {
    let Some((path, seed)) = child_task() else { return kill_writers(0..4, 3) };
    let script = random(seed, STEPS);
    let options = tuned(Options::new().deferred_sync(script.deferred_sync), Tuning::tiny());
    let mut driver = Driver::create(options, path).unwrap();
    for step in script.steps {
        driver.run(step).unwrap();
        println!("reached {}", driver.acknowledged);
    }
    linger();
}

#[test]
#[ignore = "long"]
fn hundreds_of_killed_writers_keep_what_they_acknowledged() {
    kill_writers(4..34, 10);
}

#[test]
fn another_process_is_locked_out_until_the_writer_dies() {
    if let Some((path, _)) = child_task() {
        let _store = Store::create(path).unwrap();
        println!("reached 0");
        return linger();
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(PAGE_FILE);
    let mut child = spawn("processes::another_process_is_locked_out_until_the_writer_dies", &path, 0);
    let mut reports = progress(&mut child);
    assert_eq!(reports.next(), Some(0));
    assert!(matches!(Store::open(&path), Err(Error::Locked { .. })));
    assert!(matches!(Store::open_read_only(&path), Err(Error::Locked { .. })));
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| Options::new().lock_wait(Duration::MAX).open(&path));
        child.kill().unwrap();
        child.wait().unwrap();
        waiting.join().unwrap().unwrap();
    });
}

/// A read past the end of a mapped file raises SIGBUS, as LMDB's users have found.
#[test]
fn a_truncated_store_gives_an_error_and_no_signal() {
    if let Some((path, len)) = child_task() {
        let error = Store::open(&path).unwrap_err();
        assert!(matches!(error, Error::Damaged { offset, .. } if offset == len), "{error}");
        // The first root has a copy of the catalog, so the loss has a name.
        let saved = Path::new(&path).with_extension(len.to_string());
        let problems = Store::salvage(&path, &saved).unwrap().problems;
        assert_eq!(problems.len(), 1, "{problems:?}");
        assert_eq!(problems[0].name.as_deref(), Some("n"));
        assert!(problems[0].reason.contains("outside the file"), "{problems:?}");
        let saved = Store::open(saved).unwrap();
        assert!(saved.snapshot().columns().is_empty() && saved.verify().unwrap().problems.is_empty());
        std::process::exit(3);
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(PAGE_FILE);
    let store = Store::create(&path).unwrap();
    let mut tx = store.begin().unwrap();
    let column = tx.create_column::<u64>("n").unwrap();
    tx.extend(&column, Xoshiro256PlusPlus::seed_from_u64(1).random_iter::<u64>().take(20_000)).unwrap();
    tx.commit().unwrap();
    store.close().unwrap();

    for len in [100_000, 8192, 5000] {
        std::fs::File::options().write(true).open(&path).unwrap().set_len(len).unwrap();
        let output =
            spawn("processes::a_truncated_store_gives_an_error_and_no_signal", &path, len).wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(3), "length {len}");
    }
}
