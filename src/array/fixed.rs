//! Arrays under a model that the caller gives: the paper's theorems 3.1 and 4.1.

use std::collections::HashSet;

use super::lane::Tally;
use super::series::Series;
use super::typed::Array;
use crate::codec::fit::{Fitter, Histogram, Listing, SPARSE_SHARE};
use crate::codec::{Layout, Mode};
use crate::error::{Error, InvalidKind, Result};
use crate::value::{Element, Input};

/// Well within what a model can list, since a fixed one lists every value.
const MAX_SYMBOLS: u64 = 1 << 20;
/// The sum of 2^-length is then exact in 128 bits.
const MAX_CODE_BITS: u32 = 64;
/// Probabilities that were rounded to `f32`, or to seven digits, still add up to one within this.
const SUM_TOLERANCE: f64 = 1e-6;
/// Shares become counts out of this many rows.
const SCALE: f64 = (1u64 << 44) as f64;

impl<T: Element> Array<T> {
    /// An empty array whose rows are coded for the given probabilities, and never rebuilt.
    ///
    /// Rows drawn from the distribution take within 5% of its entropy. Writing any other value is an
    /// error. Making the model takes time that follows the number of values.
    ///
    /// ```
    /// use entrocol::Array;
    ///
    /// let mut coin = Array::<u8>::with_distribution([(0, 0.9), (1, 0.1)])?;
    /// coin.push(1)?;
    /// assert!(coin.push(2).is_err());
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Limit`] for over 2<sup>20</sup> values. [`Error::Invalid`] if a value comes twice, a
    /// probability is not above zero, they do not add up to one, or `T` is [`Value`](crate::Value).
    /// The largest value of a nullable 64-bit type, and decimals that do not fit an `i64`, cannot be
    /// in a fixed model.
    pub fn with_distribution(distribution: impl IntoIterator<Item = (impl Input<T>, f64)>) -> Result<Self> {
        let shares: Vec<_> = distribution.into_iter().take(MAX_SYMBOLS as usize + 1).collect();
        if let Some(at) = shares.iter().position(|share| !(share.1 > 0.0 && share.1 <= 1.0)) {
            return Err(InvalidKind::Argument
                .error(format!("probability {at} is {}, and must be above 0 and at most 1", shares[at].1)));
        }
        let total: f64 = shares.iter().map(|share| share.1).sum();
        if (total - 1.0).abs() > SUM_TOLERANCE && shares.len() as u64 <= MAX_SYMBOLS {
            return Err(InvalidKind::Argument.error(format!("the probabilities add up to {total}, not 1")));
        }
        Self::with_shares(shares)
    }

    /// An empty array whose rows are coded for a prefix code, given as each value's length in bits.
    ///
    /// It is [`with_distribution`](Self::with_distribution) for the probabilities
    /// 2<sup>-length</sup>, so such rows take within 5% of what the code would.
    ///
    /// ```
    /// let mut votes = entrocol::Array::<String>::with_prefix_code([("yes", 1), ("no", 2), ("blank", 2)])?;
    /// votes.push("no")?;
    /// assert!(votes.push("maybe").is_err());
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// As there, but the probabilities may add up to less than one. [`Error::Limit`] for a length
    /// over 64, and [`Error::Invalid`] if no prefix code has these lengths.
    pub fn with_prefix_code(code: impl IntoIterator<Item = (impl Input<T>, u32)>) -> Result<Self> {
        let code: Vec<_> = code.into_iter().take(MAX_SYMBOLS as usize + 1).collect();
        code.iter()
            .try_for_each(|word| Error::check_limit("a code word's length", word.1.into(), MAX_CODE_BITS.into()))?;
        if code.is_empty()
            || code.iter().map(|word| 1u128 << (MAX_CODE_BITS - word.1)).sum::<u128>() > 1 << MAX_CODE_BITS
        {
            return Err(InvalidKind::Argument
                .error("no prefix code has these lengths: the sum of 2^-length must be above 0 and at most 1"));
        }
        Self::with_shares(code.into_iter().map(|(value, bits)| (value, 0.5f64.powi(bits as i32))).collect())
    }

    fn with_shares(shares: Vec<(impl Input<T>, f64)>) -> Result<Self> {
        Error::check_limit("the values in a fixed model", shares.len() as u64, MAX_SYMBOLS)?;
        let mut array = Self::try_new()?;
        let (mut keys, mut seen) = (Vec::new(), HashSet::new());
        for (at, (value, share)) in shares.iter().enumerate() {
            let key = array.series.pin(value.to_cell(array.series.ty())?)?;
            if !seen.insert(key) {
                return Err(InvalidKind::Argument.error(format!("value {at} of the model comes twice")));
            }
            keys.push((key, *share));
        }
        array.series.fix(&keys);
        Ok(array)
    }
}

impl Series {
    fn fix(&mut self, shares: &[(u64, f64)]) {
        let lane = &mut self.lanes[0];
        let total: f64 = shares.iter().map(|share| share.1).sum();
        let dominant =
            shares.iter().find(|share| share.1 > total * (1.0 - SPARSE_SHARE) && shares.len() > 1).map(|share| share.0);
        let mut histogram = Histogram::new(lane.models.seed, 1);
        for &(key, share) in shares.iter().filter(|share| Some(share.0) != dominant) {
            // A histogram may forget only a symbol that it has seen once, so every value is listed.
            histogram.add(key, ((share / total * SCALE) as u64).max(2));
        }
        let mode = Mode::plain(dominant.map_or(Layout::Dense, Layout::Sparse));
        let model = Fitter::new(mode, histogram, Listing::All).finish().model;
        let tally = lane.traits.counted.then(|| Tally::new(&model, dominant.into_iter()));
        let id = lane.models.add(model);
        lane.fixed = Some(id);
        lane.set_tally(tally.map(|tally| (id, tally)));
    }
}
