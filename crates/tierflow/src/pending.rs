//! Stand-ins for library items that do not exist yet. Replace each with a `pub use` of the real one; the file goes
//! when none is left.
#![allow(dead_code)]

use std::path::Path;
use tierflow_model::{Error, Model, Result};

fn missing<T>(what: &str) -> Result<T> {
    Err(Error::new(format!("{what} is not built yet")))
}

pub use tierflow_solver::{check, solve};

pub use tierflow_ingest::{CityImporter, Date, DemoTown, Window};

// pub use tierflow_model::scenario::Scenario;
pub struct Scenario;
impl Scenario {
    pub fn read(_: &Path) -> Result<Self> {
        missing("the scenario reader")
    }
    pub fn name(&self) -> &str {
        ""
    }
    pub fn apply(&self, _: &Model) -> Result<(Model, Vec<String>)> {
        missing("the scenario reader")
    }
}
