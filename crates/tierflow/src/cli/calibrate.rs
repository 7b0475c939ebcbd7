//! `calibrate`.

use super::terminal::{Ending, Terminal};
use super::values::{above_zero, at_least_zero};
use clap::{ArgGroup, Args};
use std::path::PathBuf;
use tierflow_files::{ColumnNames, Crs, Source};
use tierflow_fit::{CalibrationOptions, Counts, Family, Observations, Survey, Targets};
use tierflow_model::{Model, Result};

/// Fit a model to counts, a survey or targets, and say how well it predicts
#[derive(Args)]
#[command(
    group(ArgGroup::new("observed").args(["counts", "trips", "targets"]).required(true).multiple(true)),
    after_help = "\
Examples:
  tierflow calibrate today/model --counts counts.csv --out fitted    # then open fitted/validation.html
  tierflow calibrate today/model --counts daily.csv --count-factor 0.08 --targets targets.toml --out fitted
  tierflow calibrate today/model --trips survey.csv --sectors sectors.csv --fit behaviour --out fitted"
)]
pub struct Calibrate {
    /// The model folder
    model: PathBuf,
    /// Folder for the results; the fitted model goes to DIR/model
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// What may move: behaviour, network, zones, matrix [default: all]
    #[arg(long, value_name = "GROUP,...", value_delimiter = ',')]
    fit: Vec<Family>,
    /// The share of sites held out at a time; each is held out once, and 0 skips that test
    #[arg(long, value_name = "SHARE", default_value = "0.2", value_parser = share, allow_negative_numbers = true)]
    hold_out: f64,
    /// Deals the sites into folds
    #[arg(long, value_name = "N", default_value = "1")]
    seed: u64,
    /// Stop after this long with the best model so far, and exit status 3
    #[arg(long, value_name = "S", value_parser = at_least_zero, allow_negative_numbers = true)]
    max_seconds: Option<f64>,
    /// Count and leave out trips that have no route, instead of failing
    #[arg(long)]
    skip_unreachable: bool,
    #[command(flatten)]
    observations: ObservationFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Observations")]
struct ObservationFlags {
    /// Counts per hour, by id, by from,to, by lon,lat,bearing, or by line or stop; may be repeated
    #[arg(long, value_name = "FILE")]
    counts: Vec<PathBuf>,
    /// Multiply every count by this, as from a day to the modelled hour
    #[arg(long, value_name = "X", value_parser = above_zero, allow_negative_numbers = true, requires = "counts")]
    count_factor: Option<f64>,
    /// A survey: origin,destination, then trips or a column per mode
    #[arg(long, value_name = "FILE")]
    trips: Option<PathBuf>,
    /// Groups the model's zones into the survey's: a table of id,sector
    #[arg(long, value_name = "FILE", requires = "trips")]
    sectors: Option<PathBuf>,
    /// A pair that the survey lacks was not published; by default it had no trips
    #[arg(long, requires = "trips")]
    listed_only: bool,
    /// Mode shares, mean trip lengths and times, journey times and screenlines, in TOML
    #[arg(long, value_name = "FILE")]
    targets: Option<PathBuf>,
    /// Read your column THEIRS as NAME; may be repeated
    #[arg(long, value_name = "NAME=THEIRS")]
    column: Vec<String>,
    /// The system of the counts' coordinates, such as EPSG:27700, if the file does not say
    #[arg(long, value_name = "SYSTEM")]
    crs: Option<Crs>,
}

impl Calibrate {
    pub fn run(self, terminal: &Terminal) -> Result<Ending> {
        terminal.watch(1e-8)?;
        let options = CalibrationOptions::new()
            .with_fit(if self.fit.is_empty() { Family::ALL.to_vec() } else { self.fit })
            .with_hold_out(self.hold_out)
            .with_seed(self.seed)
            .with_max_seconds(self.max_seconds)
            .with_skip_unreachable(self.skip_unreachable);
        let observe = |model: &Model| self.observations.read(model);
        let done = crate::calibrate::calibrate(self.model, observe, &options, &self.out, terminal)?;
        terminal.say(format_args!(
            "{}\nOpen {}",
            done.calibration(),
            self.out.join("validation.html").display()
        ))?;
        Ok(if done.calibration().is_complete() && done.outcome().converged() {
            Ending::Done
        } else {
            Ending::Stopped
        })
    }
}

impl ObservationFlags {
    fn read(&self, model: &Model) -> Result<Observations> {
        let names = ColumnNames::parse(&self.column)?;
        let source = |path: &PathBuf| Source::from(path).with_columns(&names).with_crs(self.crs.clone());
        let mut observations = Observations::new();
        for path in &self.counts {
            let counts = Counts::load(source(path), model)?;
            observations = observations.with_counts(counts.scaled(self.count_factor.unwrap_or(1.0))?);
        }
        if let Some(path) = &self.trips {
            let survey = Survey::load(source(path))?.with_listed_only(self.listed_only);
            observations = observations
                .with_survey(self.sectors.iter().map(source).try_fold(survey, Survey::with_sectors)?);
        }
        if let Some(path) = &self.targets {
            observations = observations.with_targets(Targets::read(path)?);
        }
        names.check_used()?;
        Ok(observations)
    }
}

fn share(text: &str) -> Result<f64, &'static str> {
    at_least_zero(text)
        .ok()
        .filter(|&share| share <= 0.5)
        .ok_or("expected a share from 0 to 0.5; 0.2 makes five folds")
}
