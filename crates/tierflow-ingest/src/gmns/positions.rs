//! Brings coordinates to longitude and latitude, and doubts those that cannot be true.

use std::path::Path;

use tierflow_city::ImportLog;
use tierflow_city::geo::round_to;
use tierflow_files::table::quoted;
use tierflow_files::{Crs, Result};

use super::records::{Link, Network, Node, Position};

/// No network is as small as this many metres or feet, and few are as wide as this many degrees.
const TINY_EXTENT: f64 = 5.0;
/// A link's line ends within this many km of its nodes, plus the distance between them.
const LOOSE_END_KM: f64 = 1.0;

fn fits(point: Position, most_x: f64, most_y: f64) -> bool {
    point.0.abs() <= most_x && point.1.abs() <= most_y
}

/// The lowest x and y, and the highest.
fn bounds(points: impl Iterator<Item = Position>) -> Option<[Position; 2]> {
    points.map(|point| [point; 2]).reduce(|[low, high], [point, _]| {
        [(low.0.min(point.0), low.1.min(point.1)), (high.0.max(point.0), high.1.max(point.1))]
    })
}

/// Converts the points of one file from their system, and tells whether they are now degrees.
pub(super) fn convert(
    mut points: Vec<&mut Position>,
    crs: Option<&Crs>,
    file: &Path,
    log: &mut ImportLog,
) -> Result<bool> {
    let Some([low, high]) = bounds(points.iter().map(|point| **point)) else { return Ok(true) };
    let all_fit = |most_x, most_y| fits(low, most_x, most_y) && fits(high, most_x, most_y);
    let (in_degrees, name) = (all_fit(180.0, 90.0), file.display());
    if !in_degrees && all_fit(90.0, 180.0) && crs.is_none_or(Crs::is_geographic) {
        log.warn(format!(
            "{name}: `y_coord` is beyond 90: if the coordinates are degrees, x and y are swapped."
        ));
    }
    let Some(crs) = crs else { return Ok(in_degrees) };
    if crs.is_geographic() != in_degrees {
        let is_geographic = in_degrees && (high.0 - low.0).max(high.1 - low.1) < TINY_EXTENT;
        let taken = if is_geographic { "longitude and latitude" } else { "points of a plane" };
        log.warn(format!(
            "{name}: the coordinates cannot be those of {crs}, and were taken for {taken}; set --crs if that is wrong."
        ));
        return Ok(is_geographic);
    }
    crs.warning().into_iter().for_each(|warning| log.warn(warning));
    if !in_degrees {
        log.note(format!("The coordinates were converted from {crs}."));
    }
    for point in &mut points {
        let [lon, lat] = crs.to_wgs84([point.0, point.1]).map_err(|error| error.file(file))?;
        if (lon - point.0).abs().max((lat - point.1).abs()) > 1e-7 {
            **point = (round_to(lon, 7), round_to(lat, 7));
        }
    }
    Ok(true)
}

/// Forgets the position 0, 0 where it lies far from all others: it is how exports write "unknown".
pub(super) fn forget_unknown(nodes: &mut [Node], log: &mut ImportLog) {
    const UNKNOWN: Position = (0.0, 0.0);
    let others = || nodes.iter().filter_map(|node| node.position).filter(|&point| point != UNKNOWN);
    let is_far = bounds(others()).is_none_or(|[low, high]| {
        let gap = low.0.max(-high.0).max(low.1).max(-high.1);
        others().count() > 2 && gap > 1.0 + 5.0 * (high.0 - low.0).max(high.1 - low.1)
    });
    let mut unknown = nodes.iter_mut().filter(|node| is_far && node.position == Some(UNKNOWN));
    if let Some(first) = unknown.next() {
        first.position = None;
        let count = 1 + unknown.map(|node| node.position = None).count();
        log.warn(format!(
            "{count} nodes, such as {}, lie at 0, 0, and were left off the map.",
            quoted(&first.id)
        ));
    }
}

/// Drops the lines that lie somewhere else than their nodes, as when only one table was reprojected.
pub(super) fn drop_stray_lines(network: &mut Network, log: &mut ImportLog) {
    let is_stray = |link: &Link| {
        let [from, to] = [link.from, link.to].map(|node| network.nodes[node].position);
        let (from, to, &first) = (from?, to?, link.geometry.first()?);
        let apart = network.distance(first, from).min(network.distance(first, to));
        Some(match network.is_geographic {
            true => !fits(first, 180.0, 90.0) || apart > LOOSE_END_KM + network.distance(from, to),
            false => fits(first, 180.0, 90.0) && !fits(from, 180.0, 180.0),
        })
    };
    let strays: Vec<bool> =
        network.links.iter().chain(&network.paths).map(|link| is_stray(link) == Some(true)).collect();
    let all = network.links.iter_mut().chain(&mut network.paths);
    let count = all.zip(strays).filter(|(_, stray)| *stray).map(|(link, _)| link.geometry.clear()).count();
    log.dropped("geometries that lie far from their link's nodes", count);
    if count > 0 {
        log.warn(format!(
            "The geometry of {count} links lies far from their nodes; they are drawn straight."
        ));
    }
}
