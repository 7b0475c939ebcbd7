//! Finds items by id, without a second copy of the ids.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// The numbers of items whose ids are kept elsewhere; `id_of` gives the id of a number.
///
/// Each entry has its hash, so that the table grows without reading the items.
#[derive(Debug, Clone, Default)]
pub(crate) struct IdIndex(HashTable<Entry>);

#[derive(Debug, Clone, Copy)]
struct Entry {
    hash: u32,
    number: u32,
}

fn hash(id: &str) -> u32 {
    FxBuildHasher.hash_one(id) as u32
}

/// The table takes its slot from the low bits and its tag from the high ones.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl IdIndex {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn reserve(&mut self, more: usize) {
        self.0.reserve(more, |entry| widened(entry.hash));
    }

    pub fn find<'a>(&self, id: &str, id_of: impl Fn(usize) -> &'a str) -> Option<usize> {
        let found = self.0.find(widened(hash(id)), |entry| id_of(entry.number as usize) == id);
        found.map(|entry| entry.number as usize)
    }

    /// The number that `id` has, which is `next` if it had none.
    pub fn number<'a>(&mut self, id: &str, next: usize, id_of: impl Fn(usize) -> &'a str) -> usize {
        let hash = hash(id);
        let is_it = |entry: &Entry| entry.hash == hash && id_of(entry.number as usize) == id;
        let entry = self.0.entry(widened(hash), is_it, |entry| widened(entry.hash));
        entry.or_insert(Entry { hash, number: next as u32 }).get().number as usize
    }
}
