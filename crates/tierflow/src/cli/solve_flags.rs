//! The flags of every command that solves.

use super::terminal::Terminal;
use super::values::{Given, above_zero, at_least_zero};
use crate::options::SolveOptions;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;
use tierflow_model::Result;
use tierflow_report::Format;
use tierflow_solver::Method;

#[derive(Args)]
#[command(next_help_heading = "Solving")]
pub struct SolveFlags {
    /// Stop at this relative duality gap
    #[arg(long, value_name = "G", default_value = "1e-8", value_parser = above_zero, allow_negative_numbers = true)]
    gap: f64,
    /// The method; auto takes the fastest that fits the model
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = method())]
    method: Method,
    /// Stop after this many iterations, with exit status 3
    #[arg(long, value_name = "N")]
    max_iterations: Option<u64>,
    /// Stop after solving for this long, with exit status 3
    #[arg(long, value_name = "S", value_parser = at_least_zero, allow_negative_numbers = true)]
    max_seconds: Option<f64>,
    /// Count and leave out trips that have no route, instead of failing
    #[arg(long)]
    skip_unreachable: bool,
    /// Start from these earlier results, matched by edge id
    #[arg(long, value_name = "DIR")]
    warm_start: Option<PathBuf>,
    /// Close, reprice or add edges, change headways or scale demand, as this TOML file says
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// Compare the flows with a table of count and where: id, from,to, lon,lat[,bearing], line or stop; may be repeated
    #[arg(long, value_name = "FILE", help_heading = "More results")]
    counts: Vec<PathBuf>,
    /// Multiply every count by this, as from a day to the modelled hour
    #[arg(long, value_name = "X", value_parser = above_zero, allow_negative_numbers = true, requires = "counts", help_heading = "More results")]
    count_factor: Option<f64>,
    /// Also write results.gpkg, or links.parquet and trips.parquet
    #[arg(long, value_name = "FORMAT,...", value_delimiter = ',', value_parser = format(), help_heading = "More results")]
    write: Vec<Format>,
    /// Write cost, time, distance and boardings between all zones to skims.omx and skims.csv
    #[arg(long, help_heading = "More results")]
    skims: bool,
    /// Write what a toll, more capacity or one more departure is worth, everywhere, to sensitivity.csv
    #[arg(long, help_heading = "More results")]
    sensitivity: bool,
    /// Write the flows of the trips that use this edge to select_link.csv; may be repeated
    #[arg(long, value_name = "LEVEL:ID", value_parser = edge_name, help_heading = "More results")]
    select_link: Vec<(String, String)>,
    /// Write trips.csv even where it has over 100,000 rows
    #[arg(long, help_heading = "More results")]
    trips_csv: bool,
    /// The heading of report.html [default: the name of the model's folder]
    #[arg(long, value_name = "TEXT", help_heading = "More results")]
    title: Option<String>,
}

impl SolveFlags {
    /// What the flags ask for. The terminal is made ready to show a solve, and to pass Ctrl-C on to it.
    pub fn options(self, terminal: &Terminal) -> Result<SolveOptions> {
        terminal.watch(self.gap)?;
        let options = SolveOptions::new()
            .with_gap(self.gap)
            .with_method(self.method)
            .with_max_iterations(self.max_iterations)
            .with_max_seconds(self.max_seconds)
            .with_skip_unreachable(self.skip_unreachable)
            .with_skims(self.skims)
            .with_sensitivity(self.sensitivity)
            .with_trips_csv(self.trips_csv)
            .given(self.select_link, |options, (level, id)| options.with_select_link(level, id))
            .given(self.counts, SolveOptions::with_counts)
            .given(self.count_factor, SolveOptions::with_count_factor)
            .given(self.write, SolveOptions::with_format)
            .given(self.title, SolveOptions::with_title);
        let options = self.warm_start.into_iter().try_fold(options, SolveOptions::with_warm_start_folder)?;
        self.scenario.into_iter().try_fold(options, SolveOptions::with_scenario_file)
    }
}

fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::NAMES).try_map(|name| name.parse::<Method>())
}

fn format() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::NAMES).try_map(|name| name.parse::<Format>())
}

fn edge_name(text: &str) -> Result<(String, String), &'static str> {
    let (level, id) = text.split_once(':').ok_or("expected a level and an edge's id, such as road:12")?;
    Ok((level.into(), id.into()))
}
