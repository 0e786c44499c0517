use std::collections::BTreeMap;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Batch, Edit, NewPage, Page, Sample, Template, TextFitter, TextModel, edit_page};
use crate::store::testing::texts::{Language, digest, path, sentence, uuid};
use crate::wire::Reader;

const KINDS: [fn(u64) -> String; 4] =
    [|number| sentence(Language::Russian, number), uuid, path, |number| digest(8, number)];

/// The model for such strings, after a trip through its stored form.
fn fitted(string: fn(u64) -> String) -> (TextModel, Vec<u8>) {
    let mut runs = vec![Batch::default(); 20];
    (0..20 * 64).for_each(|row| runs[row / 64].push(row as u16, string(row as u64).as_bytes()));
    let (mut fitter, mut bytes) = (TextFitter::new(Sample(runs), 10.0), Vec::new());
    std::iter::repeat_with(|| fitter.step(&mut 0)).flatten().next().unwrap().write(&mut bytes);
    (TextModel::read(&bytes).unwrap(), bytes)
}

/// Every row of the pages, read one by one, or `None` if one does not decode.
fn read(model: &TextModel, pages: &[NewPage]) -> Option<BTreeMap<u16, Vec<u8>>> {
    let mut rows = BTreeMap::new();
    for new in pages {
        Page::check(&new.bytes, new.rows.clone()).ok()?;
        let page = Page::new(&new.bytes);
        for row in new.rows.clone() {
            let block = page.block(page.find(row.into()))?;
            if let Some(place) = block.find(row.into()) {
                block.read(model, place, usize::MAX, rows.entry(row).or_default())?;
            }
        }
    }
    Some(rows)
}

fn apply(model: &TextModel, page: Option<&NewPage>, changes: &BTreeMap<u16, Option<Vec<u8>>>) -> Option<Vec<NewPage>> {
    let edits: Vec<_> = changes.iter().map(|(&row, string)| Edit { row, string: string.as_deref() }).collect();
    Some(edit_page(model, page.map(|page| Page::new(&page.bytes)), &edits)?.pages)
}

#[test]
fn any_string_comes_back_under_any_model_through_any_edits() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for (kind, model) in KINDS.into_iter().flat_map(|kind| [(kind, fitted(kind).0), (kind, TextModel::default())]) {
        let (mut wanted, mut pages) = (BTreeMap::new(), Vec::new());
        for round in 0..40 {
            let mut changes = BTreeMap::new();
            for _ in 0..if round % 8 == 0 { 200 } else { 3 } {
                let row = rng.random_range(0..300);
                let string = match rng.random_range(0..12) {
                    0 => None,
                    1 => Some((0..rng.random_range(0..20)).map(|_| rng.random()).collect()),
                    2 => Some(KINDS[rng.random_range(0..4)](row.into()).into_bytes()),
                    _ => Some(kind(row.into()).into_bytes()),
                };
                changes.insert(row, string);
            }
            pages = apply(&model, pages.first(), &changes).unwrap();
            for (row, string) in changes {
                wanted.remove(&row);
                wanted.extend(string.map(|string| (row, string)));
            }
            assert!(read(&model, &pages).unwrap() == wanted);
        }
    }
}

#[test]
fn changed_bytes_of_a_model_or_a_page_cause_no_panic() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let (mut refused, mut changed) = (0, 0);
    for kind in KINDS {
        let (model, model_bytes) = fitted(kind);
        let rows = (0..150).filter(|row| row % 7 != 0).map(|row| (row, Some(kind(row.into()).into_bytes()))).collect();
        let sound = apply(&model, None, &rows).unwrap().remove(0);
        for round in 0..1500 {
            let (mut model_bytes, mut page) =
                (model_bytes.clone(), NewPage { rows: sound.rows.clone(), bytes: sound.bytes.clone() });
            let bytes = if round % 4 == 0 { &mut model_bytes } else { &mut page.bytes };
            // The headers are at the front.
            let at = rng.random_range(0..bytes.len().min(if round % 2 == 1 { 80 } else { usize::MAX }));
            bytes[at] = rng.random();
            let forged = if round % 4 == 0 { TextModel::read(&model_bytes).ok() } else { None };
            let model = forged.as_ref().unwrap_or(&model);
            if Page::check(&page.bytes, page.rows.clone()).is_ok() {
                let changes = BTreeMap::from([(3, None), (14, Some(b"new".to_vec())), (200, Some(Vec::new()))]);
                changed += usize::from(apply(model, Some(&page), &changes).is_some());
            }
            refused += usize::from(read(model, &[page]).is_none());
        }
    }
    assert!(refused > 300 && changed > 300, "{refused} refused, {changed} changed");
}

#[test]
fn a_bad_model_is_refused_by_its_field() {
    let refusal = |bytes: &[u8]| TextModel::read(bytes).err().unwrap().to_string();
    assert_eq!(refusal(&[5]), "the count of patterns is 5, but must be from 0 to 4");
    assert_eq!(refusal(&[0, 2, 0x77, 1, b'b', 1, b'a']), "the token is [97], but must sort after the one before");
    assert!(refusal(&[0, 2, 0x00, 1, b'a', 1, b'b']).ends_with("but must fit a prefix code"));
}

#[test]
fn a_template_takes_just_the_strings_that_it_prints() {
    let learn = |strings: &[&str]| Template::learn(strings.iter().map(|string| string.as_bytes()));
    let mut stored = Vec::new();
    learn(&["s3/007-12.v2", "s3/1234-56.v2"]).unwrap().write(&mut stored);
    let template = Template::read(&mut Reader(&stored)).unwrap();
    for (string, number) in
        [("s3/000-00.v2", 0), ("s3/042-07.v2", 4207), ("s3/9999999999999999-99.v2", 999_999_999_999_999_999)]
    {
        let mut printed = Vec::new();
        template.print(number, &mut printed);
        assert_eq!((template.number(string.as_bytes()), &printed[..]), (Some(number), string.as_bytes()));
    }
    for misfit in [
        "",
        "s3/42-07.v2",
        "s3/0042-07.v2",
        "s3/042-7.v2",
        "s3/042-07.v3",
        "s3/+42-07.v2",
        "s3/10000000000000000-00.v2",
    ] {
        assert_eq!(template.number(misfit.as_bytes()), None, "{misfit}");
    }
    assert_eq!([learn(&["1.2.3", "10.20.30"]), learn(&["same 1", "same 1"]), learn(&["none"])], [None, None, None]);
}
