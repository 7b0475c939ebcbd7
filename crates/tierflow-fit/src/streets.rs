//! What a graph level's carried columns and positions say about its edges.

use tierflow_model::{Edge, EdgeKind, GraphLevel, Level, Model, Node};

/// (lon, lat), or projected (x, y).
pub(crate) type Point = [f64; 2];

const METRES_PER_DEGREE: f64 = 111_195.0;

/// Whether a level's travellers are in cars.
pub fn is_road(model: &Model, graph: &GraphLevel) -> bool {
    graph.name() == "road"
        || graph.occupancy() != 1.0
        || model
            .classes()
            .iter()
            .any(|class| class.level() == graph.name() && class.demand().pairs().len() > 0)
}

/// The carried column `kind`, or nothing.
pub(crate) fn kind(edge: &Edge) -> &str {
    edge.attribute("kind").unwrap_or_default()
}

/// Whether one could stand beside the edge and count: it is no device of an importer, and no copy.
pub(crate) fn is_way(edge: &Edge) -> bool {
    match kind(edge) {
        "turn" | "connector" | "board" | "alight" | "transfer" | "access" | "egress" => false,
        "street" | "ride" => edge.kind() == EdgeKind::Priced,
        _ => !matches!(edge.kind(), EdgeKind::Nested { .. }),
    }
}

/// An edge's `geometry` or, where that is absent or no line, the straight line between its nodes.
pub fn shape(graph: &GraphLevel, at: usize) -> Option<Vec<[f64; 2]>> {
    graph.edges()[at].attribute("geometry").and_then(parse_line).or_else(|| {
        let (from, to) = graph.ends(at);
        [from, to].into_iter().map(|node| graph.nodes()[node].position().map(Point::from)).collect()
    })
}

/// The points of a WKT line; heights are ignored, and the parts of a multi-line joined.
fn parse_line(wkt: &str) -> Option<Vec<Point>> {
    let point = |text: &str| {
        let mut numbers = text.trim_matches(['(', ')', ' ']).split_ascii_whitespace();
        let mut next = || numbers.next()?.parse().ok().filter(|value: &f64| value.is_finite());
        Some([next()?, next()?])
    };
    let points: Vec<Point> = wkt.split_once('(')?.1.split(',').map(point).collect::<Option<_>>()?;
    (points.len() >= 2).then_some(points)
}

/// Turns a level's positions into metres east and north. Those that are not degrees are taken as metres.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plane {
    /// The position around which degrees are flattened.
    centre: Option<Point>,
}

impl Plane {
    pub fn of(graph: &GraphLevel) -> Self {
        let mut positions = graph.nodes().iter().filter_map(Node::position);
        let in_degrees = positions.clone().all(|(lon, lat)| lon.abs() <= 360.0 && lat.abs() <= 90.0);
        let first = || {
            positions.next().map(Point::from).or_else(|| {
                (0..graph.edges().len())
                    .find_map(|at| Some(shape(graph, at)?[0]))
                    .filter(|at| at[1].abs() <= 90.0)
            })
        };
        Self { centre: in_degrees.then(first).flatten() }
    }

    pub fn is_degrees(&self) -> bool {
        self.centre.is_some()
    }

    pub fn metres(&self, point: Point) -> Point {
        let Some([lon, lat]) = self.centre else { return point };
        let east = (point[0] - lon + 180.0).rem_euclid(360.0) - 180.0;
        [east * lat.to_radians().cos() * METRES_PER_DEGREE, (point[1] - lat) * METRES_PER_DEGREE]
    }
}

pub(crate) fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// The direction from `a` to `b`, in degrees clockwise from north.
pub(crate) fn bearing(a: Point, b: Point) -> f64 {
    (b[0] - a[0]).atan2(b[1] - a[1]).to_degrees()
}

/// The angle between two bearings, from 0 to 180.
pub(crate) fn angle(a: f64, b: f64) -> f64 {
    ((a - b + 180.0).rem_euclid(360.0) - 180.0).abs()
}

/// An edge's length in km; 0 where it is not known.
pub(crate) fn length(edge: &Edge) -> f64 {
    edge.number("length").unwrap_or(0.0)
}

/// Where a model's zones are.
pub(crate) struct Zones<'a> {
    graphs: Vec<&'a GraphLevel>,
    plane: Option<Plane>,
}

impl<'a> Zones<'a> {
    pub fn of(model: &'a Model) -> Self {
        let has_positions = |graph: &&GraphLevel| graph.nodes().iter().any(|node| node.position().is_some());
        let graphs: Vec<_> =
            model.levels().iter().filter_map(Level::as_graph).filter(has_positions).collect();
        Self { plane: graphs.first().map(|graph| Plane::of(graph)), graphs }
    }

    pub fn metres(&self, id: &str) -> Option<Point> {
        let position = self.graphs.iter().find_map(|graph| graph.nodes()[graph.find_zone(id)?].position())?;
        Some(self.plane?.metres(position.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_read_as_tools_spell_them() {
        for wkt in ["LINESTRING(1 2,3 4)", "linestring Z ( 1 2 9, 3 4 9 )", "MULTILINESTRING ((1 2), (3 4))"]
        {
            assert_eq!(parse_line(wkt), Some(vec![[1.0, 2.0], [3.0, 4.0]]), "{wkt}");
        }
        for wkt in ["LINESTRING EMPTY", "POINT (1 2)", "LINESTRING (1 2, 3 NaN)", "LINESTRING (1 2, 3)"] {
            assert_eq!(parse_line(wkt), None, "{wkt}");
        }
    }
}
