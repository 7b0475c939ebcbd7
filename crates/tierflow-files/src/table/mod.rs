//! The one reader for the tables and TOML files that people edit.
//!
//! Encodings, separators, decimal commas, titles, header case, empty rows and ids saved as `123.0` give the clean
//! file's result. What is ambiguous is an error that names the line and the cause.
//!
//! ```
//! use tierflow_files::table::{Column, Table};
//!
//! let file = "Zones, 2030\n\nID;Jobs \n7.0;1.250,5\n";
//! let table = Table::parse("zones.csv", file.into(), &[Column::required("id"), Column::optional("jobs")])?;
//! let row = table.rows().next().unwrap();
//! assert_eq!(row.id(table.column("id"))?, "7");
//! assert_eq!(row.number(table.column("jobs"))?, Some(1250.5));
//! assert_eq!(row.line(), 4);
//! # Ok::<(), tierflow_files::Error>(())
//! ```

mod demand;
mod guard;
mod header;
mod number;
mod row;
pub(crate) mod settings;
mod split;
mod suggest;
#[cfg(test)]
mod tests;
pub(crate) mod text;
mod writer;

pub use demand::DemandTable;
pub use guard::{guard_id, guard_label};
pub use header::Column;
pub use row::Row;
pub use settings::{parse_toml, read_toml};
pub use split::lines;
pub use suggest::{fold, quoted, suggest};
pub use text::{Encoding, MAX_TABLE_BYTES, decode, read_bytes, read_text};
pub use writer::TableWriter;

use crate::Error;
use header::Start;
use number::{Evidence, Mark};
use rustc_hash::FxHashMap;
use split::{Cell, Splitter};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// A table in memory, with its columns matched to those that the caller looks for.
#[derive(Debug)]
pub struct Table {
    path: PathBuf,
    splitter: Splitter,
    header: Vec<String>,
    header_line: u64,
    columns: Vec<(Column, Option<usize>)>,
    /// Row by row, as many as the header has.
    cells: Vec<Cell>,
    lines: Vec<u32>,
    /// Commas separate and nothing is quoted, so every number has a decimal point.
    plain: bool,
    /// Columns in which the id `1.0` is not `1`.
    verbatim: Vec<usize>,
    /// The decimal marks that each column proves, and last those of the whole table.
    evidence: OnceLock<Vec<Evidence>>,
    warnings: Vec<String>,
}

fn is_total(text: &str) -> bool {
    let word = text.strip_suffix(':').unwrap_or(text);
    ["total", "totals", "grand total", "sum"].iter().any(|known| word.eq_ignore_ascii_case(known))
}

impl Table {
    /// Reads a file. Its header is the line that names most of `columns`.
    pub fn read(path: impl AsRef<Path>, columns: &[Column]) -> Result<Self, Error> {
        Self::parse(path.as_ref(), read_bytes(path.as_ref())?, columns)
    }

    /// Reads bytes; `path` names them in messages.
    pub fn parse(path: impl AsRef<Path>, bytes: Vec<u8>, columns: &[Column]) -> Result<Self, Error> {
        let path = path.as_ref();
        let (text, encoding) = decode(bytes).map_err(|error| error.file(path))?;
        let (start, _) = header::find(&text, columns).map_err(|error| error.file(path))?;
        let mut table = Self::open(path, text, encoding, start, columns)?;
        table.fill(usize::MAX)?;
        Ok(table)
    }

    /// Reads the header only.
    fn open(
        path: &Path,
        text: String,
        encoding: Encoding,
        start: Start,
        columns: &[Column],
    ) -> Result<Self, Error> {
        let at_header = |error: Error| error.file(path).line(start.line);
        text::check_size(text.len() as u64).map_err(|error| error.file(path))?;
        let mut splitter = Splitter::new(text, start.separator, start.position, start.line);
        let mut cells = Vec::new();
        splitter.row(&mut cells).map_err(at_header)?;
        // A program that quotes every name quotes every cell, and then quotes say nothing.
        splitter.quotes_protect = cells.iter().any(|cell| !cell.is_quoted() && !cell.is_empty());
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).unwrap_or(0) + 1);
        if cells.len() > header::MAX_COLUMNS {
            let cause = format!("the table has more than the limit of {} columns", header::MAX_COLUMNS);
            return Err(at_header(Error::new(cause)));
        }
        let name = |&cell: &Cell| {
            if splitter.quotes_protect { splitter.get(cell) } else { splitter.get(cell).trim() }
        };
        let header: Vec<String> = cells.iter().map(name).map(guard::unguard_id).map(str::to_owned).collect();
        let mut doubts = Vec::new();
        let places = header::place(&header, columns, &mut doubts).map_err(at_header)?;
        let doubts = doubts.iter().map(|doubt| format!("{}: {doubt}", path.display()));
        Ok(Self {
            path: path.to_owned(),
            plain: start.separator == b',' && !splitter.source().contains('"'),
            splitter,
            header,
            header_line: start.line,
            columns: columns.iter().copied().zip(places).collect(),
            cells: Vec::new(),
            lines: Vec::new(),
            verbatim: Vec::new(),
            evidence: OnceLock::new(),
            warnings: encoding.warning(path).into_iter().chain(doubts).collect(),
        })
    }

    /// Replaces the rows held by up to `most` further ones, and tells whether there were any.
    fn fill(&mut self, most: usize) -> Result<bool, Error> {
        let width = self.header.len();
        self.cells.clear();
        self.lines.clear();
        while self.lines.len() < most && !self.splitter.is_done() {
            let (first, line) = (self.cells.len(), self.splitter.line);
            self.splitter.row(&mut self.cells).map_err(|error| error.file(&self.path))?;
            let row = &self.cells[first..];
            let filled = row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
            if filled == 0 || (filled == 1 && row.len() < width && self.splitter.get(row[0]) == "```") {
                self.cells.truncate(first);
            } else if row.len() < width || filled > width {
                return Err(self.ragged(if filled > width { filled } else { row.len() }, line));
            } else {
                self.cells.truncate(first + width);
                self.lines.push(line as u32);
            }
        }
        if self.splitter.is_done() {
            self.drop_totals();
        }
        Ok(!self.lines.is_empty())
    }

    fn ragged(&self, cells: usize, line: u64) -> Error {
        let width = self.header.len();
        let advice = if cells < width {
            "give every row a cell for each column, and check that the file is not cut short"
        } else if self.splitter.separator == b',' {
            "write decimals with a point, quote text that has a comma, and name every column"
        } else {
            "quote text that has the separator in it, and name every column"
        };
        let cause =
            format!("the row has {cells} cells, but the header on line {} has {width}", self.header_line);
        Error::new(cause).file(&self.path).line(line).advice(advice)
    }

    /// A last row that starts with `Total` is a spreadsheet's sum if it lacks a required cell or adds up a column.
    fn drop_totals(&mut self) {
        let Some(row) = self.rows().next_back() else { return };
        let label = row.cells.iter().find(|cell| !cell.is_empty());
        let lacks =
            |(column, place): &(Column, Option<usize>)| column.required && row.text(*place).is_empty();
        let adds_up = |(_, place): &(Column, Option<usize>)| {
            let value = |row: Row| row.number(*place).ok().flatten().unwrap_or(0.0);
            let (all, last) = (self.rows().map(value).sum::<f64>(), value(row));
            self.lines.len() > 2 && last != 0.0 && (all / last - 2.0).abs() < 1e-3
        };
        if label.is_some_and(|&cell| !cell.is_quoted() && is_total(self.splitter.get(cell)))
            && (self.columns.iter().any(lacks) || self.columns.iter().any(adds_up))
        {
            self.warnings.push(self.totals_warning(row.line));
            self.lines.pop();
        }
    }

    fn totals_warning(&self, line: u64) -> String {
        format!("{}: line {line} was taken for a row of totals and left out", self.path.display())
    }

    /// The decimal mark that the column's other numbers show or, failing them, the table's.
    fn decimal_mark(&self, column: usize) -> Option<Mark> {
        let evidence = self.evidence.get_or_init(|| {
            // An id such as `1,2` says nothing about numbers.
            let is_id = |name: &str| {
                name.ends_with("id")
                    || ["from", "to", "origin", "destination", "level", "name"].contains(&name)
            };
            let is_used = |place| {
                self.columns.is_empty()
                    || self.columns.iter().any(|used| used.1 == Some(place) && !is_id(used.0.name))
            };
            let mut all: Vec<Evidence> = (0..self.header.len())
                .map(|place| Evidence::of(self.rows().map(|row| row.text(place))))
                .collect();
            let used = all.iter().enumerate().filter(|(place, _)| is_used(*place));
            all.push(used.fold(Evidence::default(), |sum, (_, column)| sum.and(*column)));
            all
        });
        evidence[column].mark().or(evidence[self.header.len()].mark())
    }

    /// Whether a column has an id like `1.5`, which shows that `1.0` is a name and not the number 1.
    #[doc(hidden)]
    pub fn has_dotted_ids(&self, name: &str) -> bool {
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        let is_dotted = |id: &str| {
            id.split_once('.')
                .is_some_and(|(a, b)| is_digits(a) && is_digits(b) && b.bytes().any(|byte| byte != b'0'))
        };
        self.column(name).is_some_and(|place| self.rows().any(|row| is_dotted(row.text(place))))
    }

    /// A warning if one of these columns spells an id both as `1` and as `1.0`, which are read as the same.
    #[doc(hidden)]
    pub fn merged_ids(&self, names: &[&str]) -> Option<String> {
        names.iter().filter_map(|name| self.column(name)).find_map(|place| {
            let is_mended = |row: &Row| row.id(place).is_ok_and(|id| id.len() < row.text(place).len());
            let mended: FxHashMap<&str, &str> = self
                .rows()
                .filter(is_mended)
                .filter_map(|row| Some((row.id(place).ok()?, row.text(place))))
                .collect();
            let (id, spelling) = self.rows().find_map(|row| mended.get_key_value(row.text(place)))?;
            let file = self.path.display();
            Some(format!(
                "{file}: `{spelling}` and `{id}` were read as one id; quote `{spelling}` to keep them apart"
            ))
        })
    }

    /// Keeps the ids of a column as they are spelt.
    #[doc(hidden)]
    pub fn keep_ids(&mut self, name: &str) {
        self.verbatim.extend(self.column(name));
    }

    /// The file's name, as given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The column names as the file spells them.
    pub fn header(&self) -> &[String] {
        &self.header
    }

    /// The place of one of the columns looked for, by its main name.
    pub fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().find(|(column, _)| column.name == name).and_then(|(_, place)| *place)
    }

    /// The places and names of the named columns that were not looked for.
    pub fn other_columns(&self) -> impl Iterator<Item = (usize, &str)> {
        let names = self.header.iter().map(String::as_str).enumerate();
        names.filter(|&(place, name)| {
            !name.is_empty() && self.columns.iter().all(|used| used.1 != Some(place))
        })
    }

    /// The rows below the header, without the empty ones.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + DoubleEndedIterator + Clone {
        let rows = self.cells.chunks_exact(self.header.len()).zip(&self.lines);
        rows.map(|(cells, &line)| Row { table: self, cells, line: u64::from(line) })
    }

    /// What was assumed in reading, for the caller to pass on; each names the file.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
