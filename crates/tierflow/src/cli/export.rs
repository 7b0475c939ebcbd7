//! `export`.

use super::terminal::{Ending, Terminal};
use crate::commands;
use clap::Subcommand;
use std::path::PathBuf;
use tierflow_model::Result;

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

impl Export {
    pub fn run(self, terminal: &Terminal) -> Result<Ending> {
        let Self::Gmns { model, out, level } = self;
        commands::export_gmns(model, level.as_deref(), &out, terminal)?;
        terminal.say(format_args!("GMNS tables in {}", out.display()))
    }
}
