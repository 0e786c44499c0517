//! The one list of the spellings.

use bytes::Bytes;

use super::digits::Digits;
use super::seam::{Built, Counted, Encode, Fit, Profile, Proposal, Spelling};
use super::tuples::Tuples;
use super::words::Words;
use crate::wire::{Malformed, Parsed, Reader};

pub enum AnySpelling {
    Words(Box<Words>),
    Digits(Box<Digits>),
    Tuples(Box<Tuples>),
}

/// A writer's [`Encode::Draft`] for each spelling.
#[derive(Default)]
pub struct Drafts {
    pub words: <Words as Encode>::Draft,
    pub digits: <Digits as Encode>::Draft,
    pub tuples: <Tuples as Encode>::Draft,
}

/// Evaluates `$body`, compiled for each spelling, with the one that `$any` holds, and if asked with its draft.
macro_rules! with_spelling {
    ($any:expr, |$spelling:ident $(, $draft:ident in $drafts:ident)?| $body:expr) => {
        match $any {
            $crate::codec::spelling::AnySpelling::Words($spelling) => {
                $(let $draft = &mut $drafts.words;)?
                $body
            }
            $crate::codec::spelling::AnySpelling::Digits($spelling) => {
                $(let $draft = &mut $drafts.digits;)?
                $body
            }
            $crate::codec::spelling::AnySpelling::Tuples($spelling) => {
                $(let $draft = &mut $drafts.tuples;)?
                $body
            }
        }
    };
}
pub(crate) use with_spelling;

/// Builds the spelling of a proposal, once its classes are counted.
pub type AnyPlan = Box<dyn FnOnce(&Counted<'_>) -> Parsed<Built<AnySpelling>> + Send + Sync>;

impl AnySpelling {
    /// The proposal of the quickest spelling that is small enough.
    pub fn propose(profile: &Profile<'_>) -> Proposal<AnyPlan> {
        propose_as(Self::Digits, profile)
            .or_else(|| propose_as(Self::Tuples, profile))
            .or_else(|| propose_as(Self::Words, profile))
            .expect("words suit any symbols")
    }

    /// Reads the spelling of classes with these offset widths. A dictionary may stay in `whole`.
    pub fn parse(reader: &mut Reader<'_>, whole: &Bytes, widths: &[u8]) -> Parsed<Self> {
        match reader.field("spelling").byte()? {
            tag if Words::claims(tag) => Words::parse(tag, reader, whole, widths).map(Self::Words),
            tag if Digits::claims(tag) => Digits::parse(tag, reader, whole, widths).map(Self::Digits),
            tag if Tuples::claims(tag) => Tuples::parse(tag, reader, whole, widths).map(Self::Tuples),
            tag => Err(Malformed::new("spelling", tag, "be one that the format defines")),
        }
    }

    /// The spelling of one class without an offset, which the format gives to model 0.
    pub fn blank() -> Self {
        Self::Words(Words::blank())
    }
}

fn propose_as<S: Fit + 'static>(wrap: fn(Box<S>) -> AnySpelling, profile: &Profile<'_>) -> Option<Proposal<AnyPlan>> {
    let Proposal { listed_widths, ranges, plan } = S::propose(profile)?;
    let build = move |counted: &Counted<'_>| {
        let Built { spelling, class_bits, is_roomy } = S::build(plan, counted)?;
        Ok(Built { spelling: wrap(spelling), class_bits, is_roomy })
    };
    Some(Proposal { listed_widths, ranges, plan: Box::new(build) })
}
