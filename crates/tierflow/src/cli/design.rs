//! `design`.

use super::terminal::{Ending, Terminal};
use super::values::{Given, above_zero, at_least_zero};
use crate::designing::{self, DesignOptions};
use crate::options::CompareOptions;
use clap::Args;
use std::path::PathBuf;
use tierflow_fit::design::{DesignSettings, Plan};
use tierflow_model::Result;

/// Search for the best tolls, fares, capacities and headways
#[derive(Args)]
#[command(after_help = "\
Example:
  tierflow design today/model --plan plan.toml --out best    # then open best/report.html

A plan:
  objective = \"social_cost\"    # or total_time, vehicle_km, revenue

  [[toll]]                     # also [[fare]], [[capacity]], [[headway]] and [budget]
  level = \"road\"
  max = 20
  at_most = 3")]
pub struct Design {
    /// The model folder
    model: PathBuf,
    /// The TOML file that says what may change, within which limits, and to what end
    #[arg(long, value_name = "FILE")]
    plan: PathBuf,
    /// Folder for the design and its comparison with the base
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Grams of CO2 per vehicle km by km/h: a table of speed,co2 [default: a petrol car's]
    #[arg(long, value_name = "FILE")]
    co2: Option<PathBuf>,
    /// Search from this many starting points [default: 4]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..), help_heading = "Searching")]
    starts: Option<u16>,
    /// The seed of the random starts and exchanges
    #[arg(long, value_name = "N", default_value = "0", help_heading = "Searching")]
    seed: u64,
    /// End after about this many equilibria and gradients [default: fewer, the larger the model]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = "Searching")]
    max_solves: Option<u64>,
    /// Stop after this long with the best design so far, and exit status 3
    #[arg(long, value_name = "S", value_parser = at_least_zero, allow_negative_numbers = true, help_heading = "Searching")]
    max_seconds: Option<f64>,
    /// The relative duality gap of every solve [default: 1e-11]
    #[arg(long, value_name = "G", value_parser = above_zero, allow_negative_numbers = true, help_heading = "Searching")]
    gap: Option<f64>,
    /// Count and leave out trips that have no route, instead of failing
    #[arg(long, help_heading = "Searching")]
    skip_unreachable: bool,
}

impl Design {
    pub fn run(self, terminal: &Terminal) -> Result<Ending> {
        let gap = self.gap.unwrap_or(DesignSettings::GAP);
        terminal.watch(gap)?;
        let options = DesignOptions::new()
            .with_gap(gap)
            .with_seed(self.seed)
            .with_max_solves(self.max_solves)
            .with_max_seconds(self.max_seconds)
            .with_skip_unreachable(self.skip_unreachable)
            .with_comparison(
                self.co2.into_iter().try_fold(CompareOptions::new(), CompareOptions::with_co2_table)?,
            )
            .given(self.starts.map(usize::from), DesignOptions::with_starts);
        let designed = designing::design(self.model, &Plan::read(self.plan)?, &options, &self.out, terminal)?;
        terminal.say(format_args!("{designed}\nOpen {}", self.out.join("report.html").display()))?;
        Ok(if designed.finished() { Ending::Done } else { Ending::Stopped })
    }
}
