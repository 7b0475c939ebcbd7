//! `solve`, `run` and `demo`.

use super::city::CityFlags;
use super::solve_flags::SolveFlags;
use super::terminal::{Ending, Terminal};
use crate::commands;
use crate::outcome::Outcome;
use clap::Args;
use std::path::{Path, PathBuf};
use tierflow_files::{ColumnNames, Crs};
use tierflow_model::Result;

/// Import and solve the town that is built in
#[derive(Args)]
#[command(after_help = "Example:\n  tierflow demo --out demo    # then open demo/report.html")]
pub struct Demo {
    /// Folder for the results; the model goes to DIR/model, the town's files to DIR/inputs
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    solve: SolveFlags,
}

impl Demo {
    pub fn run(self, terminal: &Terminal) -> Result<Ending> {
        let outcome = commands::demo(&self.solve.options(terminal)?, &self.out, terminal)?;
        conclude(&outcome, &self.out, terminal)
    }
}

/// Import a city and solve it
#[derive(Args)]
#[command(after_help = "\
Examples:
  tierflow run --osm city.osm.pbf --out today
  tierflow run --osm city.osm.pbf --gtfs bus.zip --gtfs rail.zip --zones zones.csv \\
    --date 2025-05-14 --window 07:00-09:00 --out today")]
pub struct Run {
    /// Folder for the results; the model goes to DIR/model
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    city: CityFlags,
    #[command(flatten)]
    solve: SolveFlags,
}

impl Run {
    pub fn run(self, terminal: &Terminal) -> Result<Ending> {
        let options = self.solve.options(terminal)?.with_crs(self.city.crs());
        let outcome = commands::run(&self.city.importer(), &options, &self.out, terminal)?;
        conclude(&outcome, &self.out, terminal)
    }
}

/// Find a model's equilibrium
#[derive(Args)]
#[command(after_help = "\
Examples:
  tierflow solve model --out today
  tierflow solve model --skims --select-link road:12 --counts counts.csv --out today
  tierflow solve model --scenario closure.toml --warm-start today --out closed")]
pub struct Solve {
    /// The model folder
    model: PathBuf,
    /// Folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    solve: SolveFlags,
    /// What the counts call a column, as in count=AADT; may be repeated
    #[arg(long, value_name = "NAME=THEIRS", help_heading = "More results")]
    column: Vec<String>,
    /// Coordinate system of projected counts, and of a projected model for --write, such as EPSG:2284
    #[arg(long, value_name = "CRS", help_heading = "More results")]
    crs: Option<Crs>,
}

impl Solve {
    pub fn run(self, terminal: &Terminal) -> Result<Ending> {
        let options =
            self.solve.options(terminal)?.with_columns(ColumnNames::parse(self.column)?).with_crs(self.crs);
        let outcome = commands::solve(self.model, &options, &self.out, terminal)?;
        conclude(&outcome, &self.out, terminal)
    }
}

fn conclude(outcome: &Outcome, out: &Path, terminal: &Terminal) -> Result<Ending> {
    terminal.say(format_args!("{}\nOpen {}", outcome.summary(), out.join("report.html").display()))?;
    Ok(if outcome.converged() { Ending::Done } else { Ending::Stopped })
}
