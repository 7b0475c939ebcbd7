//! What the tables of zones and of gates have in common: each row has an id of its own, and a place.

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_city::geo::Point;
use tierflow_files::table::{Column, Row, quoted};
use tierflow_files::{Geometry, Ids, Layer, Result, Source};

/// The zones of a ready-made network, with their positions.
pub(super) type Centroids<'a> = &'a [(String, Point)];

pub(super) struct Place<'a> {
    pub row: Row<'a>,
    pub id: String,
    pub point: Point,
    pub shape: Option<&'a Geometry>,
}

/// Reads a table, which needs no positions if there are centroids.
pub(super) fn open(
    source: &Source,
    columns: &[Column],
    centroids: Centroids,
    log: &mut ImportLog,
) -> Result<Layer> {
    let layer = match centroids {
        [] => Layer::read_zones(source, columns)?,
        _ => Layer::read_optional(source, columns)?,
    };
    layer.table().warnings().iter().for_each(|warning| log.warn(warning));
    Ok(layer)
}

/// Each row, at a point inside its geometry or else at the centroid of its id. `what` is `zone` or `gate`.
pub(super) fn of<'a>(layer: &'a Layer, what: &str, centroids: Centroids) -> Result<Vec<Place<'a>>> {
    let known = Ids::new(centroids.iter().map(|(id, _)| id.as_str()));
    let (column, mut seen) = (layer.table().column("id"), FxHashMap::default());
    let place = |(row, shape): (Row<'a>, Option<&'a Geometry>)| {
        let id = row.id(column)?;
        let refuse = |cause: &str| row.error(format!("{what} {} {cause}", quoted(id)));
        if let Some(first) = seen.insert(id, row.line()) {
            return Err(refuse(&format!("is listed twice, first on line {first}")).advice(format!(
                "give each {what} an id of its own, or name the column of ids with --column id=THEIRS"
            )));
        }
        let centroid = known.find(id).map(|at| &centroids[at]);
        let own = shape.and_then(Geometry::inner_point).map(|[lon, lat]| Point::new(lon, lat));
        let point = own.or(centroid.map(|centroid| centroid.1)).ok_or_else(|| match centroids {
            [] => refuse("has no position").advice("give it a point or a polygon, or remove it"),
            _ => refuse("has no position, and is no zone of the network").advice(
                "give it `lon` and `lat`, or name the column of the network's ids with --column id=THEIRS",
            ),
        })?;
        Ok(Place { row, id: centroid.map_or(id, |centroid| &centroid.0).to_owned(), point, shape })
    };
    layer.features().map(place).collect()
}
