//! What every importer has in common.

use std::path::{Path, PathBuf};
use tierflow_city::ImportLog;
use tierflow_model::folder::Staged;
use tierflow_model::{Error, Model, Result};

/// Makes a model from files of another format.
///
/// ```
/// use tierflow_ingest::{ImportLog, Importer};
/// use tierflow_model::{Edge, GraphLevel, Model, Result};
///
/// struct Corridor(Vec<&'static str>);
///
/// impl Importer for Corridor {
///     fn build(&self, log: &mut ImportLog) -> Result<Model> {
///         let mut road = GraphLevel::new("road", 0.0);
///         for towns in self.0.windows(2) {
///             road.add_edge(Edge::new(towns.join("-"), towns[0], towns[1]).with_time(10.0));
///         }
///         log.assumed("links given a time of 10 minutes", road.edges().len());
///         Model::builder().level(road).build()
///     }
/// }
///
/// let import = Corridor(vec!["north", "centre", "south"]).import()?;
/// assert_eq!(import.log().assumed_counts()["links given a time of 10 minutes"], 2);
/// # Ok::<(), tierflow_model::Error>(())
/// ```
pub trait Importer {
    /// Reads the input and builds the model, counting in `log` all that is read, assumed or dropped.
    fn build(&self, log: &mut ImportLog) -> Result<Model>;

    /// The files and folders that it reads, which no output may replace.
    fn inputs(&self) -> Vec<PathBuf> {
        Vec::new()
    }

    /// The model, with its log.
    fn import(&self) -> Result<Import> {
        let mut log = ImportLog::new();
        Ok(Import { model: self.build(&mut log)?, log })
    }
}

/// An imported model, and the account of its import.
#[derive(Debug, Clone)]
pub struct Import {
    model: Model,
    log: ImportLog,
}

impl Import {
    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// What was read, assumed and dropped.
    pub fn log(&self) -> &ImportLog {
        &self.log
    }

    /// The model and the log.
    pub fn into_parts(self) -> (Model, ImportLog) {
        (self.model, self.log)
    }

    /// Writes the model folder with its `import.json`, whole or not at all.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let staged = Staged::for_model(folder)?;
        self.write_into(staged.path())?;
        staged.commit().map(drop)
    }

    /// Writes the same files straight into a folder, such as one that is [`Staged`].
    pub fn write_into(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.model.write_into(&folder)?;
        let path = folder.as_ref().join("import.json");
        std::fs::write(&path, self.log.to_json())
            .map_err(|error| Error::new(format!("cannot write: {error}")).file(path))
    }
}
