//! The search for the nearest points or straight lines.

use static_aabb2d_index::{Control, StaticAABB2DIndex, StaticAABB2DIndexBuilder};

use crate::geo::Point;

type Vector = [f64; 3];

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Where a point meets an item.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Foot {
    /// The item's position in the list that the index was made from.
    pub item: usize,
    /// How far along the line, from 0 to 1.
    pub share: f64,
    /// From the point to the item, as a chord of the Earth.
    pub km: f64,
}

/// Lines in space, with a tree of their shadows on the plane that touches the Earth at the first of them. Shadows are
/// never further apart than their lines, so searches are exact at any latitude, extent or distance.
pub(crate) struct Index {
    /// East, north and up.
    axes: [Vector; 3],
    lines: Vec<[Vector; 2]>,
    /// The lowest and highest that a line reaches along the third axis.
    heights: [f64; 2],
    tree: StaticAABB2DIndex<f64>,
}

impl Index {
    pub fn of_points(points: impl IntoIterator<Item = Point>) -> Self {
        Self::of_lines(points.into_iter().map(|point| [point; 2]))
    }

    pub fn of_lines(lines: impl IntoIterator<Item = [Point; 2]>) -> Self {
        let mut lines = lines.into_iter().peekable();
        let first = lines.peek().map_or(Point::new(0.0, 0.0), |line| line[0]);
        let ((sin_lon, cos_lon), (sin_lat, cos_lat)) =
            (first.lon.to_radians().sin_cos(), first.lat.to_radians().sin_cos());
        let axes = [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ];
        // A line mostly starts where the last one ended.
        let mut last = (first, turned(first, axes));
        let mut place = |point: Point| {
            if point != last.0 {
                last = (point, turned(point, axes));
            }
            last.1
        };
        let lines: Vec<[Vector; 2]> = lines.map(|line| line.map(&mut place)).collect();
        let mut tree = StaticAABB2DIndexBuilder::new(lines.len());
        let mut heights = [f64::INFINITY, f64::NEG_INFINITY];
        for [a, b] in &lines {
            tree.add(a[0].min(b[0]), a[1].min(b[1]), a[0].max(b[0]), a[1].max(b[1]));
            heights = [heights[0].min(a[2].min(b[2])), heights[1].max(a[2].max(b[2]))];
        }
        Self { axes, lines, heights, tree: tree.build().expect("the tree got as many boxes as it was told") }
    }

    pub fn nearest(&self, point: Point) -> Option<Foot> {
        self.cheapest(point, f64::INFINITY, |foot| foot.km)
    }

    /// Of the items within `max_km`, the one of least `cost`, which is at least its distance. Ties go to the first.
    pub fn cheapest(&self, point: Point, max_km: f64, cost: impl Fn(Foot) -> f64) -> Option<Foot> {
        let mut best: Option<(f64, Foot)> = None;
        self.visit(point, |foot| {
            let cost = cost(foot);
            if foot.km <= max_km && best.is_none_or(|(least, rival)| (cost, foot.item) < (least, rival.item))
            {
                best = Some((cost, foot));
            }
            best.map_or(max_km, |(least, _)| least.min(max_km))
        });
        best.map(|(_, foot)| foot)
    }

    /// The nearest `count` items within `max_km`, nearest first.
    pub fn several(&self, point: Point, count: usize, max_km: f64) -> Vec<Foot> {
        let mut found: Vec<Foot> = Vec::new();
        self.visit(point, |foot| {
            if foot.km <= max_km {
                found.insert(found.partition_point(|other| other.km <= foot.km), foot);
                found.truncate(count);
            }
            found.last().filter(|_| found.len() == count).map_or(max_km, |last| last.km)
        });
        found
    }

    /// The items within `km`, in no particular order.
    pub fn within(&self, point: Point, km: f64) -> impl Iterator<Item = usize> {
        let place @ [x, y, _] = turned(point, self.axes);
        let boxed = self.tree.query(x - km, y - km, x + km, y + km);
        boxed.into_iter().filter(move |&item| self.foot(place, item).km <= km)
    }

    /// Shows `see` the items, roughly nearest first, until all that are left lie beyond the km that it returns.
    fn visit(&self, point: Point, mut see: impl FnMut(Foot) -> f64) {
        let place = turned(point, self.axes);
        let gap = (self.heights[0] - place[2]).max(place[2] - self.heights[1]).max(0.0);
        let mut reach = f64::INFINITY;
        let _ = self.tree.visit_neighbors(place[0], place[1], &mut |item, squared: f64| {
            if squared + gap * gap > reach * reach * (1.0 + 1e-12) {
                return Control::Break(());
            }
            reach = see(self.foot(place, item));
            Control::Continue
        });
    }

    fn foot(&self, place: Vector, item: usize) -> Foot {
        let [from, to] = self.lines[item];
        let [line, offset] = [to, place].map(|end| [0, 1, 2].map(|axis| end[axis] - from[axis]));
        let share = (dot(offset, line) / dot(line, line).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        let rest = [0, 1, 2].map(|axis| offset[axis] - share * line[axis]);
        Foot { item, share, km: dot(rest, rest).sqrt() }
    }
}

fn turned(point: Point, axes: [Vector; 3]) -> Vector {
    let place = point.in_space();
    axes.map(|axis| dot(axis, place))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_may_cross_the_date_line() {
        let line = [Point::new(179.995, 60.0), Point::new(-179.995, 60.0)];
        let foot = Index::of_lines([line]).nearest(Point::new(180.0, 60.001)).unwrap();
        assert!((foot.share - 0.5).abs() < 1e-6 && (foot.km - 0.1112).abs() < 1e-3);
        assert!(Index::of_points([]).nearest(line[0]).is_none());
    }

    #[test]
    fn searches_agree_with_sorting_by_distance_in_a_town_and_across_the_globe() {
        let mut random = fastrand::Rng::with_seed(7);
        for degrees in [0.05, 170.0] {
            let mut point = || Point::new(degrees * random.f64(), 85.0 - degrees * random.f64());
            let points: Vec<Point> = (0..300).map(|_| point()).collect();
            let index = Index::of_points(points.iter().copied());
            for from in (0..30).map(|_| point()).chain([Point::new(-100.0, -80.0)]) {
                let mut order: Vec<usize> = (0..points.len()).collect();
                order.sort_by(|&a, &b| from.km_to(points[a]).total_cmp(&from.km_to(points[b])));
                let found = index.several(from, 5, f64::INFINITY);
                assert_eq!(found.iter().map(|foot| foot.item).collect::<Vec<_>>(), order[..5]);
                assert_eq!(index.nearest(from).unwrap().item, order[0]);
                assert_eq!(index.within(from, (found[3].km + found[4].km) / 2.0).count(), 4);
            }
        }
    }
}
