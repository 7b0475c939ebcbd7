//! Finds the header row, and in text the separator.

use super::column::{Column, Wanted};
use crate::error::{Error, Result};
use crate::formats::Content;
use crate::limits::{MAX_COLUMNS, TITLE_LINES};
use crate::sheet::Sheet;
use crate::text::{Encoding, decode, fold, is_padding, lines};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// No name is longer, and folding a longer cell would only take memory.
const NAME_BYTES: usize = 1 << 12;

/// A source whose header has not been found yet.
pub(super) enum Raw {
    Text(String, Encoding),
    Sheet(Box<Sheet>),
}

/// Where a table starts.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Start {
    /// A byte of the text, or a row of the sheet.
    pub position: usize,
    pub line: u64,
    pub separator: u8,
}

type Reading = (Start, Vec<String>);

/// The cells of a line, folded.
fn names(line: &str, separator: u8) -> Vec<String> {
    let unquote = |cell: &str| {
        let cell = cell.trim_matches(|c| is_padding(c) || c == '"');
        let cell =
            if cell.len() > NAME_BYTES { cell.matches([';', '\t']).next().unwrap_or("…") } else { cell };
        // A tab inside a name shows that the line was cut at the wrong separator, so it is not folded away.
        if cell.contains('\t') { cell.to_owned() } else { fold(cell) }
    };
    let mut in_quotes = false;
    let ends_cell = |c: char| {
        in_quotes ^= c == '"';
        !in_quotes && c == char::from(separator)
    };
    line.split(ends_cell).take(MAX_COLUMNS + 1).map(unquote).collect()
}

impl Raw {
    pub fn new(content: Content) -> Result<Self> {
        match content {
            Content::Text(bytes) => decode(bytes).map(|(text, encoding)| Self::Text(text, encoding)),
            Content::Sheet(sheet) => Ok(Self::Sheet(sheet)),
        }
    }

    /// Every way to read each of the first lines, as folded names.
    fn readings(&self) -> Box<dyn Iterator<Item = Reading> + '_> {
        match self {
            Self::Text(text, _) => {
                let filled = lines(text).enumerate().filter(|(_, (_, line))| !line.chars().all(is_padding));
                Box::new(filled.take(TITLE_LINES).flat_map(|(index, (position, line))| {
                    let start = move |separator| Start { position, line: index as u64 + 1, separator };
                    SEPARATORS.into_iter().map(move |separator| (start(separator), names(line, separator)))
                }))
            }
            Self::Sheet(sheet) => match &sheet.names {
                Some(names) => {
                    Box::new([(Start::default(), names.iter().map(|name| fold(name)).collect())].into_iter())
                }
                None => Box::new((0..sheet.len().min(TITLE_LINES)).map(|position| {
                    let names = sheet.row(position).iter().map(|&cell| fold(sheet.get(cell))).collect();
                    (Start { position, line: sheet.line(position), separator: 0 }, names)
                })),
            },
        }
    }

    /// The first of the readings that score highest, with its score.
    fn best<S: Ord>(&self, score: impl Fn(&[String]) -> S) -> Result<(Reading, S)> {
        let scored = self.readings().map(|reading| (score(&reading.1), reading));
        let best = scored.reduce(|best, next| if next.0 > best.0 { next } else { best });
        best.map(|(score, reading)| (reading, score)).ok_or_else(|| Error::new("the file is empty"))
    }

    /// The line that names most of the columns, its folded names, and how many it names, misspelt ones included.
    pub fn find(&self, wanted: &Wanted) -> Result<(Reading, usize)> {
        let (reading, (named, _)) = self.best(|names| {
            let has = |column: &&Column| wanted.is_named(column, names);
            let near = |column: &&Column| has(column) || names.iter().any(|name| column.is_misspelt_as(name));
            let named = wanted.columns.iter().filter(near).count();
            (named, if named == 0 { names.len() } else { wanted.columns.iter().filter(has).count() })
        })?;
        Ok((reading, named))
    }

    /// The first line of a matrix: the widest, not counting the corner cell.
    pub fn find_widest(&self) -> Result<Start> {
        let filled = |names: &[String]| names.iter().filter(|name| !name.is_empty()).count();
        // Where another separator is in use, commas are decimal marks.
        let is_cut_wrongly = |names: &[String]| names.iter().any(|name| name.contains([';', '\t']));
        let corner = |names: &[String]| match self {
            Self::Text(..) => 1,
            // A worksheet's matrix may stand anywhere, and the column of its row labels is the leftmost of the last row.
            Self::Sheet(sheet) if sheet.names.is_none() => {
                let last = sheet.row(sheet.len().min(TITLE_LINES) - 1);
                1 + last.iter().position(|cell| !cell.is_empty()).unwrap_or(0).min(names.len())
            }
            Self::Sheet(_) => 1,
        };
        let width = |names: &[String]| filled(names.get(corner(names)..).unwrap_or_default());
        Ok(self.best(|names| if is_cut_wrongly(names) { 0 } else { width(names) })?.0.0)
    }

    /// Whether the label of the row below `start` is also a column's.
    pub fn has_square_labels(&self, start: Start) -> bool {
        let is_cut_alike =
            |other: &Start| other.separator == start.separator && other.position >= start.position;
        let mut rows = self.readings().filter(|reading| is_cut_alike(&reading.0)).map(|reading| reading.1);
        let (Some(header), Some(first)) = (rows.next(), rows.next()) else { return false };
        let corner = first.iter().position(|label| !label.is_empty());
        corner.is_some_and(|corner| header.iter().skip(corner + 1).any(|name| *name == first[corner]))
    }
}
