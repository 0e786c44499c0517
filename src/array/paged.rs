//! A sparse vector whose clones share their pages until one of them writes.

use std::sync::Arc;

/// A write after a clone copies one page and the list of pages, and this keeps both short.
const PAGE_LEN: usize = 128;

#[derive(Clone)]
pub(super) struct Paged<T>(Vec<Option<Arc<[Option<T>; PAGE_LEN]>>>);

impl<T> Default for Paged<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Clone> Paged<T> {
    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<&T> {
        self.0.get(index / PAGE_LEN)?.as_ref()?[index % PAGE_LEN].as_ref()
    }

    #[inline]
    pub fn slot(&mut self, index: usize) -> &mut Option<T> {
        if index / PAGE_LEN >= self.0.len() {
            self.0.resize(index / PAGE_LEN + 1, None);
        }
        let page = self.0[index / PAGE_LEN].get_or_insert_with(|| Arc::new(std::array::from_fn(|_| None)));
        &mut Arc::make_mut(page)[index % PAGE_LEN]
    }

    /// The items at `first` and after, with their indexes.
    pub fn iter_from(&self, first: usize) -> impl Iterator<Item = (usize, &T)> {
        let pages = self.0.iter().enumerate().skip(first / PAGE_LEN);
        let slots = pages.filter_map(|(number, page)| Some((number * PAGE_LEN..).zip(page.as_deref()?))).flatten();
        slots.filter_map(move |(index, slot)| Some((index, slot.as_ref().filter(|_| index >= first)?)))
    }
}
