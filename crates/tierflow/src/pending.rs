//! Stand-ins for library items that do not exist yet. Replace each with a `pub use` of the real one; the file goes
//! when none is left.
#![allow(dead_code)]

use std::path::Path;
use tierflow_model::{Error, Model, Result};

fn missing<T>(what: &str) -> Result<T> {
    Err(Error::new(format!("{what} is not built yet")))
}

// pub use tierflow_solver::{check, solve};
pub use solver::*;
mod solver {
    use super::*;
    pub fn solve(
        _: &Model,
        _: &tierflow_solver::Settings,
        _: &dyn tierflow_solver::Observer,
    ) -> Result<tierflow_solver::Solution> {
        missing("the solver")
    }
    pub struct Check(tierflow_solver::Trips);
    impl Check {
        pub fn trips(&self) -> tierflow_solver::Trips {
            self.0
        }
        pub fn unreachable(&self) -> Option<&Error> {
            None
        }
        pub fn links(&self) -> usize {
            0
        }
    }
    pub fn check(_: &Model) -> Result<Check> {
        missing("the solver")
    }
}

// pub use tierflow_ingest::{CityImporter, Date, DemoTown, Window};
pub use city::*;
mod city {
    use super::*;
    pub type Date = String;
    pub type Window = String;
    pub struct CityImporter;
    pub type DemoTown = CityImporter;
    impl CityImporter {
        pub fn new() -> Self {
            Self
        }
        pub fn osm<T>(self, _: T) -> Self {
            self
        }
        pub fn gtfs<T>(self, _: T) -> Self {
            self
        }
        pub fn date<T>(self, _: T) -> Self {
            self
        }
        pub fn window<T>(self, _: T) -> Self {
            self
        }
        pub fn zones<T>(self, _: T) -> Self {
            self
        }
        pub fn demand<T>(self, _: T) -> Self {
            self
        }
        pub fn config<T>(self, _: T) -> Self {
            self
        }
        pub fn bbox<T>(self, _: T) -> Self {
            self
        }
        pub fn write_inputs<T>(&self, _: T) -> Result<()> {
            Ok(())
        }
    }
    impl tierflow_ingest::Importer for CityImporter {
        fn build(&self, _: &mut tierflow_ingest::ImportLog) -> Result<Model> {
            missing("the city importer")
        }
    }
}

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
