//! A store whose every commit, open and close is measured.

use std::path::PathBuf;

use entrocol::{Options, Result, Store, Transaction};
use rustix::time::{ClockId, clock_gettime};

/// What a call took, or the most that any call of one kind did.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub bytes: u64,
    pub seconds: f64,
}

impl Cost {
    /// What the process has taken so far. Only Linux counts its bytes.
    fn now() -> Self {
        let time = clock_gettime(ClockId::ProcessCPUTime);
        let counts = std::fs::read_to_string("/proc/self/io").unwrap_or_default();
        let bytes = counts.lines().find_map(|line| line.strip_prefix("wchar: ")?.parse().ok());
        Self { bytes: bytes.unwrap_or(0), seconds: time.tv_sec as f64 + time.tv_nsec as f64 / 1e9 }
    }

    /// Runs `call`, and keeps its cost if that is the worst yet.
    fn include<T>(&mut self, call: impl FnOnce() -> T) -> T {
        let before = Self::now();
        let outcome = call();
        let after = Self::now();
        self.bytes = self.bytes.max(after.bytes - before.bytes);
        self.seconds = self.seconds.max(after.seconds - before.seconds);
        outcome
    }
}

#[derive(Clone, Copy, Default)]
pub struct Worst {
    pub commit: Cost,
    pub open: Cost,
    pub close: Cost,
}

pub struct Metered {
    store: Option<Store>,
    path: PathBuf,
    worst: Worst,
    _folder: tempfile::TempDir,
}

/// Putting off the syncs of the log changes no byte, and saves most of the waiting.
fn options() -> Options {
    Options::new().deferred_sync(true).threads(1)
}

impl Metered {
    /// A store that `load` has filled, which is not measured.
    pub fn new(load: impl FnOnce(&mut Transaction) -> Result<()>) -> Result<Self> {
        let folder = tempfile::tempdir().expect("there is a folder for temporary files");
        let path = folder.path().join("store.ecol");
        let store = options().create(&path)?;
        let mut tx = store.begin()?;
        load(&mut tx)?;
        tx.commit()?;
        store.close()?;
        Ok(Self { store: None, path, worst: Worst::default(), _folder: folder })
    }

    /// Opens the store if it is closed.
    pub fn commit(&mut self, change: impl FnOnce(&mut Transaction) -> Result<()>) -> Result<()> {
        let store = match self.store.take() {
            Some(store) => store,
            None => self.worst.open.include(|| options().open(&self.path))?,
        };
        let store = self.store.insert(store);
        self.worst.commit.include(|| {
            let mut tx = store.begin()?;
            change(&mut tx)?;
            tx.commit()
        })
    }

    pub fn close(&mut self) -> Result<()> {
        self.store.take().map_or(Ok(()), |store| self.worst.close.include(|| store.close()))
    }

    fn file_bytes(&self) -> u64 {
        self.path.metadata().map_or(0, |file| file.len())
    }

    pub fn finish(mut self) -> Result<Outcome> {
        self.close()?;
        let closed_bytes = self.file_bytes();
        let store = self.worst.open.include(|| options().open(&self.path))?;
        assert!(store.verify()?.problems.is_empty(), "the store is damaged");
        store.compact()?;
        store.close()?;
        Ok(Outcome { worst: self.worst, closed_bytes, compacted_bytes: self.file_bytes() })
    }
}

pub struct Outcome {
    pub worst: Worst,
    pub closed_bytes: u64,
    pub compacted_bytes: u64,
}
