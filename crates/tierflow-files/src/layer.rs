//! A table whose rows have a place on the Earth.

use crate::error::{Error, Result};
use crate::geo::{Crs, Geometry, is_on_earth};
use crate::limits::MAX_ZONES;
use crate::memory::Meter;
use crate::sheet::Need;
use crate::source::Source;
use crate::table::{Column, Row, Table};
use crate::text::quoted;

/// Where a table that is no GIS layer has its positions.
const PLACE: [Column; 3] = [
    Column::optional("lon").or(&["longitude", "lng", "long", "x", "x_coord", "easting"]),
    Column::optional("lat").or(&["latitude", "y", "y_coord", "northing"]),
    Column::optional("wkt").or(&["geometry", "geom", "the_geom"]),
];

/// A [`Table`] with a geometry for each row, in WGS 84.
///
/// The geometry is the source's own, or else a point from the columns `lon` and `lat` (or `x` and `y`), or else a
/// column of WKT. It is converted from the system that the source names, or else the one that the caller gives.
///
/// ```
/// use tierflow_files::table::Column;
/// use tierflow_files::{Frame, Layer, Source};
///
/// let zones = Frame::new("zones").with_column("id", vec!["a"]).with_column("wkt", vec!["POINT (500000 0)"]);
/// let layer = Layer::read(Source::from(zones).with_crs(Some("EPSG:32617".parse()?)), &[Column::required("id")])?;
/// let (_, geometry) = layer.features().next().unwrap();
/// assert_eq!(geometry.unwrap().points()[0][0].round(), -81.0);
/// # Ok::<(), tierflow_files::Error>(())
/// ```
#[derive(Debug)]
pub struct Layer {
    table: Table,
    /// Row by row; empty if the table has no positions.
    geometry: Vec<Option<Geometry>>,
}

impl Layer {
    /// Reads a source that must have positions. `columns` are the others.
    pub fn read(source: impl Into<Source>, columns: &[Column]) -> Result<Self> {
        Self::load(&source.into(), columns, true, None)
    }

    /// As [`read`](Self::read), for a source that may have no positions at all.
    pub fn read_optional(source: impl Into<Source>, columns: &[Column]) -> Result<Self> {
        Self::load(&source.into(), columns, false, None)
    }

    /// As [`read`](Self::read), but refuses more than [`MAX_ZONES`] rows before they take up memory.
    pub fn read_zones(source: impl Into<Source>, columns: &[Column]) -> Result<Self> {
        Self::load(&source.into(), columns, true, Some(MAX_ZONES))
    }

    fn load(
        source: &Source,
        columns: &[Column],
        is_required: bool,
        most_zones: Option<usize>,
    ) -> Result<Self> {
        // One row more may be the totals.
        let need = Need { rows: most_zones.map_or(usize::MAX, |most| most + 2), geometry: true };
        let mut table = Table::load_part(source, &[columns, &PLACE].concat(), need)?;
        let is_cut = table.sheet().is_some_and(|sheet| sheet.is_full());
        if let Some(most) = most_zones.filter(|&most| is_cut || table.rows().len() > most) {
            let cause = format!("there are more zones than the limit of {most}");
            return Err(Error::new(cause).file(source.name()).advice("merge zones"));
        }
        let own_crs = table.sheet().and_then(|sheet| sheet.crs.take());
        let own = own_geometry(&mut table);
        let is_renamed = source.renames().any(|rename| {
            let place = table.column("lon").filter(|_| PLACE[0].names().any(|name| name == rename.name));
            place.is_some_and(|place| crate::text::fold(&table.header()[place]) == rename.theirs)
        });
        let (geometry, own_crs) = match own.filter(|_| !is_renamed) {
            Some(geometry) => {
                // Columns that only look like positions are of no account then.
                table.warnings.retain(|warning| {
                    !PLACE.iter().any(|column| warning.ends_with(&format!("`{}`?", column.name())))
                });
                (geometry, own_crs)
            }
            None => (from_columns(&table, source, is_required)?, None),
        };
        let mut layer = Self { table, geometry };
        let crs = layer.system(own_crs, source.crs.as_ref()).map_err(|error| error.file(source.name()))?;
        layer.convert(crs.as_ref())?;
        Ok(layer)
    }

    /// The system that the positions are in; `None` for degrees that nobody has said anything about.
    fn system(&mut self, own: Option<Result<Crs>>, given: Option<&Crs>) -> Result<Option<Crs>> {
        let positions = || self.geometry.iter().flatten().flat_map(Geometry::positions);
        let looks_geographic = positions().all(is_on_earth);
        let fits = |crs: &Crs| crs.is_geographic() == looks_geographic;
        // One system is given for all of a command's files, some of which may be in degrees.
        let crs = match (own, given.filter(|crs| fits(crs))) {
            _ if positions().next().is_none() => None,
            (Some(Ok(own)), _) if fits(&own) => Some(own),
            (Some(_), Some(given)) => {
                self.warn(&format!(
                    "its own coordinate system does not fit, and {} was used",
                    quoted(&given.to_string())
                ));
                Some(given.clone())
            }
            (Some(Err(error)), None) => return Err(error),
            (Some(Ok(own)), None) if looks_geographic => {
                let cause = format!(
                    "the coordinates look like degrees, but are declared as {}",
                    quoted(&own.to_string())
                );
                return Err(Error::new(cause).advice("if they are degrees, give --crs EPSG:4326"));
            }
            (_, given) => given.cloned(),
        };
        crs.iter().filter_map(Crs::warning).for_each(|warning| self.warn(&warning));
        Ok(crs)
    }

    fn warn(&mut self, warning: &str) {
        self.table.warnings.push(format!("{}: {warning}", self.table.path().display()));
    }

    fn convert(&mut self, crs: Option<&Crs>) -> Result<()> {
        for (row, geometry) in self.table.rows().zip(&mut self.geometry) {
            let Some(geometry) = geometry else { continue };
            let converted = geometry
                .convert(|position| crs.map_or_else(|| degrees(position), |crs| crs.to_wgs84(position)));
            converted.map_err(|error| error.file(self.table.path()).line(row.line()))?;
        }
        Ok(())
    }

    /// Its attributes, and the warnings about them and about its positions.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// Each row, with its geometry if it has one.
    pub fn features(&self) -> impl ExactSizeIterator<Item = (Row<'_>, Option<&Geometry>)> + Clone {
        self.table
            .rows()
            .enumerate()
            .map(|(index, row)| (row, self.geometry.get(index).and_then(Option::as_ref)))
    }
}

/// The geometry of each row, if the source has any.
fn own_geometry(table: &mut Table) -> Option<Vec<Option<Geometry>>> {
    let sheet = table.sheet().filter(|sheet| sheet.geometry.iter().any(Option::is_some))?;
    let lines: Vec<u64> = (0..sheet.len()).map(|row| sheet.line(row)).collect();
    let mut all = std::mem::take(&mut sheet.geometry);
    Some(table.rows().map(|row| all[lines.binary_search(&row.line()).ok()?].take()).collect())
}

fn from_columns(table: &Table, source: &Source, is_required: bool) -> Result<Vec<Option<Geometry>>> {
    let [lon, lat, wkt] = PLACE.map(|column| table.column(column.name()));
    let has_point = lon.is_some() && lat.is_some();
    if !has_point && wkt.is_none() {
        let absent = &PLACE[usize::from(lon.is_some())];
        return if is_required || lon.or(lat).is_some() {
            Err(table.missing(source, absent))
        } else {
            Ok(Vec::new())
        };
    }
    let mut meter = Meter::default();
    let geometry = |row: Row| {
        let at_row = |error: Error| error.file(table.path()).line(row.line());
        meter.add(256 + 2 * row.text(wkt).len(), "the positions").map_err(at_row)?;
        if has_point && (row.number(lon)?.is_some() || row.number(lat)?.is_some()) {
            Ok(Some(Geometry::point([row.required_number(lon)?, row.required_number(lat)?])))
        } else if row.text(wkt).is_empty() {
            Ok(None)
        } else {
            let geometry = Geometry::from_wkt(row.text(wkt)).map_err(at_row)?;
            Ok(Some(geometry).filter(|geometry| geometry.positions().next().is_some()))
        }
    };
    table.rows().map(geometry).collect()
}

/// A position that must be longitude and latitude already.
fn degrees([x, y]: [f64; 2]) -> Result<[f64; 2]> {
    let place = || format!("the position is longitude {x}, latitude {y}");
    if is_on_earth([x, y]) {
        Ok([x, y])
    } else if is_on_earth([y, x]) {
        Err(Error::new(format!("{}: they seem to be swapped", place()))
            .advice("longitude (east-west) goes in `lon`, or first in a geometry, and latitude in `lat`"))
    } else {
        Err(Error::new(format!("{}: these are projected coordinates, not degrees", place())).advice(
            "name their system, as in --crs EPSG:32617, or give degrees of WGS 84 with their decimal marks",
        ))
    }
}
