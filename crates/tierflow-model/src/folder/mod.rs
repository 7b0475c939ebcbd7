//! The model folder, and output folders that appear whole or not at all.
//!
//! ```
//! use tierflow_model::{Demand, Edge, GraphLevel, Model};
//!
//! let mut road = GraphLevel::new("road", 0.5);
//! road.add_edge(Edge::new("bridge", "home", "work").with_time(10.0));
//! let mut demand = Demand::new();
//! demand.add("home", "work", 3000.0);
//! let model = Model::builder().level(road).demand(demand).build()?;
//!
//! let scratch = tempfile::tempdir()?;
//! model.write(scratch.path().join("town"))?;
//! assert_eq!(Model::read(scratch.path().join("town"))?, model);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod edges;
mod manifest;
mod read;
#[cfg(test)]
mod tests;
mod write;
mod zones;

pub use manifest::FORMAT;
pub use tierflow_files::Staged;

use crate::{Model, Result};
use std::path::Path;

impl Model {
    /// Reads and validates a model folder, given as the folder or as its `model.toml`.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self> {
        Self::read_with_warnings(folder).map(|(model, _)| model)
    }

    /// As [`Model::read`], with what was assumed or looks doubtful, to be shown to the user.
    pub fn read_with_warnings(folder: impl AsRef<Path>) -> Result<(Self, Vec<String>)> {
        read::read(folder.as_ref())
    }

    /// Writes a model folder, whole or not at all; see [`Staged`].
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let staged = Staged::for_model(folder)?;
        self.write_into(staged.path())?;
        staged.commit().map(drop)
    }

    /// Writes the model's files straight into a folder, which is made if need be, such as one that is [`Staged`].
    pub fn write_into(&self, folder: impl AsRef<Path>) -> Result<()> {
        write::write(self, folder.as_ref())
    }
}
