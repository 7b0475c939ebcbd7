//! Demand tables: a list of pairs, or a square matrix.

use super::column::{Column, Wanted};
use super::header::{Raw, Start};
use super::number::{is_total, whole_id};
use super::reader::Table;
use super::row::Row;
use crate::error::Error;
use crate::formats::{self, Content};
use crate::limits::MAX_ZONES;
use crate::memory;
use crate::sheet::{Need, Sheet};
use crate::source::{ColumnNames, Source};
use crate::text::quoted;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::Path;

const COLUMNS: [Column; 3] = [
    Column::required("origin").or(&[
        "o_zone_id",
        "orig_taz",
        "origin_id",
        "origin_zone",
        "from_zone",
        "orig",
        "from",
        "o",
        "row",
    ]),
    Column::required("destination").or(&[
        "d_zone_id",
        "dest_taz",
        "destination_id",
        "destination_zone",
        "to_zone",
        "dest",
        "to",
        "d",
        "column",
        "col",
    ]),
    Column::required("trips").or(&["volume", "demand", "flow", "total"]),
];

/// Rows split at a time, so that the cells of a long list stay in cache.
const BATCH_ROWS: usize = 2048;

/// The contents of a demand file: a list `origin,destination,trips`, or a square matrix with the destinations
/// in its first row and the origins in its first column.
#[derive(Clone, Debug, Default)]
pub struct DemandTable {
    ids: Vec<String>,
    lines: Vec<u64>,
    places: FxHashMap<String, u32>,
    pairs: Vec<(u32, u32, f64)>,
    cells: usize,
    warnings: Vec<String>,
}

fn misshapen(path: &Path, cause: &str, line: u64) -> Error {
    let advice = "a list needs the header `origin,destination,trips`; a matrix needs the same zone ids in its \
                  first row and first column";
    Error::new(format!("the demand is neither a list nor a square matrix: {cause}"))
        .file(path)
        .line(line)
        .advice(advice)
}

/// Where the source would start as a list, and where it starts as a matrix if it is one.
fn shape(raw: &Raw, wanted: &Wanted) -> Result<(Start, Option<Start>), Error> {
    let (((start, _), named), widest) = (raw.find(wanted)?, raw.find_widest()?);
    // A matrix may have `origin` in its corner, and a column of totals.
    Ok((start, (named < 2 || (named == 2 && raw.has_square_labels(widest))).then_some(widest)))
}

/// A matrix that is exported as `row,column,NAME` has its trips in the column of its own name.
fn name_of_matrix(raw: &Raw, wanted: &Wanted) -> Option<String> {
    let ((_, mut names), _) = raw.find(wanted).ok()?;
    names.retain(|name| !name.is_empty());
    let [row, column, name] = &names[..] else { return None };
    (row == "row" && column.starts_with("col") && !wanted.is_named(&COLUMNS[2], &names)).then(|| name.clone())
}

impl DemandTable {
    /// Reads a file, or `FILE:SHEET` or `FILE:LAYER`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load(path.as_ref())
    }

    /// As [`read`](Self::read), from any source.
    pub fn load(source: impl Into<Source>) -> Result<Self, Error> {
        Self::load_ids(source, false)
    }

    /// With `verbatim`, the id `1.0` is not read as `1`.
    #[doc(hidden)]
    pub fn load_ids(source: impl Into<Source>, verbatim: bool) -> Result<Self, Error> {
        let source = source.into();
        let fit = |head: Sheet| {
            let (raw, wanted) = (Raw::Sheet(head.into()), Wanted::new(&source, &COLUMNS));
            let named = raw.find(&wanted).map_or(0, |found| found.1);
            let is_matrix = raw.find_widest().is_ok_and(|widest| raw.has_square_labels(widest));
            (named == COLUMNS.len() || is_matrix || name_of_matrix(&raw, &wanted).is_some(), named)
        };
        let content = formats::read(&source, Need { rows: usize::MAX, geometry: false }, &fit)?;
        Self::from_content(&source, content, verbatim)
    }

    /// Reads delimited text; `path` names it in messages.
    pub fn parse(path: impl AsRef<Path>, bytes: Vec<u8>) -> Result<Self, Error> {
        Self::from_content(&path.as_ref().into(), Content::Text(bytes), false)
    }

    fn from_content(source: &Source, content: Content, verbatim: bool) -> Result<Self, Error> {
        let (path, wanted, mut demand) = (source.name(), Wanted::new(source, &COLUMNS), Self::default());
        let raw = Raw::new(content).map_err(|error| error.file(path))?;
        let table = match shape(&raw, &wanted).map_err(|error| error.file(path))? {
            (_, Some(start)) => {
                let mut table = Table::open(path, raw, start, &Wanted::new(source, &[]))?;
                table.fill(usize::MAX).map_err(|error| match error.line_number() {
                    Some(line) => misshapen(path, error.cause(), line),
                    None => error,
                })?;
                table.body.verbatim.extend(verbatim.then_some(0));
                demand.read_matrix(&table, verbatim)?;
                table
            }
            (start, None) => {
                let renamed = name_of_matrix(&raw, &wanted).map(|name| {
                    demand.warnings.push(format!(
                        "{}: the column {} was taken for trips",
                        path.display(),
                        quoted(&name)
                    ));
                    ColumnNames::parse([format!("trips={name}")])
                        .map(|names| source.clone().with_columns(&names))
                });
                let renamed = renamed.transpose()?;
                let mut table = Table::open(
                    path,
                    raw,
                    start,
                    &Wanted::new(renamed.as_ref().unwrap_or(source), &COLUMNS),
                )?;
                if verbatim {
                    ["origin", "destination"].into_iter().for_each(|name| table.keep_ids(name));
                }
                // Where commas may be decimal marks, a number's meaning can depend on any other row.
                let batch = if table.body.plain { BATCH_ROWS } else { usize::MAX };
                while table.fill(batch)? {
                    demand.read_list(&table)?;
                }
                table
            }
        };
        demand.warnings.extend_from_slice(table.warnings());
        demand.warn_of_repeats(path);
        Ok(demand)
    }

    #[inline]
    fn place(&mut self, id: &str, likely: u32, line: u64) -> Result<u32, Error> {
        if self.ids.get(likely as usize).is_some_and(|known| known == id) {
            return Ok(likely);
        } else if let Some(&place) = self.places.get(id) {
            return Ok(place);
        } else if self.ids.len() == MAX_ZONES {
            return Err(
                Error::new(format!("the demand has more than the limit of {MAX_ZONES} zones")).line(line)
            );
        }
        self.places.insert(id.to_owned(), self.ids.len() as u32);
        self.ids.push(id.to_owned());
        self.lines.push(line);
        Ok(self.ids.len() as u32 - 1)
    }

    #[inline]
    fn add(&mut self, origin: u32, destination: u32, trips: f64, row: &Row) -> Result<(), Error> {
        self.cells += 1;
        if trips < 0.0 {
            return Err(row.error(format!("trips are negative ({trips})")));
        } else if trips > 0.0 {
            memory::grow(&mut self.pairs, 1, "the demand").map_err(|error| error.file(&row.body.path))?;
            self.pairs.push((origin, destination, trips));
        }
        Ok(())
    }

    fn read_list(&mut self, table: &Table) -> Result<(), Error> {
        let [from, to, trips] = COLUMNS.map(|column| table.column(column.name));
        let (mut origin, mut destination) = (0, 0);
        for row in table.rows() {
            let at_file = |error: Error| error.file(table.path());
            origin = self.place(row.id(from)?, origin, row.line).map_err(at_file)?;
            destination = self.place(row.id(to)?, destination + 1, row.line).map_err(at_file)?;
            self.add(origin, destination, row.required_number(trips)?, &row)?;
        }
        Ok(())
    }

    fn read_matrix(&mut self, table: &Table, verbatim: bool) -> Result<(), Error> {
        let unshaped = |cause: String, line: u64| misshapen(table.path(), &cause, line);
        let mut labels = &table.header()[1..];
        if labels.last().is_some_and(|label| is_total(label)) {
            labels = &labels[..labels.len() - 1];
            self.warnings.push(format!(
                "{}: the last column was taken for totals and left out",
                table.path().display()
            ));
        }
        let row_ids: FxHashSet<&str> = table.rows().filter_map(|row| row.id(0).ok()).collect();
        let by_lower_case: FxHashMap<String, &str> =
            row_ids.iter().map(|&id| (id.to_lowercase(), id)).collect();
        for (column, label) in labels.iter().enumerate() {
            let mut id = if verbatim { label } else { whole_id(label).unwrap_or(label) };
            // A header may be in another case; then the rows spell the ids, unless case tells some of them apart.
            if !row_ids.contains(id) && by_lower_case.len() == row_ids.len() {
                id = by_lower_case.get(&id.to_lowercase()).copied().unwrap_or(id);
            }
            let place = self.place(id, 0, table.header_line).map_err(|error| error.file(table.path()))?;
            if id.is_empty() || place as usize != column {
                return Err(unshaped(
                    format!("the column name {} is empty or repeated", quoted(id)),
                    table.header_line,
                ));
            }
        }
        // The shape is checked before the numbers: a list without a header has text where a matrix has trips.
        let (mut seen, mut rows) = (vec![false; labels.len()], Vec::new());
        for row in table.rows() {
            let id = row.id(0)?;
            let Some(&origin) = self.places.get(id) else {
                if is_total(id) && !seen.contains(&false) {
                    self.warnings.push(table.totals_warning(row.line));
                    continue;
                }
                return Err(unshaped(format!("the row {} has no column", quoted(id)), row.line));
            };
            if std::mem::replace(&mut seen[origin as usize], true) {
                return Err(unshaped(format!("the row {} is repeated", quoted(id)), row.line));
            }
            rows.push((origin, row));
        }
        if let Some(place) = seen.iter().position(|seen| !seen) {
            return Err(unshaped(
                format!("the column {} has no row", quoted(&self.ids[place])),
                table.header_line,
            ));
        } else if labels.is_empty() {
            return Err(unshaped("it has one column".into(), table.header_line));
        }
        for (origin, row) in rows {
            for destination in 0..labels.len() {
                // Spreadsheets show zero as a dash, and pivot tables as nothing.
                let trips = if row.text(destination + 1) == "-" {
                    None
                } else {
                    row.number_or_empty(destination + 1)?
                };
                self.add(origin, destination as u32, trips.unwrap_or(0.0), &row)?;
            }
        }
        Ok(())
    }

    fn warn_of_repeats(&mut self, path: &Path) {
        if self.pairs.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)) {
            return;
        }
        let zones = self.ids.len();
        let mut seen = vec![0u64; (zones * zones).div_ceil(64)];
        let mut repeats = self.pairs.iter().filter(|pair| {
            let bit = pair.0 as usize * zones + pair.1 as usize;
            let before = seen[bit / 64];
            seen[bit / 64] |= 1 << (bit % 64);
            seen[bit / 64] == before
        });
        if let Some(&(origin, destination, _)) = repeats.next() {
            self.warnings.push(format!(
                "{}: rows that repeat an earlier pair add up; there are {}, such as {} to {}",
                path.display(),
                1 + repeats.count(),
                quoted(&self.ids[origin as usize]),
                quoted(&self.ids[destination as usize]),
            ));
        }
    }

    /// The zone ids, in the order of their first mention.
    pub fn ids(&self) -> &[String] {
        &self.ids
    }

    /// The line that first mentions the zone at this place of [`ids`](Self::ids).
    pub fn line(&self, zone: usize) -> u64 {
        self.lines[zone]
    }

    /// Origin, destination (both as places in [`ids`](Self::ids)) and trips: in the file's order, without zeros.
    pub fn pairs(&self) -> &[(u32, u32, f64)] {
        &self.pairs
    }

    /// As [`pairs`](Self::pairs), without a copy.
    pub fn into_pairs(self) -> Vec<(u32, u32, f64)> {
        self.pairs
    }

    /// The rows of a list, or the cells of a matrix, zeros included.
    pub fn entries(&self) -> usize {
        self.cells
    }

    /// What was assumed in reading; each names the file.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
