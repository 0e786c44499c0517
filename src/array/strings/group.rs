//! A group of the string table's pages, which is stored as one list of their extents.

use super::page::Page;
use super::sizes::GROUP_PAGES;
use crate::array::lazy::Home;
use crate::error::Result;
use crate::wire::{Put, Reader};

/// A page is dropped when its last string goes.
pub(super) type Group = Vec<Option<Page>>;

pub(super) fn load(home: &Home) -> Result<Group> {
    home.parse("a group of string pages", |bytes| {
        let reader = &mut Reader(bytes);
        let pages = (0..reader.field("number of pages").bounded(GROUP_PAGES as u64)?).map(|_| {
            match reader.field("flag for a page").bounded(1)? {
                0 => Ok(None),
                _ => Page::read(reader, home).map(Some),
            }
        });
        pages.collect()
    })
}

pub(super) fn write(group: &Group, out: &mut Vec<u8>) {
    let used = group.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    assert!(used <= GROUP_PAGES, "a reader takes no more pages than that");
    out.put_varint(used as u64);
    for page in &group[..used] {
        out.push(page.is_some().into());
        page.iter().for_each(|page| page.write(out));
    }
}
