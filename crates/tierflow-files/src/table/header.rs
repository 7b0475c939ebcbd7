//! Finds the header row and the separator, and matches column names.

use super::split::{is_padding, lines};
use super::suggest::{extends, fold, quoted, slips, suggest};
use crate::Error;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How many lines of titles and export details may stand above the header.
const TITLE_LINES: usize = 50;

/// Column names that are part of many others, such as `link_type` and `speed_limit`, without being meant.
const EVERYDAY: [&str; 8] = ["link", "level", "limit", "origin", "destination", "delay", "name", "geometry"];

/// A column that a reader looks for.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub(super) name: &'static str,
    aliases: &'static [&'static str],
    pub(super) required: bool,
}

impl Column {
    /// A column that the table must have. `name` is in lower case, with `_` between words.
    pub const fn required(name: &'static str) -> Self {
        Self { name, aliases: &[], required: true }
    }

    /// A column that the table may have.
    pub const fn optional(name: &'static str) -> Self {
        Self { name, aliases: &[], required: false }
    }

    /// Other names that it goes by. Where a table has several, the first is used.
    pub const fn or(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    /// Its main name.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    fn names(&self) -> impl Iterator<Item = &'static str> {
        std::iter::once(self.name).chain(self.aliases.iter().copied())
    }

    /// Whether a folded name is so close to this column's that it must be a slip.
    ///
    /// Four-letter names one letter apart are different words too often (`line`, `link`).
    #[doc(hidden)]
    pub fn is_misspelt_as(&self, written: &str) -> bool {
        let letters = |name: &str| {
            let mut letters: Vec<char> = name.chars().collect();
            letters.sort_unstable();
            letters
        };
        match (self.name.len(), slips(written, self.name)) {
            (4, 1) => written.len() != 4 || letters(written) == letters(self.name),
            (5.., 1) | (8.., 2) => true,
            _ => false,
        }
    }
}

/// Where a table starts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Start {
    pub position: usize,
    pub line: u64,
    pub separator: u8,
}

/// Every way to read each of the first lines, as folded names.
fn readings(text: &str) -> impl Iterator<Item = (Start, Vec<String>)> {
    let filled = lines(text).enumerate().filter(|(_, (_, line))| !line.chars().all(is_padding));
    filled.take(TITLE_LINES).flat_map(|(index, (position, line))| {
        let unquote = |cell: &str| {
            let cell = cell.trim_matches(|c| is_padding(c) || c == '"');
            // A tab inside a name shows that the line was cut at the wrong separator, so it is not folded away.
            if cell.contains('\t') { cell.to_owned() } else { fold(cell) }
        };
        SEPARATORS.into_iter().map(move |separator| {
            let mut in_quotes = false;
            let ends_cell = |c: char| {
                in_quotes ^= c == '"';
                !in_quotes && c == char::from(separator)
            };
            let names = line.split(ends_cell).take(MAX_COLUMNS + 1).map(unquote).collect();
            (Start { position, line: index as u64 + 1, separator }, names)
        })
    })
}

/// Room for a matrix of the most zones that a model may have.
pub(super) const MAX_COLUMNS: usize = 2 * crate::MAX_ZONES;

/// The first of the readings that score highest, with its score.
fn best<S: Ord>(text: &str, score: impl Fn(&[String]) -> S) -> Result<(Start, S), Error> {
    let scored = readings(text).map(|(start, names)| (start, score(&names)));
    let best = scored.reduce(|best, next| if next.1 > best.1 { next } else { best });
    best.ok_or_else(|| Error::new("the file is empty"))
}

/// The line that names most of `columns`, and how many it names, misspelt ones included.
pub(super) fn find(text: &str, columns: &[Column]) -> Result<(Start, usize), Error> {
    let (start, (named, _)) = best(text, |names| {
        let has = |column: &&Column| names.iter().any(|name| column.names().any(|known| known == name));
        let near = |column: &&Column| has(column) || names.iter().any(|name| column.is_misspelt_as(name));
        let named = columns.iter().filter(near).count();
        (named, if named == 0 { names.len() } else { columns.iter().filter(has).count() })
    })?;
    Ok((start, named))
}

/// The first line of a matrix: the widest, not counting the corner cell.
pub(super) fn find_widest(text: &str) -> Result<Start, Error> {
    let width = |names: &[String]| names.iter().skip(1).filter(|name| !name.is_empty()).count();
    // Where another separator is in use, commas are decimal marks.
    let is_cut_wrongly = |names: &[String]| names.iter().any(|name| name.contains([';', '\t']));
    Ok(best(text, |names| if is_cut_wrongly(names) { 0 } else { width(names) })?.0)
}

/// The place of each of `columns` in `header`. Near misses are errors or, if doubtful, warnings.
pub(super) fn place(
    header: &[String],
    columns: &[Column],
    warnings: &mut Vec<String>,
) -> Result<Vec<Option<usize>>, Error> {
    let names: Vec<String> = header.iter().map(|name| fold(name)).collect();
    let is_known = |name: &str| columns.iter().flat_map(Column::names).any(|known| known == name);
    let unknown = || names.iter().zip(header).filter(|(name, _)| !name.is_empty() && !is_known(name));
    let mut places = Vec::new();
    for column in columns {
        let place = column.names().find_map(|known| names.iter().position(|name| name == known));
        let wanted = column.name;
        match place {
            Some(place) if names[place + 1..].contains(&names[place]) => {
                return Err(Error::new(format!("two columns are named {}", quoted(&header[place])))
                    .advice("remove or rename one of them"));
            }
            Some(_) => {}
            None if column.required => {
                let close = unknown().find(|(name, _)| suggest(name, column.names()).is_some());
                let found: Vec<String> = header.iter().take(12).map(|name| quoted(name)).collect();
                let advice = match close {
                    Some((_, written)) => format!("did you mean `{wanted}` for {}?", quoted(written)),
                    None => format!("the header needs {}, and has {}", needed(columns), found.join(", ")),
                };
                return Err(Error::new(format!("the column `{wanted}` is missing")).advice(advice));
            }
            None => {
                if let Some((_, written)) = unknown().find(|(name, _)| column.is_misspelt_as(name)) {
                    return Err(Error::new(format!("unknown column {}", quoted(written))).advice(format!(
                        "did you mean `{wanted}`? If not, rename it, or add an empty `{wanted}` column"
                    )));
                }
                let doubtful = |name: &str| {
                    extends(name, wanted) && !name.ends_with("_id") && !EVERYDAY.contains(&wanted)
                };
                if let Some((_, written)) = unknown().find(|(name, _)| doubtful(name)) {
                    warnings.push(format!(
                        "the column {} is not used; did you mean `{wanted}`?",
                        quoted(written)
                    ));
                }
            }
        }
        places.push(place);
    }
    Ok(places)
}

fn needed(columns: &[Column]) -> String {
    let names = columns.iter().filter(|column| column.required).map(|column| format!("`{}`", column.name));
    names.collect::<Vec<_>>().join(", ")
}
