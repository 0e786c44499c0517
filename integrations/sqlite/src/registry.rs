//! The stores that are open in this process. A store has one handle that may write, so its connections share it.
//! Without one, they share a handle that reads beside the writers of other processes.

use std::io::ErrorKind;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use entrocol::{Error, Options, Result, Snapshot, Store};

struct Open {
    store: Store,
    is_writable: bool,
}

/// The open stores of one process.
///
/// A forked child must not share its parent's handles, and may inherit their lock as held by a thread that it lacks.
/// So it leaves its parent's registry alone, and hangs one of its own on it.
struct Registry {
    process_id: u32,
    /// Held while a store opens or closes too, so that nobody meets the file lock of one that is halfway.
    stores: Mutex<Vec<Weak<Open>>>,
    after_fork: OnceLock<Box<Registry>>,
}

fn open_stores() -> MutexGuard<'static, Vec<Weak<Open>>> {
    static FIRST: OnceLock<Box<Registry>> = OnceLock::new();
    let process_id = std::process::id();
    let mut slot = &FIRST;
    loop {
        let registry = slot
            .get_or_init(|| Box::new(Registry { process_id, stores: Mutex::default(), after_fork: OnceLock::new() }));
        // Only the last can be this process's, since an ancestor that has ended may have had the same id.
        if registry.process_id == process_id && registry.after_fork.get().is_none() {
            return registry.stores.lock().unwrap_or_else(PoisonError::into_inner);
        }
        slot = &registry.after_fork;
    }
}

/// A share in an open store. The last to be dropped closes it.
pub struct SharedStore(Option<Arc<Open>>);

fn real_path(path: &Path) -> Result<PathBuf> {
    path.canonicalize().map_err(|source| Error::Io { action: "open", path: path.to_owned(), source })
}

impl SharedStore {
    /// Shares the store if it is open in a mode that serves. One that may not be written is opened for reading.
    pub fn open(path: &Path, read_only: bool) -> Result<Self> {
        let path = real_path(path)?;
        let mut stores = open_stores();
        let known = stores.iter().filter_map(Weak::upgrade).filter(|open| open.store.path() == path);
        let known = known.max_by_key(|open| open.is_writable);
        if known.as_ref().is_some_and(|open| open.is_writable || read_only) {
            return Ok(Self(known));
        }
        let is_refusal = |kind| matches!(kind, ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem);
        let writable = match (!read_only).then(|| Store::open(&path)) {
            Some(Err(Error::Io { source, .. })) if is_refusal(source.kind()) => None,
            // This process's own reader may be what keeps the writer out.
            Some(Err(Error::Locked { .. })) if known.is_some() => None,
            other => other.transpose()?,
        };
        if writable.is_none() && known.is_some() {
            return Ok(Self(known));
        }
        let is_writable = writable.is_some();
        let reading = Options::new().read_only(true).beside_writer(Options::CAN_READ_BESIDE_WRITER);
        let open = Arc::new(Open { store: writable.map_or_else(|| reading.open(&path), Ok)?, is_writable });
        stores.push(Arc::downgrade(&open));
        Ok(Self(Some(open)))
    }

    /// The newest commit, also of another process. The store holds on to none, so it costs no space while it is idle.
    pub fn newest(&self) -> Result<Snapshot> {
        self.refresh().inspect(|_| self.release())
    }

    pub fn is_writable(&self) -> bool {
        self.0.as_ref().is_some_and(|open| open.is_writable)
    }

    /// Whether both share one handle. After a fork, two handles may have the same path.
    pub fn is_same(&self, other: &Self) -> bool {
        std::ptr::eq::<Store>(&**self, &**other)
    }
}

impl Deref for SharedStore {
    type Target = Store;

    fn deref(&self) -> &Store {
        &self.0.as_ref().expect("a share has its store until it is dropped").store
    }
}

impl Drop for SharedStore {
    fn drop(&mut self) {
        let mut stores = open_stores();
        self.0 = None;
        stores.retain(|open| open.strong_count() > 0);
    }
}
