//! The command line. Doc comments here are the text of `--help`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, Parser, Subcommand};
use std::path::PathBuf;
use tierflow_solver::Method;

/// Destinations, modes, routes and congestion in certified equilibrium
#[derive(Parser)]
#[command(
    name = "tierflow",
    version,
    after_help = "\
Examples:
  tierflow demo --out demo
  tierflow run --osm city.osm.pbf --gtfs feed.zip --out today
  tierflow solve today/model --scenario closure.toml --warm-start today --out closed
  tierflow compare today closed --out change

Exit status: 0 converged or done; 1 bad input or failure; 2 wrong usage;
3 stopped by a limit or Ctrl-C, with the best results so far written."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Threads to use; results do not depend on it [default: one per core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), display_order = 900)]
    pub threads: Option<u16>,
    /// Print nothing but warnings and errors
    #[arg(long, short, global = true, display_order = 901)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Import and solve the town that is built in
    #[command(after_help = "Example:\n  tierflow demo --out demo    # then open demo/report.html")]
    Demo {
        /// Folder for the results; the model goes to DIR/model, the town's files to DIR/inputs
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        #[command(flatten)]
        solve: SolveFlags,
    },
    /// Import a city and solve it
    #[command(after_help = "\
Examples:
  tierflow run --osm city.osm.pbf --out today
  tierflow run --osm city.osm.pbf --gtfs bus.zip --gtfs rail.zip --zones zones.csv \\
    --date 2025-05-14 --window 07:00-09:00 --out today")]
    Run {
        /// Folder for the results; the model goes to DIR/model
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        #[command(flatten)]
        city: CityFlags,
        #[command(flatten)]
        solve: SolveFlags,
    },
    /// Make a model folder from a city's open data, TNTP or GMNS
    #[command(subcommand)]
    Import(Import),
    /// Validate and describe a model, without solving it
    #[command(
        after_help = "Examples:\n  tierflow check model\n  tierflow check model --scenario closure.toml"
    )]
    Check {
        /// The model folder
        model: PathBuf,
        /// Check the model as this scenario changes it
        #[arg(long, value_name = "FILE")]
        scenario: Option<PathBuf>,
    },
    /// Find a model's equilibrium
    #[command(after_help = "\
Examples:
  tierflow solve model --out today
  tierflow solve model --skims --select-link road:12 --counts counts.csv --out today
  tierflow solve model --scenario closure.toml --warm-start today --out closed")]
    Solve {
        /// The model folder
        model: PathBuf,
        /// Folder for the results
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        #[command(flatten)]
        solve: SolveFlags,
    },
    /// Show what changed from one result to another
    #[command(
        after_help = "Example:\n  tierflow compare today closed --out change    # then open change/report.html"
    )]
    Compare {
        /// The results before the change
        #[arg(value_name = "DIR-A")]
        before: PathBuf,
        /// The results after it
        #[arg(value_name = "DIR-B")]
        after: PathBuf,
        /// Folder for the comparison
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Write a model in another tool's format
    #[command(subcommand)]
    Export(Export),
    /// Print the default --config of a city import, with every key explained
    #[command(after_help = "Example:\n  tierflow config > city.toml")]
    Config,
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  tierflow completions bash > ~/.local/share/bash-completion/completions/tierflow"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
pub enum Import {
    /// Streets from OpenStreetMap and transit from GTFS
    #[command(after_help = "Example:\n  tierflow import city --osm city.osm.pbf --gtfs feed.zip --out model")]
    City {
        /// Folder for the model
        #[arg(long, value_name = "MODEL")]
        out: PathBuf,
        #[command(flatten)]
        city: CityFlags,
    },
    /// A network and trip table in TNTP format
    #[command(after_help = "\
Example:
  tierflow import tntp SiouxFalls_net.tntp SiouxFalls_trips.tntp --gamma 0.2 --branch-penalty --out model")]
    Tntp {
        /// The network file
        net: PathBuf,
        /// The trips file; without it the model has no demand
        trips: Option<PathBuf>,
        /// Folder for the model
        #[arg(long, value_name = "MODEL")]
        out: PathBuf,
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
    },
    /// A network in GMNS format
    #[command(after_help = "Example:\n  tierflow import gmns network --demand trips.omx --out model")]
    Gmns {
        /// The folder with node.csv and link.csv
        folder: PathBuf,
        /// Folder for the model
        #[arg(long, value_name = "MODEL")]
        out: PathBuf,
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
    },
}

#[derive(Subcommand)]
pub enum Export {
    /// One graph level as GMNS tables
    #[command(after_help = "Example:\n  tierflow export gmns model --out network")]
    Gmns {
        /// The model folder
        model: PathBuf,
        /// Folder for the tables
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// The level to write [default: road]
        #[arg(long, value_name = "NAME")]
        level: Option<String>,
    },
}

#[derive(Args)]
pub struct RouteFlags {
    /// Logit scale of route choice, in minutes; at 0 all take a cheapest route
    #[arg(long, value_name = "G", default_value_t = 0.0, value_parser = at_least_zero, allow_negative_numbers = true)]
    pub gamma: f64,
    /// Add gamma x ln(edges leaving its start) to each edge, so that the sum over routes converges
    #[arg(long)]
    pub branch_penalty: bool,
}

#[derive(Args)]
#[command(next_help_heading = "City", group = ArgGroup::new("network").required(true).multiple(true))]
pub struct CityFlags {
    /// OpenStreetMap extract, PBF or XML
    #[arg(long, value_name = "FILE", group = "network")]
    pub osm: Option<PathBuf>,
    /// GTFS feed, a zip or a folder; may be repeated
    #[arg(long, value_name = "FILE", group = "network")]
    pub gtfs: Vec<PathBuf>,
    /// Day of service [default: a typical weekday]
    #[arg(long, value_name = "YYYY-MM-DD")]
    pub date: Option<tierflow_ingest::Date>,
    /// Time of day whose departures count
    #[arg(long, value_name = "HH:MM-HH:MM")]
    pub window: Option<tierflow_ingest::Window>,
    /// Zones: a table of id,lon,lat[,population,jobs], or GeoJSON [default: made from the streets]
    #[arg(long, value_name = "FILE")]
    pub zones: Option<PathBuf>,
    /// Person trips per hour: origin,destination,trips, a square matrix or OMX [default: destination choice]
    #[arg(long, value_name = "FILE")]
    pub demand: Option<PathBuf>,
    /// Speeds, capacities and behaviour; `tierflow config` prints the defaults
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Keep only this box, in degrees
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true)]
    pub bbox: Option<tierflow_ingest::BoundingBox>,
}

#[derive(Args)]
#[command(next_help_heading = "Solving")]
pub struct SolveFlags {
    /// Stop at this relative duality gap
    #[arg(long, value_name = "G", default_value = "1e-8", value_parser = above_zero, allow_negative_numbers = true)]
    pub gap: f64,
    /// The method; auto takes the fastest that fits the model
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = method())]
    pub method: Method,
    /// Stop after this many iterations, with exit status 3
    #[arg(long, value_name = "N")]
    pub max_iterations: Option<u64>,
    /// Stop after solving for this long, with exit status 3
    #[arg(long, value_name = "S", value_parser = at_least_zero, allow_negative_numbers = true)]
    pub max_seconds: Option<f64>,
    /// Count and leave out trips that have no route, instead of failing
    #[arg(long)]
    pub skip_unreachable: bool,
    /// Start from these earlier results, matched by edge id
    #[arg(long, value_name = "DIR")]
    pub warm_start: Option<PathBuf>,
    /// Close, reprice or add edges, change headways or scale demand, as this TOML file says
    #[arg(long, value_name = "FILE")]
    pub scenario: Option<PathBuf>,
    /// Compare the flows with counts: a table of id,count[,level]
    #[arg(long, value_name = "FILE", help_heading = "More results")]
    pub counts: Option<PathBuf>,
    /// Write cost, time, distance and boardings between all zones to skims.omx and skims.csv
    #[arg(long, help_heading = "More results")]
    pub skims: bool,
    /// Write the flows of the trips that use this edge to select_link.csv; may be repeated
    #[arg(long, value_name = "LEVEL:ID", value_parser = edge_name, help_heading = "More results")]
    pub select_link: Vec<(String, String)>,
    /// Write trips.csv even where it has over 100,000 rows
    #[arg(long, help_heading = "More results")]
    pub trips_csv: bool,
    /// The heading of report.html [default: the name of the model's folder]
    #[arg(long, value_name = "TEXT", help_heading = "More results")]
    pub title: Option<String>,
}

fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::NAMES).try_map(|name| name.parse::<Method>())
}

fn at_least_zero(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|x: &f64| x.is_finite() && *x >= 0.0).ok_or("expected a number of at least 0")
}

fn above_zero(text: &str) -> Result<f64, &'static str> {
    at_least_zero(text).ok().filter(|&x| x > 0.0).ok_or("expected a number above 0, such as 1e-6")
}

fn edge_name(text: &str) -> Result<(String, String), &'static str> {
    let (level, id) = text.split_once(':').ok_or("expected a level and an edge's id, such as road:12")?;
    Ok((level.into(), id.into()))
}
