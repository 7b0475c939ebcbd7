//! Finds the value of a key.

/// The key-value pairs of one element.
#[derive(Clone, Copy)]
pub(crate) struct Tags<'a> {
    pairs: &'a [(&'a str, &'a str)],
    /// The [`mark`] of each key. The rules ask for some sixty keys, and this tells at once that most are absent.
    marks: u128,
}

/// One bit, chosen by a key's first letter and its length.
fn mark(start: &str, length: usize) -> u128 {
    1 << ((13 * usize::from(start.bytes().next().unwrap_or(0)) + length) % 128)
}

impl<'a> Tags<'a> {
    pub fn new(pairs: &'a [(&'a str, &'a str)]) -> Self {
        Self { pairs, marks: pairs.iter().fold(0, |marks, (key, _)| marks | mark(key, key.len())) }
    }

    pub fn get(self, key: &str) -> Option<&'a str> {
        self.joined(key, "")
    }

    /// The value of the key `stem` + `suffix`.
    #[inline]
    pub(super) fn joined(self, stem: &str, suffix: &str) -> Option<&'a str> {
        if self.marks & mark(stem, stem.len() + suffix.len()) == 0 { None } else { self.search(stem, suffix) }
    }

    fn search(self, stem: &str, suffix: &str) -> Option<&'a str> {
        let length = stem.len() + suffix.len();
        let found =
            self.pairs.iter().find(|(key, _)| key.len() == length && key.strip_prefix(stem) == Some(suffix));
        found.map(|(_, value)| value.trim()).filter(|value| !value.is_empty())
    }

    /// The first of `keys` that is present, where a key with the direction's suffix beats the plain one.
    pub(super) fn first(self, keys: &[&str], suffix: &str) -> Option<&'a str> {
        keys.iter().find_map(|key| self.joined(key, suffix).or_else(|| self.get(key)))
    }

    pub(super) fn is_empty(self) -> bool {
        self.pairs.is_empty()
    }

    pub(super) fn is(self, key: &str, value: &str) -> bool {
        self.get(key) == Some(value)
    }
}
