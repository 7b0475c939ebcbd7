//! Importers for OpenStreetMap, GTFS, TNTP and GMNS.
//!
//! `osm` and `gtfs` read their formats into the records of `tierflow-city`, and `city` hands those, with the zones, to
//! its builder; `demo` writes a made-up town in the same formats. `tntp` and `gmns` make a road level, with the help of
//! `network`. `demand` reads trip tables for them all, and `importer` is the trait that they share.

mod city;
mod demand;
mod demo;
mod gmns;
mod gtfs;
mod importer;
mod network;
mod osm;
mod tntp;

pub use city::CityImporter;
#[doc(hidden)]
pub use city::time_street_network;
pub use demo::DemoTown;
pub use gmns::{Gmns, export_gmns};
pub use gtfs::{Date, Window};
pub use importer::{Import, Importer};
pub use tierflow_city::{BoundingBox, ImportLog, default_config};
pub use tntp::Tntp;
