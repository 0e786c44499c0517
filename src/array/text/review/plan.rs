//! Chooses where the strings should be, and whether moving them pays.

use std::collections::HashSet;
use std::sync::Arc;

use super::costs::{Costs, Rate};
use super::survey::{Place, Seen, Survey};
use crate::array::rebuild::Effort;
use crate::array::text::churn::MIN_REVIEW_BYTES;
use crate::array::text::state::{MAX_INDEXED_STRINGS, Text};
use crate::codec::text::{Sample, Template, TextFitter, TextModel};
use crate::error::Result;

/// A template must fit this share of the rows, since a lane that mixes numbers with other keys loses their order.
const MIN_TEMPLATE_SHARE: f64 = 0.6;
/// One place for all rows is quicker to read than two, so it is taken if it is at most this much larger.
const ONE_PLACE_ALLOWANCE: f64 = 1.04;
/// A larger dictionary is slow to build and needs heap for its index, so own text becomes one only to save a fifth.
const LARGE_DICTIONARY_STRINGS: f64 = 65_536.0;
const LARGE_DICTIONARY_ALLOWANCE: f64 = 0.8;
/// One run of the sample in so many tries the models. If the sample is not all the text, the fit does not see these.
const TRIAL_ONE_IN: usize = 8;
/// A pilot sees about as much as the trial has. From less than this it would learn too little.
const MIN_PILOT_BYTES: usize = 32 << 10;

/// The share of the column that recoding it must save.
fn least_saving(effort: Effort) -> f64 {
    match effort {
        Effort::Routine => 0.04,
        Effort::Closing => 0.025,
        Effort::Compact => 0.005,
    }
}

/// Which strings belong in the dictionary.
pub(super) enum Listed {
    All,
    /// Those with these hashes.
    Only(HashSet<u64>),
}

/// What the own text is to be coded under.
pub(super) enum ModelChoice {
    Current,
    Plain,
    New(Box<TextModel>),
}

pub(super) struct Plan {
    pub template: Option<Arc<Template>>,
    pub listed: Listed,
    pub model: ModelChoice,
    /// What own text will take, for each plain byte, and what the column will.
    pub ratio: f64,
    pub size_bytes: u64,
    pub is_worth_recoding: bool,
}

/// A finished survey, with the template settled.
pub(super) struct Findings {
    survey: Survey,
    template: Option<Arc<Template>>,
    template_bits: f64,
    trial: Sample,
    /// The size of the strings that would be own text.
    plain_bytes: f64,
    /// Whether strings can be looked up in the dictionary.
    can_search: bool,
    /// What the column takes, if it is known to be best all in the dictionary.
    all_listed_bits: Option<f64>,
}

impl Findings {
    /// Also gives the fitter of a model, unless none could pay.
    pub fn new(mut survey: Survey, text: &Text, can_search: bool) -> Result<(Self, Option<TextFitter>)> {
        let fitting = survey.costs(Rate::BEST, |value| value.fits_template);
        let template_bits = survey.number_bits().map(|bits| bits * fitting.rows).filter(|&bits| {
            fitting.rows >= survey.rows as f64 * MIN_TEMPLATE_SHARE
                && bits < fitting.hot_in_dictionary + fitting.tail_in_dictionary
        });
        let template = template_bits.and(survey.template.clone());
        let is_left = |string: &[u8]| template.as_ref().is_none_or(|template| template.number(string).is_none());
        let mut sample = std::mem::take(&mut survey.sampler).finish(is_left);
        let trial = Sample(sample.0.iter().step_by(TRIAL_ONE_IN).cloned().collect());
        let mut findings = Self {
            survey,
            template,
            template_bits: template_bits.unwrap_or(0.0),
            trial,
            plain_bytes: 0.0,
            can_search,
            all_listed_bits: None,
        };

        // If the dictionary wins even against the best that tokens could do, no model is fitted.
        let at_best = findings.costs(Rate::BEST);
        findings.plain_bytes = at_best.tail_plain_bytes.max(sample.plain_bytes() as f64);
        if let ((Listed::All, bits), true) = (findings.choose(at_best, 0.0, text)?, can_search) {
            findings.all_listed_bits = Some(bits);
        }
        if findings.all_listed_bits.is_some() || sample.plain_bytes() < MIN_REVIEW_BYTES as usize {
            return Ok((findings, None));
        }
        if findings.plain_bytes > 1.5 * sample.plain_bytes() as f64 && sample.0.len() > TRIAL_ONE_IN {
            let mut numbers = 0..;
            sample.0.retain(|_| numbers.next().is_some_and(|number| number % TRIAL_ONE_IN != 0));
        }
        let scale = findings.plain_bytes * findings.survey.stride as f64 / sample.plain_bytes().max(1) as f64;
        Ok((findings, Some(TextFitter::new(sample, scale))))
    }

    fn is_templated(&self, value: &Seen) -> bool {
        value.fits_template && self.template.is_some()
    }

    fn costs(&self, rate: Rate) -> Costs {
        self.survey.costs(rate, |value| !self.is_templated(value))
    }

    /// The cheapest choice, and its bits.
    fn choose(&self, costs: Costs, model_bits: f64, text: &Text) -> Result<(Listed, f64)> {
        let all = self.template_bits + costs.hot_in_dictionary + costs.tail_in_dictionary;
        let tail = self.template_bits + costs.tail_as_own + model_bits;
        let (none, mixed) = (tail + costs.hot_as_own, tail + costs.hot_in_dictionary + costs.tail_keys);
        let room = MAX_INDEXED_STRINGS.max(text.dictionary.key_limit()? * 9 / 8);
        let values = costs.hot.len() as f64 + costs.tail_values;
        let allowance = match values {
            ..=LARGE_DICTIONARY_STRINGS => ONE_PLACE_ALLOWANCE,
            _ if text.own.size_bytes < text.dictionary.stored_bytes()? => 1.0,
            _ => LARGE_DICTIONARY_ALLOWANCE,
        };
        Ok(match none.min(mixed) {
            least if all <= least * allowance && values <= room as f64 => (Listed::All, all),
            least if none <= least * ONE_PLACE_ALLOWANCE => (Listed::Only(HashSet::new()), none),
            _ => (Listed::Only(costs.hot), mixed),
        })
    }

    /// What the trial takes under `model`, for each plain byte.
    fn ratio_of(&self, model: &TextModel) -> f64 {
        (self.trial.coded_bytes(model) + 1) as f64 / (self.trial.plain_bytes() + 1) as f64
    }

    /// A quick try at what `fitter` would do, if the text shows no sign of needing a new model. It sees none of the trial.
    pub fn pilot(&self, fitter: &TextFitter, text: &Text, effort: Effort) -> Option<TextFitter> {
        let is_dear = self.trial.plain_bytes() >= MIN_PILOT_BYTES;
        (is_dear && effort != Effort::Compact && text.churn.is_more_of_the_same()).then(|| fitter.pilot(TRIAL_ONE_IN))
    }

    /// Whether the pilot's `model` beats the current one. If not, a whole fit would gain only about a tenth.
    pub fn is_promising(&self, model: &TextModel, text: &Text) -> Result<bool> {
        Ok(self.ratio_of(model) < self.ratio_of(text.own.current_model()?))
    }

    pub fn plan(&self, fitted: Option<TextModel>, text: &Text, effort: Effort) -> Result<Plan> {
        let current = text.own.current_model()?;
        let (mut ratio, mut model_bytes) = (self.ratio_of(current), current.stored_bytes() as f64);
        let mut model = ModelChoice::Current;
        if let Some(fitted) = fitted {
            let (new_ratio, new_bytes) = (self.ratio_of(&fitted), fitted.stored_bytes() as f64);
            let plain_bytes = self.plain_bytes * self.survey.stride as f64;
            let size_now = ratio * plain_bytes + model_bytes;
            if new_ratio * plain_bytes + new_bytes < size_now * (1.0 - least_saving(effort)) {
                (model, ratio, model_bytes) = (ModelChoice::New(Box::new(fitted)), new_ratio, new_bytes);
            }
        }
        let rate = Rate::measured(ratio);
        let (listed, bits) = match self.all_listed_bits {
            Some(bits) => (Listed::All, bits),
            None => self.choose(self.costs(rate), 8.0 * model_bytes, text)?,
        };
        let has_own_text = !matches!(listed, Listed::All) || !self.can_search;
        if !has_own_text {
            model = ModelChoice::Plain;
        }

        let misplaced_bits = self.survey.misplaced_bits(rate, |value| match &listed {
            _ if self.is_templated(value) => Place::Template,
            Listed::Only(hot) if !hot.contains(&value.hash) => Place::Own,
            _ => Place::Dictionary,
        });
        let has_old_template = text.templates.users().any(|(id, _)| text.templates.get(id) != self.template.as_ref());
        let is_worn = effort == Effort::Compact && text.churn.moved_bytes() > 0;
        let is_worth_recoding = misplaced_bits > bits * least_saving(effort)
            || has_old_template
            || (text.own.has_rows()
                && (is_worn || text.own.has_stale_pages() || !matches!(model, ModelChoice::Current)));
        let (template, ratio) = (self.template.clone(), if has_own_text { ratio } else { 0.0 });
        Ok(Plan { template, listed, model, ratio, size_bytes: (bits / 8.0) as u64, is_worth_recoding })
    }
}
