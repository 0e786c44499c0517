//! Runs threads one at a time, and passes the turn on between their calls to the disk as a seed decides.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// A turn lasts up to 2 to the power of this many calls, and each power is as likely. So a process can stop between
/// any two of its calls while another takes one step, or recovers and commits.
const LONGEST_TURN_BITS: u32 = 8;

struct Turn {
    actor: usize,
    calls_left: u32,
    has_ended: Vec<bool>,
    failure: Option<String>,
    rng: Xoshiro256PlusPlus,
}

pub struct Schedule {
    turn: Mutex<Turn>,
    wakers: Vec<Condvar>,
}

impl Schedule {
    pub fn new(seed: u64, actors: usize) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let turn = Turn { actor: 0, calls_left: 0, has_ended: vec![false; actors], failure: None, rng };
        Self { turn: Mutex::new(turn), wakers: (0..actors).map(|_| Condvar::new()).collect() }
    }

    fn turn(&self) -> MutexGuard<'_, Turn> {
        self.turn.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn one_in(&self, count: u32) -> bool {
        self.turn().rng.random_ratio(1, count)
    }

    /// The message of the first actor that panicked.
    pub fn failure(&self) -> Option<String> {
        self.turn().failure.clone()
    }

    fn pass_on(&self, turn: &mut Turn) {
        let others: Vec<_> = (0..self.wakers.len()).filter(|&it| it != turn.actor && !turn.has_ended[it]).collect();
        if !others.is_empty() {
            turn.actor = others[turn.rng.random_range(0..others.len())];
            self.wakers[turn.actor].notify_one();
        }
        let most = 1 << turn.rng.random_range(0..=LONGEST_TURN_BITS);
        turn.calls_left = turn.rng.random_range(0..most);
    }

    fn wait(&self, actor: usize, turn: MutexGuard<'_, Turn>) {
        drop(self.wakers[actor].wait_while(turn, |turn| turn.actor != actor));
    }

    /// Comes before each call of `actor`, whose turn ends here if it `pauses`.
    pub fn step(&self, actor: usize, pauses: bool) {
        let mut turn = self.turn();
        match turn.calls_left.checked_sub(1).filter(|_| !pauses) {
            Some(left) => turn.calls_left = left,
            None => self.pass_on(&mut turn),
        }
        self.wait(actor, turn);
    }

    /// Runs `act` for each actor, to its end.
    pub fn run(&self, act: impl Fn(usize) + Sync) {
        let live = |actor| {
            self.wait(actor, self.turn());
            let outcome = catch_unwind(AssertUnwindSafe(|| act(actor)));
            let mut turn = self.turn();
            if let Err(panic) = outcome {
                let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
                turn.failure.get_or_insert(message.unwrap_or("a panic").to_owned());
            }
            turn.has_ended[actor] = true;
            self.pass_on(&mut turn);
        };
        std::thread::scope(|scope| (0..self.wakers.len()).for_each(|actor| drop(scope.spawn(move || live(actor)))));
    }
}
