//! Importers for OpenStreetMap, GTFS, TNTP and GMNS.

mod importer;
mod log;

pub use importer::{Import, Importer};
pub use log::ImportLog;
