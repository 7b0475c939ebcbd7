//! Joins between a feed's tables.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::rows::Reason;
use super::time::without_zero_fraction;

/// Numbers the ids of one table from 0.
///
/// Ids are text. But a tool that took one table's ids for numbers writes `007` as `7` or `7.0`, so an id that
/// is not found as written is looked for by its value, provided that only one id has that value.
#[derive(Default)]
pub(super) struct Ids {
    by_text: FxHashMap<Box<str>, usize>,
    by_value: FxHashMap<Box<str>, Option<usize>>,
}

impl Ids {
    /// Numbers a new id.
    pub(super) fn add(&mut self, id: &str) -> Result<usize, Reason> {
        if id.is_empty() {
            return Err("without an id");
        }
        let index = self.by_text.len();
        match self.by_text.entry(id.into()) {
            Entry::Occupied(_) => return Err("that repeat an id (its first row is used)"),
            Entry::Vacant(entry) => entry.insert(index),
        };
        if let Some(value) = value(id) {
            self.by_value.entry(value.into()).and_modify(|only| *only = None).or_insert(Some(index));
        }
        Ok(index)
    }

    /// The number of an id that may be new. A blank one has none.
    pub(super) fn number(&mut self, id: &str) -> Option<usize> {
        self.exact(id).or_else(|| self.add(id).ok())
    }

    pub(super) fn exact(&self, id: &str) -> Option<usize> {
        self.by_text.get(id).copied()
    }

    pub(super) fn find(&self, id: &str) -> Option<usize> {
        self.exact(id).or_else(|| *self.by_value.get(value(id)?)?)
    }

    pub(super) fn len(&self) -> usize {
        self.by_text.len()
    }
}

fn value(id: &str) -> Option<&str> {
    let digits = without_zero_fraction(id);
    let numeric = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    numeric.then(|| digits.trim_start_matches('0'))
}
