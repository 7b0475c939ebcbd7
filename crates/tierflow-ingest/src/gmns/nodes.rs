//! The node table.

use rustc_hash::FxHashSet;
use tierflow_city::ImportLog;
use tierflow_files::table::{Column, fold, quoted};
use tierflow_files::{Crs, Error, Geometry, Result};

use super::folder::{Folder, filled, number, optional_id};
use super::positions;
use super::records::Node;

const COLUMNS: [Column; 7] = [
    Column::required("node_id"),
    Column::optional("x_coord").or(&["lon", "longitude", "x"]),
    Column::optional("y_coord").or(&["lat", "latitude", "y"]),
    Column::optional("geometry"),
    Column::optional("zone_id").or(&["taz_id", "taz"]),
    Column::optional("node_type"),
    Column::optional("is_centroid").or(&["is_centroi"]),
];

/// The nodes, and whether their positions are longitude and latitude.
pub(super) fn read(folder: Folder, crs: Option<&Crs>, log: &mut ImportLog) -> Result<(Vec<Node>, bool)> {
    let table = folder.required("node", &COLUMNS, log)?;
    let [id, x, y, geometry, zone, kind, centroid] = COLUMNS.map(|column| table.column(column.name()));
    if geometry.is_none() && x.and(y).is_none() {
        let missing = if x.is_none() { "x_coord" } else { "y_coord" };
        return Err(Error::new(format!("the column `{missing}` is missing"))
            .file(table.path())
            .advice(format!("add it, or name yours with --column {missing}=NAME")));
    }
    let (mut nodes, mut seen) = (Vec::new(), FxHashSet::default());
    for row in table.rows() {
        let id = row.id(id)?;
        if !seen.insert(id) {
            return Err(row
                .error(format!("node {} is listed twice", quoted(id)))
                .advice("keep one row per node"));
        }
        let drawn = || Geometry::from_wkt(filled(&row, geometry)?).ok()?.inner_point().map(|[x, y]| (x, y));
        // A layer states the system of its geometry, and of nothing else.
        let listed = if table.crs().is_some() { None } else { number(&row, x)?.zip(number(&row, y)?) };
        let is_marked = filled(&row, centroid).map(|_| row.flag(centroid)).transpose()?.flatten();
        nodes.push(Node {
            id: id.to_owned(),
            position: listed.or_else(drawn),
            zone: optional_id(&row, zone)?.map(str::to_owned),
            is_centroid: is_marked == Some(true) || fold(row.text(kind)).contains("centroid"),
        });
    }
    log.read("nodes", nodes.len());
    positions::forget_unknown(&mut nodes, log);
    log.assumed(
        "nodes without coordinates, left off the map",
        nodes.iter().filter(|node| node.position.is_none()).count(),
    );
    let points = nodes.iter_mut().filter_map(|node| node.position.as_mut()).collect();
    let is_geographic = positions::convert(points, table.crs().or(crs), table.path(), log)?;
    if !is_geographic {
        log.note(
            "The coordinates are not longitude and latitude, and are drawn on a plane; --crs converts them.",
        );
    }
    Ok((nodes, is_geographic))
}
