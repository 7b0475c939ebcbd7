//! Counts, placed on the edges of a model.

mod place;
mod position;
mod row;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use tierflow_files::table::{Column, Table};
use tierflow_files::{Layer, Source};
use tierflow_model::{EdgeKind, Error, GraphLevel, Level, Model, Result};
use tierflow_solver::Solution;

use crate::streets::{Plane, Point, is_road, kind, shape};
use place::{Place, Placer};
pub use row::CountRow;

/// How many counts that were left out a warning names.
const NAMED: usize = 5;

/// Counts per hour on edges of a model: vehicles on a road level, and people elsewhere.
#[derive(Debug, Clone, Default)]
pub struct Counts {
    placed: Vec<Count>,
    unplaced: Vec<Unplaced>,
    warnings: Vec<String>,
    /// The tables that they came from.
    pub(crate) files: Vec<PathBuf>,
}

/// A count on one edge, on the two directions of a road, or on the boarding edges of a line or stop.
#[derive(Debug, Clone, PartialEq)]
pub struct Count {
    level: String,
    id: String,
    name: String,
    site: String,
    observed: f64,
    edges: Vec<usize>,
    position: Option<(f64, f64)>,
    is_boardings: bool,
}

/// A count that fits no link, or two equally.
#[derive(Debug, Clone, PartialEq)]
pub struct Unplaced {
    row: String,
    place: String,
    observed: f64,
    reason: String,
}

impl Counts {
    /// The columns that [`Counts::from_table`] looks for.
    pub const COLUMNS: &[Column] = &row::COLUMNS;

    /// Reads a table of `count` and where it was taken: `id`; `from,to`; `lon,lat[,bearing]`; or `line` or
    /// `stop`, for boardings. `level`, `site` and `two_way` are optional. A row with no count, or one that fits
    /// no link or two equally, is left out with a warning.
    ///
    /// # Errors
    /// If a count is not a number of at least 0, or none can be placed.
    pub fn read(path: impl AsRef<Path>, model: &Model) -> Result<Self> {
        Self::load(path.as_ref(), model)
    }

    /// As [`Counts::read`], from any table or GIS layer, whose points are converted to the model's degrees.
    ///
    /// # Errors
    /// As for [`Counts::read`].
    pub fn load(source: impl Into<Source>, model: &Model) -> Result<Self> {
        let source = source.into();
        let in_degrees =
            model.levels().iter().filter_map(Level::as_graph).any(|graph| Plane::of(graph).is_degrees());
        let columns: Vec<Column> =
            Self::COLUMNS.iter().copied().filter(|column| !["lon", "lat"].contains(&column.name())).collect();
        match in_degrees.then(|| Layer::read_optional(&source, &columns)) {
            Some(Ok(layer)) if layer.features().any(|feature| feature.1.is_some()) => {
                let positions: Vec<_> = layer.features().map(|feature| feature.1?.inner_point()).collect();
                Self::from_rows(layer.table(), &positions, model)
            }
            // Coordinates that make no sense do not matter where ids or nodes say enough.
            Some(Err(error)) => Self::from_table(&Table::load(source, &columns)?, model).map_err(|_| error),
            _ => Self::from_table(&Table::load(source, Self::COLUMNS)?, model),
        }
    }

    /// As [`Counts::read`], from a table that was opened with [`Counts::COLUMNS`].
    ///
    /// # Errors
    /// As for [`Counts::read`].
    pub fn from_table(table: &Table, model: &Model) -> Result<Self> {
        Self::from_rows(table, &[], model)
    }

    /// `positions` are those of the rows, if they do not come from `lon` and `lat`.
    fn from_rows(table: &Table, positions: &[Option<Point>], model: &Model) -> Result<Self> {
        let path = table.path();
        let has = |names: &[&str]| names.iter().all(|name| table.column(name).is_some());
        let is_located = has(&["lon", "lat"]) || !positions.is_empty();
        if !is_located && ![&["id"][..], &["from", "to"], &["line"], &["stop"]].into_iter().any(has) {
            return Err(Error::new("no column says where the counts were taken")
                .file(path)
                .advice("add `id`; or `from` and `to`; or `lon`, `lat` and `bearing`; or `line` or `stop`"));
        }
        let mut rows = Vec::new();
        for (at, row) in table.rows().enumerate() {
            let Some(mut count) = CountRow::read(table, &row)? else { continue };
            count.position = count.position.or(positions.get(at).copied().flatten());
            rows.push((row.line(), count));
        }
        let mut counts = Self::place(&rows, Some(path), model).map_err(|error| error.file(path))?;
        counts.warnings.extend_from_slice(table.warnings());
        counts.files.push(path.to_owned());
        let blank = table.rows().len() - rows.len();
        if blank > 0 {
            counts.warnings.push(format!("{}: rows left out for want of a count: {blank}", path.display()));
        }
        let direction = table.other_columns().find(|(_, name)| name.to_lowercase().starts_with("dir"));
        if let Some((_, name)) = direction.filter(|_| is_located && !has(&["bearing"])) {
            counts.warnings.push(format!(
                "{}: each count was taken as both directions together; if `{name}` holds the direction of \
                 travel, name it `bearing`",
                path.display()
            ));
        }
        Ok(counts)
    }

    /// Places counts that are in memory. Messages number them from 1.
    ///
    /// # Errors
    /// As for [`Counts::read`].
    pub fn new(rows: impl IntoIterator<Item = CountRow>, model: &Model) -> Result<Self> {
        Self::place(&(1..).zip(rows).collect::<Vec<_>>(), None, model)
    }

    fn place(rows: &[(u64, CountRow)], path: Option<&Path>, model: &Model) -> Result<Self> {
        let file = path.map(|path| format!("{}, ", path.display())).unwrap_or_default();
        let placer = Placer::new(model, rows.iter().map(|row| &row.1));
        let mut counts = Self::default();
        for (line, row) in rows {
            row.validate().map_err(|error| error.line(*line))?;
            match placer.place(row) {
                Ok(place) => counts.placed.push(Count::new(row, place)),
                Err(reason) => {
                    let (place, observed) = (row.place(), row.count);
                    counts.unplaced.push(Unplaced {
                        row: format!("{file}line {line}"),
                        place,
                        observed,
                        reason,
                    });
                }
            }
        }
        match (counts.placed.is_empty(), counts.unplaced.first()) {
            (true, None) => {
                Err(Error::new("the table has no counts").advice("give a row of id,count for each"))
            }
            (true, Some(first)) => {
                Err(Error::new(format!("no count fits the model; here, {}", first.reason))
                    .line(rows[0].0)
                    .advice(
                        "a click on the map of report.html shows a link's id, and links.csv lists them all",
                    ))
            }
            (false, _) => {
                let left_out =
                    |count: &Unplaced| format!("{}: the count was left out: {}", count.row, count.reason);
                counts.warnings.extend(counts.unplaced.iter().take(NAMED).map(left_out));
                if counts.unplaced.len() > NAMED {
                    let (out, all) = (counts.unplaced.len(), rows.len());
                    counts.warnings.push(format!(
                        "{file}in all {out} of {all} counts were left out; the report lists them"
                    ));
                }
                Ok(counts)
            }
        }
    }

    /// Multiplies every count, as from a day to the modelled hour.
    ///
    /// # Errors
    /// If the factor is not a number above 0.
    pub fn scaled(mut self, factor: f64) -> Result<Self> {
        if !(factor > 0.0 && factor.is_finite()) {
            return Err(Error::new(format!("the count factor is {factor}"))
                .advice("give a number above 0, such as 0.08 from a day to its busy hour"));
        }
        self.placed.iter_mut().for_each(|count| count.observed *= factor);
        self.unplaced.iter_mut().for_each(|count| count.observed *= factor);
        Ok(self)
    }

    /// Adds counts that were placed on the same model.
    #[must_use]
    pub fn join(mut self, other: Self) -> Self {
        self.placed.extend(other.placed);
        self.unplaced.extend(other.unplaced);
        self.warnings.extend(other.warnings);
        self.files.extend(other.files);
        self
    }

    /// The counts that were placed, in the order given.
    pub fn placed(&self) -> &[Count] {
        &self.placed
    }

    /// Those that were left out.
    pub fn unplaced(&self) -> &[Unplaced] {
        &self.unplaced
    }

    /// What was assumed or left out in reading.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What each placed count would see in a solution of the model; NaN if it has no such edge.
    pub fn modelled(&self, model: &Model, solution: &Solution) -> Vec<f64> {
        let value = |count: &Count| {
            let flow = |term: Term| {
                let results = solution.level(term.results)?;
                Some(
                    term.weight
                        * (if term.joint { results.joint_flow() } else { results.flow() }).get(term.edge)?,
                )
            };
            count.terms(model, model.graph(&count.level)?).into_iter().map(flow).sum::<Option<f64>>()
        };
        self.placed.iter().map(|count| value(count).unwrap_or(f64::NAN)).collect()
    }
}

/// One flow in what a count sees.
pub(crate) struct Term<'a> {
    /// The graph level or class.
    pub results: &'a str,
    pub edge: usize,
    /// Whether it is the joint flow, or the edge's own.
    pub joint: bool,
    pub weight: f64,
}

impl Count {
    fn new(row: &CountRow, Place { graph, edges }: Place) -> Self {
        let text = |key| graph.edges()[edges[0]].attribute(key).unwrap_or_default();
        let is_boardings = row.is_boardings() && kind(&graph.edges()[edges[0]]) == "board";
        let (id, name) = if is_boardings {
            let parts = [("line", &row.line, text("line_name")), ("stop", &row.stop, text("stop_name"))];
            let parts =
                parts.iter().filter_map(|(noun, id, name)| Some((format!("{noun} {}", id.as_ref()?), *name)));
            let (ids, names): (Vec<_>, Vec<_>) = parts.unzip();
            (ids.join(", "), names.join(", "))
        } else {
            let ids: Vec<&str> = edges.iter().map(|&edge| graph.edges()[edge].id()).collect();
            (
                ids.join(" + "),
                if text("name").is_empty() { text("line_name") } else { text("name") }.to_owned(),
            )
        };
        let middle = || {
            let points = shape(graph, edges[0]).filter(|_| !is_boardings || row.stop.is_some())?;
            let last = if is_boardings { 0 } else { points.len() - 1 };
            Some([0, 1].map(|axis| (points[last / 2][axis] + points[last.div_ceil(2)][axis]) / 2.0))
        };
        Self {
            level: graph.name().to_owned(),
            id,
            name,
            site: row.site.clone().unwrap_or_default(),
            observed: row.count,
            position: row.position.or_else(middle).map(Into::into),
            is_boardings,
            edges,
        }
    }

    /// The flows that it sees. On a road the joint flow counts travellers, and each vehicle of a class as `pce`
    /// cars.
    pub(crate) fn terms<'a>(&self, model: &'a Model, graph: &'a GraphLevel) -> Vec<Term<'a>> {
        let weight = if is_road(model, graph) { 1.0 / graph.occupancy() } else { 1.0 };
        let mut terms: Vec<Term> = self
            .edges
            .iter()
            .map(|&edge| Term { results: graph.name(), edge, joint: true, weight })
            .collect();
        for class in model.classes().iter().filter(|class| class.pce() != 1.0) {
            let Some(own) = model.graph(class.level()) else { continue };
            let is_counted = |&at: &usize| match own.edges()[at].kind() {
                EdgeKind::Shared { level, id, .. } => {
                    level == graph.name()
                        && graph.find_edge(id).is_some_and(|link| self.edges.contains(&link))
                }
                _ => own.name() == graph.name() && self.edges.contains(&at),
            };
            let term = |edge| Term { results: class.name(), edge, joint: false, weight: 1.0 - class.pce() };
            terms.extend((0..own.edges().len()).filter(is_counted).map(term));
        }
        terms
    }

    /// The graph level.
    pub fn level(&self) -> &str {
        &self.level
    }

    /// The edge's id; `A + B` for two directions; or `line L`, `stop S` or `line L, stop S` for boardings.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The name of the street, line or stop, if it has one.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The site that the row gave, if any.
    pub fn site(&self) -> &str {
        &self.site
    }

    /// The count per hour.
    pub fn observed(&self) -> f64 {
        self.observed
    }

    /// The numbers of its edges in the level; at least one.
    pub fn edges(&self) -> &[usize] {
        &self.edges
    }

    /// Where it was taken, as (lon, lat), if that is known. A whole line is nowhere.
    pub fn position(&self) -> Option<(f64, f64)> {
        self.position
    }

    /// Whether it counts boardings.
    pub fn is_boardings(&self) -> bool {
        self.is_boardings
    }
}

impl Unplaced {
    /// Its file and line.
    pub fn row(&self) -> &str {
        &self.row
    }

    /// Where it says that it was taken.
    pub fn place(&self) -> &str {
        &self.place
    }

    /// The count per hour.
    pub fn observed(&self) -> f64 {
        self.observed
    }

    /// Why it was left out.
    pub fn reason(&self) -> &str {
        &self.reason
    }
}
