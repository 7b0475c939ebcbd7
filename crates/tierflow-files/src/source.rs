//! Where a table comes from, and what the user says about it.

use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::geo::Crs;
use crate::text::{fold, quoted};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A table to be read: a path, `FILE:SHEET`, `FILE:LAYER`, or a [`Frame`].
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    name: PathBuf,
    pub(crate) frame: Option<Arc<Frame>>,
    /// `None` where the user has no way to name columns.
    pub(crate) names: Option<ColumnNames>,
    pub(crate) crs: Option<Crs>,
}

impl<P: AsRef<Path>> From<P> for Source {
    fn from(path: P) -> Self {
        Self { name: path.as_ref().to_owned(), frame: None, names: None, crs: None }
    }
}

impl From<Frame> for Source {
    fn from(frame: Frame) -> Self {
        let named = Self::from(&frame.name);
        Self { frame: Some(Arc::new(frame)), ..named }
    }
}

impl From<&Source> for Source {
    fn from(source: &Source) -> Self {
        source.clone()
    }
}

impl Source {
    /// Gives the user's names for columns.
    #[must_use]
    pub fn with_columns(self, names: &ColumnNames) -> Self {
        Self { names: Some(names.clone()), ..self }
    }

    /// Gives the system of its coordinates, for a source that does not name its own. `None` changes nothing.
    #[must_use]
    pub fn with_crs(self, crs: Option<Crs>) -> Self {
        Self { crs: crs.or(self.crs), ..self }
    }

    /// What messages call it.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// The file, without the name of a sheet or layer; `None` for a frame.
    pub fn file(&self) -> Option<PathBuf> {
        self.frame.is_none().then(|| self.split().0.to_owned())
    }

    /// The sheet, layer or matrix that is named after the file.
    pub fn part(&self) -> Option<&str> {
        self.split().1
    }

    /// Both halves may have colons of their own, so the file is the shortest start that exists.
    pub(crate) fn split(&self) -> (&Path, Option<&str>) {
        let text = self.name.to_str().filter(|_| self.frame.is_none() && !self.name.exists()).unwrap_or("");
        let mut cuts = text.match_indices(':').map(|(at, _)| (Path::new(&text[..at]), Some(&text[at + 1..])));
        cuts.find(|(file, _)| file.is_file()).unwrap_or((&self.name, None))
    }

    /// The user's names that hold for this table.
    pub(crate) fn renames(&self) -> impl Iterator<Item = &Rename> {
        let (file, part) = self.split();
        let file = file.file_name().unwrap_or_default().to_string_lossy();
        let scopes = [file.split('.').next(), part].map(|scope| scope.map(fold));
        let all = self.names.iter().flat_map(|names| names.0.iter());
        all.filter(move |rename| rename.table.is_none() || scopes.contains(&rename.table))
    }
}

/// One `NAME=THEIRS`, with each name folded.
#[derive(Debug)]
pub(crate) struct Rename {
    written: String,
    table: Option<String>,
    pub name: String,
    /// Empty where the column is to be left unread.
    pub theirs: String,
    used: AtomicBool,
}

impl Rename {
    pub fn mark_used(&self) {
        self.used.store(true, Relaxed);
    }
}

/// What the user's tables call the columns that tierflow looks for.
///
/// `NAME=THEIRS` holds in every table that has `THEIRS` and in which `NAME` is looked for; `TABLE.NAME=THEIRS`
/// only in the file or sheet of that name. `NAME=` leaves the column unread.
///
/// ```
/// use tierflow_files::table::{Column, Table};
/// use tierflow_files::{ColumnNames, Frame, Source};
///
/// let names = ColumnNames::parse(["jobs=EMP_2030"])?;
/// let zones = Source::from(Frame::new("zones").with_column("emp_2030", vec![120.0])).with_columns(&names);
/// assert_eq!(Table::load(zones, &[Column::required("jobs")])?.column("jobs"), Some(0));
/// names.check_used()?;
/// # Ok::<(), tierflow_files::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ColumnNames(Arc<[Rename]>);

impl PartialEq for ColumnNames {
    fn eq(&self, other: &Self) -> bool {
        self.0.iter().map(|rename| &rename.written).eq(other.0.iter().map(|rename| &rename.written))
    }
}

impl ColumnNames {
    /// Reads the mappings.
    pub fn parse<S: AsRef<str>>(mappings: impl IntoIterator<Item = S>) -> Result<Self> {
        let parse = |written: &str| {
            let Some((name, theirs)) = written.split_once('=').filter(|(name, _)| !name.trim().is_empty())
            else {
                return Err(Error::new(format!("{} does not name a column", quoted(written)))
                    .advice("write NAME=THEIRS, as in population=POP_2030"));
            };
            let (table, name) =
                name.rsplit_once('.').map_or((None, name), |(table, name)| (Some(table), name));
            let table = table.and_then(|table| table.split('.').next()).map(fold);
            Ok(Rename {
                written: written.into(),
                table,
                name: fold(name),
                theirs: fold(theirs),
                used: false.into(),
            })
        };
        mappings.into_iter().map(|written| parse(written.as_ref())).collect::<Result<_>>().map(Self)
    }

    /// Refuses a mapping that no table has taken, through this value or a clone of it. Call it when all are read.
    pub fn check_used(&self) -> Result<()> {
        let Some(idle) = self.0.iter().find(|rename| !rename.used.load(Relaxed)) else { return Ok(()) };
        let [name, theirs] = [&idle.name, &idle.theirs].map(|name| quoted(name));
        Err(Error::new(format!("--column {} fits no table", quoted(&idle.written))).advice(format!(
            "{name} must be a column that tierflow reads, and {theirs} one that the same table has"
        )))
    }
}
