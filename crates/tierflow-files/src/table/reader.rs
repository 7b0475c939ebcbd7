//! A table, from its source to its rows.

use super::body::Body;
use super::column::{Column, Traits, Wanted};
use super::cursor::Cursor;
use super::header::{Raw, Start};
use super::number::is_total;
use super::row::Row;
use crate::error::{Error, Result, line_noun};
use crate::formats::{self, Content};
use crate::geo::Crs;
use crate::limits::TITLE_LINES;
use crate::memory;
use crate::sheet::{Form, Need, Sheet};
use crate::source::Source;
use crate::text::{fold, quoted};
use rustc_hash::FxHashMap;
use std::path::Path;

/// The column in which a reader may ask for a layer's geometry, as WKT.
const GEOMETRY: &str = "geometry";

/// A table in memory, with its columns matched to those that the caller looks for.
#[derive(Debug)]
pub struct Table {
    pub(super) body: Body,
    pub(super) header_line: u64,
    /// For each column looked for, all the places that have one of its names.
    places: Vec<Vec<usize>>,
    pub(crate) warnings: Vec<String>,
}

/// How well the first rows of a sheet fit the columns: whether it has all that are required, and how many it has.
fn fit(source: &Source, columns: &[Column], head: Sheet) -> (bool, usize) {
    let mut wanted = Wanted::new(source, columns);
    wanted.is_trial = true;
    let raw = Raw::Sheet(head.into());
    let Ok(((start, _), named)) = raw.find(&wanted) else { return (false, 0) };
    let is_whole = Table::open(source.name(), raw, start, &wanted).is_ok();
    (is_whole && (named > 0 || columns.is_empty()), named)
}

impl Table {
    /// Reads a file, or `FILE:SHEET` or `FILE:LAYER`. Its header is the line that names most of `columns`.
    pub fn read(path: impl AsRef<Path>, columns: &[Column]) -> Result<Self> {
        Self::load(path.as_ref(), columns)
    }

    /// As [`read`](Self::read), from any source. A layer's geometry is given as WKT, in the source's own
    /// coordinates, if one of `columns` is called `geometry`.
    pub fn load(source: impl Into<Source>, columns: &[Column]) -> Result<Self> {
        let geometry = columns.iter().any(|column| column.name == GEOMETRY);
        Self::load_part(&source.into(), columns, Need { rows: usize::MAX, geometry })
    }

    /// Reads at least the rows that are needed, if the source has so many.
    pub(crate) fn load_part(source: &Source, columns: &[Column], need: Need) -> Result<Self> {
        let with_titles = Need { rows: need.rows.saturating_add(TITLE_LINES), ..need };
        let content = formats::read(source, with_titles, &|head| fit(source, columns, head))?;
        Self::from_content(source, content, columns, need.rows)
    }

    /// Reads delimited text; `path` names it in messages.
    pub fn parse(path: impl AsRef<Path>, bytes: Vec<u8>, columns: &[Column]) -> Result<Self> {
        Self::from_content(&path.as_ref().into(), Content::Text(bytes), columns, usize::MAX)
    }

    fn from_content(source: &Source, content: Content, columns: &[Column], rows: usize) -> Result<Self> {
        let (path, wanted) = (source.name(), Wanted::new(source, columns));
        let raw = Raw::new(content).map_err(|error| error.file(path))?;
        let ((start, _), _) = raw.find(&wanted).map_err(|error| error.file(path))?;
        let mut table = Self::open(path, raw, start, &wanted)?;
        table.fill(rows)?;
        table.settle_rivals();
        Ok(table)
    }

    /// Reads the header only.
    pub(super) fn open(path: &Path, mut raw: Raw, start: Start, wanted: &Wanted) -> Result<Self> {
        let at_header = |error: Error| error.file(path).line(start.line);
        let (guess, mut doubts, traits) = match &mut raw {
            Raw::Text(_, encoding) => (encoding.warning(path), Vec::new(), Traits::default()),
            Raw::Sheet(sheet) => {
                let traits = Traits { cuts_names: sheet.cuts_names, feature_ids: sheet.feature_ids };
                (None, std::mem::take(&mut sheet.warnings), traits)
            }
        };
        let (mut cursor, mut header) = Cursor::open(raw, start).map_err(at_header)?;
        if let Cursor::Sheet(cursor) = &mut cursor {
            // Rows cannot be told apart without a column, so a layer that has no attributes gets that one.
            let is_asked = header.is_empty() || wanted.columns.iter().any(|column| column.name == GEOMETRY);
            let is_free = header.iter().all(|name| fold(name) != GEOMETRY);
            cursor.spells_geometry = is_asked && is_free && !cursor.sheet.geometry.is_empty();
            header.extend(cursor.spells_geometry.then(|| GEOMETRY.to_owned()));
        }
        if header.is_empty() {
            return Err(Error::new("the table has no columns").file(path));
        }
        let places = wanted.place(&header, traits, &mut doubts).map_err(at_header)?;
        let doubts = doubts.iter().map(|doubt| format!("{}: {doubt}", path.display()));
        let body = Body {
            path: path.to_owned(),
            plain: matches!(&cursor, Cursor::Text(text) if text.separator == b',' && !text.source().contains('"')),
            cursor,
            header,
            columns: wanted
                .columns
                .iter()
                .copied()
                .zip(places.iter().map(|all| all.first().copied()))
                .collect(),
            cells: Vec::new(),
            lines: Vec::new(),
            verbatim: Vec::new(),
            evidence: Default::default(),
        };
        Ok(Self {
            body,
            header_line: start.line,
            places,
            warnings: guess.into_iter().chain(doubts).collect(),
        })
    }

    /// Replaces the rows held by up to `most` further ones, and tells whether there were any.
    pub(super) fn fill(&mut self, most: usize) -> Result<bool> {
        let Body { path, cursor, header, cells, lines, .. } = &mut self.body;
        let width = header.len();
        cells.clear();
        lines.clear();
        while lines.len() < most
            && let Some(line) = cursor.line()
        {
            let first = cells.len();
            let has_geometry = cursor.row(cells).map_err(|error| error.file(&path))?;
            let row = &cells[first..];
            let filled = row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
            if (filled == 0 && !has_geometry)
                || (filled == 1 && row.len() < width && cursor.get(row[0]) == "```")
            {
                cells.truncate(first);
            } else if row.len() < width || filled > width {
                let count = if filled > width { filled } else { row.len() };
                return Err(self.ragged(count, line));
            } else {
                cells.truncate(first + width);
                memory::grow(lines, 1, "the table").map_err(|error| error.file(&path))?;
                lines.push(line as u32);
            }
        }
        if cursor.line().is_none() {
            self.drop_totals();
            self.warn_of_margins();
        }
        Ok(!self.body.lines.is_empty())
    }

    fn ragged(&self, cells: usize, line: u64) -> Error {
        let width = self.body.header.len();
        let advice = if cells < width {
            "give every row a cell for each column, and check that the file is not cut short"
        } else if self.body.cursor.presumes_point() {
            "write decimals with a point, quote text that has a comma, and name every column"
        } else {
            "quote text that has the separator in it, and name every column"
        };
        let cause =
            format!("the row has {cells} cells, but the header on line {} has {width}", self.header_line);
        Error::new(cause).file(&self.body.path).line(line).advice(advice)
    }

    fn remark(&self, line: u64, remark: &str) -> String {
        format!("{}: {} {line} {remark}", self.path().display(), line_noun(self.path()))
    }

    fn warn_of_margins(&mut self) {
        let Cursor::Sheet(cursor) = &mut self.body.cursor else { return };
        let margins = [
            (cursor.beyond.take(), "is the first with cells to the right of the header, which are not read"),
            (cursor.notes.take(), "and what follows were taken for notes and left out"),
        ];
        for (line, remark) in margins {
            self.warnings.extend(line.map(|line| self.remark(line, remark)));
        }
    }

    /// Of the places that have one of a column's names, takes the first that is not empty.
    fn settle_rivals(&mut self) {
        for (index, places) in
            std::mem::take(&mut self.places).into_iter().enumerate().filter(|all| all.1.len() > 1)
        {
            let is_filled = |place: &usize| self.rows().any(|row| !row.text(*place).is_empty());
            let filled: Vec<usize> = places.into_iter().filter(is_filled).collect();
            let [taken, others @ ..] = &filled[..] else { continue };
            let column = self.body.columns[index].0;
            self.body.columns[index].1 = Some(*taken);
            // The ids that a format gives its features are mostly their numbers, and no rival.
            let is_named =
                |other: usize| column.names().any(|name| name.starts_with(&fold(&self.header()[other])));
            let differs = |other: usize| self.rows().any(|row| row.id(*taken).ok() != row.id(other).ok());
            if let Some(&rival) =
                others.iter().find(|&&other| column.unrivalled && is_named(other) && differs(other))
            {
                let (file, name, theirs) = (self.path().display(), column.name, &self.header()[rival]);
                self.warnings.push(format!(
                    "{file}: the columns {} and {} differ, and both could be `{name}`; the first is used, \
                     and --column {name}={theirs} takes the other",
                    quoted(&self.header()[*taken]),
                    quoted(theirs),
                ));
            }
        }
    }

    /// What is not in its cells, if the source is not text.
    pub(crate) fn sheet(&mut self) -> Option<&mut Sheet> {
        let Cursor::Sheet(cursor) = &mut self.body.cursor else { return None };
        Some(&mut cursor.sheet)
    }

    /// The error for a column that turns out to be needed.
    pub(crate) fn missing(&self, source: &Source, column: &Column) -> Error {
        let columns: Vec<Column> = self.body.columns.iter().map(|used| used.0).collect();
        Wanted::new(source, &columns).missing(column, self.header()).file(self.path()).line(self.header_line)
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
            self.body.lines.len() > 2 && last != 0.0 && (all / last - 2.0).abs() < 1e-3
        };
        if label.is_some_and(|&cell| cell.form() != Form::Quoted && is_total(self.body.cursor.get(cell)))
            && (self.body.columns.iter().any(lacks) || self.body.columns.iter().any(adds_up))
        {
            self.warnings.push(self.totals_warning(row.line));
            self.body.lines.pop();
        }
    }

    pub(super) fn totals_warning(&self, line: u64) -> String {
        self.remark(line, "was taken for a row of totals and left out")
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
            let file = self.body.path.display();
            Some(format!(
                "{file}: `{spelling}` and `{id}` were read as one id; quote `{spelling}` to keep them apart"
            ))
        })
    }

    /// Keeps the ids of a column as they are spelt.
    #[doc(hidden)]
    pub fn keep_ids(&mut self, name: &str) {
        self.body.verbatim.extend(self.column(name));
    }

    /// The file's name, as given.
    pub fn path(&self) -> &Path {
        &self.body.path
    }

    /// The column names as the file spells them.
    pub fn header(&self) -> &[String] {
        &self.body.header
    }

    /// The place of one of the columns looked for, by its main name.
    pub fn column(&self, name: &str) -> Option<usize> {
        self.body.columns.iter().find(|(column, _)| column.name == name).and_then(|(_, place)| *place)
    }

    /// The places and names of the named columns that were not looked for.
    pub fn other_columns(&self) -> impl Iterator<Item = (usize, &str)> {
        let names = self.body.header.iter().map(String::as_str).enumerate();
        names.filter(|&(place, name)| {
            !name.is_empty() && self.body.columns.iter().all(|used| used.1 != Some(place))
        })
    }

    /// The rows below the header, without the empty ones.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + DoubleEndedIterator + Clone {
        let rows = self.body.cells.chunks_exact(self.body.header.len()).zip(&self.body.lines);
        rows.map(|(cells, &line)| Row { body: &self.body, cells, line: u64::from(line) })
    }

    /// The system of the coordinates in a GIS file or frame, if it names one that can be used.
    pub fn crs(&self) -> Option<&Crs> {
        let Cursor::Sheet(cursor) = &self.body.cursor else { return None };
        cursor.sheet.crs.as_ref()?.as_ref().ok()
    }

    /// What was assumed in reading, for the caller to pass on; each names the file.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
