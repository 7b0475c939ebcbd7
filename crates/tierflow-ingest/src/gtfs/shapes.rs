//! `shapes.txt`: the way that a vehicle takes from each stop to the next.

use rayon::prelude::*;
use tierflow_city::ImportLog;
use tierflow_city::geo::Point;
use tierflow_city::timetable::{Call, Pattern};
use tierflow_files::{Error, memory};

use super::feed::Feed;
use super::patterns::Patterns;
use super::rows::{Layout, number};
use super::time::long;

const SHAPES: Layout<4> = Layout {
    table: "shapes.txt",
    columns: ["shape_id", "shape_pt_sequence", "shape_pt_lon", "shape_pt_lat"],
    required: 4,
};

/// A stop further than this many km from its shape is not on it.
const REACH_KM: f64 = 0.3;
/// A stop is tried at no more than this many passes of the shape.
const MOST_PASSES: usize = 8;
/// The km of distance from a stop that one km along the shape is worth. Of two equal fits, the shorter wins.
const ALONG_WEIGHT: f64 = 0.001;
/// A point within this many km of the line between its neighbours is left out.
const TOLERANCE_KM: f64 = 0.003;
/// The pieces of a shape that share a bounding box.
const CHUNK: usize = 16;

/// Gives the patterns their paths. A table that cannot be read leaves them straight.
pub(super) fn draw(feed: &mut Feed, patterns: &mut Patterns, log: &mut ImportLog) {
    let of_trip = |trip: &usize| feed.trips[*trip].shape;
    let of_calls: Vec<Vec<Option<usize>>> =
        patterns.call_trips.iter().map(|trips| trips.iter().map(of_trip).collect()).collect();
    let mut shapes = vec![None; feed.shape_ids.len()];
    of_calls.iter().flatten().flatten().for_each(|&shape| shapes[shape] = Some(Vec::new()));
    if shapes.iter().all(Option::is_none) {
        return;
    } else if let Err(error) = read(feed, &mut shapes, log) {
        return log.warn(format!("{error}; rides are drawn and measured in straight lines"));
    }
    let shapes: Vec<Option<Shape>> = shapes.into_par_iter().map(|rows| Shape::new(rows?)).collect();
    let draw = |((pattern, shape_of), trips): ((&mut Pattern, &Vec<Option<usize>>), &Vec<usize>)| {
        let (mut start, mut astray) = (0, 0);
        // Each trip of a vehicle that runs on has its own shape, as far as the first call of the next.
        for trip in trips.chunk_by(|a, b| a == b) {
            let calls = &pattern.calls[start..pattern.calls.len().min(start + trip.len() + 1)];
            if let Some(shape) = shape_of[start].and_then(|shape| shapes[shape].as_ref()) {
                pattern.paths.resize(start, Vec::new());
                pattern.paths.extend(shape.paths(calls));
                astray += pattern.paths[start..].iter().filter(|path| path.is_empty()).count();
            }
            start += trip.len();
        }
        astray
    };
    let astray = patterns.all.par_iter_mut().zip(&of_calls).zip(&patterns.call_trips).map(draw).sum();
    log.assumed("GTFS rides drawn straight, as a stop is not on their shape", astray);
    log.read(
        "GTFS patterns drawn by their shape",
        patterns.all.iter().filter(|pattern| !pattern.paths.is_empty()).count(),
    );
}

/// Fills the shapes that are `Some` with their points, and the sequence number of each.
fn read(feed: &mut Feed, shapes: &mut [Option<Vec<(u64, Point)>>], log: &mut ImportLog) -> Result<(), Error> {
    let (mut room, mut latest) = (Ok(()), (String::new(), None));
    SHAPES.read(&mut feed.archive, log, |[id, sequence, lon, lat]| {
        if id != latest.0 {
            latest = (id.to_owned(), feed.shape_ids.find(id));
        }
        let Some(rows) = latest.1.and_then(|shape| shapes[shape].as_mut()).filter(|_| room.is_ok()) else {
            return Ok(());
        };
        let point = number(lon).zip(number(lat)).map(|(lon, lat)| Point::new(lon, lat));
        let point = point.filter(|point| point.is_on_earth() && *point != Point::new(0.0, 0.0));
        let row = long(sequence).zip(point).ok_or("without a valid position and sequence")?;
        room = memory::grow(rows, 1, "the shapes of the feed");
        rows.extend(room.is_ok().then_some(row));
        Ok(())
    })?;
    let points: usize = shapes.iter().flatten().map(Vec::len).sum();
    room.and_then(|()| {
        memory::ensure(3 * (points * size_of::<(u64, Point)>()) as u64, "the shapes of the feed")
    })
}

type Xy = [f64; 2];

/// A line on the plane that touches the Earth at its start, in km.
struct Shape {
    origin: Point,
    points: Vec<Xy>,
    /// The km from the start to each point.
    along: Vec<f64>,
    /// The lowest and the highest corner of each chunk.
    boxes: Vec<[Xy; 2]>,
}

/// Where a stop meets a shape.
#[derive(Clone, Copy)]
struct Foot {
    piece: usize,
    point: Xy,
    along: f64,
    /// From the stop.
    km: f64,
}

fn distance(a: Xy, b: Xy) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// The point of the piece from `a` to `b` that is nearest to `point`.
fn nearest(point: Xy, a: Xy, b: Xy) -> Xy {
    let step = [b[0] - a[0], b[1] - a[1]];
    let dot = (point[0] - a[0]) * step[0] + (point[1] - a[1]) * step[1];
    let share = if dot > 0.0 { (dot / (step[0] * step[0] + step[1] * step[1])).min(1.0) } else { 0.0 };
    [a[0] + share * step[0], a[1] + share * step[1]]
}

/// Leaves out the points that hardly bend the line. Each is checked against the piece that replaces it.
fn thinned(points: &[Xy]) -> Vec<Xy> {
    let (mut kept, mut start) = (vec![points[0]], 0);
    for end in 2..points.len() {
        let strays = |&point: &Xy| distance(point, nearest(point, points[start], points[end])) > TOLERANCE_KM;
        if end - start > CHUNK || points[start + 1..end].iter().any(strays) {
            start = end - 1;
            kept.push(points[start]);
        }
    }
    kept.extend(points.last());
    kept
}

impl Shape {
    fn new(mut rows: Vec<(u64, Point)>) -> Option<Self> {
        rows.sort_by_key(|row| row.0);
        let origin = rows.first().filter(|_| rows.len() > 1)?.1;
        Some(Self::of_points(
            origin,
            thinned(&rows.iter().map(|row| origin.offset_to(row.1)).collect::<Vec<_>>()),
        ))
    }

    fn of_points(origin: Point, points: Vec<Xy>) -> Self {
        let mut along = vec![0.0];
        points.windows(2).for_each(|pair| along.push(along[along.len() - 1] + distance(pair[0], pair[1])));
        let bounds = |start: usize| {
            let chunk = &points[start..points.len().min(start + CHUNK + 1)];
            let corner = |pick: fn(f64, f64) -> f64| {
                chunk.iter().fold(chunk[0], |a, b| [pick(a[0], b[0]), pick(a[1], b[1])])
            };
            [corner(f64::min), corner(f64::max)]
        };
        let boxes = (0..points.len() - 1).step_by(CHUNK).map(bounds).collect();
        Self { origin, points, along, boxes }
    }

    /// The nearest point of each pass of the shape by a stop.
    fn passes(&self, stop: Xy) -> Vec<Foot> {
        let is_near = |[low, high]: &[Xy; 2]| {
            (0..2).all(|axis| (low[axis] - REACH_KM..=high[axis] + REACH_KM).contains(&stop[axis]))
        };
        let chunks = self.boxes.iter().enumerate().filter(|(_, bounds)| is_near(bounds));
        let mut feet = Vec::new();
        for piece in
            chunks.flat_map(|(chunk, _)| chunk * CHUNK..(self.points.len() - 1).min((chunk + 1) * CHUNK))
        {
            let (start, end) = (self.points[piece], self.points[piece + 1]);
            let point = nearest(stop, start, end);
            let (km, into) = (distance(stop, point), distance(start, point));
            // At a corner, the shape passes only if the next piece leads away.
            let comes_nearer = distance(point, end) < 1e-9 && piece + 2 < self.points.len();
            let went_by = into < 1e-9
                && piece > 0
                && distance(stop, nearest(stop, self.points[piece - 1], start)) < km - 1e-9;
            if km <= REACH_KM && !comes_nearer && !went_by {
                feet.push(Foot { piece, point, along: self.along[piece] + into, km });
            }
        }
        feet.sort_by(|a, b| a.km.total_cmp(&b.km));
        feet.truncate(MOST_PASSES);
        feet
    }

    /// The feet, in order along the shape, with the least sum of distances. A stop without one counts as out of reach.
    fn feet(&self, calls: &[Call]) -> Vec<Option<Foot>> {
        // Each foot with its call, the gain of the best chain that ends in it, and the link before it in that chain.
        let mut links: Vec<(usize, Foot, f64, Option<usize>)> = Vec::new();
        for (at, call) in calls.iter().enumerate() {
            let earlier = links.len();
            for foot in self.passes(self.origin.offset_to(call.point)) {
                let before = (earlier.saturating_sub(CHUNK * MOST_PASSES)..earlier)
                    .filter(|&link| links[link].1.along <= foot.along);
                let gain = |link: usize| {
                    links[link].2 - (ALONG_WEIGHT * (foot.along - links[link].1.along)).min(REACH_KM / 2.0)
                };
                let best = before.max_by(|&a, &b| gain(a).total_cmp(&gain(b)));
                links.push((at, foot, best.map_or(0.0, gain) + 2.0 * REACH_KM - foot.km, best));
            }
        }
        let last = (0..links.len()).max_by(|&a, &b| links[a].2.total_cmp(&links[b].2));
        let mut feet = vec![None; calls.len()];
        std::iter::successors(last, |&link| links[link].3)
            .for_each(|link| feet[links[link].0] = Some(links[link].1));
        feet
    }

    /// The way between each two calls; empty where either is not on the shape. A shape may be drawn backwards.
    fn paths(&self, calls: &[Call]) -> Vec<Vec<Point>> {
        let drawn = |paths: &Vec<Vec<Point>>| paths.iter().filter(|path| !path.is_empty()).count();
        let paths = self.paths_forward(calls);
        if 2 * drawn(&paths) > paths.len() {
            return paths;
        }
        let backward =
            Self::of_points(self.origin, self.points.iter().rev().copied().collect()).paths_forward(calls);
        if drawn(&backward) > drawn(&paths) { backward } else { paths }
    }

    fn paths_forward(&self, calls: &[Call]) -> Vec<Vec<Point>> {
        let path = |(from, to): (Foot, Foot)| {
            let between = self.points[from.piece + 1..=to.piece.max(from.piece)].iter().copied();
            let points = [from.point].into_iter().chain(between).chain([to.point]);
            (to.along > from.along).then(|| points.map(|point| self.origin.moved(point)).collect())
        };
        self.feet(calls)
            .windows(2)
            .map(|pair| pair[0].zip(pair[1]).and_then(path).unwrap_or_default())
            .collect()
    }
}
