//! The flags of `import tntp` and `import gmns`.

use super::values::{Given, at_least_zero};
use clap::Args;
use std::path::PathBuf;
use tierflow_ingest::{Gmns, Tntp};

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
            .gamma(self.routes.gamma)
            .branch_penalty(self.routes.branch_penalty)
            .distance_weight(self.distance_weight)
            .toll_weight(self.toll_weight)
            .given(self.nodes, Tntp::nodes)
            .given(self.length_unit.as_deref(), Tntp::length_unit)
    }
}

/// A network in GMNS format
#[derive(Args)]
#[command(after_help = "Example:\n  tierflow import gmns network --demand trips.omx --out model")]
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
}

impl GmnsFlags {
    pub fn importer(self) -> Gmns {
        Gmns::new(self.folder)
            .gamma(self.routes.gamma)
            .branch_penalty(self.routes.branch_penalty)
            .toll_weight(self.toll_weight)
            .movements(!self.no_movements)
            .given(self.demand, Gmns::demand)
            .given(self.length_unit.as_deref(), Gmns::length_unit)
            .given(self.speed_unit.as_deref(), Gmns::speed_unit)
    }
}

#[derive(Args)]
struct RouteFlags {
    /// Logit scale of route choice, in minutes; at 0 all take a cheapest route
    #[arg(long, value_name = "G", default_value_t = 0.0, value_parser = at_least_zero, allow_negative_numbers = true)]
    gamma: f64,
    /// Add gamma x ln(edges leaving its start) to each edge, so that the sum over routes converges
    #[arg(long)]
    branch_penalty: bool,
}
