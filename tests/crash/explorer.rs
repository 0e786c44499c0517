//! Crashes a workload at every call, then crashes the recovery at every call, and checks each result.

use std::io::ErrorKind;

use entrocol::testing::{Action, Barrier, Call, Driver, Model, PAGE_FILE, SimulatedDisk, Step, simulated, step};
use entrocol::{Error, Store};

use crate::scripts::{Script, just};

/// A broken promise. It is returned, not asserted, since one test expects to meet it.
pub type Verdict<T = ()> = Result<T, String>;

/// The states that a store may be found in.
#[derive(Clone, Default)]
pub struct Allowed {
    pub models: Vec<Model>,
    pub missing: bool,
}

impl Allowed {
    pub fn one_of(models: &[Model]) -> Self {
        Self { models: models.to_vec(), missing: false }
    }

    /// Opens the store read-only and gives what it holds, if that is allowed.
    pub fn check(&self, disk: &SimulatedDisk) -> Verdict<Option<Model>> {
        let store = match simulated(disk).read_only(true).open(PAGE_FILE) {
            Err(Error::Io { source, .. }) if self.missing && source.kind() == ErrorKind::NotFound => return Ok(None),
            other => other.map_err(|error| format!("open: {error}"))?,
        };
        let found = Model::read(&store.snapshot()).map_err(|error| format!("read: {error}"))?;
        if !self.models.contains(&found) {
            return Err(format!("no allowed state: {:?}", found.difference(self.models.last().unwrap())));
        }
        drop(store);
        match disk.calls().into_iter().find(|call| !matches!(call, Call::Read | Call::Lock | Call::Map)) {
            Some(call) => Err(format!("a read-only open made the call {call:?}")),
            None => Ok(Some(found)),
        }
    }
}

pub struct Explorer {
    /// How many outcomes of a power failure are tried at each call.
    outcomes: u64,
    /// The store is recovered and written again, with crashes, after one call in this many.
    stride: u64,
    pub skipped: Option<Barrier>,
    /// How many crash states have been checked.
    pub states: u64,
    points: u64,
    lives: u64,
}

impl Explorer {
    pub fn new(outcomes: u64, stride: u64) -> Self {
        Self { outcomes, stride, skipped: None, states: 0, points: 0, lives: 0 }
    }

    pub fn explore(&mut self, script: &Script) -> Verdict {
        let disk = SimulatedDisk::new(self.states);
        self.skipped.into_iter().for_each(|barrier| disk.skip(barrier));
        disk.record();
        let options = simulated(&disk).deferred_sync(script.deferred_sync);
        let mut driver = Driver::create(options, PAGE_FILE).map_err(|error| error.to_string())?;
        let unborn = Allowed { missing: true, ..Allowed::one_of(&driver.history) };
        for (call, image) in disk.take_recorded() {
            self.crash(&image, &unborn, &unborn, self.stride.div_ceil(8))
                .map_err(|why| format!("creation, call {call}: {why}"))?;
        }
        for (index, &step) in script.steps.iter().enumerate() {
            let place = format!("{}, step {index} {step:?}", script.name);
            let before = (driver.durable, driver.acknowledged);
            let allowed = |driver: &Driver, from: usize| Allowed::one_of(&driver.history[from..]);
            self.lose_power(&disk, &allowed(&driver, before.0), 1).map_err(|why| format!("before {place}: {why}"))?;
            driver.run(step).map_err(|error| format!("{place}: {error}"))?;
            for (call, image) in disk.take_recorded() {
                let crashed = self.crash(&image, &allowed(&driver, before.0), &allowed(&driver, before.1), self.stride);
                crashed.map_err(|why| format!("{place}, call {call} {:?}: {why}", disk.calls()[call]))?;
            }
        }
        self.lose_power(&disk, &Allowed::one_of(&driver.history[driver.durable..]), self.outcomes)
    }

    pub fn lose_power(&mut self, disk: &SimulatedDisk, allowed: &Allowed, outcomes: u64) -> Verdict {
        (0..outcomes).try_for_each(|_| {
            self.states += 1;
            allowed.check(&disk.after_power_loss(self.states)).map(drop)
        })
    }

    fn crash(&mut self, disk: &SimulatedDisk, durable: &Allowed, acknowledged: &Allowed, stride: u64) -> Verdict {
        self.lose_power(disk, durable, self.outcomes)?;
        self.points += 1;
        if self.points.is_multiple_of(stride) {
            self.live_again(&disk.after_kill(self.states), durable, acknowledged)
                .map_err(|why| format!("killed: {why}"))?;
            self.live_again(&disk.after_power_loss(self.states), durable, durable)?;
        }
        Ok(())
    }

    /// Recovers a store that a new process finds in a `visible` state, and writes to it. The power
    /// fails at every call of that; until the new commit, the store may fall back to a `durable` state.
    pub fn live_again(&mut self, disk: &SimulatedDisk, durable: &Allowed, visible: &Allowed) -> Verdict {
        self.lives += 1;
        self.states += 1;
        let Some(found) = visible.check(disk)? else { return Ok(()) };
        // The first write after an open differs between a commit by the log and one by a root.
        let by_log = !found.columns.is_empty() && !self.lives.is_multiple_of(3);
        let change = if by_log { step(Action::Push, self.lives as usize, 2, 1) } else { step(Action::Add, 5, 9, 4) };
        disk.record();
        let mut driver = Driver::new(simulated(disk), PAGE_FILE, found.clone());
        let store = driver.store().map_err(|error| format!("recovery: {error}"))?;
        found.assert_matches(&store.snapshot()).map_err(|error| error.to_string())?;
        check_intact(store)?;
        let mut allowed = durable.clone();
        for step in [change, just(Action::Commit), just(Action::Close)] {
            self.run_crashing(&mut driver, step, disk, &mut allowed).map_err(|why| format!("later {step:?}: {why}"))?;
        }
        if self.lives.is_multiple_of(5) { check_all_space_is_accounted_for(disk) } else { Ok(()) }
    }

    fn run_crashing(
        &mut self,
        driver: &mut Driver,
        step: Step,
        disk: &SimulatedDisk,
        allowed: &mut Allowed,
    ) -> Verdict {
        driver.run(step).map_err(|error| error.to_string())?;
        let newest = driver.history.last().unwrap();
        allowed.models.push(newest.clone());
        for (call, image) in disk.take_recorded() {
            let outcomes = self.outcomes.div_ceil(4);
            self.lose_power(&image, allowed, outcomes).map_err(|why| format!("{:?}: {why}", disk.calls()[call]))?;
        }
        if *newest != driver.history[0] {
            *allowed = Allowed::one_of(std::slice::from_ref(newest));
        }
        self.lose_power(disk, allowed, 1)
    }
}

/// Among the rest, `verify` checks that no two parts overlap.
fn check_intact(store: &Store) -> Verdict {
    match store.verify().map_err(|error| error.to_string())?.problems.first() {
        Some(problem) => Err(format!("verify: {problem}")),
        None => Ok(()),
    }
}

/// Every byte is reachable or free: once compacted, the file is next to nothing but what is reachable.
fn check_all_space_is_accounted_for(disk: &SimulatedDisk) -> Verdict {
    let compacted = simulated(&disk.after_kill(0)).open(PAGE_FILE).and_then(|store| {
        store.compact()?;
        Ok((store.snapshot().stats()?, check_intact(&store)))
    });
    let (stats, intact) = compacted.map_err(|error| format!("compact: {error}"))?;
    let part = |name| stats.parts.iter().find(|part| part.0 == name).unwrap().1;
    // With steps of a few hundred bytes, the last moves leave holes of about the size of the index.
    if part("free") > 3 * (part("index") + part("catalog") - 8192) + stats.file_bytes / 300 {
        return Err(format!("space has leaked: {:?}", stats.parts));
    }
    intact
}
