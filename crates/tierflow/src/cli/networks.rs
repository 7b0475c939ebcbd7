//! The flags of `import tntp` and `import gmns`.

use super::values::{Given, above_zero, at_least_zero};
use clap::Args;
use std::path::PathBuf;
use tierflow_files::{ColumnNames, Crs, Error, Result};
use tierflow_ingest::{Date, Gmns, Tntp, Window};

/// A network and trip table in TNTP format
#[derive(Args)]
#[command(after_help = "\
Example:
  tierflow import tntp SiouxFalls_net.tntp SiouxFalls_trips.tntp --gamma 0.2 --branch-penalty --out model")]
pub struct TntpFlags {
    /// The network file
    net: PathBuf,
    /// The trips file; without it the model has no demand
    trips: Option<PathBuf>,
    /// Folder for the model
    #[arg(long, value_name = "MODEL")]
    pub out: PathBuf,
    #[command(flatten)]
    routes: RouteFlags,
    /// Minutes per unit of length [default: the file's, or 0]
    #[arg(long, value_name = "W", value_parser = at_least_zero, allow_negative_numbers = true)]
    distance_weight: Option<f64>,
    /// Minutes per unit of toll [default: the file's, or 0]
    #[arg(long, value_name = "W", value_parser = at_least_zero, allow_negative_numbers = true)]
    toll_weight: Option<f64>,
    /// The node file, for a map
    #[arg(long, value_name = "FILE")]
    nodes: Option<PathBuf>,
    /// The unit of link lengths (m, km, ft or mi), for distances in the results
    #[arg(long, value_name = "UNIT")]
    length_unit: Option<String>,
}

impl TntpFlags {
    pub fn importer(self) -> Tntp {
        self.trips
            .map_or_else(|| Tntp::without_trips(&self.net), |trips| Tntp::new(&self.net, trips))
            .given(self.routes.gamma, Tntp::gamma)
            .branch_penalty(self.routes.branch_penalty)
            .turns(self.routes.turns)
            .distance_weight(self.distance_weight)
            .toll_weight(self.toll_weight)
            .given(self.nodes, Tntp::nodes)
            .given(self.length_unit.as_deref(), Tntp::length_unit)
    }
}

/// A network in GMNS format
#[derive(Args)]
#[command(after_help = "\
Examples:
  tierflow import gmns network --demand trips.omx --out model
  tierflow import gmns network --zones zones.csv --externals gates.csv --out model")]
pub struct GmnsFlags {
    /// The folder with node.csv and link.csv
    folder: PathBuf,
    /// Folder for the model
    #[arg(long, value_name = "MODEL")]
    pub out: PathBuf,
    #[command(flatten)]
    routes: RouteFlags,
    /// Trips per hour: a list, a square matrix or OMX [default: the folder's demand.csv]
    #[arg(long, value_name = "FILE")]
    demand: Option<PathBuf>,
    /// The unit of link lengths, in place of the one in config.csv
    #[arg(long, value_name = "UNIT")]
    length_unit: Option<String>,
    /// The unit of speeds, in place of the one in config.csv
    #[arg(long, value_name = "UNIT")]
    speed_unit: Option<String>,
    /// Minutes per unit of toll
    #[arg(long, value_name = "W", default_value_t = 0.0, value_parser = at_least_zero, allow_negative_numbers = true)]
    toll_weight: f64,
    /// Ignore movement.csv and allow every turn
    #[arg(long)]
    no_movements: bool,
    /// How to read the links' directions [default: as listed, unless each direction has a row]
    #[arg(long, value_parser = ["as-listed", "one-way", "two-way"])]
    direction: Option<String>,
    /// What the column `capacity` counts [default: a lane, unless no lane could carry it]
    #[arg(long, value_name = "PER", value_parser = ["lane", "link"])]
    capacity_per: Option<String>,
    /// Cars per lane and hour, for roads without a capacity [default: they never congest]
    #[arg(long, value_name = "N", value_parser = above_zero)]
    lane_capacity: Option<f64>,
    /// A column that your table calls otherwise, such as capacity=CAP_HR; may be repeated
    #[arg(long, value_name = "NAME=THEIRS")]
    column: Vec<String>,
    /// The system of the coordinates, such as EPSG:2284, in place of the one in config.csv
    #[arg(long)]
    crs: Option<Crs>,
    #[command(flatten)]
    region: RegionFlags,
}

#[derive(Args)]
#[command(next_help_heading = "A region on this network, with destinations and modes as in `import city`")]
struct RegionFlags {
    /// Zones: a table of id[,lon,lat],population,jobs, or a GIS layer; positions may come from the centroids
    #[arg(long, value_name = "FILE")]
    zones: Option<PathBuf>,
    /// Traffic from outside: a table of id[,lon,lat],inbound,outbound[,through]
    #[arg(long, value_name = "FILE")]
    externals: Option<PathBuf>,
    /// Cars per hour beside the other demand, such as freight; may be repeated
    #[arg(long, value_name = "FILE")]
    background: Vec<PathBuf>,
    /// Behaviour; `tierflow config` prints the defaults
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// GTFS feed, a zip or a folder; may be repeated
    #[arg(long, value_name = "FILE")]
    gtfs: Vec<PathBuf>,
    /// Day of service [default: a typical weekday]
    #[arg(long, value_name = "YYYY-MM-DD", requires = "gtfs")]
    date: Option<Date>,
    /// Time of day whose departures count
    #[arg(long, value_name = "HH:MM-HH:MM", requires = "gtfs")]
    window: Option<Window>,
}

impl GmnsFlags {
    pub fn importer(self) -> Result<Gmns> {
        if self.region.externals.as_ref().is_some_and(|table| table.as_os_str() == "auto") {
            return Err(Error::new("gates can be guessed only on an OpenStreetMap extract")
                .advice("list them in --externals FILE"));
        }
        Ok(Gmns::new(self.folder)
            .given(self.routes.gamma, Gmns::gamma)
            .branch_penalty(self.routes.branch_penalty)
            .turns(self.routes.turns)
            .toll_weight(self.toll_weight)
            .movements(!self.no_movements)
            .given(self.demand, Gmns::demand)
            .given(self.length_unit.as_deref(), Gmns::length_unit)
            .given(self.speed_unit.as_deref(), Gmns::speed_unit)
            .given(self.direction.as_deref(), Gmns::direction)
            .given(self.capacity_per.as_deref(), Gmns::capacity_per)
            .given(self.lane_capacity, Gmns::lane_capacity)
            .given(self.crs, Gmns::crs)
            .given(self.region.zones, Gmns::zones)
            .given(self.region.externals, Gmns::externals)
            .given(self.region.background, Gmns::background)
            .given(self.region.config, Gmns::config)
            .given(self.region.gtfs, Gmns::gtfs)
            .given(self.region.date, Gmns::date)
            .given(self.region.window, Gmns::window)
            .columns(&ColumnNames::parse(self.column)?))
    }
}

#[derive(Args)]
struct RouteFlags {
    /// Logit scale of route choice, in minutes; at 0 all take a cheapest route [default: 0, or for a region that of --config]
    #[arg(long, value_name = "G", value_parser = at_least_zero, allow_negative_numbers = true)]
    gamma: Option<f64>,
    /// Add gamma x ln(edges leaving its start) to each edge, so that the sum over routes converges
    #[arg(long)]
    branch_penalty: bool,
    /// Give every junction its turns as arcs, so that the sum over routes converges without that penalty
    #[arg(long, conflicts_with = "branch_penalty")]
    turns: bool,
}
