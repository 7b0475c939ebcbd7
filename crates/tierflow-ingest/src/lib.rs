//! Importers for OpenStreetMap, GTFS, TNTP and GMNS.

mod demand;
mod importer;
mod log;
mod network;
mod tntp;

pub use importer::{Import, Importer};
pub use log::ImportLog;
pub use tntp::Tntp;
