//! Changes a page file and then makes its checksums agree, so that the parsers behind them are tested.

use std::collections::HashMap;
use std::ops::Range;

use crate::extent::Extent;
use crate::storage::ROOTS_BYTES;
use crate::storage::testing::repair_root_checksums;
use crate::store::snapshot::Snapshot;

/// Knows where the checksums of one page file are, and what each covers.
pub struct Forger {
    /// Each covered range, with the offset of its checksum.
    checksums: Vec<(Range<usize>, usize)>,
}

impl Forger {
    /// Finds the checksums in `page_file`, of which `snapshot` is a snapshot.
    ///
    /// It goes by their values, not by the format: a run of bytes is covered if its CRC is in the
    /// file. That also finds the pieces of a chunk, each of which has a checksum of its own.
    pub fn new(snapshot: &Snapshot, page_file: &[u8]) -> Self {
        let mut places = HashMap::<u32, Vec<usize>>::new();
        for (offset, window) in page_file.windows(4).enumerate().skip(ROOTS_BYTES as usize) {
            places.entry(u32::from_le_bytes(window.try_into().expect("four bytes"))).or_default().push(offset);
        }
        let mut extents = Vec::<Extent>::new();
        for (_, series) in snapshot.state.all_series() {
            series.extents(&mut |_, extent| extents.push(extent)).expect("the store is intact");
        }
        let parts = |extent: Extent| {
            // The checksum of a chunk with one segment leaves out the count in its first byte.
            let from = |skipped| extent.offset as usize + skipped..extent.range().end as usize;
            let parts = [0, 1].into_iter().find_map(|skipped| cut(page_file, from(skipped), extent.crc, &places));
            parts.expect("checksums cover each extent")
        };
        Self { checksums: extents.into_iter().flat_map(parts).collect() }
    }

    /// Repairs every checksum of a changed copy of the file, from the leaves to the roots.
    pub fn repair(&self, page_file: &mut [u8]) {
        const TREE_HEIGHT: usize = 8;
        for _ in 0..TREE_HEIGHT {
            let mut changed = false;
            for (range, offset) in &self.checksums {
                let crc = page_file.get(range.clone()).map(|bytes| crc32fast::hash(bytes).to_le_bytes());
                if let (Some(crc), Some(stored)) = (crc, page_file.get_mut(*offset..offset + 4)) {
                    changed |= *stored != crc;
                    stored.copy_from_slice(&crc);
                }
            }
            if !changed {
                break;
            }
        }
        repair_root_checksums(page_file);
    }
}

/// Cuts all of `range` into parts whose checksums are in `places`, and gives each with its places.
/// `crc` is that of the first part.
fn cut(
    page_file: &[u8],
    range: Range<usize>,
    crc: u32,
    places: &HashMap<u32, Vec<usize>>,
) -> Option<Vec<(Range<usize>, usize)>> {
    if range.is_empty() {
        return Some(Vec::new());
    }
    let mut hasher = crc32fast::Hasher::new();
    range.clone().find_map(|last| {
        hasher.update(&page_file[last..=last]);
        let (own, part) = (hasher.clone().finalize(), range.start..last + 1);
        // A part of four bytes or fewer can have a checksum that occurs by design, such as all ones.
        let offsets = places.get(&own).filter(|_| own == crc || part.len() > 4 || part.end == range.end)?;
        // A checksum that is in the file by chance leaves a rest that cannot be cut.
        let mut parts = cut(page_file, part.end..range.end, crc, places)?;
        parts.extend(offsets.iter().map(|&offset| (part.clone(), offset)));
        Some(parts)
    })
}
