//! The columns that a reader looks for, and their places in a header.

use crate::error::{Error, Result};
use crate::source::{Rename, Source};
use crate::text::{extends, fold, listed, quoted, slips, suggest};

/// The length to which a Shapefile cuts its names.
const CUT_LETTERS: usize = 10;

/// Column names that are part of many others, such as `link_type` and `speed_limit`, without being meant.
const EVERYDAY: [&str; 8] = ["link", "level", "limit", "origin", "destination", "delay", "name", "geometry"];

/// A column that a reader looks for.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub(super) name: &'static str,
    aliases: &'static [&'static str],
    pub(super) required: bool,
    pub(super) unrivalled: bool,
}

impl Column {
    /// A column that the table must have. `name` is in lower case, with `_` between words.
    pub const fn required(name: &'static str) -> Self {
        Self { name, aliases: &[], required: true, unrivalled: false }
    }

    /// A column that the table may have.
    pub const fn optional(name: &'static str) -> Self {
        Self { name, aliases: &[], required: false, unrivalled: false }
    }

    /// Other names that it goes by. Where a table has several, the first that is not empty is used.
    pub const fn or(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    /// Asks for a warning where a table has two of its names, and their cells differ.
    pub const fn unrivalled(self) -> Self {
        Self { unrivalled: true, ..self }
    }

    /// Its main name.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> {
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

/// The columns looked for in one source, with what its user calls them.
pub(super) struct Wanted<'a> {
    pub columns: &'a [Column],
    renames: Vec<&'a Rename>,
    can_rename: bool,
    /// Whether the source is only being looked at, so that a name which fits it has not been used yet.
    pub is_trial: bool,
}

/// What a format says about its header.
#[derive(Clone, Copy, Default)]
pub(super) struct Traits {
    pub cuts_names: bool,
    pub feature_ids: Option<usize>,
}

impl<'a> Wanted<'a> {
    pub fn new(source: &'a Source, columns: &'a [Column]) -> Self {
        Self {
            columns,
            renames: source.renames().collect(),
            can_rename: source.names.is_some(),
            is_trial: false,
        }
    }

    fn renames(&self, column: &Column) -> impl Iterator<Item = &'a Rename> {
        let column = *column;
        self.renames.iter().copied().filter(move |rename| column.names().any(|name| name == rename.name))
    }

    /// Whether one of these folded names is the user's for the column.
    pub fn is_renamed(&self, column: &Column, names: &[String]) -> bool {
        self.renames(column).any(|rename| !rename.theirs.is_empty() && names.contains(&rename.theirs))
    }

    /// Whether one of these folded names is the column's.
    pub fn is_named(&self, column: &Column, names: &[String]) -> bool {
        names.iter().any(|name| column.names().any(|known| known == name)) || self.is_renamed(column, names)
    }

    fn known(&self) -> impl Iterator<Item = &str> {
        let theirs = self.renames.iter().map(|rename| rename.theirs.as_str());
        theirs.chain(self.columns.iter().flat_map(Column::names).map(|name| -> &str { name }))
    }

    /// The name of which a cut one is the start, if there is only one.
    fn uncut(&self, name: String) -> String {
        let mut longer = self.known().filter(|known| name.len() == CUT_LETTERS && known.starts_with(&name));
        let only = longer.next().filter(|first| longer.all(|other| other == *first)).map(str::to_owned);
        only.unwrap_or(name.clone())
    }

    /// The places that each column may have in `header`, the likeliest first. Near misses are errors or, if
    /// doubtful, warnings.
    pub fn place(
        &self,
        header: &[String],
        traits: Traits,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Vec<usize>>> {
        let folded = header.iter().map(|name| fold(name));
        let names: Vec<String> =
            folded.map(|name| if traits.cuts_names { self.uncut(name) } else { name }).collect();
        let position = |known: &str| names.iter().position(|name| name == known && !known.is_empty());
        let is_unknown = |name: &str| !name.is_empty() && self.known().all(|known| known != name);
        let unknown: Vec<_> = names.iter().zip(header).filter(|(name, _)| is_unknown(name)).collect();
        let mut all = Vec::new();
        for column in self.columns {
            let is_declined = |rename: &&Rename| rename.theirs.is_empty() && !column.required;
            let rename =
                self.renames(column).find(|rename| position(&rename.theirs).is_some() || is_declined(rename));
            rename.iter().filter(|_| !self.is_trial).for_each(|rename| rename.mark_used());
            let spare =
                traits.feature_ids.filter(|_| column.required && column.names().any(|name| name == "id"));
            let places: Vec<usize> = match rename {
                Some(rename) => position(&rename.theirs).into_iter().collect(),
                None => column.names().filter_map(position).chain(spare).collect(),
            };
            match places.first() {
                Some(&place) if names[place + 1..].contains(&names[place]) => {
                    return Err(Error::new(format!("two columns are named {}", quoted(&header[place])))
                        .advice("remove or rename one of them"));
                }
                None if column.required => return Err(self.missing(column, header)),
                None if rename.is_none() => warnings.extend(self.doubt(column, &unknown)?),
                _ => {}
            }
            all.push(places);
        }
        Ok(all)
    }

    pub fn missing(&self, column: &Column, header: &[String]) -> Error {
        let is_close = |written: &&String| {
            self.known().all(|known| known != fold(written)) && suggest(written, column.names()).is_some()
        };
        let wanted = column.name;
        let mut advice = match (self.renames(column).next(), header.iter().find(is_close)) {
            (Some(rename), _) => {
                format!("there is no {} either; the header has {}", quoted(&rename.theirs), listed(header))
            }
            (None, Some(written)) => format!("did you mean `{wanted}` for {}?", quoted(written)),
            (None, None) => {
                let needed = self.columns.iter().filter(|other| other.required || other.name == wanted);
                format!("the header needs {}, and has {}", listed(needed.map(Column::name)), listed(header))
            }
        };
        if self.can_rename {
            advice += &format!(" (--column {wanted}=THEIRS names it)");
        }
        Error::new(format!("the column `{wanted}` is missing")).advice(advice)
    }

    /// What is to be said about an optional column that is absent, given the folded and written names left over.
    fn doubt(&self, column: &Column, unknown: &[(&String, &String)]) -> Result<Option<String>> {
        let wanted = column.name;
        if let Some((_, written)) = unknown.iter().find(|(name, _)| column.is_misspelt_as(name)) {
            let mut advice =
                format!("did you mean `{wanted}`? If not, rename it, or add an empty `{wanted}` column");
            if self.can_rename {
                advice += &format!(" (--column {wanted}=THEIRS reads it, and --column {wanted}= leaves it)");
            }
            return Err(Error::new(format!("unknown column {}", quoted(written))).advice(advice));
        }
        let is_doubtful =
            |name: &str| extends(name, wanted) && !name.ends_with("_id") && !EVERYDAY.contains(&wanted);
        let doubtful = unknown.iter().find(|(name, _)| is_doubtful(name));
        Ok(doubtful.map(|(_, written)| {
            format!("the column {} is not used; did you mean `{wanted}`?", quoted(written))
        }))
    }
}
