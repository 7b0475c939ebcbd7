//! Destinations, modes, routes and congestion in certified equilibrium.
//!
//! A city from its streets, timetable and zones; then a bridge is closed, and the two are compared:
//!
//! ```
//! use tierflow::{CityImporter, CompareOptions, Scenario, SolveOptions, Stderr, Study};
//! # let scratch = tempfile::tempdir()?;
//! # std::env::set_current_dir(&scratch)?;
//! # tierflow::DemoTown::new().write_inputs(".")?;
//! # std::fs::write("closure.toml", "[[close]]\nstreet = \"Old Bridge\"\n")?;
//!
//! let city = Study::import(&CityImporter::new().osm("town.osm").gtfs("gtfs").zones("zones.csv"), &Stderr)?;
//! let today = city.solve(&SolveOptions::new(), &Stderr)?;
//! println!("{}", today.summary());
//! today.write("today", &Stderr)?;
//!
//! let closed = city.changed(&Scenario::read("closure.toml")?)?;
//! closed.solve(&SolveOptions::new().with_warm_start(today.warm_start()), &Stderr)?.write("closed", &Stderr)?;
//! let change = tierflow::compare("today", "closed", &CompareOptions::new(), "change", &Stderr)?;
//! assert!(change.user_benefit_hours().unwrap() < 0.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # What lives where
//!
//! - A [`Study`] is a model with its origin. Solving it with [`SolveOptions`] gives an [`Outcome`], whose
//!   [`Outputs`] are its tables and report in memory. Two results' [`Snapshot`]s give a [`Difference`].
//! - [`import`], [`solve`], [`run`], [`demo`], [`compare`] and [`export_gmns`] are the commands of the same names, from
//!   files to a folder that appears whole or not at all.
//! - [`Study::calibrate`] and [`calibrate()`] fit a model to [`Observations`], and give a [`Calibrated`].
//! - [`design`] and [`Study::design`] search for the best changes that a [`Plan`] allows.
//! - A [`Listener`] hears of progress and warnings, and may stop a solve.
//! - [`files`], [`model`], [`ingest`], [`solver`], [`fit`] and [`report`] are the crates underneath, for all that is not named here.
//! - The private `cli` is the command line.

mod calibrate;
mod cli;
mod commands;
mod describe;
mod designing;
mod listener;
mod options;
mod outcome;
mod output;
mod study;

pub use calibrate::{Calibrated, calibrate};
#[doc(hidden)]
pub use cli::command_line;
pub use commands::{compare, demo, export_gmns, import, run, solve, write_difference};
pub use designing::{DesignOptions, Designed, design};
pub use listener::{Listener, Stage, Stderr};
pub use options::{CompareOptions, SolveOptions};
pub use outcome::Outcome;
pub use study::Study;

pub use tierflow_files::{self as files, ColumnNames, Crs, Frame, Source};
pub use tierflow_fit::design::{Plan, Sensitivity};
pub use tierflow_fit::{self as fit, CalibrationOptions, Observations};
pub use tierflow_ingest::{self as ingest, CityImporter, DemoTown, Gmns, Importer, Tntp};
pub use tierflow_model::{self as model, Error, Model, Result, scenario::Scenario};
pub use tierflow_report::{
    self as report, Co2Curve, Comparison, Difference, Format, Outputs, Snapshot, Summary,
};
pub use tierflow_solver::{self as solver, Method, Progress, Solution};
