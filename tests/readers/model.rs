//! The engine's own writer and readers on one simulated disk, with their calls interleaved by a seed.
//!
//! Any of them may be killed at any call, and a writer's sync may fail. The disk panics if a byte changes, or is cut
//! off, while a reader has it from the map.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use entrocol::testing::{Barrier, Call, PAGE_FILE, Precaution, SimulatedDisk, SteppedDisk, simulated, stepped};
use entrocol::{Error, Options, Result, Snapshot, Store};

use crate::ledger::{Ledger, number};
use crate::schedule::Schedule;

const WRITER: usize = 0;
const ACTORS: usize = 3;
const COMMITS: u64 = 24;
const HELD_SNAPSHOTS: usize = 2;
/// One in this many of a writer's syncs fails, and before one in this many another process goes first.
const SYNCS_PER_FAULT: u32 = 25;
const SYNCS_PER_PAUSE: u32 = 3;
/// A process is killed at one in this many of its calls. The seed picks which.
const CALLS_PER_KILL: [u32; 3] = [120, 300, 3000];

/// What is known of the commits, each by its number.
#[derive(Default)]
struct Facts {
    acknowledged: u64,
    under_way: Option<u64>,
    /// No later one has been synced, or left behind by its writer.
    may_be_shown: u64,
    /// The latest that any reader has seen.
    shown: u64,
    /// How many writers were killed at a write, which may have torn a root page, and how many of those are healed.
    tears: u32,
    healed_tears: u32,
    is_over: bool,
}

impl Facts {
    fn let_be_shown(&mut self) {
        self.may_be_shown = self.under_way.unwrap_or(self.may_be_shown);
    }

    /// The store is found to end with commit `number`.
    fn settle(&mut self, number: u64) {
        assert!(self.acknowledged <= number, "commit {} was acknowledged, and is lost", self.acknowledged);
        assert!(self.shown <= number, "commit {} was shown, and then taken back", self.shown);
        self.may_be_shown = number;
    }
}

struct World {
    seed: u64,
    omitted: Option<Precaution>,
    disk: SimulatedDisk,
    schedule: Schedule,
    facts: Mutex<Facts>,
}

/// One life of an actor, from its `open` until it ends or is killed.
struct Life {
    options: Options,
    is_killed: Arc<AtomicBool>,
}

impl World {
    fn facts(&self) -> MutexGuard<'_, Facts> {
        self.facts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn defers_syncs(&self) -> bool {
        self.seed % 4 == 3
    }

    fn goes_on(&self) -> bool {
        !self.facts().is_over && self.schedule.failure().is_none()
    }

    fn before_call(&self, actor: usize, call: Call, is_killed: &AtomicBool) -> io::Result<()> {
        // The dead make no call and keep their turn, so all of their locks go at once.
        if !is_killed.load(Ordering::Relaxed) {
            let is_writers_sync = actor == WRITER && matches!(call, Call::Sync(_));
            self.schedule.step(actor, is_writers_sync && self.schedule.one_in(SYNCS_PER_PAUSE));
            let kills = self.schedule.one_in(CALLS_PER_KILL[self.seed as usize % CALLS_PER_KILL.len()]);
            is_killed.store(kills, Ordering::Relaxed);
            if !kills && is_writers_sync && self.schedule.one_in(SYNCS_PER_FAULT) {
                return Err(io::Error::other("the sync failed"));
            }
            if actor == WRITER && (kills || matches!(call, Call::Sync(Barrier::Commit | Barrier::FirstRoot))) {
                self.facts().let_be_shown();
            }
            self.facts().tears += u32::from(kills && call == Call::Write);
        }
        if is_killed.load(Ordering::Relaxed) { Err(io::Error::other("killed")) } else { Ok(()) }
    }

    fn new_life(self: &Arc<Self>, actor: usize) -> Life {
        let is_killed = Arc::new(AtomicBool::new(false));
        let (world, flag) = (self.clone(), is_killed.clone());
        let disk = SteppedDisk::new(&self.disk, self.omitted, move |call| world.before_call(actor, call, &flag));
        Life { options: stepped(simulated(&self.disk), disk), is_killed }
    }

    fn write(&self, life: &Life, ledger: &mut Ledger) -> Result<()> {
        let store = life.options.clone().deferred_sync(self.defers_syncs()).open(PAGE_FILE)?;
        let recovered = ledger.check(&store.snapshot())?;
        self.facts().settle(recovered);
        let tears = self.facts().tears;
        self.facts().healed_tears = tears;
        for number in (recovered + 1..=COMMITS).take_while(|_| self.goes_on()) {
            self.facts().under_way = Some(number);
            if self.defers_syncs() {
                self.facts().let_be_shown();
            }
            let result = ledger.commit(&store, number);
            let mut facts = self.facts();
            match &result {
                Ok(()) => facts.acknowledged = number,
                Err(error) if error.is_in_doubt() => facts.let_be_shown(),
                Err(_) if life.is_killed.load(Ordering::Relaxed) => {}
                Err(_) => facts.settle(number - 1),
            }
            facts.under_way = None;
            drop(facts);
            result?;
            if self.schedule.one_in(12) {
                store.checkpoint()?;
            } else if self.schedule.one_in(100) {
                store.compact()?;
            } else if self.schedule.one_in(15) {
                return store.close();
            }
        }
        self.facts().is_over = true;
        store.close()
    }

    /// Checks what a reader got, which set out when commit `acknowledged` had been.
    fn judge(&self, snapshot: &Snapshot, acknowledged: u64, ledger: &mut Ledger) -> Result<u64> {
        let seen = ledger.check(snapshot)?;
        let mut facts = self.facts();
        assert!(seen >= acknowledged, "commit {seen} is shown after {acknowledged} was acknowledged");
        assert!(seen <= facts.may_be_shown, "commit {seen} is shown before its sync");
        if seen > facts.shown && !self.defers_syncs() {
            let after_power_loss = simulated(&self.disk.after_power_loss(seen + self.seed)).read_only(true);
            let durable = number(&after_power_loss.open(PAGE_FILE).unwrap().snapshot()).unwrap();
            assert!(seen <= durable, "commit {seen} is shown, and a power failure leaves {durable}");
        }
        facts.shown = facts.shown.max(seen);
        Ok(seen)
    }

    fn read(&self, life: &Life, ledger: &mut Ledger) -> Result<()> {
        let acknowledged = self.facts().acknowledged;
        let store: Store = life.options.clone().beside_writer(true).open(PAGE_FILE)?;
        let mut last = self.judge(&store.snapshot(), acknowledged, ledger)?;
        let mut held = VecDeque::new();
        while self.goes_on() && !self.schedule.one_in(6) {
            let acknowledged = self.facts().acknowledged;
            let snapshot = store.refresh()?;
            // One that is killed as it lets go of the commit before has no right to go on.
            if life.is_killed.load(Ordering::Relaxed) {
                break;
            }
            last = self.judge(&snapshot, acknowledged.max(last), ledger)?;
            if self.schedule.one_in(3) {
                held.push_back((snapshot, last));
            }
            if held.len() > HELD_SNAPSHOTS {
                let (snapshot, number) = held.pop_front().unwrap();
                assert_eq!(ledger.check(&snapshot)?, number);
            }
            if self.schedule.one_in(20) {
                let healed_tears = self.facts().healed_tears;
                let mut problems = store.verify()?.problems;
                if self.facts().tears > healed_tears {
                    problems.retain(|problem| !problem.reason.contains("one of the two roots"));
                }
                assert!(problems.is_empty() || life.is_killed.load(Ordering::Relaxed), "{problems:?}");
            }
        }
        held.iter().try_for_each(|(snapshot, number)| ledger.check(snapshot).map(|found| assert_eq!(found, *number)))
    }

    fn act(self: &Arc<Self>, actor: usize) {
        let mut ledger = Ledger::new();
        while self.goes_on() {
            let life = self.new_life(actor);
            let result = if actor == WRITER { self.write(&life, &mut ledger) } else { self.read(&life, &mut ledger) };
            match result {
                Err(Error::Io { .. } | Error::Poisoned { .. }) if actor == WRITER => {}
                Err(error) => assert!(life.is_killed.load(Ordering::Relaxed), "{error}"),
                Ok(()) => {}
            }
        }
    }
}

/// The first promise that is broken under `seed`, if any is.
fn failure(seed: u64, omitted: Option<Precaution>) -> Option<String> {
    let disk = SimulatedDisk::new(seed);
    Ledger::create(&simulated(&disk), PAGE_FILE).close().unwrap();
    let world = Arc::new(World { seed, omitted, disk, schedule: Schedule::new(seed, ACTORS), facts: Mutex::default() });
    world.schedule.run(|actor| world.act(actor));
    world.schedule.failure().map(|why| format!("seed {seed}: {why}"))
}

fn first_failure(mut seeds: Range<u64>, omitted: Option<Precaution>) -> Option<String> {
    seeds.find_map(|seed| failure(seed, omitted))
}

fn assert_needed(precautions: &[Precaution]) {
    /// Many times what the rarest failure takes.
    const SEEDS: u64 = 5000;
    for &precaution in precautions {
        let failure = first_failure(0..SEEDS, Some(precaution));
        println!("without {precaution:?}, {}", failure.unwrap_or_else(|| panic!("{precaution:?} is not needed")));
    }
}

#[test]
fn readers_see_whole_durable_commits_in_any_interleaving() {
    assert_eq!(first_failure(0..60, None), None);
}

#[test]
#[ignore = "long"]
fn readers_see_whole_durable_commits_in_many_more_interleavings() {
    assert_eq!(first_failure(60..1500, None), None);
}

#[test]
fn the_model_fails_without_any_one_step_of_the_protocol() {
    use Precaution::*;
    assert_needed(&[Pin, Confirm, SecondReading, Flush, Gate, Mark, KeepReplaced, KeepInherited]);
}

/// These matter only if a writer recovers and commits between two calls of a reader.
#[test]
#[ignore = "long"]
fn the_model_fails_without_either_step_for_a_change_of_writer() {
    assert_needed(&[Precaution::ConfirmLog, Precaution::Announce]);
}
