//! Joins streets into roads: runs of one class that go on straight through their junctions.

use rustc_hash::FxHashMap;
use tierflow_model::{Edge, GraphLevel};

use crate::calibrate::sets::Sets;
use crate::streets::{Plane, Point, angle, bearing, is_way, kind, shape};

/// Degrees by which a road may bend at a junction.
const SHARPEST: f64 = 40.0;

/// A street, as a part of its road.
pub(super) struct Piece {
    pub edge: usize,
    /// The same for both directions.
    pub road: usize,
    /// In metres.
    pub middle: Option<Point>,
}

/// The class of a street, or the kind of any other edge.
pub(super) fn class(edge: &Edge) -> &str {
    let named = edge.attribute("highway").or(edge.attribute("facility_type")).filter(|_| is_way(edge));
    named.unwrap_or(if kind(edge).is_empty() { "all" } else { kind(edge) })
}

/// A place to a decimetre.
pub(super) fn spot(metres: Point) -> [i64; 2] {
    metres.map(|metres| (metres * 10.0).round() as i64)
}

pub(super) fn pieces(graph: &GraphLevel) -> Vec<Piece> {
    let (plane, mut roads) = (Plane::of(graph), Sets::new(graph.edges().len()));
    let mut pieces = Vec::new();
    let mut links = FxHashMap::default();
    // By junction: each street that meets there, and the direction in which it leaves.
    let mut arms = FxHashMap::<[i64; 2], Vec<(usize, f64)>>::default();
    for edge in (0..graph.edges().len()).filter(|&at| is_way(&graph.edges()[at])) {
        let points: Vec<Point> =
            shape(graph, edge).into_iter().flatten().map(|at| plane.metres(at)).collect();
        let last = points.len().saturating_sub(1);
        let middle = (last > 0)
            .then(|| [0, 1].map(|axis| (points[last / 2][axis] + points[last.div_ceil(2)][axis]) / 2.0));
        let (from, to) = graph.ends(edge);
        let [a, b] = if last > 0 {
            [points[0], points[last]].map(spot)
        } else {
            [from, to].map(|node| [node as i64, i64::MIN])
        };
        let first = *links.entry((a.min(b), a.max(b), middle.map(spot))).or_insert(edge);
        roads.join(first, edge);
        if first == edge && last > 0 {
            arms.entry(a).or_default().push((edge, bearing(points[0], points[1])));
            arms.entry(b).or_default().push((edge, bearing(points[last], points[last - 1])));
        }
        pieces.push(Piece { edge, road: 0, middle });
    }
    for arms in arms.values() {
        let bend = |a: usize, b: usize| 180.0 - angle(arms[a].1, arms[b].1);
        let straightest = |a: usize| {
            let is_alike =
                |&b: &usize| b != a && class(&graph.edges()[arms[a].0]) == class(&graph.edges()[arms[b].0]);
            (0..arms.len()).filter(is_alike).min_by(|&b, &c| bend(a, b).total_cmp(&bend(a, c)))
        };
        for a in 0..arms.len() {
            let is_onward =
                |&b: &usize| straightest(b) == Some(a) && (arms.len() == 2 || bend(a, b) < SHARPEST);
            if let Some(b) = straightest(a).filter(is_onward) {
                roads.join(arms[a].0, arms[b].0);
            }
        }
    }
    pieces.iter_mut().for_each(|piece| piece.road = roads.find(piece.edge));
    pieces
}
