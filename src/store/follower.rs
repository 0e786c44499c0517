//! A handle that reads beside a writer in another process, and follows its commits.

use std::collections::HashMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::current::Current;
use super::recovery::{Recovery, recover_from, recover_more};
use super::state::State;
use crate::error::Result;
use crate::storage::{LogContents, PageFile, Pin, Progress, Root, Sighting};

pub(super) struct Follower {
    file: Arc<PageFile>,
    /// Held for each reading of the file, so that its length and its map change in order.
    last: Mutex<Last>,
}

/// The commit that was read last.
struct Last {
    /// It has no pin, so its rows may be read only once the same root has been pinned again.
    state: State,
    progress: Progress,
}

impl Last {
    fn of(state: &State, progress: Progress) -> Self {
        let mut state = state.clone();
        state.pin = Pin::default();
        Self { state, progress }
    }
}

/// A commit, read from its root on.
struct Loaded {
    state: State,
    progress: Progress,
    recovery: Recovery,
    log: LogContents,
}

fn load(file: &Arc<PageFile>, sighting: Sighting) -> Result<Loaded> {
    let progress = sighting.progress();
    let Sighting { roots, pin, log, .. } = sighting;
    let found = file.carefully(|| recover_from(file, roots.root(), pin, log?))?;
    let progress = progress(&found.log);
    // The log of a living writer is no sign of a crash.
    let recovery = if progress.has_writer() { Recovery::default() } else { found.recovery };
    Ok(Loaded { state: found.state, progress, recovery, log: found.log })
}

/// Lets the handles of `old` reach the objects of `new` that have the same name, kind and types.
fn pass_handles_on(old: &State, new: &mut State) {
    let by_name: HashMap<_, _> = old.objects().iter().map(|object| (&object.name, object)).collect();
    for position in 0..new.objects().len() {
        let object = new.object_mut(position);
        if let Some(old) = by_name.get(&object.name)
            && old.kind == object.kind
            && old.series.iter().map(|series| series.ty()).eq(object.series.iter().map(|series| series.ty()))
        {
            object.edition = old.edition;
        }
    }
}

impl Follower {
    pub fn open(file: Arc<PageFile>) -> Result<(Self, Arc<Current>, Recovery)> {
        let Loaded { state, progress, recovery, log } = load(&file, Sighting::take(&file, None)?)?;
        let last = Mutex::new(Last::of(&state, progress));
        Ok((Self { file, last }, Current::new(Arc::new(state), log.file_bytes.unwrap_or(0)), recovery))
    }

    fn last(&self) -> MutexGuard<'_, Last> {
        self.last.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes the newest commit the current one, and gives it. After an error nothing has changed.
    pub fn refresh(&self, current: &Current) -> Result<Arc<State>> {
        let mut last = self.last();
        let sighting = Sighting::take(&self.file, Some(&last.progress))?;
        let (state, progress, log_bytes) = if sighting.continues {
            let progress = sighting.progress();
            let mut log = sighting.log?;
            let mut state = last.state.clone();
            state.pin = sighting.pin;
            recover_more(&mut state, &mut log)?;
            let shown = current.state.load_full().filter(|shown| shown.root == state.root);
            if let Some(shown) = shown.filter(|_| log.records().len() == 0) {
                last.progress = progress(&log);
                return Ok(shown);
            }
            (state, progress(&log), log.file_bytes)
        } else {
            let Loaded { mut state, progress, log, .. } = load(&self.file, sighting)?;
            pass_handles_on(&last.state, &mut state);
            (state, progress, log.file_bytes.or(Some(0)))
        };
        *last = Last::of(&state, progress);
        if let Some(log_bytes) = log_bytes {
            current.log_bytes.store(log_bytes, Ordering::Relaxed);
        }
        let state = Arc::new(state);
        current.show(state.clone());
        Ok(state)
    }

    /// Makes a state current that has no objects, and so needs no pin.
    pub fn release(&self, current: &Current) {
        let _last = self.last();
        current.show(Arc::new(State::empty(self.file.clone(), Root::default(), Pin::default())));
    }

    /// The newest commit, from nothing that has been read before. The current one stays.
    pub fn read_afresh(&self) -> Result<Arc<State>> {
        let _last = self.last();
        Ok(Arc::new(load(&self.file, Sighting::take(&self.file, None)?)?.state))
    }
}
