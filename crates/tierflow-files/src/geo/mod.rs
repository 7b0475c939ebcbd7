//! Shapes, and the systems of their coordinates.

mod crs;
mod geometry;
mod rings;
mod well_known;

pub use crs::Crs;
pub use geometry::{Geometry, is_on_earth};
pub use rings::encloses;
pub use well_known::Shape;
