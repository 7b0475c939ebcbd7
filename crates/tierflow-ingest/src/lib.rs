//! Importers for OpenStreetMap, GTFS, TNTP and GMNS.

mod city;
mod demand;
mod demo;
mod geo;
mod gmns;
mod graph;
mod gtfs;
mod importer;
mod log;
mod nearest;
mod network;
mod osm;
mod road;
mod tntp;
mod transit;
mod walk;

pub use city::{CityImporter, default_config};
pub use demo::DemoTown;
pub use geo::BoundingBox;
pub use gmns::{Gmns, export_gmns};
pub use gtfs::{Date, Window};
pub use importer::{Import, Importer};
pub use log::ImportLog;
#[doc(hidden)]
pub use road::time_street_network;
pub use tntp::Tntp;
