//! The edges that a count at a position was taken on.

use tierflow_files::table::quoted;
use tierflow_model::GraphLevel;

use crate::streets::{Plane, Point, angle, bearing, distance, is_way, shape};

/// Metres. Published positions are often beside the road, and a model's shapes are simplified.
const REACH: f64 = 150.0;
/// Degrees. A road that is "northbound" may run well off north at the counter.
const WIDEST_ANGLE: f64 = 60.0;
/// The metres that a degree off the bearing weighs as.
const METRES_PER_DEGREE: f64 = 0.25;
/// Two roads fit equally unless the second is further by this many metres and this part of the distance.
const MARGIN: (f64, f64) = (1.0, 0.1);
/// Metres between the two carriageways of a divided road, at most.
const WIDEST_MEDIAN: f64 = 80.0;
/// Degrees within which two edges run the same way.
const PARALLEL: f64 = 30.0;
/// Metres within which two ends are one place.
const TOUCHING: f64 = 0.05;

struct Way {
    edge: usize,
    /// In metres.
    points: Vec<Point>,
    /// The corners of the box within reach.
    reach: [Point; 2],
}

impl Way {
    fn ends(&self) -> [Point; 2] {
        [self.points[0], self.points[self.points.len() - 1]]
    }

    /// Whether `other` is the same line, backwards.
    fn mirrors(&self, other: &Self) -> bool {
        self.edge != other.edge
            && self.points.len() == other.points.len()
            && self.points.iter().zip(other.points.iter().rev()).all(|(&a, &b)| distance(a, b) < TOUCHING)
    }
}

/// A way near a count, at its best piece.
#[derive(Clone, Copy)]
struct Near<'a> {
    way: &'a Way,
    /// Metres, with the bearing's error weighed in.
    misfit: f64,
    bearing: f64,
}

/// The open ways of a level, in metres.
pub(super) struct Map<'a> {
    graph: &'a GraphLevel,
    plane: Plane,
    ways: Vec<Way>,
}

impl<'a> Map<'a> {
    pub fn new(graph: &'a GraphLevel) -> Self {
        let plane = Plane::of(graph);
        let way = |edge: usize| {
            let points: Vec<Point> = shape(graph, edge)?.into_iter().map(|at| plane.metres(at)).collect();
            let corner = |pick: fn(f64, f64) -> f64, margin: f64| {
                [0, 1].map(|axis| points.iter().map(|at| at[axis]).fold(points[0][axis], pick) + margin)
            };
            Some(Way { edge, reach: [corner(f64::min, -REACH), corner(f64::max, REACH)], points })
        };
        let ways =
            (0..graph.edges().len()).filter(|&at| is_way(&graph.edges()[at])).filter_map(way).collect();
        Self { graph, plane, ways }
    }

    /// The ways within reach, best first.
    fn near(&self, position: Point, heading: Option<f64>) -> Vec<Near<'_>> {
        let at = self.plane.metres(position);
        let in_box =
            |way: &&Way| (0..2).all(|axis| (way.reach[0][axis]..=way.reach[1][axis]).contains(&at[axis]));
        let mut near = Vec::new();
        for way in self.ways.iter().filter(in_box) {
            let pieces = way.points.windows(2).filter(|piece| piece[0] != piece[1]).filter_map(|piece| {
                let (metres, bearing) = (to_piece(at, piece[0], piece[1]), bearing(piece[0], piece[1]));
                let off = heading.map_or(0.0, |heading| angle(heading, bearing));
                (metres <= REACH && off <= WIDEST_ANGLE).then_some(Near {
                    way,
                    misfit: metres + METRES_PER_DEGREE * off,
                    bearing,
                })
            });
            near.extend(pieces.min_by(|a, b| a.misfit.total_cmp(&b.misfit)));
        }
        near.sort_by(|a, b| a.misfit.total_cmp(&b.misfit));
        near
    }

    /// Whether the level has no positions.
    pub fn is_blank(&self) -> bool {
        self.ways.is_empty()
    }

    /// Whether an edge passes within reach of a position.
    pub fn is_near(&self, edge: usize, position: Point) -> bool {
        self.near(position, None).iter().any(|near| near.way.edge == edge)
    }

    /// The edge that runs back along `edge`, by their shapes.
    pub fn reverse(&self, edge: usize) -> Option<usize> {
        let way = self.ways.iter().find(|way| way.edge == edge)?;
        self.ways.iter().find(|other| way.mirrors(other)).map(|other| other.edge)
    }

    /// The edge at a position that runs with `heading` and, if `two_way`, the one that runs against it. The
    /// error says why there is none.
    pub fn find(&self, position: Point, heading: Option<f64>, two_way: bool) -> Result<Vec<usize>, String> {
        if self.is_blank() {
            return Err(format!("the level `{}` has no positions", self.graph.name()));
        }
        let (near, around) = (self.near(position, heading), self.near(position, None));
        let Some(best) = near.first() else {
            return Err(match (around.is_empty(), self.near([position[1], position[0]], None).is_empty()) {
                (false, _) => format!("no link within {REACH} m runs in that direction"),
                (true, true) => format!("no link is within {REACH} m"),
                (true, false) => "longitude and latitude seem to be swapped".to_owned(),
            });
        };
        let back = self.opposite(best, &around).filter(|_| two_way);
        let is_same_road = |other: &Near| {
            let is_back = |back: Near| back.way.edge == other.way.edge || continues(&back, other, &around);
            continues(best, other, &around) || back.is_some_and(is_back)
        };
        let close =
            near[1..].iter().take_while(|other| other.misfit <= MARGIN.0 + (1.0 + MARGIN.1) * best.misfit);
        match close.into_iter().find(|other| !is_same_road(other)) {
            Some(rival) => Err(fits_both(self.graph, best.way.edge, rival.way.edge)),
            None => Ok([Some(*best), back].into_iter().flatten().map(|near| near.way.edge).collect()),
        }
    }

    /// The other direction of a road: the same line backwards or, on a divided road, the nearest one-way edge
    /// of its class that runs against it.
    fn opposite<'n>(&self, best: &Near, around: &[Near<'n>]) -> Option<Near<'n>> {
        let text = |near: &Near, key| self.graph.edges()[near.way.edge].attribute(key);
        let is_carriageway = |other: &&Near| {
            angle(other.bearing, best.bearing + 180.0) <= PARALLEL
                && other.misfit <= best.misfit + WIDEST_MEDIAN
                && ["highway", "facility_type", "line"].iter().all(|key| text(other, key) == text(best, key))
                && !around.iter().any(|third| third.way.mirrors(other.way))
        };
        around
            .iter()
            .find(|other| other.way.mirrors(best.way))
            .or_else(|| around.iter().find(is_carriageway))
            .copied()
    }
}

/// Whether one way leads into the other with no junction between, so that both carry the same traffic.
fn continues(a: &Near, b: &Near, around: &[Near]) -> bool {
    let ([a_start, a_end], [b_start, b_end]) = (a.way.ends(), b.way.ends());
    let joints = [(a_end, b_start), (a_start, b_end)];
    let is_third =
        |way: &Way| [a.way, b.way].iter().all(|known| known.edge != way.edge && !known.mirrors(way));
    let is_plain = |joint: Point| {
        let touches = |way: &Way| way.ends().iter().any(|&end| distance(end, joint) < TOUCHING);
        !around.iter().any(|near| is_third(near.way) && touches(near.way))
    };
    !a.way.mirrors(b.way)
        && joints.iter().any(|&(end, start)| distance(end, start) < TOUCHING && is_plain(end))
}

/// The distance from `at` to the straight piece from `a` to `b`.
fn to_piece(at: Point, a: Point, b: Point) -> f64 {
    let along = [b[0] - a[0], b[1] - a[1]];
    let part =
        ((at[0] - a[0]) * along[0] + (at[1] - a[1]) * along[1]) / (along[0].powi(2) + along[1].powi(2));
    distance(at, [0, 1].map(|axis| a[axis] + part.clamp(0.0, 1.0) * along[axis]))
}

/// Why a count between two edges is left out.
pub(super) fn fits_both(graph: &GraphLevel, a: usize, b: usize) -> String {
    let [a, b] = [a, b].map(|edge| quoted(graph.edges()[edge].id()));
    format!("it fits the links {a} and {b} equally")
}
