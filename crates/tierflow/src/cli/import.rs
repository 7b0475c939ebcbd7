//! `import`.

use super::city::CityFlags;
use super::networks::{GmnsFlags, TntpFlags};
use super::terminal::{Ending, Terminal};
use crate::commands;
use clap::Subcommand;
use std::path::{Path, PathBuf};
use tierflow_ingest::Importer;
use tierflow_model::Result;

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
    Tntp(TntpFlags),
    Gmns(GmnsFlags),
}

impl Import {
    pub fn run(self, terminal: &Terminal) -> Result<Ending> {
        match self {
            Self::City { out, city } => import(&out, &city.importer(), terminal),
            Self::Tntp(flags) => import(&flags.out.clone(), &flags.importer(), terminal),
            Self::Gmns(flags) => import(&flags.out.clone(), &flags.importer()?, terminal),
        }
    }
}

fn import(out: &Path, importer: &impl Importer, terminal: &Terminal) -> Result<Ending> {
    let study = commands::import(importer, out, terminal)?;
    let notes: String = study.notes().iter().map(|note| format!("{note}\n")).collect();
    let (levels, out) = (study.describe(), out.display());
    // Freeing a city takes a twentieth of its import, and the program need not wait for that.
    _ = std::thread::Builder::new().spawn(|| drop(study));
    terminal.say(format_args!(
        "{levels}{notes}The model is in {out}; its import.json lists what was assumed and dropped"
    ))
}
