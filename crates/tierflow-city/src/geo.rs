//! Points on the Earth, and boxes around them.

use std::str::FromStr;

use compact_str::CompactString;
use tierflow_model::earth::{EARTH_RADIUS_KM, in_space};

/// Kilometres in a degree of latitude.
pub const KM_PER_DEGREE: f64 = EARTH_RADIUS_KM * std::f64::consts::PI / 180.0;

/// A place, in degrees of WGS 84.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub lon: f64,
    pub lat: f64,
}

impl Point {
    pub fn new(lon: f64, lat: f64) -> Self {
        Self { lon, lat }
    }

    pub fn is_on_earth(self) -> bool {
        self.lon.abs() <= 180.0 && self.lat.abs() <= 90.0
    }

    /// The point with longitude and latitude exchanged.
    pub fn swapped(self) -> Self {
        Self::new(self.lat, self.lon)
    }

    /// The great-circle distance, by the haversine formula.
    pub fn km_to(self, other: Self) -> f64 {
        let half_sine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let cosines = self.lat.to_radians().cos() * other.lat.to_radians().cos();
        let haversine = half_sine(other.lat - self.lat) + cosines * half_sine(other.lon - self.lon);
        2.0 * EARTH_RADIUS_KM * haversine.sqrt().min(1.0).asin()
    }

    /// Kilometres east and north from here to a point nearby.
    pub fn offset_to(self, other: Self) -> [f64; 2] {
        let east = wrap_longitude(other.lon - self.lon) * self.lat.to_radians().cos();
        [east * KM_PER_DEGREE, (other.lat - self.lat) * KM_PER_DEGREE]
    }

    /// The direction to a point nearby, in radians from east towards north.
    pub fn heading_to(self, other: Self) -> f64 {
        let [east, north] = self.offset_to(other);
        north.atan2(east)
    }

    /// The inverse of [`Self::offset_to`].
    pub fn moved(self, [east, north]: [f64; 2]) -> Self {
        let lon = self.lon + east / KM_PER_DEGREE / self.lat.to_radians().cos();
        Self::new(wrap_longitude(lon), self.lat + north / KM_PER_DEGREE)
    }

    /// The point at `share` of the way to a point nearby.
    pub fn towards(self, other: Self, share: f64) -> Self {
        self.moved(self.offset_to(other).map(|km| km * share))
    }

    /// The point to six decimals, which is 11 cm.
    pub fn rounded(self) -> Self {
        Self::new(round_to(self.lon, 6), round_to(self.lat, 6))
    }

    /// Kilometres from the Earth's centre. Chords order points as arcs do, at any latitude and across the date line.
    pub fn in_space(self) -> [f64; 3] {
        in_space((self.lon, self.lat))
    }
}

/// The mean of points that lie within one region, on either side of the date line.
pub(crate) fn middle(points: impl IntoIterator<Item = Point>) -> Option<Point> {
    let mut points = points.into_iter();
    let (first, mut sum, mut count) = (points.next()?, [0.0; 2], 1.0);
    for [east, north] in points.map(|point| first.offset_to(point)) {
        (sum, count) = ([sum[0] + east, sum[1] + north], count + 1.0);
    }
    Some(first.moved(sum.map(|km| km / count)))
}

/// The same meridian, within ±180°.
pub fn wrap_longitude(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

/// Rounds to a number of decimals, so that tables stay short and readable.
pub fn round_to(value: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    (value * scale).round() / scale + 0.0
}

/// A rounded number as a carried column has it.
pub fn decimal(value: f64, decimals: i32) -> CompactString {
    let mut digits = ryu::Buffer::new();
    let text = digits.format(round_to(value, decimals));
    text.strip_suffix(".0").unwrap_or(text).into()
}

/// A line as well-known text.
pub fn wkt(points: impl ExactSizeIterator<Item = Point>) -> String {
    let mut text = String::with_capacity(12 + 24 * points.len()) + "LINESTRING (";
    for (index, point) in points.enumerate() {
        text.extend([
            if index == 0 { "" } else { ", " },
            &decimal(point.lon, 6),
            " ",
            &decimal(point.lat, 6),
        ]);
    }
    text + ")"
}

/// The part of the Earth to import, parsed from `west,south,east,north` in degrees.
///
/// ```
/// use tierflow_city::BoundingBox;
///
/// assert!("-51.3,-30.2,-51.1,-29.9".parse::<BoundingBox>().is_ok());
/// assert!("-51.1,-30.2,-51.3,-29.9".parse::<BoundingBox>().is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoundingBox {
    south_west: Point,
    north_east: Point,
}

impl BoundingBox {
    /// The smallest box around a point and an earlier box.
    #[doc(hidden)]
    pub fn including(earlier: Option<Self>, point: Point) -> Self {
        let (low, high) = earlier.map_or((point, point), |earlier| (earlier.south_west, earlier.north_east));
        Self {
            south_west: Point::new(low.lon.min(point.lon), low.lat.min(point.lat)),
            north_east: Point::new(high.lon.max(point.lon), high.lat.max(point.lat)),
        }
    }

    #[doc(hidden)]
    pub fn contains(&self, point: Point) -> bool {
        (self.south_west.lon..=self.north_east.lon).contains(&point.lon)
            && (self.south_west.lat..=self.north_east.lat).contains(&point.lat)
    }
}

impl FromStr for BoundingBox {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers: Result<Vec<f64>, _> = text.split(',').map(|part| part.trim().parse()).collect();
        let Ok(&[west, south, east, north]) = numbers.as_deref() else {
            return Err(
                "a box is four numbers, west,south,east,north, such as -51.3,-30.2,-51.1,-29.9".into()
            );
        };
        let (south_west, north_east) = (Point::new(west, south), Point::new(east, north));
        if !south_west.is_on_earth() || !north_east.is_on_earth() {
            return Err("a box is in degrees: longitudes within ±180 and latitudes within ±90".into());
        }
        if west >= east || south >= north {
            return Err(
                "in west,south,east,north, west must be less than east and south less than north".into()
            );
        }
        Ok(Self { south_west, north_east })
    }
}

impl std::fmt::Display for BoundingBox {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (low, high) = (self.south_west.rounded(), self.north_east.rounded());
        write!(f, "{},{},{},{}", low.lon, low.lat, high.lon, high.lat)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_hold_across_the_date_line() {
        let (west, east) = (Point::new(179.995, 60.0), Point::new(-179.995, 60.0));
        // A degree of longitude at 60° is half of 111.195 km.
        assert!((west.km_to(east) - 0.55598).abs() < 1e-4);
        assert!((west.offset_to(east)[0] - 0.55598).abs() < 1e-4);
        assert!(west.towards(east, 1.0).km_to(east) < 1e-9);
    }
}
