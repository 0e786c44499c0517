//! A page file in the making. It gets its name only once it is whole and on the disk.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use zerocopy::IntoBytes;

use super::disk::{Barrier, Context, Disk, Place};
use super::locks::{Access, try_lock_shared_store};
use super::os::names::with_suffix;
use super::page_file::PageFile;
use super::pager::{PageSink, Pager};
use super::root::{ROOTS_BYTES, Root, RootPage};
use crate::error::{Error, Result};
use crate::feature::Feature;

pub(crate) struct Draft {
    file: Arc<PageFile>,
    name: TemporaryName,
}

/// Removes an abandoned draft.
struct TemporaryName {
    disk: Arc<dyn Disk>,
    path: PathBuf,
    exists: bool,
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        if self.exists {
            let _ = self.disk.remove(&self.path);
        }
    }
}

fn taken(path: &Path) -> Error {
    Error::AlreadyExists { name: path.display().to_string() }
}

impl Draft {
    /// Starts a file that will be `path`.
    pub fn new(disk: Arc<dyn Disk>, path: &Path) -> Result<Self> {
        Self::start(disk, path, None)
    }

    /// Starts a file for a copy of `original`, and as private as that is.
    pub fn for_copy(original: &PageFile, path: &Path) -> Result<Self> {
        Self::start(original.place.disk.clone(), path, Some(&original.place.resolved))
    }

    fn start(disk: Arc<dyn Disk>, path: &Path, like: Option<&Path>) -> Result<Self> {
        let place = Place::of(disk.clone(), path, "create")?;
        // A log with no page file may be all that is left of some commits, so it is not replaced.
        for name in [path, &place.log_path] {
            if disk.exists(name).during("create", path)? {
                return Err(taken(name));
            }
        }
        let temporary = with_suffix(&place.resolved, &format!(".{:08x}.tmp", disk.random() as u32));
        let file = disk.create(&temporary, like).during("create", path)?;
        let name = TemporaryName { disk, path: temporary, exists: true };
        if !try_lock_shared_store(&*file, &place, Access::Write)? {
            return Err(Error::Locked { path: path.to_owned() });
        }
        Ok(Self { file: PageFile::new(file, place)?, name })
    }

    /// The sink for all of the file's extents. Ask for it once.
    pub fn sink(&self) -> PageSink {
        PageSink::new(self.file.clone(), &Some(0..ROOTS_BYTES).into_iter().collect(), None)
    }

    /// Writes the roots, under a new store id, and gives the file its name.
    pub fn finish(mut self, root: Root, catalog: &[u8]) -> Result<Pager> {
        let (place, path) = (&self.file.place, self.file.path());
        let store_id = (u128::from(place.disk.random()) << 64 | u128::from(place.disk.random())).to_le_bytes();
        let end = self.file.len().max(ROOTS_BYTES);
        let features = root.features | Feature::Share;
        let root = Root { features, store_id, generation: Root::FIRST_GENERATION, end, ..root };
        let page = RootPage::new(&root, catalog);
        self.file.write(&page.as_bytes().repeat(2), 0)?;
        self.file.file.sync(Barrier::NewFile).during("sync", path)?;
        match place.disk.rename_new(&self.name.path, &place.resolved) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Err(taken(path)),
            other => other.during("create", path)?,
        }
        self.name.exists = false;
        place.sync_directory(Barrier::NewName)?;
        Ok(Pager::of_new_file(self.file, page))
    }
}
