//! Importers for OpenStreetMap, GTFS, TNTP and GMNS.

mod demand;
mod gmns;
mod importer;
mod log;
mod network;
mod tntp;

pub use gmns::{Gmns, export_gmns};
pub use importer::{Import, Importer};
pub use log::ImportLog;
pub use tntp::Tntp;
