//! Positions, as (lon, lat) in degrees, on a spherical Earth.

/// The mean radius.
pub const EARTH_RADIUS_KM: f64 = 6371.0088;

pub(crate) fn is_on_earth((lon, lat): (f64, f64)) -> bool {
    lon.abs() <= 180.0 && lat.abs() <= 90.0
}

/// Km from the Earth's centre. Over 500 km, the chord between two such places is 0.03% shorter than the arc.
pub fn in_space((lon, lat): (f64, f64)) -> [f64; 3] {
    let ((sin_lon, cos_lon), (sin_lat, cos_lat)) = (lon.to_radians().sin_cos(), lat.to_radians().sin_cos());
    [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat].map(|unit| unit * EARTH_RADIUS_KM)
}
