//! Matches ids with those that a spreadsheet has made of them.

use crate::text::quoted;
use rustc_hash::FxHashMap;
use std::sync::OnceLock;
use unicode_normalization::UnicodeNormalization;

/// Known ids, among which others are looked up: to the letter, or else as the only one that fits.
///
/// An id fits if it differs only in leading zeros, in the spelling of a number, in case, or in how its accents are
/// composed.
///
/// ```
/// use tierflow_files::Ids;
///
/// let zones = Ids::new(["007", "1.10", "01", "001"]);
/// assert_eq!([zones.find("7"), zones.find("1.1"), zones.find("01")], [Some(0), Some(1), Some(2)]);
/// assert_eq!(zones.find("1"), None);
/// ```
#[derive(Debug)]
pub struct Ids<'a> {
    ids: Vec<&'a str>,
    exact: FxHashMap<&'a str, usize>,
    /// By [`essence`]; `None` where several ids have it.
    loose: OnceLock<FxHashMap<String, Option<usize>>>,
}

/// What is left of an id whatever a spreadsheet does to it.
fn essence(id: &str) -> String {
    let text = id.nfkc().collect::<String>().trim().trim_start_matches('\'').to_lowercase();
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped = text.split(',').all(is_digits) && text.split(',').skip(1).all(|group| group.len() == 3);
    if is_grouped {
        // As text, since a long id has more digits than a real number holds.
        let digits = text.replace(',', "");
        return Some(digits.trim_start_matches('0'))
            .filter(|rest| !rest.is_empty())
            .unwrap_or("0")
            .to_owned();
    }
    match text.replace(',', ".").parse::<f64>() {
        Ok(number) if number.abs() < 1e15 && (number == 0.0 || number.abs() > 1e-15) => number.to_string(),
        _ => text,
    }
}

impl<'a> Ids<'a> {
    /// The ids, numbered from 0 in this order. A repeated one keeps its first number.
    pub fn new(known: impl IntoIterator<Item = &'a str>) -> Self {
        let ids: Vec<&str> = known.into_iter().collect();
        let exact = ids.iter().enumerate().rev().map(|(place, &id)| (id, place)).collect();
        Self { ids, exact, loose: OnceLock::new() }
    }

    /// The number of the known id that `id` stands for.
    pub fn find(&self, id: &str) -> Option<usize> {
        let index = || {
            let mut loose = FxHashMap::default();
            for (id, &place) in &self.exact {
                loose.entry(essence(id)).and_modify(|only| *only = None).or_insert(Some(place));
            }
            loose
        };
        self.exact.get(id).copied().or_else(|| *self.loose.get_or_init(index).get(&essence(id))?)
    }

    /// As [`find`](Self::find) for all the ids of one file, with a warning if any was not matched to the letter.
    ///
    /// Two ids that the file tells apart are never taken for the same: only one that is spelt exactly is found.
    pub fn match_all(&self, given: &[&str]) -> (Vec<Option<usize>>, Option<String>) {
        let mut places: Vec<Option<usize>> = given.iter().map(|id| self.find(id)).collect();
        let mut claims: FxHashMap<usize, Option<&str>> = FxHashMap::default();
        for (&id, place) in given.iter().zip(&places).filter_map(|(id, place)| Some((id, (*place)?))) {
            let claim = claims.entry(place).or_insert(Some(id));
            *claim = claim.filter(|&first| first == id);
        }
        for (id, place) in given.iter().zip(&mut places) {
            *place = place.filter(|place| self.ids[*place] == *id || claims[place].is_some());
        }
        let matches = given.iter().zip(&places).filter_map(|(&id, place)| Some((id, self.ids[(*place)?])));
        let mut changed = matches.filter(|(id, known)| id != known && !id.nfc().eq(known.nfc()));
        let warning = changed.next().map(|(id, known)| {
            format!(
                "ids that a spreadsheet seems to have changed were matched to the only ones that fit; there are {}, \
                 such as {} for {}",
                1 + changed.count(),
                quoted(id),
                quoted(known)
            )
        });
        (places, warning)
    }
}
