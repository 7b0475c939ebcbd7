//! The shape of a feature.

use super::rings::{self, Ring};
use crate::error::Result;

/// On a sphere of the Earth's mean radius.
const KM_PER_DEGREE: f64 = 111.195;

/// Points, lines and polygons, in any number. A position is `[x, y]`, or `[longitude, latitude]`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Geometry {
    pub(crate) points: Vec<[f64; 2]>,
    pub(crate) lines: Vec<Vec<[f64; 2]>>,
    pub(crate) polygons: Vec<Vec<Ring>>,
}

/// Whether a position can be a longitude and a latitude.
pub fn is_on_earth([lon, lat]: [f64; 2]) -> bool {
    lon.abs() <= 180.0 && lat.abs() <= 90.0
}

/// Across the date line a corner at −179° lies 2° east of one at 179°.
fn wrap(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round_ties_even()
}

/// A plane about one position, in degrees of latitude, which keeps the digits of a small shape.
struct Plane {
    origin: [f64; 2],
    narrowing: f64,
}

impl Plane {
    fn about(origin: [f64; 2]) -> Self {
        Self { origin, narrowing: origin[1].to_radians().cos().max(1e-9) }
    }

    fn onto(&self, [lon, lat]: [f64; 2]) -> [f64; 2] {
        [wrap(lon - self.origin[0]) * self.narrowing, lat - self.origin[1]]
    }

    fn back(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [wrap(self.origin[0] + x / self.narrowing), self.origin[1] + y]
    }
}

impl Geometry {
    /// One point.
    pub fn point(position: [f64; 2]) -> Self {
        Self { points: vec![position], ..Self::default() }
    }

    /// One line.
    pub fn line(positions: Vec<[f64; 2]>) -> Self {
        Self { lines: vec![positions], ..Self::default() }
    }

    /// One polygon: its outline, then its holes.
    pub fn polygon(rings: Vec<Vec<[f64; 2]>>) -> Self {
        Self { polygons: vec![rings], ..Self::default() }
    }

    /// Its points.
    pub fn points(&self) -> &[[f64; 2]] {
        &self.points
    }

    /// Its lines.
    pub fn lines(&self) -> &[Vec<[f64; 2]>] {
        &self.lines
    }

    /// Its polygons, each as its outline and then its holes.
    pub fn polygons(&self) -> &[Vec<Vec<[f64; 2]>>] {
        &self.polygons
    }

    /// Every position: of the polygons, then of the lines, then the points.
    pub(crate) fn positions(&self) -> impl Iterator<Item = [f64; 2]> {
        self.polygons.iter().flatten().chain(&self.lines).flatten().chain(&self.points).copied()
    }

    pub(crate) fn convert(&mut self, convert: impl Fn([f64; 2]) -> Result<[f64; 2]>) -> Result<()> {
        let runs = self.polygons.iter_mut().flatten().chain(&mut self.lines);
        for position in runs.flatten().chain(&mut self.points) {
            *position = convert(*position)?;
        }
        Ok(())
    }

    fn flattened(&self) -> Option<(Plane, Self)> {
        let (plane, mut flat) = (Plane::about(self.positions().next()?), self.clone());
        flat.convert(|position| Ok(plane.onto(position))).ok()?;
        Some((plane, flat))
    }

    /// Whether one of its polygons holds a longitude and latitude.
    pub fn contains(&self, position: [f64; 2]) -> bool {
        self.flattened().is_some_and(|(plane, flat)| flat.encloses(plane.onto(position)))
    }

    fn encloses(&self, point: [f64; 2]) -> bool {
        self.polygons.iter().any(|rings| rings::encloses(rings, point))
    }

    /// The area of its polygons, whose positions are degrees.
    pub fn area_km2(&self) -> f64 {
        let Some((plane, flat)) = self.flattened() else { return 0.0 };
        let [area, _, y] = rings::moments(&flat.polygons);
        let narrowing = (plane.origin[1] + y / area).to_radians().cos() / plane.narrowing;
        if area > 0.0 { area * narrowing * KM_PER_DEGREE.powi(2) } else { 0.0 }
    }

    /// The longitude and latitude that stand for it, unless it is empty.
    ///
    /// That is the centre of its area, or where the centre lies outside, a point well inside its largest polygon.
    /// Without an area it is the middle of its longest line, or else the mean of its positions.
    ///
    /// ```
    /// let bend = tierflow_files::Geometry::from_wkt("POLYGON ((0 0, 3 0, 3 3, 2 3, 2 1, 1 1, 1 3, 0 3, 0 0))")?;
    /// assert!(bend.contains(bend.inner_point().unwrap()));
    /// # Ok::<(), tierflow_files::Error>(())
    /// ```
    pub fn inner_point(&self) -> Option<[f64; 2]> {
        let (plane, flat) = self.flattened()?;
        let count = flat.positions().count() as f64;
        if count == 1.0 {
            return Some(plane.origin);
        }
        let mean = || [0, 1].map(|axis| flat.positions().map(|point| point[axis]).sum::<f64>() / count);
        Some(plane.back(flat.point_of_area().or_else(|| flat.middle_of_line()).unwrap_or_else(mean)))
    }

    fn point_of_area(&self) -> Option<[f64; 2]> {
        let [area, x, y] = rings::moments(&self.polygons);
        let centre = (area > 0.0).then(|| [x / area, y / area])?;
        if self.encloses(centre) {
            return Some(centre);
        }
        let sized = self.polygons.chunks(1).map(|polygon| (rings::moments(polygon)[0], &polygon[0]));
        rings::point_inside(sized.max_by(|a, b| a.0.total_cmp(&b.0))?.1, centre)
    }

    fn middle_of_line(&self) -> Option<[f64; 2]> {
        let step = |pair: &[[f64; 2]]| (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]);
        let sized = self.lines.iter().map(|line| (line.windows(2).map(step).sum::<f64>(), line));
        let (length, line) = sized.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut left = length / 2.0;
        line.windows(2).find_map(|pair| {
            let share = left / step(pair);
            left -= step(pair);
            (share <= 1.0).then(|| [0, 1].map(|axis| pair[0][axis] + share * (pair[1][axis] - pair[0][axis])))
        })
    }
}
