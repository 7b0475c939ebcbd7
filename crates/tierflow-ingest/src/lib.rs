//! Importers for OpenStreetMap, GTFS, TNTP and GMNS.

mod log;

pub use log::ImportLog;
