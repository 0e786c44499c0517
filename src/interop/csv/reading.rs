//! One try at the first pass: finds the encoding, the layout and the footer, and surveys the rows between.

use super::blocks::Blocks;
use super::footer::{Footer, Tail, may_end_in_footer};
use super::layout::Layout;
use super::legacy;
use super::options::ImportOptions;
use super::records::{Cause, Unreadable};
use super::sniff::{Sniffed, sniff};
use super::source::Source;
use super::survey::{Survey, survey};
use crate::{InvalidKind, Transaction};

/// About how much of an import's time the first pass takes.
pub(super) const SURVEY_SHARE: f64 = 0.25;

/// A way to read all of a file.
pub(super) struct Found {
    pub layout: Layout,
    pub survey: Survey,
    /// About the layout.
    pub notes: Vec<String>,
}

pub(super) fn attempt(source: &mut Source<'_>, tx: &Transaction, options: &ImportOptions) -> Result<Found, Unreadable> {
    let line = match find_table(source, tx, options) {
        Err(Unreadable { cause: Cause::Undecodable { line }, .. }) => line,
        outcome => return outcome,
    };
    if let Some(encoding) = source.encoding {
        return Err(InvalidKind::Input.error(format!("line {line} is not valid {}", encoding.name())).into());
    }
    let guess = legacy::guess(source.text(0.0, 0.0)?, line)?;
    source.encoding = Some(guess.charset);
    source.encoding_note = Some(guess.note);
    attempt(source, tx, options)
}

fn find_table(source: &mut Source<'_>, tx: &Transaction, options: &ImportOptions) -> Result<Found, Unreadable> {
    let Sniffed { mut layout, head, mut notes } = sniff(&source.sample()?, options)?;
    let survey_as = |source: &mut Source<'_>, layout: &Layout| {
        survey(Blocks::start(source.text(0.0, SURVEY_SHARE)?, layout, options)?, tx, &head)
    };
    let footer = match options.skip_footer {
        Some(0) => None,
        Some(rows) => Footer::stated(source, &layout, options, rows)?,
        None => match survey_as(source, &layout) {
            Ok(survey) => {
                let is_suspect = |last| may_end_in_footer(last, &head, survey.blank_rows > 0);
                let footer = match survey.last_row.as_ref().is_some_and(is_suspect) {
                    true => Tail::read(source, &layout, options, &head)?.footer(source, &mut notes)?,
                    false => None,
                };
                if footer.is_none() {
                    return Ok(Found { layout, survey, notes });
                }
                footer
            }
            Err(Unreadable { error, cause: Cause::Ragged(mut ragged) }) => {
                match Tail::read(source, &layout, options, &head) {
                    Ok(tail) => {
                        ragged.rows_to_end = tail.rows_from(ragged.line);
                        let footer = tail.footer(source, &mut notes)?.filter(|footer| footer.first_line <= ragged.line);
                        Some(footer.ok_or(Unreadable { error, cause: Cause::Ragged(ragged) })?)
                    }
                    Err(later @ Unreadable { cause: Cause::Undecodable { .. }, .. }) if source.encoding.is_none() => {
                        return Err(later);
                    }
                    // A later line is wrong too, but this is the first.
                    Err(_) => return Err(Unreadable { error, cause: Cause::Ragged(ragged) }),
                }
            }
            Err(other) => return Err(other),
        },
    };
    layout.end_line = footer.as_ref().map(|footer| footer.first_line);
    notes.extend(footer.as_ref().map(Footer::note));
    Ok(Found { layout, survey: survey_as(source, &layout)?, notes })
}
