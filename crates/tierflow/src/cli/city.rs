//! The flags of a city, for `import city` and `run`.

use super::values::Given;
use clap::{ArgGroup, Args};
use std::path::PathBuf;
use tierflow_files::{ColumnNames, Crs};
use tierflow_ingest::CityImporter;

#[derive(Args)]
#[command(next_help_heading = "City", group = ArgGroup::new("network").required(true).multiple(true))]
pub struct CityFlags {
    /// OpenStreetMap extract: PBF, or XML that may be packed as .gz or .bz2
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
    /// Zones: a table of id,lon,lat[,population,jobs], or a GIS layer [default: made from the streets]
    #[arg(long, value_name = "FILE")]
    zones: Option<PathBuf>,
    /// Person trips per hour: origin,destination,trips, a square matrix or OMX [default: destination choice]
    #[arg(long, value_name = "FILE")]
    demand: Option<PathBuf>,
    /// Traffic from outside: a table of id,lon,lat,inbound,outbound[,through], or `auto` to guess it
    #[arg(long, value_name = "FILE|auto")]
    externals: Option<PathBuf>,
    /// Cars per hour beside the other demand, such as freight, in any form of --demand; may be repeated
    #[arg(long, value_name = "FILE")]
    background: Vec<PathBuf>,
    /// Speeds, capacities and behaviour; `tierflow config` prints the defaults
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// What a table calls a column, as in population=POP_2030; may be repeated
    #[arg(long, value_name = "NAME=THEIRS", value_parser = column_name)]
    column: Vec<String>,
    /// Coordinate system of zones and gates that name none, such as EPSG:2284 [default: degrees of WGS 84]
    #[arg(long, value_name = "CRS")]
    crs: Option<Crs>,
    /// Keep only this box, in degrees
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true)]
    bbox: Option<tierflow_ingest::BoundingBox>,
}

fn column_name(text: &str) -> tierflow_files::Result<String> {
    ColumnNames::parse([text]).map(|_| text.to_owned())
}

impl CityFlags {
    /// The coordinate system of tables that name none.
    pub fn crs(&self) -> Option<Crs> {
        self.crs.clone()
    }

    pub fn importer(self) -> CityImporter {
        CityImporter::new()
            .columns(&ColumnNames::parse(&self.column).expect("each name was checked as a flag"))
            .given(self.crs, CityImporter::crs)
            .given(self.osm, CityImporter::osm)
            .given(self.gtfs, CityImporter::gtfs)
            .given(self.date, CityImporter::date)
            .given(self.window, CityImporter::window)
            .given(self.zones, CityImporter::zones)
            .given(self.demand, CityImporter::demand)
            .given(self.externals, |city, table| match table.as_os_str() == "auto" {
                true => city.auto_externals(),
                false => city.externals(table),
            })
            .given(self.background, CityImporter::background)
            .given(self.config, CityImporter::config)
            .given(self.bbox, CityImporter::bbox)
    }
}
