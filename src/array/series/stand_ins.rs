//! Chooses the keys that erased rows hold in a chunk that still has others.
//!
//! Any would do, so they are the ones that code smallest. Were they all zero, each column would pay again for
//! saying which rows are erased, and one of little entropy would grow. A *stand-in* is zero or the key of a row that
//! is kept, and so tells nothing of what was erased.

use crate::array::bitmap::Bitmap;

/// The choice rests on about this many of the rows that are kept.
const SAMPLED_ROWS: usize = 256;
/// One distance is far shorter than another if it is under one part in this many of it.
const FAR_RATIO: u64 = 8;
/// Keys cluster if the row before is far nearer than a distant one this many times as often as the reverse.
const CLUSTER_ODDS: usize = 4;
/// A key of one row in so many is likely to be as frequent in the other chunks, which share the model.
const FREQUENT_PARTS: usize = 8;

/// Gives each of the `erased` among `keys` its stand-in. Only a key that `may_share` goes to a second row.
pub(super) fn fill(keys: &mut [u64], erased: &Bitmap, may_share: impl Fn(u64) -> bool) {
    let shared = |key: u64| if may_share(key) { key } else { 0 };
    let kept: Vec<u64> = (0..).zip(&*keys).filter(|(at, _)| !erased.get(*at)).map(|(_, &key)| shared(key)).collect();
    // An odd stride does not fall in step with a short cycle of keys.
    let stride = (kept.len() / SAMPLED_ROWS) | 1;
    let fixed = (!is_clustered(&kept, stride)).then(|| frequent(kept.iter().copied().step_by(stride).collect()));
    for at in erased.ones().map(|at| at as usize).take_while(|&at| at < keys.len()).collect::<Vec<_>>() {
        keys[at] = fixed.unwrap_or_else(|| at.checked_sub(1).map_or(0, |before| shared(keys[before])));
    }
}

/// Whether the keys are sorted, or come in runs, so that the best guess of one is the one before.
fn is_clustered(keys: &[u64], stride: usize) -> bool {
    let mut nearer = 0;
    let mut farther = 0;
    for at in (1..keys.len()).step_by(stride) {
        let to_neighbour = keys[at].abs_diff(keys[at - 1]);
        let to_stranger = keys[at].abs_diff(keys[(at + keys.len() / 2) % keys.len()]);
        nearer += usize::from(to_neighbour.saturating_mul(FAR_RATIO) < to_stranger);
        farther += usize::from(to_stranger.saturating_mul(FAR_RATIO) < to_neighbour);
    }
    nearer > CLUSTER_ODDS * farther
}

/// The most frequent key of `sample` if it is frequent enough, or else zero.
fn frequent(mut sample: Vec<u64>) -> u64 {
    sample.sort_unstable();
    let longest = sample.chunk_by(|a, b| a == b).max_by_key(|same| same.len());
    longest.filter(|same| same.len() * FREQUENT_PARTS >= sample.len()).map_or(0, |same| same[0])
}
