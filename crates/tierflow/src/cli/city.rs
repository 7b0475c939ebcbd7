//! The flags of a city, for `import city` and `run`.

use super::values::Given;
use clap::{ArgGroup, Args};
use std::path::PathBuf;
use tierflow_ingest::CityImporter;

#[derive(Args)]
#[command(next_help_heading = "City", group = ArgGroup::new("network").required(true).multiple(true))]
pub struct CityFlags {
    /// OpenStreetMap extract, PBF or XML
    #[arg(long, value_name = "FILE", group = "network")]
    osm: Option<PathBuf>,
    /// GTFS feed, a zip or a folder; may be repeated
    #[arg(long, value_name = "FILE", group = "network")]
    gtfs: Vec<PathBuf>,
    /// Day of service [default: a typical weekday]
    #[arg(long, value_name = "YYYY-MM-DD")]
    date: Option<tierflow_ingest::Date>,
    /// Time of day whose departures count
    #[arg(long, value_name = "HH:MM-HH:MM")]
    window: Option<tierflow_ingest::Window>,
    /// Zones: a table of id,lon,lat[,population,jobs], or GeoJSON [default: made from the streets]
    #[arg(long, value_name = "FILE")]
    zones: Option<PathBuf>,
    /// Person trips per hour: origin,destination,trips, a square matrix or OMX [default: destination choice]
    #[arg(long, value_name = "FILE")]
    demand: Option<PathBuf>,
    /// Speeds, capacities and behaviour; `tierflow config` prints the defaults
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Keep only this box, in degrees
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true)]
    bbox: Option<tierflow_ingest::BoundingBox>,
}

impl CityFlags {
    pub fn importer(self) -> CityImporter {
        CityImporter::new()
            .given(self.osm, CityImporter::osm)
            .given(self.gtfs, CityImporter::gtfs)
            .given(self.date, CityImporter::date)
            .given(self.window, CityImporter::window)
            .given(self.zones, CityImporter::zones)
            .given(self.demand, CityImporter::demand)
            .given(self.config, CityImporter::config)
            .given(self.bbox, CityImporter::bbox)
    }
}
