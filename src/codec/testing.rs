//! What the codec's tests share.

use bytes::Bytes;
use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::fit::{Fitted, Fitter, Histogram, Listing};
use super::simd::Simd;
use super::{Coder, Entries, Layout, Mode, Model, Placeholders, block};

/// The model for `keys` alone, each of which is an entry.
pub fn fit_keys(mode: Mode, keys: &[u64]) -> Fitted {
    let mut symbols = keys.to_vec();
    mode.to_symbols(&mut symbols, mode.first_anchor(keys), |_, _| {});
    let mut histogram = Histogram::new(7, 1);
    histogram.add_all(&symbols);
    Fitter::new(mode, histogram, Listing::WherePays).around(mode.first_anchor(keys)).finish()
}

/// Each block's first row and bytes.
pub fn blocks(coder: Coder<'_>, keys: &[u64]) -> Vec<(usize, Vec<u8>)> {
    let (mut blocks, mut writer) = (Vec::new(), block::Writer::new(0, None));
    let mut entries = Entries::default();
    entries.push_rows(coder.model.mode.layout, 0, None, keys);
    writer.push(coder, &entries.rows, &entries.keys, &mut []);
    writer.flush(coder, true, &mut |first, bytes| blocks.push((first as usize, bytes.to_vec())));
    blocks
}

/// A chunk of independent keys.
pub fn drawn(draw: impl Fn(f64) -> u64) -> Vec<u64> {
    let mut rng = SmallRng::seed_from_u64(8);
    (0..1 << 16).map(|_| draw(rng.random())).collect()
}

/// Fits a plain model to `keys`, and checks that its estimate holds and that its stored form reads them back.
pub fn checked_model(keys: &[u64]) -> Model {
    let Fitted { model, symbol_bits } = fit_keys(Mode::plain(Layout::Dense), keys);
    let placeholders = &Placeholders::default();
    let blocks = blocks(Coder { model: &model, placeholders }, keys);
    let bits: usize = blocks.iter().map(|(_, bytes)| bytes.len() * 8).sum();
    let ratio = bits as f64 / (symbol_bits * keys.len() as f64);
    assert!((0.98..1.03).contains(&ratio), "the blocks take {ratio} times the estimate");

    let mut stored = Vec::new();
    model.write(&mut stored);
    let parsed = Model::parse(&stored.into(), 9).unwrap();
    let mut decoded = vec![0; keys.len()];
    let mut end = keys.len();
    for (first, bytes) in blocks.iter().rev() {
        block::decode(Simd::best(), Coder { model: &parsed, placeholders }, bytes, 0, &mut decoded[*first..end]);
        end = *first;
    }
    assert!(decoded == keys);
    parsed
}

/// Why a dense model is refused that has a range class of each of `widths`, and this stored spelling.
pub fn refusal(widths: &[u8], spelling: &[u8]) -> String {
    let mut stored = vec![0, 0, widths.len() as u8];
    stored.extend(widths.iter().flat_map(|&width| [0, width]));
    stored.extend([1, 0].iter().chain(spelling));
    Model::parse(&Bytes::from(stored), 0).err().expect("the model is malformed").to_string()
}
