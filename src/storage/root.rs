//! The two root pages at the start of the page file. Each names one whole state of the store.
//!
//! Both hold the same root, except while one is being written. The first is always written first.

use std::path::Path;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::error::{Error, Result};
use crate::extent::Extent;
use crate::feature::{self, Features};

const MAGIC: [u8; 8] = *b"entrocol";
const VERSION: u32 = 1;
pub(super) const PAGE_BYTES: usize = 4096;
/// Where extents begin.
pub(crate) const ROOTS_BYTES: u64 = 2 * PAGE_BYTES as u64;
/// What the other fields leave of a page.
const SPARE_BYTES: usize = 3920;
/// No real store gets this far, and refusing it keeps the counters from overflowing.
const COUNTER_LIMIT: u64 = 1 << 62;

/// One state of the store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Root {
    /// What a reader must know, for the extents and for the log.
    pub features: Features,
    pub store_id: [u8; 16],
    pub seed: u64,
    /// Counts the roots written, from 1.
    pub generation: u64,
    pub catalog: Extent,
    /// Updates that are in no column yet, and in no log any more.
    pub carry: Extent,
    /// The end of the last extent.
    pub end: u64,
    /// Names the log that holds later commits. Zero says that there is none.
    pub log_nonce: u64,
    /// Records of other epochs are left over from earlier use of the log file.
    pub log_epoch: u64,
    /// How many records the log must hold, because the columns hold some of their effects.
    pub log_records: u64,
}

impl Root {
    pub(super) const FIRST_GENERATION: u64 = 1;

    pub fn has_log(&self) -> bool {
        self.log_nonce != 0
    }
}

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct StoredExtent {
    offset: U64,
    len: U32,
    crc: U32,
}

impl From<Extent> for StoredExtent {
    fn from(extent: Extent) -> Self {
        Self { offset: extent.offset.into(), len: extent.len.into(), crc: extent.crc.into() }
    }
}

impl From<StoredExtent> for Extent {
    fn from(stored: StoredExtent) -> Self {
        Self { offset: stored.offset.get(), len: stored.len.get(), crc: stored.crc.get() }
    }
}

#[derive(Clone, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(super) struct RootPage {
    magic: [u8; 8],
    version: U32,
    /// The names of the features that a reader must know, so that one that does not can say which.
    features: [u8; feature::FIELD_BYTES],
    store_id: [u8; 16],
    seed: U64,
    generation: U64,
    catalog: StoredExtent,
    carry: StoredExtent,
    end: U64,
    log_nonce: U64,
    log_epoch: U64,
    log_records: U64,
    /// A copy of the catalog if it fits. Without one, a bad bit there would lose every column.
    spare_catalog: [u8; SPARE_BYTES],
    crc: U32,
}

const _: () = assert!(size_of::<RootPage>() == PAGE_BYTES);

impl RootPage {
    pub fn new(root: &Root, catalog: &[u8]) -> Box<Self> {
        let mut page = Box::new(Self::new_zeroed());
        if let Some(spare) = page.spare_catalog.get_mut(..catalog.len()) {
            spare.copy_from_slice(catalog);
        }
        page.set(root);
        page
    }

    /// Replaces all but the spare catalog.
    pub fn set(&mut self, root: &Root) {
        self.magic = MAGIC;
        self.version = VERSION.into();
        self.features = root.features.to_field();
        self.store_id = root.store_id;
        self.seed = root.seed.into();
        self.generation = root.generation.into();
        self.catalog = root.catalog.into();
        self.carry = root.carry.into();
        self.end = root.end.into();
        self.log_nonce = root.log_nonce.into();
        self.log_epoch = root.log_epoch.into();
        self.log_records = root.log_records.into();
        self.crc = self.checksum().into();
        assert!(self.is_intact(), "a reader would refuse {root:?}");
    }

    pub fn root(&self) -> Root {
        Root {
            features: Features::from_field(&self.features).expect("a page with an unknown feature is refused"),
            store_id: self.store_id,
            seed: self.seed.get(),
            generation: self.generation.get(),
            catalog: self.catalog.into(),
            carry: self.carry.into(),
            end: self.end.get(),
            log_nonce: self.log_nonce.get(),
            log_epoch: self.log_epoch.get(),
            log_records: self.log_records.get(),
        }
    }

    fn checksum(&self) -> u32 {
        crc32fast::hash(&self.as_bytes()[..PAGE_BYTES - size_of::<U32>()])
    }

    fn is_intact(&self) -> bool {
        self.magic == MAGIC
            && self.crc.get() == self.checksum()
            && self.version.get() != 0
            && self.generation.get() < COUNTER_LIMIT
            && self.log_epoch.get() <= self.generation.get()
    }

    /// What this page asks of its reader that this release lacks.
    fn unsupported(&self) -> Option<String> {
        if self.version.get() > VERSION {
            return Some(format!("format version {}", self.version));
        }
        Features::from_field(&self.features).err()
    }
}

/// How the two pages stood when they were read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pair {
    Equal,
    /// A writer stopped between the two.
    FirstNewer,
    FirstBad,
    SecondBad,
}

/// The bytes of the root pages. A page that could not be read is all zeros, and has an error.
pub(super) struct RootPages {
    pub bytes: Vec<u8>,
    pub first_error: Option<Error>,
    pub second_error: Option<Error>,
}

impl RootPages {
    pub fn parse(self, path: &Path) -> Result<Roots> {
        self.first_error.or(self.second_error).map_or_else(|| Roots::parse(&self.bytes, path), Err)
    }

    /// Makes do with one page if the other could not be read. The error that is returned with it is that of the first,
    /// which may have been the newer.
    pub fn parse_either(self, path: &Path) -> Result<(Roots, Option<Error>)> {
        match Roots::parse(&self.bytes, path) {
            Ok(roots) => Ok((roots, self.first_error)),
            Err(error) => Err(self.first_error.or(self.second_error).unwrap_or(error)),
        }
    }
}

/// The root that was chosen from the two pages.
pub(crate) struct Roots {
    pub(super) newest: Box<RootPage>,
    pub(super) pair: Pair,
}

impl Roots {
    /// Chooses a root from the first bytes of the file at `path`.
    pub(super) fn parse(bytes: &[u8], path: &Path) -> Result<Self> {
        let slot = |index: usize| bytes.get(index * PAGE_BYTES..).unwrap_or_default();
        let pages = [0, 1].map(|index| RootPage::ref_from_prefix(slot(index)).ok().map(|(page, _)| page));
        let unsupported = |feature| Error::Unsupported { path: path.to_owned(), feature };
        let (newest, pair) = match pages.map(|page| page.filter(|page| page.is_intact())) {
            [Some(first), Some(second)] if first.as_bytes() == second.as_bytes() => (first, Pair::Equal),
            [Some(first), Some(second)] if first.generation >= second.generation => (first, Pair::FirstNewer),
            [_, Some(second)] => (second, Pair::FirstBad),
            [Some(first), None] => (first, Pair::SecondBad),
            [None, None] if !slot(0).starts_with(&MAGIC) && !slot(1).starts_with(&MAGIC) => {
                return Err(Error::NotAStore { path: path.to_owned() });
            }
            [None, None] => {
                // A later format may check its roots differently. Damage would not hit both alike.
                if let [Some(first), Some(second)] = pages
                    && first.version == second.version
                    && first.version.get() > VERSION
                {
                    return Err(unsupported(format!("format version {}", first.version)));
                }
                let reason = "neither root is intact; restore a backup".to_owned();
                return Err(Error::Damaged { path: path.to_owned(), offset: 0, reason });
            }
        };
        match newest.unsupported() {
            Some(feature) => Err(unsupported(feature)),
            None => Ok(Self { newest: Box::new(newest.clone()), pair }),
        }
    }

    /// The same, as if the first page were not intact.
    pub(super) fn parse_second(bytes: &[u8], path: &Path) -> Result<Self> {
        Self::parse(&[&[0; PAGE_BYTES], bytes.get(PAGE_BYTES..).unwrap_or_default()].concat(), path)
    }

    pub fn root(&self) -> Root {
        self.newest.root()
    }

    /// The offset of the page that is damaged or torn, if one is.
    pub fn bad_offset(&self) -> Option<u64> {
        match self.pair {
            Pair::Equal | Pair::FirstNewer => None,
            Pair::FirstBad => Some(0),
            Pair::SecondBad => Some(PAGE_BYTES as u64),
        }
    }

    pub fn spare_catalog(&self) -> Option<&[u8]> {
        self.newest.spare_catalog.get(..self.newest.catalog.len.get() as usize)
    }
}

/// Gives the roots of `page_file` the checksums that fit whatever they and their extents now hold.
#[cfg(feature = "testing")]
pub fn repair_root_checksums(page_file: &mut [u8]) {
    for start in [0, PAGE_BYTES] {
        let Some(Ok((mut page, _))) = page_file.get(start..).map(RootPage::read_from_prefix) else { return };
        for stored in [&mut page.catalog, &mut page.carry] {
            let range = Extent::from(*stored).range();
            if let Some(bytes) = page_file.get(range.start as usize..range.end as usize) {
                stored.crc = crc32fast::hash(bytes).into();
            }
        }
        page.crc = page.checksum().into();
        page_file[start..][..PAGE_BYTES].copy_from_slice(page.as_bytes());
    }
}
