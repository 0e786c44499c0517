//! The words by which people mark what is no row of data, and what a column holds.
//!
//! No guess rests on a word alone: the cells around it must agree, and a note tells what was done.

use super::amounts::SIGNS;
use super::evidence::is_plainly_text;

const TOTALS: &str = "total totals subtotal sub-total sum average mean summe gesamt gesamtsumme gesamtergebnis \
    insgesamt totale totaux totaal totalt totales summa somme suma soma razem celkem yhteensä összesen toplam итого \
    всего 合計 合计 总计 總計 합계";
/// Rows that stand with one of totals.
const SUMMARIES: &str = "min max minimum maximum median count avg tax vat discount shipping balance";
/// These start a remark when a colon follows.
const CAPTIONS: &str = "source sources note notes footnote footnotes legend disclaimer contact filter filters quelle \
    stand hinweis fuente nota fonte bron källa kilde";
/// These start one with no colon too.
const OPENINGS: [&str; 14] = [
    "exported",
    "generated",
    "printed",
    "downloaded",
    "retrieved",
    "extracted",
    "prepared by",
    "created by",
    "created on",
    "last updated",
    "report generated",
    "data as of",
    "end of",
    "copyright",
];
const UNITS: &str = "mm cm m km µm μm um nm in ft mi g kg mg µg μg ug t lb lbs oz l ml dl gal ha s ms µs us ns sec min h \
    hr d yr a c f k °c °f ° ℃ degc degf deg degree degrees celsius kelvin rad pa hpa kpa mpa bar mbar psi mmhg n nm j kj \
    kcal w kw mw wh kwh mwh gwh v mv kv ma ohm hz khz mhz rpm bpm db mol mmol ppm ppb mph kph kt knots b kb mb gb tb px \
    pcs pieces items count persons people percent ‰ eur usd gbp chf jpy cny cad aud sek nok dkk pln inr euro euros \
    dollars mio million millions thousand thousands meter meters metre metres grams seconds minutes hours days weeks \
    months years volts watts utc yyyy dd hh ss unit units int integer float double number numeric string text date bool";
/// These may stand between units, as in `degrees_north` or `km per h`.
const UNIT_JOINTS: &str = "per of north east";
/// In brackets, these stand for a missing value and are no unit.
const ABSENCES: &str = "null none na n/a nil blank empty missing unknown deleted removed redacted";
/// As in `(thousands of euros)`.
const MAX_UNIT_BYTES: usize = 32;

const COMMON_NAMES: &str = "id key value type title label description text comment note status category group code \
    city town country state region place location address email phone url date time year item product word language";
const CODE_NAMES: &str = "version ver release clause section chapter paragraph article code id sku part ref reference \
    serial icd icd9 wbs phone tel ip address";
const LIST_NAMES: &str = "choices options answers selected selections ids codes tags list";
const DATE_NAMES: &str = "date day datum fecha dob birthday timestamp";

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// The start of `text` in lower case. No word of the lists reaches further.
fn lowered(text: &str) -> String {
    const MOST_CHARACTERS: usize = 64;
    text.chars().take(MOST_CHARACTERS).flat_map(char::to_lowercase).collect()
}

/// Whether `text` is like `Total`, `Grand total:` or `Sum (3 items)`.
pub(super) fn is_total(text: &str) -> bool {
    let text = lowered(text);
    let mut words = text.split([' ', ':', '*']).filter(|word| !word.is_empty());
    let ends = [words.next(), words.next_back()];
    ends.into_iter().flatten().any(|word| is_among(TOTALS, word))
}

/// Whether `text` is like `Maximum` or `VAT 20%`.
pub(super) fn is_summary(text: &str) -> bool {
    lowered(text).split([' ', ':']).next().is_some_and(|word| is_among(SUMMARIES, word))
}

/// Whether `text` is like `Source: shop`, `Exported`, `* estimate` or `(3 rows)`.
pub(super) fn is_remark(text: &str) -> bool {
    let text = lowered(text);
    let opens = |opening: &&str| text.strip_prefix(*opening).is_some_and(|rest| !rest.starts_with(char::is_alphabetic));
    let mut words = text.trim_start_matches('(').split([' ', '(', ')']);
    let counts_rows = words.next().is_some_and(|count| count.parse::<u64>().is_ok())
        && words.next().is_some_and(|noun| is_among("row rows record records", noun));
    ["# ", "* ", "©", "```"].iter().any(|mark| text.starts_with(mark))
        || text.split_once(':').is_some_and(|(caption, _)| is_among(CAPTIONS, caption.trim_end()))
        || OPENINGS.iter().any(opens)
        || counts_rows
}

pub(super) fn is_dashes(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte == b'-')
}

/// Whether `text` is like `kg`, `$`, `m s-1` or `[furlongs]`.
pub(super) fn is_unit(text: &str) -> bool {
    if text.len() > MAX_UNIT_BYTES {
        return false;
    }
    let text = lowered(text);
    if let Some(inner) = text.strip_prefix(['(', '[']).and_then(|rest| rest.strip_suffix([')', ']'])) {
        return is_plainly_text(inner) && !is_among(ABSENCES, inner) && !inner.contains(|c: char| c.is_ascii_digit())
            || is_among(UNITS, inner.trim_end_matches(char::is_numeric))
            || inner.contains('/') && !inner.contains(['(', '[']) && is_unit(inner);
    }
    let parts =
        text.split(['/', '*', '·', ' ', '_', '-', ':', '^']).map(|part| part.trim_end_matches(char::is_numeric));
    let is_known = |part: &str| is_among(UNITS, part) || part.parse().is_ok_and(|sign| SIGNS.contains(&sign));
    // A number in front makes it an amount, as in `3 kg`, and a long one behind makes it a code, as in `A17`.
    !text.starts_with(char::is_numeric)
        && text.chars().filter(char::is_ascii_digit).count() <= text.split(['/', ' ']).count()
        && parts.clone().any(is_known)
        && parts.clone().all(|part| part.is_empty() || is_known(part) || is_among(UNIT_JOINTS, part))
}

/// Whether `text` is far more often the name of a column than one of its values.
pub(super) fn is_common_name(text: &str) -> bool {
    let text = lowered(text);
    is_among(COMMON_NAMES, text.strip_suffix('s').unwrap_or(&text))
        || is_among(COMMON_NAMES, &text)
        || ["name", "names", "_id", " id"].iter().any(|end| text.ends_with(end))
}

/// Whether the last word of the column's `name` is in `list`. That word says what it holds: `part_cost` is a cost.
fn names_one_of(list: &str, name: &str) -> bool {
    let name = lowered(name);
    let mut words = name.rsplit(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.find(|word| !is_among("no nr number", word)).is_some_and(|word| is_among(list, word))
}

pub(super) fn names_codes(name: &str) -> bool {
    names_one_of(CODE_NAMES, name)
}

pub(super) fn names_lists(name: &str) -> bool {
    names_one_of(LIST_NAMES, name)
}

pub(super) fn names_dates(name: &str) -> bool {
    names_one_of(DATE_NAMES, name)
}
