//! A part of the map, and the edges that enter it or lie in it.

use serde::{Deserialize, Serialize};
use tierflow_files::Geometry;

use crate::earth::{EARTH_RADIUS_KM, is_on_earth};
use crate::{Error, GraphLevel, Result};

/// (lon, lat).
pub(super) type Point = (f64, f64);

/// The value of `cordon` or `within`.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(untagged, deny_unknown_fields)]
#[serde(
    expecting = "expected corners as [[lon, lat], ...], or a circle as { centre = [lon, lat], km = 1.5 }"
)]
pub enum Area {
    /// The corners, in the coordinates of the nodes.
    Polygon(Vec<[f64; 2]>),
    /// All places near a point.
    Circle {
        /// In degrees.
        #[serde(alias = "center")]
        centre: Point,
        /// The radius.
        km: f64,
    },
}

impl Area {
    /// Per node, whether it is inside; `None` where it has no position.
    fn sides(&self, level: &GraphLevel) -> Result<Vec<Option<bool>>> {
        let positions = || level.nodes().iter().map(|node| node.position());
        match *self {
            Self::Polygon(ref corners)
                if corners.len() >= 3 && corners.iter().flatten().all(|x| x.is_finite()) =>
            {
                let shape = Geometry::polygon(vec![corners.iter().chain(&corners[..1]).copied().collect()]);
                Ok(positions().map(|at| Some(shape.contains(at?.into()))).collect())
            }
            Self::Polygon(_) => Err(Error::new("an area needs three or more corners, each [lon, lat]")),
            Self::Circle { centre, km: radius } => {
                if !(radius > 0.0 && positions().flatten().chain([centre]).all(is_on_earth)) {
                    return Err(Error::new(
                        "a circle needs a `km` above 0, and its centre and the nodes in degrees",
                    )
                    .advice("with projected coordinates, give the corners of a polygon"));
                }
                Ok(positions().map(|at| Some(km(at?, centre) <= radius)).collect())
            }
        }
    }

    /// The edges that end inside, and start inside or outside as asked.
    pub(super) fn edges(&self, level: &GraphLevel, from_inside: bool) -> Result<Vec<usize>> {
        let sides = self.sides(level)?;
        let ends = |edge: usize| <[usize; 2]>::from(level.ends(edge)).map(|node| sides[node]);
        let edges = || 0..level.edges().len();
        // Past a node with no position, a route could enter unseen.
        let is_unsure = |&edge: &usize| ends(edge) == [None, Some(true)] && !from_inside;
        let example = level.nodes().iter().find_map(|node| node.position());
        let Some((lon, lat)) = example else {
            return Err(Error::new(format!("the nodes of `{}` have no positions", level.name()))
                .advice("choose the edges by `id`"));
        };
        if let Some(edge) = edges().find(is_unsure).map(|edge| &level.edges()[edge]) {
            return Err(Error::new(format!(
                "edge `{}` may cross the cordon, but its start has no position",
                edge.id()
            ))
            .advice(format!("give node `{}` one, or choose the edges by `id`", edge.from())));
        }
        let found: Vec<usize> =
            edges().filter(|&edge| ends(edge) == [Some(from_inside), Some(true)]).collect();
        if found.is_empty() {
            let verb = if from_inside { "lies within the area" } else { "enters the cordon" };
            return Err(Error::new(format!("no edge of `{}` {verb}", level.name()))
                .advice(format!("points are [lon, lat]; one of its nodes is at [{lon}, {lat}]")));
        }
        Ok(found)
    }
}

/// The great-circle distance, by the spherical law of cosines.
pub(super) fn km(a: Point, b: Point) -> f64 {
    let (lat_a, lat_b, apart) = (a.1.to_radians(), b.1.to_radians(), (a.0 - b.0).to_radians());
    EARTH_RADIUS_KM
        * (lat_a.sin() * lat_b.sin() + lat_a.cos() * lat_b.cos() * apart.cos()).clamp(-1.0, 1.0).acos()
}
