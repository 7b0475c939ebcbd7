//! Tables as GeoPackage and Parquet.

use super::columns::{Table, Values};
use std::ops::Range;
use std::path::Path;
use std::str::FromStr;
use tierflow_files::{Crs, Frame, Geometry};
use tierflow_model::{Error, Result};

/// The rows of a Parquet file that are in memory at a time.
const ROW_GROUP: usize = 1 << 19;

/// A format that results are written in only on request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `results.gpkg`, with the layers `links` and `zones`.
    GeoPackage,
    /// `links.parquet`, which is GeoParquet, `trips.parquet`, and with skims `skims.parquet`.
    Parquet,
}

impl Format {
    /// The names that [`FromStr`] accepts.
    pub const NAMES: &[&str] = &["gpkg", "parquet"];
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "gpkg" => Ok(Self::GeoPackage),
            "parquet" => Ok(Self::Parquet),
            _ => Err(Error::new(format!("no format is called `{name}`"))
                .advice(format!("use {}", Self::NAMES.join(" or ")))),
        }
    }
}

/// What turns a table into frames. Both formats hold longitude and latitude, so projected shapes are converted from
/// `crs`, and left out without it.
struct Framing<'a, 'b> {
    table: &'a Table<'b>,
    shapes: bool,
    crs: Option<&'a Crs>,
}

impl<'a, 'b> Framing<'a, 'b> {
    fn new(table: &'a Table<'b>, crs: Option<&'a Crs>) -> Self {
        let projected = table.has_shapes() && !table.is_geographic();
        let shapes = table.has_shapes() && (!projected || crs.is_some());
        Self { table, shapes, crs: crs.filter(|_| projected) }
    }

    fn frame(&self, rows: Range<usize>) -> Frame {
        let mut frame = Frame::new(self.table.name());
        for column in self.table.columns() {
            let owned = |text: &str| (!text.is_empty()).then(|| text.to_owned());
            let values: tierflow_files::Values = match column.values(rows.clone()) {
                Values::Numbers(numbers) => numbers.into(),
                Values::Integers(integers) => integers.into(),
                Values::Texts(texts) => texts.into_iter().map(owned).collect::<Vec<_>>().into(),
                Values::Coded(texts, codes) => tierflow_files::Values::coded(texts.to_vec(), codes),
            };
            frame = frame.with_column(column.name(), values);
        }
        if self.shapes {
            let geometry = |row| match self.table.shape(row) {
                [] => None,
                &[point] => Some(Geometry::point(point)),
                line => Some(Geometry::line(line.to_vec())),
            };
            frame = frame.with_geometry(rows.map(geometry).collect());
        }
        self.crs.into_iter().cloned().fold(frame, Frame::with_crs)
    }
}

/// Writes a layer for each table.
pub(crate) fn write_geopackage(path: &Path, tables: &[Table], crs: Option<&Crs>) -> Result<()> {
    let frames: Vec<Frame> =
        tables.iter().map(|table| Framing::new(table, crs).frame(0..table.rows())).collect();
    tierflow_files::write_geopackage(path, &frames.iter().collect::<Vec<_>>())
}

/// Writes `NAME.parquet` into a folder.
pub(crate) fn write_parquet(folder: &Path, table: &Table, crs: Option<&Crs>) -> Result<()> {
    let (framing, rows) = (Framing::new(table, crs), table.rows());
    let groups =
        (0..rows.max(1)).step_by(ROW_GROUP).map(|first| framing.frame(first..rows.min(first + ROW_GROUP)));
    tierflow_files::write_parquet(folder.join(format!("{}.parquet", table.name())), groups)
}
