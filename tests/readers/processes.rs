//! Real writers and readers, killed at random. The test binary runs itself as each of them.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use entrocol::testing::{Tuning, tuned};
use entrocol::{Options, Store};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::ledger::{Ledger, number};

const TEST: &str = "processes::readers_see_what_was_acknowledged_through_random_kills";
const ROLE: &str = "ENTROCOL_CHILD_ROLE";
const STORE: &str = "ENTROCOL_CHILD_STORE";
const READERS: usize = 2;

fn options() -> Options {
    tuned(Options::new().threads(1), Tuning::tiny())
}

/// Says which commit it has recovered, and then acknowledges each new one. It ends when nobody listens.
fn write(path: &Path) {
    let (store, mut ledger) = (options().open(path).unwrap(), Ledger::new());
    let recovered = ledger.check(&store.snapshot()).unwrap();
    for number in recovered.. {
        println!("commit {number}");
        match number % 50 {
            19 => store.checkpoint().unwrap(),
            39 => store.compact().unwrap(),
            _ => {}
        }
        ledger.commit(&store, number + 1).unwrap();
    }
}

/// For each line of its input, refreshes, checks all that it holds, and says which commit it has found.
fn read(path: &Path) {
    const HELD_SNAPSHOTS: usize = 3;
    let (store, mut ledger) = (Store::open_beside_writer(path).unwrap(), Ledger::new());
    let mut held = VecDeque::new();
    for _ in std::io::stdin().lines() {
        let snapshot = store.refresh().unwrap();
        let number = ledger.check(&snapshot).unwrap();
        held.push_front((snapshot, number));
        held.iter().for_each(|(snapshot, number)| assert_eq!(ledger.check(snapshot).unwrap(), *number));
        held.truncate(HELD_SNAPSHOTS);
        if number % 8 == 0 {
            assert_eq!(store.verify().unwrap().problems, []);
        }
        println!("commit {number}");
    }
}

#[test]
fn readers_see_what_was_acknowledged_through_random_kills() {
    let (Ok(role), Some(path)) = (std::env::var(ROLE), std::env::var_os(STORE).map(PathBuf::from)) else {
        return survive_kills(0, 12);
    };
    if role == "writer" { write(&path) } else { read(&path) }
}

struct Process {
    child: Child,
    /// The numbers that it prints.
    commits: Receiver<u64>,
}

impl Process {
    fn start(role: &str, path: &Path) -> Self {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--exact", TEST, "--nocapture", "--quiet"]).env(ROLE, role).env(STORE, path);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines().map_while(Result::ok);
        let mut numbers = lines.filter_map(|line| line.strip_prefix("commit ")?.parse().ok());
        let (sender, commits) = channel();
        std::thread::spawn(move || numbers.try_for_each(|number| sender.send(number)));
        Self { child, commits }
    }

    fn next(&self) -> u64 {
        self.commits.recv().expect("the process has failed")
    }

    fn ask(&mut self) {
        self.child.stdin.as_mut().unwrap().write_all(b"\n").unwrap();
    }

    /// Gives the last number that it printed and that has not been taken.
    fn kill(&mut self) -> Option<u64> {
        use std::os::unix::process::ExitStatusExt;
        self.child.kill().unwrap();
        assert_eq!(self.child.wait().unwrap().signal(), Some(libc::SIGKILL), "the process had failed");
        self.commits.iter().last()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn survive_kills(seed: u64, writers: usize) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.ecol");
    Ledger::create(&options(), &path).close().unwrap();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut readers: Vec<_> = (0..READERS).map(|_| Process::start("reader", &path)).collect();
    let (mut acknowledged, mut shown) = (0, 0);
    let look = |readers: &mut [Process], least: u64| {
        readers.iter_mut().for_each(Process::ask);
        let seen: Vec<_> = readers.iter().map(Process::next).collect();
        assert!(seen.iter().all(|&seen| seen >= least), "readers saw {seen:?} after commit {least}");
        seen.into_iter().max().unwrap()
    };
    for _ in 0..writers {
        let mut writer = Process::start("writer", &path);
        shown = look(&mut readers, shown);
        let recovered = writer.next();
        assert!((acknowledged..=acknowledged + 1).contains(&recovered), "{recovered} after {acknowledged}");
        acknowledged = recovered;
        for _ in 0..rng.random_range(1..30) {
            acknowledged = writer.next();
            acknowledged = writer.commits.try_iter().last().unwrap_or(acknowledged);
            shown = look(&mut readers, acknowledged.max(shown));
            if rng.random_ratio(1, 8) {
                let reader = &mut readers[rng.random_range(0..READERS)];
                reader.ask();
                std::thread::sleep(Duration::from_micros(rng.random_range(0..300)));
                shown = shown.max(reader.kill().unwrap_or(0));
                *reader = Process::start("reader", &path);
            }
        }
        std::thread::sleep(Duration::from_micros(rng.random_range(0..2000)));
        acknowledged = writer.kill().unwrap_or(acknowledged);
        // With no writer they see what the next one will recover, which is at most the commit that was under way.
        shown = look(&mut readers, acknowledged.max(shown));
        assert!(shown <= acknowledged + 1, "commit {shown} is shown after {acknowledged}");
        assert_eq!(number(&Store::open_read_only(&path).unwrap().snapshot()).unwrap(), shown);
    }
}

#[test]
#[ignore = "long"]
fn readers_go_on_through_hundreds_of_kills() {
    (1..6).for_each(|seed| survive_kills(seed, 40));
}

#[test]
fn the_space_that_a_reader_held_comes_back_when_it_is_killed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.ecol");
    let store = Ledger::create(&Options::new(), &path);
    entrocol::testing::load::<u64>(
        &store,
        "ballast",
        Xoshiro256PlusPlus::seed_from_u64(1).random_iter::<u64>().take(50_000),
    );
    let mut reader = Process::start("reader", &path);
    reader.ask();
    reader.next();

    let mut tx = store.begin().unwrap();
    tx.drop_column("ballast").unwrap();
    tx.commit().unwrap();
    let compacted_bytes = || store.compact().map(|()| path.metadata().unwrap().len()).unwrap();
    assert!(compacted_bytes() > 400_000);
    reader.kill();
    assert!(compacted_bytes() < 20_000);
}
