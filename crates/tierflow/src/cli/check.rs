//! `check`.

use super::terminal::{Ending, Terminal};
use crate::study::Study;
use clap::Args;
use std::path::PathBuf;
use tierflow_model::Result;
use tierflow_model::scenario::Scenario;

/// Validate and describe a model, without solving it
#[derive(Args)]
#[command(after_help = "Examples:\n  tierflow check model\n  tierflow check model --scenario closure.toml")]
pub struct Check {
    /// The model folder
    model: PathBuf,
    /// Check the model as this scenario changes it
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
}

impl Check {
    pub fn run(self, terminal: &Terminal) -> Result<Ending> {
        let mut study = Study::read(self.model, terminal)?;
        if let Some(scenario) = self.scenario {
            study = study.changed(&Scenario::read(scenario)?)?;
        }
        let changes: String = study.changes().iter().map(|change| format!("{change}\n")).collect();
        terminal.say(format_args!("{changes}{}", study.describe().trim_end()))?;
        let found = study.check(terminal)?;
        let (total, within, links) = (found.trips().total(), found.trips().intrazonal(), found.links());
        terminal.say(format_args!(
            "No faults: {total:.1} trips an hour, {within:.1} of them within a zone; {links} costs vary with flow"
        ))
    }
}
