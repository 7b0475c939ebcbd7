//! Suggestions for misspelt names.

use unicode_normalization::UnicodeNormalization;

/// A name as it is compared: in lower case, with plain letters for full-width ones, and `_` for spaces and hyphens.
///
/// ```
/// assert_eq!(tierflow_files::table::fold(" Zone ＩＤ"), "zone_id");
/// ```
pub fn fold(name: &str) -> String {
    let name: std::borrow::Cow<str> = if name.is_ascii() { name.into() } else { name.nfkc().collect() };
    let words = name.split(|c: char| c.is_whitespace() || c == '-').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}

/// Typing slips between two names; swapping two neighbours is one slip.
pub(super) fn slips(a: &str, b: &str) -> usize {
    // The distance takes quadratic time, and long texts are not names.
    if a.len().abs_diff(b.len()) > 8 || a.len() > 100 { usize::MAX } else { strsim::osa_distance(a, b) }
}

/// Whether one folded name is a word of the other (`capacity_vph`), or abbreviates it (`cap`).
pub(super) fn extends(written: &str, known: &str) -> bool {
    (known.len() >= 3 && written.split(|c: char| !c.is_alphanumeric()).any(|word| word == known))
        || (written.len() >= 3 && known.starts_with(written))
}

/// The candidate that `word` most likely misspells, if any is close.
///
/// ```
/// use tierflow_files::table::suggest;
///
/// assert_eq!(suggest("Capcity", ["time", "capacity"]), Some("capacity"));
/// assert_eq!(suggest("colour", ["time", "capacity"]), None);
/// ```
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = fold(word);
    let rank = |candidate: &'a str| {
        let known = fold(candidate);
        let distance = slips(&word, &known);
        if distance <= known.len().max(word.len()) / 3 {
            Some((distance, candidate))
        } else {
            extends(&word, &known).then_some((usize::MAX, candidate))
        }
    };
    candidates.into_iter().filter_map(rank).min_by_key(|ranked| ranked.0).map(|ranked| ranked.1)
}

/// A user's text as a message quotes it: short, and without control characters.
pub fn quoted(text: &str) -> String {
    let mut shown = String::from("`");
    for (count, c) in text.chars().enumerate() {
        if count == 60 {
            shown.push('…');
            break;
        }
        if c.is_control() { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown + "`"
}
