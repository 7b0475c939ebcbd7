//! Names as they are compared, suggested and shown.

use std::borrow::Cow;
use unicode_normalization::UnicodeNormalization;

/// A name as it is compared: in lower case, with plain letters for full-width ones, and `_` for spaces and hyphens.
///
/// ```
/// assert_eq!(tierflow_files::table::fold(" Zone ＩＤ"), "zone_id");
/// ```
pub fn fold(name: &str) -> String {
    let name: Cow<str> = if name.is_ascii() { name.into() } else { name.nfkc().collect() };
    let words = name.split(|c: char| c.is_whitespace() || c == '-').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}

/// Typing slips between two names; swapping two neighbours is one slip.
pub fn slips(a: &str, b: &str) -> usize {
    // The distance takes quadratic time, and long texts are not names.
    if a.len().abs_diff(b.len()) > 8 || a.len() > 100 { usize::MAX } else { strsim::osa_distance(a, b) }
}

/// Whether one folded name is a word of the other (`capacity_vph`), or abbreviates it (`cap`).
pub fn extends(written: &str, known: &str) -> bool {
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
        if is_unprintable(c) { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown + "`"
}

/// The first dozen of some names, quoted.
pub fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let mut names = names.into_iter();
    let mut shown: Vec<String> = names.by_ref().take(12).map(|name| quoted(name.as_ref())).collect();
    shown.extend(names.next().map(|_| format!("and {} more", 1 + names.count())));
    shown.join(", ")
}

/// Control characters, and those that reorder or break the text around them.
fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Text that is safe to send to a terminal: line feeds stay, a tab is a space, and other control characters go.
///
/// ```
/// assert_eq!(tierflow_files::printable("Main\u{1B}[2J\u{7}\tStreet\n"), "Main[2J Street\n");
/// ```
pub fn printable(text: &str) -> Cow<'_, str> {
    let goes = |c: char| c != '\n' && is_unprintable(c);
    if text.contains(goes) { text.replace('\t', " ").replace(goes, "").into() } else { text.into() }
}
