//! Plane geometry of polygons. A polygon is its outline, then its holes; a ring need not repeat its first corner.

pub type Ring = Vec<[f64; 2]>;

/// Lines across a polygon along which a point inside it is sought.
const SCAN_LINES: u32 = 32;

fn sides(ring: &[[f64; 2]]) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

/// Where the rings cross the horizontal line at `y`.
fn crossings(rings: &[Ring], y: f64) -> impl Iterator<Item = f64> {
    let crossing = rings.iter().flat_map(|ring| sides(ring)).filter(move |(a, b)| (a[1] > y) != (b[1] > y));
    crossing.map(move |(a, b)| a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]))
}

/// Whether a polygon holds a point: a ray from it crosses the rings an odd number of times.
pub fn encloses(rings: &[Ring], [x, y]: [f64; 2]) -> bool {
    crossings(rings, y).filter(|&crossing| crossing > x).count() % 2 == 1
}

/// The area and its two moments, by the shoelace formula. Holes count against, however they are wound.
pub fn moments(polygons: &[Vec<Ring>]) -> [f64; 3] {
    let mut total = [0.0; 3];
    for (index, ring) in polygons.iter().flat_map(|rings| rings.iter().enumerate()) {
        let sums = sides(ring).fold([0.0; 3], |[area, x, y], (a, b)| {
            let half = (a[0] * b[1] - b[0] * a[1]) / 2.0;
            [area + half, x + half * (a[0] + b[0]) / 3.0, y + half * (a[1] + b[1]) / 3.0]
        });
        let sign = sums[0].signum() * if index == 0 { 1.0 } else { -1.0 };
        (0..3).for_each(|at| total[at] += sign * sums[at]);
    }
    total
}

/// The squared distance from a point to the nearest side.
fn clearance(rings: &[Ring], [x, y]: [f64; 2]) -> f64 {
    let to_side = |(a, b): ([f64; 2], [f64; 2])| {
        let (dx, dy) = (b[0] - a[0], b[1] - a[1]);
        let along = ((x - a[0]) * dx + (y - a[1]) * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE);
        let along = along.clamp(0.0, 1.0);
        (a[0] + along * dx - x).powi(2) + (a[1] + along * dy - y).powi(2)
    };
    rings.iter().flat_map(|ring| sides(ring)).map(to_side).fold(f64::INFINITY, f64::min)
}

/// A point well inside a polygon: of the middles of its widest spans, the nearest to `centre` among those that are
/// nearly as far from every side as any.
pub fn point_inside(rings: &[Ring], centre: [f64; 2]) -> Option<[f64; 2]> {
    let heights = || rings.iter().flatten().map(|corner| corner[1]);
    let (south, north) = (heights().reduce(f64::min)?, heights().reduce(f64::max)?);
    let middle = |line: u32| {
        let y = south + (north - south) * (f64::from(line) + 0.5) / f64::from(SCAN_LINES);
        let mut crossings: Vec<f64> = crossings(rings, y).collect();
        crossings.sort_by(f64::total_cmp);
        let widest = crossings.chunks_exact(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))?;
        let point = [widest[0].midpoint(widest[1]), y];
        Some((point, clearance(rings, point)))
    };
    let middles: Vec<_> = (0..SCAN_LINES).filter_map(middle).collect();
    let most = middles.iter().map(|middle| middle.1).fold(0.0, f64::max);
    let distance = |point: &[f64; 2]| (point[0] - centre[0]).hypot(point[1] - centre[1]);
    let roomy = middles.into_iter().filter(|middle| middle.1 >= most / 2.0).map(|middle| middle.0);
    roomy.min_by(|a, b| distance(a).total_cmp(&distance(b)))
}
