//! `compare`.

use super::terminal::{Ending, Terminal};
use crate::commands;
use crate::options::CompareOptions;
use clap::Args;
use std::path::PathBuf;
use tierflow_model::Result;

/// Show what changed from one result to another
#[derive(Args)]
#[command(
    after_help = "Example:\n  tierflow compare today closed --out change    # then open change/report.html"
)]
pub struct Compare {
    /// The results before the change
    #[arg(value_name = "DIR-A")]
    before: PathBuf,
    /// The results after it
    #[arg(value_name = "DIR-B")]
    after: PathBuf,
    /// Folder for the comparison
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Grams of CO2 per vehicle km by km/h: a table of speed,co2 [default: a petrol car's]
    #[arg(long, value_name = "FILE")]
    co2: Option<PathBuf>,
}

impl Compare {
    pub fn run(self, terminal: &Terminal) -> Result<Ending> {
        let options = self.co2.into_iter().try_fold(CompareOptions::new(), CompareOptions::with_co2_table)?;
        let comparison = commands::compare(self.before, self.after, &options, &self.out, terminal)?;
        terminal.say(format_args!("{comparison}\nOpen {}", self.out.join("report.html").display()))
    }
}
