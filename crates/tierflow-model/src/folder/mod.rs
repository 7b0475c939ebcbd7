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

mod demand;
mod edges;
mod manifest;
mod read;
mod sink;
#[cfg(test)]
mod tests;
mod write;
mod zones;

pub use manifest::{FORMAT, Part};
pub use tierflow_files::Staged;

use crate::{Demand, Model, Result};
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

/// The folder without files, for the Python package. It may change in any release.
#[doc(hidden)]
impl Model {
    /// As [`Model::read_with_warnings`], from the text of a `model.toml`, which messages call `name`. A file name
    /// that has no part is read from the disk.
    pub fn from_folder_parts(
        name: &str,
        manifest: &str,
        parts: impl IntoIterator<Item = (String, Part)>,
    ) -> Result<(Self, Vec<String>)> {
        read::build(name.into(), manifest, parts.into_iter().collect(), Vec::new())
    }

    /// The text of the `model.toml` that [`Model::write`] would write.
    pub fn folder_manifest(&self) -> String {
        write::manifest(self)
    }

    /// The table that goes by this file name there.
    pub fn folder_part(&self, file: &str) -> Result<Part> {
        write::table(self, file)
    }
}

#[doc(hidden)]
impl Part {
    /// The part as demand, with its warnings.
    pub fn into_demand(self) -> Result<(Demand, Vec<String>)> {
        let mut warnings = Vec::new();
        match self {
            Self::Demand(demand) => Ok((demand, warnings)),
            Self::Frame(frame) => Ok((demand::read(frame.into(), false, &mut warnings)?, warnings)),
        }
    }
}
