//! Files that hold several tables, and the choice among them.

use crate::error::{Error, Result};
use crate::limits::TITLE_LINES;
use crate::sheet::{Need, Sheet};
use crate::source::Source;
use crate::text::{fold, listed, quoted};

/// Judges a sheet by its first rows: whether it has all that is required, and how many columns that are looked for.
pub type Fit<'a> = &'a dyn Fn(Sheet) -> (bool, usize);

pub trait Book {
    /// What its tables are called.
    const NOUN: &'static str;

    /// Each table's name, and whether the user sees it on opening the file.
    fn names(&self) -> Vec<(String, bool)>;

    fn read(&mut self, name: &str, need: Need) -> Result<Sheet>;
}

pub fn damaged(what: &str, cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the {what} is damaged or cut short: {cause}")).advice("export it again")
}

/// Reads the table that the source names, or else the only one that fits.
pub fn choose<B: Book>(book: &mut B, source: &Source, need: Need, fit: Fit) -> Result<Sheet> {
    let (all, noun) = (book.names(), B::NOUN);
    if let Some(part) = source.part() {
        let names = || all.iter().map(|entry| &entry.0);
        let name =
            names().find(|name| *name == part).or_else(|| names().find(|name| fold(name) == fold(part)));
        let missing = || {
            Error::new(format!("there is no {noun} {}", quoted(part)))
                .advice(format!("it has {}", listed(names())))
        };
        return book.read(name.ok_or_else(missing)?, need);
    }
    let visible: Vec<&str> = all.iter().filter(|entry| entry.1).map(|entry| entry.0.as_str()).collect();
    if let [only] = visible[..] {
        return book.read(only, need);
    }
    let mut judged = Vec::new();
    for name in visible {
        let head = book.read(name, Need { rows: TITLE_LINES + 1, geometry: false })?;
        judged.extend((head.len() > 0).then(|| (name, fit(head))));
    }
    let fitting: Vec<&str> = judged.iter().filter(|(_, fit)| fit.0).map(|(name, _)| *name).collect();
    let advice = |name: &str| format!("name one, as in {}:{name}", source.name().display());
    match (&fitting[..], judged.iter().rev().max_by_key(|(_, fit)| *fit)) {
        ([first, _, ..], _) => {
            Err(Error::new(format!("several {noun}s could be meant: {}", listed(&fitting)))
                .advice(advice(first)))
        }
        (_, Some((name, (false, 0)))) if judged.len() > 1 => {
            let names = listed(judged.iter().map(|(name, _)| name));
            Err(Error::new(format!("no {noun} has the columns that are needed: {names}"))
                .advice(advice(name)))
        }
        // If it lacks a column, its reader says which.
        (_, Some((name, _))) => book.read(name, need),
        (_, None) => Err(Error::new(format!("the file has no {noun} with anything in it"))),
    }
}
