//! The stores that are open in this process. A store has one handle that may write, so its connections share it.

use std::io::ErrorKind;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use entrocol::{Error, Result, Store};

struct Open {
    store: Store,
    is_writable: bool,
}

/// Held while a store opens or closes too, so that nobody meets the file lock of one that is halfway.
static OPEN: Mutex<Vec<Arc<Open>>> = Mutex::new(Vec::new());

fn open_stores() -> MutexGuard<'static, Vec<Arc<Open>>> {
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A share in an open store. The last to be dropped closes it.
pub struct SharedStore(Option<Arc<Open>>);

fn real_path(path: &Path) -> Result<PathBuf> {
    path.canonicalize().map_err(|source| Error::Io { action: "open", path: path.to_owned(), source })
}

impl SharedStore {
    /// Shares the store if it is open, in whichever mode. One that may not be written is opened for reading.
    pub fn open(path: &Path, read_only: bool) -> Result<Self> {
        let (path, mut stores) = (real_path(path)?, open_stores());
        if let Some(open) = stores.iter().find(|open| open.store.path() == path) {
            return Ok(Self(Some(open.clone())));
        }
        let is_refusal = |kind| matches!(kind, ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem);
        let writable = match (!read_only).then(|| Store::open(&path)) {
            Some(Err(Error::Io { source, .. })) if is_refusal(source.kind()) => None,
            other => other.transpose()?,
        };
        let is_writable = writable.is_some();
        let store = writable.map_or_else(|| Store::open_read_only(&path), Ok)?;
        stores.push(Arc::new(Open { store, is_writable }));
        Ok(Self(stores.last().cloned()))
    }

    pub fn is_writable(&self) -> bool {
        self.0.as_ref().is_some_and(|open| open.is_writable)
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
        stores.retain(|open| Arc::strong_count(open) > 1);
    }
}
