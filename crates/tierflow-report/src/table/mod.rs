//! Tables of results. Each is defined once, as typed columns; every file format, and a caller in memory, reads those.

mod columns;
pub(crate) mod csv;
pub(crate) mod geojson;
pub(crate) mod gis;
pub(crate) mod text;

pub use columns::{Column, Table, Values};
pub(crate) use columns::{Point, is_geographic};
