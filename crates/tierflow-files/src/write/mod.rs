//! Stores frames in the formats that GIS programs and data frames read.

mod geopackage;
mod parquet;
mod shapes;

pub use geopackage::write_geopackage;
pub use parquet::write_parquet;
